"""`allrelay.Plant`: trains from Python, with callbacks, scripts and snapshots."""

import json
import pickle

import pytest

import allrelay
from allrelay.simulation.snapshots import _sealed
from tests.plant.layouts import FORK, LINE, circuit, do, listen, plant, train

TIMED = (
    f"{LINE}input P\nlever L: positions A B C, dwell 1min\nrelay T: pickup 5s\nB -- [P | L.B] -- (T) -- N\n"
)


def running(layout=LINE):
    made = plant(layout, "set S1K GO")
    made.add_train("A", "WEST", length=20, speed=10)
    return made


def test_each_order_has_a_call():
    made = plant(LINE)
    made.add_train("Local", "west", length=20, speed=10)
    made.advance(5)
    made.halt("local")
    made.advance(60)
    made.overrun("LOCAL")
    made.go("Local", speed=5)
    made.advance(11)
    assert made.trains == {"Local": ("AT", "BT")}
    made.reverse("Local")
    assert made.trains == {"Local": ("BT", "AT")} and made["Local.moving & !BT"]
    made.remove("Local")
    assert made.trains == {} and made["Local.gone & AT & BT"]


def test_a_crank_and_a_fault_from_python_reach_the_trains():
    made = running(FORK)
    made.fault("dead B")
    made.advance(16)
    with pytest.raises(allrelay.Accident, match="moves under train A"):
        made.crank("1w", "r")


@pytest.mark.parametrize(
    ("call", "error", "said"),
    [
        (lambda made: made.add_train("Z", "WESTT"), (KeyError, ValueError), "did you mean WEST"),
        (lambda made: made.add_train("AT", "EAST"), ValueError, "call the train something else"),
        (lambda made: made.add_train("a", "EAST"), ValueError, "on the layout already"),
        (lambda made: made.add_train("Z", "EAST", length=0), ValueError, "length"),
        (lambda made: made.add_train("Z", "EAST", length="300ft"), ValueError, "length"),
        (lambda made: made.add_train("Z", "EAST", speed=float("nan")), ValueError, "speed"),
        (lambda made: made.add_train("Z", "EAST", speed=True), ValueError, "speed"),
        (lambda made: made.go("A", -1), ValueError, "speed"),
        (lambda made: made.halt("B"), KeyError, "there is no train B"),
        (lambda made: made.halt(1), KeyError, "a name is a string"),
        (lambda made: made.advance(-1), ValueError, "a time to wait"),
        (lambda made: made.do("halt A\nwait"), allrelay.CircuitError, "error"),
        (lambda made: made.run("tour"), KeyError, "the circuit has none"),
    ],
)
def test_a_wrong_call_names_the_cause_and_changes_nothing(call, error, said):
    made = running()
    before = made.snapshot()
    with pytest.raises(error, match=said):
        call(made)
    assert made.snapshot() == before


def test_a_scenario_runs_from_the_present_state():
    made = running(f'{LINE}scenario "on its way"\n  expect !AT\n  wait until !DT within 1h\nend')
    made.run()
    assert made.time == 115


def test_fractions_of_a_tick_carry_over_with_a_train_running():
    made = running()
    for _ in range(3000):
        made.advance(1 / 300)
    assert made.time == 10 and made["A.BT"]


def test_a_script_moves_the_trains_too():
    made = running()
    heard = listen(made)
    made.play(made.circuit.script([("S1K", "STOP"), 30.0, {"S1K": "GO"}, 3.0]))
    assert [each for each in heard if each[1] in ("-BT", "+AT")] == [(30, "-BT"), (32, "+AT")]


def test_a_callback_halts_a_train_where_it_is_at_that_tick():
    made = running(TIMED)
    made.watch(lambda _: made.halt("A"), "T")
    made.set("P", True)
    made.advance(60)
    do(made, "go A; wait until A.BT within 1min")
    assert made.time == 65


def test_a_callback_can_reverse_a_train_that_has_just_dropped_a_track():
    made = running()
    made.watch(lambda change: change.up or made.reverse("A"), "CT")
    do(made, "wait until A.gone within 1min")
    assert made.time == 30


@pytest.mark.parametrize(
    "wait",
    [
        lambda made: (made.set("P", True), made.advance(60)),
        lambda made: made.play(made.circuit.script([("P", True), 60.0])),
        lambda made: made.set("L", "C"),
        lambda made: do(made, "set P up; wait 1min"),
    ],
    ids=["advance", "script", "dwell", "step"],
)
def test_a_train_that_a_callback_sends_in_runs_during_the_same_wait(wait):
    made = plant(TIMED)
    made.watch(lambda change: change.up and made.add_train("A", "WEST", speed=10), "T")
    heard = listen(made)
    wait(made)
    assert heard[-1] == (15, "A stops at signal S1")


def test_a_callback_that_raises_leaves_the_trains_running():
    made = plant(TIMED.replace("mast S1", "mast S3") + "signal S3: Clear = T")
    end = made.watch(lambda _: 1 / 0, "AT")
    with pytest.raises(ZeroDivisionError):
        made.add_train("A", "S3", length=20, speed=10)
    end()
    made.set("P", True)
    made.advance(7)
    assert made.trains == {"A": ("BT",)}


def test_a_pickled_plant_goes_on_as_the_first_does():
    first = running()
    do(first, f"occupy BT; {train('Z', 'EAST')}; remove Z; wait 11s")
    second = pickle.loads(pickle.dumps(first))
    for made in (first, second):
        made.advance(100)
    assert second.snapshot() == first.snapshot()
    assert second["Z.gone & A.CT & !A.BT & !BT"]


def test_restoring_a_snapshot_with_no_trains_takes_them_off():
    made = running()
    made.restore(plant(LINE).snapshot())
    assert (made.trains, made["AT"], made.next_event()) == ({}, True, None)


def test_a_snapshot_with_trains_is_refused_by_a_simulation_and_by_another_layout():
    saved = running().snapshot()
    with pytest.raises(allrelay.SnapshotError, match="only a Plant"):
        allrelay.Simulation(circuit(LINE)).restore(saved)
    with pytest.raises(allrelay.SnapshotError, match="does not fit"):
        plant(LINE.replace("WEST -- 100m", "WEST -- 90m")).restore(saved)


@pytest.mark.parametrize(
    "damage",
    [
        {"head": 10**12},
        {"spans": []},
        {"spans": [["WEST", "EAST", 0, 1]]},
        {"pace": [1, 0]},
        {"length": -1},
        {"started": [0, 5]},
        {"route": [["J1", "J3", "J2"]]},
        {"name": 7},
        {"color": "red"},
    ],
    ids=str,
)
def test_a_snapshot_with_an_impossible_train_is_refused_and_changes_nothing(damage):
    made = running()
    before = made.snapshot()
    content = json.loads(before)
    del content["check"]
    content["plant"]["trains"][0].update(damage)
    with pytest.raises(allrelay.SnapshotError):
        made.restore(json.dumps({**content, "check": _sealed(content)}).encode())
    assert made.snapshot() == before
