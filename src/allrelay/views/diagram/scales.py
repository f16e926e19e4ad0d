"""From a layout's coordinates to the drawing's, and the scales at which a diagram fills a room."""

from itertools import pairwise
from typing import NamedTuple

_CLOSEST = 22  # spacing of tracks to which a diagram is squeezed
_ROOMY = 34  # and that below which the wide gaps between its levels are narrowed first
_FLATTEST = 2.0  # how much wider than high a square may be drawn
_GAP, _NARROWED = 1.5, 0.45  # spacings of a gap that are kept whole, and the part kept of the rest
_SPARE = 0.62  # the part of a room's width to which a small diagram is widened


class Scales(NamedTuple):
    wide: float
    high: float
    gaps: tuple[tuple[float, float, float], ...] = ()
    """Bands of y that are drawn narrower: from, to, and the part that is left out."""

    def scaled(self, point: complex) -> complex:
        lost = sum((min(max(point.imag, top), foot) - top) * part for top, foot, part in self.gaps)
        return complex(point.real * self.wide, (point.imag - lost) * self.high)


def squeezed(
    usual: Scales,
    unit: float,
    points: list[complex],
    levels: set[float],
    size: tuple[float, ...],
    room: tuple[float, float],
) -> Scales | None:
    """None if the usual ones, at which the drawing has that `size`, are as good or none will do.

    `unit` is the track spacings in one of the layout's units, and `levels` are the heights of level track.
    """
    if not points:
        return None
    xs, ys = [point.real for point in points], [point.imag for point in points]
    across, down = (max(max(each) - min(each), 1 / unit) for each in (xs, ys))
    # The margins stay about as they are.
    width = room[0] if size[0] > room[0] else max(size[0], room[0] * _SPARE)
    wide = usual.wide + (width - size[0]) / across
    height = usual.high * down + min(0, room[1] - size[1])
    gaps: list[tuple[float, float, float]] = []
    if height / down < min(usual.high, _ROOMY * unit):
        bands = ((top, foot) for top, foot in pairwise(sorted(levels)) if (foot - top) * unit > _GAP)
        gaps = [(top, foot, (1 - _GAP / ((foot - top) * unit)) * (1 - _NARROWED)) for top, foot in bands]
    high = min(usual.high, height / (down - sum((foot - top) * part for top, foot, part in gaps)))
    scales = Scales(min(wide, _FLATTEST * high), min(high, _FLATTEST * wide), tuple(gaps))
    return scales if scales != usual and min(scales.wide, scales.high) >= _CLOSEST * unit else None
