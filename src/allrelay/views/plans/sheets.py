"""Deals figures out onto sheets, and finds where each coil and contact has come to stand."""

from bisect import bisect_right
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from functools import partial
from itertools import accumulate, takewhile
from pathlib import PurePath

from allrelay.diagnostics import Place
from allrelay.netlist import Contact, FuseLink, Load, Netlist, Wire
from allrelay.views.lettering import fitted, wrapped
from allrelay.views.plans.arrange import Drawing, Lead, PlacedSymbol, arranged, unfolded
from allrelay.views.plans.networks import End, Line, Part, WireLabel, figures
from allrelay.views.plans.symbols import symbol_width

WIDTH, HEIGHT = 1360, 880
"""Of a sheet: 17 by 11 inches."""

LEFT, ROOM, GUTTER = 56.0, 1264.0, 40.0
COLUMN = (ROOM - GUTTER) / 2
TOP, PITCH, LINES = 66.0, 53.0, 14


@dataclass
class Page:
    """A sheet of circuits. `breaks` are wires that run off it: x, y, and the letter that they bear."""

    subject: str
    drawing: Drawing = field(default_factory=lambda: Drawing(ROOM))
    remarks: list[tuple[float, int, list[str]]] = field(default_factory=list)
    breaks: list[tuple[float, float, str]] = field(default_factory=list)
    filled: list[int] = field(default_factory=lambda: [0, 0])
    """Lines taken in each column."""


@dataclass(frozen=True, slots=True, order=True)
class Spot:
    """A sheet and a line on it, both from 1."""

    sheet: int
    line: int

    def __str__(self) -> str:
        return f"{self.sheet}/{self.line}"


@dataclass
class References:
    coils: dict[str, list[Spot]] = field(default_factory=dict)
    contacts: dict[str, list[tuple[Contact, Spot]]] = field(default_factory=dict)
    wires: dict[Wire, list[Spot]] = field(default_factory=dict)


def _remark(place: Place) -> str:
    """The comment just above a statement."""
    starts, source = place.source.line_starts, place.source.text
    lines: list[str] = []
    for line in range(place.line - 1, 0, -1):
        words = source[starts[line - 1] : starts[line]].strip()
        if not words.startswith("#"):
            break
        lines.append(words.strip("#-= "))
    return " ".join(reversed(lines)).strip()


def _remarks(places: Iterable[Place], remarked: set[Place]) -> Iterator[str]:
    """Over these rungs, and over each `use` that wrote one out, from the outside in. Each is given once."""
    for place in places:
        trail = [place]
        while via := trail[-1].via:
            trail.append(via)
        for one in reversed(trail):
            if one not in remarked:
                remarked.add(one)
                yield _remark(one)


def _copy(drawing: Drawing, page: Page, x: float, top: int, first: int, last: int) -> None:
    """Put the figure's lines from `first` up to `last` on a page, from its line `top`."""
    down, onto = top - first, page.drawing
    onto.width = max(onto.width, drawing.width)
    onto.symbols += [
        PlacedSymbol(p.symbol, p.x + x, p.y + down, p.width) for p in drawing.symbols if first <= p.y < last
    ]
    onto.dots += [(at + x, y + down) for at, y in drawing.dots if first <= y < last]
    cut: dict[float, list[float]] = {first - 0.5: [], last - 0.5: []}
    for lead in drawing.leads:
        low, high = sorted((lead.y, lead.y2))
        if high >= first and low < last:
            y, y2 = max(low, first - 0.5), min(high, last - 0.5)
            onto.leads.append(Lead(lead.x + x, y + down, lead.x2 + x, y2 + down, lead.gates, lead.split))
            for edge in cut.keys() & {y, y2}:
                cut[edge].append(lead.x + x)
    for edge, places in cut.items():
        page.breaks += [(at, edge + down, chr(ord("a") + n % 26)) for n, at in enumerate(sorted(places))]


