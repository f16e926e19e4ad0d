"""Weldon has its article's counts, a scenario for every route, and no locking that goes untested."""

from collections import Counter

import pytest

from allrelay.netlist import AddTrain, Contact, Load, Set
from allrelay.netlist.routes import routes
from allrelay.netlist.wiring import leaves
from allrelay.scenario.runner import run
from tests.plants.harness import build, without


@pytest.fixture(scope="module")
def netlist():
    return build("weldon").netlist


def levers(netlist, positions):
    return {d.name for d in netlist.devices if d.kind == "lever" and d.positions == tuple(positions)}


def test_28_switch_levers_and_21_signal_levers_fit_a_frame_of_64(netlist):
    switch_levers, signal_levers = levers(netlist, "NBDR"), levers(netlist, "NBR")
    assert (len(switch_levers), len(signal_levers)) == (28, 21)
    assert sum(device.kind == "lever" for device in netlist.devices) == 49
    assert all(1 <= int(name) <= 64 for name in switch_levers | signal_levers)


def test_each_machine_has_its_own_lever_and_six_of_them_work_three_slips(netlist):
    machines = {device.name for device in netlist.devices if device.kind == "switch"}
    assert machines == {f"{lever}W" for lever in levers(netlist, "NBDR")}
    kinds = Counter(node.kind for node in netlist.layout.nodes)
    assert (kinds["slip"], kinds["turnout"]) == (3, 22)


def test_no_signal_control_has_a_band_of_a_switch_lever(netlist):
    for lever in levers(netlist, "NBR"):
        rungs = [netlist.rungs[n] for n in netlist.connections.rungs_in(Load(f"{lever}H"))]
        checked = {e.device for rung in rungs for e in leaves(rung.elements) if isinstance(e, Contact)}
        assert any(name.endswith("WP") for name in checked)
        assert checked.isdisjoint(levers(netlist, "NBDR"))


def test_each_of_the_96_routes_has_a_scenario_that_lines_it_for_a_train(netlist):
    worked = [route for route in routes(netlist.layout) if route.needs]
    run_over = []
    for scenario in (s for s in netlist.scenarios if s.name.startswith("route ")):
        actions = [step.action for step in scenario.steps]
        thrown = {f"{name}W" for a in actions if isinstance(a, Set) for name, to in a.moves if to == "R"}
        (signal,) = (action.at for action in actions if isinstance(action, AddTrain))
        run_over += [
            route.nodes
            for route in worked
            if route.mast.signal == signal
            and all((side.device in thrown) == (side.part == "R") for side in route.needs)
        ]
    assert len(worked) == 96
    assert sorted(run_over) == sorted(route.nodes for route in worked)


def test_eight_routes_that_do_not_conflict_stand_together():
    plant = build("weldon")
    signals = ("36", "37", "38", "39", "31", "32", "33", "34")
    moves = "".join(f"set {lever} R\nexpect {lever}H\n" for lever in signals)
    assert run(plant, plant.fragments.steps(moves)).error is None


@pytest.mark.slow
@pytest.mark.parametrize(
    ("contact", "where"),
    [
        ("49TP", "49LR"),  # detector locking
        ("49LR", "51L"),  # the far end of a crossover
        ("48NS", "48LR"),  # route locking
        ("45NS", "48NS"),  # route locking, handed on to the next section
        ("38AR", "38AS"),  # approach locking
        ("37TE.CHECK", "37AS"),  # the cooling half of the cycle
        ("38TE.CHECK", "38H"),  # a cold element before the signal clears
        ("M2NS", "4H"),  # an opposing train on its way to the middle track
        ("M2SS", "37H"),  # Restricting against an opposing train
        ("45WP.N", "37H"),  # switch correspondence
        ("NJR", "37H"),  # the plug in its normal jack
        ("49T", "49W"),  # the motor's own check of the track
    ],
)
def test_taking_out_a_locking_contact_is_caught(contact, where):
    assert without("weldon", contact, where) is not None
