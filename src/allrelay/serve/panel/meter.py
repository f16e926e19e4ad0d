"""A voltmeter and an ammeter for the live plans.

The circuit gives the current in each load. Voltages follow from those along any path to a bus. Closed
contacts have no resistance, so those in parallel are taken to share a current as equal resistances would.
"""

from collections.abc import Hashable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from allrelay.analysis.why.lines import amperes as in_amperes
from allrelay.graphs import UnionFind
from allrelay.language import unquoted, write_element
from allrelay.netlist import Bus, Capacitor, Contact, Load, Rectifier, Resistor, supplies
from allrelay.netlist.connections import Segment
from allrelay.simulation.paths import amperes
from allrelay.simulation.state_view import StateView
from allrelay.views.plans.arrange import Drawing
from allrelay.views.plans.networks import End, Part, WireLabel

_NO_CURRENT = 1e-9
Spot = tuple[float, float]


class _Potential(NamedTuple):
    volts: float
    lowest: str
    """The bus that it is measured from."""


class Meter:
    """For one state. `failed` tells, by `id`, whether each failed part conducts."""

    def __init__(self, view: StateView, wiring: Sequence[Segment], failed: dict[int, bool]) -> None:
        self._view, self._failed, self._amps = view, failed, amperes(view)
        self._segments = {id(segment.element): segment for segment in wiring if segment.element}
        self._taps = supplies(view.build.netlist.batteries)
        self._at: dict[Hashable, list[tuple[Segment, int]]] = {}
        """By point: each segment there, with 1 if it starts there and -1 if it ends there."""
        for segment in wiring:
            self._at.setdefault(segment.start, []).append((segment, 1))
            self._at.setdefault(segment.end, []).append((segment, -1))

    def across(self, part: Part) -> str:
        segment = self._segments[id(part.element)]
        one, other = map(self._potential, segment.ends)
        drop = self._drop(segment)
        if drop is None and one and other and one.lowest == other.lowest:
            drop = one.volts - other.volts
        name = (
            part.element.device if isinstance(part.element, Load) else unquoted(write_element(part.element))
        )
        return f"{name}: {_volts(abs(drop or 0))} across it, {_amperes(self._current(segment))} through it"

    def on_lead(self, drawing: Drawing, index: int) -> str:
        sides = _sides(drawing, index)
        points = [self._point(*terminal) for side in sides for terminal in side if terminal]
        found = next(filter(None, (self._potential(point) for point in points)), None)
        volts = (
            f"{_volts(found.volts)} above {found.lowest}" if found else "no voltage, as no battery reaches it"
        )
        for side in sides:
            parts = [(t[0], t[1]) for t in side if t and isinstance(t[0], Part)]
            if len(parts) == len(side):
                amps = sum(self._way(part, left) * self._current(self._segment(part)) for part, left in parts)
                return f"Wire: {volts}, {_amperes(amps)}"
        return f"Wire: {volts}; its current goes on elsewhere"

    def _segment(self, part: Part) -> Segment:
        return self._segments[id(part.element)]

    def _way(self, part: Part, left: bool) -> int:
        return 1 if left != part.turned else -1

    def _point(self, symbol: Part | End | WireLabel, left: bool) -> Hashable:
        if isinstance(symbol, Part):
            return self._segment(symbol).ends[self._way(symbol, left) < 0]
        return symbol.point if isinstance(symbol, End) else symbol.wire

    def _is_join(self, segment: Segment) -> bool:
        element = segment.element
        return element is None or (isinstance(element, Contact) and self._view.closed(element))

    def _is_source(self, point: Hashable) -> bool:
        return isinstance(point, Bus) and point.name in self._taps

    def _drop(self, segment: Segment) -> float | None:
        """From its start to its end, or None if it is open."""
        element, netlist = segment.element, self._view.build.netlist
        amps = self._amps.get(id(element), 0.0)
        if self._is_join(segment):
            return 0.0
        match element:
            case Load(device) if id(element) not in self._failed:
                return amps * float(netlist.by_name[device].ohms_of(element))
            case Resistor(ohms):
                return amps * float(ohms)
            case Capacitor():
                store = next(n for n, one in enumerate(netlist.capacitors) if one is element)
                return self._view.levels[store] + amps * float(element.ohms)
            case Rectifier() if amps:
                return 0.0
        return None

    def _potential(self, point: Hashable) -> _Potential | None:
        above, queue = {point: 0.0}, [point]  # how far the first is above each
        for here in queue:
            if isinstance(here, Bus) and here.name in self._taps:
                tap = self._taps[here.name]
                lowest = min((one.volts, bus) for bus, one in self._taps.items() if one.supply == tap.supply)
                return _Potential(above[here] + float(tap.volts - lowest[0]), lowest[1])
            for segment, way in self._at.get(here, ()):
                there = segment.ends[way > 0]
                if there not in above and (drop := self._drop(segment)) is not None:
                    above[there] = above[here] + way * drop
                    queue.append(there)
        return None

    def _current(self, segment: Segment) -> float:
        """From its start to its end."""
        if not self._is_join(segment):
            return self._amps.get(id(segment.element), 0.0)
        # Nodal analysis of the closed contacts around it, with the buses as ground.
        points = [point for point in dict.fromkeys(segment.ends) if not self._is_source(point)]
        rows = {point: row for row, point in enumerate(points)}
        entries: list[tuple[int, int, float]] = []
        fed: list[float] = []
        for here in points:
            fed.append(0.0)
            for other, way in self._at[here]:
                there = other.ends[way > 0]
                if not self._is_join(other):
                    fed[-1] -= way * self._amps.get(id(other.element), 0.0)
                    continue
                conductance = 1.0 if other.element else 1e6
                entries.append((rows[here], rows[here], conductance))
                if not self._is_source(there):
                    if there not in rows:
                        rows[there] = len(points)
                        points.append(there)
                    entries.append((rows[here], rows[there], -conductance))
        if not any(fed):
            return 0.0
        matrix = np.zeros((len(points), len(points)))
        for row, column, conductance in entries:
            matrix[row, column] += conductance
        levels = np.linalg.lstsq(matrix, np.array(fed), rcond=1e-13)[0]
        start, end = (levels[rows[point]] if point in rows else 0.0 for point in segment.ends)
        return float(start - end) if abs(start - end) > 1e-5 * max(map(abs, fed)) else 0.0


