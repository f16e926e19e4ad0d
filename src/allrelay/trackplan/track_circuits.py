"""Supplies track circuits for dead rails, and divides one that has a signal inside it.

Each junction gets a circuit of its own, so that parallel routes share none and switches are released close
behind a train. A few turnouts share one where every route over them passes the same points.
"""

from collections import Counter, defaultdict
from collections.abc import Hashable, Iterator
from dataclasses import replace
from fractions import Fraction
from itertools import pairwise, takewhile

from allrelay.graphs import UnionFind, components
from allrelay.netlist import Layout, Rail, Section
from allrelay.netlist.routes import Heading, Route, RouteTable, reverse
from allrelay.trackplan.naming import UniqueNames
from allrelay.trackplan.stretches import Additions, Network, Stretch, rounded

_NEAR = Fraction(100)  # meters of plain line that a junction's circuit may take in
_MOST_TURNOUTS = 3  # in one circuit


def supply_track_circuits(
    layout: Layout, names: UniqueNames
) -> tuple[Layout, tuple[str, ...], dict[str, tuple[str, ...]]]:
    """The layout, the circuits that are new on dead rails, and those that were cut from each old one."""
    network = Network(layout)
    straddling = _straddling(network)
    if not straddling and not any(section.dead for section in layout.sections):
        return layout, (), {}
    additions = Additions(network, names)
    redone = {None, *(name for name, section in straddling.items() if _goes_round(network, section))}
    joints = {additions.joint(stretch, offset) for stretch, offset in _joints(network, redone)}
    joints.update(node for node, _ in network.homes)
    network = Network(additions.layout())
    layout = network.layout

    def sections_from(old: list[Section]) -> list[Section]:
        rails = [rail for section in old for rail in section.rails]
        groups = components([set(rail.ends) - joints for rail in rails])
        return [Section("", tuple(rails[index] for index in group), place=old[0].place) for group in groups]

    def named(section: Section) -> Section:
        return replace(section, name=names.claim(_name(network, section.rails)))

    sections, divided = [], {}
    for section in layout.sections:
        if section.name in straddling:
            longest, *rest = sorted(sections_from([section]), key=_length, reverse=True)
            rest = list(map(named, rest))
            sections += [replace(longest, name=section.name), *rest]
            divided[section.name] = tuple(one.name for one in rest)
        elif not section.dead:
            sections.append(section)
    supplied = list(map(named, sections_from([section for section in layout.sections if section.dead])))
    masts = (
        replace(mast, approach=tuple(one for old in mast.approach for one in (old, *divided.get(old, ()))))
        for mast in layout.masts
    )
    layout = replace(layout, sections=(*sections, *supplied), masts=tuple(masts))
    return layout, tuple(section.name for section in supplied), divided


def with_own_berths(layout: Layout, names: UniqueNames) -> tuple[Layout, dict[str, tuple[str, ...]]]:
    """Where the track before a signal lies in one of its routes too, its rail gets a circuit of its own.

    Otherwise a waiting train would hold its own signal at Stop. Gives the new circuits by the old ones.
    """
    network, table = Network(layout), RouteTable(layout)
    additions, masts = Additions(network, names), []
    for mast, routes in table.by_mast.items():
        for behind in network.onward((mast.toward, mast.node)):
            if any(network.track(behind) in _tracks_for(network, route) for route in routes):
                masts.append(mast.signal)
                if network.is_junction(behind[1]):
                    stretch = network.stretch_of[behind]
                    additions.joint(stretch, stretch.length - rounded(network.rails[behind][0].length / 3))
    if not masts:
        return layout, {}
    network = Network(additions.layout())
    layout, divided = network.layout, defaultdict[str, tuple[str, ...]](tuple)
    sections = {section.name: section for section in layout.sections}
    for mast in (mast for mast in layout.masts if mast.signal in masts):
        (behind,) = network.onward((mast.toward, mast.node))
        rail, name = network.rails[behind][0], network.rails[behind][1].name
        if rail in (old := sections[name]).rails and len(old.rails) > 1:
            new = Section(names.claim(_suffixed(mast.signal, "AT")), (rail,), place=old.place)
            sections |= {
                name: replace(old, rails=tuple(one for one in old.rails if one != rail)),
                new.name: new,
            }
            divided[name] += (new.name,)
    return replace(layout, sections=tuple(sections.values())), dict(divided)


