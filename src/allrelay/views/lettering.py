"""Text in drawings: made safe for XML, measured without a font at hand, and cut to fit."""

import re
import unicodedata
from html import escape

FONT = "'Liberation Sans',Arial,Helvetica,sans-serif"

_NOT_XML = re.compile("[^\t\n\x20-\ud7ff\ue000-\ufffd\U00010000-\U0010ffff]")
_EMS = {
    letter: ems
    for letters, ems in (
        (" !,./:;'|Iijlft", 0.29),
        ("-()r", 0.34),
        ("0123456789_Labcdeghknopqsuvxyz", 0.56),
        ("ABEFJKPSTVXYZ&+", 0.67),
        ("Mm", 0.84),
        ("W@…%", 1.0),
    )
    for letter in letters
}


def safe(words: str) -> str:
    """For the content of an element or a quoted attribute."""
    return escape(_NOT_XML.sub("\ufffd", words))


def width_of(words: str, size: float) -> float:
    """A little more than the words take in `FONT`."""
    ems = (_EMS.get(c) or (1.0 if unicodedata.east_asian_width(c) in "WF" else 0.78) for c in words)
    return sum(ems) * size * 1.04


def fitted(words: str, size: float, room: float) -> str:
    """The words, or as many of their letters as fit, with an ellipsis."""
    if width_of(words, size) <= room:
        return words
    room -= width_of("…", size)
    for count, letter in enumerate(words):
        room -= width_of(letter, size)
        if room < 0:
            words = words[:count]
            break
    return words.rstrip() + "…"


def wrapped(words: str, size: float, room: float) -> list[str]:
    lines: list[str] = []
    for word in words.split():
        if lines and width_of(f"{lines[-1]} {word}", size) <= room:
            lines[-1] += f" {word}"
        else:
            lines.append(fitted(word, size, room))
    return lines


def number(value: float) -> str:
    return f"{value:.1f}".removesuffix(".0")


def text(x: float, y: float, words: str, style: str = "") -> str:
    """A text element. `style` holds its classes."""
    classes = f' class="{style}"' if style else ""
    return f'<text x="{number(x)}" y="{number(y)}"{classes}>{safe(words)}</text>' if words else ""
