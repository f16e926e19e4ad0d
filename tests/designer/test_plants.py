"""Designed plants load with no warning, pass their scenarios, carry random trains, and are proved safe."""

from dataclasses import replace

import pytest

import allrelay
from allrelay.importers import read_plan
from allrelay.language import write_netlist
from allrelay.netlist import Netlist, with_faults
from allrelay.scenario.runner import run
from allrelay.simulation.circuit import build_of
from tests.analysis.sidings import error_of
from tests.designer.plans import SHAPES, designed, railway
from tests.importers.test_real_plans import JMRI, TS2
from tests.outside import track_plans
from tests.plants.harness import shipped
from tests.trackplan.plans import crossovers, ladder, tangle

A_DAY = 12  # runs of two hours


def assert_works(plant):
    build = build_of(plant)
    assert build.netlist.warnings == ()
    outcomes = {scenario.name: run(build, scenario.steps) for scenario in build.netlist.scenarios}
    assert {
        name: str(one.error or one.warnings) for name, one in outcomes.items() if one.error or one.warnings
    } == {}
    assert plant.scenarios[0] == "a tour"
    assert {route.name for route in allrelay.routes(plant)} <= set(plant.scenarios)


def assert_carries_trains(plant):
    soak = allrelay.soak(plant, trains=True, runs=A_DAY, cores=1)
    assert soak.failure is None and soak.tally.through and not soak.untried


def assert_proved(plant):
    proof = allrelay.prove(plant, trains=True, timeout=600)
    assert [verdict.title for verdict in proof.verdicts if verdict.status != "proved"] == []
    assert sum(verdict.kind == "accident" for verdict in proof.verdicts) == 4


def assert_no_race_and_no_wrong_side_fault(plant):
    races, faults = allrelay.races(plant, cores=1), allrelay.faults(plant, cores=1)
    assert races.complete and races.trials and not races.found
    assert faults.complete and faults.on("right-side") and not faults.on("wrong-side")


def layout_of(plant):
    return write_netlist(Netlist(layout=replace(build_of(shipped(plant)).netlist.layout, ramps=())))


@pytest.mark.parametrize("shape", SHAPES)
def test_each_shape_passes_its_scenarios(shape, tmp_path):
    assert_works(designed(SHAPES[shape], tmp_path))


@pytest.mark.slow
@pytest.mark.parametrize("shape", SHAPES)
def test_each_shape_carries_trains_and_is_proved(shape, tmp_path):
    plant = designed(SHAPES[shape], tmp_path)
    assert_carries_trains(plant)
    assert_proved(plant)
    assert_no_race_and_no_wrong_side_fault(plant)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(1, 10))
def test_a_random_railway_works_and_is_proved(seed, tmp_path):
    plant = designed(railway(seed), tmp_path)
    assert_works(plant)
    assert_carries_trains(plant)
    assert_proved(plant)


@pytest.mark.slow
@pytest.mark.parametrize("options", [{}, {"masts": 0.3}, {"masts": 0.2, "tracks": 6}], ids=str)
def test_a_tangle_of_loops_works_or_is_refused_with_a_place(options, tmp_path):
    built = 0
    for seed in range(12):
        try:
            plant = designed(tangle(seed, **options), tmp_path)
        except allrelay.CircuitError as error:
            assert error.diagnostics[0].place.path == "<text>"
            continue
        assert_works(plant)
        if any(node.kind == "end" for node in build_of(plant).netlist.layout.nodes):
            assert allrelay.soak(plant, trains=True, runs=2, cores=1).failure is None
        built += 1
    assert built >= 9


@pytest.mark.slow
@pytest.mark.parametrize("name", ["pekin", "peru", "weldon", "danville", "gresham"])
def test_the_layout_of_a_shipped_plant_is_designed(name, tmp_path):
    plant = designed(layout_of(name), tmp_path)
    assert_works(plant)
    assert_carries_trains(plant)
    if name == "pekin":
        assert_proved(plant)
        assert_no_race_and_no_wrong_side_fault(plant)


@pytest.mark.slow
@pytest.mark.parametrize("name", JMRI + TS2)
def test_a_real_plan_is_designed(name, tmp_path):
    plant = designed(read_plan(track_plans() / name).text, tmp_path)
    assert_works(plant)
    assert_carries_trains(plant)
    if name == "ts2/drain.json":
        assert_proved(plant)
        assert_no_race_and_no_wrong_side_fault(plant)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("contact", "coil", "claim"),
    [
        ("MT", "2RHR", "no trains collide"),
        ("3T", "2RHR", "no trains collide"),
        ("1NWC", "2RRC", "no train is derailed"),
        ("2RAS", "2RAS", "switch 1W leaves N under approach locking"),
    ],
)
def test_a_proof_finds_a_locking_contact_that_is_taken_out(contact, coil, claim, tmp_path):
    build = build_of(designed(SHAPES["siding"], tmp_path))
    (step,) = build.fragments.steps(f"fault welded {contact} in {coil}")
    spoiled = allrelay.Circuit(with_faults(build.netlist, [step.action.fault]))
    (verdict,) = allrelay.prove(spoiled, trains=True, only=claim, timeout=300).verdicts
    assert verdict.status == "broken" and error_of(spoiled, verdict.script)


def size_of(text, folder):
    netlist = build_of(designed(text, folder)).netlist
    return sum(map(len, netlist.rung_leaves))


@pytest.mark.slow
def test_the_circuits_grow_with_the_plan_and_not_with_its_routes(tmp_path):
    assert len(allrelay.routes(designed(crossovers(10), tmp_path))) > 400
    assert size_of(crossovers(10), tmp_path) < 2 * size_of(crossovers(5), tmp_path)
    assert size_of(ladder(80), tmp_path) < 11 * size_of(ladder(8), tmp_path)
