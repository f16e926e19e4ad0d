"""The circuit as it is put together: the interlocking's own relays, and what is wired to them."""

from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

from allrelay.diagnostics import Mistake, Place
from allrelay.netlist import (
    Battery,
    Bus,
    Device,
    Layout,
    Load,
    Look,
    Netlist,
    Rung,
    Settings,
    Signal,
)
from allrelay.nxsys.interlocking import Interlocking, RelayForm
from allrelay.nxsys.terms import CLOSED, OPEN, Term, contact, series

# An NXSYS name is a number and then a letter. No name that an import adds is, so none can clash.
_BATTERY = Battery(("B", "N"), Fraction(12))
_POWER_UP = "POWER-UP"


class _Entry(NamedTuple):
    rung: Rung
    subject: str
    remarks: tuple[str, ...] = ()


class Draft:
    def __init__(self, interlocking: Interlocking) -> None:
        self._interlocking = interlocking
        self._coils = dict(interlocking.coils)
        self._starting_up: set[str] = set()
        self._added: dict[str, Device] = {}
        self._entries: list[_Entry] = []
        self.subject = ""
        """The comment over the rungs that are added next."""
        self.unworked = dict(interlocking.inputs)
        """Names that have contacts, and as yet nothing to work them."""
        self.signals: list[Signal] = []

    def has_coil(self, name: str) -> bool:
        return name in self._coils

    def has(self, name: str) -> bool:
        """Whether the author used this name."""
        return name in self._coils or name in self._interlocking.inputs

    def front(self, *names: str) -> Term:
        """A front contact of the first of these names that the author used."""
        return next((contact(name) for name in names if self.has(name)), OPEN)

    def back(self, *names: str) -> Term:
        return next((contact(name, back=True) for name in names if self.has(name)), CLOSED)

    def declare(self, device: Device) -> None:
        if earlier := self._added.get(device.name):
            raise Mistake(device.place, f"the layout has {device.name} twice", (earlier.place, "and here"))
        self._added[device.name] = device
        self.unworked.pop(device.name, None)

    def feed(self, load: Load, feed: Term) -> None:
        if feed.elements is not None:
            self._entries.append(_Entry(_rung(load, feed), self.subject))

    def work(self, name: str, feed: Term) -> None:
        """Make a relay of a name that has contacts and nothing to work it."""
        if name in self.unworked:
            self.declare(Device(name, "relay", self.unworked[name]))
            self.feed(Load(name), feed)

    def control(self, name: str, kind: str, look: Look | None = None) -> None:
        """Make a control of a name that has contacts and nothing to work it."""
        if name in self.unworked:
            self.declare(Device(name, kind, self.unworked[name], look=look or Look()))

    def lamp(self, name: str, feed: Term, look: Look, place: Place) -> tuple[str, ...]:
        """Add a lamp, unless it could never light. Gives the names of the lamps added."""
        if feed.elements is None:
            return ()
        self.declare(Device(name, "lamp", place, look=look))
        self.feed(Load(name), feed)
        return (name,)

    def break_feed(self, name: str, through: Term) -> None:
        """Put more contacts in series with one of the author's coils."""
        coil = self._coils[name]
        self._coils[name] = replace(coil, feed=series([through, coil.feed]))

    def start_up(self, name: str) -> None:
        self._starting_up.add(name)
        self.control(name, "input")

    def power_up(self) -> Term:
        """A contact that is closed while the circuit first settles, and never again."""
        self._added.setdefault(_POWER_UP, Device(_POWER_UP, "relay", start_up=True))
        return contact(_POWER_UP)

    def finish(self, layout: Layout) -> tuple[Netlist, dict[int, str]]:
        """The netlist, and the comments that go above its items, by `id`."""
        inputs = [Device(name, "input", place) for name, place in self.unworked.items()]
        devices = (
            replace(device, start_up=True) if device.name in self._starting_up else device
            for device in (*inputs, *map(_device, self._coils.values()), *self._added.values())
        )
        own = [
            _Entry(_rung(Load(coil.name, place=coil.place), coil.feed), f"From {coil.file}", coil.remarks)
            for coil in self._coils.values()
            if coil.feed.elements is not None
        ]
        entries = own + self._entries
        comments, subject = {}, ""
        for entry in entries:
            heading = [] if entry.subject == subject else [entry.subject]
            comments[id(entry.rung)] = "\n".join([*heading, *entry.remarks])
            subject = entry.subject
        netlist = Netlist(
            devices=tuple(sorted(devices, key=_declaration_order)),
            batteries=(_BATTERY,),
            rungs=tuple(entry.rung for entry in entries),
            settings=Settings(instant=True),
            signals=tuple(self.signals),
            layout=layout,
            files=self._interlocking.files,
        )
        return netlist, comments


def _device(coil: RelayForm) -> Device:
    if coil.seconds is None:
        return Device(coil.name, "relay", coil.place)
    return Device(coil.name, "timer", coil.place, pickup_time=coil.seconds, release_time=Fraction(0))


def _rung(load: Load, feed: Term) -> Rung:
    high, low = _BATTERY.buses
    return Rung((Bus(high), *(feed.elements or ()), load, Bus(low)), load.place)


def _declaration_order(device: Device) -> tuple[object, ...]:
    """Devices with the same options stand together, so that they share a line. Then by number."""
    look, digits = device.look, len(device.name) - len(device.name.lstrip("0123456789"))
    options = (device.pickup_time or 0, bool(device.start_up), look.at is not None, look.color or "")
    return device.kind, *options, digits, device.name
