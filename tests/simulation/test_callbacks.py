"""One callback cannot cost the others, or the trains, what has changed."""

import pytest

import allrelay
from tests.simulation.circuits import loaded

CHAIN = """
battery B, N: 12V
input A, C
B -- A -- (X) -- N
B -- X -- (Y) -- N
"""
LINE = """
battery B, N: 12V
input GO
track 1T, 2T
lamp RED, GREEN
signal S: Stop = RED, Clear = GREEN
B -- GO -- (GREEN) -- N
B -- !GO -- (RED) -- N
end WEST, EAST
section 1T: WEST -- 100m -- J
section 2T: J -- 100m -- EAST
mast S: at J, toward EAST
"""


def complain(change):
    raise RuntimeError(change.name)


def test_every_watcher_hears_every_change_before_the_first_error_is_raised():
    sim, first, second = allrelay.Simulation(loaded(CHAIN)), [], []
    sim.watch(lambda change: (first.append(change), complain(change)))
    sim.watch(second.append)
    with pytest.raises(RuntimeError, match="A"):
        sim.set("A", True)
    assert first == second and [change.name for change in second] == ["A", "X", "Y"]


def test_changes_are_heard_in_order_though_an_earlier_watcher_moves_the_plant():
    sim, heard = allrelay.Simulation(loaded(CHAIN)), []
    sim.watch(lambda change: sim.set("C", True), "X")
    sim.watch(heard.append)
    sim.set("A", True)
    assert [change.name for change in heard] == ["A", "X", "Y", "C"]


def test_a_train_takes_a_signal_that_cleared_as_a_callback_raised():
    plant = allrelay.Plant(loaded(LINE))
    plant.do("train A: at WEST\nwait until A.stopped within 1min")
    plant.watch(complain, "GO")
    with pytest.raises(RuntimeError):
        plant.set("GO", True)
    plant.advance(60)
    assert plant.trains == {}
