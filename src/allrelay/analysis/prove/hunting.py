"""Soaks the circuit on the kernel, for the claims that the solver has left open.

The kernel tries a million changes in the time that the search takes for a few thousand calls, so it
is the quicker way to a counterexample that is short but lies off the scenarios' beaten track.
"""

from collections.abc import Callable
from dataclasses import replace

from allrelay.analysis.prove.replay import Steps
from allrelay.analysis.replaying import Player
from allrelay.analysis.soak.runs import Runs
from allrelay.analysis.stimulus import Tape
from allrelay.budget import Budget
from allrelay.diagnostics import Misbehavior, RuleBroken
from allrelay.netlist import Netlist, Rule
from allrelay.simulation.circuit import Circuit, build_of

_STRAYS = 10  # runs that go wrong in a way that is not sought, after which the hunt is given up


def hunt(
    netlist: Netlist,
    reverse: bool,
    sought: dict[int, Rule | type[Misbehavior]],
    tapes: list[Tape],
    numbers: range,
    budget: Budget,
    pulse: Callable[[], None],
) -> tuple[int, type[Misbehavior], Steps] | None:
    """The key of a rule or a mishap that one of the numbered runs comes to, its error, and a few steps."""
    rules = [replace(one, title=str(key)) for key, one in sought.items() if isinstance(one, Rule)]
    mishaps = {one: key for key, one in sought.items() if not isinstance(one, Rule)}
    assumed = (rule for rule in netlist.rules if rule.kind == "assume")
    circuit = Circuit(replace(netlist, rules=(*rules, *assumed)), reverse_ties=reverse)
    runs, player, strays = Runs(build_of(circuit), tapes, 0, 0), Player(build_of(circuit)), 0
    for number in numbers:
        pulse()
        if (steps := runs.do(range(number, number + 1))[1]) is None:
            continue
        taken, error = player.replay(steps, lenient=True)
        if error and (isinstance(error, RuleBroken) or type(error) in mishaps):
            key = int(error.names[0]) if isinstance(error, RuleBroken) else mishaps[type(error)]
            return key, type(error), tuple(player.shrunk(taken, error, budget))
        if (strays := strays + 1) == _STRAYS:
            break
    return None
