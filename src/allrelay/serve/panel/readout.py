"""What the page is told again and again: the state of each device, the trains and their routes."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from allrelay.analysis.advice.adviser import standing
from allrelay.netlist import Device
from allrelay.netlist.routes import Heading
from allrelay.plant.railway import Railway
from allrelay.plant.trains import Train
from allrelay.serve.panel.light import Light
from allrelay.serve.panel.session import Session
from allrelay.simulation.build import Build
from allrelay.simulation.state_view import UP, StateView
from allrelay.simulation.watching import STATES, signals_by_name
from allrelay.views.diagram import Diagram

_WATCHED = 1.0  # seconds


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


def _points(points: Iterable[complex]) -> list[tuple[float, float]]:
    return list(dict.fromkeys((round(point.real, 1), round(point.imag, 1)) for point in points))


def _outline(train: Train, tick: int, diagram: Diagram) -> list[tuple[float, float]]:
    """From head to tail."""
    head = train.reach(tick)
    points: list[complex] = []
    for behind, ahead, start, end in train.spans:
        if course := diagram.courses.get((behind, ahead)):
            near, far = ((reading - start) / (end - start) for reading in (head - train.length, head))
            points += _along(course, max(near, 0), min(far, 1))
    return _points(reversed(points))


def trains(session: Session, diagram: Diagram | None) -> list[dict[str, Any]]:
    tick = round(session.time / session.build.tick)
    return [
        {
            "name": train.name,
            "state": "halted" if train.halted else "moving" if train.started else "waiting",
            "doing": standing(session.railway, train),
            "points": _outline(train, tick, diagram) if diagram else [],
        }
        for train in session.trains
    ]


def lit(rails: Iterable[Heading], diagram: Diagram) -> list[list[tuple[float, float]]]:
    """Lines of light. Rails that follow each other make one."""
    lines: list[list[complex]] = []
    for rail in rails:
        course = diagram.courses.get(rail, [])
        if lines and course and lines[-1][-1] == course[0]:
            lines[-1] += course[1:]
        elif course:
            lines.append(list(course))
    return [[(round(point.real, 1), round(point.imag, 1)) for point in line] for line in lines]


def lit_ahead(session: Session, light: Light, diagram: Diagram) -> list[list[tuple[float, float]]]:
    """From the head of each train."""
    tick, lines = round(session.time / session.build.tick), []
    for train, (first, *rails) in light.of_trains(session.view(), session.trains):
        span = train.spans[-1]
        part = (train.reach(tick) - span.start) / (span.end - span.start)
        lines += [_points(_along(diagram.courses[first], part, 1)), *lit(rails, diagram)]
    return lines


def delays(railway: Railway) -> dict[str, tuple[float, float]]:
    """By device: when its delay runs out, and how long that is. Those too short to watch are left out."""
    build, found = railway.build, {}
    for node, due in railway.delays().items():
        armature = build.logic.armatures[node]
        seconds = build.seconds(armature.delays[railway.phase[node] == UP])
        if armature.name and seconds >= _WATCHED:
            found[armature.device] = build.seconds(due), seconds
    return found
