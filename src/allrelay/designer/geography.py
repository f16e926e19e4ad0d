"""The routes of a layout as one graph of rails with a direction, whose shape the circuits follow."""

from collections.abc import Iterable, Iterator
from functools import cached_property

from allrelay.graphs import reachable, within
from allrelay.netlist import Contact, Layout, Mast
from allrelay.netlist.layout_rules import detector_tracks
from allrelay.netlist.routes import Heading, Path, Route, RouteTable, Sides, reverse
from allrelay.plant.track import Track, microns
from allrelay.trackplan.stretches import Network


class Geography:
    def __init__(self, layout: Layout) -> None:
        self.layout, self.table = layout, RouteTable(layout)
        self.network, self.track = Network(layout), Track(layout)
        self.order = self.table.running_order
        self._rank = {rail: rank for rank, rail in enumerate(self.order)}
        self.behind = {rail: self._normal_first(own) for rail, own in self.table.behind.items()}
        """For each rail of a route: those that lead to it, and what that turn needs."""
        onward: dict[Heading, dict[Heading, Sides]] = {rail: {} for rail in self.order}
        for rail, own in self.behind.items():
            for behind, needs in own.items():
                onward[behind][rail] = needs
        self.ahead = {rail: self._normal_first(own) for rail, own in onward.items()}
        self.entrances = {first_rail(mast): mast for mast in self.table.by_mast}
        self.exits = {(route.nodes[-2], route.nodes[-1]): route for route in self.table.routes}
        """By the last rail of a route: one that ends there."""
        worked = (side for node in layout.nodes for way in node.ways for side in way.needs)
        sides = (*worked, *(flank.side for flank in layout.flanks))
        self.switches = list(dict.fromkeys(side.device for side in sides))
        self.detectors: dict[str, list[str]] = {switch: [] for switch in self.switches}
        """By switch: the tracks at its points."""
        for side, tracks in detector_tracks(self.table).items():
            self.detectors[side.device] += tracks

    @staticmethod
    def _normal_first(turns: dict[Heading, Sides]) -> dict[Heading, Sides]:
        return dict(sorted(turns.items(), key=lambda turn: [side.part for side in turn[1]]))

    def section(self, rail: Heading) -> str:
        return self.table.sections[rail].name

    def compass(self, rail: Heading) -> str:
        """E if the rail's stretch of plain line runs to the right on the diagram, and else W."""
        stretch, nodes = self.network.stretch_of[rail], self.table.nodes
        ends = (stretch.nodes[0], stretch.nodes[-1]) if stretch.nodes[0] != stretch.nodes[-1] else rail
        start, end = ((nodes[name].at or (0, 0), name) for name in ends)
        return "E" if start < end else "W"

    def ahead_of(self, rails: Iterable[Heading]) -> list[Heading]:
        """These, and all that routes lead to from them, in running order."""
        seeds = set(rails)
        return self.in_order(seeds | reachable(seeds, self.ahead.__getitem__))

    def in_order(self, rails: Iterable[Heading]) -> list[Heading]:
        return sorted(rails, key=self._rank.__getitem__)

    def depth_first(self, rails: list[Heading]) -> Iterator[Heading]:
        """In a running order that follows each route as far as it can, before it starts on another."""
        unmet = {rail: len(self.behind[rail]) for rail in rails}
        stack = [rail for rail in reversed(self.entrances) if rail in unmet]
        while stack:
            yield (rail := stack.pop())
            for onward in reversed(self.ahead[rail]):
                unmet[onward] -= 1
                if not unmet[onward]:
                    stack.append(onward)

    def tracks_behind(self, mast: Mast) -> tuple[str, ...]:
        """The one on which a train waits for it, unless it stands at an end."""
        return self.table.nearest_tracks(self.table.onward(reverse(first_rail(mast))))

    def needs_at(self, mast: Mast) -> Sides:
        """Of a derail that it stands at. The control table gives that to no route."""
        return tuple(side for way in self.table.nodes[mast.node].ways for side in way.needs)

    def flanks(self, rail: Heading) -> Sides:
        return tuple(self.table.flanks.get(rail, ()))

    def choosing(self, rail: Heading, onward: Heading) -> Sides:
        """The facing switches that send a route from one rail to the next, and not elsewhere."""
        turns = self.ahead[rail]
        return tuple(side for side in turns[onward] if not all(side in other for other in turns.values()))

    def crossing(self, rail: Heading, onward: Heading) -> Iterator[Heading]:
        """The rails from which another road can be lined across this turn."""
        table, contrary = self.table, self.table.contrary(self.table.turn(rail, onward[1]))
        for other in table.across(rail, onward[1]):
            ways = ((ahead, way) for ahead, way in table.exits[other] if ahead not in (rail[0], onward[1]))
            if any(contrary.isdisjoint(way.needs) for _, way in ways):
                yield other

    def fouling(self, rail: Heading, onward: Heading) -> Iterator[str]:
        """The other road's tracks, if the turn is over a crossing or a slip."""
        own = self.section(rail), self.section(onward)
        return (track for track in map(self.section, self.table.across(rail, onward[1])) if track not in own)

    def is_plain(self, path: Path) -> bool:
        return not any(map(self.network.is_junction, path.nodes[:-1]))

    def reversing_zone(self, route: Route) -> list[Heading]:
        """The rails past its exit from which a train may reverse into it."""
        return list(self.track.reversing_zone(first_rail(route.next_signal))) if route.next_signal else []

    @cached_property
    def short_loops(self) -> set[str]:
        """The nodes at which the longest train could come round to its own cars."""
        lengths, longest, found = self.track.lengths, microns(self.layout.trains.longest), set[str]()
        for node in self.layout.nodes:
            out = {(node.name, end) for way in node.ways for end in way.ends}
            near = within(out, self.table.onward, lengths.__getitem__, longest + 1)
            if any(reverse(rail) in near for rail in out):
                found.add(node.name)
        return found


def first_rail(mast: Mast) -> Heading:
    return mast.node, mast.toward


def other_side(side: Contact) -> Contact:
    return Contact(side.device, "N" if side.part == "R" else "R")
