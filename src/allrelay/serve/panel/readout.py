"""What the page is told again and again: the state of each device, the trains, and the current on a sheet."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np

from allrelay.compiler.groups import Flow
from allrelay.netlist import Chain, Contact, Device, Parallel, leaves
from allrelay.netlist.connections import Connections, segments
from allrelay.plant.railway import Railway
from allrelay.plant.trains import Train
from allrelay.simulation.build import Build
from allrelay.simulation.paths import live
from allrelay.simulation.state_view import StateView
from allrelay.simulation.watching import STATES, signals_by_name
from allrelay.views.diagram import Diagram
from allrelay.views.plans import Plans


def bits(values: Sequence[bool]) -> str:
    return "".join("1" if value else "0" for value in values)


def _state(view: StateView, device: Device) -> str:
    name = device.name
    if device.is_lamp:
        return "lit" if view.up(name) else "dark"
    if "" not in device.parts:
        return view.position(name) or "moving"
    phase = STATES[view.phases[view.build.nodes[name]]]
    if device.description.melts:
        return "whole" if phase == "up" else "blown"
    if device.kind == "track":
        return {"up": "clear", "down": "occupied"}.get(phase, phase)
    return " ".join([phase, *(part for part in device.parts if part and view.up(f"{name}.{part}"))])


class States:
    """A word or two for each device and then each signal. Only what has moved is worked out again."""

    def __init__(self, build: Build) -> None:
        self.build = build
        netlist = build.netlist
        numbers = {device.name: number for number, device in enumerate(netlist.devices)}
        self._shown_by = {name: [numbers[netlist.undotted(name)[0]]] for name in build.nodes}
        signal_numbers = {name: number for number, name in enumerate(build.aspects, len(numbers))}
        for name, signals in signals_by_name(build, build.aspects).items():
            self._shown_by.setdefault(name, []).extend(signal_numbers[signal] for signal in signals)
        self._names = list(build.watchable)
        self._nodes = np.array(list(build.watchable.values()), np.int64)
        self._phases = np.full(len(self._nodes), -1)
        self.words = [""] * (len(numbers) + len(netlist.signals))
        """A new list whenever anything has moved."""

    def update(self, view: StateView) -> None:
        phases = np.asarray(view.phases)[self._nodes]
        moved, self._phases = np.flatnonzero(phases != self._phases), phases
        if len(moved):
            devices, signals = self.build.netlist.devices, self.build.netlist.signals
            self.words = list(self.words)
            for number in {number for at in moved for number in self._shown_by[self._names[at]]}:
                if number < len(devices):
                    self.words[number] = _state(view, devices[number])
                else:
                    self.words[number] = view.aspect(signals[number - len(devices)].name)


def _along(course: list[complex], start: float, stop: float) -> Iterator[complex]:
    """The points of a line between two fractions of its length."""
    whole = sum(abs(end - begin) for begin, end in pairwise(course))
    start, stop = start * whole, stop * whole
    for begin, end in pairwise(course):
        length = abs(end - begin)
        if length and start <= length and stop >= 0:
            yield from (begin + (end - begin) * min(max(at / length, 0), 1) for at in (start, stop))
        start, stop = start - length, stop - length


def _outline(train: Train, tick: int, diagram: Diagram) -> list[tuple[float, float]]:
    """From head to tail."""
    head = train.reach(tick)
    points: list[complex] = []
    for behind, ahead, start, end in train.spans:
        if course := diagram.courses.get((behind, ahead)):
            near, far = ((reading - start) / (end - start) for reading in (head - train.length, head))
            points += _along(course, max(near, 0), min(far, 1))
    return list(dict.fromkeys((round(point.real, 1), round(point.imag, 1)) for point in reversed(points)))


def trains(railway: Railway, diagram: Diagram | None) -> list[dict[str, Any]]:
    return [
        {
            "name": train.name,
            "state": "halted" if train.halted else "moving" if train.started else "waiting",
            "points": _outline(train, railway.now, diagram) if diagram else [],
        }
        for train in railway.trains.values()
    ]


class _SheetView(StateView):
    """Knows which contacts have failed, and does not solve the currents of other sheets."""

    failed: dict[int, bool]
    here: set[int]

    def closed(self, contact: Contact) -> bool:
        return self.failed[id(contact)] if id(contact) in self.failed else super().closed(contact)

    def flow(self, flow: Flow) -> float:
        return super().flow(flow) if any(id(part) in self.here for part, _ in flow.parts) else 0.0


class LiveSheet:
    """One sheet of the plans, on the circuit as its faults leave it."""

    def __init__(self, plans: Plans, number: int, sound: Build, build: Build) -> None:
        self._plans, self._number, self._parts = plans, number, plans.parts(number)
        self._failed: dict[int, bool] = {}
        rungs = list(build.netlist.rungs)
        for at, rung in enumerate(sound.netlist.rungs):
            if rungs[at] is not rung:
                rungs[at] = replace(rung, elements=self._with_contacts(rung.elements, rungs[at].elements))
        drawn = {id(part.element) for part in self._parts}
        elements = [list(leaves(rung.elements)) for rung in rungs]
        wanted = {at for at, own in enumerate(elements) if not drawn.isdisjoint(map(id, own))}
        networks = Connections(elements).networks
        members = (at for network in networks if wanted.intersection(network) for at in network)
        self._wiring = segments(rungs[at] for at in members)
        self._here = {id(segment.element) for segment in self._wiring}
        written = leaves(element for rung in sound.netlist.rungs for element in rung.elements)
        self._indices = {id(element): at for at, element in enumerate(written) if id(element) in self._here}

    def _with_contacts(self, sound: Chain, faulty: Chain) -> Chain:
        """The faulty chain with its failed contacts put back, so that current can be traced through them."""
        chain = list(faulty)
        for at, (element, other) in enumerate(zip(sound, faulty, strict=True)):
            if isinstance(element, Parallel) and isinstance(other, Parallel):
                chain[at] = Parallel(tuple(map(self._with_contacts, element.branches, other.branches)))
            elif isinstance(element, Contact) and isinstance(other, Parallel):
                chain[at], self._failed[id(element)] = element, bool(other.branches)
        return tuple(chain)

    def read(self, shown: StateView) -> dict[str, str]:
        view = _SheetView(shown.build, shown.phases, levels=shown.levels)
        view.failed, view.here = self._failed, self._here
        carrying = {id(segment.element) for segment in live(view, self._wiring)}
        lit = {self._indices[element] for element in carrying if element in self._indices}
        elements = [part.element for part in self._parts]
        return {
            "closed": bits([isinstance(element, Contact) and view.closed(element) for element in elements]),
            "live": bits([part.index in lit for part in self._parts]),
            "leads": bits(self._plans.leads(self._number, lit)),
        }
