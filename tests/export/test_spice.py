"""ngspice finds the same currents in the exported network."""

import re
from random import Random

import pytest

import allrelay
from allrelay.export import to_spice
from allrelay.export.names import identifiers
from allrelay.scenario.runner import perform
from allrelay.simulation.circuit import build_of
from allrelay.simulation.simulation import engine_of
from benchmarks.spice import difference, walk
from tests.export import awkward
from tests.export.bench import THOROUGH, call
from tests.outside import ROOT, program
from tests.plants.harness import PLANTS, build
from tests.reference.generate import random_case, text

SEEDS = 1500 if THOROUGH else 60


def ngspice(folder, deck):
    """Amperes, by the identifier of each load in lower case."""
    (folder / "deck.cir").write_text(deck, "ascii")
    log = (
        call(folder, "ngspice", "-n", "-b", "-o", "deck.log", "deck.cir") + (folder / "deck.log").read_text()
    )
    assert not re.search("(?i)error", log), log
    return {
        name: float(amps) for name, amps in re.findall(r"^i\(v_(\w+)\)(?:\[0\])? = (\S+)$", log, re.MULTILINE)
    }


def agree(folder, simulation, title="circuit"):
    """Gives how many loads carry current."""
    deck, netlist = to_spice(simulation, title), engine_of(simulation).build.netlist
    names = identifiers(netlist.by_name)
    expected = {names[load.device].lower(): simulation.current(load.device) for load in netlist.loads()}
    assert ngspice(folder, deck) == pytest.approx(
        expected, rel=1e-6, abs=1e-7 if netlist.capacitors else 1e-8
    ), deck
    return sum(map(bool, expected.values()))


def played(plant, steps):
    """The plant after each step."""
    for step in steps:
        perform(engine_of(plant), step)
        yield plant


@pytest.mark.parametrize(
    "case", ["marginal", "mesh", "pekin-switch", "polarity", "route-network", "supplies"]
)
def test_the_conformance_networks_agree_after_each_scenario(case, tmp_path):
    circuit, fed = allrelay.load(ROOT / "tests/conformance/pass" / f"{case}.relay"), 0
    for scenario in circuit.scenarios:
        plant = allrelay.Plant(circuit)
        plant.run(scenario)
        fed += agree(tmp_path, plant)
    assert fed


@pytest.mark.slow
def test_generated_circuits_agree_with_their_faults(tmp_path):
    fed = faulty = rectified = 0
    for seed in range(SEEDS):
        circuit = allrelay.loads(
            text(*random_case(seed, 6, 8, trouble=False, rules=False, locks=False, checks=False))
        )
        try:
            *_, plant = played(allrelay.Plant(circuit), build_of(circuit).netlist.scenarios[0].steps)
        except allrelay.Misbehavior:
            continue
        fed += agree(tmp_path, plant)
        faulty += bool(engine_of(plant).faults)
        rectified += "\nX" in to_spice(plant)
    assert fed > 80 and faulty > 10 and rectified > 10


@pytest.mark.slow
def test_tangles_of_rectifiers_agree(tmp_path):
    fed = 0
    for seed in range(SEEDS):
        rng = Random(seed)
        points = ["B", "C", "N", "B2", "N2", *[f"@w{n}" for n in range(5)] * 2]
        parts = [*(f"(L{n})" for n in range(6)), *[">|", "|<"] * 3]
        lines = [
            "battery B, C, N: 24V",
            "battery B2, N2: 110V",
            *(f"lamp L{n}: {3**n * 8} ohm" for n in range(6)),
        ]
        lines += [f"{rng.choice(points)} -- {part} -- {rng.choice(points[5:])}" for part in parts]
        try:
            fed += agree(tmp_path, allrelay.Simulation(allrelay.loads("\n".join(lines))))
        except allrelay.ShortCircuit:
            continue
    assert fed > 80


@pytest.mark.parametrize("plant", PLANTS if THOROUGH else PLANTS[:2])
def test_the_plants_agree_at_power_up(plant, tmp_path):
    assert agree(tmp_path, allrelay.Simulation(allrelay.Circuit(build(plant).netlist))) > 10


def test_any_name_and_title_gives_a_deck_with_no_clash(tmp_path):
    simulation = allrelay.Simulation(allrelay.loads(awkward.TEXT))
    simulation.set("tick", True)
    assert agree(tmp_path, simulation, "\n".join(awkward.TITLES)) == len(awkward.NAMES) + 1


def test_loops_of_contacts_and_of_batteries_are_solved(tmp_path):
    source = """battery B, C, N: 24V
        battery B, N: 24V
        battery B2, N: 24V
        input A: start up
        B -- A -- B2
        B -- [A | A | @tap -- A] -- (X) -- C
        @tap -- (Y) -- @nowhere
        @afloat -- (Z) -- @adrift"""
    assert agree(tmp_path, allrelay.Simulation(allrelay.loads(source))) == 1


def test_a_circuit_with_nothing_in_it_is_a_deck_too(tmp_path):
    assert ngspice(tmp_path, to_spice(allrelay.Simulation(allrelay.loads("")))) == {}


def test_a_short_is_refused_with_its_path():
    simulation = allrelay.Simulation(allrelay.loads("battery B, N: 12V\ninput A\nB -- A -- N"))
    with pytest.raises(allrelay.ShortCircuit):
        simulation.set("A", True)
    with pytest.raises(allrelay.ShortCircuit, match="A"):
        to_spice(simulation)


def test_the_benchmarks_two_sides_solve_the_same_states(tmp_path):
    program("ngspice")
    assert 0 < difference(tmp_path, walk(40)) < 1e-6


def test_a_circuit_has_no_state_to_export():
    with pytest.raises(TypeError, match="expected a Simulation"):
        to_spice(allrelay.loads(""))
