"""Tries each outside change of a tape with many sets of operating times, and compares how they end.

An episode starts from the state in which the tape finds the plant, makes one change, and then lets
the relays come to rest. So a relay is never blamed for losing to the operator's next move.
"""

from collections.abc import Iterable, Iterator
from fractions import Fraction
from typing import Literal, NamedTuple

import numpy as np

from allrelay.analysis.races import trial as loop
from allrelay.analysis.races.timing import Time, Timed
from allrelay.analysis.races.trial import FINE, QUICK
from allrelay.analysis.shrinking import fewest
from allrelay.analysis.stimulus import Tape, packed
from allrelay.analysis.workers import Study
from allrelay.files import digest
from allrelay.scenario.recorder import Frame
from allrelay.simulation.build import Words, script
from allrelay.simulation.circuit import Circuit, build_of
from allrelay.simulation.state_view import UP

Kind = Literal["short", "buzz", "rule", "state", "restless", "flash", "restart"]
Symptom = tuple[Kind, int]
"""A way in which a trial differs from the usual one, and the node at which it does."""

CORNERS = 32  # trials in which each time is at one end of its range, chosen at random
_FEW = 8  # starts of its delay from which an armature counts as flashing, once another is known to flash


class Ending(NamedTuple):
    status: int
    phases: bytes
    tally: Words
    running: int
    """An armature whose delay still runs, or -1. If a rule is broken, it is that rule's alarm."""
    now: int


class Suspicion(NamedTuple):
    """A race as it shows in fine time."""

    kind: Kind
    node: int
    frames: tuple[int, int]
    """The episode's first frame, and the one after its last."""
    ticks: dict[Time, int]
    """The fewest other times that make the difference."""
    relays: tuple[str, ...]
    usually: bool
    """It is the usual times that give the flash or the restart, and these that do not."""
    lasts: int
    """Ticks from its first frame until the relays are at rest."""


