"""The kernel agrees with the reference model: every armature after every step, and every way to stop."""

from contextlib import suppress
from random import Random

import pytest
from hypothesis import given, settings

import allrelay
from allrelay.language import read_text
from allrelay.netlist import LOADS
from allrelay.plant.railway import Railway
from allrelay.scenario.runner import perform
from allrelay.simulation import snapshots
from allrelay.simulation.build import Build
from tests.reference import model
from tests.reference.generate import ALWAYS, cases, random_case, text

ENDINGS = {
    allrelay.ShortCircuit: "Short",
    allrelay.Buzz: "Buzz",
    allrelay.RuleBroken: "Broken",
    allrelay.StepFailed: "Failed",
}


def on_reference(netlist, reverse=False):
    states, heats = [], []
    loads = [device.name for device in netlist.devices if device.kind in LOADS]
    rounding = {fuse.name: 1e-13 / fuse.ohms for fuse in netlist.fuses}  # that of the voltage across it
    part, least = (1e-3, 3e-5) if netlist.capacitors else (1e-9, 1e-13)  # they may be a microsecond apart
    try:
        plant = model.Model(netlist, reverse)
        heats = plant.dead_heats
        for step in (None, *netlist.scenarios[0].steps):
            with suppress(model.Refused):
                step and plant.perform(step)
            amps = {
                name: pytest.approx(
                    float(plant.current(name)), rel=part, abs=max(least, rounding.get(name, 0))
                )
                for name in loads
            }
            states.append((plant.now, plant.up, amps, list(heats)))
    except model.Stop as stop:
        return states, type(stop).__name__, stop.names
    return states, "end", set()


def on_kernel(netlist, reverse=False, through_snapshots=False):
    states, railway = [], Railway(Build(netlist, reverse))
    loads = [device.name for device in netlist.devices if device.kind in LOADS]
    try:
        railway.power_up()
        for step in (None, *netlist.scenarios[0].steps):
            with suppress(allrelay.Refused):
                step and perform(railway, step)
            if through_snapshots:
                saved, heats, railway = snapshots.snapshot(railway), railway.dead_heats, Railway(railway.base)
                snapshots.restore(railway, saved)
                railway.dead_heats = heats
            picture = railway.view()
            up = {name for name in railway.nodes if picture.up(name)}
            heats = [set(heat.names) for heat in railway.dead_heats]
            states.append((railway.now, up, {name: picture.current(name) for name in loads}, heats))
    except allrelay.Misbehavior as error:
        assert not isinstance(error, allrelay.ShortCircuit) or " -- " in error.diagnostic.message
        named = isinstance(error, allrelay.Buzz | allrelay.RuleBroken)
        return states, ENDINGS[type(error)], set(error.names if named else ())
    return states, "end", set()


def agree(statements, script, reverse=False, **how):
    netlist = read_text(text(statements, script))
    assert on_kernel(netlist, reverse, **how) == on_reference(netlist, reverse), text(statements, script)


@pytest.mark.slow
@settings(max_examples=250, deadline=None, derandomize=True, database=None)
@given(cases())
def test_generated_circuits_of_every_kind(case):
    agree(*case)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(15))
def test_large_circuits(seed):
    agree(*random_case(f"large {seed}", 20, 30))


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(60))
def test_capacitors_and_shafts(seed):
    agree(*random_case(f"stores {seed}", 4, stores=ALWAYS), through_snapshots=seed % 2)


@pytest.mark.parametrize("seed", range(40))
def test_delays_in_reverse_order(seed):
    agree(*random_case(f"reverse {seed}"), reverse=True)


@pytest.mark.parametrize("seed", range(40))
def test_a_snapshot_after_every_step_loses_nothing(seed):
    agree(*random_case(f"snapshot {seed}"), through_snapshots=True)


@pytest.mark.parametrize("seed", range(60))
def test_the_order_of_statements_changes_nothing(seed):
    statements, script = random_case(f"shuffle {seed}")
    shuffled = Random(seed).sample(statements, len(statements))
    runs = [on_kernel(read_text(text(lines, script))) for lines in (statements, shuffled)]
    first, second = ([(now, up, heats) for now, up, _, heats in states] for states, _, _ in runs)
    assert (first, runs[0][1:]) == (second, runs[1][1:])
