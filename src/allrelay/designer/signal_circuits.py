"""The sheet of the signals: for each its route check RC, home relay HR, distant relay DR and lamps."""

from itertools import pairwise

from allrelay.designer.contacts import BATTERY, CLOSED, OPEN, back, coil, either, front, series
from allrelay.designer.geography import first_rail, other_side
from allrelay.designer.networks import Feed, TowardEntrances, Wiring, from_battery
from allrelay.designer.scheme import Scheme
from allrelay.designer.sheet import Sheet
from allrelay.language import write_name
from allrelay.netlist import Chain, Contact, Mast
from allrelay.netlist.routes import Heading, Path, Sides, reverse

_HEADING = """\
Signals. Three networks are fed at the exits, and lead back over the switch controls to each entrance:
- RC picks once the route's own sticks are down, its switches are over and locked, and no route opposes or \
crosses it.
- HR picks with RC, if the tracks are clear. So must be any track past the exit from which a train could \
reverse into the route.
- DR picks with HR, if the next signal shows Approach or Clear."""


def signal_sheet(scheme: Scheme) -> Sheet:
    """All other tests of route sticks must have been made, since RC checks each that is wired."""
    return _Signals(scheme).sheet


class _Signals:
    def __init__(self, scheme: Scheme) -> None:
        self._scheme, self._geography, self._names = scheme, scheme.geography, scheme.names
        self._reservations, self.sheet = scheme.reservations, Sheet(_HEADING, scheme.names.buses)
        geography = self._geography
        self._unopposed = {rail: self._reservations.unopposed(rail) for rail in self._reservations.rails}
        self._uncrossed = {
            (rail, onward): self._reservations.uncrossed(rail, onward)
            for rail in self._reservations.rails
            for onward in geography.ahead[rail]
        }
        self._beyond = {rail: self._clear_beyond(rail) for rail in geography.exits}
        self._sticks = self._reservations.sticks()

        def wiring(label: str) -> Wiring:
            return Wiring(self.sheet, self._names, label)

        self._checks = TowardEntrances(
            geography, wiring("RC"), lambda _: BATTERY, self._check_turn, self._check_rail
        )
        self._tracks = TowardEntrances(
            geography, wiring("H"), lambda rail: from_battery(self._beyond[rail]), self._clear_turn
        )
        self._aspects = TowardEntrances(geography, wiring("D"), self._next_signal, self._lined_turn)
        for mast in geography.layout.masts:
            if mast.distant:
                self._distant(mast)
            else:
                self._home(mast)

    # What a route needs

    def _over_and_locked(self, sides: Sides) -> Chain:
        """NWC alone may be slow to drop, so the control relay is checked with it."""
        names = self._names
        return series(
            *(
                names.controlled_to((side,)) + front(names.of_side(side, "WC")) + back(names.lock(side))
                for side in sides
            )
        )

    def _clear_beyond(self, last: Heading) -> Chain:
        geography, reservations, route = self._geography, self._reservations, self._geography.exits[last]
        rails = geography.reversing_zone(route)
        zone = [front(geography.section(rail)) for rail in rails]
        if rails and geography.table.nodes[rails[-1][1]].kind != "derail":
            # A train on the track of a junction is on another leg of it, if the points lie away.
            away = (
                front(self._names.of_side(other_side(side), "WC"))
                for side in geography.track.trailing(rails[-1])
            )
            junction = zone[-1]
            zone = [*(track for track in zone if track != junction), either(junction, *away)]
        if not route.next_signal or not route.overlaps:
            return series(*zone)
        if not reservations.can_hold(last):
            return series(*zone, either(*(front(*path.tracks) for path in route.overlaps)))
        locked = back(self._scheme.of(route.next_signal, "OS"))
        return series(*zone, locked, either(*map(self._overlap, route.overlaps)))

    def _overlap(self, path: Path) -> Chain:
        geography, free, traffic = self._geography, self._reservations.free, self._scheme.traffic
        against = list(map(reverse, path.headings))
        across = [other for turn in pairwise(path.headings) for other in geography.crossing(*turn)]
        opposing = (mast for mast in traffic.automatics if not set(against).isdisjoint(traffic.reach(mast)))
        return series(
            self._over_and_locked(path.needs),
            front(*path.tracks),
            *map(free, against + across),
            back(*(self._scheme.of(mast, "HR") for mast in opposing)),
        )

    def _traffic(self, rail: Heading) -> Chain:
        direction = self._scheme.traffic.at.get(rail)
        return front(direction.relay) if direction else CLOSED

    # The networks

    def _check_rail(self, feed: Feed, rail: Heading) -> Feed:
        own = back(self._sticks[rail][0]) if rail in self._sticks else CLOSED
        flanks = self._over_and_locked(self._geography.flanks(rail))
        return series(feed, self._traffic(rail), self._unopposed[rail], own, flanks)

    def _check_turn(self, feed: Feed, onward: Heading, rail: Heading) -> Feed:
        switches = self._over_and_locked(self._geography.ahead[rail][onward])
        return series(feed, switches, self._uncrossed[rail, onward])

    def _lined_turn(self, feed: Feed, onward: Heading, rail: Heading) -> Feed:
        return series(feed, self._names.controlled_to(self._geography.choosing(rail, onward)))

    def _clear_turn(self, feed: Feed, onward: Heading, rail: Heading) -> Feed:
        geography = self._geography
        entered = [geography.section(onward)] if geography.section(onward) != geography.section(rail) else []
        return self._lined_turn(series(feed, front(*entered, *geography.fouling(rail, onward))), onward, rail)

    def _next_signal(self, last: Heading) -> Feed:
        mast = self._geography.exits[last].next_signal
        return BATTERY + front(self._scheme.of(mast, "HR")) if mast else OPEN

    # The signals

    def _home(self, mast: Mast) -> None:
        scheme, sheet, first = self._scheme, self.sheet, first_rail(mast)
        stem, track = scheme.of(mast, ""), front(self._geography.section(first))
        if mast in scheme.traffic.automatics:
            (route,) = scheme.table.by_mast[mast]
            sheet.comment(f"Signal {mast.signal} is automatic, and leads to {route.exit}.")
            overlaps = (self._reservations.outside_overlaps(reverse(rail)) for rail in route.headings)
            allowed = series(self._traffic(first), *overlaps)
        else:
            sheet.comment(f"Signal {mast.signal}: route check, and then its tracks.")
            derail = self._over_and_locked(self._geography.needs_at(mast))
            own = *front(f"{stem}GZ"), *back(f"{stem}AS"), Contact(f"{stem}TE", "CHECK")
            sheet.rung(series(self._checks.feed(first), derail, own), coil(f"{stem}RC"))
            allowed = front(f"{stem}RC")
        sheet.rung(series(self._tracks.feed(first), track, allowed), coil(f"{stem}HR"))
        relays, typical = [f"{stem}HR"], "two_aspect"
        if scheme.can_show_clear(mast):
            sheet.rung(self._aspects.feed(first), front(f"{stem}HR"), coil(f"{stem}DR"))
            relays, typical = [*relays, f"{stem}DR"], "three_aspect"
        if mast in scheme.calling_on:
            sheet.use("call_on", stem)
            relays, typical = [*relays, f"{stem}COR"], f"{typical}_call_on"
        sheet.use(f"{typical}_signal", mast.signal, *relays)

    def _distant(self, mast: Mast) -> None:
        """Nothing locks the switches for it, so it goes by their correspondence."""
        scheme, sheet, relay = self._scheme, self.sheet, self._scheme.of(mast, "DR")
        ahead = ((path, scheme.table.signal_at(path.headings[-1])) for path in scheme.table.paths(mast))
        clear = either(
            *(
                front(*(self._names.of_side(side, "WC") for side in path.needs), scheme.of(home, "HR"))
                for path, home in ahead
                if home
            )
        )
        if clear != OPEN:
            sheet.comment(f"Signal {mast.signal} is a distant, which repeats the signal ahead.")
            sheet.rung(BATTERY, clear, coil(relay))
            sheet.use("distant_signal", mast.signal, relay)
        else:
            sheet.comment(
                f"Signal {mast.signal} is a distant with no signal ahead, so it is fixed at Approach."
            )
            lamp = f"{mast.signal}-YEL"
            sheet.declare("lamp", [lamp], "color yellow")
            sheet.line(f"signal {write_name(mast.signal)}: Approach = {write_name(lamp)}")
            sheet.rung(BATTERY, coil(lamp))
