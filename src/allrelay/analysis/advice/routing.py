"""Plans that throw a switch, set a route of the control table, or put a signal back to Stop."""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from functools import cached_property

from allrelay.analysis.advice.moves import Controls, Move, Plan, devices_in
from allrelay.analysis.advice.search import GAP, Goal, Trials
from allrelay.diagnostics import Misbehavior, Mistake
from allrelay.netlist import Condition, Contact, Not, Or, fold
from allrelay.netlist.routes import Route, RouteTable, Sides
from allrelay.simulation.build import Build
from allrelay.simulation.engine import Engine

FEW_TRIES, MANY_TRIES = 150, 1200


def lies(engine: Engine, side: Contact) -> bool:
    return engine.is_up(f"{side.device}.{side.part}")


def sides_of(route: Route) -> Sides:
    """All that it needs, with its first overlap."""
    overlap = route.overlaps[0].needs if route.overlaps else ()
    return tuple(dict.fromkeys((*route.needs, *route.flanks, *overlap)))


def with_cause(plan: Plan, cause: str) -> Plan:
    return [replace(item, cause=cause) if isinstance(item, Move) else item for item in plan]


class Router:
    def __init__(self, build: Build) -> None:
        self.build, self.controls = build, Controls(build)
        self.routes: dict[str, list[Route]] = {}
        """By signal. There are none if the layout has too many."""
        with suppress(Mistake):
            self._table = RouteTable(build.netlist.layout)
            for route in self._table.routes:
                self.routes.setdefault(route.entrance, []).append(route)
        self._places = {node.name: node.at for node in build.netlist.layout.nodes}

    @cached_property
    def powered(self) -> Engine | None:
        with suppress(Misbehavior):
            return Engine(self.build).power_up()
        return None

    @cached_property
    def resting_clear(self) -> frozenset[str]:
        """The signals that show proceed at power-up, as automatic ones do."""
        proceeds, engine = self.build.proceeds, self.powered
        return frozenset(signal for signal in proceeds if engine and engine.holds(proceeds[signal]))

    def cleared(self, engine: Engine) -> list[str]:
        """The other signals that show proceed."""
        view, proceeds = engine.view(), self.build.proceeds
        return [one for one in self.routes if one not in self.resting_clear and view.holds(proceeds[one])]

    def likeliest(self, engine: Engine, signal: str) -> Route | None:
        """The route with the fewest switches that lie wrong."""
        routes = self.routes.get(signal, ())
        return min(routes, key=lambda route: sum(not lies(engine, s) for s in route.needs), default=None)

    def is_barred(self, engine: Engine, route: Route) -> bool:
        """Another signal is cleared over a route that conflicts with it."""
        others = (
            self.likeliest(engine, signal) for signal in self.cleared(engine) if signal != route.entrance
        )
        return not {one.name for one in others if one}.isdisjoint(
            r.name for r in self._table.conflicts(route)
        )

    def is_exit(self, move: Move, route: Route) -> bool:
        """By its name or its place, the move would choose the route's exit."""
        if move.target is not None and fold(move.control.positions[move.target]) == fold(route.exit):
            return True
        return move.name in self._exit_controls(route) and move.name not in self._own_controls(route)

    def _exit_controls(self, route: Route) -> list[str]:
        return self._controls_at(route.exit, route.nodes[-1])

    def _own_controls(self, route: Route) -> list[str]:
        return self._controls_at(route.entrance, route.nodes[0])

    def _controls_at(self, name: str, node: str) -> list[str]:
        kin = self.controls.kin(name)
        named = [control for control in kin if kin[control] == 2]
        return named or [*kin, *self.controls.beside(self._places[node])]

    def signal_moves(self, signal: str, route: Route | None = None) -> list[Move]:
        moves = self.controls.nearest(devices_in(self.build.proceeds[signal]), signal)
        if route is None:
            return moves
        own, exits = self._own_controls(route), self._exit_controls(route)

        def rank(move: Move) -> int:
            if move.name in own:
                return 0 if self.is_exit(move, route) else 1
            return 2 if move.name in exits and move.target is None else 3

        return sorted(moves, key=rank)

    def _sparing(self, signals: Iterable[str], *conditions: Condition) -> Goal:
        every = (*conditions, *(self.build.proceeds[signal] for signal in signals))
        return lambda engine: all(map(engine.view().holds, every))

    def throwing(
        self, trials: Trials, side: Contact, keeping: Sides = (), tries: int = FEW_TRIES
    ) -> Plan | None:
        """It leaves the other sides as they are, and takes no signal away."""
        goal = self._sparing(self.cleared(trials.start), side, *keeping)
        return trials.search(self.controls.nearest([side.device], side.device), goal, tries)

    def cancelling(self, trials: Trials, signal: str) -> Plan | None:
        """It takes away no other signal, if that can be helped."""
        stopped, moves = Not(self.build.proceeds[signal]), self.signal_moves(signal)
        others = [other for other in self.cleared(trials.start) if other != signal]
        # A lever goes only to where it stands at power-up, or it might clear a signal the other way.
        moves = [move for move in moves if move.target is None or move == self.controls.homes[move.name]]
        sparing = trials.search(moves, self._sparing(others, stopped), FEW_TRIES, GAP)
        return sparing or trials.search(moves, self._sparing((), stopped), FEW_TRIES)

    def route_goal(self, start: Engine, route: Route) -> Goal:
        """The route is lined, its signal shows proceed, and so do all others that did.

        A restricting aspect counts only if the signal has no better one, or the route's tracks are clear.
        """
        others = [signal for signal in self.cleared(start) if signal != route.entrance]
        clear = [Contact(track) for track in route.tracks]
        lined = self._sparing(others, *route.needs, self.build.proceeds[route.entrance])
        best = self._unrestricted(route)
        return lambda engine: lined(engine) and (engine.holds(best) or all(map(engine.holds, clear)))

    def _unrestricted(self, route: Route) -> Condition:
        signal = next(one for one in self.build.netlist.signals if one.name == route.entrance)
        names = [name for name in signal.proceeding if name not in route.mast.restricting]
        return Or(tuple(self.build.aspects[signal.name][name] for name in names or signal.proceeding))

    def setting(self, trials: Trials, route: Route, tries: int = MANY_TRIES) -> Plan | None:
        """By entrance and exit if the plant has them. Otherwise switch by switch, and then the signal."""
        if self.is_barred(trials.start, route):
            return None
        moves = self.signal_moves(route.entrance, route)
        by_exit = any(self.is_exit(move, route) for move in moves[:FEW_TRIES])
        if by_exit and (plan := self._calling(trials, route, moves, FEW_TRIES)):
            return plan
        lining, trials = self._lining(trials, sides_of(route))
        calling = self._calling(trials, route, moves, tries)
        return None if calling is None else [*lining, *calling]

    def _calling(self, trials: Trials, route: Route, moves: list[Move], tries: int) -> Plan | None:
        """A call-on is passed over if the same route can be had with a better aspect."""
        goal, best = self.route_goal(trials.start, route), self._unrestricted(route)
        plan = trials.search(moves, goal, tries)
        if plan and not trials.reaches(plan, lambda engine: engine.holds(best)):
            plan = trials.search(moves, lambda engine: goal(engine) and engine.holds(best), FEW_TRIES) or plan
        return plan

    def _lining(self, trials: Trials, sides: Sides) -> tuple[Plan, Trials]:
        """As many of the switches as can be thrown, in any order that the locking allows."""
        plan: Plan = []
        going = True
        while going:
            going = False
            for side in sides:
                right = tuple(one for one in sides if lies(trials.start, one))
                throw = None if side in right else self.throwing(trials, side, right)
                if throw and (after := trials.after(throw)):
                    where = trials.start.view().position(side.device)
                    lie = f"lies {where}" if where else "is not over"
                    plan += with_cause(throw, f"Switch {side.device} {lie}.")
                    trials, going = after, True
        return plan, trials
