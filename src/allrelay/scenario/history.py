"""The states of a run, rebuilt round by round from the changes that the kernel logs.

A `Follower` has only the latest state. A `History` keeps them all.
"""

from bisect import bisect_right
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from fractions import Fraction
from itertools import groupby
from math import inf
from typing import NamedTuple, cast

from allrelay.diagnostics import Error, Misbehavior, limits
from allrelay.language import write_number
from allrelay.netlist import Fault, Retime, Step, TrainIs
from allrelay.plant.railway import Railway
from allrelay.scenario.runner import EndRun, run
from allrelay.simulation.build import POWER_UP_SETTLINGS, Build
from allrelay.simulation.state_view import DOWN, IN_TRANSIT, UP, StateView
from allrelay.simulation.watching import LOG, PAUSE_ROUND, STATES, Change, Watch


def rounds(changes: Iterable[Change]) -> list[list[Change]]:
    return [list(together) for _, together in groupby(changes, lambda one: (one.settling, one.round))]


def apply(changes: Iterable[Change], phases: list[int], nodes: dict[str, int]) -> None:
    for change in changes:
        phases[nodes[change.name]] = STATES.index(change.state)


class Follower:
    """Follows a railway from now on, or just some `names` on it. `during` is the observer of its run.

    The railway may have run far ahead by the time that a round is heard of, so the state is kept apart,
    in `phases`. `on_round` then gets the round's changes. A change of faults counts as a round with none.
    """

    def __init__(
        self,
        railway: Railway,
        on_round: Callable[[list[Change]], None] = lambda changes: None,
        names: Iterable[str] | None = None,
    ) -> None:
        self.railway, self._on_round, self._build = railway, on_round, railway.build
        self.step: Step | None = None
        self.end = inf
        """Seconds. A later change ends the run."""
        base = railway.base
        self.phases = [DOWN] * (max(base.watchable.values(), default=0) + 1)
        """By the nodes of the circuit without faults."""
        for name, node in base.watchable.items():
            if railway.settlings:
                self.phases[node] = railway.phase[railway.build.watchable[name]]
            elif node < base.logic.device_armatures and base.logic.armatures[node].starts_up:
                self.phases[node] = UP
        self.levels = railway.levels()
        """By store, as of the same round. Once the run has come to `end`, `last_levels` are those there."""
        self.last_levels: Sequence[float] = ()
        self._seen: dict[tuple[int, int], Sequence[float]] = {}  # levels, by settling and round
        self._last_tick: int | None = None
        watch = Watch(names, LOG, self._hear)
        if base.netlist.stores:
            watch.bits, watch.look, watch.stop = LOG | PAUSE_ROUND, self._look, self._stop
        railway.add_watch(watch)

    def _stop(self, end: int) -> int:
        last = self._last_tick
        return last if last is not None and self.railway.now < last < end else end

    def _look(self) -> None:
        railway = self.railway
        if railway.round is not None:
            self._seen[railway.settlings, railway.round] = railway.levels()
        if railway.now == self._last_tick:
            self.last_levels = railway.levels()

    def present_levels(self) -> Sequence[float]:
        return self.railway.levels() if self.railway.time <= self.end else self.last_levels

    @contextmanager
    def during(self, step: Step) -> Iterator[None]:
        self.step = step
        try:
            yield
        finally:
            self._follow_faults()
            self.step = None

    def play(self, steps: Iterable[Step], seconds: Fraction | None) -> Misbehavior | None:
        """Run up to and including that time, or else to the last step. Gives the error that came by then."""
        base, until = self.railway.base, None
        if seconds is not None:
            until = self._last_tick = seconds // base.tick
            self.last_levels = self.levels
            self.end = base.seconds(until)
        error = run(self.railway, steps, self.during, until=until).error
        return error if self.railway.time <= self.end else None

    def _follow_faults(self) -> None:
        if self.railway.build is not self._build:
            self._build, self.levels = self.railway.build, self.railway.levels()
            self._on_round([])

    def _hear(self, changes: list[Change]) -> None:
        self._follow_faults()
        for together in rounds(changes):
            if together[0].time > self.end:
                raise EndRun
            apply(together, self.phases, self.railway.base.watchable)
            if self.levels:  # a round that stops the plant is not looked at, but nothing comes after it
                key = together[0].settling, together[0].round
                self.levels = self._seen.pop(key, ()) or self.railway.levels()
            self._on_round(together)


class Moment(NamedTuple):
    view: StateView
    time: float
    error: Misbehavior | None
    """What stopped the run by then. The view is then of the round in which it stopped."""


def moment(build: Build, steps: Iterable[Step], seconds: Fraction | None = None) -> Moment:
    """The circuit once all that happens by that time is done, or else after the last step."""
    railway = Railway(build)
    follower = Follower(railway)
    error = follower.play(steps, seconds)
    if railway.time <= follower.end:
        return Moment(railway.view(), railway.time, error)
    view = StateView(railway.build, follower.phases[: build.logic.seeing], levels=follower.last_levels)
    return Moment(view, follower.end, None)


