"""What has been done to a railway, so that it can be undone, or written as a scenario."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from time import perf_counter
from typing import NamedTuple

from allrelay.netlist import Step, Wait
from allrelay.plant.railway import Checkpoint, Railway
from allrelay.scenario.recorder import Done, Recorder
from allrelay.scenario.runner import perform, run
from allrelay.simulation.build import Build

_REPLAY = 0.1  # seconds of work between saves, and so the most that going back has to do again
_SAVES = 200


class Bookmark(NamedTuple):
    """A tick, and how many steps have been done by then."""

    steps: int
    tick: int


POWER_UP = Bookmark(0, 0)


class Deed(NamedTuple):
    """Something that a train did, such as "stops at signal 2"."""

    time: float
    train: str
    what: str


class Saved(NamedTuple):
    bookmark: Bookmark
    checkpoint: Checkpoint | None = None
    deeds: int = 0
    """How many there had been."""


class Record:
    def __init__(self, build: Build) -> None:
        self._recorder = Recorder(Railway(build))
        self.done = self._recorder.done
        """Waits are not kept: they are the gaps between steps."""
        self.deeds: list[Deed] = []
        self.saves: list[Saved] = []
        self._going_on: set[int] = (
            set()
        )  # the steps that take a lever farther on the stroke of an earlier one
        self._work = 0.0

    @property
    def railway(self) -> Railway:
        return self._recorder.railway

    @property
    def now(self) -> Bookmark:
        return Bookmark(len(self.done), self.railway.now)

    @contextmanager
    def working(self) -> Iterator[None]:
        """Around all that moves the railway."""
        if self._work > _REPLAY and not self.railway.stopped:
            self.saves.append(Saved(self.now, self.railway.checkpoint(), len(self.deeds)))
            self._work = 0
            if len(self.saves) > _SAVES:
                del self.saves[: _SAVES // 2 : 2]
        began = perf_counter()
        try:
            yield
        finally:
            self._work += perf_counter() - began

    def perform(self, step: Step, goes_on: bool = False) -> None:
        """It is on the record even if it fails. `goes_on`: it continues the stroke of the step before."""
        if goes_on:
            self._going_on.add(len(self.done))
        with self.working(), self._recorder.during(step):
            perform(self.railway, step)

    def amend(self, step: Step) -> None:
        """Write the last step otherwise."""
        self.done[-1] = self.done[-1]._replace(step=step)

    def go_back(self, bookmark: Bookmark) -> None:
        """Raises a `Misbehavior` only if power-up does."""
        del self.done[bookmark.steps :]
        self._going_on = {index for index in self._going_on if index < bookmark.steps}
        self.saves = [saved for saved in self.saves if saved.bookmark <= bookmark]
        del self.deeds[self._saved_by(bookmark).deeds :]
        railway = self._recorder.railway = Railway(self.railway.base)
        railway.narrate = lambda train, what: self.deeds.append(Deed(railway.time, train, what))
        self.bring(railway, bookmark)

    def _saved_by(self, bookmark: Bookmark) -> Saved:
        return next((one for one in reversed(self.saves) if one.bookmark <= bookmark), Saved(POWER_UP))

    def bring(self, railway: Railway, bookmark: Bookmark) -> None:
        """Take a new railway to where this one was."""
        saved = self._saved_by(bookmark)
        if saved.checkpoint:
            railway.return_to(saved.checkpoint)
        if error := run(railway, self.steps(saved.bookmark, bookmark)).error:
            raise error

    def joined(self, first: int = 0, last: int | None = None) -> dict[int, Done]:
        """By index. A stroke that nothing came between is one step."""
        found: dict[int, Done] = {}
        for index, done in enumerate(self.done[first:last], first):
            if found and index in self._going_on:
                begun, earlier = found.popitem()
                found[begun] = done._replace(start=earlier.start)
            else:
                found[index] = done
        return found

    def steps(self, since: Bookmark = POWER_UP, until: Bookmark | None = None) -> Iterator[Step]:
        """With their waits."""
        until = until or self.now
        return self._with_waits(self.joined(since.steps, until.steps).values(), since.tick, until.tick)

    def _with_waits(self, done: Iterable[Done], now: int, until: int) -> Iterator[Step]:
        tick = self.railway.base.tick
        for step, start, end in done:
            if start > now:
                yield Step(Wait((start - now) * tick))
            yield step
            now = end
        if until > now:
            yield Step(Wait((until - now) * tick))
