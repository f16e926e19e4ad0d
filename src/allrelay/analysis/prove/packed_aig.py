"""An AIG that compiled code can read, and its evaluation 64 cases to a word."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from numba import types
from numpy.typing import NDArray

from allrelay.compiler.aig import Aig
from allrelay.jit import compiled

Numbers = NDArray[np.int64]
Bits = NDArray[np.int64]
"""A row for each node or literal. Each bit of a row is one case."""

NUMBERS, MATRIX = types.Array(types.int64, 1, "C"), types.Array(types.int64, 2, "C")
NOTICE = "the prover"


def numbers(values: Iterable[int]) -> Numbers:
    return np.fromiter(values, np.int64)


def _evaluate_gates(starts: Any, operands: Any, values: Any) -> None:
    for node in range(starts.size - 1):
        if starts[node] < starts[node + 1]:
            for word in range(values.shape[1]):
                value = -1
                for index in range(starts[node], starts[node + 1]):
                    value &= values[operands[index] >> 1, word] ^ -(operands[index] & 1)
                values[node, word] = value


_evaluate = compiled(_evaluate_gates, (NUMBERS, NUMBERS, MATRIX), NOTICE)


def read(values: Bits, literals: Numbers) -> Bits:
    """The rows of some literals, from those of all nodes."""
    rows: Bits = values[literals >> 1] ^ -(literals & 1)[:, None]
    return rows


def holds(values: Bits, literal: int) -> bool:
    """In the first case."""
    return bool(values[literal >> 1, 0] & 1 != literal & 1)


class PackedAig(Aig):
    def __init__(self) -> None:
        super().__init__()
        self._starts, self._flat = numbers([0]), numbers([])

    def packed(self) -> tuple[Numbers, Numbers]:
        """Where the operands of each node start, with their end as the last entry; and all the operands."""
        if fresh := self.operands[len(self._starts) - 1 :]:
            ends = self._starts[-1] + np.cumsum(numbers(map(len, fresh)))
            self._starts = np.concatenate([self._starts, ends])
            self._flat = np.concatenate([self._flat, numbers(o for operands in fresh for o in operands)])
        return self._starts, self._flat

    def blank(self, words: int = 1) -> Bits:
        return np.zeros((len(self), words), np.int64)

    def evaluate(self, values: Bits) -> None:
        """Fill in the row of each gate from the rows of the leaves."""
        starts, operands = self.packed()
        _evaluate(starts[: len(values) + 1], operands, values)
