"""Takes a circuit's claims in turn, the easy ones first, so that each can use the lemmas of the others."""

from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import count

from allrelay.analysis.prove.checker import Checker
from allrelay.analysis.prove.claims import (
    ACCIDENTS,
    AimIsReached,
    Claim,
    NoAccident,
    NoBuzz,
    NoShort,
    RuleHolds,
    Undecidable,
)
from allrelay.analysis.prove.clock_monitor import TooManyDelays
from allrelay.analysis.prove.counterexamples import Replays
from allrelay.analysis.prove.falsify import Falsifier
from allrelay.analysis.prove.goals import Answer
from allrelay.analysis.prove.statistics import Statistics
from allrelay.analysis.prove.vacuity import memories, vacuity
from allrelay.analysis.prove.verdicts import Proof
from allrelay.analysis.stimulus import record
from allrelay.budget import Budget, OutOfEffort
from allrelay.diagnostics import Buzz, Diagnostic, ShortCircuit
from allrelay.language import title_key, unquoted, write_condition, write_title
from allrelay.netlist import Rule
from allrelay.plant.train_model import TrainModel
from allrelay.simulation.build import Build
from allrelay.simulation.engine import Engine

_FIRST_EFFORT = 3000  # for one goal, at the first attempt; that is about a second
_SEARCHES = 8  # claims whose effort IC3 has, to share among all that are left
_FIRST_RUNS = 500  # on the kernel, after the first attempt, for the claims that are still open
_VACUITY_ATTEMPTS = 3  # since vacuity changes no verdict
_COUNTS_BEATS = "it depends on a count of more delays than a proof can follow, such as the beats of a flasher"
_OTHER_HEAT = "a way to break it was found, but the kernel ends its dead heat otherwise"
_NO_TRAINS = "the model of trains can break it, but no real trains were found that do"
_LAST_SOAK = 3  # as an attempt, for the claims on which the model checker has given up


