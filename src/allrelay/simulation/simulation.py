"""`Simulation`: one plant, worked from Python."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any, TypeVar

from allrelay.diagnostics import Diagnostic
from allrelay.kernel.entry import enter
from allrelay.kernel.layout import LOG, PAUSE_TICK, UP, WHOLE_TICK, Words
from allrelay.language import write_name
from allrelay.netlist import Action, Condition, Crank, Fail, Repair, Retime, dotted
from allrelay.simulation import snapshots
from allrelay.simulation.arguments import bare, duration
from allrelay.simulation.build import script
from allrelay.simulation.circuit import Circuit, Script, build_of, words_of
from allrelay.simulation.engine import Engine
from allrelay.simulation.watching import Change, Watch, end_kernel_watches

_CONDITIONS = 4096  # that stay parsed
Kind = TypeVar("Kind", bound=Action)


class Simulation:
    """A circuit, powered up and settled. One thread at a time may use it."""

    __slots__ = ("_circuit", "_conditions", "_engine")

    def __init__(self, circuit: Circuit) -> None:
        self._circuit = circuit
        self._engine = self._new_engine(circuit).power_up()
        self._conditions: dict[str, Condition] = {}

    def _new_engine(self, circuit: Circuit) -> Engine:
        return Engine(build_of(circuit))

    def _train_names(self) -> Iterable[str]:
        return ()

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self._circuit,), self.snapshot()

    def __setstate__(self, snapshot: bytes) -> None:
        self.restore(snapshot)

    def __repr__(self) -> str:
        return f"<{type(self).__name__} at {self.time} s of {self._circuit!r}>"

    @property
    def circuit(self) -> Circuit:
        return self._circuit

    @property
    def time(self) -> float:
        """Seconds since power-up, in whole ticks."""
        return self._engine.time

    @property
    def state(self) -> Words:
        """For the functions of `allrelay.kernel`, with `circuit.tables`."""
        if self._engine.faults:
            raise ValueError("a fault has changed the tables; repair it before using allrelay.kernel")
        return self._engine.state

    @property
    def warnings(self) -> list[Diagnostic]:
        """One for each dead heat so far, up to the last thousand."""
        return [heat.warning(self._engine.base) for heat in self._engine.dead_heats]

    def __getitem__(self, condition: str) -> bool:
        engine = self._engine
        try:
            return engine.phase[engine.nodes[condition]] == UP  # type: ignore[no-any-return]
        except KeyError:
            pass
        if condition not in self._conditions:
            if len(self._conditions) >= _CONDITIONS:
                self._conditions.clear()
            self._conditions[condition] = engine.base.condition(condition, self._train_names())
        return engine.holds(self._conditions[condition])

    __iter__ = None

    def position(self, name: str) -> str | None:
        """Of a lever, rotor, switch, polar relay or arm; None between positions. Else "up" or "down"."""
        return self._engine.view().position(name)

    def aspect(self, signal: str) -> str:
        """The name of what a signal shows, or "dark" or "invalid"."""
        return self._engine.view().aspect(signal)

    def current(self, name: str) -> float:
        """Amperes in a load, with their sign, summed over its windings."""
        return self._engine.view().current(name)

    def next_event(self) -> float | None:
        """Seconds until something next happens by itself, or None if nothing will."""
        engine = self._engine
        if (tick := engine.next_tick()) is None:
            return None
        return (
            engine.build.seconds(tick - engine.now)
            - self._circuit.tick * max(0, engine.machine.carry) / WHOLE_TICK
        )

    def set(self, name: str | Mapping[str, object], value: object = None) -> None:
        """Move a control, or several together, and settle. Raises `Refused` where a lock stops one."""
        engine = self._engine
        try:
            order = engine.orders[name][value]
        except (KeyError, TypeError):
            self._set(name, value)
        else:
            if status := enter(engine.tables, engine.state, order, False):
                engine.finish(status, order)

    def _set(self, name: str | Mapping[str, object], value: object) -> None:
        base = self._engine.base
        if isinstance(name, Mapping):
            if value is not None:
                raise TypeError("set takes a name and a value, or one dict")
            self._engine.set(base.moves(name))
            return
        moves = base.moves({name: value})
        base.orders.setdefault(name, {})[value] = script(base.setting(moves))
        self._engine.set(moves)

    def advance(self, seconds: float) -> None:
        """Let time pass. Fractions of a tick carry over."""
        self._engine.advance(seconds)

    def play(self, script: Script) -> None:
        """Make a script's changes and waits, all inside the kernel."""
        self._engine.play(words_of(script, self._engine.base))

    def put(self, values: Mapping[str, object]) -> None:
        """Place relays, timers or controls by hand, with no transit and past any lock, then settle."""
        if not isinstance(values, Mapping):
            raise TypeError(f"put takes a dict of names and values, not {values!r}")
        self._engine.put(values)

    def watch(
        self,
        callback: Callable[[Change], object],
        names: str | Iterable[str] | None = None,
        *,
        transit: bool = False,
    ) -> Callable[[], None]:
        """Call back with each change of the named devices or armatures, or of all, once it has settled.

        With `transit`, leaving counts as well as landing. Gives a function that ends the watch.
        """
        if not callable(callback):
            raise TypeError(f"watch takes a function first, not {callback!r}")
        engine, base = self._engine, self._engine.base

        def parts(name: str) -> list[str]:
            if isinstance(name, str) and name in base.memories:
                return [name]
            if base.netlist.undotted(bare(name))[0] != bare(name):
                return [base.spelling(name)]
            device = base.device(name)
            return [dotted(device.name, part) for part in device.parts or ("",)]

        def tell(changes: list[Change]) -> None:
            errors = []
            for change in changes:
                if (transit or change.state in ("up", "down")) and watch in engine.watches:
                    try:
                        callback(change)
                    except Exception as error:
                        errors.append(error)
            if errors:
                raise errors[0]

        names = [names] if isinstance(names, str) else names
        every = base.nodes if base.memories else None
        watch = Watch(
            every if names is None else [p for name in names for p in parts(name)], LOG | PAUSE_TICK, tell
        )
        end_kernel_watches(engine.machine)
        engine.add_watch(watch)
        return lambda: engine.end_watch(watch)

    def snapshot(self) -> bytes:
        return snapshots.snapshot(self._engine)

    def restore(self, snapshot: bytes) -> None:
        """Raises `SnapshotError` for one that is damaged or of another circuit, and then changes nothing."""
        snapshots.restore(self._engine, snapshot)

    def _action(self, text: str, kind: type[Kind]) -> Kind:
        steps = self._engine.base.fragments.called_steps(text, self._train_names())
        if len(steps) != 1 or steps[0].keeping or not isinstance(steps[0].action, kind):
            raise ValueError(f"{text!r} is not one plain step")
        return steps[0].action

    def fault(self, failure: str) -> None:
        """Make something fail, in the words of a `fault` step, such as "open 4WZ"."""
        self._engine.fail(self._action(f"fault {failure}", Fail).fault)

    def repair(self, failure: str = "all") -> None:
        self._engine.repair(self._action(f"repair {failure}", Repair).fault)

    def retime(
        self,
        relay: str,
        *,
        pickup: float | None = None,
        release: float | None = None,
        transit: float | None = None,
        throw: float | None = None,
    ) -> None:
        """Give a relay other times, in seconds, until `repair()`."""
        base = self._engine.base
        every = {"pickup": pickup, "release": release, "transit": transit, "throw": throw}
        given = {way: time for way, time in every.items() if time is not None}
        if not given:
            raise TypeError("retime needs a pickup or a release time")
        times = ", ".join(f"{way} {float(duration(time, way)):.9f}s" for way, time in given.items())
        self._engine.fail(self._action(f"retime {write_name(base.device(relay).name)} {times}", Retime))

    def crank(self, switch: str, side: str) -> None:
        """Crank a switch machine over by hand, to "N" or "R"."""
        crank = self._action(f"crank {write_name(self._engine.base.device(switch).name)} {side}", Crank)
        self._engine.crank(crank.switch, crank.side)


def engine_of(simulation: Simulation) -> Engine:
    """For the package's own use."""
    return simulation._engine
