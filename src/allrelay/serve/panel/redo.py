"""Carries the user's steps over to a circuit that has been edited. None is lost, whatever the edit."""

from collections import Counter
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

from allrelay.diagnostics import CircuitError, counted
from allrelay.language import write_step
from allrelay.netlist import AddTrain, Expect, Press, Set, Step, Wait
from allrelay.serve.panel.agenda import Kind
from allrelay.serve.panel.record import POWER_UP, Bookmark
from allrelay.serve.panel.session import Session
from allrelay.simulation.build import Build


class Rest(NamedTuple):
    """An agenda that was not done to its end."""

    kind: Kind
    name: str
    lines: list[str]
    at: int
    waited: int


def _lines(steps: Iterable[Step]) -> list[str]:
    return [write_step(Step(step.action)) for step in steps if not isinstance(step.action, Expect)]


def _is_wait(line: str) -> bool:
    return line.startswith("wait ")


def _read(build: Build, lines: list[str]) -> list[Step]:
    """Without those that name something that the circuit lacks."""
    with suppress(CircuitError):
        return build.fragments.steps("\n".join(lines))
    steps: list[Step] = []
    trains: list[str] = []
    for line in lines:
        with suppress(CircuitError):
            steps += (found := build.fragments.steps(line, trains=trains))
            trains += (step.action.train for step in found if isinstance(step.action, AddTrain))
    return steps


def _tried_afresh(step: Step) -> Step:
    """The new circuit may allow what the old one refused."""
    return Step(replace(step.action, refused=False)) if isinstance(step.action, Set | Press) else step


class Redo:
    """The steps of `lines` are done again on a new session. While any of them is not, all are kept."""

    def __init__(self, session: Session, lines: list[str], rest: Rest | None = None, why: str = "") -> None:
        self._session, self._lines, self._rest, self._why = session, lines, rest, why
        self._starts = session.starts
        self._end: Bookmark | None = None
        self._undone: list[str] = []
        if not session.error:
            session.take_up("redo", map(_tried_afresh, _read(session.build, lines)))
        self.look()

    @property
    def undone(self) -> list[str]:
        """Until the user starts afresh."""
        return self._undone if self._starts == self._session.starts else []

    def look(self) -> None:
        """Once it is over, say how it went."""
        session = self._session
        if self._end:
            self._end = min(self._end, session.record.now)
        elif not (session.is_hurrying and session.agenda.kind == "redo"):
            self._end = session.record.now
            if self._starts == session.starts:
                self._report()

    def _report(self) -> None:
        session = self._session
        moves = [line for line in self._lines if not _is_wait(line)]
        done = Counter(_lines(one.step for one in session.record.done))
        for line in moves:
            # One that was refused may be allowed now.
            if found := next((one for one in (line, line.removesuffix(" refused")) if done[one]), None):
                done[found] -= 1
            else:
                self._undone.append(line)
        said = f" Your {counted(len(moves), 'step')} {'was' if len(moves) == 1 else 'were'} done again."
        if self._undone:
            said = f" {counted(len(self._undone), 'step')} of {len(moves):,} could not be done again."
            said += " All are kept for the next edit."
        said = self._why + (said if moves else "") + ("" if self._undone or session.error else self._go_on())
        if session.error:
            said += f" {session.board.notice.text}"
        standing = (lambda: bool(session.error)) if session.error else None
        session.board.tell(said.strip(), standing, alarm=bool(self._undone or session.error))

    def _go_on(self) -> str:
        session, rest, self._rest = self._session, self._rest, None
        session.take_up("hand", ())
        if rest is None:
            return ""
        what = {"scenario": f'"{rest.name}"', "tour": "the tour"}.get(rest.kind, "your steps")
        try:
            steps = session.build.fragments.steps("\n".join(rest.lines), trains=session.railway.train_names())
        except CircuitError as error:
            return f" The rest of {what} is dropped: {error.diagnostics[0].message}."
        session.take_up(rest.kind, steps, rest.name, rest.at, rest.waited)
        session.ending = f'"{rest.name}" has ended. Play it again to check it all on the new circuit.'
        return f" The rest of {what} goes on."

    def carried(self) -> tuple[list[str], Rest | None]:
        """What the next circuit is to be given."""
        session, record = self._session, self._session.record
        if self._starts == session.starts and (self._end is None or self._undone):
            since = _lines(record.steps(self._end)) if self._end else []
            return self._lines + (since if not all(map(_is_wait, since)) else []), self._rest
        agenda = session.agenda
        lines = _lines(record.steps(POWER_UP))
        if strokes := agenda.strokes:
            first = min(stroke.due for stroke in strokes) - session.railway.now
            lines += _lines([Step(Wait(max(0, first) * session.build.tick))])
            lines += _lines(stroke.step(stroke.target) for stroke in sorted(strokes, key=lambda one: one.due))
        if not agenda.coming:
            return lines, self._rest if session.error and self._starts == session.starts else None
        waited = session.railway.now - agenda.since
        coming = [write_step(step) for step in agenda.steps]
        return lines, Rest(agenda.kind, agenda.name, coming, agenda.at, waited)
