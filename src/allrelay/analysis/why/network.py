"""The wiring around one coil, as it is written, and its currents with any set of contacts closed."""

from collections import Counter
from collections.abc import Hashable, Iterable, Sequence
from copy import copy
from fractions import Fraction
from functools import lru_cache

from allrelay.compiler.aig import TRUE
from allrelay.compiler.labels import Branch, Mesh
from allrelay.compiler.mesh_currents import mesh_currents
from allrelay.graphs import components
from allrelay.netlist import (
    Bus,
    Capacitor,
    Contact,
    Element,
    Load,
    Netlist,
    Resistor,
    Rung,
    Tap,
    Wire,
    supplies,
)
from allrelay.netlist.connections import segments

Closed = frozenset[int]
"""Contacts, by the numbers of their segments."""

_ROUNDING, _ROUNDING_BY_CAPACITOR = 1e-15, 1e-9  # amperes
_REMEMBERED = 4096  # states of one network
_mesh = lru_cache(maxsize=256)(Mesh)  # the solver remembers its tables by the mesh's identity


class Network:
    """Segments between numbered points. Buses at one voltage of one supply are one point, a tap."""

    def __init__(self, netlist: Netlist, taps: dict[str, Tap], rungs: Iterable[Rung]) -> None:
        self.devices = netlist.by_name
        self.segments = segments(rungs)
        numbers: dict[Hashable, int] = {}

        def number(point: Hashable) -> int:
            key = taps.get(point.name, point) if isinstance(point, Bus) else point
            return numbers.setdefault(key, len(numbers))

        self.ends = [(number(segment.start), number(segment.end)) for segment in self.segments]
        self.taps = {n: point for point, n in numbers.items() if isinstance(point, Tap)}
        self.around: list[list[tuple[int, int, int]]] = [[] for _ in numbers]
        """By point: each segment there, 1 if it starts there or else -1, and its other end."""
        self.contacts: dict[int, Contact] = {}
        self.ohms: dict[int, Fraction | None] = {}
        """Of each load, resistor and capacitor. A rectifier has None."""
        self.volts: dict[int, float] = {}
        """Of each capacitor: see `charged`."""
        self._stores: dict[int, int] = {}
        stores = {id(capacitor): number for number, capacitor in enumerate(netlist.capacitors)}
        self._weights: dict[int, Fraction | int] = {}
        self.windings: dict[str, list[tuple[int, int]]] = {}
        """By device: each segment, and the sign there of a current from left to right."""
        for index, (segment, (start, end)) in enumerate(zip(self.segments, self.ends, strict=True)):
            self.around[start].append((index, 1, end))
            self.around[end].append((index, -1, start))
            element = segment.element
            if isinstance(element, Contact):
                self.contacts[index] = element
            elif isinstance(element, Load):
                self.ohms[index] = self.devices[element.device].ohms_of(element)
                self._weights[index] = self.devices[element.device].weight_of(element)
                self.windings.setdefault(element.device, []).append((index, -1 if element.reversed else 1))
            elif isinstance(element, Capacitor):
                self.ohms[index], self._stores[index] = element.ohms, stores[id(element)]
            elif element:
                self.ohms[index] = element.ohms if isinstance(element, Resistor) else None
        self._solved: dict[Closed, dict[int, float] | None] = {}

    def charged(self, levels: Sequence[float]) -> "Network":
        """With its capacitors at these levels, which are by store."""
        if not self._stores:
            return self
        twin = copy(self)
        twin.volts, twin._solved = {index: levels[store] for index, store in self._stores.items()}, {}
        return twin

    def facing(self, index: int) -> int:
        """1 or -1 for the way that a rectifier conducts. Anything else has 0."""
        rightward = getattr(self.segments[index].element, "rightward", None)
        return 0 if rightward is None else 1 if rightward else -1

    def each_winding(self, device: str, closed: Closed) -> list[float] | None:
        """The current in each winding, times its weight, or None if a battery is bridged."""
        amps = self.currents(closed)
        own = self.windings.get(device, ())
        return None if amps is None else [self._weights[index] * amps.get(index, 0.0) for index, _ in own]

    def currents(self, closed: Closed) -> dict[int, float] | None:
        """From left to right in each segment that is no contact or wire. None if a battery is bridged."""
        if closed not in self._solved:
            if len(self._solved) >= _REMEMBERED:
                self._solved = {}
            self._solved[closed] = self._solve(closed)
        return self._solved[closed]

    def _solve(self, closed: Closed) -> dict[int, float] | None:
        roots = self._joined(closed)
        held: dict[int, dict[str, Tap]] = {}
        for point, tap in self.taps.items():
            if held.setdefault(roots[point], {}).setdefault(tap.supply, tap) != tap:
                return None
        spans = {index: (roots[self.ends[index][0]], roots[self.ends[index][1]]) for index in self.ohms}
        spans = {index: ends for index, ends in spans.items() if ends[0] != ends[1]}
        degrees = Counter(end for ends in spans.values() for end in ends)
        amps, rest = {}, {}
        for index, (start, end) in spans.items():
            ohms, left, right = self.ohms[index], held.get(start, {}), held.get(end, {})
            if index in self.volts:
                rest[index] = start, end
            elif ohms and (supply := next((supply for supply in left if supply in right), None)) is not None:
                amps[index] = float((left[supply].volts - right[supply].volts) / ohms)
            elif (left or degrees[start] > 1) and (right or degrees[end] > 1):
                rest[index] = (end, start) if self.facing(index) == -1 else (start, end)
        if rest or any(len(own) > 1 for own in held.values()):
            solved = self._solve_mesh(roots, rest)
            return None if solved is None else amps | solved
        return amps

    def _joined(self, closed: Closed) -> list[int]:
        """For each point, the first that wire and closed contacts join it to."""
        roots = [-1] * len(self.around)
        for first in range(len(roots)):
            if roots[first] < 0:
                roots[first], reached = first, [first]
                for point in reached:
                    for index, _, other in self.around[point]:
                        if roots[other] < 0 and (index in closed or self.segments[index].element is None):
                            roots[other] = first
                            reached.append(other)
        return roots

    def _solve_mesh(self, roots: list[int], spans: dict[int, tuple[int, int]]) -> dict[int, float] | None:
        numbers: dict[int, int] = {}
        bases: dict[str, tuple[int, Tap]] = {}
        batteries, links = [], []
        for junction, (point, tap) in enumerate(self.taps.items()):
            base, lowest = bases.setdefault(tap.supply, (junction, tap))
            if base != junction:
                batteries.append(Branch("battery", junction, base, TRUE, tap.volts - lowest.volts))
            if (first := numbers.setdefault(roots[point], junction)) != junction:
                links.append(Branch("link", first, junction))
        order = sorted(spans, key=lambda index: self.ohms[index] is None)
        branches, stores = [*batteries, *links], {index: n for n, index in enumerate(self.volts)}
        for index in order:
            start, end = (numbers.setdefault(root, len(numbers) + len(links)) for root in spans[index])
            ohms = self.ohms[index]
            branches.append(
                Branch("resistor", start, end, TRUE, ohms, stores.get(index))
                if ohms
                else Branch("rectifier", start, end)
            )
        mesh = _mesh(len(numbers) + len(links), tuple(branches))
        solved = mesh_currents(mesh, [True] * len(branches), list(self.volts.values()))
        if solved is None:
            return None
        rounding = _ROUNDING_BY_CAPACITOR if self.volts else _ROUNDING
        own = zip(order, solved[len(branches) - len(order) :], strict=True)
        return {index: amps * (self.facing(index) or 1) for index, amps in own if abs(amps) > rounding}


