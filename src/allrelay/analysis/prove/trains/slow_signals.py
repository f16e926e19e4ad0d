"""Conjectures for a signal that takes time to go to Stop behind a train.

While it still promises a clear track, the only train on its route is one that is over its own joint. That
train cannot draw its tail past before the signal's relay has dropped, so no second one gets the same promise.
"""

from collections.abc import Callable, Iterator

from allrelay.analysis.prove.deadlines import Deadlines
from allrelay.analysis.prove.relays import DROP, Cube
from allrelay.analysis.prove.trains.moves import TrainMoves
from allrelay.analysis.prove.trains.tokens import Authority, Rail, Tokens, off, onto, opposite
from allrelay.compiler.aig import FALSE, TRUE
from allrelay.graphs import reachable
from allrelay.netlist import Contact
from allrelay.plant.track import OUTSIDE, Turn


def _promise(tokens: Tokens, turn: Turn) -> int:
    return tokens.aig.all((tokens.proceeds(turn), dict(tokens.beyond(turn, Authority.NONE))[Authority.FULL]))


def dropping_in_time(moves: TrainMoves, deadlines: Deadlines) -> Iterator[Cube]:
    """A tail cannot pass a signal sooner than the relay drops which its head has released."""
    tokens, relays = moves.tokens, moves.tokens.relays
    for turn in filter(tokens.mast, tokens.over):
        promise, fresh, section = _promise(tokens, turn), moves.fresh[turn], tokens.track.sections[onto(turn)]
        if fresh == FALSE or section.dead:
            continue
        over = tokens.over_any(tokens.turns_at[turn.node])
        passing, tail = tokens.aig.all((promise, over)), deadlines.timer(relays.owner[fresh >> 1], DROP)
        yield fresh, over ^ 1
        yield passing, fresh ^ 1
        (track,) = relays.support([relays.condition(Contact(section.name))])
        for number in sorted(relays.support([promise])):
            release = deadlines.timer(number, DROP)
            if release is not None and tail is not None and track in relays.reads(number):
                yield passing, deadlines.in_order(release, tail) ^ 1


def called_on_by_a_route(moves: TrainMoves) -> Iterator[Cube]:
    """A head that is on sight where no train enters or reverses has come by a route."""
    tokens = moves.tokens
    starts = {
        *((OUTSIDE, end) for end in tokens.entries.ends),
        *filter(tokens.may_reverse_onto, tokens.track.lengths),
    }
    unrouted = starts | reachable(
        starts, lambda rail: (onto(t) for t in tokens.turns_off[rail] if not tokens.mast(t))
    )
    for rail in tokens.track.lengths:
        if rail not in unrouted and (head := tokens.head(rail, Authority.NONE)) != FALSE:
            yield head, moves.histories.came_by_a_route(rail) ^ 1


def alone_on_its_route(moves: TrainMoves) -> Iterator[Cube]:
    tokens, aig = moves.tokens, moves.tokens.aig
    masts = {onto(turn): turn for turn in tokens.over if tokens.mast(turn)}

    def facing_on(turn: Turn) -> int:
        return aig.all((tokens.over[turn], tokens.head(off(turn)) ^ 1))

    def turned_back(turn: Turn) -> int:
        return tokens.over[Turn(*reversed(turn))]

    def from_masts(at_mast: Callable[[Turn], int], onward: Callable[[Turn], int]) -> dict[Rail, int]:
        sources = {rail: aig.all((_promise(tokens, turn), at_mast(turn))) for rail, turn in masts.items()}
        return tokens.spread(sources, lambda turn: aig.all((tokens.in_route(turn), onward(turn))))

    def alone(rail: Rail, promised: int, forward: int, backward: int) -> Iterator[Cube]:
        """`forward` and `backward` say that cars reach from the mast to the rail, in that direction."""
        yield promised, aig.all((tokens.carries(rail), forward ^ 1))
        yield promised, aig.all((tokens.carries(opposite(rail)), backward ^ 1))
        yield promised, tokens.head(opposite(rail))
        yield promised, tokens.several_heads(rail)
        yield promised, aig.all((tokens.head(rail), tokens.over_any(tokens.turns_off[rail])))

    promised = from_masts(lambda _: TRUE, lambda _: TRUE)
    forward, backward = from_masts(tokens.over.__getitem__, facing_on), from_masts(turned_back, turned_back)
    for rail in [one for one in promised if one in tokens.track.lengths]:
        yield from alone(rail, promised[rail], forward[rail], backward[rail])
        # Cars that have reversed over a crossing are on no route.
        for turn in filter(moves.histories.coming.by_turn.__contains__, tokens.turns_off[rail]):
            others = (one for one in tokens.turns_at[turn.node] if {*one} & {*turn} == {turn.node})
            if (across := tokens.over_any(list(others))) != FALSE:
                yield aig.all((promised[rail], tokens.lined(turn))), across
                yield moves.histories.coming.by_turn[turn], across
        cars = forward[rail], backward[rail]
        zone = list(_reversing_zone(tokens, rail))
        for turn in zone:
            cars = aig.all((cars[0], facing_on(turn))), aig.all((cars[1], turned_back(turn)))
            yield from alone(onto(turn), promised[rail], *cars)
            # The signal may tell by the points that a train on their track is not in the zone.
            if tokens.track.sections[onto(turn)] is tokens.track.sections[onto(zone[-1])]:
                for side in tokens.track.trailing(onto(zone[-1])):
                    yield tokens.occupied(onto(turn)), tokens.relays.condition(side) ^ 1


def _reversing_zone(tokens: Tokens, last: Rail) -> Iterator[Turn]:
    """If a route ends with this rail: the turns onto those from which a train may reverse into it."""
    if tokens.track.homes_at(*last):
        behind = last
        for rail in tokens.track.reversing_zone(onto(tokens.turns_off[last][0])):
            yield Turn(*behind, rail[1])
            behind = rail
