"""The lines of the stdio protocol: how one is read, and checked before anything is done."""

import json
from collections.abc import Callable, Iterator
from math import isfinite
from typing import IO, Any, NamedTuple

from allrelay.diagnostics import limits, listing, suggestion

LINE_BYTES = 2**20
"""One request, beside the room that a snapshot of the circuit needs."""

_NAME = 2 * limits.NAME_LENGTH + 1  # a device and its part
_QUOTED = 60  # characters of a wrong word that an error repeats


class BadRequest(ValueError):
    """The line is not a request of the protocol."""


class _Field(NamedTuple):
    what: str
    fits: Callable[[Any], bool]
    needed: bool = False


def _is_name(value: Any) -> bool:
    return isinstance(value, str) and len(value) <= _NAME


def _are_values(values: Any) -> bool:
    return isinstance(values, dict) and all(
        _is_name(name) and (_is_name(value) or isinstance(value, int)) for name, value in values.items()
    )


def _list_of(what: str, fits: Callable[[Any], bool]) -> _Field:
    return _Field(f"a list of {what}", lambda value: isinstance(value, list) and all(map(fits, value)))


_NAMES = _list_of("names", _is_name)
_FLAG = _Field("true or false", lambda value: isinstance(value, bool))
_TEXT = _Field("a string", lambda value: isinstance(value, str), needed=True)

OPS: dict[str, dict[str, _Field]] = {
    "describe": {},
    "set": {"values": _Field("an object that gives each name a position, true or false", _are_values, True)},
    "advance": {"seconds": _Field("a number", lambda value: type(value) in (int, float), True)},
    "read": {
        "conditions": _list_of("strings", _TEXT.fits),
        "positions": _NAMES,
        "aspects": _NAMES,
        "currents": _NAMES,
        "trains": _FLAG,
    },
    "subscribe": {"names": _NAMES, "transit": _FLAG},
    "unsubscribe": {"names": _NAMES},
    "do": {"steps": _TEXT},
    "snapshot": {},
    "restore": {"snapshot": _TEXT},
    "reset": {},
}


def lines(stream: IO[bytes], longest: int) -> Iterator[bytes]:
    """Of a line that is too long, only enough is kept to show that it is."""
    while line := stream.readline(longest + 1):
        rest = line
        while len(rest) > longest and not rest.endswith(b"\n"):
            rest = stream.readline(longest + 1)
        yield line


def _once_each(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    found: dict[str, Any] = {}
    for key, value in pairs:
        if key in found:
            raise BadRequest(f'"{key[:_QUOTED]}" is given twice')
        found[key] = value
    return found


def _finite(text: str) -> float:
    if not isfinite(number := float(text)):
        raise BadRequest(f"{text[:_QUOTED]} is not a finite number")
    return number


def parse(line: bytes, longest: int) -> dict[str, Any]:
    """An object whose id, if it has one, can be sent back."""
    if len(line) > longest:
        raise BadRequest(f"the line is longer than {longest:,} bytes")
    try:
        text = line.decode("utf-8-sig")
        request = json.loads(text, object_pairs_hook=_once_each, parse_float=_finite, parse_constant=_finite)
    except BadRequest:
        raise
    except UnicodeDecodeError as error:
        raise BadRequest(f"the line is not UTF-8, at byte {error.start + 1}") from None
    except json.JSONDecodeError as error:
        raise BadRequest(f"the line is not JSON: {error.msg}: character {error.pos + 1}") from None
    except RecursionError:
        raise BadRequest("the line is nested too deeply") from None
    except ValueError:
        raise BadRequest("a number has too many digits") from None
    if not isinstance(request, dict):
        raise BadRequest('a request is an object, such as {"op": "describe"}')
    if isinstance(request.get("id"), list | dict):
        raise BadRequest('"id" is a string or a number')
    return request


def order(request: dict[str, Any]) -> tuple[str, dict[str, Any]]:
    """The op and its arguments."""
    op, choices = request.get("op"), listing(OPS, "or")
    if not isinstance(op, str):
        raise BadRequest(f'a request needs an "op": {choices}')
    if op not in OPS:
        raise BadRequest(
            f'there is no op "{op[:_QUOTED]}"{suggestion(op[:_QUOTED], OPS, f"; use {choices}")}'
        )
    fields = OPS[op]
    arguments = {key: value for key, value in request.items() if key not in ("op", "id")}
    for key, value in arguments.items():
        if key not in fields:
            others = f"; it takes {listing(fields)}" if fields else ""
            raise BadRequest(f'{op} takes no "{key[:_QUOTED]}"{others}')
        if not fields[key].fits(value):
            raise BadRequest(f'"{key}" is {fields[key].what}')
    for key, field in fields.items():
        if field.needed and key not in arguments:
            raise BadRequest(f'{op} needs "{key}": {field.what}')
    return op, arguments
