"""Snapshots: what they keep, what they outlive, and what is refused."""

import json
from dataclasses import fields, make_dataclass, replace
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

import allrelay
from allrelay.netlist import Device
from allrelay.simulation import fingerprints, snapshots
from tests.fuzzing import fuzz
from tests.simulation.circuits import FLASHER, JUNCTION, loaded, state

VERSION_1 = Path(__file__).parent / "version-1"


def busy(text=JUNCTION):
    sim = allrelay.Simulation(loaded(text))
    sim.play(sim.circuit.script([("RESET", True), {"RESET": False, "NORTH": True}, ("4", "R"), 1.0005]))
    return sim


def test_a_snapshot_keeps_sticks_delays_faults_and_the_part_of_a_tick():
    sim, other = busy(), allrelay.Simulation(loaded(JUNCTION))
    sim.fault("burnt RED")
    other.restore(sim.snapshot())
    assert state(other) == state(sim)
    other.advance(1.9995)
    assert (other.time, other["4RWC & 4TPS"], other.aspect("5LA")) == (3, True, "dark")


def test_a_snapshot_outlives_comments_scenarios_rules_and_the_order_of_lines():
    lines = JUNCTION.splitlines()[::-1]
    edited = "\n".join(["# again", *lines, 'always "new": RED | GREEN', 'scenario "s"', "wait 1s", "end"])
    other = allrelay.Simulation(loaded(edited))
    other.restore(busy().snapshot())
    assert state(other) == state(busy())


@pytest.mark.parametrize(
    "text", [FLASHER, JUNCTION.replace("30s", "31s"), JUNCTION.replace("BL -- !H --", "BL -- H --")]
)
def test_a_snapshot_of_another_circuit_is_refused(text):
    with pytest.raises(allrelay.SnapshotError, match="another circuit"):
        allrelay.Simulation(loaded(text)).restore(busy().snapshot())


def resealed(**changes):
    content = json.loads(busy().snapshot()) | changes
    del content["check"]
    return json.dumps(content | {"check": snapshots._sealed(content)}).encode()


def test_a_later_format_version_is_refused_by_number():
    with pytest.raises(allrelay.SnapshotError, match="version 3"):
        busy().restore(resealed(version=3))


@pytest.mark.parametrize("data", [b"", b"[]", b"null", b"\xff\x00", b"[" * 100_000, None, 7])
def test_what_is_no_snapshot_is_refused(data):
    with pytest.raises(allrelay.SnapshotError):
        busy().restore(data)


def test_every_damaged_byte_and_every_cut_is_refused():
    sim = busy()
    saved = sim.snapshot()
    for at in range(len(saved)):
        for damaged in (saved[:at], saved[:at] + bytes([saved[at] ^ 1]) + saved[at + 1 :]):
            with pytest.raises(allrelay.SnapshotError):
                sim.restore(damaged)
    assert sim.snapshot() == saved


NAMES = st.sampled_from(["4.N", "4.R", "5.C", "4TR", "4W.N", "TE", "H", "RED", "SHORTING", "WRONG", "?", ""])
NUMBERS = st.integers(-2, 40_000) | st.sampled_from([2**58, 2**63, -(2**63), 10**30])
VALUES = st.recursive(
    st.none() | st.booleans() | st.floats() | NUMBERS | NAMES | st.sampled_from(["fault open H", "wait 1s"]),
    lambda inner: st.lists(inner, max_size=4) | st.dictionaries(NAMES | st.just("trains"), inner, max_size=3),
    max_leaves=6,
)
KEYS = ["tick", "part", "up", "delays", "remembered", "allowances", "faults", "plant"]


