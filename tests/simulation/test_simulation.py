"""`Simulation`, as a Python program uses it."""

import copy
import pickle
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction

import numpy as np
import pytest

import allrelay
from tests.simulation.circuits import FLASHER, JUNCTION, loaded, state


@pytest.fixture
def sim():
    return allrelay.Simulation(loaded(JUNCTION))


def test_a_lever_throws_a_switch_and_a_signal_clears(sim):
    assert (sim.position("4"), sim.position("4W"), sim.aspect("5LA")) == ("N", "N", "Stop")
    sim.set("4", "R")
    assert (sim["4WZ.R"], sim.position("4W"), sim.next_event()) == (True, None, 3.0)
    sim.advance(3.0)
    sim.set("5", "L")
    assert (sim.time, sim.aspect("5LA"), sim.next_event()) == (3.0, "Clear", None)
    assert sim["5LA.Clear & 4RWC & !4TPS"] is True
    sim.set("4TR", False)
    assert sim["5LA.Stop"] is True


def test_names_and_positions_take_any_case(sim):
    sim.set("east", "UP")
    sim.set("4", "r")
    assert sim["East"] and sim["4wz.r"] and sim.aspect("5la") == "Stop"


@pytest.mark.parametrize("value", [True, 1, np.True_, np.int64(1), "up"])
def test_an_input_takes_any_true_value(sim, value):
    sim.set("EAST", value)
    assert sim["EAST"] is True


def test_changes_in_one_dict_are_made_together(sim):
    sim.set({"EAST": True, "NORTH": True})
    assert not sim["ALONE"]
    sim.set({"EAST": False, "NORTH": False})
    sim.set("EAST", True)
    sim.set("NORTH", True)
    assert sim["ALONE"]


def test_a_lever_dwells_at_each_position_on_its_way(sim):
    sim.set("5", "L")
    sim.set("5", "R")
    assert (sim.time, sim.position("5")) == (1.0, "R")


def test_currents_follow_ohms_law(sim):
    sim.set("EAST", True)
    assert sim.current("22S") == pytest.approx(24 / 400)
    sim.set("4", "R")
    assert sim.current("4WZ") == pytest.approx(-12 / 500)


@pytest.mark.parametrize(("step", "count"), [(1 / 60, 6000), (1 / 3, 300), (0.0001, 20_000), (0.1, 1000)])
def test_fractions_of_a_tick_do_not_drift(sim, step, count):
    for _ in range(count):
        sim.advance(step)
    assert sim.time == round(step * count)


def test_any_real_number_is_a_time(sim):
    for seconds in (1, Fraction(1, 2), np.float32(0.25), np.int64(2)):
        sim.advance(seconds)
    assert sim.time == 3.75


