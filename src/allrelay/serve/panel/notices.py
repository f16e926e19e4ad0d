"""The line under the diagram. A notice stands only while it is true."""

from collections.abc import Callable
from typing import NamedTuple

from allrelay.netlist import Step

_PASSING = 12  # seconds on the wall, for a notice of something that has happened


class Notice(NamedTuple):
    text: str = ""
    alarm: bool = False
    refused: tuple[str, ...] = ()
    """The controls that a lock has just held."""
    cure: bool = False
    """There are steps that would put it right."""
    serial: int = 0
    """Tells a repeated notice from the one before."""


class NoticeBoard:
    def __init__(self) -> None:
        self._notice = Notice()
        self._holds: Callable[[], bool] | None = None
        self._age = 0.0
        self._cure: tuple[Step, ...] = ()

    def tell(
        self,
        text: str,
        holds: Callable[[], bool] | None = None,
        *,
        alarm: bool = False,
        refused: tuple[str, ...] = (),
        cure: tuple[Step, ...] = (),
    ) -> None:
        """It goes once `holds` is false or, without that, after a while."""
        self._notice = Notice(text, alarm, refused, bool(cure), self._notice.serial + 1)
        self._holds, self._age, self._cure = holds, 0.0, cure

    def age(self, seconds: float) -> None:
        self._age += seconds

    @property
    def notice(self) -> Notice:
        if self._notice.text and not (self._holds() if self._holds else self._age < _PASSING):
            self.tell("")
        return self._notice

    @property
    def cure(self) -> tuple[Step, ...]:
        return self._cure if self.notice.cure else ()
