"""A run on tape: every outside change with its tick, so that the kernel can play it again by itself."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from fractions import Fraction
from itertools import chain, takewhile
from typing import NamedTuple

import numpy as np

from allrelay.analysis.replaying import Failure, Player
from allrelay.budget import Budget, OutOfTime
from allrelay.diagnostics import Misbehavior, Refused, StepFailed
from allrelay.netlist import Expect, Fail, Retime, Scenario, Set, Step, Wait
from allrelay.plant.railway import Railway
from allrelay.scenario.recorder import Frame, Recorder
from allrelay.scenario.runner import EndRun, find_scenario, run
from allrelay.scenario.traffic import Traffic
from allrelay.simulation.arguments import strings
from allrelay.simulation.assumptions import Assumptions
from allrelay.simulation.build import Build, Words, script

WALKS = 20
_WALK = 40  # steps
_REST = Fraction(900)  # seconds that a walk waits for the relays, at most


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
            steps += pause(build, frame.tick - now)
            if frame.action:
                steps.append(Step(frame.action))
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


def record(build: Build, name: str, steps: Iterable[Step], budget: Budget) -> Tape:
    """The tape ends before a step that is a fault, breaks an assumption, goes wrong or takes too long."""
    railway, assumptions = Railway(build), Assumptions(build)
    railway.power_up()
    recorder, given = Recorder(railway), [Step(step.action) for step in steps]
    taken = frames = 0  # up to the last step that went through

    def check_assumptions() -> None:
        if not assumptions.hold(railway):
            raise EndRun

    @contextmanager
    def during(step: Step) -> Iterator[None]:
        nonlocal taken, frames
        # Whether a scenario gets what it expects is for `allrelay test` to say.
        with recorder.during(step), suppress(StepFailed, Refused):
            yield
        check_assumptions()
        taken, frames = len(recorder.done), len(recorder.frames)

    recorder.record_frames(check_assumptions)
    sound, failing = takewhile(lambda step: not isinstance(step.action, Fail | Retime), given), None
    with suppress(OutOfTime):
        if run(railway, sound, during, budget=budget).error and assumptions.hold(railway):
            failing = given[taken]
    plain, starts, end = [], [], 0
    for step, start, end in recorder.done[:taken]:
        for each in pause(build, end - start) if isinstance(step.action, Expect | Wait) else [step]:
            plain.append(each)
            starts.append(start)
    whole = failing is not None or taken == len(given)
    return Tape(name, tuple(recorder.frames[:frames]), end, tuple(plain), tuple(starts), whole, failing)


def _walk(build: Build, seed: int) -> list[Step]:
    """Random moves. If the circuit has scenarios, each move is made alone, with the relays at rest.

    Moves that fall together race in any circuit. The scenarios then say which of those races matter.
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


def chosen_scenarios(build: Build, names: Sequence[str]) -> tuple[Scenario, ...]:
    """Those of these names, or all if there are no names."""
    found = (find_scenario(build.netlist, name) for name in strings(names, "a scenario's name"))
    return tuple(dict.fromkeys(found)) or build.netlist.scenarios


def tapes_of(
    build: Build, names: Sequence[str], walks: int, budget: Budget, seed: int = 0
) -> tuple[list[Tape], Basis]:
    """The scenarios of those names, or all, and then random walks. None if power-up goes wrong."""
    if walks < 0:
        raise ValueError(f"there cannot be {walks} walks")
    player, assumptions, chosen = Player(build), Assumptions(build), chosen_scenarios(build, names)
    if failure := player.failure((), "power-up", budget):
        return [], Basis((), 0, (), (failure,), assumptions.titles)
    assumptions.check(player.railway())
    runs = chain(
        ((scenario.name, scenario.steps) for scenario in chosen),
        ((f"random walk {n}", _walk(build, (seed << 32) + n)) for n in range(1, walks + 1)),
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
