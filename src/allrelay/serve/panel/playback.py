"""The rounds of something that the railway has already done, to be shown one at a time."""

from collections.abc import Iterator
from contextlib import contextmanager
from itertools import groupby

from allrelay.kernel.layout import LOG
from allrelay.plant.railway import Railway
from allrelay.serve.panel.record import Moment
from allrelay.simulation.watching import STATES, Change, Watch

_LONGEST = 50_000  # changes; with more, only the outcome is shown


class Film:
    """`phases` are as they stood after the first `shown` rounds."""

    def __init__(self, start: Moment) -> None:
        self.start = start
        self.rounds: list[list[Change]] = []
        self.phases: list[int] = []
        self.shown = 0
        self.time = 0.0
        self._nodes: dict[str, int] = {}
        self._first: list[int] = []

    @contextmanager
    def shooting(self, railway: Railway) -> Iterator[None]:
        changes: list[Change] = []
        before, nodes = list(railway.phase), railway.nodes
        self.time = railway.time
        try:
            with railway.watching(
                Watch(None, LOG, lambda some: changes.extend(some[: _LONGEST - len(changes)]))
            ):
                yield
        finally:
            # A fault gives the railway new tables, in which the lamps have other nodes.
            self._nodes, self._first = railway.nodes, list(railway.phase)
            if len(changes) < _LONGEST:
                self.rounds = [list(some) for _, some in groupby(changes, lambda c: (c.settling, c.round))]
                for change in changes:
                    self._first[self._nodes[change.name]] = before[nodes[change.name]]
            self.phases = list(self._first)

    @property
    def over(self) -> bool:
        return self.shown == len(self.rounds)

    def forward(self) -> None:
        for change in self.rounds[self.shown]:
            self.phases[self._nodes[change.name]] = STATES.index(change.state)
            self.time = max(self.time, change.time)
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
        changes = self.rounds[self.shown - 1]
        moves = ", ".join(f"{change.name} {change.state}" for change in changes[:24])
        return f"Round {changes[0].round}: {moves}{f', and {len(changes) - 24} more' * (len(changes) > 24)}"
