"""Places the signals that a layout lacks.

Junctions that are too close for a train to stand between them make one interlocking, and each way into it
gets a signal. What the layout's own signals protect is left alone, so that their routes stay as they are.
Last, any route that runs into itself is cut by another signal.
"""

from collections import Counter, defaultdict
from collections.abc import Hashable, Iterator
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from itertools import count, pairwise

from allrelay.graphs import UnionFind, reachable
from allrelay.netlist import Layout, Mast
from allrelay.netlist.routes import Heading, RouteTable, TooManyRoutes, reverse
from allrelay.trackplan.naming import UniqueNames, names_in
from allrelay.trackplan.stretches import Additions, Network, Stretch, rounded

BERTH = Fraction(150)
"""Meters of plain line before a junction that are room for a train to wait in."""

Spot = tuple[Stretch, Fraction]
"""The place of a signal: the stretch whose direction it governs, and its offset there."""


def place_signals(layout: Layout, names: UniqueNames) -> Layout:
    """The new masts come after the layout's own."""
    network = Network(layout)
    # Each crossover in an interlocking doubles its routes. If they are too many, it is made smaller.
    for everywhere in (False, True):
        with suppress(TooManyRoutes):
            placed = _placed(network, list(_entrances(network, BERTH, everywhere)), names)
            break
    else:
        placed = _placed(network, list(_entrances(network, Fraction(0), everywhere=True)), names)
    if len(placed.masts) == len(layout.masts):
        return layout
    return _named(Network(placed), len(layout.masts), names)


