"""Reads the track of a TS2 simulation. Its routes and timetables are not needed: routes follow from track."""

import json
import re
from collections import defaultdict
from fractions import Fraction
from itertools import accumulate, pairwise
from typing import Any

from allrelay.diagnostics import Mistake, Place, Source, limits
from allrelay.graphs import UnionFind
from allrelay.importers.sketch import Point, Side, Sketch, number, tidy, whole_file

Item = dict[str, Any]
Port = tuple[str, str]
"""An item's id, and one of its links."""

_SPACING = 25  # pixels between parallel tracks
_LEG = 10  # meters, from the middle of points to each of their ends
_SIGNAL = 1  # meters
_SIGNAL_PIXELS = 10
_PREVIOUS, _NEXT, _REVERSE = "previousTiId", "nextTiId", "reverseTiId"
_LINES = ("LineItem", "InvisibleLinkItem")
_LINKS = {
    **dict.fromkeys(_LINES, (_PREVIOUS, _NEXT)),
    "SignalItem": (_PREVIOUS, _NEXT),
    "PointsItem": (_PREVIOUS, _NEXT, _REVERSE),
    "EndItem": (_PREVIOUS,),
}
_TEXTS = ("Place", "TextItem")
_STRING = re.compile(r'"(?:[^"\\]++|\\.)*+"?', re.DOTALL)


def read_ts2(sketch: Sketch) -> None:
    document = _parsed(sketch.source)
    if not isinstance(document.get("trackItems"), dict | list):
        raise Mistake(whole_file(sketch.source), "this JSON is not a TS2 simulation: it has no trackItems")
    _Track(sketch, _table(document["trackItems"])).read()
    options = document.get("options")
    sketch.title = tidy(_text(options.get("title"))) if isinstance(options, dict) else ""
    lengths = (kind.get("length") for kind in _table(document.get("trainTypes")).values())
    if usable := [length for length in lengths if isinstance(length, int | float) and 1 <= length <= 10_000]:
        sketch.longest_train = Fraction(round(max(usable)))
    for key in ("routes", "services", "trains"):
        if document.get(key):
            sketch.note("left out, since a plan holds only track and signals", f"its {key}")
    sketch.supplied.append(f"lengths supplied: {_LEG}m for each leg of points, and {_SIGNAL}m for a signal")


def _parsed(source: Source) -> Item:
    brackets = re.findall(r"[][{}]", _STRING.sub("", source.text))
    if max(accumulate(1 if bracket in "[{" else -1 for bracket in brackets)) > limits.NESTING:
        raise Mistake(whole_file(source), f"this JSON nests more than {limits.NESTING} deep, the limit")
    try:
        document: Item = json.loads(source.text)
    except json.JSONDecodeError as error:
        where = f"line {error.lineno}, column {error.colno}"
        raise Mistake(whole_file(source), f"this is not sound JSON: {error.msg.lower()}: {where}") from None
    except ValueError:
        raise Mistake(whole_file(source), "this JSON holds a number with too many digits") from None
    return document


def _text(value: object) -> str:
    return str(value).replace("\0", " ") if isinstance(value, str | int) else ""


def _table(items: object) -> dict[str, Item]:
    """Objects by their ids, which old files keep in a list."""
    if isinstance(items, list):
        items = {
            _text(one.get("tiId")) or f"#{n}": one for n, one in enumerate(items) if isinstance(one, dict)
        }
    return (
        {key: one for key, one in items.items() if isinstance(one, dict)} if isinstance(items, dict) else {}
    )


