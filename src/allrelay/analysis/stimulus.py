"""A run on tape: every outside change with its tick, so that the kernel can play it again by itself.

Trains are not on the tape, only the tracks that they shunt, and a lever moves one position a frame.
"""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from itertools import chain, takewhile
from typing import NamedTuple

import numpy as np

from allrelay.analysis.replaying import Failure, Player
from allrelay.budget import Budget
from allrelay.compiler.logic import Control
from allrelay.diagnostics import Misbehavior, Refused, StepFailed
from allrelay.kernel.layout import FLIP, FORCE, OP_BITS, POSITION_BITS, SET, STEP, UP, Words
from allrelay.netlist import Crank, Expect, Fail, Retime, Set, Step, Wait
from allrelay.plant.railway import Railway
from allrelay.scenario.runner import find_scenario, perform
from allrelay.scenario.traffic import Traffic
from allrelay.simulation.arguments import strings
from allrelay.simulation.assumptions import Assumptions
from allrelay.simulation.build import Build, Moves, script

WALKS = 20
_WALK = 40  # steps
_REST = Fraction(900)  # seconds that a walk waits for the relays, at most


class Frame(NamedTuple):
    tick: int
    words: tuple[int, ...]
    action: Set | Crank | None
    """None where a crank's second move follows its first."""
    by_train: bool
    goes_on: bool
    """It is a further step of the stroke in the frame before."""


class Tape(NamedTuple):
    name: str
    frames: tuple[Frame, ...]
    end: int
    steps: tuple[Step, ...]
    """What was recorded, with its trains, without its expectations, and with waits of fixed length."""
    starts: tuple[int, ...]
    """The tick at which each of those steps began."""
    whole: bool
    """It was not ended by a step that is itself a fault, or that breaks an assumption."""
    failing: Step | None
    """The step after the last, if the circuit misbehaved in it."""

    def between(self, build: Build, start: tuple[int, int], stop: tuple[int, int]) -> list[Step]:
        """As steps, from one moment to another. A moment is the number of frames played, and the tick."""
        steps, now = [], start[1]
        for frame in self.frames[start[0] : stop[0]]:
            steps += pause(build, frame.tick - now) + ([Step(frame.action)] if frame.action else [])
            now = frame.tick
        return steps + pause(build, stop[1] - now)


class Basis(NamedTuple):
    """What an analysis has played."""

    scenarios: tuple[str, ...]
    walks: int
    cut_short: tuple[str, ...]
    """Those played only up to a fault of their own, or to a step that breaks an assumption."""
    failures: tuple[Failure, ...]
    """Where the circuit misbehaves with no fault and with its usual times. Nothing after that was played."""
    assumptions: tuple[str, ...]


def pause(build: Build, ticks: int) -> list[Step]:
    return [Step(Wait(ticks * build.tick))] if ticks > 0 else []


class _Cut(Exception):
    """The next change would break an assumption, or the budget is over."""


class _Recorder(Railway):
    def __init__(self, build: Build) -> None:
        super().__init__(build)
        self.frames: list[Frame] = []
        self._controls = list(build.logic.controls.values())
        self._inputs = {control.armatures[0]: number for number, control in enumerate(self._controls)}
        self.assumptions = Assumptions(build)
        self._crank: Crank | None = None
        self._short_of = False  # the last stroke has further to go

    def set(self, moves: Moves) -> None:
        if self.trains:
            return super().set(moves)
        step = script(self.build.stepping(moves))
        self.play(step)
        while self.machine.dwell >= 0:
            self.wait(self.machine.dwell)
            self.play(step)
        return None

    def crank(self, switch: str, side: str) -> None:
        self._crank = Crank(switch, side)
        super().crank(switch, side)

    def play(self, words: Words, halting: bool = False) -> None:
        argument, op = divmod(int(words[0]), 1 << OP_BITS) if len(words) else (0, -1)
        if op == FORCE and self.phase[argument >> 2] == argument & 3:
            self.frames.append(Frame(self.now, (int(words[0]),), self._crank, False, self._crank is None))
            self._crank = None
        if op not in (FLIP, SET, STEP):
            return super().play(words, halting)
        if op == FLIP:
            asked = [(self._inputs[argument >> 2], int(argument & 3 != UP))]
        else:
            asked = [divmod(each, 1 << POSITION_BITS) for each in words[1:].tolist()]
        moves = list(self._first_steps(asked))
        if not moves:
            return super().play(words, halting)
        action = Set(tuple((control.name, control.positions[target]) for control, target in moves))
        taken = tuple(self.build.stepping(moves))
        self.frames.append(Frame(self.now, taken, action, op != STEP, self._short_of and op == STEP))
        try:
            super().play(words, halting)
        except Refused:
            self.frames[-1] = self.frames[-1]._replace(action=replace(action, refused=True))
            self._short_of = False
            raise
        if op == STEP:
            self._short_of = self.machine.dwell >= 0
        if not self.assumptions.hold(self):
            raise _Cut
        return None

    def _first_steps(self, asked: Iterable[tuple[int, int]]) -> Iterator[tuple[Control, int]]:
        for number, target in asked:
            control = self._controls[number]
            if (origin := self.stands(control)) != target:
                yield control, control.step(origin, target)


