"""The options of each kind of device, and the settings of a circuit."""

from dataclasses import replace
from fractions import Fraction
from typing import Any

from allrelay.diagnostics import Mistake, Place, limits
from allrelay.language.options import Option, by_key, chosen, read_options
from allrelay.language.parser import Syntax
from allrelay.language.quantities import dimension_of, quantity
from allrelay.language.scope import Scope, Word
from allrelay.netlist import LEVERS, Look, Settings, fold

COLORS = ("red", "yellow", "amber", "green", "white", "lunar", "blue", "purple")

_LOAD = ("resistance", "pickup")
_PANEL = ("lamps", "at")
OPTIONS: dict[str, tuple[str, ...]] = {
    "relay": (*_LOAD, "release", "preliminary", "windings", "continuity", "start",
              "biased", "polar", "centered", "latch"),
    "timer": (*_LOAD, "release", "time", "cool"),
    "lamp": (*_LOAD, "color", "at"),
    "switch": (*_LOAD, "travel", "indication", "windings", "start"),
    "rotor": (*_LOAD, "positions", "step", "start"),
    "semaphore": (*_LOAD, "travel", "fall"),
    "lever": ("positions", "start", "dwell", "key", *_PANEL),
    "selector": ("positions", "start", *_PANEL),
    "input": ("start", "dwell", *_PANEL),
    "button": ("start", "dwell", *_PANEL),
    "track": ("start",),
    "clockwork": ("time", *_PANEL),
}  # fmt: skip
_DEFAULTS: dict[str, dict[str, Any]] = {
    "timer": {"release_time": Fraction(0)},
    "switch": {"pickup_time": Fraction(3)},
    "rotor": {"pickup_time": Fraction(1, 5)},
    "semaphore": {"pickup_time": Fraction(4), "release_time": Fraction(2)},
    "lever": {"positions": ("N", "R")},
    "selector": {"positions": ("N", "R")},
}
TIMES = {
    "time": "pickup_time",
    "travel": "pickup_time",
    "step": "pickup_time",
    "cool": "release_time",
    "fall": "release_time",
    "indication": "release_time",
    "dwell": "dwell",
}
SETTINGS = ("tick", "timing", "default")


def a(kind: str) -> str:
    return f"{'an' if kind[0] in 'aeiou' else 'a'} {kind}"


def device_fields(kind: str, tree: Syntax | None, scope: Scope) -> tuple[dict[str, Any], list[Word]]:
    """The fields of a `Device` that the options give, and the lamps that they name."""
    given: dict[str, Option] = {}
    fields: dict[str, Any] = dict(_DEFAULTS.get(kind, {}))
    for option in read_options(tree, scope, a(kind), OPTIONS[kind]):
        name, value = _field(kind, option)
        if given.setdefault(name, option) is not option:
            raise Mistake(option.place, f"{option.key} is given twice")
        fields[name] = value

    senses = [sense for sense in ("biased", "latch", "polar", "centered") if fields.pop(sense, False)]
    if senses == ["centered"]:
        raise Mistake(given["centered"].place, "only a polar relay can be centered: write polar, centered")
    if len(senses) > 1 and senses[0] != "polar":
        raise Mistake(given[senses[1]].place, f"a relay cannot be both {senses[0]} and {senses[1]}")
    if senses:
        fields["sense"] = senses[-1]
    if kind in ("timer", "clockwork") and "pickup_time" not in fields:
        raise Mistake(scope.whole, f"{a(kind)} needs its time, as in: {kind} TE: 15s")
    if kind == "rotor" and "positions" not in fields:
        raise Mistake(scope.whole, "a rotor needs its positions, as in: rotor S: positions HOME A B")
    _check_ratings(fields, given)
    if start := fields.pop("start", None):
        fields.update(_start(kind, start, fields))
    lamps: list[Word] = fields.pop("lamps", [])
    look = {key: fields.pop(key) for key in ("color", "at", "key") if key in fields}
    return {**fields, "look": Look(**look)}, lamps


