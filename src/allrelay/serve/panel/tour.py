"""The tour: the moves of the file's first scenario, and then those that put the plant to rest."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction

from allrelay.analysis.advice.moves import Move, Pause, Plan
from allrelay.analysis.advice.search import PATIENCE, Trials
from allrelay.budget import Budget, OutOfTime
from allrelay.netlist import Drive, Expect, Or, Press, Repair, Scenario, Set, Step, TrainIs, Wait
from allrelay.plant.railway import Railway
from allrelay.scenario.runner import run
from allrelay.serve.panel.agenda import in_pieces
from allrelay.simulation.build import Build
from allrelay.simulation.engine import Engine

_MOST_STEPS = 60  # of the scenario
_WORK = 3.0  # seconds; a longer tour ends where it has got to
_TO_LEAVE = Fraction(1800)  # seconds for a train to leave or stop


def tour_of(build: Build) -> list[Step]:
    """Each step has been tried, and the tour ends before one that fails."""
    steps: list[Step] = []
    if not build.netlist.scenarios:
        return steps
    budget, start = Budget(_WORK), run(build, ())
    if start.error:
        return steps
    railway = start.railway
    homes = [Move(control, name, railway.stands(control)) for name, control in build.logic.controls.items()]
    with suppress(OutOfTime):
        for step in _moves(build.netlist.scenarios[0]):
            if run(railway, [step], budget=budget).error:
                railway = run(build, steps, budget=budget).railway
                break
            steps.append(step)
        for step in _tidying(railway, homes):
            if run(railway, [step], budget=budget).error:
                break
            steps.append(step)
    return steps if any(not isinstance(step.action, Wait) for step in steps) else []


def _moves(scenario: Scenario) -> Iterator[Step]:
    """One control at a time, and nothing that is there only to be checked."""
    for step in scenario.steps[:_MOST_STEPS]:
        match step.action:
            case Set(refused=True) | Press(refused=True):
                pass
            case Set(moves):
                yield from (Step(Set((move,))) for move in moves)
            case Expect(_, seconds):
                yield from [Step(Wait(seconds))] if seconds else []
            case Wait(seconds) if not seconds:
                pass
            case action:
                yield from in_pieces(Step(action))


def _tidying(railway: Railway, homes: list[Move]) -> Iterator[Step]:
    """Each step must be done before the next is taken."""
    for name in list(railway.trains):
        if name in railway.trains and railway.trains[name].started:
            yield Step(Wait(_TO_LEAVE, Or((TrainIs(name, "gone"), TrainIs(name, "stopped")))))
        if name in railway.trains:
            yield Step(Drive(name, "remove"))
    if railway.faults:
        yield Step(Repair(None))
    while plan := next(filter(None, (_way_home(railway, home) for home in homes)), None):
        yield from (item.step for item in plan)
    if not _is_at_rest(railway):
        trials = Trials(railway)
        if trials.reaches([PATIENCE], _is_at_rest):
            yield from (
                item.step for item in trials.shortened([PATIENCE], _is_at_rest) if isinstance(item, Pause)
            )


def _is_at_rest(engine: Engine) -> bool:
    return not any(node in engine.build.names for node in engine.delays())


def _way_home(railway: Railway, home: Move) -> list[Move | Pause]:
    """It may have to wait for a release, before it starts or at a position on its way."""
    control = home.control
    if (origin := railway.stands(control)) == home.target:
        return []
    assert home.target is not None
    trials, onward = Trials(railway), replace(home, target=control.step(origin, home.target))

    def is_home(engine: Engine) -> bool:
        return engine.stands(control) == home.target

    plans: list[Plan] = [[PATIENCE, home], [onward, PATIENCE, home]]
    for plan in plans:
        if trials.reaches(plan, is_home):
            return [item for item in trials.shortened(plan, is_home) if isinstance(item, Move | Pause)]
    return []