class StateFrame(NamedTuple):
    """One round of a history. `changes` has the new phase of each armature and lamp that moved."""

    time: float
    settling: int
    round: int
    changes: dict[str, int]
    build: Build
    faults: tuple[Fault | Retime, ...]
    step: Step | None
    trains: dict[str, str]
    """By track: the train that entered or left it."""
    levels: Sequence[float]


class History:
    """A frame for each round of a railway from now on. The first has all that is not down.

    Attach it before power-up to reach every cause. With `during` as the observer, frames know their steps.
    """

    def __init__(self, railway: Railway) -> None:
        self.base = railway.base
        self.from_power_up = not railway.settlings
        self.started = railway.settlings or POWER_UP_SETTLINGS
        """The last settling of power-up, or the last before the record began."""
        self.error: Misbehavior | None = None
        """What stopped the run, where `replay` made it."""
        self.frames: list[StateFrame] = []
        self.rebuilt: list[int] = []
        """The frames at which the faults changed."""
        self._moves: dict[str, list[int]] = {}  # by armature or lamp: the frames in which it moved
        self._shunting: dict[str, str] = {}  # by track: the train on it
        self.railway, self._follower = railway, Follower(railway, self._take)
        self.during = self._follower.during
        phases = self._follower.phases
        first = {name: phases[node] for name, node in self.base.watchable.items() if phases[node] != DOWN}
        self._add(railway.time, railway.settlings, 0, first)

    @classmethod
    def replay(cls, build: Build, steps: Iterable[Step], seconds: Fraction | None = None) -> "History":
        """From power-up until all that happens by that time is done, or else until the last step is."""
        history = cls(Railway(build))
        history.error = history._follower.play(steps, seconds)
        return history

    def _take(self, changes: list[Change]) -> None:
        if changes:
            first, phases = changes[0], {change.name: STATES.index(change.state) for change in changes}
            self._add(first.time, first.settling, first.round, phases)
        else:
            self.rebuilt.append(len(self.frames))
            self._add(self.railway.time, self.railway.settlings, 0, {})

    def _add(self, time: float, settling: int, round_: int, changes: dict[str, int]) -> None:
        if len(self.frames) >= limits.HISTORY:
            raise Error(
                f"more than {limits.HISTORY:,} rounds lead up to this, the limit of what can be explained; "
                f"ask about a time before {write_number(time, 6)} s"
            )
        for name in changes:
            self._moves.setdefault(name, []).append(len(self.frames))
        railway, step = self.railway, self._follower.step
        trains = self._trains(changes) if round_ == 0 else {}
        self.frames.append(
            StateFrame(
                time,
                settling,
                round_,
                changes,
                railway.build,
                railway.faults,
                step,
                trains,
                self._follower.levels,
            )
        )

    def _trains(self, moved: Iterable[str]) -> dict[str, str]:
        railway, trains = self.railway, {}
        for track in railway.track.tracks.intersection(moved):
            on_it = next((name for name in railway.trains if railway.train_is(TrainIs(name, track))), None)
            if on_it:
                trains[track] = self._shunting[track] = on_it
            elif track in self._shunting:
                trains[track] = self._shunting.pop(track)
        return trains

    def now(self) -> tuple[int, float]:
        """The last frame, and the time that has been reached."""
        last, time = self.frames[-1], min(self._follower.end, self.railway.time)
        if (levels := self._follower.present_levels()) != last.levels:
            later = last._replace(time=time, round=last.round + 1, changes={}, trains={}, levels=levels)
            self.frames.append(later)
        return len(self.frames) - 1, time

    def find(self, settling: int, round_: int) -> int:
        """The last frame up to that round."""
        key = settling, round_
        return max(0, bisect_right(self.frames, key, key=lambda frame: (frame.settling, frame.round)) - 1)

    def changed(self, name: str, frame: int) -> int:
        """The frame in which an armature or a lamp last entered a phase, or 0."""
        moves = self._moves.get(name, ())
        index = bisect_right(moves, frame)
        return moves[index - 1] if index else 0

    def phase(self, name: str, frame: int) -> int:
        return self.frames[self.changed(name, frame)].changes.get(name, DOWN)

    def left(self, name: str, frame: int) -> int:
        """The frame in which its last move began, or 0 if it has made none."""
        last = self.changed(name, frame)
        return self.changed(name, last - 1) if last and self.phase(name, last - 1) in IN_TRANSIT else last

    def view(self, frame: int) -> StateView:
        then = self.frames[frame]
        return StateView(then.build, cast(Sequence[int], _Phases(self, frame)), levels=then.levels)


class _Phases:
    """The armatures of a frame, each looked up when it is asked for."""

    def __init__(self, history: History, frame: int) -> None:
        self._history, self._frame, self._base = history, frame, history.base

    def __len__(self) -> int:
        return self._base.logic.seeing

    def __getitem__(self, armature: int) -> int:
        return self._history.phase(self._base.watched_names[armature], self._frame)
