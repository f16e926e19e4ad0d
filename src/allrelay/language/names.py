"""What each name in a circuit stands for, and the reading of contacts and conditions against that."""

import re
from collections.abc import Callable, Container, Iterable
from copy import copy
from itertools import chain

from lark import Token

from allrelay.diagnostics import Mistake, Place, Report, limits, listing, suggestion
from allrelay.language.devices import a
from allrelay.language.parser import Syntax
from allrelay.language.quantities import quantity
from allrelay.language.quoting import masked, split_dots, unquoted, write_name
from allrelay.language.scope import Item, Scope, Word, subtree, subtrees, token
from allrelay.netlist import (
    LOADS,
    And,
    Battery,
    Condition,
    Contact,
    Current,
    Device,
    Implies,
    Named,
    Netlist,
    Not,
    Or,
    Past,
    Signal,
    TrainIs,
    Wire,
    dotted,
    fold,
    leaves,
    terms_of,
)

_CONTACT = re.compile(r"([^.\s!@\[]+)(?:\.([^.]+)(?:\.\.([^.]+))?)?")
_DEPTH = 3 * limits.NESTING  # operators inside operators, through named conditions and groups
_SEARCH = 500_000  # names that one reading looks through for the nearest to those misspelt


class Unknown(Mistake):
    """A name that stands for nothing."""


