"""Finds the switches that can turn a runaway away from a route."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace

from allrelay.netlist import Contact, Flank, Layout, Node
from allrelay.netlist.routes import Heading, RouteSet, RouteTable, reverse

_FORKS = 2  # facing switches that the search for a protecting one may pass


def with_flank_protection(layout: Layout) -> Layout:
    """Adds all the flank protection that makes no two routes conflict which did not before.

    A switch that a `flank` statement names is left to those statements.
    """
    table = RouteTable(layout)
    stated = {flank.side.device for flank in layout.flanks}
    homes = {(mast.node, mast.toward) for mast in table.by_mast}
    added: dict[Contact, RouteSet] = defaultdict(int)
    flanks = []
    for node in layout.nodes:
        for rail, exposed in _exposures(node):
            over = table.running_over(rail)
            for side in dict.fromkeys(side for one in exposed for side in _protectors(table, homes, one)):
                if side.device in stated or not over & ~(table.holding([side]) | added[side]):
                    continue
                other = _other_side(table, side)
                rivals = table.holding([other]) | added[other]
                if not any(rivals & ~table.conflicting(route) for route in table.members(over)):
                    added[side] |= over
                    flanks.append(Flank(side, rail, node.place))
    return replace(layout, flanks=(*layout.flanks, *flanks))


def _exposures(node: Node) -> Iterator[tuple[Heading, list[Heading]]]:
    """Each rail out of a junction, with those from which a runaway would strike the side of a train on it."""
    around = dict.fromkeys(end for way in node.ways for end in way.ends)
    for own in around:
        joined = {end for way in node.ways if own in way.ends for end in way.ends}
        if exposed := [(node.name, other) for other in around if other not in joined]:
            yield (node.name, own), exposed


def _protectors(table: RouteTable, homes: set[Heading], start: Heading) -> Iterator[Contact]:
    """Going out along a rail: the first switch on each way that can close it, and the side that does."""
    waiting, seen = [(start, 0)], {start}
    for heading, forks in waiting:
        node, exits = table.nodes[heading[1]], table.exits.get(heading, [])
        opening = [side for _, way in exits[:1] for side in way.needs]
        opening = [side for side in opening if all(side in way.needs for _, way in exits)]
        if opening and node.kind != "crossing":
            yield _other_side(table, opening[0])
        elif not node.limit and reverse(heading) not in homes and forks + (len(exits) > 1) <= _FORKS:
            onward = [rail for rail in table.onward(heading) if rail not in seen]
            seen.update(onward)
            waiting += ((rail, forks + (len(exits) > 1)) for rail in onward)


def _other_side(table: RouteTable, side: Contact) -> Contact:
    """No way needs the side on which a derail derails, so the table may not know that."""
    return next(iter(table.contrary((side,))), Contact(side.device, "N" if side.part.upper() == "R" else "R"))
