"""Soaks the circuit on the kernel, for the rules that the solver has left open.

The kernel tries a million changes in the time that the search takes for a few thousand calls, so it
is the quicker way to a counterexample that is short but lies off the scenarios' beaten track.
"""

from collections.abc import Callable
from dataclasses import replace

from allrelay.analysis.allowance import Allowance
from allrelay.analysis.prove.replay import Steps
from allrelay.analysis.replaying import Player
from allrelay.analysis.soak.runs import Runs
from allrelay.analysis.tapes import Tape
from allrelay.diagnostics import RuleBroken
from allrelay.netlist import Netlist, Rule
from allrelay.simulation.circuit import Circuit, build_of

_MISHAPS = 10  # runs that end in a short or a buzz, after which the hunt is given up


def hunt(
    netlist: Netlist,
    reverse: bool,
    sought: list[Rule],
    tapes: list[Tape],
    numbers: range,
    allowance: Allowance,
    pulse: Callable[[], None],
) -> tuple[int, Steps] | None:
    """The index of a rule that one of the numbered runs breaks, and a few steps that do."""
    titled = [replace(rule, title=str(index)) for index, rule in enumerate(sought)]
    assumed = (rule for rule in netlist.rules if rule.kind == "assume")
    circuit = Circuit(replace(netlist, rules=(*titled, *assumed)), reverse_ties=reverse)
    runs, player, mishaps = Runs(circuit, tapes, 0, 0), Player(build_of(circuit)), 0
    for number in numbers:
        pulse()
        if (steps := runs.do(range(number, number + 1))[1]) is None:
            continue
        taken, error = player.replay(steps, lenient=True)
        if isinstance(error, RuleBroken):
            return int(error.names[0]), tuple(player.shrunk(taken, error, allowance))
        if (mishaps := mishaps + 1) == _MISHAPS:
            break
    return None