@dataclass(frozen=True, slots=True)
class _Item:
    drawing: Drawing
    remark: list[str]
    subject: str

    @property
    def lines(self) -> int:
        return self.drawing.height + bool(self.remark)

    @property
    def narrow(self) -> bool:
        return self.drawing.width <= COLUMN and self.lines <= LINES


def _items(netlist: Netlist) -> Iterator[_Item]:
    remarked: set[Place] = set()
    width_of = partial(symbol_width, netlist)
    ends = list(accumulate(map(len, netlist.rung_leaves)))

    def fits(line: Line) -> bool:
        width, height = unfolded(line, width_of)
        return width <= ROOM and height < LINES

    for figure in figures(netlist, fits):
        place = figure.rung.place.outermost
        drawing = arranged(figure.line, width_of, (COLUMN, ROOM))
        indices = sorted(placed.symbol.index for placed in drawing.symbols if isinstance(placed.symbol, Part))
        rungs = dict.fromkeys(netlist.rungs[bisect_right(ends, index)].place for index in indices)
        remark = wrapped(" ".join(dict.fromkeys(_remarks(rungs, remarked))), 10.8, drawing.width)
        if len(remark) > 3:
            remark[2:] = [fitted(" ".join(remark[2:]), 10.8, drawing.width)]
        yield _Item(drawing, remark, PurePath(place.path).stem.strip("<>"))


def _column(items: list[_Item], at: int, filled: list[int]) -> int:
    """The left column fills first. Above a wide figure, the two are made as even as they can be."""
    item = items[at]
    if filled[0] + item.lines > LINES:
        return 1
    ahead = list(takewhile(lambda other: other.narrow, items[at : at + 2 * LINES]))
    level = (sum(filled) + sum(other.lines for other in ahead)) / 2
    wide = items[at + len(ahead) : at + len(ahead) + 1]
    if wide and level + wide[0].lines <= LINES:
        return int(filled[0] + item.lines / 2 > level)
    return 0


def pages(netlist: Netlist) -> list[Page]:
    """Each file starts a new sheet, unless the sheet before is less than half full."""
    done: list[Page] = []
    items = list(_items(netlist))
    for at, item in enumerate(items):
        filled = done[-1].filled if done else [LINES, LINES]
        column = _column(items, at, filled) if item.narrow else 0
        top = filled[column] if item.narrow else max(filled)
        needed = item.lines if item.lines <= LINES else LINES // 2  # it is cut in any case
        if top + needed > LINES or (item.subject != items[at - 1].subject and sum(filled) > LINES):
            done.append(Page(item.subject))
            top, column = 0, 0
        elif item.subject not in done[-1].subject.split(", "):
            done[-1].subject += f", {item.subject}"
        x = column * (COLUMN + GUTTER)
        if item.remark:
            done[-1].remarks.append((x, top, item.remark))
            top += 1
        first = 0
        while True:
            last = min(item.drawing.height, first + LINES - top)
            _copy(item.drawing, done[-1], x, top, first, last)
            for side in [column] if item.narrow else [0, 1]:
                done[-1].filled[side] = top + last - first
            if last == item.drawing.height:
                break
            done.append(Page(item.subject))
            first, top = last, 0
    return done


def spots(sheet: int, page: Page) -> Iterator[tuple[PlacedSymbol, Spot]]:
    """The lines of a sheet's right half are numbered on from those of its left."""
    for placed in page.drawing.symbols:
        yield placed, Spot(sheet, placed.y + 1 + LINES * (placed.x > COLUMN))


def references(all_pages: list[Page]) -> References:
    found = References()
    for sheet, page in enumerate(all_pages, 1):
        for placed, spot in spots(sheet, page):
            match placed.symbol:
                case Part(Load(device) | FuseLink(device)):
                    found.coils.setdefault(device, []).append(spot)
                case Part(Contact() as contact):
                    found.contacts.setdefault(contact.device, []).append((contact, spot))
                case End(Wire() as wire) | WireLabel(wire):
                    found.wires.setdefault(wire, []).append(spot)
    return found
