"""A run in words, as a signal engineer would tell it: time, cause, and what picked and dropped."""

from collections.abc import Callable
from itertools import groupby
from textwrap import fill

from allrelay.netlist import INPUTS, LEVERS, Device, Netlist
from allrelay.scenario.trace import Event

_WIDTH = 110


def _deed(device: Device, part: str, up: bool) -> str | None:
    """What a device has done when one of its armatures lands, or None if another landing says it."""
    return device.words(part, up).news if up or part not in device.exclusive_parts() else None


class Account:
    """Takes the events of a run, and hands lines to `write`."""

    def __init__(self, netlist: Netlist, write: Callable[[str], object]) -> None:
        self._devices, self._write = netlist.by_name, write
        self._undotted = netlist.undotted
        self._decimals = 3 if netlist.settings.tick.denominator <= 1000 else 6
        self._settling: list[Event] = []
        self._shown: dict[str, str] = {}
        self._told: float | None = None  # the time of the last heading

    def take(self, event: Event) -> None:
        if self._settling and (event.settling, event.cause) != self._settling[0][5:]:
            self.close()
        if event.kind == "step":
            self._heading(event.time, event.name)
        elif event.kind == "train":
            self._heading(event.time, f"train {event.name} {event.state}")
        elif event.settling:
            self._settling.append(event)

    def _heading(self, time: float, text: str) -> None:
        self._write(f"{time:10.{self._decimals}f} s  {text}")
        self._told = time

    def close(self) -> None:
        """Tell of the settling that is in hand."""
        events, self._settling = self._settling, []
        rounds = []
        for number, together in groupby(events, lambda event: event.round):
            landed = (event for event in together if event.kind == "change" and event.state in ("up", "down"))
            parts = [(*self._undotted(event.name), event.state == "up") for event in landed]
            parts.sort(key=lambda part: self._devices[part[0]].is_lamp)  # lamps follow the contacts
            if deeds := [deed for name, part, up in parts if (deed := _deed(self._devices[name], part, up))]:
                rounds.append((f"round {number}", deeds))
        aspects = {event.name: event.state for event in events if event.kind == "aspect"}
        if shown := [
            f"{name} shows {aspect}" for name, aspect in aspects.items() if self._shown.get(name) != aspect
        ]:
            rounds.append(("", shown))
        self._shown.update(aspects)
        if not rounds:
            return
        time, cause = events[0].time, events[0].cause or ""
        device = self._devices.get(self._undotted(cause)[0])
        outside = device and (device.kind in LEVERS or (device.kind in INPUTS and cause == device.name))
        if device and not outside and events[0].round > 0:
            self._heading(time, f"the time of {device.name} runs out")
        elif self._told != time:
            self._heading(time, f"{device.name} changes" if device else "the circuit settles")
        for label, deeds in rounds:
            text = ", ".join(deed.replace(" ", "\0") for deed in deeds)
            lead = f"{'':16}{label:<9} "
            lines = fill(
                text,
                _WIDTH,
                initial_indent=lead,
                subsequent_indent=" " * len(lead),
                break_on_hyphens=False,
                break_long_words=False,
            )
            self._write(lines.replace("\0", " "))
