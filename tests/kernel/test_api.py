"""`allrelay.kernel`: the functions that a user's numba loop calls."""

import runpy
from random import Random

import numpy as np
import pytest

import allrelay
from allrelay import kernel
from tests.outside import ROOT
from tests.reference.generate import random_case, text
from tests.simulation.circuits import FLASHER, JUNCTION, loaded, state


def arrays(source=JUNCTION):
    sim = allrelay.Simulation(loaded(source))
    return sim, sim.circuit, (sim.circuit.tables, sim.state)


@pytest.mark.slow
def test_the_example_runs_a_million_trains_in_compiled_code(capsys):
    runpy.run_path(ROOT / "examples" / "numba_loop.py", run_name="__main__")
    assert capsys.readouterr().out == "1,000,000 trains close the road for 60 s each, 17% of the time\n"


def test_python_sees_what_the_functions_have_done():
    sim, circuit, both = arrays()
    assert kernel.next_due(*both) == -1
    assert kernel.set_control(*both, circuit.control("4"), circuit.controls["4"].index("R")) == kernel.DONE
    assert kernel.next_due(*both) == 3000
    assert kernel.advance(*both, 3000) == kernel.DONE
    assert (kernel.now(*both), kernel.is_up(*both, circuit.node("4W.R"))) == (3000, True)
    assert (sim.time, sim["4RWC"]) == (3, True)


def test_the_state_array_stays_good_over_a_restore():
    sim, _, both = arrays()
    saved = sim.snapshot()
    kernel.advance(*both, 5)
    sim.restore(saved)
    assert kernel.now(*both) == 0


@pytest.mark.parametrize("seed", range(40))
def test_generated_circuits_run_as_they_do_from_python(seed):
    statuses = {
        allrelay.ShortCircuit: kernel.SHORT,
        allrelay.Buzz: kernel.BUZZ,
        allrelay.RuleBroken: kernel.BROKEN,
        allrelay.Refused: kernel.REFUSED,
    }
    for attempt in range(100):
        circuit = allrelay.loads(text(random_case(f"api {seed} {attempt}")[0], []))
        try:
            ours, theirs = allrelay.Simulation(circuit), allrelay.Simulation(circuit)
            break
        except allrelay.Misbehavior:
            continue
    chance = Random(seed)
    for _ in range(20):
        name, positions = chance.choice(list(circuit.controls.items()))
        position, ticks = chance.randrange(len(positions)), chance.choice([0, 1, 50, 4000])
        status = kernel.set_control(circuit.tables, ours.state, circuit.control(name), position)
        status = status or kernel.advance(circuit.tables, ours.state, ticks)
        try:
            theirs.set(name, positions[position])
            theirs.advance(ticks * circuit.tick)
            assert status == kernel.DONE
        except allrelay.Misbehavior as error:
            assert status == statuses[type(error)]
        assert state(ours) == state(theirs)


def test_a_stop_is_put_into_words_by_the_simulation():
    sim, circuit, both = arrays()
    assert kernel.set_control(*both, circuit.control("SHORTING"), 1) == kernel.SHORT
    assert kernel.advance(*both, 1) == kernel.SHORT
    with pytest.raises(allrelay.ShortCircuit, match="SHORTING"):
        sim.advance(0)


@pytest.mark.slow
def test_a_full_log_is_drained_and_the_call_resumed_with_no_change_lost():
    _, circuit, both = arrays(FLASHER)
    kernel.watch(*both, circuit.node("F"))
    out, rows = np.empty((100, 3), np.int64), []
    status = kernel.advance(*both, 2_000_000)
    assert status == kernel.FULL
    while True:
        while count := kernel.drain(*both, out):
            rows += out[:count].tolist()
        if status != kernel.FULL:
            break
        status = kernel.resume(*both)
    assert rows == [[500 * n, circuit.node("F"), n % 2] for n in range(1, 4001)]


def test_numbers_and_arrays_are_checked():
    _, circuit, (tables, words) = arrays()
    before = words.copy()
    for error, call in [
        (IndexError, lambda: kernel.set_control(tables, words, len(circuit.controls), 0)),
        (IndexError, lambda: kernel.set_control(tables, words, -1, 0)),
        (IndexError, lambda: kernel.set_control(tables, words, circuit.control("4"), 2)),
        (IndexError, lambda: kernel.is_up(tables, words, 10**6)),
        (IndexError, lambda: kernel.watch(tables, words, -1)),
        (ValueError, lambda: kernel.advance(tables, words, -1)),
        (ValueError, lambda: kernel.advance(loaded(FLASHER).tables, words, 1)),
        (ValueError, lambda: kernel.advance(tables, words[:-1], 1)),
        (ValueError, lambda: kernel.drain(tables, words, np.empty((4, 2), np.int64))),
    ]:
        with pytest.raises(error):
            call()
    assert (words == before).all()


def drained(both):
    out = np.empty((4000, 3), np.int64)
    return out[: kernel.drain(*both, out)].tolist()


def test_a_call_from_python_that_fills_the_log_says_so_and_keeps_the_oldest_changes():
    sim, circuit, both = arrays(FLASHER)
    kernel.watch(*both, circuit.node("F"))
    with pytest.raises(OverflowError, match="watch is full"):
        sim.play(circuit.script([0.5] * 3000))
    for _ in range(100):
        kernel.watch(*both, circuit.node("F"))
        with pytest.raises(OverflowError):
            sim.advance(10)
    rows = drained(both)
    assert len(rows) > 500
    assert rows == [[500 * n, circuit.node("F"), n % 2] for n in range(1, len(rows) + 1)]


def test_a_watch_of_the_kernel_loses_nothing_to_callbacks_waits_or_trains():
    line = "track T\nend WEST, EAST\nsection T: WEST -- 100m -- EAST\n"
    plant, heard, rows = allrelay.Plant(loaded(FLASHER + line)), [], []
    both, node = (plant.circuit.tables, plant.state), plant.circuit.node("F")
    plant.watch(heard.append)
    kernel.watch(*both, node)
    for _ in range(10):
        plant.add_train("A", "WEST")
        plant.do("wait until F within 1s\nwait 149.5s")
        rows += drained(both)
    assert rows == [[500 * n, node, n % 2] for n in range(1, 3001)]
    assert [change.time for change in heard if change.name == "F"] == [n / 2 for n in range(1, 3001)]


def test_a_new_callback_ends_the_watches_of_the_kernel_and_leaves_their_log():
    sim, circuit, both = arrays(FLASHER)
    kernel.watch(*both, circuit.node("F"))
    sim.advance(1)
    heard = []
    sim.watch(heard.append)
    sim.advance(1)
    assert ([row[0] for row in drained(both)], [change.time for change in heard]) == ([500, 1000], [1.5, 2])
