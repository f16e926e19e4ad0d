"""Proves a cube unreachable by induction over several rounds at once.

Most relays only repeat others, so a few rounds wash out of any state whatever the circuit could not
have done. That spares the many lemmas with which IC3 would describe each wave of relays on its way.

What a rule remembers does not wash out. So the induction is strengthened with guesses of one form:
while the rule's `memory` holds, this armature rests up, or down, or this delay is behind that one. A guess
is made when it would rule out a counterexample, and is proved in turn if a proof leans on it.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

from allrelay.analysis.prove.frames import Lemmas
from allrelay.analysis.prove.samples import Samples
from allrelay.analysis.prove.system import Cube
from allrelay.analysis.prove.timing import in_order
from allrelay.analysis.prove.windows import Values, Window


class _Guesses(NamedTuple):
    """About one memory, over one number of rounds."""

    standing: dict[Cube, set[Cube] | None]
    """Each with those that its step of the induction leans on, once that is shown."""
    fallen: set[Cube]


class Induction:
    def __init__(self, samples: Samples, lemmas: Lemmas, pulse: Callable[[], None]) -> None:
        self._samples, self._system, self._lemmas = samples, samples.system, lemmas
        self._midst, self._event = (Window(self._system, lemmas, pulse, kind) for kind in (False, True))
        self._guesses: dict[tuple[int, int], _Guesses] = {}
        self._ordered: set[tuple[int, int]] = set()

    def proves(self, goal: Cube, memory: int, rounds: int) -> bool:
        """The goal has no sample. If it is proved, it becomes a lemma, with the guesses that it needed."""
        standing, fallen = guesses = self._guesses.setdefault((memory, rounds), _Guesses({}, set()))
        standing.setdefault(goal)
        while goal in standing:
            needed = [goal]
            for cube in needed:
                needed += (other for other in sorted(standing[cube] or ()) if other not in needed)
            unshown = [cube for cube in needed if standing[cube] is None]
            if not unshown:
                for cube in needed:
                    self._lemmas.add(cube)
                return True
            self._step(unshown[-1], guesses, memory, rounds)
        fallen.discard(goal)
        return False

    def _step(self, cube: Cube, guesses: _Guesses, memory: int, rounds: int) -> None:
        """Show that no window ends in the cube, or else guess further, or else give the cube up."""
        standing, fallen = guesses
        leans: set[Cube] = set()
        for window, ends in ((self._midst, [rounds]), (self._event, range(1, rounds + 1))):
            window.catch_up()
            remembering = [window.at(memory, round) for round in range(ends[0])]
            entered = window.gates.any([window.inside(cube, end) for end in ends])
            if (used := window.solve(entered, standing, ends[0])) is not None:
                leans |= used
                continue
            value = window.values()
            end = next(end for end in ends if all(value(literal, end) for literal in cube))
            causes = [
                literal
                for literal, round in window.causes(cube, end, value)
                if round < len(remembering) and value(memory, round)
                for literal in self._unrested(literal)
            ]
            fresh = [
                guess
                for guess in dict.fromkeys((memory, literal) for literal in causes)
                if guess not in standing and guess not in fallen and self._samples.first(guess) is None
            ]
            standing.update(dict.fromkeys(fresh))
            if not fresh and not (window is self._event and self._order_delays(memory, value)):
                del standing[cube]
                fallen.add(cube)
                standing.update({other: None for other, own in standing.items() if own and cube in own})
            return
        standing[cube] = leans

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
        """Narrow the system if a delay ran out ahead of a shorter one of the memory's. True if that is new."""
        system, before = self._system, len(self._ordered)
        own = system.support([memory])
        timers = list(enumerate(system.timers))
        for first in (n for n, timer in timers if timer.armature in own and value(timer.running, 0)):
            for later in (n for n, timer in timers if value(timer.expires, 0)):
                if (first, later) not in self._ordered and (latches := in_order(system, first, later)):
                    self._ordered.add((first, later))
                    self._samples.follow(latches)
        return len(self._ordered) > before
