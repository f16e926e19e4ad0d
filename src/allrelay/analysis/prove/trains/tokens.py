"""Any number of trains on a layout, as a counter abstraction.

The state says which ways through the nodes a train is over, and how many heads are on each rail in each
direction: none, one, or more. Tails and occupancy follow from these. It knows no positions within a rail, so
trains may halt anywhere for any time. Each token is an armature, so that the search can leave it hidden.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from enum import Enum
from graphlib import CycleError, TopologicalSorter
from itertools import combinations
from typing import NamedTuple

from allrelay.analysis.prove.relays import Cube, Relays
from allrelay.compiler.aig import FALSE, TRUE
from allrelay.graphs import reachable
from allrelay.netlist import Mast
from allrelay.plant.entries import Entries
from allrelay.plant.track import OUTSIDE, Track, Turn
from allrelay.simulation.build import Build

Rail = tuple[str, str]
"""In one direction: the node behind, and the node ahead."""


class Authority(Enum):
    """How a head runs."""

    FULL = "past a proceed that promises a clear track"
    CALL_ON = "on sight, over a route that it has entered"
    NONE = "on sight, with no switch of a route ahead"


class Heads(NamedTuple):
    """Literals: that there is at least one, and at least two."""

    one: int
    more: int


def onto(turn: Turn) -> Rail:
    return turn.node, turn.ahead


def off(turn: Turn) -> Rail:
    return turn.behind, turn.node


def opposite(rail: Rail) -> Rail:
    return rail[1], rail[0]


class Tokens:
    def __init__(self, build: Build, relays: Relays, track: Track, entries: Entries, backing: bool) -> None:
        self.relays, self.aig, self.track, self.entries = relays, relays.aig, track, entries
        self._build, self.backing = build, backing
        self.turns_off: dict[Rail, list[Turn]] = defaultdict(list)
        self.turns_onto: dict[Rail, list[Turn]] = defaultdict(list)
        self.turns_at: dict[str, list[Turn]] = defaultdict(list)
        self.over: dict[Turn, int] = {}
        for rail, ways in track.onward.items():
            for turn in (Turn(*rail, ahead) for ahead in ways):
                self.turns_off[rail].append(turn)
                self.turns_onto[onto(turn)].append(turn)
                self.turns_at[turn.node].append(turn)
                self.over[turn] = relays.add_armature(f"over {' '.join(turn)}")
        self._rails_of: dict[str, list[Rail]] = defaultdict(list)
        for rail, section in track.sections.items():
            self._rails_of[section.name].append(rail)
        self._switch_ahead = self._rails_with_a_switch_ahead()
        self.heads: dict[Rail, dict[Authority, Heads]] = defaultdict(dict)
        """Outside an end there is one only if a mast stands at the end, for a train that waits there."""
        for rail, authority in self._possible_heads():
            name = f"{authority.name} on {' '.join(rail)}"
            more = FALSE if rail[0] == OUTSIDE else relays.add_armature(f"more {name}")
            self.heads[rail][authority] = Heads(relays.add_armature(name), more)

    # What can be, by the layout alone

    def mast(self, turn: Turn) -> Mast | None:
        return next(iter(self.track.homes.get(onto(turn), ())), None)

    def ends_route(self, turn: Turn) -> bool:
        return self.mast(turn) is not None or self.track.nodes[turn.node].limit

    def is_blind(self, turn: Turn) -> bool:
        """No head gets past: it leads out at a bumper."""
        return turn.ahead == OUTSIDE and self.track.nodes[turn.node].bumper

    def _rails_with_a_switch_ahead(self) -> set[Rail]:
        def before(rail: Rail) -> Iterator[Rail]:
            return (off(turn) for turn in self.turns_onto[rail] if not self.ends_route(turn))

        last = {off(turn) for turn in self.over if self.track.needs(turn) and not self.ends_route(turn)}
        return last | reachable(last, before)

    def beyond(self, turn: Turn, authority: Authority) -> Iterator[tuple[Authority, int]]:
        """How a head runs once it has passed, each with the condition for that."""
        on_sight = Authority.CALL_ON if onto(turn) in self._switch_ahead else Authority.NONE
        if mast := self.mast(turn):
            aspects = self._build.aspects[mast.signal]
            restricted = self.aig.any(self.relays.condition(aspects[name]) for name in mast.restricting)
            permitted = self._permits(turn)
            yield Authority.FULL, self.aig.all((restricted ^ 1, permitted ^ 1))
            if permitted != FALSE:
                yield Authority.NONE, permitted
            if restricted != FALSE:
                yield on_sight, restricted
        elif self.ends_route(turn):
            yield Authority.NONE, TRUE
        else:
            yield on_sight if authority == Authority.CALL_ON else authority, TRUE

    def unsignaled_before(self, rail: Rail) -> Iterator[Rail]:
        """The rails from which a head gets onto it with no signal to pass."""
        return (off(turn) for turn in self.turns_onto[rail] if not self.mast(turn))

    def may_reverse_onto(self, rail: Rail) -> bool:
        return self.backing or self.track.may_reverse_onto(*rail)

    def leads_back(self, rail: Rail) -> bool:
        """Whether the way from it, short of any mast, can come round to a train that has its head there."""
        way = reachable([rail], lambda one: (onto(t) for t in self.turns_off[one] if not self.mast(t)))
        cars = {rail} | reachable([rail], lambda one: map(off, self.turns_onto[one]))
        return any(one in cars or opposite(one) in cars for one in way)

    def _possible_heads(self) -> list[tuple[Rail, Authority]]:
        def following(head: tuple[Rail, Authority]) -> Iterator[tuple[Rail, Authority]]:
            rail, authority = head
            for turn in self.turns_off[rail]:
                yield from ((onto(turn), after) for after, _ in self.beyond(turn, authority))

        entering = [(OUTSIDE, end) for end in self.entries.ends]
        reversed_ = filter(self.may_reverse_onto, self.track.lengths)
        found = {(rail, Authority.NONE) for rail in (*entering, *reversed_)}
        found |= reachable(found, following)
        waits = {(OUTSIDE, end) for end in self.entries.ends if self.track.homes_at(OUTSIDE, end)}
        kept = (head for head in found if OUTSIDE not in head[0] or head[0] in waits)
        return sorted(kept, key=lambda head: (head[0], head[1].name))

    # Literals of the state

    def head(self, rail: Rail, *authorities: Authority) -> int:
        """With one of these authorities, or with any."""
        own = self.heads[rail].items()
        return self.aig.any(heads.one for one, heads in own if one in authorities or not authorities)

    def several_heads(self, rail: Rail) -> int:
        aig, own = self.aig, list(self.heads[rail].values())
        pairs = (aig.all((heads.one, other.one)) for n, heads in enumerate(own) for other in own[:n])
        return aig.any((*(heads.more for heads in own), *pairs))

    def over_any(self, turns: list[Turn]) -> int:
        return self.aig.any(self.over[turn] for turn in turns)

    def carries(self, rail: Rail) -> int:
        """That some part of a train is on it, in its direction."""
        return self.aig.any((self.head(rail), self.over_any(self.turns_onto[rail] + self.turns_off[rail])))

    def occupied(self, rail: Rail) -> int:
        """In either direction."""
        return self.aig.any((self.carries(rail), self.carries(opposite(rail))))

    def shunts(self, section: str) -> int:
        return self.aig.any(map(self.occupied, self._rails_of[section]))

    def torn(self) -> Iterator[Cube]:
        """States that no trains could be in: cars with no head before them, or two trains over one node."""
        for turn, over in self.over.items():
            if turn.ahead != OUTSIDE:
                ahead = (
                    *(own.one for own in self.heads[onto(turn)].values()),
                    *map(self.over.__getitem__, self.turns_off[onto(turn)]),
                )
                yield over, *(literal ^ 1 for literal in ahead)
        for turns in self.turns_at.values():
            yield from combinations(map(self.over.__getitem__, turns), 2)
        for own in self.heads.values():
            yield from ((heads.more, heads.one ^ 1) for heads in own.values() if heads.more != FALSE)

    def over_open_points(self) -> Iterator[Cube]:
        for turn, over in self.over.items():
            yield from ((over, self.relays.condition(side) ^ 1) for side in self.track.needs(turn))

    def lined(self, turn: Turn) -> int:
        return self.aig.all(map(self.relays.condition, self.track.needs(turn)))

    def proceeds(self, turn: Turn) -> int:
        """That the signal there shows proceed, if there is one."""
        mast = self.mast(turn)
        return self.relays.condition(self._build.proceeds[mast.signal]) if mast else TRUE

    def _permits(self, turn: Turn) -> int:
        """That a train may stop there and go on at sight. It may do so at once, as if it had stood before."""
        mast = self.mast(turn)
        if not mast or not mast.permissive:
            return FALSE
        return self.aig.all(
            (self.relays.condition(self._build.permits[mast.signal]), self.proceeds(turn) ^ 1)
        )

    def lets_pass(self, turn: Turn) -> int:
        """That no signal holds a train there."""
        return self.aig.any((self.proceeds(turn), self._permits(turn)))

    def in_route(self, turn: Turn) -> int:
        """That a route which leads up to it goes on over it."""
        return FALSE if self.ends_route(turn) else self.lined(turn)

    def spread(
        self, sources: Mapping[Rail, int], passes: Callable[[Turn], int], backward: bool = False
    ) -> dict[Rail, int]:
        """By rail: that a source holds on it, or on one that leads to it by turns for which `passes` holds.

        With `backward`, on one that it leads to.
        """
        feeds: dict[Rail, list[tuple[Rail, int]]] = {rail: [] for rail in sources}
        for rail in (queue := list(sources)):
            for turn in self.turns_onto[rail] if backward else self.turns_off[rail]:
                if (condition := passes(turn)) != FALSE:
                    other = off(turn) if backward else onto(turn)
                    if other not in feeds:
                        queue.append(other)
                    feeds.setdefault(other, []).append((rail, condition))
        order, broken = _topological_order({rail: [one for one, _ in own] for rail, own in feeds.items()})
        found: dict[Rail, int] = defaultdict(lambda: FALSE)
        # A path goes against the order only where a loop was broken, and there at most once.
        for rail in order * (1 + broken):
            fed = (self.aig.all((found[other], condition)) for other, condition in feeds[rail])
            found[rail] = self.aig.any((sources.get(rail, FALSE), *fed))
        return found


def _topological_order(before: dict[Rail, list[Rail]]) -> tuple[list[Rail], int]:
    """With the number of edges that had to be taken out, to break the loops."""
    broken = 0
    while True:
        try:
            return list(TopologicalSorter(before).static_order()), broken
        except CycleError as error:
            first, second = error.args[1][:2]
            before[second].remove(first)
            broken += 1
