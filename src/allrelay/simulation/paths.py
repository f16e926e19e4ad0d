"""Paths through the wiring as it is written: those that carry current, and that of a short."""

from collections.abc import Container, Hashable, Iterator
from typing import NamedTuple

from allrelay.graphs import least_solution, on_cycles
from allrelay.netlist import (
    Bus,
    Contact,
    Element,
    Rectifier,
    Tap,
    Wire,
    supplies,
)
from allrelay.netlist.connections import Segment, segments
from allrelay.simulation.state_view import StateView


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
    terminals = {point for segment in passing for point in segment.ends}
    terminals.update(Bus(bus) for battery in view.build.netlist.batteries for bus in battery.buses)
    root = object()
    carriers = on_cycles([segment.ends for segment in joins], [(root, point) for point in terminals])
    return passing + [joins[index] for index in sorted(carriers)]


def short_path(view: StateView) -> list[list[Element]]:
    """The runs from bus to bus that bridge a battery. Several run through other batteries in turn."""
    netlist = view.build.netlist
    taps = {Bus(name): tap for name, tap in supplies(netlist.batteries).items()}
    onward: dict[Hashable, list[tuple[Hashable, Element | None]]] = {}
    for segment in segments(netlist.rungs):
        start, end, element, _ = segment
        if isinstance(element, Rectifier):
            anode, cathode = (start, end) if element.rightward else (end, start)
            onward.setdefault(anode, []).append((cathode, element))
        elif _joins(view, segment):
            onward.setdefault(start, []).append((end, element))
            onward.setdefault(end, []).append((start, element))

    runs = [_Bridge(taps[bus], taps[far], run) for bus in taps for far, run in _runs(bus, onward, taps)]
    direct = [
        run.elements for run in runs if run.near.supply == run.far.supply and run.near.volts > run.far.volts
    ]
    if direct:
        return [min(direct, key=lambda run: (len(run), list(map(str, run))))]
    # No run's far end can stand below its near end. A battery is bridged if no potentials of the
    # supplies satisfy all those constraints.
    _, cycle = least_solution(
        runs,
        lambda run: (run.far.supply, run.near.supply, run.far.volts - run.near.volts),
        least_passes=len({tap.supply for tap in taps.values()}) + 1,
    )
    return [run.elements for run in reversed(cycle)]


class _Bridge(NamedTuple):
    """A path with no resistance, by which current can pass from one bus to another."""

    near: Tap
    far: Tap
    elements: list[Element]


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
                if isinstance(point, Bus | Wire):
                    run.append(point)
                point, element = came[point]
                if element:
                    run.append(element)
            yield far, run[::-1]
            continue
        for neighbor, element in onward.get(point, ()):
            if neighbor not in came:
                came[neighbor] = point, element
                reached.append(neighbor)
