"""A layout as junctions and the stretches of plain line between them, and the cutting of new joints."""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import accumulate, pairwise

from allrelay.netlist import Layout, Mast, Node, Rail, Way
from allrelay.netlist.routes import Heading, reverse
from allrelay.trackplan.naming import UniqueNames

CLEARANCE = Fraction(40)
"""Meters from a junction to the joint that bounds its track circuit, where there is room."""


@dataclass(frozen=True, eq=False)
class Stretch:
    """Plain line in one direction, from a junction or an end to the next. A plain ring starts anywhere."""

    nodes: tuple[str, ...]
    offsets: tuple[Fraction, ...]
    """Of each node, from the first."""

    @property
    def length(self) -> Fraction:
        return self.offsets[-1]

    @property
    def first(self) -> Heading:
        return self.nodes[0], self.nodes[1]

    @property
    def last(self) -> Heading:
        return self.nodes[-2], self.nodes[-1]

    @property
    def clearance(self) -> Fraction:
        return min(CLEARANCE, rounded(self.length / 3))

    def joint_near(self, offset: Fraction, within: Fraction) -> Fraction:
        """The offset of the nearest joint, if one is that near. Otherwise the offset itself."""
        near = (joint for joint in self.offsets[1:-1] if abs(joint - offset) <= within)
        return min(near, key=lambda joint: abs(joint - offset), default=offset)

    def clear_of_last(self) -> Fraction:
        """The offset at which the track circuit of the junction ahead should end."""
        return self.joint_near(self.length - self.clearance, self.clearance / 3)

    def middle(self) -> Fraction:
        return self.joint_near(self.length / 2, self.length / 8)


def rounded(meters: Fraction) -> Fraction:
    """Down to whole meters, or to whatever smaller power of ten keeps it above zero."""
    unit = Fraction(1)
    while meters < unit:
        unit /= 10
    return meters // unit * unit


class Network:
    """`stretches` has each in both directions. A junction is a turnout, a slip, a crossing or a derail."""

    def __init__(self, layout: Layout) -> None:
        self.layout = layout
        self.nodes = {node.name: node for node in layout.nodes}
        self.exits = layout.exits()
        self.rails = layout.rails()
        self.homes = {(mast.node, mast.toward): mast.signal for mast in layout.masts if not mast.distant}
        self.stretch_of: dict[Heading, Stretch] = {}
        self.stretches: list[Stretch] = []
        for heading in sorted(self.rails, key=lambda heading: self.nodes[heading[0]].kind == "joint"):
            if heading not in self.stretch_of:
                nodes = self._follow(heading)
                self._add(nodes)
                self._add(nodes[::-1])

    def _follow(self, heading: Heading) -> list[str]:
        nodes = list(heading)
        while self.nodes[nodes[-1]].kind == "joint" and nodes[-1] != nodes[0]:
            nodes.append(self.exits[nodes[-2], nodes[-1]][0][0])
        return nodes

    def _add(self, nodes: list[str]) -> None:
        lengths = (self.rails[heading][0].length for heading in pairwise(nodes))
        self.stretches.append(Stretch(tuple(nodes), (Fraction(0), *accumulate(lengths))))
        self.stretch_of.update(dict.fromkeys(pairwise(nodes), self.stretches[-1]))

    def is_junction(self, node: str) -> bool:
        return self.nodes[node].kind not in ("joint", "end")

    def opposite(self, stretch: Stretch) -> Stretch:
        return self.stretch_of[reverse(stretch.last)]

    def onward(self, heading: Heading) -> list[Heading]:
        return [(heading[1], ahead) for ahead, _ in self.exits.get(heading, ())]

    def signals_on(self, stretch: Stretch) -> list[Fraction]:
        """The offsets of the signals that face its way, with one at a derail where it ends."""
        rails = zip(pairwise(stretch.nodes), stretch.offsets, strict=False)
        found = [offset for heading, offset in rails if heading in self.homes]
        if any(heading in self.homes for heading in self.onward(stretch.last)):
            found.append(stretch.length)
        return found

    def track(self, heading: Heading) -> str | None:
        section = self.rails[heading][1]
        return None if section.dead else section.name

    def insulated_joints(self, stretch: Stretch) -> list[Fraction]:
        """The offsets at which one track circuit meets another, or dead rails."""
        tracks = pairwise(map(self.track, pairwise(stretch.nodes)))
        return [at for (one, other), at in zip(tracks, stretch.offsets[1:], strict=False) if one != other]


