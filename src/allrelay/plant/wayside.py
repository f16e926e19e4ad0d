"""The signals and switches as trains see them. Each is read again only once something of it has moved."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from allrelay.netlist import Contact
from allrelay.simulation.build import Build, Words
from allrelay.simulation.engine import Engine
from allrelay.simulation.state_view import UP
from allrelay.simulation.watching import names_in


class Sensed(NamedTuple):
    """The armatures and lamps that a train must hear of."""

    names: tuple[str, ...]
    signals: tuple[tuple[str, ...], ...]
    """By name: those that it bears on."""
    is_switch: tuple[bool, ...]


@lru_cache(maxsize=8)
def sensed(build: Build) -> Sensed:
    layout = build.netlist.layout
    sides = (
        names_in(build, (side for node in layout.nodes for way in node.ways for side in way.needs)) or set()
    )
    signals: dict[str, list[str]] = {name: [] for name in sorted(sides)}
    for signal in dict.fromkeys(mast.signal for mast in layout.masts if not mast.distant):
        permit = [build.permits[signal]] if signal in build.permits else []
        for name in sorted(names_in(build, [build.proceeds[signal], *permit]) or ()):
            signals.setdefault(name, []).append(signal)
    return Sensed(
        tuple(signals), tuple(map(tuple, signals.values())), tuple(name in sides for name in signals)
    )


class Wayside:
    """What it tells is as of the last `look`."""

    def __init__(self, engine: Engine) -> None:
        self._engine, self._sensed = engine, sensed(engine.base)
        self._state: Words | None = None
        self._phases = self._nodes = np.zeros(0, np.int64)
        self._seen = b""
        self._proceeds: dict[str, bool] = {}
        self._sides: dict[tuple[str, str], int] = {}

    def look(self) -> tuple[set[str], bool] | None:
        """The signals that may have changed, and whether a switch has. None if nothing has."""
        engine, sensed = self._engine, self._sensed
        if engine.state is not self._state:  # a fault or a snapshot has given it a new one
            self._state, self._phases = engine.state, np.asarray(engine.phase)
            self._nodes = np.array([engine.build.watchable[name] for name in sensed.names], np.int64)
            self._seen = b"\xff" * len(self._nodes)
        before, self._seen = self._seen, self._phases[self._nodes].tobytes()
        if before == self._seen:
            return None
        # The bytes that differ, without a step for each one that does not.
        differing, signals, switched = (
            int.from_bytes(before, "little") ^ int.from_bytes(self._seen, "little"),
            set[str](),
            False,
        )
        while differing:
            index = (differing.bit_length() - 1) // 8
            differing &= (1 << 8 * index) - 1
            signals.update(sensed.signals[index])
            switched |= sensed.is_switch[index]
        for signal in signals:
            self._proceeds.pop(signal, None)
        return signals, switched

    def proceeds(self, signal: str) -> bool:
        if signal not in self._proceeds:
            self._proceeds[signal] = self._engine.holds(self._engine.base.proceeds[signal])
        return self._proceeds[signal]

    def up(self, side: Contact) -> bool:
        """As it is now. No fault changes the node of an armature."""
        key = side.device, side.part
        if key not in self._sides:
            self._sides[key] = self._engine.nodes[f"{side.device}.{side.part}"]
        return bool(self._engine.phase[self._sides[key]] == UP)
