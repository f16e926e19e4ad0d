"""The whole system unrolled for some rounds, in a SAT solver.

An unrolling starts either on an event, from any settled state, or in the midst of a settling, from any
state at all. It has no later event. So every stretch of a run ends in an unrolling of one kind or the other.
"""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator
from itertools import islice

import numpy as np

from allrelay.analysis.prove.goals import Lemmas
from allrelay.analysis.prove.packed_aig import PackedAig, numbers
from allrelay.analysis.prove.relays import Cube
from allrelay.analysis.prove.sat import SatSolver
from allrelay.analysis.prove.system import TransitionSystem
from allrelay.budget import Budget
from allrelay.compiler.aig import FALSE, TRUE

Values = Callable[[int, int], bool]
"""Of a literal of the system in a round."""


class Unrolling:
    def __init__(self, system: TransitionSystem, lemmas: Lemmas, budget: Budget, on_event: bool) -> None:
        self._system, self._lemmas, self._on_event = system, lemmas, on_event
        self.aig = PackedAig()
        self._sat = SatSolver(self.aig, budget)
        self._made: dict[int, dict[int, int]] = defaultdict(lambda: {0: FALSE})
        """By round, and by node of the system."""
        self._leaves: list[int] = []
        self._false: set[int] = set()
        self._taken = Counter[object]()
        self._switches: dict[tuple[Cube, int], int] = {}
        self._serial = {system.requests.serial, *system.goes.values()}
        if on_event:
            self._open_on_event()

    def _open_on_event(self) -> None:
        system, aig, made = self._system, self.aig, self._made[0]
        made.update((phases.moving >> 1, FALSE) for phases in system.relays.phases)
        made[system.requests.event >> 1] = TRUE
        self.catch_up()
        # A relay stays content until something that it reads has moved, which keeps the first rounds small.
        for want in (want for wants in system.relays.wants for want in wants if want != FALSE):
            self._false.add(self.at(want, 0))
        for node, literal in made.items():
            made[node] = self._folded(literal)
        turns: dict[int, list[int]] = defaultdict(list)
        for request, turn in system.requests.turns.items():
            turns[turn].append(self.at(request, 0))
        earlier = FALSE
        for taken in map(aig.any, turns.values()):
            self._deny([earlier, taken])
            earlier = aig.any((earlier, taken))

    def _folded(self, literal: int) -> int:
        return FALSE if literal in self._false else TRUE if literal ^ 1 in self._false else literal

    def _deny(self, literals: Iterable[int]) -> None:
        self._sat.add([-self._sat.literal(literal) for literal in literals])

    def _since_last(self, key: object, growing: Iterable[Cube]) -> Iterator[Cube]:
        for cube in islice(growing, self._taken[key], None):
            yield cube
            self._taken[key] += 1

    def catch_up(self) -> None:
        """Take in what has been proved since, and what now narrows an event."""
        system = self._system
        cubes = list(self._since_last("lemmas", self._lemmas.cubes))
        for request in system.requests.needs if self._on_event else ():
            for key, conditions in enumerate(
                (system.requests.needs[request], system.requests.demands.get(request, ()))
            ):
                if request not in self._serial:
                    cubes += self._since_last((request, key), ((request, one ^ 1) for one in conditions))
        for cube in cubes:
            self._deny(self.at(literal, 0) for literal in cube)

    def _leaf(self, node: int, round: int) -> int:
        system = self._system
        if 2 * node == system.requests.going:
            return TRUE
        if node in system.first or 2 * node in self._serial or (self._on_event and not round):
            self._leaves.append(self.aig.leaf())
            return self._leaves[-1]
        return FALSE

    def at(self, literal: int, round: int) -> int:
        """One of the system's literals, as one of the window's."""
        successor, operands, made = self._system.successor, self._system.aig.operands, self._made
        stack = [(literal >> 1, round)]
        while stack:
            node, now = stack[-1]
            if node in made[now]:
                stack.pop()
                continue
            parts, then = (
                ((successor[node],), now - 1) if now and node in successor else (operands[node], now)
            )
            known = made[then]
            if missing := [(part >> 1, then) for part in parts if part >> 1 not in known]:
                stack += missing
            elif parts:
                made[now][node] = self._folded(self.aig.all([known[p >> 1] ^ (p & 1) for p in parts]))
            else:
                made[now][node] = self._leaf(node, now)
        return made[round][literal >> 1] ^ (literal & 1)

    def inside(self, cube: Cube, round: int) -> int:
        return self.aig.all([self.at(literal, round) for literal in cube])

    def _switch(self, cube: Cube, rounds: int) -> int:
        """To assume it keeps the first rounds out of the cube."""
        if (cube, rounds) not in self._switches:
            switch = self._switches[cube, rounds] = self._sat.variable()
            for round in range(rounds):
                self._sat.add([-switch, *(-self._sat.literal(self.at(literal, round)) for literal in cube)])
        return self._switches[cube, rounds]

    def solve(self, literal: int, avoided: Iterable[Cube], rounds: int) -> set[Cube] | None:
        """None if the literal can hold while those rounds avoid the cubes. Else the ones that prevent it."""
        switches = {self._switch(cube, rounds): cube for cube in avoided}
        if self._sat.solve([self._sat.literal(literal), *switches]):
            return None
        return {switches[switch] for switch in self._sat.core() if switch in switches}

    def values(self) -> Values:
        """After `solve` has given None, for what `at` had been asked by then."""
        values, model, variables = self.aig.blank(), self._sat.model(), self._sat.variables
        true = (node for leaf in self._leaves if (node := leaf >> 1) in variables and model(variables[node]))
        values[numbers(true)] = -1
        self.aig.evaluate(values)
        bits = values[:, 0].astype(np.bool_).tobytes()

        def value(literal: int, round: int) -> bool:
            own = self._made[round][literal >> 1] ^ (literal & 1)
            return bits[own >> 1] != own & 1

        return value

    def causes(self, cube: Cube, round: int, value: Values) -> Iterator[tuple[int, int]]:
        """The literals of earlier states, with their rounds, that lead into the cube."""
        system = self._system
        stack = [(literal, round) for literal in cube]
        seen = set(stack)
        while stack:
            literal, now = stack.pop()
            node, more = literal >> 1, list[tuple[int, int]]()
            if node in system.successor and now < round:
                yield literal, now
            if now and node in system.successor:
                more = [(system.successor[node] ^ (literal & 1), now - 1)]
            elif literal in system.requests.needs:
                more = [(need, now) for need in system.requests.needs[literal]]
            elif not literal & 1:
                more = [(operand, now) for operand in system.aig.operands[node]]
            elif false := [(o ^ 1, now) for o in system.aig.operands[node] if not value(o, now)]:
                more = [
                    next(
                        (one for one in false if one in seen or one[0] ^ 1 in system.requests.needs), false[0]
                    )
                ]
            stack += (one for one in more if one not in seen)
            seen.update(more)
