"""Each fault does what it says and no more, and its repair undoes it."""

import numpy as np
import pytest

import allrelay
from tests.plant.layouts import LINE, circuit, do, plant, shunts, train

WIRED = """
battery B, N: 12V
battery LB, LN: 12V
track T
input K
lamp L
lever 1
lock 1 unless T
B -- T -- @line
@line -- (H) -- N
@line -- (J) -- N
B -- T -- (TP) -- N
B -- !T -- (TK) -- N
B -- K -- @key
@key -- (KP) -- N
B -- K -- (KQ) -- N
LB -- H -- (L) -- LN

typical repeater(name)
  B -- T -- @feed
  @feed -- ({name}) -- N
end
use repeater(X)
use repeater(Y)
"""
NAMES = ("H", "J", "TP", "TK", "KP", "KQ", "L", "X", "Y")


def up(sim):
    return {name for name in NAMES if sim[name]}


@pytest.mark.parametrize(
    ("fault", "clear", "changed"),
    [
        ("open H", True, "H L"),
        ("open (H)", True, "H L"),
        ("open @line", True, "H J L"),
        ("open @repeater-X-feed", True, "X"),
        ("open T in TP", True, "TP"),
        ("open T in @line", True, "H J L"),
        ("welded K in KP", True, "KP"),
        ("welded K", True, "KP KQ"),
        ("welded !T in TK", True, "TK"),
        ("crossed @key @line", True, "KP"),
        ("crossed @line B", False, "H J L"),
        ("burnt L", True, "L"),
        ("dead LB", True, "L"),
        ("dead N", True, "H J TP L X Y"),
        ("unshunted T", False, "H J TP TK L X Y"),
    ],
)
def test_a_fault_changes_just_what_it_touches_until_it_is_repaired(fault, clear, changed):
    sim = allrelay.Simulation(circuit(WIRED))
    sim.set("T", clear)
    sound = up(sim)
    for repair in (fault, "all"):
        sim.fault(fault)
        assert up(sim) ^ sound == set(changed.split())
        sim.repair(repair)
        assert up(sim) == sound


def test_faults_add_up_and_are_repaired_one_by_one():
    made = plant(WIRED, "fault open J; fault open J; fault crossed @key @line; expect !J & KP")
    do(made, "repair open J; expect J & KP; repair open H; repair crossed @line @key; expect J & !KP")


def test_a_cross_to_the_other_pole_is_a_short():
    with pytest.raises(allrelay.ShortCircuit, match="@line"):
        plant(WIRED, "fault crossed @line N")


def test_a_lost_shunt_deceives_wiring_and_locks_but_not_rules():
    plant(WIRED, "occupy T; set 1 R refused; fault unshunted T; set 1 R; expect !T & H")
    with pytest.raises(allrelay.RuleBroken, match="false clear"):
        plant(f'{WIRED}never "false clear": H & !T', "fault unshunted T; occupy T")


def test_a_burnt_lamp_darkens_a_signal_and_stops_a_train_until_it_is_replaced():
    layout = LINE.replace("mast S1", "mast S3") + "lamp G\nB -- (G) -- N\nsignal S3: Clear = G"
    steps = f"{train('A', 'WEST')}; wait 5s; fault burnt G; wait 55s; expect S3.dark; repair burnt G"
    assert shunts(layout, steps) == [(0, "-AT"), (60, "-BT")]


def test_a_fault_leaves_running_delays_and_trains_on_time():
    layout = f"{LINE}timer T: 12s\nB -- !AT -- (T) -- N\nB -- (SPARE) -- N"
    start = f"set S1K GO; {train('A', 'WEST', 50)}"
    steps = (
        "wait 3s; fault open SPARE; wait 4s; repair all; expect !T for 4999ms; wait 1ms; expect T; wait 1h"
    )
    assert shunts(layout, f"{start}; {steps}") == shunts(layout, f"{start}; wait 1h")


def test_a_relay_is_retimed_until_all_is_repaired():
    made = plant(WIRED, "retime KP pickup 90ms; retime KP release 20ms; set K up")
    do(made, "expect !KP for 89ms; wait 1ms; expect KP; set K down; expect KP for 19ms; wait 1ms; expect !KP")
    do(made, "repair all; set K up; expect KP")


def test_a_fault_belongs_to_one_simulation_and_leaves_the_circuits_tables_alone():
    shared = circuit(WIRED)
    tables = shared.tables.copy()
    faulty, sound = allrelay.Simulation(shared), allrelay.Simulation(shared)
    faulty.fault("open H")
    assert (faulty["H"], sound["H"], allrelay.Simulation(shared)["H"]) == (False, True, True)
    assert np.array_equal(shared.tables, tables)


def test_a_snapshot_carries_its_faults():
    faulty, other = plant(WIRED, "fault open @repeater-X-feed; fault welded K in KP"), plant(WIRED)
    sound = other.snapshot()
    other.restore(faulty.snapshot())
    assert up(other) == up(faulty) != up(plant(WIRED))
    other.repair("welded K in KP")
    assert not other["KP | X"]
    other.restore(sound)
    assert up(other) == up(plant(WIRED))


@pytest.mark.parametrize(
    ("fault", "said"),
    [
        ("melted H", "a fault is"),
        ("burnt H", "burnt LAMP"),
        ("open K in H", "no contact K stands there"),
        ("open T", "it has no coil"),
        ("unshunted K", "unshunted TRACK"),
        ("crossed @line @line", "crossed @wire @wire"),
        ("open H\nwait 1s", "one plain step"),
    ],
)
def test_a_fault_that_makes_no_sense_is_refused_and_changes_nothing(fault, said):
    sim = allrelay.Simulation(circuit(WIRED))
    before = sim.snapshot()
    with pytest.raises(ValueError, match=said):
        sim.fault(fault)
    assert sim.snapshot() == before
