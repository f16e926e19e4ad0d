"""Signals, and what their aspects mean: which stop a train, and which is more restrictive than which.

A file may state both. Otherwise the meaning of an aspect is read from its name, or else from the color of
its lamps. The order that results is partial: Approach allows more speed at the signal than Medium Clear
does, and less at the next one, so neither is the more restrictive.
"""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal, NamedTuple

from allrelay.diagnostics import NOWHERE, Place
from allrelay.netlist.conditions import And, Condition, Named, Not, Or, simplified
from allrelay.netlist.devices import Device, fold
from allrelay.netlist.flashing import Sight, sight
from allrelay.netlist.wiring import Contact

Aspects = tuple[tuple[str, tuple[Condition, ...]], ...]
"""Each aspect's name, with what is on in it: lamps, contacts, or `Not` of a contact."""

Meaning = Literal["stop", "restricting", "approach", "clear"]

_NONE, _RESTRICTED, _SLOW, _MEDIUM, _LIMITED, _PREPARED, _FULL = range(7)


class _Speeds(NamedTuple):
    """What an aspect allows."""

    here: int
    at_next_signal: int


_STOP = _Speeds(_NONE, _NONE)
_RESTRICTING = _Speeds(_RESTRICTED, _NONE)
_APPROACH = _Speeds(_FULL, _NONE)
_ADVANCE = _Speeds(_FULL, _PREPARED)
_CLEAR = _Speeds(_FULL, _FULL)

_SPEED_WORDS = {"slow": _SLOW, "medium": _MEDIUM, "diverging": _MEDIUM, "limited": _LIMITED}
_USUAL_NAMES = {
    name: speeds
    for names, speeds in (
        ("danger red halt hp0 redoverred absolutestop", _STOP),
        ("restricting restricted restrictedproceed callon callingon shunt lunar", _RESTRICTING),
        ("approach caution yellow amber singleyellow yellowoverred", _APPROACH),
        ("advanceapproach preliminarycaution doubleyellow", _ADVANCE),
        ("clear proceed go green greenoverred hp1", _CLEAR),
        ("redoveryellow yellowunderred", _Speeds(_SLOW, _NONE)),
        ("redovergreen greenunderred hp2", _Speeds(_MEDIUM, _FULL)),
        ("approachrestricting", _Speeds(_FULL, _RESTRICTED)),
        *((f"{word}clear", _Speeds(speed, _FULL)) for word, speed in _SPEED_WORDS.items()),
        *((f"{word}approach", _Speeds(speed, _NONE)) for word, speed in _SPEED_WORDS.items()),
        *((f"approach{word}", _Speeds(_FULL, speed)) for word, speed in _SPEED_WORDS.items()),
    )
    for name in names.split()
}
_LAMP_COLORS = {"yellow": _APPROACH, "amber": _APPROACH, "green": _CLEAR, "lunar": _RESTRICTING}
_FLASHING_COLORS = {"yellow": _ADVANCE, "amber": _ADVANCE, "lunar": _RESTRICTING}


