"""The turnouts, crossovers, crossings and slips of a JMRI panel. Segments join their legs, A to D."""

from allrelay.diagnostics import Mistake
from allrelay.importers.jmri_tables import Tables
from allrelay.importers.sketch import Point, Side, Sketch, number, tidy
from allrelay.importers.xml_tree import Element

SPACING = 20
"""Pixels between parallel tracks."""

_LEG = 15.0  # meters, from the middle of a junction to each of its ends
_THROWN = "4"
_TYPES = (
    "RH_TURNOUT", "LH_TURNOUT", "WYE_TURNOUT", "DOUBLE_XOVER", "RH_XOVER", "LH_XOVER", "SINGLE_SLIP",
    "DOUBLE_SLIP",
)  # fmt: skip
_DIAGONALS = {"DOUBLE_XOVER": ("ac", "bd"), "RH_XOVER": ("ac",), "LH_XOVER": ("bd",)}
_USUAL_STATES = {"ac": (False, False), "ad": (False, True), "bd": (True, True), "bc": (True, False)}

Paths = dict[str, tuple[Side, ...]]
"""By the two legs that a way through a slip joins: how its machines lie."""


def kind_of(element: Element, attribute: str, kinds: tuple[str, ...]) -> str:
    """Old files number the kinds from 1."""
    word = element.get(attribute).upper()
    kind = {str(index): name for index, name in enumerate(kinds, 1)}.get(word, word)
    if kind not in kinds:
        problem = f"the unknown {attribute} {tidy(word)[:40]}" if word else f"no {attribute}"
        raise Mistake(element.place, f"{element.tag} {tidy(element.get('ident'))} has {problem}")
    return kind


def position(element: Element, suffix: str = "") -> complex:
    x, y = (
        number(element.attributes.get(name), f"the {name} of this {element.tag}", element.place)
        for name in (f"x{suffix}", f"y{suffix}")
    )
    return complex(x, y) / SPACING


