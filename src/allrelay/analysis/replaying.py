"""Plays the steps of a finding again and again, and tells whether two runs go wrong in the same way."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import NamedTuple

from allrelay.analysis.shrinking import shrink
from allrelay.budget import Budget
from allrelay.diagnostics import Misbehavior, Refused
from allrelay.language import write_step
from allrelay.netlist import Fail, Fault, Press, Retime, Set, Step
from allrelay.plant.railway import Railway
from allrelay.scenario.runner import perform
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


class _Railway(Railway):
    def __init__(self, build: Build, builds: dict[tuple[Fault | Retime, ...], Build]) -> None:
        super().__init__(build)
        self._builds = builds

    def _with_faults(self, faults: tuple[Fault | Retime, ...]) -> Build:
        if faults not in self._builds:
            self._builds[faults] = super()._with_faults(faults)
        return self._builds[faults]


class Player:
    """Replays steps over and over, and compiles each set of faults once."""

    def __init__(self, build: Build) -> None:
        self.build = build
        self._builds: dict[tuple[Fault | Retime, ...], Build] = {}
        self._assumptions = Assumptions(build)

    def railway(self, steps: Iterable[Step] = ()) -> Railway:
        """As it stands after the steps. Raises a `Misbehavior`."""
        railway = _Railway(self.build, self._builds)
        railway.power_up()
        for step in steps:
            perform(railway, step)
        return railway

    def replay(self, steps: Iterable[Step], lenient: bool = False) -> Replay:
        """Steps that break an assumption show nothing. With `lenient`, any move may be refused."""
        try:
            railway, taken = self.railway(), list[Step]()
        except Misbehavior as stop:
            return Replay([], stop)
        for step in steps:
            before, error = (railway.machine.settlings, railway.now), None
            try:
                perform(railway, _refused(step, False) if lenient else step)
            except Misbehavior as stop:
                error = stop
            if lenient:
                step = _refused(step, isinstance(error, Refused))
                error = None if isinstance(error, Refused) else error
                idle = before == (railway.machine.settlings, railway.now)
                if idle and isinstance(step.action, Set | Press):
                    continue
            taken.append(step)
            if not self._assumptions.hold(railway):
                return Replay(taken, None)
            if error:
                return Replay(taken, error)
        return Replay(taken, None)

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
            needed, found = self.replay(steps, lenient=True)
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
