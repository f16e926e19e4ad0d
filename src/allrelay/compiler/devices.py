"""Devices vanish: each kind lowers to armatures. A new kind is one more case in `calls` and `starts`."""

from collections.abc import Callable
from fractions import Fraction
from functools import lru_cache
from typing import NamedTuple

from allrelay.compiler.aig import TRUE, Aig
from allrelay.netlist import LEAST_AMPS, TOLERANCE, Device

EITHER, FORWARD, BACKWARD = (1, -1), (1,), (-1,)
_AT_ONCE = Fraction(0)
_LEAST = LEAST_AMPS * (1 - TOLERANCE)


class Call(NamedTuple):
    """What calls an armature up and down, and its delays in seconds. None takes the `default:` time."""

    pick: int
    drop: int
    pickup: Fraction | None = _AT_ONCE
    release: Fraction | None = _AT_ONCE


@lru_cache(maxsize=256)
def _thresholds(pickup: Fraction, release: Fraction | None) -> tuple[Fraction, Fraction]:
    return pickup * (1 - TOLERANCE), (release or pickup / 2) * (1 - TOLERANCE)


def ratings(device: Device) -> tuple[Fraction, Fraction]:
    """The least current that picks it and the least that holds it, with the tolerance taken off."""
    if device.pickup_amps is None and device.release_amps is None:
        return _LEAST, _LEAST
    return _thresholds(device.pickup_amps or LEAST_AMPS, device.release_amps)


def starts(device: Device) -> set[str]:
    """The parts that are up at power-up."""
    side = device.start_position
    own = {"", "P"} if device.start_up else set()
    match device.kind:
        case "relay":
            return own | {side or "N"} if side or device.sense == "polar" else own
        case "timer":
            return own | {"CHECK"}
        case "switch":
            return {side or "N"}
        case "semaphore":
            return {"STOP"}
        case "clockwork":
            return own | {"N"}
        case "track":
            return set() if device.start_up is False else {""}
    return {side or device.positions[0]} if device.positions else own


def calls(
    device: Device, aig: Aig, reaches: Callable[[tuple[int, ...], Fraction], int], up: Callable[[str], int]
) -> dict[str, Call]:
    """By part. A part that is left out is set from outside."""
    pickup, release = ratings(device)
    first, second = device.pickup_time, device.release_time
    sides = (("N", FORWARD, BACKWARD), ("R", BACKWARD, FORWARD))
    found: dict[str, Call] = {}

    def pulls(least: Fraction) -> int:
        if device.sense in ("polar", "centered"):
            return aig.any([aig.all((up(side), reaches(toward, least))) for side, toward, _ in sides])
        return reaches(EITHER if device.sense == "neutral" else FORWARD, least)

    def neutral(pickup: Fraction, release: Fraction) -> Call:
        pick = pulls(pickup)
        if device.sense == "latch":
            return Call(pick, reaches(BACKWARD, pickup), first, second)
        return Call(pick, (pick if release is pickup else pulls(release)) ^ 1, first, second)

    match device.kind:
        case "relay":
            found[""] = neutral(pickup, release)
            if device.preliminary_amps:
                found["P"] = neutral(*_thresholds(device.preliminary_amps, None))
            for side, toward, away in sides if device.sense in ("polar", "centered") else ():
                drop = reaches(away, pickup) if device.sense == "polar" else reaches(toward, release) ^ 1
                found[side] = Call(reaches(toward, pickup), drop)
        case "timer":
            hot, cold = reaches(EITHER, pickup), reaches(EITHER, release) ^ 1
            found = {"": Call(hot, cold, first), "CHECK": Call(cold, hot, second or _AT_ONCE)}
        case "switch":
            travel = _stated(first, 3)
            for side, toward, away in sides:
                found[side] = Call(reaches(toward, pickup), reaches(away, pickup), travel)
                if second is not None:
                    found[side + "I"] = Call(aig.all((found[side].pick, up(side) ^ 1)), TRUE, travel, second)
        case "rotor":
            drive, step = reaches(EITHER, pickup), _stated(first, 1, 5)
            for index, position in enumerate(device.positions):
                found[position] = Call(aig.all((drive, up(device.positions[index - 1]))), drive, step, step)
        case "semaphore":
            drive = reaches(EITHER, pickup)
            found["CLEAR"] = Call(drive, drive ^ 1, _stated(first, 4))
            found["STOP"] = Call(drive ^ 1, drive, _stated(second, 2))
        case "clockwork":
            found = {"N": Call(up("") ^ 1, up("")), "R": Call(up(""), up("") ^ 1, first)}
    return found


def _stated(seconds: Fraction | None, numerator: int, denominator: int = 1) -> Fraction:
    return Fraction(numerator, denominator) if seconds is None else seconds
