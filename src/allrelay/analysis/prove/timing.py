"""Exact time for a sequence of events, as a system of difference constraints.

The transition system has no clock. The delays that run during a sequence of events bound the differences
between their times. If those bounds can be met, they give the waits of a scenario, so a delay of four
minutes costs no more than one of a tick. If they cannot, some of them form a negative cycle.
"""

from collections.abc import Container, Iterable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from allrelay.analysis.prove.system import TransitionSystem
from allrelay.graphs import least_solution

_FEW_DELAYS = 12
NOW = -1  # in place of a timer: one whose age is always 0


class Run(NamedTuple):
    start: int
    """The index of the event whose settling started it."""
    due: int


@dataclass(frozen=True, slots=True, eq=False)
class Event:
    """The first is power-up. `now` and each `due` belong to one way of timing the events so far."""

    before: "Event | None" = None
    index: int = 0
    now: int = 0
    moves: tuple[int, ...] = ()
    """The requests that come from outside."""
    expired: tuple[int, ...] = ()
    runs: dict[int, Run] = field(default_factory=dict)
    """By timer: those that were running up to this event."""

    def history(self) -> list["Event"]:
        events = [self]
        while events[-1].before:
            events.append(events[-1].before)
        return events[::-1]

    def runs_after(self, system: TransitionSystem, running: list[int], aged: list[int]) -> dict[int, Run]:
        """The runs once the circuit has settled from this event."""
        runs = {timer: Run(self.index, self.now + system.timers[timer].ticks) for timer in running}
        runs.update((timer, self.runs[timer]) for timer in aged if timer in runs)
        return runs

    def then(
        self, runs: dict[int, Run], now: int, moves: tuple[int, ...], expired: tuple[int, ...]
    ) -> "Event":
        return Event(self, self.index + 1, now, moves, expired, runs)

    def then_next_due(self, system: TransitionSystem, runs: dict[int, Run]) -> "Event":
        """What happens next if the outside does nothing."""
        order = {timer: (run.due, system.timers[timer].turn) for timer, run in runs.items()}
        least = min(order.values())
        return self.then(runs, least[0], (), tuple(timer for timer in runs if order[timer] == least))

    def beats(self, system: TransitionSystem, timer: int) -> bool:
        """Whether it comes too late if that running delay is due at the same tick."""
        if self.expired:
            turn = system.timers[self.expired[0]].turn
            return timer not in self.expired and system.timers[timer].turn <= turn
        return bool(self.moves)

    def on_time(self, system: TransitionSystem) -> bool:
        return all(self.now + self.beats(system, timer) <= run.due for timer, run in self.runs.items())


class Bound(NamedTuple):
    """The time of event `head` is at most `ticks` after that of event `tail`, less one if `strict`."""

    tail: int
    head: int
    ticks: int
    timer: int = NOW
    strict: bool = False


def _bounds(system: TransitionSystem, events: list[Event], timers: Container[int] | None) -> Iterator[Bound]:
    latest: dict[tuple[int, int, bool], int] = {}
    for event in events[1:]:
        yield Bound(event.index, event.index - 1, 0)
        for timer, run in event.runs.items():
            if timers is None or timer in timers:
                latest[timer, run.start, event.beats(system, timer)] = event.index
                if timer in event.expired:
                    yield Bound(event.index, run.start, -system.timers[timer].ticks, timer)
    for (timer, start, strict), index in latest.items():
        yield Bound(start, index, system.timers[timer].ticks, timer, strict)


def schedule(
    system: TransitionSystem, last: Event, timers: Container[int] | None = None, more: Iterable[Bound] = ()
) -> tuple[list[int], list[Bound]]:
    """The earliest tick of each event, or else a negative cycle. It heeds only `timers`, if given."""
    bounds = sorted([*_bounds(system, last.history(), timers), *more], key=lambda bound: bound.head)
    times, cycle = least_solution(bounds, lambda bound: (bound.tail, bound.head, bound.ticks - bound.strict))
    return [] if cycle else [times[index] - times[0] for index in range(last.index + 1)], cycle


def simplest_cycle(
    system: TransitionSystem, last: Event, timers: Container[int] | None = None
) -> list[Bound]:
    """A negative cycle through the last event with as few delays as can be, if there is one with few.

    A cycle that counts the beats of a flasher makes a huge monitor, and a short one usually says more.
    This is Bellman-Ford from the last event, where each pass takes one more delay.
    """
    delays = [bound for bound in _bounds(system, last.history(), timers) if bound.timer != NOW]
    # By event: the most ticks by which it can follow the last event, and the path of bounds that says so.
    paths: dict[int, tuple[int, tuple[Bound, ...]]] = {last.index: (0, ())}
    for _ in range(_FEW_DELAYS):
        for index in range(last.index, 0, -1):  # no event comes after the next one
            ticks, path = paths[index]
            if index - 1 not in paths or ticks < paths[index - 1][0]:
                paths[index - 1] = ticks, (*path, Bound(index, index - 1, 0))
        before = paths.copy()
        for bound in delays:
            ticks, path = before[bound.tail]
            if (ticks := ticks + bound.ticks - bound.strict) < paths[bound.head][0]:
                paths[bound.head] = ticks, (*path, bound)
        if paths[last.index][0] < 0:
            return list(paths[last.index][1])
    return []


def retimed(system: TransitionSystem, event: Event, times: list[int]) -> Event:
    runs = {t: Run(run.start, times[run.start] + system.timers[t].ticks) for t, run in event.runs.items()}
    return Event(event.before, event.index, times[-1], event.moves, event.expired, runs)
