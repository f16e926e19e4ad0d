"""Cuts the history of a sample down to the events that matter, before real trains are asked to follow it."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import count

from allrelay.analysis.prove.concretize import Concretizer, Rounds
from allrelay.analysis.prove.packed_aig import holds, numbers
from allrelay.analysis.prove.relays import Cube
from allrelay.analysis.prove.samples import Samples
from allrelay.analysis.prove.timing import Event
from allrelay.analysis.prove.trains.fleet import Fleet
from allrelay.analysis.prove.trains.moves import TrainMoves
from allrelay.analysis.shrinking import fewest
from allrelay.budget import Budget

Item = int | tuple[int, ...]
"""A wait in ticks, or the requests of one event."""

_MOST_TRIALS = 200
_MOST_EXPIRIES = 2000  # in one replay, since a flasher never stops


class _Ended(Exception):
    """The replay has met its goal, or can go no further."""


class _Replay:
    def __init__(self, samples: Samples, concretizer: Concretizer, trains: TrainMoves, goal: Cube) -> None:
        self._samples, self._system, self._concretizer = samples, samples.system, concretizer
        self._observables, self._trains, self._goal = concretizer.observables, trains, goal
        self._requests = numbers(self._system.requests.needs) >> 1
        self._values, self.last, self.is_met = samples.state(0), samples.events[0], False
        self._now = self._expiries = 0

    def _ask(self, requests: list[int]) -> None:
        self._values[self._requests] = 0
        self._values[numbers(requests) >> 1] = -1

    def _settle(self, event: Event) -> None:
        values, rounds, self.last = self._values, Rounds(self._observables), event
        requests: list[int] | None = self._concretizer.requests_of(event)
        while requests is not None:
            self._ask(requests)
            self._samples.step(values)
            self.is_met = all(holds(values, literal) for literal in self._goal)
            if self.is_met or not holds(values, self._observables.sound):
                break
            if holds(values, self._observables.ready):
                return
            requests = None if holds(values, self._observables.quiet) else rounds.requests(values)
        raise _Ended

    def _let_delays_run(self, moves: tuple[int, ...] = ()) -> None:
        """Those that are due, and those that the moves must wait for."""
        delays = [self._trains.delays[move] for move in moves if move in self._trains.delays]
        while runs := self._observables.runs(self._values, self.last):
            event = self.last.then_next_due(self._system, runs)
            if event.now > self._now and not any(holds(self._values, delay) for delay in delays):
                return
            self._now, self._expiries = max(self._now, event.now), self._expiries + 1
            if self._expiries > _MOST_EXPIRIES:
                raise _Ended
            self._settle(event)

    def take(self, item: Item) -> bool:
        """False if it is not allowed. Raises `_Ended`."""
        if isinstance(item, int):
            self._now += item
            self._let_delays_run()
            return True
        guards = self._trains.guards
        if not all(holds(self._values, guards[move]) for move in item if move in guards):
            return False
        self._let_delays_run(item)
        event = self.last.then(self._observables.runs(self._values, self.last), self._now, item, ())
        self._ask(self._concretizer.requests_of(event))
        self._system.aig.evaluate(self._values)
        if not all(holds(self._values, need) for move in item for need in self._system.requests.needs[move]):
            return False
        self._settle(event)
        return True


def _items(last: Event) -> Iterator[Item]:
    now = 0
    for event in last.history():
        if event.moves or event is last:
            yield from filter(None, (event.now - now, event.moves))
            now = event.now


def _by_train(trains: TrainMoves, items: Sequence[Item]) -> list[str]:
    """For each item: the train that makes it, if any."""
    fleet, names = Fleet(trains.tokens.track), []
    with suppress(LookupError):
        for item in items:
            moves = () if isinstance(item, int) else item
            made = fleet.apply(trains.meanings[move] for move in moves if move in trains.meanings)
            names.append(made[0][0].name if made else "")
    return names + [""] * (len(items) - len(names))


def shortened(
    samples: Samples, concretizer: Concretizer, trains: TrainMoves, goal: Cube, last: Event, budget: Budget
) -> Event:
    """The last of a few events that lead into the cube, as those up to `last` do."""
    best, trials = last, count()

    def needed(items: Sequence[Item]) -> list[Item] | None:
        nonlocal best
        budget.check()
        if next(trials) > _MOST_TRIALS:
            return None
        replay, taken = _Replay(samples, concretizer, trains, goal), list[Item]()
        with suppress(_Ended):
            for item in items:
                taken.append(item)
                if not replay.take(item):
                    taken.pop()
        best = replay.last if replay.is_met else best
        return taken if replay.is_met else None

    if not (items := needed(list(_items(last)))):
        return best
    kept = 0
    while kept < len(names := list(dict.fromkeys(filter(None, owners := _by_train(trains, items))))):
        fewer = needed([item for item, owner in zip(items, owners, strict=True) if owner != names[kept]])
        items, kept = fewer or items, kept + (not fewer)
    needed(fewest(items, needed))
    return best
