"""The plan book: one PDF with the track plan, the control table and the sheets, which Typst sets."""

import json
from collections.abc import Iterable
from contextlib import suppress
from importlib.resources import files
from itertools import groupby
from pathlib import Path
from tempfile import TemporaryDirectory

import typst

from allrelay.diagnostics import Mistake
from allrelay.netlist import Netlist
from allrelay.views.control_table import COLUMNS, ControlTable, cells
from allrelay.views.diagram import Diagram
from allrelay.views.plans import Plans

_HEADS = {
    "name": "Route",
    "switches": "Switches",
    "tracks": "Tracks",
    "fouling": "Fouling",
    "flanks": "Flank protection",
    "overlaps": "Overlap",
    "approach": "Approach",
    "conflicts": "Conflicts, by number",
}


def pdf(netlist: Netlist, plans: Plans) -> bytes:
    """Users' words reach Typst only as JSON and SVG, so none is taken for markup."""
    has_layout = bool(netlist.layout.sections)
    table: list[list[str]] = []
    note = "The layout has too many routes to list."
    with suppress(Mistake):
        table, note = _rows(ControlTable(netlist)) if has_layout else [], "The layout has no routes."
    subjects = [] if netlist.is_plan else plans.subjects
    contents = {"title": plans.title, "track": has_layout, "table": table, "note": note, "subjects": subjects}
    with TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "book.typ").write_bytes(files(__package__).joinpath("plan_book.typ").read_bytes())
        (folder / "book.json").write_bytes(json.dumps(contents, ensure_ascii=False).encode(errors="replace"))
        if has_layout:
            (folder / "track.svg").write_bytes(Diagram(netlist).svg.encode())
        for sheet in plans[: len(subjects)]:
            (folder / f"{sheet.number}.svg").write_bytes(sheet.svg.encode())
        book = typst.compile(str(folder / "book.typ"), root=name)
    assert isinstance(book, bytes)
    return book


def _rows(table: ControlTable) -> list[list[str]]:
    """The heads, and a row for each route. A column with nothing in it is left out."""
    numbers = {route.name: number for number, route in enumerate(table, 1)}
    rows = []
    for route in table:
        items = dict(zip(COLUMNS, cells(route), strict=True))
        items["conflicts"] = _ranges(numbers[name] for name in route.conflicts)
        items["overlaps"] = [" or ".join(items["overlaps"])]
        rows.append([str(numbers[route.name]), *(", ".join(items[column]) for column in _HEADS)])
    columns = zip(["No.", *_HEADS.values()], *rows, strict=True)
    return [list(row) for row in zip(*(column for column in columns if any(column[1:])), strict=True)]


def _ranges(numbers: Iterable[int]) -> list[str]:
    """Such as "3" and "5–9"."""
    pairs = groupby(enumerate(sorted(numbers)), lambda pair: pair[1] - pair[0])
    runs = ([number for _, number in run] for _, run in pairs)
    return [f"{run[0]}–{run[-1]}" if len(run) > 1 else str(run[0]) for run in runs]
