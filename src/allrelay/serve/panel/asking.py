"""Answers "why?" by doing the session's steps again, this time with a history."""

from collections.abc import Iterable
from contextlib import suppress
from time import process_time

from allrelay.analysis.why.history import History
from allrelay.analysis.why.lines import Explanation, clock
from allrelay.analysis.why.story import explain
from allrelay.diagnostics import Misbehavior, Place
from allrelay.kernel.layout import LOG
from allrelay.plant.railway import Railway
from allrelay.scenario.runner import perform
from allrelay.serve.panel.record import POWER_UP, Moment
from allrelay.serve.panel.session import Session
from allrelay.simulation.snapshots import restore
from allrelay.simulation.watching import Watch

_PATIENCE = 1.0  # seconds of work on one history, after which a shorter one is tried


def _history(session: Session, since: Moment, saved: bytes | None) -> tuple[History, Railway]:
    """Raises `TimeoutError`."""
    railway, deadline = Railway(session.build), process_time() + _PATIENCE

    def hurry(_: object) -> None:
        if process_time() > deadline:
            raise TimeoutError

    if saved:
        restore(railway, saved)
    history = History(railway)
    with suppress(Misbehavior), railway.watching(Watch(None, LOG, hurry)):
        if not saved:
            railway.power_up()
        for step in session.record.steps(since):
            history.note(step)
            perform(railway, step)
    return history, railway


def _lines(explanation: Explanation) -> list[dict[str, str]]:
    lines: list[tuple[str, str, Iterable[Place]]] = []
    for reason in explanation.reasons:
        lines.append((reason.headline, "headline", ()))
        lines += [(line.text, line.kind, line.places) for line in reason.lines]
    if explanation.causes:
        lines.append(("Outside causes", "headline", ()))
    for cause in explanation.causes:
        through = f" (through {', '.join(cause.through)})" * bool(cause.through)
        when = "All along" if cause.time is None else clock(cause.time)
        lines.append((f"{when}: {cause.text}{through}", "", ()))
    if not explanation.complete:
        lines.append(("Click a name to follow it further.", "hint", ()))
    return [
        {
            "words": words,
            "style": style,
            "where": "\n".join(dict.fromkeys(f"{p.path}:{p.line}" for p in places)),
        }
        for words, style, places in lines
    ]


def why(session: Session, name: str, signal: bool) -> list[dict[str, str]]:
    """Of the round that is on show. Raises `UnknownName`."""
    film, present = session.film, session.railway
    for since, saved in [(POWER_UP, None), *session.record.snapshots[-2:-1]]:
        with suppress(TimeoutError):
            history, railway = _history(session, since, saved)
            frame = None
            if film and film.shown:
                shown = film.rounds[film.shown - 1][0]
                behind = present.machine.settlings - shown.settling
                frame = history.find(railway.machine.settlings - behind, shown.round)
            return _lines(explain(history, name, signal=signal, frame=frame))
    with present.unwatched():  # which takes the history off again
        return _lines(explain(History(present), name, signal=signal))
