"""One statement, step or condition to a Lark tree, with a plain message when that fails."""

import io
import re
from functools import cache, lru_cache

import lark
from lark import Lark, Token, Tree, UnexpectedInput, UnexpectedToken

from allrelay import files
from allrelay.diagnostics import Mistake, Place, Source, listing, suggestion
from allrelay.language.lines import LogicalLine

Syntax = Tree[Token]

STEP_WORDS = (
    "set", "occupy", "clear", "press", "wait", "expect", "do", "fault", "repair", "retime", "crank",
    "train", "halt", "go", "reverse", "overrun", "remove", "repeat",
)  # fmt: skip
_MEANINGS = {
    "TERM": "a name",
    "WIRE": "a @wire",
    "FIGURE": "a quantity",
    "TITLE": 'a "title" in double quotes',
    "_DASH": "--",
    "_ARROW": "->",
    "RULE": "always or never",
    "$END": "the end of the line",
    "<END-OF-FILE>": "the end of the line",
}
_UNSPOKEN = {"SIGNED", "EDGE", "RELATION", "RECTIFIER", "MINUS", "BANG"}
_IN_REAL_NAMES = tuple("/'+*%$~^?;\\")
_FORMS = {
    "set": "set 4 R, POWER down",
    "press": "press PB for 2s",
    "wait": "wait 5s, or wait until CONDITION within 10s",
    "expect": "expect A & !B for 5s",
    "signal": "signal 2: Stop = RED, Clear = GREEN",
    "section": "section 4T: A -- 100ft -- B",
    "always": 'always "why": CONDITION',
    "never": 'never "why": CONDITION',
    "lock": "lock 4 from N unless CONDITION",
    "locking": "locking 5.R: 4.N, 6.R",
    "train": "train A: at WEST, length 600ft, speed 20mph",
    "repeat": "repeat 10",
    "fault": "fault open 4WZ",
    "repair": "repair open 4WZ, or repair all",
    "include": 'include "file.relay"',
    "scenario": 'scenario "name"',
    "typical": "typical NAME(PARAMETER, PARAMETER)",
    "use": "use NAME(ARGUMENT, ARGUMENT)",
}


@cache
def lark_parser() -> Lark:
    grammar = (files.shipped("grammar") / "relay.lark").read_text(encoding="utf-8")
    key = files.digest(grammar, lark.__version__)
    if saved := files.cached("parser", key):
        loaded: Lark = Lark.load(io.BytesIO(saved))
        return loaded
    parser = Lark(grammar, parser="lalr", start=["statement", "step", "condition"])
    stream = io.BytesIO()
    parser.save(stream)
    files.cache("parser", key, stream.getvalue())
    return parser


def terminal(name: str) -> str:
    """The pattern of one of the grammar's terminals, as a group that never gives back what it matched."""
    return f"(?>{lark_parser().get_terminal(name).pattern.to_regexp()})"


@lru_cache(maxsize=4096)
def _parsed(text: str, start: str) -> Syntax:
    """Scenarios repeat their steps, and no reader changes a tree."""
    return lark_parser().parse(text, start)


def parse(line: LogicalLine, source: Source, start: str) -> Syntax:
    """Offsets in the tree count from the start of the line."""
    try:
        return _parsed(line.text, start)
    except UnexpectedInput as error:
        raise _explained(error, line, source, start) from None


def _explained(error: UnexpectedInput, line: LogicalLine, source: Source, start: str) -> Mistake:
    ended = isinstance(error, UnexpectedToken) and error.token.type == "$END"
    offset = len(line.text) if ended else error.pos_in_stream or 0
    found = re.match(r"\w+(?:-\w+)*|--|\S|", line.text[offset:])
    word = found[0] if found else ""
    place = Place(source, line.start + offset, line.start + offset + max(1, len(word)))
    first = line.text.split(maxsplit=1)[0].lower() if line.text.strip() else ""
    if start == "step" and offset == 0:
        hint = suggestion(word, STEP_WORDS, f"; a step starts with {listing(STEP_WORDS, 'or')}")
        return Mistake(place, f"{word} is not a step{hint}")
    if word[:1] in ('"', "“", "”", "„") and line.text.count('"', offset) < 2:
        return Mistake(place, 'this title has no closing "')
    if "`" in line.text[offset : offset + 2] and not re.match(".?`[^`\n]+`", line.text[offset:]):
        empty = "``" in line.text[offset : offset + 3]
        return Mistake(place, "this name is empty" if empty else "this name has no closing `")
    if word == "," and re.match(r"[0-9],[0-9]", line.text[max(0, offset - 1) :]):
        return Mistake(place, "this comma is ambiguous: a decimal takes a point, as in 1.5s")
    if start == "statement" and word == "-" and first not in (*_FORMS, *STEP_WORDS) and ":" not in line.text:
        return Mistake(place, "- cannot stand here; the elements of a rung are joined by two hyphens: --")
    if start == "statement" and first in STEP_WORDS[:7] and "--" not in line.text:
        return Mistake(Place(source, line.start, line.start + len(first)), outside_scenario(first))
    names = set(getattr(error, "accepts", None) or getattr(error, "allowed", None) or ()) - _UNSPOKEN
    message = "the line ends too soon" if ended else f"{word} cannot stand here"
    if 0 < len(names) <= 7:
        message += f"; expected {listing(sorted({_meaning(name) for name in names}), 'or')}"
    if word in _IN_REAL_NAMES and line.text[offset - 1 : offset].strip():
        message += f"; a name that holds {word} stands between backticks, as in `4L/RHR`"
    elif first in _FORMS:
        message += f" (as in: {_FORMS[first]})"
    return Mistake(place, message)


def outside_scenario(word: str) -> str:
    return f'{word} is a step: put it between scenario "name" and end'


def _meaning(name: str) -> str:
    if name in _MEANINGS:
        return _MEANINGS[name]
    pattern = lark_parser().get_terminal(name).pattern
    return f"'{pattern.value if pattern.type == 'str' else name.strip('_').lower()}'"
