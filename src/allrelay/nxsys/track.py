"""The `PATH` forms of a layout, as nodes and rails on the diagram."""

import math
from bisect import bisect_left
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from itertools import pairwise
from statistics import median, median_low

from allrelay.diagnostics import Mistake, Place, Report, listing
from allrelay.graphs import reachable
from allrelay.netlist import Contact, Node, Rail, Section, Way
from allrelay.nxsys.forms import Form, List, Number, Symbol, whole, word_of

Spot = tuple[float, float]

_LEGS = ("STEM", "NORMAL", "REVERSE")
_HEADINGS = {"R": (1, 0), "L": (-1, 0), "B": (0, 1), "T": (0, -1)}
_FOOT = Fraction("0.3048")
_FARTHEST = 10**6  # pixels from the origin
_USUAL_SPACING = 45  # pixels between parallel tracks, where the layout has none to measure
_LEAST_SPACING = 10  # closer than this, two levels are one track with a jog in it
_APART = 1.5  # parallel tracks on the diagram, which leaves room for a mast and a button between them
_SLIP = 1 / 8  # of the spacing; a point that is no farther out of line was meant to be in line
_USUAL_FEET = 2.0  # to a pixel, where no joint's number tells
_LIKELY_FEET = (0.2, 50.0)  # to a pixel; outside these, the joints' numbers are not distances
_UNSURVEYED = 10_000  # the layout editor numbers joints from here up


@dataclass(eq=False)
class Point:
    """A joint, a bend or a turnout. `pixels` is its place in NXSYS's panel."""

    name: str
    pixels: Spot
    place: Place
    joint: int | None = None
    switch: int | None = None
    neighbors: list["Point"] = field(default_factory=list)
    legs: dict[str, "Point"] = field(default_factory=dict)


@dataclass
class _Span:
    ends: tuple[Point, Point]
    circuit: int
    """The number of its track circuit, or 0."""
    feet_per_pixel: float | None = None

    @property
    def pixels(self) -> float:
        return math.dist(self.ends[0].pixels, self.ends[1].pixels)

    @property
    def level(self) -> bool:
        return self.ends[0].pixels[1] == self.ends[1].pixels[1]


def machine(switch: int) -> str:
    return f"SW{switch}"


def pixels(x: Form, y: Form) -> Spot:
    return _coordinate(x), _coordinate(y)


def _coordinate(form: Form) -> float:
    if not isinstance(form, Number) or abs(form.value) > _FARTHEST:
        raise Mistake(form.place, f"expected a coordinate, a number within {_FARTHEST:,} of zero")
    return float(form.value)


def _between(one: Point, other: Point, part: float = 0.5) -> Spot:
    (x, y), (far_x, far_y) = one.pixels, other.pixels
    return x + (far_x - x) * part, y + (far_y - y) * part


def _measure_spacing(levels: list[float]) -> float:
    gaps = [below - above for above, below in pairwise(levels) if below - above >= _LEAST_SPACING]
    return median_low(gaps or [_USUAL_SPACING])


