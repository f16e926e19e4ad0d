"""Watches on armatures and lamps, and the changes that the kernel logs for them."""

from collections.abc import Callable, Iterable
from contextlib import AbstractContextManager
from typing import NamedTuple, Protocol

import numpy as np

from allrelay.kernel.layout import KEEP, LOG, PAUSE_ROUND, PAUSE_TICK, Machine, Words
from allrelay.netlist import Condition, Contact, Current, Past, dotted, terms_of
from allrelay.simulation.build import Build, Moves

__all__ = ["LOG", "PAUSE_ROUND", "PAUSE_TICK", "STATES", "Change", "Watch", "names_in", "signals_by_name"]

STATES = ("down", "picking", "up", "dropping")
_TAKEN = -1  # in place of the round of an entry that stays in the log, and is not for callbacks any more


class Change(NamedTuple):
    """An armature such as "4WZ.N", or a lamp, has entered a state. A lit lamp is up."""

    time: float
    name: str
    state: str
    """ "up" or "down"; in transit, "picking" or "dropping"."""
    round: int
    settling: int
    """Counts the times that the circuit has settled. Changes with one count have one cause."""
    cause: str | None
    """The armature that was set, or whose delay ran out. None after power-up, `put` or a fault."""

    @property
    def up(self) -> bool:
        return self.state == "up"


class Watch:
    """None for `names` watches everything. `bits` say what a change of one of them does.

    With LOG it is handed to `tell`. With PAUSE_ROUND the engine calls `each_round`. With PAUSE_TICK the
    kernel returns at the end of the tick.

    Levels change while nothing moves. So in a circuit with stores, a wait that is to go on to some tick
    breaks off at the one that `stop` gives for it. `look` is called there, and wherever `each_round` is.
    """

    def __init__(
        self, names: Iterable[str] | None, bits: int, tell: Callable[[list[Change]], None] | None = None
    ) -> None:
        self.names = None if names is None else frozenset(names)
        self.bits, self.tell = bits, tell
        self.stop: Callable[[int], int] | None = None
        self.look: Callable[[], None] | None = None
        self.untold: list[Change] = []
        self._nodes: tuple[Build, Words] | None = None

    def nodes(self, build: Build) -> Words:
        if self._nodes is None or self._nodes[0] is not build:
            names = build.watchable if self.names is None else self.names
            self._nodes = build, np.array([build.watchable[name] for name in names], np.int64)
        return self._nodes[1]


class StimulusListener(Protocol):
    """Hears of each change that a railway gets from outside its relays."""

    def moving(self, moves: Moves, by_train: bool, goes_on: bool) -> AbstractContextManager[None]:
        """The context in which controls each go one position toward these. `goes_on` continues a stroke."""

    def cranking(self, word: int) -> None:
        """A crank is about to move a machine, by this word of a script."""


def names_in(build: Build, conditions: Iterable[Condition]) -> set[str] | None:
    """The armatures, lamps and `Build.memories` that conditions depend on, or None if any may matter."""
    names: set[str] = set()
    for term in (term for condition in conditions for term in terms_of(condition)):
        if isinstance(term, Current):
            return None
        if isinstance(term, Contact):
            parts = build.netlist.by_name[term.device].positions if term.through else (term.part,)
            names.update(dotted(term.device, part) for part in parts)
        elif build.memories and isinstance(term, Past) and term in build.memory_names:
            names.add(build.memory_names[term])
    return names


def signals_by_name(build: Build, signals: Iterable[str]) -> dict[str, list[str]]:
    """By armature or lamp: those of the signals whose aspect depends on it."""
    found: dict[str, list[str]] = {}
    for signal in signals:
        for name in names_in(build, [build.aspects[signal]["invalid"]]) or ():
            found.setdefault(name, []).append(signal)
    return found


def drain(build: Build, machine: Machine) -> list[Change]:
    """Take the new entries of the kernel's log. Those that `allrelay.kernel.watch` asked for stay in it."""
    names, causes, seconds = build.watched_names, build.names, build.seconds
    log = (machine.log_tick, machine.log_event, machine.log_round, machine.log_settling, machine.log_cause)
    columns = [np.asarray(column)[: machine.logged] for column in log]
    entries = zip(*(column.tolist() for column in columns), strict=True)
    changes = [
        Change(seconds(tick), names[event >> 2], STATES[event & 3], round_, settling, causes.get(cause))
        for tick, event, round_, settling, cause in entries
        if round_ != _TAKEN
    ]
    _, events, rounds, _, _ = columns
    machine.logged = 0
    if machine.watching & KEEP or rounds[0] == _TAKEN:
        kept = np.flatnonzero((np.asarray(machine.watched)[events >> 2] & KEEP != 0) | (rounds == _TAKEN))
        rounds[:] = _TAKEN
        for column in columns:
            column[: len(kept)] = column[kept]
        machine.logged = len(kept)
    return changes


def end_kernel_watches(machine: Machine) -> None:
    """What they have logged so far stays, for `allrelay.kernel.drain` alone."""
    if machine.watching & KEEP:
        machine.watching &= ~KEEP
        np.asarray(machine.log_round)[: machine.logged] = _TAKEN
