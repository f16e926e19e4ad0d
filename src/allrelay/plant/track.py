"""A layout as a train sees it: what comes next, and what stands beside the rails."""

from collections.abc import Callable, Iterator
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

from allrelay.netlist import Contact, Layout, Mast, Ramp

OUTSIDE = ""
"""The node beyond every end."""

MICRONS = 10**6
"""Distances are whole micrometers, so that trains meet and part exactly."""


class Turn(NamedTuple):
    """A way over a node."""

    behind: str
    node: str
    ahead: str


def microns(meters: Fraction) -> int:
    return round(meters * MICRONS)


class Track:
    def __init__(self, layout: Layout) -> None:
        self.layout = layout
        self.nodes = {node.name: node for node in layout.nodes}
        rails = layout.rails()
        self.lengths = {ends: max(1, microns(rail.length)) for ends, (rail, _) in rails.items()}
        self.sections = {ends: section for ends, (_, section) in rails.items()}
        self.onward: dict[tuple[str, str], dict[str, tuple[Contact, ...]]] = {
            pair: {ahead: way.needs for ahead, way in ways} for pair, ways in layout.exits().items()
        }
        """By the node behind and the node reached: each that can come next, and what that needs."""
        for end, neighbor in rails:
            if self.nodes[end].kind == "end":
                self.onward[OUTSIDE, end] = {neighbor: ()}
                self.onward[neighbor, end] = {OUTSIDE: ()}
        self.homes: dict[tuple[str, str], list[Mast]] = {}
        for mast in layout.masts:
            if not mast.distant:
                self.homes.setdefault((mast.node, mast.toward), []).append(mast)
        self.ramps: dict[tuple[str, str], list[Ramp]] = {}
        for ramp in layout.ramps:
            self.ramps.setdefault((ramp.node, ramp.toward), []).append(ramp)

    @cached_property
    def tracks(self) -> set[str]:
        """The track inputs that trains move."""
        return {section.name for section in self.layout.sections if not section.dead}

    def needs(self, turn: Turn) -> tuple[Contact, ...]:
        return self.onward[turn.behind, turn.node][turn.ahead]

    def trailing(self, rail: tuple[str, str]) -> list[Contact]:
        """What every way on from the rail needs."""
        first, *others = self.onward[rail].values()
        return [side for side in first if all(side in needs for needs in others)]

    def next_node(self, behind: str, node: str, up: Callable[[Contact], bool]) -> str | None:
        """As the points lie, or None if they are not lined."""
        ways = self.onward.get((behind, node), {})
        return next((ahead for ahead, needs in ways.items() if all(map(up, needs))), None)

    def homes_at(self, behind: str, node: str) -> list[Mast]:
        """The signals that face a train which reaches a node, however a derail there may lie."""
        ways = self.onward.get((behind, node), ())
        return [mast for ahead in ways for mast in self.homes.get((node, ahead), ())]

    def signal_ahead(self, behind: str, node: str, past_opposing: bool = False) -> Mast | None:
        """The mast that a train on this rail meets before any points, crossing or mast that faces away."""
        for _ in self.nodes:
            if masts := self.homes_at(behind, node):
                return masts[0]
            plain = node != OUTSIDE and self.nodes[node].kind in ("end", "joint")
            if not plain or ((node, behind) in self.homes and not past_opposing):
                break
            behind, node = node, next(iter(self.onward[behind, node]))
        return None

    def may_reverse_onto(self, behind: str, node: str) -> bool:
        """Whether a train that reverses, and then has its head on this rail, is faced by a mast."""
        return behind != OUTSIDE and self.signal_ahead(behind, node, past_opposing=True) is not None

    def reversing_zone(self, first: tuple[str, str]) -> Iterator[tuple[str, str]]:
        """From the first rail past a mast: those from which a train may reverse, and run back past it."""
        rails = [first]
        for behind, node in rails:
            if self.homes_at(node, behind) or not self.may_reverse_onto(node, behind):
                return
            yield behind, node
            if self.nodes[node].kind == "joint":
                rails += ((node, ahead) for ahead in self.onward[behind, node])

    def lined(self, behind: str, node: str, up: Callable[[Contact], bool]) -> Iterator[Turn]:
        """The way ahead as the points lie, up to a signal that faces it, or out at an end."""
        seen = set()
        while node != OUTSIDE and (behind, node) not in seen:
            seen.add((behind, node))
            ahead = self.next_node(behind, node, up)
            if ahead is None or (node, ahead) in self.homes:
                return
            yield Turn(behind, node, ahead)
            behind, node = node, ahead

    def against(self, behind: str, node: str, up: Callable[[Contact], bool]) -> list[str]:
        """The switches at a node that bar a train from `behind`."""
        ways = list(self.onward[behind, node].values())
        switches = dict.fromkeys(side.device for needs in ways for side in needs)
        lined = {side.device for needs in ways for side in needs if up(side)}
        return [switch for switch in switches if switch not in lined] or list(switches)

    def where(self, behind: str, ahead: str) -> str:
        section = self.sections.get((behind, ahead))
        return f"on {section.name}" if section else f"at {behind or ahead}"