class Episodes(Study[tuple[int, tuple[int, ...]], tuple[int, list[Suspicion]]]):
    """A job is a tape's number and its episodes' first frames. It gives a count of trials, and suspicions."""

    def __init__(self, circuit: Circuit, tapes: list[Tape], tolerance: Fraction) -> None:
        super().__init__(circuit, tapes, tolerance)
        self.tapes = tapes
        timed = self.timed = Timed(build_of(circuit), tolerance)
        self._trunk = timed.powered.fork()  # plays the tape with the usual times
        self._trial = timed.powered.fork()
        self._monitors = np.array(list(timed.monitors), np.int64)
        # A store waits by an inner node, which then needs a tally too.
        tables = timed.build.tables
        self._size = len(tables.conditions if timed.build.netlist.stores else tables.logic.armatures)
        self._phases = np.asarray(self._trial.phase)[: timed.build.logic.device_armatures]
        self._timers = np.array(timed.timers, np.int64)
        self._watched = np.concatenate((self._monitors, self._timers + loop.RESTARTS * self._size))
        # Unlike a `Generator`, a `RandomState` gives the same numbers in every release of numpy.
        slow = np.random.RandomState(0).randint(0, 2, (CORNERS, len(timed.times)))
        self._corners = [timed.least, timed.most, *np.where(slow, timed.most, timed.least)]
        self._followers: dict[frozenset[int], set[int]] = {}
        self._trials = 0

    def jobs(self) -> list[tuple[int, tuple[int, ...]]]:
        """An episode that starts just as an earlier one did is left out."""
        trunk, seen, jobs = self._trunk, set(), []
        for number, tape in enumerate(self.tapes):
            own = []
            for first, frames in self._episodes(tape):
                delays = sorted((armature, due - trunk.now) for armature, due in trunk.delays().items())
                moves = [(frame.tick - frames[0].tick, frame.words) for frame in frames]
                key = digest(bytes(trunk.phase[: self._size]), repr((delays, moves, trunk.levels())))
                if key not in seen:
                    own.append(first)
                seen.add(key)
            jobs += [(number, tuple(own[start : start + 8])) for start in range(0, len(own), 8)]
        return jobs

    def _episodes(self, tape: Tape) -> Iterator[tuple[int, tuple[Frame, ...]]]:
        """Each with the trunk in the state just before it."""
        self._trunk.copy_state(self.timed.powered)
        for first, frame in enumerate(tape.frames):
            self.budget.check()
            self._play(self.timed.build.waiting_ticks(frame.tick * FINE - self._trunk.now))
            if not frame.goes_on:
                last = first + 1
                while last < len(tape.frames) and tape.frames[last].goes_on:
                    last += 1
                yield first, tape.frames[first:last]
            self._play(frame.words)

    def _play(self, words: Iterable[int]) -> None:
        self.timed.give(self.timed.usual)
        self._trunk.play_unchecked(script(words))

    def do(self, job: tuple[int, tuple[int, ...]]) -> tuple[int, list[Suspicion]]:
        self._trials, suspicions = 0, list[Suspicion]()
        for first, frames in self._episodes(self.tapes[job[0]]):
            if first in job[1]:
                words, starts = packed(frames)
                # Each further step of a stroke waits for the relays that take no time.
                rows = [(FINE * f.tick + FINE // 4 * n, *starts[n : n + 2]) for n, f in enumerate(frames)]
                self._frames, self._words = np.array(rows, np.int64).ravel(), np.append(words, 0)
                suspicions += self._suspicions((first, first + len(frames)))
        return self._trials, suspicions

    def _end(self, times: Words) -> Ending:
        self.budget.check()
        self._trials += 1
        self.timed.give(times)
        tally, engine = np.empty(loop.TALLIES * self._size, np.int64), self._trial
        status = loop.trial(
            engine.tables, self._trunk.state, self._frames, self._monitors, engine.state, self._words, tally
        )
        running = engine.next_armature()
        if status == loop.RULE_BROKEN:
            raised = ((rule, node) for rule, node in engine.build.tables.rules if engine.phase[node] == UP)
            running = next(node for rule, node in raised if rule.strict or engine.round is None)
        return Ending(status, self._phases.tobytes(), tally, running, engine.now)

    def _restless(self, ending: Ending) -> set[int]:
        """A flasher's relays, and all that they work. Where these stand at the end means nothing."""
        if ending.running < 0:
            return set()
        logic = self.timed.build.logic
        running = frozenset(np.flatnonzero(ending.tally[: len(logic.armatures)] >= _FEW).tolist())
        if running not in self._followers:
            feeds = {n: logic.support((a.pick, a.drop)) for n, a in enumerate(logic.armatures)}
            found = set(running)
            while more := {n for n, own in feeds.items() if n not in found and not found.isdisjoint(own)}:
                found |= more
            self._followers[running] = found
        return self._followers[running]

    def _symptoms(self, usual: Ending, ending: Ending) -> list[Symptom]:
        """The worst first."""
        if ending.status == loop.RULE_BROKEN:
            return [("rule", ending.running)]
        if ending.status != loop.AT_REST:
            return [("short" if ending.status == loop.SHORTED else "buzz", 0)]
        if ending.running >= 0 and usual.running < 0:
            return [("restless", ending.running)]
        counts = ending.tally[self._watched] - usual.tally[self._watched]
        if ending.phases == usual.phases and not counts.any():
            return []
        unlike = np.frombuffer(ending.phases, np.uint8) != np.frombuffer(usual.phases, np.uint8)
        monitors = len(self._monitors)
        symptoms: list[Symptom] = [("state", node) for node in np.flatnonzero(unlike).tolist()]
        flashing = self._monitors[abs(counts[:monitors]) >= 2].tolist()
        symptoms += [("flash", node) for node in flashing if not self._between_aspects(node, ending)]
        symptoms += [("restart", node) for node in self._timers[counts[monitors:] != 0].tolist()]
        restless = self._restless(usual)
        return [symptom for symptom in symptoms if symptom[1] not in restless]

    def _between_aspects(self, node: int, ending: Ending) -> bool:
        """Whether the monitor has only dipped while its signal went to another aspect, as lamps must."""
        monitors, before = self.timed.monitors, self._trunk.phase
        own = (other for other, monitor in monitors.items() if monitor.name == monitors[node].name)
        changed = any(ending.tally[other] % 2 for other in own)
        return before[node] == UP and ending.tally[node] == 2 and changed

    def _suspicions(self, frames: tuple[int, int]) -> Iterator[Suspicion]:
        timed = self.timed
        usual = self._end(timed.usual)
        if usual.status != loop.AT_REST:
            return
        trials = [(times, self._end(times)) for times in self._corners[:2]]
        if not len(self._called(trials)):
            return
        trials += [(times, self._end(times)) for times in self._corners[2:]]
        called = self._called(trials)
        for number in called:
            for rest, own in ((timed.least, timed.most), (timed.most, timed.least)):
                times = rest.copy()
                times[number] = own[number]
                trials.append((times, self._end(times)))
        found = [self._symptoms(usual, ending) for _, ending in trials]
        # What differs in every trial is no race. It comes of relays taking any time at all, as when a
        # coil holds up through a contact's transit.
        told = {
            symptom
            for symptom in found[0]
            if symptom[0] in ("state", "restart") and all(symptom in own for own in found)
        }
        for (times, _), symptoms in zip(trials, found, strict=True):
            if fresh := [symptom for symptom in symptoms if symptom not in told]:
                yield self._suspicion(usual, times, fresh[0], frames)
                told.update(symptoms)

    def _called(self, trials: list[tuple[Words, Ending]]) -> Words:
        calls = np.bitwise_or.reduce([ending.tally[loop.CALLS * self._size :] for _, ending in trials])
        return self.timed.called(calls)

    def _suspicion(self, usual: Ending, times: Words, symptom: Symptom, frames: tuple[int, int]) -> Suspicion:
        timed = self.timed

        def only(numbers: list[int]) -> Words:
            some = timed.usual.copy()
            some[numbers] = times[numbers]
            return some

        def shows(some: Words) -> bool:
            return symptom in self._symptoms(usual, self._end(some))

        called = self._called([(times, self._end(times))]).tolist()
        needed = fewest(called, lambda numbers: numbers if shows(only(numbers)) else None)
        least = only(needed)
        ending = self._end(least)
        # A rival is a relay that would undo the difference if it were slower, or quicker, itself.
        rivals = []
        candidates = called if needed else []
        for number in candidates:
            for other in (timed.most[number], timed.least[number]) if timed.usual[number] else (QUICK,):
                some = least.copy()
                some[number] = other
                if number not in needed and not shows(some):
                    rivals.append(number)
        kind, node = symptom
        index = node + loop.RESTARTS * self._size if kind == "restart" else node
        return Suspicion(
            kind,
            node,
            frames,
            {timed.times[number]: int(times[number] // timed.scale[number]) for number in needed},
            tuple(dict.fromkeys(timed.times[number].device for number in (*needed, *rivals))),
            kind in ("flash", "restart") and bool(ending.tally[index] < usual.tally[index]),
            (max(usual.now, ending.now) - int(self._frames[0])) // FINE + 1,
        )
