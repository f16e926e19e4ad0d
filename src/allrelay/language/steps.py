"""The steps of a scenario or a script."""

from collections.abc import Iterable
from dataclasses import replace
from fractions import Fraction
from functools import cached_property
from typing import Any, cast, get_args

from lark import Token

from allrelay.diagnostics import Mistake, suggestion
from allrelay.language.blocks import Reading, Statement
from allrelay.language.layout import LAYOUT
from allrelay.language.names import Names
from allrelay.language.options import by_key, chosen, read_options
from allrelay.language.parser import Syntax
from allrelay.language.quantities import FOOT, MPH, number, quantity, write_quantity
from allrelay.language.quoting import masked
from allrelay.language.rungs import load_of, wire_of
from allrelay.language.scope import Item, Scope, Word, is_name, subtree, subtrees, token
from allrelay.netlist import (
    INPUTS,
    KINDS,
    LEVERS,
    LOADS,
    Action,
    AddTrain,
    And,
    Bus,
    Condition,
    Contact,
    Crank,
    Drive,
    Expect,
    Fail,
    Fault,
    Layout,
    Load,
    Press,
    Repair,
    Retime,
    Rung,
    Set,
    Step,
    Wait,
    Wire,
    fold,
    leaves,
    own_faults,
    spelled_alike,
)
from allrelay.netlist.connections import Connections
from allrelay.netlist.faults import can_be_low, is_ground
from allrelay.netlist.steps import FaultKind

TRAIN_LENGTH, TRAIN_SPEED = 300 * FOOT, 20 * MPH
_FAULT_FORMS = {
    "open": "open COIL, open @wire, or open CONTACT in COIL",
    "welded": "welded CONTACT, or welded CONTACT in COIL",
    "crossed": "crossed @wire @wire, or crossed @wire BUS",
    "burnt": "burnt LAMP",
    "dead": "dead BUS",
    "unshunted": "unshunted TRACK",
    "obstructed": "obstructed SWITCH.R",
    "grounded": "grounded @wire, or grounded BUS",
    "stuck": "stuck RELAY",
    "low": "low BUS, or low BUS 9V",
}


def _keeping(step: Step, kept: Condition) -> Step:
    return replace(step, keeping=And((step.keeping, kept)) if step.keeping else kept)


