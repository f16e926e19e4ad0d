"""Shrinks the steps of a finding to a few that show the same thing."""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple, TypeVar

from allrelay.analysis.assumptions import Assumptions
from allrelay.analysis.findings import Allowance
from allrelay.diagnostics import Misbehavior, Refused, RuleBroken, ShortCircuit
from allrelay.language import write_step
from allrelay.netlist import Fail, Fault, Press, Retime, Set, Step, Wait
from allrelay.plant.railway import Railway
from allrelay.scenario.runner import perform
from allrelay.simulation.build import Build

Item = TypeVar("Item")

_TRIALS = 3000  # for one finding
_ROUND_TIMES = tuple(map(Fraction, ("0.001", "0.01", "0.1", "1", "5", "10", "30", "60", "120", "300")))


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

    def have_faults(self, faults: Iterable[Fault | Retime]) -> None:
        self.faults = tuple(faults)
        if self.faults not in self._builds:
            self._builds[self.faults] = self.base.with_faults(self.faults)
        clock = self.now, self.machine.carry
        self.resume(self._builds[self.faults], clock, self.armatures_up(), self.delays())
        self._work()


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
                if isinstance(step.action, Set | Press) and before == (
                    railway.machine.settlings,
                    railway.now,
                ):
                    continue
            taken.append(step)
            if not self._assumptions.hold(railway):
                return Replay(taken, None)
            if error:
                return Replay(taken, error)
        return Replay(taken, None)

    def failure(self, steps: Iterable[Step], scenario: str, allowance: Allowance) -> Failure | None:
        """How the steps go wrong, if they do, with as few of them as still go wrong in that way."""
        taken, error = self.replay(steps, lenient=True)
        if error is None:
            return None

        def shows(steps: list[Step]) -> list[Step] | None:
            needed, found = self.replay(steps, lenient=True)
            return needed if signature(found) == signature(error) else None

        taken, last = self.replay(shrink(taken, shows, allowance))
        return Failure((last or error).diagnostic.message, scenario, written(taken))


def _refused(step: Step, refused: bool) -> Step:
    action = step.action
    if isinstance(action, Set | Press) and action.refused != refused:
        return Step(replace(action, refused=refused))
    return step


def written(steps: Iterable[Step]) -> tuple[str, ...]:
    return tuple(map(write_step, steps))


def signature(error: Misbehavior | None) -> tuple[str, ...]:
    """What two runs have in common if they go wrong in the same way."""
    if error is None:
        return ()
    if isinstance(error, RuleBroken | ShortCircuit):
        return type(error).__name__, *(error.names[:1] if isinstance(error, RuleBroken) else error.names)
    timeless = re.sub(r" at [\d.,e+]+ s\b", "", error.diagnostic.message)
    return type(error).__name__, re.sub(r"\btrain-\d+", "", timeless)


def fewest(items: list[Item], shows: Callable[[list[Item]], list[Item] | None]) -> list[Item]:
    """Leave out runs of items, shorter and shorter. `shows` gives None, or the items that it needed."""
    size = len(items)
    while items:
        size, count, start = max(1, size // 2), len(items), 0
        while start < len(items):
            fewer = shows(items[:start] + items[start + size :])
            if fewer is None:
                start += size
            else:
                items = fewer
        if size == 1 and len(items) == count:
            break
    return items


def shrink(
    steps: list[Step], shows: Callable[[list[Step]], list[Step] | None], allowance: Allowance
) -> list[Step]:
    """Fewer and plainer steps. It stops early if the allowance is over."""
    trials = 0

    def still(candidate: list[Step]) -> list[Step] | None:
        nonlocal trials
        trials += 1
        return None if trials > _TRIALS or allowance.over else shows(candidate)

    while True:
        before = steps = fewest(steps, still)
        number = 0
        while number < len(steps):
            plainer = next(
                (found for one in _plainer(steps, number) if (found := still(one)) is not None), None
            )
            steps, number = (steps, number + 1) if plainer is None else (plainer, number)
        if steps == before:
            return steps


def _plainer(steps: list[Step], number: int) -> Iterator[list[Step]]:
    before, after = steps[:number], steps[number + 1 :]
    action = steps[number].action
    match action, after[0].action if after else None:
        case Wait(first, None), Wait(second, None):
            yield [*before, Step(Wait(first + second)), *after[1:]]
        case Wait(seconds, None), _:
            longer = [time for time in _ROUND_TIMES if time > seconds and seconds not in _ROUND_TIMES][:1]
            for time in [time for time in _ROUND_TIMES if time < seconds] + longer:
                yield [*before, Step(Wait(time)), *after]
        case Set(moves, refused), _ if len(moves) > 1:
            for index in range(len(moves)):
                yield [*before, Step(Set(moves[:index] + moves[index + 1 :], refused)), *after]
            yield [*before, *(Step(Set((move,), refused)) for move in moves), *after]
    # A control that is moved and put back may be needless, though neither move is by itself.
    if isinstance(action, Set):
        names = dict(action.moves).keys()
        for index, later in enumerate(after):
            if isinstance(later.action, Set) and names & dict(later.action.moves).keys():
                yield [*before, *after[:index], *after[index + 1 :]]
                break


def unchanged(steps: Sequence[Step]) -> list[Step]:
    """The steps without their faults and new times."""
    return [step for step in steps if not isinstance(step.action, Fail | Retime)]
