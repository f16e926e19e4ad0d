"""Cuts a piece of wiring apart where only rectifiers hold it together, as in a lamp test or a diode matrix.

With one supply, no junction need stand above the highest bus or below the lowest, so current never
runs into the one or out of the other. A junction is a *feeder* if current can come to it from the buses
alone, through no resistance. It stands at the highest bus that reaches it, whatever hangs on it. So each
strand that leaves the feeders can be wired straight to the buses, through the condition that they reach
it. That is directed reachability, whose size is polynomial. The return side is the mirror image.

Every load keeps its current exactly, and the piece is shorted in the same states.
"""

from collections import Counter
from collections.abc import Iterable, Iterator
from fractions import Fraction
from heapq import heapify, heappop, heappush
from itertools import product
from typing import NamedTuple

from allrelay.compiler.aig import FALSE, TRUE, Aig
from allrelay.compiler.series_parallel import Edge, Junction, Strand, place_of
from allrelay.diagnostics import Mistake, limits
from allrelay.graphs import reachable
from allrelay.netlist import Rectifier, Tap

_LINK = Strand(TRUE, Fraction(0), ())
_COMMONS = 32  # the most common returns to look for in a piece, since each takes a search of all of it


class _Arc(NamedTuple):
    """A link or a strand, without its rectifiers. If `one_way`, it conducts only from `start` to `end`."""

    start: Junction
    end: Junction
    strand: Strand
    one_way: bool

    @property
    def ends(self) -> tuple[Junction, Junction]:
        return self.start, self.end

    def turned(self) -> "_Arc":
        return _Arc(self.end, self.start, self.strand.turned(), self.one_way)


def cut_at_rectifiers(aig: Aig, edges: list[Edge]) -> tuple[list[Edge], int]:
    """Edges that give each load the same current, and the literal for a short in what they leave out."""
    buses = list({end: None for edge in edges for end in edge.ends if isinstance(end, Tap)})
    buses.sort(key=lambda bus: -bus.volts)
    if len(buses) < 2:
        return [], FALSE
    feeds = _FeederCut(aig, buses, edges)
    returns = _FeederCut(aig, buses[::-1], edges)
    arcs = feeds.apply(list(_arcs(edges)))
    arcs = returns.apply([arc.turned() for arc in arcs])
    return [_edge(arc.turned(), buses) for arc in arcs], aig.any(feeds.shorts + returns.shorts)


def _arcs(edges: list[Edge]) -> Iterator[_Arc]:
    for start, end, link, strands in edges:
        if link != FALSE:
            yield _Arc(start, end, _LINK._replace(closed=link), False)
        for strand in strands:
            ways = strand.ways
            if len(ways) < 2 and strand.closed != FALSE:
                parts = tuple(pair for pair in strand.parts if not isinstance(pair[0], Rectifier))
                arc = _Arc(start, end, strand._replace(parts=parts), bool(ways))
                yield arc.turned() if -1 in ways else arc


def _edge(arc: _Arc, buses: list[Tap]) -> Edge:
    """A rectifier from the highest bus, or to the lowest, never has to block, so it is left out."""
    strand = arc.strand
    if arc.one_way and arc.start != buses[0] and arc.end != buses[-1]:
        strand = strand._replace(parts=(*strand.parts, (Rectifier(True), 1)))
    if strand.parts:
        return Edge(arc.start, arc.end, FALSE, (strand,))
    return Edge(arc.start, arc.end, strand.closed)


