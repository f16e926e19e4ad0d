"""Chooses the hidden armatures that IC3 is to take in, from a way to its goal that no sample follows."""

from collections.abc import Callable

from allrelay.analysis.prove.guessing import Guesser
from allrelay.analysis.prove.relays import Cube
from allrelay.analysis.prove.samples import Samples

_LENGTH = 1
_DISTANCE = 0.5


def culprits(
    samples: Samples, guesser: Guesser, hidden: list[int], cube: Cube, distance: Callable[[int], int]
) -> list[tuple[float, list[int]]]:
    """Of a cube with no sample: sets of the `hidden` literals that may be why, each with a rating.

    A good one is short, keeps close to the goal, and is not what chance would give.
    """
    rest = sorted((literal for literal in cube if literal not in hidden), key=distance)
    near = sorted(hidden, key=distance)
    orders = [[*near, *rest], [*rest, *near], [*rest, *sorted(hidden, key=guesser.share)]]
    found = []
    for part in set(map(samples.pared, orders)):
        if own := [literal for literal in part if literal in hidden]:
            evidence = guesser.surprise(part) if len(part) > 1 else 0
            found.append((evidence - _LENGTH * len(own) - _DISTANCE * max(map(distance, own)), own))
    return found
