"""For the random walks without trains: plans in which a train seems to come up to a route that is cleared.

Blind moves seldom drop just the tracks of a cleared route, so what the rules of locking remember would have
few samples.
"""

from contextlib import suppress
from fractions import Fraction
from random import Random

from allrelay.analysis.prove.packed_aig import numbers
from allrelay.analysis.prove.relays import Relays
from allrelay.analysis.prove.walks.repertoire import Goals, Plan
from allrelay.diagnostics import Mistake
from allrelay.netlist.routes import Route, RouteTable
from allrelay.simulation.build import Build

_EACH_ROUTE = 4
_PAUSES = (0, 1, 5, 20)  # seconds


class Rehearsals:
    def __init__(self, build: Build, relays: Relays) -> None:
        self._routes: list[Route] = []
        if relays.route_marks:
            with suppress(Mistake):  # a layout may have too many routes to list
                self._routes = RouteTable(build.netlist.layout).routes
        self._controls, self._ticks = relays.controls, build.netlist.settings.ticks
        self.cleared = numbers(
            relays.aig.all(map(relays.condition, (build.proceeds[route.mast.signal], *route.needs)))
            for route in self._routes
        )
        """By route."""
        self.left = numbers([_EACH_ROUTE] * len(self._routes))

    def plan(self, number: int, put_back: Goals, random: Random) -> Plan:
        """From a state in which the route is cleared. Half of its trains stop short of the signal."""
        route = self._routes[number]
        self.left[number] -= 1
        tracks = [*route.approach[:1], *(route.tracks if self.left[number] % 2 == 0 else ())]
        tracks = [track for track in tracks if track in self._controls]
        plan, length = Plan(), random.choice([1, 2, len(tracks)])
        for index, track in enumerate(tracks):
            plan.append((2, {track: 0}))
            if index >= length:
                plan.append((2, {tracks[index - length]: 1}))
            if index:
                plan.append((self._ticks(Fraction(random.choice(_PAUSES))), put_back))
        return [*plan, *((self._ticks(Fraction(pause)) + 2, put_back) for pause in _PAUSES)]
