"""Records what is done to a railway from outside: the steps, and the single stimuli that they come to."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import NamedTuple

from allrelay.diagnostics import Refused
from allrelay.netlist import Crank, Set, Step
from allrelay.plant.railway import Railway
from allrelay.simulation.build import Moves


class Done(NamedTuple):
    """A step, with its first and last tick."""

    step: Step
    start: int
    end: int


class Frame(NamedTuple):
    """One stimulus. A train appears only as the tracks that it shunts, and a lever moves one position."""

    tick: int
    words: tuple[int, ...]
    """The script that makes it."""
    action: Set | Crank | None
    """None where a crank's second move follows its first."""
    by_train: bool
    goes_on: bool
    """It is a further step of the stroke in the frame before."""


class Recorder:
    """`during` is the observer that fills `done`. `frames` stays empty until `record_frames` is called."""

    def __init__(self, railway: Railway) -> None:
        self.railway = railway
        self.done: list[Done] = []
        self.frames: list[Frame] = []
        self._after_move: Callable[[], None] | None = None
        self._crank: Crank | None = None  # until its first frame is recorded

    @contextmanager
    def during(self, step: Step) -> Iterator[None]:
        """A step is recorded even if it fails."""
        start = self.railway.now
        self._crank = step.action if isinstance(step.action, Crank) else None
        try:
            yield
        finally:
            self.done.append(Done(step, start, self.railway.now))

    def record_frames(self, after_move: Callable[[], None] | None = None) -> None:
        """`after_move` is called once each move of controls has settled."""
        self.railway.stimulus_listener, self._after_move = self, after_move

    @contextmanager
    def moving(self, moves: Moves, by_train: bool, goes_on: bool) -> Iterator[None]:
        railway = self.railway
        steps = [
            (control, control.step(origin, target))
            for control, target in moves
            if (origin := railway.stands(control)) != target
        ]
        if not steps:
            yield
            return
        named = tuple((control.name, control.positions[target]) for control, target in steps)
        words = tuple(railway.build.stepping(steps))
        self.frames.append(Frame(railway.now, words, Set(named), by_train, goes_on))
        try:
            yield
        except Refused:
            self.frames[-1] = self.frames[-1]._replace(action=Set(named, refused=True))
            raise
        if self._after_move:
            self._after_move()

    def cranking(self, word: int) -> None:
        self.frames.append(Frame(self.railway.now, (word,), self._crank, False, goes_on=self._crank is None))
        self._crank = None
