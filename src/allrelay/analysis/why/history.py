"""A run as a row of frames, one for each round in which something moved, to be looked at again."""

from bisect import bisect_right
from collections.abc import Callable, Iterable, Sequence
from fractions import Fraction
from itertools import groupby
from typing import NamedTuple, cast

from allrelay.analysis.why.lines import clock
from allrelay.diagnostics import Error, Misbehavior, limits
from allrelay.kernel.layout import DOWN, LOG, STARTS_HELD, UP
from allrelay.netlist import Fault, Retime, Step, TrainIs
from allrelay.plant.railway import Railway
from allrelay.scenario.runner import Outcome, perform
from allrelay.simulation.build import Build
from allrelay.simulation.state_view import StateView
from allrelay.simulation.watching import STATES, Change, Watch


class Frame(NamedTuple):
    """`changes` has the new phase of each armature and lamp that moved. A fault makes a frame with none."""

    time: float
    settling: int
    round: int
    changes: dict[str, int]
    build: Build
    faults: tuple[Fault | Retime, ...]
    step: Step | None
    trains: dict[str, str]
    """By track: the train that entered or left it."""


class Recorder:
    """Hands `take` the frames of a railway from now on. The first has all that is not down."""

    def __init__(self, railway: Railway, take: Callable[[Frame], None]) -> None:
        self.railway, self._take = railway, take
        self._step: Step | None = None
        self._shunting: dict[str, str] = {}
        self._build = railway.build
        if railway.machine.settlings:
            phases = {name: phase for name, node in railway.nodes.items() if (phase := railway.phase[node])}
        else:
            phases = {one.name: UP for one in railway.base.logic.armatures if one.starts_up}
        self._hand(railway.time, railway.machine.settlings, 0, phases)
        railway.add_watch(Watch(None, LOG, self._heard))

    def note(self, step: Step | None) -> None:
        """What moves from now on is put down to this step."""
        self._follow_faults()
        self._step = step

    def play(self, steps: Iterable[Step], until: int = 0) -> Outcome:
        """Power up, perform the steps, and wait for a tick."""
        railway = self.railway
        try:
            railway.power_up()
            for step in steps:
                self.note(step)
                perform(railway, step)
            self.note(None)
            if railway.now < until:
                railway.wait(until - railway.now)
        except Misbehavior as error:
            self.note(None)
            return Outcome(error, railway)
        return Outcome(None, railway)

    def _follow_faults(self) -> None:
        if self.railway.build is not self._build:
            self._build = self.railway.build
            self._hand(self.railway.time, self.railway.machine.settlings, 0, {})

    def _heard(self, changes: list[Change]) -> None:
        self._follow_faults()
        for moment, together in groupby(changes, lambda change: (change.time, change.settling, change.round)):
            self._hand(*moment, {change.name: STATES.index(change.state) for change in together})

    def _hand(self, time: float, settling: int, round_: int, changes: dict[str, int]) -> None:
        railway, trains = self.railway, {}
        for track in railway.track.tracks.intersection(changes) if round_ == 0 else ():
            on_it = next((name for name in railway.trains if railway.train_is(TrainIs(name, track))), None)
            if train := on_it or self._shunting.pop(track, None):
                trains[track] = train
            if on_it:
                self._shunting[track] = on_it
        self._take(Frame(time, settling, round_, changes, self._build, railway.faults, self._step, trains))


class _Later(Exception):
    """Ends a run that has passed the time of interest."""


class History:
    """The frames of a railway from now on. Attach it before power-up to reach every cause.

    Call `note(step)` before each step, so that the step can be named as a cause.
    """

    def __init__(self, railway: Railway) -> None:
        self.base = railway.base
        self.frames: list[Frame] = []
        self.from_power_up = not railway.machine.settlings
        self.started = railway.machine.settlings or STARTS_HELD + 1
        """The last settling of power-up, or the last before the record began."""
        self.error: Misbehavior | None = None
        """What stopped the run, where `replay` made it."""
        self.rebuilt: list[int] = []
        """The frames at which the faults changed."""
        self._moves: dict[str, list[int]] = {}
        self._end = float("inf")
        self._recorder = Recorder(railway, self._take)
        self.note = self._recorder.note

    @classmethod
    def replay(cls, build: Build, steps: Iterable[Step], seconds: Fraction | None = None) -> "History":
        """From power-up until all that happens by that time is done, or else until the last step is."""
        history = cls(Railway(build))
        until = 0 if seconds is None else seconds // build.tick
        if seconds is not None:
            history._end = build.seconds(until)
        try:
            error, railway = history._recorder.play(steps, until)
        except _Later:
            return history
        history.error = error if railway.time <= history._end else None
        return history

    def _take(self, frame: Frame) -> None:
        if frame.time > self._end:
            raise _Later
        if len(self.frames) >= limits.HISTORY:
            raise Error(
                f"more than {limits.HISTORY:,} rounds lead up to this, the limit of what can be explained; "
                f"ask about a time before {clock(frame.time)}"
            )
        if self.frames and frame.build is not self.frames[-1].build:
            self.rebuilt.append(len(self.frames))
        for name in frame.changes:
            self._moves.setdefault(name, []).append(len(self.frames))
        self.frames.append(frame)

    def now(self) -> tuple[int, float]:
        """The last frame, and the time that has been reached."""
        if self._recorder.railway.time <= self._end:
            self.note(None)
        return len(self.frames) - 1, min(self._end, self._recorder.railway.time)

    def find(self, settling: int, round_: int) -> int:
        """The frame on show in that round."""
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
        return self.changed(name, last - 1) if last and self.phase(name, last - 1) & 1 else last

    def view(self, frame: int) -> StateView:
        return StateView(self.frames[frame].build, cast(Sequence[int], _Phases(self, frame)))


class _Phases:
    """The armatures of a frame, each looked up when it is asked for."""

    def __init__(self, history: History, frame: int) -> None:
        self._history, self._frame, self._logic = history, frame, history.base.logic

    def __len__(self) -> int:
        return self._logic.device_armatures

    def __getitem__(self, armature: int) -> int:
        return self._history.phase(self._logic.armatures[armature].name, self._frame)
