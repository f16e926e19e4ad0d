"""Keeps track of what has been drawn where, so that each name can be put in a clear place."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

from allrelay.views.lettering import width_of

_CELL = 48
_MOST_SAMPLES = 2000  # along one line


class Box(NamedTuple):
    """By its center and half of each side. Points are complex numbers, with y downward."""

    center: complex
    across: float
    down: float

    def overlap(self, other: "Box") -> float:
        apart = self.center - other.center
        wide = min(self.across + other.across - abs(apart.real), 2 * self.across, 2 * other.across)
        high = min(self.down + other.down - abs(apart.imag), 2 * self.down, 2 * other.down)
        return max(wide, 0) * max(high, 0)


def box_of(words: str, size: float, center: complex = 0) -> Box:
    return Box(center, width_of(words, size) / 2 + 1.5, size / 2 + 1)


class Space:
    def __init__(self) -> None:
        self.boxes: list[Box] = []
        self._cells: dict[tuple[int, int], list[Box]] = {}
        self._claims = self._overlaps = self._far = 0

    def _touched(self, box: Box) -> Iterator[tuple[int, int]]:
        x, y = box.center.real, box.center.imag
        for column in range(int((x - box.across) // _CELL), int((x + box.across) // _CELL) + 1):
            for row in range(int((y - box.down) // _CELL), int((y + box.down) // _CELL) + 1):
                yield column, row

    def take(self, box: Box) -> None:
        self.boxes.append(box)
        for cell in self._touched(box):
            self._cells.setdefault(cell, []).append(box)

    def take_line(self, start: complex, end: complex, half: float) -> None:
        steps = min(int(abs(end - start) / (1.5 * half)) + 1, _MOST_SAMPLES)
        for step in range(steps + 1):
            self.take(Box(start + (end - start) * step / steps, half, half))

    def crowding(self, box: Box) -> float:
        return sum(
            map(box.overlap, {other for cell in self._touched(box) for other in self._cells.get(cell, ())})
        )

    @property
    def cramped(self) -> bool:
        """Whether anything overlaps, or more than a few things stand far from where they belong."""
        return self._overlaps > 0 or self._far > self._claims / 16

    def claim_clear(self, box: Box, centers: Iterable[complex]) -> complex | None:
        """Take the first clear center, if there is any."""
        for center in centers:
            if not self.crowding(tried := box._replace(center=center)):
                self.take(tried)
                return center
        return None

    def claim(self, box: Box, centers: Iterable[complex], near: int) -> complex:
        """Take the first clear center, or else the least crowded. Only the first `near` are good ones."""
        best, least, rank = box, float("inf"), 0
        for index, center in enumerate(centers):
            tried = box._replace(center=center)
            if (crowding := self.crowding(tried)) < least:
                best, least, rank = tried, crowding, index
            if not least:
                break
        self._claims += 1
        self._overlaps += least > 0
        self._far += rank >= near
        self.take(best)
        return best.center

    def bounds(self, margin: float) -> tuple[float, float, float, float]:
        """Left, top, width and height."""
        xs = [box.center.real + side * box.across for box in self.boxes for side in (-1, 1)] or [0]
        ys = [box.center.imag + side * box.down for box in self.boxes for side in (-1, 1)] or [0]
        return (
            min(xs) - margin,
            min(ys) - margin,
            max(xs) - min(xs) + 2 * margin,
            max(ys) - min(ys) + 2 * margin,
        )


def around_point(box: Box, point: complex, gap: float, ways: Iterable[complex]) -> tuple[list[complex], int]:
    """Centers for a box beside a point: first in the given directions, then in any, and then farther out.

    With how many of them are near.
    """
    every = [*ways, 1j, -1j, 1, -1, 1 + 1j, -1 + 1j, 1 - 1j, -1 - 1j]
    centers = [
        point + complex(way.real * (box.across + far), way.imag * (box.down + far))
        for far in (gap, gap + 5, gap + 11, gap + 18, gap + 27)
        for way in every
    ]
    return centers, 2 * len(every)
