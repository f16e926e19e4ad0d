"""A rung as its elements in a row, and the way that they nest.

Most rungs of a plant differ from some other in their names alone. So Lark parses a rung's outline,
in which every element is the same wire, and rungs with one outline share one parse.
"""

import re
from functools import cache, lru_cache
from itertools import accumulate
from typing import NamedTuple

from lark import Token, UnexpectedInput

from allrelay.language.parser import Syntax, lark_parser, terminal
from allrelay.language.scope import subtrees

_BLANK = "@x"


class Group(NamedTuple):
    """Branches in `[ ]`, which hold the elements from `first` to `last`."""

    branches: tuple["Nest", ...]
    first: int
    last: int


Nest = tuple[int | Group, ...]
"""A chain, in which each element is its number in the row."""


class Row(NamedTuple):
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


def rung_row(text: str) -> Row | None:
    """None unless the statement is a well-formed rung."""
    return _row(text, 0, "") if _patterns()[1].match(text) else None


def argument_row(text: str, start: int) -> Row | None:
    """The row of one element or group, which stands at `start` in its statement."""
    row = _row(text, start, f"--{_BLANK}")
    return row and row._replace(nest=row.nest[:-1])


def _row(text: str, start: int, ending: str) -> Row | None:
    pieces = _patterns()[0].split(text)
    parsed = _parsed(_BLANK.join(pieces[::2]) + ending)
    if parsed is None:
        return None
    return Row(pieces[1::2], list(accumulate(map(len, pieces), initial=start))[1:-1:2], *parsed)


@lru_cache(maxsize=2048)
def _parsed(outline: str) -> tuple[Nest, int] | None:
    seen = deepest = 0

    def chain(tree: Syntax, depth: int) -> Nest:
        nonlocal seen, deepest
        deepest = max(deepest, depth)
        nest: list[int | Group] = []
        for child in tree.children:
            first = seen
            if isinstance(child, Token):
                nest.append(first)
                seen += 1
            else:
                branches = [chain(branch, depth + 1) for branch in subtrees(child)]
                nest.append(Group(tuple(branches), first, seen - 1))
        return tuple(nest)

    try:
        rung = lark_parser().parse(outline.replace(" -- ", "--").replace(" | ", "|"), "statement")
    except UnexpectedInput:
        return None
    return chain(rung, 0), deepest
