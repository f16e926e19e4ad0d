"""Reads the track and signals of JMRI's Layout Editor panels."""

import re
from collections import defaultdict
from collections.abc import Hashable, Iterator

from allrelay.diagnostics import Mistake, listing
from allrelay.graphs import UnionFind
from allrelay.importers.jmri_junctions import SPACING, Junction, kind_of, position
from allrelay.importers.jmri_tables import Tables, is_set
from allrelay.importers.sketch import Point, Sketch, tidy, whole_file
from allrelay.importers.xml_tree import Element, read_xml

_METERS_PER_PIXEL = 2
_SHORTEST = 5  # meters, of a segment that is drawn shorter
_SCALE = 87  # of HO, since a panel file does not hold the layout's own
_JUNCTIONS = ("layoutturnout", "layoutSlip", "levelxing")
_TABLES = ("layoutturntable", "layouttraverser")
_POINT_TYPES = ("ANCHOR", "END_BUMPER", "EDGE_CONNECTOR")
_LEG_NUMBERS = {str(first + index): leg for first in (2, 6, 21) for index, leg in enumerate("abcd")}
_LEG_NAME = re.compile("(?:TURNOUT|LEVEL_XING|SLIP)_([A-D])")
_LOGIC = {
    "signalmastlogics": "signalmastlogic",
    "signalelements": "signalelement",
    "entryexitpairs": "layoutPanel",
    "routes": "route",
    "logixs": "logix",
    "LogixNGs": "LogixNG",
    "sections": "section",
    "transits": "transit",
    "warrants": "warrant",
}


def read_jmri(sketch: Sketch, wanted: tuple[str, ...]) -> Tables:
    root = read_xml(sketch.source)
    if not root.all("LayoutEditor"):
        problem = f"this XML is not a JMRI panel file: it begins with <{tidy(root.tag)[:60]}>"
        if root.tag == "layout-config":
            problem = "this JMRI file has no Layout Editor panel, and its other panels hold no track"
        raise Mistake(whole_file(sketch.source), problem)
    tables = Tables(root)
    chosen = _chosen(sketch, tables, root.all("LayoutEditor"), wanted)
    for turnout in (one for element in chosen for one in element.all("layoutturnout")):
        first, second = (tables.bean("turnout", turnout.get(f"{n}turnoutname")).name for n in ("", "second"))
        if first and second:
            tables.follow(first, second, is_set(turnout, "secondturnoutinverted"))
    panels, top = [], 0.0
    for element in chosen:
        first_point = len(sketch.points)
        panels.append(_Panel(sketch, tables, element, top * 1j))
        top = max((point.at.imag + 4 for point in sketch.points[first_point:]), default=top)
    _link(sketch, panels)
    for panel in panels:
        panel.finish()
    _report_rest(sketch, tables, root, chosen)
    sketch.title = tidy(listing([element.get("name") for element in chosen], most=3))
    _measure(sketch, tables)
    return tables


def _measure(sketch: Sketch, tables: Tables) -> None:
    blocks = {piece.block for point in sketch.points for piece in point.rails.values()}
    known = {
        name: length * _SCALE / 1000 for name, length in tables.millimeters.items() if name and name in blocks
    }
    sketch.set_lengths(known)
    if known:
        sketch.supplied.append(f"the lengths of blocks are taken as HO scale, and multiplied by {_SCALE}")
    if len(known) < len(blocks):
        which = "other lengths" if known else "lengths"
        sketch.supplied.append(f"{which} supplied from the drawing, at {_METERS_PER_PIXEL}m to the pixel")


def _report_rest(sketch: Sketch, tables: Tables, root: Element, chosen: list[Element]) -> None:
    for panel in chosen:
        for kind in ("head", "mast"):
            for icon in panel.all(f"signal{kind}icon"):
                if (name := tables.bean(kind, icon.get(f"signal{kind}")).name) not in tables.attached:
                    sketch.note("left out, since these signals are drawn but not attached to the track", name)
        for element in panel.children:
            if element.tag.lower().endswith("icon") and not element.tag.startswith("signal"):
                sketch.note("left out, since a plan holds only track and signals", f"its {element.tag}s")
    for table, entry in _LOGIC.items():
        if root.all(table, entry):
            sketch.note("left out, since a plan holds only track and signals", f"its {table}")
    for element in root.children:
        if element.tag == "paneleditor":
            sketch.note("left out, since only Layout Editor panels hold track", element.get("name"))


