"""A run as a value change dump. An armature in transit is `x`, and a signal is a string."""

import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from fractions import Fraction
from typing import IO, Any

from vcd.writer import VCDWriter

from allrelay.scenario.trace import Event

_LEVELS = {"up": "1", "down": "0"}
_SCALES = {"1 ms": 10**3, "1 us": 10**6, "1 ns": 10**9}


def _reference(name: str) -> str:
    """A space would end it, `$` starts a keyword, `[` a bit range and `\\` an escape. They go as in a URL."""
    return re.sub(r"[ $\[\]\\%]", lambda found: f"%{ord(found[0]):02X}", name)


@contextmanager
def dumping(stream: IO[str], tick: Fraction, end: Callable[[], float]) -> Iterator[Callable[[Event], None]]:
    """Gives a function that takes the events. `end` tells, afterwards, when the run ended."""
    scale = next((name for name, parts in _SCALES.items() if (tick * parts).denominator == 1), "1 ns")
    writer = VCDWriter(stream, timescale=scale, date="", version="allrelay")
    variables: dict[tuple[bool, str], Any] = {}

    def take(event: Event) -> None:
        key = event.kind == "aspect", event.name
        value = event.state if key[0] else _LEVELS.get(event.state, "x")
        if event.kind in ("step", "train"):
            return
        if key in variables:
            writer.change(variables[key], round(event.time * _SCALES[scale]), value)
        elif key[0]:
            variables[key] = writer.register_var("signals", _reference(event.name), "string", init=value)
        else:
            variables[key] = writer.register_var(
                "circuit", _reference(event.name), "wire", size=1, init=value
            )

    yield take
    writer.close(round(end() * _SCALES[scale]))