def _tracks_for(network: Network, route: Route) -> set[str | None]:
    """With those of the plain line past its exit, from which a train might reverse into it."""
    found: set[str | None] = {*route.tracks, *route.fouling}
    if mast := route.next_signal:
        nodes = network.stretch_of[mast.node, mast.toward].nodes
        facing_back = {node for behind, node in pairwise(nodes) if (node, behind) in network.homes}
        rails = pairwise(nodes[nodes.index(mast.node) :]) if facing_back else ()
        found.update(map(network.track, takewhile(lambda rail: rail[0] not in facing_back, rails)))
    return found


def _straddling(network: Network) -> dict[str, Section]:
    """The track circuits that lie on both sides of a signal."""
    return {
        track: network.rails[heading][1]
        for heading in network.homes
        for behind in network.onward(reverse(heading))
        if (track := network.track(heading)) and track == network.track(behind)
    }


def _goes_round(network: Network, section: Section) -> bool:
    """Whether it would still lie on both sides of a signal, if it were cut only at its signals."""
    posts = {
        node
        for rail in section.rails
        for node, other in (rail.ends, reverse(rail.ends))
        if (node, other) in network.homes
    }
    for group in components([set(rail.ends) - posts for rail in section.rails]):
        touched = [node for index in group for node in section.rails[index].ends if node in posts]
        if len(set(touched)) < len(touched):
            return True
    return False


def _length(section: Section) -> Fraction:
    return sum((rail.length for rail in section.rails), Fraction(0))


def _joints(network: Network, redone: set[str | None]) -> Iterator[tuple[Stretch, Fraction]]:
    """Where the circuits of junctions end, on the rails of these tracks. None stands for dead rails."""
    sharing = _Sharing(network)
    for stretch in network.stretches:
        behind, junction = stretch.nodes[0], stretch.nodes[-1]
        if not network.is_junction(junction) or network.track(stretch.last) not in redone:
            continue
        opposing = (stretch.length - offset for offset in network.signals_on(network.opposite(stretch)))
        edges = [*network.insulated_joints(stretch), *network.signals_on(stretch), *opposing]
        reach = stretch.length - max(edges, default=0)
        if reach > (_NEAR if behind != junction else 4 * stretch.clearance / 3):
            yield stretch, stretch.clear_of_last()
        elif not edges and network.is_junction(behind) and behind < junction and not sharing.joins(stretch):
            yield stretch, stretch.middle()


class _Sharing:
    """The groups of turnouts that share a circuit."""

    def __init__(self, network: Network) -> None:
        self._network, self._groups = network, UnionFind()
        self._members: dict[Hashable, list[str]] = {name: [name] for name in network.nodes}
        self._linked: dict[str, Counter[str]] = defaultdict(Counter)
        for stretch in network.stretches:
            self._linked[stretch.nodes[0]][stretch.nodes[-1]] += 1

    def joins(self, stretch: Stretch) -> bool:
        """Joins the groups at its two ends, if that takes away no parallel move and closes no loop."""
        ends: tuple[Heading, ...] = stretch.last, reverse(stretch.first)
        if any(self._network.nodes[node].kind != "turnout" for _, node in ends):
            return False
        if all(len(self._network.onward(heading)) == 1 for heading in ends):
            return False  # it is the stem of neither
        one, other = (self._members[self._groups.root(node)] for _, node in ends)
        links = sum(self._linked[first][second] for first in one for second in other)
        if one is other or links > 1 or len(one) + len(other) > _MOST_TURNOUTS:
            return False
        self._groups.join(one[0], other[0])
        other += one
        return True


def _name(network: Network, rails: tuple[Rail, ...]) -> str:
    """After its switch or crossing, the signal that it leads to or from, or its end."""
    nodes = [network.nodes[name] for rail in rails for name in rail.ends]
    switches = [side.device for node in nodes for way in node.ways for side in way.needs]
    if switches:
        first = switches[0]
        return _suffixed(first[:-1] if first[-1] == "W" and first[-2:-1].isdigit() else first, "T")
    if crossings := [node.name for node in nodes if node.kind == "crossing"]:
        return _suffixed(crossings[0], "T")
    headings = [heading for rail in rails for heading in (rail.ends, reverse(rail.ends))]
    if ahead := [rail for heading in headings for rail in network.onward(heading) if rail in network.homes]:
        return _suffixed(network.homes[ahead[0]], "AT")
    if behind := [heading for heading in headings if heading in network.homes]:
        return _suffixed(network.homes[behind[0]], "T")
    return _suffixed(min(nodes, key=lambda node: node.kind != "end").name, "T")


def _suffixed(name: str, suffix: str) -> str:
    return name + suffix if name[-1].isdigit() else f"{name}-{suffix}"
