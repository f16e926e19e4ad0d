"""Where a statement stands: in which file, in which use of a typical, and with which arguments.

A typical is parsed once. Its arguments are put in here, as each token is read.
"""

import re
import unicodedata
from collections.abc import Callable
from dataclasses import dataclass, field
from fractions import Fraction
from typing import NamedTuple

from lark import Token

from allrelay.diagnostics import Mistake, Place, Source, limits, suggestion
from allrelay.language.lines import LogicalLine
from allrelay.language.parser import Syntax
from allrelay.language.quantities import Dimension, quantity
from allrelay.language.quoting import is_letter, masked, split_words, unquoted
from allrelay.netlist import fold

Item = Syntax | Token

_PARAMETER = re.compile(r"\{([^{}\s`]+)\}")
_NOT_A_NAME = re.compile(r"[\s.!@\[+]|^-")


class Word(NamedTuple):
    text: str
    place: Place

    @property
    def key(self) -> str:
        """By which it is looked up as a name."""
        return fold(unquoted(self.text))


class Argument(NamedTuple):
    """`item` is set for a back contact, a wire or a group, which are read in the `scope` of their use."""

    text: str
    item: Item | None
    scope: "Scope"


@dataclass(eq=False)
class Use:
    """One writing-out of a typical or of a run of steps."""

    name: str
    place: Place
    arguments: dict[str, Argument]
    outer: "Use | None"
    wires: dict[str, str] = field(default_factory=dict)
    """Its local wires, by `fold` of their names: each with the name that it has in the netlist."""


class Scope:
    __slots__ = ("line", "source", "start", "use", "via", "whole")

    def __init__(self, source: Source, line: LogicalLine, use: Use | None = None) -> None:
        self.source = source
        self.line = line
        self.start = line.start
        self.use = use
        self.via = use.place if use else None
        self.whole = Place(source, line.start, line.start + len(line.text), self.via)

    def within(self, use: Use) -> "Scope":
        return Scope(self.source, self.line, use)

    def place(self, first: Item, last: Item | None = None) -> Place:
        """From the first token of one item to the last token of another."""
        last = first if last is None else last
        while not isinstance(first, Token):
            first = next(child for child in first.children if child is not None)
        while not isinstance(last, Token):
            last = next(child for child in reversed(last.children) if child is not None)
        return self.span(first.start_pos or 0, (last.start_pos or 0) + len(last))

    def span(self, start: int, end: int) -> Place:
        """The place between two offsets in the statement."""
        return Place(self.source, self.start + start, self.start + end, self.via)

    def written(self, place: Place) -> str:
        """The text at a place in the statement, without its comments."""
        return self.line.text[place.start - self.start : place.end - self.start]

    def _argument(self, parameter: str, place: Place) -> Argument:
        arguments = self.use.arguments if self.use else {}
        if (found := arguments.get(fold(parameter))) is not None:
            return found
        if not self.use:
            raise Mistake(place, f"{{{parameter}}} can stand only inside a typical or steps")
        hint = suggestion(parameter, arguments)
        raise Mistake(place, f"{self.use.name} has no parameter {parameter}{hint}")

    def lone(self, text: str, place: Place) -> Argument | None:
        """The argument, if the text is a lone `{p}`."""
        whole = _PARAMETER.fullmatch(text)
        return self._argument(whole[1], place) if whole else None

    def follow(self, item: Item) -> tuple[Item, "Scope"]:
        """The item itself, or the back contact, wire or group that a lone `{p}` stands for."""
        if isinstance(item, Token) and item[0] == "{":
            argument = self.lone(item, self.place(item))
            if argument and argument.item is not None:
                return argument.item, argument.scope
        return item, self

    def text(self, item: Item) -> str:
        """A token, or `!` and a token, with the arguments put in."""
        text: str = item.value if isinstance(item, Token) else "!" + token(item, 1)
        return self.filled(text, self.place(item)) if "{" in text else text

    def filled(self, text: str, place: Place) -> str:
        """A word with the arguments put in."""
        if argument := self.lone(text, place):
            return argument.text

        def name_for(parameter: str, quoted: bool) -> str:
            if quoted and not self.use:
                return f"{{{parameter}}}"
            name = self._argument(parameter, place).text
            if not is_name(name):
                problem = f"{{{parameter}}} is {name[:60]}, but only a name can stand"
                raise Mistake(place, f"{problem} inside a longer name, after ! or @, or beside a .")
            return name

        pieces = _substituted(text, name_for)
        if sum(map(len, pieces)) > 3 * limits.NAME_LENGTH + 10:
            raise Mistake(place, _TOO_LONG)
        return "".join(pieces)

    def word(self, item: Item) -> Word:
        return Word(self.text(item), self.place(item))

    def phrase(self, items: list[Item]) -> Word:
        """Several tokens as one word, such as a number and its unit."""
        return Word(" ".join(map(self.text, items)), self.place(items[0], items[-1]))

    def quantity(self, tree: Syntax, dimension: Dimension) -> Fraction:
        return quantity(*self.phrase(tree.children), dimension).value

    def name(self, item: Item) -> Word:
        return checked_name(self.word(item))

    def _loosely_filled(self, text: str, most: int, what: str, spelled: Callable[[str], str] = str) -> str:
        """Any text with the arguments put in. Braces around anything else are left as they are."""
        arguments = self.use.arguments if self.use else {}
        pieces = _substituted(
            text, lambda p, _: spelled(a.text) if (a := arguments.get(fold(p))) else f"{{{p}}}"
        )
        if sum(map(len, pieces)) > most:
            raise Mistake(self.whole, f"written out, {what} is longer than {most:,} characters, the limit")
        return "".join(pieces)

    def title(self, item: Token) -> str:
        text = item[1:-1].replace('""', '"')
        return self._loosely_filled(text, limits.TITLE_LENGTH, "this title", unquoted)

    def argument(self, tree: Syntax) -> Argument:
        item, scope = self.follow(tree.children[0])
        if len(tree.children) > 1 or (isinstance(item, Token) and item.type != "WIRE"):
            return Argument(self.phrase(tree.children).text, None, self)
        if scope is not self:
            return Argument(self.text(tree.children[0]), item, scope)
        written = " ".join(split_words(self.written(self.place(item))))
        return Argument(self._loosely_filled(written, limits.ARGUMENT_LENGTH, "an argument here"), item, self)


