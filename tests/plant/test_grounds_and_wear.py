"""Grounds, stuck armatures and low batteries, in runs and in the analyses."""

import json

import pytest
from jsonschema import validate

import allrelay
from allrelay.export import json_schema, to_json
from allrelay.language import read_text, write_netlist

HOME = """
default: pickup 80ms, release 30ms
battery B, N: 12V
track T
relay H: 400 ohm, pickup 25mA, release 10mA
lamp R, G
signal 2: Stop = R, Clear = G
B -- T -- @line
@line -- (H) -- N
B -- H -- (G) -- N
B -- !H -- (R) -- N
scenario "a train passes"
  occupy T
  wait 1s
  clear T
  wait 1s
end
"""


def shows(plant, steps):
    plant.do(f"{steps}\nwait 1s")
    return plant.aspect("2")


def test_it_takes_two_grounds_to_feed_a_relay_on_a_floating_battery():
    plant = allrelay.Plant(allrelay.loads(HOME))
    assert shows(plant, "occupy T\nfault grounded @line") == "Stop"
    assert shows(plant, "fault grounded B") == "Clear"
    assert shows(plant, "repair grounded @line") == "Stop"
    with pytest.raises(allrelay.ShortCircuit, match="@ground"):
        plant.fault("grounded N")


def test_one_ground_is_enough_on_a_grounded_battery():
    circuit = allrelay.loads(HOME + "B -- @Ground")
    assert not circuit.warnings
    assert shows(allrelay.Plant(circuit), "occupy T\nfault grounded @line") == "Clear"


def test_a_stuck_armature_stays_where_it_is_even_with_a_delay_running():
    plant = allrelay.Plant(allrelay.loads(HOME))
    assert shows(plant, "occupy T\nwait 10ms\nfault stuck H") == "Clear"
    assert shows(plant, "repair stuck H") == "Stop"
    assert shows(plant, "fault stuck H\nclear T") == "Stop"


def test_a_low_battery_holds_a_relay_that_it_cannot_pick():
    plant = allrelay.Plant(allrelay.loads(HOME))
    assert shows(plant, "fault low B") == "Clear"
    assert plant.current("H") == pytest.approx(9 / 400)
    assert shows(plant, "fault low B 3.5 V") == "Stop"
    assert shows(plant, "fault low B 9.9V") == "Stop"
    assert shows(plant, "repair low B") == "Clear"


@pytest.mark.parametrize(
    ("faults", "aspect"),
    [(["stuck H"], "Clear"), (["grounded B", "grounded @line"], "Clear"), (["low B 3.5V"], "Stop")],
)
def test_they_are_saved_written_and_explained(faults, aspect):
    steps = "".join(f"fault {fault}\n" for fault in faults) + "occupy T\n" * (aspect == "Clear")
    text = f'{HOME}scenario "it fails"\n{steps}wait 1s\nend'
    assert read_text(write_netlist(read_text(text))) == read_text(text)
    circuit = allrelay.loads(text)
    validate(json.loads(to_json(circuit)), json_schema())
    plant, twin = allrelay.Plant(circuit), allrelay.Plant(circuit)
    plant.run("it fails")
    twin.restore(plant.snapshot())
    assert shows(twin, "") == aspect != shows(twin, "repair all")
    assert f"The fault `{faults[-1]}` makes the difference" in str(allrelay.why(circuit, "2", "it fails"))


@pytest.mark.slow
def test_the_sweep_tries_each():
    kinds = ["grounded", "stuck", "low"]
    tried = allrelay.faults(allrelay.loads(HOME + "B -- @ground"), kinds=kinds, cores=1).tried
    assert {one.fault: one.side for one in tried} == {
        "low B": "right-side",
        "stuck H": "wrong-side",
        "grounded @line": "wrong-side",
        "grounded B": "unseen",
        "grounded N": "right-side",
    }
    floating = allrelay.faults(allrelay.loads(HOME), kinds=["grounded"], cores=1).tried
    assert [one.side for one in floating] == ["unseen"] * 3


@pytest.mark.parametrize(
    ("fault", "message"),
    [
        ("stuck G", "only what a coil or a motor moves can be stuck"),
        ("stuck H up", "it stays as it is, so bring it there first"),
        ("grounded H", "grounded @wire, or grounded BUS"),
        ("low H", "low BUS, or low BUS 9V"),
        ("low B 13V", "more than the battery's full 12V"),
        ("low B 9", "has no unit"),
        ("low N 9V", "batteries of different voltages share N"),
        ("low Q", "other batteries hold Q at its voltage"),
        ("dead B 9 V", "dead BUS"),
    ],
)
def test_a_mistake_is_named(fault, message):
    others = "battery HB, N: 110V\nbattery P, Q: 6V\nbattery Q, S: 6V\nbattery P, S: 12V"
    with pytest.raises(ValueError, match=message):
        allrelay.Simulation(allrelay.loads(HOME + others)).fault(fault)
