"""The levels of a plant's stores: the voltage of each capacitor, and then the place of each shaft."""

from collections.abc import Callable, Sequence

from allrelay.kernel.layout import Machine
from allrelay.kernel.stores import look_ahead

Course = tuple[float, int]
"""A level, and the tick at which it was so. The wiring tells the rest."""


def levels_at(machine: Machine, tick: int) -> list[float]:
    """By store. The tick is from now until the next delay runs out."""
    slots = [machine.store_slot[store] for store in range(machine.stores)]
    for mesh in {machine.slot_mesh[slot] for slot in slots}:
        look_ahead(machine, mesh, tick)
    return [machine.emf[slot] for slot in slots]


def courses(machine: Machine) -> list[Course]:
    """By store. From these a plant goes on exactly as this one does."""
    slots = (machine.store_slot[store] for store in range(machine.stores))
    return [(machine.level[slot], machine.since[slot]) for slot in slots]


def take_up(machine: Machine, given: Sequence[Course]) -> None:
    """In a blank state."""
    for store, (level, since) in enumerate(given):
        slot = machine.store_slot[store]
        machine.level[slot], machine.since[slot] = level, since


def first_tick(now: int, last: int, reading: Callable[[int], object]) -> int:
    """The first after `now` with another reading, or else `last`. It looks as often as the kernel does."""
    present, same, other = reading(now), now, now + 1
    while other < last and reading(other) == present:
        same, other = other, other + ((other - now) >> 3) + 1
    other = min(other, last)
    while other - same > 1:
        middle = (same + other) >> 1
        same, other = (middle, other) if reading(middle) == present else (same, middle)
    return other
