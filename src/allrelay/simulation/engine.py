"""Drives the kernel for one plant. `Simulation` is its public face."""

from bisect import bisect_left
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np

from allrelay.compiler.logic import Control
from allrelay.diagnostics import NOWHERE, Diagnostic, Misbehavior, Refused, limits
from allrelay.kernel import layout
from allrelay.kernel.delays import ARMATURE_MASK
from allrelay.kernel.entry import enter
from allrelay.kernel.layout import DONE, DOWN, KEEP, LOG, PLACE, STAGE, UP, Machine, Words
from allrelay.netlist import Condition, Contact, Current, Fault, Retime, dotted, terms_of
from allrelay.simulation import stops
from allrelay.simulation.arguments import bare, position
from allrelay.simulation.build import Build, Moves, script, word
from allrelay.simulation.levels import Course, first_tick, levels_at, take_up
from allrelay.simulation.state_view import StateView
from allrelay.simulation.stops import DeadHeat
from allrelay.simulation.watching import Change, StimulusListener, Watch, drain, end_kernel_watches, names_in

_DEAD_HEATS = 1000  # the latest that are remembered
_REFUSED = Diagnostic("error", "a lock has refused the move", NOWHERE)
_NO_ORDERS: dict[Any, dict[Any, Words]] = {}


