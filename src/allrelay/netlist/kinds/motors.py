"""The motor: a shaft that keeps its place, with cams that close contacts along its stroke."""

from __future__ import annotations

from fractions import Fraction
from typing import TYPE_CHECKING

from allrelay.netlist.kinds.calls import BACKWARD, FORWARD, NEVER, Builder, Call, Drive, ratings
from allrelay.netlist.kinds.description import Kind, Symbols
from allrelay.netlist.kinds.options import LOAD, START, WINDINGS, Option
from allrelay.netlist.kinds.words import place_words

if TYPE_CHECKING:
    from allrelay.netlist.devices import Device


def cams(motor: Device) -> dict[str, tuple[Fraction, Fraction]]:
    """From where to where each is closed, as parts of the stroke."""
    (stroke,) = motor.value("stroke")
    return {name: (first / stroke, last / stroke) for name, first, last in motor.stated("cams") or ()}


def _place_at_start(motor: Device) -> Fraction:
    """The far end, if its `start` cam is closed there, or else where that cam begins."""
    if not motor.start_position:
        return Fraction(0)
    first, last = cams(motor)[motor.start_position]
    return last if last == 1 else first


def cams_at_start(motor: Device) -> set[str]:
    place = _place_at_start(motor)
    return {name for name, (first, last) in cams(motor).items() if first <= place <= last}


def _calls(motor: Device, make: Builder) -> dict[str, Call]:
    pickup, travel, fall = ratings(motor)[0], motor.value("pickup_time"), motor.release_time
    forward, backward = make.reaches(FORWARD, pickup), make.reaches(BACKWARD, pickup)
    held = make.any((forward, backward, *map(make.other_up, motor.stated("brake") or ())))
    falling = NEVER if fall is None else held ^ 1
    drive = Drive(forward, backward, falling, NEVER, NEVER, travel, fall or travel, _place_at_start(motor))
    reached, calls = make.shaft(drive), {}
    for name, (first, last) in cams(motor).items():
        closed = make.all((reached(1, first), reached(-1, last)))
        calls[name] = Call(closed, closed ^ 1)
    return calls


MOTOR = Kind(
    name="motor",
    family="machine",
    options=(
        *LOAD,
        Option("travel", "pickup_time", "time", default=Fraction(3), varied=False),
        Option("fall", "release_time", "time", varied=False),
        Option("stroke", "stroke", "numbers", default=(Fraction(100),), most=1),
        Option("cam", "cams", "cams", required="GATE: cam DOWN 0 5, cam UP 95 100"),
        Option("brake", "brake", "names"),
        WINDINGS,
        START,
    ),
    parts=lambda motor: tuple(name for name, _, _ in motor.stated("cams") or ()),
    calls=_calls,
    has_shaft=lambda motor: True,
    outdoors=True,
    place_words=place_words("{name} leaves {part}", "{name} reaches {part}"),
    symbols=Symbols("circle", "M", "controller", polarized=True, times=("", "FALL ")),
)
