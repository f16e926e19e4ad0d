"""A growing graph of many-input ANDs over free leaves, and its evaluation 64 cases to a word.

A literal is twice a node's number, plus one if it is negated. Node 0 is false. A node's operands
have lower numbers than it has, and equal nodes are one.
"""

from collections.abc import Callable, Container, Iterable
from typing import Any

import numpy as np
from numba import types
from numpy.typing import NDArray

from allrelay.compiler.aig import FALSE, TRUE
from allrelay.jit import compiled

Bits = NDArray[np.int64]
"""Each bit of a word is one case."""

NUMBERS, MATRIX = types.Array(types.int64, 1, "C"), types.Array(types.int64, 2, "C")


def numbers(values: Iterable[int]) -> NDArray[np.int64]:
    return np.fromiter(values, np.int64)


def _evaluate_gates(starts: Any, operands: Any, values: Any) -> None:
    for node in range(starts.size - 1):
        if starts[node] < starts[node + 1]:
            for word in range(values.shape[1]):
                value = -1
                for index in range(starts[node], starts[node + 1]):
                    value &= values[operands[index] >> 1, word] ^ -(operands[index] & 1)
                values[node, word] = value


_evaluate = compiled(_evaluate_gates, (NUMBERS, NUMBERS, MATRIX), "the prover's gates")


def read(values: Bits, literals: NDArray[np.int64]) -> Bits:
    """The rows of some literals, from those of all nodes."""
    rows: Bits = values[literals >> 1] ^ -(literals & 1)[:, None]
    return rows


class Gates:
    def __init__(self) -> None:
        self.operands: list[tuple[int, ...]] = [()]
        """By node. A leaf has none."""
        self._literals: dict[tuple[int, ...], int] = {}
        self._starts, self._flat = numbers([0]), numbers([])

    def __len__(self) -> int:
        return len(self.operands)

    def leaf(self) -> int:
        self.operands.append(())
        return 2 * len(self.operands) - 2

    def all(self, literals: Iterable[int]) -> int:
        wanted = set(literals)
        wanted.discard(TRUE)
        if len(wanted) < 2:
            return wanted.pop() if wanted else TRUE
        if FALSE in wanted or any(literal ^ 1 in wanted for literal in wanted):
            return FALSE
        operands = tuple(sorted(wanted))
        if operands not in self._literals:
            self._literals[operands] = 2 * len(self.operands)
            self.operands.append(operands)
        return self._literals[operands]

    def any(self, literals: Iterable[int]) -> int:
        return self.all([literal ^ 1 for literal in literals]) ^ 1

    def choose(self, test: int, then: int, otherwise: int) -> int:
        if then == otherwise:
            return then
        return self.any((self.all((test, then)), self.all((test ^ 1, otherwise))))

    def cases(self, literal: int, whole: Container[int]) -> list[int]:
        """Literals whose OR is this one. Its widest OR is taken apart, but for the nodes of `whole`."""

        def terms(literal: int) -> list[int]:
            found, stack = [], [literal]
            while stack:
                one = stack.pop()
                if not one & 1 and self.operands[one >> 1] and one >> 1 not in whole:
                    stack += self.operands[one >> 1]
                else:
                    found.append(one)
            return list(dict.fromkeys(found))

        parts = terms(literal)
        choices = {part: [one ^ 1 for one in terms(part ^ 1)] for part in parts}
        widest = max(parts, key=lambda part: len(choices[part]))
        return [self.all([choice, *(part for part in parts if part != widest)]) for choice in choices[widest]]

    def cone(self, literals: Iterable[int], stops: Container[int] = ()) -> list[int]:
        """The nodes that the literals depend on, in order. It holds `stops`, but nothing behind them."""
        found = {literal >> 1 for literal in literals}
        stack = list(found)
        while stack:
            node = stack.pop()
            for operand in () if node in stops else self.operands[node]:
                if operand >> 1 not in found:
                    found.add(operand >> 1)
                    stack.append(operand >> 1)
        return sorted(found)

    def copy(self, source: "Gates", literal: int, made: dict[int, int], leaf: Callable[[int], int]) -> int:
        """A literal of `source`, over what `leaf` gives for its leaves. `made` remembers nodes."""
        for node in source.cone([literal], made):
            if node not in made:
                if operands := source.operands[node]:
                    made[node] = self.all([made[operand >> 1] ^ (operand & 1) for operand in operands])
                else:
                    made[node] = leaf(node) if node else FALSE
        return made[literal >> 1] ^ (literal & 1)

    def blank(self, words: int = 1) -> Bits:
        return np.zeros((len(self), words), np.int64)

    def evaluate(self, values: Bits) -> None:
        """Fill in the row of each gate from the rows of the leaves."""
        if fresh := self.operands[len(self._starts) - 1 :]:
            ends = self._starts[-1] + np.cumsum(numbers(map(len, fresh)))
            self._starts = np.concatenate([self._starts, ends])
            self._flat = np.concatenate([self._flat, numbers(o for operands in fresh for o in operands)])
        _evaluate(self._starts[: len(values) + 1], self._flat, values)
