"""A circuit's claims, and the models in which they are examined."""

from collections import Counter
from dataclasses import replace

from allrelay.analysis.prove.claims import (
    ACCIDENTS,
    AimIsReached,
    Claim,
    NoAccident,
    NoBuzz,
    NoShort,
    RuleHolds,
)
from allrelay.analysis.prove.examination import Examination, Setting
from allrelay.analysis.prove.statistics import Statistics
from allrelay.analysis.prove.verdicts import Proof
from allrelay.budget import Budget
from allrelay.diagnostics import Buzz, ShortCircuit
from allrelay.language import title_key, unquoted, write_condition, write_title
from allrelay.netlist import Rule
from allrelay.plant.train_model import TrainModel
from allrelay.simulation.build import Build
from allrelay.simulation.engine import Engine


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
        self._setting = Setting(build, sampling, Statistics(), budget, self._show_progress)
        self._trains = trains
        rules = [RuleHolds(rule) for rule in build.netlist.rules if rule.kind != "assume"]
        self._mishaps = [NoShort(), NoBuzz()]
        every: list[Claim] = [*rules, *map(AimIsReached, build.netlist.aims)]
        every += [*(map(NoAccident, ACCIDENTS) if trains else ()), *self._mishaps]
        self._claims = [claim for claim in every if title_key(only) in title_key(claim.verdict.title)]
        self._assumed = [rule for rule in build.netlist.rules if rule.kind == "assume"]

    @property
    def proof(self) -> Proof:
        return Proof(
            tuple(claim.verdict for claim in self._claims),
            tuple(map(_written, self._assumed)),
            tuple(claim.warning for claim in self._claims if claim.warning),
            sum(claim.may_be_vacuous for claim in self._claims),
            self._setting.statistics.so_far(),
            self._trains,
        )

    def _show_progress(self) -> None:
        counts = Counter(claim.verdict.status for claim in self._claims)
        text = f"{counts['proved']} proved, {counts['broken']} broken, {counts['unknown']} to go"
        if not counts["unknown"]:
            text += f"; premises of {sum(claim.may_be_vacuous for claim in self._claims)} to go"
        self._setting.budget.progress(text)

    def run(self) -> None:
        """Raises `OutOfTime`."""
        if not self._powers_up():
            return
        if self._trains and any(claim.rule for claim in self._claims) and self._tracks_move_freely():
            examinations = self._examine_rules_apart()
        else:
            examinations = [Examination(self._setting, self._claims, self._trains)]
        examinations[-1].decide()
        for examination in examinations:
            examination.test_for_vacuity()

    def _tracks_move_freely(self) -> bool:
        """Then they can do by hand all that trains can make them do."""
        logic = self._setting.build.logic
        controls = (logic.controls.get(section.name) for section in logic.netlist.layout.sections)
        return not any(control.guards for control in controls if control)

    def _examine_rules_apart(self) -> list[Examination]:
        """Most rules hold whatever the tracks do. That is easier to prove, and its lemmas hold with trains.

        The last examination is the one with trains, which has yet to decide the other claims.
        """
        setting = self._setting
        of_trains = [claim for claim in self._claims if claim.verdict.kind in ("aim", "accident")]
        others = [claim for claim in self._claims if claim not in of_trains]
        # It comes first, since its samples show most accidents soon.
        with_trains = Examination(setting, of_trains, self._trains) if of_trains else None
        without = Examination(setting, others, None, preliminary=True)
        without.decide()
        if not of_trains and all(claim.verdict.status == "proved" for claim in others):
            return [without]
        if not with_trains or any(claim.verdict.status != "proved" for claim in others):
            self._claims = [one.afresh() if one.verdict.status == "unknown" else one for one in self._claims]
            with_trains = Examination(setting, [one for one in self._claims if one.is_open], self._trains)
        with_trains.checker.lemmas.borrow(without.checker.lemmas)
        return [without, with_trains]

    def _powers_up(self) -> bool:
        """Without a short or a buzz."""
        try:
            Engine(self._setting.build.checking(())).power_up()
        except (ShortCircuit, Buzz) as error:
            for claim in self._claims:
                claim.verdict = replace(claim.verdict, note="the circuit does not power up")
            (broken,) = (claim for claim in self._mishaps if claim.broken_by(error))
            broken.verdict = replace(broken.verdict, status="broken", error=error, note="")
            if broken not in self._claims:
                self._claims.append(broken)
            return False
        return True


def _written(assumption: Rule) -> str:
    keyword = "strict assume" if assumption.strict else "assume"
    return f"{keyword} {write_title(assumption.title)}: {unquoted(write_condition(assumption.condition))}"
