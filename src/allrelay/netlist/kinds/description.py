"""What is stated of a kind of device. `Device` works out the rest."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Literal, NamedTuple

from allrelay.netlist.kinds.calls import Builder, Call
from allrelay.netlist.kinds.options import TIME_FIELDS, Option
from allrelay.netlist.kinds.words import ARMATURE, POSITION, Wording

if TYPE_CHECKING:
    from allrelay.netlist.devices import Device


class Symbols(NamedTuple):
    """How the plans draw it."""

    load: Literal["box", "circle", "lamp"] = "box"
    letters: str = ""
    """Inside the load. A box without any has the marks of a slow relay instead."""
    contact: Literal["armature", "controller", "band", "drum", "button"] = "armature"
    polarized: bool = False
    """Its positive end is always marked."""
    times: tuple[str, str] = ("", "/ ")
    """What is lettered before its pickup time, and before its release time."""


@dataclass(frozen=True, kw_only=True)
class Kind:
    name: str
    family: Literal["relay", "machine", "lamp", "control", "track"]
    """Its shelf in the rack. The first three are loads, and the others are set from outside.

    A relay has the part "", and coverage counts it. A machine has only named parts, and a lamp has none.
    """
    options: tuple[Option, ...]

    parts: Callable[[Device], tuple[str, ...]] = lambda device: device.positions or ("",)
    """Its armatures. The one that bears the device's own name is ""."""
    calls: Callable[[Device, Builder], dict[str, Call]] = lambda device, make: {}
    """By part. A part that is left out is set from outside."""
    start: tuple[str, ...] = ()
    """The parts that are up at power-up, unless `start` is stated. By default, the first exclusive one."""
    sides: tuple[str, ...] = ()
    """Two parts that, in a device that has them, are never both up once it is at rest."""
    exclusive: Callable[[Device], tuple[str, ...]] = lambda device: device.positions
    """Parts of which exactly one is up or picking. The prover takes this on trust."""
    opposed: bool = False
    """Each side drops at once when the other is called. The prover takes this on trust too."""
    pulses: Mapping[str, str] = field(default_factory=dict)
    """Parts that close only for a moment, each with the side whose driven stroke it marks."""
    has_shaft: Callable[[Device], bool] = lambda device: False
    """Its calls ask for one."""
    circular: bool = False
    """Its first position follows its last."""
    stepwise: bool = False
    """When it is set, it passes through each position on the way."""
    cranked: bool = False
    """A step can crank it to a side."""
    melts: bool = False
    """Its own front contact is in series with its load, and only `repair all` closes that again."""
    outdoors: bool = False
    """It stands by the track, where anyone can see it, and it may be left without wiring."""

    open_fault: Literal["open", "burnt"] = "open"
    """What a break in its load is called."""
    faults: tuple[tuple[Literal["obstructed", "unshunted"], str], ...] = ()
    """Faults of its own, each with the part that it strikes."""

    own_words: Wording = ARMATURE
    place_words: Wording = POSITION
    symbols: Symbols = field(default_factory=Symbols)

    @cached_property
    def is_load(self) -> bool:
        return self.family in ("relay", "machine", "lamp")

    @cached_property
    def keywords(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(option.keyword for option in self.options))

    def takes(self, keyword: str) -> bool:
        return keyword in self.keywords

    @cached_property
    def by_field(self) -> dict[str, Option]:
        return {option.field: option for option in self.options}

    @cached_property
    def retimed(self) -> dict[str, Option]:
        """The times that `retime` sets, by its words for them."""
        times = {word: self.by_field[name] for word, name in TIME_FIELDS.items() if name in self.by_field}
        return {word: option for word, option in times.items() if self.is_load and option.retimed}

    @cached_property
    def is_timer(self) -> bool:
        """Its purpose is to measure a time, which must therefore be given."""
        return any(option.required for option in self.retimed.values())
