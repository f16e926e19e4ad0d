"""Every single fault of a circuit, gathered into sets that leave the same circuit behind."""

from collections import Counter
from collections.abc import Collection, Hashable, Iterable, Iterator
from itertools import combinations, product
from typing import NamedTuple

from allrelay.analysis.faults.breakers import Sites
from allrelay.diagnostics import Place
from allrelay.graphs import UnionFind
from allrelay.netlist import (
    Bus,
    Chain,
    Contact,
    Element,
    Fault,
    Load,
    Netlist,
    Parallel,
    Rung,
    Wire,
    fold,
    leaves,
    load_fault,
    own_faults,
)
from allrelay.netlist.faults import can_be_low, is_ground

CREDIBLE = ("open", "burnt", "dead", "obstructed")
KINDS = (*CREDIBLE, "welded", "crossed", "unshunted", "grounded", "stuck", "low")


class Listed(NamedTuple):
    fault: Fault
    place: Place
    effect: Hashable
    """Equal for faults that open the same runs of wiring."""
    sites: Sites = ()


class _Wiring:
    """Elements in series, with nothing tapped between them, form a run: to open one is to open all."""

    def __init__(self, netlist: Netlist) -> None:
        self.rungs = netlist.rungs
        self.elements = netlist.rung_leaves
        self._sites = {
            id(e): (rung, leaf) for rung, own in enumerate(self.elements) for leaf, e in enumerate(own)
        }
        self.uses = Counter(e for own in self.elements for e in own if isinstance(e, Wire))
        self.connections = netlist.connections
        self._runs = UnionFind()
        for rung in self.rungs:
            self._string(rung)

    def _string(self, rung: Rung) -> None:
        ends = (rung.elements[0], rung.elements[-1])
        self._join(rung.elements[1:-1], *(end if self._passes(end, rung) else object() for end in ends))

    def _passes(self, end: object, rung: Rung) -> bool:
        """Whether it is a wire that only leads from the end of one rung to the end of another."""
        return (
            isinstance(end, Wire)
            and self.uses[end] == 2
            and sum(end == e for e in leaves(rung.elements)) == 1
        )

    def _join(self, chain: Chain, run: Hashable, last: Hashable) -> None:
        for element in chain:
            if isinstance(element, Parallel) and len(element.branches) == 1:
                self._join(element.branches[0], run, run := object())
            elif isinstance(element, Parallel):
                for branch in element.branches:
                    self._join(branch, object(), object())
                if any(isinstance(inner, Wire) for inner in leaves([element])):
                    run = object()
            elif isinstance(element, Wire):
                run = object()
            else:
                self._runs.join(id(element), run)
        self._runs.join(run, last)

    def opening(self, elements: list[Contact] | list[Load]) -> Hashable:
        return frozenset(self._runs.root(id(element)) for element in elements)

    def sites(self, elements: Iterable[Element]) -> Sites:
        return tuple(self._sites[id(element)] for element in elements)

    def contacts(self) -> Iterator[tuple[Load | Wire, list[Contact]]]:
        """Each contact, with the narrowest `in` that names it, and all that are then named with it."""
        found: dict[tuple[Contact, Hashable], list[Contact]] = {}
        index: dict[Load | Wire, dict[Contact, list[Contact]]] = {}

        def inside(where: Load | Wire) -> dict[Contact, list[Contact]]:
            if where not in index:
                numbers = self.connections.rungs_in(where)
                index[where] = {}
                for element in (e for number in numbers for e in self.elements[number]):
                    if isinstance(element, Contact):
                        index[where].setdefault(element, []).append(element)
            return index[where]

        coils: dict[int, Load] = {}
        for device in self.connections.with_coil:
            numbers = self.connections.rungs_in(Load(device))
            coils.update((n, Load(device)) for n in numbers if n not in coils or len(numbers) == 1)
        for number, own in enumerate(self.elements):
            scopes: list[Load | Wire] = [Load(e.device) for e in own if isinstance(e, Load)]
            scopes += [e for e in own if isinstance(e, Wire)] + ([coils[number]] if number in coils else [])
            for contact in (e for e in own if type(e) is Contact and scopes):  # `open F` is a fuse's link
                where = min(scopes, key=lambda scope: len(inside(scope)[contact]))
                alike = inside(where)[contact]
                if found.setdefault((contact, frozenset(map(id, alike))), alike) is alike and alike:
                    index[where][contact] = list(alike)
                    yield where, [contact, *(other for other in alike if other is not contact)]


def catalog(netlist: Netlist, kinds: Collection[str] = CREDIBLE) -> list[Listed]:
    return [listed for listed in _all(netlist, kinds) if listed.fault.kind in kinds]


def _all(netlist: Netlist, kinds: Collection[str]) -> Iterator[Listed]:
    wiring = _Wiring(netlist)

    def alone(fault: Fault, place: Place, elements: Iterable[Element] = ()) -> Listed:
        return Listed(fault, place, fault, wiring.sites(elements))

    for battery in netlist.batteries:
        # A bus that it shares with another battery would disconnect that one too.
        own = min(battery.buses, key=lambda bus: sum(bus in other.buses for other in netlist.batteries))
        yield alone(Fault("dead", Bus(own)), battery.place)
        if "low" in kinds and can_be_low(netlist.batteries, low := Fault("low", Bus(own))):
            yield alone(low, battery.place)
    windings: dict[str, list[Load]] = {}
    for load in netlist.loads():
        windings.setdefault(load.device, []).append(load)
    for name, loads in windings.items():
        fault = load_fault(netlist.by_name[name])
        yield Listed(fault, loads[0].place, wiring.opening(loads), wiring.sites(loads))
        if not netlist.by_name[name].is_lamp:
            yield alone(Fault("stuck", Load(name)), loads[0].place)
    for wire in wiring.uses:
        ends = (e for rung in netlist.connections.on_wire[wire] for e in wiring.elements[rung] if e == wire)
        yield alone(Fault("open", wire), wire.place, ends)
    for where, alike in wiring.contacts():
        yield Listed(
            Fault("open", alike[0], where), alike[0].place, wiring.opening(alike), wiring.sites(alike)
        )
        yield alone(Fault("welded", alike[0], where), alike[0].place, alike)
    for device in netlist.devices:
        yield from (alone(fault, device.place) for fault in own_faults(device))
    buses = dict.fromkeys(Bus(bus, battery.place) for battery in netlist.batteries for bus in battery.buses)
    points: list[Wire | Bus] = [*wiring.uses, *buses]
    yield from (alone(Fault("grounded", point), point.place) for point in points if not is_ground(point))
    if "crossed" in kinds:
        for pair in (*product(wiring.uses, buses), *combinations(wiring.uses, 2)):
            one, other = sorted(pair, key=lambda point: fold(str(point)))
            yield alone(Fault("crossed", one, other), pair[0].place)
