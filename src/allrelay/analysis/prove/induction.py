"""Proves a cube unreachable by induction over several rounds at once.

Most relays only repeat others, so a few rounds wash out of any state whatever the circuit could not
have done. That spares the many lemmas with which IC3 would describe each wave of relays on its way.

What a rule remembers does not wash out. So the induction is strengthened with guesses of one form:
while the rule's `memory` holds, this armature rests up, or down, or this delay is behind that one.
A guess is made when it would rule out a counterexample, and is proved in turn if a proof leans on it.
"""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

from allrelay.analysis.prove.frames import Lemmas
from allrelay.analysis.prove.samples import Samples
from allrelay.analysis.prove.system import Cube, System
from allrelay.analysis.prove.timing import in_order
from allrelay.analysis.prove.windows import Values, Window
from allrelay.compiler.aig import FALSE


class _Guesses(NamedTuple):
    memory: int
    rounds: int
    given: int
    """A literal that is taken to be false before each event."""
    standing: dict[Cube, set[Cube] | None]
    """Each with those that its step of the induction leans on, once that is shown."""
    fallen: dict[Cube, bool]
    """Each with whether it fell in the midst of a settling."""


def _locked_out(system: System) -> Iterator[Cube]:
    """Where locks among controls alone forbid one to go, by the positions that they are at or going to."""
    gates, made = system.gates, dict[int, int]()

    def landed(node: int) -> int:
        return 2 * node if system.phases[system.owner[node]].side >> 1 == node else FALSE

    for control in system.logic.controls.values():
        for guard in control.guards:
            if guard.origin is not None or guard.target is None:
                continue
            cube = system.at(control, guard.target), system.lower(guard.allows) ^ 1
            if all(system.logic.armatures[number].outside for number in system.support(cube)):
                yield tuple(gates.copy(gates, literal, made, landed) for literal in cube)


class Induction:
    def __init__(self, samples: Samples, lemmas: Lemmas, pulse: Callable[[], None]) -> None:
        self._samples, self._system, self._lemmas = samples, samples.system, lemmas
        self._midst, self._event = (Window(self._system, lemmas, pulse, kind) for kind in (False, True))
        self._guesses: dict[tuple[int, int, int], _Guesses] = {}
        self._ordered: set[tuple[int, int]] = set()
        self._credit = Counter[int]()
        """By literal: how much more often a guess that denied it was proved than given up."""

    def learn_locking(self) -> None:
        """Make lemmas of the mechanical locking, as far as it holds for good."""
        cubes = {cube for cube in _locked_out(self._system) if self._samples.first(cube) is None}
        while entered := self._entered(self._midst, cubes) or self._entered(self._event, cubes):
            cubes -= entered
        for cube in sorted(cubes):
            self._lemmas.add(cube)

    def _entered(self, window: Window, cubes: set[Cube]) -> set[Cube]:
        """Some of the cubes that one round can lead into from outside them all."""
        window.catch_up()
        before, after = (window.gates.any([window.inside(cube, n) for cube in cubes]) for n in (0, 1))
        if window.solve(window.gates.all((before ^ 1, after)), (), 0) is not None:
            return set()
        value = window.values()
        return {cube for cube in cubes if all(value(literal, 1) for literal in cube)}

    def proves(self, goal: Cube, memory: int, lengths: Iterable[int]) -> bool:
        """The goal has no sample. If it is proved, it becomes a lemma, with the guesses that it needed."""
        for rounds in lengths:
            guesses = self._guesses_for(memory, rounds, FALSE)
            if needed := self._establish(goal, guesses):
                for cube in needed:
                    self._credit[cube[-1]] += tuple(sorted(cube)) not in self._lemmas.cubes
                    self._lemmas.add(cube)
                for cube in list(guesses.standing):
                    if tuple(sorted(cube)) not in self._lemmas.cubes:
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
        for window, ends in ((self._midst, [rounds]), (self._event, range(1, rounds + 1))):
            window.catch_up()
            for round in range(ends[0]):
                window.at(memory, round)
            entered = window.gates.any([window.inside(cube, end) for cube in cubes for end in ends])
            if window is self._event:
                entered = window.gates.all((entered, window.at(given, 0) ^ 1))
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
                self._give_up(cube, guesses, window is self._midst)
            return
        standing.update(dict.fromkeys(cubes, leans))

    def _give_up(self, cube: Cube, guesses: _Guesses, in_midst: bool) -> None:
        standing = guesses.standing
        del standing[cube]
        guesses.fallen[cube] = in_midst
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
        if literal >> 1 not in system.owner:
            yield literal
            return
        phases = system.phases[system.owner[literal >> 1]]
        for rest, other in ((phases.up, phases.down), (phases.down, phases.up)):
            if literal in (rest ^ 1, other, phases.moving, phases.side ^ (rest == phases.up)):
                yield rest ^ 1

    def _order_delays(self, memory: int, value: Values) -> bool:
        """Narrow the system if a delay overtook a shorter one of the memory's. True if that is new."""
        system, before = self._system, len(self._ordered)
        own = system.support([memory])
        timers = list(enumerate(system.timers))
        for first in (n for n, timer in timers if timer.armature in own and value(timer.running, 0)):
            for later in (n for n, timer in timers if value(timer.expires, 0)):
                if (first, later) not in self._ordered and (latches := in_order(system, first, later)):
                    self._ordered.add((first, later))
                    self._samples.follow(latches)
        return len(self._ordered) > before
