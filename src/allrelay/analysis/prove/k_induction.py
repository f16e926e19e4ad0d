"""k-induction over rounds, strengthened by guessed invariants.

Most relays only repeat others, so after k rounds from any state they are consistent with those. That
spares the many lemmas with which IC3 would describe each wave of relays on its way.

What a rule remembers stays unconstrained however long the induction. So it is guessed that
while the rule's `memory` holds, this armature rests up, or down, or this delay is behind that one.
A guess is made when it would rule out a counterexample, and is proved in turn if a proof leans on it.
"""

from collections import Counter
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from allrelay.analysis.prove.concretize import Observables
from allrelay.analysis.prove.goals import UNREACHABLE, Answer, Goal, Lemmas
from allrelay.analysis.prove.refinement import Refiner
from allrelay.analysis.prove.relays import Cube
from allrelay.analysis.prove.samples import Samples
from allrelay.analysis.prove.system import TransitionSystem
from allrelay.analysis.prove.unrolling import Unrolling, Values
from allrelay.budget import Budget
from allrelay.compiler.aig import FALSE

LENGTHS = (8, 12, 16, 24, 32)  # the first two at a goal's first attempt, and one more at each other


class _Guesses(NamedTuple):
    memory: int
    rounds: int
    given: int
    """A literal that is taken to be false before each event."""
    standing: dict[Cube, set[Cube] | None]
    """Each with those that its step of the induction leans on, once that is shown."""
    fallen: dict[Cube, bool]
    """Each with whether it fell in the midst of a settling."""


def _locked_out(system: TransitionSystem) -> Iterator[Cube]:
    """Where locks among controls alone forbid one to go, by the positions that they are at or going to."""
    relays = system.relays
    for control in relays.controls.values():
        for guard in control.guards:
            if guard.origin is not None or guard.target is None:
                continue
            cube = system.relays.at(control, guard.target), system.relays.lower(guard.allows) ^ 1
            if all(relays.armatures[number].device in relays.controls for number in relays.support(cube)):
                yield tuple(relays.landed(literal, lambda node: 2 * node) for literal in cube)


