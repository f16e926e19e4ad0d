"""Plays the steps of a finding again and again, and tells whether two runs go wrong in the same way."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from copy import copy
from dataclasses import replace
from fractions import Fraction
from functools import cache
from typing import NamedTuple

from allrelay.analysis.shrinking import shrink
from allrelay.budget import Budget
from allrelay.diagnostics import Misbehavior, Refused
from allrelay.language import write_step
from allrelay.netlist import Action, Condition, Fail, Press, Retime, Set, Step, Wait
from allrelay.plant.railway import Railway
from allrelay.scenario.runner import EndRun, run
from allrelay.simulation.assumptions import Assumptions
from allrelay.simulation.build import Build


class Replay(NamedTuple):
    steps: list[Step]
    """Those that were taken, up to the one that went wrong."""
    error: Misbehavior | None


class Failure(NamedTuple):
    """The circuit, as it is written, misbehaves."""

    effect: str
    scenario: str
    steps: tuple[str, ...]


class Player:
    """Replays steps over and over, and compiles each set of faults once.

    A replay ends before a step that `allows` turns down, so shrinking keeps to what that permits.
    """

    def __init__(self, build: Build, allows: Callable[[Railway, Action], bool] | None = None) -> None:
        self.build, self._allows = build, allows
        self._compile_faults = cache(build.with_faults)
        self._assumptions = Assumptions(build)

    def _unpowered(self) -> Railway:
        railway = Railway(self.build)
        railway.compile_faults = self._compile_faults
        return railway

    def railway(self, steps: Iterable[Step] = ()) -> Railway:
        """As it stands after the steps. Raises a `Misbehavior`."""
        error, railway = run(self._unpowered(), steps)
        if error:
            raise error
        return railway

    def replay(self, steps: Iterable[Step], lenient: bool = False, budget: Budget | None = None) -> Replay:
        """Steps that break an assumption show nothing. Raises `OutOfTime`.

        With `lenient`, any move may be refused, and a move that changes nothing is left out.
        """
        railway, taken = self._unpowered(), list[Step]()

        @contextmanager
        def during(step: Step) -> Iterator[None]:
            if self._allows and not self._allows(railway, step.action):
                raise EndRun
            before, error = (railway.settlings, railway.now), None
            try:
                yield
            except Misbehavior as stop:
                error = stop
            if lenient and isinstance(error, Refused):
                step, error = _refused(step, True), None
            idle = before == (railway.settlings, railway.now)
            if lenient and idle and isinstance(step.action, Set | Press):
                return
            taken.append(step)
            if not self._assumptions.hold(railway):
                raise EndRun
            if error:
                raise error

        if lenient:
            steps = (_refused(step, False) for step in steps)
        return Replay(taken, run(railway, steps, during, budget=budget).error)

    def reach(self, steps: Iterable[Step], condition: Condition) -> list[Step] | None:
        """Those of the steps that are taken until the condition holds, or None if it never does."""
        reached = False

        def allows(railway: Railway, action: Action) -> bool:
            nonlocal reached
            reached = railway.holds(condition)
            return not reached and (self._allows is None or self._allows(railway, action))

        looking = copy(self)
        looking._allows = allows
        taken, _ = looking.replay([*steps, Step(Wait(Fraction(0)))], lenient=True)
        return taken if reached else None

    def failure(self, steps: Iterable[Step], scenario: str, budget: Budget) -> Failure | None:
        """How the steps go wrong, if they do, with as few of them as still go wrong in that way."""
        taken, error = self.replay(steps, lenient=True)
        if error is None:
            return None
        taken, last = self.replay(self.shrunk(taken, error, budget))
        return Failure((last or error).diagnostic.message, scenario, written(taken))

    def shrunk(
        self, steps: list[Step], error: Misbehavior, budget: Budget, round_waits: bool = True
    ) -> list[Step]:
        """As few of the steps as still end in an error like theirs. Only `round_waits` alters times."""

        def shows(steps: list[Step]) -> list[Step] | None:
            needed, found = self.replay(steps, lenient=True, budget=budget)
            return needed if same_failure(found, error) else None

        return shrink(steps, shows, budget, round_waits)


def _refused(step: Step, refused: bool) -> Step:
    action = step.action
    if isinstance(action, Set | Press) and action.refused != refused:
        return Step(replace(action, refused=refused))
    return step


def written(steps: Iterable[Step]) -> tuple[str, ...]:
    return tuple(map(write_step, steps))


def same_failure(error: Misbehavior | None, other: Misbehavior | None) -> bool:
    """Whether two runs went wrong in the same way, or neither did."""
    return (error and error.identity) == (other and other.identity)


def unchanged(steps: Sequence[Step]) -> list[Step]:
    """The steps without their faults and new times."""
    return [step for step in steps if not isinstance(step.action, Fail | Retime)]