@dataclass(frozen=True)
class Signal:
    name: str
    aspects: Aspects
    """Empty, if only the mast in a plan names it."""
    place: Place = field(default=NOWHERE, compare=False)
    order: tuple[str, ...] = ()
    """All its aspects, the most restrictive first, if the file states that."""
    stop: tuple[str, ...] = ()
    """The aspects that stop a train, if the file states that."""
    lamps: dict[str, str | None] = field(default_factory=dict, compare=False)
    """The color of each lamp that its aspects name, from `lamp_colors`."""
    restricting: tuple[str, ...] = field(default=(), compare=False)
    """The aspects that its mast lists as restricting."""
    flashing: tuple[tuple[str, Contact], ...] = ()
    """Each aspect in which a lamp or a contact flashes, with that one. It is also among those that are on."""

    @cached_property
    def sights(self) -> dict[Condition, Sight]:
        """Of each lamp or contact that flashes in some aspect."""
        items = dict.fromkeys(item for _, on in self.aspects for item in on)
        found: dict[Condition, Sight] = {}
        for lamp in dict.fromkeys(lamp for _, lamp in self.flashing):
            beside = {item for name, on in self.aspects if (name, lamp) in self.flashing for item in on}
            found[lamp] = sight(
                lamp, tuple(item for item in items if item not in beside), self._is_steady(lamp)
            )
        return found

    def _is_steady(self, lamp: Contact) -> bool:
        """In some aspect."""
        return any(lamp in on and (name, lamp) not in self.flashing for name, on in self.aspects)

    def dark_beat(self) -> Condition:
        """A lamp that counts as on is between two flashes, or has gone out only just now."""
        return Or(tuple(one.dark_beat for one in self.sights.values()))

    def lingers(self, aspect: str) -> bool:
        """Whether another aspect has its flashing lamp steady, so that the change takes time to see."""
        return any(name == aspect and self._is_steady(lamp) for name, lamp in self.flashing)

    @cached_property
    def _speeds(self) -> dict[str, _Speeds | None]:
        """By aspect. None if neither its name nor its lamps tell."""
        return {name: self._speeds_of(name, on) for name, on in self.aspects}

    def _speeds_of(self, aspect: str, on: tuple[Condition, ...]) -> _Speeds | None:
        key = re.sub("[-_]", "", fold(aspect))
        if key.startswith("stop"):
            return _STOP
        if aspect in self.restricting:
            return _RESTRICTING
        if key in _USUAL_NAMES:
            return _USUAL_NAMES[key]
        colors = [self.lamps.get(item.device) for item in on if isinstance(item, Contact)]
        if set(colors) == {"red"}:
            return _STOP
        # With several lamps lit, the meaning lies in which is on top, and that is not known.
        meanings = _FLASHING_COLORS if aspect in dict(self.flashing) else _LAMP_COLORS
        return meanings.get(colors[0] or "") if len(colors) == 1 else None

    @cached_property
    def stopping(self) -> tuple[str, ...]:
        """The aspects that stop a train, in the order of their declaration."""
        stops = set(self.stop or (name for name, speeds in self._speeds.items() if speeds == _STOP))
        if stops and self.order:
            stops.update(self.order[: max(map(self.order.index, stops))])
        return tuple(name for name, _ in self.aspects if name in stops)

    @cached_property
    def proceeding(self) -> tuple[str, ...]:
        """The aspects that let a train pass, in the order of their declaration."""
        return tuple(name for name, _ in self.aspects if name not in self.stopping)

    def allows_more(self, aspect: str, other: str) -> bool:
        """Whether the aspect is known to be less restrictive than the other."""
        if aspect in self.stopping or other in self.stopping:
            return aspect not in self.stopping
        if self.order:
            return self.order.index(aspect) > self.order.index(other)
        first, second = self._speeds[aspect], self._speeds[other]
        if first is None or second is None or first == second:
            return False
        return first.here >= second.here and first.at_next_signal >= second.at_next_signal

    def promises(self, aspect: str) -> Literal["nothing", "restricting", "proceed"]:
        """The least that an aspect tells a train to expect of the next signal."""
        speeds = self._speeds[aspect]
        if speeds is None or aspect in self.stopping:
            return "proceed" if self._meaning(aspect) == "clear" and self._ranked(aspect) else "nothing"
        if speeds.at_next_signal == _NONE:
            return "nothing"
        return "restricting" if speeds.at_next_signal == _RESTRICTED else "proceed"

    def _ranked(self, aspect: str) -> bool:
        return any(self.allows_more(aspect, other) for other in self.proceeding)

    @property
    def meanings(self) -> dict[str, Meaning]:
        """The class of each aspect, for drawings. One that nothing tells of is clear, if none allows more."""
        return {name: self._meaning(name) for name, _ in self.aspects}

    def _meaning(self, aspect: str) -> Meaning:
        if aspect in self.stopping:
            return "stop"
        speeds = self._speeds[aspect]
        if speeds is None:
            bettered = any(self.allows_more(other, aspect) for other in self.proceeding)
            return "approach" if bettered else "clear"
        if speeds.here <= _RESTRICTED:
            return "restricting"
        return "clear" if speeds.at_next_signal == _FULL else "approach"

    def conditions(self) -> dict[str, Named]:
        """Each aspect by name, then "dark" and "invalid", and "proceed" unless an aspect has that name.

        "invalid" names every lamp and contact that the signal depends on.
        """
        items = dict.fromkeys(item for _, on in self.aspects for item in on)

        def shines(item: Condition) -> Condition:
            return self.sights[item].shines if item in self.sights else item

        def exactly(on: tuple[Condition, ...], aspect: str = "") -> Condition:
            terms = [shines(item) if item in on else Not(shines(item)) for item in items]
            for lamp, (_, flashes, _) in self.sights.items():
                if lamp in on:
                    terms.append(flashes if (aspect, lamp) in self.flashing else Not(flashes))
            return And(tuple(terms))

        # A searchlight's contacts only choose the color: with no lamp lit, it shows nothing.
        lamps = [Contact(name) for name in self.lamps]
        needs_light = all(any(lamp in on for lamp in lamps) for _, on in self.aspects)
        dark = And(tuple(Not(shines(lamp)) for lamp in lamps)) if needs_light else exactly(())

        terms = {name: exactly(on, name) for name, on in self.aspects}
        taken = {fold(name) for name in terms}
        others: dict[str, Condition] = {
            "dark": dark,
            "invalid": Not(Or((*terms.values(), dark))),
            "proceed": Or(tuple(terms[name] for name in self.proceeding)),
        }
        terms.update((name, term) for name, term in others.items() if name not in taken)
        return {name: Named(f"{self.name}.{name}", term, self.name) for name, term in terms.items()}

    def proceed(self) -> Condition:
        """It shows any aspect that lets a train pass, also where one of those has taken that name."""
        conditions = self.conditions()
        if all(fold(name) != "proceed" for name, _ in self.aspects):
            return conditions["proceed"]
        return simplified(Or(tuple(conditions[name] for name in self.proceeding)))


def lamp_colors(aspects: Aspects, devices: Mapping[str, Device]) -> dict[str, str | None]:
    """For `Signal.lamps`. `devices` are by `fold` of their names."""
    items = (item.term if isinstance(item, Not) else item for _, on in aspects for item in on)
    named = (devices.get(fold(item.device)) for item in items if isinstance(item, Contact))
    return {device.name: device.look.color for device in named if device and device.is_lamp}
