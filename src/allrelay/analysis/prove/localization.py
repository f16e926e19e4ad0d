"""Guesses why some states are never reached.

Any part of a cube that holds no sample would do, but most such parts are chance: two rare things
that happened never to meet. A good guess is short, keeps close to the goal, and would have had many
samples if its literals had nothing to do with each other.
"""

from collections.abc import Callable
from math import log

from allrelay.analysis.prove.relays import Cube
from allrelay.analysis.prove.samples import Samples

_LENGTH = 1
_DISTANCE = 0.5


class Guesser:
    def __init__(self, samples: Samples) -> None:
        self.samples, self._system = samples, samples.system
        self._shares: dict[int, float] = {}

    def _share(self, literal: int) -> float:
        if literal not in self._shares:
            self._shares[literal] = (self.samples.count([literal]) + 1) / self.samples.size
        return self._shares[literal]

    def _surprise(self, cube: Cube) -> float:
        """The logarithm of how many samples chance alone would put in the cube."""
        if len(cube) == 1:
            return 0
        rests = (self.samples.count(cube[:n] + cube[n + 1 :]) for n in range(len(cube)))
        return log(min(rest * self._share(literal) for rest, literal in zip(rests, cube, strict=True)) + 1e-9)

    def culprits(
        self, hidden: list[int], cube: Cube, distance: Callable[[int], int]
    ) -> list[tuple[float, list[int]]]:
        """Of a cube with no sample: sets of the `hidden` literals that may be why, each with a rating."""
        rest = sorted((literal for literal in cube if literal not in hidden), key=distance)
        near = sorted(hidden, key=distance)
        orders = [[*near, *rest], [*rest, *near], [*rest, *sorted(hidden, key=self._share)]]
        found = []
        for part in set(map(self.samples.pared, orders)):
            if own := [literal for literal in part if literal in hidden]:
                rating = self._surprise(part) - _LENGTH * len(own) - _DISTANCE * max(map(distance, own))
                found.append((rating, own))
        return found
