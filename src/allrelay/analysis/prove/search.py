"""Decides one goal: IC3, guided by samples.

It works back from the goal, a round at a time. Each cube of states on the way is either shown to be
out of reach within so many steps, and widened into a lemma, or found to hold a sample. A lemma is
never widened over a sample, so most lemmas are true for good and few frames are needed. From a
sample, the walker retraces the way forward, which ends at the goal or corrects the system.
"""

from collections.abc import Callable
from dataclasses import dataclass
from heapq import heappop, heappush
from itertools import count

import numpy as np

from allrelay.analysis.prove.frames import Frames, Lemmas, Origin
from allrelay.analysis.prove.gates import numbers, read
from allrelay.analysis.prove.guessing import Guesser
from allrelay.analysis.prove.induction import Induction
from allrelay.analysis.prove.system import Cube
from allrelay.analysis.prove.walking import Walker
from allrelay.compiler.aig import TRUE

_ROUNDS = 8  # of an induction that spares the search an armature


@dataclass(frozen=True)
class Goal:
    """The states in which a literal holds, and some requests could be made."""

    literal: int
    requests: frozenset[int]
    memory: int = TRUE
    """What the goal's rule remembers of the past."""


@dataclass(eq=False)
class _Lead:
    """States from which the requests lead on toward the goal."""

    cube: Cube
    outside: Cube
    requests: frozenset[int]
    onward: "_Lead | None"


class Search:
    def __init__(
        self,
        guesser: Guesser,
        walker: Walker,
        lemmas: Lemmas,
        induction: Induction,
        pulse: Callable[[], None],
    ) -> None:
        self._induction, self._denied = induction, set[Cube]()
        self._guesser, samples = guesser, guesser.samples
        self._samples, self._system, self._walker, self._lemmas = samples, samples.system, walker, lemmas
        self._frames = Frames(samples.system, lemmas, pulse)
        self._pulse = pulse
        self._blocked: list[list[frozenset[int]]] = [[], []]
        """By frame: the cubes that are excluded from it, but not from the next."""
        self._ticket = count()

    def decide(self, goal: Goal) -> int | None:
        """A sample that meets the goal, or None if no state does."""
        self._goal, self._distance = goal, self._system.distances(goal.literal)
        self._frames.catch_up()
        for number, steps in self._system.nearest(goal.literal).items():
            if not steps and self._system.logic.armatures[number].past:
                self._frames.reveal(number)
        while True:
            top = len(self._blocked) - 1
            while origin := self._frames.inside(goal.literal, goal.requests, top):
                if (sample := self._block(_Lead(*origin, None), top)) is not None:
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
        weaker = self._system.weaker
        once = [other for literal in cube for other in weaker(literal)]
        return {*cube, *once, *(other for literal in once for other in weaker(literal))}

    def _exclude(self, cube: Cube, level: int) -> None:
        literals = frozenset(cube)
        for cubes in self._blocked[1 : level + 1]:
            cubes[:] = [other for other in cubes if not literals <= other]
        self._blocked[level].append(literals)
        self._frames.exclude(cube, level)

    def _block(self, root: _Lead, top: int) -> int | None:
        queue = [(top, 0, root)]
        while queue:
            level, _, lead = heappop(queue)
            self._pulse()
            if self._samples.first(lead.cube) is not None:
                return self._retrace(lead)
            implied = self._implied(lead.cube)
            if not any(cube <= implied for cubes in self._blocked[level:] for cube in cubes):
                found = self._frames.entry(lead.cube, level - 1)
                if isinstance(found, Origin):
                    heappush(queue, (level, -next(self._ticket), lead))
                    heappush(queue, (level - 1, -next(self._ticket), _Lead(*found, lead)))
                    continue
                level = self._learn(lead.cube, found, level, top)
            if level < top:
                heappush(queue, (level + 1, -next(self._ticket), lead))
        return None

    def _retrace(self, lead: _Lead) -> int | None:
        """Follow a way to the goal in the whole circuit. Gives the last sample, or learns why it fails."""
        samples, gauges, system = self._samples, self._walker.gauges, self._system
        while (sample := samples.first(cube := lead.cube + lead.outside)) is not None:
            if system.event in lead.requests and (ready := samples.first((*cube, gauges.ready))) is not None:
                sample = ready
            if not self._meets_demands(sample, cube, lead.requests):
                return None
            if lead.onward is None:
                return sample
            if not self._walker.advance(sample, cube, lead.requests, self._frames.visible):
                return None
            lead = lead.onward
        self._reveal_for(lead)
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
        near = system.support(cube)
        unmet = [one for one in unmet if one[2] is None or one[2] in near] or unmet
        request, condition, number = min(unmet, key=lambda one: samples.count((*cube, one[1])))
        frames.demand(request, condition)
        if number is not None:
            frames.reveal(number)
        return False

    def _reveal_for(self, first: _Lead) -> None:
        """Make visible the armatures whose contacts do, on the way, what is most plainly never seen."""
        system, suspects = self._system, []
        lead: _Lead | None = first
        while lead:
            hidden = [x for x in lead.outside if system.owner[x >> 1] not in self._frames.visible]
            if hidden and self._samples.first(lead.cube + lead.outside) is None:
                suspects += self._guesser.culprits(hidden, lead.cube + lead.outside, self._distance)
            lead = lead.onward
        culprits, goal = max(suspects)[1], self._goal
        # If the rule's memory keeps a culprit still, the search need not learn why.
        held = (
            self._induction.until(goal.literal, goal.memory, _ROUNDS, culprits) if goal.memory != TRUE else []
        )
        for cube in (fresh := [cube for cube in held if cube not in self._denied]):
            self._frames.deny(cube)
        self._denied.update(fresh)
        for literal in () if fresh else culprits:
            self._frames.reveal(system.owner[literal >> 1])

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
            for weaker in self._system.weaker(literal) if literal in cube else ():
                wider = tuple(dict.fromkeys(weaker if other == literal else other for other in cube))
                if samples.first(wider) is None and frames.closed(wider, level - 1) is not None:
                    cube = wider
                    tries.append(weaker)
                    break
        while level < top and frames.closed(cube, level) is not None:
            level += 1
        self._exclude(cube, level)
        return level
