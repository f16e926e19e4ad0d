"""Makes a scenario of a sequence of events, tries it on the kernel, and shrinks it."""

from collections.abc import Sequence
from dataclasses import replace

from allrelay.analysis.prove.claims import Claim
from allrelay.analysis.prove.system import TransitionSystem
from allrelay.analysis.prove.timing import Event, schedule
from allrelay.analysis.replaying import Player
from allrelay.budget import Budget
from allrelay.netlist import Set, Step, Wait
from allrelay.simulation.build import Build


def steps_to(system: TransitionSystem, last: Event) -> list[Step]:
    logic = system.relays.logic
    times, _ = schedule(system, last)
    steps, now = [], 0
    for event in last.history()[1:]:
        if (event.moves or event is last) and times[event.index] > now:
            steps.append(Step(Wait((times[event.index] - now) * logic.netlist.settings.tick)))
            now = times[event.index]
        if moves := [system.moves[request] for request in event.moves]:
            steps.append(Step(Set(tuple((name, logic.controls[name].positions[to]) for name, to in moves))))
    return steps


def confirm(claim: Claim, steps: Sequence[Step], build: Build, budget: Budget) -> bool:
    """Give the claim the verdict broken, if the kernel agrees that the steps break it and no assumption."""
    assumed = [rule for rule in build.logic.rules if rule.kind == "assume"]
    player = Player(build.checking([claim.rule, *assumed] if claim.rule else assumed))
    taken, error = player.replay(steps)
    if error is None or not claim.broken_by(error):
        return False
    claim.verdict = replace(claim.verdict, status="broken", steps=tuple(taken), error=error, note="")
    taken, error = player.replay(player.shrunk(taken, error, budget, round_waits=False))
    if claim.broken_by(error):
        claim.verdict = replace(claim.verdict, steps=tuple(taken), error=error)
    return True