def record(build: Build, name: str, steps: Iterable[Step], budget: Budget) -> Tape:
    """The tape ends before a step that is a fault, breaks an assumption, goes wrong or takes too long."""

    def heed_budget() -> None:
        if budget.over:
            raise _Cut

    railway = _Recorder(build)
    railway.power_up()
    railway.each_round = heed_budget  # the kernel also pauses now and then in a long wait
    plain: list[Step] = []
    starts: list[int] = []
    frames, end, whole, failing = 0, 0, False, None
    for step in steps:
        if isinstance(step.action, Fail | Retime):
            break
        waits = isinstance(step.action, Expect | Wait)
        try:
            # Whether a scenario gets what it expects is for `allrelay test` to say.
            with suppress(StepFailed, Refused):
                perform(railway, Step(step.action))
        except _Cut:
            break
        except Misbehavior:
            whole = railway.assumptions.hold(railway)
            failing = Step(step.action) if whole else None
            break
        if not railway.assumptions.hold(railway):
            break
        for each in pause(build, railway.now - end) if waits else [Step(step.action)]:
            plain.append(each)
            starts.append(end)
        frames, end = len(railway.frames), railway.now
    else:
        whole = True
    return Tape(name, tuple(railway.frames[:frames]), end, tuple(plain), tuple(starts), whole, failing)


def _walk(build: Build, seed: int) -> list[Step]:
    """Beside scenarios it makes one move at a time, each from rest.

    Any circuit must decide somehow between moves that fall together. Its scenarios say where that matters.
    """
    railway = Railway(build)
    railway.power_up()
    traffic = Traffic(railway, seed, trains=False)
    with suppress(Misbehavior):
        while len(traffic.steps) < _WALK:
            traffic.run(60)
    steps = traffic.steps[:_WALK]
    if not build.netlist.scenarios:
        return steps
    longest = max((ticks for armature in build.logic.armatures for ticks in armature.delays), default=0)
    rest = pause(build, min(3 * longest, build.netlist.settings.ticks(_REST)))
    moves = (move for step in steps if isinstance(step.action, Set) for move in step.action.moves)
    return [one for move in moves for one in (Step(Set((move,))), *rest)]


def tapes_of(build: Build, names: Sequence[str], walks: int, budget: Budget) -> tuple[list[Tape], Basis]:
    """The scenarios of those names, or all, and then random walks. None if power-up goes wrong."""
    if walks < 0:
        raise ValueError(f"there cannot be {walks} walks")
    netlist, player, assumptions = build.netlist, Player(build), Assumptions(build)
    names = strings(names, "a scenario's name")
    chosen = list(dict.fromkeys(find_scenario(netlist, name) for name in names)) or netlist.scenarios
    if failure := player.failure((), "power-up", budget):
        return [], Basis((), 0, (), (failure,), assumptions.titles)
    assumptions.check(player.railway())
    runs = chain(
        ((scenario.name, scenario.steps) for scenario in chosen),
        ((f"random walk {seed}", _walk(build, seed)) for seed in range(1, walks + 1)),
    )
    tapes: list[Tape] = []
    failures: dict[tuple[object, ...], Failure | None] = {}
    for name, steps in takewhile(lambda _: not budget.over, runs):
        budget.progress(f"playing {name}")
        tape = record(build, name, steps, budget)
        if budget.over and not tape.whole:
            break
        tapes.append(tape)
        if tape.failing:
            steps = (*tape.steps, tape.failing)
            error = player.replay(steps, lenient=True).error
            if error and error.identity not in failures:
                failures[error.identity] = player.failure(steps, name, budget)
    played = tuple(tape.name for tape in tapes[: len(chosen)])
    cut_short = tuple(tape.name for tape in tapes if not tape.whole)
    found = tuple(filter(None, failures.values()))
    basis = Basis(played, len(tapes) - len(played), cut_short, found, assumptions.titles)
    return tapes or [record(build, "power-up", (), budget)], basis


def packed(frames: Sequence[Frame]) -> tuple[Words, Words]:
    """All the frames' words, and where those of each start, with their end as the last entry."""
    words = script(each for frame in frames for each in frame.words)
    return words, np.cumsum([0, *(len(frame.words) for frame in frames)], dtype=np.int64)
