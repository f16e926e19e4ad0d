"""The whole circuit as frozen data. Every front end writes it, and everything else reads it."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property

from allrelay.diagnostics import Diagnostic, Place
from allrelay.netlist.conditions import Aim, Lock, Named, Rule
from allrelay.netlist.connections import Connections
from allrelay.netlist.devices import Battery, Device, Settings, fold
from allrelay.netlist.layout import Layout
from allrelay.netlist.locking_rules import Held
from allrelay.netlist.signals import Signal
from allrelay.netlist.steps import Scenario
from allrelay.netlist.wiring import Capacitor, Contact, Element, Load, Rung, leaves

PLAN_KINDS = ("track", "switch", "lever")
"""The kinds of device that a layout names, and so the only ones that a plan has."""


@dataclass(frozen=True)
class Netlist:
    """Typicals are written out and every name is resolved. `devices` includes undeclared relays."""

    devices: tuple[Device, ...] = ()
    batteries: tuple[Battery, ...] = ()
    rungs: tuple[Rung, ...] = ()
    settings: Settings = field(default_factory=Settings)
    signals: tuple[Signal, ...] = ()
    conditions: tuple[Named, ...] = ()
    rules: tuple[Rule, ...] = ()
    locks: tuple[Lock, ...] = ()
    """Mechanical locking is written out as locks too."""
    layout: Layout = field(default_factory=Layout)
    scenarios: tuple[Scenario, ...] = ()
    """The top file's own come first."""
    obstructed: tuple[Contact, ...] = ()
    """The sides of switches that a fault keeps from closing."""
    aims: tuple[Aim, ...] = ()
    runs: tuple[Place, ...] = field(default=(), compare=False, repr=False)
    """Where each named run of steps begins. It is read again when a script calls one."""
    files: tuple[str, ...] = field(default=(), compare=False)
    """The real path of each file that was read, the top one first."""
    warnings: tuple[Diagnostic, ...] = field(default=(), compare=False)
    stuck: frozenset[str] = frozenset()
    """The devices that a fault keeps from moving."""
    reservations: tuple[Held, ...] = field(default=(), compare=False, repr=False)
    """For each kind of locking in `rules from layout`: when its rules take a way to be reserved."""

    @property
    def is_plan(self) -> bool:
        """It has a layout and no circuits."""
        wired = self.rungs or self.batteries or any(signal.aspects for signal in self.signals)
        return bool(self.layout.sections) and not wired and all(d.kind in PLAN_KINDS for d in self.devices)

    def loads(self) -> Iterator[Load]:
        """Every winding that is wired."""
        return (element for own in self.rung_leaves for element in own if isinstance(element, Load))

    def coils(self) -> dict[str, Place]:
        """By device: where its first winding is written."""
        return {load.device: load.place for load in reversed(list(self.loads()))}

    def undotted(self, name: str) -> tuple[str, str]:
        """The device or signal, and the part or aspect, in a name as it is shown. Either may hold dots."""
        if "." not in name or fold(name) in self._parts:
            return name, ""
        splits = [(name[:at], name[at + 1 :]) for at, letter in enumerate(name) if letter == "."]
        known = [(owner, part) for owner, part in splits if fold(owner) in self._parts]
        whole = [(owner, part) for owner, part in known if fold(part) in self._parts[fold(owner)]]
        return (whole or known or splits[:1])[-1]

    @cached_property
    def _parts(self) -> dict[str, set[str]]:
        """By device or signal: its parts and aspects. All are folded."""
        parts = {key: set(map(fold, device.parts)) for key, device in self.by_key.items()}
        for signal in self.signals:
            parts.setdefault(fold(signal.name), set()).update(map(fold, signal.conditions()))
        return parts

    @cached_property
    def rung_leaves(self) -> list[list[Element]]:
        """The `leaves` of each rung."""
        return [list(leaves(rung.elements)) for rung in self.rungs]

    @cached_property
    def connections(self) -> Connections:
        return Connections(self.rung_leaves)

    @cached_property
    def capacitors(self) -> list[Capacitor]:
        """In the order written, which no fault changes. Tell them apart by identity."""
        return [element for own in self.rung_leaves for element in own if isinstance(element, Capacitor)]

    @cached_property
    def shafts(self) -> dict[str, int]:
        """By device that has one: the number of its store. Those of the capacitors come before them."""
        names = sorted((device.name for device in self.devices if device.has_shaft), key=fold)
        return {name: number for number, name in enumerate(names, len(self.capacitors))}

    @property
    def stores(self) -> int:
        """How many levels change as time passes: the voltages of capacitors, and the places of shafts."""
        return len(self.capacitors) + len(self.shafts)

    @cached_property
    def fuses(self) -> tuple[Device, ...]:
        return tuple(device for device in self.devices if device.description.melts)

    @cached_property
    def by_name(self) -> dict[str, Device]:
        return {device.name: device for device in self.devices}

    @cached_property
    def by_key(self) -> dict[str, Device]:
        """Devices by `fold` of their name."""
        return {fold(device.name): device for device in self.devices}
