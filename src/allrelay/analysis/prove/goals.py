"""What the stages of the prover are asked, what they answer, and the lemmas that they share."""

from collections import defaultdict
from dataclasses import dataclass, field
from typing import NamedTuple, Protocol

from allrelay.analysis.prove.relays import Cube, Relays


@dataclass(frozen=True)
class Goal:
    """The states in which a literal holds, and some requests could be made. Can one be reached?"""

    literal: int
    requests: frozenset[int]
    hints: tuple[Cube, ...] = field(default=(), compare=False)
    """States that are likely to be out of reach, for the same reason."""


class Answer(NamedTuple):
    sample: int | None
    """One that meets the goal, or None if no state does."""


UNREACHABLE = Answer(None)


class Stage(Protocol):
    name: str

    def decide(self, goal: Goal) -> Answer | None:
        """None if it cannot tell. It may go deeper when it is asked again.

        It may raise `OutOfEffort`, and then goes on from there when it is asked again.
        """


class Lemmas:
    """Cubes that are proved unreachable."""

    def __init__(self, relays: Relays) -> None:
        self._relays = relays
        self.cubes: dict[Cube, int] = {}
        """Each with how many subjects it has."""
        self.about: dict[int, list[Cube]] = defaultdict(list)
        """By subject: an armature's `side`, or any other node."""
        for cube in relays.impossible:
            self.add(cube)

    def __contains__(self, cube: Cube) -> bool:
        return tuple(sorted(cube)) in self.cubes

    def add(self, cube: Cube) -> Cube:
        """Gives it as it is kept."""
        relays, cube = self._relays, tuple(sorted(cube))
        if cube not in self.cubes:
            nodes = (literal >> 1 for literal in cube)
            subjects = {relays.phases[relays.owner[n]].side >> 1 if n in relays.owner else n for n in nodes}
            self.cubes[cube] = len(subjects)
            for subject in subjects:
                self.about[subject].append(cube)
        return cube

    def borrow(self, other: "Lemmas") -> None:
        """Those about devices alone, from a model of the same circuit that can do all that this one can."""
        own, theirs, made = self._relays, other._relays, dict[int, int]()
        for cube in other.cubes:
            if theirs.are_of_devices(
                2 * node for node in theirs.aig.cone(cube) if not theirs.aig.operands[node]
            ):
                self.add(tuple(own.aig.copy(theirs.aig, one, made, lambda node: 2 * node) for one in cube))
