"""The orders that move the plant. Each is a JSON object whose `do` names it."""

import json
from itertools import count
from typing import Any

from allrelay.analysis.advice.moves import Departure, Plan
from allrelay.analysis.advice.routing import MANY_TRIES, lies
from allrelay.analysis.advice.search import Trials
from allrelay.diagnostics import Error
from allrelay.language import write_name
from allrelay.netlist import AddTrain, Step, fold
from allrelay.serve.panel.catalog import Catalog
from allrelay.serve.panel.prompter import Prompter
from allrelay.serve.panel.scenario_files import play_file
from allrelay.serve.panel.session import Session

FASTEST = 100
_LONGEST_STEP = 2000
_WAYS = 3  # between one entrance and one exit, that are tried


class BadOrder(Error):
    """The message is not one that the page sends."""


def parsed(text: str | None) -> dict[str, Any]:
    try:
        order = json.loads(text or "")
    except (ValueError, RecursionError):
        raise BadOrder("the message is not JSON text") from None
    if not isinstance(order, dict):
        raise BadOrder("the message is not a JSON object")
    return order


class Orders:
    def __init__(self, catalog: Catalog, session: Session, prompter: Prompter) -> None:
        self._catalog, self._session, self._prompter = catalog, session, prompter
        self._router = catalog.adviser.router

    def obey(self, order: dict[str, Any]) -> None:
        """Raises `BadOrder`, or `CircuitError` for a step that is wrong."""
        session, routes = self._session, self._router.routes
        scenarios = session.build.netlist.scenarios
        match order:
            case {"do": "step", "text": str(text)}:
                session.do(self._steps(text))
            case {"do": "train", "at": str(at), "options": str(options)}:
                self._send_train(at, options)
            case {"do": "route", "signal": str(signal), "exit": str(exit)} if signal in routes:
                self._set_route(signal, exit)
            case {"do": "cancel", "signal": str(signal)} if signal in routes:
                self._cancel(signal)
            case {"do": "advise", "train": str(train)}:
                self._prompter.ask_of_train(train)
            case {"do": "cure"}:
                session.do(session.board.cure)
            case {"do": "tour", "start": True} if self._catalog.tour:
                self._start_tour()
            case {"do": "tour"}:
                session.go_on_with_tour()
            case {"do": "run" | "pause" as verb}:
                session.run(verb == "run")
            case {"do": "speed", "times": int(times) | float(times)} if 1 <= times <= FASTEST:
                session.speed = float(times)
            case {"do": "round"}:
                session.step_round()
            case {"do": "back", "to": int(index)} if 0 <= index < len(session.record.done):
                session.undo(int(index))
            case {"do": "back"} if "to" not in order:
                session.step_back()
            case {"do": "restart"}:
                session.restart()
            case {"do": "play", "number": int(number)} if 0 <= number < len(scenarios):
                session.play(scenarios[number].name, scenarios[number].steps)
            case {"do": "open", "text": str(text)}:
                play_file(session, text)
            case _:
                raise BadOrder("the panel has no such order")

    def _steps(self, text: str) -> list[Step]:
        if len(text) > _LONGEST_STEP:
            raise BadOrder(f"a step may have at most {_LONGEST_STEP} characters")
        return self._session.build.fragments.steps(text, "<step>", self._session.railway.train_names())

    def _send_train(self, at: str, options: str) -> None:
        """If the tour asks for a train there, it is that one."""
        session = self._session
        head = session.agenda.head if session.agenda.kind == "tour" else None
        if head and isinstance(head.action, AddTrain) and head.action.at == at:
            session.go_on_with_tour()
        else:
            session.do(self._steps(f"train {self._train_name()}: at {write_name(at)}, {options}"))

    def _train_name(self) -> str:
        """A, B and so on, passing over any that the circuit or another train has."""
        build = self._session.build
        taken = {
            *map(fold, self._session.railway.train_names()),
            *build.netlist.by_key,
            *map(fold, build.aspects),
        }
        taken.update(fold(named.name) for named in build.netlist.conditions)
        taken.update(fold(bus) for battery in build.netlist.batteries for bus in battery.buses)
        names = (f"{chr(ord('A') + n % 26)}{n // 26 or ''}" for n in count())
        return next(name for name in names if fold(name) not in taken)

    def _start_tour(self) -> None:
        session = self._session
        session.restart()
        session.take_up("tour", self._catalog.tour)
        if session.is_held:
            session.go_on_with_tour()

    def _trials(self) -> Trials:
        if self._session.error:
            raise BadOrder("The plant has stopped. Go back, or restart.")
        return Trials(self._session.railway)

    def _carry_out(self, plan: Plan) -> None:
        self._session.do([item.step for item in plan if not isinstance(item, Departure)])

    def _set_route(self, signal: str, exit: str) -> None:
        router, trials = self._router, self._trials()
        ways = [route for route in router.routes[signal] if route.exit == exit]
        if not ways:
            raise BadOrder(f"no route leads from {signal} to {exit}")
        if (
            signal not in self._catalog.uses.by_exit
        ):  # with an exit button, the plant takes the first way itself
            ways.sort(key=lambda route: sum(not lies(trials.start, side) for side in route.needs))
        for route in ways[:_WAYS]:
            if plan := router.setting(trials, route, MANY_TRIES // _WAYS):
                self._carry_out(trials.shortened(plan, router.route_goal(trials.start, route)))
                return
        self._prompter.announce(ways[0])

    def _cancel(self, signal: str) -> None:
        plan = self._router.cancelling(self._trials(), signal)
        if plan is None:
            raise BadOrder(f"no control puts signal {signal} to Stop now")
        self._carry_out(plan[:-1])