class Prover:
    """`proof` may be read at any time. `sampling` scales the random runs, which only save time."""

    def __init__(
        self,
        build: Build,
        budget: Budget,
        only: str = "",
        sampling: float = 1,
        trains: TrainModel | None = None,
    ) -> None:
        self._build, self._budget, self._sampling = build, budget, sampling
        self._statistics, self._trains = Statistics(), trains
        rules = [RuleHolds(rule) for rule in build.netlist.rules if rule.kind != "assume"]
        self._mishaps = [NoShort(), NoBuzz()]
        every: list[Claim] = [*rules, *map(AimIsReached, build.netlist.aims)]
        every += [*(map(NoAccident, ACCIDENTS) if trains else ()), *self._mishaps]
        self._claims = [claim for claim in every if title_key(only) in title_key(claim.verdict.title)]
        self._assumed = [rule for rule in build.netlist.rules if rule.kind == "assume"]
        self._warnings: dict[Claim, Diagnostic] = {}
        self._untested_for_vacuity: set[Claim] = set()

    @property
    def proof(self) -> Proof:
        return Proof(
            tuple(claim.verdict for claim in self._claims),
            tuple(map(_written, self._assumed)),
            tuple(self._warnings[claim] for claim in self._claims if claim in self._warnings),
            len(self._untested_for_vacuity),
            self._statistics.so_far(),
            self._trains,
        )

    def _show_progress(self) -> None:
        counts = Counter(claim.verdict.status for claim in self._claims)
        text = f"{counts['proved']} proved, {counts['broken']} broken, {counts['unknown']} to go"
        if self._untested_for_vacuity:
            text += f"; premises of {len(self._untested_for_vacuity)} to go"
        self._budget.progress(text)

    def run(self) -> None:
        """Raises `OutOfTime`."""
        budget = self._budget
        with self._statistics.timing("model"):
            self._build = self._unchecked()
            if (up := self._power_up()) is None:
                return
            self._checker = Checker(self._build, up, self._trains, self._statistics, budget)
        with self._statistics.timing("scenarios"):
            scenarios = self._build.netlist.scenarios if self._sampling >= 1 else ()
            tapes = [record(self._build, one.name, one.steps, budget) for one in scenarios if not budget.over]
        self._checker.sample(tapes, self._sampling)

        self._replays = Replays(self._build, self._checker, self._trains, budget)
        for claim in self._claims:
            self._decide(claim, claim.glance)
        # A rule that remembers is harder, and gains from the lemmas of the others.
        claims = sorted(self._claims, key=lambda claim: bool(claim.rule and any(memories(claim.rule))))
        falsifier = Falsifier(self._build, tapes, self._trains, budget)
        for attempt in self._attempts(claims, lambda claim: self._decide(claim, claim.decide)):
            self._soak(falsifier, attempt)
            self._checker.walk_on(attempt)
        self._soak(falsifier, _LAST_SOAK)

        proved = [claim for claim in self._claims if claim.rule and claim.verdict.status == "proved"]
        self._untested_for_vacuity = set(proved)
        for attempt in self._attempts(proved, self._test_for_vacuity):
            if attempt + 1 == _VACUITY_ATTEMPTS:
                break

    def _unchecked(self) -> Build:
        """With just the rules that are asked for. None stops a run, so that a run can go on past each."""
        build, rules = self._build, [claim.rule for claim in self._claims if claim.rule]
        if len(rules) + len(self._assumed) == len(build.logic.rules):
            return build.checking(())
        return Build(build.netlist, build.tables.reverse, rules=[*rules, *self._assumed], checked=())

    def _power_up(self) -> list[int] | None:
        """The armatures that are then up, or None if that shorts or buzzes."""
        try:
            return Engine(self._build).power_up().armatures_up()
        except (ShortCircuit, Buzz) as error:
            for claim in self._claims:
                claim.verdict = replace(claim.verdict, note="the circuit does not power up")
            (broken,) = (claim for claim in self._mishaps if claim.broken_by(error))
            broken.verdict = replace(broken.verdict, status="broken", error=error, note="")
            if broken not in self._claims:
                self._claims.append(broken)
            return None

    def _attempts(self, claims: list[Claim], task: Callable[[Claim], None]) -> Iterator[int]:
        """Each claim goes to the induction, and each that is left to IC3. Yields while some are still left.

        Every attempt has three times the effort of the one before.
        """
        checker, efforts = self._checker, {False: 3.0 * _FIRST_EFFORT, True: float(_FIRST_EFFORT)}
        for attempt in count():
            for checker.is_searching, checker.effort in efforts.items():
                left, known = [], len(checker.answers)
                for claim in claims:
                    self._show_progress()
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

    def _soak(self, falsifier: Falsifier, attempt: int) -> None:
        runs = int(_FIRST_RUNS * 3**attempt * self._sampling)
        if sought := [claim for claim in self._claims if claim.is_sought]:
            with self._statistics.timing("soaking") as statistics:
                for claim, steps in falsifier.counterexamples(sought, runs):
                    statistics.results += self._replays.confirm(claim, steps)

    def _decide(self, claim: Claim, ask: Callable[[Checker], Answer | None]) -> None:
        try:
            while claim.is_open and (answer := ask(self._checker)):
                if answer.sample is None:
                    claim.conclude_unreachable()
                    return
                with self._statistics.timing("counterexamples") as statistics:
                    if self._replays.follow(claim, claim.witnesses(self._checker, answer.sample)):
                        statistics.results += 1
                    else:
                        claim.pass_over(_NO_TRAINS if self._trains else _OTHER_HEAT)
        except TooManyDelays:
            claim.give_up(_COUNTS_BEATS)
        except Undecidable as reason:
            claim.give_up(str(reason))

    def _test_for_vacuity(self, claim: Claim) -> None:
        assert claim.rule
        with suppress(TooManyDelays):
            if reason := vacuity(self._checker, claim.rule, self._budget):
                message = f'the rule "{claim.rule.title}" holds only because {reason}'
                self._warnings[claim] = Diagnostic("warning", message, claim.rule.place.in_own_file)
            self._untested_for_vacuity.remove(claim)


def _written(assumption: Rule) -> str:
    keyword = "strict assume" if assumption.strict else "assume"
    return f"{keyword} {write_title(assumption.title)}: {unquoted(write_condition(assumption.condition))}"
