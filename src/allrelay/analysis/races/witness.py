"""Turns a race in fine time into steps of the language, and checks on the true circuit that they show it."""

from contextlib import suppress
from typing import NamedTuple

from allrelay.analysis.races.episodes import Kind, Suspicion
from allrelay.analysis.races.evidence import Evidence, evidence
from allrelay.analysis.races.timing import Timed, retimes
from allrelay.analysis.replaying import Player, same_failure, unchanged, written
from allrelay.analysis.shrinking import shrink
from allrelay.analysis.stimulus import Tape, pause
from allrelay.budget import Budget
from allrelay.diagnostics import Misbehavior, RuleBroken
from allrelay.netlist import Condition, Contact, Step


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


def witness(player: Player, timed: Timed, tape: Tape, suspicion: Suspicion, budget: Budget) -> Race:
    """`player` has the circuit as it is written."""
    build, (first, last) = player.build, suspicion.frames
    times = list(map(Step, retimes(build.netlist, suspicion.ticks)))
    lag = 4 * sum(ticks for time, ticks in suspicion.ticks.items() if not time.usual)
    varied = [*tape.between(build, (0, 0), (first, tape.frames[first].tick)), *times]
    for frame in range(first, last):
        end = tape.frames[frame + 1].tick + lag if frame + 1 < last else tape.frames[frame].tick
        varied += tape.between(build, (frame, tape.frames[frame].tick), (frame + 1, end))
    rest = pause(build, suspicion.lasts + lag)

    effect, subject = _effect(timed, suspicion)
    steps, error = player.replay([*varied, *rest])
    if error:
        steps = _misbehaving(player, steps, error, budget)
        if isinstance(error, RuleBroken) and error.names[0] not in effect:
            effect += f'; in whole ticks, the rule "{error.names[0]}" breaks first'
    elif subject is not None and (found := _differing(player, varied, rest, suspicion, subject, budget)):
        steps = found.steps
        if suspicion.kind == "state":
            effect += " down, not up" if found.wanted else " up, not down"
    else:
        steps = []
    return Race(suspicion.kind, effect, suspicion.relays, written(times), tape.name, written(steps))


def _misbehaving(player: Player, steps: list[Step], error: Misbehavior, budget: Budget) -> list[Step]:
    """Few steps that go wrong in that way with their new times, and not at all without; or none."""

    def shows(steps: list[Step]) -> list[Step] | None:
        taken, found = player.replay(steps)
        usually = not same_failure(found, error) or player.replay(unchanged(taken)).error
        return None if usually else taken

    return shrink(steps, shows, budget) if shows(steps) else []


def _differing(
    player: Player,
    varied: list[Step],
    rest: list[Step],
    suspicion: Suspicion,
    subject: Condition,
    budget: Budget,
) -> Evidence | None:
    """The same for a race that only an expectation can show. After the steps, the relays come to `rest`."""

    def weigh(steps: list[Step]) -> Evidence | None:
        good, bad = [*unchanged(steps), *rest], [*steps, *rest]
        if suspicion.usually:
            good, bad = bad, good
        with suppress(Misbehavior):
            found = evidence(player, good, bad, suspicion.kind, subject)
            replayed = found and player.replay(found.steps)
            if found and replayed and replayed.error and len(replayed.steps) == len(found.steps):
                return found
        return None

    def shows(steps: list[Step]) -> list[Step] | None:
        found = weigh(steps)
        return steps if found and found.ticks >= least else None

    if not (whole := weigh(varied)):
        return None
    least = whole.ticks // 2 if suspicion.kind == "restart" else 0
    return weigh(shrink(varied, shows, budget))


def _effect(timed: Timed, suspicion: Suspicion) -> tuple[str, Condition | None]:
    """In words, and what to look at."""
    if suspicion.kind in ("short", "buzz"):
        return "a battery is shorted" if suspicion.kind == "short" else "relays buzz", None
    if suspicion.kind == "rule":
        title = next(rule.title for rule, node in timed.build.tables.rules if node == suspicion.node)
        return f'the rule "{title}" is broken', None
    if suspicion.kind == "flash":
        name, shown, _ = timed.monitors[suspicion.node]
        return f"{'signal' if name in timed.build.aspects else 'lamp'} {name} flashes", shown
    name = timed.build.names.get(suspicion.node, "a relay")
    words = {"state": f"{name} settles", "restless": f"{name} never comes to rest"}
    device, part = timed.build.netlist.undotted(name)
    subject = Contact(device, part) if suspicion.node in timed.build.names else None
    return words.get(suspicion.kind, f"a pulse restarts timer {name}"), subject
