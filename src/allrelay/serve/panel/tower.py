"""The one plant that every tab shows: its file, its session, and what each tab has yet to hear."""

import os
from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from pathlib import PurePath
from typing import Any

from allrelay.diagnostics import CircuitError, Error, Mistake
from allrelay.language import read_file, write_fault, write_step
from allrelay.netlist import Fault, Step
from allrelay.serve.panel import asking, orders, readout
from allrelay.serve.panel.catalog import Catalog
from allrelay.serve.panel.session import Notice, Session
from allrelay.simulation.build import Build

Message = dict[str, Any]

_LOG = 60  # steps that a tab lists


@dataclass(eq=False)
class Tab:
    """It is sent only what differs from `heard`, so a slow tab skips states and nothing piles up."""

    sheet: int = 0
    catalog: Catalog | None = None
    heard: Message = field(default_factory=dict)
    words: list[str] = field(default_factory=list)
    replies: deque[Message] = field(default_factory=lambda: deque(maxlen=8))


def _stamps(paths: Iterable[str]) -> dict[str, tuple[int, int, int] | None]:
    def stamp(path: str) -> tuple[int, int, int] | None:
        try:
            status = os.stat(path)
        except (OSError, ValueError):
            return None
        return (status.st_mtime_ns, status.st_size, status.st_ino) if os.path.isfile(path) else None

    return {path: stamp(path) for path in paths}


class Tower:
    def __init__(self, file: str, build: Build) -> None:
        self.file = file
        self._stamps = _stamps(build.netlist.files)
        self.catalog, self.session = Catalog(build), Session(build)
        self.diagnostic = ""
        """Why the file, as it is now, is not the one that runs."""
        self._states = readout.States(build)
        self._sheets: dict[int, tuple[readout.LiveSheet, list[str], dict[str, str]]] = {}

    # The file

    def edited(self) -> bool:
        """Whether any of the circuit's files has changed since the last time of asking."""
        before, self._stamps = self._stamps, _stamps(self._stamps)
        return before != self._stamps

    def read(self) -> Catalog | CircuitError:
        """It touches nothing of the running plant, so that it may take its time in another thread."""
        try:
            return Catalog(Build(read_file(self.file)))
        except Mistake as mistake:
            return CircuitError([mistake.diagnostic])
        except CircuitError as error:
            return error

    def take(self, new: Catalog | CircuitError) -> None:
        """Run the new circuit, with all that was done to the old one done again."""
        if isinstance(new, CircuitError):
            self.diagnostic = f"The file is wrong, so the circuit from before is still running.\n{new}"
            self._stamps = _stamps(diagnostic.place.path for diagnostic in new.diagnostics) | self._stamps
            return
        old, session = self.session, Session(new.build)
        session.speed, session.running = old.speed, (old.running or bool(old.problem)) and not session.problem
        if not session.problem:
            try:
                session.catch_up(new.build.fragments.steps("\n".join(map(write_step, old.record.steps()))))
                session.tell("The file has changed. The new circuit is running, with your steps done again.")
            except CircuitError as error:
                session.tell(
                    f"The file has changed, and starts from power-up: {error.diagnostics[0].message}"
                )
        self.catalog, self.session, self.diagnostic = new, session, ""
        self._stamps = {
            path: self._stamps.get(path, now) for path, now in _stamps(new.build.netlist.files).items()
        }

    # Tabs

    def obey(self, tab: Tab, text: str | None) -> None:
        """Whatever is wrong with a message is told to its tab alone."""
        try:
            match order := orders.parsed(text):
                case {"do": "sheet", "number": int(number)} if 0 <= number <= len(self.catalog.plans):
                    tab.sheet = int(number)
                    tab.heard.pop("sheet", None)
                    if number:
                        tab.replies.append({"type": "sheet", "svg": self.catalog.plans[number - 1].svg})
                case {"do": "why", "name": str(name), "signal": bool(signal)}:
                    tab.replies.append({"type": "why", "lines": asking.why(self.session, name, signal)})
                case {"do": "save"}:
                    name = f"{PurePath(self.session.build.netlist.files[0]).stem}-panel.relay"
                    tab.replies.append(
                        {"type": "saved", "name": name, "text": orders.saved(self.session, self.file)}
                    )
                case _:
                    orders.obey(self.session, order)
        except (orders.BadOrder, Error) as error:
            said = error.diagnostics[0].message if isinstance(error, CircuitError) else str(error)
            tab.replies.append({"type": "notice", **Notice(said[:500], alarm=True)._asdict()})

    def _sheet(self, number: int) -> dict[str, str]:
        session, words = self.session, self._states.words
        if number not in self._sheets:
            self._sheets = dict(list(self._sheets.items())[-8:])
            sheet = readout.LiveSheet(self.catalog.plans, number, session.build, session.railway.build)
            self._sheets[number] = sheet, [], {}
        sheet, read_at, _ = self._sheets[number]
        if (
            read_at is not words or session.build.netlist.capacitors
        ):  # whose currents change though nothing moves
            self._sheets[number] = sheet, words, sheet.read(session.view())
        return self._sheets[number][2]

    def _state(self, tab: Tab) -> Message:
        session, railway = self.session, self.session.railway
        view = session.view()
        if self._states.build is not railway.build:
            self._states, self._sheets = readout.States(railway.build), {}
        self._states.update(view)
        done = session.record.done
        first = max(0, len(done) - _LOG)
        return {
            "time": session.time,
            "round": session.round,
            "running": session.running,
            "speed": session.speed,
            "notice": session.notice._asdict(),
            "problem": session.problem,
            "diagnostic": self.diagnostic,
            "trains": readout.trains(railway, self.catalog.diagram),
            "ramps": readout.bits([view.holds(ramp.clear) for ramp in session.build.netlist.layout.ramps]),
            "faults": [
                write_fault(f) if isinstance(f, Fault) else write_step(Step(f)) for f in railway.faults
            ],
            "log": [
                (at, session.build.seconds(d.start), write_step(d.step))
                for at, d in enumerate(done[first:], first)
            ],
            "sheet": self._sheet(tab.sheet) if tab.sheet else None,
        }

    def news(self, tab: Tab) -> Iterator[Message]:
        """All that the tab has not yet heard."""
        if tab.catalog is not self.catalog:
            tab.catalog, tab.sheet, tab.heard, tab.words = self.catalog, 0, {}, []
            tab.replies.clear()
            yield self.catalog.message
        while tab.replies:
            yield tab.replies.popleft()
        state = self._state(tab)
        fresh = {
            key: value for key, value in state.items() if key not in tab.heard or tab.heard[key] != value
        }
        words = self._states.words
        if words is not tab.words:
            before = tab.words or [""] * len(words)
            fresh["states"] = {at: word for at, word in enumerate(words) if word != before[at]}
        tab.heard, tab.words = state, words
        if fresh:
            yield {"type": "state", **fresh}
