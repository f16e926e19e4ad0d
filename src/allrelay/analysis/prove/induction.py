"""k-induction over rounds, strengthened by conjectures that the samples suggest.

Most relays only repeat others, so after k rounds from any state they are consistent with those. That spares
the many lemmas with which IC3 would describe each wave of relays on its way.

What sticks remember stays free however long the induction. So where a window leads into a cube, a part of
the state behind that which no sample shows is conjectured to be out of reach. If the proof comes to lean on
it, it is shown in the same way. It falls if a real state leads into it, or if it would need a poor guess.
"""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import chain, islice
from math import inf

from allrelay.analysis.prove.agenda import Agenda
from allrelay.analysis.prove.concretize import Concretizer
from allrelay.analysis.prove.goals import UNREACHABLE, Answer, Goal, Lemmas
from allrelay.analysis.prove.guessing import NO_GUESS, Guess, Guesser, hint
from allrelay.analysis.prove.packed_aig import numbers, read
from allrelay.analysis.prove.precedents import Precedents
from allrelay.analysis.prove.relays import DROP, Cube
from allrelay.analysis.prove.samples import Samples
from allrelay.analysis.prove.windows import Causes, Cubes, Window
from allrelay.budget import Budget

LENGTHS = (1, 2, 4, 6, 10, 16, 24, 32)
"""Of the windows. A conjecture takes the next when it must: up to `_LONG` at once, then one more a level."""
_USUAL, _LONG = 2, 4  # indexes; one that may need no relay starts below the first
_LONGEST_WINDOWS = 3  # a goal that is conjectured whole takes only these

_DEPTHS = (0, 2, inf)  # by level: of poor guesses in a row
_LOSSES = 6  # for each level: how often what a conjecture leans on may be given up, before it is too
_LONGEST_BORROWED = 3  # of the lemmas of other stages
_LEVELS_AT_ONCE = 3
_EFFORT_OF_GIVING_UP = 100  # so that a goal has more time while its conjectures hold
_WELL_FOUNDED = 6  # the evidence for a conjecture that outlasts three times as many
_FIRM = 9  # the evidence for a guess that is trusted even if poor ones led to it
_WIDENINGS = 3


@dataclass
class _Conjecture:
    evidence: float
    depth: int
    """How many poor guesses have led to it."""
    length: int
    losses: int = 0
    leans: list[int] | None = None
    """Those that keep every window out of it, once that is shown."""


