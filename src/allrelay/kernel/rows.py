"""Plays scripts on many plants, whose lasting state is the rows of one array. They share one scratch."""

from numba import types

from allrelay.jit import READ_ONLY, WRITABLE, compiled
from allrelay.kernel.binding import machine
from allrelay.kernel.entry import SOURCES, run
from allrelay.kernel.layout import BUDGET, DONE, Words


def _rows(tables: Words, rows: Words, work: Words, words: Words, spans: Words, first: int, last: int) -> int:
    """Play `words[spans[2 * row]:spans[2 * row + 1]]` on each row from `first` to `last`.

    Gives the row at which it broke off, or `last`. If `work.stopped` is then anything but DONE, that
    row's state is in `work`, with the kernel's status in `stopped`. Otherwise the row is untouched.
    """
    m = machine(tables, work)
    size = m.lasting_size
    budget = BUDGET
    for row in range(first, last):
        if budget < 0:
            return row
        script = words[spans[2 * row] : spans[2 * row + 1]]
        if script.size == 0:
            continue
        lasting = rows[row * size : (row + 1) * size]
        for index in range(size):
            work[index] = lasting[index]
        status = run(tables, work, script, False)
        if status != DONE:
            m.stopped = status
            return row
        for index in range(size):
            lasting[index] = work[index]
        budget -= script.size + (size >> 6) + (BUDGET - m.budget)
    return last


play_rows = compiled(
    _rows,
    (READ_ONLY, WRITABLE, WRITABLE, READ_ONLY, READ_ONLY, types.int64, types.int64),
    "the batch loop",
    SOURCES,
)
