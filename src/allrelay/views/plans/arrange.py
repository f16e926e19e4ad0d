"""Puts a figure's symbols and wires on lines. X is in the sheet's units, and Y counts lines."""

from collections.abc import Callable, Container
from dataclasses import dataclass, field
from itertools import pairwise

from allrelay.views.plans.networks import End, Line, Part, Stack, WireLabel, has_load

Symbol = Part | End | WireLabel

_LEAD = 10.0  # of wire on each side of a stack's upright
_FOLD = 14.0  # on each side of a line that is folded
_NARROWEST = 260.0
_FED = -1
"""Stands among the gates for a bus or a tag, which passes whatever reaches it."""


@dataclass(frozen=True, slots=True)
class PlacedSymbol:
    symbol: Symbol
    x: float
    y: int
    width: float


@dataclass(frozen=True, slots=True)
class Lead:
    """A level or upright piece of wire. `gates[:split]` are the parts on one side, the rest on the other."""

    x: float
    y: float
    x2: float
    y2: float
    gates: tuple[int, ...]
    split: int

    def carries(self, live: Container[int]) -> bool:
        """Whether current flows in it, if it flows in the parts that have these indices."""
        sides = (self.gates[: self.split], self.gates[self.split :])
        lit = [any(gate in live for gate in side) for side in sides]
        return any(lit) and all(on or _FED in side for on, side in zip(lit, sides, strict=True))


@dataclass
class Drawing:
    width: float = 0
    height: int = 0
    symbols: list[PlacedSymbol] = field(default_factory=list)
    leads: list[Lead] = field(default_factory=list)
    dots: list[tuple[float, int]] = field(default_factory=list)


@dataclass(frozen=True, slots=True)
class _Box:
    """A measured block. It is entered on its first line and left on line `out`."""

    block: Symbol | Stack
    width: float
    height: int = 1
    out: int = 0
    lines: tuple["_Folded", ...] = ()


@dataclass(frozen=True, slots=True)
class _Folded:
    """A measured line: each piece with the line on which it starts."""

    pieces: tuple[tuple[int, tuple[_Box, ...]], ...]
    width: float
    height: int
    out: int


def _gates(line: Line, side: int) -> tuple[int, ...]:
    """The parts through which current comes into a line at its left (1) or right (-1)."""
    for block in line[::side]:
        match block:
            case Part():
                return (block.index,)
            case Stack():
                return tuple(gate for inner in block.lines for gate in _gates(inner, side))
            case End() | WireLabel(shared=True):
                break
    return (_FED,)


