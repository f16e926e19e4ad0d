"""A set of plans as SVG sheets, each in its frame with a title block."""

from collections.abc import Callable, Container, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import overload

from allrelay.netlist import Contact, FuseLink, Load, Netlist, Wire
from allrelay.views.lettering import fitted, number, safe, text, wrapped
from allrelay.views.plans.arrange import Drawing, PlacedSymbol
from allrelay.views.plans.networks import End, Part, WireLabel
from allrelay.views.plans.sheets import (
    HEIGHT,
    LEFT,
    LINES,
    PITCH,
    ROOM,
    TOP,
    WIDTH,
    Page,
    Spot,
    pages,
    references,
    spots,
)
from allrelay.views.plans.symbols import NOTE, STYLE, end_strokes, part_strokes, tap_strokes
from allrelay.views.plans.tables import contact_list, table_sheets

_INLINE_SHEETS = 12  # that a notebook shows of a whole set


def _y(line: float) -> str:
    return number(TOP + line * PITCH)


def _places(references: str, room: float) -> str:
    """As many whole references as fit."""
    first, *rest = wrapped(references, NOTE, room - 10) or [""]
    return f"{first} …" if rest else first


def _framed(inside: str, title: str, subject: str, note: str, sheet: str) -> str:
    """A whole SVG document of one sheet."""
    right, bottom = WIDTH - 20, HEIGHT - 20
    block, top = right - 520, bottom - 62
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" class="plan" viewBox="0 0 {WIDTH} {HEIGHT}" width="17in" '
        f'height="11in" style="max-width:100%;height:auto"><title>{safe(f"{title}: {subject}")}</title>'
        f'<style>{STYLE}</style><rect class="paper" width="{WIDTH}" height="{HEIGHT}"/>'
        f'<rect class="frame" x="20" y="20" width="{WIDTH - 40}" height="{HEIGHT - 40}"/>'
        f'<path class="frame" d="M{block} {bottom}V{top}H{right}"/>'
        f'<path d="M{block} {top + 34}H{right - 100}M{right - 100} {top}V{bottom}"/>'
        + text(block + 210, top + 23, fitted(title, 17.5, 404), "large")
        + text(block + 210, top + 52, fitted(subject, 11, 404))
        + text(right - 50, top + 20, "SHEET", "note")
        + text(right - 50, top + 42, sheet, "large")
        + text(LEFT, bottom - 14, note, "note start")
        + f"{inside}</svg>\n"
    )


@dataclass(frozen=True)
class Sheet:
    """One sheet of `Plans`. A notebook shows it inline."""

    number: int
    subject: str
    svg: str

    def _repr_svg_(self) -> str:
        return self.svg


