"""Answers "why?" by doing the session's steps again, this time with a history."""

from collections.abc import Iterable
from contextlib import suppress
from typing import Any

from allrelay.analysis.advice import Adviser
from allrelay.analysis.why.lines import Cause, Explanation, cause_text, clock
from allrelay.analysis.why.story import explain
from allrelay.budget import Budget, OutOfTime
from allrelay.diagnostics import Place
from allrelay.plant.railway import Railway
from allrelay.scenario.history import History
from allrelay.scenario.runner import run
from allrelay.serve.panel.record import POWER_UP, Saved
from allrelay.serve.panel.session import Session

_PATIENCE = 1.0  # seconds of work on one history, after which a shorter one is tried
_LEADING = 2  # faults, and outside causes, in the conclusion

_Line = tuple[str, str, Iterable[Place]]
"""Its words, its style, and the places that it speaks of."""


def _history(session: Session, saved: Saved) -> tuple[History, Railway]:
    """Raises `OutOfTime`."""
    railway = Railway(session.build)
    if saved.checkpoint:
        railway.return_to(saved.checkpoint)
    history = History(railway)
    run(railway, session.record.steps(saved.bookmark), history.during, budget=Budget(_PATIENCE))
    return history, railway


def _explanation(session: Session, name: str, signal: bool) -> Explanation:
    playback, present = session.playback, session.railway
    for saved in [Saved(POWER_UP), *session.record.saves[-2:-1]]:
        with suppress(OutOfTime):
            history, railway = _history(session, saved)
            frame = None
            if playback and playback.shown:
                shown = playback.rounds[playback.shown - 1][0]
                frame = history.find(railway.settlings - (playback.settlings - shown.settling), shown.round)
            return explain(history, name, signal=signal, frame=frame)
    with present.unwatched():  # so that the history's watch ends with the block
        return explain(History(present), name, signal=signal)


def _cause(cause: Cause) -> _Line:
    return f"{'All along' if cause.time is None else clock(cause.time)}: {cause_text(cause)}", "", ()


def _conclusion(explanation: Explanation, advice: str) -> list[_Line]:
    """How it stands, any fault, and then the cure or else the latest outside causes."""
    found = (line.text for reason in explanation.reasons for line in reason.lines if line.kind == "fault")
    faults = sorted(dict.fromkeys(found), key=lambda text: "makes the difference" not in text)
    lines: list[_Line] = [(reason.headline, "headline", ()) for reason in explanation.reasons[:1]]
    lines += [(text, "fault", ()) for text in faults[:_LEADING]]
    if advice:
        return [*lines, (advice, "", ())]
    return lines + [_cause(cause) for cause in reversed(explanation.causes[-_LEADING:])]


def _details(explanation: Explanation) -> list[_Line]:
    lines: list[_Line] = []
    for reason in explanation.reasons:
        lines.append((reason.headline, "headline", ()))
        lines += [(line.text, line.kind, line.places) for line in reason.lines]
    if explanation.causes:
        lines.append(("Outside causes", "headline", ()))
    lines += map(_cause, explanation.causes)
    if not explanation.complete:
        lines.append(("Click a name to follow it further.", "hint", ()))
    return lines


def _shown(lines: list[_Line]) -> list[dict[str, str]]:
    return [
        {
            "words": words,
            "style": style,
            "where": "\n".join(dict.fromkeys(f"{p.path}:{p.line}" for p in places)),
        }
        for words, style, places in lines
    ]


def why(session: Session, adviser: Adviser, name: str, signal: bool) -> dict[str, Any]:
    """Of the round that is on show. Raises `UnknownName`."""
    explanation, advice = _explanation(session, name, signal), ""
    if signal and name in session.build.aspects and not session.playback:
        advice = str(adviser.on_signal(session.railway, name, headed=False) or "")
    return {"conclusion": _shown(_conclusion(explanation, advice)), "lines": _shown(_details(explanation))}
