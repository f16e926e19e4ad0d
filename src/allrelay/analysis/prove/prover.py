"""A circuit's claims, and the models in which they are examined."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain, islice

from allrelay.analysis.prove.capacitors.stand_ins import StandIns
from allrelay.analysis.prove.claims import (
    ACCIDENTS,
    AimIsReached,
    Claim,
    DetectorLocking,
    NoAccident,
    NoBuzz,
    NoShort,
    RuleHolds,
)
from allrelay.analysis.prove.examination import Examination, Setting
from allrelay.analysis.prove.invariants import is_invariant
from allrelay.analysis.prove.statistics import Statistics
from allrelay.analysis.prove.verdicts import Proof
from allrelay.budget import Budget
from allrelay.diagnostics import Buzz, ShortCircuit
from allrelay.language import title_key, unquoted, write_condition, write_title
from allrelay.netlist import Rule
from allrelay.netlist.layout_rules import detector_tracks
from allrelay.netlist.routes import RouteTable
from allrelay.plant.train_model import TrainModel
from allrelay.simulation.build import Build
from allrelay.simulation.engine import Engine

_HEAD_START = 2  # attempts more that a hard claim gets without trains, before it gets any with them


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
        stand_ins = StandIns(build) if build.netlist.capacitors else None
        build = stand_ins.build if stand_ins else build
        self._setting = Setting(build, sampling, Statistics(), budget, self._show_progress, stand_ins)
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
        states_invariants = any(map(is_invariant, self._setting.build.netlist.rules))
        if self._trains and self._tracks_move_freely() and not states_invariants:
            examinations = self._examine_in_two_models()
        else:
            examinations = [Examination(self._setting, self._claims, self._trains)]
            examinations[0].decide()
        if left := self._broken_only_after_a_wreck():
            examinations.append(
                Examination(self._setting, self._afresh(left), self._trains, ends_at_wreck=True)
            )
            examinations[-1].decide()
        for examination in examinations:
            examination.test_for_vacuity()

    def _broken_only_after_a_wreck(self) -> list[Claim]:
        """Those that may be. A real run ends where a switch moves under a train, but the model goes on."""
        accidents = {claim.verdict.title: claim for claim in self._claims if claim.verdict.kind == "accident"}
        wreck = accidents.pop(ACCIDENTS["moves-under"], None)
        if wreck and wreck.verdict.status == "proved":
            return []
        return [claim for claim in accidents.values() if claim.verdict.status == "unknown"]

    def _tracks_move_freely(self) -> bool:
        """Then they can do by hand all that trains can make them do."""
        logic = self._setting.build.logic
        controls = (logic.controls.get(section.name) for section in logic.netlist.layout.sections)
        return not any(control.guards for control in controls if control)

    def _examine_in_two_models(self) -> list[Examination]:
        """Most rules hold whatever the tracks do. That is easier to show, and its lemmas hold with trains."""
        setting = self._setting
        accidents = [claim for claim in self._claims if claim.verdict.kind == "accident"]
        others = [claim for claim in self._claims if claim not in accidents]
        # This one is made first, since its samples show most accidents soon.
        with_trains = Examination(setting, accidents, self._trains) if accidents else None
        without = Examination(setting, [*others, *self._lemmas()], None, preliminary=True)
        first_attempts = without.attempts()
        while next(first_attempts, False):
            pass
        hard = [claim for claim in others if claim.is_open]
        left = [claim for claim in others if claim.verdict.status == "unknown" and claim not in hard]
        examinations, work = [without], []
        if left or any(claim.is_open for claim in accidents):
            if with_trains and not any(claim.rule for claim in left):
                with_trains.take_on(self._afresh(left))
            else:
                left += (claim for claim in accidents if claim.verdict.status == "unknown")
                with_trains = Examination(setting, self._afresh(left), self._trains)
            with_trains.checker.learn_from(without.checker)
            examinations.append(with_trains)
            work.append(with_trains.attempts())
        if hard:
            work.append(self._in_both_models(hard, without, first_attempts))
        while work := [one for one in work if next(one, None) is not None]:
            pass
        return examinations

    def _in_both_models(
        self, claims: list[Claim], without: Examination, attempts: Iterator[bool]
    ) -> Iterator[bool]:
        """Attempts at claims that are hard without trains. They may be easier with them, or harder still."""
        yield from islice(attempts, _HEAD_START)
        twins = {claim: claim.afresh() for claim in claims if claim.verdict.status == "unknown"}
        if not twins:
            return
        with_trains = Examination(self._setting, list(twins.values()), self._trains)
        with_trains.checker.learn_from(without.checker)
        for _ in chain(with_trains.attempts(), [True]):
            for claim, twin in twins.items():
                if twin.verdict.status != "unknown":
                    claim.conclude(twin.verdict)
                elif not twin.is_open and claim.verdict.status == "unknown":
                    claim.give_up(twin.verdict.note)
            if any(claim.is_open for claim in twins):
                next(attempts, None)
            for claim, twin in twins.items():
                if claim.verdict.status != "unknown":
                    twin.conclude(claim.verdict)
            yield True

    def _afresh(self, claims: list[Claim]) -> list[Claim]:
        """Put twins in their place, for another model."""
        twins = {claim: claim.afresh() for claim in claims}
        self._claims = [twins.get(claim, claim) for claim in self._claims]
        return list(twins.values())

    def _lemmas(self) -> list[Claim]:
        """Claims that nobody has asked for. Most plants keep them, and they help to rule out accidents."""
        layout = self._setting.build.netlist.layout
        if not any(claim.verdict.kind == "accident" and claim.is_open for claim in self._claims):
            return []
        sides = detector_tracks(RouteTable(layout)).items()
        return [DetectorLocking(side, track) for side, tracks in sides for track in tracks]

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
