"""Track as a reader finds it, before it has the names and the shape that a layout needs."""

import math
import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from fractions import Fraction
from itertools import pairwise
from typing import NamedTuple

from allrelay.diagnostics import Diagnostic, Mistake, Place, Source, limits, listing
from allrelay.graphs import UnionFind
from allrelay.netlist import Contact, Label, Layout, Mast, Node, Rail, Section, Way
from allrelay.netlist.layout import Flank, NodeKind
from allrelay.trackplan.naming import UniqueNames

_NAME_LENGTH = 200  # which leaves room for the suffixes of tracks and relays
_FARTHEST = 10**7  # of a coordinate or a length
_STRAIGHT = 0.08  # track spacings by which a joint may lie off the line, and still not be a bend
_PART = re.compile(r"\.(?=(?:n|r|dark|invalid|proceed)$)", re.IGNORECASE)


def tidy(text: str) -> str:
    """As a name may be: printable, with single spaces, and not to be taken for a contact or an aspect."""
    text = "".join(c if c.isprintable() else " " for c in text[: 4 * _NAME_LENGTH].replace("`", "'"))
    text = " ".join(unicodedata.normalize("NFC", text).split())
    return _PART.sub(" ", text[:_NAME_LENGTH].rstrip())


def whole_file(source: Source) -> Place:
    """The place of a diagnostic that shows no line."""
    return Place(Source(source.path, ""), 0, 0)


def number(value: object, what: str, place: Place) -> float:
    """A coordinate or a length, from a number or its text."""
    try:
        found = float(value) if isinstance(value, str | int | float) else math.nan
    except (ValueError, OverflowError):
        found = math.nan
    if not abs(found) <= _FARTHEST:
        shown = "missing" if value is None else tidy(str(value))[:40] or "empty"
        raise Mistake(place, f"{what} must be a number no larger than {_FARTHEST:,}, but it is {shown}")
    return found


class Side(NamedTuple):
    """A switch machine, by the reader's name for it, lying normal or reverse."""

    machine: str
    reverse: bool

    def other(self) -> "Side":
        return Side(self.machine, not self.reverse)


class Piece(NamedTuple):
    meters: float
    block: str
    """Empty if it has no track circuit."""


@dataclass(eq=False)
class Point:
    """A node to be. One with no name is dropped where nothing needs it."""

    at: complex
    """In track spacings."""
    name: str = ""
    kind: NodeKind = "joint"
    bumper: bool = False
    rails: dict["Point", Piece] = field(default_factory=dict, repr=False)
    ways: list[tuple["Point", "Point", tuple[Side, ...]]] = field(default_factory=list, repr=False)
    masts: dict["Point", str] = field(default_factory=dict, repr=False)
    """By the neighbor toward which each governs."""
    flanks: list[tuple["Point", Side]] = field(default_factory=list, repr=False)
    """What a route over the rail to a neighbor must hold, beyond the switches that it runs over."""
    buffer: str = ""
    """The name of a signal that faces trains as they reach it, where it is an end."""


