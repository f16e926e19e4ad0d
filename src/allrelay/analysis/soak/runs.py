"""Numbered runs of random operation. What happens in one depends on the seed and its number alone."""

from itertools import accumulate
from operator import add
from typing import NamedTuple

import numpy as np

from allrelay.analysis.replaying import Player
from allrelay.analysis.soak import operator as loop
from allrelay.analysis.stimulus import Tape
from allrelay.analysis.workers import Study
from allrelay.diagnostics import Misbehavior
from allrelay.files import digest
from allrelay.kernel.layout import OP_BITS, POSITION_BITS, SET, SHORT, WAIT, Words
from allrelay.netlist import AddTrain, Press, Set, Step, Wait
from allrelay.scenario.traffic import Traffic
from allrelay.simulation.assumptions import Assumptions
from allrelay.simulation.build import Build, script, word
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
    """Trains that passed a signal, if there is any, and left the layout."""
    dead_heats: int = 0

    def plus(self, other: "Tally") -> "Tally":
        return Tally(*map(add, self, other))


Outcome = tuple[Tally, tuple[Step, ...] | None]
"""With the steps of the last run, if it went wrong."""


class Runs(Study[range, Outcome]):
    """A job ends with the first of its runs that goes wrong. Every `every`th run has trains; none, for 0."""

    def __init__(self, build: Build, tapes: list[Tape], seed: int, every: int) -> None:
        super().__init__(build, tapes, seed, every)
        self._build, self._seed, self._every = build, seed, every
        self.threaded = not every
        assumptions = Assumptions(build)

        # The loop learns of a broken assumption as it does of a broken rule.
        checked = (
            build.checking(
                [*(rule for rule, _ in build.tables.rules), *(one.rule for one in assumptions.each)]
            )
            if assumptions.each
            else build
        )
        alarms = {id(rule): node for rule, node in checked.tables.rules}
        self._assumed = script(
            n
            for one in assumptions.each
            if id(one.rule) in alarms
            for n in (alarms[id(one.rule)], one.on_controls)
        )

        self._powered = engine = Engine(checked).power_up()
        engine.machine.heat_pauses = engine.machine.dead_heats = 0
        named = build.logic.support(one.holds for one in assumptions.each)
        self._controls = np.zeros((len(build.logic.controls), loop.CONTROL), np.int64)
        for row, control in zip(self._controls, build.logic.controls.values(), strict=True):
            row[loop.HOME] = control.positions.index(engine.view().position(control.name) or "")
            row[loop.WARY] = not named.isdisjoint(control.armatures)
        delays = {min(ticks, _LONGEST) for armature in build.logic.armatures for ticks in armature.delays}
        self._delays = script(sorted(delays - {0}))

        drills = [drill for tape in tapes if (drill := self._drill(tape))]
        starts = accumulate(map(len, drills), initial=len(drills) + 2)
        self._drills = script([len(drills), *starts, *(each for drill in drills for each in drill)])
        self._longest = max((len(frame.words) for tape in tapes for frame in tape.frames), default=0)

    def _drill(self, tape: Tape) -> list[int]:
        words, now = [], 0
        for frame in tape.frames:
            if isinstance(frame.action, Set):
                words += [word(WAIT, frame.tick - now)] * (frame.tick > now)
                words += word(SET, len(frame.words) - 1), *frame.words[1:]
                now = frame.tick
        return words + [word(WAIT, tape.end - now)] * (tape.end > now)

    def do(self, job: range) -> Outcome:
        total, room = Tally(), self._room()
        for number in job:
            with_trains = self._every and number % self._every == 0
            tally, steps = self._traffic(number) if with_trains else self._operation(number, room)
            total = total.plus(tally)
            if steps is not None and Player(self._build).replay(steps, lenient=True).error:
                return total, steps
        return total, None

    def steps(self, number: int) -> tuple[Step, ...]:
        """Of a run without trains. Those that a lock stopped halfway are not marked as refused."""
        self._operation(number, room := self._room())
        return self._logged(room)

    def _lot(self, number: int) -> int:
        return int.from_bytes(digest(f"{self._seed} {number}")[:8], "little", signed=True)

    def _room(self) -> tuple[Words, ...]:
        state, log = self._powered.state, np.empty(loop.STEPS * max(4, self._longest), np.int64)
        return state.copy(), state.copy(), self._controls.flatten(), np.zeros(loop.NOTES, np.int64), log

    def _operation(self, number: int, room: tuple[Words, ...]) -> Outcome:
        given = self._powered.tables, self._powered.state, self._drills, self._delays, self._assumed
        status = loop.operate(*given, *room, self._lot(number))
        changes, ticks, dead_heats = room[-2][: loop.LOGGED].tolist()
        tally = Tally(1, 0, changes, self._build.seconds(ticks), 0, 0, dead_heats)
        return tally, self._logged(room) if status >= SHORT else None

    def _logged(self, room: tuple[Words, ...]) -> tuple[Step, ...]:
        *_, notes, log = room
        words, steps = iter(log[: notes[loop.LOGGED]].tolist()), []
        controls = list(self._build.logic.controls.values())
        for argument, op in (divmod(each, 1 << OP_BITS) for each in words):
            if op == WAIT:
                steps += [Step(Wait(argument * self._build.tick))] * (argument > 0)
            else:
                moves = (divmod(next(words), 1 << POSITION_BITS) for _ in range(argument))
                steps.append(
                    Step(Set(tuple((controls[n].name, controls[n].positions[to]) for n, to in moves)))
                )
        return tuple(steps)

    def _traffic(self, number: int) -> Outcome:
        railway = Player(self._build).railway()
        traffic, failed, heats = Traffic(railway, self._lot(number)), False, railway.machine.dead_heats
        try:
            traffic.run(TRAFFIC)
        except Misbehavior:
            failed = True
        actions = [step.action for step in traffic.steps]
        changes = sum(isinstance(action, Set | Press) and not action.refused for action in actions)
        trains = sum(isinstance(action, AddTrain) for action in actions)
        heats = railway.machine.dead_heats - heats
        tally = Tally(1, 1, changes, railway.time, trains, railway.running.through, heats)
        return tally, tuple(traffic.steps) if failed else None
