"""A compiled circuit, and the way from its names to its nodes and to the words of a script."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from fractions import Fraction
from functools import cached_property, partial
from itertools import islice
from typing import Any

import numpy as np

from allrelay.compiler.logic import Control, Logic
from allrelay.compiler.tables import Tables
from allrelay.diagnostics import UnknownName, suggestion
from allrelay.kernel import layout
from allrelay.kernel.layout import DOWN, OP_BITS, POSITION_BITS, SET, UP, WAIT, WHOLE_TICK, Words
from allrelay.language import Fragments
from allrelay.language.reader import uncollected
from allrelay.netlist import (
    Condition,
    Device,
    Fault,
    Named,
    Netlist,
    Or,
    Past,
    Retime,
    Rule,
    Set,
    Step,
    Wait,
    fold,
    with_faults,
)
from allrelay.simulation.arguments import bare, duration, position, stripped

__all__ = ["Build", "Moves", "Words", "script", "word"]

Moves = list[tuple[Control, int]]
"""Controls that move together, each with the number of its position."""

POWER_UP_SETTLINGS = layout.STARTS_HELD + 1  # one for each stage
_EXACT = 1 << 27  # ticks from which a float's rounding would show


def word(op: int, argument: int = 0) -> int:
    return argument << OP_BITS | op


def script(words: Iterable[int]) -> Words:
    return np.array(list(words), np.int64)


class Build:
    """With `reverse`, delays that run out at one tick are taken in reverse name order.

    `Logic` and `Tables` say what the other arguments are. All but the wiring is taken from `earlier`.
    """

    def __init__(
        self,
        netlist: Netlist,
        reverse: bool = False,
        earlier: "Build | None" = None,
        *,
        rules: Sequence[Rule] | None = None,
        probes: Sequence[Condition] = (),
        checked: Sequence[Rule] | None = None,
    ) -> None:
        self.netlist = netlist
        with uncollected():
            if earlier and earlier.netlist is netlist:
                self.logic: Logic = earlier.logic
            else:
                self.logic = Logic(netlist, earlier.logic if earlier else None, rules, probes)
            if earlier and checked is None:
                checked = earlier.tables.checked
            self.tables: Tables = Tables(self.logic, reverse, earlier.tables if earlier else None, checked)
        armatures = self.logic.armatures[: self.logic.device_armatures]
        self.nodes = {armature.name: node for node, armature in enumerate(armatures)} | self.tables.lamps
        """Of each armature ("4WZ.N") and lamp, as it is declared."""
        hidden = range(self.logic.device_armatures, self.logic.seeing)
        self.memories = {f"\t{node}": node for node in hidden}
        """Of the hidden armatures that tell a flashing lamp from a steady one. No user's name has a tab."""
        self.watchable = self.nodes | self.memories if hidden else self.nodes
        self.control_numbers = {name: number for number, name in enumerate(self.logic.controls)}
        self._controls = list(self.logic.controls.values())
        self.tick = netlist.settings.tick
        self._ticks_per_second = float(1 / self.tick)
        self.orders: dict[Any, dict[Any, Words]] = {}
        """Scripts of single moves, by the name and the value that a caller has used."""
        self.powered: tuple[Words, list[Any]] | None = None
        """The state after power-up, and its dead heats, once an engine has found them."""

    def __reduce__(self) -> tuple[Any, ...]:
        logic, tables = self.logic, self.tables
        probes = [past.term for number in logic.probes if (past := logic.armatures[number].past)]
        build = partial(Build, rules=logic.rules, probes=probes, checked=tables.checked)
        return build, (self.netlist, tables.reverse)

    def checking(self, rules: Sequence[Rule]) -> "Build":
        """The same logic, in tables on which just these of its rules and assumptions stop a run."""
        return Build(self.netlist, self.tables.reverse, self, checked=rules)

    def with_faults(self, faults: Iterable[Fault | Retime]) -> "Build":
        return Build(with_faults(self.netlist, faults), self.tables.reverse, self)

    @cached_property
    def fragments(self) -> Fragments:
        return Fragments(self.netlist)

    @cached_property
    def names(self) -> dict[int, str]:
        return {node: name for name, node in self.nodes.items()}

    @cached_property
    def watched_names(self) -> dict[int, str]:
        return {node: name for name, node in self.watchable.items()}

    @cached_property
    def memory_names(self) -> dict[Past, str]:
        """By the term of each of `memories`."""
        pasts = ((self.logic.armatures[node].past, name) for name, node in self.memories.items())
        return {past: name for past, name in pasts if past}

    @cached_property
    def _folded(self) -> dict[str, str]:
        return {fold(name): name for name in self.nodes}

    @cached_property
    def aspects(self) -> dict[str, dict[str, Named]]:
        """By signal: its `conditions`."""
        return {signal.name: signal.conditions() for signal in self.netlist.signals}

    @cached_property
    def proceeds(self) -> dict[str, Condition]:
        """By signal: it lets a train pass."""
        return {signal.name: signal.proceed() for signal in self.netlist.signals}

    @cached_property
    def permits(self) -> dict[str, Condition]:
        """By the signal of each permissive mast: a train that has stopped may go on at sight."""
        masts = (mast for mast in self.netlist.layout.masts if mast.permissive)
        return {m.signal: Or(tuple(self.aspects[m.signal][name] for name in m.permissive)) for m in masts}

    def seconds(self, ticks: int) -> float:
        return ticks * self.tick.numerator / self.tick.denominator

    def spelling(self, name: str) -> str:
        """Of an armature or a lamp, as it is declared."""
        if name in self.nodes:
            return name
        if (found := self._folded.get(fold(bare(name)))) is None:
            raise UnknownName(f"there is no relay, contact or lamp {name}{suggestion(name, self.nodes)}")
        return found

    def device(self, name: str) -> Device:
        if (device := self.netlist.by_key.get(fold(bare(name)))) is None:
            raise UnknownName(f"there is no device {name}{suggestion(name, self.netlist.by_name)}")
        return device

    def signal(self, name: str) -> str:
        found = name if name in self.aspects else {fold(s): s for s in self.aspects}.get(fold(bare(name)))
        if found is None:
            raise UnknownName(f"there is no signal {name}{suggestion(name, self.aspects)}")
        return found

    def condition(self, text: str, trains: Iterable[str] = ()) -> Condition:
        return self.fragments.condition(stripped(text), trains)

    def control(self, name: str) -> Control:
        device = self.device(name)
        if device.name not in self.logic.controls:
            raise ValueError(f"{device.name} is a {device.kind}, which is not set from outside")
        return self.logic.controls[device.name]

    def moves(self, values: Mapping[str, object]) -> Moves:
        found: dict[str, tuple[Control, int]] = {}
        for name, value in values.items():
            control = self.control(name)
            move = control, position(control.name, control.positions, value, len(control.armatures) == 1)
            if found.setdefault(control.name, move) != move:
                raise ValueError(f"{control.name} cannot be set to two positions at once")
        return list(found.values())

    def setting(self, moves: Moves) -> list[int]:
        """The words of a script that make the moves."""
        if len(moves) == 1:
            control, target = moves[0]
            if len(control.armatures) == 1 and not control.guards:
                return [word(layout.FLIP, 4 * control.armatures[0] + (DOWN if target else UP))]
        return self.moving(moves)

    def moving(self, moves: Moves, op: int = SET) -> list[int]:
        """The same without the shortcut for one input: a heading, and then a word for each move."""
        numbers = self.control_numbers
        return [word(op, len(moves)), *(numbers[c.name] << POSITION_BITS | target for c, target in moves)]

    def stepping(self, moves: Moves) -> list[int]:
        """The words that move each control by one position toward its target."""
        return self.moving(moves, layout.STEP)

    def renumbered(self, order: Sequence[int], source: "Build") -> list[int]:
        """The words of one step or crank, from a build that lacks some of this one's devices."""
        argument, op = divmod(order[0], 1 << OP_BITS)
        if op == layout.FORCE:
            return [word(op, 4 * self.nodes[source.names[argument >> 2]] + (argument & 3))]
        return self.moving(source._moves_in(order[1:]), op)

    def _moves_in(self, words: Iterable[int]) -> Moves:
        pairs = (divmod(each, 1 << POSITION_BITS) for each in words)
        return [(self._controls[number], target) for number, target in pairs]

    def steps_in(self, words: Iterable[int]) -> Iterator[Step]:
        """What a script from `moving` and `waiting_ticks` does."""
        left = iter(words)
        for heading in left:
            argument, op = divmod(heading, 1 << OP_BITS)
            if op != WAIT:
                moves = self._moves_in(islice(left, argument))
                yield Step(Set(tuple((control.name, control.positions[to]) for control, to in moves)))
            elif argument > 0:
                yield Step(Wait(argument * self.tick))

    def powering_up(self) -> tuple[list[int], list[int]]:
        """The words that place what starts up, and those that then take the circuit through its stages."""
        armatures = enumerate(self.logic.armatures)
        places = [word(layout.PLACE, 4 * node + UP) for node, armature in armatures if armature.starts_up]
        return places, [word(layout.STAGE, stage) for stage in range(layout.STARTS_HELD, -1, -1)]

    def ticks(self, seconds: float) -> tuple[int, int]:
        """Whole ticks, and parts in `WHOLE_TICK` of another."""
        ticks: float | Fraction = float(duration(seconds)) * self._ticks_per_second
        if ticks > _EXACT:
            ticks = Fraction(str(seconds)) / self.tick
        return int(ticks), int(ticks % 1 * WHOLE_TICK)

    def waiting_ticks(self, ticks: int) -> list[int]:
        return [word(WAIT, ticks)]

    def waiting(self, seconds: float) -> list[int]:
        whole, part = self.ticks(seconds)
        return [word(WAIT, whole), word(layout.FRACTION, part)] if part else [word(WAIT, whole)]
