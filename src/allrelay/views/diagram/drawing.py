"""The track diagram as SVG. `data-` attributes name what each piece shows, so that a panel can light it."""

import math
from collections.abc import Iterator
from itertools import pairwise
from statistics import median

from allrelay.netlist import Contact, Device, Mast, Netlist, Node, Ramp, Section
from allrelay.views.diagram.placing import neighbors, places
from allrelay.views.diagram.space import Box, Space, box_of
from allrelay.views.lettering import FONT, fitted, number, safe, text

_SPACINGS = (42, 50, 60, 72, 86)  # between parallel tracks: the first that leaves room for the names
_TIGHT, _WIDE = (30, 35), 1700  # tried first for a diagram that would be wider than a screen
_LEG = 22.0  # of a turnout, which shows how it lies
_GAP = 2.5  # on each side of an insulated joint
_HEAD = 6.5
_ROOM = 150.0  # for a name

_STYLE = f"""
.diagram {{font-family:{FONT};background:#fff}}
.diagram path,.diagram circle,.diagram rect {{fill:none;stroke:#111;stroke-width:1.4;stroke-linejoin:round}}
.diagram .rail,.diagram .leg {{stroke-width:4}}
.diagram .dead .rail,.diagram .leg.reverse {{stroke-width:1.4}}
.diagram .reach,.diagram .bar {{display:none}}
.diagram .face {{fill:#fff}}
.diagram .solid {{fill:#111}}
.diagram text {{font-size:11px;text-anchor:middle;fill:#111}}
.diagram .track-name,.diagram .end-name {{font-size:10px;font-style:italic;fill:#555}}
.diagram .small {{font-size:9px}}
.diagram .signal text,.diagram .switch-name {{font-weight:bold}}
.diagram .label {{font-size:13px}}
"""


def _xy(point: complex) -> str:
    return f"{number(point.real)} {number(point.imag)}"


def _path(points: list[complex], style: str, data: str = "") -> str:
    return f'<path class="{style}"{data} d="M{"L".join(map(_xy, points))}"/>'


def _circle(center: complex, radius: float, style: str) -> str:
    return f'<circle class="{style}" cx="{number(center.real)}" cy="{number(center.imag)}" r="{radius:g}"/>'


def _data(**values: str) -> str:
    return "".join(f' data-{key}="{safe(value)}"' for key, value in values.items())


def _unit(vector: complex) -> complex:
    return vector / abs(vector) if vector else 1


def _shortened(points: list[complex], by: float) -> list[complex]:
    """The line without its first `by` units, though never without a whole piece."""
    piece = points[1] - points[0]
    return [points[0] + _unit(piece) * min(by, abs(piece) * 0.48), *points[1:]]


