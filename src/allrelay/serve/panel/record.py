"""What has been done to a railway, so that it can be undone, or written as a scenario."""

from collections.abc import Iterator
from contextlib import contextmanager
from time import perf_counter
from typing import NamedTuple

from allrelay.netlist import Step, Wait
from allrelay.plant.railway import Railway
from allrelay.scenario.recorder import Recorder
from allrelay.scenario.runner import perform, run
from allrelay.simulation.build import Build
from allrelay.simulation.snapshots import restore, snapshot

_REPLAY = 0.1  # seconds of work between snapshots, and so the most that going back has to do again
_SNAPSHOTS = 200


class Bookmark(NamedTuple):
    """A tick, and how many steps have been done by then."""

    steps: int
    tick: int


POWER_UP = Bookmark(0, 0)


class Record:
    def __init__(self, build: Build) -> None:
        self._recorder = Recorder(Railway(build))
        self.done = self._recorder.done
        """Waits are not kept: they are the gaps between steps."""
        self.snapshots: list[tuple[Bookmark, bytes]] = []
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
            self.snapshots.append((self.now, snapshot(self.railway)))
            self._work = 0
            if len(self.snapshots) > _SNAPSHOTS:
                del self.snapshots[: _SNAPSHOTS // 2 : 2]
        began = perf_counter()
        try:
            yield
        finally:
            self._work += perf_counter() - began

    def perform(self, step: Step) -> None:
        """It is on the record even if it fails."""
        with self.working(), self._recorder.during(step):
            perform(self.railway, step)

    def go_back(self, bookmark: Bookmark) -> None:
        """Raises a `Misbehavior` only if power-up does."""
        del self.done[bookmark.steps :]
        self.snapshots = [saved for saved in self.snapshots if saved[0] <= bookmark]
        railway = self._recorder.railway = Railway(self.railway.base)
        railway.power_up()
        since = POWER_UP
        if self.snapshots:
            since, saved = self.snapshots[-1]
            restore(railway, saved)
        if error := run(railway, self.steps(since, bookmark.tick)).error:
            raise error

    def steps(self, since: Bookmark = POWER_UP, until: int | None = None) -> Iterator[Step]:
        """With their waits."""
        tick, now = self.railway.base.tick, since.tick
        until = self.railway.now if until is None else until
        for step, start, end in self.done[since.steps :]:
            if start > now:
                yield Step(Wait((start - now) * tick))
            yield step
            now = end
        if until > now:
            yield Step(Wait((until - now) * tick))