class StepReader:
    """Trains that a step sends in are added to `names.trains`, for the steps after it."""

    def __init__(self, reading: Reading, names: Names, rungs: tuple[Rung, ...], layout: Layout) -> None:
        self.reading = reading
        self.names = names
        self.rungs = rungs
        self.layout = layout

    @cached_property
    def _connections(self) -> Connections:
        return Connections([list(leaves(rung.elements)) for rung in self.rungs])

    def steps(self, body: Iterable[Statement]) -> list[Step]:
        steps: list[Step] = []
        for statement in body:
            with self.reading.report:
                tree, scope = statement.tree, statement.scope
                if statement.call:
                    own = self.steps(self.reading.called(statement))
                elif subtree(tree, 0).data == "repeat":
                    own = self._repeated(statement)
                else:
                    own = [Step(self._action(subtree(tree, 0), scope), None, scope.whole)]
                if len(tree.children) > 1 and tree.children[1] is not None:
                    kept = self.names.present(tree.children[1], scope)
                    own = [_keeping(step, kept) for step in own]
                steps += own
        return steps

    def _repeated(self, statement: Statement) -> list[Step]:
        scope = statement.scope
        count, *rest = map(scope.word, subtree(statement.tree, 0).children)
        times = number(*count) if count.text[0] in "0123456789" else None
        if times is None or times.denominator != 1 or [word.key for word in rest] not in ([], ["times"]):
            raise Mistake(scope.whole, "repeat takes a whole number of times, as in: repeat 10")
        once = self.steps(statement.body)
        self.reading.spend(len(once) * max(0, int(times) - 1), scope.whole)
        return once * int(times) if once else []

    def _action(self, tree: Syntax, scope: Scope) -> Action:
        names, children = self.names, tree.children

        def amount(index: int, dimension: Any = "time") -> Fraction | None:
            return None if children[index] is None else scope.quantity(subtree(tree, index), dimension)

        match tree.data:
            case "set":
                moves = [(scope.word(m.children[0]), scope.word(m.children[1])) for m in subtrees(tree)]
                return Set(self._moves(moves), children[-1] is not None)
            case "shunt":
                state = "down" if token(tree, 0).lower() == "occupy" else "up"
                words = [scope.word(item) for item in children[1:]]
                for word in words:
                    names.device(word, ("track", "input"), "only a track can be occupied or cleared")
                return Set(self._moves((word, word._replace(text=state)) for word in words))
            case "press":
                words = [scope.word(item) for item in subtree(tree, 0).children]
                kinds, need = INPUTS - {"track"}, "only a button or an input can be pressed"
                buttons = dict.fromkeys(names.device(word, kinds, need).name for word in words)
                return Press(tuple(buttons), amount(1), children[2] is not None)
            case "wait":
                return Wait(amount(0) or Fraction(0))
            case "until":
                return Wait(amount(1) or Fraction(0), names.present(children[0], scope))
            case "expect":
                return Expect(names.present(children[0], scope), amount(1) or Fraction(0))
            case "fault":
                return Fail(self._fault(subtree(tree, 0), scope))
            case "repair":
                everything = isinstance(children[0], Token)
                return Repair(None if everything else self._fault(subtree(tree, 0), scope))
            case "retime":
                timed = [kind.name for kind in KINDS.values() if kind.retimed]
                relay = names.device(scope.word(children[0]), timed, "it has no operating time")
                given = by_key(read_options(tree, scope, "retime", relay.retimed), scope.whole)
                return Retime(relay.name, **{key: option.quantity("time") for key, option in given.items()})
            case "crank":
                cranked = [kind.name for kind in KINDS.values() if kind.cranked]
                switch = names.device(scope.word(children[0]), cranked, "only a switch can be cranked")
                return Crank(switch.name, names.part(switch, scope.word(children[1]), switch.places))
            case "train":
                return self._train(tree, scope)
        order, word = fold(token(tree, 0)), scope.word(children[1])
        if word.key not in names.trains:
            hint = suggestion(
                word.text, names.trains.values(), f"; send it in first: train {word.text}: at END"
            )
            raise Mistake(word.place, f"there is no train {word.text}{hint}")
        if order != "go" and children[2] is not None:
            raise Mistake(scope.place(children[2]), "only go takes a speed")
        return Drive(names.trains[word.key], cast(Any, order), amount(2, "speed"))

    def _moves(self, pairs: Iterable[tuple[Word, Word]]) -> tuple[tuple[str, str], ...]:
        moves: dict[str, str] = {}
        for name, word in pairs:
            need = "only a lever, input, button or track can be set"
            control = self.names.device(name, LEVERS | INPUTS, need)
            position = self.names.part(control, word, control.positions or ("up", "down"))
            if moves.setdefault(control.name, position) != position:
                raise Mistake(name.place, f"{control.name} cannot go two ways at once")
        return tuple(moves.items())

    def _train(self, tree: Syntax, scope: Scope) -> AddTrain:
        name, names = scope.name(tree.children[0]), self.names
        key = fold(name.text)
        if key in names.devices or key in names.signals or key in names.conditions:
            raise Mistake(
                name.place, f"{name.text} names something in the circuit; call the train something else"
            )
        train = names.trains.setdefault(key, name.text)
        options = read_options(subtree(tree, 1), scope, "a train", ("at", "length", "speed"))
        given = by_key(options, scope.whole, ("at",))
        places = [mast.signal for mast in self.layout.masts] + [
            n.name for n in self.layout.nodes if n.kind == "end"
        ]
        if not places:
            raise Mistake(scope.whole, "a train needs a layout with an end or a mast", missing=LAYOUT)
        at = given["at"].names(1)[0]
        if fold(at.text) not in map(fold, places):
            hint = suggestion(at.text, places)
            problem = f"a train starts at an end or a mast, and {at.text} is neither{hint}"
            raise Mistake(at.place, problem, missing=LAYOUT)
        return AddTrain(
            train,
            chosen(at, places, "a train starts at"),
            given["length"].quantity("length") if "length" in given else TRAIN_LENGTH,
            given["speed"].quantity("speed") if "speed" in given else TRAIN_SPEED,
        )

    def _fault(self, tree: Syntax, scope: Scope) -> Fault:
        kind = cast(FaultKind, chosen(scope.word(tree.children[0]), get_args(FaultKind), "a fault is"))
        if kind == "low":
            return self._low_battery(tree, scope)
        items = [item for item in tree.children[1:] if getattr(item, "type", None) != "IN"]
        within = len(items) < len(tree.children) - 1
        if len(items) > 2:
            raise Mistake(scope.place(tree), f"write this fault as: {_FAULT_FORMS[kind]}")
        if kind == "stuck":
            return self._stuck(items, scope)
        coils = (kind in ("open", "burnt") and not within, within)
        parts = [self._part(item, scope, coil) for item, coil in zip(items, coils, strict=False)]
        devices = [self.names.devices[fold(p.device)] for p in parts if isinstance(p, Contact | Load)]
        match kind, parts, within:
            case "open", [Load() | Wire() as target], False:
                return Fault(kind, target)
            case ("welded", [Contact() as contact], False) | (
                "open" | "welded",
                [Contact() as contact, Load() | Wire()],
                True,
            ):
                fault = Fault(kind, contact, cast(Load | Wire, parts[1]) if within else None)
                rungs = (self.rungs[number] for number in self._connections.rungs_in(fault.other))
                if not spelled_alike(contact, rungs):
                    raise Mistake(
                        contact.place, f"no contact {contact} stands {'there' if within else 'in any rung'}"
                    )
                return fault
            case "crossed", [Wire() | Bus() as one, Wire() | Bus() as other], False if one != other:
                first, second = sorted((one, other), key=lambda point: fold(str(point)))
                return Fault(kind, first, second)
            case "burnt", [Load() as lamp], False if devices[0].description.open_fault == kind:
                return Fault(kind, lamp)
            case "dead", [Bus() as bus], False:
                return Fault(kind, bus)
            case "grounded", [Wire() | Bus() as point], False if not is_ground(point):
                return Fault(kind, point)
            case _, [Contact() as part], False if Fault(kind, part) in own_faults(devices[0]):
                return Fault(kind, part)
        raise Mistake(scope.place(tree), f"write this fault as: {_FAULT_FORMS[kind]}")

    def _stuck(self, items: list[Item], scope: Scope) -> Fault:
        word = scope.word(items[0])
        if len(items) > 1 or not isinstance(items[0], Token) or not is_name(word.text):
            advice = "it stays as it is, so bring it there first"
            raise Mistake(scope.place(items[0], items[-1]), f"write this fault as: stuck RELAY; {advice}")
        moving = [kind.name for kind in KINDS.values() if kind.family in ("relay", "machine")]
        device = self.names.device(word, moving, "only what a coil or a motor moves can be stuck")
        return Fault("stuck", Load(device.name, place=word.place))

    def _low_battery(self, tree: Syntax, scope: Scope) -> Fault:
        first, *rest = items = tree.children[1:]
        word = scope.word(first) if all(isinstance(item, Token) for item in items) else None
        if word is None or word.key not in self.names.buses:
            raise Mistake(scope.place(tree), f"write this fault as: {_FAULT_FORMS['low']}")
        bus, batteries = self.names.buses[word.key], self.names.batteries
        volts = quantity(*scope.phrase(rest), "voltage").value if rest else None
        rated = {battery.volts for battery in batteries if bus in battery.buses}
        if volts and len(rated) > 1:
            raise Mistake(word.place, f"batteries of different voltages share {bus}; name the other bus")
        if volts and volts > min(rated):
            full = write_quantity(min(rated), "voltage")
            raise Mistake(scope.phrase(rest).place, f"this is more than the battery's full {full}")
        fault = Fault("low", Bus(bus, word.place), volts=volts)
        if not can_be_low(batteries, fault):
            raise Mistake(word.place, f"other batteries hold {bus} at its voltage, so it cannot be low")
        return fault

    def _part(self, written: Item, outer: Scope, coil: bool) -> Load | Wire | Bus | Contact:
        """What a fault names. With `coil`, a bare name is that of a load."""
        item, scope = outer.follow(written)
        if isinstance(item, Token) and item.type == "WIRE":
            return wire_of(item.value, scope.place(item), scope, self.names)
        if not isinstance(item, Token) and item.data == "parallel":
            raise Mistake(outer.place(written), "a fault names one thing, not a group")
        bracketed = not isinstance(item, Token) and item.data == "load"
        place = scope.place(item)
        word = load_of(scope.written(place), place, scope)[0] if bracketed else scope.word(item)
        if bus := self.names.buses.get(word.key):
            return Bus(bus, word.place)
        if bracketed or (coil and word.text[0] != "!" and "." not in masked(word.text)):
            need = f"it has no coil. For one of its contacts, write {word.text} in COIL"
            return Load(self.names.device(word, LOADS, need).name, place=word.place)
        return self.names.contact(word._replace(text=word.text.lstrip("!")), back=word.text[0] == "!")
