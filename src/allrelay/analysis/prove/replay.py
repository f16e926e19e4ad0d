"""Makes a scenario of a sequence of events, tries it on the kernel, and cuts it down."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace

from allrelay.analysis.prove.system import System
from allrelay.analysis.prove.timing import Event, schedule
from allrelay.diagnostics import Misbehavior, RuleBroken
from allrelay.netlist import Netlist, Rule, Set, Step, Wait
from allrelay.scenario import runner
from allrelay.simulation.build import Build

Steps = tuple[Step, ...]


def steps_to(system: System, last: Event) -> Steps:
    controls, tick = system.logic.controls, system.logic.netlist.settings.tick
    times, _ = schedule(system, last)
    steps = []
    for event, before, now in zip(last.history()[1:], times, times[1:], strict=False):
        if now > before:
            steps.append(Step(Wait((now - before) * tick)))
        if moves := [system.moves[request] for request in event.moves]:
            steps.append(Step(Set(tuple((name, controls[name].positions[to]) for name, to in moves))))
    return _joined(tuple(steps))


def _joined(steps: Steps) -> Steps:
    joined: list[Step] = []
    for step in steps:
        if joined and isinstance(step.action, Wait) and isinstance(before := joined[-1].action, Wait):
            joined[-1] = Step(Wait(before.seconds + step.action.seconds))
        else:
            joined.append(step)
    return tuple(joined)


def _simpler(step: Step) -> Iterator[Step]:
    if isinstance(step.action, Set) and len(moves := step.action.moves) > 1:
        yield from (Step(Set(moves[:index] + moves[index + 1 :])) for index in range(len(moves)))


class Replay:
    """Runs steps on the circuit with no rule but `rule`, if any, and with its assumptions checked."""

    def __init__(self, netlist: Netlist, system: System, kind: type[Misbehavior], rule: Rule | None) -> None:
        on_controls = system.on_controls
        title = f"not {rule.title}" if rule else ""
        assumed = [one for one in netlist.rules if one.kind == "assume"]
        checked = {one: replace(one, kind="always", title=title) for one in assumed}
        rules = [*([rule] if rule else []), *(checked[one] for one in assumed if one not in on_controls)]
        self._build = Build(replace(netlist, rules=tuple(rules)), system.reverse)
        bare = replace(netlist, rungs=(), locks=(), rules=tuple(checked[one] for one in on_controls))
        self._controls = Build(bare) if on_controls else None
        self._kind, self._names = kind, (rule.title,) if rule else None

    def error(self, steps: Steps) -> Misbehavior | None:
        """The misbehavior that is sought, if the steps end in it."""
        error = runner.run(self._build, steps).error
        if not isinstance(error, self._kind) or (self._names and self._names[0] not in error.names):
            return None
        if self._controls and isinstance(runner.run(self._controls, steps).error, RuleBroken):
            return None
        return error

    def shortened(self, steps: Steps, pulse: Callable[[], None], stop: type[BaseException]) -> Steps:
        """As few of the steps as still show it, or the best so far once `pulse` raises `stop`."""

        def shows(fewer: Steps) -> bool:
            pulse()
            error = self.error(fewer)
            return error is not None and self._names in (None, error.names)

        def cuts(steps: Steps) -> Iterator[Steps]:
            yield from (
                (*steps[:index], one, *steps[index + 1 :])
                for index, step in enumerate(steps)
                for one in _simpler(step)
            )
            # A move and the one that undoes it may have to go together.
            for first in range(len(steps)):
                for second in range(first + 1, len(steps)):
                    if _controls(steps[first]) & _controls(steps[second]):
                        yield steps[:first] + steps[first + 1 : second] + steps[second + 1 :]
                        break

        with suppress(stop):
            while True:
                before, size = steps, max(1, len(steps) // 2)
                while size:
                    for start in reversed(range(0, len(steps), size)):
                        if start < len(steps) and shows(fewer := steps[:start] + steps[start + size :]):
                            steps = fewer
                    size //= 2
                steps = _joined(next(filter(shows, cuts(steps)), steps))
                if steps == before:
                    break
        return steps


def _controls(step: Step) -> set[str]:
    return {name for name, _ in step.action.moves} if isinstance(step.action, Set) else set()
