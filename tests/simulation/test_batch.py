"""`Batch`: each plant does just what a `Simulation` does, on any number of threads."""

import copy
import pickle
from random import Random

import numpy as np
import pytest

import allrelay
from tests.reference.generate import random_case, text
from tests.simulation.circuits import FLASHER, JUNCTION, loaded, state


def random_items(circuit, chance, count, names=None):
    controls = [pair for pair in circuit.controls.items() if names is None or pair[0] in names]
    choices = [(name, position) for name, positions in controls for position in positions]
    return [chance.choice(choices + [0.0005, 0.3, 4.0] * 2) for _ in range(count)]


def alone(circuit, *scripts):
    sim = allrelay.Simulation(circuit)
    try:
        for script in scripts:
            sim.play(script)
    except allrelay.Misbehavior as error:
        return state(sim), str(error)
    return state(sim), "None"


def together(batch):
    return [(state(batch.simulation(n)), str(batch.errors.get(n))) for n in range(len(batch))]


@pytest.mark.parametrize("seed", range(40))
def test_generated_circuits_run_as_they_do_alone(seed):
    circuit, chance = allrelay.loads(text(random_case(f"batch {seed}")[0], [])), Random(seed)
    try:
        batch = allrelay.Batch(circuit, 6)
    except allrelay.Misbehavior as error:
        with pytest.raises(type(error)):
            allrelay.Simulation(circuit)
        return
    turns = [[circuit.script(random_items(circuit, chance, 8)) for _ in range(6)] for _ in range(2)]
    for scripts in turns:
        batch.play(scripts)
    assert together(batch) == [alone(circuit, *scripts) for scripts in zip(*turns, strict=True)]


def test_results_do_not_depend_on_the_number_of_threads():
    circuit, chance = loaded(JUNCTION), Random(1)
    names = ("4", "4TR", "EAST", "NORTH", "RESET")
    scripts = [circuit.script(random_items(circuit, chance, 300, names)) for _ in range(60)]
    expected = [alone(circuit, script) for script in scripts]
    for threads in (1, 2, 7):
        batch = allrelay.Batch(circuit, 60, threads=threads)
        batch.play(scripts)
        assert together(batch) == expected


def test_a_plant_that_stops_leaves_the_others_running():
    circuit = loaded(JUNCTION)
    batch = allrelay.Batch(circuit, 5, threads=1)
    keys = ["SHORTING", "EAST", "BUZZING", "WRONG", "NORTH"]
    batch.play([circuit.script([1, (key, True), ("4", "R")]) for key in keys])
    batch.play(circuit.script([3]))
    kinds = {plant: type(error) for plant, error in batch.errors.items()}
    assert kinds == {0: allrelay.ShortCircuit, 2: allrelay.Buzz, 3: allrelay.RuleBroken}
    assert batch.time.tolist() == [1, 4, 1, 1, 4]
    assert (batch["4RWC"].dtype, batch["4RWC"].tolist()) == (np.bool_, [False, True, False, False, True])


@pytest.mark.parametrize("condition", ["4wz.r", "5LA.Stop & !EAST", "EAST -> SLOW", "22S >= 35mA", "5.L..C"])
def test_any_condition_is_read_for_all_plants(condition):
    circuit = loaded(JUNCTION)
    batch = allrelay.Batch(circuit, 3)
    batch.play([circuit.script(items) for items in ([("4", "R")], [("EAST", True)], [("5", "R")])])
    assert batch[condition].tolist() == [batch.simulation(n)[condition] for n in range(3)]
    assert len(set(batch[condition])) == 2


def test_a_script_longer_than_one_call_of_the_kernel_is_played_to_its_end():
    batch = allrelay.Batch(loaded(FLASHER), 2)
    batch.play([loaded(FLASHER).script([seconds]) for seconds in (1_500_000.5, 2)])
    assert (batch.time.tolist(), batch["F"].tolist()) == ([1_500_000.5, 2], [True, False])


def test_wrong_scripts_and_names_are_refused_and_change_nothing():
    batch, script = allrelay.Batch(loaded(JUNCTION), 2), loaded(JUNCTION).script([1])
    with pytest.raises(ValueError, match="2 plants"):
        batch.play([script])
    with pytest.raises(ValueError, match="another circuit"):
        batch.play([script, loaded(FLASHER).script([1])])
    with pytest.raises(KeyError, match="4RWC"):
        batch["4RWX"]
    assert batch.time.tolist() == [0, 0]


def test_an_empty_batch_plays():
    batch = allrelay.Batch(loaded(JUNCTION), 0)
    batch.play([])
    assert (batch["4TR"].shape, batch.errors) == ((0,), {})


@pytest.mark.parametrize("copied", [copy.copy, copy.deepcopy, lambda one: pickle.loads(pickle.dumps(one))])
def test_a_copy_of_a_played_batch_has_plants_of_its_own(copied):
    circuit = loaded(JUNCTION)
    batch = allrelay.Batch(circuit, 2)
    batch.play([circuit.script([("4", "R"), 1]), circuit.script([("SHORTING", True)])])
    other = copied(batch)
    assert {n: str(error) for n, error in other.errors.items()} == {1: str(batch.errors[1])}
    other.play(circuit.script([2]))
    assert (other["4RWC"].tolist(), other.time.tolist()) == ([True, False], [3, 0])
    other.play(circuit.script([("WRONG", True)]))
    assert (batch["4RWC"].tolist(), batch.time.tolist(), list(batch.errors)) == ([False, False], [1, 0], [1])
