"""Fuses, in runs and in each tool."""

import pytest

import allrelay
from allrelay.analysis.faults.catalog import KINDS, catalog
from allrelay.language import read_text, write_fault, write_netlist
from allrelay.serve.panel.readout import States
from allrelay.simulation.circuit import build_of
from allrelay.simulation.simulation import engine_of

HOUSE = """
default: pickup 80ms, release 30ms
battery B, N: 12V
input GROUND, HEATER
track T
fuse MAIN: 10A
fuse F: 3A
lamp LOAD: 5 ohm
B -- (MAIN) -- @main
@main -- (F) -- @branch
@main -- (ALARM) -- @branch
@main -- T -- (TP) -- N
@branch -- (LOAD) -- N
@branch -- HEATER -- (10 ohm) -- N
@branch -- GROUND -- N
scenario "a ground"
  press GROUND for 1s
  wait 1s
end
scenario "a new fuse"
  press GROUND for 1s
  repair all
end
"""


def plant(steps="", text=HOUSE):
    made = allrelay.Plant(allrelay.loads(text))
    made.do(steps)
    return made


@pytest.mark.parametrize("cause", ["GROUND", "HEATER"])
def test_a_short_or_an_overload_blows_the_smaller_fuse_and_picks_the_relay_across_it(cause):
    plant(
        f"""expect F & !ALARM & F = 2.4A for 1s
        press {cause} for 1s keeping MAIN & TP
        expect !F & ALARM & F = 0A for 1min
        repair all
        wait 1s
        expect F & !ALARM"""
    )


def test_a_new_fuse_blows_again_while_the_ground_remains():
    assert not plant("set GROUND up\nrepair all")["F"]


def test_only_repair_all_replaces_it_and_a_snapshot_keeps_it_blown():
    made = plant("fault crossed @branch N\nrepair crossed @branch N\nexpect !F")
    twin = allrelay.Plant(made.circuit)
    twin.restore(made.snapshot())
    twin.do("expect !F\nrepair all\nexpect F")


@pytest.mark.parametrize(("ohms", "whole"), [("1000", True), ("999.99", False)])
def test_it_carries_its_rated_current_and_no_more(ohms, whole):
    assert plant(text=f"battery B, N: 12V\nfuse F: 12mA\nB -- (F) -- ({ohms} ohm) -- N")["F"] == whole


def test_a_short_ahead_of_it_still_stops_the_run():
    with pytest.raises(allrelay.ShortCircuit):
        plant("fault crossed B N")


def test_its_link_is_no_contact_to_the_writer_the_warnings_coverage_or_faults():
    circuit = allrelay.loads(HOUSE)
    netlist = build_of(circuit).netlist
    assert "@main -- (F) -- @branch" in write_netlist(netlist)
    assert not circuit.warnings
    covered = allrelay.coverage(circuit)
    assert (covered.relays, covered.contacts) == (2, 3)
    faults = {write_fault(one.fault) for one in catalog(netlist, KINDS)}
    assert {fault for fault in faults if "F" in fault.split()} == {"open F", "stuck F"}


def test_a_welded_alarm_contact_does_not_bridge_the_fuse():
    made = plant("fault welded F\npress GROUND for 1s\nwait 1s", HOUSE + "B -- F -- (WHOLE) -- N")
    assert made["WHOLE"] and made["ALARM"] and made["MAIN"]


@pytest.mark.parametrize(
    ("name", "scenario", "told"),
    [
        ("F", "a ground", "It stays so until `repair all`."),
        ("F", "a ground", "B -- (MAIN) -- @main -- (F) -- @branch -- GROUND -- N"),
        ("MAIN", "a ground", "and blows above 10 A."),
        ("F", "a new fuse", "was replaced, by `repair all`"),
    ],
)
def test_why_tells_how_it_stands(name, scenario, told):
    assert told in str(allrelay.why(allrelay.loads(HOUSE), name, scenario))


def test_the_plans_draw_it_once_and_the_panel_calls_it_blown():
    svg = allrelay.plans(allrelay.loads(HOUSE))[0].svg
    assert svg.count(">F</text>") == 1 and '"part made" data-contact="F"' in svg and ">3A<" in svg
    engine = engine_of(plant("set GROUND up"))
    states = States(engine.build)
    states.update(engine.view())
    words = dict(zip(read_text(HOUSE).by_name, states.words, strict=True))
    assert (words["MAIN"], words["F"]) == ("whole", "blown")


@pytest.mark.slow
def test_a_proof_finds_which_fuse_can_blow():
    proof = allrelay.prove(allrelay.loads(HOUSE + 'always "main": MAIN\nalways "branch": F'), timeout=120)
    broken = [verdict for verdict in proof.verdicts if verdict.status != "proved"]
    assert [(verdict.title, verdict.status) for verdict in broken] == [("branch", "broken")]
