"""The statements of a layout, and the checks that it joins up and agrees with the circuit."""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from itertools import product
from typing import NamedTuple, cast

from lark import Token

from allrelay.diagnostics import Mistake, Place, Report, listing, suggestion
from allrelay.language.blocks import Statement
from allrelay.language.devices import a
from allrelay.language.names import Names
from allrelay.language.options import GivenOption, by_key, chosen, read_options
from allrelay.language.parser import Syntax
from allrelay.language.quantities import Dimension, write_quantity
from allrelay.language.quoting import write_name
from allrelay.language.scope import Scope, Word, subtree, subtrees, token
from allrelay.netlist import Contact, Flank, Label, Layout, Mast, Node, Rail, Ramp, Section, Signal, Way, fold
from allrelay.netlist.layout import NodeKind, TrainBounds

OPTIONS = {
    "joint": ("at", "limit"),
    "end": ("at", "bumper"),
    "turnout": ("at", "switch", "normal", "reverse"),
    "slip": ("at", "switch", "normal", "reverse"),
    "crossing": ("at", "between", "switch", "normal", "reverse"),
    "derail": ("at", "switch", "passes", "limit"),
    "mast": ("at", "toward", "restricting", "distant", "approach", "overlap", "release", "permissive"),
    "ramp": ("at", "toward", "clear", "braking"),
    "flank": ("normal", "reverse"),
}
BOUNDS: dict[str, Dimension] = {"shortest": "length", "longest": "length", "fastest": "speed"}
"""The options of `trains`."""
LAYOUT = "the layout"
"""What is excused as missing once the layout has an error."""

_RAILS = {"joint": 2, "end": 1, "turnout": 3, "slip": 4, "crossing": 4, "derail": 2}
_RESTRICTING = ("restricting", "callon", "call-on", "call_on")


class Declared(NamedTuple):
    kind: str
    name: Word
    options: Syntax | None
    scope: Scope


