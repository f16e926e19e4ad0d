"""The track diagram as SVG. `data-` attributes name what each piece shows, so that a panel can light it."""

import cmath
import math
from collections.abc import Iterable, Iterator
from itertools import islice, pairwise
from statistics import median

from allrelay.netlist import Contact, Device, Mast, Netlist, Node, Ramp, Section, terms_of
from allrelay.views.diagram.buttons import route_buttons
from allrelay.views.diagram.courses import courses
from allrelay.views.diagram.placing import neighbors, places
from allrelay.views.diagram.scales import Scales, squeezed
from allrelay.views.diagram.space import Box, Space, around_point, box_of
from allrelay.views.lettering import FONT, fitted, number, safe, text

_SPACINGS = (42, 50, 60, 72, 86)  # between parallel tracks: the first that leaves room for the names
_TIGHT, _WIDE = (30, 35), 1700  # tried first for a diagram that would be wider than a screen
_STEM = 9.0
_LEG = 22.0  # of a turnout, which shows how it lies
_GAP = 1.5  # on each side of an insulated joint
_HEAD = 6.5
_BUTTON = 7.5
_ROOM = 150.0  # for a name

_STYLE = f"""
.diagram {{font-family:{FONT};background:#fff}}
.diagram path,.diagram circle,.diagram rect {{fill:none;stroke:#111;stroke-width:1.4;stroke-linejoin:round}}
.diagram .rail,.diagram .leg,.diagram .stem {{stroke-width:4}}
.diagram .dead .rail,.diagram .leg.reverse {{stroke-width:1.4}}
.diagram .reach,.diagram .bar {{display:none}}
.diagram .face,.diagram .head {{fill:#fff}}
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
    """The track diagram of a netlist. A notebook shows it inline.

    Given the width and height of a `room`, it is squeezed into that if it can be. The names of tracks
    and lamps are then left out where they find no place.
    """

    def __init__(self, netlist: Netlist, room: tuple[float, float] | None = None) -> None:
        self._netlist = netlist
        layout = netlist.layout
        self._nodes = {node.name: node for node in layout.nodes}
        self._rails = layout.rails()
        self._around = neighbors(layout)
        grid = {name: complex(*at) for name, at in places(layout).items()}
        self._buttons = route_buttons(netlist, grid)
        # A diagram that was drawn to another scale is brought near to ours.
        usual = median([abs(grid[one] - grid[other]) for one, other in self._rails] or [1]) or 1
        unit = 1 / usual if usual < 0.5 else 3 / usual if usual > 8 else 1
        xs = [at.real for at in grid.values()] or [0]
        wide = (max(xs) - min(xs)) * unit * _SPACINGS[0] > _WIDE
        self._is_squeezed = False
        for spacing in _TIGHT * wide + _SPACINGS:
            self._draw(grid, Scales(spacing * unit, spacing * unit))
            if not self._space.cramped:
                break
        levels = {grid[one].imag for one, other in self._rails if grid[one].imag == grid[other].imag}
        if room and (
            scales := squeezed(self._scales, unit, list(grid.values()), levels, self.bounds[2:], room)
        ):
            self._is_squeezed = True
            self._draw(grid, scales)

    def _draw(self, grid: dict[str, complex], scales: Scales) -> None:
        self._space, self._scales, self._scaled = Space(), scales, scales.scaled
        self._at = {name: self._scaled(at) for name, at in grid.items()}
        self._spots: dict[str, complex] = {}
        self.courses = courses(self._netlist.layout, self._at, scales.wide / scales.high)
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
        for name, button in self._buttons.items():
            if button.letter == "X":
                self._spots[name] = self._before(button.node, button.toward)
        # Where there is little room, the signals and their names come before any lamp.
        self._place([] if self._is_squeezed else placed)
        fixtures = [*map(self._fixture, layout.nodes), *map(self._ramp, layout.ramps)]
        signals = list(map(self._mast, layout.masts))
        ends = [self._end(node) for node in layout.nodes if node.kind == "end" and self._around[node.name]]
        signal_names = [
            self._signal_name(mast.signal, *s[1:]) for mast, s in zip(layout.masts, signals, strict=True)
        ]
        switch_names = list(self._switch_names())
        self._place(placed)
        labels = [self._label(label.text, self._scaled(complex(*label.at))) for label in layout.labels]
        yield from map(self._section, layout.sections)
        yield from fixtures
        for mast, (strokes, *_), name in zip(layout.masts, signals, signal_names, strict=True):
            yield f'<g class="signal"{_data(signal=mast.signal)}>{strokes}{name}</g>'
        yield from switch_names
        yield from (self._device(device, self._spots[device.name]) for device in placed)
        yield from ends
        yield from labels

    def _name(
        self, name: str, size: float, point: complex, gap: float, ways: list[complex], style: str = ""
    ) -> str:
        words = fitted(name, size, _ROOM)
        box = box_of(words, size)
        center = self._claim(box, *around_point(box, point, gap, ways), minor=style == "small")
        return "" if center is None else text(center.real, center.imag + size * 0.35, words, style)

    def _claim(self, box: Box, centers: Iterable[complex], near: int, minor: bool) -> complex | None:
        if minor and self._is_squeezed:
            return self._space.claim_clear(box, islice(centers, near))
        return self._space.claim(box, centers, near)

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
                    gap = _LEG
                elif self._nodes[name].kind == "turnout":  # with the leg that is lined, it makes one bar
                    strokes.append(_path([course[0], _shortened(course, _STEM)[0]], "stem"))
                    gap = _STEM
                else:
                    gap = _GAP * self._insulated(name)
                course = _shortened(course, gap)[::-1]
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
        if (center := self._claim(box, centers, 10 * len(pieces[:4]), minor=True)) is not None:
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

    def _mast(self, mast: Mast) -> tuple[str, complex, complex]:
        """Its strokes, and its two ends. It lies to the right of the track, head foremost."""
        signal = next(signal for signal in self._netlist.signals if signal.name == mast.signal)
        heads = max(1, min(3, max((len(on) for _, on in signal.aspects), default=1)))
        along, at = self._heading(mast.node, mast.toward), self._at[mast.node]
        own = [name for name, one in self._buttons.items() if one.signal == mast.signal and one.letter != "X"]
        reach, behind = 9 + 2 * _HEAD * heads, 2 * _BUTTON * len(own)
        half = (reach + behind) / 2
        size = Box(0, abs(along.real) * (half - _HEAD) + _HEAD, abs(along.imag) * (half - _HEAD) + _HEAD)
        offers = (
            at + along * complex(reach - half - back, out)
            for out in (14, *(11.5,) * self._is_squeezed, 28, -14, 42)
            for back in (0, 8, 16, 24, reach + 2, reach + 14)
        )
        foot = self._space.claim(size, offers, 6) - along * (reach - half)
        self._spots.update((name, foot - along * _BUTTON * (2 * at + 1.1)) for at, name in enumerate(own))
        strokes = _path([foot - along * 5j, foot + along * 5j, foot, foot + along * 9], "mast")
        for head in range(heads):
            strokes += _circle(foot + along * (reach - _HEAD * (2 * head + 1)), _HEAD, "head")
        # The bar is turned like a semaphore arm, so that an aspect can be told without its color.
        top = foot + along * (reach - _HEAD)
        items = (term for _, on in signal.aspects for item in on for term in terms_of(item))
        if any(
            isinstance(one, Contact) and self._netlist.by_name[one.device].kind == "semaphore"
            for one in items
        ):
            self._space.take(Box(top + along * (6 + 8j), 11, 10))
            turn = f"rotate({number(math.degrees(cmath.phase(along)))})"
            blade = '<path class="blade solid" d="M-2.5 5V18H2.5V5z"/>'
            strokes += f'<g transform="translate({_xy(top)}) {turn}">{blade}</g>'
        else:
            strokes += f'<g transform="translate({_xy(top)})"><path class="bar" d="M-5 0H5"/></g>'
        return strokes, foot - along * behind, foot + along * reach

    def _signal_name(self, name: str, foot: complex, head: complex) -> str:
        """Behind its mast or, if another stands there, ahead of it."""
        along, box = _unit(head - foot), box_of(fitted(name, 11.5, _ROOM), 11.5)
        behind, ahead = (
            self._space.crowding(box._replace(center=around_point(box, end, 2, [way])[0][0]))
            for end, way in ((foot, -along), (head, along))
        )
        if behind and not ahead:
            return self._name(name, 11.5, head, 2, [along])
        return self._name(name, 11.5, foot, 2, [-along, along * 1j * 1.7 + along])

    def _before(self, node: str, toward: str) -> complex:
        """On the rail by which a train comes to a mast that faces `toward`, or to an end."""
        ways = (way.ends[way.ends[0] == toward] for way in self._nodes[node].ways if toward in way.ends)
        behind = next(ways, self._around[node][0])
        spot = _shortened(self.courses[node, behind], 2 * _BUTTON + 3)[0]
        self._space.take(Box(spot, _BUTTON, _BUTTON))
        return spot

    def _place(self, devices: list[Device]) -> None:
        for device in devices:
            if device.name not in self._buttons and device.name not in self._spots:
                self._spots[device.name] = self._spot(device)

    def _spot(self, device: Device) -> complex:
        point = self._scaled(complex(*(device.look.at or (0, 0))))
        box = self._face(device)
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
        kind, box = "lamp" if device.is_lamp else "control", self._face(device)
        if button := self._buttons.get(device.name):
            strokes = _circle(spot, box.down - 0.5, "face") + text(
                spot.real, spot.imag + 3.2, button.letter, "small letter"
            )
        elif box.across > box.down:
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

    def _face(self, device: Device) -> Box:
        """A lamp, a lever and a button with a letter are round. Any other is long enough to bear its name."""
        if device.positions:
            return Box(0, 11, 11)
        if device.is_lamp or device.name in self._buttons:
            return Box(0, 6, 6) if device.is_lamp else Box(0, _BUTTON, _BUTTON)
        return Box(0, box_of(fitted(device.name, 9, _ROOM), 9).across + 3, 7)


def _beside(along: complex, box: Box, gap: float) -> complex:
    """From a point on a line to the center of a box that clears it by `gap`: above it, if negative."""
    across = along * (1j if along.real >= 0 else -1j)
    return across * (gap + math.copysign(abs(across.real) * box.across + abs(across.imag) * box.down, gap))
