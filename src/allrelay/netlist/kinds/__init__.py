"""One description for each kind of device. Every tool works from these."""

from allrelay.netlist.kinds import controls, fuses, lamps, machines, motors, relays, timers
from allrelay.netlist.kinds.description import Kind

KINDS: dict[str, Kind] = {}

LOADS: set[str] = set()
"""Kinds that current works."""

LEVERS: set[str] = set()
"""Kinds that are set from outside to a position."""

INPUTS: set[str] = set()
"""Kinds that are set from outside, up or down."""


def register(*kinds: Kind) -> None:
    for kind in kinds:
        KINDS[kind.name] = kind
        (LOADS if kind.is_load else LEVERS if kind.takes("positions") else INPUTS).add(kind.name)


register(relays.RELAY, timers.TIMER, lamps.LAMP, *machines.KINDS, *controls.KINDS, fuses.FUSE, motors.MOTOR)