def shorten_routes(layout: Layout, names: UniqueNames) -> Layout:
    """With a signal near the middle of each route that is too long to be locked."""
    network, spots = Network(layout), dict[Stretch, Fraction]()
    for route in sorted(RouteTable(layout).routes, key=lambda route: -len(route.nodes)):
        stretches = list(dict.fromkeys(map(network.stretch_of.__getitem__, route.headings)))
        if route.is_too_long and spots.keys().isdisjoint(stretches):
            middle = route.headings[len(route.headings) // 2]
            stretch = network.stretch_of[middle]
            inner = stretch.offsets[stretch.nodes.index(middle[1], 1)]
            spots[stretch] = inner if inner < stretch.length else _guard_offset(network, stretch)
    if not spots:
        return layout
    return _named(Network(_placed(network, list(spots.items()), names)), len(layout.masts), names)


def _placed(network: Network, spots: list[Spot], names: UniqueNames) -> Layout:
    working_names = UniqueNames(names_in(network.layout))
    while True:
        if spots:
            additions = Additions(network, names)
            for stretch, offset in spots:
                additions.mast(working_names.numbered("signal"), stretch, offset)
            network = Network(additions.layout())
        if not (spots := list(_loop_breakers(network))):
            return network.layout


def _entrances(network: Network, berth: Fraction, everywhere: bool) -> Iterator[Spot]:
    """The ways into interlockings that have no signal. `everywhere` takes in those that a route covers."""
    sets, parts = UnionFind(), defaultdict[Hashable, list[Stretch]](list)
    for one, other in network.rails:
        sets.join(one, other)
    for stretch in network.stretches:
        parts[sets.root(stretch.nodes[0])].append(stretch)
    unprotected = _unprotected(network)
    for stretches in parts.values():
        signaled = any(map(network.signals_on, stretches))
        roads = Counter((one.nodes[0], one.nodes[-1]) for one in stretches if _joins_legs(network, one))
        spots = []
        for stretch in stretches:
            signals = network.signals_on(stretch)
            if not network.is_junction(stretch.nodes[-1]) or stretch.length in signals:
                continue
            if signaled and stretch.last not in unprotected and (signals or not everywhere):
                continue
            passing_loop = _joins_legs(network, stretch) and roads[stretch.nodes[0], stretch.nodes[-1]] > 1
            if passing_loop or _from_outside(network, stretch) or _has_room(network, stretch, berth):
                spots.append((stretch, _guard_offset(network, stretch)))
        if not spots and not signaled:  # a plain line, or a small closed one
            longest = max(stretches, key=lambda stretch: stretch.length)
            for stretch in (longest, network.opposite(longest)):
                spots.append((stretch, stretch.joint_near(rounded(stretch.length / 4), stretch.length / 8)))
        yield from spots


def _unprotected(network: Network) -> set[Heading]:
    """The rails that a train can come to without the authority of a signal.

    An open end beyond a signal that faces outward is taken to be for leaving only.
    """

    def within_limits(heading: Heading) -> list[Heading]:
        return [] if network.nodes[heading[1]].limit else network.onward(heading)

    protected = network.homes.keys() | reachable(network.homes, within_limits)
    starts = set(network.homes)
    for stretch in network.stretches:
        end = network.nodes[stretch.nodes[0]]
        if end.kind == "end" and (end.bumper or not network.signals_on(network.opposite(stretch))):
            starts.add(stretch.first)
    used = starts | reachable(starts, network.onward)
    return used - protected


def _joins_legs(network: Network, stretch: Stretch) -> bool:
    """Whether it runs from the branching side of one switch to that of another, or of the same."""
    return all(
        network.nodes[heading[1]].kind == "slip"
        or (network.nodes[heading[1]].kind == "turnout" and len(network.onward(heading)) == 1)
        for heading in (stretch.last, reverse(stretch.first))
    )


def _from_outside(network: Network, stretch: Stretch) -> bool:
    nodes = [network.nodes[name] for name in stretch.nodes[:-1]]
    return nodes[0].kind == "end" or any(node.limit for node in nodes)


def _has_room(network: Network, stretch: Stretch, berth: Fraction) -> bool:
    """Whether a train can wait on it. A track circuit that covers all of it is not cut for that."""
    joints = network.insulated_joints(stretch)
    if not joints and network.track(stretch.last):
        return False
    own_circuit = joints[-1] - joints[0] if joints else 0
    return _guard_offset(network, stretch) >= berth or own_circuit >= berth / 3


def _guard_offset(network: Network, stretch: Stretch) -> Fraction:
    """Where the signal for the junction ahead stands: at the edge of its track circuit, if it has one."""
    inner = zip(stretch.nodes[1:-1], stretch.offsets[1:-1], strict=True)
    limits = [offset for name, offset in inner if network.nodes[name].limit]
    edges = [*limits, *network.insulated_joints(stretch)]
    if edges and (network.track(stretch.last) or max(edges) > stretch.length - 2 * stretch.clearance):
        return max(edges)
    return stretch.clear_of_last()


def _loop_breakers(network: Network) -> Iterator[Spot]:
    """One more signal for each route that runs into itself, where a train would meet its own cars."""
    served: set[Stretch] = set()
    for route in RouteTable(network.layout).routes:
        headings = list(pairwise(route.loop))
        stretches = list(dict.fromkeys(network.stretch_of[heading] for heading in headings))
        if not stretches or not served.isdisjoint(stretches):
            continue
        around = sum(stretch.length for stretch in stretches)
        free = [one for one in stretches if not network.signals_on(one) and one.length >= around / 4]
        stretch = max(free or stretches, key=lambda one: one.length)
        served.add(stretch)
        yield stretch, _guard_offset(network, stretch) if free else _between_signals(network, stretch)


def _between_signals(network: Network, stretch: Stretch) -> Fraction:
    """Its middle, where the signals for both directions can share a joint, unless a signal is near that."""
    gaps = pairwise([Fraction(0), *network.signals_on(stretch), stretch.length])
    start, end = max(gaps, key=lambda gap: gap[1] - gap[0])
    margin, center = (end - start) / 4, (start + end) / 2
    insulated = sorted(network.insulated_joints(stretch), key=lambda at: abs(at - stretch.length / 2))
    offers = (*insulated, stretch.middle())
    return next((at for at in offers if abs(at - center) <= margin), stretch.joint_near(center, margin))


def _rightward(network: Network) -> set[Heading]:
    """One direction of each rail, which a train keeps as it runs. The widest rail on the diagram sets it."""

    def width(heading: Heading) -> float:
        start, end = (network.nodes[name].at for name in heading)
        return end[0] - start[0] if start and end else 0

    found: set[Heading] = set()
    for seed in sorted(network.rails, key=width, reverse=True):
        waiting = [seed]
        for heading in waiting:
            if heading not in found and reverse(heading) not in found:
                found.add(heading)
                waiting += network.onward(heading)
                waiting += map(reverse, network.onward(reverse(heading)))
    return found


def _named(network: Network, own: int, names: UniqueNames) -> Layout:
    """Names the new signals as levers do: an even number for each interlocking, R or L, and then a letter."""
    layout, rightward, interlockings = network.layout, _rightward(network), UnionFind()
    for stretch in network.stretches:
        if not network.signals_on(stretch) and not network.signals_on(network.opposite(stretch)):
            interlockings.join(stretch.nodes[0], stretch.nodes[-1])
    groups: dict[Hashable, dict[str, list[int]]] = defaultdict(lambda: {"R": [], "L": []})
    for index, mast in sorted(list(enumerate(layout.masts))[own:], key=lambda item: _x(network, item[1])):
        heading = mast.node, mast.toward
        stretch = network.stretch_of[heading]
        nearest = [rail for rail in pairwise(stretch.nodes) if rail in network.homes][-1] == heading
        group = interlockings.root(stretch.nodes[-1]) if nearest else mast.node
        groups[group]["R" if heading in rightward else "L"].append(index)
    masts, numbers = list(layout.masts), count(2, 2)
    for sides in groups.values():
        suffixes = {
            index: side + (_letters(rank) if len(indices) > 1 else "")
            for side, indices in sides.items()
            for rank, index in enumerate(indices)
        }
        number = next(n for n in numbers if not any(f"{n}{one}" in names for one in suffixes.values()))
        for index, suffix in suffixes.items():
            masts[index] = replace(masts[index], signal=names.claim(f"{number}{suffix}"))
    order = [index for sides in groups.values() for indices in sides.values() for index in indices]
    return replace(layout, masts=(*masts[:own], *(masts[index] for index in order)))


def _x(network: Network, mast: Mast) -> float:
    return (network.nodes[mast.node].at or (0, 0))[0]


def _letters(rank: int) -> str:
    """A to Z, and then A2 to Z2, and so on."""
    round_, letter = divmod(rank, 26)
    return chr(ord("A") + letter) + (str(round_ + 1) if round_ else "")