def _chosen(sketch: Sketch, tables: Tables, panels: list[Element], wanted: tuple[str, ...]) -> list[Element]:
    """Those that are wanted. Otherwise all, but where several draw one railway, only the fullest."""
    names = [panel.get("name") for panel in panels]
    for name in wanted:
        if name.strip() not in names:
            problem = (
                f"there is no panel {name}; there {'are' if names[1:] else 'is'} {listing(map(tidy, names))}"
            )
            raise Mistake(whole_file(sketch.source), problem)
    if wanted:
        return [panel for panel in panels if panel.get("name") in map(str.strip, wanted)]
    linked, by_name = UnionFind(), dict(zip(names, panels, strict=True))
    for panel in panels:
        for point in panel.all("positionablepoint"):
            if point.get("linkedpanel") and point.get("linkedpanel") in by_name:
                linked.join(by_name[point.get("linkedpanel")], panel)
    groups: dict[Hashable, list[Element]] = defaultdict(list)
    for panel in panels:
        groups[linked.root(panel)].append(panel)
    kept: set[Element] = set()
    drawn: set[tuple[str, str]] = set()
    for group in sorted(groups.values(), key=_fullness, reverse=True):
        own = {one for panel in group for one in _apparatus(tables, panel)}
        if 2 * len(own & drawn) > len(own):
            for panel in group:
                sketch.note("left out, as other views of the same track (--panel chooses)", panel.get("name"))
        else:
            kept.update(group)
            drawn |= own
    return [panel for panel in panels if panel in kept]


def _fullness(panels: list[Element]) -> tuple[int, int]:
    """Its junctions, and then all else that it says."""
    elements = [element for panel in panels for element in panel.children]
    return sum(one.tag in _JUNCTIONS for one in elements), sum(
        len(one.attributes) + len(one.children) for one in elements
    )


def _apparatus(tables: Tables, panel: Element) -> Iterator[tuple[str, str]]:
    for element in panel.children:
        for kind, attribute in (("turnout", "turnoutname"), ("block", "blockname")):
            if name := element.attributes.get(attribute, "").strip():
                yield kind, tables.bean(kind, name).name


def _link(sketch: Sketch, panels: list["_Panel"]) -> None:
    """Joins the edge connectors that name each other."""
    connectors = {
        (panel.name, ident): (element, panel.ports[ident, ""])
        for panel in panels
        for ident, element in panel.points.items()
        if kind_of(element, "type", _POINT_TYPES) == "EDGE_CONNECTOR"
    }
    for element, point in connectors.values():
        _, other = connectors.get((element.get("linkedpanel"), element.get("linkpointid")), (None, point))
        if other is not point and len(point.rails) == len(other.rails) == 1:
            sketch.connect(point, other, 1, next(iter(point.rails.values())).block)


