"""How long an analysis may run, and its progress."""

from collections.abc import Callable
from time import monotonic

_PROGRESS_EVERY = 0.2  # seconds


class Allowance:
    """How long an analysis may run. It asks `over` often, and then gives its results so far."""

    def __init__(self, seconds: float | None = None, show: Callable[[str], None] | None = None) -> None:
        self.end = None if seconds is None else monotonic() + seconds
        self.interrupted = False
        self._show, self._shown = show, monotonic()

    @property
    def over(self) -> bool:
        return self.interrupted or (self.end is not None and monotonic() >= self.end)

    def progress(self, text: str) -> None:
        if self._show and monotonic() - self._shown >= _PROGRESS_EVERY:
            self._shown = monotonic()
            self._show(text)
