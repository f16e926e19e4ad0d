"""The sheet of route selection, which turns an entrance and an exit into calls on the switches.

Nothing here is vital. If it goes wrong, a signal stays at Stop or clears over another safe route.
"""

from collections import defaultdict
from fractions import Fraction
from math import ceil

from allrelay.designer.contacts import BATTERY, CLOSED, back, coil, either, front, series, wire
from allrelay.designer.geography import first_rail, other_side
from allrelay.designer.networks import Feed, TowardEntrances, Wiring
from allrelay.designer.scheme import RELEASE, Scheme
from allrelay.designer.sheet import Sheet
from allrelay.designer.traffic import Direction
from allrelay.language import write_number, write_quantity
from allrelay.netlist import Chain, Contact, Rectifier
from allrelay.netlist.routes import Heading, Route, Sides, reverse

_HEADING = """\
Route selection, one route at a time. An entrance feeds forward over each switch that is free or lies right, \
and lights the exits that it reaches. Where two ways meet, NY and RY tell by which it has come. The chosen \
exit then feeds back, by the normal way if it can, calls each switch in turn, and picks the entrance's GZ. \
To choose another way between the same two buttons, turn a switch's key first."""

_QUICK = "pickup 30ms, release 10ms"
_RECTIFIER: Chain = (Rectifier(rightward=True),)
_CONTACTS_IN_A_RUNG = 12


def selection_sheet(scheme: Scheme) -> Sheet:
    return _Selection(scheme).sheet


