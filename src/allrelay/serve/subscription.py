"""What a host has asked to hear of, and the events that keep its view of the plant true."""

from collections.abc import Callable
from typing import Any

from allrelay.diagnostics import UnknownName, suggestion
from allrelay.netlist import fold
from allrelay.simulation.arguments import bare
from allrelay.simulation.circuit import build_of
from allrelay.simulation.simulation import Simulation, engine_of
from allrelay.simulation.watching import STATES, Change, signals_by_name

Message = dict[str, Any]


class Subscription:
    """Each event goes to `send` as it comes, so a long run holds none of them."""

    def __init__(self, plant: Simulation, send: Callable[[Message], object]) -> None:
        self._plant, self._send = plant, send
        build = self._build = build_of(plant.circuit)
        self._meanings: dict[str, tuple[list[str], list[str]]] = {}
        for name in build.nodes:
            for key in {fold(name), fold(build.netlist.undotted(name)[0])}:
                self._meanings.setdefault(key, ([], []))[0].append(name)
        for signal in build.aspects:
            self._meanings.setdefault(fold(signal), ([], []))[1].append(signal)
        self._states: dict[str, str] = {}  # as the host last heard them
        self._aspects: dict[str, str] = {}
        self._in_transit: set[str] = set()
        self._signals: dict[str, list[str]] = {}  # by what their aspects depend on
        self._end: Callable[[], None] = lambda: None

    def _meant(self, names: list[str] | None) -> tuple[list[str], list[str]]:
        """The armatures and lamps, and the signals."""
        if names is None:
            return list(self._build.nodes), list(self._build.aspects)
        found = {}
        for name in names:
            if (key := fold(bare(name))) not in self._meanings:
                near = suggestion(name, [*self._build.nodes, *self._build.aspects])
                raise UnknownName(f"there is no device, contact or signal {name}{near}")
            found[key] = self._meanings[key]
        return [n for own, _ in found.values() for n in own], [s for _, own in found.values() for s in own]

    def _state(self, name: str) -> str:
        engine = engine_of(self._plant)
        return str(STATES[engine.phase[engine.nodes[name]]])

    def add(self, names: list[str] | None = None, transit: bool = False) -> Message:
        """Gives the present state of what is added."""
        parts, signals = self._meant(names)
        states = {name: self._state(name) for name in parts}
        aspects = {signal: self._plant.aspect(signal) for signal in signals}
        self._states |= states
        self._aspects |= aspects
        if transit:
            self._in_transit.update(parts)
        else:
            self._in_transit.difference_update(parts)
        self._rewatch()
        return {"states": states, "aspects": aspects}

    def remove(self, names: list[str] | None = None) -> None:
        parts, signals = self._meant(names)
        for name in parts:
            self._states.pop(name, None)
            self._in_transit.discard(name)
        for signal in signals:
            self._aspects.pop(signal, None)
        self._rewatch()

    def _rewatch(self) -> None:
        self._end()
        self._signals = signals_by_name(self._build, self._aspects)
        if names := {*self._states, *self._signals}:
            # A plain name would bring in the device's other parts too, which `_take` passes over.
            self._end = self._plant.watch(self._take, names, transit=True)

    def _take(self, change: Change) -> None:
        time, name, state, round_, _, cause = change
        if name in self._states and (state in ("up", "down") or name in self._in_transit):
            self._change(time, name, state, round_, cause)
        for signal in self._signals.get(name, ()):
            self._look_at(signal)

    def _change(self, time: float, name: str, state: str, round_: int, cause: str | None) -> None:
        self._states[name] = state
        self._send(
            {"event": "change", "time": time, "name": name, "state": state, "round": round_, "cause": cause}
        )

    def _look_at(self, signal: str) -> None:
        if (aspect := self._plant.aspect(signal)) != self._aspects[signal]:
            self._aspects[signal] = aspect
            self._send({"event": "aspect", "time": self._plant.time, "name": signal, "state": aspect})

    def catch_up(self) -> None:
        """Tell of what differs after a jump to another state."""
        for name, told in self._states.items():
            if (state := self._state(name)) != told:
                self._change(self._plant.time, name, state, 0, None)
        for signal in self._aspects:
            self._look_at(signal)
