"""Wiring falls into groups, and each takes the cheapest form that is exact: Boolean, or a mesh."""

from collections.abc import Hashable, Iterable, Iterator
from fractions import Fraction
from functools import lru_cache
from heapq import heapify, heappop, heappush
from itertools import combinations
from typing import NamedTuple

from allrelay.compiler.aig import FALSE, TRUE, Aig
from allrelay.compiler.labels import BRANCH_KINDS, Branch, Mesh, Sense
from allrelay.compiler.rectifiers import cut_at_rectifiers
from allrelay.compiler.series_parallel import Edge, Junction, Strand, place_of, reduced
from allrelay.diagnostics import Mistake, limits
from allrelay.graphs import UnionFind, components
from allrelay.netlist import Load, Passive, Rectifier, Tap


class Flow(NamedTuple):
    """The current in a strand: that of a mesh's branch, or else that of the one option that holds."""

    parts: tuple[tuple[Passive, int], ...]
    options: tuple[tuple[int, Fraction], ...] = ()
    """(literal, amperes). While none holds, no current flows."""
    mesh: Mesh | None = None
    branch: int = 0


class WiringGroup(NamedTuple):
    flows: list[Flow]
    short: int
    """Holds while a battery is bridged."""
    edges: list[Edge]
    mesh: Mesh | None = None


def pieces(edges: Iterable[Edge]) -> Iterator[list[Edge]]:
    """Cut the wiring at its buses. Pieces that can carry each other's return current stay together."""
    sets, inner = UnionFind(), []
    for edge in edges:
        start, end = edge.start, edge.end
        if not isinstance(start, Tap):
            inner.append((start, edge))
            if not isinstance(end, Tap):
                sets.join(start, end)
        elif not isinstance(end, Tap):
            inner.append((end, edge))
        elif start.supply == end.supply:
            yield [edge]
        else:
            inner.append((object(), edge))
    touched: dict[Hashable, set[str]] = {}
    for junction, edge in inner:
        supplies = touched.setdefault(sets.root(junction), set())
        supplies.update(end.supply for end in edge.ends if isinstance(end, Tap))
    for piece, supplies in touched.items():
        if len(supplies) > 1:
            for supply in supplies:
                sets.join(piece, ("supply", supply))
    found: dict[Hashable, list[Edge]] = {}
    for junction, edge in inner:
        found.setdefault(sets.root(junction), []).append(edge)
    yield from found.values()


def grouped(aig: Aig, piece: list[Edge]) -> list[WiringGroup]:
    """One group, unless it would be a mesh that can be cut at its rectifiers."""
    edges = reduced(aig, piece)
    if edges and edges[-1].is_capacitor:
        return [as_mesh(aig, edges)]
    if plain := _without_mesh(aig, edges):
        return [plain]
    if len(_supplies(edges)) > 1 or not any(strand.ways for edge in edges for strand in edge.strands):
        return [as_mesh(aig, edges)]
    rest, short = cut_at_rectifiers(aig, edges)
    parts = (reduced(aig, part) for part in pieces(rest))
    groups = [_without_mesh(aig, part) or as_mesh(aig, part) for part in parts]
    return [WiringGroup(_rectifier_flows(edges), short, []), *groups]


def _supplies(edges: list[Edge]) -> set[str]:
    return {end.supply for edge in edges for end in edge.ends if isinstance(end, Tap)}


def _without_mesh(aig: Aig, edges: list[Edge]) -> WiringGroup | None:
    supplies = _supplies(edges)
    if not supplies:
        return WiringGroup([], FALSE, [])
    bundles = [edge for edge in edges if edge.strands]
    return _boolean(aig, edges, bundles) if len(supplies) == 1 and _independent(bundles) else None


def _rectifier_flows(edges: list[Edge]) -> list[Flow]:
    """Only drawings ask which rectifiers conduct. They solve the piece uncut, if it is within the limit."""
    mesh, flows = _mesh(edges)
    if mesh.junctions > limits.MESH_NODES:
        return []
    own = (tuple(pair for pair in flow.parts if isinstance(pair[0], Rectifier)) for flow in flows)
    return [flow._replace(parts=parts) for flow, parts in zip(flows, own, strict=True) if parts]


def _independent(bundles: list[Edge]) -> bool:
    """Whether every strand has a resistance, and no current can pass through two of them."""
    if not all(strand.ohms for bundle in bundles for strand in bundle.strands):
        return False
    return len(bundles) < 2 or any(
        isinstance(end, Tap) and all(end in bundle.ends for bundle in bundles) for end in bundles[0].ends
    )


def _boolean(aig: Aig, edges: list[Edge], bundles: list[Edge]) -> WiringGroup:
    start, end, link, _ = edges[0]
    if len(edges) == 1 and link == FALSE and isinstance(start, Tap) and isinstance(end, Tap):  # most rungs
        return WiringGroup(_flows(aig, edges[0], [(TRUE, start, end)]), FALSE, edges)
    reach, short = bus_reachability(aig, edges)
    flows = []
    for bundle in bundles:
        feeds = [
            (aig.all((fed, returned)), high, low)
            for high, fed in reach(bundle.start).items()
            for low, returned in reach(bundle.end).items()
        ]
        flows += _flows(aig, bundle, feeds)
    return WiringGroup(flows, short, edges)


def _flows(aig: Aig, bundle: Edge, feeds: list[tuple[int, Tap, Tap]]) -> list[Flow]:
    """Each feed is a literal, and the buses that the bundle's start and end reach while it holds."""
    flows = []
    for strand in bundle.strands:
        ways, options = strand.ways, []
        for holds, high, low in feeds:
            amps = _amperes(high, low, strand.ohms.numerator, strand.ohms.denominator)
            against = -1 if amps.numerator > 0 else 1
            if amps.numerator and against not in ways:
                options.append((strand.closed if holds == TRUE else aig.all((strand.closed, holds)), amps))
        flows.append(Flow(strand.parts, tuple(options)))
    return flows


