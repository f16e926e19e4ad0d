"""The claims of a proof, and the goals that would break each."""

from dataclasses import replace

from allrelay.analysis.prove.checker import Checker
from allrelay.analysis.prove.goals import UNREACHABLE, Answer, Goal
from allrelay.analysis.prove.vacuity import where_checked
from allrelay.analysis.prove.verdicts import NO_BUZZ, NO_SHORT, Verdict
from allrelay.diagnostics import Buzz, Misbehavior, RuleBroken, ShortCircuit
from allrelay.netlist import Not, Rule

_MOST_LAPS = 64  # of one armature in serial rounds, past which a buzz is left open
NO_TIME = "there was no time left"


class Undecidable(Exception):
    """No effort would decide the claim. The message says why."""


class Claim:
    def __init__(self, title: str, rule: Rule | None = None) -> None:
        self.rule = rule
        self.verdict = Verdict(title, rule, note=NO_TIME)

    @property
    def is_open(self) -> bool:
        return self.verdict.note == NO_TIME

    def broken_by(self, error: Misbehavior | None) -> bool:
        """Whether a run on the kernel that ends so is a counterexample."""
        raise NotImplementedError

    def glance(self, checker: Checker) -> Answer | None:
        """What `decide` would answer, if that takes next to no work."""
        raise NotImplementedError

    def decide(self, checker: Checker) -> Answer:
        """A sample that breaks it, if there is one. After `OutOfEffort` it goes on where it was."""
        raise NotImplementedError


class RuleHolds(Claim):
    rule: Rule

    def broken_by(self, error: Misbehavior | None) -> bool:
        rules = error.rules if isinstance(error, RuleBroken) else ()
        return any(rule is self.rule for rule in rules) and all(rule.kind != "assume" for rule in rules)

    def _goal(self, checker: Checker) -> Goal:
        return where_checked(checker, self.rule, Not(self.rule.demand))

    def glance(self, checker: Checker) -> Answer | None:
        return checker.glance(self._goal(checker))

    def decide(self, checker: Checker) -> Answer:
        whole = self._goal(checker)
        return checker.without_search(whole) or checker.decide_any(
            replace(whole, literal=case) for case in checker.relays.cases(whole.literal)
        )


class NoShort(Claim):
    def __init__(self) -> None:
        super().__init__(NO_SHORT)

    def broken_by(self, error: Misbehavior | None) -> bool:
        return isinstance(error, ShortCircuit)

    def glance(self, checker: Checker) -> Answer | None:
        return None if checker.relays.shorts else UNREACHABLE

    def decide(self, checker: Checker) -> Answer:
        return checker.decide_any(Goal(short, frozenset()) for short in checker.relays.shorts)


class NoBuzz(Claim):
    """In a buzz, some suspect drops without end in serial rounds. A bound on its drops proves the claim."""

    def __init__(self) -> None:
        super().__init__(NO_BUZZ)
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