class Induction:
    """Each time that it gives a goal up, it takes that goal to the next level, and will guess more wildly."""

    name = "induction"

    def __init__(self, samples: Samples, concretizer: Concretizer, lemmas: Lemmas, budget: Budget) -> None:
        self._samples, self._system, self._concretizer = samples, samples.system, concretizer
        self._lemmas, self._lemmas_known, self._guesser = (
            lemmas,
            0,
            Guesser(samples, lemmas, budget, self._is_barred),
        )
        self._cubes, self._budget = Cubes(), budget
        self._mid_settling = {one: Window(self._system, self._cubes, False, budget) for one in (0, *LENGTHS)}
        self._event = Window(self._system, self._cubes, True, budget)
        self._open: dict[int, _Conjecture] = {}
        self._given_up: dict[Cube, int] = {}
        """By outline: the level at which one was. Others of that outline would fare no better."""
        self.wider_samples: Samples | None = None
        """Of the circuit without trains. What only trains keep relays out of is seldom easy to show."""
        self._levels, self._level = Counter[Goal](), 0
        self._precedents = Precedents(self._system.relays, self._guesser, self._cubes)
        self._pinned: set[Cube] = set()
        """A window heeds a cube by its latches, so one that has only gates is pinned while it is shown."""
        self._may_guess = True
        self._guiding: int | None = -1  # a sample
        self._families: dict[object, int] = {}
        self._focus = 0, 0  # the family and the level of the last goal

    def _is_barred(self, cube: Cube) -> bool:
        relays, wider = self._system.relays, self.wider_samples
        if not self._level and wider and relays.are_of_devices(cube) and wider.first(cube) is not None:
            return True
        return self._given_up.get(relays.outline(cube), -1) >= self._level

    def _conjecture(self, guess: Guess, depth: int) -> bool:
        """False if it is of no help, since it stands already and the windows have heeded it."""
        if (number := self._cubes.standing(guess.cube)) is not None:
            return self._cubes.adopt(number) or self._cubes.pin(number)
        is_short = guess.evidence == inf or self._system.relays.landmarks.issuperset(guess.cube)
        own = _Conjecture(guess.evidence, depth, 0 if is_short else _USUAL)
        self._open[self._cubes.conjecture(guess.cube)] = own
        return True

    def _withdraw(self, number: int) -> None:
        self._cubes.withdraw(number)
        del self._open[number]

    def _take_in(self, hints: Iterable[Cube]) -> None:
        """Those, and the lemmas of other stages."""
        for cube in islice(self._lemmas.cubes, self._lemmas_known, None):
            if len(cube) <= _LONGEST_BORROWED or not self._lemmas_known:
                self._open.pop(self._cubes.prove(cube), None)
        self._lemmas_known = len(self._lemmas.cubes)
        for guess in map(hint, hints):
            if not self._is_barred(guess.cube) and self._samples.first(guess.cube) is None:
                self._conjecture(guess, -1)

    def learn(self, cubes: list[Cube]) -> None:
        """Make lemmas of those that are easy to prove."""
        self._take_in(cubes)
        for guess in map(hint, cubes):
            if (number := self._cubes.standing(guess.cube)) is not None:
                self._establish([number])

    def learn_together(self, cubes: Iterable[Cube]) -> None:
        """Likewise for cubes of gates that rest on each other. It guesses nothing, as in Houdini."""
        listed = [hint(cube).cube for cube in cubes]
        self._pinned.update(listed)
        self._may_guess = False
        try:
            self.learn(listed)
        finally:
            self._may_guess = True

    def decide(self, goal: Goal) -> Answer | None:
        for _ in range(_LEVELS_AT_ONCE):
            if answer := self._decide_at_its_level(goal):
                return answer
        return None

    def proves_whole(self, goal: Goal) -> bool:
        """Conjecture the goal itself, with a long window.

        A rule such as "some route stays locked" mostly keeps itself true, where its parts need many lemmas.
        """
        whole, self._level = (goal.literal,), 0
        if self._is_barred(whole) or self._samples.first(whole) is not None:
            return False
        self._cubes.family = self._families.setdefault(whole, len(self._families) + 1)
        self._focus = self._cubes.family, self._level
        self._guesser.take_in_samples()
        self._take_in(())
        self._pinned.add(whole)
        if (number := self._cubes.standing(whole)) is None:
            number = self._cubes.conjecture(whole)
            self._open[number] = _Conjecture(inf, -1, len(LENGTHS) - _LONGEST_WINDOWS)
        return self._establish([number])

    def _decide_at_its_level(self, goal: Goal) -> Answer | None:
        self._level = self._levels[goal]
        self._guesser.take_in_samples()
        family = self._families.setdefault(goal.hints or goal, len(self._families) + 1)
        is_same, self._focus, self._cubes.family = (
            self._focus == (family, self._level),
            (family, self._level),
            family,
        )
        self._take_in(() if is_same else goal.hints)
        meeting, losses = self._concretizer.observables.meeting(goal), 0
        settled = self._system.requests.event in goal.requests
        while (sample := self._samples.first(meeting)) is None:
            self._guide(())
            found = (self._event if settled else self._mid_settling[0]).entry((goal.literal,), 0)
            if isinstance(found, Causes):
                guess = self._guess_for_goal(goal, self._settled(found) if settled else found.states[0])
                if guess.cube and self._conjecture(guess, -1):
                    continue
            elif self._establish(found):
                return UNREACHABLE
            elif (losses := losses + self._has_lost(found)) <= _LOSSES * (1 + self._level):
                continue
            self._levels[goal] += 1
            for number in [number for number, own in self._open.items() if own.depth > 0]:
                self._withdraw(number)
            return None
        return Answer(sample)

    def _guess_for_goal(self, goal: Goal, causes: list[int]) -> Guess:
        """One that rests on no landmark is first tried whole."""
        whole = (goal.literal,)
        is_plain = self._system.relays.landmarks.isdisjoint(causes)
        if is_plain and not self._is_barred(whole) and self._samples.first(whole) is None:
            return hint(whole)
        guess = self._guesser.anchored(causes, None)
        for _ in range(_WIDENINGS):
            if not guess.is_likely and self._system.requests.event in goal.requests:
                causes = self._behind(causes)
                guess = self._guesser.anchored(causes, None)
        return guess if guess.is_likely else self._guesser.shortest(causes)

    def _behind(self, literals: list[int]) -> list[int]:
        """What is amiss may lie behind the causes, in a relay that keeps them at rest."""
        relays = self._system.relays
        behind = self._event.reasons(relays.calm[number] for number in sorted(relays.support(literals)))
        return list(dict.fromkeys((*literals, *behind)))

    def _has_lost(self, leans: Iterable[int]) -> bool:
        return any(self._is_barred(self._cubes.listed[number]) for number in leans)

    def _establish(self, roots: list[int]) -> bool:
        """Show these, and all that they lean on, the least likely first. False once one has fallen."""
        while self._cubes.all_stand(roots):
            needed, unshown = set[int](), Agenda()
            self._need(roots, needed, unshown)
            while unshown and self._show(number := unshown.pop()):
                self._need(self._open[number].leans or (), needed, unshown)
            if not unshown and needed <= self._open.keys():
                for cube in (self._cubes.listed[number] for number in sorted(needed)):
                    del self._open[self._cubes.prove(cube)]
                    self._lemmas.add(cube)
                return True
        return False

    def _need(self, fresh: Iterable[int], needed: set[int], unshown: Agenda) -> None:
        stack = list(fresh)
        while stack:
            number = stack.pop()
            if number not in needed and (own := self._open.get(number)):
                needed.add(number)
                self._cubes.adopt(number)
                if own.leans is not None and self._cubes.all_stand(own.leans):
                    stack += own.leans
                else:
                    pair = self._precedents.split(self._cubes.listed[number])
                    unshown.push(number, own.evidence, pair[1] if pair else -number)

    def _guide(self, cube: Cube) -> None:
        """Have counterexamples keep close to a real state, so that what is odd in one is what matters."""
        anchors = self._system.relays.landmarks.intersection(cube) or cube
        rarest = sorted(anchors, key=self._guesser.share)[:1]
        sample = self._samples.first((*rarest, self._concretizer.observables.ready))
        if sample != self._guiding:
            self._guiding, guide = sample, self._samples.state(sample or 0)[:, 0] & 1
            for window in (self._event, *self._mid_settling.values()):
                window.guide = guide

    def _show(self, number: int) -> bool:
        """That no window leads into the conjecture's cube while others hold. False if it has fallen."""
        known = len(self._cubes.listed)
        stands = self._answer_windows(number)
        needed = (self._open[number].leans or ()) if stands else ()
        for fresh in range(known, len(self._cubes.listed)):
            if fresh in self._open and fresh not in needed:
                self._withdraw(fresh)
        return stands

    def _answer_windows(self, number: int) -> bool:
        cube, own = self._cubes.listed[number], self._open[number]
        own.losses += self._has_lost(own.leans or ())
        own.leans = None
        self._cubes.unpin()
        if cube in self._pinned:
            self._cubes.pin(number)
        self._guide(cube)
        # With a landmark, it is what the sticks hold that matters most. Without, it is how long to look back.
        is_plain = self._system.relays.landmarks.isdisjoint(cube)
        shown: dict[tuple[Window, int], list[int]] = {}
        for guess in self._precedents.guesses(cube) if self._may_guess and not own.losses else ():
            self._venture(guess, own)
        while self._samples.first(cube) is None:
            rounds = LENGTHS[own.length]
            order = -1 if own.length < _USUAL or (is_plain and own.evidence == inf) else 1
            windows = (self._event, self._mid_settling[rounds])[::order]
            window = next((one for one in windows if (one, rounds) not in shown), None)
            if window is None:
                own.leans = [other for one in windows for other in shown[one, rounds]]
                self._precedents.note(cube, own.leans)
                self._guesser.note_fate(cube, has_held=True)
                return True
            if not isinstance(found := window.entry(cube, rounds), Causes):
                shown[window, rounds] = found
                continue
            if not self._may_guess:
                if window is self._event or own.length >= _LONG:
                    cost = 0
                    break
                own.length += 1
                continue
            counter = self._counter_event if window is self._event else self._counter_wave
            patience = _LOSSES * (1 + self._level + 2 * (_WELL_FOUNDED <= own.evidence < inf))
            if own.losses > patience or not counter(found, cube, own):
                self._given_up[self._system.relays.outline(cube)], cost = self._level, _EFFORT_OF_GIVING_UP
                break
        else:
            cost = _EFFORT_OF_GIVING_UP // 3
        self._guesser.note_fate(cube, has_held=False)
        self._withdraw(number)
        self._budget.spend(cost)
        return False

    def _venture(self, guess: Guess, own: _Conjecture) -> bool:
        """Conjecture it for the sake of another, unless that has been led too far by poor guesses."""
        depth = own.depth + 1 if not guess.is_likely else max(own.depth, 0)
        if guess.is_likely and guess.evidence >= _FIRM:
            depth = -2
        if depth > _DEPTHS[min(self._level, len(_DEPTHS) - 1)]:
            return False
        return bool(guess.cube) and self._conjecture(guess, depth)

    def _counter_wave(self, causes: Causes, cube: Cube, own: _Conjecture) -> bool:
        """Answer a way into the cube from the midst of a settling. False if there is no answer."""
        if own.length == _USUAL:
            # What only a short window allows would lead to a guess that is not needed, and may be false.
            rounds = LENGTHS[_USUAL + 1]
            if not isinstance(longer := self._mid_settling[rounds].entry(cube, rounds), Causes):
                own.length += 1
                return True
            causes = longer
        states = causes.states[::2]
        if own.length < _LONG:
            guess = self._guesser.kindred(states, cube) if own.length >= _USUAL else NO_GUESS
        else:
            guess = self._guesser.best(states, cube)
        lengths = _LONG + 1 + (0 if guess.is_likely and own.evidence < inf else self._level)
        if not self._guesser.is_anchored(guess) and own.length + 1 < min(len(LENGTHS), lengths):
            own.length += 1
            return True
        return self._venture(guess, own)

    def _counter_event(self, causes: Causes, cube: Cube, own: _Conjecture) -> bool:
        """Likewise for one from a settled state."""
        samples = self._samples
        if (sample := samples.first((*causes.states[0], *self._readiness(causes)))) is not None:
            return self._follow(sample, causes, cube)
        if self._keep_in_order(causes, cube):
            return True
        literals = self._settled(causes)
        guess = self._guesser.best([literals], cube) if literals else NO_GUESS
        for _ in range(_WIDENINGS):
            if literals and not guess.is_likely:
                literals = self._behind(literals)
                wider = self._guesser.best([literals], cube)
                guess = wider if wider.is_likely else guess
        return self._venture(guess, own)

    def _keep_in_order(self, causes: Causes, cube: Cube) -> bool:
        """Refine, if a delay has overtaken a shorter one that a rule's memory in the cube is counting."""
        timers, relays = self._system.timers, self._system.relays
        expired = [number for number, timer in enumerate(timers) if timer.expires in causes.requests]
        shared = relays.support(cube) & relays.support(causes.states[0])
        counting = {
            number
            for number in shared
            if relays.armatures[number].past and relays.armatures[number].delays[DROP]
        }
        return any(
            self._concretizer.refiner.keep_in_order(first, later)
            for later in expired
            for first, timer in enumerate(timers)
            if timer.armature in counting and timer.ticks <= timers[later].ticks and first != later
        )

    def _readiness(self, causes: Causes) -> Cube:
        requests, observables = self._system.requests, self._concretizer.observables
        moves = requests.demands[requests.move] if requests.move in causes.requests else ()
        return (observables.ready, observables.sound, *moves)

    def _settled(self, causes: Causes) -> list[int]:
        """The causes, and as much of why the event could come as leaves no sample. Else nothing."""
        samples, requests = self._samples, self._system.requests
        literals = dict.fromkeys(causes.states[0])
        while (sample := samples.first(literals)) is not None:
            made = {requests.event, requests.going} | causes.requests & {requests.move}
            demands = numbers(
                filter(self._event.heeds, chain(*(requests.demands[one] for one in sorted(made))))
            )
            unmet = demands[read(samples.state(sample), demands)[:, 0] == 0].tolist()
            unmet.sort(key=lambda demand: samples.count((*literals, demand)))
            if not (fresh := [one for one in self._event.reasons(unmet[:1]) if one not in literals]):
                return []
            literals.update(dict.fromkeys(fresh))
        return list(literals)

    def _follow(self, sample: int, causes: Causes, cube: Cube) -> bool:
        """Make the event from a real state. That leads into the cube, or else shows it to be out of time."""
        system, before, state = self._system, self._system.refinements, tuple(causes.states[0])
        requests = causes.requests | {system.requests.event}
        self._concretizer.advance(sample, state, requests, system.relays.support(state))
        return system.refinements > before or self._samples.first(cube) is not None