class Engine:
    """Not yet powered up, so that watches can be added first.

    After a short, a buzz or a broken rule it stays in that round, and whatever would move it raises
    the same error, until it is restored.
    """

    def __init__(self, build: Build, state: Words | None = None) -> None:
        self.base = build
        """The circuit with no fault. `build` is the one that runs."""
        self.faults: tuple[Fault | Retime, ...] = ()
        self.compile_faults: Callable[[tuple[Fault | Retime, ...]], Build] = build.with_faults
        """A caller that meets the same faults again and again may put a cache here."""
        self.error: Misbehavior | None = None
        self.dead_heats: deque[DeadHeat] = deque(maxlen=_DEAD_HEATS)
        self.each_round: Callable[[], None] | None = None
        """Called in each round in which something that is watched with PAUSE_ROUND has moved."""
        self.stimulus_listener: StimulusListener | None = None
        self.watches: list[Watch] = []
        self.cut_short = False
        """An error has ended a call early, so the caller has not acted on the last changes."""
        self.is_terse = False
        """A refusal is raised without its reason, which takes long to word."""
        self._changes: list[Change] = []
        self.adopt(build, build.tables.blank_state() if state is None else state)

    def adopt(self, build: Build, state: Words, tables: Words | None = None) -> None:
        self.build, self.state = build, state
        self.tables = build.tables.words if tables is None else tables
        self.machine = Machine(self.tables, state)
        self.phase: Any = self.machine.phase
        self.nodes, self._stores = build.nodes, self.machine.stores
        self.machine.heat_pauses = 1
        self._rewatch()

    def power_up(self) -> "Engine":
        build = self.build
        shared = self.tables is build.tables.words and not self.watches
        if shared and build.powered:
            self.state[: len(build.powered[0])] = build.powered[0]
            self.dead_heats.extend(build.powered[1])
            return self
        places, stages = build.powering_up()
        with self.unwatched():
            self.play(script(places))
        self.play(script(stages))
        if shared:
            build.powered = self.lasting_state.copy(), list(self.dead_heats)
        return self

    def fork(self) -> "Engine":
        """Another engine in this state, with no watches. It neither pauses at dead heats nor lists them."""
        twin = Engine(self.build, self.state.copy())
        twin.adopt(self.build, twin.state, self.tables)
        twin.machine.heat_pauses = 0
        return twin

    def fork_into(self, spare: "Engine | None") -> "Engine":
        """Like `fork`, for a settled engine. It copies no scratch if it can use an earlier fork."""
        if spare is None or spare.error or spare.machine.settling or spare.tables is not self.tables:
            return self.fork()
        spare.lasting_state[:] = self.lasting_state
        spare.machine.watching = spare.machine.noticed = 0
        spare.machine.heat_pauses = 0
        return spare

    def copy_state(self, other: "Engine") -> None:
        """In place, from an engine on the same tables."""
        pauses = self.machine.heat_pauses
        self.state[:] = other.state
        self.machine.heat_pauses = pauses

    def editable_delays(self) -> Words:
        """Take a private copy of the tables, and give their delays, in ticks, to be rewritten in place.

        Each armature has a row: pickup and release, and then both as they are at power-up.
        """
        self.adopt(self.build, self.state, self.tables.copy())
        return np.asarray(self.machine.delay).reshape(-1, 4)

    def divide_tick(self, parts: int) -> None:
        """After `editable_delays`: stores take so many ticks for what took them one."""
        np.asarray(self.machine.tick_seconds)[:] /= parts

    # Reading

    @property
    def now(self) -> int:
        return self.machine.now

    @property
    def time(self) -> float:
        return self.build.seconds(self.machine.now)

    @property
    def lasting_state(self) -> Words:
        """The state without its scratch."""
        return self.state[: self.machine.lasting_size]

    @property
    def settlings(self) -> int:
        """How often it has begun to settle. `Change.settling` has the same count."""
        return self.machine.settlings

    @property
    def round(self) -> int | None:
        """The number of the round, in the midst of a settling."""
        return self.machine.round if self.machine.settling else None

    @property
    def stopped(self) -> bool:
        return self.machine.stopped != DONE

    @property
    def dead_heat_count(self) -> int:
        return self.machine.dead_heats

    def is_up(self, name: str) -> bool:
        """Of an armature or a lamp, as it is declared."""
        return self.phase[self.nodes[name]] == UP  # type: ignore[no-any-return]

    def next_tick(self) -> int | None:
        """When something is next due."""
        return self.machine.timer_due[0] if self.machine.timers else None

    def next_armature(self) -> int:
        """The one whose delay is next to run out, or -1. It may be the node that a store waits by."""
        return self.machine.timer_key[0] & ARMATURE_MASK if self.machine.timers else -1

    def levels(self) -> Sequence[float]:
        """By store."""
        return levels_at(self.machine, self.now) if self._stores else ()

    def view(self) -> StateView:
        """Good until anything moves, or time passes."""
        return StateView(self.build, self.phase, levels=self.levels())

    def holds(self, condition: Condition) -> bool:
        return self.view().holds(condition)

    def stands(self, control: Control) -> int:
        """The number of a control's position, while it is at rest."""
        phase, armatures = self.phase, control.armatures
        if len(armatures) == 1:
            return int(phase[armatures[0]] == UP)
        return [phase[armature] for armature in armatures].index(UP)

    def stands_at(self, control: Control, position: int) -> bool:
        if len(control.armatures) == 1:
            return self.stands(control) == position
        return bool(self.phase[control.armatures[position]] == UP)

    def heat_warnings(self) -> list[Diagnostic]:
        """One for each set of relays that has run a dead heat, as of the first time."""
        first = {heat.names: heat for heat in reversed(self.dead_heats)}
        return [heat.warning(self.base) for heat in sorted(first.values())]

    # Watching

    def _rewatch(self) -> None:
        """Mark the watched nodes afresh. Those that `allrelay.kernel.watch` has marked stay so."""
        watched = np.asarray(self.machine.watched)
        if self.machine.watching & KEEP:
            bits = LOG | KEEP
            watched[:] = np.where(watched & KEEP, bits, 0)
        else:
            watched[:] = bits = 0
        for watch in self.watches:
            watched[watch.nodes(self.build)] |= watch.bits
            bits |= watch.bits
        self.machine.watching, self.machine.noticed = bits, 0
        self.orders = _NO_ORDERS if self.watches else self.base.orders
        """`Build.orders` while nothing is watched, since they go straight to the kernel."""

    def watch_on(self, condition: Condition, bits: int) -> Watch:
        """It also stops where a capacitor takes a current past a bound that the condition names."""
        watch = Watch(names_in(self.build, [condition]), bits)
        if watch.names is None and self.build.netlist.capacitors:
            bounds = [term for term in terms_of(condition) if isinstance(term, Current)]

            def reading(tick: int) -> list[bool]:
                view = StateView(self.build, self.phase, levels=levels_at(self.machine, tick))
                return list(map(view.holds, bounds))

            watch.stop = lambda end: first_tick(self.now, min(end, Engine.next_tick(self) or end), reading)
        return watch

    def add_watch(self, watch: Watch) -> None:
        self.watches.append(watch)
        self._rewatch()

    def end_watch(self, watch: Watch) -> None:
        if watch in self.watches:
            self.watches.remove(watch)
            self._rewatch()

    @contextmanager
    def watching(self, watch: Watch) -> Iterator[None]:
        self.add_watch(watch)
        try:
            yield
        finally:
            self.end_watch(watch)

    @contextmanager
    def calling_each_round(self, callback: Callable[[], None]) -> Iterator[None]:
        """Inside the block, `each_round` calls this too."""
        outer = self.each_round

        def both() -> None:
            callback()
            if outer:
                outer()

        self.each_round = both
        try:
            yield
        finally:
            self.each_round = outer

    @contextmanager
    def unwatched(self) -> Iterator[None]:
        watches, self.watches = self.watches, []
        self._rewatch()
        try:
            yield
        finally:
            self.watches = watches
            self._rewatch()

    def _tell(self, count: int | None = None) -> None:
        """Hand the watchers all changes, or the oldest. They may move the plant, so the cursor is saved.

        If a watcher raises an error, the others hear first, and then the first error is raised.
        """
        changes = self._changes[:count]
        del self._changes[:count]
        cursor, until = self.machine.cursor, self.machine.until
        for watch in self.watches:
            if watch.tell:
                names = watch.names
                watch.untold += changes if names is None else [c for c in changes if c.name in names]
        errors = []
        for watch in list(self.watches):
            if watch.tell and watch.untold:
                own, watch.untold = watch.untold, []
                try:
                    watch.tell(own)
                except Exception as error:
                    errors.append(error)
        if errors:
            self.cut_short = True
            raise errors[0]
        self.machine.cursor, self.machine.until = cursor, max(until, self.machine.now)

    # Moving

    def play(self, words: Words, halting: bool = False) -> None:
        """With `halting`, give up the rest of it after a tick in which something watched has moved."""
        self.finish(enter(self.tables, self.state, words, False), words, halting)

    def play_unchecked(self, words: Words) -> bool:
        """For a `fork`: play to the end, and raise nothing. False if a lock refuses, or the plant stops."""
        status = enter(self.tables, self.state, words, False)
        while status == layout.PAUSED:
            status = enter(self.tables, self.state, words, True)
        return bool(status == DONE)

    def finish(self, status: int, words: Words, halting: bool = False) -> None:
        """Deal with what the kernel has returned, and let it go on until the script is over."""
        while True:
            if self.watches and self.machine.logged:
                self._changes += drain(self.build, self.machine)
            try:
                if status != DONE:
                    self._heed(status)
            except Misbehavior:
                self._tell()
                raise
            if self._changes and not self.machine.settling:
                self._tell()
            elif self._changes:
                # The log fills only within a settling, so a long wait may never come back between two.
                # A watcher that can move the plant pauses at its ticks, and has heard of the earlier ones.
                self._tell(bisect_left(self._changes, self.time, key=lambda change: change.time))
            if status == DONE or (halting and status == layout.NOTICED):
                return
            status = enter(self.tables, self.state, words, True)

    def _heed(self, status: int) -> None:
        if status == layout.PAUSED:
            if self.machine.logged > self.machine.log_room:
                self._give_up_log()
            self._look()
        elif status == layout.DEAD_HEAT:
            self.dead_heats.append(DeadHeat(self.time, self._looping()))
        elif status == layout.REFUSED and self.is_terse:
            raise Refused(_REFUSED, self.time)
        elif status == layout.REFUSED:
            raise stops.refused(self.view(), self.build.tables.guards[self.machine.refusal], self.time)
        elif status == layout.OUT_OF_TIME:
            raise OverflowError(f"the clock cannot count past {limits.CLOCK:,} ticks")
        elif status != layout.NOTICED:
            self.check()

    def _look(self) -> None:
        for watch in self.watches if self._stores else ():
            if watch.look:
                watch.look()
        if self.each_round:
            self.each_round()

    def _give_up_log(self) -> None:
        """Only the caller can drain what `allrelay.kernel.watch` has logged, and the log cannot grow."""
        self.machine.logged = self.machine.log_room
        end_kernel_watches(self.machine)
        self._rewatch()
        self.cut_short = True
        self.play(script(()))
        raise OverflowError(
            f"the log of allrelay.kernel.watch is full at {self.time} s, so its watches have ended and the "
            "rest of the call is dropped; drain it more often, or use Simulation.watch"
        )

    def check(self) -> None:
        """Raise what has stopped the plant, if anything has."""
        status = self.machine.stopped
        if self.error is None and status == layout.SHORT:
            self.error = stops.short(self.view(), self.time)
        elif self.error is None and status == layout.BUZZ:
            self.error = stops.buzz(self.build, self._looping(), self.time)
        elif self.error is None and status == layout.BROKEN:
            rules = stops.broken_rules(self.view(), strict_only=bool(self.machine.settling))
            self.error = stops.broken(self.view(), rules, self.time, self.machine.timers > 0)
        if self.error:
            raise self.error.with_traceback(None)

    def stop(self, error: Misbehavior) -> Misbehavior:
        self.error, self.machine.stopped = error, layout.BROKEN
        return error

    def pass_broken_rule(self) -> bool:
        """For an override of `check`: go on although a rule is broken. False if that is not the trouble."""
        broken = self.error is None and self.machine.stopped == layout.BROKEN
        if broken:
            self.machine.stopped = DONE
        return broken

    @property
    def breaks_a_rule(self) -> bool:
        return self.machine.breaches + self.machine.flickers > 0

    def _looping(self) -> tuple[str, ...]:
        armatures = self.build.logic.armatures
        return tuple(
            dict.fromkeys(armatures[n].device for n in np.flatnonzero(np.asarray(self.machine.looping)))
        )

    def set(self, moves: Moves) -> None:
        self.play(script(self.build.setting(moves)))

    def step(self, moves: Moves) -> int | None:
        """Move each control by one position. Gives the ticks to dwell there, or None if all have arrived."""
        self.play(script(self.build.stepping(moves)))
        return self.machine.dwell if self.machine.dwell >= 0 else None

    def advance(self, seconds: float) -> None:
        self.play(script(self.build.waiting(seconds)))

    def carried_ticks(self, seconds: float) -> int:
        """The whole ticks to `wait` in place of `advance`. What is left of a tick is carried over."""
        ticks, part = self.build.ticks(seconds)
        self.machine.carry += part
        if self.machine.carry < layout.NEARLY_WHOLE:
            return ticks
        self.machine.carry -= layout.WHOLE_TICK
        return ticks + 1

    def wait(self, ticks: int, until: Condition | None = None) -> bool:
        """Let time pass. With `until`, stop at the first tick at which it holds, and say if there was one."""
        end = self.now + ticks
        if until is None:
            while self.pass_time(end):
                pass
            return False
        with self.watching(self.watch_on(until, layout.PAUSE_TICK)):
            while not self.holds(until):
                if not self.pass_time(end):
                    return self.holds(until)
        return True

    def pass_time(self, end: int) -> bool:
        """Go on to a tick, or only to one in which something watched moves. True if time is left."""
        self.machine.noticed = 0
        stops = [watch.stop(end) for watch in self.watches if watch.stop] if self._stores else []
        self.play(script(self.build.waiting_ticks(max(0, min([end, *stops]) - self.now))), halting=True)
        if stops:
            self._look()
        return self.now < end

    def put(self, values: Mapping[str, object]) -> None:
        """Place armatures by hand, with no transit and past any lock, then settle."""
        build, phases = self.build, {}
        for name, value in values.items():
            owner, part = build.netlist.undotted(bare(name))
            device = build.device(owner)
            sides = device.positions or tuple(part for part in device.parts if part in ("N", "R"))
            if device.is_lamp:
                raise ValueError(f"{device.name} is a lamp, which only its current can light")
            if device.description.takes("cam"):
                raise ValueError(f"{device.name} is a {device.kind}, whose cams only its shaft can move")
            if device.positions or (not part and sides and value not in (True, False, "up", "down")):
                if part:
                    raise ValueError(
                        f'put {device.name} in one position, as in {{"{device.name}": "{sides[0]}"}}'
                    )
                chosen = position(device.name, sides, value, two_state=False)
                phases.update({f"{device.name}.{side}": UP * (n == chosen) for n, side in enumerate(sides)})
            else:
                phases[build.spelling(name)] = UP * position(name, ("down", "up"), value, two_state=True)
                if not part and device.transit_parts:
                    rising, away = (dotted(device.name, one) for one in device.transit_parts)
                    phases |= {rising: DOWN, away: phases[device.name]}
        places = [word(PLACE, 4 * build.nodes[name] + phase) for name, phase in phases.items()]
        self.play(script([*places, word(layout.SETTLE)]))

    def crank(self, switch: str, side: str) -> None:
        there, away = (self.nodes[f"{switch}.{part}"] for part in (side, "R" if side == "N" else "N"))
        if self.phase[there] != UP:
            self._force(away, UP)
            if self.phase[away] != UP and Contact(switch, side) not in self.build.netlist.obstructed:
                self._force(there, DOWN)

    def _force(self, armature: int, phase: int) -> None:
        force = word(layout.FORCE, 4 * armature + phase)
        if self.stimulus_listener and self.phase[armature] == phase:
            self.stimulus_listener.cranking(force)
        self.play(script([force]))

    # Faults, and states from elsewhere

    def delays(self) -> dict[int, int]:
        """By armature: the tick at which its delay runs out."""
        machine = self.machine
        each = ((machine.timer_key[n] & ARMATURE_MASK, machine.timer_due[n]) for n in range(machine.timers))
        return {node: due for node, due in each if node < machine.first_inner}

    def armatures_up(self) -> list[int]:
        return np.flatnonzero(np.asarray(self.phase)[: self.machine.first_inner] == UP).tolist()

    def resume(
        self,
        build: Build,
        clock: tuple[int, int],
        up: Iterable[int],
        delays: Mapping[int, int],
        courses: Sequence[Course],
    ) -> None:
        """Take up a state on fresh tables, and settle. `clock` is the tick and the part of the next."""
        lit = [build.nodes[lamp] for lamp, node in self.build.tables.lamps.items() if self.phase[node] == UP]
        settlings = self.machine.settlings
        self.adopt(build, build.tables.blank_state())
        self.machine.now, self.machine.carry, self.machine.settlings = *clock, settlings
        take_up(self.machine, courses)
        words = [word(PLACE, 4 * node + UP) for node in (*up, *lit)]
        for armature, due in delays.items():
            if any(build.logic.armatures[armature].delays):
                words += word(layout.DELAY, armature), due
        with self.unwatched():
            self.play(script(words))
        self.machine.noticed = layout.PAUSE_ROUND
        self.play(script([word(STAGE, layout.RUNNING)]))

    def have_faults(self, faults: Iterable[Fault | Retime]) -> None:
        """From now on the circuit has just these."""
        self.play(script(()))
        faults = tuple(faults)
        build = self.compile_faults(faults) if faults else self.base
        self.faults = faults
        courses = [(level, self.now) for level in self.levels()]
        self.resume(build, (self.now, self.machine.carry), self.armatures_up(), self.delays(), courses)

    def fail(self, fault: Fault | Retime) -> None:
        self.have_faults([*(other for other in self.faults if not _same(other, fault)), fault])

    def repair(self, fault: Fault | None) -> None:
        """None repairs everything, and then replaces each fuse that has blown."""
        self.have_faults(other for other in self.faults if fault and not _same(other, fault))
        blown = [fuse.name for fuse in self.base.netlist.fuses if not self.is_up(fuse.name)]
        if blown and not fault:
            self.put(dict.fromkeys(blown, True))


def _same(one: Fault | Retime, other: Fault | Retime) -> bool:
    if isinstance(one, Fault) and isinstance(other, Fault) and one.kind == other.kind == "crossed":
        return {one.target, one.other} == {other.target, other.other}
    if isinstance(one, Fault) and isinstance(other, Fault) and one.kind == other.kind == "low":
        return one.target == other.target
    return one == other