@lru_cache(maxsize=1024)
def _amperes(high: Tap, low: Tap, numerator: int, denominator: int) -> Fraction:
    """The resistance comes as two integers, which hash faster than a fraction."""
    return (high.volts - low.volts) * denominator / numerator


class _Reach(dict[Junction, dict[Tap, int]]):
    """Called with a junction, it gives the literal for that junction being joined to each bus."""

    def __call__(self, junction: Junction) -> dict[Tap, int]:
        return {junction: TRUE} if isinstance(junction, Tap) else self.get(junction, {})


def bus_reachability(aig: Aig, edges: list[Edge]) -> tuple[_Reach, int]:
    """When each junction reaches each bus through links, and when two buses reach each other.

    Junctions are eliminated, the least connected first, by linking their neighbors to each other.
    Back substitution then solves them in reverse order. So the size is polynomial, however many paths.
    """
    graph: dict[Junction, dict[Junction, list[int]]] = {}
    shorts: list[int] = []

    def link(one: Junction, other: Junction, closed: int) -> None:
        if isinstance(one, Tap) and isinstance(other, Tap):
            shorts.append(closed)
        elif closed != FALSE:
            ways = graph.setdefault(one, {}).setdefault(other, [])
            graph.setdefault(other, {})[one] = ways
            ways.append(closed)

    for edge in edges:
        if edge.start != edge.end:
            link(edge.start, edge.end, edge.link)
    numbers = {junction: n for n, junction in enumerate(graph) if not isinstance(junction, Tap)}
    queue = [(len(graph[junction]), n, junction) for junction, n in numbers.items()]
    heapify(queue)
    eliminated = []
    while queue:
        degree, _, junction = heappop(queue)
        if junction not in graph or degree != len(graph[junction]):
            continue
        around = [(neighbor, aig.any(ways)) for neighbor, ways in graph.pop(junction).items()]
        eliminated.append((junction, around))
        for (one, first), (other, second) in combinations(around, 2):
            link(one, other, aig.all((first, second)))
        if len(aig) > limits.EXPANSION:
            raise Mistake(place_of(edges), "this network of wires is too densely connected; see the limits")
        for neighbor, _ in around:
            del graph[neighbor][junction]
            if neighbor in numbers:
                heappush(queue, (len(graph[neighbor]), numbers[neighbor], neighbor))
    reach = _Reach()
    for junction, around in reversed(eliminated):
        paths: dict[Tap, list[int]] = {}
        for neighbor, closed in around:
            for tap, onward in reach(neighbor).items():
                paths.setdefault(tap, []).append(aig.all((closed, onward)))
        reach[junction] = {tap: aig.any(ways) for tap, ways in paths.items()}
    return reach, aig.any(shorts)


def as_mesh(aig: Aig, edges: list[Edge]) -> WiringGroup:
    mesh, flows = _mesh(edges)
    if mesh.junctions > limits.MESH_NODES:
        message = (
            f"this is part of a mesh of {mesh.junctions:,} junctions; the limit is {limits.MESH_NODES:,}"
        )
        raise Mistake(place_of(edges), message)
    if (count := len(mesh.stores)) > limits.CAPACITORS:
        message = f"this is part of a mesh of {count:,} capacitors; the limit is {limits.CAPACITORS:,}"
        raise Mistake(place_of(edges), message)
    return WiringGroup(flows, aig.literal(Sense(mesh)), edges, mesh)


def _mesh(edges: list[Edge]) -> tuple[Mesh, list[Flow]]:
    ends = [end for edge in edges for end in edge.ends]
    taps = list(dict.fromkeys(end for end in ends if isinstance(end, Tap)))
    numbers: dict[Junction, int] = {end: n for n, end in enumerate(dict.fromkeys([*taps, *ends]))}
    branches: list[tuple[Branch, Strand | None]] = []
    bases: dict[str, Tap] = {}
    for tap in taps:
        if (base := bases.setdefault(tap.supply, tap)) != tap:
            branches.append(
                (Branch("battery", numbers[tap], numbers[base], TRUE, tap.volts - base.volts), None)
            )
    for edge in edges:
        start, end = numbers[edge.start], numbers[edge.end]
        if edge.link != FALSE:
            branches.append((Branch("link", start, end, edge.link), None))
        for strand in edge.strands:
            ways = strand.ways
            if len(ways) == 2 or strand.closed == FALSE:
                continue
            first, last, forward = (end, start, strand.turned()) if -1 in ways else (start, end, strand)
            if ways and strand.ohms:
                middle = len(numbers)
                numbers[object()] = middle
                branches.append((Branch("rectifier", first, middle, strand.closed), None))
                first = middle
            kind = "resistor" if strand.ohms else "rectifier"
            branches.append((Branch(kind, first, last, strand.closed, strand.ohms, strand.store), forward))  # type: ignore[arg-type]
    branches.sort(key=lambda pair: BRANCH_KINDS.index(pair[0].kind))
    mesh = Mesh(len(numbers), tuple(branch for branch, _ in branches))
    return mesh, [Flow(strand.parts, (), mesh, n) for n, (_, strand) in enumerate(branches) if strand]


def sharing_loads(groups: list[WiringGroup]) -> list[list[WiringGroup]]:
    """Meshes, gathered where they hold windings of one device: a threshold applies to their sum."""
    loads = [
        [part.device for flow in group.flows for part, _ in flow.parts if isinstance(part, Load)]
        for group in groups
    ]
    return [[groups[index] for index in members] for members in components(loads)]