Terminal = tuple[Part | End | WireLabel, bool] | None
"""A symbol and whether this is its left end, or None where the wire runs off the sheet."""


def _spot(x: float, y: float) -> Spot:
    return round(x, 1), y


def _terminals(drawing: Drawing) -> Iterator[tuple[Spot, Terminal]]:
    for placed in drawing.symbols:
        symbol, left, right = placed.symbol, placed.x, placed.x + placed.width
        if isinstance(symbol, Part):
            yield from ((_spot(x, placed.y), (symbol, x == left)) for x in (left, right))
        elif isinstance(symbol, End):
            yield _spot(right if symbol.left else left, placed.y), (symbol, False)
        elif symbol.shared:
            yield _spot(left + placed.width / 2, placed.y), (symbol, False)
    for lead in drawing.leads:
        yield from ((_spot(lead.x, y), None) for y in (lead.y, lead.y2) if y % 1)


def _sides(drawing: Drawing, index: int) -> list[list[Terminal]]:
    """What would be joined to each end of a lead, if it were cut."""
    joined = UnionFind()
    for number, lead in enumerate(drawing.leads):
        if number != index:
            joined.join(_spot(lead.x, lead.y), _spot(lead.x2, lead.y2))
    cut, terminals = drawing.leads[index], list(_terminals(drawing))
    roots = (joined.root(_spot(cut.x, cut.y)), joined.root(_spot(cut.x2, cut.y2)))
    return [[terminal for spot, terminal in terminals if joined.root(spot) == root] for root in roots]


def _volts(volts: float) -> str:
    return f"{round(volts, 6) + 0.0:.4g} V"


def _amperes(amps: float) -> str:
    return in_amperes(amps) if abs(amps) > _NO_CURRENT else "no current"
