"""The one plant that every tab shows: its file, its session, and what each tab has yet to hear."""

import os
import secrets
from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from pathlib import PurePath
from typing import Any

from allrelay.diagnostics import CircuitError, Error, Mistake
from allrelay.language import read_file, write_fault, write_step
from allrelay.netlist import Fault, Step
from allrelay.serve.panel import asking, readout
from allrelay.serve.panel.catalog import Catalog
from allrelay.serve.panel.live_sheet import LiveSheet, Probe
from allrelay.serve.panel.notices import Notice
from allrelay.serve.panel.orders import Orders, parsed
from allrelay.serve.panel.prompter import Prompter
from allrelay.serve.panel.redo import Redo, Rest
from allrelay.serve.panel.scenario_files import saved_file
from allrelay.serve.panel.session import Session
from allrelay.simulation.build import Build

Message = dict[str, Any]

_LOG = 60  # steps that a tab lists, and deeds of trains
_SHEETS = 8  # that are kept live


@dataclass(eq=False)
class Tab:
    """It is sent only what differs from `heard`, so a slow tab skips states and nothing piles up."""

    sheet: int = 0
    probe: Probe | None = None
    catalog: Catalog | None = None
    heard: Message = field(default_factory=dict)
    words: list[str] = field(default_factory=list)
    replies: deque[Message] = field(default_factory=lambda: deque(maxlen=8))