_TOO_LONG = f"this name is longer than {limits.NAME_LENGTH} characters, the limit"


def _substituted(text: str, argument: Callable[[str, bool], str]) -> list[str]:
    """The pieces of a text, with each `{p}` replaced. `argument` is told if it stands between backticks."""
    pieces, quoted = _PARAMETER.split(text), False
    for index in range(1, len(pieces), 2):
        quoted ^= pieces[index - 1].count("`") % 2 == 1
        given = argument(pieces[index], quoted)
        pieces[index] = unquoted(given) if quoted else given
    return pieces


def has_parameter(text: str) -> bool:
    return _PARAMETER.search(text) is not None


def is_name(text: str) -> bool:
    """Whether a word is one name, and not a contact, a wire, a group or a quantity in two words."""
    return not _NOT_A_NAME.search(masked(text))


def checked_name(word: Word) -> Word:
    """The name that the word spells, without backticks."""
    name, bare = unquoted(word.text), masked(word.text)
    if len(name) > limits.NAME_LENGTH:
        raise Mistake(word.place, _TOO_LONG)
    if _NOT_A_NAME.search(bare) or "," in bare:
        advice = "use letters, digits and _, with single hyphens inside, or put it between backticks"
        raise Mistake(word.place, f"{word.text} is not a name: {advice}")
    if not (bare.isascii() and name.isprintable()):
        strays = [letter for letter in bare if not letter.isascii() and not is_letter(letter)]
        for letter in (*strays, *(letter for letter in name if not letter.isprintable())):
            what = unicodedata.name(letter, "character").lower()
            raise Mistake(word.place, f"a name cannot hold the {what} (U+{ord(letter):04X})")
    if name == word.text:
        return word
    if name != name.strip():
        raise Mistake(word.place, "a name cannot begin or end with a space")
    return Word(name, word.place)


def traced(place: Place, note: str) -> list[tuple[Place, str]]:
    """A note on the first of two things, and on its use, since both may stand on one line of a typical."""
    use = place
    while use.via:
        use = use.via
    return [(place, note), *([(use, "it comes from this use")] if place.via else [])]


def token(tree: Syntax, index: int) -> Token:
    child = tree.children[index]
    assert isinstance(child, Token)
    return child


def subtree(tree: Syntax, index: int) -> Syntax:
    child = tree.children[index]
    assert not isinstance(child, Token)
    return child


def subtrees(tree: Syntax) -> list[Syntax]:
    return [child for child in tree.children if child is not None and not isinstance(child, Token)]
