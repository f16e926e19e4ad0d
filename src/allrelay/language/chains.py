"""A rung as its elements in a row, and the way that they nest.

Most rungs of a plant differ from some other in their names alone. So Lark parses a rung's outline,
in which each run of elements in series is one wire, and rungs with one outline share one parse.
"""

import re
from functools import cache, lru_cache
from itertools import accumulate
from typing import NamedTuple

from lark import Token, UnexpectedInput

from allrelay.language.parser import lark_parser, terminal
from allrelay.language.scope import Item, subtrees

_BLANK = "@x"
_RUN = re.compile(f"{_BLANK}(?:--{_BLANK})*+")


class Brackets(NamedTuple):
    """Branches in `[ ]`, which hold the elements from `first` to `last`."""

    branches: tuple["Nest", ...]
    first: int
    last: int


Nest = tuple[int | Brackets, ...]
"""A chain, in which each element is its number in the row."""


class FlatChain(NamedTuple):
    """Each element as written, its offset in the statement, and how they nest."""

    elements: list[str]
    starts: list[int]
    nest: Nest
    depth: int
    """Of its groups."""


@cache
def _patterns() -> tuple[re.Pattern[str], re.Pattern[str]]:
    """One element, and the start of a rung, in the grammar's own terminals."""
    term, figure, minus, dash = map(terminal, ("TERM", "FIGURE", "MINUS", "_DASH"))
    load = rf"\(\s*+(?:{figure}|{minus}?\s*+{term})\s*+{term}?\s*+\)"
    element = rf"((?:!\s*+)?{term}|{load}|{terminal('WIRE')}|{terminal('RECTIFIER')})"
    return re.compile(element), re.compile(rf"[\[(!@>|]|{term}\s*+{dash}")


def rung_row(text: str) -> FlatChain | None:
    """None unless the statement is a well-formed rung."""
    row = chain_row(text, 0) if _patterns()[1].match(text) else None
    return row if row and len(row.nest) > 1 else None


def chain_row(text: str, start: int) -> FlatChain | None:
    """The row of a chain that stands at `start` in its statement, or None if it is not well formed."""
    pieces = _patterns()[0].split(text)
    nesting = _nesting(_BLANK.join(pieces[::2]))
    if nesting is None:
        return None
    return FlatChain(pieces[1::2], list(accumulate(map(len, pieces), initial=start))[1:-1:2], *nesting)


@lru_cache(maxsize=2048)
def _nesting(blanked: str) -> tuple[Nest, int] | None:
    blanked = " ".join(blanked.split()).replace(" -- ", "--").replace(" | ", "|")
    outline = _parsed(_RUN.sub(_BLANK, blanked))
    if outline is None:
        return None
    runs = (run.count(_BLANK) for run in _RUN.findall(blanked))
    seen = deepest = 0

    def chain(items: list[Item], depth: int) -> Nest:
        nonlocal seen, deepest
        deepest = max(deepest, depth)
        nest: list[int | Brackets] = []
        for item in items:
            first = seen
            if isinstance(item, Token):
                seen += next(runs)
                nest += range(first, seen)
            else:
                branches = [chain(branch.children, depth + 1) for branch in subtrees(item)]
                nest.append(Brackets(tuple(branches), first, seen - 1))
        return tuple(nest)

    return chain(outline, 0), deepest


@lru_cache(maxsize=2048)
def _parsed(outline: str) -> list[Item] | None:
    """One element more makes a rung of any chain."""
    try:
        return lark_parser().parse(f"{outline}--{_BLANK}", "statement").children[:-1]
    except UnexpectedInput:
        return None
