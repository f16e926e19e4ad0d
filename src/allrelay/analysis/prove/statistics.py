"""Where the time of a proof went."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from time import perf_counter


@dataclass
class StageStatistics:
    stage: str
    seconds: float = 0.0
    """Without those of the stages that it called on."""
    calls: int = 0
    results: int = 0
    """The calls that decided a goal, or that narrowed the model."""


class Statistics:
    def __init__(self) -> None:
        self._stages: dict[str, StageStatistics] = {}
        self._running: list[StageStatistics] = []
        self._since = 0.0

    def _charge(self) -> None:
        since, self._since = self._since, perf_counter()
        if self._running:
            self._running[-1].seconds += self._since - since

    @contextmanager
    def timing(self, stage: str) -> Iterator[StageStatistics]:
        self._charge()
        own = self._stages.setdefault(stage, StageStatistics(stage))
        own.calls += 1
        self._running.append(own)
        try:
            yield own
        finally:
            self._charge()
            self._running.pop()

    def so_far(self) -> tuple[StageStatistics, ...]:
        """In the order in which the stages first ran."""
        return tuple(map(replace, self._stages.values()))
