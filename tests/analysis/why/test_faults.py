"""Where a single fault holds at Stop a signal that the sound plant clears, `why` leads to that fault."""

import os
from contextlib import suppress
from fractions import Fraction
from itertools import islice, product
from random import Random

import pytest

import allrelay
from allrelay.analysis.faults.catalog import KINDS, catalog
from allrelay.analysis.why import History, explain
from allrelay.diagnostics import Misbehavior
from allrelay.language import write_fault
from allrelay.netlist import AddTrain, Crank, Drive, Fail, Load, Press, Set, Step, Wait
from allrelay.plant.railway import Railway
from allrelay.scenario.runner import perform, run
from allrelay.simulation.build import Build
from allrelay.simulation.circuit import build_of

pytestmark = pytest.mark.slow

PLANTS = ["pekin", "peru", "danville", "gresham", "weldon"]
_SETTLED = Step(Wait(Fraction(10)))


def clearings(build, scenarios):
    """By signal: steps that clear it, from the scenario that throws most switches. They expect nothing."""
    found, switches = {}, [device.name for device in build.netlist.devices if device.kind == "switch"]
    for scenario in scenarios:
        railway, steps = Railway(build), []
        railway.power_up()
        with suppress(Misbehavior):
            for step in scenario.steps:
                began, action = railway.now, step.action
                if isinstance(action, Fail) or len(steps) > 12:
                    break
                perform(railway, step)
                if isinstance(action, Set | Press | Crank | AddTrain | Drive):
                    steps.append(Step(action))
                elif railway.now > began:
                    steps.append(Step(Wait((railway.now - began) * build.tick)))
                view = railway.view()
                merit = sum(view.up(f"{name}.R") for name in switches), -len(steps)
                for signal, proceed in build.proceeds.items():
                    better = signal not in found or merit > found[signal][0]
                    if better and view.holds(proceed) and clears(build, [*steps, _SETTLED, _SETTLED], signal):
                        found[signal] = merit, [*steps, _SETTLED]
    return {signal: steps for signal, (_, steps) in found.items()}


def clears(build, steps, signal):
    """None if the run is stopped, as by a short or by a lock, since it then has an error to tell."""
    error, railway = run(build, steps)
    return None if error else railway.holds(build.proceeds[signal])


def sweep(build, scripts, faults):
    """Yields each fault and signal that it holds at Stop, and whether the short answer reaches the fault.

    Each fault comes once before the route is lined, and once after the signal has cleared.
    """
    for fault in faults:
        faulty = build.with_faults([fault])
        with pytest.MonkeyPatch.context() as patch:  # one compilation serves all the signals
            patch.setattr(Build, "with_faults", lambda self, faults, faulty=faulty: faulty)
            for (signal, script), early in product(scripts.items(), (True, False)):
                steps = [Step(Fail(fault)), *script] if early else [*script, Step(Fail(fault)), _SETTLED]
                if clears(build, steps, signal) is False:
                    answer = explain(History.replay(build, steps), signal, signal=True)
                    told = (line.text for one in answer.reasons for line in one.lines if line.kind == "fault")
                    yield write_fault(fault), signal, any(f"`{write_fault(fault)}`" in text for text in told)


def single_faults(build):
    """One of each set that leaves the same circuit behind."""
    return list(
        {one.effect: one.fault for one in catalog(build.netlist, set(KINDS) - {"crossed"})[::-1]}.values()
    )


def picked_for(build, signal, script):
    """The devices that the script picks, and that the signal depends on through others that it moves."""
    logic, before, after = build.logic, run(build, []).railway.view(), run(build, script).railway.view()
    literals, found = [logic.terms.holds(build.proceeds[signal])], set()
    while literals:
        feeding = {logic.armatures[number] for number in logic.support(literals)} - found
        moved = {one for one in feeding if before.up(one.name) != after.up(one.name)}
        found |= moved
        literals = [one.pick for one in moved]
    return {one.device for one in found if after.up(one.name)}


def test_each_part_that_holds_a_route_over_two_reversed_switches_is_reached():
    build = build_of(allrelay.load("example:pekin"))
    script = [Step(Set((("4", "R"), ("6", "R")))), _SETTLED, Step(Set((("5", "L"),))), _SETTLED]
    parts = {"4W", "4C", "4WP", "4WZ", "4RWC", "4LS", "4LR", "4LP", "6AW", "2NWC", "1RGRR", "1RTESP"}
    faults = [one for one in single_faults(build) if one.other is None]
    faults = [one for one in faults if getattr(one.target, "device", "") in parts]
    results = list(sweep(build, {"5LA": script}, faults))
    assert ("obstructed 4W.R", "5LA", True) in results
    assert len(results) >= 8
    assert [result for result in results if not result[2]] == []


def test_a_fault_that_made_a_switch_miss_its_throw_is_reached_by_a_rival_path():
    """Once lever 1 is over, switch 8 is locked, and the route over 6 normal is as near to closing."""
    build = build_of(allrelay.load("example:pekin"))
    steps = build.fragments.steps("fault open 1RTESP in 8L\nset 4 R, 6 R, 8 R\nwait 8s\nset 1 R\nwait 10s")
    assert clears(build, steps[1:], "1RA") and not clears(build, steps, "1RA")
    told = str(explain(History.replay(build, steps), "1RA", signal=True))
    assert "It is starved by the open contact 6NWC" in told
    assert "Another path is open at 8RWC, which leads to a fault" in told
    assert "The fault `open 1RTESP in 8L` is in its wiring" in told

    uncalled = build.fragments.steps("fault open 1RTESP in 8L\nset 4 R, 6 R\nwait 8s")
    assert "Another path is open" not in str(explain(History.replay(build, uncalled), "1RA", signal=True))


@pytest.mark.parametrize("plant", PLANTS)
def test_every_fault_that_holds_a_signal_at_stop_is_reached(plant):
    """All the faults take hours, so without ALLRELAY_FUZZ it ends at the first few that hold a signal."""
    build = build_of(allrelay.load(f"example:{plant}"))
    faults = single_faults(build)
    if "ALLRELAY_FUZZ" in os.environ:
        scripts = clearings(build, build.netlist.scenarios)
        assert scripts.keys() == build.proceeds.keys()
        results = list(sweep(build, scripts, faults))
    else:
        at_rest = run(build, []).railway.view()
        routes = [one for one in build.netlist.scenarios if one.name.startswith("route")]
        signal, script = next(
            (signal, script)
            for route in routes[len(routes) // 2 :]
            for signal, script in clearings(build, [route]).items()
            if not at_rest.holds(build.proceeds[signal])
        )
        picked = picked_for(build, signal, script)
        faults = [one for one in faults if isinstance(one.target, Load) and one.target.device in picked]
        Random(0).shuffle(faults)
        results = list(islice(sweep(build, {signal: script}, faults), 6))
    assert len(results) >= 6
    assert [result for result in results if not result[2]] == []
