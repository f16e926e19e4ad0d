"""Relays that stand in for capacitors in a proof.

They are added to the circuit with no coils, so the kernel runs it as before. Only the prover's copy of the
logic gives them calls. There they have no transit, and one turn, which comes before that of any device.
"""

from collections.abc import Iterable, Iterator, Sequence
from copy import copy
from dataclasses import replace
from fractions import Fraction
from itertools import count, pairwise
from math import ceil, floor

from allrelay.analysis.prove.capacitors.charging import Charging, conditions
from allrelay.compiler.aig import FALSE
from allrelay.compiler.labels import Mesh, Sense
from allrelay.compiler.logic import Logic
from allrelay.diagnostics import CircuitError, Diagnostic, limits
from allrelay.netlist import Device, Set, Step, Wait
from allrelay.simulation.build import Build

_MARK = "\x01"  # no user's name has it, and every one sorts after it
FIRST = f"{_MARK}0"
"""The name of the first."""

_NEARLY = 0.002, 0.1  # parts of its range within which a capacitor counts as full, or as empty
_MARGIN = 1e-4  # of a time, beyond one tick
_LONGEST = 1 << 50  # ticks


class StandIns:
    """Raises `CircuitError` for a capacitor that they cannot stand in for."""

    def __init__(self, build: Build) -> None:
        logic = build.logic
        self._each: dict[int, Charging] = {}
        for mesh in _charged(logic):
            _check(logic, mesh)
            charging = Charging(mesh, _senses(logic, mesh))
            self._each[charging.store] = charging
        trial = _Wiring(logic, counting=True)
        for mesh in _charged(logic):
            trial.stand_in(mesh, self._charging(mesh), 0.0)
        self.patience = trial.longest * build.tick
        """Seconds in which any of them charges or runs down."""
        added = (Device(name, kind) for name, kind in trial.kinds.items())
        netlist = replace(build.netlist, devices=(*build.netlist.devices, *added))
        self.build = Build(netlist, build.tables.reverse)

    def _charging(self, mesh: Mesh) -> Charging:
        (store,) = mesh.stores.values()
        return self._each[store]

    def wired(self, logic: Logic, up: list[int], levels: Sequence[float]) -> tuple[Logic, list[int]]:
        """A logic of `build` without its capacitors, and what is up in it, from the state after power-up."""
        wiring = _Wiring(logic, counting=False)
        for mesh in _charged(logic):
            charging = self._charging(mesh)
            wiring.stand_in(mesh, charging, levels[charging.store])
        return wiring.logic, [*up, *wiring.up]

    def scenarios(self, steps: Iterable[Step]) -> Iterator[list[Step]]:
        """Without the inputs that move them. Then with time to charge too, where the model took less."""
        own = []
        for step in steps:
            if not isinstance(step.action, Set):
                own.append(step)
            elif moves := tuple(move for move in step.action.moves if not move[0].startswith(_MARK)):
                own.append(replace(step, action=replace(step.action, moves=moves)))
        pause = Step(Wait(Fraction(ceil(self.patience))))
        yield [*own, pause]
        moves_at = [n for n, step in enumerate(own) if isinstance(step.action, Set)]
        for n in reversed(moves_at):
            yield [*own[:n], pause, *own[n:], pause]
        yield [
            *(one for n, step in enumerate(own) for one in ([pause, step] if n in moves_at else [step])),
            pause,
        ]


def _charged(logic: Logic) -> list[Mesh]:
    meshes = (mesh for mesh in logic.meshes if mesh.stores and mesh.shaft_start is None)
    return sorted(meshes, key=lambda mesh: min(mesh.stores.values()))


def _senses(logic: Logic, mesh: Mesh) -> list[Sense]:
    return [label for label in logic.aig.labels.values() if isinstance(label, Sense) and label.mesh is mesh]


def _check(logic: Logic, mesh: Mesh) -> None:
    first, *others = (logic.netlist.capacitors[store].place for store in sorted(mesh.stores.values()))
    if others:
        message = "this capacitor shares its wiring with another, and a proof can follow only one alone"
        raise CircuitError([Diagnostic("error", message, first, ((others[0], "the other is here"),))])
    if (ways := len(conditions(mesh))) > limits.CAPACITOR_CONTACTS:
        message = (
            f"this capacitor's wiring has {ways} groups of contacts; "
            f"the limit for a proof is {limits.CAPACITOR_CONTACTS}"
        )
        raise CircuitError([Diagnostic("error", message, first)])


