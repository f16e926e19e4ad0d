"""What `prove` answers."""

from dataclasses import dataclass, field
from typing import Literal

from allrelay.analysis.prove.statistics import StageStatistics
from allrelay.diagnostics import Diagnostic, Misbehavior
from allrelay.language import write_step
from allrelay.netlist import Rule, Step

NO_SHORT, NO_BUZZ = "no short circuit", "no buzz"


@dataclass(frozen=True)
class Verdict:
    """On one rule or, where `rule` is None, on shorts or on buzzes."""

    title: str
    rule: Rule | None
    status: Literal["proved", "broken", "unknown"] = "unknown"
    steps: tuple[Step, ...] = ()
    """If it is broken: from power-up, these end in `error`."""
    error: Misbehavior | None = None
    note: str = ""
    """Why it is unknown."""

    @property
    def script(self) -> tuple[str, ...]:
        """The steps, as the lines of a scenario."""
        return tuple(map(write_step, self.steps))


@dataclass(frozen=True)
class Proof:
    verdicts: tuple[Verdict, ...]
    """The rules in their order, then shorts, then buzzes."""
    assumptions: tuple[str, ...]
    """Each `assume` statement."""
    warnings: tuple[Diagnostic, ...]
    """One for each proved rule that is vacuous."""
    undecided_premises: int = 0
    """How many proved rules there was no time to test for that."""
    statistics: tuple[StageStatistics, ...] = field(default=(), compare=False, repr=False)
    """Where the time went."""

    def having(self, status: str) -> list[Verdict]:
        return [verdict for verdict in self.verdicts if verdict.status == status]
