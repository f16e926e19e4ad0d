"""The queue of each moving train's next event."""

from fractions import Fraction
from heapq import heappop, heappush
from itertools import count
from typing import NamedTuple

from allrelay.plant.trains import Train


class Entry(NamedTuple):
    tick: int
    """The first at or after the instant. It comes first because whole numbers compare faster."""
    instant: Fraction
    serial: int
    train: Train


class Timetable:
    """A heap, in which an entry that has been replaced stays until it comes to the top."""

    def __init__(self) -> None:
        self._heap: list[Entry] = []
        self._serials = count()
        self._current: dict[Train, Entry] = {}

    def enter(self, train: Train, instant: Fraction | None) -> None:
        """In place of what it had."""
        if instant is None:
            self._current.pop(train, None)
            return
        tick = -(-instant.numerator // instant.denominator)
        entry = self._current[train] = Entry(tick, instant, next(self._serials), train)
        heappush(self._heap, entry)

    def first(self) -> Entry | None:
        heap = self._heap
        while heap and self._current.get(heap[0].train) is not heap[0]:
            heappop(heap)
        return heap[0] if heap else None

    def take_first(self) -> list[Train]:
        """All whose events come at the first instant."""
        first = heappop(self._heap)
        trains = [self._current.pop(first.train).train]
        while (other := self.first()) and other.tick == first.tick and other.instant == first.instant:
            trains.append(self._current.pop(heappop(self._heap).train).train)
        return trains
