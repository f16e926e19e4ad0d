"""What `prove` answers."""

from dataclasses import dataclass
from typing import Literal

from allrelay.diagnostics import Diagnostic, Misbehavior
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


@dataclass(frozen=True)
class Proof:
    verdicts: tuple[Verdict, ...]
    """The rules in their order, then shorts, then buzzes."""
    assumptions: tuple[Rule, ...]
    warnings: tuple[Diagnostic, ...]
    """One for each proved rule with a premise that can never be true."""
    undecided_premises: int = 0

    def having(self, status: str) -> list[Verdict]:
        return [verdict for verdict in self.verdicts if verdict.status == status]
