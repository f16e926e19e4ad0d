"""Moves a few trains at random, for one copy of the random walks. Each keeps one length, as real ones do."""

from collections import Counter
from collections.abc import Callable, Iterable
from copy import copy
from random import Random

from allrelay.analysis.prove.trains.fleet import Fleet, HeadPasses, TailPasses
from allrelay.analysis.prove.trains.moves import TrainMoves
from allrelay.analysis.prove.trains.tokens import Authority, Rail, Tokens, onto, opposite
from allrelay.plant.track import OUTSIDE
from allrelay.plant.trains import Train

Holds = Callable[[int], bool]
"""Of a literal, in the copy's present state."""

Proposal = tuple[int, ...]
"""Requests to make together. It is empty if there is nothing to do."""

_MOST_TRAINS = 8
_ENTERS = 0.15  # the chance that a move brings in a train
_REVERSES = 0.5  # the chance that one does, the first time; it falls as more have done so from that rail
_DAWDLES = 0.05  # the chance that one which could run on is left standing for a while


def _approaches(tokens: Tokens) -> tuple[dict[Rail, str], dict[str, str]]:
    """The end from which a train comes onto a rail, and onto a track, with only plain track between."""
    rails, track = {}, tokens.track
    for end in tokens.entries.ends:
        (turn,) = tokens.turns_off[OUTSIDE, end]
        while onto(turn) in track.sections:
            rails[onto(turn)] = end
            turn, *others = tokens.turns_off[onto(turn)]
            if others or tokens.mast(turn):
                break
    return rails, {track.sections[rail].name: end for rail, end in rails.items()}


