"""The compiled kernel, and the ways into it."""

from collections.abc import Callable
from pathlib import Path

from numba import types

from allrelay.diagnostics import limits
from allrelay.jit import READ_ONLY, WRITABLE, compiled
from allrelay.kernel.binding import machine, script_column
from allrelay.kernel.layout import Words
from allrelay.kernel.player import play

SOURCES = (*Path(__file__).parent.glob("*.py"), Path(limits.__file__))
"""What the cache must watch for any function that calls into the kernel."""


def _kernel(tables: Words, state: Words, script: Words, resume: bool) -> int:
    return play(machine(tables, state), script_column(script), script.size, resume)


_SIGNATURE = (READ_ONLY, WRITABLE, READ_ONLY, types.boolean)

run = compiled(_kernel, _SIGNATURE, "the kernel", SOURCES)
"""For compiled callers."""

enter: Callable[[Words, Words, Words, bool], int] = run.overloads[_SIGNATURE].entry_point
"""For Python. It checks no types, so it must be given contiguous int64 arrays."""
