"""Turns a race in fine time into steps of the language, and checks on the true circuit that they show it."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from allrelay.analysis.findings import Allowance
from allrelay.analysis.races.episodes import Kind, Lead
from allrelay.analysis.races.timing import Timed, retimes
from allrelay.analysis.shrinking import Player, shrink, signature, unchanged, written
from allrelay.analysis.tapes import Tape, pause
from allrelay.diagnostics import Misbehavior, RuleBroken, StepFailed
from allrelay.netlist import Condition, Contact, Expect, Not, Step

_CHANGES = 200


class Race(NamedTuple):
    kind: Kind
    effect: str
    relays: tuple[str, ...]
    """Those whose times decide it."""
    times: tuple[str, ...]
    """With these `retime` steps, it comes out the other way than usual."""
    scenario: str
    steps: tuple[str, ...]
    """They go wrong. There are none if the race shows only with times of less than a tick."""


def _changes(
    player: Player, steps: Sequence[Step], condition: Condition, ticks: int
) -> list[tuple[int, bool]]:
    """What the condition is after the steps, and each change in the time that follows, by its tick."""
    railway = player.railway(steps)
    start, found = railway.now, [(0, railway.holds(condition))]
    while len(found) < _CHANGES and railway.wait(
        start + ticks - railway.now, Not(condition) if found[-1][1] else condition
    ):
        found.append((railway.now - start, not found[-1][1]))
    return found


def _telling_tick(
    good: list[tuple[int, bool]], bad: list[tuple[int, bool]], end: int, pulse: bool
) -> tuple[int, bool] | None:
    """A tick at which they differ, in the shortest pulse or else last, and what the good one has then."""

    def at(changes: list[tuple[int, bool]], tick: int) -> bool:
        return next(value for since, value in reversed(changes) if since <= tick)

    ticks = sorted({tick for tick, _ in (*good, *bad)})
    spans = [
        (start, stop) for start, stop in pairwise([*ticks, end + 1]) if at(good, start) != at(bad, start)
    ]
    pulses = sorted((stop - start, start, stop) for (start, _), (stop, _) in pairwise(bad)) if pulse else []
    inside = [(start, stop) for _, first, last in pulses for start, stop in spans if first <= start < last]
    if not spans:
        return None
    start, stop = (inside or spans[::-1])[0]
    return (start + stop - 1) // 2 if stop <= end else end, at(good, start)


def witness(player: Player, timed: Timed, tape: Tape, lead: Lead, allowance: Allowance) -> Race:
    """`player` has the circuit as it is written."""
    build, (first, last) = player.build, lead.frames
    times = list(map(Step, retimes(build.netlist, lead.ticks)))
    lag = 4 * sum(ticks for time, ticks in lead.ticks.items() if not time.usual)
    before = tape.between(build, (0, 0), (first, tape.frames[first].tick))
    stroke: list[Step] = []
    for frame in range(first, last):
        end = tape.frames[frame + 1].tick + lag if frame + 1 < last else tape.frames[frame].tick
        stroke += tape.between(build, (frame, tape.frames[frame].tick), (frame + 1, end))
    usual, varied = [*before, *stroke], [*before, *times, *stroke]
    good, bad = (varied, usual) if lead.usually else (usual, varied)
    lasts = lead.lasts + lag

    effect, subject = _effect(timed, lead)
    steps = [*bad, *pause(build, lasts)]
    if subject is not None and not player.replay(steps).error:
        try:
            runs = [_changes(player, each, subject, lasts) for each in (good, bad)]
            telling = _telling_tick(runs[0], runs[1], lasts, lead.kind == "flash")
        except Misbehavior:
            telling = None
        if telling:
            steps = [*bad, *pause(build, telling[0]), Step(Expect(subject if telling[1] else Not(subject)))]
            if lead.kind == "state":
                effect += " down, not up" if telling[1] else " up, not down"
    steps, error = player.replay(steps)
    if error is None:
        return Race(lead.kind, effect, lead.relays, written(times), tape.name, ())
    if isinstance(error, RuleBroken) and error.names[0] not in effect:
        effect += f'; in whole ticks, the rule "{error.names[0]}" breaks first'

    def control(steps: list[Step]) -> list[Step]:
        """The same steps with the other times."""
        return [*times, *steps] if lead.usually else unchanged(steps)

    def shows(steps: list[Step]) -> list[Step] | None:
        taken, found = player.replay(steps)
        return (
            taken
            if signature(found) == signature(error) and not player.replay(control(taken)).error
            else None
        )

    if shows(steps):
        # The wait before an expectation stays: to shorten it would show a slow relay, and no race.
        tail = steps[len(bad) :] if isinstance(error, StepFailed) else []

        def with_tail(head: list[Step]) -> list[Step] | None:
            found = shows([*head, *tail])
            return found if found is None or not tail else head

        steps = [*shrink(steps[: len(steps) - len(tail)], with_tail, allowance), *tail]
    return Race(lead.kind, effect, lead.relays, written(times), tape.name, written(steps))


def _effect(timed: Timed, lead: Lead) -> tuple[str, Condition | None]:
    """In words, and what to look at."""
    if lead.kind in ("short", "buzz"):
        return "a battery is shorted" if lead.kind == "short" else "relays buzz", None
    if lead.kind == "rule":
        title = next(rule.title for rule, node in timed.build.tables.rules if node == lead.node)
        return f'the rule "{title}" is broken', None
    if lead.kind == "flash":
        name, shown, _ = timed.gauges[lead.node]
        return f"{'signal' if name in timed.build.aspects else 'lamp'} {name} flashes", shown
    name = timed.build.names.get(lead.node, "a relay")
    words = {"state": f"{name} settles", "restless": f"{name} never comes to rest"}
    device, _, part = name.partition(".")
    subject = Contact(device, part) if lead.node in timed.build.names else None
    return words.get(lead.kind, f"a pulse restarts timer {name}"), subject
