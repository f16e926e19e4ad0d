"""What `prove` answers."""

from dataclasses import dataclass, field
from typing import Literal

from allrelay.analysis.prove.statistics import StageStatistics
from allrelay.diagnostics import Diagnostic, Misbehavior, Place
from allrelay.language import write_step
from allrelay.netlist import Rule, Step
from allrelay.plant.train_model import TrainModel

NO_SHORT, NO_BUZZ = "no short circuit", "no buzz"

Kind = Literal["rule", "aim", "accident", "short", "buzz"]


@dataclass(frozen=True)
class Verdict:
    """On one claim. `rule` is None unless its `kind` is "rule"."""

    title: str
    rule: Rule | None
    status: Literal["proved", "broken", "unknown"] = "unknown"
    steps: tuple[Step, ...] = ()
    """From power-up. If it is broken, these end in `error`. For an aim that is proved, they reach it."""
    error: Misbehavior | None = None
    note: str = ""
    """Why it is unknown."""
    kind: Kind = "rule"
    place: Place | None = field(default=None, compare=False)
    """Of the rule or the aim, in the user's own file."""

    @property
    def script(self) -> tuple[str, ...]:
        """The steps, as the lines of a scenario."""
        return tuple(map(write_step, self.steps))


@dataclass(frozen=True)
class Proof:
    verdicts: tuple[Verdict, ...]
    """The rules and the aims in their order, then accidents, shorts and buzzes."""
    assumptions: tuple[str, ...]
    """Each `assume` statement."""
    warnings: tuple[Diagnostic, ...]
    """One for each proved rule that is vacuous."""
    undecided_premises: int = 0
    """How many proved rules there was no time to test for that."""
    statistics: tuple[StageStatistics, ...] = field(default=(), compare=False, repr=False)
    """Where the time went."""
    trains: TrainModel | None = None
    """What the trains may do, in a proof with trains."""

    def having(self, status: str) -> list[Verdict]:
        return [verdict for verdict in self.verdicts if verdict.status == status]
