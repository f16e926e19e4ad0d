"""Plays plants of a batch that share a script bit-sliced, 64 to a machine word."""

from typing import NamedTuple

import numpy as np

from allrelay.compiler.bitsliced import slices
from allrelay.kernel.bitsliced_player import play_lanes
from allrelay.kernel.bitsliced_rounds import ALIVE, TALLIES, WIDTH, WORK, Lanes, Slices
from allrelay.kernel.layout import Words
from allrelay.simulation.build import Build
from allrelay.simulation.engine import Engine


class Stretch(NamedTuple):
    length: int
    """Words of the script that were played."""
    dropped: list[int]
    """Rows that are as they were, and must play those words by themselves."""
    paid: bool
    """It was quicker than playing each row by itself."""


class Bitsliced:
    """Any number of threads may use it, each with an engine of its own."""

    def __init__(self, build: Build) -> None:
        self._slices = Slices(**slices(build.tables))

    def play(self, worker: Engine, rows: Words, chosen: list[int], script: Words) -> Stretch:
        nodes, slots = worker.machine.nodes, len(self._slices.timed)
        sizes = {
            "tally": TALLIES,
            "plane": 2 * nodes + 1,
            "gates": 2 << nodes.bit_length(),
            "due": WIDTH * slots,
        }
        lanes = Lanes(*(np.zeros(sizes.get(name, nodes + 1), np.int64) for name in Lanes._fields))
        room = np.empty(3 * nodes + 2, np.int64)
        length = play_lanes(
            worker.tables, self._slices, lanes, rows, np.array(chosen, np.int64), worker.state, script, room
        )
        alive = int(lanes.tally[ALIVE])
        dropped = [row for lane, row in enumerate(chosen) if not alive >> lane & 1]
        return Stretch(length, dropped, lanes.tally[WORK] < 0 and 2 * len(dropped) < len(chosen))