class _Track:
    def __init__(self, sketch: Sketch, items: dict[str, Item]) -> None:
        self.sketch, self.items = sketch, items
        self.place: Place = whole_file(sketch.source)
        self.kinds = {key: _text(item.get("__type__")) for key, item in items.items()}
        self.mates: dict[Port, Port] = {}
        self.ports: dict[Port, Point] = {}
        self.paired = UnionFind()

    def read(self) -> None:
        track = [key for key, kind in self.kinds.items() if kind in _LINKS]
        if len(track) > limits.PLAN_PIECES:
            raise Mistake(self.place, f"this has more than {limits.PLAN_PIECES:,} pieces of track, the limit")
        for key in track:
            for link in _LINKS[self.kinds[key]]:
                self._pair((key, link))
            if self.kinds[key] == self.kinds.get(self._named(key, "pairedTiId")) == "PointsItem":
                self.paired.join(self._named(key, "pairedTiId"), key)
        lines = [key for key in track if self.kinds[key] in _LINES]
        self._lines(lines)
        for key, kind in self.kinds.items():
            if kind == "PointsItem":
                self._points(key)
            elif kind == "SignalItem":
                self._signal(key)
            elif kind == "EndItem":
                name = self._name(key)
                self._port((key, _PREVIOUS), self._at(key)).name = f"E{name}" if name.isdigit() else name
            elif kind in _TEXTS:
                self.sketch.label(_text(self.items[key].get("name")), self._at(key))
            elif kind not in _LINES:
                self.sketch.note("left out, as kinds of item that are not track", kind)

    def _named(self, key: str, member: str) -> str:
        return _text(self.items[key].get(member))

    def _name(self, key: str) -> str:
        return tidy(self._named(key, "name")) or tidy(key)

    def _number(self, key: str, member: str) -> float:
        return number(self.items[key].get(member), f"the {member} of item {tidy(key)}", self.place)

    def _at(self, key: str, suffix: str = "") -> complex:
        return complex(self._number(key, f"x{suffix}"), self._number(key, f"y{suffix}")) / _SPACING

    def _pair(self, port: Port) -> None:
        """Finds the link that leads back."""
        if port in self.mates:
            return
        other = self._named(*port)
        for link in _LINKS.get(self.kinds.get(other, ""), ()):
            if (
                (other, link) != port
                and (other, link) not in self.mates
                and self._named(other, link) == port[0]
            ):
                self.mates[port], self.mates[other, link] = (other, link), port
                return
        self.sketch.note("the track ends at these items, since nothing links back to them", port[0])

    def _port(self, port: Port, at: complex) -> Point:
        if port not in self.ports:
            self.ports[port] = self.ports[self.mates.get(port, port)] = self.sketch.point(at)
        return self.ports[port]

    def _lines(self, lines: list[str]) -> None:
        courses = {key: (self._at(key), self._at(key, "f")) for key in lines}
        diamonds: dict[frozenset[str], Point] = {}
        crossed: dict[str, list[tuple[float, Point]]] = defaultdict(list)
        for key in lines:
            other = self._named(key, "conflictTiId")
            if other in courses and other != key and frozenset((key, other)) not in diamonds:
                (start, end), part = courses[key], _meeting(courses[key], courses[other])
                diamond = self.sketch.point(start + (end - start) * part, f"X{key}", "crossing")
                diamonds[frozenset((key, other))] = diamond
                crossed[key].append((part, diamond))
                crossed[other].append((_meeting(courses[other], courses[key]), diamond))
        for key, item in self.items.items():
            other = self._named(key, "conflictTiId")
            if other and self.kinds[key] in _LINKS and frozenset((key, other)) not in diamonds:
                self.sketch.note("left out, since only two lines can cross: the conflicts of items", key)
            if key not in courses:
                continue
            start, end = courses[key]
            meters = self._number(key, "realLength") if item.get("realLength") is not None else 0
            if meters <= 0:
                meters = max(1, abs(end - start) * _SPACING)
                self.sketch.note("lengths supplied from the drawing, for lines", key)
            stops = [
                (0.0, self._port((key, _PREVIOUS), start)),
                *sorted(crossed[key], key=lambda stop: stop[0]),
                (1.0, self._port((key, _NEXT), end)),
            ]
            laid = [
                self.sketch.connect(a, b, meters * (far - near)) for (near, a), (far, b) in pairwise(stops)
            ]
            for (_, diamond), ((_, behind), (ahead, _)) in zip(stops[1:], pairwise(laid), strict=False):
                diamond.ways.append((behind, ahead, ()))

    def _points(self, key: str) -> None:
        center, leader = self._at(key), str(self.paired.root(key))
        turnout = self.sketch.point(center, f"P{self._name(key)}", "turnout")
        stem, normal, reverse = (
            self.sketch.connect(turnout, self._port((key, link), center + self._at(key, suffix)), _LEG)[0]
            for link, suffix in zip(_LINKS["PointsItem"], "fnr", strict=True)
        )
        side = Side(f"{self._name(leader)}\0{leader}", False)
        turnout.ways += [(stem, normal, (side,)), (stem, reverse, (side.other(),))]

    def _signal(self, key: str) -> None:
        at, item = self._at(key), self.items[key]
        beyond = at + _SIGNAL_PIXELS / _SPACING * (-1 if item.get("reverse") else 1)
        foot = self._port((key, _PREVIOUS), at)
        toward, _ = self.sketch.connect(foot, self._port((key, _NEXT), beyond), _SIGNAL)
        name = f"{self._name(key)}\0{key}"
        if item.get("signalType") == "BUFFER":
            if end := self._end_past(key):
                end.bumper, end.buffer = True, name
                return
            self.sketch.note("buffers with track beyond them are taken as signals", self._name(key))
        self.sketch.mast(name, foot, toward)

    def _end_past(self, signal: str) -> Point | None:
        """The end, if only plain line lies between."""
        port = signal, _NEXT
        while port in self.mates and self.kinds[self.mates[port][0]] in _LINES:
            line, link = self.mates[port]
            port = line, _NEXT if link == _PREVIOUS else _PREVIOUS
        if port in self.mates and self.kinds[self.mates[port][0]] != "EndItem":
            return None
        return self.ports[port]


def _meeting(line: tuple[complex, complex], other: tuple[complex, complex]) -> float:
    """How far along a line the other crosses it. Halfway, if the drawing shows no such place."""
    across = (other[1] - other[0]).conjugate()
    slant = ((line[1] - line[0]) * across).imag
    part = ((other[0] - line[0]) * across).imag / slant if slant else 0
    return part if 0.05 < part < 0.95 else 0.5
