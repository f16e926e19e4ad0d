"""One step of a part of the system in a SAT solver, with the frames of IC3.

Only the `visible` armatures obey their circuits. The contacts of all others may do anything that
the proved lemmas allow, so whatever is impossible here is impossible in the whole circuit.
"""

from collections import defaultdict
from collections.abc import Iterable
from functools import cache
from itertools import product
from typing import NamedTuple

from allrelay.analysis.prove.goals import Lemmas
from allrelay.analysis.prove.relays import Cube
from allrelay.analysis.prove.sat import SatSolver
from allrelay.analysis.prove.system import TransitionSystem
from allrelay.budget import Budget
from allrelay.compiler.aig import TRUE


class Origin(NamedTuple):
    """From any state of the cube, with other contacts as in `outside`, the requests lead as was asked."""

    cube: Cube
    outside: Cube
    requests: frozenset[int]


class Frames:
    """Frame 0 is the state after power-up. Frame k holds at least all that k steps can reach."""

    def __init__(self, system: TransitionSystem, lemmas: Lemmas, budget: Budget) -> None:
        self._system, self._lemmas = system, lemmas
        self._sat = SatSolver(system.aig, budget)
        self._levels = [self._sat.variable()]
        self._missing: dict[Cube, int] = {}
        self._conditions: dict[int, dict[int, None]] = defaultdict(dict)
        """By request: those of its needs and demands that are here."""
        self._taken: set[Cube] = set()
        self._turns: dict[int, int] = {}
        self._goes: dict[int, None] = {}
        self.visible: set[int] = set()
        self._support = cache(lambda node: system.relays.support([2 * node]))
        self._going = self._sat.literal(system.requests.going)

    def _level(self, level: int) -> int:
        while len(self._levels) <= level:
            self._levels.append(self._sat.variable())
            self._sat.add([-self._levels[-2], self._levels[-1]])
        return self._levels[level]

    def exclude(self, cube: Cube, level: int) -> None:
        """From this frame and those before it."""
        self._sat.add([-self._level(level), *(-self._sat.literal(literal) for literal in cube)])

    def deny(self, cube: Cube) -> None:
        """Exclude it from every frame."""
        self._sat.add([-self._sat.literal(literal) for literal in cube])

    def demand(self, request: int, condition: int) -> bool:
        """True if it is new."""
        if condition in self._conditions[request]:
            return False
        self._conditions[request][condition] = None
        self._sat.add([-self._sat.literal(request), self._sat.literal(condition)])
        return True

    def _take_turn(self, request: int) -> None:
        turn = self._system.requests.turns.get(request)
        if turn is not None and request not in self._turns:
            for other in (other for other, own in self._turns.items() if own != turn):
                self._sat.add([-self._sat.literal(request), -self._sat.literal(other)])
            self._turns[request] = turn

    def _take_needs(self, request: int) -> bool:
        """True if there was anything new."""
        self._take_turn(request)
        needs = self._system.requests.needs
        for need in needs[request]:
            if need in needs:
                self._take_needs(need)
        return sum(self.demand(request, need) for need in self._system.requests.needs[request]) > 0

    def reveal(self, number: int) -> None:
        """Make an armature visible, with the rest of its device if that has positions."""
        system = self._system
        for one in system.relays.together(number):
            if one in self.visible:
                continue
            self.visible.add(one)
            self._sat.literal(system.relays.phases[one].side)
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
        self._sat.fresh = list(self._sat.variables)

    def _take_lemmas(self) -> None:
        system, sat, missing = self._system, self._sat, self._missing
        while sat.fresh:
            node = sat.fresh.pop()
            if node in system.first:
                sat.add([-self._levels[0], sat.literal(2 * node + (not system.first[node]))])
            for cube in self._lemmas.about.get(node, ()):
                missing[cube] = left = missing.get(cube, self._lemmas.cubes[cube]) - 1
                if not left and cube not in self._taken:
                    self._taken.add(cube)
                    self.deny(cube)

    def _next(self, literal: int) -> int:
        return self._sat.literal(self._system.successor[literal >> 1] ^ (literal & 1))

    def closed(self, cube: Cube, level: int) -> Cube | None:
        """If no step from the frame enters the cube: a part of it of which that is true too."""
        sat = self._sat
        after, outside = (
            [self._next(literal) for literal in cube],
            [-sat.literal(literal) for literal in cube],
        )
        self._take_lemmas()
        if sat.solve([self._level(level), self._going, *after], outside):
            return None
        core = sat.core()
        return tuple(literal for literal, then in zip(cube, after, strict=True) if then in core)

    def entry(self, cube: Cube, level: int) -> Origin | Cube:
        """A way into the cube from the frame, or else what `closed` gives."""
        system = self._system
        while (part := self.closed(cube, level)) is None:
            if origin := self._origin(
                [system.requests.going, *(system.successor[x >> 1] ^ (x & 1) for x in cube)]
            ):
                return origin
        return part

    def inside(self, literal: int, requests: Iterable[int], level: int) -> Origin | None:
        """States of the frame in which the literal holds, and the requests can be made."""
        assumed = [self._sat.literal(one) for one in (*requests, literal)]
        self._take_lemmas()
        return self._origin([*requests, literal]) if self._sat.solve([self._level(level), *assumed]) else None

    def _hidden(self, literal: int) -> int:
        """Of several reasons, the best is one that rests on few armatures that are not visible."""
        return len(self._support(literal >> 1) - self.visible)

    def _origin(self, literals: list[int]) -> Origin | None:
        """Why the literals hold in the solver's answer. None if it made a request whose needs it lacked."""
        system, operands, model = self._system, self._system.aig.operands, self._sat.model()
        variables = self._sat.variables
        cube, outside, requests = [], [], set()
        stack, seen = list(dict.fromkeys(literals)), set(literals)
        while stack:
            literal = stack.pop()
            node = literal >> 1
            more: Iterable[int] = ()
            if literal in system.requests.needs:
                if self._take_needs(literal):
                    return None
                requests.add(literal)
                # What merely lets an event happen comes last in the cube, and is the first to be dropped.
                if literal == system.requests.event:
                    stack[:0] = self._conditions[literal]
                else:
                    more = self._conditions[literal]
            elif node in system.relays.owner and system.relays.owner[node] not in self.visible:
                outside.append(literal)
            elif node in system.successor:
                cube.append(literal)
            elif not literal & 1:
                more = operands[node]
            elif false := [o ^ 1 for o in operands[node] if model(variables[o >> 1]) == o & 1]:
                free = (o for o in false if o in seen or o ^ 1 in system.requests.needs)
                more = [next(free, None) or min(false, key=self._hidden)]
            for other in more:
                if other not in seen:
                    seen.add(other)
                    stack.append(other)
        return Origin(tuple(dict.fromkeys(cube)), tuple(outside), frozenset(requests))