class _Track:
    def __init__(self, names: Names, report: Report) -> None:
        self.names = names
        self.report = report
        self.spelling: dict[str, Word] = {}
        self.neighbors: dict[str, list[str]] = {}
        self.joined: set[frozenset[str]] = set()

    def section(self, statement: Statement) -> Section:
        tree, scope = statement.tree, statement.scope
        word, dead = scope.name(token(tree, 1)), tree.children[0] is not None
        rails = []
        for chain in subtrees(tree):
            nodes = [scope.name(item) for item in chain.children if isinstance(item, Token)]
            for first, length, second in zip(nodes, subtrees(chain), nodes[1:], strict=False):
                one, other = (
                    self.spelling.setdefault(fold(node.text), node).text for node in (first, second)
                )
                if one == other:
                    raise Mistake(second.place, f"this rail runs from {one} back to {one}")
                if frozenset((one, other)) in self.joined:
                    advice = "put a joint in this rail"
                    raise Mistake(second.place, f"{one} and {other} are joined already; {advice}")
                self.joined.add(frozenset((one, other)))
                self.neighbors.setdefault(one, []).append(other)
                self.neighbors.setdefault(other, []).append(one)
                with self.report:
                    rails.append(Rail((one, other), scope.quantity(length, "length")))
        name = word.text
        with self.report:
            if not dead:
                need = "a section bears the name of a track, unless it is a dead section"
                name = self.names.device(word, ("track",), need).name
            if fold(name) in self.names.sections:
                advice = "list all its rails there, with commas"
                raise Mistake(word.place, f"there is a section {name} already; {advice}")
        self.names.sections[fold(name)] = name
        return Section(name, tuple(rails), dead, scope.whole)

    def neighbor(self, node: str, word: Word) -> str:
        return chosen(word, self.neighbors[node], f"the rails from {node} lead to")

    def sides(self, word: Word) -> tuple[Contact, Contact]:
        device = self.names.device(word, ("switch", "lever"), "points are worked by a switch or a lever")
        normal, reverse = (Contact(device.name, self.names.part(device, word._replace(text=s))) for s in "NR")
        return normal, reverse

    def node(self, kind: str, name: str, options: list[GivenOption], place: Place) -> Node:
        around = self.neighbors.get(name, [])
        if len(around) != _RAILS[kind]:
            has = f"{len(around)} (to {listing(around)})" if around else "none"
            problem = f"{_RAILS[kind]} {'rail' if kind == 'end' else 'rails'} must meet at {kind} {name}"
            advice = ""
            if len(around) < 2:
                others = (other for other in self.neighbors if other != name and other not in around)
                stops = f"; if the track stops here, declare: end {name}" if around else ""
                advice = self.names.nearest(name, others, stops)
            elif kind == "joint":
                advice = f"; declare it as {'a turnout' if len(around) == 3 else 'a crossing or a slip'}"
            raise Mistake(place, f"{problem}, but it has {has}{advice}")
        shown = by_key((option for option in options if option.key in ("at", "limit", "bumper")), place)
        ways = self.ways(kind, name, [option for option in options if option.key not in shown], place)
        if {end for way in ways for end in way.ends} != set(around) and kind != "end":
            raise Mistake(place, f"{kind} {name} must name each of its rails once: {listing(around)}")
        at = shown["at"].point() if "at" in shown else None
        bumper, limit = (key in shown and shown[key].flag() for key in ("bumper", "limit"))
        return Node(name, cast(NodeKind, kind), tuple(ways), at, bumper, limit, place)

    def points(
        self, node: str, options: list[GivenOption], place: Place, count: int = 1
    ) -> list[tuple[list[str], Contact]]:
        """For a switch's normal and its reverse: the neighbors named, and the contact."""
        given = by_key(options, place, ("switch", "normal", "reverse"))
        return [
            ([self.neighbor(node, word) for word in given[key].names(count)], side)
            for key, side in zip(("normal", "reverse"), self.sides(given["switch"].names(1)[0]), strict=True)
        ]

    def ways(self, kind: str, node: str, options: list[GivenOption], place: Place) -> list[Way]:
        around = self.neighbors[node]
        match kind:
            case "joint":
                return [Way((around[0], around[1]))]
            case "derail":
                given = by_key(options, place, ("switch",))
                side = given["passes"].choice("NR") if "passes" in given else "R"
                return [Way((around[0], around[1]), (self.sides(given["switch"].names(1)[0])[side == "R"],))]
            case "turnout":
                legs = self.points(node, options, place)
                stem = next(other for other in around if all([other] != leg for leg, _ in legs))
                return [Way((stem, leg[0]), (side,)) for leg, side in legs]
            case "slip" if _has_one_machine(options):
                return self.slip_with_one_machine(node, options, place)
            case "slip":
                near, far = self.points(node, options[:3], place), self.points(node, options[3:], place)
                if near[0][1] == far[0][1]:
                    self.warn_of_one_switch(node, near[0][1].device, [one[0] for one, _ in near + far], place)
                return [Way((one[0], other[0]), (s, t)) for (one, s), (other, t) in product(near, far)]
            case "crossing" if [option.key for option in options] == ["between", "between"]:
                pairs = [[self.neighbor(node, word) for word in option.names(2)] for option in options]
                return [Way((one, other)) for one, other in pairs]
            case "crossing" if not options or any(option.key == "between" for option in options):
                raise Mistake(place, f"write it as: crossing {node}: between A B, between C D")
            case "crossing":
                return [
                    Way((ends[0], ends[1]), (side,)) for ends, side in self.points(node, options, place, 2)
                ]
        return []

    def slip_with_one_machine(self, node: str, options: list[GivenOption], place: Place) -> list[Way]:
        normal, reverse = self.sides(next(o for o in options if o.key == "switch").names(1)[0])
        pairs = {
            key: [[self.neighbor(node, word) for word in o.words] for o in options if o.key == key]
            for key in ("normal", "reverse")
        }
        if all([len(pair) for pair in own] == [2, 2] for own in pairs.values()):
            (near, far), second = pairs["normal"]
            for other_near, other_far in (second, second[::-1]):
                crossed = {frozenset((near, other_far)), frozenset((other_near, far))}
                if set(map(frozenset, pairs["reverse"])) == crossed and len({near, far, *second}) == 4:
                    return [
                        Way((near, far), (normal,)),
                        Way((near, other_far), (reverse,)),
                        Way((other_near, far), (reverse,)),
                        Way((other_near, other_far), (normal,)),
                    ]
        example = "normal A D, normal B C, reverse A C, reverse B D"
        raise Mistake(place, f"a slip with one switch has two ways for each side, as in: {example}")

    def warn_of_one_switch(self, node: str, switch: str, rails: list[str], place: Place) -> None:
        near, other_near, far, other_far = map(write_name, rails)
        meant = (
            f"slip {write_name(node)}: switch {write_name(switch)}, normal {near} {far}, "
            f"normal {other_near} {other_far}, reverse {near} {other_far}, reverse {other_near} {far}"
        )
        only = f"{rails[0]} to {rails[2]} at normal, and {rails[1]} to {rails[3]} at reverse"
        problem = f"with switch {switch} on both sides, this slip opens only {only}"
        self.report.warn(place, f"{problem}; for a double slip with one machine, write: {meant}")

    def reached(self, word: Word) -> str:
        node = self.spelling.get(fold(word.text))
        if node is None or node.text not in self.neighbors:
            raise Mistake(word.place, f"no rail reaches {word.text}{suggestion(word.text, self.neighbors)}")
        return node.text

    def facing(self, given: dict[str, GivenOption]) -> tuple[str, str]:
        word = given["at"].names(1)[0]
        node = self.reached(word)
        if len(self.neighbors[node]) > 2:
            raise Mistake(word.place, f"this must stand at a joint or an end, and {node} is neither")
        return node, self.neighbor(node, given["toward"].names(1)[0])

    def flanks(self, name: Word, options: list[GivenOption], place: Place) -> Iterable[Flank]:
        if not options:
            raise Mistake(place, f"name the rail that it protects, as in: flank {name.text}: normal A B")
        normal, reverse = self.sides(name)
        for option in options:
            first, second = option.names(2)
            node = self.reached(first)
            yield Flank(
                normal if option.key == "normal" else reverse, (node, self.neighbor(node, second)), place
            )

    def mast(self, name: Word, options: list[GivenOption], place: Place) -> Mast:
        signal = self.names.signals.get(fold(name.text))
        if signal is None:
            hint = suggestion(name.text, (signal.name for signal in self.names.signals.values()))
            problem = f"a mast bears the name of a signal, and there is no signal {name.text}{hint}"
            raise Mistake(name.place, problem, missing=fold(name.text))
        given = by_key(options, place, ("at", "toward"))
        restricting = [aspect for aspect in signal.proceeding if fold(aspect) in _RESTRICTING]
        if "restricting" in given and signal.aspects:
            phrase = f"the proceed aspects of {signal.name} are"
            restricting = [chosen(word, signal.proceeding, phrase) for word in given["restricting"].names()]
        distant = "distant" in given and given["distant"].flag()
        if signal.aspects and not signal.stopping and not distant and not _permissive(signal, restricting):
            advice = f"say which does, as in `stop {signal.aspects[0][0]}`, or make the mast distant"
            self.report.warn(place, f"signal {signal.name} has no aspect that stops a train; {advice}")
        mast = Mast(signal.name, *self.facing(given), tuple(restricting), distant, place)
        for key in ("approach", "overlap", "release"):
            if key in given and distant:
                raise Mistake(
                    given[key].place, f"a distant neither starts nor ends a route, so it has no {key}"
                )
        if "permissive" in given:
            mast = replace(mast, permissive=_permitted(signal, given["permissive"], distant))
        if "approach" in given:
            words, need = given["approach"].names(), "an approach is made of tracks"
            mast = replace(mast, approach=tuple(self.names.device(w, ("track",), need).name for w in words))
        if "overlap" in given:
            mast = replace(mast, overlap=tuple(map(self.reached, given["overlap"].names())))
        if "release" in given:
            mast = replace(mast, release=given["release"].quantity("time"))
        return mast

    def ramp(self, name: Word, options: list[GivenOption], place: Place) -> Ramp:
        given = by_key(options, place, ("at", "toward", "clear"))
        if len(given["clear"].words) != 1:
            raise Mistake(given["clear"].place, "clear takes one contact or named condition")
        clear = self.names.present(given["clear"].items[1], given["clear"].scope)
        braking = given["braking"].quantity("length") if "braking" in given else Fraction(0)
        return Ramp(name.text, *self.facing(given), clear, braking, place)


