"""Answers "why?" by doing the session's steps again, this time with a history."""

from collections.abc import Iterable
from contextlib import suppress

from allrelay.analysis.why.lines import Explanation, cause_text, clock
from allrelay.analysis.why.story import explain
from allrelay.budget import Budget, OutOfTime
from allrelay.diagnostics import Place
from allrelay.plant.railway import Railway
from allrelay.scenario.history import History
from allrelay.scenario.runner import run
from allrelay.serve.panel.record import POWER_UP, Bookmark
from allrelay.serve.panel.session import Session
from allrelay.simulation.snapshots import restore

_PATIENCE = 1.0  # seconds of work on one history, after which a shorter one is tried


def _history(session: Session, since: Bookmark, saved: bytes | None) -> tuple[History, Railway]:
    """Raises `OutOfTime`."""
    railway = Railway(session.build)
    if saved:
        restore(railway, saved)
    history = History(railway)
    run(railway, session.record.steps(since), history.during, budget=Budget(_PATIENCE))
    return history, railway


def _lines(explanation: Explanation) -> list[dict[str, str]]:
    lines: list[tuple[str, str, Iterable[Place]]] = []
    for reason in explanation.reasons:
        lines.append((reason.headline, "headline", ()))
        lines += [(line.text, line.kind, line.places) for line in reason.lines]
    if explanation.causes:
        lines.append(("Outside causes", "headline", ()))
    for cause in explanation.causes:
        when = "All along" if cause.time is None else clock(cause.time)
        lines.append((f"{when}: {cause_text(cause)}", "", ()))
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
    playback, present = session.playback, session.railway
    for since, saved in [(POWER_UP, None), *session.record.snapshots[-2:-1]]:
        with suppress(OutOfTime):
            history, railway = _history(session, since, saved)
            frame = None
            if playback and playback.shown:
                shown = playback.rounds[playback.shown - 1][0]
                behind = present.settlings - shown.settling
                frame = history.find(railway.settlings - behind, shown.round)
            return _lines(explain(history, name, signal=signal, frame=frame))
    with present.unwatched():  # so that the history's watch ends with the block
        return _lines(explain(History(present), name, signal=signal))
