"""Users' names and titles, made safe for other languages."""

import json
import re
from collections.abc import Iterable

_LONGEST = 96  # characters of an identifier; tools differ in how many they accept


def _spelled(name: str) -> str:
    wide = re.sub(r"[^\x00-\x7f]", lambda match: f"u{ord(match[0]):04X}", name)
    return re.sub(r"[^A-Za-z0-9_]", "_", wide)[:_LONGEST]


def identifiers(names: Iterable[str]) -> dict[str, str]:
    """For each name, ASCII letters, digits and `_`. No two are alike, even without regard to case.

    A name that needs no change keeps its spelling. Each needs a prefix, since it may be a keyword or
    start with a digit.
    """
    found: dict[str, str] = {}
    taken: set[str] = set()
    pending = sorted(set(names), key=lambda name: (_spelled(name) != name, name))
    for name in pending:
        if (spelled := _spelled(name)).lower() not in taken:
            found[name] = spelled
            taken.add(spelled.lower())
    counts: dict[str, int] = {}
    for name in pending:
        while name not in found:
            spelled = _spelled(name)
            counts[spelled] = counts.get(spelled, 1) + 1
            if (numbered := f"{spelled}_{counts[spelled]}").lower() not in taken:
                found[name] = numbered
                taken.add(numbered.lower())
    return found


def quoted(text: str) -> str:
    """As a JSON string in ASCII, which can neither end a comment nor be taken for a directive."""
    return json.dumps(text).replace("*", "\\u002a").replace("\x7f", "\\u007f")