@pytest.mark.parametrize(
    ("call", "error", "words"),
    [
        (lambda sim: sim["4RWX"], KeyError, "4RWC"),
        (lambda sim: sim["4TR & 4RWX"], KeyError, "4RWC"),
        (lambda sim: sim[4], KeyError, "string"),
        (lambda sim: sim["4TR &"], allrelay.CircuitError, "ends too soon"),
        (lambda sim: sim.set("EEST", True), KeyError, "EAST"),
        (lambda sim: sim.set({"EAST": True, "NORTHH": True}), KeyError, "NORTH"),
        (lambda sim: sim.set({"EAST": True, "4": "X"}), ValueError, "N or R"),
        (lambda sim: sim.set("4", True), ValueError, "N or R"),
        (lambda sim: sim.set("EAST"), ValueError, "True, False"),
        (lambda sim: sim.set("EAST", 2), ValueError, "True, False"),
        (lambda sim: sim.set("EAST", []), ValueError, "True, False"),
        (lambda sim: sim.set("H", True), ValueError, "not set from outside"),
        (lambda sim: sim.put({"H": True, "HH": True}), KeyError, "HH"),
        (lambda sim: sim.put({"RED": True}), ValueError, "lamp"),
        (lambda sim: sim.position("4WX"), KeyError, "4W"),
        (lambda sim: sim.aspect("5LB"), KeyError, "5LA"),
        (lambda sim: sim.current("22T"), KeyError, "22S"),
        (lambda sim: sim.advance(-1), ValueError, "from 0"),
        (lambda sim: sim.advance(float("nan")), ValueError, "from 0"),
        (lambda sim: sim.advance(float("inf")), ValueError, "from 0"),
        (lambda sim: sim.advance("3"), ValueError, "from 0"),
        (lambda sim: sim.advance(None), ValueError, "from 0"),
        (lambda sim: sim.play([("EAST", True)]), TypeError, "Script"),
        (lambda sim: sim.play(loaded(FLASHER).script([1.0])), ValueError, "another circuit"),
        (lambda sim: sim.watch(print, "4RWX"), KeyError, "4RWC"),
        (lambda sim: sim.fault("open 4RWX"), KeyError, "4RWC"),
        (lambda sim: sim.put(["H"]), TypeError, "dict"),
        (lambda sim: sim.put({4: "R"}), KeyError, "string"),
        (lambda sim: sim.watch("H"), TypeError, "function"),
        (lambda sim: sim.retime("H", pickup="3s"), ValueError, "from 0"),
        (lambda sim: sim.fault("sticky H"), ValueError, "sticky"),
    ],
)
def test_a_wrong_call_names_the_cause_and_changes_nothing(sim, call, error, words):
    before = sim.snapshot()
    with pytest.raises(error, match=words):
        call(sim)
    assert sim.snapshot() == before


def test_a_refused_move_leaves_the_plant_running(sim):
    sim.set("5", "L")
    with pytest.raises(allrelay.Refused, match=r"5\.C"):
        sim.set("4", "R")
    sim.set("5", "C")
    sim.set("4", "R")
    assert sim["4WZ.R"]


def test_put_places_things_by_hand_and_past_locks(sim):
    sim.set("5", "L")
    sim.put({"4TPS": True, "4": "R", "4W": "R", "4WZ": "R"})
    assert (sim["4TPS"], sim.aspect("5LA"), sim.time) == (True, "Clear", 0)
    sim.put({"4RWC": False})
    assert sim["4RWC"]


@pytest.mark.parametrize(
    ("key", "error", "names"),
    [
        ("SHORTING", allrelay.ShortCircuit, "SHORTING"),
        ("BUZZING", allrelay.Buzz, "BUZZER"),
        ("WRONG", allrelay.RuleBroken, "the wrong key is up"),
    ],
)
def test_a_stopped_plant_can_be_read_and_restored_but_not_moved(sim, key, error, names):
    sim.advance(2)
    saved = sim.snapshot()
    with pytest.raises(error) as stopped:
        sim.set(key, True)
    assert isinstance(stopped.value, allrelay.Error)
    assert (stopped.value.time, names in stopped.value.names) == (2, True)
    assert str(pickle.loads(pickle.dumps(stopped.value))) == str(stopped.value)
    for move in (
        lambda: sim.set(key, False),
        lambda: sim.advance(1),
        lambda: sim.put({key: False}),
        lambda: sim.fault("open H"),
        sim.snapshot,
    ):
        with pytest.raises(error):
            move()
    assert (sim[key], sim.time) == (True, 2)
    sim.restore(saved)
    sim.set("EAST", True)
    sim.advance(2)
    assert sim["SLOW"] and not sim[key]


def test_a_script_does_what_its_calls_do(sim):
    items = [("4", "R"), 1.5, {"EAST": True, "NORTH": True}, 1 / 3, ("5", "L"), 2, ("4TR", False), 2 / 3]
    other = allrelay.Simulation(sim.circuit)
    for item in items:
        if isinstance(item, tuple):
            other.set(*item)
        else:
            other.set(item) if isinstance(item, dict) else other.advance(item)
    sim.play(sim.circuit.script(items))
    assert state(sim) == state(other)
    assert (sim.time, sim["4RWC"]) == (4.5, True)


