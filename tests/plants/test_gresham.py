"""Gresham has the article's size, its wiring follows its route table, and its locking is needed."""

from collections import Counter
from itertools import combinations

import pytest

from allrelay.netlist import AddTrain, Contact, Wait
from allrelay.netlist.routes import routes
from allrelay.plant.railway import Railway
from allrelay.scenario.runner import perform, run
from benchmarks.gresham_day import day
from tests.plants.harness import GRESHAM, build, gresham_script, spoiled


@pytest.fixture(scope="module")
def netlist():
    return build("gresham").netlist


@pytest.fixture(scope="module")
def table():
    return gresham_script()["read_table"]()


def machines(netlist, kind):
    """How many nodes of that kind each switch machine works."""
    nodes = (node for node in netlist.layout.nodes if node.kind == kind)
    return Counter(node.ways[0].needs[0].device for node in nodes if node.ways[0].needs)


def test_it_has_the_articles_switches_crossovers_frogs_and_derails(netlist):
    turnouts, derails = machines(netlist, "turnout"), machines(netlist, "derail")
    assert Counter(turnouts.values()) == {1: 13, 2: 9}
    assert len(machines(netlist, "crossing")) == 3
    assert derails.total() == 14
    assert derails.keys() & turnouts.keys() == {"27W", "94W"}
    individual_keys = {device.name for device in netlist.devices if device.positions == ("N", "C", "R")}
    assert individual_keys == {machine[:-1] for machine in turnouts}


def test_it_has_22_dwarf_and_19_high_signals(netlist):
    assert len(netlist.layout.masts) == 41
    assert Counter("Clear" in signal.proceeding for signal in netlist.signals) == {False: 22, True: 19}


def test_its_keys_offer_32_track_circuit_routes_and_117_call_ons_and_a_train_runs_each(netlist):
    keys = [device for device in netlist.devices if device.positions[:1] == ("OFF",)]
    assert len(keys) == 39
    assert Counter(name[0] == "C" for key in keys for name in key.positions[1:]) == {False: 32, True: 117}
    assert sum(scenario.name.startswith("route ") for scenario in netlist.scenarios) == 32 + 117


def test_it_has_25_sequence_switches_of_12_positions(netlist):
    assert [len(device.positions) for device in netlist.devices if device.kind == "rotor"] == [12] * 25


def test_the_wired_files_are_what_the_script_writes(table):
    shipped = {path.name: path.read_text(encoding="utf-8") for path in (GRESHAM / "wired").iterdir()}
    assert shipped == gresham_script()["files"](table)


def test_every_route_of_the_table_is_a_route_of_the_layout(netlist, table):
    paths = {(path.mast.signal, path.tracks): path for path in routes(netlist.layout)}
    signals_at = {(mast.node, mast.signal) for mast in netlist.layout.masts}
    for route in table.routes:
        path = paths[route.signal, tuple(route.tracks)]
        lies = {Contact(f"{switch}W", side) for switch, side in route.lies}
        assert lies >= set(path.needs), route.name
        assert lies - set(path.needs) <= {Contact(f"{derail}W", "N") for derail in table.derails}, route.name
        assert path.nodes[-1] == route.exit or (path.nodes[-1], route.exit) in signals_at, route.name
        assert len({notch.rotor for notch in route.notches}) == len(route.notches), route.name


def test_only_notches_that_conflict_share_a_sequence_switch(table):
    for one, other in combinations(table.notches, 2):
        assert one.rotor != other.rotor or other.track in (one.track, *one.fouling)


@pytest.mark.parametrize(
    ("contact", "where", "scenario"),
    [
        ("!33S.1", "@65S-intact", "G4: of conflicting keys"),
        ("!15S.1", "17RL", "G9: an individual key does nothing"),
        ("4AS", "@15S-released", "G8: a route that is taken"),
        ("!15S.1", "@19S-released", "G8: with the key pulled"),
        ("15TP", "@15S-released", "a shunt that is lost"),
        ("23T", "@4-high", "G2"),
        ("25RWC", "@17S-lined", "tour"),
        ("!23S.1", "@42-free", "G4: two routes cannot"),
    ],
)
def test_a_scenario_notices_when_a_locking_contact_is_taken_out(netlist, contact, where, scenario):
    steps = next(each.steps for each in netlist.scenarios if each.name.startswith(scenario))
    assert run(build("gresham"), steps).error is None
    assert run(spoiled("gresham", contact, where), steps).error is not None


@pytest.mark.slow
def test_the_benchmarks_190_trains_all_get_through_in_24_hours_and_some_run_together():
    railway, steps = Railway(build("gresham")), build("gresham").fragments.steps(day())
    railway.power_up()
    most = 0
    for step in steps:
        perform(railway, step)
        most = max(most, len(railway.trains))
    assert sum(isinstance(step.action, AddTrain) for step in steps) == railway.running.through == 190
    assert sum(step.action.seconds for step in steps if isinstance(step.action, Wait)) == 24 * 3600
    assert most >= 2