@dataclass
class _Readings:
    """Of one sheet, while the devices have these `words`."""

    sheet: LiveSheet
    words: list[str] | None = None
    parts: dict[str, str] = field(default_factory=dict)
    meter: dict[Probe, str] = field(default_factory=dict)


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
        self.diagnostic = ""
        """Why the file, as it is now, is not the one that runs."""
        self._identity = secrets.token_hex(8)  # by which a page knows that its server has been restarted
        self._begin(Catalog(build), Session(build), [])

    def _begin(
        self, catalog: Catalog, session: Session, lines: list[str], rest: Rest | None = None, why: str = ""
    ) -> None:
        self.catalog, self.session = catalog, session
        self._prompter = Prompter(session, catalog.adviser, catalog.uses)
        self._orders = Orders(catalog, session, self._prompter)
        self._redo = Redo(session, lines, rest, why)
        self._states = readout.States(session.build)
        self._sheets: dict[int, _Readings] = {}
        self._lit: tuple[list[str], object] = [], []

    def pass_time(self, seconds: float) -> None:
        """So many seconds have gone by on the wall."""
        self.session.pass_time(seconds)
        self._redo.look()
        self._prompter.look(seconds)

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
            named = (os.path.realpath(diagnostic.place.path) for diagnostic in new.diagnostics)
            self._stamps = _stamps([*new.sought, *named]) | self._stamps
            return
        old, session = self.session, Session(new.build)
        session.speed, session.running = old.speed, (old.running or bool(old.error)) and not session.error
        self._begin(new, session, *self._redo.carried(), "The file has changed.")
        self.diagnostic = ""
        self._stamps = {
            path: self._stamps.get(path, now) for path, now in _stamps(new.build.netlist.files).items()
        }

    # Tabs

    def obey(self, tab: Tab, text: str | None) -> None:
        """Whatever is wrong with a message is told to its tab alone."""
        session = self.session
        try:
            match order := parsed(text):
                case {"do": "sheet", "number": int(number)} if 0 <= number <= len(self.catalog.plans):
                    tab.sheet, tab.probe = int(number), None
                    tab.heard.pop("sheet", None)
                    if number:
                        tab.replies.append({"type": "sheet", "svg": self.catalog.plans[number - 1].svg})
                case {"do": "meter", "on": "part" | "lead" as kind, "number": int(number)} if number >= 0:
                    tab.probe = kind, int(number)
                case {"do": "why", "name": str(name), "signal": bool(signal)}:
                    answer = asking.why(session, self.catalog.adviser, name, signal)
                    tab.replies.append({"type": "why", "name": name, "signal": signal, **answer})
                case {"do": "save"}:
                    name = f"{PurePath(session.build.netlist.files[0]).stem}-panel.relay"
                    saved = saved_file(session, self.file, self._redo.undone)
                    beside = PurePath(self.file).name if os.path.exists(self.file) else ""
                    tab.replies.append({"type": "saved", "name": name, "text": saved, "beside": beside})
                case {"do": "redo", "text": str(lines)} if lines.replace("\n", "").isprintable():
                    session.restart()
                    self._redo = Redo(session, lines.splitlines())
                case _:
                    self._orders.obey(order)
                    self._redo.look()
        except Error as error:
            said = error.diagnostics[0].message if isinstance(error, CircuitError) else str(error)
            tab.replies.append({"type": "notice", **Notice(said[:500], alarm=True)._asdict()})

    def _readings(self, number: int) -> _Readings:
        session, words = self.session, self._states.words
        if number not in self._sheets:
            self._sheets = dict(list(self._sheets.items())[-_SHEETS:])
            sheet = LiveSheet(self.catalog.plans, number, session.build, session.railway.build)
            self._sheets[number] = _Readings(sheet)
        readings = self._sheets[number]
        # A capacitor's currents change though nothing moves.
        if readings.words is not words or session.build.netlist.capacitors:
            readings.words, readings.parts, readings.meter = words, readings.sheet.read(session.view()), {}
        return readings

    def _sheet_state(self, tab: Tab) -> Message:
        if not tab.sheet:
            return {"sheet": None, "meter": ""}
        readings = self._readings(tab.sheet)
        if tab.probe and tab.probe not in readings.meter:
            readings.meter[tab.probe] = readings.sheet.measure(self.session.view(), tab.probe)
        return {"sheet": readings.parts, "meter": readings.meter[tab.probe] if tab.probe else ""}

    def _diagram_state(self) -> Message:
        session, diagram, light = self.session, self.catalog.diagram, self.catalog.light
        view = session.view()
        if diagram and self._lit[0] is not self._states.words:
            self._lit = self._states.words, readout.lit(light.of_signals(view), diagram)
        return {
            "trains": readout.trains(session, diagram),
            "routes": self._lit[1],
            "ahead": readout.lit_ahead(session, light, diagram) if diagram else [],
            "ramps": readout.bits([view.holds(ramp.clear) for ramp in session.build.netlist.layout.ramps]),
        }

    def _state(self, tab: Tab) -> Message:
        session, railway, record = self.session, self.session.railway, self.session.record
        if self._states.build is not railway.build:
            self._states, self._sheets = readout.States(railway.build), {}
        self._states.update(session.view())
        seconds, agenda = session.build.seconds, session.agenda
        steps = record.joined(max(0, len(record.done) - _LOG))
        return {
            "time": session.time,
            "round": session.round,
            "running": session.running,
            "held": session.is_held,
            "speed": session.speed,
            "starts": session.starts,
            "notice": session.board.notice._asdict(),
            "problem": session.problem,
            "diagnostic": self.diagnostic,
            "tour": agenda.at if agenda.kind == "tour" else None,
            "strokes": {one.control.name: one.control.positions[one.target] for one in agenda.strokes},
            "works": self.catalog.uses.works,
            "delays": readout.delays(railway),
            "faults": [
                write_fault(f) if isinstance(f, Fault) else write_step(Step(f)) for f in railway.faults
            ],
            "log": [(at, seconds(d.start), write_step(d.step), seconds(d.end)) for at, d in steps.items()],
            "undone": self._redo.undone[:_LOG],
            "deeds": [deed for deed in record.deeds[-_LOG:] if deed.time <= session.time],
            **self._diagram_state(),
            **self._sheet_state(tab),
        }

    def news(self, tab: Tab) -> Iterator[Message]:
        """All that the tab has not yet heard."""
        if tab.catalog is not self.catalog:
            tab.catalog, tab.sheet, tab.probe, tab.heard, tab.words = self.catalog, 0, None, {}, []
            tab.replies.clear()
            yield self.catalog.message | {"server": self._identity}
        state = self._state(tab)
        fresh = {
            key: value for key, value in state.items() if key not in tab.heard or tab.heard[key] != value
        }
        words = self._states.words
        if words is not tab.words:
            before = tab.words or [""] * len(words)
            fresh["states"] = {at: word for at, word in enumerate(words) if word != before[at]}
        tab.heard, tab.words = state, words
        # A new sheet comes before its state. An answer comes after the state that it speaks of.
        replies = list(tab.replies)
        tab.replies.clear()
        yield from (reply for reply in replies if reply["type"] == "sheet")
        if fresh:
            yield {"type": "state", **fresh}
        yield from (reply for reply in replies if reply["type"] != "sheet")
