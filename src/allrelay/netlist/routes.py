"""The routes of a layout, and the rules of an interlocking that follow from them."""

from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from itertools import combinations, pairwise

from allrelay.diagnostics import Mistake, Place, limits
from allrelay.netlist.conditions import And, Condition, Implies, Not, Or, Past, Rule
from allrelay.netlist.layout import Layout, Mast
from allrelay.netlist.netlist import Netlist
from allrelay.netlist.wiring import Contact


@dataclass(frozen=True)
class Route:
    """From a mast to the next one that faces the same way, to a `limit`, or to an end."""

    mast: Mast
    nodes: tuple[str, ...]
    needs: tuple[Contact, ...]
    tracks: tuple[str, ...]


def routes(layout: Layout) -> list[Route]:
    exits, rails = layout.exits(), layout.rails()
    homes = {(mast.node, mast.toward) for mast in layout.masts if not mast.distant}
    bounds = {node.name for node in layout.nodes if node.limit or node.kind == "end"}
    found: list[Route] = []
    tried = 0
    for mast in layout.masts:
        paths: list[tuple[tuple[str, ...], tuple[Contact, ...]]] = []
        if not mast.distant:
            paths.append(((mast.node, mast.toward), ()))
        while paths:
            nodes, needs = paths.pop()
            tried += len(nodes)
            if len(found) >= limits.ROUTES or tried > 1000 * limits.ROUTES:
                raise Mistake(mast.place, f"the layout has more than {limits.ROUTES:,} routes, the limit")
            last = nodes[-1]
            onward = exits.get((nodes[-2], last), [])
            if last in bounds or last in nodes[:-1] or any((last, ahead) in homes for ahead, _ in onward):
                sections = (rails[ends][1] for ends in pairwise(nodes))
                tracks = dict.fromkeys(section.name for section in sections if not section.dead)
                found.append(Route(mast, nodes, needs, tuple(tracks)))
                continue
            for ahead, way in reversed(onward):
                if not _contrary(needs, way.needs):
                    paths.append(((*nodes, ahead), tuple(dict.fromkeys(needs + way.needs))))
    return found


def _contrary(first: tuple[Contact, ...], second: tuple[Contact, ...]) -> bool:
    sides = {contact.device: contact.part for contact in first}
    return any(sides.get(contact.device, contact.part) != contact.part for contact in second)


def layout_rules(netlist: Netlist, allowance: Fraction, place: Place) -> Iterator[Rule]:
    """What every interlocking owes its layout. A signal or a lock may lag its cause by `allowance`."""
    layout = netlist.layout
    aspects = {signal.name: signal.conditions() for signal in netlist.signals}
    proceeds = {signal.name: signal.proceed() for signal in netlist.signals}
    by_mast: dict[Mast, list[Route]] = {}
    for route in routes(layout):
        by_mast.setdefault(route.mast, []).append(route)

    def lasting(condition: Condition) -> Condition:
        return Past("held", condition, allowance) if allowance else condition

    cure = "rules from layout: allowance TIME"

    def proceed(mast: Mast) -> Condition:
        return proceeds[mast.signal]

    crossings = {node.name for node in layout.nodes if node.kind in ("crossing", "slip")}
    ground = {
        id(route): {*map(frozenset, pairwise(route.nodes)), *crossings.intersection(route.nodes)}
        for own in by_mast.values()
        for route in own
    }
    for (first, first_routes), (second, second_routes) in combinations(by_mast.items(), 2):
        clashes = dict.fromkeys(
            And(tuple(dict.fromkeys(one.needs + other.needs)))
            for one in first_routes
            for other in second_routes
            if not ground[id(one)].isdisjoint(ground[id(other)]) and not _contrary(one.needs, other.needs)
        )
        if clashes:
            title = f"signals {first.signal} and {second.signal} show proceed over conflicting routes"
            yield Rule(
                "never", title, And((proceed(first), proceed(second), Or(tuple(clashes)))), place=place
            )

    for mast, own in by_mast.items():
        if all(route.needs for route in own):
            unlined = And((proceed(mast), Not(Or(tuple(And(route.needs) for route in own)))))
            title = f"signal {mast.signal} shows proceed with no route lined"
            yield Rule("never", title, lasting(unlined), place=place, cure_for_lag=cure)
        if any(route.tracks for route in own):
            clear = And(tuple(Implies(And(r.needs), And(tuple(map(Contact, r.tracks)))) for r in own))
            restricted = (Not(aspects[mast.signal][name]) for name in mast.restricting)
            title = f"signal {mast.signal} shows proceed over occupied track"
            occupied = And((proceed(mast), *restricted, Not(clear)))
            yield Rule("never", title, lasting(occupied), place=place, cure_for_lag=cure)

    for side, (tracks, cleared) in _holds(layout, by_mast).items():
        leaves = Past("leaves", side)
        if tracks:
            under = lasting(Not(And(tuple(map(Contact, tracks)))))
            title = f"switch {side.device} leaves {side.part} under a train"
            yield Rule("never", title, And((leaves, under)), strict=True, place=place)
        if cleared:
            over = Or(tuple(And((proceed(mast), *others)) for mast, others in cleared))
            title = f"switch {side.device} leaves {side.part} in the route of a signal at proceed"
            yield Rule("never", title, And((leaves, over)), strict=True, place=place)


_Holds = tuple[dict[str, None], dict[tuple[Mast, tuple[Contact, ...]], None]]


def _holds(layout: Layout, by_mast: dict[Mast, list[Route]]) -> dict[Contact, _Holds]:
    """For each side of each switch: the tracks that it lies in, and the rest of each route over it."""
    rails = layout.rails()
    holds: dict[Contact, _Holds] = {}
    for node in layout.nodes:
        for way in node.ways:
            sections = [rails[node.name, end][1] for end in way.ends]
            if node.kind == "derail" and sections[0] is not sections[1]:
                sections = []  # a train may wait right up against a derail at a joint
            for side in way.needs:
                holds.setdefault(side, ({}, {}))[0].update({s.name: None for s in sections if not s.dead})
    for mast, own in by_mast.items():
        for route in own:
            for side in route.needs:
                holds[side][1][mast, tuple(other for other in route.needs if other != side)] = None
    return holds
