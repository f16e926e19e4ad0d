"""The options after a colon: `release 300ms`, `positions L C R`, `180 ohm`."""

from collections.abc import Iterable
from fractions import Fraction

from allrelay.diagnostics import Mistake, Place, listing, suggestion
from allrelay.language.parser import Syntax
from allrelay.language.quantities import Dimension, dimension_of, number, quantity
from allrelay.language.scope import Scope, Word, checked_name
from allrelay.netlist import fold


class GivenOption:
    """A keyword and the words after it. A bare quantity has its dimension as its keyword."""

    def __init__(self, tree: Syntax, scope: Scope) -> None:
        self.scope = scope
        self.items = tree.children
        self.place = scope.place(tree)
        self.words = [scope.word(item) for item in tree.children]
        self.bare = self.words[0].text[0] in "0123456789.+-"
        self.written = self.words[0].text
        self.key = (dimension_of(self.text(0)) or "") if self.bare else fold(self.written)
        if not self.bare:
            del self.words[0]

    def text(self, start: int = 0) -> str:
        return " ".join(word.text for word in self.words[start:])

    def quantity(self, *wanted: Dimension) -> Fraction:
        if len(self.words) > 2 and dimension_of(self.words[0].text):
            raise self.too_long(1)
        return quantity(self.text(), self.place, *wanted).value

    def too_long(self, most: int) -> Mistake:
        extra = self.words[most]
        return Mistake(extra.place, f"{extra.text} cannot stand here; options need commas between them")

    def flag(self) -> bool:
        if self.words:
            raise self.too_long(0)
        return True

    def names(self, count: int | None = None) -> list[Word]:
        """The words, as names: `count` of them, or at least one."""
        if count and len(self.words) > count:
            raise self.too_long(count)
        if len(self.words) < (count or 1):
            raise Mistake(self.place, f"{self.key} needs {'two names' if count == 2 else 'a name'} after it")
        return [checked_name(word) for word in self.words]

    def choice(self, choices: Iterable[str]) -> str:
        return chosen(self.names(1)[0], choices, f"{self.key} takes")

    def numbers(self, count: int) -> tuple[Fraction, ...]:
        """Each more than zero."""
        if len(self.words) != count:
            raise Mistake(
                self.place, f"{self.key} needs {'two numbers' if count == 2 else 'a number'} after it"
            )
        values = tuple(number(*word) for word in self.words)
        if min(values) <= 0:
            raise Mistake(self.place, f"{self.key} must be more than zero")
        return values

    def cam(self) -> tuple[str, Fraction, Fraction]:
        """Its name, and from where to where it is closed."""
        if len(self.words) != 3:
            raise Mistake(self.place, "a cam is a name and two places on the stroke, as in: cam UP 85 90")
        first, last = sorted(number(*word) for word in self.words[1:])
        return checked_name(self.words[0]).text, first, last

    def point(self) -> tuple[float, float]:
        if len(self.words) != 2:
            raise Mistake(self.place, "a place on the diagram is two numbers, as in: at 12 -1.5")
        x, y = (float(number(*word)) for word in self.words)
        return x, y


def chosen(word: Word, choices: Iterable[str], phrase: str) -> str:
    """The choice that the word spells, in any letter case."""
    by_key = {fold(choice): choice for choice in choices}
    if word.key not in by_key:
        raise Mistake(word.place, f"{phrase} {listing(by_key.values(), 'or')}, not {word.text}")
    return by_key[word.key]


def read_options(tree: Syntax | None, scope: Scope, what: str, known: Iterable[str]) -> list[GivenOption]:
    """The options, each with a known keyword. `what` names their owner: "a relay"."""
    if tree is None:
        return []
    known = list(known)
    dimensions: list[Dimension] = [d for d in ("time", "voltage", "resistance", "current") if d in known]
    options = []
    for item in tree.children:
        if isinstance(item, str):
            continue
        option = GivenOption(item, scope)
        if option.bare and option.key not in dimensions and dimensions:
            option.quantity(*dimensions)
        if option.key not in known or (option.key in dimensions and not option.bare):
            words = [key for key in known if key not in dimensions]
            hint = f"; it takes {listing(words, 'or')}" if words else ""
            raise Mistake(
                option.place,
                f"{what} has no option {option.written}{suggestion(option.written, words, hint)}",
            )
        options.append(option)
    return options


def by_key(
    options: Iterable[GivenOption], place: Place, needed: Iterable[str] = ()
) -> dict[str, GivenOption]:
    """Options that may each be given once."""
    found: dict[str, GivenOption] = {}
    for option in options:
        if found.setdefault(option.key, option) is not option:
            raise Mistake(option.place, f"{option.key} is given twice")
    for key in needed:
        if key not in found:
            raise Mistake(place, f"this needs the option {key}, after a colon")
    return found
