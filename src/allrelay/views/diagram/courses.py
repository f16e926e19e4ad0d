"""The line that each rail takes on the diagram, between the places of its two nodes."""

import cmath
import math

from allrelay.netlist import Layout

_ARC = 10  # pieces in half a circle


def courses(layout: Layout, at: dict[str, complex], slope: float) -> dict[tuple[str, str], list[complex]]:
    """By a rail's two nodes, in either order. `slope` is how much wider than high a square is drawn."""
    plotter = _Plotter(layout, at, slope)
    return {ends: plotter.course(*ends) for ends in layout.rails()}


class _Plotter:
    def __init__(self, layout: Layout, at: dict[str, complex], slope: float) -> None:
        self._nodes, self._at, self._slope = {node.name: node for node in layout.nodes}, at, slope

    def course(self, one: str, other: str) -> list[complex]:
        """A long rail that leaves a turnout for another level runs over to it, and then along it."""
        start, end = self._at[one], self._at[other]
        run = end - start
        if run.imag and (way := self._turning(one, other) or self._turning(other, one)):
            return _turning_back(start, end, way)
        if not run.imag or abs(run.real) < 2.2 * self._slope * abs(run.imag):
            return [start, end]
        slant = complex(math.copysign(1.2 * self._slope * run.imag, run.real), run.imag)
        if self._branches(one, other) and self._level(other, one):
            return [start, start + slant, end]
        if self._branches(other, one) and self._level(one, other):
            return [start, end - slant, end]
        return [start, end]

    def _beyond(self, name: str, behind: str) -> list[str]:
        return [way.ends[way.ends[0] == behind] for way in self._nodes[name].ways if behind in way.ends]

    def _way_out(self, name: str, toward: str) -> int:
        """1 if level track from the left leads on into this rail, -1 if from the right, or else 0."""
        runs = (self._at[name] - self._at[other] for other in self._beyond(name, toward))
        return next((1 if run.real > 0 else -1 for run in runs if run.real and not run.imag), 0)

    def _turning(self, name: str, other: str) -> int:
        """The `_way_out` at this end of the rail, if the track comes back from that side at the other."""
        way, run = self._way_out(name, other), self._at[other] - self._at[name]
        if way == self._way_out(other, name):
            return way
        onward = [self._at[far] - self._at[other] for far in self._beyond(other, name)]
        goes_back = all(step.real * way <= 0 and step.imag * run.imag < 0 for step in onward)
        return way if onward and goes_back and run.real * way <= 0 else 0

    def _branches(self, name: str, toward: str) -> bool:
        node = self._nodes[name]
        return node.kind == "turnout" and node.ways[0].ends[0] != toward

    def _level(self, name: str, behind: str) -> bool:
        """Whether the track that comes from `behind` goes on level, or ends."""
        if self._branches(name, behind):
            rival = next(way.ends[1] for way in self._nodes[name].ways if behind not in way.ends)
            return self._at[rival].imag != self._at[name].imag
        ahead = self._beyond(name, behind)
        return not ahead or any(self._at[other].imag == self._at[name].imag for other in ahead)


def _turning_back(start: complex, end: complex, way: int) -> list[complex]:
    """Out to the right or the left, round half a circle, and back."""
    radius = (end.imag - start.imag) / 2
    center = complex(way * (max(way * start.real, way * end.real) + 24), start.imag + radius)
    turns = (cmath.exp(1j * math.pi * piece / _ARC) for piece in range(_ARC + 1))
    arc = (center + complex(way * abs(radius) * turn.imag, -radius * turn.real) for turn in turns)
    return [start, *(complex(round(point.real, 6), round(point.imag, 6)) for point in arc), end]
