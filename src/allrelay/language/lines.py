"""The pre-pass: blank the comments, match the brackets, and find where each statement ends.

Nothing here moves a character, so an offset in the result is an offset in the source.
"""

import re
from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

from allrelay.diagnostics import Place, Report, Source, limits

_PIECES = re.compile(
    r"""(?=[\#"/`\x80-\U0010ffff]) (?:
        (?P<title> "(?:[^"\n]++|"")*+" | “(?:[^“”"\n]|“[^“”\n]*”)*+” | ["“”„][^"“”„\n]*+["“”] )
      | (?P<name> `[^`\n]*+` )
      | (?P<comment> \#[^\n]* )
      | (?P<space> [\u00a0\u1680\u2000-\u200b\u200e\u200f\u202f\u205f\u2060\u3000]++ )
      | (?P<hyphen> [\u2010\u2011\u2212] )
      | (?P<per_hour> (?<=[kK][mM])/[hH] ) )""",
    re.VERBOSE,
)
# Titles, quoted names, and pairs that close on their line with no bracket inside are passed over.
_BRACKETS = re.compile(r'"[^"\n]*+"|`[^`\n]*+`|\([^][()"`\n]*+\)|\[[^][()"`\n]*+\]|[][()]')
_WORDS = re.compile(r'"[^"\n]*+"|(?:`[^`\n]*+`|[^][\s()|&,:=<>!@"–—-]++|-(?![->])(?<!--))++|!(?=[\s!])')
_LONGEST = 3 * limits.NAME_LENGTH + 9  # a band: `X`.`FIRST`..`LAST`
_IN_NAMES = str.maketrans("\t\u00a0\u202f\u2010\u2011", "   --")
_LINES = re.compile(r"\S[^\n]*")
_OPENER = {")": "(", "]": "["}
_GOES_ON = ("--", "–", "—", ",", ":", "&", "|", "->", "–>", "—>", "→")
_COMES_ON = ("--", "–", "—", "&", "|", "->", "→")


class LogicalLine(NamedTuple):
    """One statement, which may span several lines. `sound` is false if its brackets do not match."""

    text: str
    start: int
    sound: bool


def _plain(piece: re.Match[str]) -> str:
    if piece.lastgroup == "title":
        return f'"{piece[0][1:-1]}"'
    if piece.lastgroup == "name":
        return piece[0].translate(_IN_NAMES)
    if piece.lastgroup == "per_hour":
        return "h "
    return "-" if piece.lastgroup == "hyphen" else " " * len(piece[0])


def refuse_too_many(words: re.Pattern[str], text: str, source: Source, report: Report) -> None:
    """Counting is far quicker than reading, so a file past the limit of expansion is refused unread."""
    if len(text) > limits.EXPANSION:
        for word in islice(words.finditer(text), limits.EXPANSION, None):
            message = f"this file has more than {limits.EXPANSION:,} words, the limit"
            raise report.give_up(Place(source, *word.span()), message)


def statements(source: Source, report: Report) -> Iterator[LogicalLine]:
    text = _PIECES.sub(_plain, source.text)
    refuse_too_many(_WORDS, text, source, report)
    pairs, strays = _match_brackets(text, source, report)
    pairs.sort(reverse=True)
    strays.sort(reverse=True)
    start = end = closes = -1
    goes_on, sound = False, True
    for line in _LINES.finditer(text):
        words = line[0].rstrip()
        if len(words) > _LONGEST:
            _refuse_long_words(words, line.start(), source, report)
        if not (start >= 0 and (goes_on or line.start() <= closes or words.startswith(_COMES_ON))):
            if start >= 0:
                yield LogicalLine(text[start:end], start, sound)
            start, sound = line.start(), True
        end, goes_on = line.start() + len(words), words.endswith(_GOES_ON)
        while pairs and pairs[-1][0] < end:
            closes = max(closes, pairs.pop()[1])
        while strays and strays[-1] < end:
            strays.pop()
            sound = False
    if start >= 0:
        yield LogicalLine(text[start:end], start, sound)


def _refuse_long_words(line: str, offset: int, source: Source, report: Report) -> None:
    for word in _WORDS.finditer(line):
        if len(word[0]) > _LONGEST and word[0][0] != '"':
            place = Place(source, offset + word.start(), offset + word.end())
            raise report.give_up(place, f"this is longer than {limits.NAME_LENGTH} characters, the limit")


def _match_brackets(text: str, source: Source, report: Report) -> tuple[list[tuple[int, int]], list[int]]:
    """The offsets of each pair of brackets, and of each bracket that has no partner."""
    pairs: list[tuple[int, int]] = []
    strays: list[int] = []
    stack: list[int] = []
    for found in _BRACKETS.finditer(text):
        bracket, offset = found[0], found.start()
        if len(bracket) > 1 and (len(stack) < limits.NESTING or bracket[0] in '"`'):
            continue
        if len(strays) >= limits.ERRORS:
            stack.clear()
            break
        if bracket[0] in "([":
            stack.append(offset)
            if len(stack) > limits.NESTING:
                message = f"more than {limits.NESTING} brackets are open here, the limit of nesting"
                raise report.give_up(Place(source, offset, offset + 1), message)
        else:
            depth = len(stack)
            while depth and text[stack[depth - 1]] != _OPENER[bracket]:
                depth -= 1
            if depth:
                strays += stack[depth:]
                pairs.append((stack[depth - 1], offset))
                del stack[depth - 1 :]
            else:
                strays.append(offset)
    strays += stack
    for offset in sorted(strays):
        bracket = text[offset]
        problem = f"has no {_OPENER[bracket]} before it" if bracket in _OPENER else "is never closed"
        report.error(Place(source, offset, offset + 1), f"this {bracket} {problem}")
    return pairs, strays
