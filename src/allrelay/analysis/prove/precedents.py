"""What has kept one route's mark from meeting a literal will mostly do for another's."""

from collections import defaultdict
from collections.abc import Iterable, Iterator

from allrelay.analysis.prove.guessing import Guess, Guesser
from allrelay.analysis.prove.relays import Cube, Relays
from allrelay.analysis.prove.windows import Cubes


class Precedents:
    def __init__(self, relays: Relays, guesser: Guesser, cubes: Cubes) -> None:
        self._marks, self._guesser, self._cubes = relays.route_marks, guesser, cubes
        self._leans: dict[int, dict[int, None]] = defaultdict(dict)
        """By the literal of a conjecture that has been shown: those that its leans paired with its mark."""

    def split(self, cube: Cube) -> tuple[int, int] | None:
        """A route mark and another literal, if that is what the cube is."""
        marks = [literal for literal in cube if literal in self._marks]
        others = [literal for literal in cube if literal not in self._marks]
        return (marks[0], others[0]) if len(marks) == len(others) == 1 else None

    def note(self, cube: Cube, leans: Iterable[int]) -> None:
        """It has been shown, by the conjectures with those numbers."""
        if pair := self.split(cube):
            for mark, literal in filter(None, (self.split(self._cubes.listed[one]) for one in leans)):
                if self._guesser.are_akin(pair[0], mark):
                    self._leans[pair[1]][literal] = None

    def guesses(self, cube: Cube) -> Iterator[Guess]:
        """On which it is likely to lean, and which no conjecture implies yet."""
        if pair := self.split(cube):
            for literal in self._leans[pair[1]]:
                weaker = (tuple(sorted((mark, literal))) for mark in self._guesser.implies(pair[0]))
                is_new = all(self._cubes.standing(one) is None for one in weaker)
                if is_new and (guess := self._guesser.paired(pair[0], literal)).is_likely:
                    yield guess
