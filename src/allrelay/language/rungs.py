"""Rungs: their coils declare plain relays, and their elements are resolved against the declarations."""

from collections import Counter
from collections.abc import Container
from functools import cached_property

from allrelay.diagnostics import Mistake, Place, Report, limits, suggestion
from allrelay.language.chains import FlatChain, Nest, chain_row
from allrelay.language.names import Names
from allrelay.language.quantities import dimension_of, quantity, reads_as_capacitor
from allrelay.language.quoting import masked, split_dots, split_words, unquoted, write_name
from allrelay.language.scope import Scope, Use, Word, checked_name, has_parameter, traced
from allrelay.netlist import (
    LOADS,
    Bus,
    Capacitor,
    Chain,
    Contact,
    Device,
    Element,
    Load,
    Parallel,
    Rectifier,
    Resistor,
    Rung,
    Wire,
    fold,
)
from allrelay.netlist.faults import is_ground
from allrelay.netlist.wiring import fusible

_UNREAD = Parallel(())  # stands for an element whose error is reported


def load_of(text: str, place: Place, scope: Scope) -> tuple[Word, bool, bool]:
    """For `(…)` at a place: what stands in the brackets, whether it has a minus, and if it is a resistor."""
    inside = text[1:-1].strip()
    minus = inside[0] in "-–"
    inside = inside[minus:].lstrip()
    start = place.start + text.rindex(inside)
    place = Place(place.source, start, start + len(inside), place.via)
    if not inside.isalnum():
        inside = " ".join([scope.filled(w, place) if "{" in w else w for w in split_words(inside)])
    return Word(inside, place), minus, " " in masked(inside) or dimension_of(inside) == "resistance"


def _winding(word: Word) -> tuple[Word, bool]:
    """The load's name, and whether it is written `X.2`."""
    second = masked(word.text).endswith(".2")
    return word._replace(text=word.text[:-2]) if second else word, second