class Plans(Sequence[Sheet]):
    """The circuit plans of a netlist. A sheet is drawn when it is asked for.

    `closed` tells how each contact is drawn; without it, everything is down. `live` sheets are
    for a panel, which moves the contacts itself.
    """

    def __init__(
        self,
        netlist: Netlist,
        title: str,
        closed: Callable[[Contact], bool] | None = None,
        live: bool = False,
    ) -> None:
        self.title = title
        self._netlist = netlist
        self._closed, self._live = closed, live
        self._pages = pages(netlist)
        self._references = references(self._pages)

    @cached_property
    def _tables(self) -> list[str]:
        return table_sheets(self._netlist, self._references)

    @property
    def subjects(self) -> list[str]:
        return [page.subject for page in self._pages] + ["symbols and cross-reference"] * len(self._tables)

    def __len__(self) -> int:
        return len(self._pages) + len(self._tables)

    @overload
    def __getitem__(self, index: int) -> Sheet: ...
    @overload
    def __getitem__(self, index: slice) -> list[Sheet]: ...
    def __getitem__(self, index: int | slice) -> Sheet | list[Sheet]:
        if isinstance(index, slice):
            return [self[at] for at in range(len(self))[index]]
        at = range(len(self))[index]
        note = "A reference such as 2/5 is to sheet 2, line 5."
        if at < len(self._pages):
            inside = self._circuits(at + 1, self._pages[at])
            if not self._live:
                state = "as they stand at power-up" if self._closed else "with everything down"
                note += f" Contacts are shown {state}."
        else:
            inside = self._tables[at - len(self._pages)]
        subject = self.subjects[at]
        return Sheet(at + 1, subject, _framed(inside, self.title, subject, note, f"{at + 1} of {len(self)}"))

    def sheet_of(self, device: str) -> int | None:
        """The number of the sheet that has the device's coil or, if it has none, its first contact."""
        contacts = (spot for _, spot in self._references.contacts.get(device, ()))
        spot = min(self._references.coils.get(device) or contacts, default=None)
        return spot.sheet if spot else None

    def drawing(self, sheet: int) -> Drawing:
        """Its leads are in the order of the sheet's `.lead` elements. A sheet of tables has none."""
        return self._pages[sheet - 1].drawing if sheet <= len(self._pages) else Drawing()

    def parts(self, sheet: int) -> list[Part]:
        """What stands on a sheet, in the order of its `.part` elements."""
        return [placed.symbol for placed in self.drawing(sheet).symbols if isinstance(placed.symbol, Part)]

    def leads(self, sheet: int, live: Container[int]) -> list[bool]:
        """Whether each `.lead` element of a sheet carries current, given the indices of the parts that do."""
        return [lead.carries(live) for lead in self.drawing(sheet).leads]

    def _repr_html_(self) -> str:
        more = len(self) - _INLINE_SHEETS
        rest = f"<p>{more} more sheets: show one by its index.</p>" if more > 0 else ""
        return "".join(f"<div>{sheet.svg}</div>" for sheet in self[:_INLINE_SHEETS]) + rest

    def _circuits(self, sheet: int, page: Page) -> str:
        drawing = page.drawing
        marks = [
            f'<path class="lead" d="M{number(lead.x)} {_y(lead.y)}L{number(lead.x2)} {_y(lead.y2)}"/>'
            for lead in drawing.leads
        ]
        marks += [f'<circle class="solid" cx="{number(x)}" cy="{_y(y)}" r="2"/>' for x, y in drawing.dots]
        marks += [self._symbol(placed, spot) for placed, spot in spots(sheet, page)]
        for x, line, lines in page.remarks:
            foot = TOP + line * PITCH + 17
            marks += [text(x, foot - 12 * up, words, "remark") for up, words in enumerate(reversed(lines))]
        for x, y, letter in page.breaks:
            marks.append(text(x, TOP + y * PITCH + (-3 if y < 0 else 9), letter, "wire"))
        if any(y > 0 for _, y, _ in page.breaks):
            marks.append(
                text(0, HEIGHT - 48, f"Lettered wires go on at the top of sheet {sheet + 1}.", "note start")
            )
        numbers = "".join(
            text(x, TOP + line * PITCH + 3, str(first + line), "note")
            for x, first in ((31, 1), (WIDTH - 30, LINES + 1))
            for line in range(LINES)
        )
        squeeze = f" scale({ROOM / drawing.width:.4f} 1)" if drawing.width > ROOM else ""
        return f'{numbers}<g transform="translate({LEFT:g}){squeeze}">\n' + "\n".join(marks) + "</g>"

    def _elsewhere(self, wire: Wire, here: Spot) -> str:
        return " ".join(dict.fromkeys(str(spot) for spot in self._references.wires[wire] if spot != here))

    def _notes(self, part: Part, width: float) -> Iterator[str]:
        match part.element:
            case Load(device) | FuseLink(device):
                yield text(0, 18, _places(contact_list(self._references, device), width - 2), "note")
            case Contact(device, name) if coils := self._references.coils.get(device):
                if self._netlist.by_name[device].positions:  # its position is inside the symbol
                    yield text(0, 18, str(coils[0]), "note")
                elif len(name) < 3:
                    yield text(4, 17, str(coils[0]), "note start")
                else:
                    yield text(0, 24, str(coils[0]), "note")

    def _symbol(self, placed: PlacedSymbol, spot: Spot) -> str:
        marks = ""
        match placed.symbol:
            case End(point) as end:
                strokes = end_strokes(end, placed.width)
                if isinstance(point, Wire):
                    strokes += text(0, 17, _places(self._elsewhere(point, spot), placed.width), "note")
            case WireLabel(wire, shared) as tap:
                strokes = tap_strokes(tap)
                if shared:
                    strokes += text(0, 12, _places(self._elsewhere(wire, spot), placed.width + 16), "note")
            case Part(element) as part:
                strokes = part_strokes(self._netlist, part, placed.width) + "".join(
                    self._notes(part, placed.width)
                )
                marks = ' class="part"'
                if isinstance(element, Contact):
                    at_rest = element.back or isinstance(element, FuseLink)
                    made = self._closed(element) if self._closed else at_rest
                    marks = (
                        f' class="part {"made" if made else "open"}" data-contact="{safe(element.device)}"'
                    )
                    strokes = f"<title>{safe(str(element))}</title>{strokes}"
                elif isinstance(element, Load):
                    marks = f' class="part" data-coil="{safe(element.device)}"'
                    strokes = f"<title>{safe(element.device)}</title>{strokes}"
        x = number(placed.x + placed.width / 2)
        return f'<g{marks} transform="translate({x} {_y(placed.y)})">{strokes}</g>'
