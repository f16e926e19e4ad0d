"""Exact time for a sequence of events, and what the system learns when a sequence has none.

The system has no clock. The delays that run during a sequence of events bound the differences
between their times. If those bounds can be met, they give the waits of a scenario, so a delay of
four minutes costs no more than one of a tick. If they cannot, some of them form a negative cycle.
The cycle is then made into a monitor: a few latches, each of which is set only while the ages of
two delays are known to differ by at most so much. It forbids the last event wherever the same
reasoning applies, and so never forbids what can really happen.
"""

from bisect import bisect_right
from collections.abc import Callable, Container, Iterator
from dataclasses import dataclass, field
from functools import cache
from typing import NamedTuple

from allrelay.analysis.prove.system import System
from allrelay.compiler.aig import FALSE, TRUE

MOST_FACTS = 300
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
    """The requests of the controls that move."""
    expired: tuple[int, ...] = ()
    runs: dict[int, Run] = field(default_factory=dict)
    """By timer: those that were running up to this event."""

    def history(self) -> list["Event"]:
        events = [self]
        while events[-1].before:
            events.append(events[-1].before)
        return events[::-1]

    def runs_after(self, system: System, running: list[int], aged: list[int]) -> dict[int, Run]:
        """The runs once the circuit has settled from this event."""
        runs = {timer: Run(self.index, self.now + system.timers[timer].ticks) for timer in running}
        runs.update((timer, self.runs[timer]) for timer in aged if timer in runs)
        return runs

    def then(
        self, runs: dict[int, Run], now: int, moves: tuple[int, ...], expired: tuple[int, ...]
    ) -> "Event":
        return Event(self, self.index + 1, now, moves, expired, runs)

    def then_next_due(self, system: System, runs: dict[int, Run]) -> "Event":
        """What happens next if the outside does nothing."""
        order = {timer: (run.due, system.timers[timer].turn) for timer, run in runs.items()}
        least = min(order.values())
        return self.then(runs, least[0], (), tuple(timer for timer in runs if order[timer] == least))

    def beats(self, system: System, timer: int) -> bool:
        """Whether it comes too late if that running delay is due at the same tick."""
        if self.expired:
            turn = system.timers[self.expired[0]].turn
            return timer not in self.expired and system.timers[timer].turn <= turn
        return bool(self.moves)

    def on_time(self, system: System) -> bool:
        return all(self.now + self.beats(system, timer) <= run.due for timer, run in self.runs.items())


class Bound(NamedTuple):
    """The time of event `head` is at most `ticks` after that of event `tail`, less one if `strict`."""

    tail: int
    head: int
    ticks: int
    timer: int = NOW
    strict: bool = False


def _bounds(system: System, events: list[Event], timers: Container[int] | None) -> Iterator[Bound]:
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
    system: System, last: Event, timers: Container[int] | None = None
) -> tuple[list[int], list[Bound]]:
    """The earliest tick of each event, or else a negative cycle. It heeds only `timers`, if given."""
    bounds = sorted(_bounds(system, last.history(), timers), key=lambda bound: bound.head)
    times = [0] * (last.index + 1)
    causes: dict[int, Bound] = {}
    while True:
        pushed = []
        for bound in bounds:
            if times[bound.tail] < (least := times[bound.head] - bound.ticks + bound.strict):
                times[bound.tail], causes[bound.tail] = least, bound
                pushed.append(bound.tail)
        if not pushed:
            return [time - times[0] for time in times], []
        walks: dict[int, int] = {}
        for origin in set(pushed):
            index = origin
            while index in causes and index not in walks:
                walks[index], index = origin, causes[index].head
            if walks.get(index) == origin and index in causes:
                cycle = [causes[index]]
                while cycle[-1].head != index:
                    cycle.append(causes[cycle[-1].head])
                return [], cycle


def simplest_cycle(system: System, last: Event, timers: Container[int] | None = None) -> list[Bound]:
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


def retimed(system: System, event: Event, times: list[int]) -> Event:
    runs = {t: Run(run.start, times[run.start] + system.timers[t].ticks) for t, run in event.runs.items()}
    return Event(event.before, event.index, times[-1], event.moves, event.expired, runs)


Fact = tuple[int, int, int]
"""(x, y, ticks): the age of timer x, less that of y, is at most so many ticks. Idle timers have age 0."""


def _facts(cycle: list[Bound], cut: int) -> Iterator[Fact]:
    """What the cycle knows between event `cut` and the next: one fact for each stretch of it in the past."""
    for first, entry in enumerate(cycle):
        if entry.tail > cut >= entry.head:
            ticks = 0
            for bound in cycle[first + 1 :] + cycle[:first]:
                if bound.head > cut:
                    yield entry.timer, bound.timer, ticks
                    break
                ticks += bound.ticks - bound.strict


class TooManyDelays(Exception):
    """To rule a sequence of events out would take a monitor of more than `MOST_FACTS` latches."""


