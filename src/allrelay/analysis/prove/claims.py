"""The claims of a proof, and the goals that would break each."""

from copy import copy
from dataclasses import replace
from itertools import islice

from allrelay.analysis.prove.checker import Checker
from allrelay.analysis.prove.goals import UNREACHABLE, Answer, Goal
from allrelay.analysis.prove.memories import with_joined_memories
from allrelay.analysis.prove.relays import DROP, Cube
from allrelay.analysis.prove.vacuity import memories, where_checked
from allrelay.analysis.prove.verdicts import NO_BUZZ, NO_SHORT, Kind, Verdict
from allrelay.budget import OutOfEffort
from allrelay.diagnostics import Accident, Buzz, Diagnostic, Misbehavior, Place, RuleBroken, ShortCircuit
from allrelay.netlist import Aim, Contact, Not, Rule

_MOST_LAPS = 64  # of one armature in serial rounds, past which a buzz is left open
_WITNESSES = 6  # samples of one goal that are tried on the kernel
_CANDIDATES = 200  # samples of an accident, among which those are chosen
_FAILURES = 4  # goals of one claim that the induction leaves open, at which the next claim has its turn
NO_TIME = "there was no time left"

ACCIDENTS = {
    "moves-under": "no switch moves under a train",
    "moves-ahead": "no switch moves ahead of a train in its route",
    "derailment": "no train is derailed, or runs through a switch",
    "collision": "no trains collide",
}
"""By the `kind` of `Accident`, in the order in which one's lemmas best serve the next."""


class Undecidable(Exception):
    """No effort would decide the claim. The message says why."""


class Claim:
    """That none of some goals can be reached."""

    def __init__(self, title: str, kind: Kind, rule: Rule | None = None, place: Place | None = None) -> None:
        self.rule = rule
        self.remembers = rule is not None and any(memories(rule))
        self.restated: Rule | None = None
        """The same rule in a form that is easier to prove, if there is one."""
        self.verdict = Verdict(title, rule, note=NO_TIME, kind=kind, place=place and place.in_own_file)
        self.warning: Diagnostic | None = None
        self.is_tested_for_vacuity = False
        self._begin()

    def _begin(self) -> None:
        """Know nothing of any model."""
        self.is_open = True
        """The model checker has more to say of it."""
        self._goals: list[Goal] | None = None
        self._reached: Goal | None = None
        self._doubt, self._is_set_aside = "", False

    def afresh(self) -> "Claim":
        """The same, for another model."""
        twin = copy(self)
        twin.verdict = replace(self.verdict, note=NO_TIME)
        twin._begin()
        return twin

    @property
    def is_sought(self) -> bool:
        """Random runs might still break it."""
        return self.verdict.status == "unknown" and not self._is_set_aside

    @property
    def may_be_vacuous(self) -> bool:
        return self.rule is not None and self.verdict.status == "proved" and not self.is_tested_for_vacuity

    def broken_by(self, error: Misbehavior | None) -> bool:
        """Whether a run on the kernel that ends so is a counterexample."""
        raise NotImplementedError

    def goals(self, checker: Checker) -> list[Goal]:
        raise NotImplementedError

    def _left(self, checker: Checker) -> list[Goal]:
        if self._goals is None:
            self._goals = self.goals(checker)
        return self._goals

    def glance(self, checker: Checker) -> Answer | None:
        """What `decide` would answer, if that takes next to no work."""
        for goal in self._left(checker):
            if (answer := checker.glance(goal)) and answer.sample is not None:
                self._reached = goal
                return answer
        return None if self._left(checker) else UNREACHABLE

    def decide(self, checker: Checker) -> Answer:
        """A sample that breaks it, if there is one. After `OutOfEffort` it goes on where it was."""
        if answer := self.glance(checker):
            return answer
        goals, failures = self._left(checker), 0
        for goal in list(goals):
            # It goes to the back, so that a hard one does not hide a counterexample to another.
            goals.append(goals.pop(0))
            self._reached = goal
            try:
                if (answer := checker.decide(goal)).sample is not None:
                    return answer
                goals.pop()
            except OutOfEffort:
                if checker.is_searching or (failures := failures + 1) == _FAILURES:
                    raise
        if goals:
            raise OutOfEffort
        return UNREACHABLE

    def goal_met(self, checker: Checker) -> Cube:
        """The states like the sample that `decide` has given, if they can be told."""
        return checker.meeting(self._reached) if self._reached else ()

    def witnesses(self, checker: Checker, sample: int) -> list[int]:
        """Samples of those, with the shortest histories first."""
        goal = self.goal_met(checker)
        return (checker.samples.earliest(goal, _WITNESSES) if goal else []) or [sample]

    def pass_over(self, doubt: str) -> None:
        """The kernel does not follow the last sample. Other goals may break the claim, but not prove it."""
        self._doubt, self.verdict = doubt, replace(self.verdict, note=doubt)
        if self._goals and self._reached:
            self._goals.remove(self._reached)
        else:
            self.is_open = False

    def set_aside(self) -> None:
        """This model can break it, but does more than the one that counts."""
        self.is_open, self._is_set_aside = False, True

    def give_up(self, why: str) -> None:
        self.is_open, self.verdict = False, replace(self.verdict, note=why)

    def conclude(self, verdict: Verdict) -> None:
        self.is_open, self.verdict = False, replace(verdict, note="")

    def conclude_unreachable(self) -> None:
        if self._doubt:
            self.give_up(self._doubt)
        else:
            self.conclude(replace(self.verdict, status="broken" if self.verdict.kind == "aim" else "proved"))


def _settled(checker: Checker, literal: int) -> Goal:
    requests = checker.system.requests
    return Goal(literal, frozenset([requests.going, requests.event]))


