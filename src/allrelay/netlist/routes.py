"""The control table: the routes of a layout, what each needs, and which conflict."""

from collections import Counter, defaultdict
from collections.abc import Callable, Hashable, Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from graphlib import CycleError, TopologicalSorter
from itertools import compress, pairwise

from allrelay.diagnostics import Mistake, limits
from allrelay.netlist.layout import Layout, Mast
from allrelay.netlist.wiring import Contact

Heading = tuple[str, str]
"""A rail in one direction: the node behind, and the node ahead."""

Sides = tuple[Contact, ...]
"""Switches, each by the contact of the side that it must lie on."""

RouteSet = int
"""A bit for each of a table's routes, in their order."""

_STEP = 10  # trying one rail costs about as much as listing so many in a route


class TooManyRoutes(Mistake):
    def __init__(self, mast: Mast) -> None:
        super().__init__(mast.place, f"the layout has more than {limits.ROUTES:,} routes, the limit")


@dataclass(frozen=True)
class Path:
    """A way that a train can take from a mast."""

    mast: Mast
    nodes: tuple[str, ...]
    needs: Sides
    """The switches that it runs over."""
    tracks: tuple[str, ...]
    """In the order in which they are entered."""

    @property
    def headings(self) -> list[Heading]:
        return list(pairwise(self.nodes))

    @property
    def loop(self) -> tuple[str, ...]:
        """If it ends by running into itself: its nodes from that one on."""
        first = self.nodes.index(self.nodes[-1])
        return self.nodes[first:] if first < len(self.nodes) - 1 else ()


@dataclass(frozen=True)
class Route(Path):
    """From a mast to the next one that faces the same way, to a `limit`, or to an end."""

    name: str
    exit: str
    """The name of the next signal, or else of the limit or end."""
    next_signal: Mast | None
    flanks: Sides
    fouling: tuple[str, ...]
    """The other roads' tracks at its crossings."""
    overlaps: tuple[Path, ...]
    """Past the next signal. It needs any one of them."""
    approach: tuple[str, ...]

    @property
    def entrance(self) -> str:
        return self.mast.signal

    @property
    def is_too_long(self) -> bool:
        """For rules of locking, whose terms nest more deeply with each track and switch."""
        return len(self.tracks) + len(self.needs) > limits.NESTING


