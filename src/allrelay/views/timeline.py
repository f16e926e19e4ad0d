"""What a timing chart keeps of a run, in bounded memory: an outline of all of it, and some of its rounds."""

from collections import deque
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from allrelay.netlist import INPUTS, LEVERS
from allrelay.scenario.trace import Event
from allrelay.simulation.build import Build

ROWS = 200
FIRST_ROUNDS, LAST_ROUNDS = 300, 100
SLOTS = 512  # of time in the outline; the moves of a row within one are drawn as one

BETWEEN = ""
"""The state of a device that is in none of its positions."""


class Row(NamedTuple):
    """A "level" is one armature or lamp. The others show a word."""

    name: str
    kind: Literal["level", "position", "aspect"]


class Mark(NamedTuple):
    """A row has come to rest in a state. If `busy`, it took more than one move."""

    time: float
    state: str
    busy: bool = False


@dataclass
class Round:
    """One in which a row moved."""

    time: float
    settling: int
    number: int
    caption: str
    before: dict[Row, str]
    """The state of each row that had moved by then."""
    moves: dict[Row, str] = field(default_factory=dict)


class Timeline:
    """Takes the events of a run. `only` is what the trace was narrowed to; those rows show even if still."""

    def __init__(self, build: Build, only: set[str] | None) -> None:
        self.build, self._only = build, only
        self._rows: dict[str, Row] = {}  # by armature or lamp
        self._up: dict[Row, dict[str, None]] = {}
        self._states: dict[Row, str] = {}
        self._steps = 0
        self._occasion: Event | None = None
        self._slot = float(build.tick)
        self._begin()

    def _begin(self) -> None:
        self.starts = dict(self._states)
        self.marks: dict[Row, list[Mark]] = {}
        """The rows that moved, in the order in which they first did."""
        self.crowded_out: set[Row] = set()
        self.first: list[Round] = []
        self.last: deque[Round] = deque(maxlen=LAST_ROUNDS)
        self.rounds = 0
        self._round: Round | None = None

    def rows(self) -> tuple[list[Row], int]:
        """Those to draw, and how many more there are."""
        still = [row for row in self.starts if row not in self.marks] if self._only is not None else []
        rows = [*self.marks, *still]
        return rows[:ROWS], len({*rows[ROWS:], *self.crowded_out})

    def take(self, event: Event) -> None:
        if event.kind in ("step", "train"):
            self._occasion = event
            self._steps += event.kind == "step"
            if event.kind == "step" and self._steps == 2:
                self._begin()  # power-up is drawn only if nothing follows it
            return
        row, state = self._shown(event)
        if not self._steps:
            self._states[row] = self.starts[row] = state
        elif state != self._states[row]:
            if row in self.marks or len(self.marks) < ROWS:
                self._round_of(event).moves[row] = state
                self._outline(row, event.time, state)
            else:
                self.crowded_out.add(row)
            self._states[row] = state

    def _shown(self, event: Event) -> tuple[Row, str]:
        if event.kind == "aspect":
            return Row(event.name, "aspect"), event.state
        name, part = self.build.netlist.undotted(event.name)
        if event.name not in self._rows:
            places = self.build.netlist.by_name[name].places
            whole = part in places and (
                self._only is None or all(f"{name}.{p}" in self._only for p in places)
            )
            self._rows[event.name] = Row(name, "position") if whole else Row(event.name, "level")
        row = self._rows[event.name]
        if row.kind == "level":
            return row, event.state
        up = self._up.setdefault(row, {})
        up.pop(part, None)
        if event.state == "up":
            up[part] = None
        return row, next(reversed(up), BETWEEN)

    def _round_of(self, event: Event) -> Round:
        last = self._round
        if last and (last.settling, last.number) == (event.settling, event.round):
            return last
        caption = "" if last and last.settling == event.settling else self._caption(event)
        before = last.before | last.moves if last else {}
        self._round = Round(event.time, event.settling, event.round, caption, before)
        (self.first if len(self.first) < FIRST_ROUNDS else self.last).append(self._round)
        self.rounds += 1
        return self._round

    def _caption(self, event: Event) -> str:
        occasion, self._occasion = self._occasion, None
        if occasion and occasion.time == event.time:
            return occasion.name if occasion.kind == "step" else f"{occasion.name} {occasion.state}"
        device = self.build.netlist.by_name.get(self.build.netlist.undotted(event.cause or "")[0])
        if device is None:
            return ""
        if device.kind == "track" and event.name == device.name:
            return f"{device.name} {'clear' if event.state in ('picking', 'up') else 'occupied'}"
        outside = device.kind in LEVERS or (device.kind in INPUTS and event.cause == device.name)
        return f"{device.name} changes" if outside else f"time of {device.name}"

    def _outline(self, row: Row, time: float, state: str) -> None:
        while time > SLOTS * self._slot:
            self._slot *= 2
            for marks in self.marks.values():
                finer, marks[:] = marks[:], []
                for mark in finer:
                    self._add(marks, mark)
        marks = self.marks.setdefault(row, [])
        if row.kind != "level" or state in ("up", "down"):
            self._add(marks, Mark(time, state))

    def _add(self, marks: list[Mark], mark: Mark) -> None:
        if marks and marks[-1].time // self._slot == mark.time // self._slot:
            marks[-1] = Mark(marks[-1].time, mark.state, True)
        else:
            marks.append(mark)
