"""An engine with trains: time jumps to whichever comes first, a delay or a train's next event."""

from collections.abc import Callable, Iterable, Mapping
from contextlib import AbstractContextManager, nullcontext
from copy import deepcopy
from functools import lru_cache
from typing import Any, NamedTuple

from allrelay.diagnostics import Accident
from allrelay.netlist import AddTrain, Drive, Fault, Ramp, Retime, TrainIs
from allrelay.plant import trains
from allrelay.plant.running import Running
from allrelay.plant.track import Track, microns
from allrelay.plant.trains import Train
from allrelay.plant.wayside import sensed
from allrelay.simulation.build import Build, Moves, Words
from allrelay.simulation.engine import Engine
from allrelay.simulation.state_view import DOWN, StateView
from allrelay.simulation.watching import PAUSE_TICK, Watch


@lru_cache(maxsize=8)
def _track_of(build: Build) -> Track:
    return Track(build.netlist.layout)


class Checkpoint(NamedTuple):
    """A settled railway's state, for this process alone. It is far quicker than a snapshot."""

    build: Build
    faults: tuple[Fault | Retime, ...]
    state: Words
    trains: Any
    halted_by: dict[str, Ramp]


class Railway(Engine):
    """With no train on it, it costs no more than its `Engine`."""

    def __init__(self, build: Build) -> None:
        super().__init__(build)
        self.track = _track_of(build)
        self.running = Running(self, self.track)
        self.trains = self.running.trains
        self._wayside = Watch(sensed(build).names, PAUSE_TICK)
        self._known: dict[str, None] = {}
        self._shunted: set[str] = set()
        self._held: set[str] = set()  # shunted tracks that were set down by hand too

    @property
    def narrate(self) -> Callable[[str, str], None] | None:
        """Called with a train's name and what it has just done."""
        return self.running.narrate

    @narrate.setter
    def narrate(self, listener: Callable[[str, str], None] | None) -> None:
        self.running.narrate = listener

    def train_names(self) -> Iterable[str]:
        return self._known

    def view(self) -> StateView:
        return StateView(self.build, self.phase, self.train_is, self.levels())

    def train_is(self, term: TrainIs) -> bool:
        train = self.trains.get(term.train)
        if train is None or term.state == "gone":
            return train is None and term.state == "gone"
        if term.state in ("moving", "stopped"):
            return (train.started is None) == (term.state == "stopped")
        return any(section.name == term.state for section in self.running.sections_under(train))

    def next_tick(self) -> int | None:
        return min(
            (t for t in (super().next_tick(), self.running.next_tick()) if t is not None), default=None
        )

    def _run_trains(self) -> None:
        """Let the trains do all that is due. Tracks that change in one pass change together.

        `each_round` is called after each pass.
        """
        try:
            running = self.running
            moved = bool(self.trains or self._shunted)
            while moved:
                running.look_around()
                moved = running.step()
                moved = self._shunt() or moved
                if self.each_round:
                    self.each_round()
        except Accident as accident:
            raise self.stop(accident) from None
        finally:
            if not self.trains:
                self._watch_wayside()

    def _watch_wayside(self) -> None:
        """The points and signals are watched only while there is a train."""
        if not self.trains:
            self.end_watch(self._wayside)
        elif self._wayside not in self.watches:
            self.add_watch(self._wayside)

    @property
    def unattended(self) -> bool:
        """The kernel may run on alone: there is no train, and no callback that could send one in."""
        attending = (watch.stop or (watch.tell and watch.bits & PAUSE_TICK) for watch in self.watches)
        return not (self.trains or any(attending))

    def _shunt(self) -> bool:
        occupancy = self.running.occupancy
        if not occupancy.changed:
            return False
        entered = {track for track in occupancy.changed if track in occupancy.shunts} - self._shunted
        left = {track for track in occupancy.changed if track not in occupancy.shunts} & self._shunted
        occupancy.changed.clear()
        if not entered and not left:
            return False
        self._shunted |= entered
        self._shunted -= left
        self._held |= {track for track in entered if self.phase[self.nodes[track]] == DOWN}
        changed = sorted((entered | left) - self._held)
        self._held -= left
        moves = [(self.base.logic.controls[track], int(track in left)) for track in changed]
        with self._moving(moves, by_train=True):
            super().set(moves)
        return True

    def _moving(
        self, moves: Moves, by_train: bool = False, goes_on: bool = False
    ) -> AbstractContextManager[None]:
        listener = self.stimulus_listener
        return listener.moving(moves, by_train, goes_on) if listener else nullcontext()

    def pass_time(self, end: int) -> bool:
        if not self.trains:
            return super().pass_time(end)
        if self.cut_short:
            self.cut_short = False
            self._catch_up()
        due = self.running.next_tick()
        super().pass_time(end if due is None else min(end, due))
        self._run_trains()
        return self.now < end

    def advance(self, seconds: float) -> None:
        if self.unattended:
            return super().advance(seconds)
        self.wait(self.carried_ticks(seconds))
        return None

    def set(self, moves: Moves) -> None:
        """A track under a train stays down. If it is set down, it stays so after the train has gone."""
        if self.unattended and not self.stimulus_listener:
            super().set(moves)
            return
        under = [move for move in moves if move[0].name in self._shunted]
        free = [move for move in moves if move not in under]
        goes_on = False
        while True:
            with self._moving(free, goes_on=goes_on):
                dwell = self.step(free)
            while under:
                track, clear = under.pop()
                if clear:
                    self._held.discard(track.name)
                else:
                    self._held.add(track.name)
            self._run_trains()
            goes_on = True
            if dwell is None:
                return
            self.wait(dwell)

    def put(self, values: Mapping[str, object]) -> None:
        super().put(values)
        self._run_trains()

    def crank(self, switch: str, side: str) -> None:
        super().crank(switch, side)
        self._run_trains()

    def have_faults(self, faults: Iterable[Fault | Retime]) -> None:
        super().have_faults(faults)
        self._run_trains()

    def _catch_up(self) -> None:
        """A callback hears of a change before the trains have been brought up to its tick."""
        self.check()
        self._run_trains()

    def add_train(self, order: AddTrain) -> None:
        """Raises `ValueError` if a train of that name is still on the layout."""
        self._catch_up()
        if order.train in self.trains:
            raise ValueError(f"train {order.train} is on the layout already")
        train = Train(
            order.train, max(1, microns(order.length)), trains.pace(order.speed, self.base.tick), []
        )
        try:
            self.running.place(train, order.at)
        except Accident as accident:
            raise self.stop(accident) from None
        self._known[train.name] = None
        self._watch_wayside()
        self._shunt()
        self._run_trains()

    def drive(self, order: Drive) -> None:
        """Raises `ValueError` if the train has gone, unless it is to be removed."""
        self._catch_up()
        train = self.trains.get(order.train)
        if train is None or train.brakes_at is None:
            self.running.halted_by.pop(order.train, None)
        if train:
            self.running.bring_up([train])
            self.running.touch(train)
        if order.order == "remove":
            if train:
                self.running.remove(train)
        elif train is None:
            raise ValueError(f"train {order.train} has gone")
        elif order.order == "halt":
            train.halted = True
            train.stand()
        elif order.order == "go":
            train.halted = False
            if order.speed is not None:
                train.pace = trains.pace(order.speed, self.base.tick)
                train.started = train.started and (self.now, train.head)
        elif order.order == "reverse":
            train.reverse()
        else:
            train.overrun = True
        self._run_trains()

    def checkpoint(self) -> Checkpoint:
        trains, halted_by = deepcopy(self.saved_trains()), dict(self.running.halted_by)
        return Checkpoint(self.build, self.faults, self.lasting_state.copy(), trains, halted_by)

    def return_to(self, checkpoint: Checkpoint) -> "Railway":
        """One that was taken on the same circuit."""
        state = checkpoint.build.tables.blank_state()
        state[: len(checkpoint.state)] = checkpoint.state
        self.faults, self.running.halted_by = checkpoint.faults, dict(checkpoint.halted_by)
        self.adopt(checkpoint.build, state)
        self.restored_trains(checkpoint.trains)()
        return self

    def saved_trains(self) -> Any:
        if not self._known:
            return None
        self.running.bring_up()
        present = [trains.saved(train) for train in self.trains.values()]
        return {"trains": present, "known": list(self._known), "held": sorted(self._held)}

    def restored_trains(self, saved: Any) -> Callable[[], None]:
        saved = saved or {"trains": [], "known": [], "held": []}
        present = [trains.restored(fields, self.track) for fields in saved["trains"]]
        known = dict.fromkeys([*map(str, saved["known"]), *(train.name for train in present)])
        held = self.track.tracks.intersection(saved["held"])

        def take() -> None:
            self.running.replace_all(present)
            self._known, self._held, self._shunted = known, held, set(self.running.occupancy.shunts)
            self._watch_wayside()

        return take