class Additions:
    """New joints and masts for a layout. They are gathered, and then made together."""

    def __init__(self, network: Network, names: UniqueNames) -> None:
        self._network, self._names = network, names
        self._cuts: dict[Heading, dict[Fraction, str]] = defaultdict(dict)
        """By rail as it is written: the new joints, by their distance along it."""
        self._masts: list[tuple[str, str, Heading]] = []

    def joint(self, stretch: Stretch, offset: Fraction) -> str:
        """The node at that offset, which is new if none is there."""
        index = bisect_right(stretch.offsets, offset) - 1
        along = offset - stretch.offsets[index]
        if not along:
            return stretch.nodes[index]
        rail = self._network.rails[stretch.nodes[index], stretch.nodes[index + 1]][0]
        if rail.ends[0] != stretch.nodes[index]:
            along = rail.length - along
        if along not in self._cuts[rail.ends]:
            self._cuts[rail.ends][along] = self._names.numbered("J")
        return self._cuts[rail.ends][along]

    def mast(self, signal: str, stretch: Stretch, offset: Fraction) -> None:
        index = bisect_right(stretch.offsets, offset) - 1
        self._masts.append(
            (signal, self.joint(stretch, offset), (stretch.nodes[index], stretch.nodes[index + 1]))
        )

    def layout(self) -> Layout:
        old, joints = self._network.layout, list[Node]()
        pieces = {ends: list(self._pieces(ends, joints)) for ends in self._cuts}
        neighbors: dict[tuple[str, Heading], str] = {}
        for ends, rails in pieces.items():
            for one, other in (rail.ends for rail in rails):
                neighbors[one, ends], neighbors[other, reverse(ends)] = other, one

        def toward(node: str, neighbor: str) -> str:
            return neighbors.get((node, (node, neighbor)), neighbor)

        def rejoined(node: Node) -> Node:
            ways = (
                Way((toward(node.name, w.ends[0]), toward(node.name, w.ends[1])), w.needs) for w in node.ways
            )
            return replace(node, ways=tuple(ways))

        masts = [replace(mast, toward=toward(mast.node, mast.toward)) for mast in old.masts]
        for signal, node, rail in self._masts:
            place = self._network.rails[rail][1].place
            masts.append(Mast(signal, node, neighbors.get((node, rail), rail[1]), place=place))
        return replace(
            old,
            nodes=(*map(rejoined, old.nodes), *joints),
            sections=tuple(
                replace(
                    one, rails=tuple(piece for rail in one.rails for piece in pieces.get(rail.ends, [rail]))
                )
                for one in old.sections
            ),
            masts=tuple(masts),
            ramps=tuple(replace(ramp, toward=toward(ramp.node, ramp.toward)) for ramp in old.ramps),
            flanks=tuple(replace(flank, rail=self._kept(flank.rail, neighbors)) for flank in old.flanks),
        )

    def _kept(self, rail: Heading, neighbors: dict[tuple[str, Heading], str]) -> Heading:
        """The piece of a rail that touches a junction, which is the one that a flank protects."""
        if self._network.is_junction(rail[1]) and not self._network.is_junction(rail[0]):
            return neighbors.get((rail[1], reverse(rail)), rail[0]), rail[1]
        return rail[0], neighbors.get((rail[0], rail), rail[1])

    def _pieces(self, ends: Heading, joints: list[Node]) -> Iterator[Rail]:
        """The rails into which one is cut. Its new joints are added to the list."""
        rail, section = self._network.rails[ends]
        stops = [(Fraction(0), ends[0]), *sorted(self._cuts[ends].items()), (rail.length, ends[1])]
        start, end = (self._network.nodes[name].at for name in ends)
        for (_, behind), (along, name), (_, ahead) in zip(stops, stops[1:], stops[2:], strict=False):
            at = None
            if start and end:
                part = 0.15 + 0.7 * float(along / rail.length)  # a diagram is not to scale, and needs room
                at = (
                    round(start[0] + (end[0] - start[0]) * part, 3),
                    round(start[1] + (end[1] - start[1]) * part, 3),
                )
            joints.append(Node(name, "joint", (Way((behind, ahead)),), at, place=section.place))
        for (near, one), (far, other) in pairwise(stops):
            yield Rail((one, other), far - near)
