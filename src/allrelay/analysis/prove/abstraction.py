"""The part of the transition system that one search looks at: its localization abstraction.

Only the `visible` armatures obey their circuits. The contacts of all others may do anything that
the proved lemmas allow, so whatever is impossible here is impossible in the whole circuit.
"""

from collections import defaultdict
from collections.abc import Iterable
from functools import cache
from itertools import product
from typing import NamedTuple

from allrelay.analysis.prove.frames import Frames
from allrelay.analysis.prove.generalization import IS_ENTERED
from allrelay.analysis.prove.goals import Lemmas
from allrelay.analysis.prove.relays import Cube
from allrelay.analysis.prove.samples import Samples
from allrelay.budget import Budget
from allrelay.compiler.aig import TRUE


class Origin(NamedTuple):
    """From any state of the cube, with other contacts as in `outside`, the requests lead as was asked."""

    cube: Cube
    outside: Cube
    requests: frozenset[int]


class Abstraction:
    def __init__(self, samples: Samples, lemmas: Lemmas, budget: Budget) -> None:
        self._system, self._lemmas = samples.system, lemmas
        self.frames = Frames(samples, budget)
        self._missing: dict[Cube, int] = {}
        self._conditions: dict[int, dict[int, None]] = defaultdict(dict)
        """By request: those of its needs and demands that are here."""
        self._needs_taken: dict[int, int] = {}
        self._taken: set[Cube] = set()
        self._turns: dict[int, int] = {}
        self._goes: dict[int, None] = {}
        self.visible: set[int] = set()
        self._support = cache(lambda node: samples.system.relays.support([2 * node]))

    def demand(self, request: int, condition: int) -> None:
        if condition not in self._conditions[request]:
            self._conditions[request][condition] = None
            self.frames.deny((request, condition ^ 1))

    def _take_needs(self, request: int) -> bool:
        """True if there was anything new."""
        requests = self._system.requests
        own, known = requests.needs[request], self._needs_taken.get(request)
        if known == len(own):
            return False
        self._needs_taken[request] = len(own)
        if known is None and request in requests.turns:
            turn = self._turns[request] = requests.turns[request]
            for other in (other for other, its in self._turns.items() if its != turn):
                self.frames.deny((request, other))
        for need in own[known:]:
            if need in requests.needs:
                self._take_needs(need)
            self.demand(request, need)
        return True

    def reveal(self, number: int) -> None:
        """Make an armature visible, with the rest of its device if that has positions."""
        system = self._system
        for one in system.relays.together(number):
            if one in self.visible:
                continue
            self.visible.add(one)
            self.frames.literal(system.relays.phases[one].side)
            self.demand(system.requests.event, system.relays.calm[one])
            for request in system.own_requests[one]:
                self._take_needs(request)
            if one in system.goes:
                self.demand(
                    system.requests.serial, system.relays.calm[one] if one not in system.swinging else TRUE
                )
                self._goes[system.goes[one]] = None
                for go, other in product(self._goes, self.visible & system.goes.keys()):
                    self.demand(go, system.precedence(go, other))

    def catch_up(self) -> None:
        """Take in what has been proved since."""
        self._missing = {}
        self.frames.fresh = list(self.frames.variables)

    def _take_lemmas(self) -> None:
        """Each as soon as all its subjects are here."""
        frames, missing = self.frames, self._missing
        while frames.fresh:
            for cube in self._lemmas.about.get(frames.fresh.pop(), ()):
                missing[cube] = left = missing.get(cube, self._lemmas.cubes[cube]) - 1
                if not left and cube not in self._taken:
                    self._taken.add(cube)
                    frames.deny(cube)

    def export(self, excluded: Iterable[int] | None = None) -> None:
        """Make lemmas of the invariant so far, which must rule out `excluded`."""
        for cube in self.frames.invariant(excluded):
            self._taken.add(self._lemmas.add(cube))

    def block(self, cube: Cube, level: int, top: int) -> Origin | int:
        """A way into the cube from the frame before, or else what `Frames.block` gives."""
        system, own = self._system, [self.frames.in_cube(literal) for literal in cube]
        while True:
            self._take_lemmas()
            if (answer := self.frames.block(own, level, top)) != IS_ENTERED:
                return answer
            after = (system.successor[literal >> 1] ^ (literal & 1) for literal in cube)
            if origin := self._origin([system.requests.going, *after]):
                return origin

    def inside(self, literals: list[int], level: int) -> Origin | None:
        """States of the frame in which the literals hold. Some of them may be requests."""
        for literal in literals:
            self.frames.literal(literal)
        while True:
            self._take_lemmas()
            if not self.frames.allows(literals, level):
                return None
            if origin := self._origin(literals):
                return origin

    def _hidden(self, literal: int) -> int:
        """Of several reasons, the best is one that rests on few armatures that are not visible."""
        return len(self._support(literal >> 1) - self.visible)

    def _origin(self, literals: list[int]) -> Origin | None:
        """Why the literals hold in the solver's model. None if it made a request whose needs it lacked."""
        system, holds = self._system, self.frames.holding()
        operands, needs, owner = system.aig.operands, system.requests.needs, system.relays.owner
        cube, outside, requests = list[int](), list[int](), set[int]()
        stack, seen = list(dict.fromkeys(literals)), set(literals)
        while stack:
            literal = stack.pop()
            node = literal >> 1
            more: Iterable[int] = ()
            if literal in needs:
                if self._take_needs(literal):
                    return None
                requests.add(literal)
                # What merely lets an event happen comes last in the cube, and is the first to be dropped.
                if literal == system.requests.event:
                    stack[:0] = self._conditions[literal]
                else:
                    more = self._conditions[literal]
            elif node in system.successor:
                (outside if node in owner and owner[node] not in self.visible else cube).append(literal)
            elif not literal & 1:
                more = operands[node]
            elif reasons := [operand ^ 1 for operand in operands[node] if holds(operand ^ 1)]:
                if len(reasons) == 1:
                    more = reasons
                else:
                    free = (reason for reason in reasons if reason in seen or reason ^ 1 in needs)
                    more = [next(free, None) or min(reasons, key=self._hidden)]
            for other in more:
                if other not in seen:
                    seen.add(other)
                    stack.append(other)
        return Origin(tuple(dict.fromkeys(cube)), tuple(dict.fromkeys(outside)), frozenset(requests))
