"""Conjectures that one delay runs out before another, where a rule's time is set against a relay's.

The system is refined for them, which is always sound, so the search need not find each by a counterexample.
"""

from collections.abc import Iterator

from allrelay.analysis.prove.goals import Lemmas
from allrelay.analysis.prove.refinement import Refiner
from allrelay.analysis.prove.relays import DROP, PICK, Cube
from allrelay.analysis.prove.system import TransitionSystem
from allrelay.compiler.aig import FALSE


class Deadlines:
    def __init__(self, system: TransitionSystem, refiner: Refiner) -> None:
        self._system, self._relays, self._refiner = system, system.relays, refiner
        self._timers = {timer.running: number for number, timer in enumerate(system.timers)}

    def timer(self, armature: int, way: int) -> int | None:
        """The number of its delay, if it has one that way."""
        return self._timers.get(self._relays.called(armature, way))

    def in_order(self, first: int, later: int) -> int:
        """The literal for knowing that `later` cannot overtake `first`. FALSE if it always can."""
        self._refiner.keep_in_order(first, later)
        return self._refiner.in_order.get((first, later), FALSE)

    def _memories(self, how: str, way: int) -> Iterator[tuple[int, int, set[int]]]:
        """For each such term: its armature, its delay, and the armatures that it watches."""
        relays = self._relays
        for number, armature in enumerate(relays.logic.armatures):
            if armature.past and armature.past.how == how and (timer := self.timer(number, way)) is not None:
                yield number, timer, relays.support([relays.condition(armature.past.term)])

    def time_releases(self) -> Iterator[Cube]:
        """A timer that starts when a signal goes to Stop does not run out while that is `recent`."""
        relays, timers = self._relays, self._system.timers
        devices = relays.logic.netlist.by_name
        releases = [
            (number, timer)
            for number, armature in enumerate(relays.logic.armatures[: relays.logic.device_armatures])
            if devices[armature.device].description.is_timer and armature.name == armature.device
            if (timer := self.timer(number, PICK)) is not None
        ]
        for memory, fading, watched in self._memories("recent", DROP):
            remembers = relays.phases[memory].up
            for number, release in releases:
                if timers[release].ticks >= timers[fading].ticks and not watched.isdisjoint(
                    relays.reads(number)
                ):
                    yield relays.aig.any((remembers, relays.calls[memory][PICK])), relays.phases[number].up
                    yield (
                        relays.aig.all((remembers, timers[release].running)),
                        self.in_order(fading, release) ^ 1,
                    )

    def _lags(self) -> Iterator[tuple[int, int, int]]:
        """Each term `held` with its delay, and the shorter release of a relay that it watches."""
        timers = self._system.timers
        for memory, lasting, watched in self._memories("held", PICK):
            for release in (self.timer(number, DROP) for number in sorted(watched)):
                if release is not None and timers[release].ticks < timers[lasting].ticks:
                    yield memory, lasting, release

    def _is_not_releasing(self, memory: int, release: int) -> Cube:
        return self._relays.calls[memory][PICK], self._system.timers[release].running ^ 1

    def releasing(self) -> Iterator[Cube]:
        """While what a term `held` watches is true, one of its relays is on the way down."""
        return (self._is_not_releasing(memory, release) for memory, _, release in self._lags())

    def allowances(self, lemmas: Lemmas) -> Iterator[Cube]:
        """Where that has been proved, the term never lasts."""
        for memory, lasting, release in self._lags():
            if self._is_not_releasing(memory, release) in lemmas:
                yield self._system.timers[lasting].running, self.in_order(release, lasting) ^ 1
                yield self._relays.calls[memory][PICK], self._relays.phases[memory].up
