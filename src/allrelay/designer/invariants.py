"""The sheet of invariants: why the circuits are safe, as rules for `prove` to prove first and then use.

Each says what a signal holds, from its route check until its last relay is down again. They are true in every
round, with any relay times, and with any wire broken.
"""

from collections import defaultdict
from collections.abc import Iterator

from allrelay.designer.geography import first_rail
from allrelay.designer.scheme import Scheme
from allrelay.designer.sheet import Sheet
from allrelay.designer.traffic import Direction
from allrelay.diagnostics import limits
from allrelay.language import write_condition, write_name, write_title
from allrelay.netlist import FALSE, And, Condition, Contact, Implies, Named, Not, Or
from allrelay.netlist.conditions import operands
from allrelay.netlist.locking_rules import all_of, any_of
from allrelay.netlist.routes import Heading, Sides, reverse

_HEADING = """\
Why the circuits are safe. A rail is granted while a signal has checked a route over it. It then stays \
held by a route stick, its switches stay over and locked, and nothing is granted against it. allrelay prove \
proves these rules like any others, and then needs far less time for the rest."""


def invariant_sheet(scheme: Scheme) -> Sheet:
    """It is left empty if a route has so many ways to it that the rules would be past the limit."""
    invariants = _Invariants(scheme)
    if invariants.terms > limits.EXPANSION // 2:
        return Sheet("This plant has too many routes for its invariants to be written out.")
    return invariants.sheet


def _size(term: Condition, known: dict[int, int]) -> int:
    """With its named conditions written out."""
    if id(term) not in known:
        known[id(term)] = 1 + sum(_size(one, known) for one in operands(term))
    return known[id(term)]


class _Invariants:
    def __init__(self, scheme: Scheme) -> None:
        self._scheme, self._geography, self._names = scheme, scheme.geography, scheme.names
        self.sheet = Sheet(_HEADING)
        self._sticks = scheme.reservations.sticks()
        self._granted: dict[Heading, Condition] = {}
        self._held: dict[Heading, Condition] = {}
        """That a stick of the rail's own section is down, and locked switches lead from there to it."""
        self.sheet.comment("Granted, by the node at which a rail starts.")
        for rail in self._geography.depth_first(self._geography.order):
            self._granted[rail] = self._granting(rail)
            self._held[rail] = self._holding(rail)
        by_track: dict[str, dict[Condition, dict[Condition, None]]] = defaultdict(lambda: defaultdict(dict))
        for rail in self._granted:
            for premise, demands in self._demands(rail):
                for demand in demands:
                    by_track[self._geography.section(rail)][premise][demand] = None
        for direction in scheme.traffic.directions:
            rule = by_track[self._geography.section(direction.stretch.first)]
            rule[Contact(direction.relay)].update(dict.fromkeys(self._not_turned(direction)))
        sizes: dict[int, int] = {}
        stated = (term for own in by_track.values() for premise in own for term in (premise, *own[premise]))
        self.terms = sum(_size(term, sizes) for term in (*stated, *self._granted.values()))
        for track, own in by_track.items():
            title = write_title(f"a route that is granted over {track} stays locked")
            parts = (write_condition(Implies(premise, And(tuple(all_))), 3) for premise, all_ in own.items())
            self.sheet.line(f"\nstrict always {title}:\n  " + "\n  & ".join(parts))

    def _named(self, node: str, term: Condition) -> Condition:
        name = self._names.new("granted", node)
        self.sheet.line(f"condition {write_name(name)}: {write_condition(term)}")
        return Named(name, term)

    def _toward(self, rail: Heading, onward: Heading) -> Condition:
        return all_of(self._granted[rail], *self._names.controlled_to(self._geography.choosing(rail, onward)))

    def _granting(self, rail: Heading) -> Condition:
        scheme, mast = self._scheme, self._geography.entrances.get(rail)
        if mast in scheme.traffic.automatics:
            return Contact(scheme.of(mast, "HR"))
        if mast:
            return self._named(rail[0], Or(tuple(map(Contact, scheme.clearing_relays(mast)))))
        term = any_of(dict.fromkeys(self._toward(behind, rail) for behind in self._geography.behind[rail]))
        return self._named(rail[0], term) if isinstance(term, And | Or) else term

    def _holding(self, rail: Heading) -> Condition:
        """FALSE if no stick is wired for it."""
        geography = self._geography
        if rail in self._sticks:
            return Not(Contact(self._sticks[rail][0]))
        if not self._scheme.reservations.shares_sticks(rail):
            return FALSE
        ways = [
            all_of(self._held[behind], *self._locked(geography.choosing(behind, rail)))
            for behind in geography.behind[rail]
        ]
        return FALSE if FALSE in ways else any_of(ways)

    def _locked(self, sides: Sides) -> Iterator[Condition]:
        for side in sides:
            yield from self._names.controlled_to((side,))
            yield Not(Contact(self._names.lock(side)))

    def _demands(self, rail: Heading) -> Iterator[tuple[Condition, list[Condition]]]:
        """For the rail, and for each way on from it."""
        geography, granted = self._geography, self._granted[rail]
        mast, onward = geography.entrances.get(rail), geography.ahead[rail]
        sides = (*geography.flanks(rail), *(geography.needs_at(mast) if mast else ()))
        own = [self._held[rail]] if self._held[rail] != FALSE else []
        own += *sides, *self._locked(sides), *self._unopposed(rail)
        if mast and mast not in self._scheme.traffic.automatics:
            own.append(Not(Contact(self._scheme.of(mast, "AS"))))
        if len(onward) > 1:
            choices = (self._names.controlled_to(geography.choosing(rail, one)) for one in onward)
            yield granted, [any_of(all_of(*choice) for choice in choices)]
        for one, needs in onward.items():
            crossing = (
                self._granted[other] for other in geography.crossing(rail, one) if other in self._granted
            )
            yield self._toward(rail, one), [*own, *needs, *self._locked(needs), *map(Not, crossing)]
        if not onward:
            yield granted, own

    def _unopposed(self, rail: Heading) -> Iterator[Condition]:
        geography, against = self._geography, reverse(rail)
        if against in self._granted and (against in geography.entrances or rail in geography.exits):
            yield Not(self._granted[against])
        if direction := self._scheme.traffic.within(rail):
            yield from self._not_turned(direction)

    def _not_turned(self, direction: Direction) -> Iterator[Condition]:
        yield Not(Contact(direction.opposite.relay))
        yield from (Not(self._granted[first_rail(mast)]) for mast in direction.opposite.automatics)