class _Panel:
    def __init__(self, sketch: Sketch, tables: Tables, element: Element, shift: complex) -> None:
        self.sketch, self.tables, self.name, self.shift = sketch, tables, element.get("name"), shift
        self.points: dict[str, Element] = {}
        self.junctions: dict[str, Element] = {}
        self.turntables = {one.get("ident"): one for tag in _TABLES for one in element.all(tag)}
        self.ports: dict[tuple[str, str], Point] = {}
        """Where segments join, by ident and leg. A point's leg is ""."""
        self.far_ends: dict[Point, dict[Point, complex]] = defaultdict(dict)
        """For each port, by its neighbor on a segment: where the other end of that segment is."""
        joined = {one.get(f"connect{end}name") for one in element.all("tracksegment") for end in "12"}
        for child in element.children:
            if child.tag in _JUNCTIONS and child.get("ident") not in joined:
                sketch.note("left out, since no segment joins them", child.get("ident"))
            elif child.tag in (*_JUNCTIONS, "positionablepoint"):
                self._place(child)
            elif child.tag == "positionablelabel" and not is_set(child, "hidden") and child.get("text"):
                middle = (
                    complex(3 * len(child.get("text")[:200]), 7) / SPACING
                )  # JMRI keeps its top left corner
                sketch.label(child.get("text"), position(child) + middle + shift)
        for segment in element.all("tracksegment"):
            self._segment(segment)

    def _place(self, element: Element) -> None:
        ident = element.get("ident")
        if ident in self.points or ident in self.junctions:
            self.sketch.note("left out, since something else on the panel has the same ident", ident)
        elif element.tag == "positionablepoint":
            self.points[ident] = element
            point = self.ports[ident, ""] = self.sketch.point(position(element) + self.shift, ident)
            point.bumper = kind_of(element, "type", _POINT_TYPES) == "END_BUMPER"
        else:
            self.junctions[ident] = element
            legs = Junction(self.sketch, self.tables, element, self.shift).legs
            self.ports.update(((ident, leg), point) for leg, point in legs.items())

    def _port(self, segment: Element, end: str) -> Point | None:
        ident, kind = segment.get(f"connect{end}name"), segment.get(f"type{end}")
        if ident in self.turntables:
            self.sketch.note("left out, with their tracks ending at bumpers: the turntables", ident)
            point = self.sketch.point(position(self.turntables[ident], "cen") + self.shift, ident)
            point.bumper = True
            return point
        named = _LEG_NAME.fullmatch(kind)
        leg = "" if ident in self.points else named[1].lower() if named else _LEG_NUMBERS.get(kind, "")
        return self.ports.get((ident, leg))

    def _segment(self, segment: Element) -> None:
        start, end = (self._port(segment, one) for one in "12")
        if not start or not end or start is end or max(len(start.rails), len(end.rails)) > 1:
            problem = "left out, since they have nothing to join, or it is taken: the segments"
            self.sketch.note(problem, segment.get("ident"))
            return
        meters = max(_SHORTEST, abs(end.at - start.at) * SPACING * _METERS_PER_PIXEL)
        near, far = self.sketch.connect(
            start, end, meters, self.tables.bean("block", segment.get("blockname")).name
        )
        self.far_ends[start][near], self.far_ends[end][far] = end.at, start.at

    def finish(self) -> None:
        """Once all the track is joined: sets up the signals, and names the legs that lead nowhere."""
        for (ident, leg), port in self.ports.items():
            if not leg:
                self._signals_at_point(self.points[ident], port)
                continue
            if len(port.rails) == 1:
                port.name = tidy(f"{ident}-{leg.upper()}")
                self.sketch.note("taken as open ends, since no segment joins these legs", port.name)
            heads = [f"signal{leg}{rank}name" for rank in ("", "1", "2", "3")]
            if name := self._signal(self.junctions[ident], f"signal{leg.upper()}Mast", heads):
                self.sketch.mast(name, port, next(iter(port.rails)))

    def _signals_at_point(self, element: Element, point: Point) -> None:
        far_ends = self.far_ends[point]
        if not far_ends:
            return
        # With one segment, the point itself stands for the far end of the other.
        sides = [(far_ends.get(other, point.at), other) for other in point.rails]
        (one, first), (other, second) = (*sides, (point.at, None))[:2]
        run = other - one
        first_is_west = run.imag > 0 if abs(run.imag) > 2 * abs(run.real) else run.real > 0
        for bound, toward in zip(
            ("east", "west"), (second, first) if first_is_west else (first, second), strict=True
        ):
            if name := self._signal(element, f"{bound}boundsignalmast", [f"{bound}boundsignal"]):
                if toward and not (point.bumper and second is None):
                    self.sketch.mast(name, point, toward)
                elif point.buffer:
                    self.sketch.note("left out, since another signal stands in the same place", name)
                else:
                    point.buffer = name

    def _signal(self, element: Element, mast: str, heads: list[str]) -> str:
        """The name of the mast, or else of the top head. Nothing, if there is neither."""
        named = [("mast", element.get(mast)), *(("head", element.get(head)) for head in heads)]
        beans = [self.tables.bean(kind, name) for kind, name in named if name]
        if not beans:
            return ""
        self.tables.attached.update(bean.name for bean in beans)
        for bean in beans[1:]:
            self.sketch.note("heads that are taken as part of the signal above them", bean.name)
        if beans[0].name in self.tables.signals:
            self.sketch.note("attached in more than one place, and kept at the first", beans[0].name)
            return ""
        self.tables.signals[beans[0].name] = beans[0]
        return beans[0].name
