"""Rungs as edges between junctions, reduced in series and in parallel.

A link is contacts alone. A strand is loads, resistors, rectifiers and contacts in series, and a
bundle is strands side by side. A capacitor is always an edge by itself.
"""

from collections.abc import Callable, Hashable, Iterable
from fractions import Fraction
from typing import NamedTuple

from allrelay.compiler.aig import FALSE, TRUE, Aig
from allrelay.diagnostics import NOWHERE, Place
from allrelay.graphs import UnionFind
from allrelay.netlist import (
    Bus,
    Capacitor,
    Chain,
    Contact,
    Load,
    Netlist,
    Parallel,
    Passive,
    Rectifier,
    Resistor,
    Rung,
    Tap,
    Wire,
)

Junction = Hashable
"""A `Tap` for a live bus, so buses at one voltage are one junction. Anything else for the rest."""


class InternedTap(Tap):
    """The one object for its supply and voltage. It is compared by identity, as fractions hash slowly."""

    __slots__ = ()
    __hash__ = object.__hash__

    def __eq__(self, other: object) -> bool:
        return self is other

    def __ne__(self, other: object) -> bool:
        return self is not other


_NO_OHMS = Fraction(0)
_WIDE = 16  # a contact in series with a bundle is copied into each strand only up to this many


class Strand(NamedTuple):
    """`parts` has each element with 1 if it is written from the edge's start to its end, or else -1."""

    closed: int
    ohms: Fraction
    parts: tuple[tuple[Passive, int], ...]
    store: int | None = None
    """The number of the capacitor that it is."""

    @property
    def ways(self) -> set[int]:
        """The ways that its rectifiers conduct: 1 from start to end, and -1 back."""
        return {way if part.rightward else -way for part, way in self.parts if isinstance(part, Rectifier)}

    def turned(self) -> "Strand":
        return Strand(self.closed, self.ohms, tuple((part, -way) for part, way in self.parts))


class Edge(NamedTuple):
    """A link that is closed while `link` holds, and beside it any strands."""

    start: Junction
    end: Junction
    link: int
    strands: tuple[Strand, ...] = ()

    @property
    def ends(self) -> tuple[Junction, Junction]:
        return self.start, self.end

    @property
    def is_capacitor(self) -> bool:
        return bool(self.strands) and self.strands[0].store is not None

    def turned(self) -> "Edge":
        return Edge(self.end, self.start, self.link, tuple(strand.turned() for strand in self.strands))


def place_of(edges: list[Edge]) -> Place:
    """Where an error about these edges is reported."""
    parts = (part for edge in edges for strand in edge.strands for part, _ in strand.parts)
    return next((part.place for part in parts if part.place is not NOWHERE), NOWHERE)


class EdgeBuilder:
    """Turns chains into edges."""

    def __init__(
        self, aig: Aig, closed: Callable[[Contact], int], netlist: Netlist, taps: dict[str, Tap]
    ) -> None:
        self.aig, self.closed, self.devices, self.taps = aig, closed, netlist.by_name, taps
        self._stores = {id(capacitor): number for number, capacitor in enumerate(netlist.capacitors)}

    def ends(self, rung: Rung) -> tuple[Junction, Junction]:
        return self.junction(rung.elements[0]), self.junction(rung.elements[-1])  # type: ignore[arg-type]

    def edges(self, rung: Rung) -> list[Edge]:
        found: list[Edge] = []
        self._add_chain(rung.elements[1:-1], *self.ends(rung), found)
        return found

    def junction(self, point: Bus | Wire) -> Junction:
        return self.taps.get(point.name, point) if isinstance(point, Bus) else "@" + point.name

    def _contacts_only(self, parallel: Parallel) -> int | None:
        branches = []
        for branch in parallel.branches:
            series = []
            for element in branch:
                if isinstance(element, Contact):
                    series.append(self.closed(element))
                elif isinstance(element, Parallel) and (inner := self._contacts_only(element)) is not None:
                    series.append(inner)
                else:
                    return None
            branches.append(series[0] if len(series) == 1 else self.aig.all(series))
        return self.aig.any(branches)

    def _add_chain(self, chain: Chain, start: Junction, end: Junction, found: list[Edge]) -> None:
        series: list[int] = []
        parts: list[Passive] = []
        for element in chain:
            if isinstance(element, Contact):
                series.append(self.closed(element))
            elif isinstance(element, Load | Resistor | Rectifier):
                parts.append(element)
            elif isinstance(element, Parallel) and (closed := self._contacts_only(element)) is not None:
                series.append(closed)
            elif isinstance(element, Capacitor):
                left, right = object(), object()
                strand = Strand(TRUE, element.ohms, ((element, 1),), self._stores[id(element)])
                found += self._edge(start, left, series, parts), Edge(left, right, FALSE, (strand,))
                start, series, parts = right, [], []
            else:
                here = object() if isinstance(element, Parallel) else self.junction(element)
                found.append(self._edge(start, here, series, parts))
                start, series, parts = here, [], []
                if isinstance(element, Parallel):
                    start = object()
                    for branch in element.branches:
                        self._add_chain(branch, here, start, found)
        found.append(self._edge(start, end, series, parts))

    def _edge(self, start: Junction, end: Junction, series: list[int], parts: list[Passive]) -> Edge:
        closed = self.aig.all(series)
        if not parts:
            return Edge(start, end, closed)
        each = [self._ohms(part) for part in parts]
        strand = Strand(closed, sum(each[1:], each[0]), tuple([(part, 1) for part in parts]))
        return Edge(start, end, FALSE, (strand,))

    def _ohms(self, part: Passive) -> Fraction:
        if isinstance(part, Rectifier):
            return _NO_OHMS
        return self.devices[part.device].ohms_of(part) if isinstance(part, Load) else part.ohms


