"""Speaks up when a move by hand comes to nothing, or a train comes to a stand, and says what to do."""

from collections.abc import Callable
from typing import NamedTuple

from allrelay.analysis.advice import Advice, Adviser
from allrelay.analysis.advice.moves import Move, moves_of
from allrelay.analysis.advice.routing import lies
from allrelay.analysis.advice.search import SOON, Trials
from allrelay.analysis.advice.uses import Uses
from allrelay.diagnostics import Refused
from allrelay.netlist import Contact, Step, Wait
from allrelay.netlist.routes import Route
from allrelay.serve.panel.session import Session

_REFRESH = 1.0  # seconds on the wall between two answers to one question
_LONG_WAIT = 10  # seconds; a cure with such a wait is worked out again as it runs down


class Question(NamedTuple):
    answer: Callable[[], Advice | None]
    lead: str = ""
    """Said before the answer."""
    alarm: bool = False
    refused: tuple[str, ...] = ()


class Prompter:
    """An answer goes as soon as a track, a switch, a signal or a step changes, and is then given afresh."""

    def __init__(self, session: Session, adviser: Adviser, uses: Uses) -> None:
        self._session, self._adviser, self._uses = session, adviser, uses
        self._question: Question | None = None
        self._unset: Route | None = None
        self._serial = 0  # of the notice that answers it
        self._steps = 0  # that had been done by then
        self._facts: object = None
        self._counts_down = False
        self._age = 0.0
        self._standing: set[str] = set()
        devices = session.build.netlist.devices
        self._field = [
            f"{device.name}.{part}" if part else device.name
            for device in devices
            if device.kind in ("track", "switch")
            for part in device.places or ("",)
        ]

    def look(self, seconds: float) -> None:
        session = self._session
        self._age += seconds
        standing = {t.name for t in session.railway.trains.values() if not t.started}
        stopped, self._standing = standing - self._standing, standing
        agenda = session.agenda
        if route := self._unset:
            self._unset = None
            self._ask_of_signal(route.entrance, route)
        elif session.last_move and session.last_move[1]:
            self._look_into(*session.last_move)
        elif session.error or agenda.coming or agenda.strokes or (session.playback and session.running):
            self._standing -= set() if agenda.coming else stopped
            if not agenda.strokes:
                self._question = None
        elif session.last_move:
            self._look_into(*session.last_move)
        elif (
            stopped and session.running and not (self._is_on_show and self._question and self._question.alarm)
        ):
            name = min(stopped)
            if not session.railway.trains[name].halted or name in session.railway.running.halted_by:
                self.ask_of_train(name)
        elif self._question and self._age > _REFRESH and self._is_outdated:
            self._ask(self._question._replace(refused=()))

    @property
    def _is_outdated(self) -> bool:
        """The answer has gone because the plant has moved, and not for another step or notice."""
        session = self._session
        untouched = not session.board.notice.text and self._steps == len(session.record.done)
        return untouched and self._facts != self._present_facts()

    @property
    def _is_on_show(self) -> bool:
        return self._session.board.notice.serial == self._serial

    def _present_facts(self) -> object:
        railway = self._session.railway
        moving = [train.name for train in railway.trains.values() if train.started]
        period = int(railway.time // _LONG_WAIT) if self._counts_down else 0
        cleared = self._adviser.router.cleared(railway)
        return list(map(railway.is_up, self._field)), cleared, moving, railway.faults, period

    def _ask(self, question: Question) -> None:
        session, advice = self._session, question.answer()
        self._question, self._age, self._steps = question, 0.0, len(session.record.done)
        if advice is None or not advice.cure:
            self._question = None  # a search that fails takes long, so it is not made again
        if advice is None:
            return
        waits = (step.action.seconds for step in advice.steps if isinstance(step.action, Wait))
        self._counts_down = max(waits, default=0) >= _LONG_WAIT
        facts = self._facts = self._present_facts()
        steps = self._steps
        session.board.tell(
            f"{question.lead} {advice}".strip(),
            lambda: len(session.record.done) == steps and self._present_facts() == facts,
            alarm=question.alarm,
            refused=question.refused,
            cure=advice.steps,
        )
        self._serial = session.board.notice.serial

    def ask_of_train(self, name: str) -> None:
        def answer() -> Advice | None:
            railway = self._session.railway
            return self._adviser.on_train(railway, railway.trains[name]) if name in railway.trains else None

        self._ask(Question(answer))

    def announce(self, route: Route) -> None:
        """It could not be set. The cause is looked for once that has been shown."""
        self._session.board.tell(f"Route {route.name} is not set.", alarm=True)
        self._unset = route

    def _ask_of_signal(self, signal: str, route: Route | None) -> None:
        self._ask(Question(lambda: self._adviser.on_signal(self._session.railway, signal, route), alarm=True))

    def _look_into(self, step: Step, refusal: Refused | None) -> None:
        session, adviser = self._session, self._adviser
        session.last_move = self._question = None
        if refusal:
            lead = f"Refused: {refusal.diagnostic.message}."
            control = refusal.names[0]
            self._ask(Question(lambda: adviser.on_refusal(session.railway, step, control), lead, alarm=True))
            return
        moves = moves_of(session.build, step)
        if len(moves) != 1 or not session.running:
            return
        sides, wanted = self._uses.throws.get(moves[0], []), self._wanted(moves[0])
        later = Trials(session.railway).after([SOON]) if sides or wanted else None
        if later is None:
            return
        if stuck := [side for side in sides if not lies(later.start, side)]:
            self._ask_of_switch(stuck[0])
        elif wanted and not any(self._clears(later, signal) for signal, _ in wanted):
            self._ask_of_signal(*min(wanted, key=self._wrong_switches))

    def _ask_of_switch(self, side: Contact) -> None:
        self._ask(Question(lambda: self._adviser.on_switch(self._session.railway, side), alarm=True))

    def _clears(self, later: Trials, signal: str) -> bool:
        proceeds = self._session.build.proceeds[signal]
        return self._session.railway.holds(proceeds) or later.start.holds(proceeds)

    def _wrong_switches(self, wanted: tuple[str, Route | None]) -> int:
        railway = self._session.railway
        route = wanted[1] or self._adviser.router.likeliest(railway, wanted[0])
        return sum(not lies(railway, side) for side in route.needs) if route else 0

    def _wanted(self, move: Move) -> list[tuple[str, Route | None]]:
        """The signals that the move should clear, each with its route if a control names the exit."""
        session, router = self._session, self._adviser.router
        before = [one for done in session.record.done[-2:-1] for one in moves_of(session.build, done.step)]
        exact: list[tuple[str, Route | None]] = []
        loose: list[tuple[str, Route | None]] = []
        for signal, calls in list(self._uses.calls.items()):
            routes = router.routes[signal]
            if signal in self._uses.by_exit:
                if calls[-1] in before:
                    exact += [(signal, route) for route in routes if router.is_exit(move, route)][:1]
            elif calls[-1] == move:
                levers = [call for call in calls[:-1] if call.target is not None]
                standing = [
                    Move(one.control, one.name, session.railway.stands(one.control)) for one in levers
                ]
                route = next((r for r in routes if any(router.is_exit(one, r) for one in standing)), None)
                if standing == levers or route:
                    exact.append((signal, route))
                else:
                    loose.append((signal, None))
        return exact or loose
