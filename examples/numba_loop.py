"""A compiled loop that works a circuit without returning to Python.

Trains arrive at random at a grade crossing. The loop shunts the tracks, lets time pass, and drains
the changes of the gate relay, to find for what share of the time the road is closed.
"""

import numpy as np
from numba import njit

import allrelay
from allrelay import kernel

CROSSING = """
battery B, N: 12V
track APPROACH, ISLAND
relay XR: pickup 5s                       # the gates rise only after 5 s with no train
B -- APPROACH -- ISLAND -- (XR) -- N
"""


@njit(nogil=True)
def ticks_closed(tables, state, approach, island, gates, trains, second):
    np.random.seed(1)
    changes = np.empty((16, 3), np.int64)  # rows of tick, node, and 1 for up
    kernel.watch(tables, state, gates)
    closed = since = 0
    for _ in range(trains):
        gap = np.random.randint(10, 600)
        for track, position, seconds in (
            (approach, 0, 30),
            (island, 0, 20),
            (approach, 1, 5),
            (island, 1, gap),
        ):
            if kernel.set_control(tables, state, track, position) != kernel.DONE:
                return -1
            if kernel.advance(tables, state, seconds * second) != kernel.DONE:
                return -1
        for row in range(kernel.drain(tables, state, changes)):
            if changes[row, 2]:
                closed += changes[row, 0] - since
            since = changes[row, 0]
    return closed


def main(trains=1_000_000):
    circuit = allrelay.loads(CROSSING)
    sim = allrelay.Simulation(circuit)
    sim.advance(5)
    numbers = circuit.control("APPROACH"), circuit.control("ISLAND"), circuit.node("XR")
    ticks = ticks_closed(circuit.tables, sim.state, *numbers, trains, round(1 / circuit.tick))
    sim.advance(0)  # raises in words whatever has stopped the plant
    closed = ticks * circuit.tick
    share = closed / sim.time
    print(f"{trains:,} trains close the road for {closed / trains:g} s each, {share:.0%} of the time")


if __name__ == "__main__":
    main()