class RouteTable:
    """`routes` are in the order of their masts, and normal comes before reverse."""

    def __init__(self, layout: Layout) -> None:
        self.layout = layout
        self.nodes = {node.name: node for node in layout.nodes}
        self.exits = layout.exits()
        self.sections = {heading: section for heading, (_, section) in layout.rails().items()}
        self.flanks: dict[Heading, list[Contact]] = {}
        for flank in layout.flanks:
            for heading in (flank.rail, reverse(flank.rail)):
                self.flanks.setdefault(heading, []).append(flank.side)
        self._sides: dict[str, set[Contact]] = defaultdict(set)
        worked = (side for node in layout.nodes for way in node.ways for side in way.needs)
        for side in (*worked, *(flank.side for flank in layout.flanks)):
            self._sides[side.device].add(side)
        self._homes = {(mast.node, mast.toward): mast for mast in layout.masts if not mast.distant}
        self._tried = 0
        self._names: Counter[str] = Counter()
        self._conflicting: dict[str, RouteSet] = {}
        self.overlaps = {mast: self._overlaps(mast) for mast in self._homes.values()}
        self.by_mast: dict[Mast, list[Route]] = {}
        self.routes: list[Route] = []
        for mast in self._homes.values():
            for path in self.paths(mast):
                if len(self.routes) >= limits.ROUTES:
                    raise TooManyRoutes(mast)
                self.routes.append(self._route(path))
                self.by_mast.setdefault(mast, []).append(self.routes[-1])

    def paths(self, mast: Mast) -> Iterator[Path]:
        """As far as a route would go. From a distant, they lead to the signals that it repeats."""
        # Depth first, with one path that grows and shrinks. An entry tells how much of it to keep.
        nodes, needs = {mast.node: None}, dict[Contact, None]()
        stack: list[tuple[int, int, Heading, Sides]] = [(1, 0, (mast.node, mast.toward), ())]
        while stack:
            kept_nodes, kept_needs, heading, turn = stack.pop()
            while len(nodes) > kept_nodes:
                nodes.popitem()
            while len(needs) > kept_needs:
                needs.popitem()
            needs.update(dict.fromkeys(turn))
            last = self.nodes[heading[1]]
            ends = last.limit or last.kind == "end" or last.name in nodes or self.signal_at(heading)
            self._tried += len(nodes) if ends else _STEP
            if self._tried > 1000 * limits.ROUTES:
                raise TooManyRoutes(mast)
            if ends:
                yield self._path(mast, (*nodes, last.name), tuple(needs))
                continue
            nodes[last.name] = None
            for ahead, way in reversed(self.exits.get(heading, [])):
                if needs.keys().isdisjoint(self.contrary(way.needs)):
                    stack.append((len(nodes), len(needs), (last.name, ahead), way.needs))

    def _path(self, mast: Mast, nodes: tuple[str, ...], needs: Sides) -> Path:
        sections = (self.sections[heading] for heading in pairwise(nodes))
        return Path(mast, nodes, needs, tuple(dict.fromkeys(one.name for one in sections if not one.dead)))

    def contrary(self, sides: Sides) -> set[Contact]:
        """The other sides of the same switches."""
        return {other for side in sides for other in self._sides[side.device] if other != side}

    def signal_at(self, heading: Heading) -> Mast | None:
        """The signal that faces a train at the end of this rail."""
        return next((self._homes[rail] for rail in self.onward(heading) if rail in self._homes), None)

    def turn(self, heading: Heading, ahead: str) -> Sides:
        """What a train on this rail needs, to go on to that node."""
        return next(way.needs for node, way in self.exits[heading] if node == ahead)

    def steps(self, path: Path) -> Iterator[tuple[Heading, Sides]]:
        """Each of its rails, with the switches that lead there from its mast."""
        needs: Sides = ()
        yield path.headings[0], needs
        for behind, heading in pairwise(path.headings):
            needs = tuple(dict.fromkeys(needs + self.turn(behind, heading[1])))
            yield heading, needs

    def across(self, heading: Heading, ahead: str) -> list[Heading]:
        """The other road's two rails into the crossing or slip that lies between this rail and `ahead`."""
        behind, node = heading
        if self.nodes[node].kind not in ("crossing", "slip"):
            return []
        around = dict.fromkeys(end for way in self.nodes[node].ways for end in way.ends)
        return [(end, node) for end in around if end not in (behind, ahead)]

    def nearest_tracks(self, headings: Iterable[Heading]) -> tuple[str, ...]:
        """The tracks of these rails. For a dead one, the first that a train on it would come to."""
        queue, tracks = list(headings), []
        for heading in queue:
            if self.sections[heading].dead:
                queue += [rail for rail in self.onward(heading) if rail not in queue]
            else:
                tracks.append(self.sections[heading].name)
        return tuple(dict.fromkeys(tracks))

    def onward(self, heading: Heading) -> list[Heading]:
        return [(heading[1], ahead) for ahead, _ in self.exits.get(heading, ())]

    @cached_property
    def behind(self) -> dict[Heading, dict[Heading, Sides]]:
        """For each rail of a route: those that routes come from, and what that turn needs."""
        found: dict[Heading, dict[Heading, Sides]] = {}
        for route in self.routes:
            found.setdefault((route.mast.node, route.mast.toward), {})
            for behind, heading in pairwise(route.headings):
                if behind not in found.setdefault(heading, {}):
                    found[heading][behind] = self.turn(behind, heading[1])
        return found

    @cached_property
    def running_order(self) -> list[Heading]:
        """The rails of routes, each after all that lie behind it. Raises a `Mistake` if they form a loop."""
        try:
            return list(TopologicalSorter(self.behind).static_order())
        except CycleError as error:
            node = self.nodes[error.args[1][0][0]]
            problem = f"routes run round a loop through {node.name}, so their locking has no end"
            raise Mistake(node.place, f"{problem}; put a mast or a limit in it") from None

    def _overlaps(self, mast: Mast) -> tuple[Path, ...]:
        found: dict[Path, None] = {}
        for end in mast.overlap:
            paths = [path for path in self.paths(mast) if end in path.nodes[1:]]
            if not paths:
                raise Mistake(
                    mast.place, f"no route of signal {mast.signal} leads to {end}, as its overlap must"
                )
            for path in paths:
                needs = next(needs for heading, needs in self.steps(path) if heading[1] == end)
                found[self._path(mast, path.nodes[: path.nodes.index(end, 1) + 1], needs)] = None
        return tuple(found)

    def _route(self, path: Path) -> Route:
        mast, headings = path.mast, path.headings
        next_signal = self.signal_at(headings[-1])
        exit = next_signal.signal if next_signal else path.nodes[-1]
        name = f"{mast.signal} to {exit}"
        self._names[name] += 1
        while self._names[name] > 1:  # another signal's own name may end in such a number
            name += f" ({self._names[name]})"
            self._names[name] += 1
        flanks = tuple(dict.fromkeys(side for heading in headings for side in self.flanks.get(heading, ())))
        if wrong := self.contrary(flanks).intersection(path.needs + flanks):
            switch = min(side.device for side in wrong)
            raise Mistake(
                mast.place, f"with its flank protection, route {name} needs switch {switch} both ways"
            )
        crossed = (rail for behind, (_, ahead) in pairwise(headings) for rail in self.across(behind, ahead))
        fouling = self.nearest_tracks(map(reverse, crossed))
        return Route(
            mast,
            path.nodes,
            path.needs,
            path.tracks,
            name=name,
            exit=exit,
            next_signal=next_signal,
            flanks=flanks,
            fouling=tuple(track for track in fouling if track not in path.tracks),
            overlaps=self.overlaps[next_signal] if next_signal else (),
            approach=mast.approach or self.nearest_tracks(self.onward(reverse(headings[0]))),
        )

    def _ground(self, path: Path) -> list[Hashable]:
        crossings = (node for node in path.nodes if self.nodes[node].kind in ("crossing", "slip"))
        return [*map(frozenset, path.headings), *crossings]

    @cached_property
    def _by_ground(self) -> "_Index":
        return _Index(self.routes, self._ground)

    @cached_property
    def _by_need(self) -> "_Index":
        return _Index(self.routes, lambda route: route.needs)

    @cached_property
    def _by_hold(self) -> "_Index":
        return _Index(self.routes, _held)

    @cached_property
    def _by_heading(self) -> "_Index":
        return _Index(self.routes, lambda route: route.headings)

    @cached_property
    def _by_opposed_overlap(self) -> "_Index":
        return _Index(self.routes, self._against_overlap)

    def _against_overlap(self, route: Route) -> set[Heading]:
        """The rails on which a train would run against, or across, whichever overlap the route has."""
        each = []
        for path in route.overlaps:
            crossed = (self.across(behind, ahead) for behind, (_, ahead) in pairwise(path.headings))
            each.append({*map(reverse, path.headings), *(rail for rails in crossed for rail in rails)})
        return set.intersection(*each) if each else set()

    def clashes(self, route: Route) -> list[Route]:
        """The routes that share a rail or a crossing with it, and can be lined along with it."""
        contrary = self._by_need.having(self.contrary(route.needs))
        found = self.members(self._by_ground.having(self._ground(route)) & ~contrary)
        return [other for other in found if other is not route]

    def conflicts(self, route: Route) -> list[Route]:
        """The routes that must not stand with it, for a rail, a crossing, a switch or an overlap."""
        return self.members(self.conflicting(route))

    def conflicting(self, route: Route) -> RouteSet:
        if route.name not in self._conflicting:
            self._conflicting[route.name] = ~self._bits[route.name] & (
                self._by_ground.having(self._ground(route))
                | self.holding(self.contrary(_held(route)))
                | self._by_heading.having(self._against_overlap(route))
                | self._by_opposed_overlap.having(route.headings)
            )
        return self._conflicting[route.name]

    def holding(self, sides: Iterable[Contact]) -> RouteSet:
        """The routes that need a switch on one of these sides: to run over, on a flank, or in an overlap."""
        return self._by_hold.having(sides)

    def running_over(self, rail: Heading) -> RouteSet:
        """In either direction."""
        return self._by_heading.having((rail, reverse(rail)))

    def members(self, bits: RouteSet) -> list[Route]:
        return list(compress(self.routes, map("1".__eq__, reversed(f"{bits:b}"))))

    @cached_property
    def _bits(self) -> dict[str, RouteSet]:
        return {route.name: 1 << number for number, route in enumerate(self.routes)}


class _Index:
    """Routes by what they have."""

    def __init__(self, table: list[Route], keys: Callable[[Route], Iterable[Hashable]]) -> None:
        self._bits: dict[Hashable, RouteSet] = defaultdict(int)
        for number, route in enumerate(table):
            bit = 1 << number
            for key in keys(route):
                self._bits[key] |= bit

    def having(self, keys: Iterable[Hashable]) -> RouteSet:
        """Those that have any of the keys."""
        bits = 0
        for key in keys:
            bits |= self._bits.get(key, 0)
        return bits


def _held(route: Route) -> Sides:
    """The switches that it holds, whichever overlap it has."""
    past = (side for path in route.overlaps for side in path.needs)
    return *route.needs, *route.flanks, *(s for s in past if all(s in path.needs for path in route.overlaps))


def reverse(heading: Heading) -> Heading:
    return heading[1], heading[0]


def routes(layout: Layout) -> list[Route]:
    return RouteTable(layout).routes
