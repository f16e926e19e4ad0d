"""A circuit as it stands at a chosen time of a run."""

from collections.abc import Iterable
from fractions import Fraction
from typing import NamedTuple

from allrelay.diagnostics import Misbehavior
from allrelay.kernel.layout import LOG
from allrelay.netlist import Step
from allrelay.plant.railway import Railway
from allrelay.scenario.runner import perform
from allrelay.simulation.build import Build
from allrelay.simulation.state_view import StateView
from allrelay.simulation.watching import STATES, Change, Watch


class Moment(NamedTuple):
    view: StateView
    time: float
    error: Misbehavior | None
    """What stopped the run by then. The view is then of the round in which it stopped."""


class _Later(Exception):
    """Ends a step that has passed the time."""


def moment(build: Build, steps: Iterable[Step], seconds: Fraction | None = None) -> Moment:
    """Once all that happens by that time is done, or else after the last step."""
    railway = Railway(build)
    last = None if seconds is None else seconds // build.tick
    time = float("inf") if last is None else build.seconds(last)
    phases: list[int] = []

    def follow(changes: list[Change]) -> None:
        # One step may take the clock past the time, so the state is kept apart from the railway's.
        for change in changes:
            if change.time > time:
                raise _Later
            if (node := build.nodes[change.name]) < len(phases):
                phases[node] = STATES.index(change.state)

    error, running = None, build
    try:
        railway.power_up()
        phases += railway.phase[: build.logic.device_armatures]
        with railway.watching(Watch(None, LOG, follow)):
            for step in steps:
                if railway.time > time:
                    break
                running = railway.build
                perform(railway, step)
            if last is not None and railway.now < last:
                railway.wait(last - railway.now)
    except _Later:
        pass
    except Misbehavior as stopped:
        error = stopped
    if railway.time > time:
        return Moment(StateView(running, phases), time, None)
    return Moment(railway.view(), railway.time, error)