class RuleHolds(Claim):
    rule: Rule

    def __init__(self, rule: Rule) -> None:
        super().__init__(rule.title, "rule", rule, rule.place)
        if (joined := with_joined_memories(rule.condition)) != rule.condition:
            self.restated = replace(rule, condition=joined)

    def _begin(self) -> None:
        super()._begin()
        self._is_split = False

    def broken_by(self, error: Misbehavior | None) -> bool:
        rules = error.rules if isinstance(error, RuleBroken) else ()
        return any(rule is self.rule for rule in rules) and all(rule.kind != "assume" for rule in rules)

    def goals(self, checker: Checker) -> list[Goal]:
        return [where_checked(checker, self.rule, Not((self.restated or self.rule).demand))]

    def decide(self, checker: Checker) -> Answer:
        if checker.is_searching and not self._is_split and self._left(checker):
            (whole,) = self._left(checker)
            self._goals = [replace(whole, literal=case) for case in checker.relays.cases(whole.literal)]
            self._is_split = True
        may_be_inductive = self.remembers and not checker.is_searching and self._left(checker)
        if may_be_inductive and checker.proves_whole(*self.goals(checker)):
            return UNREACHABLE
        return super().decide(checker)


class AimIsReached(Claim):
    """The other way about: a sample proves it."""

    def __init__(self, aim: Aim) -> None:
        super().__init__(aim.title, "aim", place=aim.place)
        self.aim = aim

    @property
    def is_sought(self) -> bool:
        return False

    def goals(self, checker: Checker) -> list[Goal]:
        return [_settled(checker, checker.relays.condition(self.aim.condition))]


class NoAccident(Claim):
    def __init__(self, accident: str) -> None:
        super().__init__(ACCIDENTS[accident], "accident")
        self._accident = accident

    def broken_by(self, error: Misbehavior | None) -> bool:
        return isinstance(error, Accident) and error.kind == self._accident

    def goals(self, checker: Checker) -> list[Goal]:
        assert checker.trains
        tokens, histories = checker.trains.tokens, checker.trains.histories
        if self._accident == "moves-under":
            hints = tuple(tokens.over_open_points())
        else:
            hints = (*histories.held, *(histories.clear if self._accident == "collision" else ()))
        return [replace(_settled(checker, one), hints=hints) for one in checker.accidents[self._accident]]

    def witnesses(self, checker: Checker, sample: int) -> list[int]:
        """A real run ends where a switch moves under a train, so it adds some whose histories have none."""
        shortest, samples = super().witnesses(checker, sample), checker.samples
        wrecked = checker.relays.aig.any(checker.accidents["moves-under"])
        others = (one for one in samples.earliest(self.goal_met(checker), _CANDIDATES) if one not in shortest)
        return [*shortest, *islice((one for one in others if not samples.has_met(one, wrecked)), _WITNESSES)]


class DetectorLocking(Claim):
    """No switch starts to leave one side while one track at its points is down. It serves only as a lemma."""

    def __init__(self, side: Contact, track: str) -> None:
        super().__init__(f"{track} holds {side}", "rule")
        self._side, self._track = side, track

    @property
    def is_sought(self) -> bool:
        return False

    def _cube(self, checker: Checker) -> Cube:
        relays = checker.relays
        lies = relays.condition(self._side)
        leaving = relays.aig.any(relays.called(number, DROP) for number in relays.support([lies]))
        return lies, relays.aig.all((leaving, relays.condition(Contact(self._track)) ^ 1))

    def goals(self, checker: Checker) -> list[Goal]:
        return [Goal(checker.relays.aig.all(self._cube(checker)), frozenset())]

    def decide(self, checker: Checker) -> Answer:
        if (answer := super().decide(checker)) == UNREACHABLE:
            checker.lemmas.add(self._cube(checker))
        return answer


class NoShort(Claim):
    def __init__(self) -> None:
        super().__init__(NO_SHORT, "short")

    def broken_by(self, error: Misbehavior | None) -> bool:
        return isinstance(error, ShortCircuit)

    def goals(self, checker: Checker) -> list[Goal]:
        return [Goal(short, frozenset()) for short in checker.relays.shorts]


class NoBuzz(Claim):
    """In a buzz, some suspect drops without end in serial rounds. A bound on its drops proves the claim."""

    def __init__(self) -> None:
        super().__init__(NO_BUZZ, "buzz")

    def _begin(self) -> None:
        super()._begin()
        self._suspects: list[int] | None = None
        self._laps: list[int] = []
        """The latches that count the drops of the last suspect."""

    def broken_by(self, error: Misbehavior | None) -> bool:
        return isinstance(error, Buzz)

    def glance(self, checker: Checker) -> Answer | None:
        if buzzing := checker.concretizer.buzzing:
            return Answer(min(buzzing))
        return None if checker.oscillation.swinging else UNREACHABLE

    def decide(self, checker: Checker) -> Answer:
        buzzing, going = checker.concretizer.buzzing, checker.system.requests.going
        if self._suspects is None and not buzzing:
            self._suspects = list(checker.oscillation.could_buzz(checker.lemmas.cubes))
        while self._suspects and not buzzing:
            if self._laps and checker.decide(Goal(self._laps[-1], frozenset([going]))) == UNREACHABLE:
                self._suspects.pop()
                self._laps = []
            elif len(self._laps) >= _MOST_LAPS:
                raise Undecidable(f"relays can go round {_MOST_LAPS} times after a dead heat")
            elif not buzzing:
                self._laps = checker.refiner.count_laps(self._suspects[-1], self._laps)
        return Answer(min(buzzing, default=None))
