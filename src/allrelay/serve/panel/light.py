"""The line of light: each route of the control table that is set, and what is left ahead of a train."""

from collections.abc import Iterable

from allrelay.analysis.advice.routing import Router
from allrelay.netlist import Contact
from allrelay.netlist.routes import Heading
from allrelay.plant.track import Track
from allrelay.plant.trains import Train
from allrelay.simulation.state_view import StateView


class Light:
    """An automatic signal on plain line sets no route, or the whole line would be lit."""

    def __init__(self, router: Router) -> None:
        self._track = Track(router.build.netlist.layout)
        self._proceeds = router.build.proceeds
        self._routes = {
            signal: routes
            for signal, routes in router.routes.items()
            if signal not in router.resting_clear or any(route.needs for route in routes)
        }
        self._worked = {rail for routes in self._routes.values() for one in routes for rail in one.headings}

    def of_signals(self, view: StateView) -> list[Heading]:
        """From each signal that shows proceed, over the route that is lined."""
        rails: list[Heading] = []
        for signal, routes in self._routes.items():
            if view.holds(self._proceeds[signal]):
                rails += next((one.headings for one in routes if all(map(view.holds, one.needs))), ())
        return rails

    def of_trains(self, view: StateView, trains: Iterable[Train]) -> list[tuple[Train, list[Heading]]]:
        """For each that has entered a route: the rail that its head is on, and those up to the exit."""

        def up(side: Contact) -> bool:
            return view.holds(side)

        found = []
        for train in trains:
            rails = [train.spans[-1].rail]
            if train.signals_passed and (train.route or not train.on_sight) and rails[0] in self._worked:
                for turn in self._track.lined(*rails[0], up):
                    if self._track.nodes[turn.node].limit or (turn.node, turn.ahead) not in self._worked:
                        break
                    rails.append((turn.node, turn.ahead))
                found.append((train, rails))
        return found
