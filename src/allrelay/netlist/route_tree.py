"""Conditions over all the routes of one mast, with the switches that neighbors share stated once.

Listed route by route for each switch, those of a yard ladder would grow as the cube of its length.
"""

from itertools import takewhile

from allrelay.netlist.conditions import And, Condition, Or
from allrelay.netlist.routes import Sides
from allrelay.netlist.wiring import Contact

FEW = 16  # routes, which are listed one by one


class RouteTree:
    """A balanced tree over what some routes need, in the order of the control table."""

    def __init__(self, needs: list[Sides]) -> None:
        self._shared: Sides = tuple(sides[0] for sides in takewhile(_are_alike, zip(*needs, strict=False)))
        rests = [each[len(self._shared) :] for each in needs]
        halves = (rests[: len(rests) // 2], rests[len(rests) // 2 :]) if len(rests) > 1 else ()
        self._halves = [RouteTree(half) for half in halves]
        self._places = {side: at for at, side in enumerate(self._shared)}
        self.sides: set[Contact] = set(self._shared).union(*(half.sides for half in self._halves))
        self._rest: tuple[Condition, ...] = (Or(tuple(one.lined for one in self._halves)),) if halves else ()
        self.lined: Condition = And((*self._shared, *self._rest))
        """Any of the routes is lined."""

    def lined_but_for(self, side: Contact) -> Condition:
        """Any that needs this side has all its other switches right."""
        if (at := self._places.get(side)) is not None:
            return And((*self._shared[:at], *self._shared[at + 1 :], *self._rest))
        ways = (half.lined_but_for(side) for half in self._halves if side in half.sides)
        return And((*self._shared, Or(tuple(ways))))


def _are_alike(sides: Sides) -> bool:
    return sides.count(sides[0]) == len(sides)
