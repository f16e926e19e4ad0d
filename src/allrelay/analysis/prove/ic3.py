"""IC3 with localization, guided by samples.

It works back from the goal, a round at a time. Each cube of states on the way is either shown to be
out of reach within so many steps, and widened into a lemma, or found to hold a sample. A lemma is
never widened over a sample, so most lemmas are true for good and few frames are needed. From a
sample, the concretizer retraces the way forward, which ends at the goal or corrects the system.
"""

from dataclasses import dataclass
from functools import partial
from heapq import heappop, heappush
from itertools import count

import numpy as np

from allrelay.analysis.prove.abstraction import Abstraction, Origin
from allrelay.analysis.prove.circuit_sat import FOREVER
from allrelay.analysis.prove.concretize import Concretizer
from allrelay.analysis.prove.generalization import HAS_SAMPLE
from allrelay.analysis.prove.goals import Answer, Goal, Lemmas
from allrelay.analysis.prove.guessing import Guesser
from allrelay.analysis.prove.localization import culprits
from allrelay.analysis.prove.packed_aig import numbers, read
from allrelay.analysis.prove.relays import Cube
from allrelay.analysis.prove.samples import Samples
from allrelay.budget import Budget


@dataclass(eq=False)
class ProofObligation:
    """States from which the requests lead on toward the goal."""

    cube: Cube
    outside: Cube
    requests: frozenset[int]
    onward: "ProofObligation | None"


class Ic3:
    name = "IC3"

    def __init__(
        self,
        samples: Samples,
        concretizer: Concretizer,
        lemmas: Lemmas,
        budget: Budget,
    ) -> None:
        self._start = partial(
            _Search, samples, Guesser(samples, lemmas, budget, lambda _: False), concretizer, lemmas, budget
        )
        self._unfinished: dict[Goal, _Search] = {}

    def decide(self, goal: Goal) -> Answer:
        if goal not in self._unfinished:
            self._unfinished[goal] = self._start()
        sample = self._unfinished[goal].decide(goal)
        del self._unfinished[goal]
        return Answer(sample)


class _Search:
    def __init__(
        self,
        samples: Samples,
        guesser: Guesser,
        concretizer: Concretizer,
        lemmas: Lemmas,
        budget: Budget,
    ) -> None:
        self._guesser = guesser
        self._samples, self._system, self._concretizer = samples, samples.system, concretizer
        self._abstraction = Abstraction(samples, lemmas, budget)
        self._top = 1
        self._ticket = count()

    def decide(self, goal: Goal) -> int | None:
        """A sample that meets the goal, or None if no state does."""
        self._distance = self._system.relays.distances(goal.literal)
        abstraction, wanted = self._abstraction, [*goal.requests, goal.literal]
        abstraction.catch_up()
        for number, steps in self._system.relays.nearest(goal.literal).items():
            if not steps and self._system.relays.armatures[number].past:
                abstraction.reveal(number)
        while abstraction.inside(wanted, FOREVER):
            while origin := abstraction.inside(wanted, self._top):
                if (sample := self._block(ProofObligation(*origin, None))) is not None:
                    return sample
            abstraction.frames.push(self._top)
            self._top += 1
        abstraction.export(wanted)
        return None

    def _block(self, root: ProofObligation) -> int | None:
        queue = [(self._top, 0, root)]
        while queue:
            level, _, obligation = heappop(queue)
            found = self._abstraction.block(obligation.cube, level, self._top)
            if isinstance(found, Origin):
                heappush(queue, (level, -next(self._ticket), obligation))
                heappush(queue, (level - 1, -next(self._ticket), ProofObligation(*found, obligation)))
            elif found == HAS_SAMPLE:
                return self._retrace(obligation)
            elif found < self._top:
                heappush(queue, (found + 1, -next(self._ticket), obligation))
        return None

    def _retrace(self, obligation: ProofObligation) -> int | None:
        """Follow a way to the goal in the whole circuit. Gives the last sample, or learns why it fails."""
        samples, observables, system = self._samples, self._concretizer.observables, self._system
        while (sample := samples.first(cube := obligation.cube + obligation.outside)) is not None:
            if (
                system.requests.event in obligation.requests
                and (ready := samples.first((*cube, observables.ready))) is not None
            ):
                sample = ready
            if not self._meets_demands(sample, cube, obligation.requests):
                return None
            if obligation.onward is None:
                return sample
            if not self._concretizer.advance(sample, cube, obligation.requests, self._abstraction.visible):
                return None
            obligation = obligation.onward
        self._reveal_for(obligation)
        return None

    def _meets_demands(self, sample: int, cube: Cube, requests: frozenset[int]) -> bool:
        """If not, the abstraction takes in the demand that most samples of the cube fail."""
        samples, system, abstraction = self._samples, self._system, self._abstraction
        state, unmet = samples.state(sample), []
        for request in requests:
            if demands := system.demands_of(request):
                conditions = numbers(demands)
                failing = conditions[np.flatnonzero(read(state, conditions) == 0)].tolist()
                unmet += [(request, condition, demands[condition]) for condition in failing]
        if not unmet:
            return True
        near = system.relays.support(cube)
        unmet = [one for one in unmet if one[2] is None or one[2] in near] or unmet
        request, condition, number = min(unmet, key=lambda one: samples.count((*cube, one[1])))
        abstraction.demand(request, condition)
        if number is not None:
            abstraction.reveal(number)
        return False

    def _reveal_for(self, first: ProofObligation) -> None:
        """Make visible the armatures whose contacts do, on the way, what is most plainly never seen."""
        system, suspects = self._system, []
        obligation: ProofObligation | None = first
        while obligation:
            hidden = [
                x for x in obligation.outside if system.relays.owner[x >> 1] not in self._abstraction.visible
            ]
            if hidden and self._samples.first(obligation.cube + obligation.outside) is None:
                whole = obligation.cube + obligation.outside
                suspects += culprits(self._samples, self._guesser, hidden, whole, self._distance)
            obligation = obligation.onward
        for literal in max(suspects)[1]:
            self._abstraction.reveal(system.relays.owner[literal >> 1])
