"""Rungs: their coils declare plain relays, and their elements are resolved against the declarations."""

from collections import Counter
from collections.abc import Iterator

from lark import Token

from allrelay.diagnostics import Mistake, Place, Report, limits, suggestion
from allrelay.language.blocks import Statement
from allrelay.language.names import Names
from allrelay.language.parser import Syntax
from allrelay.language.quantities import dimension_of, quantity
from allrelay.language.scope import Item, Scope, Use, Word, checked_name, subtrees
from allrelay.netlist import (
    LOADS,
    Bus,
    Chain,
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


def load_of(tree: Syntax, scope: Scope) -> tuple[Word, bool, bool]:
    """What stands in the brackets, whether it has a minus, and whether it is a resistor."""
    inside = tree.children[1:-1]
    minus = inside[0] == "-"
    word = scope.phrase(inside[minus:])
    if word.text.startswith("-") and not minus:  # the lexer takes (-4) for a number
        word, minus = word._replace(text=word.text[1:]), True
    return word, minus, " " in word.text or dimension_of(word.text) == "resistance"


class Wiring:
    """Reads the rungs in two passes, since a contact may stand before its coil."""

    def __init__(self, names: Names, report: Report) -> None:
        self.names = names
        self.report = report
        self.coils: dict[str, list[Place]] = {}
        self.mentions: dict[str, list[Place]] = {}
        self._local: dict[Use, dict[str, str]] = {}

    def _leaves(self, items: list[Item], scope: Scope, depth: int = 0) -> Iterator[tuple[Item, Scope]]:
        for written in items:
            item, inner = scope.follow(written) if scope.use else (written, scope)
            if isinstance(item, Token):
                if item.type == "WIRE":
                    yield item, inner
            elif item.data == "load":
                yield item, inner
            elif item.data == "parallel":
                if depth >= limits.NESTING:
                    raise Mistake(
                        inner.place(item), f"groups nest more than {limits.NESTING} deep, the limit"
                    )
                if inner is not scope and inner.use is not scope.use:
                    self.names.spend(len(scope.text(written)) // 4, scope.whole)
                for branch in subtrees(item):
                    yield from self._leaves(branch.children, inner, depth + 1)

    def survey(self, statement: Statement) -> bool:
        """Note a rung's coils and wires. False if it is too wrong to read again."""
        with self.report:
            for item, scope in self._leaves(statement.tree.children, statement.scope):
                with self.report:
                    if isinstance(item, Token):
                        self._note_wire(item, scope)
                    else:
                        self._note_load(item, scope)
            return True
        return False

    def _note_wire(self, item: Token, scope: Scope) -> None:
        name = checked_name(Word(scope.text(item)[1:], scope.place(item))).text
        local = scope.use and "{" not in item
        known = self._local.setdefault(scope.use, {}) if scope.use and local else self.names.wires
        known[fold(name)] = min(name, known.get(fold(name), name))

    def _note_load(self, item: Syntax, scope: Scope) -> None:
        word, _, resistor = load_of(item, scope)
        if resistor:
            return
        key, names = fold(checked_name(word).text), self.names
        if key in names.buses or key in names.unread:
            raise Mistake(
                word.place, f"{word.text} is a {'bus' if key in names.buses else 'condition'}, not a load"
            )
        if key not in names.devices:
            names.devices[key] = Device(word.text, "relay", word.place)
        device = names.device(word, LOADS, "it is set from outside, and has no coil")
        coils = self.coils.setdefault(key, [])
        coils.append(word.place)
        if len(coils) > device.windings and key not in names.spoiled:
            if device.windings == 1 and device.kind in ("relay", "switch"):
                advice = f"join its feeds at one coil, or declare: {device.kind} {device.name}: windings 2"
            else:
                advice = "join its feeds with a wire" if device.windings == 1 else "it has only two windings"
            nth = "second" if device.windings == 1 else "third"
            raise Mistake(
                word.place,
                f"this is a {nth} coil of {device.name}; {advice}",
                (coils[0], "the first is here"),
            )

    def name_local_wires(self) -> None:
        """Give each local wire a name of its own that does not depend on the order of statements."""
        taken = Counter[str]()
        for use in sorted(self._local, key=_lineage):
            first = next((arg.text for arg in use.arguments.values()), "")
            stem = f"{use.name}-{first}" if first.replace("-", "").replace("_", "").isalnum() else use.name
            for key, wire in self._local[use].items():
                name = plain = f"{stem.replace('--', '-')}-{wire}"
                while fold(name) in self.names.wires:
                    taken[fold(plain)] += 1
                    name = f"{plain}-{taken[fold(plain)] + 1}"
                self.names.wires[fold(name)] = use.wires[key] = name

    def rung(self, statement: Statement) -> Rung:
        items, scope = statement.tree.children, statement.scope
        first, last = self._end(items[0], scope, "start"), self._end(items[-1], scope, "end")
        return Rung((*first, *self._chain(items[1:-1], scope), *last), scope.whole)

    def _end(self, written: Item, outer: Scope, which: str) -> Chain:
        with self.report:
            item, scope = outer.follow(written)
            if isinstance(item, Token) and item.type == "WIRE":
                return (self._element(item, scope),)
            hint = text = ""
            if isinstance(item, Token) and item.type == "TERM":
                text, place = scope.word(item)
                if bus := self.names.buses.get(fold(text)):
                    return (Bus(bus, place),)
                if fold(text) not in self.names.devices:
                    advice = f"; declare one, as in: battery {text}, N: 12V"
                    hint = f", and {text} is neither{suggestion(text, self.names.buses.values(), advice)}"
            raise Mistake(
                outer.place(written),
                f"a rung must {which} on a bus or a wire{hint}",
                missing=fold(text) if hint else "",
            )
        return ()

    def _chain(self, items: list[Item], scope: Scope) -> Chain:
        elements = []
        for item in items:
            try:
                elements.append(
                    self._element(*scope.follow(item)) if scope.use else self._element(item, scope)
                )
            except Mistake as mistake:
                self.report.record(mistake)
        return tuple(elements)

    def _element(self, item: Item, scope: Scope) -> Element:
        place = scope.place(item)
        if isinstance(item, Token):
            if item.type == "TERM":
                return self.names.contact(Word(scope.text(item), place))
            if item.type == "RECTIFIER":
                return Rectifier(item == ">|", place)
            wire = wire_of(item, scope, self.names)
            self.mentions.setdefault(wire.name, []).append(place)
            return wire
        if item.data == "back":
            return self.names.contact(Word(scope.text(item)[1:], place), back=True)
        if item.data == "parallel":
            return Parallel(tuple([self._chain(branch.children, scope) for branch in subtrees(item)]), place)
        word, minus, resistor = load_of(item, scope)
        if resistor:
            return Resistor(quantity("-" * minus + word.text, word.place, "resistance").value, place)
        device = self.names.devices.get(fold(word.text))
        return Load(device.name if device else word.text, minus, place)

    def warn(self) -> None:
        for wire, places in self.mentions.items():
            if len(places) == 1:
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


def wire_of(item: Token, scope: Scope, names: Names) -> Wire:
    text, place = scope.word(item)
    key = fold(text[1:])
    name = scope.use.wires.get(key) if scope.use and "{" not in item else None
    name = name or names.wires.get(key)
    if name is None:
        checked_name(Word(text[1:], place))
        raise Mistake(
            place, f"there is no wire {text}{suggestion(text, (f'@{w}' for w in names.wires.values()))}"
        )
    return Wire(name, place)


def _lineage(use: Use | None) -> list[tuple[str, ...]]:
    lineage = []
    while use:
        lineage.append((fold(use.name), *(fold(argument.text) for argument in use.arguments.values())))
        use = use.outer
    return lineage
