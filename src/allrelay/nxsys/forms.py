"""The Lisp reader: the text of a `.trk` file as nested forms, each with its place."""

import re
import unicodedata
from dataclasses import dataclass
from fractions import Fraction

from allrelay.diagnostics import Mistake, Place, Report, Source, limits
from allrelay.language.lines import refuse_too_many


@dataclass(frozen=True, slots=True)
class Symbol:
    """A word, in capitals."""

    word: str
    place: Place


@dataclass(frozen=True, slots=True)
class Number:
    value: Fraction
    place: Place


@dataclass(frozen=True, slots=True)
class RelayName:
    number: int
    suffix: str
    place: Place

    def __str__(self) -> str:
        return f"{self.number}{self.suffix}"


@dataclass(frozen=True, slots=True)
class String:
    """`written` still has its backslashes, which a path needs."""

    written: str
    place: Place

    @property
    def text(self) -> str:
        """What it says, on one line."""
        return _plain(re.sub(r"(?s)\\(.)", lambda m: " " if m[1] in "nrt" else m[1], self.written))


@dataclass(frozen=True, slots=True, eq=False)
class List:
    """Lists compare by identity, since macros share them."""

    items: tuple["Form", ...]
    place: Place
    remarks: tuple[str, ...] = ()
    """The lines of comment just above it, if it is at the top of a file."""

    @property
    def head(self) -> str:
        """The word that it starts with, or ""."""
        return word_of(self.items[0]) if self.items else ""


Form = Symbol | Number | RelayName | String | List

_TOKEN = re.compile(
    r"""
      (?P<remark> ^[^\S\n]*+;[^\n]*\n? )
    | (?P<gap>    ^(?:[^\S\n]*+\n)++ )
    | (?P<blank>  \n | (?:[^\S\n]|[\u200b\ufeff])++ | ;[^\n]* | \#\|.*?\|\# )
    | (?P<mark>   [()!] )
    | (?P<string> "(?:[^"\\]|\\.)*+" | [“”„](?:[^"“”\\]|\\.)*+["“”] )
    | (?P<open>   ["“”„] | \#\| )
    | (?P<word>   \#\\. | (?:[^\s\u200b\ufeff()!;"“”„\#]|\#(?!\|))++ )
    """,
    re.VERBOSE | re.DOTALL | re.MULTILINE,
)
_NUMBER = re.compile(r"[-+]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)")
_RELAY = re.compile(r"([0-9]+)([^\W\d_][\w&+\-@$%*=:/]*)")
_DASHES = str.maketrans(dict.fromkeys("‐‑–—−", "-"))
_WORDS = re.compile(r'[^\s()!;"]++|[!;"]|\((?=[\s()])')


def _plain(text: str) -> str:
    return " ".join("".join(c if c.isprintable() else " " for c in text).split())


def word_of(form: Form) -> str:
    return form.word if isinstance(form, Symbol) else ""


def whole(form: Form, what: str) -> int:
    """The value of a form that must be a whole number, zero or more."""
    if not isinstance(form, Number) or form.value.denominator != 1 or form.value < 0:
        raise Mistake(form.place, f"expected {what}, a whole number")
    return int(form.value)


def read_forms(source: Source, report: Report) -> list[Form]:
    """The forms at the top of a file. One that is never closed is reported and left out."""
    top: list[Form] = []
    items = top
    remarks: list[str] = []
    nots: list[Place] = []  # each `!` that waits for its term
    around: list[tuple[Place, list[Form], list[Place]]] = []  # each open bracket, and what it interrupts
    refuse_too_many(_WORDS, source.text, source, report)
    for token in _TOKEN.finditer(source.text):
        kind, text = token.lastgroup, token[0]
        if kind == "remark" and not around and any(map(str.isalnum, text)):
            remarks.append(_plain(text).lstrip("; "))
        elif kind == "gap" and not around:
            remarks.clear()
        if kind in ("blank", "remark", "gap"):
            continue
        place = Place(source, *token.span())
        form: Form
        if kind == "open":
            what = "comment has no closing |#" if text == "#|" else "string has no closing quote"
            report.error(place, f"this {what}")
            return top
        if text == "!":
            nots.append(place)
            continue
        if text == "(":
            if len(around) >= limits.NESTING:
                raise report.give_up(place, f"brackets nest more than {limits.NESTING} deep")
            around.append((place, items, nots))
            items, nots = [], []
            continue
        if text == ")":
            _report_idle(nots, report)
            if not around:
                report.error(place, "this bracket closes nothing")
                continue
            opening, outer, nots = around.pop()
            form = List(tuple(items), opening._replace(end=place.end), () if around else tuple(remarks))
            items, remarks = outer, remarks if around else []
        elif kind == "string":
            form = String(text[1:-1], place)
        else:
            form = _atom(text, place, report)
        if len(nots) % 2:
            form = List((Symbol("NOT", nots[0]), form), nots[0]._replace(end=place.end))
        nots.clear()
        items.append(form)
    if around:
        report.error(around[0][0], "this bracket is never closed")
    else:
        _report_idle(nots, report)
    return top


def _report_idle(nots: list[Place], report: Report) -> None:
    if nots:
        report.error(nots[-1], "expected a relay's name or a term after !")
        nots.clear()


def _atom(text: str, place: Place, report: Report) -> Form:
    if len(text) > limits.NAME_LENGTH:
        raise report.give_up(place, f"this word has more than {limits.NAME_LENGTH} characters")
    word = text.upper() if text.isascii() else unicodedata.normalize("NFC", text.upper()).translate(_DASHES)
    if relay := _RELAY.fullmatch(word):
        return RelayName(int(relay[1]), relay[2], place)
    if not _NUMBER.fullmatch(word):
        return Symbol(word, place)
    if sum(map(str.isdigit, word)) > limits.DIGITS:
        raise report.give_up(place, f"this number has more than {limits.DIGITS} digits")
    return Number(Fraction(word), place)
