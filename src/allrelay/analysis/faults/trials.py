"""Tries one fault against every tape, and writes out the steps that show a wrong-side failure."""

from bisect import bisect_right
from collections.abc import Iterator
from contextlib import suppress
from itertools import accumulate
from typing import Literal, NamedTuple

import numpy as np

from allrelay.analysis.faults import sweep as loop
from allrelay.analysis.faults.breakers import BREAKERS, Suspect, wired
from allrelay.analysis.faults.observables import observables
from allrelay.analysis.replaying import Player, same_failure, unchanged
from allrelay.analysis.shrinking import shrink
from allrelay.analysis.stimulus import Tape, packed, pause
from allrelay.analysis.workers import Study
from allrelay.budget import Budget, OutOfTime
from allrelay.diagnostics import Accident, CircuitError, RuleBroken
from allrelay.netlist import AddTrain, Contact, Expect, Fail, Fault, Not, Set, Step, Wait
from allrelay.simulation.build import Build, Words
from allrelay.simulation.circuit import Circuit, build_of
from allrelay.simulation.engine import Engine

Side = Literal["wrong-side", "right-side", "unseen", "untried"]


class Judgment(NamedTuple):
    side: Side
    effect: str = ""
    scenario: str = ""
    steps: tuple[Step, ...] = ()
    """For a wrong-side failure: from power-up, through the fault, to what it does."""


