"""What an armature needs of its coil's current. It is read from the calls of its kind."""

from collections.abc import Iterable
from fractions import Fraction
from functools import lru_cache
from typing import NamedTuple

from allrelay.netlist import Contact, Device
from allrelay.netlist.kinds.calls import EITHER, NEVER, Builder, ratings


class Need(NamedTuple):
    """A current of at least `least` with one of the signs; or, unless `fed`, the lack of one."""

    signs: tuple[int, ...]
    least: float
    fed: bool = True

    def reached(self, amps: float) -> bool:
        return any(sign * amps >= self.least for sign in self.signs)

    def met(self, amps: float) -> bool:
        return self.reached(amps) == self.fed


_NO_NEED = Need(EITHER, 0.0)


@lru_cache(maxsize=1 << 12)
def _needs(device: Device) -> dict[str, tuple[Need, Need]]:
    """By part: to go down, and to go up. What a call asks of the device's other parts is left out."""
    tests: list[list[Need]] = [[]]  # by node: the tests of current in its condition

    def node(own: list[Need]) -> int:
        tests.append(own)
        return 2 * len(tests) - 2

    def within(literal: int) -> list[Need]:
        return [test._replace(fed=test.fed != bool(literal & 1)) for test in tests[literal >> 1]]

    def reaches(signs: tuple[int, ...], least: Fraction) -> int:
        return node([Need(signs, float(least))])

    def joined(literals: Iterable[int]) -> int:
        return node([test for literal in literals for test in within(literal)])

    def chief(literal: int) -> Need:
        """The first test, in each polarity in which it is made."""
        own = within(literal) or [_NO_NEED]
        alike = (test for test in own if (test.least, test.fed) == (own[0].least, own[0].fed))
        return own[0]._replace(signs=tuple(dict.fromkeys(sign for test in alike for sign in test.signs)))

    calls = device.description.calls(device, Builder(reaches, lambda part: NEVER, joined, joined))
    return {part: (chief(call.drop), chief(call.pick)) for part, call in calls.items()}


def need(device: Device, part: str, up: bool) -> Need:
    """To go up, or to go down."""
    if device.is_lamp:
        return Need(EITHER, float(ratings(device)[0]), up)
    if transit := device.transit_parts:
        part = transit[0] if up and part in ("", *transit) else "" if part in transit else part
    return _needs(device)[device.description.pulses.get(part, part)][up]


def stays(device: Device, part: str) -> bool:
    """Whether it keeps its place without current."""
    if device.description.takes("cam"):
        return True
    return device.description.is_load and all(need(device, part, up).fed for up in (False, True))


def excludes(device: Device, one: Contact, other: Contact) -> bool:
    """Whether two contacts of a device at rest are never closed together."""
    if one.part in device.positions and other.part in device.positions:
        first, second = (set(device.band(c.part, c.through or c.part)) for c in (one, other))
        return not any((p in first) != one.back and (p in second) != other.back for p in device.positions)
    if one.part == other.part:
        return one.back != other.back
    return not one.back and not other.back and {one.part, other.part} == set(device.description.sides)
