"""The operating times that may vary, and a circuit in fine time that can be given any of them."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from fractions import Fraction
from math import ceil, floor
from typing import NamedTuple

import numpy as np

from allrelay.analysis.monitors import Monitor, eased_rules, monitored, signal_monitors
from allrelay.analysis.races.trial import FINE
from allrelay.netlist import Condition, Contact, Device, Netlist, Past, Retime, Rule, dotted
from allrelay.netlist.kinds.calls import DELAYS_ONLY
from allrelay.simulation.build import Build, Words
from allrelay.simulation.engine import Engine

_LONGEST = 1 << 54  # fine ticks; a few such delays on end still fit in one wait
UNSTATED = 2, 5
"""The least and the most ticks that a relay takes if no time is stated for it."""


class Time(NamedTuple):
    """A device's time, by its word in `retime`. `usual` is 0 if none is stated. All are in ticks."""

    device: str
    word: str
    usual: int
    least: int
    most: int


def _widened(netlist: Netlist, tolerance: Fraction) -> list[Rule]:
    """A relay that is merely slow is in no race, so the times in rules stretch along with it."""

    def ease(term: Condition, wanted: bool) -> Condition:
        if not isinstance(term, Past) or not term.seconds:
            return term
        longer = wanted == (term.how == "recent")
        tick = netlist.settings.tick
        seconds = term.seconds * (1 + tolerance) + tick if longer else term.seconds * (1 - tolerance) - tick
        return replace(term, seconds=max(tick, seconds))

    return eased_rules(netlist, ease)


def _stop_monitors(netlist: Netlist) -> Iterator[Monitor]:
    for signal in netlist.signals:
        conditions = signal.conditions()
        yield from (Monitor(signal.name, conditions[aspect]) for aspect in signal.stopping)


def _varied(device: Device) -> list[str]:
    times = device.retimed.items()
    return [word for word, option in times if option.varied or device.stated(option.varied_if)]


def _delays(device: Device, word: str) -> list[tuple[str, int]]:
    """The delays that a time sets. Each is an armature's name, with 0 for its pickup or 1 for its release."""
    kind, marker = device.description, Fraction(-1)
    marked = device.with_fields(**{kind.retimed[word].field: marker})
    return [
        (dotted(device.name, part), way)
        for part, call in kind.calls(marked, DELAYS_ONLY).items()
        for way, seconds in enumerate((call.pickup, call.release))
        if seconds == marker
    ]


class Timed:
    """Tables in which every relay can be slow. `give` rewrites their delays in place."""

    def __init__(self, build: Build, tolerance: Fraction) -> None:
        netlist = build.netlist
        lamps = (Monitor(d.name, Contact(d.name)) for d in netlist.devices if d.is_lamp)
        monitors = [*signal_monitors(netlist), *_stop_monitors(netlist)] if netlist.signals else list(lamps)
        usual, self.monitors = monitored(
            netlist, monitors, _widened(netlist, tolerance), build.tables.reverse
        )
        tick = netlist.settings.tick
        varied = {device.name: _varied(device) for device in netlist.devices}
        slow = [Retime(name, **dict.fromkeys(words, tick)) for name, words in varied.items() if words]
        self.build = usual.with_faults(slow)

        armatures = usual.logic.armatures
        self.times: list[Time] = []
        self.timers: list[int] = []
        """The armatures that move when a timer has run out."""
        slots, owners = [], []
        for device in netlist.devices:
            for word in varied[device.name]:
                delays = [(usual.nodes[name], way) for name, way in _delays(device, word)]
                first, way = delays[0]
                ticks = armatures[first].delays[way]
                least, most = max(1, ceil(ticks * (1 - tolerance))), floor(ticks * (1 + tolerance))
                slots += delays
                if device.description.is_timer:
                    self.timers += [node for node, _ in delays]
                owners += [len(self.times)] * len(delays)
                self.times.append(Time(device.name, word, ticks, *((least, most) if ticks else UNSTATED)))
        self._armatures, self._ways = np.array(slots, np.int64).reshape(-1, 2).T
        self._owners = np.array(owners, np.int64)
        scale = [FINE if time.usual else 1 for time in self.times]
        self.scale = np.array(scale, np.int64)
        self.usual = _fine(time.usual * FINE for time in self.times)
        self.least = _fine(time.least * by for time, by in zip(self.times, scale, strict=True))
        self.most = _fine(time.most * by for time, by in zip(self.times, scale, strict=True))

        engine = Engine(self.build)
        delays_table = engine.editable_delays()
        engine.divide_tick(FINE)
        self._delays = delays_table.ravel()
        self._slots = np.ravel_multi_index((self._armatures, self._ways), delays_table.shape)
        self._delays[:] = _fine(FINE * ticks for a in armatures for ticks in a.delays + a.power_up_delays)
        self.powered = engine.power_up()
        """Its forks share the tables that `give` rewrites."""

    def give(self, fine_ticks: Words) -> None:
        """One for each of `times`."""
        self._delays[self._slots] = fine_ticks[self._owners]

    def called(self, calls: Words) -> Words:
        """The numbers of the times that were in use, from the trial's CALLS."""
        return np.unique(self._owners[calls[self._armatures] >> self._ways & 1 == 1])


def _fine(ticks: Iterable[int]) -> Words:
    return np.array([min(each, _LONGEST) for each in ticks], np.int64)


def retimes(netlist: Netlist, ticks: Mapping[Time, int]) -> list[Retime]:
    found: dict[str, Retime] = {}
    for time, count in ticks.items():
        so_far, seconds = found.get(time.device, Retime(time.device)), count * netlist.settings.tick
        found[time.device] = replace(so_far, **{time.word: seconds})  # type: ignore[arg-type]
    return list(found.values())
