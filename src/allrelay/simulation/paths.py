"""Paths through the wiring as it is written: those that carry current, and that of a short."""

from collections.abc import Container, Hashable, Iterable, Iterator
from fractions import Fraction
from itertools import pairwise
from typing import NamedTuple

from allrelay.netlist import (
    Bus,
    Chain,
    Contact,
    Element,
    Load,
    Parallel,
    Rectifier,
    Resistor,
    Rung,
    Wire,
    supplies,
)
from allrelay.simulation.state_view import StateView


class Segment(NamedTuple):
    """One element between two points, left to right. A point is a `Bus`, a `Wire`, or unnamed."""

    start: Hashable
    end: Hashable
    element: Contact | Load | Resistor | Rectifier | None
    """None is plain wire."""
    rung: Rung


def segments(rungs: Iterable[Rung]) -> list[Segment]:
    found: list[Segment] = []

    def string(chain: Chain, start: Hashable, end: Hashable, rung: Rung) -> None:
        for element in chain:
            here = element if isinstance(element, Bus | Wire) else object()
            if isinstance(element, Parallel):
                for branch in element.branches:
                    string(branch, start, here, rung)
            else:
                found.append(Segment(start, here, None if isinstance(element, Bus | Wire) else element, rung))
            start = here
        found.append(Segment(start, end, None, rung))

    for rung in rungs:
        string(rung.elements[1:-1], rung.elements[0], rung.elements[-1], rung)
    return found


def _joins(view: StateView, segment: Segment) -> bool:
    return segment.element is None or (isinstance(segment.element, Contact) and view.closed(segment.element))


def amperes(view: StateView) -> dict[int, float]:
    """By `id` of each load, resistor and rectifier that carries current: that current, left to right."""
    flows = (flow for group in view.build.logic.currents.groups for flow in group.flows)
    return {id(part): way * amps for flow in flows if (amps := view.flow(flow)) for part, way in flow.parts}


def live(view: StateView, wiring: list[Segment]) -> list[Segment]:
    """The segments that carry current. Of closed contacts in parallel, all do.

    Current enters and leaves the contacts at buses and at the ends of what it passes through. Tie
    all those points to one root: a contact carries current if a simple cycle joins it to the root.
    """
    carrying = amperes(view)
    joins = [segment for segment in wiring if segment.start != segment.end and _joins(view, segment)]
    passing = [segment for segment in wiring if id(segment.element) in carrying]
    terminals = {point for segment in passing for point in segment[:2]}
    terminals.update(Bus(bus) for battery in view.build.netlist.batteries for bus in battery.buses)
    root = object()
    around: dict[Hashable, list[Hashable]] = {}
    for start, end in (*(segment[:2] for segment in joins), *((root, point) for point in terminals)):
        around.setdefault(start, []).append(end)
        around.setdefault(end, []).append(start)
    order, lowest, parents = {root: 0}, {root: 0}, dict[Hashable, Hashable]()
    stack: list[tuple[Hashable, Iterator[Hashable]]] = [(root, iter(around.get(root, ())))]
    while stack:
        point, onward = stack[-1]
        for neighbor in onward:
            if neighbor not in order:
                order[neighbor] = lowest[neighbor] = len(order)
                parents[neighbor] = point
                stack.append((neighbor, iter(around[neighbor])))
                break
            lowest[point] = min(lowest[point], order[neighbor])
        else:
            stack.pop()
            if stack:
                lowest[parents[point]] = min(lowest[parents[point]], lowest[point])
    cycled: set[Hashable] = set()
    for point, parent in parents.items():
        if parent is root or (parent in cycled and lowest[point] < order[parent]):
            cycled.add(point)
    return passing + [segment for segment in joins if segment.start in cycled and segment.end in cycled]


def short_path(view: StateView) -> list[list[Element]]:
    """The runs from bus to bus that bridge a battery. Several run through other batteries in turn."""
    netlist = view.build.netlist
    taps = {Bus(name): tap for name, tap in supplies(netlist.batteries).items()}
    onward: dict[Hashable, list[tuple[Hashable, Element | None]]] = {}
    for segment in segments(netlist.rungs):
        start, end, element, _ = segment
        ways = [(start, end), (end, start)]
        if isinstance(element, Rectifier):
            del ways[element.rightward]
        elif not _joins(view, segment):
            continue
        for one, other in ways:
            onward.setdefault(one, []).append((other, element))

    runs = {(bus, far): run for bus in taps for far, run in _runs(bus, onward, taps)}
    # A run lifts its far supply so far above its near one. A cycle that lifts without end is a short.
    lifts = [
        (taps[a].supply, taps[b].supply, taps[a].volts - taps[b].volts, run) for (a, b), run in runs.items()
    ]
    if direct := [run for near, far, lift, run in lifts if near == far and lift > 0]:
        return [min(direct, key=lambda run: (len(run), list(map(str, run))))]
    heights = {tap.supply: Fraction(0) for tap in taps.values()}
    came: dict[str, tuple[str, list[Element]]] = {}
    last = None
    for _ in range(len(heights) + 1):
        last = None
        for near, far, lift, run in lifts:
            if heights[near] + lift > heights[far]:
                heights[far], came[far], last = heights[near] + lift, (near, run), far
    if last is None:
        return []
    trail = [last]
    while trail[-1] not in trail[:-1]:
        trail.append(came[trail[-1]][0])
    return [came[far][1] for far, _ in pairwise(trail[trail.index(trail[-1]) :])][::-1]


def _runs(
    bus: Bus, onward: dict[Hashable, list[tuple[Hashable, Element | None]]], buses: Container[Bus]
) -> Iterator[tuple[Bus, list[Element]]]:
    """A short run from a bus to each other that it reaches."""
    came: dict[Hashable, tuple[Hashable, Element | None]] = {bus: (None, None)}
    reached: list[Hashable] = [bus]
    for point in reached:
        if isinstance(point, Bus) and point != bus and point in buses:
            far = point
            run: list[Element] = []
            while point is not None:
                run += [point] if isinstance(point, Bus | Wire) else []
                point, element = came[point]
                run += [element] if element else []
            yield far, run[::-1]
            continue
        for neighbor, element in onward.get(point, ()):
            if neighbor not in came:
                came[neighbor] = point, element
                reached.append(neighbor)