class Sketch:
    def __init__(self, source: Source) -> None:
        self.source = source
        self.title = ""
        self.longest_train: Fraction | None = None
        self.points: list[Point] = []
        self.labels: list[Label] = []
        self.supplied: list[str] = []
        """What the reader had to make up, in words."""
        self.switches: dict[str, str] = {}
        self.tracks: dict[str, str] = {}
        self.signals: dict[str, str] = {}
        """These three give the name in the layout for each of the reader's, once it is made."""
        self._notes: dict[str, dict[str, None]] = defaultdict(dict)
        self._pieces = 0

    def note(self, what: str, name: str) -> None:
        """Things of one kind share a warning, which says `what` and then lists them."""
        self._notes[what][tidy(name) or "one with no name"] = None

    def notes(self) -> Iterator[Diagnostic]:
        for what, names in self._notes.items():
            yield Diagnostic("warning", f"{what}: {listing(names)}", whole_file(self.source))

    def point(self, at: complex, name: str = "", kind: NodeKind = "joint") -> Point:
        self.points.append(Point(at, tidy(name), kind))
        return self.points[-1]

    def label(self, text: str, at: complex) -> None:
        if words := tidy(text):
            self.labels.append(Label(words, _xy(at)))

    def connect(self, start: Point, end: Point, meters: float, block: str = "") -> tuple[Point, Point]:
        """Lays track, and gives the neighbors that its start and its end gain.

        Those are new points, so that no two rails join the same two, whatever the source does.
        """
        self._pieces += 1
        if self._pieces > limits.PLAN_PIECES:
            raise Mistake(
                whole_file(self.source),
                f"this has more than {limits.PLAN_PIECES:,} pieces of track, the limit",
            )
        near, far = (self.point(start.at + (end.at - start.at) * part) for part in (0.25, 0.75))
        for (one, other), part in zip(pairwise((start, near, far, end)), (0.25, 0.5, 0.25), strict=True):
            one.rails[other] = other.rails[one] = Piece(meters * part, block)
        return near, far

    def mast(self, name: str, at: Point, toward: Point) -> None:
        if toward in at.masts:
            self.note("left out, since another signal stands in the same place", name)
        else:
            at.masts[toward] = name

    def set_lengths(self, meters: dict[str, float]) -> None:
        """Stretches the rails of each of these blocks to that length in all."""
        drawn: dict[str, float] = defaultdict(float)
        for point in self.points:
            for piece in point.rails.values():
                drawn[piece.block] += piece.meters / 2
        for point in self.points:
            for other, (length, block) in point.rails.items():
                if block in meters:
                    point.rails[other] = Piece(length * meters[block] / drawn[block], block)

    def layout(self) -> Layout:
        """Rails with no block make one dead section."""
        points = self._worked()
        if not points:
            raise Mistake(whole_file(self.source), "this holds no track")
        points = [point for point in points if not _dropped(point)]
        names, place = self._named(points), whole_file(self.source)

        def contact(side: Side) -> Contact:
            return Contact(self.switches[side.machine], "R" if side.reverse else "N")

        nodes, masts, flanks = [], [], []
        for point in points:
            name, end = names[point], len(point.rails) == 1
            ways = [Way((names[one], names[other]), tuple(map(contact, on))) for one, other, on in point.ways]
            if point.kind == "joint" and not end:
                one, other = point.rails
                ways = [Way((names[one], names[other]))]
            kind = "end" if end else point.kind
            nodes.append(Node(name, kind, tuple(ways), _xy(point.at), end and point.bumper, place=place))
            masts += [
                Mast(self.signals[own], name, names[to], place=place) for to, own in point.masts.items()
            ]
            flanks += [Flank(contact(side), (name, names[to])) for to, side in point.flanks]
        sections = [
            Section(self.tracks.get(block, ""), tuple(rails), not block, place)
            for block, rails in _rails(points, names).items()
        ]
        return Layout(
            tuple(nodes), tuple(sections), tuple(masts), labels=tuple(self.labels), flanks=tuple(flanks)
        )

    def _worked(self) -> list[Point]:
        """Those on track that has a junction or a signal. The rest is scenery, unless there is no other."""
        points, parts = [point for point in self.points if point.rails], UnionFind()
        for point in points:
            for other in point.rails:
                parts.join(other, point)
        worked = {parts.root(point) for point in points if point.ways or point.masts}
        if not worked:
            return points
        for point in points:
            if point.name and parts.root(point) not in worked:
                self.note("left out, since no track joins them to a switch or a signal", point.name)
        return [point for point in points if parts.root(point) in worked]

    def _named(self, points: list[Point]) -> dict[Point, str]:
        """Signals come first, and so keep their names. An end may not share one, since both are exits."""
        exits, devices = UniqueNames(), UniqueNames()

        def claim(names: UniqueNames, wanted: str, otherwise: str) -> str:
            # After a NUL comes only what a reader adds to tell two things of one name apart.
            shown = tidy(wanted.partition("\0")[0])
            name = names.claim(shown) if shown else names.numbered(otherwise)
            if shown and name != shown:
                self.note("renamed, since the name is taken", f"{shown} as {name}")
            return name

        for point in points:
            self.signals.update((own, claim(exits, own, "S")) for own in point.masts.values())
        found = {point: claim(exits, point.buffer, "E") for point in points if point.buffer}
        for point in points:
            if point.name and point not in found:
                found[point] = exits.claim(point.name)
        for point in points:
            if point not in found:
                found[point] = exits.numbered("J" if len(point.rails) > 1 else "E")
        sides = (side for point in points for _, _, on in point.ways for side in on)
        for machine in dict.fromkeys(side.machine for side in sides):
            self.switches[machine] = claim(devices, machine, "W")
        for block in dict.fromkeys(piece.block for point in points for piece in point.rails.values()):
            if block:
                self.tracks[block] = claim(devices, block, "T")
        return found


def _xy(at: complex) -> tuple[float, float]:
    return round(at.real, 3), round(at.imag, 3)


def _dropped(point: Point) -> bool:
    """Takes a point out of its line, if it marks nothing there."""
    if point.name or point.ways or point.masts or len(point.rails) != 2:
        return False
    (one, first), (other, second) = point.rails.items()
    run, off = other.at - one.at, point.at - one.at
    astray = abs((off * run.conjugate()).imag) / abs(run) if run else abs(off)
    if first.block != second.block or other in one.rails or astray > _STRAIGHT:
        return False
    for neighbor, beyond in ((one, other), (other, one)):
        del neighbor.rails[point]
        neighbor.rails[beyond] = Piece(first.meters + second.meters, first.block)
        new = {point: beyond}
        neighbor.ways = [(new.get(a, a), new.get(b, b), on) for a, b, on in neighbor.ways]
        neighbor.masts = {new.get(to, to): name for to, name in neighbor.masts.items()}
        neighbor.flanks = [(new.get(to, to), side) for to, side in neighbor.flanks]
    return True


def _rails(points: list[Point], names: dict[Point, str]) -> dict[str, list[Rail]]:
    """By block, and depth first, so that they are written as long chains."""
    found: dict[str, list[Rail]] = defaultdict(list)
    laid: set[tuple[Point, Point]] = set()
    for start in sorted(points, key=lambda point: (len(point.rails) > 1, point.at.real)):
        stack = [(start, other) for other in start.rails]
        while stack:
            one, other = stack.pop()
            if (one, other) not in laid:
                laid.update(((one, other), (other, one)))
                meters, block = one.rails[other]
                length = Fraction(max(1, round(min(meters, _FARTHEST) * 10)), 10)
                found[block].append(Rail((names[one], names[other]), length))
                stack += ((other, ahead) for ahead in reversed(other.rails))
    return found
