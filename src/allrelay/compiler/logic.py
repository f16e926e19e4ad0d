"""The compiled form that the tables, the exports and the provers read: armatures and their conditions."""

from collections.abc import Callable, Iterable, Sequence
from fractions import Fraction
from functools import partial
from typing import NamedTuple, TypeVar

from allrelay.compiler.aig import FALSE
from allrelay.compiler.currents import Currents
from allrelay.compiler.labels import CurrentTest, Mesh, Rest, Sense
from allrelay.compiler.shafts import reached, shaft_mesh
from allrelay.compiler.terms import Terms
from allrelay.diagnostics import CircuitError, Mistake
from allrelay.netlist import (
    Condition,
    Contact,
    Device,
    Lock,
    Netlist,
    Past,
    Rule,
    dotted,
    terms_of,
)
from allrelay.netlist.kinds.calls import Builder, Call, Drive, Reached

Value = TypeVar("Value")
_NO_DELAY = (0, 0)
_OUTSIDE = Call(FALSE, FALSE)


class Armature(NamedTuple):
    """It leaves down while `pick` holds, and up while `drop` does, once its delay has run out."""

    name: str
    """Such as "4WZ.N". A hidden armature has none."""
    device: str
    pick: int
    drop: int
    delays: tuple[int, int]
    """Ticks to pick, and to drop."""
    power_up_delays: tuple[int, int]
    starts_up: bool = False
    held: bool = False
    """It stays still until the rest has settled at power-up."""
    outside: bool = False
    past: Past | None = None
    """The term whose hidden armature this is. It has no transit; `Past` gives its rules."""


class Control(NamedTuple):
    """An input has the positions "down" and "up", and one armature. A lever has one for each position."""

    name: str
    positions: tuple[str, ...]
    armatures: tuple[int, ...]
    direct: bool
    """It goes straight to any position. Otherwise it steps to a neighbor."""
    dwell: int
    guards: tuple["Guard", ...]
    circular: bool = False
    """It turns full circle, and takes the shorter way. If both are alike, it goes forward."""

    def step(self, origin: int, target: int) -> int:
        """The next position on its way."""
        if self.circular:
            count = len(self.positions)
            return (origin + (1 if 2 * ((target - origin) % count) <= count else -1)) % count
        return target if self.direct else origin + (1 if target > origin else -1)


class Guard(NamedTuple):
    """A step from `origin` to `target` (None is any) needs `allows` to hold, and no rival to step too."""

    lock: Lock
    origin: int | None
    target: int | None
    allows: int
    rivals: tuple[str, ...]


