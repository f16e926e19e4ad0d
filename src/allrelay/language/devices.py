"""Reads the options of a device, as its kind describes them, and the settings of a circuit."""

from dataclasses import fields as fields_of
from dataclasses import replace
from fractions import Fraction
from typing import Any, cast

from allrelay.diagnostics import Mistake, Place, limits
from allrelay.language.options import GivenOption, by_key, chosen, read_options
from allrelay.language.parser import Syntax
from allrelay.language.quantities import Dimension, dimension_of, quantity, write_number
from allrelay.language.scope import Scope, Word
from allrelay.netlist import DEFAULT_OHMS, Device, Look, Settings, fold
from allrelay.netlist.kinds.description import Kind
from allrelay.netlist.kinds.machines import RATCHET

SETTINGS = ("tick", "timing", "default")
_DEVICE_FIELDS, _LOOK_FIELDS = ({field.name for field in fields_of(owner)} for owner in (Device, Look))


def a(kind: str) -> str:
    return f"{'an' if kind[0] in 'aeiou' else 'a'} {kind}"


def device_fields(kind: Kind, tree: Syntax | None, scope: Scope) -> tuple[dict[str, Any], list[Word]]:
    """The fields of a `Device` that the options give, and the lamps that they name."""
    given: dict[str, GivenOption] = {}
    fields = {option.field: option.default for option in kind.options if option.default is not None}
    for option in read_options(tree, scope, a(kind.name), kind.keywords):
        name, value = _field(kind, option)
        if name == "cams":
            value = (*fields.get(name, ()), value)
        elif name in given:
            raise Mistake(option.place, f"{option.key} is given twice")
        given.setdefault(name, option)
        fields[name] = value
    for name, option in given.items():
        if kind.by_field[name].form == "current" and dimension_of(option.text()) == "voltage":
            fields[name] /= fields.get("ohms", DEFAULT_OHMS)

    senses = [sense for sense in ("biased", "latch", "polar", "centered") if fields.pop(sense, False)]
    if senses == ["centered"]:
        raise Mistake(given["centered"].place, "only a polar relay can be centered: write polar, centered")
    if len(senses) > 1 and senses[0] != "polar":
        raise Mistake(given[senses[1]].place, f"a relay cannot be both {senses[0]} and {senses[1]}")
    if senses:
        fields["sense"] = senses[-1]
    for wanted in kind.options:
        if wanted.required and wanted.field not in fields:
            example = f"{kind.name} {wanted.required}"
            raise Mistake(scope.whole, f"{a(kind.name)} needs its {wanted.keyword}, as in: {example}")
    _check_ratings(fields, given)
    if kind.takes("vane"):
        _complete_relay(fields, given)
    if kind.takes("cam"):
        _check_motor(fields, given)
    if kind.takes("pulsed"):
        _complete_rotor(fields, given)

    start, lamps = fields.pop("start", None), fields.pop("lamps", [])
    look = {name: fields.pop(name) for name in _LOOK_FIELDS & fields.keys()}
    extra = [(name, fields.pop(name)) for name in sorted(fields.keys() - _DEVICE_FIELDS)]
    fields["extra"] = tuple((name, value) for name, value in extra if value != kind.by_field[name].default)
    if start:
        fields.update(_start(Device("", kind.name, **fields), start))
    return {**fields, "look": Look(**look)}, lamps


def _field(kind: Kind, option: GivenOption) -> tuple[str, Any]:
    """The field that an option sets, and its value."""
    by_form = {known.form: known for known in kind.options if known.keyword == option.key}
    known = next(iter(by_form.values()))
    match known.form:
        case "flag":
            return known.field, option.flag()
        case "choice":
            return known.field, option.choice(known.choices)
        case "count":
            return known.field, int(option.choice(str(count) for count in range(1, known.most + 1)))
        case "point":
            return known.field, option.point()
        case "numbers":
            return known.field, option.numbers(known.most)
        case "cams":
            return known.field, option.cam()
        case "names" if known.field in ("start", "lamps"):  # these are looked up later, and need their places
            return known.field, option.names()
        case "names" if known.field == "positions":
            return known.field, _positions(option)
        case "names":
            return known.field, tuple(word.text for word in option.names())
    if "current" in by_form and not option.bare:  # a rating, which may be the voltage across the load
        by_form.setdefault("voltage", by_form["current"])
    value = option.quantity(*cast(list[Dimension], list(by_form)))
    return next((o for form, o in by_form.items() if form == dimension_of(option.text())), known).field, value