class Names:
    """Every table here is keyed by `fold` of the name."""

    def __init__(
        self, spend: Callable[[int, Place], None] = lambda amount, place: None, excused: Container[str] = ()
    ) -> None:
        self.spend = spend
        self._excused = excused
        self._searched = 0
        self._hints: dict[tuple[str, str], str] = {}
        self.devices: dict[str, Device] = {}
        self.buses: dict[str, str] = {}
        self.batteries: list[Battery] = []
        self.wires: dict[str, str] = {}
        self.signals: dict[str, Signal] = {}
        self.conditions: dict[str, Named] = {}
        self.unread: dict[str, tuple[str, Item | None, Scope]] = {}
        """Named conditions that nothing has needed yet. One that is being read has no tree."""
        self.sections: dict[str, str] = {}
        self.trains: dict[str, str] = {}
        self.implied: dict[str, list[str]] = {}
        """By kind, not by name: the tracks, switches and signals that only a plan names."""
        self.spoiled: set[str] = set()
        """Devices whose declaration was wrong. Any part of theirs is let through."""
        self._aspects: dict[str, dict[str, Named]] = {}
        self._measures: dict[str, tuple[int, int]] = {}
        self._terms = self._deepest = 0

    @classmethod
    def of(cls, netlist: Netlist) -> "Names":
        names = cls()
        names.devices = netlist.by_key
        names.buses = {fold(bus): bus for battery in netlist.batteries for bus in battery.buses}
        names.batteries = list(netlist.batteries)
        elements = leaves(element for rung in netlist.rungs for element in rung.elements)
        names.wires = {fold(wire.name): wire.name for wire in elements if isinstance(wire, Wire)}
        names.signals = {fold(signal.name): signal for signal in netlist.signals}
        names.conditions = {fold(named.name): named for named in netlist.conditions}
        names.sections = {fold(section.name): section.name for section in netlist.layout.sections}
        return names

    def afresh(self, trains: Iterable[str]) -> "Names":
        """The same names for another reading, which knows of these trains."""
        names = copy(self)
        names.trains, names._hints = {fold(train): train for train in trains}, {}
        return names

    def nearest(self, text: str, choices: Iterable[str], otherwise: str = "") -> str:
        """A `suggestion`, unless the error will not be shown, or a huge circuit has had many already."""
        if (text, otherwise) not in self._hints:
            if fold(unquoted(text)) in self._excused or self._searched > _SEARCH:
                return otherwise
            names = list(choices)
            self._searched += len(names)
            self._hints[text, otherwise] = suggestion(text, names, otherwise)
        return self._hints[text, otherwise]

    def device(self, word: Word, kinds: Iterable[str] = (), need: str = "") -> Device:
        """The device of this name. If it is of none of `kinds`, `need` says what was wanted."""
        key = word.key
        device = self.devices.get(key)
        if device is None:
            if key in self.buses:
                raise Mistake(word.place, f"{word.text} is a bus, and can stand only at the end of a rung")
            if key in self.signals:
                shown = f"{word.text}.{write_name(next(iter(self.signals[key].conditions())))}"
                raise Mistake(
                    word.place, f"{word.text} is a signal; only a condition can name it, as {shown}"
                )
            if key in self.conditions or key in self.unread:
                raise Mistake(word.place, f"{word.text} is a condition, not a device")
            others = (signal.name for signal in self.signals.values())
            known = chain((device.name for device in self.devices.values()), others, self.buses.values())
            hint = self.nearest(word.text, map(write_name, known), "; declare it, or give it a coil")
            raise Unknown(word.place, f"{word.text} is not declared and has no coil{hint}", missing=key)
        if kinds and device.kind not in kinds:
            raise Mistake(
                word.place, f"{device.name} is {a(device.kind)}; {need}", (device.place, "it is here")
            )
        return device

    def part(self, device: Device, word: Word, choices: tuple[str, ...] | None = None) -> str:
        """One of a device's parts, or of `choices`, in the spelling of the declaration."""
        choices = device.parts if choices is None else choices
        key = word.key
        for part in choices:
            if fold(part) == key:
                return part
        if fold(device.name) in self.spoiled:
            return unquoted(word.text)
        name, named = device.name, [part for part in choices if part]
        if not key:
            problem = f"{name} is {a(device.kind)}: name {listing((f'{name}.{p}' for p in named), 'or', 6)}"
        elif device.positions or choices != device.parts:
            problem = f"{name} has no position {word.text}; it has {listing(named)}"
        elif device.description.takes("polar") and key in ("n", "r"):
            problem = f"{name} has no side {word.text}, since it is not polar; declare: relay {name}: polar"
        elif device.description.takes("preliminary") and key == "p":
            problem = (
                f"{name} has no preliminary contacts; declare: relay {name}: pickup 35mA, preliminary 12mA"
            )
        else:
            others = f"; it has {listing(f'{name}.{p}' for p in named)}" if named else ""
            problem = f"{device.kind} {name} has no part {word.text}{others}"
        raise Unknown(word.place, problem, (device.place, f"{name} is here"))

    def contact(self, word: Word, back: bool = False, lamps: bool = False) -> Contact:
        text, place = word
        device = None if "." in text else self.devices.get(word.key)
        if device is not None and device.kind in ("relay", "input", "track"):  # a shortcut for most
            return Contact(device.name, "", "", back, place)
        found = _CONTACT.fullmatch(masked(text))
        if not found:
            raise Mistake(place, f"{text} is not a contact; write X, X.PART or X.FIRST..LAST")
        name, first, last = (text[slice(*found.span(group))] for group in (1, 2, 3))
        if first and word.key in self.devices and "`" not in text:
            raise Mistake(place, f"a name that holds a dot stands between backticks: `{text}`")
        device = self.device(Word(name, place))
        if device.is_lamp:
            if not lamps or first:
                raise Mistake(place, f"{device.name} is a lamp, and has no contacts")
            return Contact(device.name, place=place)
        part = self.part(device, Word(first, place))
        if last and not device.positions and fold(device.name) not in self.spoiled:
            raise Mistake(
                place, f"only a lever, selector or rotor has bands; {device.name} is {a(device.kind)}"
            )
        if last:
            part = self.part(device, Word(first, place), device.positions)
        through = self.part(device, Word(last, place), device.positions) if last else ""
        return Contact(device.name, part, through, back, place)

    def refuse_lookalikes(self, report: Report) -> None:
        """Names are shown without backticks, so `4.N` cannot stand beside the position N of a lever 4."""
        owners: list[Device | Signal] = [*self.devices.values(), *self.signals.values()]
        wholes = {fold(owner.name): (owner.name, owner.place) for owner in owners}
        wholes |= {key: (name, scope.whole) for key, (name, _, scope) in self.unread.items()}
        if not any("." in key for key in wholes):
            return
        seen = {key: (write_name(name), place) for key, (name, place) in wholes.items()}
        for owner in owners:
            for part in filter(None, owner.parts if isinstance(owner, Device) else owner.conditions()):
                written, shown = f"{write_name(owner.name)}.{write_name(part)}", dotted(owner.name, part)
                other, place = seen.setdefault(fold(shown), (written, owner.place))
                if fold(other) != fold(written):
                    problem = f"{other} and {written} would both be shown as {shown}; rename one"
                    report.error(place, problem, (owner.place, "the other is here"))

    def aspects(self, key: str) -> dict[str, Named]:
        if key not in self._aspects:
            self._aspects[key] = {fold(name): term for name, term in self.signals[key].conditions().items()}
        return self._aspects[key]

    def present(self, item: Item, scope: Scope) -> Condition:
        """A condition about the present alone, as steps and locks need."""
        condition = self.condition(item, scope)
        for term in terms_of(condition, into_aspects=False):
            if isinstance(term, Past):
                raise Mistake(
                    scope.place(item), f"{term.how} looks at the past, so it can stand only in a rule"
                )
        return condition

    def condition(self, item: Item, scope: Scope, depth: int = 0) -> Condition:
        written = item
        item, inner_scope = scope.follow(item)
        if inner_scope is not scope:
            self.spend(len(scope.text(written)) // 4, scope.whole)
            scope = inner_scope
        self._terms += 1
        self._deepest = max(self._deepest, depth)
        if depth > _DEPTH:
            raise Mistake(scope.place(item), "this condition nests deeper than the limit")
        if isinstance(item, Token):
            return self.term(scope.word(item), depth)

        def inner(children: Iterable[Item]) -> tuple[Condition, ...]:
            return tuple([self.condition(child, scope, depth + 1) for child in children])

        match item.data:
            case "condition":
                *premises, conclusion = inner(item.children)
                return Implies(And(tuple(premises)) if len(premises) > 1 else premises[0], conclusion)
            case "either" | "parallel":
                terms = inner(subtrees(item) if item.data == "parallel" else item.children)
                return Or(terms) if len(terms) > 1 else terms[0]
            case "both" | "chain":
                terms = inner(item.children)
                return And(terms) if len(terms) > 1 else terms[0]
            case "negation" | "back":
                (term,) = inner(item.children[-1:])
                return term if len(item.children) % 2 else Not(term)
            case "current":
                return self._current(item, scope)
            case "edge":
                (term,) = inner(item.children[1:])
                return Past("leaves" if fold(token(item, 0)) == "leaves" else "reaches", term)
            case "past":
                how, last = fold(scope.text(item.children[0])), item.children[2]
                if how == "since":
                    term, during = inner(item.children[1:])
                    return Past("since", term, during=during)
                if how not in ("held", "recent"):
                    raise Mistake(scope.place(item.children[0]), f"expected held, recent or since, not {how}")
                if not isinstance(last, Token) and last.data != "quantity_apart":
                    raise Mistake(scope.place(last), f"expected a time, as in: {how}(!4T, 100ms)")
                time = quantity(*scope.phrase([last] if isinstance(last, Token) else last.children), "time")
                return Past("held" if how == "held" else "recent", inner(item.children[1:2])[0], time.value)
        raise Mistake(scope.place(item), "only contacts, lamps and aspects can stand in a condition")

    def _current(self, tree: Syntax, scope: Scope) -> Condition:
        load = self.device(scope.word(tree.children[0]), LOADS, "only a load carries a current").name
        amps, _, last_digit = quantity(*scope.phrase(subtree(tree, 2).children), "current", signed=True)
        for relation in ("<", "<=", ">", ">="):
            if token(tree, 1) == relation:
                return Current(load, relation, amps)
        return And((Current(load, ">=", amps - last_digit / 2), Current(load, "<=", amps + last_digit / 2)))

    def term(self, word: Word, depth: int = 0) -> Condition:
        """A contact, a lamp, an aspect, a named condition, or the state of a train."""
        key, *parts = split_dots(fold(word.text))
        part = ".".join(parts)
        if not part and (key in self.conditions or key in self.unread):
            return self.named(key, word.place, depth)
        if key in self.signals:
            aspects, device = self.aspects(key), self.devices.get(key)
            positions = [fold(p) for p in device.parts] if device else []
            if part in aspects and part not in positions:
                return aspects[part]
            if not device or (part and parts[0] not in positions):
                name = self.signals[key].name
                shown = listing([term.name for term in aspects.values()], "or")
                raise Unknown(word.place, f"signal {name} has no such aspect; write {shown}")
        if key in self.trains:
            state = part if part in ("moving", "stopped", "gone") else self.sections.get(part)
            if state is None:
                raise Unknown(
                    word.place, f"a train is moving, stopped, gone, or on a section; not {word.text}"
                )
            return TrainIs(self.trains[key], state)
        return self.contact(word, lamps=True)

    def named(self, key: str, place: Place, depth: int = 0) -> Named:
        if key not in self.conditions:
            name, tree, scope = self.unread[key]
            if tree is None:
                raise Mistake(place, f"condition {name} is defined by itself")
            self.unread[key] = (name, None, scope)
            terms, deepest, self._deepest = self._terms, self._deepest, depth
            self.conditions[key] = Named(name, self._defined(key, tree, scope, depth))
            self._measures[key] = (self._terms - terms, self._deepest - depth)
            self._terms, self._deepest = terms, deepest
        size, height = self._measures.get(key, (0, 0))
        self.spend(size, place)
        self._terms += size
        self._deepest = max(self._deepest, depth + height)
        if depth + height > _DEPTH:
            raise Mistake(place, "this condition nests deeper than the limit")
        return self.conditions[key]

    def _defined(self, key: str, tree: Item, scope: Scope, depth: int) -> Condition:
        try:
            return self.condition(tree, scope, depth + 1)
        except Mistake:
            self.conditions[key] = Named(self.unread[key][0], And(()))  # so that it is reported once
            raise