class Logic:
    """A netlist with its devices and wiring lowered. Conditions are literals of `aig`.

    Only `rules` are compiled, by default the netlist's. `probes` are conditions that an analysis wants the
    kernel to follow. `earlier` is the logic of the same devices before a fault: its rules and probes are
    taken over, and what is unchanged is not compiled again. Raises `CircuitError` past a limit.
    """

    def __init__(
        self,
        netlist: Netlist,
        earlier: "Logic | None" = None,
        rules: Sequence[Rule] | None = None,
        probes: Sequence[Condition] = (),
    ) -> None:
        self.netlist = netlist
        self.rules: Sequence[Rule] = earlier.rules if earlier else netlist.rules if rules is None else rules
        self.terms: Terms = earlier.terms.fork() if earlier else Terms(netlist)
        self.aig = self.terms.aig
        try:
            self.currents: Currents = Currents(
                netlist, self.aig, self.terms.closed, earlier.currents if earlier else None
            )
        except Mistake as mistake:
            raise CircuitError([mistake.diagnostic]) from None

        for sight in (sight for signal in netlist.signals for sight in signal.sights.values()):
            self.terms.holds(sight.flashes)
        self.seeing: int = earlier.seeing if earlier else len(self.terms.rests)
        """How many armatures aspects depend on: those of devices, then hidden ones for flashing lamps."""

        self.demands: list[tuple[Rule, int]] = [
            (rule, self.terms.holds(rule.condition) ^ (rule.kind == "never")) for rule in self.rules
        ]
        """Each rule and assumption, with what must hold."""
        self.probes: list[int] = earlier.probes if earlier else list(map(self.terms.probe, probes))
        """The hidden armature of each probe. No fault changes its number."""
        unchanged = earlier and earlier.netlist.locks is netlist.locks
        self.controls: dict[str, Control] = earlier.controls if earlier and unchanged else self._controls()
        self._lowered: dict[str, tuple[object, list[Armature]]] = {}
        self._shafts: dict[str, Mesh] = earlier._shafts.copy() if earlier else {}
        self.armatures = self._armatures(earlier._lowered if earlier else {})
        self.device_armatures = len(self.terms.numbers)
        """How many armatures belong to devices. They come first, in name order, and hidden ones follow."""
        self.lamps = self.terms.lamps
        """The literal for each lamp being lit."""
        self.current_tests = [self.currents.reaches(*threshold) for threshold in self.terms.thresholds]
        self.shorts = [group.short for group in self.currents.groups if group.short != FALSE]
        """A battery is bridged if any holds. The other conditions then mean nothing."""
        self.meshes = [group.mesh for group in self.currents.groups if group.mesh]
        self.meshes += self._shafts.values()

    def _controls(self) -> dict[str, Control]:
        netlist, terms = self.netlist, self.terms
        locks: dict[str, list[Lock]] = {}
        for lock in netlist.locks:
            locks.setdefault(lock.control, []).append(lock)

        def guard(lock: Lock, positions: tuple[str, ...]) -> Guard:
            named = (term.device for term in terms_of(lock.unless) if isinstance(term, Contact))
            rivals = {
                name
                for name in named
                if name != lock.control and not netlist.by_name[name].description.is_load
            }
            origin, target = (
                None if end is None else positions.index(end) for end in (lock.origin, lock.target)
            )
            return Guard(lock, origin, target, terms.holds(lock.unless), tuple(sorted(rivals)))

        controls = {}
        for name in terms.order:
            device = netlist.by_name[name]
            if not device.description.is_load:
                positions = device.positions or ("down", "up")
                armatures = tuple(terms.numbers[name, part] for part in device.positions or ("",))
                dwell = netlist.settings.ticks(netlist.settings.dwell(device))
                guards = tuple(guard(lock, positions) for lock in locks.get(name, ()))
                direct = not device.description.stepwise
                controls[name] = Control(
                    name, positions, armatures, direct, dwell, guards, device.is_circular
                )
        return controls

    def _armatures(self, earlier: dict[str, tuple[object, list[Armature]]]) -> list[Armature]:
        netlist, terms, ticks = self.netlist, self.terms, self.netlist.settings.ticks
        default = [ticks(time) for time in netlist.settings.default_times or ()] or _NO_DELAY
        armatures = []
        for name in terms.order:
            device = netlist.by_name[name]
            obstructed = [side.part for side in netlist.obstructed if side.device == name]
            basis = device, obstructed, self.currents.windings.get(name), name in netlist.stuck
            known = earlier.get(name)
            self._lowered[name] = (
                known if known and known[0] == basis else (basis, self._lower(device, obstructed, default))
            )
            own = self._lowered[name][1]
            armatures += (
                [one._replace(pick=FALSE, drop=FALSE) for one in own] if name in netlist.stuck else own
            )
        self._grade_fuses(armatures)
        for past, pick in terms.followers:
            delays = (ticks(past.seconds), 0) if past.how == "held" else (0, ticks(past.seconds))
            armatures.append(Armature("", "", pick, pick ^ 1, delays, delays, past=past))
        return armatures

    def _grade_fuses(self, armatures: list[Armature]) -> None:
        """A fuse holds for as long as a smaller one is about to blow, which may relieve it."""
        by_rating: dict[Fraction, list[int]] = {}
        for fuse in self.netlist.fuses:
            by_rating.setdefault(fuse.value("pickup_amps"), []).append(self.terms.numbers[fuse.name, ""])
        smaller = FALSE
        for _, numbers in sorted(by_rating.items()):
            overloads = [armatures[number].drop for number in numbers]
            for number, overloaded in zip(numbers, overloads, strict=True):
                armatures[number] = armatures[number]._replace(drop=self.aig.all((overloaded, smaller ^ 1)))
            smaller = self.aig.any((smaller, *overloads))

    def _lower(self, device: Device, obstructed: list[str], default: Sequence[int]) -> list[Armature]:
        name, ticks = device.name, self.netlist.settings.ticks
        kind, aig = device.description, self.aig
        reaches, own_up = partial(self.currents.reaches, name), partial(self.terms.up, name)
        other_up = partial(self.terms.up, part="")
        make = Builder(reaches, own_up, aig.all, aig.any, other_up, partial(self._add_shaft, name))
        own = kind.calls(device, make)
        up, held = device.starts(), device.start_up is not None or device.start_position is not None
        armatures = []
        for part in self.terms.parts[name]:
            pick, drop, pickup, release = own.get(part, _OUTSIDE)
            stated = ticks(pickup) if pickup else 0, ticks(release) if release else 0
            delays = default[0] if pickup is None else stated[0], default[1] if release is None else stated[1]
            pick = FALSE if obstructed and kind.pulses.get(part, part) in obstructed else pick
            full = dotted(name, part)
            armatures.append(
                Armature(full, name, pick, drop, delays, stated, part in up, held, part not in own)
            )
        return armatures

    def _add_shaft(self, device: str, drive: Drive) -> Reached:
        if device in self.netlist.stuck:
            drive = drive._replace(forward=FALSE, backward=FALSE, falling=FALSE)
        self._shafts[device] = shaft_mesh(drive, self.netlist.shafts[device])
        return partial(reached, self.aig, self._shafts[device])

    def up(self, armature: int) -> int:
        return self.terms.rests[armature][0]

    def down(self, armature: int) -> int:
        return self.terms.rests[armature][1]

    def fold(
        self,
        literal: int,
        values: dict[int, Value],
        leaf: Callable[[Rest | Sense], Value],
        conjoin: Callable[[list[Value]], Value],
        negate: Callable[[Value], Value],
    ) -> Value:
        """A literal's value in any algebra, with no recursion. `values` remembers nodes between calls."""
        ands, labels = self.aig.operands, self.aig.labels

        def value(operand: int) -> Value:
            return negate(values[operand >> 1]) if operand & 1 else values[operand >> 1]

        stack = [literal >> 1]
        while stack:
            index = stack[-1]
            if index in values:
                stack.pop()
            elif not index:
                values[index] = negate(conjoin([]))
            elif isinstance(label := labels.get(index), Rest | Sense):
                values[index] = leaf(label)
            else:
                operands = (self.current_tests[label.index],) if label else ands[index]
                if missing := [operand >> 1 for operand in operands if operand >> 1 not in values]:
                    stack += missing
                else:
                    values[index] = conjoin([value(operand) for operand in operands])
        return value(literal)

    def support(self, literals: Iterable[int]) -> set[int]:
        """The armatures that the literals depend on within a round, through meshes too."""
        leaves = self.aig.support(literals)
        if tests := [self.current_tests[leaf.index] for leaf in leaves if isinstance(leaf, CurrentTest)]:
            leaves += self.aig.support(tests)
        seen: set[Mesh] = set()
        while meshes := {leaf.mesh for leaf in leaves if isinstance(leaf, Sense)} - seen:
            seen |= meshes
            leaves += self.aig.support(branch.closed for mesh in meshes for branch in mesh.branches)
        return {leaf.armature for leaf in leaves if isinstance(leaf, Rest)}