class Junction:
    """Lays one in the sketch, `shift` from where its panel has it."""

    def __init__(self, sketch: Sketch, tables: Tables, element: Element, shift: complex) -> None:
        self._sketch, self._tables, self._element, self._shift = sketch, tables, element, shift
        self._ident = element.get("ident")
        self._center = position(element, "cen") + shift
        self.legs: dict[str, Point] = {}
        """Where a segment may join each."""
        if element.tag == "levelxing":
            self._crossing()
        elif element.tag == "layoutSlip":
            self._slip(kind_of(element, "slipType", _TYPES) == "DOUBLE_SLIP")
        elif (kind := kind_of(element, "type", _TYPES[:6])) in _DIAGONALS:
            self._crossover(_DIAGONALS[kind])
        else:
            self._turnout()

    def _place_legs(self, *opposites: tuple[str, str]) -> None:
        """Of each pair, the first is always stored. The second lies across the center, unless it is too."""
        element = self._element
        for stored, across in opposites:
            at = position(element, stored) + self._shift
            self.legs[stored] = self._sketch.point(at)
            if across:
                known = f"x{across}" in element.attributes
                at = position(element, across) + self._shift if known else 2 * self._center - at
                self.legs[across] = self._sketch.point(at)

    def _block(self, attribute: str) -> str:
        return self._tables.bean("block", self._element.get(attribute) or self._element.get("blockname")).name

    def _closed(self, attribute: str, suffix: str = "") -> Side:
        if name := self._tables.bean("turnout", self._element.get(attribute)).name:
            return self._tables.closed(name)
        self._sketch.note("switches supplied, where JMRI has no turnout", self._ident + suffix)
        return Side(f"{self._ident}{suffix}\0{self._element.place.start}", False)

    def _spokes(self, hub: Point, blocks: dict[str, str]) -> dict[str, Point]:
        """Joins it to these legs, and gives its neighbor toward each."""
        return {
            leg: self._sketch.connect(hub, self.legs[leg], _LEG, block)[0] for leg, block in blocks.items()
        }

    def _turnout(self) -> None:
        self._place_legs(("b", "a"), ("c", ""))
        hub = self._sketch.point(self._center, self._ident, "turnout")
        toward, closed = (
            self._spokes(hub, dict.fromkeys("abc", self._block("blockname"))),
            self._closed("turnoutname"),
        )
        when_closed, when_thrown = "cb" if self._element.get("continuing") == _THROWN else "bc"
        _set_points(hub, toward["a"], {closed: toward[when_closed], closed.other(): toward[when_thrown]})

    def _crossing(self) -> None:
        self._place_legs(("a", "c"), ("b", "d"))
        hub = self._sketch.point(self._center, self._ident, "crossing")
        for road in ("ac", "bd"):
            one, other = self._spokes(hub, dict.fromkeys(road, self._block(f"blockname{road}"))).values()
            hub.ways.append((one, other, ()))

    def _crossover(self, diagonals: tuple[str, ...]) -> None:
        self._place_legs(("c", "a"), ("b", "d"))
        closed = self._closed("turnoutname")
        paths: Paths = {"ab": (closed,), "dc": (closed,), **dict.fromkeys(diagonals, (closed.other(),))}
        self._in_parts(paths, {leg: self._block(f"block{leg}name") for leg in "abcd"})

    def _slip(self, double: bool) -> None:
        self._place_legs(("a", "c"), ("b", "d"))
        machines = self._closed("turnout"), self._closed("turnoutB", "B")
        paths: Paths = {}
        for legs, usual in list(_USUAL_STATES.items())[: 4 if double else 3]:
            stated = self._element.all("states", "-".join(legs.upper()))
            thrown = [stated[0].get(name) == _THROWN for name in ("turnout", "turnoutB")] if stated else usual
            paths[legs] = tuple(one.other() if on else one for one, on in zip(machines, thrown, strict=True))
        near, far = _chooser(paths, "ab"), _chooser(paths, "cd")
        block = self._block("blockname")
        if not (double and near and far and near["a"].machine != far["c"].machine):
            self._in_parts(paths, dict.fromkeys("abcd", block))
            return
        hub = self._sketch.point(self._center, self._ident, "slip")
        toward = self._spokes(hub, dict.fromkeys("abcd", block))
        for one in sorted(near, key=lambda leg: near[leg].reverse):
            for other in sorted(far, key=lambda leg: far[leg].reverse):
                hub.ways.append((toward[one], toward[other], (near[one], far[other])))

    def _in_parts(self, paths: Paths, blocks: dict[str, str]) -> None:
        """As plain turnouts, one on each leg that has two paths, and a diamond where A-C crosses B-D."""
        sketch, hubs = self._sketch, {}
        for leg, port in self.legs.items():
            first = next(legs for legs in paths if leg in legs).replace(leg, "")
            at = port.at + (self.legs[first].at - port.at) / 5
            forks = sum(leg in legs for legs in paths) > 1
            hubs[leg] = (
                sketch.point(at, f"{self._ident}{leg.upper()}", "turnout") if forks else sketch.point(at)
            )
        diamond = (
            sketch.point(self._center, self._ident, "crossing") if {"ac", "bd"} <= paths.keys() else None
        )
        branches: dict[str, dict[str, Point]] = {leg: {} for leg in hubs}
        for legs in paths:
            crosses = diamond and legs in ("ac", "bd")
            middle = diamond if diamond and crosses else sketch.point(sum(hubs[leg].at for leg in legs) / 2)
            inner = []
            for leg in legs:
                branches[leg][legs], last = sketch.connect(hubs[leg], middle, 2 * _LEG, blocks[leg])
                inner.append(last)
            if crosses:
                middle.ways.append((inner[0], inner[1], ()))
        needed: dict[str, set[str]] = {legs: set() for legs in paths}
        used: set[str] = set()
        for leg, hub in hubs.items():
            stem, _ = sketch.connect(hub, self.legs[leg], _LEG, blocks[leg])
            if hub.kind == "turnout":
                one, other = branches[leg]
                side = self._difference(paths, one, other, used)
                used.add(side.machine)
                _set_points(hub, stem, {side: branches[leg][one], side.other(): branches[leg][other]})
                needed[one].add(side.machine)
                needed[other].add(side.machine)
        for legs, sides in paths.items():
            # A slip's other machine has no blades on this path in the model, but has on the real one.
            leg = next(leg for leg in legs if hubs[leg].kind == "turnout")
            for side in sides:
                if side.machine in used - needed[legs]:
                    needed[legs].add(side.machine)
                    hubs[leg].flanks.append((branches[leg][legs], side))

    def _difference(self, paths: Paths, one: str, other: str, used: set[str]) -> Side:
        """How a machine that chooses between two paths lies for the first. One not yet used is preferred."""
        sides = [side for side, rival in zip(paths[one], paths[other], strict=True) if side != rival]
        if sides:
            return min(sides, key=lambda side: side.machine in used)
        both = " and ".join("-".join(legs.upper()) for legs in (one, other))
        raise Mistake(self._element.place, f"slip {tidy(self._ident)} has the same states for {both}")


def _set_points(hub: Point, stem: Point, branches: dict[Side, Point]) -> None:
    hub.ways += [(stem, branches[side], (side,)) for side in sorted(branches)]


def _chooser(paths: Paths, legs: str) -> dict[str, Side] | None:
    """How a slip's machine lies for each of the two legs on one side, if one alone chooses between them."""
    for index in (0, 1):
        one, other = ({sides[index] for path, sides in paths.items() if leg in path} for leg in legs)
        if len(one) == len(other) == 1 and one != other:
            return {legs[0]: one.pop(), legs[1]: other.pop()}
    return None
