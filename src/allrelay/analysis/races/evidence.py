"""Finds the moment at which an `expect` tells a run that has lost a race from one that has not."""

from bisect import bisect_right
from collections.abc import Sequence
from itertools import groupby, pairwise
from typing import NamedTuple

from allrelay.analysis.races.episodes import Kind
from allrelay.analysis.replaying import Player
from allrelay.analysis.stimulus import pause
from allrelay.netlist import Condition, Expect, Not, Step, Wait
from allrelay.scenario.runner import perform

_CHANGES = 2000  # of one condition that are followed


class Evidence(NamedTuple):
    steps: list[Step]
    """The bad run up to that moment, and then what the good run would meet."""
    wanted: bool
    ticks: int
    """For how long the two differ there."""


class _Trace:
    """A condition through a run, as it stands at the end of each tick. Raises a `Misbehavior`."""

    def __init__(self, player: Player, steps: Sequence[Step], condition: Condition) -> None:
        railway = player.railway()
        values = {0: railway.holds(condition)}
        self.starts: list[int] = []
        """Of the steps."""
        for step in steps:
            self.starts.append(railway.now)
            if isinstance(step.action, Wait):
                end = railway.now + player.build.netlist.settings.ticks(step.action.seconds)
                while railway.now < end:
                    change = Not(condition) if railway.holds(condition) else condition
                    railway.wait(end - railway.now, change if len(values) < _CHANGES else None)
                    values[railway.now] = railway.holds(condition)
            else:
                perform(railway, step)
                values[railway.now] = railway.holds(condition)
        self.end, self._first = railway.now, values[0]
        self.changes = [next(ticks) for _, ticks in groupby(values, values.get)][1:]
        self.count = len(self.changes) + (values[0] != player.railway().holds(condition))

    def at(self, tick: int) -> bool:
        return self._first ^ (bisect_right(self.changes, tick) % 2 == 1)


def evidence(
    player: Player, good: Sequence[Step], bad: Sequence[Step], kind: Kind, subject: Condition
) -> Evidence | None:
    """None unless they differ in the way of that kind: a relay that is merely late shows nothing."""
    right, wrong = _Trace(player, good, subject), _Trace(player, bad, subject)
    edges = sorted({0, *right.changes, *wrong.changes, wrong.end + 1})
    spans = [(start, stop) for start, stop in pairwise(edges) if right.at(start) != wrong.at(start)]
    if kind == "state":
        spans = [(start, stop) for start, stop in spans if stop > wrong.end]
    elif kind == "flash":
        pulses = sorted(pairwise([0, *wrong.changes]), key=lambda pulse: pulse[1] - pulse[0])
        spans = [span for first, last in pulses for span in spans if first <= span[0] < last]
        if wrong.count < right.count + 2:
            return None
    else:
        spans.sort(key=lambda span: span[0] - span[1])
    if not spans:
        return None
    start, stop = spans[0]
    tick = wrong.end if kind == "state" else (start + stop - 1) // 2
    steps = list(bad[: bisect_right(wrong.starts, tick)])
    if steps and isinstance(steps[-1].action, Wait):
        steps[-1:] = pause(player.build, tick - wrong.starts[len(steps) - 1])
    wanted = right.at(tick)
    return Evidence([*steps, Step(Expect(subject if wanted else Not(subject)))], wanted, stop - start)