def reduced(aig: Aig, edges: list[Edge]) -> list[Edge]:
    """Fewer edges that carry the same currents. Strands that can carry none are left out."""
    if len(edges) == 1 and isinstance(edges[0].start, Tap) and isinstance(edges[0].end, Tap):
        return edges
    graph: dict[Junction, dict[Junction, _ParallelEdges]] = {}

    def add(edge: Edge) -> None:
        if edge.start != edge.end and (edge.strands or edge.link != FALSE):
            parallel = graph.setdefault(edge.start, {}).get(edge.end)
            if parallel is None:
                parallel = _ParallelEdges(edge.start, edge.end, [], [])
                graph[edge.start][edge.end] = graph.setdefault(edge.end, {})[edge.start] = parallel
            parallel.links.append(edge.link)
            parallel.strands.extend((edge if edge.start == parallel.start else edge.turned()).strands)

    def merged(parallel: _ParallelEdges) -> Edge:
        parallel.links[:] = [aig.any(parallel.links)]
        return Edge(parallel.start, parallel.end, parallel.links[0], tuple(parallel.strands))

    capacitors = []
    for edge in _contracted(edges):
        if edge.is_capacitor:
            capacitors.append(edge)
        else:
            add(edge)
    kept = {end for edge in capacitors for end in edge.ends}
    pending = list(graph)
    while pending:
        junction = pending.pop()
        if isinstance(junction, Tap) or junction in kept or junction not in graph or len(graph[junction]) > 2:
            continue
        joined = None
        if len(graph[junction]) == 2:
            first, second = map(merged, graph[junction].values())
            first = first if first.end == junction else first.turned()
            joined = _in_series(aig, first, second if second.start == junction else second.turned())
            if joined is None:
                continue
        for neighbor in graph.pop(junction):
            del graph[neighbor][junction]
            pending.append(neighbor)
        if joined:
            add(joined)
    left = (parallel for here, own in graph.items() for parallel in own.values() if parallel.start == here)
    return [*map(merged, left), *capacitors]


class _ParallelEdges(NamedTuple):
    start: Junction
    end: Junction
    links: list[int]
    strands: list[Strand]


def _contracted(edges: list[Edge]) -> Iterable[Edge]:
    """The edges, with the junctions that plain wire joins made one. Two buses stay two."""
    sets, joined = UnionFind(), False
    root = sets.root
    for edge in edges:
        if edge.link == TRUE:
            one, other = root(edge.start), root(edge.end)
            if isinstance(one, Tap):
                one, other = other, one
            if one != other and not isinstance(one, Tap):
                sets.join(one, other)
                joined = True
    return [Edge(root(e.start), root(e.end), e.link, e.strands) for e in edges] if joined else edges


def _in_series(aig: Aig, first: Edge, second: Edge) -> Edge | None:
    """The one edge that stands for both, if there is one."""
    start, end = first.start, second.end
    if not first.strands and not second.strands:
        return Edge(start, end, aig.all((first.link, second.link)))
    if not first.strands or not second.strands:
        link, bundle = (first.link, second) if second.strands else (second.link, first)
        if len(bundle.strands) > _WIDE and not (isinstance(start, Tap) and isinstance(end, Tap)):
            return None
        strands = tuple(Strand(aig.all((link, s.closed)), s.ohms, s.parts) for s in bundle.strands)
        return Edge(start, end, aig.all((link, bundle.link)), strands)
    if first.link == second.link == FALSE and len(first.strands) == len(second.strands) == 1:
        one, other = first.strands[0], second.strands[0]
        both = Strand(aig.all((one.closed, other.closed)), one.ohms + other.ohms, one.parts + other.parts)
        return Edge(start, end, FALSE, (both,))
    return None