def _has_one_machine(options: list[GivenOption]) -> bool:
    """Of a slip: it names one switch, and whole ways where the other form names single rails."""
    ways = any(len(option.words) > 1 for option in options if option.key in ("normal", "reverse"))
    return ways and sum(option.key == "switch" for option in options) == 1


def _permitted(signal: Signal, option: GivenOption, distant: bool) -> tuple[str, ...]:
    if distant:
        raise Mistake(option.place, "a distant stops no train, so it cannot be permissive")
    stops = (*signal.stopping, "dark", "invalid")
    phrase = f"a train stops where {signal.name} is"
    return tuple(chosen(word, stops, phrase) for word in option.names()) if option.words else stops


def _permissive(signal: Signal, restricting: list[str]) -> bool:
    """Whether its most restrictive aspect is known to send a train on at sight, in place of a Stop."""
    others = [aspect for aspect in signal.proceeding if aspect not in restricting]
    return any(all(signal.allows_more(other, least) for other in others) for least in restricting)


def listed_as_restricting(declared: list[Declared]) -> dict[str, set[str]]:
    """By signal: the aspects that its mast lists as restricting. All names are folded.

    Signals are read before the layout, and need to know this. Mistakes are reported with the layout.
    """
    listed: dict[str, set[str]] = {}
    for kind, name, tree, scope in declared:
        if kind == "mast":
            with suppress(Mistake):
                for option in read_options(tree, scope, a(kind), OPTIONS[kind]):
                    if option.key == "restricting":
                        listed[fold(name.text)] = {word.key for word in option.words}
    return listed


