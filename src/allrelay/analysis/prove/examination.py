"""Puts claims to one model in turn, the easy ones first, so that each can use the lemmas of the others."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from itertools import count

from allrelay.analysis.prove.capacitors.stand_ins import StandIns
from allrelay.analysis.prove.checker import Checker
from allrelay.analysis.prove.claims import AimIsReached, Claim, Undecidable
from allrelay.analysis.prove.clock_monitor import TooManyDelays
from allrelay.analysis.prove.counterexamples import Replays
from allrelay.analysis.prove.falsify import Falsifier
from allrelay.analysis.prove.goals import Answer
from allrelay.analysis.prove.statistics import Statistics
from allrelay.analysis.prove.vacuity import vacuity
from allrelay.analysis.stimulus import record
from allrelay.budget import Budget, OutOfEffort
from allrelay.diagnostics import Diagnostic
from allrelay.plant.train_model import TrainModel
from allrelay.simulation.build import Build
from allrelay.simulation.engine import Engine

_FIRST_EFFORT = 3000  # for one goal, at the first attempt; that is about a second
_WITH_INVARIANTS = 0.03  # times that, since what they leave open is most often broken, and soaking finds it
_SEARCHES = 8  # claims whose effort IC3 has, to share among all that are left
_FIRST_RUNS = 500  # on the kernel, after the first attempt, for the claims that are still open
_LAST_SOAK = 3  # as an attempt, for the claims on which the model checker has given up
_FOLLOW_UPS = 12  # broken rules whose steps are carried on, in search of an accident
_VACUITY_ATTEMPTS = 3  # since vacuity changes no verdict
_COUNTS_BEATS = "it depends on a count of more delays than a proof can follow, such as the beats of a flasher"
_OTHER_HEAT = "a way to break it was found, but the kernel ends its dead heat otherwise"
_NO_CHARGE = (
    "it can be broken if a capacitor may hold any charge within its bounds, but no real run was found"
)
_NO_TRAINS = "the model of trains can break it, but no real trains were found that do"


@dataclass(frozen=True)
class Setting:
    """What all the examinations of one proof share."""

    build: Build
    sampling: float
    statistics: Statistics
    budget: Budget
    show_progress: Callable[[], None]
    stand_ins: StandIns | None


def _with_rules_of(build: Build, claims: list[Claim]) -> Build:
    """And the assumptions. None stops a run, so that a run can go on past each."""
    rules = [claim.rule for claim in claims if claim.rule]
    rules += (rule for rule in build.netlist.rules if rule.kind == "assume")
    restated = [claim.restated for claim in claims if claim.restated]
    if len(rules) == len(build.logic.rules) and not restated:
        return build.checking(())
    return Build(build.netlist, build.tables.reverse, rules=[*rules, *restated], checked=())


class Examination:
    """One that is `preliminary` stands in for one with trains, and decides only what holds for that too."""

    def __init__(
        self,
        setting: Setting,
        claims: list[Claim],
        trains: TrainModel | None,
        preliminary: bool = False,
        ends_at_wreck: bool = False,
    ) -> None:
        """Makes the model, and decides what its samples can."""
        self._setting, self._trains, self._is_preliminary = setting, trains, preliminary
        self._statistics, self._budget = statistics, budget = setting.statistics, setting.budget
        with statistics.timing("model"):
            build = _with_rules_of(setting.build, claims)
            powered = Engine(build).power_up()
            logic, up = build.logic, powered.armatures_up()
            if setting.stand_ins:
                logic, up = setting.stand_ins.wired(logic, up, powered.levels())
            self.checker = Checker(build, logic, up, trains, statistics, budget, ends_at_wreck)
        with statistics.timing("scenarios"):
            scenarios = build.netlist.scenarios if setting.sampling >= 1 else ()
            tapes = [record(build, one.name, one.steps, budget) for one in scenarios if not budget.over]
        self.checker.sample(tapes, setting.sampling)
        self._replays = Replays(build, self.checker, trains, budget, setting.stand_ins)
        self._falsifier = Falsifier(build, tapes, trains, budget)
        self._claims: list[Claim] = []
        self._follow_ups = count()
        self.take_on(claims)

    def take_on(self, claims: list[Claim]) -> None:
        """Of rules, only those that the model was made for."""
        self._claims += claims
        if self._trains:  # random trains find most accidents, and what they do needs no replaying
            self._soak(0)
        for claim in claims:
            self._decide(claim, claim.glance)

    def decide(self) -> None:
        """All the claims."""
        for _ in self.attempts():
            pass

    def attempts(self) -> Iterator[bool]:
        """The same, with a pause after each attempt. It yields whether that has decided any."""
        self.checker.learn_the_obvious()
        # A rule that remembers is harder, and gains from the lemmas of the others. So does an accident.
        claims = sorted(self._claims, key=lambda claim: claim.remembers)
        claims.sort(key=lambda claim: claim.verdict.kind == "accident")
        left = len(claims)
        for attempt in self._attempts(claims, lambda claim: self._decide(claim, claim.decide)):
            self._soak(attempt)
            before, left = left, sum(claim.is_open for claim in claims)
            yield not attempt or left < before
            self.checker.walk_on(attempt)
        if not self._is_preliminary:
            self._soak(_LAST_SOAK)

    def _attempts(self, claims: list[Claim], task: Callable[[Claim], None]) -> Iterator[int]:
        """Each claim goes to the induction, and each that is left to IC3. Yields while some are still left.

        Every attempt has three times the effort of the one before.
        """
        checker = self.checker
        first = _FIRST_EFFORT * (_WITH_INVARIANTS if checker.invariants else 1.0)
        efforts = {False: 3 * first, True: first}
        for attempt in count():
            for checker.is_searching, checker.effort in efforts.items():
                left, known = [], len(checker.answers)
                for claim in claims:
                    self._setting.show_progress()
                    try:
                        with self._budget.effort(checker.effort * min(1, _SEARCHES / len(claims))):
                            task(claim)
                    except OutOfEffort:
                        left.append(claim)
                if not (claims := left):
                    return
                is_idle = checker.is_searching and len(checker.answers) == known
                efforts[checker.is_searching] *= 1.5 if is_idle else 3
            yield attempt

    def _soak(self, attempt: int) -> None:
        runs = int(_FIRST_RUNS * 3**attempt * self._setting.sampling)
        if sought := [claim for claim in self._claims if claim.is_sought]:
            with self._statistics.timing("soaking") as statistics:
                for claim, steps in self._falsifier.counterexamples(sought, runs):
                    if self._is_preliminary:
                        claim.set_aside()
                    else:
                        statistics.results += self._replays.confirm(claim, steps)
                        self._follow_up(claim)

    def _decide(self, claim: Claim, ask: Callable[[Checker], Answer | None]) -> None:
        try:
            while claim.is_open and (answer := ask(self.checker)):
                if answer.sample is None:
                    claim.conclude_unreachable()
                else:
                    self._replay(claim, answer.sample)
        except TooManyDelays:
            claim.give_up(_COUNTS_BEATS)
        except Undecidable as reason:
            claim.give_up(str(reason))

    def _replay(self, claim: Claim, sample: int) -> None:
        with self._statistics.timing("counterexamples") as statistics:
            if not self._is_preliminary:
                if not self._replays.follow(claim, claim.witnesses(self.checker, sample)):
                    doubt = _NO_TRAINS if self._trains else _OTHER_HEAT
                    claim.pass_over(_NO_CHARGE if self._setting.stand_ins else doubt)
            elif not isinstance(claim, AimIsReached) or not self._replays.reach_with_no_train(
                claim, claim.witnesses(self.checker, sample)
            ):
                claim.set_aside()
            statistics.results += claim.verdict.status != "unknown"
            self._follow_up(claim)

    def _follow_up(self, claim: Claim) -> None:
        accidents = [one for one in self._claims if one.verdict.kind == "accident" and one.is_sought]
        if (
            accidents
            and claim.rule
            and claim.verdict.status == "broken"
            and next(self._follow_ups) < _FOLLOW_UPS
        ):
            self._replays.follow_up(claim.verdict.steps, accidents)

    def test_for_vacuity(self) -> None:
        """The rules that have been proved here."""
        proved = [claim for claim in self._claims if claim.may_be_vacuous]
        for attempt in self._attempts(proved, self._test_for_vacuity):
            if attempt + 1 == _VACUITY_ATTEMPTS:
                break

    def _test_for_vacuity(self, claim: Claim) -> None:
        assert claim.rule
        with suppress(TooManyDelays):
            if reason := vacuity(self.checker, claim.rule, self._budget):
                message = f'the rule "{claim.rule.title}" holds only because {reason}'
                claim.warning = Diagnostic("warning", message, claim.rule.place.in_own_file)
            claim.is_tested_for_vacuity = True
