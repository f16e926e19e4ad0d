"""Shrinks the steps of a finding to a few that show the same thing."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from fractions import Fraction
from typing import TypeVar

from allrelay.budget import Budget, OutOfTime
from allrelay.netlist import AddTrain, Drive, Press, Set, Step, Wait

Item = TypeVar("Item")

_TRIALS = 3000  # for one finding
_ROUND_TIMES = tuple(map(Fraction, ("0.001", "0.01", "0.1", "1", "5", "10", "30", "60", "120", "300")))


def fewest(items: list[Item], shows: Callable[[list[Item]], list[Item] | None]) -> list[Item]:
    """Delta debugging: leave out ever shorter runs. `shows` gives None, or the items that it needed."""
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
    steps: list[Step],
    shows: Callable[[list[Step]], list[Step] | None],
    budget: Budget,
    round_waits: bool = True,
) -> list[Step]:
    """Fewer and plainer steps. It stops early if the budget is over. Only `round_waits` alters times."""
    trials = 0

    def still(candidate: list[Step]) -> list[Step] | None:
        nonlocal trials
        trials += 1
        with suppress(OutOfTime):
            budget.check()
            if trials <= _TRIALS:
                return shows(candidate)
        return None

    if any(isinstance(step.action, AddTrain) for step in steps):
        steps = _thinned(steps, still)
    while True:
        before = steps = fewest(steps, still)
        number = 0
        while number < len(steps):
            tried = map(still, _plainer(steps, number, round_waits))
            plainer = next((found for found in tried if found is not None), None)
            if plainer is None:
                number += 1
            else:
                steps = plainer
        if steps == before:
            return steps


def _thinned(steps: list[Step], shows: Callable[[list[Step]], list[Step] | None]) -> list[Step]:
    """Leave out whole trains and controls, and then single steps, but keep the time of each that stays.

    Where a train halts depends on when, so little can be left out of a run along with its waits.
    """

    def actor(step: Step) -> object:
        match step.action:
            case AddTrain(train) | Drive(train):
                return train
            case Set(moves):
                return frozenset(dict(moves))
            case Press(buttons):
                return frozenset(buttons)
        return step

    def fewer(keys: list[object]) -> list[Step]:
        def keeping(kept: list[object]) -> list[Step]:
            chosen, left = set(kept), list[Step]()
            for key, step in zip(keys, steps, strict=True):
                match left[-1].action if left else None, step.action:
                    case Wait(first, None), Wait(second, None) if not (left[-1].keeping or step.keeping):
                        left[-1] = Step(Wait(first + second))
                    case _ if key in chosen or isinstance(step.action, Wait):
                        left.append(step)
            return left

        own = (key for key, step in zip(keys, steps, strict=True) if not isinstance(step.action, Wait))
        kept = fewest(list(dict.fromkeys(own)), lambda kept: None if shows(keeping(kept)) is None else kept)
        return shows(keeping(kept)) or steps

    steps = fewer([actor(step) for step in steps])
    return fewer(list(range(len(steps))))


def _plainer(steps: list[Step], number: int, round_waits: bool) -> Iterator[list[Step]]:
    before, after = steps[:number], steps[number + 1 :]
    action = steps[number].action
    match action, after[0].action if after else None:
        case Wait(first, None), Wait(second, None):
            yield [*before, Step(Wait(first + second)), *after[1:]]
        case Wait(seconds, None), _ if round_waits:
            longer = [time for time in _ROUND_TIMES if time > seconds and seconds not in _ROUND_TIMES][:1]
            for time in [time for time in _ROUND_TIMES if time < seconds] + longer:
                yield [*before, Step(Wait(time)), *after]
        case Drive(_, "reverse"), following if following == action:
            yield [*before, *after[1:]]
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
