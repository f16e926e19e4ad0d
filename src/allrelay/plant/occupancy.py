"""Which trains are on each rail and over each node, and which tracks they shunt."""

from collections import Counter

from allrelay.plant.track import Track
from allrelay.plant.trains import Span, Train


class Occupancy:
    """It is told of each span that a train takes up or gives up. To reverse changes nothing here."""

    def __init__(self, track: Track) -> None:
        self._tracks = {rail: section.name for rail, section in track.sections.items() if not section.dead}
        self._on: dict[tuple[str, str], list[Train]] = {}  # by a rail in either order, once for each span
        self._over: dict[str, list[Train]] = {}
        self.shunts = Counter[str]()
        """By track: the spans on it. One with none has no entry."""
        self.changed: set[str] = set()
        """Tracks whose first span has come or whose last has gone. Whoever reads it empties it."""

    def on(self, span: Span) -> list[Train]:
        if (trains := self._on.get((span.behind, span.ahead))) is None:
            trains = self._on[span.behind, span.ahead] = self._on[span.ahead, span.behind] = []
        return trains

    def over(self, node: str) -> list[Train]:
        """Those that have cars on both sides of it."""
        return self._over.setdefault(node, [])

    def add(self, train: Train) -> None:
        for number, span in enumerate(train.spans):
            self._take_up(train, span, number > 0)

    def remove(self, train: Train) -> None:
        for number, span in enumerate(train.spans):
            self._give_up(train, span, span.behind if number else None)

    def extend(self, train: Train, span: Span) -> None:
        """Its head runs onto a rail."""
        train.spans.append(span)
        self._take_up(train, span, True)

    def draw_in(self, train: Train) -> None:
        """Its tail leaves one."""
        span = train.spans.pop(0)
        self._give_up(train, span, span.ahead)

    def _take_up(self, train: Train, span: Span, is_over: bool) -> None:
        self.on(span).append(train)
        if is_over:
            self.over(span.behind).append(train)
        if track := self._tracks.get(span.rail):
            if track not in self.shunts:
                self.changed.add(track)
            self.shunts[track] += 1

    def _give_up(self, train: Train, span: Span, node: str | None) -> None:
        self.on(span).remove(train)
        if node is not None:
            self._over[node].remove(train)
        if track := self._tracks.get(span.rail):
            self.shunts[track] -= 1
            if not self.shunts[track]:
                del self.shunts[track]
                self.changed.add(track)
