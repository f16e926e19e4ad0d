"""Works a plant at random, with trains and without, until something goes wrong.

| operator | the compiled loop for one run without trains |
| lockups  | a plant that stays locked after a run        |
| runs     | numbered runs of either kind                 |
"""

import sys
from collections.abc import Sequence
from contextlib import closing, suppress
from typing import NamedTuple

from allrelay.analysis.replaying import Failure
from allrelay.analysis.soak.lockups import Lockups, Probes, goals
from allrelay.analysis.soak.runs import Runs, Tally, model_player
from allrelay.analysis.stimulus import chosen_scenarios, record
from allrelay.analysis.workers import Workers, spread
from allrelay.budget import Budget, OutOfTime
from allrelay.diagnostics import Error
from allrelay.plant.train_model import TrainModel, train_model
from allrelay.simulation.assumptions import Assumptions
from allrelay.simulation.circuit import Circuit, build_of

__all__ = ["Soak", "Tally", "soak"]

_JOB = 50  # runs without trains, which cost about as much as one with them
_JOBS = 100  # if neither the runs nor the time are given


class Soak(NamedTuple):
    failure: Failure | None
    tally: Tally
    complete: bool
    """It found a failure, or made all the runs that were asked for, or filled its time with runs.

    It is false if there is a `note`.
    """
    assumptions: tuple[str, ...]
    model: TrainModel | None = None
    """What the trains could do, if any run had traffic."""
    tried: tuple[str, ...] = ()
    """The switches and signals that had to work again, each time that the plant was emptied."""
    untried: tuple[str, ...] = ()
    """The others. No moves were found that work them from power-up."""

    @property
    def note(self) -> str:
        """Why the runs show nothing, if they exercised nothing."""
        tally = self.tally
        if self.failure:
            return ""
        if tally.with_trains == tally.runs > 0:
            return "" if tally.through else "no train got through" if tally.trains else "no train could enter"
        return "" if tally.changes or tally.seconds else "nothing was moved"


def soak(
    circuit: Circuit,
    *,
    seed: int = 0,
    runs: int | None = None,
    trains: bool | None = None,
    timeout: float | Budget | None = None,
    cores: int | None = None,
    scheduler: str | None = None,
    scenarios: Sequence[str] = (),
    backing: bool = False,
) -> Soak:
    """Make runs from power-up until one goes wrong, and shrink that. A `timeout` with no `runs` is filled.

    With `trains`, all runs have trains or none has. By default some have, if the layout has an end.
    Runs without trains repeat the moves of the `scenarios`, by default of all.
    With `backing`, all runs have trains, and one that has stopped may reverse anywhere.
    """
    if runs is not None and runs < 1:
        raise ValueError(f"a soak needs at least one run, not {runs}")
    if backing and trains is False:
        raise Error("backing needs trains, so it cannot be asked for without them")
    trains = backing or trains
    budget, workers, build = Budget.of(timeout), Workers(cores, scheduler), build_of(circuit)
    drills = chosen_scenarios(build, scenarios)
    has_end = any(node.kind == "end" for node in build.netlist.layout.nodes)
    if trains and not has_end:
        raise Error("the circuit has no layout with an end at which a train could enter")
    player, assumptions = model_player(build, backing), Assumptions(build)
    if failure := player.failure((), "power-up", budget):
        return Soak(failure, Tally(), True, assumptions.titles)
    assumptions.check(player.railway())

    size = 1 if trains else _JOB
    filling = runs is None and budget.end is not None
    count = runs or (sys.maxsize if filling else _JOBS * size)
    jobs = (range(first, min(first + size, count + 1)) for first in range(1, count + 1, size))
    tapes = [record(build, scenario.name, scenario.steps, budget) for scenario in drills if not budget.over]
    every = size if has_end and trains is not False and count >= size else 0
    lockups, probes = Lockups(build, tapes), Probes()
    if every:
        with suppress(OutOfTime):
            probes = lockups.probes(budget)
    study = Runs(build, tapes, seed, every, backing, probes)

    total, steps, number = Tally(), None, 0
    out_of = "" if filling else f" of {count:,}"
    with closing(spread(study, jobs, workers, budget)) as results:
        for job, (tally, steps) in results:
            total = total.plus(tally)
            budget.progress(f"{total.runs:,}{out_of} runs, {total.changes:,} changes")
            if steps is not None:
                number = job[tally.runs - 1]
                break
    if steps is not None:
        name = f"run {number}"
        failure = player.failure(steps, name, budget) or lockups.failure(player, steps, probes, name, budget)
    complete = failure is not None or total.runs == count or (filling and total.runs > 0)
    result = Soak(failure, total, complete, assumptions.titles)
    if total.with_trains:
        untried = dict.fromkeys(goal.owner for goal in goals(build) if goal not in probes)
        tried = dict.fromkeys(goal.owner for goal in goals(build) if goal.owner not in untried)
        result = result._replace(model=train_model(build, backing), tried=(*tried,), untried=(*untried,))
    return result._replace(complete=False) if result.note else result
