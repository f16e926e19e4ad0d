"""Guesses why some states are never reached.

Any part of a cube that holds no sample would do, but most such parts are chance: two rare things that
happened never to meet. A good guess says that while a landmark holds, some armature keeps out of a state in
which it is otherwise often found. Or it is short, and would have had many samples if its literals had nothing
to do with each other.
"""

from collections import Counter
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from functools import cache
from itertools import islice
from math import inf, log
from typing import NamedTuple

from allrelay.analysis.prove.goals import Lemmas
from allrelay.analysis.prove.plausibility import Plausibility
from allrelay.analysis.prove.relays import Cube
from allrelay.analysis.prove.samples import Samples
from allrelay.budget import Budget
from allrelay.graphs import reachable

# Merits and evidence are logarithms.
_AMPLE = 5  # evidence for a short cube without a landmark
_ENOUGH = 2.0  # evidence for a pair whose landmark has nothing to do with the cube that it is to serve
_SHORT = 3
_UNUSUAL = -3.0  # the merit of a pair whose other literal holds in one sample of twenty
_DOUBT = 5
_ALONE, _TWO_LANDMARKS = -2.9, -2.5  # merits
_PER_LITERAL, _PER_STATE = 0.7, 0.15  # off the merit of a longer guess, and of one from later in a window
_WIDER = 0.3  # the weight of how much more often a widened landmark holds
_CERTAIN = 8  # evidence for a short cube that the wiring gives no reason for
_FALL = 4  # guesses that must hold, to make up for one that has fallen
_FEW = 1000  # samples, below which a place of a train is rare
_PAIRS = 6  # that are widened and rated for each landmark


class Guess(NamedTuple):
    merit: float
    """Among guesses of its kind."""
    evidence: float
    """How many samples chance alone would have put in the cube."""
    cube: Cube
    is_likely: bool = False


NO_GUESS = Guess(-inf, -inf, ())


def hint(cube: Iterable[int]) -> Guess:
    """One that is expected to hold, whatever the samples."""
    return Guess(0, inf, tuple(sorted(cube)), True)


def _earliest_best(guesses: Iterable[Guess]) -> Guess:
    return max(enumerate(guesses), key=lambda one: one[1].merit - _PER_STATE * one[0])[1]