class _Wiring:
    """Gives the stand-ins their calls in a copy of the logic. With `counting`, it only finds `kinds`."""

    def __init__(self, logic: Logic, counting: bool) -> None:
        self.logic = copy(logic)
        self.logic.terms, self.logic.armatures = logic.terms.fork(), list(logic.armatures)
        self.logic.aig = self._aig = self.logic.terms.aig
        self._counting, self._names = counting, (f"{_MARK}{number}" for number in count())
        self.kinds: dict[str, str] = {}
        self._numbers: dict[int, int] = {}  # by the literal for being up
        self.up: list[int] = []
        self.longest = Fraction(0)

    def _new(self, kind: str = "relay") -> int:
        """Gives the literal for its being up."""
        self.kinds[name := next(self._names)] = kind
        if self._counting:
            return self._aig.leaf()
        number = self.logic.terms.numbers[name, ""]
        self._numbers[self.logic.up(number)] = number
        return self.logic.up(number)

    def _call(
        self, relay: int, pick: int, drop: int, delays: tuple[int, int] = (0, 0), up: bool = False
    ) -> int:
        self.longest = max(self.longest, *map(Fraction, delays))
        if not self._counting:
            number = self._numbers[relay]
            old = self.logic.armatures[number]
            self.logic.armatures[number] = old._replace(device=FIRST, pick=pick, drop=drop, delays=delays)
            self.up += [number] * up
        return relay

    def _nudge(self) -> int:
        """It holds for one round, a tick after an input of its own has moved."""
        early, late, free = self._new(), self._new(), self._new("input")
        self._call(early, free, free ^ 1, (1, 1))
        self._call(late, early, early ^ 1)
        return self._aig.choose(early, late ^ 1, late)

    def stand_in(self, mesh: Mesh, charging: Charging, first_volts: float) -> None:
        aig, self._charging, self._first_volts = self._aig, charging, first_volts
        self._conditions = conditions(mesh)
        self._sure: dict[tuple[int, float], int] = {}
        above = [FALSE]
        for volts in reversed(charging.thresholds):
            above.insert(0, aig.any((self._above(volts), above[0])))
        bounds = [charging.ends[-1], *charging.thresholds, charging.ends[1]]
        inside = [aig.all((lower, upper ^ 1)) for lower, upper in pairwise([FALSE ^ 1, *above])]
        for sense in _senses(self.logic, mesh):
            cases = [
                aig.all(
                    (
                        there,
                        self._among(s for s in charging.states if charging.senses(sense, s, sum(ends) / 2)),
                    )
                )
                for there, ends in zip(inside, pairwise(bounds), strict=True)
                if sense.terms
            ]
            aig.define(aig.literal(sense) >> 1, (aig.any(cases) if cases else self._among(charging.shorted),))
        self.logic.meshes = [other for other in self.logic.meshes if other is not mesh]

    def _among(self, states: Iterable[int]) -> int:
        """That the contacts are in one of these states, by Shannon expansion."""

        def expanded(states: frozenset[int], bit: int) -> int:
            if not states or bit == len(self._conditions):
                return FALSE ^ bool(states)
            closed, open_ = (frozenset(s >> 1 for s in states if s & 1 == value) for value in (1, 0))
            if closed == open_:
                return expanded(closed, bit + 1)
            return self._aig.choose(
                self._conditions[bit], expanded(closed, bit + 1), expanded(open_, bit + 1)
            )

        return expanded(frozenset(states), 0)

    def _above(self, volts: float) -> int:
        """Whether the charge is above a threshold in this round."""
        aig, was, nudge = self._aig, self._new(), self._nudge()
        rises, falls = (self._passes(way, volts, nudge) for way in (1, -1))
        raised, lowered = (self._among(self._charging.at_once(way, volts)) for way in (1, -1))
        above = aig.any((raised, aig.all((lowered ^ 1, aig.any((rises, aig.all((was, falls ^ 1))))))))
        self._call(was, above, above ^ 1, up=self._first_volts >= volts)
        return above

    def _passes(self, way: int, volts: float, nudge: int) -> int:
        """It may pass when nudged, unless it cannot have got so far yet. And once it must have, it does."""
        aig, charging = self._aig, self._charging
        at_once = set(charging.at_once(way, volts))
        if not (slowly := [state for state in charging.may_pass(way, volts) if state not in at_once]):
            return FALSE
        may = aig.all((self._among(slowly), nudge, *(guard ^ 1 for guard in self._guards(way, volts))))
        must = self._among(charging.must_pass(way, volts))
        return may if must == FALSE else aig.any((may, aig.all((must, self._surely_past(way, volts)))))

    def _surely_past(self, way: int, volts: float) -> int:
        """A relay that is up only while the charge is beyond a voltage."""
        if (way, volts) in self._sure:
            return self._sure[way, volts]
        charging, is_past = self._charging, way * (self._first_volts - volts) > 0
        must, at_once = charging.must_pass(way, volts), charging.at_once(way, volts + way * charging.sliver)
        pick, drop = self._among(must), self._among(charging.may_pass(-way, volts))
        if must != at_once:
            ticks = charging.longest(way, volts) * (1 + _MARGIN) / self.logic.netlist.settings.tick
            slow = self._call(self._new(), pick, drop, (ceil(min(_LONGEST, ticks)) + 1, 0), is_past)
            pick = self._aig.all((self._aig.any((slow, self._among(at_once))), drop ^ 1))
        sure = self._call(self._new(), pick, drop, up=is_past) if at_once or must == at_once else slow
        self._sure[way, volts] = sure
        return sure

    def _guards(self, way: int, volts: float) -> Iterator[int]:
        """Relays that are up while it has too lately been full, or empty, to have come to a voltage."""
        charging = self._charging
        far, span = charging.ends[-way], charging.ends[1] - charging.ends[-1]
        for start in (far + way * part * span for part in _NEARLY):
            if (
                way * (volts - start) > 0
                and charging.must_pass(way, volts)
                and not charging.at_once(way, start)
            ):
                seconds = charging.shortest(way, start, volts)
                ticks = floor(min(_LONGEST, seconds * (1 - _MARGIN) / self.logic.netlist.settings.tick)) - 1
                if ticks > 0:
                    there, is_there = self._surely_past(-way, start), way * (start - self._first_volts) > 0
                    yield self._call(self._new(), there, there ^ 1, (0, ticks), is_there)
