"""The terms in which a kind says what moves its parts."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from fractions import Fraction
from functools import lru_cache
from typing import TYPE_CHECKING, NamedTuple

if TYPE_CHECKING:
    from allrelay.netlist.devices import Device

EITHER, FORWARD, BACKWARD = (1, -1), (1,), (-1,)
NEVER, ALWAYS = 0, 1
AT_ONCE = Fraction(0)

LEAST_AMPS = Fraction(1, 10**6)
"""What operates a load that has no rating."""

TOLERANCE = Fraction(1, 10**9)
"""A current within this part of a threshold counts as equal to it."""

_LEAST = LEAST_AMPS * (1 - TOLERANCE)


class Drive(NamedTuple):
    """What moves a shaft, each a condition. Of the first three, no two hold together."""

    forward: int
    backward: int
    falling: int
    at_start: int
    """It is put at the start of its stroke, and held there."""
    at_end: int
    travel: Fraction
    """Seconds for a whole stroke under power."""
    fall: Fraction
    start: Fraction
    """Its place at power-up, from 0 to 1."""


Reached = Callable[[int, Fraction], int]
"""A shaft is at a place or beyond it, forward (1) or backward (-1)."""


class Builder(NamedTuple):
    """What makes conditions. A condition is a literal of an and-inverter graph, so `^ 1` negates it."""

    reaches: Callable[[tuple[int, ...], Fraction], int]
    """The device's current, times one of the signs, is at least so much."""
    up: Callable[[str], int]
    """One of its own parts is up."""
    all: Callable[[Iterable[int]], int]
    any: Callable[[Iterable[int]], int]
    other_up: Callable[[str], int] = lambda device: NEVER
    """Another device is up."""
    shaft: Callable[[Drive], Reached] = lambda drive: (
        lambda way, _: drive.forward if way > 0 else drive.backward
    )
    """By default, a shaft counts as wherever it is driven to."""


DELAYS_ONLY = Builder(lambda *_: NEVER, lambda _: NEVER, lambda _: NEVER, lambda _: NEVER)
"""For a reader of calls that wants only their delays."""


class Call(NamedTuple):
    """What calls an armature up and down, and its delays in seconds. None takes the `default:` time."""

    pick: int
    drop: int
    pickup: Fraction | None = AT_ONCE
    release: Fraction | None = AT_ONCE


@lru_cache(maxsize=256)
def thresholds(pickup: Fraction, release: Fraction | None = None) -> tuple[Fraction, Fraction]:
    return pickup * (1 - TOLERANCE), (release or pickup / 2) * (1 - TOLERANCE)


def ratings(device: Device) -> tuple[Fraction, Fraction]:
    """The least current that picks it and the least that holds it, with the tolerance taken off."""
    if device.pickup_amps is None and device.release_amps is None:
        return _LEAST, _LEAST
    return thresholds(device.pickup_amps or LEAST_AMPS, device.release_amps)
