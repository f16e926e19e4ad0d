"""What the operators of all copies know: the controls, the scenarios, and the moves that clear each route."""

from collections import defaultdict
from collections.abc import Iterable
from fractions import Fraction
from functools import cache
from random import Random

import numpy as np

from allrelay.analysis.prove.concretize import Observables
from allrelay.analysis.prove.packed_aig import numbers
from allrelay.analysis.prove.timing import Event
from allrelay.analysis.prove.trains.moves import TrainMoves
from allrelay.analysis.prove.trains.tokens import Rail, off
from allrelay.analysis.prove.walks.trains import RandomTrains
from allrelay.analysis.stimulus import Tape
from allrelay.compiler.aig import FALSE, TRUE
from allrelay.netlist import Set

Goals = dict[str, int]
"""By control: the position that it is to step toward."""

Plan = list[tuple[int, Goals]]
"""Each item is a wait in ticks, and then a move."""

_LONGEST_ERRAND, _LONGEST_WAY = 8, 40  # in moves
_TRIED = 0.2  # what it counts as a run of a route, that it was chosen


class Repertoire:
    def __init__(self, observables: Observables, trains: TrainMoves | None, tapes: list[Tape]) -> None:
        self.observables, self.system, self.random = observables, observables.system, Random(0)
        system, logic = self.system, self.system.relays.logic
        self.steps: dict[tuple[str, int], int] = {move: one for one, move in system.requests.moves.items()}
        self.moment = logic.netlist.settings.ticks(Fraction(1, 4))
        """In ticks. A delay that is no longer is only a relay's operating time."""
        self.unlocked = {step: self._unlocked(step) for step in system.requests.moves}
        self.tracks = {name for name in logic.controls if logic.netlist.by_name[name].kind == "track"}
        self.first_positions: Goals = {}
        for name, control in system.relays.controls.items():
            up = [system.first[system.relays.phases[number].side >> 1] for number in control.armatures]
            if len(control.positions) > 1:
                self.first_positions[name] = up.index(True) if len(up) > 1 else int(up[0])
        self.subjects = [system.relays.lower(holds) for _, holds in logic.demands]
        self.near = cache(self._near)
        self.plans = [plan for plan in map(self._plan, tapes) if plan]
        self.errands = list(filter(None, {repr(one): one for one in map(self._errand, self.plans)}.values()))

        self.no_trains = RandomTrains(trains, self.random) if trains else None
        """Each operator starts with a twin of it."""
        routes = trains.histories.routes if trains else []
        self.cleared = numbers(map(trains.histories.cleared, routes) if trains else ())
        self.entered = numbers(map(trains.histories.entered, routes) if trains else ())
        self.runs = np.zeros(len(routes))
        """By route: about how often a train has entered it."""
        self.ways: dict[int, Plan] = {}
        """By route: moves that have cleared it."""
        self._way_events = np.full(len(routes), np.inf)
        self.routes_from: dict[Rail, list[int]] = defaultdict(list)
        for number, route in enumerate(routes):
            for turn in trains.tokens.turns_onto[route.headings[0]] if trains else ():
                self.routes_from[off(turn)].append(number)

    def _unlocked(self, step: int) -> int:
        """That the step may be taken, if no other control moves."""
        aig, requests = self.system.aig, self.system.requests

        def alone(node: int) -> int:
            if 2 * node not in requests.needs:
                return 2 * node
            return TRUE if 2 * node in (step, requests.operate) else FALSE

        return aig.copy(aig, aig.all(requests.needs[step]), {}, alone)

    def _near(self, literal: int) -> list[str]:
        """Controls, by how few relays lie between them and the literal."""
        relays = self.system.relays
        devices = (relays.armatures[number].device for number in relays.nearest(literal))
        return [name for name in dict.fromkeys(devices) if name in self.first_positions]

    def _plan(self, tape: Tape) -> Plan:
        """Up to its first crank."""
        controls, plan, now = self.system.relays.logic.controls, Plan(), 0
        for frame in tape.frames:
            if not isinstance(frame.action, Set):
                return plan
            goals = {name: controls[name].positions.index(to) for name, to in frame.action.moves}
            plan.append((frame.tick - now, goals))
            now = frame.tick
        return [*plan, (tape.end - now, {})] if plan else plan

    def _errand(self, plan: Plan) -> list[Goals]:
        """Its first few moves of controls other than tracks, which mostly line a route."""
        moves = ({name: to for name, to in goals.items() if name not in self.tracks} for _, goals in plan)
        return list(filter(None, moves))[:_LONGEST_ERRAND]

    def learn_way(self, route: int, last: Event) -> None:
        """The route is cleared after that event. Of many moves, keep the last, and those that still stand."""
        if last.index >= self._way_events[route]:
            return
        self._way_events[route] = last.index
        moves, way, now = self.system.requests.moves, Plan(), 0
        for event in last.history():
            if goals := dict(moves[one] for one in event.moves if one in moves):
                way.append((event.now - now, goals))
                now = event.now
        if len(way) > _LONGEST_WAY:
            latest = {name: index for index, (_, goals) in enumerate(way) for name in goals}
            kept = {
                index for name, index in latest.items() if way[index][1][name] != self.first_positions[name]
            }
            way = [way[index] for index in sorted(kept.union(range(len(way) - _LONGEST_ERRAND, len(way))))]
        self.ways[route] = [*way, (last.now - now, {})]

    def least_run(self, rails: Iterable[Rail]) -> tuple[Rail, int] | None:
        """Of the routes that start at the ends of these rails, and that can be cleared."""
        routes = [
            (rail, route) for rail in rails for route in self.routes_from.get(rail, ()) if route in self.ways
        ]
        return min(routes, key=lambda one: self.runs[one[1]] + self.random.random(), default=None)

    def way_for(self, route: int) -> Plan:
        self.runs[route] += _TRIED
        self._way_events[route] *= 1.1  # so that one which does not work gives way at last
        return self.ways[route]