def read_train_bounds(words: list[Word], options: Syntax | None, scope: Scope) -> TrainBounds:
    if words or options is None:
        raise Mistake(scope.whole, "write it as: trains: shortest 30ft, longest 1mi, fastest 80mph")
    given = by_key(read_options(options, scope, "trains", BOUNDS), scope.whole)
    bounds = TrainBounds(**{key: option.quantity(BOUNDS[key]) for key, option in given.items()})
    if bounds.shortest > bounds.longest:
        shortest, longest = (
            write_quantity(getattr(bounds, key), "length") + ("" if key in given else " by default")
            for key in ("shortest", "longest")
        )
        raise Mistake(scope.whole, f"the shortest train, {shortest}, is longer than the longest, {longest}")
    return bounds


def read_layout(
    declared: list[Declared], statements: list[Statement], names: Names, report: Report
) -> Layout:
    """From the declarations of nodes, masts and ramps, and the `section` and `label` statements."""
    track = _Track(names, report)
    seen: dict[tuple[str, str], Declared] = {}
    for item in declared:
        if item.kind == "flank":
            continue  # one switch may protect many rails
        group = "node" if item.kind in _RAILS else item.kind
        if (first := seen.setdefault((group, fold(item.name.text)), item)) is not item:
            report.error(
                item.name.place,
                f"{item.name.text} is declared twice",
                (first.name.place, "the first is here"),
            )
        elif group == "node":
            track.spelling[fold(item.name.text)] = item.name
    errors = len(report.errors)
    sections, labels, nodes, masts, ramps = [], [], [], [], []
    for statement in statements:
        with report:
            if statement.kind == "section":
                sections.append(track.section(statement))
            else:
                scope = statement.scope
                at = by_key(read_options(subtree(statement.tree, 1), scope, "a label", ("at",)), scope.whole)[
                    "at"
                ]
                labels.append(Label(scope.title(token(statement.tree, 0)), at.point(), scope.whole))
    unread = "section" in report.excused
    if unread or len(sections) < sum(statement.kind == "section" for statement in statements):
        report.excused.add(LAYOUT)
        return Layout()  # with rails missing, every node near them would seem wrong
    for kind, name, tree, scope in seen.values():
        with report:
            options = read_options(tree, scope, a(kind), OPTIONS[kind])
            if kind == "mast":
                masts.append(track.mast(name, options, scope.whole))
            elif kind == "ramp":
                ramps.append(track.ramp(name, options, scope.whole))
            else:
                nodes.append(track.node(kind, name.text, options, scope.whole))
    flanks: list[Flank] = []
    for kind, name, tree, scope in declared:
        if kind == "flank":
            with report:
                flanks += track.flanks(name, read_options(tree, scope, a(kind), OPTIONS[kind]), scope.whole)
    for key, word in track.spelling.items():
        if ("node", key) not in seen and key not in report.excused:
            with report:
                nodes.append(track.node("joint", word.text, [], word.place))
    homes: dict[tuple[str, str], Mast] = {}
    for mast in masts:
        if not mast.distant and (other := homes.setdefault((mast.node, mast.toward), mast)) is not mast:
            report.error(
                mast.place, f"signal {other.signal} stands here already", (other.place, "it is here")
            )
    layout = Layout(
        tuple(nodes), tuple(sections), tuple(masts), tuple(ramps), tuple(labels), flanks=tuple(flanks)
    )
    if len(report.errors) > errors:
        report.excused.add(LAYOUT)
    elif sections:
        _warn_of_strays(layout, names, report)
    return layout


def _warn_of_strays(layout: Layout, names: Names, report: Report) -> None:
    def placed() -> Iterable[tuple[str, str]]:
        yield from (("track", section.name) for section in layout.sections)
        yield from (
            ("switch", side.device) for node in layout.nodes for way in node.ways for side in way.needs
        )

    def nearest(kind: str, name: str) -> str:
        """A slip of the pen in a plan implies a device, and leaves the declared one stray."""
        return names.nearest(name, names.implied[kind]) if kind in names.implied else ""

    known = set(placed())
    for device in names.devices.values():
        if device.kind in ("track", "switch") and (device.kind, device.name) not in known:
            hint = nearest(device.kind, device.name)
            report.warn(device.place, f"{device.kind} {device.name} is not in the layout{hint}")
    masted = {mast.signal for mast in layout.masts}
    for signal in names.signals.values():
        if signal.name not in masted:
            hint = nearest("signal", signal.name)
            report.warn(signal.place, f"signal {signal.name} has no mast in the layout{hint}")
