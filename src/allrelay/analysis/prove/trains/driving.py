"""Makes a scenario with real trains of a sequence of events.

Each train gets a length that fits the order in which its head and its tail pass the nodes. It runs at full
speed to just short of its next node, and pauses there until that move is due. The tokens can do more than
trains can, so a scenario may go otherwise than the events did. Only what it does on the kernel counts.
"""

from collections import defaultdict, deque
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from fractions import Fraction
from itertools import pairwise, product
from math import ceil
from typing import NamedTuple

from allrelay.analysis.prove.system import TransitionSystem
from allrelay.analysis.prove.timing import Bound, Event, schedule
from allrelay.analysis.prove.trains.fleet import Arrives, Fleet, HeadPasses, Reverses, TailPasses, TrainMove
from allrelay.analysis.prove.trains.moves import TrainMoves
from allrelay.diagnostics import Misbehavior, Refused
from allrelay.netlist import Action, AddTrain, Drive, Set, Step, Wait
from allrelay.plant.railway import Railway
from allrelay.plant.track import MICRONS, OUTSIDE
from allrelay.plant.trains import Train
from allrelay.scenario.runner import perform
from allrelay.simulation.build import Build

_MARGIN = MICRONS // 2  # short of a node, where a train pauses
_CRAWL = Fraction(1, 36_000)  # meters a second: a pause in which a train keeps its route
_USUAL = 100 * MICRONS  # of a train's length, where that is free
_RUN_OUT = Fraction(600)  # seconds that trains run on at the end


class _Leg(NamedTuple):
    event: int
    move: TrainMove
    node: int
    """The reading of the train's odometer at the node."""
    least: int
    most: float
    """What the train's length lies between, after the move."""


@dataclass
class _Itinerary:
    legs: deque[_Leg] = field(default_factory=deque)
    length: int = 0

    def target(self, leg: _Leg) -> int:
        """The odometer at which the move is made."""
        return leg.node + (self.length if isinstance(leg.move, TailPasses) else 0)


def _itineraries(moves: TrainMoves, last: Event) -> dict[str, _Itinerary]:
    """Raises `LookupError` if a move has no train to make it."""
    fleet, found = Fleet(moves.tokens.track), defaultdict[str, _Itinerary](_Itinerary)
    for event in last.history():
        for train, move in fleet.apply(moves.meanings[one] for one in event.moves if one in moves.meanings):
            tail, head = train.spans[0], train.spans[-1]
            most = float("inf") if OUTSIDE in (tail.behind, head.ahead) else head.end - tail.start
            node = head.start if isinstance(move, HeadPasses) else tail.start
            found[train.name].legs.append(_Leg(event.index, move, node, head.start - tail.end, most))
    return found


