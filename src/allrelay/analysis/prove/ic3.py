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

from allrelay.analysis.prove.concretize import Concretizer
from allrelay.analysis.prove.frames import Frames, Origin
from allrelay.analysis.prove.goals import Answer, Goal, Lemmas
from allrelay.analysis.prove.k_induction import KInduction
from allrelay.analysis.prove.localization import Guesser
from allrelay.analysis.prove.packed_aig import numbers, read
from allrelay.analysis.prove.relays import Cube
from allrelay.analysis.prove.samples import Samples
from allrelay.budget import Budget
from allrelay.compiler.aig import TRUE

_ROUNDS = 8  # of an induction that spares the search an armature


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
        induction: KInduction,
        budget: Budget,
    ) -> None:
        self._start = partial(_Search, Guesser(samples), concretizer, lemmas, induction, budget)
        self._unfinished: dict[Goal, _Search] = {}

    def decide(self, goal: Goal, attempt: int) -> Answer:
        if goal not in self._unfinished:
            self._unfinished[goal] = self._start()
        sample = self._unfinished[goal].decide(goal)
        del self._unfinished[goal]
        return Answer(sample)


class _Search:
    def __init__(
        self,
        guesser: Guesser,
        concretizer: Concretizer,
        lemmas: Lemmas,
        induction: KInduction,
        budget: Budget,
    ) -> None:
        self._induction, self._denied = induction, set[Cube]()
        self._guesser, samples = guesser, guesser.samples
        self._samples, self._system, self._concretizer, self._lemmas = (
            samples,
            samples.system,
            concretizer,
            lemmas,
        )
        self._frames = Frames(samples.system, lemmas, budget)
        self._budget = budget
        self._blocked: list[list[frozenset[int]]] = [[], []]
        """By frame: the cubes that are excluded from it, but not from the next."""
        self._ticket = count()

    def decide(self, goal: Goal) -> int | None:
        """A sample that meets the goal, or None if no state does."""
        self._goal, self._distance = goal, self._system.relays.distances(goal.literal)
        self._frames.catch_up()
        for number, steps in self._system.relays.nearest(goal.literal).items():
            if not steps and self._system.relays.logic.armatures[number].past:
                self._frames.reveal(number)
        while True:
            top = len(self._blocked) - 1
            while origin := self._frames.inside(goal.literal, goal.requests, top):
                if (sample := self._block(ProofObligation(*origin, None), top)) is not None:
                    return sample
            if self._push():
                return None

    def _push(self) -> bool:
        """Carry lemmas to later frames. True once two frames are equal, which proves theirs for good."""
        self._blocked.append([])
        for level in range(1, len(self._blocked) - 1):
            for cube in list(self._blocked[level]):
                standing = cube in self._blocked[level] and self._samples.first(cube) is None
                if standing and self._frames.closed(tuple(cube), level) is not None:
                    self._exclude(tuple(cube), level + 1)
            if not self._blocked[level]:
                for cubes in self._blocked[level:]:
                    for cube in cubes:
                        self._lemmas.add(tuple(cube))
                return True
        return False

    def _implied(self, cube: Cube) -> set[int]:
        weaker = self._system.relays.weaker
        once = [other for literal in cube for other in weaker(literal)]
        return {*cube, *once, *(other for literal in once for other in weaker(literal))}

    def _exclude(self, cube: Cube, level: int) -> None:
        literals = frozenset(cube)
        for cubes in self._blocked[1 : level + 1]:
            cubes[:] = [other for other in cubes if not literals <= other]
        self._blocked[level].append(literals)
        self._frames.exclude(cube, level)

    def _block(self, root: ProofObligation, top: int) -> int | None:
        queue = [(top, 0, root)]
        while queue:
            level, _, obligation = heappop(queue)
            self._budget.spend()
            if self._samples.first(obligation.cube) is not None:
                return self._retrace(obligation)
            implied = self._implied(obligation.cube)
            if not any(cube <= implied for cubes in self._blocked[level:] for cube in cubes):
                found = self._frames.entry(obligation.cube, level - 1)
                if isinstance(found, Origin):
                    heappush(queue, (level, -next(self._ticket), obligation))
                    heappush(queue, (level - 1, -next(self._ticket), ProofObligation(*found, obligation)))
                    continue
                level = self._learn(obligation.cube, found, level, top)
            if level < top:
                heappush(queue, (level + 1, -next(self._ticket), obligation))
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
            if not self._concretizer.advance(sample, cube, obligation.requests, self._frames.visible):
                return None
            obligation = obligation.onward
        self._reveal_for(obligation)
        return None

    def _meets_demands(self, sample: int, cube: Cube, requests: frozenset[int]) -> bool:
        """If not, the frames take in the demand that most samples of the cube fail."""
        samples, system, frames = self._samples, self._system, self._frames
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
        frames.demand(request, condition)
        if number is not None:
            frames.reveal(number)
        return False

    def _reveal_for(self, first: ProofObligation) -> None:
        """Make visible the armatures whose contacts do, on the way, what is most plainly never seen."""
        system, suspects = self._system, []
        obligation: ProofObligation | None = first
        while obligation:
            hidden = [
                x for x in obligation.outside if system.relays.owner[x >> 1] not in self._frames.visible
            ]
            if hidden and self._samples.first(obligation.cube + obligation.outside) is None:
                suspects += self._guesser.culprits(
                    hidden, obligation.cube + obligation.outside, self._distance
                )
            obligation = obligation.onward
        culprits, goal = max(suspects)[1], self._goal
        # If the rule's memory keeps a culprit still, the search need not learn why.
        held = (
            self._induction.until(goal.literal, goal.memory, _ROUNDS, culprits) if goal.memory != TRUE else []
        )
        for cube in (fresh := [cube for cube in held if cube not in self._denied]):
            self._frames.deny(cube)
        self._denied.update(fresh)
        for literal in () if fresh else culprits:
            self._frames.reveal(system.relays.owner[literal >> 1])

    def _unsampled(self, part: Cube, whole: Cube) -> Cube:
        """The part, with enough of the whole put back to hold no sample."""
        if len(part) == len(whole) or self._samples.first(part) is None:
            return part
        kept = list(whole)
        for literal in whole:
            if literal not in part and self._samples.first(rest := [o for o in kept if o != literal]) is None:
                kept = rest
        return tuple(kept)

    def _learn(self, cube: Cube, core: Cube, level: int, top: int) -> int:
        """Widen a cube that no step from the frame before enters, and exclude it. Gives how far."""
        samples, frames = self._samples, self._frames
        while level < top and (higher := frames.closed(cube, level)) is not None:
            level, core = level + 1, higher
        cube = self._unsampled(core, cube)
        for literal in cube[::-1]:
            if literal in cube:
                rest = tuple(other for other in cube if other != literal)
                if samples.first(rest) is None and (part := frames.closed(rest, level - 1)) is not None:
                    cube = self._unsampled(part, rest)
        tries = list(cube)
        for literal in tries:
            for weaker in self._system.relays.weaker(literal) if literal in cube else ():
                wider = tuple(dict.fromkeys(weaker if other == literal else other for other in cube))
                if samples.first(wider) is None and frames.closed(wider, level - 1) is not None:
                    cube = wider
                    tries.append(weaker)
                    break
        while level < top and frames.closed(cube, level) is not None:
            level += 1
        self._exclude(cube, level)
        return level