class Wiring:
    """A netlist's rungs, gathered into the networks that cannot affect each other."""

    def __init__(self, netlist: Netlist) -> None:
        self._netlist, self._taps = netlist, supplies(netlist.batteries)
        taps, rung_leaves = self._taps, netlist.rung_leaves
        keys: list[list[Hashable]] = [
            [e.device if isinstance(e, Load) else e for e in own if self._joins(e)] for own in rung_leaves
        ]
        for members in components(keys):
            buses = (e.name for number in members for e in rung_leaves[number] if isinstance(e, Bus))
            fed = {("supply", taps[bus].supply) for bus in buses if bus in taps}
            if len(fed) > 1:  # such networks can carry each other's return current
                keys[members[0]] += fed
        groups = components(keys)
        self._rungs = [[netlist.rungs[number] for number in members] for members in groups]
        self._group = {key: n for n, members in enumerate(groups) for rung in members for key in keys[rung]}
        self._networks: dict[int | None, Network] = {}

    def _joins(self, element: Element) -> bool:
        """Whether the rungs that share it are in one network. A live bus keeps them apart."""
        return isinstance(element, Wire | Load) or (
            isinstance(element, Bus) and element.name not in self._taps
        )

    def rungs(self, device: str) -> list[Rung]:
        return self._rungs[self._group[device]] if device in self._group else []

    def network(self, device: str) -> Network:
        group = self._group.get(device)
        if group not in self._networks:
            self._networks[group] = Network(self._netlist, self._taps, self.rungs(device))
        return self._networks[group]