class KInduction:
    name = "k-induction"

    def __init__(
        self, samples: Samples, observables: Observables, lemmas: Lemmas, refiner: Refiner, budget: Budget
    ) -> None:
        self._observables, self._refiner = observables, refiner
        self._samples, self._system, self._lemmas = samples, samples.system, lemmas
        self._mid_settling, self._event = (
            Unrolling(self._system, lemmas, budget, kind) for kind in (False, True)
        )
        self._guesses: dict[tuple[int, int, int], _Guesses] = {}
        self._credit = Counter[int]()
        """By literal: how much more often a guess that denied it was proved than given up."""

    def learn_locking(self) -> None:
        """Make lemmas of the mechanical locking, as far as it holds for good."""
        cubes = {cube for cube in _locked_out(self._system) if self._samples.first(cube) is None}
        while entered := self._entered(self._mid_settling, cubes) or self._entered(self._event, cubes):
            cubes -= entered
        for cube in sorted(cubes):
            self._lemmas.add(cube)

    def _entered(self, window: Unrolling, cubes: set[Cube]) -> set[Cube]:
        """Some of the cubes that one round can lead into from outside them all."""
        window.catch_up()
        before, after = (window.aig.any([window.inside(cube, n) for cube in cubes]) for n in (0, 1))
        if window.solve(window.aig.all((before ^ 1, after)), (), 0) is not None:
            return set()
        value = window.values()
        return {cube for cube in cubes if all(value(literal, 1) for literal in cube)}

    def decide(self, goal: Goal, attempt: int) -> Answer | None:
        cube: Cube = (goal.literal,)
        if self._samples.first(cube) is not None:
            cube = self._observables.meeting(goal)
        return UNREACHABLE if self._proves(cube, goal.memory, LENGTHS[: 2 + attempt]) else None

    def _proves(self, goal: Cube, memory: int, lengths: Iterable[int]) -> bool:
        """The goal has no sample. If it is proved, it becomes a lemma, with the guesses that it needed."""
        for rounds in lengths:
            guesses = self._guesses_for(memory, rounds, FALSE)
            if needed := self._establish(goal, guesses):
                for cube in needed:
                    if cube not in self._lemmas:
                        self._credit[cube[-1]] += 1
                        self._lemmas.add(cube)
                for cube in list(guesses.standing):
                    if cube not in self._lemmas:
                        del guesses.standing[cube]
                return True
            # More rounds are no help if the goal, and the guess before it, fell to an event.
            if not any(list(guesses.fallen.values())[-2:]):
                break
        return False

    def until(self, goal: int, memory: int, rounds: int, literals: Iterable[int]) -> list[Cube]:
        """Guesses that rule out one of the literals, and hold until the goal is first met.

        They are no lemmas, but a search for that goal may rest on them.
        """
        guesses = self._guesses_for(memory, rounds, goal)
        for guess in ((memory, one) for literal in literals for one in self._unrested(literal)):
            hopeful = guess not in guesses.fallen and self._samples.first(guess) is None
            if hopeful and (needed := self._establish(guess, guesses)):
                return needed
        return []

    def _guesses_for(self, memory: int, rounds: int, given: int) -> _Guesses:
        return self._guesses.setdefault((memory, rounds, given), _Guesses(memory, rounds, given, {}, {}))

    def _establish(self, goal: Cube, guesses: _Guesses) -> list[Cube]:
        """The goal and the guesses that it leans on, if they all stand."""
        standing = guesses.standing
        guesses.fallen.pop(goal, None)
        standing.setdefault(goal)
        while goal in standing:
            needed = [goal]
            for cube in needed:
                needed += [other for other in sorted(standing[cube] or ()) if other not in needed]
            if not (unshown := [cube for cube in needed if standing[cube] is None]):
                return needed
            self._step(unshown, guesses)
        return []

    def _step(self, cubes: list[Cube], guesses: _Guesses) -> None:
        """Show that no window ends in any of the cubes, or else guess further, or else give some up."""
        memory, rounds, given, standing, _ = guesses
        leans: set[Cube] = set()
        for window, ends in ((self._mid_settling, [rounds]), (self._event, range(1, rounds + 1))):
            window.catch_up()
            for round in range(ends[0]):
                window.at(memory, round)
            entered = window.aig.any([window.inside(cube, end) for cube in cubes for end in ends])
            if window is self._event:
                entered = window.aig.all((entered, window.at(given, 0) ^ 1))
            if (used := window.solve(entered, standing, ends[0])) is not None:
                leans |= used
                continue
            value = window.values()
            broken = ((end, [c for c in cubes if all(value(one, end) for one in c)]) for end in ends)
            end, cubes = next((end, own) for end, own in broken if own)
            answers = {}
            for cube in cubes:
                causes = [
                    literal
                    for literal, round in window.causes(cube, end, value)
                    if round < ends[0] and value(memory, round)
                ]
                answers[cube] = self._guess(causes, guesses)
            if window is self._event and not all(answers.values()) and self._order_delays(memory, value):
                return
            if all(answers.values()):
                standing.update((guess, None) for fresh in answers.values() for guess in fresh)
            for cube in (cube for cube, fresh in answers.items() if not fresh):
                self._give_up(cube, guesses, window is self._mid_settling)
            return
        standing.update(dict.fromkeys(cubes, leans))

    def _give_up(self, cube: Cube, guesses: _Guesses, mid_settling: bool) -> None:
        standing = guesses.standing
        del standing[cube]
        guesses.fallen[cube] = mid_settling
        self._credit[cube[-1]] -= 1
        standing.update({other: None for other, own in standing.items() if own and cube in own})

    def _guess(self, causes: Iterable[int], guesses: _Guesses) -> list[Cube]:
        """New guesses that rule out some of the causes. Those like others that fell are made last."""
        memory, _, _, standing, fallen = guesses
        possible = dict.fromkeys((memory, one) for literal in causes for one in self._unrested(literal))
        fresh = [
            g for g in possible if g not in standing and g not in fallen and self._samples.first(g) is None
        ]
        bar = min(0, max((self._credit[literal] for _, literal in fresh), default=0))
        return [(memory, literal) for _, literal in fresh if self._credit[literal] >= bar]

    def _unrested(self, literal: int) -> Iterator[int]:
        """For a cause: the literals that a guess could deny."""
        system = self._system
        if literal >> 1 not in system.relays.owner:
            yield literal
            return
        phases = system.relays.phases[system.relays.owner[literal >> 1]]
        for rest, other in ((phases.up, phases.down), (phases.down, phases.up)):
            if literal in (rest ^ 1, other, phases.moving, phases.side ^ (rest == phases.up)):
                yield rest ^ 1

    def _order_delays(self, memory: int, value: Values) -> bool:
        """Narrow the system if a delay overtook a shorter one of the memory's. True if that is new."""
        own, timers = self._system.relays.support([memory]), list(enumerate(self._system.timers))
        running = [n for n, timer in timers if timer.armature in own and value(timer.running, 0)]
        expiring = [n for n, timer in timers if value(timer.expires, 0)]
        narrowed = [self._refiner.keep_in_order(first, later) for first in running for later in expiring]
        return any(narrowed)
