"""The inputs of the transition system. Each is a request that a step may make, if its conditions hold."""

from collections import defaultdict
from typing import NamedTuple

from allrelay.compiler.aig import Aig

OPERATOR = -1  # the turn of the controls, which is no delay's


class Move(NamedTuple):
    control: str
    position: int


class Driven(NamedTuple):
    """An armature that requests move: it picks in a step with `pick`, and else drops with `drop`."""

    armature: int
    pick: int
    drop: int


class Requests:
    def __init__(self, aig: Aig) -> None:
        self._aig = aig
        self.needs: dict[int, list[int]] = {}
        """By request: its own few conditions, which may speak of other requests. Every request is a key."""
        self.demands: dict[int, dict[int, int | None]] = defaultdict(dict)
        """By request: its many conditions on the state, each with the armature that it concerns, if any."""
        self.turns: dict[int, int] = {}
        """By request. Two whose turns differ are never made together."""
        self.from_outside: set[int] = set()
        """Those that make up an event from outside: the moves of controls, and of trains."""
        self.moves: dict[int, Move] = {}
        """By request, for those that move controls."""
        self.going = self.new()
        """Every step makes it. It demands that the run has not ended in a short or a broken assumption."""
        self.event = self.new()
        """It ends a settled state: controls move, or the delays of one turn run out."""
        self.serial = self.new()
        """From now until the next event relays move one at a time, as they do after a dead heat."""
        self.move = self.new(self.event)
        """The event comes from outside."""
        self.operate = self.new(self.move, turn=OPERATOR)

    def new(self, *needs: int, turn: int | None = None) -> int:
        request = self._aig.leaf()
        self.needs[request] = list(needs)
        if turn is not None:
            self.turns[request] = turn
        return request

    def new_move(self, move: Move, *needs: int) -> int:
        request = self.new(self.operate, *needs)
        self.moves[request] = move
        self.from_outside.add(request)
        return request

    def implied(self, requests: list[int]) -> list[int]:
        """These, and those that they need outright."""
        found = list(requests)
        for request in found:
            found += (need for need in self.needs[request] if need in self.needs and need not in found)
        return found
