"""The steps of a scenario, and what each says when it fails."""

import pytest

import allrelay
from allrelay.scenario.runner import find_scenario, run
from allrelay.simulation.circuit import build_of
from tests.plant.layouts import LINE, circuit, plant, train

BENCH = f"""{LINE}
input P
button PB: dwell 2s
lever K
lock K unless P
timer T: 10s
relay M: 930 ohm
B -- P -- (T) -- N
B -- [P | !P] -- (BLINK) -- N
B -- P -- (M) -- C
condition READY: P & T

steps heat(time)
  set P up
  wait {{time}}
end

scenario "warm"
  do heat(10s)
  expect READY
end
scenario "W1: warm enough"
  do heat(9s)
  expect READY
end
scenario "W12: warmer"
  expect !P
end
"""
A = train("A", "WEST")


@pytest.mark.parametrize(
    ("steps", "time"),
    [
        ("wait 0s; wait 1us", 0.001),
        ("press PB; expect !PB", 2),
        ("press PB, P for 11s; expect !T", 11),
        ("set P up; wait until READY within 10s", 10),
        ("wait until !P within 1h", 0),
        ("set P up; expect !T for 9999ms", 9.999),
        ("set P up; expect M = 12.9mA & M = 13mA & M >= 12.9mA & M < 13mA", 0),
        ("do heat(3s) keeping !T", 3),
        ("set K R refused; expect K.N", 0),
        (f"{A}; wait until A.stopped within 1h", 10),
        (f"set S1K GO; {A}; wait until A.CT & !A.BT within 1h", 17),
        (f"{A}; wait 0s; wait 0s; expect A.moving & A.AT & !A.gone", 0),
    ],
)
def test_a_step_takes_just_its_time(steps, time):
    assert plant(BENCH, steps).time == time


@pytest.mark.parametrize(
    ("steps", "said"),
    [
        ("set P up; expect READY", "expectation failed at 0 s: T is false"),
        ("set P up; expect !T for 1min", "expectation failed at 10 s: !T is false"),
        ("set P up; expect !T for 10s", "expectation failed at 10 s"),
        ("set P up; expect M = 12mA", "(it is 12.9032 mA)"),
        ("expect S1.Clear", "S1.Clear (it shows Stop) is false"),
        ("wait until T within 5s", "still waiting after 5s, at 5 s: T is false"),
        ("set P up keeping BLINK", "BLINK is not kept in round"),
        ("do heat(1min) keeping !T", "at 10 s: !T is false"),
        ("wait 1s keeping P", "P is not kept at 0 s"),
        ("set P up; set K R refused", "no lock refused this move at 0 s"),
        (f"{A}; wait 1min keeping A.moving", "A.moving is not kept at 10 s"),
        (f"{A}; expect A.moving for 1min", "expectation failed at 10 s"),
        (f"{A}; {A}", "train A is on the layout already"),
        (f"{A}; remove A; go A", "train A has gone"),
    ],
)
def test_a_step_that_fails_says_when_and_why(steps, said):
    with pytest.raises(allrelay.StepFailed) as caught:
        plant(BENCH, steps)
    assert said in caught.value.diagnostic.message


def test_a_refusal_that_is_not_expected_points_at_the_step_and_then_at_the_lock():
    with pytest.raises(allrelay.Refused, match=r"(?s)set K R.*the lock is here.*lock K unless P"):
        plant(BENCH, "set K R")


@pytest.mark.parametrize(
    ("asked", "found"),
    [(None, "warm"), ("WARM", "warm"), ("w1", "W1: warm enough"), ("W12: w", "W12: warmer")],
)
def test_a_scenario_is_found_by_its_name_its_number_or_its_start(asked, found):
    assert find_scenario(build_of(circuit(BENCH)).netlist, asked).name == found


@pytest.mark.parametrize(("asked", "said"), [("w", "several scenarios"), ("worm", "did you mean")])
def test_a_scenario_that_is_not_found_gets_the_choices(asked, said):
    with pytest.raises(allrelay.UnknownName, match=said):
        find_scenario(build_of(circuit(BENCH)).netlist, asked)


def test_each_run_starts_from_power_up_and_hands_back_its_error():
    build = build_of(circuit(BENCH))
    outcomes = [run(build, scenario.steps) for scenario in build.netlist.scenarios]
    assert [(type(outcome.error), outcome.railway.time) for outcome in outcomes] == [
        (type(None), 10), (allrelay.StepFailed, 9), (type(None), 0),
    ]  # fmt: skip
