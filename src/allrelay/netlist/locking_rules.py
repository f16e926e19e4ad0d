"""Route, approach and time locking, as rules that name only the layout's tracks, switches and signals.

A signal or a train *reserves* the rails of a route that lie ahead of it. What a rule remembers, it remembers
for each route apart, and the routes that go one way over a rail share one condition.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from fractions import Fraction
from itertools import pairwise, zip_longest
from typing import TypeVar

from allrelay.diagnostics import Mistake, Place, limits
from allrelay.netlist.conditions import FALSE, And, Condition, Not, Or, Past, Rule
from allrelay.netlist.layout import Mast
from allrelay.netlist.routes import Heading, Path, Route, RouteTable, Sides, reverse
from allrelay.netlist.wiring import Contact

Reserved = Mapping[Heading, Condition]
"""When each rail is reserved in that direction. One that is never reserved is left out."""

Way = tuple[Heading, str | None]
"""A rail of a route, and the node to which that goes on, unless it ends there."""

Held = Mapping[Way, Condition]
"""Like `Reserved`, by what a rule remembers."""

Key = TypeVar("Key")


def any_of(terms: Iterable[Condition]) -> Condition:
    rest = tuple(term for term in terms if term != FALSE)
    return rest[0] if len(rest) == 1 else Or(rest)


def all_of(*terms: Condition) -> Condition:
    if FALSE in terms:
        return FALSE
    return terms[0] if len(terms) == 1 else And(terms)


def all_clear(tracks: Iterable[str]) -> Condition:
    return all_of(*map(Contact, tracks))


def _seen(proceed: Condition) -> Condition:
    """An aspect that is gone again before the relays have settled is none that a driver could act on."""
    return Past("held", proceed, Fraction(1, 1000))


def _ways(route: Route) -> Iterator[Way]:
    return zip_longest(route.headings, route.nodes[2:])


def _joined(terms: Mapping[Key, Iterable[Condition]]) -> dict[Key, Condition]:
    return {key: term for key, own in terms.items() if (term := any_of(own)) != FALSE}


def by_rail(held: Held) -> Reserved:
    terms = defaultdict[Heading, list[Condition]](list)
    for (rail, _), term in held.items():
        terms[rail].append(term)
    return _joined(terms)


class Locking:
    def __init__(self, table: RouteTable, proceeds: Mapping[Mast, Condition], place: Place) -> None:
        self.table, self.proceeds, self.place = table, proceeds, place
        for route in table.routes:
            if route.is_too_long:
                many = f"more than {limits.NESTING} tracks and switches, the limit for rules of locking"
                raise Mistake(route.mast.place, f"route {route.name} has {many}")
        self._behind, self._order = table.behind, table.running_order
        self._last_rails = {route.headings[-1]: route for route in table.routes}

    def _arriving(self, heading: Heading, reserved: Reserved) -> list[Condition]:
        behind = self._behind[heading].items()
        return [all_of(reserved[rail], *needs) for rail, needs in behind if rail in reserved]

    def _spread(self, sources: Reserved) -> Reserved:
        reserved: dict[Heading, Condition] = {}
        for heading in self._order:
            if (term := any_of([sources.get(heading, FALSE), *self._arriving(heading, reserved)])) != FALSE:
                reserved[heading] = term
        return reserved

    def by_signals(self, signals: Mapping[Mast, Condition]) -> Reserved:
        """Each signal reserves its route while its condition holds."""
        return self._spread({(mast.node, mast.toward): term for mast, term in signals.items()})

    def by_trains(self) -> Held:
        """A train that enters a route on its signal reserves the rest of it, from each section that it has
        entered in turn until that is clear again."""
        sections, berths, found = self.table.sections, self._berths(), defaultdict[Way, list[Condition]](list)
        for route in self.table.routes:
            on, last = self._entering(route), None
            held: Condition = FALSE
            for heading, onward in _ways(route):
                section = sections[heading]
                if not section.dead and section is not last:
                    on = Past("since", on, during=Not(Contact(section.name)))
                    held = held if heading in berths else any_of((held, on))
                found[heading, onward].append(held)
                last = section
        return _joined(found)

    def _entering(self, route: Route) -> Condition:
        """Its first track drops while it is cleared. A call-on may lead onto one that is down already."""
        proceed = self.proceeds[route.mast]
        passed = [all_of(proceed, Past("leaves", Contact(track))) for track in route.tracks[:1]]
        return all_of(any_of([*passed, *[_seen(proceed)] * bool(route.mast.restricting)]), *route.needs)

    def _berths(self) -> set[Heading]:
        """The rails of plain track in the last section of a route.

        A train there locks nothing. It holds other signals at Stop by its shunt, and a call-on may join it.
        """
        found = set()
        for route in self.table.routes:
            last = self.table.sections[route.headings[-1]]
            for heading in reversed(route.headings):
                if self.table.sections[heading] is not last:
                    break
                found.add(heading)
                if self.table.nodes[heading[0]].kind != "joint":
                    break
        return found

    def by_time(self, release: Fraction, timed: bool, lasting: Callable[[Condition], Condition]) -> Held:
        """A signal holds its route for a time after it last showed proceed, unless a train has passed it.

        Unless it is `timed`, it does so only for a train that was approaching then, and still is.
        """
        found: dict[Way, list[Condition]] = defaultdict(list)
        for mast, own in self.table.by_mast.items():
            proceed, seconds = self.proceeds[mast], release if mast.release is None else mast.release
            start, during = _seen(proceed), all_of(Past("recent", proceed, seconds), Not(self._passed(mast)))
            if own[0].approach and not timed:
                coming = Not(all_clear(own[0].approach))
                start, during = all_of(start, lasting(coming)), all_of(coming, during)
            for route in own if seconds else ():
                held = Past("since", all_of(start, *route.needs), during=during)
                for way in _ways(route):
                    found[way].append(held)
        return _joined(found)

    def _passed(self, mast: Mast) -> Condition:
        """A train is on the first two tracks past the signal. One alone may be a relay that has dropped."""
        table = self.table
        signs: dict[Condition, None] = {}
        for route in table.by_mast[mast]:
            tracks = [*route.tracks, *table.nearest_tracks(table.onward(route.headings[-1]))]
            down = list(dict.fromkeys(tracks))[:2]
            if not down:
                continue
            reaching = (needs for rail, needs in table.steps(route) if table.sections[rail].name == down[-1])
            # Where the layout has no second track, the train must have left the approach instead.
            left = route.approach if len(down) == 1 else ()
            shunts = (Not(Contact(track)) for track in down)
            signs[all_of(*next(reaching, route.needs), *shunts, *map(Contact, left))] = None
        return any_of(signs)

    def switches(self, held: Held) -> Iterator[tuple[Contact, Condition]]:
        """When each switch is held for a train to run over."""
        for (rail, onward), term in held.items():
            yield from ((side, term) for side in (self.table.turn(rail, onward) if onward else ()))

    def flanks(self, reserved: Reserved) -> Iterator[tuple[Contact, Condition]]:
        for rail, sides in self.table.flanks.items():
            yield from ((side, reserved.get(rail, FALSE)) for side in sides)

    def overlaps(self, reserved: Reserved, exits: Iterable[Mast]) -> list[tuple[Path, Condition]]:
        """When the overlaps past these signals are held: until the train reaches the last track before."""
        found, wanted = [], set(exits)
        for rail, route in self._last_rails.items():
            if route.next_signal in wanted:
                berth = map(Contact, self.table.nearest_tracks([reverse(rail)]))
                held = all_of(reserved.get(rail, FALSE), *berth)
                found += [(path, held) for path in route.overlaps]
        return found

    def rules(
        self,
        reserved: Reserved,
        switches: Iterable[tuple[Contact, Condition]],
        overlaps: Iterable[tuple[Path, Condition]],
        moving: str,
        opposing: str,
    ) -> Iterator[Rule]:
        """No held switch moves, and no signal clears against or across a reservation.

        `moving` and `opposing` end the titles of the two kinds.
        """
        holds: dict[Contact, list[Condition]] = defaultdict(list)
        for side, term in switches:
            holds[side].append(term)
        rails = defaultdict(list, {rail: [term] for rail, term in reserved.items()})
        ends = set(self._last_rails)
        for path, held in overlaps:
            ends.add(path.headings[-1])
            steps = list(self.table.steps(path))
            for rail, needs in steps:
                rails[rail].append(all_of(held, *needs))
            for (behind, needs), (rail, _) in pairwise(steps):
                for side in self.table.turn(behind, rail[1]):
                    holds[side].append(all_of(held, *needs))
        for side, terms in holds.items():
            if (held := any_of(terms)) != FALSE:
                title = f"switch {side.device} leaves {side.part} {moving}"
                yield Rule("never", title, And((Past("leaves", side), held)), strict=True, place=self.place)
        for mast, proceed in self.proceeds.items():
            met = self._meetings(mast, ends)
            against = any_of(all_of(*needs, any_of(rails[rail])) for rail, needs in met if rail in rails)
            if against != FALSE:
                title = f"signal {mast.signal} shows proceed {opposing}"
                yield Rule("never", title, And((proceed, against)), place=self.place)

    def _meetings(self, mast: Mast, ends: set[Heading]) -> Iterable[tuple[Heading, Sides]]:
        """The rails whose reservation would oppose or cross the signal's routes, with what leads there.

        An opposing one runs on to the signal, unless it ends on the way: no other rail need be asked.
        """
        table = self.table
        met: dict[tuple[Heading, Sides], None] = {}
        for route in table.by_mast[mast]:
            steps = list(table.steps(route))
            for rail, needs in steps:
                if rail == steps[0][0] or reverse(rail) in ends:
                    met[reverse(rail), needs] = None
            for (behind, needs), (rail, _) in pairwise(steps):
                turn = table.turn(behind, rail[1])
                for other in table.across(behind, rail[1]):
                    # A movable frog, or a slip with two machines, is lined for only one road.
                    if any(table.contrary(turn).isdisjoint(way.needs) for _, way in table.exits[other]):
                        met[other, tuple(dict.fromkeys(needs + turn))] = None
        return met