class _Selection:
    def __init__(self, scheme: Scheme) -> None:
        self._scheme, self._geography, self._names = scheme, scheme.geography, scheme.names
        self.sheet = Sheet(_HEADING, scheme.names.buses)
        self._way_in: dict[tuple[Heading, Heading], Chain] = {}
        """By a rail and the next, where two ways meet: closed if this one is to be taken."""
        self._called: dict[Contact, None] = {}
        self._asking: dict[Direction, list[Feed]] = defaultdict(list)
        self._calls = Wiring(self.sheet, self._names, "call")
        if scheme.traffic.controlled:
            self._buttons()
            self._offers()
            self._choices()
        for direction in scheme.traffic.directions:
            self._traffic_request(direction)

    # Buttons

    def _buttons(self) -> None:
        scheme, sheet, names = self._scheme, self.sheet, self._names
        entrances = {scheme.of(mast, ""): mast for mast in scheme.traffic.controlled}
        exits = {scheme.exit_stem(self._geography.exits[rail]): rail for rail in scheme.last_rails()}
        stop, idle, busy = names.new("STOP"), wire(names.new("no-entrance")), names.new("XP")
        sheet.comment(f"{stop} cancels every route.")
        sheet.declare("button", [stop])
        for stem, mast in entrances.items():
            first = first_rail(mast)
            sheet.comment(f"The entrance at signal {mast.signal}.")
            sheet.declare("button", [f"{stem}-N"], f"lamps {stem}NK, {self._at(first, -0.2, 0.35)}")
            sheet.declare("button", [f"{stem}-C"], self._at(first, -0.5, 0.35))
            if mast in scheme.calling_on:
                sheet.declare("button", [f"{stem}-CO"])
            sheet.use("entrance", stem, self._geography.section(first), stop, idle)
        for stem, last in exits.items():
            sheet.comment(f"The exit at {self._geography.exits[last].exit}.")
            sheet.declare("button", [f"{stem}-X"], f"lamps {stem}XK, {self._at(reverse(last), 0.55, 0)}")
            sheet.use("exit", stem)

        sheet.comment("Of entrance buttons that are pushed together, the first here counts.")
        self._in_turn(BATTERY, [(f"{stem}-first", f"{stem}-N") for stem in entrances], idle)
        sheet.comment(f"Likewise for exits. {busy} shuts them out until the last route has had time to lock.")
        sheet.declare("relay", [busy], f"pickup 30ms, release {write_quantity(self._time_to_lock(), 'time')}")
        sheet.rung(BATTERY, either(*(front(f"{stem}XS") for stem in exits)), coil(busy))
        *turns, (last_turn, _) = ((f"{stem}-next", f"{stem}-X") for stem in exits)
        self._in_turn(BATTERY + back(busy), turns, wire(last_turn))

    def _in_turn(self, feed: Feed, turns: list[tuple[str, str]], end: Chain) -> None:
        """Each wire is live unless the button of an earlier one is pushed."""
        for number, (name, button) in enumerate(turns, start=1):
            feed += wire(name)
            if number % _CONTACTS_IN_A_RUNG == 0:
                self.sheet.rung(feed)
                feed = wire(name)
            feed += back(button)
        self.sheet.rung(feed, end)

    def _at(self, rail: Heading, along: float, aside: float) -> str:
        """A place on the diagram, from the start of a rail: ahead, and to the right."""
        start, end = (complex(*(self._geography.table.nodes[name].at or (0, 0))) for name in rail)
        place = start + complex(along, aside) * ((end - start) / abs(end - start) if end != start else 1)
        return "at " + " ".join(
            write_number(Fraction(round(100 * one), 100)) for one in (place.real, place.imag)
        )

    def _time_to_lock(self) -> Fraction:
        """For AS, the sticks of the longest route and an LR to drop in turn, with a margin of a half."""
        sections = max(len(route.tracks) for route in self._scheme.table.routes)
        return Fraction(ceil(RELEASE * (sections + 2) * 15), 10)

    # Forward from the entrances

    def _can_lie(self, sides: Sides) -> Chain:
        """No key holds one the other way, and each is free or lies right."""
        names = self._names
        keys = (Contact(f"{names.switch[side.device]}K", other_side(side).part, back=True) for side in sides)
        free = (either(front(names.lock(side)), names.controlled_to((side,))) for side in sides)
        return series(tuple(keys), *free)

    def _can_take(self, rail: Heading) -> Chain:
        scheme, geography = self._scheme, self._geography
        direction = scheme.traffic.at.get(rail)
        traffic = either(front(direction.relay), scheme.may_turn(direction)) if direction else CLOSED
        return series(self._can_lie(geography.flanks(rail)), scheme.reservations.unopposed(rail), traffic)

    def _offers(self) -> None:
        scheme, geography, sheet = self._scheme, self._geography, self.sheet
        wiring, feeds = Wiring(sheet, self._names, "offer"), dict[Heading, Feed]()
        for rail in geography.depth_first(scheme.reservations.rails):
            if mast := geography.entrances.get(rail):
                sheet.comment(f"Forward from {mast.signal}.")
                own = front(scheme.of(mast, "PBS"), geography.section(rail))
                feed = series(BATTERY, own, self._can_lie(geography.needs_at(mast)))
            else:
                branches = [
                    series(feeds[behind], self._can_lie(needs), scheme.reservations.uncrossed(behind, rail))
                    for behind, needs in geography.behind[rail].items()
                ]
                feed = branches[0] if len(branches) == 1 else self._meet(wiring, rail, branches)
            feed = series(feed, self._can_take(rail))
            if route := geography.exits.get(rail):
                sheet.rung(series(feed, self._can_overlap(route)), wire(f"{scheme.exit_stem(route)}-offered"))
            feeds[rail] = wiring.shared(rail[1], feed) if len(geography.ahead[rail]) > 1 else feed

    def _meet(self, wiring: Wiring, rail: Heading, feeds: list[Feed]) -> Feed:
        turns = self._geography.behind[rail]
        sides = [
            next(s for s in own if not all(s in other for other in turns.values())) for own in turns.values()
        ]
        normal, other = relays = [self._names.new(self._names.of_side(side, "Y")) for side in sides]
        self._way_in.update(
            zip(((one, rail) for one in turns), (front(normal), front(other) + back(normal)), strict=True)
        )
        self.sheet.comment(f"Two ways meet at {rail[0]}, toward {rail[1]}.")
        self.sheet.declare("relay", relays, _QUICK)
        onward = []
        for relay, feed in zip(relays, feeds, strict=True):
            feed = wiring.on_wire(relay, feed)
            self.sheet.rung(feed, coil(relay))
            onward.append(feed + _RECTIFIER)
        return wiring.on_wire(rail[0], *onward)

    def _overlap_lined(self, route: Route) -> Chain:
        return either(*(self._names.controlled_to(path.needs) for path in route.overlaps))

    def _can_overlap(self, route: Route) -> Chain:
        """Any that is lined will do. Otherwise the first is called."""
        if not route.overlaps:
            return CLOSED
        return either(self._overlap_lined(route), self._can_lie(route.overlaps[0].needs))

    # Back from the exits

    def _choices(self) -> None:
        scheme, geography, sheet = self._scheme, self._geography, self.sheet
        network = TowardEntrances(geography, self._calls, self._chosen, self._back_over, self._along)
        for mast in scheme.traffic.controlled:
            sheet.comment(f"Back to {mast.signal}.")
            feed = self._calling(network.feed(first_rail(mast)), mast.node, geography.needs_at(mast))
            sheet.rung(feed, wire(scheme.of(mast, "-lined")))
        sheet.comment("The calls. Rectifiers keep the routes that share one apart.")
        for switch in geography.switches:
            for side in (Contact(switch, "N"), Contact(switch, "R")):
                if side in self._called:
                    sheet.rung(
                        wire(self._names.of_side(side, "Z-call")), coil(self._names.of_side(side, "Z"))
                    )

    def _call(self, feed: Feed, sides: Sides) -> None:
        for side in sides:
            self._called[side] = None
            self.sheet.rung(feed, _RECTIFIER, wire(self._names.of_side(side, "Z-call")))

    def _calling(self, feed: Feed, node: str, sides: Sides) -> Feed:
        """The feed goes on once the switch controls have answered."""
        if sides:
            feed = self._calls.on_wire(node, feed)
            self._call(feed, sides)
        return feed + self._names.controlled_to(sides)

    def _chosen(self, last: Heading) -> Feed:
        route = self._geography.exits[last]
        feed = BATTERY + front(f"{self._scheme.exit_stem(route)}XS")
        if not route.overlaps or not all(path.needs for path in route.overlaps):
            return feed
        unlined = (
            either(*(self._names.controlled_to((other_side(side),)) for side in path.needs))
            for path in route.overlaps
        )
        self._call(self._calls.on_wire(last[1], series(feed, *unlined)), route.overlaps[0].needs)
        return feed + self._overlap_lined(route)

    def _back_over(self, feed: Feed, onward: Heading, rail: Heading) -> Feed:
        feed += self._way_in.get((rail, onward), CLOSED)
        return self._calling(feed, rail[1], self._geography.behind[onward][rail])

    def _along(self, feed: Feed, rail: Heading) -> Feed:
        feed = self._calling(feed, rail[0], self._geography.flanks(rail))
        if direction := self._scheme.traffic.at.get(rail):
            feed = self._calls.on_wire(rail[0], feed)
            self._asking[direction].append(feed)
            feed += front(direction.relay)
        return feed

    def _traffic_request(self, direction: Direction) -> None:
        sheet, (start, *_, end) = self.sheet, direction.stretch.nodes
        feeds = [feed + _RECTIFIER for feed in self._asking[direction]]
        if direction.receiving:
            sheet.comment(
                f"A train at {start} asks for traffic toward {end}. The request is slow, so that the signals "
                "behind a train that is leaving have settled first."
            )
            feeds.append(BATTERY + either(*map(back, direction.receiving)))
        else:
            sheet.comment(f"A route asks for traffic from {start} to {end}.")
        sheet.declare("relay", [direction.request], "pickup 500ms" if direction.receiving else _QUICK)
        if feeds:
            feed = feeds[0] if len(feeds) == 1 else self._calls.on_wire(start, *feeds)
            sheet.rung(feed, self._scheme.may_turn(direction), coil(direction.request))
