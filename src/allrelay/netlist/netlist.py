"""The whole circuit as frozen data. Every front end writes it, and everything else reads it."""

from dataclasses import dataclass, field
from functools import cached_property

from allrelay.diagnostics import Diagnostic
from allrelay.netlist.conditions import Lock, Named, Rule, Signal
from allrelay.netlist.devices import Battery, Device, Settings, fold
from allrelay.netlist.layout import Layout
from allrelay.netlist.steps import Scenario
from allrelay.netlist.wiring import Rung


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
    files: tuple[str, ...] = field(default=(), compare=False)
    """The real path of each file that was read, the top one first."""
    warnings: tuple[Diagnostic, ...] = field(default=(), compare=False)

    @cached_property
    def by_name(self) -> dict[str, Device]:
        return {device.name: device for device in self.devices}

    @cached_property
    def by_key(self) -> dict[str, Device]:
        """Devices by `fold` of their name."""
        return {fold(device.name): device for device in self.devices}