def _positions(option: GivenOption) -> tuple[str, ...]:
    words = option.names()
    if not 2 <= len(words) <= limits.POSITIONS:
        raise Mistake(option.place, f"there must be from 2 to {limits.POSITIONS} positions")
    seen: dict[str, Word] = {}
    for word in words:
        if seen.setdefault(fold(word.text), word) is not word:
            raise Mistake(word.place, f"position {word.text} is named twice")
    return tuple(word.text for word in words)


def _check_ratings(fields: dict[str, Any], given: dict[str, GivenOption]) -> None:
    pickup = fields.get("pickup_amps")
    for name in ("release_amps", "preliminary_amps"):
        if name in fields:
            option = given[name]
            if pickup is None:
                raise Mistake(option.place, f"a {option.key} current needs a pickup current beside it")
            if fields[name] > pickup:
                raise Mistake(option.place, f"the {option.key} current cannot be above the pickup current")


def _complete_relay(fields: dict[str, Any], given: dict[str, GivenOption]) -> None:
    sense = fields.get("sense")
    if "throw_time" in given and sense not in ("polar", "centered"):
        raise Mistake(given["throw_time"].place, "only a polar relay has sides to throw")
    if "vane" in given and sense in ("biased", "latch"):
        raise Mistake(given["vane"].place, f"a relay cannot be both {sense} and vane")
    for name in given.keys() & {"vane", "second_ohms", "turns"}:
        if fields.setdefault("windings", 2) != 2:
            raise Mistake(given["windings"].place, f"with {given[name].key}, it has two windings")


def _check_motor(fields: dict[str, Any], given: dict[str, GivenOption]) -> None:
    place, (stroke,), seen = given["cams"].place, fields["stroke"], set()
    if len(fields["cams"]) > limits.POSITIONS:
        raise Mistake(place, f"a motor can have at most {limits.POSITIONS} cams")
    for name, first, last in fields["cams"]:
        if first < 0 or last > stroke:
            raise Mistake(place, f"cam {name} is not within the stroke, which is 0 to {write_number(stroke)}")
        if fold(name) in seen:
            raise Mistake(place, f"cam {name} is named twice")
        seen.add(fold(name))
    if "brake" in given and "release_time" not in given:
        raise Mistake(given["brake"].place, "a brake keeps a motor from falling, so it needs a fall time too")


def with_brakes(motor: Device, devices: dict[str, Device]) -> Device:
    """With each spelled as it is declared. `devices` are by `fold` of their name."""
    brakes = []
    for name in motor.stated("brake"):
        brake = devices.get(fold(name))
        if brake is None or "" not in brake.parts:
            raise Mistake(
                motor.place, f"the brake {name} must be a relay, or something else that picks and drops"
            )
        brakes.append(brake.name)
    return motor.with_fields(brake=tuple(brakes))


def _complete_rotor(fields: dict[str, Any], given: dict[str, GivenOption]) -> None:
    if "pulsed" not in given:
        if fields.get("windings", 1) > 1:
            raise Mistake(
                given["windings"].place, "only a pulsed rotor has a second magnet, which releases it"
            )
        return
    if taken := [name for name in fields["positions"] if name.upper() in RATCHET]:
        raise Mistake(given["positions"].place, f"a pulsed rotor has a contact {taken[0]} already")
    if "pickup_time" not in given:
        fields["pickup_time"] = Fraction(0)


def _start(device: Device, words: list[Word]) -> dict[str, Any]:
    states = ("up", "down") if "" in device.parts else ()
    start: dict[str, Any] = {}
    for word in words:
        if device.description.takes("polar") and not device.places and fold(word.text) in ("n", "r"):
            raise Mistake(word.place, f"only a polar {device.kind} can start {word.text}")
        choice = chosen(word, (*states, *device.places), f"this {device.kind} can start at")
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
