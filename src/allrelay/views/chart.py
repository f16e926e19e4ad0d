"""Timing charts: the whole run against time, and below it each instant opened up into its rounds."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from itertools import groupby, pairwise
from typing import NamedTuple

from allrelay.diagnostics import Misbehavior
from allrelay.language import write_number
from allrelay.scenario.runner import Outcome, find_scenario
from allrelay.scenario.trace import matching, trace
from allrelay.simulation.arguments import strings
from allrelay.simulation.circuit import Circuit, build_of
from allrelay.views.lettering import FONT, fitted, number, safe, text, width_of, wrapped
from allrelay.views.timeline import BETWEEN, Mark, Round, Row, Timeline

_WIDTH, _MARGIN = 1100, 16
_NAMES = 170  # the most room for them
_PITCH, _HIGH = 19, 12  # of rows, and of what is drawn in one
_ROUND, _BREAK, _PAUSE = 17, 8, 24  # the width of a round, and what parts two settlings, and two instants
_LEAD, _TAIL = 50, 84  # room for a word before the first move, and after the last
_LANES, _CAPTION = 4, 240  # lines of captions, and the longest
_FEW = 16  # rows that are all repeated in every strip
_SIZE, _SMALL = 11, 9.5
_LEVELS = {"up": 1, "down": 0, "picking": 0, "dropping": 1}  # at which each state begins
_KEY = (
    "High and filled: up, lit, or a clear track. A slope: an armature in transit. "
    "Gray: between positions, or showing no aspect."
)

_STYLE = f"""
.chart text{{font-family:{FONT};font-size:{_SIZE}px;fill:#1b1b1b}}
.chart .title{{font-size:16px;font-weight:bold}} .chart .heading{{font-size:12px;font-weight:bold}}
.chart .small{{font-size:{_SMALL}px}} .chart .faint{{fill:#5c5c5c}} .chart .error{{fill:#b3261e}}
.chart .name{{text-anchor:end}} .chart .middle{{text-anchor:middle}}
.chart path{{fill:none;stroke:#1b1b1b;stroke-width:1.1;stroke-linejoin:round}}
.chart .grid{{stroke:#d8d8d8;stroke-width:.6}} .chart .leader{{stroke:#8a8a8a;stroke-width:.6}}
.chart .instant{{fill:#f3f0e8}} .chart .wash{{fill:#bcd3ea;stroke:none}}
.chart .plain{{fill:#fff}} .chart .stop{{fill:#f6c9c4}} .chart .clear{{fill:#cfe9cb}}
.chart .approach{{fill:#fbeca6}} .chart .restricting{{fill:#e3e0f5}} .chart .between{{fill:#b9b9b9}}
"""

Trace = Sequence[tuple[float, str]]
"""Where each state of a row begins, and last where the row ends."""


@dataclass(frozen=True)
class Chart:
    """A notebook shows it inline."""

    svg: str = field(repr=False)
    error: Misbehavior | None
    """What stopped the run early."""

    def _repr_svg_(self) -> str:
        return self.svg


def chart(circuit: Circuit, scenario: str | None = None, watch: str | Iterable[str] = ()) -> Chart:
    """Run a scenario, by default the first, and draw what moved, or what the globs in `watch` match."""
    build = build_of(circuit)
    chosen = find_scenario(build.netlist, scenario)
    globs = strings(watch, "a glob")
    only = matching(build, globs) if globs else None
    timeline = Timeline(build, only)
    outcome = trace(build, chosen.steps, timeline.take, only)
    return Chart(drawn(timeline, chosen.name, outcome), outcome.error)


def _seconds(time: float) -> str:
    return write_number(Fraction(f"{time:.15g}")) + " s"


def _level(points: Trace, top: float) -> str:
    """An armature in transit slopes from where it left to where it lands."""
    heights = number(top + _HIGH), number(top)
    line = f"M{number(points[0][0])} {heights[_LEVELS[points[0][1]]]}"
    for (_, state), (x, then) in pairwise(points):
        height = heights[_LEVELS[then]]
        line += f"H{number(x)}V{height}" if state in ("up", "down") else f"L{number(x)} {height}"
    return f'<path class="wash" d="{line}V{heights[0]}H{number(points[0][0])}Z"/><path d="{line}"/>'


def _words(points: Trace, top: float, aspects: Mapping[str, str] | None) -> str:
    """`aspects` has the meanings of a signal's words."""
    boxes: dict[str, str] = {}
    labels = ""
    for (x, state), (end, _) in pairwise(points):
        tint = aspects.get(state, "between") if aspects else "between" if state == BETWEEN else "plain"
        boxes[tint] = boxes.get(tint, "") + f"M{number(x)} {number(top)}H{number(end)}v{_HIGH}H{number(x)}z"
        if (label := fitted(state, _SMALL, end - x - 4)) != "…":
            labels += text(x + 3, top + _HIGH - 2.5, label, "small")
    return "".join(f'<path class="{tint}" d="{d}"/>' for tint, d in boxes.items()) + labels


def _label(row: Row, rows: Sequence[Row]) -> str:
    """A signal may share its name with a lever, and a polar relay has two rows."""
    if row.kind == "level" or sum(other.name == row.name for other in rows) == 1:
        return row.name
    if row.kind == "aspect":
        return f"signal {row.name}"
    return f"{row.name} side" if Row(row.name, "level") in rows else row.name


class _Placed(NamedTuple):
    x: float
    round: Round


class _Page:
    """Drawn from the top down."""

    def __init__(self, timeline: Timeline, rows: list[Row]) -> None:
        self._timeline, self._rows = timeline, rows
        self._labels = {row: fitted(_label(row, rows), _SIZE, _NAMES) for row in rows}
        self._left = _MARGIN + 10 + max(width_of(label, _SIZE) for label in ("round", *self._labels.values()))
        netlist = timeline.build.netlist
        signals = {Row(signal.name, "aspect"): signal for signal in netlist.signals}
        self._aspects = {row: signals[row].meanings for row in rows if row in signals}
        self._right = _WIDTH - _MARGIN
        self.parts: list[str] = []
        self.y: float = _MARGIN

    def write(self, words: str, style: str, size: float = _SIZE, space: float = 0) -> None:
        self.y += space
        for line in wrapped(words, size * 1.1, _WIDTH - 2 * _MARGIN)[:4]:
            self.y += size + 4
            self.parts.append(text(_MARGIN, self.y, line, style))

    def _upright(self, x: float, top: float, bottom: float, style: str) -> None:
        self.parts.append(f'<path class="{style}" d="M{number(x)} {number(top)}V{number(bottom)}"/>')

    def _row(self, row: Row, points: Trace) -> None:
        top = self.y + (_PITCH - _HIGH) / 2
        name = text(self._left - 8, top + _HIGH - 2, self._labels[row], "name")
        marks = _level(points, top) if row.kind == "level" else _words(points, top, self._aspects.get(row))
        self.parts.append(f'<g class="row">{name}{marks}</g>')
        self.y += _PITCH

    def outline(self, end: float) -> None:
        scale = (self._right - _TAIL - self._left - _LEAD) / end
        origin = self._left + _LEAD
        self.y += 18
        bottom = self.y + 4 + _PITCH * len(self._rows)
        power = 10.0 ** math.floor(math.log10(end / 10))
        step = next(power * factor for factor in (1, 2, 5, 10, 20) if end / (power * factor) <= 10)
        for count in range(int(end / step + 1e-9) + 1):
            x = origin + count * step * scale
            self.parts.append(text(x, self.y, _seconds(count * step), "small middle"))
            self._upright(x, self.y + 4, bottom, "grid")
        self.y += 4
        for row in self._rows:
            points = [(self._left, self._timeline.starts[row])]
            for mark in self._timeline.marks.get(row, ()):
                points += [(origin + mark.time * scale, state) for state in _passing(row, mark)]
            self._row(row, [*points, (self._right, points[-1][1])])

    def strips(self, rounds: Sequence[Round]) -> Iterator[list[_Placed]]:
        """As many rounds as fit across the page, and a whole settling where it can be."""
        strip: list[_Placed] = []
        room = self._right - _TAIL
        for _, group in groupby(rounds, lambda round_: round_.settling):
            settling = list(group)
            for index, round_ in enumerate(settling):
                x = _next_x(strip, round_) if strip else self._left + _LEAD
                needed = 0 if index or len(settling) * _ROUND > room / 2 else (len(settling) - 1) * _ROUND
                if x + needed > room:
                    yield strip
                    strip, x = [], self._left + _LEAD
                strip.append(_Placed(x, round_))
        if strip:
            yield strip

    def _captions(self, strip: list[_Placed]) -> None:
        """Each takes the highest line that is free, and is cut short where none would be."""
        captioned = [(x - _ROUND / 2, round_.caption) for x, round_ in strip if round_.caption]
        ends: list[float] = []
        placed = []
        for index, (x, caption) in enumerate(captioned):
            limit = captioned[index + _LANES][0] if index + _LANES < len(captioned) else self._right
            words = fitted(caption, _SMALL, min(_CAPTION, limit - x - 8))
            lane = next((lane for lane, end in enumerate(ends) if end <= x), len(ends))
            ends[lane : lane + 1] = [x + width_of(words, _SMALL) + 8]
            placed.append((x, lane, words))
        for x, lane, words in placed:
            self.parts.append(text(x + 3, self.y + 12 * lane + 9, words, "small"))
            self._upright(x, self.y + 12 * lane + 1, self.y + 12 * lane + 12, "leader")
        self.y += 12 * len(ends)

    def strip(self, strip: list[_Placed]) -> None:
        moved = {row for _, round_ in strip for row in round_.moves}
        rows = [row for row in self._rows if row in moved or len(self._rows) <= _FEW]
        self.y += 14
        self._captions(strip)
        top, bottom = self.y + 1, self.y + 30 + _PITCH * len(rows)
        for time, group in groupby(strip, lambda placed: placed.round.time):
            instant = list(group)
            left, width = instant[0].x - _ROUND / 2, instant[-1].x - instant[0].x + _ROUND
            size = f'width="{number(width)}" height="{number(bottom - top)}"'
            self.parts.append(f'<rect class="instant" x="{number(left)}" y="{number(top)}" {size}/>')
            self.parts.append(text(left + 3, top + 11, _seconds(time), "heading"))
        self.parts.append(text(self._left - 8, top + 25, "round", "name small faint"))
        settling = None
        for x, round_ in strip:
            label = str(round_.number) if round_.number < 100 else f"’{round_.number % 100:02}"
            self.parts.append(text(x, top + 25, label, "small middle faint"))
            self._upright(x, top + 28, bottom, "grid")
            if round_.settling != settling:
                self._upright(x - _ROUND / 2, top + 15, bottom, "leader")
            settling = round_.settling
        self.y += 30
        for row in rows:
            points = [(self._left, strip[0].round.before.get(row, self._timeline.starts[row]))]
            points += [(x, round_.moves[row]) for x, round_ in strip if row in round_.moves]
            self._row(row, [*points, (strip[-1].x + _TAIL, points[-1][1])])


def _passing(row: Row, mark: Mark) -> tuple[str, ...]:
    """A level that moved and came back shows a spike."""
    return ("up", "down", mark.state) if mark.busy and row.kind == "level" else (mark.state,)


def _next_x(strip: list[_Placed], round_: Round) -> float:
    """A new instant also has to clear the time that is written over the one before."""
    x, last = strip[-1]
    if last.time == round_.time:
        return x + _ROUND + _BREAK * (last.settling != round_.settling)
    opened = next(placed.x for placed in strip if placed.round.time == last.time)
    return max(x + _ROUND + _PAUSE, opened + width_of(_seconds(last.time), 13) + _BREAK)


def drawn(timeline: Timeline, title: str, outcome: Outcome) -> str:
    """The SVG of a finished run."""
    rows, more = timeline.rows()
    page = _Page(timeline, rows)
    page.write(title, "title", 16)
    if outcome.error:
        page.write(outcome.error.diagnostic.message, "error")
    if more:
        page.write(f"{more:,} more rows are left out. Watch fewer names to see them.", "faint")
    if not timeline.rounds:
        page.write("Nothing moved.", "faint")
    if rows and (outcome.railway.time or not timeline.rounds):
        page.write(f"The whole run: {_seconds(outcome.railway.time)}", "heading", space=10)
        page.outline(outcome.railway.time or 1)
    if timeline.rounds:
        page.write("Round by round: each shaded band is one instant", "heading", space=14)
    skipped = timeline.rounds - len(timeline.first) - len(timeline.last)
    parts = [timeline.first, list(timeline.last)] if skipped else [[*timeline.first, *timeline.last]]
    for index, rounds in enumerate(parts):
        if index:
            page.write(f"{skipped:,} rounds are left out here", "heading", space=10)
        for strip in page.strips(rounds):
            page.strip(strip)
    if rows:
        page.write(_KEY, "small faint", _SMALL, space=10)
    height = number(page.y + _MARGIN)
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" class="chart" viewBox="0 0 {_WIDTH} {height}" '
        f'width="{_WIDTH}" height="{height}" style="max-width:100%;height:auto"><title>{safe(title)}</title>'
        f'<style>{_STYLE}</style><rect width="{_WIDTH}" height="{height}" fill="#fff"/>\n'
        + "\n".join(page.parts)
        + "</svg>\n"
    )
