"""One step of the system in a SAT solver, as much of it as one goal has come to need.

It starts empty. Asking about a literal's next value brings in the logic of the armatures that it
reads, and every proved lemma about what is then present. All that is left out is free, so whatever
is impossible here is impossible in the circuit.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable
from typing import NamedTuple

from allrelay.analysis.prove.clauses import Clauses
from allrelay.analysis.prove.system import Cube, System
from allrelay.compiler.pool import FALSE


class Lemmas:
    """Cubes that are proved unreachable, which all goals share."""

    def __init__(self, system: System) -> None:
        self._system = system
        self.cubes: dict[Cube, int] = {}
        """Each with how many subjects it has."""
        self.about: dict[int, list[Cube]] = defaultdict(list)
        """By subject: an armature's `side`, or any other node."""
        for cube in system.given:
            self.add(cube)

    def add(self, cube: Cube) -> None:
        system, cube = self._system, tuple(sorted(cube))
        if cube not in self.cubes:
            nodes = (literal >> 1 for literal in cube)
            subjects = {system.phases[system.owner[n]].side >> 1 if n in system.owner else n for n in nodes}
            self.cubes[cube] = len(subjects)
            for subject in subjects:
                self.about[subject].append(cube)


class Origin(NamedTuple):
    """From any state of the cube that meets their demands, these requests lead to what was asked for."""

    cube: Cube
    requests: frozenset[int]


class Frames:
    """Frame 0 is the state after power-up. Frame k holds at least all that k steps can reach."""

    def __init__(self, system: System, lemmas: Lemmas, pulse: Callable[[], None]) -> None:
        self._system, self._lemmas = system, lemmas
        self._sat = Clauses(system.gates, pulse)
        self._levels = [self._sat.variable()]
        self._later: dict[int, int] = {}
        self._missing: dict[Cube, int] = {}
        self._needs: dict[int, int] = {}
        self._turns: list[int] = []
        self._goes: dict[int, None] = {}
        self._demanded: set[tuple[int, int]] = set()
        self.armatures: set[int] = set()
        """Those whose logic is here."""
        self._going = self._sat.literal(system.going)

    def knows(self, literal: int) -> bool:
        return literal >> 1 in self._sat.variables

    def _level(self, level: int) -> int:
        while len(self._levels) <= level:
            self._levels.append(self._sat.variable())
            self._sat.add([-self._levels[-2], self._levels[-1]])
        return self._levels[level]

    def exclude(self, cube: Cube, level: int) -> None:
        """From this frame and those before it."""
        self._sat.add([-self._level(level), *(-self._sat.literal(literal) for literal in cube)])

    def demand(self, request: int, condition: int) -> None:
        if (request, condition) not in self._demanded:
            self._demanded.add((request, condition))
            self._sat.add([-self._sat.literal(request), self._sat.literal(condition)])

    def _take_needs(self, request: int) -> bool:
        """True if there was anything new."""
        system, known = self._system, self._needs.get(request)
        needs = system.needs[request]
        if known == len(needs) or (known is None and not needs):
            return False
        self._needs[request] = len(needs)
        if known is None and request in system.turns:
            for other in self._turns:
                if system.turns[other] != system.turns[request]:
                    self._sat.add([-self._sat.literal(request), -self._sat.literal(other)])
            self._turns.append(request)
        for need in needs[known:]:
            self.demand(request, need)
        if request in system.moves:
            self._take_needs(system.move)
        return True

    def _take_armature(self, number: int) -> None:
        system = self._system
        self.armatures.add(number)
        self.demand(system.event, system.calm[number])
        for request in system.own_requests[number]:
            self._take_needs(request)
        for veto in system.vetoes.get(number, ()):
            self.demand(system.start, veto)
        if go := system.goes.get(number):
            for other in self.armatures if go not in self._goes else ():
                if other in system.goes:
                    self.demand(go, system.precedence(go, other))
            self._goes[go] = None
            for go in self._goes:
                self.demand(go, system.precedence(go, number))

    def _take_lemmas(self) -> None:
        system, sat, missing = self._system, self._sat, self._missing
        while sat.fresh:
            node = sat.fresh.pop()
            if node in system.latches:
                sat.add([-self._levels[0], sat.literal(2 * node + (not system.latches[node]))])
            for cube in self._lemmas.about.get(node, ()):
                missing[cube] = left = missing.get(cube, self._lemmas.cubes[cube]) - 1
                if not left:
                    sat.add([-sat.literal(literal) for literal in cube])

    def _next(self, literal: int) -> int:
        """The solver's literal for its value after the step."""
        system, later = self._system, self._later
        if literal >> 1 not in later:
            for node in system.gates.cone([literal], system.successor):
                if node in later:
                    continue
                if node in system.successor or not node:
                    later[node] = self._sat.literal(system.successor.get(node, FALSE))
                    if node in system.owner and system.owner[node] not in self.armatures:
                        self._take_armature(system.owner[node])
                else:
                    parts = [-later[o >> 1] if o & 1 else later[o >> 1] for o in system.gates.operands[node]]
                    later[node] = self._sat.conjunction(parts)
        return -later[literal >> 1] if literal & 1 else later[literal >> 1]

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
        while (part := self.closed(cube, level)) is None:
            if origin := self._origin((), cube):
                return origin
        return part

    def inside(self, cube: Cube, requests: Iterable[int], level: int) -> Origin | None:
        """Part of the cube that the frame holds, in which the requests can be made."""
        assumed = [self._sat.literal(literal) for literal in (*requests, *cube)]
        self._take_lemmas()
        if not self._sat.solve([self._level(level), *assumed]):
            return None
        origin = self._origin(cube, ())
        return origin and Origin(origin.cube, frozenset(requests))

    def _origin(self, now: Cube, then: Cube) -> Origin | None:
        """Why the literals hold in the solver's answer. None if it made a request whose needs it lacked."""
        system, operands, model = self._system, self._system.gates.operands, self._sat.model()

        def reasons(literal: int, variables: dict[int, int], seen: set[int]) -> Iterable[int]:
            if not literal & 1:
                return operands[literal >> 1]
            false = [o ^ 1 for o in operands[literal >> 1] if model(variables[o >> 1]) == o & 1]
            return [next((o for o in false if o in seen or o ^ 1 in system.needs), false[0])]

        stack, seen, present = list(then), set(then), list(now)
        while stack:
            literal = stack.pop()
            if literal >> 1 in system.successor:
                present.append(system.successor[literal >> 1] ^ (literal & 1))
            elif operands[literal >> 1]:
                stack += (fresh := [o for o in reasons(literal, self._later, seen) if o not in seen])
                seen.update(fresh)
        cube, requests = [], {system.going}
        stack, seen = list(dict.fromkeys(present)), set(present)
        while stack:
            literal = stack.pop()
            more: Iterable[int] = ()
            if literal in system.needs:
                if self._take_needs(literal):
                    return None
                requests.add(literal)
                more = system.needs[literal]
            elif literal >> 1 in system.features or literal >> 1 in system.latches:
                cube.append(literal)
            elif operands[literal >> 1]:
                more = reasons(literal, self._sat.variables, seen)
            stack += (fresh := [o for o in dict.fromkeys(more) if o not in seen])
            seen.update(fresh)
        return Origin(tuple(cube), frozenset(requests))
