"""Numbered runs of random operation. What happens in one depends on the seed and its number alone."""

from contextlib import suppress
from functools import partial
from itertools import accumulate
from operator import add
from typing import NamedTuple

import numpy as np

from allrelay.analysis.replaying import Player
from allrelay.analysis.soak import operator as loop
from allrelay.analysis.soak.lockups import Lockups, Probes
from allrelay.analysis.stimulus import Tape
from allrelay.analysis.workers import Study
from allrelay.budget import OutOfTime
from allrelay.diagnostics import Misbehavior
from allrelay.files import digest
from allrelay.netlist import AddTrain, Press, Set, Step
from allrelay.plant.entries import entries
from allrelay.plant.track import Track
from allrelay.scenario.traffic import Traffic
from allrelay.simulation.assumptions import Assumptions
from allrelay.simulation.build import Build, Words, script
from allrelay.simulation.engine import Engine

TRAFFIC = 2 * 3600  # seconds in a run with trains
_LONGEST = 1 << 48  # ticks of a delay that the operator takes as they are


class Tally(NamedTuple):
    runs: int = 0
    with_trains: int = 0
    changes: int = 0
    """Steps that moved a control, but for the tracks that trains shunted."""
    seconds: float = 0.0
    trains: int = 0
    through: int = 0
    """Trains that passed a signal, if there is any, and came to an end, a bumper or that signal again."""
    dead_heats: int = 0
    emptied: int = 0
    """Runs with trains after which the plant was emptied, and tried for staying locked."""

    def plus(self, other: "Tally") -> "Tally":
        return Tally(*map(add, self, other))


Result = tuple[Tally, tuple[Step, ...] | None]
"""With the steps of the last run, if it went wrong or left the plant locked."""


class _Room(NamedTuple):
    """The arrays that the compiled loop writes. Each job has its own, so threads can share the rest."""

    state: Words
    spare: Words
    controls: Words
    notes: Words
    log: Words


def model_player(build: Build, backing: bool) -> Player:
    """One that replays and shrinks only what the model of trains allows."""
    return Player(build, partial(entries(build, Track(build.netlist.layout)).allow, backing=backing))


class Runs(Study[range, Result]):
    """A job ends with the first of its runs that goes wrong. Every `every`th run has trains; none, for 0.

    Only with `probes` is a plant that stays locked looked for.
    """

    def __init__(
        self,
        build: Build,
        tapes: list[Tape],
        seed: int,
        every: int,
        backing: bool = False,
        probes: Probes | None = None,
    ) -> None:
        super().__init__(build, tapes, seed, every, backing, probes)
        self._build, self._seed, self._every = build, seed, every
        self._backing, self._probes = backing, probes or {}
        self._lockups = Lockups(build, tapes) if probes else None
        self.threaded = not every
        assumptions = Assumptions(build)

        # The loop learns of a broken assumption as it does of a broken rule.
        rules = [*(rule for rule, _ in build.tables.rules), *(one.rule for one in assumptions.each)]
        checked = build.checking(rules) if assumptions.each else build
        alarms = {id(rule): node for rule, node in checked.tables.rules}
        rows = [(alarms[id(one.rule)], one.on_controls) for one in assumptions.each if id(one.rule) in alarms]
        self._assumed = np.array(rows, np.int64).ravel()

        self._powered = engine = Engine(checked).power_up().fork()
        named = build.logic.support(one.holds for one in assumptions.each)
        self._controls = np.zeros((len(build.logic.controls), loop.CONTROL), np.int64)
        for row, control in zip(self._controls, build.logic.controls.values(), strict=True):
            row[loop.HOME] = engine.stands(control)
            row[loop.WARY] = not named.isdisjoint(control.armatures)
        delays = {min(ticks, _LONGEST) for armature in build.logic.armatures for ticks in armature.delays}
        self._delays = script(sorted(delays - {0}))

        drills = [drill for tape in tapes if (drill := self._drill(tape))]
        starts = accumulate(map(len, drills), initial=len(drills) + 2)
        self._drills = script([len(drills), *starts, *(each for drill in drills for each in drill)])
        self._longest = max((len(frame.words) for tape in tapes for frame in tape.frames), default=0)

    def _drill(self, tape: Tape) -> list[int]:
        build, words, now = self._build, [], 0
        for frame in tape.frames:
            if isinstance(frame.action, Set):
                if frame.tick > now:
                    words += build.waiting_ticks(frame.tick - now)
                words += build.moving(build.moves(dict(frame.action.moves)))
                now = frame.tick
        return words + build.waiting_ticks(tape.end - now) if tape.end > now else words

    def do(self, job: range) -> Result:
        total, room = Tally(), self._room()
        with suppress(OutOfTime):
            for number in job:
                self.budget.check()
                with_trains = self._every and number % self._every == 0
                tally, steps = self._traffic(number) if with_trains else self._operation(number, room)
                total = total.plus(tally)
                if steps is not None and self._fails_again(steps, tally):
                    return total, steps
        return total, None

    def _fails_again(self, steps: tuple[Step, ...], tally: Tally) -> bool:
        """With the assumptions checked after each step."""
        player = model_player(self._build, self._backing) if tally.with_trains else Player(self._build)
        taken, error = player.replay(steps, lenient=True)
        if not error and tally.emptied and self._lockups:
            return bool(self._lockups.left_by(taken, self._probes, self.budget)[0])
        return error is not None

    def steps(self, number: int) -> tuple[Step, ...]:
        """Of a run without trains. Those that a lock stopped halfway are not marked as refused."""
        self._operation(number, room := self._room())
        return self._logged(room)

    def _seed_of(self, number: int) -> int:
        return int.from_bytes(digest(f"{self._seed} {number}")[:8], "little", signed=True)

    def _room(self) -> _Room:
        state, log = self._powered.state, np.empty(loop.STEPS * max(4, self._longest), np.int64)
        return _Room(
            state.copy(), state.copy(), self._controls.flatten(), np.zeros(loop.NOTES, np.int64), log
        )

    def _operation(self, number: int, room: _Room) -> Result:
        given = self._powered.tables, self._powered.state, self._drills, self._delays, self._assumed
        failed = loop.operate(*given, *room, self._seed_of(number))
        changes, ticks, dead_heats = room.notes[: loop.LOGGED].tolist()
        tally = Tally(runs=1, changes=changes, seconds=self._build.seconds(ticks), dead_heats=dead_heats)
        return tally, self._logged(room) if failed else None

    def _logged(self, room: _Room) -> tuple[Step, ...]:
        return tuple(self._build.steps_in(room.log[: room.notes[loop.LOGGED]].tolist()))

    def _traffic(self, number: int) -> Result:
        railway = Player(self._build).railway()
        traffic = Traffic(railway, self._seed_of(number), backing=self._backing)
        heats, ending, locked = railway.dead_heat_count, list[Step](), None
        railway.each_round = self.budget.check
        try:
            traffic.run(TRAFFIC)
            if self._lockups:
                locked = self._lockups.locked(railway, ending, self._probes, self.budget)
            steps = tuple(traffic.steps) if locked else None
        except Misbehavior:
            steps = (*traffic.steps, *ending)
        actions = [step.action for step in traffic.steps]
        changes = sum(isinstance(action, Set | Press) and not action.refused for action in actions)
        trains = sum(isinstance(action, AddTrain) for action in actions)
        heats, emptied = railway.dead_heat_count - heats, int(locked is not None)
        return Tally(1, 1, changes, railway.time, trains, railway.running.through, heats, emptied), steps
