"""The single trains behind the tokens: which one makes each move, and where it then lies."""

from collections.abc import Iterable
from copy import copy
from dataclasses import replace
from fractions import Fraction
from itertools import count
from typing import NamedTuple

from allrelay.analysis.prove.trains.tokens import Rail, off, onto
from allrelay.plant.track import OUTSIDE, Track, Turn
from allrelay.plant.trains import ANONYMOUS, Span, Train


class Arrives(NamedTuple):
    """A train comes to wait outside an end."""

    end: str


class HeadPasses(NamedTuple):
    turn: Turn


class TailPasses(NamedTuple):
    turn: Turn


class Reverses(NamedTuple):
    """A train whose tail is on the rail. `turn` is the first that it is over, if any."""

    rail: Rail
    turn: Turn | None


TrainMove = Arrives | HeadPasses | TailPasses | Reverses


class Fleet:
    """Its trains have their spans, as in the plant model. The owner keeps their lengths and heads."""

    def __init__(self, track: Track) -> None:
        self._track, self._numbers = track, count(1)
        self.trains: list[Train] = []
        """Of those whose heads are on one rail, the foremost comes first."""

    def twin(self) -> "Fleet":
        twin = copy(self)
        twin.trains = [replace(train, spans=list(train.spans)) for train in self.trains]
        return twin

    def foremost(self, rail: Rail) -> Train | None:
        return next((train for train in self.trains if train.spans[-1].rail == rail), None)

    def mover(self, move: TrainMove) -> Train:
        """It is a new one if it comes from outside. Raises `LookupError` if there is none.

        That can be, since "more than one head" may stand for any number.
        """
        match move:
            case Arrives(end) | HeadPasses(Turn("", end, _)):
                name, spans = f"{ANONYMOUS}{next(self._numbers)}", [Span(OUTSIDE, end, 0, 0)]
                return self.foremost((OUTSIDE, end)) or Train(name, 0, Fraction(0), spans)
            case HeadPasses(turn):
                found = [train for train in self.trains if train.spans[-1].rail == off(turn)]
            case TailPasses(turn) | Reverses(_, Turn() as turn):
                found = [train for train in self.trains if next(train.turns(), None) == turn]
            case _:
                found = [t for t in reversed(self.trains) if [span.rail for span in t.spans] == [move.rail]]
        return found[0]

    def apply(self, moves: Iterable[TrainMove]) -> list[tuple[Train, TrainMove]]:
        """Those of one event."""
        made = [(self.mover(move), move) for move in moves]
        for train, move in made:
            if isinstance(move, TailPasses):
                del train.spans[0]
            elif isinstance(move, Reverses):
                train.reverse()
            elif isinstance(move, HeadPasses):
                rail, start = onto(move.turn), train.spans[-1].end
                train.spans.append(Span(*rail, start, start + self._track.lengths.get(rail, 0)))
            if not isinstance(move, TailPasses):
                self.trains = [*(other for other in self.trains if other is not train), train]
        self.trains = [train for train in self.trains if train.spans[0].ahead != OUTSIDE]
        return made
