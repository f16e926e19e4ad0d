"""Counts what each copy of the random walks is the first to show: two literals that hold together."""

from pathlib import Path
from typing import Any

import numpy as np

from allrelay.analysis.prove import samples
from allrelay.analysis.prove.packed_aig import MATRIX, NOTICE, NUMBERS, Bits, Numbers, numbers, read
from allrelay.analysis.prove.relays import Relays
from allrelay.analysis.prove.samples import count_bits
from allrelay.jit import compiled


def _count_new_pairs(before: Any, now: Any, states: Any, seen: Any, scores: Any) -> None:
    """`before` and `now` are by literal and copy, `states` by copy and literal, `seen` by two literals."""
    for counting in (False, True):
        for literal in range(now.shape[0]):
            for word in range(now.shape[1]):
                changed = now[literal, word] ^ before[literal, word]
                if counting:
                    changed &= now[literal, word]
                while changed:
                    copy = 64 * word + count_bits((changed & -changed) - 1)
                    changed &= changed - 1
                    if not counting:
                        states[copy, literal >> 6] ^= 1 << (literal & 63)
                        continue
                    for at in range(states.shape[1]):
                        scores[copy] += count_bits(states[copy, at] & ~seen[literal, at])
                        seen[literal, at] |= states[copy, at]


_count = compiled(
    _count_new_pairs, (MATRIX, MATRIX, MATRIX, MATRIX, NUMBERS), NOTICE, [Path(samples.__file__)]
)


class Novelty:
    def __init__(self, relays: Relays, words: int) -> None:
        rests = (literal for phases in relays.phases for literal in (phases.up, phases.down))
        self._literals = numbers(literal ^ 1 for literal in rests if literal not in relays.incidental)
        self._literals = np.append(self._literals, numbers(sorted(relays.route_marks)))
        size = len(self._literals)
        self._before = np.zeros((size, words), np.int64)
        self._states = np.zeros((64 * words, size // 64 + 1), np.int64)
        self._seen = np.zeros((size, size // 64 + 1), np.int64)
        self._scores = np.zeros(64 * words, np.int64)

    def take_scores(self) -> Numbers:
        """By copy, since they were last taken."""
        scores, self._scores = self._scores, np.zeros_like(self._scores)
        return scores

    def observe(self, values: Bits) -> None:
        now = read(values, self._literals)
        _count(self._before, now, self._states, self._seen, self._scores)
        self._before = now
