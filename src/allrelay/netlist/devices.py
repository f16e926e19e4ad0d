"""Devices, batteries and settings, as declared.

Quantities are exact fractions in seconds, volts, ohms and amperes. Wherever the netlist names a
device or a position, it uses the spelling of the declaration.
"""

import unicodedata
from dataclasses import dataclass, field, replace
from fractions import Fraction
from typing import Literal

from allrelay.diagnostics import NOWHERE, Place

Kind = Literal[
    "relay", "timer", "lamp", "switch", "rotor", "semaphore",
    "lever", "selector", "input", "button", "track", "clockwork",
]  # fmt: skip
Sense = Literal["neutral", "biased", "polar", "centered", "latch"]

LOADS = frozenset({"relay", "timer", "lamp", "switch", "rotor", "semaphore"})
"""Kinds that current works."""

LEVERS = frozenset({"lever", "selector"})
"""Kinds that are set from outside to a position."""

INPUTS = frozenset({"input", "button", "track", "clockwork"})
"""Kinds that are set from outside, up or down."""

DEFAULT_OHMS = Fraction(500)
LEAST_AMPS = Fraction(1, 10**6)
"""What operates a load that has no rating."""

TOLERANCE = Fraction(1, 10**9)
"""A current within this part of a threshold counts as equal to it."""


def fold(name: str) -> str:
    """The key by which names are compared and ordered."""
    if name.isascii():
        return name.lower()
    return unicodedata.normalize("NFC", unicodedata.normalize("NFC", name).casefold())


def dotted(device: str, part: str) -> str:
    """The name of an armature or a lamp, such as "4WZ.N" or "4TP"."""
    return f"{device}.{part}" if part else device


@dataclass(frozen=True, slots=True)
class Look:
    """How a panel shows a device. Only a lamp's color can change a result: see `Signal`."""

    color: str | None = None
    lamps: tuple[str, ...] = ()
    """The lamps that stand beside a control."""
    at: tuple[float, float] | None = None
    """Where it stands on the track diagram."""
    key: bool = False
    """A lever that is turned, like a key or a knob."""


@dataclass(frozen=True, slots=True)
class Device:
    """One device of any kind. A field that its kind has no option for keeps its default.

    | kind      | pickup_time        | release_time         |
    | relay     | `pickup`, or None  | `release`, or None   |
    | timer     | its time           | `cool`               |
    | switch    | `travel`           | `indication` or None |
    | rotor     | `step`             |                      |
    | semaphore | `travel`           | `fall`               |
    | clockwork | its time           |                      |
    """

    name: str
    kind: Kind
    place: Place = field(default=NOWHERE, compare=False)
    ohms: Fraction = DEFAULT_OHMS
    windings: int = 1
    pickup_amps: Fraction | None = None
    release_amps: Fraction | None = None
    preliminary_amps: Fraction | None = None
    sense: Sense = "neutral"
    continuity: bool = False
    pickup_time: Fraction | None = None
    release_time: Fraction | None = None
    positions: tuple[str, ...] = ()
    """Of a lever, selector or rotor, in the order of travel."""
    dwell: Fraction | None = None
    start_up: bool | None = None
    """`start up` or `start down`, if stated."""
    start_position: str | None = None
    """The position, or the side N or R, if stated."""
    look: Look = Look()

    @property
    def parts(self) -> tuple[str, ...]:
        """Its armatures. The one that bears the device's own name is ""."""
        match self.kind:
            case "relay":
                sides = ("N", "R") if self.sense in ("polar", "centered") else ()
                return ("", *sides, *(("P",) if self.preliminary_amps else ()))
            case "timer":
                return ("", "CHECK")
            case "switch":
                return ("N", "R") if self.release_time is None else ("N", "R", "NI", "RI")
            case "semaphore":
                return ("CLEAR", "STOP")
            case "clockwork":
                return ("", "N", "R")
            case "lamp":
                return ()
        return self.positions or ("",)

    @property
    def places(self) -> tuple[str, ...]:
        """The parts that say where it stands: its positions, its sides, or the two ends of an arm."""
        if self.kind == "clockwork":
            return ()
        return self.positions or tuple(part for part in self.parts if part in ("N", "R", "STOP", "CLEAR"))

    def exclusive_parts(self) -> tuple[str, ...]:
        """Parts of which exactly one is up or picking: its positions, or a polar relay's sides."""
        return ("N", "R") if self.sense == "polar" else self.positions

    def opposed_parts(self) -> tuple[tuple[str, str], ...]:
        """Pairs of parts that are never both off their down rest, since one opens before the other closes."""
        if self.kind == "switch" and self.pickup_time != 0:
            return (("N", "R"),)
        if self.kind == "semaphore" and 0 not in (self.pickup_time, self.release_time):
            return (("CLEAR", "STOP"),)
        return ()

    def with_lamps(self, lamps: tuple[str, ...]) -> "Device":
        return replace(self, look=replace(self.look, lamps=lamps))

    def band(self, first: str, last: str) -> tuple[str, ...]:
        """The positions from `first` to `last`. On a rotor they may run on past the end."""
        start, stop = self.positions.index(first), self.positions.index(last)
        if start > stop and self.kind == "rotor":
            return self.positions[start:] + self.positions[: stop + 1]
        return self.positions[min(start, stop) : max(start, stop) + 1]


@dataclass(frozen=True, slots=True)
class Battery:
    """Two buses from high to low, or three with a center tap."""

    buses: tuple[str, ...]
    volts: Fraction
    place: Place = field(default=NOWHERE, compare=False)

    @property
    def taps(self) -> dict[str, Fraction]:
        """Each bus's voltage above the lowest."""
        last = len(self.buses) - 1
        return {bus: self.volts * (last - index) / last for index, bus in enumerate(self.buses)}


@dataclass(frozen=True, slots=True)
class Settings:
    tick: Fraction = Fraction(1, 1000)
    instant: bool = False
    default_times: tuple[Fraction, Fraction] | None = None
    """Pickup and release of `default:`, if the circuit has one."""

    def ticks(self, seconds: Fraction) -> int:
        return -(-seconds.numerator * self.tick.denominator // (seconds.denominator * self.tick.numerator))

    def dwell(self, device: Device) -> Fraction:
        if device.dwell is not None:
            return device.dwell
        return Fraction(1, 4) if self.default_times else Fraction(0)