@pytest.mark.slow
@fuzz(300)
@given(
    st.dictionaries(st.sampled_from(KEYS), VALUES, min_size=1, max_size=2)
    | st.fixed_dictionaries({"delays": st.dictionaries(NAMES, NUMBERS)}),
    st.sampled_from([allrelay.Simulation, allrelay.Plant]),
)
def test_a_forged_snapshot_is_refused_or_gives_a_plant_that_runs(changes, kind):
    sim = kind(loaded(JUNCTION))
    before = sim.snapshot()
    try:
        sim.restore(resealed(**changes))
    except allrelay.SnapshotError:
        assert sim.snapshot() == before
    else:
        saved = sim.snapshot()
        sim.restore(saved)
        assert sim.snapshot() == saved
        assert sim.position("4") in ("N", "R")


def test_a_circuit_and_a_snapshot_of_format_version_1_open_whole():
    circuit = allrelay.load(VERSION_1 / "junction.relay")
    saved, played = allrelay.Plant(circuit), allrelay.Plant(circuit)
    saved.restore((VERSION_1 / "junction.snapshot").read_bytes())
    played.run("up to the snapshot")
    assert (state(saved), saved.trains) == (state(played), played.trains)
    assert saved.trains
    saved.do("do go_on")
    assert not saved.trains


WIRED = """
battery B, N: 12V
input A, C
B -- A -- @one
B -- C -- @two
@one -- (X) -- N
@two -- (Y) -- N
"""
NESTED = """
battery B, N: 12V
input A, C, D
typical feed(through, coil)
  B -- {through} -- @near
  @near -- (1 ohm) -- @far
  @far -- {coil} -- N
end
"""
USES = ["use feed([A], [(X)])", "use feed([C], [(Y)])"]


def reopened(taken_of, opened_in, fault=None):
    sim, other = allrelay.Simulation(loaded(taken_of)), allrelay.Simulation(loaded(opened_in))
    if fault:
        sim.fault(fault)
    other.restore(sim.snapshot())
    return sim, other


@pytest.mark.parametrize(
    ("one", "other"),
    [
        (WIRED, WIRED.replace("@one -- (X)", "@two -- (X)").replace("@two -- (Y)", "@one -- (Y)")),
        (WIRED, WIRED.replace("one", "spare").replace("two", "one").replace("spare", "two")),
        (NESTED + "\n".join(USES), NESTED + "use feed([A], [(Y)])\nuse feed([C], [(X)])"),
        (NESTED + "\n".join(USES), NESTED.replace("@far -- {", "@near -- {") + "\n".join(USES)),
    ],
)
def test_a_circuit_with_swapped_wires_is_another_circuit(one, other):
    with pytest.raises(allrelay.SnapshotError, match="another circuit"):
        reopened(one, other)


def test_local_wires_and_their_faults_outlive_the_order_of_uses_and_branches():
    texts = (
        NESTED + "use feed([A | D], [(X)])\nuse feed([C], [(Y)])",
        NESTED + "use feed([C], [(Y)])\nuse feed([D | A], [(X)])",
    )
    assert set(loaded(texts[0])._build.netlist.rungs) != set(loaded(texts[1])._build.netlist.rungs)
    for sim in reopened(*texts, fault="open @feed-far"):
        sim.set({"A": True, "C": True})
        assert (sim["X"], sim["Y"]) == (False, True)


def test_a_new_option_changes_only_the_fingerprints_of_circuits_that_use_it():
    netlist = loaded(JUNCTION)._build.netlist
    later = make_dataclass("Device", [("coded", bool, False)], bases=(Device,), frozen=True)
    first = later(**{one.name: getattr(netlist.devices[0], one.name) for one in fields(Device)})
    unused, used = (
        replace(netlist, devices=(replace(first, coded=coded), *netlist.devices[1:]))
        for coded in (False, True)
    )
    for fingerprint in fingerprints.BY_VERSION.values():
        assert fingerprint(netlist) == fingerprint(unused) != fingerprint(used)


def test_the_fingerprints_never_change():
    netlist = allrelay.load(VERSION_1 / "junction.relay")._build.netlist
    assert fingerprints.version_2(netlist) == "cc4b7adc1ed646e0f870940b50f15470"
    assert (
        fingerprints.version_2(loaded(NESTED + "\n".join(USES))._build.netlist)
        == "4a33305457027efb266901139f4864dc"
    )
