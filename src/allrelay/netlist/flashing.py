"""How a driver reads a lamp that may flash, in terms that remember.

The lamp *shines* from when it lights until it has been dark for longer than a beat. It *flashes* once it has
lit again after a dark beat, until it stays lit or stays dark for longer than a beat.
"""

from fractions import Fraction
from typing import NamedTuple

from allrelay.netlist.conditions import And, Condition, Not, Or, Past
from allrelay.netlist.wiring import Contact

LONGEST_BEAT = Fraction(2)
"""Seconds. Flashers make at least 30 flashes a minute, so this is a whole cycle of the slowest."""

_SHORTEST_BEAT = Fraction(9, 100)  # a lamp that only blinks while a relay changes over does not flash


class Sight(NamedTuple):
    shines: Condition
    flashes: Condition
    dark_beat: Condition
    """It shines, but is not lit just now."""


def sight(lamp: Contact, strangers: tuple[Condition, ...], also_steady: bool) -> Sight:
    """`strangers` are never on while it flashes, so any of them tells at once that it has stopped.

    Unless some aspect has it `also_steady`, there is nothing to mistake it for, and its first flash counts.
    """
    dark, stays_lit = Not(lamp), Past("held", lamp, LONGEST_BEAT)
    seen = Past("since", lamp, during=Not(Or((Past("held", dark, LONGEST_BEAT), *strangers))))
    beating: Condition = And((seen, Not(stays_lit)))
    if also_steady:
        beating = Past("since", Past("held", dark, _SHORTEST_BEAT), during=beating)
    return Sight(Or((lamp, seen)), Past("since", lamp, during=beating), And((seen, dark)))
