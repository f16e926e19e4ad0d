"""The sheet of the scenarios: a short tour, and a train over each route."""

from collections.abc import Iterable, Iterator
from fractions import Fraction
from itertools import chain
from math import ceil

from allrelay.designer.geography import first_rail
from allrelay.designer.scheme import Scheme
from allrelay.designer.sheet import Sheet
from allrelay.language import title_key, write_name, write_quantity, write_title
from allrelay.netlist import Contact, Mast
from allrelay.netlist.routes import Heading, Route, reverse
from allrelay.trackplan.stretches import rounded

_SPEED = Fraction(10)  # meters a second
_LENGTH = Fraction(60)  # meters, of a train that has room for that
_THROW = 10  # seconds for a route to clear, if it is short


def scenario_sheet(scheme: Scheme) -> Sheet:
    return _Scenarios(scheme).sheet


class _Scenarios:
    def __init__(self, scheme: Scheme) -> None:
        self._scheme, self._geography, self._table = scheme, scheme.geography, scheme.table
        self.sheet = Sheet("A short tour, a train over each route, and some tests of the signals.")
        self._train, self._titles = write_name(scheme.names.new("A")), set[str]()
        self._reached: dict[Mast, set[Heading]] = {}
        automatics = scheme.traffic.automatics
        self._easy = {
            mast: [route for route in routes if not self._keys(route)]
            for mast, routes in self._table.by_mast.items()
            if mast not in automatics
        }
        """By controlled signal: the routes that need no key."""
        self._tour()
        for route in self._table.routes:
            self._begin(route.name)
            if route.mast in automatics:
                self._run_automatic(route)
            else:
                self._run_controlled([route])
            self.sheet.line("end")
        for routes in self._easy.values():
            if pair := next(((one, other) for one in routes if (other := self._following(one))), None):
                self._show_clear(*pair)
        self._take_away()
        self._call_on()

    def _begin(self, title: str) -> None:
        while title_key(title) in self._titles:
            title += " again"
        self._titles.add(title_key(title))
        self.sheet.line(f"\nscenario {write_title(title)}")

    def _step(self, text: str) -> None:
        self.sheet.line(f"  {text}")

    def _keys(self, route: Route) -> list[Contact]:
        """The sides that the keys must hold, since selection takes the normal way in wherever it can."""
        geography, found = self._geography, list[Contact]()
        if route.mast not in self._reached:
            self._reached[route.mast] = set(geography.ahead_of([first_rail(route.mast)]))
        for rail, onward in zip(route.headings, route.headings[1:], strict=False):
            (normal, needs), *_ = geography.behind[onward].items()
            if rail != normal and normal in self._reached[route.mast]:
                found += (side for side in geography.behind[onward][rail] if side not in needs)
        return list(dict.fromkeys(found))

    def _following(self, route: Route) -> Route | None:
        """A route from its exit that can be set along with it."""
        onward = self._easy.get(route.next_signal, []) if route.next_signal and not route.overlaps else []
        rivals = {one.name for one in self._table.conflicts(route)} if onward else set()
        apart = (one for one in onward if set(one.tracks).isdisjoint((*route.tracks, *route.approach)))
        return next((one for one in apart if one.name not in rivals), None)

    def _tour(self) -> None:
        """A short route over reversed points if there is any, and the next one too."""
        self._begin("a tour")
        easy = [route for routes in self._easy.values() for route in routes]
        if easy:
            first = min(
                easy,
                key=lambda one: (not _diverges(one), one.next_signal not in self._easy, self._seconds([one])),
            )
            second = self._following(first)
            self._run_controlled([first, second] if second else [first], explain=True)
        else:
            self._run_automatic(self._table.routes[0])
        self.sheet.line("end")

    def _show_clear(self, first: Route, second: Route) -> None:
        signal = write_name(first.entrance)
        self._begin(f"{first.entrance} shows Clear only while {second.entrance} shows proceed")
        self._set(first)
        self._step(f"expect {signal}.Approach for 2s")
        self._set(second)
        self._step(f"wait until {signal}.Clear within 1s")
        self._step("wait 2s")
        self._step(f"press {self._scheme.of(second.mast, '-C')}")
        self._step(f"expect {signal}.Approach")
        self.sheet.line("end")

    def _waiting_routes(self) -> Iterator[Route]:
        """Those that can be set with a train at their signal."""
        return (route for routes in self._easy.values() for route in routes if self._can_wait(route))

    def _take_away(self) -> None:
        scheme = self._scheme
        routes = (route for route in self._waiting_routes() if route.needs and route.approach)
        if route := next(routes, None):
            lock, seconds = scheme.names.lock(route.needs[0]), scheme.release_time(route.mast)
            self._begin(f"{route.entrance} holds its route if it is taken from a train")
            self._set(route)
            self._step(f"occupy {write_name(route.approach[0])}")
            self._step("wait 2s")
            self._step(f"press {scheme.of(route.mast, '-C')}")
            held = write_quantity(max(seconds - Fraction(1, 2), Fraction(0)), "time")
            self._step(f"expect {write_name(route.entrance)}.Stop & !{lock} for {held}")
            self._step(f"wait until {scheme.of(route.mast, 'AS')} within 1s")
            self.sheet.line("end")

    def _call_on(self) -> None:
        scheme = self._scheme
        routes = (
            one for one in self._waiting_routes() if one.mast in scheme.calling_on and len(one.tracks) > 1
        )
        if route := next(routes, None):
            signal = write_name(route.entrance)
            self._begin(f"{route.entrance} calls a train on to an occupied track")
            self._set(route)
            self._step("wait 2s")
            self._step(f"occupy {write_name(route.tracks[-1])}")
            self._step(f"wait until {signal}.Stop within 1s")
            self._step(f"press {scheme.of(route.mast, '-CO')}")
            self._step(f"expect {signal}.Restricting")
            self._put_down(route.mast)
            self._step(f"wait until {signal}.Stop within 1s")
            self.sheet.line("end")

    def _can_wait(self, route: Route) -> bool:
        """A train at its signal is in no block whose traffic it needs, and locks none of its switches."""
        traffic = self._scheme.traffic
        blocks = (traffic.tracks_to_turn(traffic.at[rail]) for rail in route.headings if rail in traffic.at)
        sides = (*route.needs, *route.flanks, *(side for path in route.overlaps for side in path.needs))
        locking = (self._geography.detectors[side.device] for side in sides)
        return set(self._geography.tracks_behind(route.mast)).isdisjoint(chain(*blocks, *locking))

    def _put_down(self, mast: Mast) -> None:
        """A train that fits on the track before the signal."""
        table, room = self._table, Fraction(0)
        rails = table.onward(reverse(first_rail(mast)))
        for rail in rails:
            room += self._geography.network.rails[rail][0].length
            if table.nodes[rail[1]].kind == "joint" and room < _LENGTH:
                rails += (one for one in table.onward(rail) if table.sections[one] is table.sections[rail])
        self._send(mast.signal, min(_LENGTH, rounded(room * Fraction(9, 10))) if room else _LENGTH)

    def _send(self, at: str, length: Fraction) -> None:
        options = f"length {write_quantity(length, 'length')}, speed {write_quantity(_SPEED, 'speed')}"
        self._step(f"train {self._train}: at {write_name(at)}, {options}")

    def _set(self, route: Route) -> None:
        scheme, signal = self._scheme, write_name(route.entrance)
        for side in self._keys(route):
            self._step(f"set {scheme.names.switch[side.device]}K {side.part}")
        self._step(f"do set_route({scheme.of(route.mast, '-N')}, {scheme.exit_stem(route)}-X)")
        self._step(f"wait until {signal}.proceed within {_THROW + len(route.needs) // 4}s")
        if route.needs:
            self._step(
                "expect " + " & ".join(f"{write_name(side.device)}.{side.part}" for side in route.needs)
            )

    def _run_controlled(
        self, routes: list[Route], explain: bool = False, beyond: Iterable[Route] = ()
    ) -> None:
        mast = routes[0].mast
        waits = all(map(self._can_wait, routes))
        if waits:
            self._put_down(mast)
            self._step(f"halt {self._train}")
        for route in routes:
            if explain:
                self.sheet.comment(
                    f"Push the entrance at {route.entrance}, and the exit at {route.exit}.", "  "
                )
            self._set(route)
        if waits:
            self._step(f"go {self._train}")
        else:
            self._put_down(mast)
        self._follow([*routes, *beyond])
        self._step(f"wait until {write_name(mast.signal)}.Stop within 1s")

    def _run_automatic(self, route: Route) -> None:
        """In a block of single track, the train must come from where the traffic is set."""
        geography, traffic, routes = self._geography, self._scheme.traffic, [route]
        direction = traffic.at.get(first_rail(route.mast))
        while direction and routes[0].mast in traffic.automatics:
            (behind,) = map(reverse, self._table.onward(reverse(first_rail(routes[0].mast))))
            if behind not in geography.exits:
                self._send(direction.stretch.nodes[0], _LENGTH)
                self._follow(routes, geography.network.signals_on(direction.stretch)[0])
                return
            leading = self._table.members(self._table.running_over(behind))
            routes.insert(
                0, min((one for one in leading if behind in one.headings), key=lambda one: len(one.nodes))
            )
        if direction:
            self._run_controlled(routes[:1], beyond=routes[1:])
        else:
            self._step(f"expect {write_name(route.entrance)}.proceed")
            self._put_down(route.mast)
            self._follow(routes)

    def _seconds(self, routes: list[Route], before: Fraction = Fraction(0)) -> int:
        rails = self._geography.network.rails
        meters = sum(rails[rail][0].length for route in routes for rail in route.headings)
        return ceil((before + meters + _LENGTH) / _SPEED) + _THROW

    def _follow(self, routes: list[Route], before: Fraction = Fraction(0)) -> None:
        """Until the train is at the exit of the last."""
        last, train = routes[-1], self._train
        within = f"within {self._seconds(routes, before)}s"
        self._step(f"wait until {train}.{write_name(last.tracks[-1])} {within}")
        if last.next_signal in self._scheme.traffic.automatics:
            assert last.next_signal
            beyond = write_name(self._geography.section(first_rail(last.next_signal)))
            self._step(f"wait until {train}.{beyond} | {train}.stopped {within}")
        else:
            stops = last.next_signal or self._table.nodes[last.exit].bumper
            self._step(f"wait until {train}.{'stopped' if stops else 'gone'} {within}")


def _diverges(route: Route) -> bool:
    return any(side.part == "R" for side in route.needs)
