"""The control table, for people and for programs."""

import json
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, overload

from allrelay.diagnostics import Diagnostic, Error, counted
from allrelay.netlist import Netlist
from allrelay.netlist.routes import Route as TableRoute
from allrelay.netlist.routes import RouteTable, Sides
from allrelay.spreadsheet import sheet
from allrelay.trackplan import with_flank_protection

if TYPE_CHECKING:
    from allrelay.simulation.circuit import Circuit

_WIDTH, _MARGIN = 100, 15
COLUMNS = (
    "name", "entrance", "exit", "next_signal", "switches", "tracks", "fouling", "flanks", "overlaps",
    "approach", "conflicts",
)  # fmt: skip


@dataclass(frozen=True)
class Overlap:
    """Track past a route's exit signal, as far as the node `to`."""

    to: str
    switches: dict[str, str]
    tracks: tuple[str, ...]


@dataclass(frozen=True)
class Route:
    """One row of a `ControlTable`. A switch's side is "N" or "R"."""

    name: str
    entrance: str
    exit: str
    next_signal: str | None
    switches: dict[str, str]
    tracks: tuple[str, ...]
    fouling: tuple[str, ...]
    flanks: dict[str, str]
    overlaps: tuple[Overlap, ...]
    approach: tuple[str, ...]
    conflicts: tuple[str, ...]


class ControlTable(Sequence[Route]):
    """The routes of a layout. `str` gives them as text."""

    def __init__(self, netlist: Netlist) -> None:
        layout = netlist.layout
        if not layout.sections:
            raise Error(f"{''.join(netlist.files[:1]) or 'the circuit'} has no layout, and so no routes")
        self._table = RouteTable(with_flank_protection(layout) if netlist.is_plan else layout)

    @cached_property
    def _rows(self) -> list[Route]:
        return list(map(self._row, self._table.routes))

    def _row(self, route: TableRoute) -> Route:
        flanks = tuple(side for side in route.flanks if side not in route.needs)
        return Route(
            route.name,
            route.entrance,
            route.exit,
            route.next_signal.signal if route.next_signal else None,
            _positions(route.needs),
            route.tracks,
            route.fouling,
            _positions(flanks),
            tuple(Overlap(path.nodes[-1], _positions(path.needs), path.tracks) for path in route.overlaps),
            route.approach,
            tuple([other.name for other in self._table.conflicts(route)]),
        )

    def __len__(self) -> int:
        return len(self._table.routes)

    @overload
    def __getitem__(self, index: int) -> Route: ...
    @overload
    def __getitem__(self, index: slice) -> list[Route]: ...
    def __getitem__(self, index: int | slice) -> Route | list[Route]:
        return self._rows[index]

    @property
    def warnings(self) -> tuple[Diagnostic, ...]:
        """Of what keeps the table from being a whole one."""
        table, found = self._table, []
        if not table.by_mast:
            found.append((table.layout.sections[0].place, "the layout has no home signal, and so no routes"))
        for route in table.routes:
            if route.loop and not route.next_signal:
                problem = f"route {route.name} runs into itself at {route.exit}; put a mast in the loop"
                found.append((route.mast.place, problem))
        return tuple(Diagnostic("warning", message, place) for place, message in found)

    def __str__(self) -> str:
        pairs = sum(len(route.conflicts) for route in self) // 2
        last = f"{counted(len(self), 'route')}, {counted(pairs, 'conflicting pair')}"
        return "\n\n".join([*("\n".join(_paragraph(route)) for route in self), last])

    def csv(self) -> str:
        """A row for each route. The items of a list are parted by semicolons."""
        return sheet([COLUMNS, *(["; ".join(items) for items in cells(route)] for route in self)])

    def json(self) -> str:
        """One object, with a line for each item of its list `routes`."""
        lines = ",\n".join(json.dumps(route, default=_members) for route in self)
        return f'{{"routes": [\n{lines}\n]}}\n'


def routes(circuit: "Circuit") -> ControlTable:
    """The control table of a plan, or of any circuit with a layout."""
    from allrelay.simulation.circuit import build_of

    return ControlTable(build_of(circuit).netlist)


def _positions(sides: Sides) -> dict[str, str]:
    return {side.device: side.part.upper() for side in sides}


def _members(item: Route | Overlap) -> dict[str, Any]:
    return vars(item)


def _lying(switches: dict[str, str]) -> list[str]:
    return [f"{switch}.{side}" for switch, side in switches.items()]


def cells(route: Route) -> list[Sequence[str]]:
    """The items in each of its columns."""
    overlaps = [f"to {one.to} ({', '.join([*_lying(one.switches), *one.tracks])})" for one in route.overlaps]
    return [
        [route.name],
        [route.entrance],
        [route.exit],
        [route.next_signal] if route.next_signal else [],
        _lying(route.switches),
        route.tracks,
        route.fouling,
        _lying(route.flanks),
        overlaps,
        route.approach,
        route.conflicts,
    ]


def _paragraph(route: Route) -> Iterator[str]:
    yield route.name
    for column, items in list(zip(COLUMNS, cells(route), strict=True))[3:]:
        lines = _wrapped([" or ".join(items)] if column == "overlaps" and items else items)
        for number, line in enumerate(lines):
            yield f"  {'' if number else column.replace('_', ' ')}".ljust(_MARGIN) + line


def _wrapped(items: Iterable[str]) -> Iterator[str]:
    """Lines that break only between items."""
    line = ""
    for item in items:
        if line and _MARGIN + len(line) + len(item) + 3 > _WIDTH:
            yield line + ","
            line = ""
        line += f", {item}" if line else item
    if line:
        yield line
