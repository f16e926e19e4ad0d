"""What each kind of device does: its armatures, what calls them, and how long they take."""

from fractions import Fraction
from functools import cache

MICROAMP = Fraction(1, 10**6)
BILLIONTH = Fraction(1, 10**9)


def compare(amps, threshold):
    """-1, 0 or 1. A current within one part in a billion of a threshold is equal to it."""
    if abs(amps - threshold) <= (abs(threshold) or MICROAMP) * BILLIONTH:
        return 0
    return 1 if amps > threshold else -1


def reaches(amps, threshold):
    return compare(amps, threshold) >= 0


def ratings(device):
    """The current that picks it, and the one below which it drops."""
    if device.pickup_amps is None:
        return MICROAMP, _stated(device.release_amps, MICROAMP)
    return device.pickup_amps, _stated(device.release_amps, device.pickup_amps / 2)


def energized(device, amps):
    """For a lamp, a rotor or a semaphore: one threshold, in either direction."""
    return reaches(abs(amps), ratings(device)[0])


def at_power_up(device):
    """Each armature, and whether it starts up. The one with the device's own name is ""."""
    up, side = bool(device.start_up), device.start_position
    match device.kind:
        case "relay":
            parts = {"": up}
            if device.sense == "polar":
                parts |= {"N": side != "R", "R": side == "R"}
            if device.sense == "centered":
                parts |= {"N": side == "N", "R": side == "R"}
            if device.preliminary_amps is not None:
                parts["P"] = up
            if option(device, "transit_time") is not None:
                parts |= {"RISING": False, "AWAY": up}
            return parts
        case "timer":
            return {"": up, "CHECK": True}
        case "switch":
            indication = {} if device.release_time is None else {"NI": False, "RI": False}
            return {"N": side != "R", "R": side == "R", **indication}
        case "lever" | "selector" | "rotor":
            parts = {position: position == (side or device.positions[0]) for position in device.positions}
            return parts | ({"PULSE": False, "DONE": False} if has(device, "pulsed") else {})
        case "motor":
            return {name: closed for name, (closed, _) in _cams(device, first_place(device)).items()}
        case "fuse":
            return {"": True}
        case "semaphore":
            return {"STOP": True, "CLEAR": False}
        case "clockwork":
            return {"": up, "N": True, "R": False}
        case "input" | "button":
            return {"": up}
        case "track":
            return {"": device.start_up is not False}
        case "lamp":
            return {}
    raise ValueError(f"the model knows no {device.kind}")


def calls(device, amps, up, place=None):
    """(called up, called down) by armature. `up` holds the device's own armatures that are up."""
    pickup, release = ratings(device)
    match device.kind:
        case "relay":
            sense = "biased" if has(device, "vane") and device.sense == "neutral" else device.sense
            found = {"": _neutral(sense, amps, up, pickup, release)}
            if option(device, "transit_time") is not None:
                found = _in_transit(*found[""], up)
            if device.preliminary_amps is not None:
                first = device.preliminary_amps
                found["P"] = _neutral(sense, amps, up, first, first / 2)
            for side, toward in (("N", amps), ("R", -amps)):
                if device.sense == "polar":
                    found[side] = reaches(toward, pickup), reaches(-toward, pickup)
                if device.sense == "centered":
                    found[side] = reaches(toward, pickup), not reaches(toward, release)
            return found
        case "timer":
            hot, cold = reaches(abs(amps), pickup), not reaches(abs(amps), release)
            return {"": (hot, cold), "CHECK": (cold, hot)}
        case "switch":
            found = {}
            for side, toward, end in (("N", amps, 0), ("R", -amps, 1)):
                arrives = reaches(toward, pickup) and place in (None, end)
                found[side] = arrives, reaches(-toward, pickup)
                if device.release_time is not None:
                    found[side + "I"] = arrives and side not in up, True
            return found
        case "motor":
            return _cams(device, place)
        case "fuse":
            return {"": (False, abs(amps) > device.pickup_amps * Fraction(1_000_001, 1_000_000))}
        case "rotor" if has(device, "pulsed"):
            return _ratchet(device, amps, up, pickup)
        case "rotor":
            drive, ring = energized(device, amps), device.positions
            return {position: (drive and ring[i - 1] in up, drive) for i, position in enumerate(ring)}
        case "semaphore":
            drive = energized(device, amps)
            return {"CLEAR": (drive, not drive), "STOP": (not drive, drive)}
        case "clockwork":
            wound = "" in up
            return {"N": (not wound, wound), "R": (wound, not wound)}
    return {}


def has(device, flag):
    return dict(device.extra).get(flag, False)