class Guesser:
    """It makes no guess that is `barred`."""

    def __init__(
        self, samples: Samples, lemmas: Lemmas, budget: Budget, barred: Callable[[Cube], bool]
    ) -> None:
        self._samples, self._relays = samples, samples.system.relays
        self._budget, self._barred = budget, barred
        self._plausibility = Plausibility(samples.system, lemmas, budget)
        self.share = cache(lambda literal: (samples.count([literal]) + 0.5) / samples.size)
        """Of the samples, in which a literal holds."""
        self._counted = 0
        self._record = Counter[int]()
        """By literal: how many more guesses that paired it with a route mark have held than fallen."""
        self._evidence = cache(self.surprise)
        self.implies = cache(lambda one: {one} | reachable([one], lambda x: self._relays.implied.get(x, ())))

    def take_in_samples(self) -> None:
        """Count afresh, if they have grown by much."""
        self._plausibility.take_in_lemmas()
        if self._samples.size > 1.2 * self._counted:
            self._counted = self._samples.size
            self.share.cache_clear()
            self._evidence.cache_clear()

    def surprise(self, cube: Cube) -> float:
        """The logarithm of how many samples chance alone would put in the cube."""
        if len(cube) == 1:
            return _ENOUGH
        rests = (self._samples.count(cube[:n] + cube[n + 1 :]) for n in range(len(cube)))
        return log(min(rest * self.share(literal) for rest, literal in zip(rests, cube, strict=True)) + 1e-9)

    def kindred(self, states: Sequence[Collection[int]], onward: Cube | None) -> Guess:
        """Like `best`, but only with a landmark. That must lead to one of `onward`, if it is given."""
        return _earliest_best(self.anchored(state, onward) for state in states)

    def best(self, states: Sequence[Collection[int]], onward: Cube) -> Guess:
        """Against one of the states of a window, which lead into the cube `onward`."""
        kindred = self.kindred(states, onward)
        if kindred.is_likely and kindred.merit > _UNUSUAL:
            return kindred
        if self._relays.landmarks.isdisjoint(onward):
            by_route = self.kindred(states, None)
            if self.is_anchored(by_route) and not self._relays.route_marks.isdisjoint(by_route.cube):
                return by_route
        other = _earliest_best(map(self.shortest, states))
        if other.is_likely or kindred.is_likely:
            return other if other.is_likely else kindred
        if not self._relays.route_marks.isdisjoint(onward):
            # Two trains may move at one event, and only a lemma about the other's place keeps them apart.
            places = [set(state) - self._relays.route_marks for state in states]
            by_place = self.kindred(places, None) if self._relays.landmarks.issuperset(onward) else NO_GUESS
            return by_place if self.is_anchored(by_place) and by_place.evidence >= _AMPLE else other
        stranger = self.kindred(states, None)
        return stranger if stranger.is_likely and stranger.evidence >= _ENOUGH else other

    def anchored(self, literals: Collection[int], onward: Cube | None) -> Guess:
        """A literal alone, or with a landmark. That must lead to one of `onward`, if it is given."""
        known = {wider for one in set(literals) - self._relays.incidental for wider in self._telling(one)}
        cube = sorted(known, key=self.share, reverse=True)
        anchors = [literal for literal in reversed(cube) if literal in self._relays.landmarks]
        bounds = {*anchors, *(onward or ())}
        unseen = [literal for literal in cube if self._samples.first([literal]) is None]
        alone = {literal: self._widened((literal,), bounds)._replace(merit=_ALONE) for literal in unseen}
        alone = {literal: guess for literal, guess in alone.items() if not self._barred(guess.cube)}
        if not self._relays.route_marks.isdisjoint(onward or ()):
            # Some train may well do what none of the samples has.
            alone = {literal: guess for literal, guess in alone.items() if self._is_of_unused_route(literal)}
        guesses, others = list(alone.values()), [one for one in cube if one not in unseen]
        of_trains = onward is None or len(onward) == 1 or self._relays.landmarks.issuperset(onward)
        for anchor in anchors:
            if anchor not in alone and (onward is None or not self.implies(anchor).isdisjoint(onward)):
                pairs = self._pairs(anchor, others, bounds, of_trains)
                # With nothing else to go by, the rarer landmark says more of the case.
                bonus = -0.1 * log(self.share(anchor)) if onward is None else 0
                guesses += (guess._replace(merit=guess.merit + bonus) for guess in islice(pairs, _PAIRS))
        self._budget.spend(1 + len(guesses) // 2)
        best = max(guesses, default=NO_GUESS)
        return best._replace(
            is_likely=bool(guesses) and (best.evidence >= _CERTAIN or not self._is_doubtful(best.cube))
        )

    def _telling(self, literal: int) -> list[int]:
        """Little has met a rare place of a train, if only by chance. The marks of its route tell more."""
        relays = self._relays
        if literal in relays.route_marks or self.share(literal) * self._samples.size >= _FEW:
            return [literal]
        marks = (one for one in relays.implied.get(literal, ()) if one in relays.route_marks)
        return [one for one in marks if self._samples.first([one]) is not None] or [literal]

    def _is_of_unused_route(self, literal: int) -> bool:
        relays, subject = self._relays, self._relays.mark_subjects.get(literal)
        kin = (one for one in relays.implied.get(literal, ()) if relays.mark_subjects.get(one) == subject)
        return literal in relays.route_marks and (
            not subject or all(self._samples.first([one]) is None for one in kin)
        )

    def _pairs(self, anchor: int, others: list[int], bounds: set[int], of_trains: bool) -> Iterator[Guess]:
        landmarks = self._relays.landmarks
        others = [one for one in others if one != anchor and self._samples.first((anchor, one)) is None]
        for other in sorted(others, key=lambda one: self._is_doubtful((anchor, one))):
            guess = self._widened(tuple(sorted((anchor, other))), bounds)
            if self._barred(guess.cube):
                continue
            rest, mark = sorted(guess.cube, key=lambda one: (one in self.implies(anchor), self.share(one)))
            merit = log(self.share(rest)) + _WIDER * log(self.share(mark) / self.share(anchor))
            if other in landmarks:
                merit = max(merit, _TWO_LANDMARKS) if of_trains else merit - _DOUBT / 2
            merit -= _DOUBT * self._is_doubtful(guess.cube) + min(_DOUBT, self._misgivings(guess.cube))
            yield guess._replace(merit=merit)

    def is_anchored(self, guess: Guess) -> bool:
        """It pairs a landmark with a state of which guesses have held, and the wiring gives a reason.

        A rare state must be that of a stick. Of any other relay, a longer window can tell the cause.
        """
        relays = self._relays
        if not guess.is_likely or relays.landmarks.isdisjoint(guess.cube):
            return False
        for literal in guess.cube:
            number = relays.owner.get(literal >> 1)
            is_rare = literal not in relays.landmarks and log(self.share(literal)) < _UNUSUAL
            if is_rare and number is not None and not relays.is_stick(number):
                return False
        return not self._misgivings(guess.cube) and not self._is_doubtful(guess.cube)

    def _partners(self, cube: Cube) -> Cube:
        """Of a cube with a route mark: the outline of the rest."""
        rest = tuple(literal for literal in cube if literal not in self._relays.route_marks)
        return self._relays.outline(rest) if len(rest) < len(cube) else ()

    def note_fate(self, cube: Cube, has_held: bool) -> None:
        """What one route turns out to allow, others mostly do."""
        self._record.update(dict.fromkeys(self._partners(cube), 1 if has_held else -_FALL))

    def _misgivings(self, cube: Cube) -> int:
        return sum(max(0, -self._record[literal]) for literal in self._partners(cube))

    def are_akin(self, mark: int, other: int) -> bool:
        return other in self.implies(mark) or mark in self.implies(other)

    def paired(self, mark: int, literal: int) -> Guess:
        """Just these two, if they make a likely guess."""
        cube = tuple(sorted((mark, literal)))
        if self._samples.first(cube) is not None or self._barred(cube):
            return NO_GUESS
        if self._misgivings(cube) or self._is_doubtful(cube):
            return NO_GUESS
        return Guess(0, self._evidence(cube), cube, True)

    def _is_doubtful(self, cube: Cube) -> bool:
        return not self._plausibility.holds(cube)

    def shortest(self, literals: Collection[int]) -> Guess:
        """Of the shortest parts that have no sample, the one with most evidence."""
        samples, cube = self._samples, sorted(set(literals), key=self.share)
        if samples.first(cube) is not None:
            return NO_GUESS
        if samples.first(plain := [one for one in cube if one not in self._relays.incidental]) is None:
            cube = plain
        parts = samples.short_parts(cube) or [samples.pared(cube)]
        self._budget.spend(5 + len(parts))
        guesses = (self._widened(samples.pared(part), set(cube)) for part in parts)
        rated = (guess._replace(merit=guess.evidence - _PER_LITERAL * len(guess.cube)) for guess in guesses)
        allowed = sorted((guess for guess in rated if not self._barred(guess.cube)), reverse=True)
        for guess in allowed[:_PAIRS]:
            if len(guess.cube) <= _SHORT and guess.evidence >= (
                _CERTAIN if self._is_doubtful(guess.cube) else _AMPLE
            ):
                return guess._replace(is_likely=True)
        return max(allowed, default=NO_GUESS)

    def _is_timed(self, literal: int) -> bool:
        """It is of a timer, of a relay that one works, or of a monitor of clocks."""
        relays = self._relays
        if (number := relays.owner.get(literal >> 1)) is None:
            return literal >> 1 in self._samples.system.monitors
        devices = (relays.armatures[one].device for one in (number, *relays.reads(number)))
        return any(relays.logic.netlist.by_name[name].description.is_timer for name in devices if name)

    def _widened(self, cube: Cube, bounds: set[int]) -> Guess:
        """With weaker literals. Along a route, a landmark goes only as far as one of the `bounds`."""
        relays = self._relays
        for literal in (tries := list(cube)):
            options = [*relays.weaker(literal), *relays.implied.get(literal, ())] if literal in cube else []
            for weaker in sorted(options, key=self.share, reverse=True):
                if weaker in cube or (
                    (literal, weaker) in relays.onward and self.implies(weaker).isdisjoint(bounds)
                ):
                    continue
                if weaker in relays.clocks and not any(map(self._is_timed, set(cube) - {literal})):
                    continue
                wider = tuple(sorted(weaker if other == literal else other for other in cube))
                if self._samples.first(wider) is not None or self._barred(wider):
                    continue
                if self._is_doubtful(cube) or not self._is_doubtful(wider):
                    cube = wider
                    tries.append(weaker)
                    break
        return Guess(0, self._evidence(cube), cube)
