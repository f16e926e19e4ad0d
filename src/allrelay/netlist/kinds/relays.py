"""The relay: neutral, biased, polar, centered, latching or with a vane."""

from __future__ import annotations

from fractions import Fraction
from typing import TYPE_CHECKING

from allrelay.netlist.kinds.calls import (
    AT_ONCE,
    BACKWARD,
    EITHER,
    FORWARD,
    Builder,
    Call,
    ratings,
    thresholds,
)
from allrelay.netlist.kinds.description import Kind, Symbols
from allrelay.netlist.kinds.options import LOAD, RELEASE_CURRENT, START, UNEQUAL_WINDINGS, WINDINGS, Option
from allrelay.netlist.kinds.words import place_words

if TYPE_CHECKING:
    from allrelay.netlist.devices import Device

SIDES = (("N", FORWARD, BACKWARD), ("R", BACKWARD, FORWARD))
"""Each with the current that drives toward it, and away."""

TRANSIT = ("RISING", "AWAY")
"""A relay with a transit time has these too: it is on its way up, and it is up or on its way down."""


def _parts(relay: Device) -> tuple[str, ...]:
    parts = ("", "N", "R") if relay.sense in ("polar", "centered") else ("",)
    return (*parts, *(("P",) if relay.preliminary_amps else ()), *relay.transit_parts)


def _with_transit(own: Call, transit: Fraction, make: Builder) -> dict[str, Call]:
    """Once it has left one rest, it reaches the other whatever its current does."""
    up, rising, away = map(make.up, ("", *TRANSIT))
    return {
        "RISING": Call(make.all((own.pick, up ^ 1, away ^ 1)), away, own.pickup),
        "": Call(make.all((rising, away ^ 1)), make.all((own.drop, rising ^ 1, away)), transit, own.release),
        "AWAY": Call(up, up ^ 1, AT_ONCE, transit),
    }


def _calls(relay: Device, make: Builder) -> dict[str, Call]:
    sided = relay.sense in ("polar", "centered")

    def pulls(least: Fraction) -> int:
        if sided:
            return make.any([make.all((make.up(side), make.reaches(way, least))) for side, way, _ in SIDES])
        return make.reaches(EITHER if relay.sense == "neutral" and not relay.is_vane else FORWARD, least)

    def neutral(pickup: Fraction, release: Fraction) -> Call:
        pick = pulls(pickup)
        if relay.sense == "latch":
            drop = make.reaches(BACKWARD, pickup)
        else:
            drop = (pick if release is pickup else pulls(release)) ^ 1
        return Call(pick, drop, relay.pickup_time, relay.release_time)

    pickup, release = ratings(relay)
    calls = {"": neutral(pickup, release)}
    if relay.transit_parts:
        calls = _with_transit(calls[""], relay.stated("transit_time"), make)
    if relay.preliminary_amps:
        calls["P"] = neutral(*thresholds(relay.preliminary_amps))
    if sided:
        throw = relay.value("throw_time") or AT_ONCE
        for side, toward, away in SIDES:
            if relay.sense == "polar":
                calls[side] = Call(make.reaches(toward, pickup), make.reaches(away, pickup), throw, throw)
            else:
                calls[side] = Call(make.reaches(toward, pickup), make.reaches(toward, release) ^ 1, throw)
    return calls


RELAY = Kind(
    name="relay",
    family="relay",
    options=(
        Option("pickup", "pickup_time", "time"),
        Option("release", "release_time", "time"),
        Option("transit", "transit_time", "time"),
        Option("throw", "throw_time", "time"),
        *LOAD,
        RELEASE_CURRENT,
        Option("preliminary", "preliminary_amps", "current"),
        WINDINGS,
        *UNEQUAL_WINDINGS,
        Option("vane", "vane", "flag"),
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