def option(device, name):
    return dict(device.extra).get(name)


def felt(device, first, second):
    """The one current that stands for those in its windings, each of which is a list."""
    one, other = option(device, "turns") or (1, 1)
    each = [*first, *(amps * other / one for amps in second)]
    if not has(device, "vane"):
        return sum(each, Fraction(0))
    if len(each) < 2:
        return Fraction(0)
    return min(map(abs, each)) * (1 if each[0] * each[1] > 0 else -1)


def _in_transit(pick, drop, up):
    front, rising, away = (part in up for part in ("", "RISING", "AWAY"))
    return {
        "RISING": (pick and not front and not away, away),
        "": (rising and not away, drop and away and not rising),
        "AWAY": (front, not front),
    }


def _cam_ends(motor):
    (stroke,) = option(motor, "stroke") or (100,)
    return {name: (first / stroke, last / stroke) for name, first, last in option(motor, "cams")}


def _cams(motor, place):
    closed = {name: first <= place <= last for name, (first, last) in _cam_ends(motor).items()}
    return {name: (is_closed, not is_closed) for name, is_closed in closed.items()}


def first_place(device):
    """Of its shaft at power-up, or None if it has none."""
    if device.kind == "motor":
        first, last = _cam_ends(device).get(device.start_position, (Fraction(0), 0))
        return Fraction(1) if last == 1 else first
    return Fraction(device.start_position == "R") if has(device, "gradual") else None


def speed(device, amps, braked):
    """Of its shaft, in strokes a second. A switch goes from normal to reverse."""
    forward, least = amps if device.kind == "motor" else -amps, ratings(device)[0]
    if reaches(abs(forward), least):
        return (1 if forward > 0 else -1) / _stated(device.pickup_time, Fraction(3))
    return -1 / device.release_time if device.kind == "motor" and device.release_time and not braked else 0


def _ratchet(device, amps, up, pickup):
    ring, releasing = device.positions, device.windings == 2
    drive = reaches(amps if releasing else abs(amps), pickup)
    pulling = drive and "PULSE" in up
    here = next((position for position in ring if position in up), None)
    there = here
    if here and releasing and reaches(-amps, pickup):
        there = ring[0]
    elif here and pulling and "DONE" not in up:
        there = ring[(ring.index(here) + 1) % len(ring)]
    found = {position: (position == there, position != there) for position in ring}
    return found | {"PULSE": (drive, not drive), "DONE": (pulling, not pulling)}


def _neutral(sense, amps, up, pickup, release):
    def pulls(least):
        if sense == "neutral":
            return reaches(abs(amps), least)
        if sense in ("biased", "latch"):
            return reaches(amps, least)
        return ("N" in up and reaches(amps, least)) or ("R" in up and reaches(-amps, least))

    return pulls(pickup), reaches(-amps, pickup) if sense == "latch" else not pulls(release)


def times(device, part, default):
    """The seconds that an armature takes to pick and to drop. `default` is such a pair, for relays."""
    first, second = device.pickup_time, device.release_time
    transit, throw = option(device, "transit_time"), option(device, "throw_time") or 0
    match device.kind, part:
        case "relay", "RISING":
            return _stated(first, default[0]), 0
        case "relay", "" if transit is not None:
            return transit, _stated(second, default[1])
        case "relay", "AWAY":
            return 0, transit
        case "relay", "N" | "R":
            return throw, throw if device.sense == "polar" else 0
        case "switch", _ if has(device, "gradual"):
            return 0, second if part in ("NI", "RI") else 0
        case "relay", "" | "P":
            return _stated(first, default[0]), _stated(second, default[1])
        case ("timer", "") | ("clockwork", "R"):
            return first, 0
        case "timer", "CHECK":
            return _stated(second, 0), 0
        case "switch", "N" | "R":
            return _stated(first, 3), 0
        case "switch", "NI" | "RI":
            return _stated(first, 3), second
        case "rotor", _ if has(device, "pulsed"):
            return (first, 0) if part == "PULSE" else (0, 0)
        case "rotor", _:
            return (_stated(first, Fraction(1, 5)),) * 2
        case "semaphore", "CLEAR":
            return _stated(first, 4), 0
        case "semaphore", "STOP":
            return _stated(second, 2), 0
    return 0, 0


@cache
def outside(circular, positions, first, last):
    """The positions that a band leaves out. A circular device's band may run on past its last position."""
    start, stop = positions.index(first), positions.index(last)
    if circular and start > stop:
        return positions[stop + 1 : start]
    return positions[: min(start, stop)] + positions[max(start, stop) + 1 :]


def _stated(value, otherwise):
    return otherwise if value is None else value
