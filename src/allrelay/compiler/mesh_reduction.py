"""A mesh as one coil sees it, with whole networks of contacts replaced by what they connect.

An island is a set of junctions that links join, not counting the buses. Its terminals are the
junctions at which anything else is attached. A terminal is a spur if what hangs on it leads only to
the buses. A spur affects the coil only while it is connected to a terminal that is no spur, a hub. So
the island's links can give way to one from each hub to each terminal and bus, and the conditions for
those are polynomial in size, however many routes cross the island.
"""

from collections import Counter
from dataclasses import replace
from fractions import Fraction

from allrelay.compiler.aig import FALSE, TRUE, Aig
from allrelay.compiler.groups import bus_reachability
from allrelay.compiler.labels import BRANCH_KINDS, Branch, Mesh
from allrelay.compiler.rectifiers import cut_at_rectifiers
from allrelay.compiler.series_parallel import Edge, Strand
from allrelay.graphs import UnionFind, components
from allrelay.netlist import Rectifier, Tap

_HUB = Tap("", Fraction(0))
_RECTIFIER = Strand(TRUE, Fraction(0), ((Rectifier(True), 1),))


def buses_of(mesh: Mesh) -> dict[int, Tap]:
    """The buses of the mesh's supply, or none if it has several."""
    batteries = [branch for branch in mesh.branches if branch.kind == "battery"]
    if len({battery.end for battery in batteries}) != 1:
        return {}
    return {batteries[0].end: _HUB} | {battery.start: Tap("", battery.value) for battery in batteries}


def plain_short(mesh: Mesh, aig: Aig) -> int | None:
    """The literal for a short, where there is one supply."""
    buses = buses_of(mesh)
    if not buses:
        return None
    edges, rectifiers = [], []
    for branch in mesh.branches:
        start, end = buses.get(branch.start, branch.start), buses.get(branch.end, branch.end)
        if branch.kind == "link":
            edges.append(Edge(start, end, branch.closed))
        elif branch.kind == "rectifier":
            rectifiers.append(Edge(start, end, FALSE, (_RECTIFIER._replace(closed=branch.closed),)))
    if rectifiers:  # with no resistance anywhere, the cut leaves nothing but the short
        return cut_at_rectifiers(aig, edges + rectifiers)[1]
    return bus_reachability(aig, edges)[1]


def reduced_mesh(mesh: Mesh, sought: list[int], aig: Aig) -> tuple[Mesh, dict[int, int]]:
    """A mesh with the same currents in the branches sought, unless it is shorted, and their numbers in it."""
    buses = buses_of(mesh)
    branches = list(mesh.branches)
    coils = [branches[number] for number in sought]
    links = [branch for branch in branches if buses and branch.kind == "link"]
    for members in components([{link.start, link.end} - buses.keys() for link in links]):
        island = [links[index] for index in members]
        inner = [link for link in island if link.start not in buses and link.end not in buses]
        # A tree is better left as it is: it connects far fewer sets of terminals than a star can.
        if inner and len(inner) >= len({end for link in inner for end in (link.start, link.end)}):
            inside = set(map(id, island))
            outside = [branch for branch in branches if id(branch) not in inside]
            branches = outside + _shortcuts(island, outside, coils, buses, aig)
    return _renumbered(mesh, branches, sought)


def _shortcuts(
    island: list[Branch], outside: list[Branch], coils: list[Branch], buses: dict[int, Tap], aig: Aig
) -> list[Branch]:
    """Links from each hub that replace the island's own, or those if they are fewer."""
    sides = UnionFind()
    for branch in outside:
        if branch.start not in buses and branch.end not in buses:
            sides.join(branch.start, branch.end)
    attached = {end for branch in outside for end in (branch.start, branch.end)}
    ends = sorted({end for link in island for end in (link.start, link.end)} & attached)
    terminals = [end for end in ends if end not in buses]
    shared = Counter(sides.root(end) for end in terminals)
    shared.update(sides.root(end) for coil in coils for end in (coil.start, coil.end))
    hubs = [end for end in terminals if shared[sides.root(end)] > 1]
    pairs = [(hub, end) for hub in hubs for end in ends if end not in hubs or end > hub]
    if len(pairs) > len(island):
        return island
    inner = [link for link in island if link.start not in buses and link.end not in buses]
    found = []
    for hub in hubs:
        tied = {hub: _HUB}
        edges = [Edge(tied.get(b.start, b.start), tied.get(b.end, b.end), b.closed) for b in inner]
        reach = bus_reachability(aig, edges)[0]
        ways = {end: [reach(end).get(_HUB, FALSE)] for end in ends}
        for link in island:
            bus, junction = (link.start, link.end) if link.start in buses else (link.end, link.start)
            if bus in buses:
                reached = reach(_HUB if junction == hub else junction).get(_HUB, FALSE)
                ways[bus].append(aig.all((link.closed, reached)))
        found += [Branch("link", hub, end, aig.any(ways[end])) for one, end in pairs if one == hub]
    return found


def _renumbered(mesh: Mesh, branches: list[Branch], sought: list[int]) -> tuple[Mesh, dict[int, int]]:
    """Numbered outward from the coil, so that coils that are wired alike get equal meshes."""
    coils = {id(mesh.branches[number]): number for number in sought}
    last_bus = max((max(b.start, b.end) for b in branches if b.kind == "battery"), default=0)
    numbers = {bus: bus for bus in range(last_bus + 1)}
    around: dict[int, list[int]] = {}
    for branch in branches:
        around.setdefault(branch.start, []).append(branch.end)
        around.setdefault(branch.end, []).append(branch.start)
    queue = [end for number in sought for end in (mesh.branches[number].start, mesh.branches[number].end)]
    for junction in queue:
        if junction not in numbers:
            numbers[junction] = len(numbers)
            queue += around[junction]
    for junction in around:
        numbers.setdefault(junction, len(numbers))
    renumbered = []
    for branch in branches:
        start, end = numbers[branch.start], numbers[branch.end]
        if start > end and branch.kind in ("link", "resistor") and id(branch) not in coils:
            start, end = end, start
        renumbered.append((replace(branch, start=start, end=end), coils.get(id(branch))))
    renumbered.sort(key=lambda pair: (BRANCH_KINDS.index(pair[0].kind), pair[0].start, pair[0].end))
    moved = {old: new for new, (_, old) in enumerate(renumbered) if old is not None}
    return Mesh(len(numbers), tuple(branch for branch, _ in renumbered)), moved