class RandomTrains:
    def __init__(self, moves: TrainMoves, random: Random) -> None:
        self._moves, self._tokens, self._random = moves, moves.tokens, random
        self._ends, self._approaches = _approaches(moves.tokens)
        self._reversals = Counter[Rail]()
        """By the rail of the tail. Twins share it."""
        self._dawdler: tuple[Rail, int] | None = None
        """The rail of its head, and for how many more moves."""
        self.fleet = Fleet(moves.tokens.track)

    def twin(self) -> "RandomTrains":
        twin = copy(self)
        twin.fleet = self.fleet.twin()
        return twin

    def tracks_under(self, train: Train) -> set[str]:
        sections = self._tokens.track.sections
        return {sections[span.rail].name for span in train.spans if span.rail in sections}

    def made(self, requests: Iterable[int]) -> None:
        moves = self._moves
        for train, move in self.fleet.apply(moves.meanings[one] for one in requests if one in moves.meanings):
            if not train.length:
                usual = int(
                    moves.shortest * (moves.longest / moves.shortest) ** (0.7 * self._random.random())
                )
                train.length = self._random.choice([moves.shortest, usual, usual, usual, moves.longest])
            if isinstance(move, HeadPasses):
                train.head = train.spans[-1].start
            elif isinstance(move, TailPasses):
                train.head = train.spans[0].start + train.length

    def too_soon(self, proposal: Proposal, holds: Holds) -> bool:
        return any(holds(self._moves.delays[request]) for request in proposal)

    def _allowed(self, requests: Iterable[int], holds: Holds) -> Proposal:
        """The first of them that the state allows."""
        return next(((request,) for request in requests if holds(self._moves.guards[request])), ())

    def _with_count(self, proposal: Proposal, rail: Rail, authority: Authority, holds: Holds) -> Proposal:
        """Where three heads of one authority share a rail, two are left."""
        sharing = sum(train.spans[-1].rail == rail for train in self.fleet.trains)
        if (
            proposal
            and sharing > 2
            and sum(holds(heads.one) for heads in self._tokens.heads[rail].values()) == 1
        ):
            return (*proposal, self._moves.leaves_more[rail, authority])
        return proposal

    def enter(self, end: str, holds: Holds) -> Proposal:
        if len(self.fleet.trains) >= _MOST_TRAINS:
            return ()
        moves, (turn,) = self._moves, self._tokens.turns_off[OUTSIDE, end]
        return self._allowed([moves.arrivals.get(end) or moves.head_passes[turn][Authority.NONE]], holds)

    def run_on(self, train: Train, holds: Holds) -> Proposal:
        """To the next node that its head or its tail meets."""
        moves, first, last = self._moves, train.spans[0], train.spans[-1]
        if len(train.spans) > 1 and (last.ahead == OUTSIDE or first.end + train.length <= last.end):
            return self._allowed([moves.tail_passes[next(train.turns())]], holds)
        if self.fleet.foremost(last.rail) is train:
            for turn in self._tokens.turns_off[last.rail]:
                for authority, request in moves.head_passes[turn].items():
                    if holds(moves.guards[request]):
                        return self._with_count((request,), last.rail, authority, holds)
        return ()

    def reverse(self, train: Train, holds: Holds) -> Proposal:
        moves, turns, rail = self._moves, list(train.turns()), train.spans[-1].rail
        tail = moves.tail_reverses[train.spans[0].rail].get(turns[0] if turns else None)
        shares = (other for other in self.fleet.trains if other is not train)
        if tail is None or not holds(moves.guards[tail]):
            return ()
        if any(other.spans[-1].rail in (rail, opposite(train.spans[0].rail)) for other in shares):
            return ()
        return (
            tail,
            *(moves.flips[turn] for turn in turns),
            *self._allowed(moves.head_reverses[rail].values(), holds),
        )

    def toward(self, track: str, clear: bool, holds: Holds) -> Proposal:
        """A move that helps to occupy a track or to clear it. There is none once that is so."""
        trains = self.fleet.trains
        on_it = [train for train in trains if track in self.tracks_under(train)]
        if clear or on_it:
            return self.run_on(on_it[0], holds) if clear and on_it else ()
        waiting = (train for train in trains if train.spans[-1].behind == OUTSIDE)
        if (end := self._approaches.get(track)) and not any(
            train.spans[-1].ahead == end for train in waiting
        ):
            coming = [t for t in trains if self._ends.get(t.spans[-1].rail) == end]
            if not coming:
                return self.enter(end, holds)
            return self.run_on(coming[0], holds)
        moves = (self.run_on(train, holds) for train in reversed(trains))
        return next(filter(None, moves), ()) or (self._turn_back(trains[-1], holds) if trains else ())

    def _turn_back(self, train: Train, holds: Holds) -> Proposal:
        """One that no signal faces is at a bumper, or against points."""
        held = self._tokens.track.homes_at(*train.spans[-1].rail)
        return () if held and self._random.random() < 0.8 else self.reverse(train, holds)

    def whim(self, holds: Holds) -> Proposal:
        random, trains = self._random, self.fleet.trains
        if not trains or random.random() < _ENTERS:
            end = random.choice(self._tokens.entries.ends)
            if (
                not trains
                or all(end not in train.spans[-1].rail for train in trains)
                or random.random() < 0.2
            ):
                return self.enter(end, holds)
        train = random.choice(trains)
        tail, onward = train.spans[0].rail, self.run_on(train, holds)
        chance = _REVERSES / (1 + self._reversals[tail]) ** 0.5 + 0.1 * (not onward)
        if random.random() < chance and (back := self.reverse(train, holds)):
            self._reversals[tail] += 1
            return back
        if onward and not self._dawdler and random.random() < _DAWDLES:
            self._dawdler = train.spans[-1].rail, random.choice([5, 20, 60])
        rail, moves_left = self._dawdler or (None, 0)
        self._dawdler = (rail, moves_left - 1) if rail and moves_left else None
        able = list(filter(None, (self.run_on(one, holds) for one in trains if one.spans[-1].rail != rail)))
        return random.choice([move for move in able if not self.too_soon(move, holds)] or able or [()])
