"""Places in source text, and the way to them through includes and typicals."""

from bisect import bisect_right
from collections.abc import Iterator
from functools import cached_property
from itertools import accumulate
from pathlib import Path
from typing import NamedTuple

from allrelay import files


class Source:
    """A text with `\\n` line ends, the path to show for it, and the `include` that asked for it."""

    def __init__(self, path: str, text: str, included_at: "Place | None" = None) -> None:
        self.path = path
        self.text = text
        self.included_at = included_at

    @cached_property
    def in_library(self) -> bool:
        return Path(self.path).parent == files.shipped("circuits") / "library"

    @cached_property
    def line_starts(self) -> list[int]:
        return [0, *accumulate(len(line) + 1 for line in self.text.split("\n"))]


class Place(NamedTuple):
    """The characters `start` to `end` of a source. `via` is the `use` or `do` that wrote them out."""

    source: Source
    start: int
    end: int
    via: "Place | None" = None

    @property
    def path(self) -> str:
        return self.source.path

    @property
    def line(self) -> int:
        return bisect_right(self.source.line_starts, self.start)

    @property
    def column(self) -> int:
        return self.start - self.source.line_starts[self.line - 1] + 1

    @property
    def line_text(self) -> str:
        starts, line = self.source.line_starts, self.line
        return self.source.text[starts[line - 1] : starts[line] - 1]

    @property
    def outermost(self) -> "Place":
        """The use, outside any typical, that led here; or else this place itself."""
        place = self
        while place.via:
            place = place.via
        return place

    @property
    def in_own_file(self) -> "Place":
        """This place or, if it lies in the package's library, the user's `use` that led there."""
        place = self
        while place.via and place.source.in_library:
            place = place.via
        return place

    def trail(self) -> Iterator[tuple["Place", str]]:
        """The uses, then the includes, that lead here, nearest first."""
        place = self
        while place.via:
            place = place.via
            yield place, "used here"
        while place.source.included_at:
            place = place.source.included_at
            yield place, "included here"

    def __str__(self) -> str:
        return f"{self.path}:{self.line}:{self.column}"

    def __repr__(self) -> str:
        return f"<{self}>"


NOWHERE = Place(Source("<circuit>", ""), 0, 0)
"""The place of something that no text holds."""
