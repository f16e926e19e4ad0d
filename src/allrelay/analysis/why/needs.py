"""What each kind of armature needs of its coil's current, and the words for its states and moves."""

from typing import NamedTuple

from allrelay.compiler.devices import BACKWARD, EITHER, FORWARD, ratings
from allrelay.netlist import TOLERANCE, Contact, Device


class Need(NamedTuple):
    """A current of at least `least` with one of the signs; or, unless `fed`, the lack of one."""

    signs: tuple[int, ...]
    least: float
    fed: bool = True

    def reached(self, amps: float) -> bool:
        return any(sign * amps >= self.least for sign in self.signs)

    def met(self, amps: float) -> bool:
        return self.reached(amps) == self.fed


def need(device: Device, part: str, up: bool) -> Need:
    """To go up, or to go down."""
    pickup, release = map(float, ratings(device))
    kind = device.kind
    if kind == "relay" and part == "P" and device.preliminary_amps:
        pickup = float(device.preliminary_amps * (1 - TOLERANCE))
        release = pickup / 2
    if kind == "rotor":
        return Need(EITHER, pickup)
    if kind in ("lamp", "semaphore", "timer"):
        fed = up != (part in ("STOP", "CHECK"))
        return Need(EITHER, release if kind == "timer" and not fed else pickup, fed)
    sided = part[:1] in ("N", "R")
    signs = (
        BACKWARD if part[:1] == "R" else FORWARD if sided or device.sense in ("biased", "latch") else EITHER
    )
    if up:
        return Need(signs, pickup)
    return Need((-signs[0],), pickup) if stays(device, part) else Need(signs, release, False)


def stays(device: Device, part: str) -> bool:
    """Whether it keeps its place without current."""
    if device.kind != "relay":
        return device.kind in ("switch", "rotor")
    return device.sense == ("polar" if part in ("N", "R") else "latch")


def excludes(device: Device, one: Contact, other: Contact) -> bool:
    """Whether two contacts of a device at rest are never closed together."""
    if device.positions:
        first, second = (set(device.band(c.part, c.through or c.part)) for c in (one, other))
        return not any((p in first) != one.back and (p in second) != other.back for p in device.positions)
    if one.part == other.part:
        return one.back != other.back
    return not one.back and not other.back and {one.part, other.part} in ({"N", "R"}, {"STOP", "CLEAR"})


class Words(NamedTuple):
    """Such as "4TP is up", "4TP picked" and "pick"."""

    state: str
    deed: str
    verb: str


_PLAIN = ("is down", "dropped", "drop"), ("is up", "picked", "pick")
_BY_KIND = {
    "lamp": (("is dark", "went out", "go out"), ("is lit", "lit", "light")),
    "track": (("is occupied", "was occupied", ""), ("is clear", "cleared", "")),
    "input": (("is down", "went down", ""), ("is up", "went up", "")),
    "button": (("is not pushed", "was let go", ""), ("is pushed", "was pushed", "")),
    "clockwork": (("is not wound", "was restored", ""), ("is wound", "was wound", "")),
}
_CONTACTS = ("is open", "opened", "open"), ("is closed", "closed", "close")


def words(device: Device, part: str, up: bool) -> Words:
    name = device.name
    if not part:
        state, deed, verb = _BY_KIND.get(device.kind, _PLAIN)[up]
    elif part in device.places:
        state = f"is {'' if up else 'not '}at {part}"
        deed, verb = (f"went to {part}", f"go to {part}") if up else (f"left {part}", f"leave {part}")
    else:
        name, (state, deed, verb) = f"{name}.{part}", _CONTACTS[up]
    return Words(f"{name} {state}", f"{name} {deed}", verb)
