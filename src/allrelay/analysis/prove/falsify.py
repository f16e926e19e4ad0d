"""Soaks the circuit on the kernel, for the claims that the model checker has left open.

The kernel tries a million changes in the time that IC3 takes for a few thousand queries, so it is the
quicker way to a counterexample that is short but that no scenario comes near.
"""

from collections.abc import Iterator
from itertools import count, islice

from allrelay.analysis.prove.claims import Claim
from allrelay.analysis.replaying import Player
from allrelay.analysis.soak.runs import Runs, model_player
from allrelay.analysis.stimulus import Tape
from allrelay.budget import Budget
from allrelay.netlist import Step
from allrelay.plant.train_model import TrainModel
from allrelay.simulation.build import Build

_WITH_TRAINS = 50  # runs without trains that count as one with them
_STRAYS = 10  # runs that go wrong in a way that is not sought, after which a round of them is given up


class Falsifier:
    def __init__(self, build: Build, tapes: list[Tape], trains: TrainModel | None, budget: Budget) -> None:
        self._trains = trains
        self._build, self._tapes, self._budget = build, tapes, budget
        self._numbers = count(1)

    def counterexamples(self, claims: list[Claim], runs: int) -> Iterator[tuple[Claim, list[Step]]]:
        """From so many new runs. Once the caller has closed a claim, it is no longer sought."""
        trains = self._trains
        numbers, strays = islice(self._numbers, runs // _WITH_TRAINS if trains else runs), 0
        while sought := [claim for claim in claims if claim.is_sought]:
            build = self._build.checking([claim.rule for claim in sought if claim.rule])
            soak = Runs(build, [], 0, 1, trains.backing) if trains else Runs(build, self._tapes, 0, 0)
            soak.budget = self._budget
            player = model_player(build, trains.backing) if trains else Player(build)
            for number in numbers:
                self._budget.check()
                _, steps = soak.do(range(number, number + 1))
                if steps is None:
                    continue
                taken, error = player.replay(steps, lenient=True)
                if error and (broken := [claim for claim in sought if claim.broken_by(error)]):
                    yield broken[0], player.shrunk(taken, error, self._budget)
                    break
                if (strays := strays + 1) == _STRAYS:
                    return
            else:
                return
