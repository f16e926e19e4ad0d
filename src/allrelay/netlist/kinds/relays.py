"""The relay: neutral, biased, polar, centered or latching."""

from __future__ import annotations

from fractions import Fraction
from typing import TYPE_CHECKING

from allrelay.netlist.kinds.calls import BACKWARD, EITHER, FORWARD, Builder, Call, ratings, thresholds
from allrelay.netlist.kinds.description import Kind, Symbols
from allrelay.netlist.kinds.options import LOAD, RELEASE_CURRENT, START, WINDINGS, Option
from allrelay.netlist.kinds.words import place_words

if TYPE_CHECKING:
    from allrelay.netlist.devices import Device

SIDES = (("N", FORWARD, BACKWARD), ("R", BACKWARD, FORWARD))
"""Each with the current that drives toward it, and away."""


def _parts(relay: Device) -> tuple[str, ...]:
    parts = ("", "N", "R") if relay.sense in ("polar", "centered") else ("",)
    return (*parts, "P") if relay.preliminary_amps else parts


def _calls(relay: Device, make: Builder) -> dict[str, Call]:
    sided = relay.sense in ("polar", "centered")

    def pulls(least: Fraction) -> int:
        if sided:
            return make.any([make.all((make.up(side), make.reaches(way, least))) for side, way, _ in SIDES])
        return make.reaches(EITHER if relay.sense == "neutral" else FORWARD, least)

    def neutral(pickup: Fraction, release: Fraction) -> Call:
        pick = pulls(pickup)
        if relay.sense == "latch":
            drop = make.reaches(BACKWARD, pickup)
        else:
            drop = (pick if release is pickup else pulls(release)) ^ 1
        return Call(pick, drop, relay.pickup_time, relay.release_time)

    pickup, release = ratings(relay)
    calls = {"": neutral(pickup, release)}
    if relay.preliminary_amps:
        calls["P"] = neutral(*thresholds(relay.preliminary_amps))
    if sided:
        for side, toward, away in SIDES:
            drop = make.reaches(away, pickup) if relay.sense == "polar" else make.reaches(toward, release) ^ 1
            calls[side] = Call(make.reaches(toward, pickup), drop)
    return calls


RELAY = Kind(
    name="relay",
    family="relay",
    options=(
        Option("pickup", "pickup_time", "time"),
        Option("release", "release_time", "time"),
        *LOAD,
        RELEASE_CURRENT,
        Option("preliminary", "preliminary_amps", "current"),
        WINDINGS,
        Option("continuity", "continuity", "flag"),
        START,
        *(Option(sense, sense, "flag") for sense in ("biased", "polar", "centered", "latch")),
    ),
    parts=_parts,
    calls=_calls,
    sides=("N", "R"),
    exclusive=lambda relay: ("N", "R") if relay.sense == "polar" else (),
    place_words=place_words("{name}.{part} opens", "{name} throws {part}"),
    symbols=Symbols(times=("PU ", "REL ")),
)
