"""Which armatures can swing without end, as in a dead heat or a buzz.

While the rounds repeat, controls and slow armatures stand still, and an armature that swings is
called up at some time and down at another. That is a test on the armatures that stand still, with
the contacts of the others taken as either open or closed. It bounds where rounds can turn serial,
and it leaves few armatures, or none, that could buzz.
"""

from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from allrelay.analysis.prove.packed_aig import Bits, PackedAig, holds, numbers, read
from allrelay.analysis.prove.relays import Cube, Relays
from allrelay.analysis.prove.sat import SatSolver
from allrelay.budget import Budget
from allrelay.compiler.aig import FALSE, TRUE
from allrelay.graphs import reachable

_ROUNDS = 48  # for which armatures are followed, to see whether they come to rest
_MOST_FOLLOWED = 100


class Veto(NamedTuple):
    """Rounds turn serial only where the condition holds."""

    condition: int
    armature: int
    """The one that it concerns."""


class Oscillation:
    def __init__(self, relays: Relays, budget: Budget) -> None:
        self._relays, self._budget = relays, budget
        armatures = relays.logic.armatures[: relays.logic.device_armatures]
        self._reads = {
            number: relays.support(call for call, ticks in zip(calls, a.delays, strict=True) if not ticks)
            for number, (a, calls) in enumerate(zip(armatures, relays.calls, strict=False))
        }
        self._aig = aig = PackedAig()
        self._sides = [aig.leaf() for _ in armatures]
        quick = [
            n for n, armature in enumerate(armatures) if not armature.outside and not any(armature.delays)
        ]
        self._swings = {number: aig.leaf() for number in quick}
        """By quick armature: a leaf for its swinging."""
        self._can = {number: aig.all(self._may_call(number, way) for way in (0, 1)) for number in quick}
        self._sat = SatSolver(aig, budget)
        for number in quick:
            self._sat.add([-self._sat.literal(self._swings[number]), self._sat.literal(self._can[number])])
        self._sides_made: dict[int, int] = {}
        self._exclude(relays.impossible, self._sides, self._sides_made)
        self._exact: set[int] = set()
        self.swinging = self._swinging()
        """Those that pass the test in some state in which all others are content."""
        if self._come_to_rest():
            self.swinging = set()

        readers: dict[int, list[int]] = {number: [] for number in self._reads}
        for number, own in self._reads.items():
            for other in own:
                readers[other].append(number)
        self.exposed = self.swinging | reachable(self.swinging, readers.__getitem__)
        """Those that a dead heat can reach."""

    def _may_call(self, number: int, way: int) -> int:
        """That the call can hold with the armature at rest, for some phases of those that swing."""
        relays, aig = self._relays, self._aig
        call = relays.calls[number][way]
        may = {FALSE: FALSE, TRUE: TRUE}
        for node in relays.aig.cone([call]):
            if operands := relays.aig.operands[node]:
                may[2 * node] = aig.all([may[operand] for operand in operands])
                may[2 * node + 1] = aig.any([may[operand ^ 1] for operand in operands])
            elif node:
                other = relays.owner[node]
                side, swings = self._sides[other], self._swings.get(other, FALSE)
                if other == number:
                    side, swings = TRUE if way else FALSE, FALSE
                value = side if relays.phases[other].side >> 1 == node else FALSE
                may[2 * node], may[2 * node + 1] = aig.any((value, swings)), aig.any((value ^ 1, swings))
        return may[call]

    def _at_rest(self, literal: int, sides: list[int], made: dict[int, int]) -> int:
        """The solver's literal for one of the system's, with nothing in transit."""
        relays = self._relays

        def leaf(node: int) -> int:
            number = relays.owner.get(node, len(sides))
            if number >= len(sides):
                return self._aig.leaf()
            return sides[number] if relays.phases[number].side >> 1 == node else FALSE

        return self._sat.literal(self._aig.copy(relays.aig, literal, made, leaf))

    def _exclude(self, cubes: Iterable[Cube], sides: list[int], made: dict[int, int]) -> None:
        for cube in cubes:
            self._sat.add([-self._at_rest(literal, sides, made) for literal in cube])

    def _state(self, fixed: dict[int, int]) -> Callable[[int], int]:
        """Some state of the cycle, in which those of `fixed` rest so. Gives the solver's literals in it."""
        relays, aig, made = self._relays, self._aig, dict[int, int]()

        def leaf(node: int) -> int:
            number = relays.owner[node]
            if number in fixed:
                return fixed[number] if relays.phases[number].side >> 1 == node else FALSE
            resting = self._sides[number] if relays.phases[number].side >> 1 == node else FALSE
            return (
                aig.choose(self._swings[number], aig.leaf(), resting) if number in self._swings else resting
            )

        return lambda literal: self._sat.literal(aig.copy(relays.aig, literal, made, leaf))

    def _test_exactly(self, number: int) -> None:
        """Each call must hold in one state, not contact by contact."""
        swings = self._sat.literal(self._swings[number])
        for call, side in zip(self._relays.calls[number], (FALSE, TRUE), strict=True):
            self._sat.add([-swings, self._state({number: side})(call)])
        self._exact.add(number)

    def _swinging(self) -> set[int]:
        relays, sat = self._relays, self._sat
        found: set[int] = set()
        variables = {number: sat.literal(leaf) for number, leaf in self._swings.items()}
        lockstep, state = sat.variable(), self._state({})
        for number in self._reads:
            sat.add([-lockstep, variables.get(number, sat.literal(FALSE)), state(relays.calm[number])])
        for short in relays.shorts:
            sat.add([-state(short)])
        for number, variable in variables.items():
            while number not in found and sat.solve([lockstep, variable]):
                model = sat.model()
                swinging = {other for other, swings in variables.items() if model(swings)}
                if swinging <= self._exact:
                    found |= swinging
                for other in swinging - self._exact:
                    self._test_exactly(other)
        return found

    def _come_to_rest(self) -> bool:
        """Whether those that pass the test stop within some rounds after all, from any state."""
        if not 0 < len(self.swinging) <= _MOST_FOLLOWED:
            return False
        relays, aig = self._relays, PackedAig()
        sat = SatSolver(aig, self._budget)
        state = {node: aig.leaf() for node in relays.first}
        state.update((p.moving >> 1, FALSE) for n, p in enumerate(relays.phases) if n not in self.swinging)
        for round in range(_ROUNDS):
            at = partial(aig.copy, relays.aig, made={}, leaf=state.__getitem__)
            for cube in () if round else relays.impossible:
                sat.add([-sat.literal(at(literal)) for literal in cube])
            for number in self._reads:
                if number not in self.swinging and (not round or self._reads[number] & self.swinging):
                    sat.add([sat.literal(at(relays.calm[number]))])
            if not sat.solve([-sat.literal(aig.all([at(relays.calm[n]) for n in self.swinging]))]):
                return True
            after = {}
            for number in sorted(self.swinging):
                (side, moving, _, _), (pick, drop) = relays.phases[number], map(at, relays.wants[number])
                after[side >> 1] = aig.any((pick, aig.all((at(side), drop ^ 1))))
                after[moving >> 1] = aig.any((pick, drop))
            state = state | after
        return False

    def _upstream(self, number: int) -> set[int]:
        return reachable([number], lambda other: self._reads[other] & self.swinging)

    def could_buzz(self, lemmas: Iterable[Cube]) -> Iterator[int]:
        """Armatures, one of which swings in any buzz.

        Among those that swing, take a loop that no other feeds, and its last device by name. That one
        leaves both ways, each time with nothing in transit and all devices before it content.
        """
        relays, sat = self._relays, self._sat
        armatures, upstream = relays.logic.armatures, {n: self._upstream(n) for n in self.swinging}
        looped = sorted(number for number in self.swinging if number in upstream[number])
        if not looped:
            return
        states = [(self._sides, self._sides_made), ([self._aig.leaf() for _ in self._sides], {})]
        for number, pair in enumerate(zip(states[0][0], states[1][0], strict=True)):
            swings, (one, other) = sat.literal(self._swings.get(number, FALSE)), map(sat.literal, pair)
            sat.add([swings, one, -other])
            sat.add([swings, -one, other])
        for state in states:
            self._exclude(lemmas, *state)
        content = [
            [self._at_rest(calm, *state) for state in states] for calm in relays.calm[: len(self._sides)]
        ]
        for last in looped:
            device = armatures[last].device
            assumed = [
                self._at_rest(want, *state) for want, state in zip(relays.wants[last], states, strict=True)
            ]
            assumed += (calm for n in range(last) if armatures[n].device != device for calm in content[n])
            for other in upstream[last]:
                if last not in upstream[other] or (other > last and armatures[other].device != device):
                    assumed.append(-sat.literal(self._swings[other]))
            if sat.solve(assumed):
                yield last

    def refute(self, state: Bits) -> Veto | None:
        """Against serial rounds in the state, if an armature that is not at rest there fails the test."""
        relays, aig = self._relays, self._aig
        swinging = sorted(self.swinging)
        leaves, can = numbers(self._swings[n] >> 1 for n in swinging), numbers(self._can[n] for n in swinging)
        restless = read(state, numbers(relays.calm[n] for n in swinging))[:, 0] == 0
        values = aig.blank()
        sides = numbers(phases.side for phases in relays.phases[: len(self._sides)])
        values[numbers(self._sides) >> 1], values[leaves] = read(state, sides), -1
        failures: dict[int, tuple[int, Bits]] = {}
        for stage in range(len(swinging)):
            aig.evaluate(values)
            failing = np.flatnonzero(values[leaves] & ~read(values, can))
            before = values.copy()
            failures.update((swinging[index], (stage, before)) for index in failing)
            for index in failing[restless[failing]][:1]:
                number = swinging[index]
                still = self._still(number, failures)
                return Veto(relays.aig.any((still ^ 1, relays.calm[number])), number)
            if not len(failing):
                break
            values[leaves[failing]] = 0
        return None

    def _still(self, goal: int, failures: dict[int, tuple[int, Bits]]) -> int:
        """A condition of the system under which the armature fails the test, by the same chain of others."""
        relays, aig = self._relays, self._aig
        swingers = {leaf >> 1: number for number, leaf in self._swings.items()}
        standers = {leaf >> 1: number for number, leaf in enumerate(self._sides)}

        def because(number: int) -> set[int]:
            values = failures[number][1][:, 0]

            def reasons(literal: int) -> Iterable[int]:
                operands = aig.operands[literal >> 1]
                if not literal & 1 or not operands:
                    return operands
                return [next(o ^ 1 for o in operands if bool(values[o >> 1]) == o & 1)]

            used = {self._can[number] ^ 1} | reachable([self._can[number] ^ 1], reasons)
            return {swingers[literal >> 1] for literal in used if literal >> 1 in swingers} & self.swinging

        still: dict[int, int] = {}

        def leaf(node: int) -> int:
            if node in standers:
                return relays.phases[standers[node]].side
            return still.get(swingers[node], FALSE) ^ 1 if swingers[node] in self.swinging else FALSE

        for number in sorted({goal} | reachable([goal], because), key=lambda number: failures[number][0]):
            still[number] = relays.aig.copy(aig, self._can[number], {}, leaf) ^ 1
        return still[goal]

    def veto_whole(self, state: Bits, number: int, armatures: set[int]) -> Veto:
        """Against serial rounds wherever these armatures, and all that they read, are as in the state."""
        relays = self._relays
        phases = (relays.phases[n] for n in armatures.union(*(self._reads[n] for n in armatures)))
        same = (latch ^ (not holds(state, latch)) for one in phases for latch in (one.side, one.moving))
        return Veto(relays.aig.all(same) ^ 1, number)

    def veto_passing(self, state: Bits, states: list[bytes], cycle: list[bytes]) -> Veto:
        """For a state that the rounds never come back to: blame the smallest part of which that is true.

        `states` are the phases of the rounds from it on, and end in `cycle`.
        """
        moved = {n for n in self._reads if any(later[n] != states[0][n] for later in states)}
        loose = moved | self.swinging
        parts = ((n, {n} | reachable([n], lambda other: self._reads[other] & loose)) for n in sorted(moved))
        for number, part in sorted(parts, key=lambda part: len(part[1])):
            if not any(all(later[n] == states[0][n] for n in part) for later in cycle):
                return self.veto_whole(state, number, part)
        return self.veto_whole(state, min(moved), loose)
