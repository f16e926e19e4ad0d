"""Checks what a Python program passes in, so that a wrong argument is named and changes nothing."""

import os
from collections.abc import Iterable
from numbers import Real

import numpy as np

from allrelay.diagnostics import UnknownName, limits, listing
from allrelay.language import unquoted
from allrelay.netlist import fold

_NUMBERS = float, Real  # the first is far quicker to test for


def bare(name: object) -> str:
    """A name as it is shown: without backticks, or spaces around it."""
    return unquoted(stripped(name))


def stripped(name: object) -> str:
    """A name or a condition, without the spaces around it."""
    if not isinstance(name, str):
        raise UnknownName(f'a name is a string, such as "{name}"')
    return name.strip()


def string(value: object, what: str) -> str:
    if not isinstance(value, str):
        raise TypeError(f"{what} must be a string, not {value!r}")
    return value


def strings(values: str | Iterable[str], what: str) -> list[str]:
    """One string stands for itself, and not for its letters."""
    return [string(value, what) for value in ([values] if isinstance(values, str) else values)]


def duration(seconds: float, what: str = "a time to wait") -> float:
    if isinstance(seconds, bool) or not isinstance(seconds, _NUMBERS) or not 0 <= seconds <= limits.SECONDS:
        raise ValueError(f"{what} is from 0 to {limits.SECONDS:,} seconds, not {seconds!r}")
    return seconds


def position(name: str, positions: tuple[str, ...], value: object, two_state: bool) -> int:
    """The number of the position that a caller means."""
    if isinstance(value, str):
        for number, known in enumerate(positions):
            if fold(known) == fold(unquoted(value)):
                return number
    elif two_state and isinstance(value, int | np.bool_ | np.integer) and value in (0, 1):
        return int(value)
    choices = 'True, False, "up" or "down"' if two_state else listing(positions, "or")
    raise ValueError(f"{name} is set to {choices}, not to {value!r}")


def cores() -> int:
    """The default for `cores` and `threads`: all that this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