class Trials(Study[tuple[Suspect, ...], list[Judgment]]):
    """A job has as many faults as there are breakers, or fewer."""

    def __init__(self, circuit: Circuit, tapes: list[Tape], budget: Budget | None = None) -> None:
        super().__init__(circuit, tapes)
        self.budget = budget or Budget()
        self.build, tapes, self._monitors, self._watched = observables(build_of(circuit), tapes, self.budget)
        self.tapes = tapes
        self._words, starts = packed([frame for tape in tapes for frame in tape.frames])
        rows, number = [], 0
        for tape in tapes:
            for frame in tape.frames:
                rows.append((frame.tick, starts[number], starts[number + 1], frame.by_train))
                number += 1
            rows.append((tape.end, 0, 0, False))
        self._frames = np.array(rows, np.int64).ravel()
        self._first_rows = list(accumulate((len(tape.frames) + 1 for tape in tapes), initial=0))
        self._powered = Engine(self.build).power_up().fork()
        self._sound = np.tile(self._powered.state, 3)
        self._order = np.zeros(8 * len(self.build.logic.armatures) + 1, np.int64)

    def do(self, job: tuple[Suspect, ...]) -> list[Judgment]:
        shared = None
        with suppress(CircuitError):  # the breakers have taken a mesh past its limit
            shared = Build(wired(self.build.netlist, job), self.build.tables.reverse, self.build)
        verdicts = []
        for breaker, (fault, sites) in zip(BREAKERS, job, strict=False):
            powered = self._powered.fork()
            powered.set(self.build.moves({breaker: True}))
            try:
                self.budget.check()
                faulty = shared if shared and sites else self.build.with_faults([fault])
                verdicts.append(self._verdict(fault, faulty, powered.state))
            except CircuitError as error:
                verdicts.append(Judgment("untried", error.diagnostics[0].message))
            except OutOfTime:
                break
        return verdicts

    def _moment(self, row: int, tick: int) -> tuple[Tape, tuple[int, int]]:
        number = bisect_right(self._first_rows, row) - 1
        return self.tapes[number], (row - self._first_rows[number], tick)

    def _verdict(self, fault: Fault, faulty: Build, powered: Words) -> Judgment:
        blank = Engine(faulty).fork()
        out = np.zeros(loop.STRAYS + 2 * loop.MOST_STRAYS + 1, np.int64)
        states, cursor = np.tile(blank.state, 2), np.zeros(loop.CURSOR, np.int64)
        while not loop.sweep(
            self._powered.tables, blank.tables, powered, blank.state, self._frames, self._sound,
            states, self._words, self._watched, self._order, out, cursor,
        ):  # fmt: skip
            self.budget.check()
        what, node, struck_row, struck_tick, row, now = out[: loop.EXCUSED].tolist()
        if what == loop.NOTHING:
            return Judgment("unseen")
        tape, struck = self._moment(struck_row, struck_tick)
        seen = struck[0] + row - struck_row, now
        player = Player(self.build)
        if what >= loop.MOVED:
            steps = [*tape.between(self.build, (0, 0), struck), Step(Fail(fault))]
            return self._wrong(player, what, node, tape, steps + tape.between(self.build, struck, seen))
        strays = out[loop.STRAYS + 1 :][: 2 * out[loop.STRAYS]].reshape(-1, 2).tolist()
        return next(self._accidents(player, fault, strays), None) or Judgment(
            "right-side", self._right(what, node, tape, seen[0]), tape.name
        )

    def _right(self, what: int, node: int, tape: Tape, frames: int) -> str:
        if what in (loop.SHORTED, loop.BUZZES):
            return "a battery is shorted" if what == loop.SHORTED else "relays buzz"
        if node < 0:
            state = "locked" if what == loop.LOCKED else "free"
            return f"{_moved(tape.frames[frames - 1].action)} is {state}"
        name = self._monitors[node].name if node in self._monitors else self.build.names[node]
        return f"{name} is more restrictive" if what == loop.RESTRICTED else f"{name} differs"

    def _wrong(self, player: Player, what: int, node: int, tape: Tape, steps: list[Step]) -> Judgment:
        """The steps end where it shows. What the sound circuit does there is added as an expectation."""
        if what == loop.UNLOCKED:
            effect = f"{_moved(steps[-1].action)} is free where the sound circuit locks it"
        elif what == loop.MOVED:
            switch, side = self.build.netlist.undotted(self.build.names[node])
            effect = f"switch {switch} leaves {side} where the sound circuit holds it"
            steps.append(Step(Expect(Contact(switch, side))))
        elif what == loop.PERMITTED:
            monitor = self._monitors[node]
            if monitor.name in self.build.aspects:
                shown, due = (
                    player.railway(own).view().aspect(monitor.name) for own in (steps, unchanged(steps))
                )
                effect = f"signal {monitor.name} shows {shown} where the sound circuit shows {due}"
            else:
                effect = f"ramp {monitor.name} lets a train pass where the sound circuit halts it"
            steps.append(Step(Expect(Not(monitor.condition))))
        else:
            error = player.replay(steps).error
            rule = f'the rule "{error.names[0]}"' if isinstance(error, RuleBroken) else "a rule"
            effect = f"{rule} is broken"
        return Judgment("wrong-side", effect, tape.name, tuple(steps))

    def _accidents(self, player: Player, fault: Fault, strays: list[list[int]]) -> Iterator[Judgment]:
        """Where a switch lay otherwise and no signal was withheld, the trains themselves must be run."""
        tried = set()
        for row, tick in strays:
            tape, _ = self._moment(row, tick)
            if tape.name in tried:
                continue
            tried.add(tape.name)
            steps, error = player.replay(self._with_trains(tape, tick, fault), lenient=True)
            placed = isinstance(steps[-1].action, AddTrain)
            if isinstance(error, Accident) and not placed:
                yield Judgment("wrong-side", error.what, tape.name, tuple(steps))

    def _with_trains(self, tape: Tape, tick: int, fault: Fault) -> list[Step]:
        spans = list(zip(tape.steps, tape.starts, (*tape.starts[1:], tape.end), strict=True))
        number = next(
            (n for n, (_, start, end) in enumerate(spans) if end > tick or start == tick), len(spans)
        )
        before, after = list(tape.steps[:number]), list(tape.steps[number:])
        if after and isinstance(after[0].action, Wait):
            _, start, end = spans[number]
            before += pause(self.build, tick - start)
            after = pause(self.build, end - tick) + after[1:]
        return [*before, Step(Fail(fault)), *after]

    def shortened(self, verdict: Judgment, budget: Budget) -> Judgment:
        """With fewer steps, which go wrong in the same way with the fault, and not at all without it."""
        if not verdict.steps or budget.over:
            return verdict
        player = Player(self.build)
        wanted = player.replay(verdict.steps).error

        def shows(steps: list[Step]) -> list[Step] | None:
            taken, error = player.replay(steps)
            alike = same_failure(error, wanted)
            return taken if alike and not player.replay(unchanged(taken)).error else None

        return verdict._replace(steps=tuple(shrink(list(verdict.steps), shows, budget)))


def _moved(action: object) -> str:
    return " with ".join(name for name, _ in action.moves) if isinstance(action, Set) else "a control"
