"""Whether the wiring gives a reason for a guess. One with none is mostly chance, whatever the samples say."""

from collections import defaultdict
from functools import cache
from itertools import islice

from allrelay.analysis.prove.goals import Lemmas
from allrelay.analysis.prove.relays import DROP, PICK, Cube
from allrelay.analysis.prove.sat import SatSolver
from allrelay.analysis.prove.system import TransitionSystem
from allrelay.budget import Budget
from allrelay.graphs import reachable

_HUB = 24  # readers of an armature, beyond which it does not make them neighbors


class Plausibility:
    def __init__(self, system: TransitionSystem, lemmas: Lemmas, budget: Budget) -> None:
        relays, self._monitors = system.relays, system.monitors
        self._relays, self._lemmas, self._lemmas_known = relays, lemmas, 0
        self._solver = SatSolver(relays.aig, budget)
        self._resting: list[int] = []
        """For each armature with a delay, the solver's literal for its not being called to move."""
        self._neighbors: dict[int, set[int]] = defaultdict(set)
        self._is_excluded = cache(self._cannot_rest_in)
        self._is_built = False

    def _build(self) -> None:
        relays, solver = self._relays, self._solver
        readers: dict[int, set[int]] = defaultdict(set)
        for number, armature in enumerate(relays.logic.armatures):
            solver.add([solver.literal(relays.calm[number])])
            if any(armature.delays):
                called = relays.aig.any(relays.called(number, way) for way in (PICK, DROP))
                self._resting.append(-solver.literal(called))
            for other in (*relays.support(relays.calls[number]), *relays.together(number)):
                readers[other].add(number)
        for number, own in readers.items():
            self._neighbors[number] |= own if len(own) <= _HUB else set()
            for reader in own:
                self._neighbors[reader].add(number)
        self._is_built = True

    def take_in_lemmas(self) -> None:
        if not self._is_built:
            self._build()
        if len(self._lemmas.cubes) > self._lemmas_known:
            for cube in islice(self._lemmas.cubes, self._lemmas_known, None):
                self._solver.add([-self._solver.literal(literal) for literal in cube])
            self._lemmas_known = len(self._lemmas.cubes)

    def holds(self, cube: Cube) -> bool:
        """A route can only go on holding what it held when cleared. Other relays must be wired together."""
        relays = self._relays
        if len(cube) == 1 or any(literal >> 1 in self._monitors for literal in cube):
            return True
        if self._is_of_one_place(cube):
            return True
        if len(cube) == 2 and relays.landmarks.issuperset(cube) and not relays.route_marks.issuperset(cube):
            return False  # a circuit keeps routes apart, and a train may stand almost anywhere
        if not relays.landmarks.isdisjoint(cube):
            before = tuple(relays.preludes.get(literal, literal) for literal in cube)
            return self._excludes(before) or (relays.route_marks.isdisjoint(cube) and self._excludes(cube))
        return self._is_local(cube) or self._excludes(cube)

    def _is_of_one_place(self, cube: Cube) -> bool:
        """It speaks only of tokens of trains, and the moves of one of them read the others."""
        relays = self._relays
        numbers = {relays.owner.get(literal >> 1, -1) for literal in cube}
        are_tokens = min(numbers) >= len(relays.logic.armatures)
        return are_tokens and any(numbers <= {one, *relays.reads(one)} for one in numbers)

    def _is_local(self, cube: Cube) -> bool:
        numbers = self._relays.support(cube)
        near = {number: {number, *self._neighbors[number]} for number in numbers}
        first = min(numbers)
        return numbers <= {first} | reachable(
            [first], lambda one: (x for x in numbers if near[x] & near[one])
        )

    def _excludes(self, cube: Cube) -> bool:
        """That an armature is in transit is excluded if one of the two states is."""
        for literal in cube:
            if (number := self._relays.owner.get(literal >> 1)) is not None:
                phases = self._relays.phases[number]
                if literal == phases.moving:
                    rest = tuple(one for one in cube if one != literal)
                    return self._excludes((*rest, phases.up)) or self._excludes((*rest, phases.down))
        return self._is_excluded(cube)

    def _cannot_rest_in(self, cube: Cube) -> bool:
        """An armature that never comes to rest, as in a flasher, is let off."""
        solver = self._solver
        literals = [solver.literal(literal) for literal in cube]
        while not solver.solve([*self._resting, *literals]):
            core = solver.core()
            if not core.isdisjoint(literals) or not core:
                return True
            self._resting = [one for one in self._resting if one not in core]
        return False
