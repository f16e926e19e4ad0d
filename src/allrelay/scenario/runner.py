"""Performs steps on a railway. `run` is the one loop that every kind of run goes through."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import replace
from typing import NamedTuple

from allrelay.budget import Budget
from allrelay.diagnostics import (
    NOWHERE,
    Diagnostic,
    Misbehavior,
    Refused,
    StepFailed,
    UnknownName,
    listing,
    suggestion,
)
from allrelay.language import title_key, unquoted, write_condition, write_quantity
from allrelay.netlist import (
    AddTrain,
    Condition,
    Crank,
    Drive,
    Expect,
    Fail,
    Netlist,
    Not,
    Press,
    Repair,
    Retime,
    Scenario,
    Set,
    Step,
    Wait,
)
from allrelay.plant.railway import Railway
from allrelay.simulation.arguments import bare, string
from allrelay.simulation.build import Build
from allrelay.simulation.stops import false_terms, when
from allrelay.simulation.watching import PAUSE_ROUND

Observer = Callable[[Step], AbstractContextManager[object]]
"""Gives a context for each step to run in. That may pass over the step's error, or raise `EndRun`."""


class EndRun(Exception):
    """An observer or a watch has seen enough. The run ends at once, with no error."""


class Outcome(NamedTuple):
    error: Misbehavior | None
    railway: Railway
    """As the run left it."""

    @property
    def warnings(self) -> list[Diagnostic]:
        return self.railway.heat_warnings()


def find_scenario(netlist: Netlist, name: str | None) -> Scenario:
    """By its name, or by the start of just one name. None gives the first, or else a bare power-up."""
    if name is None:
        return netlist.scenarios[0] if netlist.scenarios else Scenario("power-up", ())
    key, names = title_key(bare(name)), [scenario.name for scenario in netlist.scenarios]
    found = [scenario for scenario in netlist.scenarios if title_key(scenario.name).startswith(key)]
    exact = [
        scenario
        for scenario in found
        if key in (title_key(scenario.name), title_key(scenario.name).split(":")[0])
    ]
    if len(exact or found) == 1:
        return (exact or found)[0]
    if found:
        titles = listing((f'"{scenario.name}"' for scenario in exact or found), most=6)
        raise UnknownName(f'"{name}" is the start of several scenarios: {titles}')
    others = f"; there are {listing(map(repr, names), most=6)}" if names else "; the circuit has none"
    raise UnknownName(f'there is no scenario "{name}"{suggestion(name, names, others)}')


def scenarios_with(netlist: Netlist, keyword: str) -> list[Scenario]:
    """Those whose name holds the keyword."""
    key = title_key(string(keyword, "a keyword"))
    return [scenario for scenario in netlist.scenarios if key in title_key(scenario.name)]


def run(
    start: Build | Railway,
    steps: Iterable[Step],
    observer: Observer = nullcontext,
    *,
    until: int | None = None,
    budget: Budget | None = None,
) -> Outcome:
    """Power up, unless the railway has power already, and perform the steps. Raises `OutOfTime`.

    No step begins after the tick `until`. If the steps end before it, the run waits for it.
    """
    railway = start if isinstance(start, Railway) else Railway(start)
    try:
        # The kernel also pauses now and then in a long wait, so that heeds the budget too.
        with railway.calling_each_round(budget.check) if budget else nullcontext():
            if not railway.settlings:
                railway.power_up()
            for step in steps:
                if until is not None and railway.now > until:
                    break
                if budget:
                    budget.check()
                with observer(step):
                    perform(railway, step)
            if until is not None and railway.now < until:
                railway.wait(until - railway.now)
    except Misbehavior as error:
        return Outcome(error, railway)
    except EndRun:
        pass
    return Outcome(None, railway)


def perform(railway: Railway, step: Step) -> None:
    """Raises a `Misbehavior`, which names the step."""
    try:
        if step.keeping is None:
            _act(railway, step)
        else:
            with _keeping(railway, step, step.keeping):
                _act(railway, step)
    except Misbehavior as error:
        said, error.step = error.diagnostic, step
        here = step.place.in_own_file
        if here is not NOWHERE and here not in (said.place, *(place for place, _ in said.notes)):
            if isinstance(error, Refused):
                said = replace(said, place=here, notes=((said.place, "the lock is here"),))
            else:
                said = replace(said, notes=(*said.notes, (here, "during this step")))
            error.diagnostic, error.args = said, (said, *error.args[1:])
        raise


def step_failed(railway: Railway, step: Step, what: str, condition: Condition | None = None) -> StepFailed:
    why = "" if condition is None else f": {false_terms(railway.view(), condition)}"
    diagnostic = Diagnostic("error", f"{what} {when(railway.time)}{why}", step.place)
    return StepFailed(diagnostic, railway.time, what=what + why)


@contextmanager
def _keeping(railway: Railway, step: Step, kept: Condition) -> Iterator[None]:
    def check() -> None:
        if not railway.holds(kept):
            where = "" if railway.round is None else f" in round {railway.round}"
            raise step_failed(railway, step, f"{unquoted(write_condition(kept, 3))} is not kept{where}", kept)

    check()
    watch = railway.watch_on(kept, PAUSE_ROUND)
    with railway.calling_each_round(check), railway.watching(watch):
        yield


def _act(railway: Railway, step: Step) -> None:
    ticks = railway.base.netlist.settings.ticks
    match action := step.action:
        case Set() | Press():
            try:
                _operate(railway, action)
            except Refused:
                if not action.refused:
                    raise
            else:
                if action.refused:
                    raise step_failed(railway, step, "no lock refused this move")
        case Wait(seconds, until):
            if not railway.wait(ticks(seconds), until) and until is not None:
                raise step_failed(
                    railway, step, f"still waiting after {write_quantity(seconds, 'time')},", until
                )
        case Expect(condition, seconds):
            if not railway.holds(condition) or (seconds and railway.wait(ticks(seconds), Not(condition))):
                raise step_failed(railway, step, "expectation failed", condition)
        case Fail(fault):
            railway.fail(fault)
        case Retime():
            railway.fail(action)
        case Repair(mended):
            railway.repair(mended)
        case Crank(switch, side):
            railway.crank(switch, side)
        case AddTrain() | Drive():
            try:
                if isinstance(action, AddTrain):
                    railway.add_train(action)
                else:
                    railway.drive(action)
            except ValueError as error:
                raise step_failed(railway, step, str(error)) from None


def _operate(railway: Railway, action: Set | Press) -> None:
    base = railway.base
    if isinstance(action, Set):
        railway.set(base.moves(dict(action.moves)))
        return
    buttons = [base.logic.controls[name] for name in action.buttons]
    railway.set([(button, 1) for button in buttons])
    held = action.seconds
    railway.wait(
        max(button.dwell for button in buttons) if held is None else base.netlist.settings.ticks(held)
    )
    railway.set([(button, 0) for button in buttons])
