"""Real interlockings, imported as text and run on the kernel, do what NXSYS's own engine did."""

import pytest

import allrelay
from allrelay.nxsys import read_trk
from tests.nxsys import records


@pytest.mark.parametrize("name", records.NAMES)
def test_an_import_has_the_recorded_inputs_and_relays(name):
    record = records.load(name)
    devices = read_trk(record.top, logic_only=True).netlist.devices
    assert {device.name for device in devices if device.kind == "input"} == set(record.inputs)
    assert {device.name for device in devices} == set(record.start)


@pytest.mark.slow
@pytest.mark.parametrize("name", records.NAMES)
def test_a_record_replays_with_no_difference_outside_its_resync_steps(name):
    record = records.load(name)
    sim = allrelay.Simulation(allrelay.loads(record.text()))
    sim.put(record.start)
    for number, (step, state) in enumerate(record.states(), start=2):
        if step.changes:
            sim.set(step.changes)
        else:
            sim.advance(step.wait_ms / 1000)
        if step.resync:
            sim.put(state)
        else:
            assert [relay for relay in record.relays if sim[relay] != state[relay]] == [], f"line {number}"