class _FeederCut:
    """Takes out the feeders. With the arcs turned and `buses` from lowest to highest, it does the returns."""

    def __init__(self, aig: Aig, buses: list[Tap], written: list[Edge]) -> None:
        self._aig, self._buses, self._written = aig, buses, written
        self.shorts: list[int] = []

    def apply(self, arcs: list[_Arc]) -> list[_Arc]:
        ways = self._ways(arcs)
        junctions = {end: None for arc in arcs for end in arc.ends if not isinstance(end, Tap)}
        loaded = _downstream((way.end for own in ways for way in own if way.strand.ohms), _onward(ways))
        feeders = {junction: None for junction in junctions if junction not in loaded}
        inner = [way for own in ways for way in own if way.end in feeders]
        reach = self._reach(feeders, inner)
        kept: list[_Arc] = []
        for arc, own in zip(arcs, ways, strict=True):
            bridges = not arc.strand.ohms and isinstance(arc.start, Tap) and isinstance(arc.end, Tap)
            if bridges or arc.start in feeders or arc.end in feeders:
                for way in own:
                    if way.end not in feeders:
                        kept += self._rewired(way, reach[way.start])
            elif own:
                kept.append(arc)
        return kept

    def _ways(self, arcs: list[_Arc]) -> list[list[_Arc]]:
        """For each arc, a directed copy for each direction in which it can carry current."""
        first, last = self._buses[0], self._buses[-1]
        both = ([arc] if arc.one_way else [arc, arc.turned()] for arc in arcs)
        ways = [[way for way in own if way.end != first and way.start != last] for own in both]
        # Current runs from bus to bus and passes no junction twice. So it does not turn back at a
        # common return into a lamp from which the only way on is through that return again.
        leaving = Counter(way.start for own in ways if len(own) == 2 for way in own if way.strand.ohms)
        commons = [end for end, count in leaving.items() if count > 1 and not isinstance(end, Tap)]
        backward = _onward([[way.turned() for way in own] for own in ways])
        for common in sorted(commons, key=leaving.__getitem__, reverse=True)[:_COMMONS]:
            ends = (junction for bus in self._buses for junction in backward.get(bus, ()))
            drained = _downstream(ends, backward | {common: []})
            for own in ways:
                own[:] = [
                    way
                    for way in own
                    if way.start != common
                    or not way.strand.ohms
                    or way.end in drained
                    or isinstance(way.end, Tap)
                ]
        return ways

    def _rewired(self, way: _Arc, reach: dict[Tap, int]) -> Iterator[_Arc]:
        """The arcs from the buses that replace one out of a feeder. `reach` says when each bus feeds it."""
        aig, strand, buses = self._aig, way.strand, self._buses
        feeds = {bus: reach[bus] for bus in buses if reach.get(bus, FALSE) != FALSE}
        if len(feeds) > 1 and strand.ohms:
            # A load must stay one strand, so it gets a junction of its own, linked to the highest bus.
            own, higher = object(), FALSE
            for bus, fed in feeds.items():
                yield _Arc(bus, own, _LINK._replace(closed=aig.all((fed, higher ^ 1))), False)
                higher = aig.any((higher, fed))
            yield _Arc(own, way.end, strand, True)
            return
        for bus, fed in feeds.items():
            closed = aig.all((fed, strand.closed))
            if strand.ohms or not isinstance(way.end, Tap):
                yield _Arc(bus, way.end, strand._replace(closed=closed), True)
            elif buses.index(bus) < buses.index(way.end):
                self.shorts.append(closed)

    def _reach(self, feeders: Iterable[Junction], ways: list[_Arc]) -> dict[Junction, dict[Tap, int]]:
        """When each bus reaches each feeder.

        Feeders are eliminated, the cheapest first, by joining each way in to each way out. Back
        substitution then solves them in reverse order.
        """
        aig = self._aig
        numbers = {junction: number for number, junction in enumerate(feeders)}
        into: dict[Junction, dict[Junction, list[int]]] = {junction: {} for junction in numbers}
        out_of: dict[Junction, dict[Junction, None]] = {end: {} for end in (*numbers, *self._buses)}

        def join(start: Junction, end: Junction, closed: int) -> None:
            if start != end and closed != FALSE:
                into[end].setdefault(start, []).append(closed)
                out_of[start][end] = None

        def entry(junction: Junction) -> tuple[int, int, Junction]:
            return len(into[junction]) * len(out_of[junction]), numbers[junction], junction

        for way in ways:
            join(way.start, way.end, way.strand.closed)
        queue = [entry(junction) for junction in numbers]
        heapify(queue)
        eliminated = []
        while queue:
            junction = (popped := heappop(queue))[2]
            if junction not in into or popped != entry(junction):
                continue
            before = {start: aig.any(closed) for start, closed in into.pop(junction).items()}
            after = {end: aig.any(into[end].pop(junction)) for end in out_of.pop(junction)}
            eliminated.append((junction, before))
            for start in before:
                del out_of[start][junction]
            for start, end in product(before, after):
                join(start, end, aig.all((before[start], after[end])))
            if len(aig) > limits.EXPANSION:
                message = "this network of rectifiers is too densely connected; see the limits"
                raise Mistake(place_of(self._written), message)
            for neighbor in before | after:
                if neighbor in into:
                    heappush(queue, entry(neighbor))
        reach: dict[Junction, dict[Tap, int]] = {bus: {bus: TRUE} for bus in self._buses}
        for junction, before in reversed(eliminated):
            paths: dict[Tap, list[int]] = {}
            for start, closed in before.items():
                for bus, fed in reach[start].items():
                    paths.setdefault(bus, []).append(aig.all((fed, closed)))
            reach[junction] = {bus: aig.any(own) for bus, own in paths.items()}
        return reach


def _onward(ways: list[list[_Arc]]) -> dict[Junction, list[Junction]]:
    onward: dict[Junction, list[Junction]] = {}
    for own in ways:
        for way in own:
            onward.setdefault(way.start, []).append(way.end)
    return onward


def _downstream(starts: Iterable[Junction], onward: dict[Junction, list[Junction]]) -> set[Junction]:
    """The starts that are no buses, and the junctions that they lead to without passing a bus."""
    seeds = {start for start in starts if not isinstance(start, Tap)}
    return seeds | reachable(
        seeds, lambda here: [end for end in onward.get(here, ()) if not isinstance(end, Tap)]
    )
