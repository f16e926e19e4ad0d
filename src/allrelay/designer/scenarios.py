"""The sheet of the scenarios: a short tour, and a train over each route."""

from collections.abc import Iterable
from fractions import Fraction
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
        self.sheet = Sheet("A short tour, and then a train over each route. `allrelay test` runs them all.")
        self._train, self._titles = write_name(scheme.names.new("A")), set[str]()
        self._reached: dict[Mast, set[Heading]] = {}
        self._tour()
        for route in self._table.routes:
            self._begin(route.name)
            if route.mast in scheme.traffic.automatics:
                self._run_automatic(route)
            else:
                self._run_controlled([route])
            self.sheet.line("end")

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

    def _tour(self) -> None:
        """One route over reversed points if there is any, and the next one too."""
        automatics = self._scheme.traffic.automatics
        easy = [
            route for route in self._table.routes if route.mast not in automatics and not self._keys(route)
        ]
        starts = {route.mast for route in easy}
        self._begin("a tour")
        if not easy:
            self._run_automatic(self._table.routes[0])
        else:
            routes = [
                min(
                    easy,
                    key=lambda one: (not _diverges(one), one.next_signal not in starts, self._seconds([one])),
                )
            ]
            rivals = [routes[0], *self._table.conflicts(routes[0])]
            onward = (one for one in easy if one.mast == routes[0].next_signal and one not in rivals)
            apart = (
                one for one in onward if set(one.tracks).isdisjoint((*routes[0].tracks, *routes[0].approach))
            )
            routes += list(apart)[:1] if not routes[0].overlaps else []
            self._run_controlled(routes, explain=True)
        self.sheet.line("end")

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
        # Traffic cannot be turned for a train that is in the block already.
        waits = first_rail(mast) not in self._scheme.traffic.at or not self._table.by_mast[mast][0].approach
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