class RungReader:
    """Reads the rungs in two passes, since a contact may stand before its coil."""

    def __init__(self, names: Names, report: Report, rows: list[tuple[FlatChain, Scope]]) -> None:
        self._rows = rows
        self.names = names
        self.report = report
        self.coils: dict[str, list[Place]] = {}
        self.mentions: dict[str, list[Place]] = {}
        self._windings: dict[tuple[str, bool], Place] = {}
        self._local: dict[Use, dict[str, str]] = {}
        self._contacts: dict[str, tuple[str, str, str, bool]] = {}  # by their text

    def _given(self, text: str, place: Place, scope: Scope) -> tuple[FlatChain, Scope] | None:
        """The back contact, wire or group that a lone `{p}` stands for, and its scope."""
        argument = scope.lone(text, place)
        if argument is None or argument.item is None:
            return None
        inner = argument.scope
        given = inner.place(argument.item)
        row = chain_row(inner.written(given), given.start - inner.start)
        assert row, "it was parsed with its use"
        return row, inner

    def survey(self, row: FlatChain, scope: Scope, depth: int = 0) -> None:
        """Note a rung's coils and wires."""
        for text, start in zip(row.elements, row.starts, strict=True):
            if text[0] not in "(@{":
                continue
            place = scope.span(start, start + len(text))
            with self.report:
                if text[0] == "(":
                    self._note_load(text, place, scope)
                elif text[0] == "@":
                    self._note_wire(text, place, scope)
                elif given := self._given(text, place, scope):
                    self.names.spend(len(given[0].elements), scope.whole)
                    if depth + row.depth + given[0].depth > limits.NESTING:
                        raise self.report.give_up(
                            place, f"groups nest more than {limits.NESTING} deep, the limit"
                        )
                    self.survey(*given, depth + row.depth)

    def _note_wire(self, text: str, place: Place, scope: Scope) -> None:
        name = checked_name(Word(scope.filled(text, place)[1:], place)).text
        local = scope.use and not has_parameter(text)
        known = self._local.setdefault(scope.use, {}) if scope.use and local else self.names.wires
        known[fold(name)] = min(name, known.get(fold(name), name))

    def _note_load(self, text: str, place: Place, scope: Scope) -> None:
        word, _, resistor = load_of(text, place, scope)
        if resistor or self._is_capacitor(word):
            return
        word, second = _winding(word)
        word, names = checked_name(word), self.names
        key = fold(word.text)
        if key in names.buses or key in names.unread:
            raise Mistake(
                word.place, f"{word.text} is a {'bus' if key in names.buses else 'condition'}, not a load"
            )
        if key not in names.devices:
            names.devices[key] = Device(word.text, "relay", word.place)
            if key in self.report.excused:
                names.spoiled.add(key)
        device = names.device(word, LOADS, "it is set from outside, and has no coil")
        coils = self.coils.setdefault(key, [])
        coils.append(word.place)
        if key not in names.spoiled and len(coils) <= device.windings:
            self._check_winding(device, second, word.place)
        if len(coils) > device.windings and key not in names.spoiled:
            if device.windings == 1 and device.description.takes("windings"):
                advice = f"join its feeds at one coil, or declare: {device.kind} {device.name}: windings 2"
            else:
                advice = "join its feeds with a wire" if device.windings == 1 else "it has only two windings"
            nth = "second" if device.windings == 1 else "third"
            raise Mistake(
                word.place,
                f"this is a {nth} coil of {device.name}; {advice}",
                *traced(coils[0], "the first is here"),
            )

    def _is_capacitor(self, word: Word) -> bool:
        """`(4F)` is a relay. So is `(10uF)`, if something of that name is declared or has a contact."""
        return reads_as_capacitor(word.text) and not (
            word.key in self.names.devices or word.key in self._named
        )

    @cached_property
    def _named(self) -> set[str]:
        return {fold(text.lstrip("! ")) for row, _ in self._rows for text in row.elements}

    def _check_winding(self, device: Device, second: bool, place: Place) -> None:
        """Windings that differ must be told apart."""
        name = write_name(device.name)
        if second and device.windings == 1:
            raise Mistake(place, f"{device.name} has only one winding")
        if second or device.stated("second_ohms") or device.stated("turns"):
            first = self._windings.setdefault((device.name, second), place)
            if first is not place:
                advice = f"write ({name}) for the first, and ({name}.2) for the second"
                raise Mistake(
                    place, f"this winding is wired twice; {advice}", *traced(first, "it is here too")
                )

    def name_local_wires(self) -> None:
        """Give each local wire a name of its own that does not depend on the order of statements."""
        taken = Counter[str]()
        for use in sorted(self._local, key=_lineage):
            first = next((arg.text for arg in use.arguments.values()), "")
            named = masked(first).replace("-", "").replace("_", "").isalnum()
            stem = f"{use.name}-{unquoted(first.removeprefix('-'))}" if named else use.name
            for key, wire in self._local[use].items():
                name = plain = f"{stem}-{wire}"
                while fold(name) in self.names.wires:
                    taken[fold(plain)] += 1
                    name = f"{plain}-{taken[fold(plain)] + 1}"
                self.names.wires[fold(name)] = use.wires[key] = name

    def rung(self, row: FlatChain, scope: Scope) -> Rung:
        ends = [index for index in (row.nest[0], row.nest[-1]) if isinstance(index, int)]
        chain = self._chain(row, scope, ends)
        for which, item, element in (("start", row.nest[0], chain[0]), ("end", row.nest[-1], chain[-1])):
            if not isinstance(element, Bus | Wire) and element is not _UNREAD:
                first, last = (item, item) if isinstance(item, int) else (item.first, item.last)
                self.report.error(_span(row, first, last, scope), f"a rung must {which} on a bus or a wire")
        return Rung(chain, scope.whole)

    def _chain(self, row: FlatChain, scope: Scope, ends: Container[int] = ()) -> Chain:
        elements: list[Element] = []
        source, offset, via = scope.source, scope.start, scope.via
        for index, (text, start) in enumerate(zip(row.elements, row.starts, strict=True)):
            place = Place(source, offset + start, offset + start + len(text), via)
            try:
                known = self._contacts.get(text)
                elements.append(
                    Contact(*known, place) if known else self._element(text, place, scope, index in ends)
                )
            except Mistake as mistake:
                self.report.record(mistake)
                elements.append(_UNREAD)
        return _nested(row.nest, elements, row, scope)

    def _element(self, text: str, place: Place, scope: Scope, end: bool) -> Element:
        if text[0] == "(":
            word, minus, resistor = load_of(text, place, scope)
            if resistor or self._is_capacitor(word):
                written = f"-{word.text}" if minus else word.text
                value, dimension, _ = quantity(written, word.place, "resistance", "capacitance")
                return Resistor(value, place) if dimension == "resistance" else Capacitor(value, place)
            word, second = _winding(word)
            device = self.names.devices.get(word.key)
            load = Load(device.name if device else word.text, minus, place, second)
            return fusible(load) if device and device.description.melts else load
        if text[0] == "@":
            wire = wire_of(text, place, scope, self.names)
            self.mentions.setdefault(wire.name, []).append(place)
            return wire
        if text[0] in ">|":
            return Rectifier(text == ">|", place)
        if "{" in text:
            if given := self._given(text, place, scope):
                return self._chain(*given)[0]
            text = scope.filled("".join(split_words(text)), place)
            if known := self._contacts.get(text):
                return Contact(*known, place)
        if end and text[0] != "!":
            key = fold(unquoted(text))
            if bus := self.names.buses.get(key):
                return Bus(bus, place)
            if split_dots(fold(text))[0] not in self.names.devices:
                advice = "; declare the buses, as in: battery B, N: 12V"
                hint = self.names.nearest(text, self.names.buses.values(), advice)
                problem = f"a rung must start and end on a bus or a wire, and {text} is neither{hint}"
                raise Mistake(place, problem, missing=key)
        back = text[0] == "!"
        contact = self.names.contact(Word(text[back:].lstrip(), place), back)
        self._contacts[text] = (contact.device, contact.part, contact.through, back)
        return contact

    def warn(self) -> None:
        for wire, places in self.mentions.items():
            if len(places) == 1 and not is_ground(Wire(wire)):
                hint = (
                    ""
                    if len(self.report.warnings) > 20
                    else suggestion(f"@{wire}", (f"@{w}" for w in self.mentions if w != wire))
                )
                self.report.warn(places[0], f"wire @{wire} is named only once, so it joins nothing{hint}")
        for key, coils in self.coils.items():
            device = self.names.devices[key]
            if len(coils) < device.windings:
                self.report.warn(coils[0], f"{device.name} has two windings, but only this one is wired")


