"""Devices, batteries and settings, as declared.

Quantities are exact fractions in seconds, volts, ohms and amperes. Wherever the netlist names a
device or a position, it uses the spelling of the declaration.
"""

import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from math import copysign, prod
from typing import Any, Literal

from allrelay.diagnostics import NOWHERE, Place
from allrelay.netlist.kinds import KINDS
from allrelay.netlist.kinds.calls import DELAYS_ONLY
from allrelay.netlist.kinds.description import Kind
from allrelay.netlist.kinds.motors import cams_at_start
from allrelay.netlist.kinds.options import Option
from allrelay.netlist.kinds.relays import TRANSIT
from allrelay.netlist.kinds.words import CONTACT, Words
from allrelay.netlist.wiring import Load

Sense = Literal["neutral", "biased", "polar", "centered", "latch"]

DEFAULT_OHMS = Fraction(500)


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
    """One device of any kind. Its `description` says which of these fields its options set."""

    name: str
    kind: str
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
    extra: tuple[tuple[str, Any], ...] = ()
    """The options that have no field above and are not at their defaults, in order of name."""

    @property
    def description(self) -> Kind:
        return KINDS[self.kind]

    @property
    def is_lamp(self) -> bool:
        """It has no armature, and follows its current within the round."""
        return KINDS[self.kind].family == "lamp"

    @property
    def is_circular(self) -> bool:
        """Its first position follows its last."""
        return self.description.circular or ("circular", True) in self.extra

    @property
    def has_shaft(self) -> bool:
        """It keeps its place anywhere along its stroke."""
        return self.description.has_shaft(self)

    @property
    def transit_parts(self) -> tuple[str, ...]:
        """While one of them is up, the device is off its back contacts."""
        return TRANSIT if self.extra and self.stated("transit_time") is not None else ()

    @property
    def is_vane(self) -> bool:
        return ("vane", True) in self.extra

    def ohms_of(self, winding: Load) -> Fraction:
        return (winding.second and self.stated("second_ohms")) or self.ohms

    def weight_of(self, winding: Load) -> Fraction | int:
        """What an ampere from left to right counts for. Ratings are currents in the first winding."""
        turns = self.stated("turns") if winding.second else None
        return (turns[1] / turns[0] if turns else 1) * (-1 if winding.reversed else 1)

    def felt(self, currents: Sequence[float]) -> float:
        """The one current that stands for those of its windings, each with its weight.

        For a vane relay that is the lesser of the two, and it is negative if they are out of phase.
        """
        if not self.is_vane:
            return sum(currents, 0.0)
        return copysign(min(map(abs, currents)), prod(currents)) + 0.0 if len(currents) == 2 else 0.0

    def with_fields(self, **values: Any) -> "Device":
        """Like `replace`, wherever each field is kept."""
        own = {name: value for name, value in values.items() if hasattr(self, name)}
        extra = dict(self.extra) | {name: value for name, value in values.items() if name not in own}
        return replace(self, **own, extra=tuple(sorted(extra.items())))

    def stated(self, name: str) -> Any:
        """The field of an option, wherever that is kept."""
        return getattr(self, name, getattr(self.look, name, dict(self.extra).get(name)))

    def value(self, name: str) -> Any:
        """The field of an option, or its default."""
        stated = self.stated(name)
        return self.description.by_field[name].default if stated is None else stated

    @property
    def parts(self) -> tuple[str, ...]:
        """Its armatures. The one that bears the device's own name is ""."""
        return KINDS[self.kind].parts(self)

    @property
    def retimed(self) -> dict[str, Option]:
        """The times that `retime` sets, by its words for them."""
        times = self.description.retimed.items()
        return {
            word: one for word, one in times if hasattr(self, one.field) or self.stated(one.field) is not None
        }

    @property
    def places(self) -> tuple[str, ...]:
        """The parts that say where it stands: its positions, or the sides of a load."""
        kind = KINDS[self.kind]
        if self.positions or not kind.is_load:
            return self.positions
        if kind.takes("cam"):
            return self.parts
        return tuple(part for part in kind.parts(self) if part in kind.sides)

    def exclusive_parts(self) -> tuple[str, ...]:
        """Parts of which exactly one is up or picking: its positions, or a polar relay's sides."""
        return self.description.exclusive(self)

    def opposed_parts(self) -> tuple[tuple[str, str], ...]:
        """Pairs of parts that are never both off their down rest, since one opens before the other closes."""
        kind = self.description
        if not kind.opposed:
            return ()
        calls, (one, other) = kind.calls(self, DELAYS_ONLY), kind.sides
        return ((one, other),) if calls[one].pickup and calls[other].pickup else ()

    def starts(self) -> set[str]:
        """The parts that are up at power-up."""
        kind = KINDS[self.kind]
        if kind.takes("cam"):
            return cams_at_start(self)
        up = {self.start_position} if self.start_position else set(kind.start or kind.exclusive(self)[:1])
        if self.start_up is None:
            return up
        return up | {"", "P", *self.transit_parts[1:]} if self.start_up else up - {""}

    def words(self, part: str, up: bool) -> Words:
        kind = self.description
        wording = kind.own_words if not part else kind.place_words if part in self.places else CONTACT
        return Words(*(text.format(name=self.name, part=part) for text in wording[up]))

    def with_lamps(self, lamps: tuple[str, ...]) -> "Device":
        return replace(self, look=replace(self.look, lamps=lamps))

    def band(self, first: str, last: str) -> tuple[str, ...]:
        """The positions from `first` to `last`. On a circular device they may run on past the end."""
        start, stop = self.positions.index(first), self.positions.index(last)
        if start > stop and self.is_circular:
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
