"""The settled states of the tokens in which trains have an accident, or need only run on to have one.

No run of the plant model ends in an accident without passing through one of them.
"""

from collections import defaultdict
from collections.abc import Iterator

from allrelay.analysis.prove.trains.moves import TrainMoves
from allrelay.analysis.prove.trains.tokens import Authority, Rail, Tokens, off, onto
from allrelay.compiler.aig import FALSE
from allrelay.graphs import within
from allrelay.netlist import Contact
from allrelay.plant.track import OUTSIDE, Turn


def accidents(moves: TrainMoves, ends_at_wreck: bool) -> dict[str, list[int]]:
    """By the `kind` of `Accident`: literals, one for each place.

    With `ends_at_wreck`, no train or control moves any more once a switch has moved under a train.
    """
    tokens, aig = moves.tokens, moves.tokens.aig
    under = [aig.all((over, tokens.lined(turn) ^ 1)) for turn, over in tokens.over.items()]
    ahead = list(_switch_moves_ahead(moves))
    derailments = list(_runs_onto_open_points(moves))
    strikes = [*_strikes_at_a_node(moves), *_meets_own_cars(moves)]
    if ends_at_wreck:
        sound = aig.any(under) ^ 1
        moves.requests.demands[moves.requests.move][sound] = None
        derailments, strikes = ([aig.all((one, sound)) for one in own] for own in (derailments, strikes))
    found = {
        "moves-under": under,
        "moves-ahead": ahead,
        "derailment": derailments,
        "collision": [*moves.let_in.values(), *strikes],
    }
    return {kind: [one for one in dict.fromkeys(own) if one != FALSE] for kind, own in found.items()}


def _switch_moves_ahead(moves: TrainMoves) -> Iterator[int]:
    """A head keeps its route though it halts, since it could have crawled instead."""
    tokens, head = moves.tokens, moves.histories.head
    aig, relays = tokens.aig, tokens.relays
    routed = {rail: head(rail, Authority.FULL, Authority.CALL_ON) for rail in tokens.track.lengths}
    coming = tokens.spread(routed, tokens.in_route)
    ways: dict[Contact, list[int]] = defaultdict(list)
    for turn in tokens.over:
        for side in tokens.track.needs(turn):
            ways[side].append(aig.all((coming[off(turn)], tokens.in_route(turn))))
    for side, own in ways.items():
        if (needed := aig.any(own)) != FALSE:
            was_needed = relays.add_armature(f"needed {side}", (needed, needed ^ 1))
            moved = aig.all((was_needed, relays.condition(side) ^ 1))
            yield (has_moved := relays.add_armature(f"moved {side}", (moved, FALSE)))
            unheld = moves.histories.holding.get(side, FALSE) ^ 1
            moves.histories.held += (has_moved,), (was_needed, relays.condition(side) ^ 1, unheld)


def _runs_onto_open_points(moves: TrainMoves) -> Iterator[int]:
    tokens, aig = moves.tokens, moves.tokens.aig
    for rail, turns in list(tokens.turns_off.items()):
        if turns and (passes := list(moves.head_passes[turns[0]].values())):
            unlined = aig.any(map(tokens.lined, turns)) ^ 1
            free = tokens.lets_pass(turns[0]), tokens.over_any(tokens.turns_at[rail[1]]) ^ 1
            yield aig.all((moves.histories.head(rail), unlined, *free, moves.delays[passes[0]] ^ 1))


def _strikes_at_a_node(moves: TrainMoves) -> Iterator[int]:
    """The other train lies across. One that lies on the same rail was let in there, or the head was."""
    tokens, aig = moves.tokens, moves.tokens.aig
    for rail in list(tokens.heads):
        turns = tokens.turns_at[rail[1]]
        if rail[0] != OUTSIDE:
            across = [turn for turn in turns if rail[0] not in (turn.behind, turn.ahead)]
            yield aig.all((moves.histories.head(rail, Authority.FULL), tokens.over_any(across)))
        elif tokens.heads[rail]:
            (turn,) = tokens.turns_off[rail]
            full = dict(tokens.beyond(turn, Authority.NONE))[Authority.FULL]
            yield aig.all((tokens.head(rail), tokens.proceeds(turn), full, tokens.over_any(turns)))


def _meets_own_cars(moves: TrainMoves) -> Iterator[int]:
    """On a loop that is shorter than the longest train."""
    tokens, aig = moves.tokens, moves.tokens.aig
    for node, turns in list(tokens.turns_at.items()):
        near = _within(tokens, [onto(turn) for turn in turns], moves.longest)
        if not (closing := [rail for rail in near if rail[1] == node]):
            continue

        def spans(turn: Turn, node: str = node, near: dict[Rail, int] = near) -> int:
            if turn.node == node or onto(turn) not in near:
                return FALSE
            return aig.all((tokens.over[turn], tokens.head(off(turn)) ^ 1))

        starts = {onto(turn): tokens.over_any(tokens.turns_onto[onto(turn)]) for turn in turns}
        cars = tokens.spread(starts, spans)
        for rail in closing:
            yield aig.all((cars[rail], tokens.head(rail), tokens.lets_pass(tokens.turns_off[rail][0])))


def _within(tokens: Tokens, starts: list[Rail], distance: int) -> dict[Rail, int]:
    """The rails whose ends are less than so far from the start of one of these."""
    lengths = tokens.track.lengths

    def onward(rail: Rail) -> Iterator[Rail]:
        return (onto(turn) for turn in tokens.turns_off[rail] if turn.ahead != OUTSIDE)

    return within((rail for rail in starts if rail in lengths), onward, lengths.__getitem__, distance)