def _field(kind: str, option: Option) -> tuple[str, Any]:
    match option.key:
        case key if key in TIMES:
            return TIMES[key], option.quantity("time")
        case "resistance":
            return "ohms", option.quantity("resistance")
        case "pickup" | "release" as key if kind == "relay":
            value = option.quantity("time", "current")
            return f"{key}_{'time' if dimension_of(option.text()) == 'time' else 'amps'}", value
        case "pickup" | "release" | "preliminary" as key:
            return f"{key}_amps", option.quantity("current")
        case "windings":
            return "windings", int(option.choice(("1", "2")))
        case "positions":
            return "positions", _positions(option)
        case "start":
            return "start", option.names()
        case "lamps":
            return "lamps", option.names()
        case "color":
            return "color", option.choice(COLORS)
        case "at":
            return "at", option.point()
    return option.key, option.flag()


def _positions(option: Option) -> tuple[str, ...]:
    words = option.names()
    if not 2 <= len(words) <= limits.POSITIONS:
        raise Mistake(option.place, f"there must be from 2 to {limits.POSITIONS} positions")
    seen: dict[str, Word] = {}
    for word in words:
        if seen.setdefault(fold(word.text), word) is not word:
            raise Mistake(word.place, f"position {word.text} is named twice")
    return tuple(word.text for word in words)


def _check_ratings(fields: dict[str, Any], given: dict[str, Option]) -> None:
    pickup = fields.get("pickup_amps")
    for name in ("release_amps", "preliminary_amps"):
        if name in fields:
            option = given[name]
            if pickup is None:
                raise Mistake(option.place, f"a {option.key} current needs a pickup current beside it")
            if fields[name] > pickup:
                raise Mistake(option.place, f"the {option.key} current cannot be above the pickup current")


def _start(kind: str, words: list[Word], fields: dict[str, Any]) -> dict[str, Any]:
    states: tuple[str, ...] = () if kind in LEVERS or kind in ("rotor", "switch") else ("up", "down")
    sided = kind == "switch" or fields.get("sense") in ("polar", "centered")
    positions = fields.get("positions", ("N", "R") if sided else ())
    start: dict[str, Any] = {}
    for word in words:
        if kind == "relay" and not sided and fold(word.text) in ("n", "r"):
            raise Mistake(word.place, f"only a polar relay can start {word.text}")
        choice = chosen(word, (*states, *positions), f"this {kind} can start at")
        name, value = ("start_up", choice == "up") if choice in states else ("start_position", choice)
        if start.setdefault(name, value) is not value:
            raise Mistake(word.place, f"it cannot start at {word.text} as well")
    return start


def with_setting(
    settings: Settings, kind: str, words: list[Word], tree: Syntax | None, scope: Scope
) -> Settings:
    if kind == "default":
        if words or not tree:
            raise Mistake(scope.whole, "write it as: default: pickup 80ms, release 30ms")
        given = by_key(read_options(tree, scope, "default", ("pickup", "release")), scope.whole)
        pickup, release = (
            given[k].quantity("time") if k in given else Fraction(0) for k in ("pickup", "release")
        )
        return replace(settings, default_times=(pickup, release))
    if tree or not words:
        raise Mistake(scope.whole, f"write it as: {'tick 1ms' if kind == 'tick' else 'timing instant'}")
    place = Place(scope.source, words[0].place.start, words[-1].place.end, scope.via)
    word = Word(" ".join(word.text for word in words), place)
    if kind == "timing":
        return replace(settings, instant=chosen(word, ("transit", "instant"), "timing is") == "instant")
    tick = quantity(*word, "time").value
    if tick * limits.TICKS_PER_SECOND < 1:
        raise Mistake(place, "a tick cannot be shorter than a microsecond, the limit")
    return replace(settings, tick=tick)
