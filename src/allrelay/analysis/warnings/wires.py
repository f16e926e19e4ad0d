"""Wires that lie on no loop through a battery, even with every contact closed."""

from collections import Counter
from collections.abc import Hashable, Iterator

from allrelay.analysis.why.network import Network
from allrelay.diagnostics import Diagnostic, listing
from allrelay.graphs import UnionFind, on_cycles
from allrelay.netlist import Bus, Element, Netlist, Wire, supplies
from allrelay.netlist.faults import is_ground


def dead_ends(netlist: Netlist) -> Iterator[Diagnostic]:
    """One for each set of such wires that are joined, unless reading has warned of one named only once."""
    taps = supplies(netlist.batteries)

    def matters(own: list[Element]) -> bool:
        bridged = {taps[element.name].supply for element in own if isinstance(element, Bus)}
        return len(bridged) > 1 or any(isinstance(element, Wire) for element in own)

    wires = [element for own in netlist.rung_leaves for element in own if isinstance(element, Wire)]
    if not wires:
        return
    rungs = [rung for rung, own in zip(netlist.rungs, netlist.rung_leaves, strict=True) if matters(own)]
    network = Network(netlist, taps, rungs)
    first = {tap.supply: point for point, tap in network.taps.items()}
    batteries = [(point, first[tap.supply]) for point, tap in network.taps.items()]
    carrying = on_cycles(network.ends, batteries)
    live = {*network.taps, *(point for i, ends in enumerate(network.ends) if i in carrying for point in ends)}

    joined, points = UnionFind(), dict[Hashable, int]()
    for segment, ends in zip(network.segments, network.ends, strict=True):
        points.update(zip(segment.ends, ends, strict=True))
        if live.isdisjoint(ends):
            joined.join(*ends)
    dead: dict[Hashable, Counter[Wire]] = {}
    for wire in wires:
        if points[wire] not in live and not is_ground(wire):
            dead.setdefault(joined.root(points[wire]), Counter())[wire] += 1
    for mentions in dead.values():
        if 1 not in mentions.values():
            wire, *others = mentions
            also = f"; the same goes for {listing(map(str, others), most=6)}" if others else ""
            message = f"wire {wire} leads nowhere: no path through it joins two sides of a battery{also}"
            yield Diagnostic("warning", message, wire.place)
