"""Diagnostics: how they are gathered, and how they read."""

import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass
from types import TracebackType
from typing import Literal

from allrelay.diagnostics import limits
from allrelay.diagnostics.errors import CircuitError
from allrelay.diagnostics.places import Place

_SHOWN = 140  # characters of a long line
_TRAIL = 6  # steps of a long trail
_CANDIDATES = 300  # names that are compared closely with a misspelt one


@dataclass(frozen=True)
class Diagnostic:
    severity: Literal["error", "warning"]
    message: str
    place: Place
    notes: tuple[tuple[Place, str], ...] = ()

    def __str__(self) -> str:
        lines = [f"{self.place}: {self.severity}: {_spelled(self.message)}", *_underlined(self.place)]
        trail = list(dict.fromkeys(self.place.trail()))
        if len(trail) > _TRAIL:
            trail = [*trail[: _TRAIL - 1], trail[-1]]
        for place, note in (*self.notes, *trail):
            lines += [f"{place}: note: {_printable(note)}", *_underlined(place)]
        return "\n".join(lines)


def in_own_file(finding: Diagnostic) -> Diagnostic:
    """It cites the user's own line first, and the library's in a note."""
    if (own := finding.place.in_own_file) == finding.place:
        return finding
    there = finding.place._replace(via=None), "the library has it here"
    return Diagnostic(finding.severity, finding.message, own, (there, *finding.notes))


def _printable(text: str) -> str:
    return text if text.isprintable() else "".join(c if c.isprintable() else " " for c in text)


def _spelled(message: str) -> str:
    """A character that cannot be seen may be the very cause, so a message gives its code."""
    return _printable("".join(c if c.isprintable() or c.isspace() else f"<U+{ord(c):04X}>" for c in message))


def _width(text: str) -> int:
    """In the columns of a terminal."""
    wide = sum(unicodedata.east_asian_width(c) in "WF" for c in text)
    return len(text) + wide - sum(1 for c in text if unicodedata.combining(c))


def _underlined(place: Place) -> list[str]:
    first = max(0, place.column - 1 - _SHOWN // 2) if len(place.line_text) > _SHOWN else 0
    text = _printable(place.line_text[first : first + _SHOWN]).rstrip()
    if not text:
        return []
    start = place.column - 1 - first
    marks = "^" * max(1, _width(text[start : start + place.end - place.start]))
    return [f"    {text}", f"    {' ' * _width(text[:start])}{marks}"]


class Mistake(Exception):
    """Abandons one statement. A `Report` records it, and reading goes on with the next."""

    def __init__(self, place: Place, message: str, *notes: tuple[Place, str], missing: str = "") -> None:
        super().__init__(message)
        self.missing = missing
        self.diagnostic = Diagnostic("error", message, place, notes)


class Report:
    """Gathers diagnostics. As a context manager it records a `Mistake` that its block raises."""

    def __init__(self) -> None:
        self.errors: dict[Diagnostic, None] = {}
        self.warnings: dict[Diagnostic, None] = {}
        self.excused: set[str] = set()
        """Names whose absence is the result of an error that is reported already."""
        self._recorded: set[tuple[object, int, str]] = set()

    def error(self, place: Place, message: str, *notes: tuple[Place, str]) -> None:
        self.record(Mistake(place, message, *notes))

    def warn(self, place: Place, message: str, *notes: tuple[Place, str]) -> None:
        self.warnings[Diagnostic("warning", message, place, notes)] = None

    def record(self, mistake: Mistake) -> None:
        place = mistake.diagnostic.place
        key = (place.source, place.start, mistake.diagnostic.message)
        if key not in self._recorded and (mistake.missing not in self.excused or not self.errors):
            self._recorded.add(key)  # a mistake in a typical is told once, not once for each use
            self.errors[mistake.diagnostic] = None
        if len(self.errors) >= limits.ERRORS:
            self.finish()

    def give_up(self, place: Place, message: str) -> CircuitError:
        """The error to raise when a limit is passed and reading cannot go on."""
        return CircuitError([*self.errors, Diagnostic("error", message, place)])

    def finish(self) -> tuple[Diagnostic, ...]:
        """Raise the errors, if there are any. Otherwise give the warnings."""
        if self.errors:
            raise CircuitError(sorted(self.errors, key=_position))
        return tuple(sorted(self.warnings, key=_position))

    def __enter__(self) -> None:
        return None

    def __exit__(self, kind: object, error: BaseException | None, traceback: TracebackType | None) -> bool:
        if isinstance(error, Mistake):
            self.record(error)
        return isinstance(error, Mistake)


def _position(diagnostic: Diagnostic) -> tuple[str, int]:
    return diagnostic.place.path, diagnostic.place.start


def suggestion(word: str, choices: Iterable[str], otherwise: str = "") -> str:
    """The end of a message: "; did you mean X?", or `otherwise` if no choice is near."""
    from difflib import SequenceMatcher
    from heapq import nsmallest

    folded = word.casefold()
    letters = set(folded)

    def likeness(choice: str) -> float:
        matcher = SequenceMatcher(None, folded, choice.casefold())
        return (2 * matcher.ratio() + matcher.quick_ratio()) / 3  # the second forgives swapped letters

    near = nsmallest(_CANDIDATES, choices, key=lambda c: (len(letters.symmetric_difference(c.casefold())), c))
    best = max(near, key=likeness, default="")
    return f"; did you mean {best}?" if best and likeness(best) >= 0.5 else otherwise


def counted(number: int, noun: str) -> str:
    """Such as "1 rung" or "1,200 rungs"."""
    return f"1 {noun}" if number == 1 else f"{number:,} {noun}s"


def listing(words: Iterable[str], last: str = "and", most: int = 20) -> str:
    """Words as a sentence lists them: "A, B and C"."""
    items = list(words)
    if len(items) > most:
        items[most - 1 :] = [f"{len(items) - most + 1} more"]
    return f"{', '.join(items[:-1])} {last} {items[-1]}" if len(items) > 1 else "".join(items)