class Diagram:
    """The track diagram of a netlist. A notebook shows it inline."""

    def __init__(self, netlist: Netlist) -> None:
        self._netlist = netlist
        layout = netlist.layout
        self._nodes = {node.name: node for node in layout.nodes}
        self._rails = layout.rails()
        self._around = neighbors(layout)
        grid = {name: complex(*at) for name, at in places(layout).items()}
        # A diagram that was drawn to another scale is brought near to ours.
        usual = median([abs(grid[one] - grid[other]) for one, other in self._rails] or [1]) or 1
        unit = 1 / usual if usual < 0.5 else 3 / usual if usual > 8 else 1
        xs = [at.real for at in grid.values()] or [0]
        wide = (max(xs) - min(xs)) * unit * _SPACINGS[0] > _WIDE
        for spacing in _TIGHT * wide + _SPACINGS:
            self._draw(grid, spacing * unit)
            if not self._space.cramped:
                break

    def _draw(self, grid: dict[str, complex], scale: float) -> None:
        self._space, self._scale = Space(), scale
        self._at = {name: at * scale for name, at in grid.items()}
        self.courses = {ends: self._course(*ends) for ends in self._rails}
        """The points of each rail's line, by its two nodes in either order."""
        for course in self.courses.values():
            for start, end in pairwise(course):
                self._space.take_line(start, end, 4)
        self.marks = "\n".join(self._marks())
        """The drawing without a style or an `svg` element around it."""
        self.bounds = self._space.bounds(14)

    @property
    def svg(self) -> str:
        _, _, width, height = self.bounds
        view = " ".join(map(number, self.bounds))
        return (
            f'<svg xmlns="http://www.w3.org/2000/svg" class="diagram" viewBox="{view}"'
            f' width="{number(width)}" height="{number(height)}" style="max-width:100%;height:auto">'
            f"<title>Track diagram</title><style>{_STYLE}</style>\n{self.marks}</svg>\n"
        )

    def _repr_svg_(self) -> str:
        return self.svg

    def _course(self, one: str, other: str) -> list[complex]:
        """A long rail that leaves a turnout for another level runs over to it, and then along it."""
        start, end = self._at[one], self._at[other]
        run = end - start
        if not run.imag or abs(run.real) < 2.2 * abs(run.imag):
            return [start, end]
        slant = complex(math.copysign(1.2 * run.imag, run.real), run.imag)
        if self._branches(one, other) and self._level(other, one):
            return [start, start + slant, end]
        if self._branches(other, one) and self._level(one, other):
            return [start, end - slant, end]
        return [start, end]

    def _branches(self, name: str, toward: str) -> bool:
        node = self._nodes[name]
        return node.kind == "turnout" and node.ways[0].ends[0] != toward

    def _level(self, name: str, behind: str) -> bool:
        """Whether the track that comes from `behind` goes on level, or ends."""
        node = self._nodes[name]
        ahead = [way.ends[way.ends[0] == behind] for way in node.ways if behind in way.ends]
        if self._branches(name, behind):
            rival = next(way.ends[1] for way in node.ways if behind not in way.ends)
            return self._at[rival].imag != self._at[name].imag
        return not ahead or any(self._at[other].imag == self._at[name].imag for other in ahead)

    def _heading(self, name: str, toward: str) -> complex:
        first, second, *_ = self.courses[name, toward]
        return _unit(second - first)

    def _needs(self, name: str, toward: str) -> set[Contact]:
        """What must be up for any way through the node to lead to this neighbor."""
        ways = [set(way.needs) for way in self._nodes[name].ways if toward in way.ends]
        return set.intersection(*ways) if ways and self._nodes[name].kind != "derail" else set()

    def _insulated(self, name: str) -> bool:
        ways = self._nodes[name].ways
        return any(len({self._rails[name, end][1].name for end in way.ends}) > 1 for way in ways)

    def _marks(self) -> Iterator[str]:
        layout = self._netlist.layout
        placed = [device for device in self._netlist.devices if device.look.at]
        spots = [self._spot(device) for device in placed]
        fixtures = [*map(self._fixture, layout.nodes), *map(self._ramp, layout.ramps)]
        signals = list(map(self._mast, layout.masts))
        ends = [self._end(node) for node in layout.nodes if node.kind == "end" and self._around[node.name]]
        labels = [self._label(label.text, complex(*label.at) * self._scale) for label in layout.labels]
        signal_names = [
            self._name(mast.signal, 11.5, *s[1:]) for mast, s in zip(layout.masts, signals, strict=True)
        ]
        switch_names = list(self._switch_names())
        yield from map(self._section, layout.sections)
        yield from fixtures
        for mast, (strokes, *_), name in zip(layout.masts, signals, signal_names, strict=True):
            yield f'<g class="signal"{_data(signal=mast.signal)}>{strokes}{name}</g>'
        yield from switch_names
        yield from map(self._device, placed, spots)
        yield from ends
        yield from labels

    def _name(
        self, name: str, size: float, point: complex, gap: float, ways: list[complex], style: str = ""
    ) -> str:
        words = fitted(name, size, _ROOM)
        center = self._space.claim_near(box_of(words, size), point, gap, ways)
        return text(center.real, center.imag + size * 0.35, words, style)

    def _label(self, words: str, point: complex) -> str:
        words = fitted(words, 13, 900)
        nudges = (point + step * way for step in (0, 5, 10, 15, 20, 26, 34) for way in (-2, 2, -0.8j, 0.8j))
        center = self._space.claim(box_of(words, 13), nudges, 28)
        return text(center.real, center.imag + 4.5, words, "label")

    def _section(self, section: Section) -> str:
        strokes = []
        for rail in section.rails:
            course = self.courses[rail.ends]
            strokes.append(_path(course, "reach"))
            for name, other in (rail.ends, rail.ends[::-1]):
                if needs := self._needs(name, other):
                    side = min(needs, key=str)
                    style = "leg reverse" if side.part == "R" else "leg"
                    leg = [course[0], _shortened(course, _LEG)[0]]
                    strokes.append(_path(leg, style, _data(switch=side.device, side=side.part)))
                course = _shortened(course, _LEG if needs else _GAP * self._insulated(name))[::-1]
            strokes.append(_path(course, "rail"))
        if section.dead:
            return f'<g class="dead">{"".join(strokes)}</g>'
        pieces = [piece for rail in section.rails for piece in pairwise(self.courses[rail.ends])]
        pieces.sort(
            key=lambda piece: -abs(piece[1] - piece[0]) * (3 if piece[0].imag == piece[1].imag else 1)
        )
        words = fitted(section.name, 10, _ROOM)
        box = box_of(words, 10)
        centers = (
            start + (end - start) * part + _beside(_unit(end - start), box, side * far)
            for far in (6, 14, 24)
            for start, end in pieces[:4]
            for part in (0.5, 0.35, 0.65, 0.2, 0.8)
            for side in (-1, 1)
        )
        center = self._space.claim(box, centers, 10 * len(pieces[:4]))
        strokes.append(text(center.real, center.imag + 3.5, words, "track-name"))
        return f'<g class="section"{_data(track=section.name)}>{"".join(strokes)}</g>'

    def _fixture(self, node: Node) -> str:
        at, around = self._at[node.name], self._around[node.name]
        if not around:
            return ""
        along = self._heading(node.name, around[0])
        if node.kind == "derail" and node.ways and node.ways[0].needs:
            side = node.ways[0].needs[0]
            up = 1j * along * (-1 if along.real > 0 else 1)
            self._space.take(Box(at + up * 8, 9, 7))
            wedge = [
                at + along * 8 + up * 3,
                at - along * 8 + up * 13,
                at - along * 8 + up * 3,
                at + along * 8 + up * 3,
            ]
            return _path(wedge, "derail solid", _data(switch=side.device, side=side.part))
        if node.bumper:
            self._space.take(Box(at, 7, 7))
            return _path(
                [at + along * (4 + 7j), at + along * 7j, at - along * 7j, at + along * (4 - 7j)], "bumper"
            )
        return ""

    def _ramp(self, ramp: Ramp) -> str:
        along = self._heading(ramp.node, ramp.toward)
        foot = self._at[ramp.node] + along * (4 + 3j)
        shape = _path([foot, foot + along * (3 + 4j), foot + along * (9 + 4j), foot + along * 12], "solid")
        return f'<g class="ramp"{_data(ramp=ramp.name)}><title>{safe(ramp.name)}</title>{shape}</g>'

    def _switch_names(self) -> Iterator[str]:
        for node in self._nodes.values():
            sides = {side.device: way for way in node.ways for side in way.needs}
            for switch, way in sides.items():
                away = -sum(self._heading(node.name, end) for end in way.ends)
                ways = [1j if away.imag > 0 or node.kind == "derail" else -1j]
                name = self._name(switch, 11.5, self._at[node.name], 6, ways, "switch-name")
                yield f'<g class="points"{_data(points=switch)}>{name}</g>'

    def _mast(self, mast: Mast) -> tuple[str, complex, float, list[complex]]:
        """Its strokes, and where its name should go. It lies to the right of the track, head foremost."""
        signal = next(signal for signal in self._netlist.signals if signal.name == mast.signal)
        heads = max(1, min(3, max((len(on) for _, on in signal.aspects), default=1)))
        along, at = self._heading(mast.node, mast.toward), self._at[mast.node]
        reach = 9 + 2 * _HEAD * heads
        size = Box(
            0, abs(along.real) * (reach / 2 - _HEAD) + _HEAD, abs(along.imag) * (reach / 2 - _HEAD) + _HEAD
        )
        offers = (
            at + along * complex(reach / 2 - back, out)
            for out in (14, 28, -14, 42)
            for back in (0, 8, 16, 24, reach + 2, reach + 14)
        )
        foot = self._space.claim(size, offers, 6) - along * reach / 2
        strokes = _path([foot - along * 5j, foot + along * 5j, foot, foot + along * 9], "mast")
        for head in range(heads):
            strokes += _circle(foot + along * (reach - _HEAD * (2 * head + 1)), _HEAD, "head")
        # The bar is turned like a semaphore arm, so that an aspect can be told without its color.
        top = foot + along * (reach - _HEAD)
        strokes += f'<g transform="translate({_xy(top)})"><path class="bar" d="M-5 0H5"/></g>'
        return strokes, foot, 2, [-along, along * 1j * 1.7 + along]

    def _spot(self, device: Device) -> complex:
        point = complex(*(device.look.at or (0, 0))) * self._scale
        box = _face(device)
        if (device.is_lamp or device.kind == "button") and self._on_track(point):
            self._space.take(box._replace(center=point))
            return point
        nudges = (point + step * way for step in (0, 4, 8, 14, 20, 28) for way in (1j, -1j, 1, -1))
        return self._space.claim(box, nudges, 12)

    def _on_track(self, point: complex) -> bool:
        """Whether a point lies on a rail, as an entrance or exit button does."""
        return any(
            abs(point - start) + abs(end - point) - abs(end - start) < 0.2
            for course in self.courses.values()
            for start, end in pairwise(course)
        )

    def _device(self, device: Device, spot: complex) -> str:
        kind, box = "lamp" if device.is_lamp else "control", _face(device)
        if box.across > box.down:
            corner = spot - complex(box.across, box.down)
            strokes = (
                f'<rect class="face" x="{number(corner.real)}" y="{number(corner.imag)}" '
                f'width="{number(2 * box.across)}" height="{2 * box.down:g}" rx="{box.down:g}"/>'
            ) + text(spot.real, spot.imag + 3.2, fitted(device.name, 9, _ROOM), "small")
        else:
            strokes = _circle(spot, box.down - 0.5, "face")
            if device.positions:
                strokes += f'<g transform="translate({_xy(spot)})"><path class="pointer" d="M0 3V-10"/></g>'
            if device.positions or not self._on_track(spot):  # a track lamp goes by its section's name
                strokes += self._name(device.name, 9, spot, box.down + 1, [1j, -1j], "small")
        return f'<g class="{kind}"{_data(**{kind: device.name})}>{strokes}</g>'

    def _end(self, node: Node) -> str:
        out = -self._heading(node.name, self._around[node.name][0])
        name = self._name(node.name, 10, self._at[node.name], 9 if node.bumper else 7, [out], "end-name")
        return f'<g class="end"{_data(end=node.name)}>{name}</g>'


def _face(device: Device) -> Box:
    """A lamp and a lever are round. Any other control is long enough to bear its name."""
    if device.is_lamp or device.positions:
        return Box(0, 11, 11) if device.positions else Box(0, 6, 6)
    return Box(0, box_of(fitted(device.name, 9, _ROOM), 9).across + 3, 7)


def _beside(along: complex, box: Box, gap: float) -> complex:
    """From a point on a line to the center of a box that clears it by `gap`: above it, if negative."""
    across = along * (1j if along.real >= 0 else -1j)
    return across * (gap + math.copysign(abs(across.real) * box.across + abs(across.imag) * box.down, gap))
