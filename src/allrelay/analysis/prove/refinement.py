"""The one door through which the transition system is narrowed after it has been built."""

from collections.abc import Container

from allrelay.analysis.prove.clock_monitor import ClockMonitor
from allrelay.analysis.prove.oscillation import Veto
from allrelay.analysis.prove.relays import DROP
from allrelay.analysis.prove.samples import Samples
from allrelay.analysis.prove.statistics import Statistics
from allrelay.analysis.prove.system import Latch, Refinement
from allrelay.analysis.prove.timing import Bound, Event, Run, schedule, simplest_cycle
from allrelay.budget import Budget
from allrelay.compiler.aig import TRUE


class Refiner:
    def __init__(self, samples: Samples, statistics: Statistics, budget: Budget) -> None:
        self._samples, self._system = samples, samples.system
        self._statistics, self._budget = statistics, budget
        self.in_order: dict[tuple[int, int], int] = {}
        """By two delays that are kept in order: the literal for knowing that the first started no later."""

    def _apply(self, refinement: Refinement) -> None:
        with self._statistics.timing("refinement") as statistics:
            self._system.refine(refinement)
            if refinement.latches:
                self._samples.follow(refinement.latches)
            statistics.results += 1

    def rule_out(self, event: Event, timers: Container[int] | None, cycle: list[Bound]) -> None:
        """The event cannot come when it does, as a negative cycle among those timers shows.

        Raises `TooManyDelays`.
        """
        cycle = simplest_cycle(self._system, event, timers) or cycle
        refinement = ClockMonitor(self._system, event, cycle).refinement()
        self._apply(refinement)
        self._budget.spend(len(refinement.latches) ** 2)  # for what it adds to every later step

    def keep_in_order(self, first: int, later: int) -> bool:
        """Keep a delay from overtaking one that started no later, if it cannot. True if that is new."""
        if (first, later) in self.in_order:
            return False
        system, start = self._system, Event().then({}, 0, (), ())
        runs = {timer: Run(start.index, system.timers[timer].ticks) for timer in (first, later)}
        overtaking = start.then(runs, runs[later].due, (), (later,))
        _, cycle = schedule(system, overtaking)
        if not cycle:
            return False
        monitor = ClockMonitor(system, overtaking, cycle)
        if (refinement := monitor.refinement()).latches:
            self.in_order[first, later] = monitor.last_fact()
            self._apply(refinement)
        return bool(refinement.latches)

    def veto(self, veto: Veto) -> None:
        self._apply(Refinement(demands=((self._system.requests.serial, veto.condition, veto.armature),)))

    def count_laps(self, number: int, known: list[int]) -> list[int]:
        """Double the latches that count, in unary, an armature's drops in serial rounds since an event."""
        system, aig = self._system, self._system.aig
        drops = aig.all((system.in_serial, system.leaves[number][DROP]))
        laps, latches = list(known), {}
        for _ in range(len(known) or 2):
            counted, lap = aig.all((laps[-1] if laps else TRUE, drops)), aig.leaf()
            latches[lap] = Latch(False, aig.all((system.requests.event ^ 1, aig.any((lap, counted)))))
            laps.append(lap)
        self._apply(Refinement(latches))
        return laps
