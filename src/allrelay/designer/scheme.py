"""What the sheets of a designed plant agree on."""

from fractions import Fraction
from functools import cached_property

from allrelay.designer.contacts import front, series
from allrelay.designer.geography import Geography, first_rail
from allrelay.designer.nomenclature import Nomenclature
from allrelay.designer.reservations import Reservations
from allrelay.designer.traffic import Direction, Traffic
from allrelay.graphs import reachable
from allrelay.netlist import Chain, Layout, Mast
from allrelay.netlist.routes import Heading, Route

PICKUP, RELEASE = Fraction(80, 1000), Fraction(30, 1000)
"""Of a vital relay."""

ALLOWANCE = Fraction(150, 1000)
"""How long a signal may lag its cause: three relays in turn, and a margin."""


class Scheme:
    def __init__(self, layout: Layout, release: Fraction) -> None:
        self.geography = geography = Geography(layout)
        self.table, self.release = geography.table, release
        self.names = Nomenclature(layout, geography.switches)
        self.traffic = Traffic(geography, self.names)
        self.reservations = Reservations(geography, self.traffic, self.names)

    def of(self, mast: Mast, letters: str) -> str:
        """The name of a signal's relay or button."""
        return self.names.signal[mast.signal] + letters

    def exit_stem(self, route: Route) -> str:
        return self.names.signal[route.exit] if route.next_signal else self.names.end[route.exit]

    def release_time(self, mast: Mast) -> Fraction:
        return mast.release or self.release

    @cached_property
    def on_short_loops(self) -> list[Mast]:
        """A call-on at one of these could lead a train into its own cars."""
        geography = self.geography
        seeds = {rail for rail in geography.order if rail[1] in geography.short_loops}
        exposed = seeds | reachable(seeds, geography.behind.__getitem__)
        return [mast for mast in self._with_berths if first_rail(mast) in exposed]

    @cached_property
    def _with_berths(self) -> list[Mast]:
        """A call-on needs its first track clear, so it is of use only if a route has another."""
        routes = self.table.by_mast
        return [mast for mast in self.traffic.controlled if any(len(one.tracks) > 1 for one in routes[mast])]

    @cached_property
    def calling_on(self) -> set[Mast]:
        return set(self._with_berths).difference(self.on_short_loops)

    @cached_property
    def _before_signals(self) -> set[Heading]:
        seeds = {rail for rail, route in self.geography.exits.items() if route.next_signal}
        return seeds | reachable(seeds, self.geography.behind.__getitem__)

    def can_show_clear(self, mast: Mast) -> bool:
        """Some route leads to a signal. Nothing is known of the track past an end."""
        return first_rail(mast) in self._before_signals

    def clearing_relays(self, mast: Mast) -> list[str]:
        """Of a controlled signal. Its locking is not released until all are down."""
        has = {"RC": True, "HR": True, "DR": self.can_show_clear(mast), "COR": mast in self.calling_on}
        return [self.of(mast, letters) for letters in has if has[letters]]

    def may_turn(self, direction: Direction) -> Chain:
        """Closed while no train is in the block, and no route holds it the other way."""
        held = map(self.reservations.free, direction.opposite.checkpoints)
        return series(front(*self.traffic.tracks_to_turn(direction)), *held)

    def last_rails(self) -> list[Heading]:
        """Of the routes of controlled signals."""
        return [rail for rail in self.reservations.rails if rail in self.geography.exits]
