"""Turns what each node's word depends on into each event's fan-out, in chunks."""

from collections.abc import Mapping, Sequence
from itertools import chain
from typing import Any

import numpy as np

from allrelay.compiler.covers import CounterWord
from allrelay.kernel.layout import CHUNK, DOWN, Words


def fan_out(
    words: Sequence[CounterWord], events: Mapping[int, tuple[int, int]], first_inner: int
) -> tuple[dict[str, Any], Words]:
    """The columns, and each word while every node is down.

    `events` has, for each atom, the event that makes it true and the one that makes it false.
    """
    count, steps_of = len(words), [word.steps for word in words]
    numbers = dict(zip(events, range(len(events)), strict=True))
    targets = np.repeat(np.arange(count), np.fromiter(map(len, steps_of), np.int64, count))
    atoms = np.fromiter(map(numbers.__getitem__, chain.from_iterable(steps_of)), np.int64, len(targets))
    steps = np.fromiter(chain.from_iterable(map(dict.values, steps_of)), np.int64, len(targets))
    both = np.fromiter(chain.from_iterable(events.values()), np.int64, 2 * len(events)).reshape(-1, 2)[atoms]

    first_words = np.array([word.base for word in words], np.int64)
    true_at_first = both[:, 0] & 3 == DOWN
    np.add.at(first_words, targets[true_at_first], steps[true_at_first])

    order = np.argsort(both.T.ravel(), kind="stable")
    event = both.T.ravel()[order]
    lengths = np.bincount(event, minlength=4 * count)
    extra = np.maximum(lengths - 1, 0) // CHUNK  # chunks after the first
    second = 4 * count + np.cumsum(extra) - extra
    chunks = 4 * count + int(extra.sum())
    following = np.arange(1, chunks + 1)
    following[: 4 * count] = np.where(extra > 0, second, 0)
    following[(second + extra - 1)[extra > 0]] = 0

    rank = np.arange(len(event)) - (np.cumsum(lengths) - lengths)[event]
    entry = np.where(rank < CHUNK, CHUNK * event, CHUNK * (second[event] - 1)) + rank
    # Padding adds nothing, so it may go to any node.
    fan_node = np.arange(CHUNK * chunks, dtype=np.int32) % min(max(1, count), 4 * CHUNK)
    fan_step = np.zeros(CHUNK * chunks, np.int64)
    fan_node[entry] = np.concatenate((targets, targets))[order]
    fan_step[entry] = np.concatenate((steps, -steps))[order]
    inner = ((fan_node >= first_inner) & (fan_step != 0)).reshape(-1, CHUNK).any(axis=1)
    room = len(event) + count
    return {
        "fan_link": 2 * following + inner,
        "fan_node": fan_node,
        "fan_step": fan_step,
        "moved": chunks - 2 * count + 2,
        "review_room": room,
        "review": 2 * room + 2 * count + 2,
        "pending": 2 * room + 2,
    }, first_words
