"""Finds outcomes that depend on which relay is quicker.

| timing   | the times that vary, and tables that can take them           |
| trial    | the compiled loop for one change with one set of times       |
| episodes | the sets that are tried, and how their endings are compared  |
| evidence | the moment at which two runs differ                          |
| witness  | steps that show a race on the circuit as it is written       |
"""

from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

from allrelay.analysis.races.episodes import Episodes
from allrelay.analysis.races.witness import Race, witness
from allrelay.analysis.replaying import Player
from allrelay.analysis.stimulus import WALKS, Basis, tapes_of
from allrelay.analysis.workers import Workers, spread
from allrelay.budget import Budget, OutOfTime
from allrelay.simulation.circuit import Circuit, build_of

__all__ = ["Race", "Races", "races"]


class Races(NamedTuple):
    found: tuple[Race, ...]
    unconfirmed: tuple[Race, ...]
    """They showed in fine time, but no steps were found that show them in whole ticks."""
    changes: int
    """Outside changes that were played. One that is made twice in the same state counts once."""
    tried: int
    """Of those changes."""
    trials: int
    complete: bool
    basis: Basis

    @property
    def note(self) -> str:
        """Why the result shows nothing, if it exercised nothing. It is then not `complete`."""
        return "" if self.tried or self.basis.failures else "no outside change was tried"


def races(
    circuit: Circuit,
    *,
    tolerance: float = 0.2,
    scenarios: Sequence[str] = (),
    walks: int | None = None,
    timeout: float | Budget | None = None,
    cores: int | None = None,
    scheduler: str | None = None,
    seed: int = 0,
) -> Races:
    """Vary each stated time by the part `tolerance` of itself, in the scenarios and in random walks.

    Unless `walks` is given, there are some only if no scenarios are named.
    """
    if not 0 <= tolerance < 1:
        raise ValueError(f"a tolerance is from 0 up to, but not including, 1, not {tolerance!r}")
    budget, workers, player = Budget.of(timeout), Workers(cores, scheduler), Player(build_of(circuit))
    if walks is None:
        walks = 0 if scenarios else WALKS
    tapes, basis = tapes_of(player.build, scenarios, walks, budget, seed)
    if not tapes or budget.over:
        return Races((), (), 0, 0, 0, False, basis)
    episodes = Episodes(circuit, tapes, Fraction(str(tolerance)))
    episodes.budget = budget
    try:
        jobs = episodes.jobs()
    except OutOfTime:
        return Races((), (), 0, 0, 0, False, basis)
    changes, tried, trials = sum(len(frames) for _, frames in jobs), 0, 0
    found: list[Race] = []
    unconfirmed: dict[object, Race] = {}
    told: set[object] = set()
    for (tape, frames), (count, suspicions) in spread(episodes, jobs, workers, budget):
        for suspicion in suspicions:
            # It is the same race if the same times have the same effect, or if the same relays take part.
            keys = (
                (suspicion.kind, suspicion.node, *suspicion.ticks),
                (suspicion.kind, frozenset(suspicion.relays)),
            )
            if told.isdisjoint(keys):
                race = witness(player, episodes.timed, tapes[tape], suspicion, budget)
                if not race.steps:
                    unconfirmed.setdefault(keys[1], race)
                    continue
                found.append(race)
            told.update(keys)
        tried, trials = tried + len(frames), trials + count
        budget.progress(f"{tried:,} of {changes:,} changes tried, {len(found):,} races")
    left = tuple(race for key, race in unconfirmed.items() if key not in told)
    return Races(tuple(found), left, changes, tried, trials, tried == changes > 0, basis)
