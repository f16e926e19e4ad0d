"""One file of a designed plant, as it is being written."""

import textwrap
from collections.abc import Sequence
from fractions import Fraction

from allrelay.designer.contacts import BATTERY, COMMON
from allrelay.language import write_chain, write_element, write_name, write_quantity
from allrelay.language.writer import WIDTH, write_load_name
from allrelay.netlist import Bus, Chain, Parallel

Argument = str | Fraction | Chain
"""A name, a time, or contacts."""


class Sheet:
    """`buses` are the names that `BATTERY` and `COMMON` are written as. Each typical takes them last."""

    def __init__(self, heading: str, buses: Sequence[str] = ()) -> None:
        self._lines, self._buses = _comment(heading), buses

    @property
    def text(self) -> str:
        return "\n".join(self._lines) + "\n"

    def comment(self, text: str, indent: str = "") -> None:
        """It starts a paragraph, unless it is indented."""
        self._lines += _comment(text, indent) if indent else ["", *_comment(text)]

    def line(self, text: str) -> None:
        self._lines.append(text)

    def declare(self, kind: str, names: list[str], options: str = "") -> None:
        lines = [f"{kind} "]
        for name in map(write_name, names):
            if len(lines[-1]) + len(name) > WIDTH:
                lines.append("  ")
            lines[-1] += f"{name}, "
        self._lines.append("\n".join(map(str.rstrip, lines))[:-1] + (f": {options}" if options else ""))

    def rung(self, *chains: Chain) -> None:
        elements = (element for chain in chains for element in chain)
        named = dict(zip(BATTERY + COMMON, map(Bus, self._buses), strict=True))
        self._lines.append(
            write_chain(tuple(named[one] if isinstance(one, Bus) else one for one in elements))
        )

    def use(self, typical: str, *arguments: Argument) -> None:
        text = f"use {typical}("
        for argument in map(_written, (*arguments, *self._buses)):
            column = len(text) - text.rfind("\n")
            text = f"{text.rstrip()}\n    " if column + len(argument) > WIDTH and text[-1] != "(" else text
            text += f"{argument}, "
        self._lines.append(f"{text[:-2]})")


def _comment(text: str, indent: str = "") -> list[str]:
    width = WIDTH - len(indent) - 2
    wrapped = (textwrap.wrap(one, width, break_on_hyphens=False) or [""] for one in text.split("\n"))
    return [f"{indent}# {line}".rstrip() for lines in wrapped for line in lines]


def _written(argument: Argument) -> str:
    if isinstance(argument, str):
        return write_load_name(argument)
    if isinstance(argument, Fraction):
        return write_quantity(argument, "time")
    if len(argument) == 1 and not isinstance(argument[0], Parallel):
        return write_element(argument[0])
    text = write_chain(argument, 5)
    return text if len(argument) == 1 else f"[{text}]"
