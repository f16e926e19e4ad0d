"""Danville has the article's size, every route is tried, and its locking is needed."""

from collections import Counter

import pytest

from allrelay.netlist.routes import routes
from allrelay.scenario.runner import run
from tests.plants.harness import build, spoiled


@pytest.fixture(scope="module")
def netlist():
    return build("danville").netlist


def north_yards(names):
    """Cory's levers and signals start with a C."""
    return {name for name in names if not name.startswith("C")}


def test_five_levers_work_three_switches_and_two_crossovers_and_one_works_a_lock(netlist):
    machines = [device.name for device in netlist.devices if device.kind == "switch"]
    assert Counter(name.rstrip("ABW") for name in machines) == {"7": 1, "9": 1, "25": 1, "17": 2, "19": 2}
    levers = {device.name for device in netlist.devices if device.positions == ("N", "R")}
    assert levers == {"7", "9", "17", "19", "25", "21", "21HT"}
    assert {lock.control for lock in netlist.locks} == {"21HT"}


def test_twelve_levers_work_thirty_signals_and_cory_works_two_more(netlist):
    levers = north_yards(device.name for device in netlist.devices if device.positions == ("L", "C", "R"))
    homes = [mast.signal for mast in netlist.layout.masts if not mast.distant]
    assert (len(levers), len(north_yards(homes)), len(homes)) == (12, 30, 32)
    assert {signal.rstrip("LRAB") for signal in north_yards(homes)} == levers


def test_four_signals_have_a_call_on_arm_and_a_second_button(netlist):
    assert {mast.signal for mast in netlist.layout.masts if mast.restricting} == {"6R", "4L", "24R", "22L"}
    assert sum(device.kind == "button" for device in netlist.devices) == 12 + 4


def test_every_route_has_a_scenario_with_a_train_and_one_with_failures(netlist):
    names = [f"route {route.mast.signal} to {route.tracks[-1]}" for route in routes(netlist.layout)]
    tried = Counter(each.name.split(":")[0] for each in netlist.scenarios if each.name.startswith("route "))
    assert len(names) == 40
    assert tried == dict.fromkeys(names, 2)


@pytest.mark.parametrize(
    ("contact", "where", "scenario"),
    [
        ("18RRS", "9LR", "route 18R to 1MT: set"),
        ("20LRS", "17LR", "route 20L to 1MT: set"),
        ("22LRS", "21LR", "D4: the lock lever"),
        ("CX", "4LH", "4L and 18R"),
        ("10X", "18RH", "10L and 18R"),
        ("28X", "26RH", "28L and 26R"),
        ("EMRF", "22LBH", "D2: there is no call-on"),
        ("4RRS", "4LBH", "4L gives no call-on"),
        ("JX", "JR", "D5: the release waits"),
        ("18TE.N", "18RH", "D7: signal 18R"),
    ],
)
def test_a_locking_contact_that_is_taken_out_is_missed(netlist, contact, where, scenario):
    (steps,) = (each.steps for each in netlist.scenarios if each.name.startswith(scenario))
    assert run(build("danville"), steps).error is None
    assert run(spoiled("danville", contact, where), steps).error is not None