class TrackPlan:
    """`irt` says that a joint's number ends with its track's digit, rather than starting with it."""

    def __init__(self, paths: Iterable[List], irt: bool, report: Report) -> None:
        self._irt = irt
        self._points: dict[str, Point] = {}
        self._spans: list[_Span] = []
        self._joints: dict[int, Point] = {}
        self._bends = 0
        earlier = len(report.errors)
        for path in paths:
            with report:
                self._read_path(path)
        if len(report.errors) == earlier:
            self._check_legs(report)
        if len(report.errors) > earlier:
            report.finish()  # nothing can be placed on broken track
        levels = self._levels()
        self._spacing = _measure_spacing(levels)
        self._straighten(levels)
        self._hold_slopes()

    def _check_legs(self, report: Report) -> None:
        for point in self._points.values():
            if point.switch is not None and (missing := [leg for leg in _LEGS if leg not in point.legs]):
                report.error(point.place, f"no path leads to this switch's {listing(missing, 'or')} leg")

    def _read_path(self, path: List) -> None:
        first = len(self._spans)
        last: Point | None = None
        leaving, circuit = "", 0
        for item in path.items[1:]:
            if isinstance(item, List) and item.head == "TC" and len(item.items) == 2:
                circuit = whole(item.items[1], "a track circuit's number")
                continue
            point, leg = self._read_point(item, last.pixels[1] if last else 0.0)
            if last is point:
                raise Mistake(item.place, "this path leads from a switch straight back to it")
            if last and point in last.neighbors:  # no two rails may join the same nodes
                bend = self._bend(_between(last, point), item.place)
                self._join((last, leaving), (bend, ""), circuit, item.place)
                last, leaving = bend, ""
            if last:
                self._join((last, leaving), (point, leg), circuit, item.place)
                leg = leg and ("NORMAL" if leg == "STEM" else "STEM")  # a path runs on through a switch
            last, leaving = point, leg
        self._survey(self._spans[first:])

    def _read_point(self, item: Form, level: float) -> tuple[Point, str]:
        """The point that an item of a path names, and which leg if it is a switch."""

        def spot(forms: Sequence[Form]) -> Spot:
            return _coordinate(forms[0]), _coordinate(forms[1]) if len(forms) > 1 else level

        match item:
            case Number():
                return self._bend(spot([item]), item.place), ""
            case List((Number(), *_)):
                return self._bend(spot(item.items), item.place), ""
            case List((Symbol("IJ"), number, *at)) if at:
                joint = whole(number, "a joint's number")
                name = f"J{joint}-{len(self._points)}" if joint in self._joints else f"J{joint}"
                self._points[name] = Point(name, spot(at), item.place, joint=joint)
                self._joints.setdefault(joint, self._points[name])
                return self._points[name], ""
            case List((Symbol("SWITCH"), Symbol(leg), number, Symbol("A" | "B") | Number(0) as end, *at)) if (
                leg in _LEGS
            ):
                switch = whole(number, "a switch's number")
                name = f"P{switch}{word_of(end)}"
                if name not in self._points:
                    if not at:
                        raise Mistake(item.place, "a switch needs coordinates where it first stands")
                    self._points[name] = Point(name, spot(at), item.place, switch=switch)
                return self._points[name], leg
        usage = "(IJ number x y), (TC number), (SWITCH STEM|NORMAL|REVERSE number A|B|0 x y), (x y) or x"
        raise Mistake(item.place, f"expected {usage}")

    def _bend(self, spot: Spot, place: Place) -> Point:
        self._bends += 1
        name = f"BEND{self._bends}"
        return self._points.setdefault(name, Point(name, spot, place))

    def _join(self, near: tuple[Point, str], far: tuple[Point, str], circuit: int, place: Place) -> None:
        for (point, leg), (other, _) in ((near, far), (far, near)):
            if leg in point.legs:
                raise Mistake(place, f"a path already leads to the {leg} leg of switch {point.name[1:]}")
            if leg:
                point.legs[leg] = other
            point.neighbors.append(other)
        self._spans.append(_Span((near[0], far[0]), circuit))

    def _station(self, point: Point) -> tuple[str, int] | None:
        """A joint's track and its distance along the line, in hundreds of feet."""
        if point.joint is None or not 10 <= point.joint < _UNSURVEYED:
            return None
        digits = str(point.joint)
        return (digits[-1], int(digits[:-1])) if self._irt else (digits[0], int(digits[1:]))

    def _survey(self, spans: list[_Span]) -> None:
        """Scale each stretch of a path that runs between two numbered joints of one track."""
        points = [span.ends[0] for span in spans[:1]] + [span.ends[1] for span in spans]
        marks = [(index, mark) for index, point in enumerate(points) if (mark := self._station(point))]
        for (start, (track, here)), (stop, (same_track, there)) in pairwise(marks):
            scale = 100 * abs(there - here) / max(1, sum(span.pixels for span in spans[start:stop]))
            if track == same_track and _LIKELY_FEET[0] <= scale <= _LIKELY_FEET[1]:
                for span in spans[start:stop]:
                    span.feet_per_pixel = scale

    def _levels(self) -> list[float]:
        """The heights at which much level track is drawn, from the top."""
        levels = Counter[float]()
        for span in self._spans:
            if span.circuit and span.level:
                levels[span.ends[0].pixels[1]] += round(span.pixels)
        longest = max(levels.values(), default=0)
        return sorted(level for level, length in levels.items() if length >= longest / 10)

    def _straighten(self, levels: list[float]) -> None:
        """Layouts are drawn with a mouse. Bring points to their level, and joints onto their crossover."""
        slip = _SLIP * self._spacing
        for point in self._points.values():
            x, y = point.pixels
            index = bisect_left(levels, y - slip)
            if index < len(levels) and levels[index] <= y + slip:
                point.pixels = x, levels[index]
        for point in self._points.values():
            if point.switch is None and [other.switch is not None for other in point.neighbors] == [True] * 2:
                here, start, end = (complex(*each.pixels) for each in (point, *point.neighbors))
                if start != end:
                    foot = start + (end - start) * ((here - start) / (end - start)).real
                    if abs(foot - here) <= slip:
                        point.pixels = foot.real, foot.imag

    def _hold_slopes(self) -> None:
        """Put a node halfway along each long slope from a turnout, or the diagram would bend it."""
        for span in list(self._spans):
            near, far = span.ends
            turnout = near.switch is not None or far.switch is not None
            if turnout and not span.level and span.pixels > 2 * self._spacing:
                bend = self._bend(_between(near, far), near.place)
                bend.neighbors = [near, far]
                for point, other in (span.ends, span.ends[::-1]):
                    point.neighbors[point.neighbors.index(other)] = bend
                    point.legs = {leg: bend if to is other else to for leg, to in point.legs.items()}
                span.ends = near, bend
                self._spans.append(replace(span, ends=(bend, far)))

    def middles(self, taken: set[Point]) -> dict[int, Spot]:
        """By track circuit: the middle of its longest stretch clear of points and of the joints `taken`."""
        stretches: dict[int, list[tuple[float, Spot]]] = {}
        for span in self._spans:
            near, far = (
                self._spacing * (0.8 if end in taken else 0.3 * (end.switch is not None)) for end in span.ends
            )
            clear = span.pixels - near - far
            part = (near + clear / 2) / span.pixels if clear > 0 else 0.5
            rank = clear * (3 if span.level and clear > 0 else 1)
            stretches.setdefault(span.circuit, []).append((rank, _between(*span.ends, part)))
        return {n: self.on_diagram(max(own)[1]) for n, own in sorted(stretches.items()) if n}

    def drop_outlines(self, kept: set[Point]) -> list[Place]:
        """Leave out paths that are only drawings: no track circuit, no switch, and no point of `kept`."""
        reached = [
            *kept,
            *(point for point in self._points.values() if point.switch is not None),
            *(span.ends[0] for span in self._spans if span.circuit),
        ]
        real = {*reached, *reachable(reached, lambda point: point.neighbors)}
        dropped = [point.place for point in self._points.values() if point not in real]
        self._points = {name: point for name, point in self._points.items() if point in real}
        self._spans = [span for span in self._spans if span.ends[0] in real]
        return dropped

    def facing(self, joint: Form, heading: Form | None) -> tuple[Point, Point]:
        """The joint of this number, and its neighbor to the right, left, top or bottom."""
        point = self._joints.get(whole(joint, "a joint's number"))
        if point is None or not point.neighbors:
            raise Mistake(joint.place, "no path has a joint of this number")
        if heading is not None and word_of(heading) not in _HEADINGS:
            raise Mistake(heading.place, "expected R, L, T or B: right, left, top or bottom")
        if len(point.neighbors) == 1:
            return point, point.neighbors[0]
        if heading is None:
            raise Mistake(joint.place, "two rails meet at this joint; say which with R, L, T or B")
        right, down = _HEADINGS[word_of(heading)]
        for neighbor in point.neighbors:
            if (neighbor.pixels[0] - point.pixels[0]) * right + (
                neighbor.pixels[1] - point.pixels[1]
            ) * down > 0:
                return point, neighbor
        raise Mistake(heading.place, f"no rail leaves joint {point.joint} in this direction")

    def on_diagram(self, spot: Spot) -> Spot:
        scale = _APART / self._spacing
        return round(spot[0] * scale, 2) + 0.0, round(spot[1] * scale, 2) + 0.0

    def beside(self, point: Point, toward: Point, ahead: float, right: float) -> Spot:
        """A place on the diagram, measured from a point as one faces its neighbor."""
        (x, y), (far_x, far_y) = point.pixels, toward.pixels
        angle = math.atan2(far_y - y, far_x - x)
        cos, sin = self._spacing * math.cos(angle), self._spacing * math.sin(angle)
        return self.on_diagram((x + ahead * cos - right * sin, y + ahead * sin + right * cos))

    def switches(self) -> dict[int, Place]:
        return {point.switch: point.place for point in self._points.values() if point.switch is not None}

    def nodes(self) -> tuple[Node, ...]:
        neighbors: dict[str, list[str]] = {name: [] for name in self._points}
        for section in self.sections():
            for here, there in (rail.ends for rail in section.rails):
                neighbors[here].append(there)
                neighbors[there].append(here)
        return tuple(self._node(point, neighbors[name]) for name, point in self._points.items())

    def _node(self, point: Point, neighbors: list[str]) -> Node:
        at = self.on_diagram(point.pixels)
        if point.switch is not None:
            ways = tuple(
                Way(
                    (point.legs["STEM"].name, point.legs[leg].name), (Contact(machine(point.switch), leg[0]),)
                )
                for leg in _LEGS[1:]
            )
            return Node(point.name, "turnout", ways, at, place=point.place)
        if len(neighbors) == 1:
            return Node(point.name, "end", (), at, place=point.place)
        through = Way((neighbors[0], neighbors[1]))
        return Node(point.name, "joint", (through,), at, place=point.place)

    def sections(self) -> tuple[Section, ...]:
        """One for each track circuit, and a dead one for each rail that has none."""
        usual = median([span.feet_per_pixel for span in self._spans if span.feet_per_pixel] or [_USUAL_FEET])
        groups: dict[str, list[_Span]] = {}
        for span in self._spans:
            name = f"{span.circuit}T" if span.circuit else f"{span.ends[0].name}-{span.ends[1].name}"
            groups.setdefault(name, []).append(span)

        def rail(span: _Span) -> Rail:
            feet = max(1, round(span.pixels * (span.feet_per_pixel or usual)))
            return Rail((span.ends[0].name, span.ends[1].name), feet * _FOOT)

        return tuple(
            Section(name, tuple(map(rail, spans)), not spans[0].circuit, spans[0].ends[0].place)
            for name, spans in groups.items()
        )
