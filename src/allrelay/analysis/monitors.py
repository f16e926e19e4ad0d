"""Monitors: conditions that the kernel keeps up to date for an analysis, such as a signal's aspect.

The compiler takes each as a probe, and gives it a hidden armature.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from allrelay.netlist import And, Condition, Implies, Named, Netlist, Not, Or, Past, Rule
from allrelay.simulation.build import Build


class Monitor(NamedTuple):
    name: str
    """Of the signal, lamp or ramp."""
    condition: Condition
    proceed: bool = False
    """It tells any proceed aspect from Stop."""


def signal_monitors(netlist: Netlist) -> Iterator[Monitor]:
    """One for any proceed, and one for each proceed aspect: the signal shows that, or one that allows more.

    So a change of aspect raises no monitor only if the new aspect is known to be more restrictive.
    """
    for signal in netlist.signals:
        conditions, proceeding = signal.conditions(), signal.proceeding
        groups = (
            tuple(other for other in proceeding if other == aspect or signal.allows_more(other, aspect))
            for aspect in proceeding
        )
        for group in dict.fromkeys((proceeding, *groups)):
            shown = tuple(conditions[aspect] for aspect in group)
            if shown:
                yield Monitor(signal.name, shown[0] if len(shown) == 1 else Or(shown), group == proceeding)


def monitored(
    netlist: Netlist, monitors: Sequence[Monitor], rules: Sequence[Rule], reverse: bool
) -> tuple[Build, dict[int, Monitor]]:
    """The circuit, and the monitors by their nodes, which no fault changes."""
    build = Build(netlist, reverse, rules=rules, probes=[monitor.condition for monitor in monitors])
    return build, dict(zip(build.logic.probes, monitors, strict=True))


def eased_rules(netlist: Netlist, ease: Callable[[Condition, bool], Condition]) -> list[Rule]:
    """`ease` may replace any term, innermost first. It is told whether the rule wants that to hold."""

    def eased(term: Condition, wanted: bool) -> Condition:
        match term:
            case Not(inner):
                term = Not(eased(inner, not wanted))
            case And(terms) | Or(terms):
                term = type(term)(tuple(eased(inner, wanted) for inner in terms))
            case Implies(premise, conclusion):
                term = Implies(eased(premise, not wanted), eased(conclusion, wanted))
            case Named(name, inner, signal=""):
                term = Named(name, eased(inner, wanted))
            case Past("held" | "recent" | "since", inner, _, during):
                term = replace(term, term=eased(inner, wanted), during=eased(during, wanted))
        return ease(term, wanted)

    return [
        rule
        if rule.kind == "assume"
        else replace(rule, condition=eased(rule.condition, rule.kind == "always"))
        for rule in netlist.rules
    ]
