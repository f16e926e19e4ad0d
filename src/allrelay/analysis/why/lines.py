"""An explanation as data, and as text."""

import os
from collections.abc import Iterable
from dataclasses import dataclass, replace
from textwrap import wrap

from allrelay.analysis.why.loops import Path
from allrelay.analysis.why.network import Network
from allrelay.diagnostics import NOWHERE, Place
from allrelay.language import unquoted, write_element, write_number
from allrelay.netlist import Bus, Element, FuseLink, Rectifier, Wire

_WIDTH = 110


@dataclass(frozen=True)
class Line:
    """A sentence, or a path through the wiring.

    | kind    | what it tells                                | elements                        |
    | fed     | a current that is enough                     |                                 |
    | starved | the open contacts that starve a coil         | those contacts                  |
    | open    | one of them                                  | that contact                    |
    | chosen  | why a path with fewer was passed over        |                                 |
    | path    | a path, in the language's own spelling       | all on it, buses and wires too  |
    | moved   | the last move, and what set it off           | the contacts that did           |

    The other kinds are "shunt", "weak", "polarity", "cancel", "rectifier", "delay", "stays", "fault",
    "charge", "place", "short" and "note". Elements are the netlist's own objects.
    """

    kind: str
    text: str
    elements: tuple[Element, ...] = ()
    places: tuple[Place, ...] = ()


@dataclass(frozen=True)
class Reason:
    """What is told of one armature, lamp or signal."""

    name: str
    headline: str
    lines: tuple[Line, ...] = ()


@dataclass(frozen=True)
class Cause:
    """Something done from outside. With no `time` it has stood so from the start."""

    time: float | None
    text: str
    place: Place = NOWHERE
    through: tuple[str, ...] = ()
    """The devices by way of which it acts, where no reason tells of them."""


@dataclass(frozen=True)
class Explanation:
    """The first reason is that of the thing asked about, and each later one is of a cause of an earlier."""

    reasons: tuple[Reason, ...]
    causes: tuple[Cause, ...]
    complete: bool = True
    """False if reasons were left out to keep it short."""

    @property
    def elements(self) -> tuple[Element, ...]:
        """Every contact, coil, wire and bus that is named."""
        named = (element for reason in self.reasons for line in reason.lines for element in line.elements)
        return tuple({id(element): element for element in named}.values())

    def __str__(self) -> str:
        out = []
        for reason in self.reasons:
            out.append(reason.headline)
            for line in reason.lines:
                out += _wrapped(line.text, _where(line.places), 4 if line.kind in ("path", "open") else 2)
        if self.causes:
            out.append("Outside causes:")
        for cause in self.causes:
            when = "all along" if cause.time is None else clock(cause.time)
            out += _wrapped(f"{when:>10}  {cause_text(cause)}", _where([cause.place]), 2)
        return "\n".join(out)


def cause_text(cause: Cause) -> str:
    return f"{cause.text} (through {', '.join(cause.through)})" if cause.through else cause.text


def _wrapped(text: str, where: str, indent: int) -> list[str]:
    margin = " " * indent
    lines = wrap(
        text,
        _WIDTH,
        initial_indent=margin,
        subsequent_indent=margin + "  ",
        break_long_words=False,
        break_on_hyphens=False,
    )
    if not where:
        return lines
    if len(lines[-1]) + len(where) + 4 <= _WIDTH:
        return [*lines[:-1], f"{lines[-1]}  [{where}]"]
    return [*lines, f"{margin}  [{where}]"]


def _where(places: Iterable[Place]) -> str:
    """Such as "a.relay:3 via 12, 7; b.relay:9". A line of a typical comes with the line of its use."""
    written = [(place, place.outermost) for place in places if place.source is not NOWHERE.source]
    uses = {(use.path, use.line) for place, use in written if place.via}
    files: dict[str, dict[str, None]] = {}
    for place, use in written:
        if place.via:
            via = use.line if use.path == place.path else f"{_file(use)}:{use.line}"
            files.setdefault(_file(place), {})[f"{place.line} via {via}"] = None
        elif (place.path, place.line) not in uses:
            files.setdefault(_file(place), {})[str(place.line)] = None
    return "; ".join(f"{path}:{', '.join(lines)}" for path, lines in files.items())


def _file(place: Place) -> str:
    """A file with a full path is named from the folder of the top file."""
    top = place
    while top.source.included_at:
        top = top.source.included_at
    folder = os.path.dirname(top.path)
    if not os.path.isabs(folder) or not place.path.startswith(os.path.dirname(folder)):
        return place.path
    return os.path.relpath(place.path, folder)


def clock(seconds: float) -> str:
    return f"{write_number(seconds, 6)} s"


def amperes(amps: float) -> str:
    size, unit = next(((s, u) for s, u in ((1, "A"), (1e-3, "mA")) if abs(amps) >= s * 0.9995), (1e-6, "uA"))
    return f"{abs(amps) / size:.4g} {unit}"


def chain_line(elements: Iterable[Element], shown: Iterable[Element] | None = None) -> Line:
    elements = tuple(elements)
    inside = [element for element in elements if not isinstance(element, Bus | Wire)]
    written = (one for one in (elements if shown is None else shown) if not isinstance(one, FuseLink))
    text = unquoted(" -- ".join(map(write_element, written)))
    return Line("path", text, elements, tuple(element.place for element in inside or elements))


def path_line(network: Network, path: Path, device: str) -> Line:
    """It reads the way in which the device's winding is written."""
    windings = dict(network.windings.get(device, ()))
    if next((way for index, way in path if index in windings), 1) < 0:
        path = tuple((index, -way) for index, way in reversed(path))
    elements: list[Element] = []
    shown: list[Element] = []
    for index, way in path:
        start, end, element, _ = network.segments[index]
        for item in (start, element, end)[::way]:
            if isinstance(item, Bus | Wire):
                if not elements or elements[-1] != item:
                    elements.append(item)
                    shown.append(item)
            elif element and item is element:
                elements.append(element)
                if isinstance(element, Rectifier) and way < 0:
                    shown.append(replace(element, rightward=not element.rightward))
                else:
                    shown.append(element)
    return chain_line(elements, shown)
