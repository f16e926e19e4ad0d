"""What a motor drives: the switch machine, the sequence switch and the semaphore arm."""

from __future__ import annotations

from fractions import Fraction
from typing import TYPE_CHECKING

from allrelay.netlist.kinds.calls import (
    ALWAYS,
    AT_ONCE,
    BACKWARD,
    EITHER,
    FORWARD,
    NEVER,
    Builder,
    Call,
    Drive,
    ratings,
)
from allrelay.netlist.kinds.description import Kind, Symbols
from allrelay.netlist.kinds.options import LOAD, START, WINDINGS, Option
from allrelay.netlist.kinds.relays import SIDES
from allrelay.netlist.kinds.words import place_words

if TYPE_CHECKING:
    from allrelay.netlist.devices import Device

_STROKE = place_words("{name} leaves {part}", "{name} reaches {part}")

RATCHET = ("PULSE", "DONE")
"""A pulsed rotor's parts beside its positions: its magnet, and that this pulse has had its step."""


def _gradual_calls(switch: Device, make: Builder) -> dict[str, Call]:
    """Its shaft goes from normal to reverse. A side that is closed holds the shaft, so a crank moves both."""
    pickup, travel, indication = ratings(switch)[0], switch.value("pickup_time"), switch.release_time
    to_normal, to_reverse = make.reaches(FORWARD, pickup), make.reaches(BACKWARD, pickup)
    normal, reverse, end = make.up("N"), make.up("R"), Fraction(switch.start_position == "R")
    reached = make.shaft(Drive(to_reverse, to_normal, NEVER, normal, reverse, travel, travel, end))
    calls = {}
    for side, toward, away, there in (
        ("N", to_normal, to_reverse, reached(-1, Fraction(0))),
        ("R", to_reverse, to_normal, reached(1, Fraction(1))),
    ):
        calls[side] = Call(arrives := make.all((toward, there)), away)
        if indication is not None:
            calls[side + "I"] = Call(make.all((arrives, make.up(side) ^ 1)), ALWAYS, AT_ONCE, indication)
    return calls


def _switch_calls(switch: Device, make: Builder) -> dict[str, Call]:
    if switch.has_shaft:
        return _gradual_calls(switch, make)
    pickup, _ = ratings(switch)
    travel, indication = switch.value("pickup_time"), switch.release_time
    calls = {}
    for side, toward, away in SIDES:
        drive = make.reaches(toward, pickup)
        calls[side] = Call(drive, make.reaches(away, pickup), travel)
        if indication is not None:
            calls[side + "I"] = Call(make.all((drive, make.up(side) ^ 1)), ALWAYS, travel, indication)
    return calls


def _ratchet_calls(rotor: Device, make: Builder) -> dict[str, Call]:
    """Only the magnet takes time, so one position always opens in the very round in which the next closes."""
    pickup, (home, *others) = ratings(rotor)[0], rotor.positions
    releasing = rotor.windings == 2
    drive = make.reaches(FORWARD if releasing else EITHER, pickup)
    release = make.reaches(BACKWARD, pickup) if releasing else NEVER
    pulled = make.up("PULSE")
    steps = make.all((drive, pulled, make.up("DONE") ^ 1))
    calls = {
        position: Call(make.all((steps, make.up(before))), make.any((steps, release)))
        for before, position in zip(rotor.positions, others, strict=False)
    }
    returns = make.all((steps, make.up(others[-1]))), make.all((release, make.any(map(make.up, others))))
    return calls | {
        home: Call(make.any(returns), steps),
        "PULSE": Call(drive, drive ^ 1, rotor.value("pickup_time")),
        "DONE": Call(make.all((drive, pulled)), make.any((drive ^ 1, pulled ^ 1))),
    }


def _rotor_calls(rotor: Device, make: Builder) -> dict[str, Call]:
    if rotor.stated("pulsed"):
        return _ratchet_calls(rotor, make)
    drive, step = make.reaches(EITHER, ratings(rotor)[0]), rotor.value("pickup_time")
    return {
        position: Call(make.all((drive, make.up(rotor.positions[index - 1]))), drive, step, step)
        for index, position in enumerate(rotor.positions)
    }


def _semaphore_calls(arm: Device, make: Builder) -> dict[str, Call]:
    drive = make.reaches(EITHER, ratings(arm)[0])
    return {
        "CLEAR": Call(drive, drive ^ 1, arm.value("pickup_time")),
        "STOP": Call(drive ^ 1, drive, arm.value("release_time")),
    }


KINDS = (
    Kind(
        name="switch",
        family="machine",
        options=(
            *LOAD,
            Option("travel", "pickup_time", "time", default=Fraction(3), varied=False),
            Option("indication", "release_time", "time", retimed=False),
            Option("gradual", "gradual", "flag"),
            WINDINGS,
            START,
        ),
        parts=lambda switch: ("N", "R") if switch.release_time is None else ("N", "R", "NI", "RI"),
        calls=_switch_calls,
        has_shaft=lambda switch: bool(switch.stated("gradual")),
        start=("N",),
        sides=("N", "R"),
        opposed=True,
        pulses={"NI": "N", "RI": "R"},
        cranked=True,
        outdoors=True,
        faults=(("obstructed", "N"), ("obstructed", "R")),
        place_words=_STROKE,
        symbols=Symbols("circle", "M", "controller", polarized=True),
    ),
    Kind(
        name="rotor",
        family="machine",
        options=(
            *LOAD,
            Option("positions", "positions", "names", required="S: positions HOME A B"),
            Option("step", "pickup_time", "time", default=Fraction(1, 5), varied=False, varied_if="pulsed"),
            Option("pulsed", "pulsed", "flag"),
            WINDINGS,
            START,
        ),
        parts=lambda rotor: rotor.positions + (RATCHET if rotor.stated("pulsed") else ()),
        calls=_rotor_calls,
        circular=True,
        symbols=Symbols("circle", "SS", "drum"),
    ),
    Kind(
        name="semaphore",
        family="machine",
        options=(
            *LOAD,
            Option("travel", "pickup_time", "time", default=Fraction(4), varied=False),
            Option("fall", "release_time", "time", default=Fraction(2), varied=False),
        ),
        parts=lambda arm: ("CLEAR", "STOP"),
        calls=_semaphore_calls,
        start=("STOP",),
        sides=("CLEAR", "STOP"),
        opposed=True,
        outdoors=True,
        place_words=_STROKE,
        symbols=Symbols("circle", "G", "controller"),
    ),
)
