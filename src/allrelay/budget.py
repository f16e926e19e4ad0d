"""How long a piece of work may take, and its progress. Every long loop heeds one `Budget`."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from math import inf
from time import monotonic

_PROGRESS_EVERY = 0.2  # seconds


class OutOfTime(Exception):
    """The budget is over. Whoever began the work catches this, and gives the results so far."""


class OutOfEffort(Exception):
    """A block under `Budget.effort` has used up its share."""


class Budget:
    """Time is real, and ends the whole work. Effort is counted, so it is shared alike on any machine."""

    def __init__(self, seconds: float | None = None, show: Callable[[str], None] | None = None) -> None:
        if seconds is not None and not seconds >= 0:
            raise ValueError(f"a timeout is a number of seconds, from 0 up, not {seconds!r}")
        self.end = None if seconds is None else monotonic() + seconds
        self.interrupted = False
        self.spent = 0
        """All the effort so far."""
        self._most_effort = inf
        self._show, self._shown = show, monotonic()

    @classmethod
    def of(cls, timeout: "float | Budget | None") -> "Budget":
        """The command line passes a budget as the timeout, to show progress and to heed Ctrl-C."""
        return timeout if isinstance(timeout, Budget) else cls(timeout)

    @property
    def over(self) -> bool:
        return self.interrupted or (self.end is not None and monotonic() >= self.end)

    def check(self) -> None:
        if self.over:
            raise OutOfTime

    def spend(self, effort: int = 1) -> None:
        """Raises `OutOfTime` or `OutOfEffort`."""
        self.spent += effort
        if self.spent > self._most_effort:
            raise OutOfEffort
        self.check()

    @contextmanager
    def effort(self, most: float) -> Iterator[None]:
        """Inside the block, this limit takes the place of any outer one."""
        outer, self._most_effort = self._most_effort, self.spent + most
        try:
            yield
        finally:
            self._most_effort = outer

    def progress(self, text: str) -> None:
        if self._show and monotonic() - self._shown >= _PROGRESS_EVERY:
            self._shown = monotonic()
            self._show(text)