def _length(moves: TrainMoves, itinerary: _Itinerary, wish: int) -> int:
    """Where no length fits all the moves, the last ones count for most."""
    least, most = moves.shortest, float(moves.longest)
    for leg in reversed(itinerary.legs):
        if max(least, leg.least + 1) <= min(most, leg.most - 1):
            least, most = max(least, leg.least + 1), min(most, leg.most - 1)
    near = min(max(wish, least), most)
    rounded = (near, ceil(near / MICRONS) * MICRONS, near // MICRONS * MICRONS)
    return int(
        next(one for one in (*rounded[1 if near != moves.shortest else 0 :], near) if least <= one <= most)
    )


def _times(
    system: TransitionSystem, moves: TrainMoves, last: Event, trains: dict[str, _Itinerary]
) -> list[int]:
    """The tick of each event, with time to run between them as far as the circuit's delays allow."""
    travel = []
    for itinerary in trains.values():
        for one, other in pairwise(itinerary.legs):
            if not isinstance(other.move, Reverses):
                travel.append(Bound(other.event, other.event - 1, -1))
            if not isinstance(one.move, Reverses | Arrives) and not isinstance(other.move, Reverses):
                distance = max(0, itinerary.target(other) - itinerary.target(one))
                travel.append(Bound(other.event, one.event, -ceil(distance / moves.pace)))
    own = len(system.relays.logic.armatures)
    timers = {number for number, timer in enumerate(system.timers) if timer.armature < own}
    while True:
        times, cycle = schedule(system, last, timers, travel)
        if not cycle:
            return times
        travel.remove(min((bound for bound in cycle if bound in travel), key=lambda bound: bound.ticks))


class _Driver:
    """Performs the steps as it writes them, and so knows where each train is."""

    def __init__(self, build: Build, moves: TrainMoves, trains: dict[str, _Itinerary], crawl: bool) -> None:
        self._moves, self._trains, self._crawl = moves, trains, crawl
        self._railway, self._fastest = Railway(build), build.netlist.layout.trains.fastest
        self._railway.power_up()
        self.steps: list[Step] = []
        self._due: dict[int, int] = {}
        """By event."""

    def _do(self, action: Action) -> None:
        self.steps.append(Step(action))
        with suppress(Refused):
            perform(self._railway, self.steps[-1])
        self._railway.running.bring_up()

    def _speed_of(self, train: Train) -> Fraction:
        return train.pace / MICRONS / self._railway.base.tick

    def _go(self, train: Train, speed: Fraction) -> None:
        if train.halted or self._speed_of(train) != speed:
            self._do(Drive(train.name, "go", None if self._speed_of(train) == speed else speed))

    def _pause(self, train: Train) -> None:
        if self._crawl:
            self._go(train, min(_CRAWL, self._fastest))
        elif not train.halted:
            self._do(Drive(train.name, "halt"))

    def _steer(self, train: Train, end: int) -> int:
        """Gives the tick at which it must be steered again."""
        now, pace, itinerary = self._railway.now, self._moves.pace, self._trains[train.name]
        leg = itinerary.legs[0] if itinerary.legs else None
        if train.spans[-1].behind == OUTSIDE or (leg and isinstance(leg.move, Reverses)):
            self._pause(train)
            return end
        gap = (itinerary.target(leg) if leg else train.mark()) - train.head
        due = max(now + 1, self._due[leg.event]) if leg else 2 * end + ceil(gap / pace) + 1
        if leg and 0 < gap <= pace and due == now + 1 and self._shared(leg):
            self._go(train, Fraction(gap, MICRONS) / self._railway.base.tick)  # to arrive at one instant
            return due
        if gap > 0 and now + ceil(gap / pace) >= due:
            self._go(train, self._fastest)
            return max(now + 1, due - 1)
        if (ticks := (gap - _MARGIN) // pace) > 0:
            self._go(train, self._fastest)
            return now + ticks
        self._pause(train)
        return due - ceil(gap / pace) if gap > 0 else end

    def _shared(self, leg: _Leg) -> bool:
        return sum(one.legs[0].event == leg.event for one in self._trains.values() if one.legs) > 1

    def _run_until(self, end: int) -> None:
        railway = self._railway
        while railway.now < end:
            wakes = [self._steer(train, end) for train in list(railway.trains.values())]
            self._do(Wait((min([end, *wakes]) - railway.now) * railway.base.tick))

    def _complete(self, name: str, leg: _Leg) -> None:
        """See that a move which is due is made, if it can be."""
        railway, itinerary = self._railway, self._trains[name]
        train = railway.trains.get(name)
        match leg.move:
            case Arrives(end) | HeadPasses((_, end, _)) if (
                train is None and name not in railway.train_names()
            ):
                # At a signal that shows proceed it would not wait, so it comes when it is to pass.
                (mast, *_) = *railway.track.homes_at(OUTSIDE, end), None
                early = (
                    isinstance(leg.move, Arrives)
                    and mast
                    and railway.holds(railway.base.proceeds[mast.signal])
                )
                if not early and (OUTSIDE, end) in railway.track.onward:
                    self._do(AddTrain(name, end, Fraction(itinerary.length, MICRONS), self._fastest))
                    if isinstance(leg.move, Arrives):
                        self._do(Drive(name, "halt"))
            case Reverses() if train:
                self._do(Drive(name, "halt"))
                self._do(Drive(name, "reverse"))
            case HeadPasses() | TailPasses() if train:
                before = None
                while name in railway.trains and before != train.head <= itinerary.target(leg):
                    before = train.head
                    self._go(train, self._fastest)
                    late = ceil((itinerary.target(leg) - train.head) / self._moves.pace)
                    self._due = {event: tick + late for event, tick in self._due.items()}
                    self._run_until(railway.now + late)
                if isinstance(leg.move, HeadPasses) and (late := (train.stands_until or 0) - railway.now) > 0:
                    self._due = {event: tick + late for event, tick in self._due.items()}
                    self._run_until(railway.now + late)
                    self._go(train, self._fastest)
                if name in railway.trains and not self._crawl:
                    self._pause(train)  # which ends its route, so that it may come to a later accident

    def play(self, system: TransitionSystem, last: Event, times: list[int]) -> None:
        """Raises a `Misbehavior`."""
        controls, self._due = system.relays.logic.controls, dict(enumerate(times))
        for event in last.history()[1:]:
            if event.moves or event is last:
                self._run_until(self._due[event.index])
            if moves := [system.requests.moves[one] for one in event.moves if one in system.requests.moves]:
                self._do(Set(tuple((name, controls[name].positions[to]) for name, to in moves)))
            for name, itinerary in self._trains.items():
                if itinerary.legs and itinerary.legs[0].event == event.index:
                    self._complete(name, itinerary.legs[0])
                    itinerary.legs.popleft()

    def endings(self) -> Iterator[list[Step]]:
        """Each train runs on alone, and then all do. A ramp may halt one, so it is told twice."""
        names = list(self._railway.trains)
        for going in [*([name] for name in names), names] if len(names) > 1 else [names]:
            halts = [Drive(name, "halt") for name in names if name not in going]
            orders: list[Action] = [*(Drive(name, "go", self._fastest) for name in going), Wait(_RUN_OUT)]
            yield [*self.steps, *map(Step, [*halts, *orders, *orders])]


def scenarios(system: TransitionSystem, moves: TrainMoves, last: Event, build: Build) -> Iterator[list[Step]]:
    """Several, the plainest first. `build` checks the rules that are to stop a run."""
    tried = set()
    for wish, crawl in product((_USUAL, moves.shortest, moves.longest), (False, True)):
        try:
            trains = _itineraries(moves, last)
        except LookupError:
            return
        for itinerary in trains.values():
            itinerary.length = _length(moves, itinerary, wish)
        if (choice := (crawl, *(itinerary.length for itinerary in trains.values()))) in tried:
            continue
        tried.add(choice)
        driver = _Driver(build, moves, trains, crawl)
        try:
            driver.play(system, last, _times(system, moves, last, trains))
        except Misbehavior:
            yield driver.steps
        else:
            yield from driver.endings()