class Monitor:
    """Adds `latches` to the system, and a condition to one of the last event's requests."""

    def __init__(self, system: System, last: Event, cycle: list[Bound], pulse: Callable[[], None]) -> None:
        if sum(bound.ticks for bound in cycle) < 0:
            cycle = [bound._replace(strict=False) for bound in cycle]
        self._system, self._gates = system, system.gates
        events = last.history()
        self._rivals = {timer for bound in cycle if bound.strict for timer in events[bound.head].expired[:1]}
        facts: dict[Fact, None] = {}
        for cut in range(min(bound.head for bound in cycle), last.index):
            for x, y, ticks in _facts(cycle, cut):
                for fact in ((x, y, ticks), (x, NOW, ticks), (NOW, y, ticks)):
                    if self._constant(fact) is None:
                        facts[fact] = None
            if len(facts) > MOST_FACTS:
                raise TooManyDelays
        self._bits = {(x, y, ticks): system.latch(ticks >= 0) for x, y, ticks in facts}
        self.latches = list(self._bits.values())
        self._upper = cache(lambda x: self._at_most(self._ceilings(x)))
        self._lower = cache(lambda y: self._at_most(self._floors(y)))
        for fact, latch in self._bits.items():
            pulse()
            system.successor[latch >> 1] = self._next(fact)

        (final,) = _facts(cycle, last.index - 1)
        due, overdue = final[0], system.timers[final[1]]
        if due == NOW and last.expired:
            due = last.expired[0]
        tied = any(bound.strict and bound.head == last.index for bound in cycle)
        known = self._gates.all((overdue.running, self._after_breaks(final)))
        if due == NOW:
            system.demands[system.move][known ^ 1] = None
        else:
            together = overdue.expires if tied and overdue.turn == system.timers[due].turn else FALSE
            system.needs[system.timers[due].expires].append(self._gates.any((known ^ 1, together)))

    def _limit(self, timer: int) -> int:
        return 0 if timer == NOW else self._system.timers[timer].ticks

    def _running(self, timer: int) -> int:
        return FALSE if timer == NOW else self._system.timers[timer].running

    def _constant(self, fact: Fact) -> int | None:
        x, y, ticks = fact
        if x == y:
            return TRUE if ticks >= 0 else FALSE
        return TRUE if ticks >= self._limit(x) else FALSE if ticks < -self._limit(y) else None

    def _stored(self, fact: Fact) -> int:
        constant = self._constant(fact)
        return self._bits.get(fact, FALSE) if constant is None else constant

    def _after_breaks(self, fact: Fact) -> int:
        """The fact, once timers that do not run in this round have gone back to age 0."""
        x, y, ticks = fact
        choose, stored = self._gates.choose, self._stored
        with_x = choose(self._running(y), stored(fact), stored((x, NOW, ticks)))
        without_x = choose(self._running(y), stored((NOW, y, ticks)), stored((NOW, NOW, ticks)))
        return choose(self._running(x), with_x, without_x)

    def _ceilings(self, x: int) -> Iterator[tuple[int, int]]:
        """Each way to know that x's age at an event is at most so much: no delay is overdue."""
        system, gates = self._system, self._gates
        yield self._running(x) ^ 1, 0
        for first, other, ticks in [(x, x, 0), *self._bits]:
            if first == x and other != NOW:
                timer = system.timers[other]
                known = gates.all((timer.running, self._after_breaks((x, other, ticks))))
                later = (
                    system.timers[r].expires for r in self._rivals if system.timers[r].turn >= timer.turn
                )
                beaten = gates.all((timer.expires ^ 1, gates.any((system.move, *later))))
                yield known, ticks + timer.ticks
                yield gates.all((known, beaten)), ticks + timer.ticks - 1

    def _floors(self, y: int) -> Iterator[tuple[int, int]]:
        """Each way to know that y's age at an event, negated, is at most so much."""
        yield TRUE, 0
        for other, second, ticks in [(y, y, 0), *self._bits] if y != NOW else ():
            if second == y:
                expires = TRUE if other == NOW else self._system.timers[other].expires
                known = self._gates.all((expires, self._running(y), self._after_breaks((other, y, ticks))))
                yield known, ticks - self._limit(other)

    def _at_most(self, ways: Iterator[tuple[int, int]]) -> list[tuple[int, int]]:
        """Each number of ticks, the least first, with the literal for knowing that bound or a tighter one."""
        by_ticks: dict[int, int] = {}
        known = FALSE
        for literal, ticks in sorted(ways, key=lambda way: way[1]):
            known = by_ticks[ticks] = self._gates.any((known, literal))
        return list(by_ticks.items())

    def _next(self, fact: Fact) -> int:
        x, y, ticks = fact
        gates, before = self._gates, self._after_breaks(fact)
        # Time passes before an event. That keeps the fact only if y ages whenever x does.
        kept = gates.any((self._system.event ^ 1, self._running(x) ^ 1, self._running(y)))
        floors, ways = self._lower(y), []
        for most, high in self._upper(x):
            if count := bisect_right(floors, ticks - most, key=lambda floor: floor[0]):
                ways.append(gates.all((self._system.event, high, floors[count - 1][1])))
        return gates.any((gates.all((before, kept)), *ways))


def in_order(system: System, first: int, later: int) -> list[int]:
    """Keep a delay from overtaking one that started no later, if it cannot. Gives the new latches."""
    start = Event().then({}, 0, (), ())
    runs = {timer: Run(start.index, system.timers[timer].ticks) for timer in (first, later)}
    overtaking = start.then(runs, runs[later].due, (), (later,))
    cycle = schedule(system, overtaking)[1]
    return Monitor(system, overtaking, cycle, lambda: None).latches if cycle else []