class _Arranger:
    def __init__(self, width_of: Callable[[Symbol], float]) -> None:
        self.width_of = width_of
        self.drawing = Drawing()

    def _box(self, block: Symbol | Stack, room: float) -> _Box:
        if not isinstance(block, Stack):
            return _Box(block, self.width_of(block))
        leads = 2 * _LEAD * (block.left + block.right)
        lines = tuple(self.measure(line, room - leads) for line in block.lines)
        width = max((line.width for line in lines), default=0) + leads
        return _Box(
            block, width, sum(line.height for line in lines) or 1, lines[0].out if lines else 0, lines
        )

    def measure(self, line: Line, room: float) -> _Folded:
        # A stack that has to fold leaves room for a few parts beside it, and always for the buses.
        room = max(room, _NARROWEST)
        beside = sum(self.width_of(block) for block in line if not isinstance(block, Stack))
        if beside > room / 3:
            beside = sum(self.width_of(block) for block in line if isinstance(block, End)) + 2 * _FOLD
        boxes = [self._box(block, room - beside) for block in line]
        rows: list[list[_Box]] = [[]]
        whole = sum(box.width for box in boxes) <= room
        used = 0.0
        for at, box in enumerate(boxes):
            after = boxes[at + 1 : at + 2]
            needed = box.width + sum(other.width for other in after if isinstance(other.block, End))
            bound = isinstance(box.block, End) or (at == 1 and isinstance(line[0], End))
            if not whole and rows[-1] and not bound and used + needed > room - 2 * _FOLD:
                rows.append([])
                used = 0
            rows[-1].append(box)
            used += box.width
        pieces, top, out, bottom = [], 0, 0, 1
        for row in rows:
            pieces.append((top, tuple(row)))
            out, bottom = top, top + 1
            for box in row:
                bottom = max(bottom, out + box.height)
                out += box.out
            top = bottom + 1
        width = max(sum(box.width for box in row) for row in rows) + 2 * _FOLD * (len(rows) > 1)
        return _Folded(tuple(pieces), width, bottom, out)

    def _wire(self, before: tuple[int, ...], after: tuple[int, ...], *points: tuple[float, float]) -> None:
        for (x, y), (x2, y2) in pairwise(points):
            if abs(x - x2) + abs(y - y2) > 0.01:
                self.drawing.leads.append(Lead(x, y, x2, y2, before + after, len(before)))

    def place(
        self, folded: _Folded, x: float, y: int, width: float, outer: tuple[tuple[int, ...], tuple[int, ...]]
    ) -> None:
        """`outer` holds the gates of what lies to the left and to the right of the line."""
        line = tuple(box.block for _, row in folded.pieces for box in row)
        befores, afters = [outer[0]], [outer[1]]
        for gates, side in ((befores, -1), (afters, 1)):
            for block in line[::-side]:
                passing = isinstance(block, WireLabel) and not block.shared
                gates.append(gates[-1] if passing else _gates((block,), side))
        afters.reverse()
        at, margin = 0, _FOLD if len(folded.pieces) > 1 else 0
        pen: list[tuple[float, float]] = [(x, y)]
        for number, (top, row) in enumerate(folded.pieces):
            left, level = x + margin if number else x, y + top
            last = number == len(folded.pieces) - 1
            if number:
                back = level - 1
                pen += [(x + width - 4, pen[-1][1]), (x + width - 4, back), (x + 4, back), (x + 4, level)]
            slack = x + width - (0 if last else margin) - left - sum(box.width for box in row)
            stretched = _stretched(row, last)
            for index, box in enumerate(row):
                opens = isinstance(box.block, Stack) and not (box.block.left and box.block.right)
                extra = slack if index == stretched else 0
                left += 0 if opens else extra
                self._wire(befores[at], afters[at], *pen, (left, level))
                size = box.width + extra if opens else box.width
                if isinstance(box.block, Stack):
                    self._stack(box, box.block, left, level, size, (befores[at], afters[at + 1]))
                else:
                    self.drawing.symbols.append(PlacedSymbol(box.block, left, level, size))
                    if isinstance(box.block, WireLabel):
                        self._wire(befores[at], afters[at], (left, level), (left + size / 2, level))
                        self._wire(
                            befores[at + 1], afters[at + 1], (left + size / 2, level), (left + size, level)
                        )
                left, level, at = left + size, level + box.out, at + 1
                pen = [(left, level)]
        self._wire(befores[at], afters[at], *pen, (x + width, pen[-1][1]))

    def _stack(
        self, box: _Box, stack: Stack, x: float, y: int, width: float, outer: tuple[tuple[int, ...], ...]
    ) -> None:
        start, stop = x + 2 * _LEAD * stack.left, x + width - 2 * _LEAD * stack.right
        tops = [y]
        for folded in box.lines:
            self.place(folded, start, tops[-1], stop - start, ((_FED,), (_FED,)))
            tops.append(tops[-1] + folded.height)
        outs = [top + folded.out for top, folded in zip(tops, box.lines, strict=False)]
        for joined, side, edge, inner, levels, beside in (
            (stack.left, 1, x, start, tops, outer[0]),
            (stack.right, -1, x + width, stop, outs, outer[1]),
        ):
            if not joined or not box.lines:
                continue
            upright = (edge + inner) / 2
            own = [_gates(line, side) for line in stack.lines]
            gates = (*beside, *(gate for some in own for gate in some))
            split = len(beside)
            for index, (some, level) in enumerate(zip(own, levels, strict=False)):
                begin = (upright, levels[index - 1]) if index else (edge, level)
                self.drawing.leads.append(Lead(*begin, upright, level, gates, split))
                self._wire((_FED,), some, (upright, level), (inner, level))
                split += len(some)
                if index < len(own) - 1:
                    self.drawing.dots.append((upright, level))


def _stretched(row: tuple[_Box, ...], last: bool) -> int:
    """The box that takes up the slack, so that contacts stand to the left and coils to the right."""
    if not last or not row:
        return len(row)
    line = tuple(box.block for box in row)
    final = line[-1]
    if isinstance(final, Stack) and not final.right:
        return len(row) - 1
    loads = [index for index, block in enumerate(line) if has_load((block,))]
    if loads and not (isinstance(first := line[loads[-1]], Stack) and not first.left):
        return loads[-1]
    return len(row) - 1 if isinstance(final, End) and not final.left else len(row)


def unfolded(line: Line, width_of: Callable[[Symbol], float]) -> tuple[float, int]:
    """The width and height of a figure that has all the room it wants."""
    folded = _Arranger(width_of).measure(line, float("inf"))
    return folded.width, folded.height


def arranged(line: Line, width_of: Callable[[Symbol], float], widths: tuple[float, ...]) -> Drawing:
    """The figure, drawn to the first of `widths` that holds it, or folded to the last."""
    arranger = _Arranger(width_of)
    folded = arranger.measure(line, float("inf"))
    if folded.width > widths[-1]:
        folded = arranger.measure(line, widths[-1])
    drawing = arranger.drawing
    drawing.width = next((width for width in widths if folded.width <= width), folded.width)
    drawing.height = folded.height
    arranger.place(folded, 0, 0, drawing.width, ((_FED,), (_FED,)))
    return drawing
