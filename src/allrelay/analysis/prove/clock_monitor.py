"""Makes a negative cycle of delays into a refinement, by predicate abstraction of the clocks.

A monitor is a few latches, each of which is set only while the ages of two delays are known to differ
by at most so much. It forbids the cycle's last event wherever the same reasoning applies, and so never
forbids what can really happen.
"""

from bisect import bisect_right
from collections.abc import Iterator
from functools import cache

from allrelay.analysis.prove.system import Latch, Refinement, TransitionSystem
from allrelay.analysis.prove.timing import NOW, Bound, Event
from allrelay.compiler.aig import FALSE, TRUE

MOST_FACTS = 300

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


class ClockMonitor:
    def __init__(self, system: TransitionSystem, last: Event, cycle: list[Bound]) -> None:
        if sum(bound.ticks for bound in cycle) < 0:
            cycle = [bound._replace(strict=False) for bound in cycle]
        self._system, self._aig = system, system.aig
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
        self._bits = {fact: system.aig.leaf() for fact in facts}
        self._upper = cache(lambda x: self._at_most(self._ceilings(x)))
        self._lower = cache(lambda y: self._at_most(self._floors(y)))
        self._last, self._cycle = last, cycle

    def refinement(self) -> Refinement:
        """The latches, and a condition on one of the last event's requests."""
        system, last = self._system, self._last
        latches = {latch: Latch(fact[2] >= 0, self._next(fact)) for fact, latch in self._bits.items()}
        (final,) = _facts(self._cycle, last.index - 1)
        due, overdue = final[0], system.timers[final[1]]
        if due == NOW and last.expired:
            due = last.expired[0]
        known = self._aig.all((overdue.running, self._after_breaks(final)))
        if due == NOW:
            return Refinement(latches, demands=((system.requests.move, known ^ 1, None),))
        tied = any(bound.strict and bound.head == last.index for bound in self._cycle)
        together = overdue.expires if tied and overdue.turn == system.timers[due].turn else FALSE
        return Refinement(
            latches, needs=((system.timers[due].expires, self._aig.any((known ^ 1, together))),)
        )

    def last_fact(self) -> int:
        """The literal for knowing what forbids the last event."""
        (final,) = _facts(self._cycle, self._last.index - 1)
        return self._after_breaks(final)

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
        choose, stored = self._aig.choose, self._stored
        with_x = choose(self._running(y), stored(fact), stored((x, NOW, ticks)))
        without_x = choose(self._running(y), stored((NOW, y, ticks)), stored((NOW, NOW, ticks)))
        return choose(self._running(x), with_x, without_x)

    def _ceilings(self, x: int) -> Iterator[tuple[int, int]]:
        """Each way to know that x's age at an event is at most so much: no delay is overdue."""
        system, aig = self._system, self._aig
        yield self._running(x) ^ 1, 0
        for first, other, ticks in [(x, x, 0), *self._bits]:
            if first == x and other != NOW:
                timer = system.timers[other]
                known = aig.all((timer.running, self._after_breaks((x, other, ticks))))
                later = (
                    system.timers[r].expires for r in self._rivals if system.timers[r].turn >= timer.turn
                )
                beaten = aig.all((timer.expires ^ 1, aig.any((system.requests.move, *later))))
                yield known, ticks + timer.ticks
                yield aig.all((known, beaten)), ticks + timer.ticks - 1

    def _floors(self, y: int) -> Iterator[tuple[int, int]]:
        """Each way to know that y's age at an event, negated, is at most so much."""
        yield TRUE, 0
        for other, second, ticks in [(y, y, 0), *self._bits] if y != NOW else ():
            if second == y:
                expires = TRUE if other == NOW else self._system.timers[other].expires
                known = self._aig.all((expires, self._running(y), self._after_breaks((other, y, ticks))))
                yield known, ticks - self._limit(other)

    def _at_most(self, ways: Iterator[tuple[int, int]]) -> list[tuple[int, int]]:
        """Each number of ticks, the least first, with the literal for knowing that bound or a tighter one."""
        by_ticks: dict[int, int] = {}
        known = FALSE
        for literal, ticks in sorted(ways, key=lambda way: way[1]):
            known = by_ticks[ticks] = self._aig.any((known, literal))
        return list(by_ticks.items())

    def _next(self, fact: Fact) -> int:
        x, y, ticks = fact
        aig, before = self._aig, self._after_breaks(fact)
        # Time passes before an event. That keeps the fact only if y ages whenever x does.
        kept = aig.any((self._system.requests.event ^ 1, self._running(x) ^ 1, self._running(y)))
        floors, ways = self._lower(y), []
        for most, high in self._upper(x):
            if count := bisect_right(floors, ticks - most, key=lambda floor: floor[0]):
                ways.append(aig.all((self._system.requests.event, high, floors[count - 1][1])))
        return aig.any((aig.all((before, kept)), *ways))
