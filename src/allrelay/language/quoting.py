"""Names between backticks.

A word of the source keeps its backticks until it is known to be one name. The netlist never holds any.
"""

import re
import unicodedata
from functools import lru_cache

_PLAIN = re.compile(r"[\w\x80-\U0010ffff]+(?:-[\w\x80-\U0010ffff]+)*")
_QUOTED = re.compile("`[^`]*`")
_WORD = re.compile(r"(?:`[^`]*`|\S)+")


def unquoted(text: str) -> str:
    """A name, or any text of the language that has no title, as a report shows it."""
    return text.replace("`", "")


def masked(text: str) -> str:
    """The text with a letter for each quoted character, so that the punctuation which is left is syntax."""
    return _QUOTED.sub(lambda name: "x" * len(name[0]), text) if "`" in text else text


def split_words(text: str) -> list[str]:
    """Like `str.split`, but a space between backticks parts nothing."""
    return _WORD.findall(text)


def split_dots(text: str) -> list[str]:
    """The names on each side of the dots that are syntax, without their backticks."""
    if "`" not in text:
        return text.split(".")
    names, start = [], 0
    for piece in masked(text).split("."):
        names.append(unquoted(text[start : start + len(piece)]))
        start += len(piece) + 1
    return names


def is_letter(character: str) -> bool:
    """Of a character outside ASCII: whether it can stand in a name that has no backticks."""
    return unicodedata.category(character)[0] in "LMN"


@lru_cache(maxsize=4096)
def write_name(name: str) -> str:
    """Between backticks, if it needs them."""
    plain = _PLAIN.fullmatch(name) and all(c.isascii() or is_letter(c) for c in name)
    return name if plain else f"`{name}`"
