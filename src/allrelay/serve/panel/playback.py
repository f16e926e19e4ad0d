"""The rounds of something that the railway has already done, to be shown one at a time."""

from collections.abc import Iterator
from contextlib import contextmanager

from allrelay.plant.railway import Railway
from allrelay.scenario.history import apply, rounds
from allrelay.serve.panel.record import Bookmark
from allrelay.simulation.watching import LOG, Change, Watch

_LONGEST = 50_000  # changes; with more, only the outcome is shown
_CAPTION = 24  # changes that a caption names


class Playback:
    """`phases` are as they stood after the first `shown` rounds."""

    def __init__(self, start: Bookmark) -> None:
        self.start = start
        self.rounds: list[list[Change]] = []
        self.phases: list[int] = []
        self.shown = 0
        self.time = 0.0
        self._nodes: dict[str, int] = {}
        self._hidden: dict[str, int] = {}
        self._first: list[int] = []

    @contextmanager
    def capturing(self, railway: Railway) -> Iterator[None]:
        changes: list[Change] = []
        before, nodes = list(railway.phase), railway.build.watchable
        self.time, self._hidden = railway.time, railway.base.memories
        try:
            with railway.watching(
                Watch(None, LOG, lambda some: changes.extend(some[: _LONGEST - len(changes)]))
            ):
                yield
        finally:
            # A fault gives the railway new tables, in which the lamps have other nodes.
            self._nodes, self._first = railway.build.watchable, list(railway.phase)
            if len(changes) < _LONGEST:
                self.rounds = rounds(changes)
                for change in changes:
                    self._first[self._nodes[change.name]] = before[nodes[change.name]]
            self.phases = list(self._first)

    @property
    def over(self) -> bool:
        return self.shown == len(self.rounds)

    def forward(self) -> None:
        changes = self.rounds[self.shown]
        apply(changes, self.phases, self._nodes)
        self.time = max(self.time, changes[0].time)
        self.shown += 1

    def backward(self) -> None:
        shown, self.shown, self.phases, self.time = self.shown, 0, list(self._first), 0.0
        for _ in range(shown - 1):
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
