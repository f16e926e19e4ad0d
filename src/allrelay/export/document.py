"""The netlist as JSON. `netlist.schema.json` is the promise; a test holds this file to it."""

import json
import re
from dataclasses import fields, is_dataclass
from fractions import Fraction
from functools import cache
from importlib.resources import files
from typing import Any, get_args

from allrelay.diagnostics import NOWHERE, Place
from allrelay.netlist import (
    KINDS,
    Action,
    Condition,
    Contact,
    Device,
    Element,
    Fault,
    Layout,
    Load,
    Mast,
    Netlist,
    Retime,
    Set,
    Settings,
    Signal,
    TrainBounds,
    fold,
)

VERSION = 1
_PARTS = (
    "settings",
    "batteries",
    "devices",
    "rungs",
    "signals",
    "conditions",
    "rules",
    "aims",
    "locks",
    "layout",
    "scenarios",
)
_OPTIONAL = ("aims", "flanks", "approach", "overlap", "release", "volts", "permissive")
"""Members that are left out when they are empty."""
_TAGGED = frozenset(get_args(Element) + get_args(Condition) + get_args(Action))
"""What can stand in the same place as something else, and so says which it is."""


def schema_text() -> str:
    text = files(__package__).joinpath("netlist.schema.json").read_text(encoding="utf-8")
    return text.replace('"$comment": "The kinds are filled in here."', f'"enum": {json.dumps(list(KINDS))}')


def document(netlist: Netlist) -> str:
    """With one line for each device, rung, rule and so on, so that two versions compare well."""
    members = ['"format": "allrelay-netlist"', f'"version": {VERSION}']
    for part in _PARTS:
        value = _plain(getattr(netlist, part))
        if part in _OPTIONAL and not value:
            continue
        if value and isinstance(value, list):
            members.append(
                f'"{part}": [\n' + ",\n".join(f"    {json.dumps(item)}" for item in value) + "\n  ]"
            )
        else:
            members.append(f'"{part}": {json.dumps(value)}')
    return "{\n  " + ",\n  ".join(members) + "\n}\n"


@cache
def _layout(kind: type) -> tuple[dict[str, str], list[str]]:
    """The members that all of a class share, and the fields to write."""
    tag = {"type": re.sub(r"(?<=.)([A-Z])", r"_\1", kind.__name__).lower()} if kind in _TAGGED else {}
    return tag, [field.name for field in fields(kind) if field.compare or (field.name == "place" and not tag)]


def _signal(signal: Signal) -> dict[str, Any]:
    members = {
        "name": signal.name,
        "aspects": [{"name": name, "on": _plain(on)} for name, on in signal.aspects],
        "place": _plain(signal.place),
    }
    if signal.flashing:
        members["flashing"] = [{"aspect": name, "lamp": _plain(lamp)} for name, lamp in signal.flashing]
    if signal.order:
        members["order"] = list(signal.order)
    if signal.stopping != tuple(name for name, _ in signal.aspects if fold(name).startswith("stop")):
        members["stop"] = list(signal.stopping)
    return members


def _plain(value: Any) -> Any:
    if isinstance(value, Place):
        return None if value == NOWHERE else {"file": value.path, "line": value.line, "column": value.column}
    if isinstance(value, Fraction):
        return value.numerator if value.denominator == 1 else float(value)
    if isinstance(value, tuple):
        return [_plain(item) for item in value]
    if not is_dataclass(value):
        return value
    if isinstance(value, Signal):
        return _signal(value)
    kind: type = Contact if isinstance(value, Contact) else type(value)
    tag, names = _layout(kind)
    members: dict[str, Any] = tag | {name: _plain(getattr(value, name)) for name in names}
    if isinstance(value, Load) and not value.second:
        del members["second"]
    if isinstance(value, Retime):
        members = {
            key: item for key, item in members.items() if key not in ("transit", "throw") or item is not None
        }
    if isinstance(value, Layout | Mast | Fault):
        members = {
            key: item for key, item in members.items() if key not in _OPTIONAL or item not in ([], None)
        }
    match value:
        case Device():
            if extra := members.pop("extra"):
                members["extra"] = dict(extra)
        case Layout() if value.trains == TrainBounds():
            del members["trains"]
        case Set():
            members["moves"] = [{"control": name, "position": goal} for name, goal in members["moves"]]
        case Settings(default_times=(_, _)):
            members["default_times"] = dict(zip(("pickup", "release"), members["default_times"], strict=True))
    return members
