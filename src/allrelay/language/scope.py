"""Where a statement stands: in which file, in which use of a typical, and with which arguments.

A typical is parsed once. Its arguments are put in here, as each token is read.
"""

import re
import unicodedata
from dataclasses import dataclass, field
from fractions import Fraction
from typing import NamedTuple

from lark import Token

from allrelay.diagnostics import Mistake, Place, Source, limits, suggestion
from allrelay.language.parser import Syntax
from allrelay.language.quantities import Dimension, quantity
from allrelay.netlist import fold

Item = Syntax | Token

_PARAMETER = re.compile(r"\{([^{}\s]+)\}")
_NOT_A_NAME = re.compile(r"[\s.!@\[+]|^-")


class Word(NamedTuple):
    text: str
    place: Place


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
    __slots__ = ("source", "start", "use", "via", "whole")

    def __init__(self, source: Source, start: int, length: int, use: Use | None = None) -> None:
        self.source = source
        self.start = start
        self.use = use
        self.via = use.place if use else None
        self.whole = Place(source, start, start + length, self.via)

    def within(self, use: Use) -> "Scope":
        return Scope(self.source, self.start, self.whole.end - self.start, use)

    def place(self, first: Item, last: Item | None = None) -> Place:
        """From the first token of one item to the last token of another."""
        last = first if last is None else last
        while not isinstance(first, Token):
            first = next(child for child in first.children if child is not None)
        while not isinstance(last, Token):
            last = next(child for child in reversed(last.children) if child is not None)
        start = self.start
        return Place(self.source, start + (first.start_pos or 0), start + (last.end_pos or 0), self.via)

    def _argument(self, parameter: str, item: Item) -> Argument:
        arguments = self.use.arguments if self.use else {}
        if (found := arguments.get(fold(parameter))) is not None:
            return found
        if not self.use:
            raise Mistake(self.place(item), f"{{{parameter}}} can stand only inside a typical or steps")
        hint = suggestion(parameter, arguments)
        raise Mistake(self.place(item), f"{self.use.name} has no parameter {parameter}{hint}")

    def follow(self, item: Item) -> tuple[Item, "Scope"]:
        """The item itself, or the back contact, wire or group that a lone `{p}` stands for."""
        if self.use and isinstance(item, Token) and (whole := _PARAMETER.fullmatch(item)):
            argument = self._argument(whole[1], item)
            if argument.item is not None:
                return argument.item, argument.scope
        return item, self

    def text(self, item: Item) -> str:
        """A token, or `!` and a token, with the arguments put in."""
        if not isinstance(item, Token):
            return "!" + self._joined(token(item, 1))
        if "{" not in item:
            return item.value  # type: ignore[no-any-return]
        if whole := _PARAMETER.fullmatch(item):
            return self._argument(whole[1], item).text
        return self._joined(item)

    def _joined(self, item: Token) -> str:
        def name(found: re.Match[str]) -> str:
            text = self._argument(found[1], item).text
            if _NOT_A_NAME.search(text):
                problem = f"{found[0]} is {text[:60]}, but only a name can stand"
                raise Mistake(
                    self.place(item), f"{problem} inside a longer name, after ! or @, or beside a ."
                )
            return text

        text = _PARAMETER.sub(name, item)
        if len(text) > 3 * limits.NAME_LENGTH:
            raise Mistake(self.place(item), _TOO_LONG)
        return text

    def word(self, item: Item) -> Word:
        return Word(self.text(item), self.place(item))

    def phrase(self, items: list[Item]) -> Word:
        """Several tokens as one word, such as a number and its unit."""
        return Word(" ".join(map(self.text, items)), self.place(items[0], items[-1]))

    def quantity(self, tree: Syntax, dimension: Dimension) -> Fraction:
        return quantity(*self.phrase(tree.children), dimension).value

    def name(self, item: Item) -> Word:
        return checked_name(self.word(item))

    def loose_text(self, text: str) -> str:
        """Any text with the arguments put in. Braces around anything else are left as they are."""
        arguments = self.use.arguments if self.use else {}
        return _PARAMETER.sub(lambda p: a.text if (a := arguments.get(fold(p[1]))) else p[0], text)

    def title(self, item: Token) -> str:
        return self.loose_text(item[1:-1].replace('""', '"'))

    def argument(self, tree: Syntax) -> Argument:
        item, scope = self.follow(tree.children[0])
        if len(tree.children) > 1 or (isinstance(item, Token) and item.type != "WIRE"):
            return Argument(self.phrase(tree.children).text, None, self)
        if scope is not self:
            return Argument(self.text(tree.children[0]), item, scope)
        place = self.place(item)
        written = " ".join(self.source.text[place.start : place.end].split())
        return Argument(self.loose_text(written), item, self)


_TOO_LONG = f"this name is longer than {limits.NAME_LENGTH} characters, the limit"


def checked_name(word: Word) -> Word:
    """The word, if it can name something."""
    if len(word.text) > limits.NAME_LENGTH:
        raise Mistake(word.place, _TOO_LONG)
    if _NOT_A_NAME.search(word.text) or "," in word.text:
        raise Mistake(
            word.place, f"{word.text} is not a name: use letters, digits and _, with single hyphens inside"
        )
    if not word.text.isascii():
        for letter in word.text:
            if not letter.isascii() and unicodedata.category(letter)[0] not in "LMN":
                what = unicodedata.name(letter, "character").lower()
                raise Mistake(word.place, f"a name cannot hold the {what} (U+{ord(letter):04X})")
    return word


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