def _span(row: FlatChain, first: int, last: int, scope: Scope) -> Place:
    return scope.span(row.starts[first], row.starts[last] + len(row.elements[last]))


def _nested(nest: Nest, elements: list[Element], row: FlatChain, scope: Scope) -> Chain:
    chain = []
    for item in nest:
        if isinstance(item, int):
            chain.append(elements[item])
        else:
            branches = [_nested(branch, elements, row, scope) for branch in item.branches]
            chain.append(Parallel(tuple(branches), _span(row, item.first, item.last, scope)))
    return tuple(chain)


def wire_of(written: str, place: Place, scope: Scope, names: Names) -> Wire:
    text = scope.filled(written, place) if "{" in written else written
    key = fold(unquoted(text[1:]))
    name = scope.use.wires.get(key) if scope.use and not has_parameter(written) else None
    name = name or names.wires.get(key)
    if name is None:
        checked_name(Word(text[1:], place))
        hint = names.nearest(text, (f"@{wire}" for wire in names.wires.values()))
        raise Mistake(place, f"there is no wire {text}{hint}", missing=key)
    return Wire(name, place)


def _lineage(use: Use | None) -> list[tuple[str, ...]]:
    lineage = []
    while use:
        lineage.append((fold(use.name), *(fold(unquoted(given.text)) for given in use.arguments.values())))
        use = use.outer
    return lineage
