"""The wiring as a graph: which rungs wires join, and each element as an edge between two points."""

from collections.abc import Hashable, Iterable, Sequence
from typing import NamedTuple

from allrelay.graphs import components
from allrelay.netlist.wiring import (
    Bus,
    Chain,
    Contact,
    Element,
    Load,
    Parallel,
    Passive,
    Rung,
    Wire,
)


class Connections:
    """Rungs by number, given the `leaves` of each. A network is a set of rungs that wires join."""

    def __init__(self, rung_leaves: Sequence[Sequence[Element]]) -> None:
        self._leaves = rung_leaves
        wires = [dict.fromkeys(e for e in own if isinstance(e, Wire)) for own in rung_leaves]
        self.networks = components(wires)
        self.on_wire: dict[Wire, list[int]] = {}
        self.with_coil: dict[str, dict[int, list[int]]] = {}
        """By device: the networks that hold its windings, each under the number of its first rung."""
        network_of = {rung: network for network in self.networks for rung in network}
        for rung, own in enumerate(rung_leaves):
            for wire in wires[rung]:
                self.on_wire.setdefault(wire, []).append(rung)
            for element in own:
                if isinstance(element, Load):
                    self.with_coil.setdefault(element.device, {})[network_of[rung][0]] = network_of[rung]

    def rungs_in(self, where: Load | Wire | Bus | None) -> list[int]:
        """The rungs that name a wire or a bus; those wired to a load's coil; or, for None, all."""
        if isinstance(where, Load):
            return [rung for network in self.with_coil.get(where.device, {}).values() for rung in network]
        if isinstance(where, Wire):
            return self.on_wire.get(where, [])
        return [rung for rung, own in enumerate(self._leaves) if where is None or where in own]


class Segment(NamedTuple):
    """One element between two points, left to right. A point is a `Bus`, a `Wire`, or unnamed."""

    start: Hashable
    end: Hashable
    element: Contact | Passive | None
    """None is plain wire."""
    rung: Rung

    @property
    def ends(self) -> tuple[Hashable, Hashable]:
        return self.start, self.end


def segments(rungs: Iterable[Rung]) -> list[Segment]:
    found: list[Segment] = []

    def add(chain: Chain, start: Hashable, end: Hashable, rung: Rung) -> None:
        for element in chain:
            here = element if isinstance(element, Bus | Wire) else object()
            if isinstance(element, Parallel):
                for branch in element.branches:
                    add(branch, start, here, rung)
            else:
                found.append(Segment(start, here, None if isinstance(element, Bus | Wire) else element, rung))
            start = here
        found.append(Segment(start, end, None, rung))

    for rung in rungs:
        add(rung.elements[1:-1], rung.elements[0], rung.elements[-1], rung)
    return found