def test_a_watcher_hears_each_change_with_its_time_and_cause(sim):
    heard = []
    end = sim.watch(heard.append, ["4W", "4RWC"])
    sim.play(sim.circuit.script([1, ("4", "R"), 10]))
    assert [(c.time, c.name, c.up, c.cause) for c in heard] == [
        (1, "4W.N", False, "4.N"),
        (4, "4W.R", True, "4W.R"),
        (4, "4RWC", True, "4W.R"),
    ]
    end()
    sim.set("4", "N")
    assert len(heard) == 3


def test_a_watcher_hears_transit_only_if_it_asks(sim):
    heard = []
    sim.watch(lambda change: heard.append((change.round, change.state)), "4TPS", transit=True)
    sim.set("RESET", True)
    assert heard == [(2, "picking"), (3, "up")]


def test_a_watcher_may_move_the_plant_at_the_moment_of_the_change(sim):
    sim.watch(lambda change: sim.set("NORTH", True), "4RWC")
    sim.play(sim.circuit.script([("4", "R"), 10, ("RESET", True)]))
    assert (sim.time, sim.next_event(), sim["4TPS"]) == (10, 23, True)


def test_a_watcher_that_raises_leaves_the_plant_settled(sim):
    end = sim.watch(lambda change: 1 / 0, "4W.R")
    sim.set("4", "R")
    with pytest.raises(ZeroDivisionError):
        sim.advance(10)
    end()
    assert (sim.time, sim["4RWC"]) == (3, True)
    sim.advance(1)
    assert sim.time == 4


@pytest.mark.slow
def test_a_watcher_misses_nothing_in_a_long_wait():
    sim, heard = allrelay.Simulation(loaded(FLASHER)), []
    sim.watch(heard.append)
    sim.advance(5000)
    assert [change.time for change in heard] == [n / 2 for n in range(1, 10_001)]


def test_a_fault_keeps_the_state_and_leaves_other_simulations_alone(sim):
    other = allrelay.Simulation(sim.circuit)
    for each in (sim, other):
        each.set("NORTH", True)
        each.advance(10)
    sim.fault("burnt RED")
    assert (sim.aspect("5LA"), other.aspect("5LA"), sim.next_event()) == ("dark", "Stop", 20)
    sim.repair()
    assert state(sim) == state(other)


def test_a_dead_heat_is_a_warning():
    sim = allrelay.Simulation(
        loaded("battery B, N: 12V\ninput GO\nB -- GO -- !Y -- (X) -- N\nB -- GO -- !X -- (Y) -- N")
    )
    sim.set("GO", True)
    (warning,) = sim.warnings
    assert sim["X"] != sim["Y"]
    assert "dead heat" in warning.message


def test_circuits_scripts_and_simulations_pickle_and_copy(sim):
    sim.set("4", "R")
    sim.advance(1)
    script = pickle.loads(pickle.dumps(sim.circuit.script([2.0])))
    for twin in (pickle.loads(pickle.dumps(sim)), copy.copy(sim), copy.deepcopy(sim)):
        twin.play(script)
        assert (twin["4RWC"], sim["4RWC"]) == (True, False)


def test_a_circuit_cannot_be_changed():
    circuit = loaded(JUNCTION)
    with pytest.raises(AttributeError):
        circuit.tick = 1
    with pytest.raises(ValueError, match="read-only"):
        circuit.tables[0] = 0


def test_a_wrong_text_gives_all_its_diagnostics():
    with pytest.raises(allrelay.CircuitError) as wrong:
        allrelay.loads("battery B, N: 12V\nB -- A -- (X) -- N\nB -- C -- (Y) -- N")
    assert [(said.place.line, said.severity) for said in wrong.value.diagnostics] == [
        (2, "error"),
        (3, "error"),
    ]


@pytest.mark.slow
def test_simulations_in_threads_share_a_circuit_and_nothing_else():
    circuit = loaded(JUNCTION)

    def work(seed):
        sim = allrelay.Simulation(circuit)
        sim.play(circuit.script([("4", "R"), ("EAST", True), seed, ("4", "N"), ("EAST", False), 1] * 3000))
        return state(sim)

    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(work, range(6))) == list(map(work, range(6)))
