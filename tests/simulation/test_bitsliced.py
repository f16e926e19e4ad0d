"""Plants of a batch that share a script are played 64 to a word, and end just as they would alone."""

from random import Random

import pytest

import allrelay
from allrelay.simulation import batch, bitsliced
from allrelay.simulation.circuit import build_of
from tests.nxsys import records
from tests.outside import nxsys
from tests.reference.generate import random_case, text
from tests.simulation.circuits import FLASHER, loaded
from tests.simulation.test_batch import random_items


@pytest.fixture
def kept(monkeypatch):
    """Sends even a small batch into lanes. Gives the number of plants that each stretch kept there."""
    counts, play = [], bitsliced.Bitsliced.play

    def counting(self, worker, rows, chosen, script):
        stretch = play(self, worker, rows, chosen, script)
        counts.append(len(chosen) - len(stretch.dropped))
        return stretch

    monkeypatch.setattr(bitsliced.Bitsliced, "play", counting)
    monkeypatch.setattr(batch, "_FEWEST", 2)
    monkeypatch.setattr(batch, "_WORTHWHILE", 0)
    return counts


def agree(circuit, starts, shared, threads=1):
    """Scripts that are equal but not the same object are played apart."""
    ends = []
    for sharing in (True, False):
        plants = allrelay.Batch(circuit, len(starts), threads=threads)
        plants.play([circuit.script(items) for items in starts])
        for items in shared:
            plants.play(circuit.script(items) if sharing else [circuit.script(items) for _ in starts])
        errors = {plant: str(error) for plant, error in plants.errors.items()}
        running = [plants.simulation(n).snapshot() for n in range(len(starts)) if n not in errors]
        lit = [plants[name].tolist() for name, kind in circuit.devices.items() if kind == "lamp"]
        ends.append((errors, running, lit, plants.time.tolist(), plants.dead_heats.tolist()))
    assert ends[0] == ends[1]


@pytest.mark.slow
def test_generated_circuits_from_different_states(kept):
    for seed in range(400):
        circuit, chance = allrelay.loads(text(random_case(f"abreast {seed}")[0], [])), Random(seed)
        if build_of(circuit).logic.meshes:
            continue
        try:
            allrelay.Simulation(circuit)
        except allrelay.Misbehavior:
            continue
        starts = [random_items(circuit, chance, 4) for _ in range(8)]
        agree(circuit, starts, [random_items(circuit, chance, 12) for _ in range(3)])
    assert sum(count >= 4 for count in kept) > 100


@pytest.mark.slow
def test_a_real_interlocking_with_its_dead_heats_on_two_threads(kept):
    record = records.load("240th", nxsys())
    items = [step.changes or step.wait_ms / 1000 for step in record.steps]
    agree(
        allrelay.loads(record.text()), [items[n * 30 :][:200] for n in range(70)], [items[:1500]], threads=2
    )
    assert max(kept) > 30


def test_a_wait_that_is_too_long_for_one_stretch_goes_to_the_ordinary_kernel(kept):
    agree(loaded(FLASHER), [[0.1], [0.2], [0.7]], [[1, 2, 3], [100_000, 1]])
    assert kept[:2] == [3, 0]
