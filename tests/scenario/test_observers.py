"""The run loop with its observers, its end and its budget, and the recorder."""

from contextlib import contextmanager, suppress

import pytest

import allrelay
from allrelay.budget import Budget, OutOfTime
from allrelay.netlist import Crank, Set
from allrelay.plant.railway import Railway
from allrelay.scenario.recorder import Recorder
from allrelay.scenario.runner import EndRun, run
from allrelay.simulation.circuit import build_of
from tests.plant.layouts import FORK, circuit, train

FLASHER = "battery B, N: 12V\ninput A\nrelay F: pickup 1ms, release 1ms\nB -- !F -- (F) -- N"


def prepared(text, *steps):
    build = build_of(circuit(text))
    return Railway(build), build.fragments.steps("\n".join(steps))


def test_an_observer_may_pass_over_an_error_and_end_the_run():
    railway, steps = prepared(FORK, "expect 1W.R", "wait 1s", "wait 1s")

    @contextmanager
    def observer(step):
        with suppress(allrelay.StepFailed):
            yield
        if railway.time:
            raise EndRun

    assert (run(railway, steps, observer).error, railway.time) == (None, 1)


@pytest.mark.parametrize("keeping", ["", " keeping !A"])
def test_a_budget_ends_a_run_in_the_middle_of_a_wait(keeping):
    railway, steps = prepared(FLASHER, f"wait 876000h{keeping}")
    budget = Budget()

    @contextmanager
    def interrupting(step):
        budget.interrupted = True
        yield

    with pytest.raises(OutOfTime):
        run(railway, steps, interrupting, budget=budget)
    assert railway.time > 0 and railway.each_round is None


def test_the_recorder_has_a_frame_for_each_position_of_a_stroke_each_shunt_and_each_half_of_a_crank():
    railway, steps = prepared(f"{FORK}lever L: positions A M Z", "set L Z", train("T", "WEST"), "crank 1W R")
    recorder = Recorder(railway)
    recorder.record_frames()
    assert run(railway, steps, recorder.during).error is None
    assert [done.step for done in recorder.done] == list(steps)
    assert [(frame.action, frame.by_train, frame.goes_on) for frame in recorder.frames] == [
        (Set((("L", "M"),)), False, False),
        (Set((("L", "Z"),)), False, True),
        (Set((("AT", "down"),)), True, False),
        (Crank("1W", "R"), False, False),
        (None, False, True),
    ]
