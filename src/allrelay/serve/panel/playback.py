"""The rounds of something that the railway has already done, to be shown one at a time."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

from allrelay.plant.railway import Railway
from allrelay.plant.trains import Train
from allrelay.scenario.history import apply, rounds
from allrelay.serve.panel.record import Bookmark
from allrelay.simulation.state_view import DOWN, UP
from allrelay.simulation.watching import LOG, Change, Watch

_LONGEST = 50_000  # changes; with more, only the outcome is shown
_CAPTION = 24  # changes that a caption names


class Playback:
    """`phases` are as they stood after the first `shown` rounds, and `trains` as they did at `time`."""

    def __init__(self, start: Bookmark) -> None:
        self.start = start
        self.rounds: list[list[Change]] = []
        self.phases: list[int] = []
        self.shown = 0
        self.time = 0.0
        self.settlings = 0
        """The railway's count at the end."""
        self._nodes: dict[str, int] = {}
        self._hidden: dict[str, int] = {}
        self._first: list[int] = []
        self._trains: list[tuple[float, list[Train]]] = []

    @contextmanager
    def capturing(self, railway: Railway) -> Iterator[None]:
        """The railway must be settled, or not yet powered up."""
        changes: list[Change] = []
        self.time, self._hidden = railway.time, railway.base.memories

        def note_trains() -> None:
            if len(self._trains) < _LONGEST:
                copies = [replace(train, spans=list(train.spans)) for train in railway.trains.values()]
                self._trains.append((railway.time, copies))

        watch = Watch(None, LOG, lambda some: changes.extend(some[: _LONGEST - len(changes)]))
        note_trains()
        try:
            with railway.watching(watch), railway.calling_each_round(note_trains):
                yield
        finally:
            note_trains()
            # A fault gives the railway new tables, in which the lamps have other nodes.
            self._nodes, self._first = railway.build.watchable, list(railway.phase)
            if len(changes) < _LONGEST:
                self.rounds = rounds(changes)
                for change in reversed(changes):
                    self._first[self._nodes[change.name]] = DOWN if change.state in ("picking", "up") else UP
            self.phases, self.settlings = list(self._first), railway.settlings

    @property
    def over(self) -> bool:
        return self.shown == len(self.rounds)

    @property
    def trains(self) -> list[Train]:
        return next(trains for time, trains in reversed(self._trains) if time <= self.time)

    def forward(self) -> None:
        changes = self.rounds[self.shown]
        apply(changes, self.phases, self._nodes)
        self.time = max(self.time, changes[0].time)
        self.shown += 1

    def finish(self) -> None:
        while not self.over:
            self.forward()

    def show(self, count: int) -> None:
        """So many rounds."""
        self.shown, self.phases, self.time = 0, list(self._first), self._trains[0][0]
        for _ in range(count):
            self.forward()

    def run_to(self, time: float) -> None:
        while not self.over and self.rounds[self.shown][0].time <= time:
            self.forward()
        self.time = time

    def caption(self) -> str:
        """What moved in the last round that was shown."""
        every = self.rounds[self.shown - 1]
        changes = [change for change in every if change.name not in self._hidden]
        moves = ", ".join(f"{change.name} {change.state}" for change in changes[:_CAPTION])
        if len(changes) > _CAPTION:
            moves += f", and {len(changes) - _CAPTION} more"
        return f"Round {every[0].round}: {moves or 'no relay moves'}"
