"""Gauges: conditions that the kernel keeps up to date for an analysis, such as how far a signal is clear.

Each is a probe of the compiler's.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from allrelay.netlist import (
    And,
    Condition,
    Implies,
    Named,
    Netlist,
    Not,
    Or,
    Past,
)
from allrelay.simulation.build import Build


class Gauge(NamedTuple):
    name: str
    """Of the signal, lamp or ramp."""
    condition: Condition
    proceed: bool = False
    """It tells any proceed aspect from Stop."""


def signal_gauges(netlist: Netlist) -> Iterator[Gauge]:
    """One for any proceed, and one for each proceed aspect: the signal shows that, or one that allows more.

    So a change of aspect raises no gauge only if the new aspect is known to be more restrictive.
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
                yield Gauge(signal.name, shown[0] if len(shown) == 1 else Or(shown), group == proceeding)


def gauged(netlist: Netlist, gauges: Sequence[Gauge], reverse: bool) -> tuple[Build, dict[int, Gauge]]:
    """The circuit, and the gauges by their nodes, which no fault changes."""
    build = Build(netlist, reverse, probes=[gauge.condition for gauge in gauges])
    return build, dict(zip(build.logic.probes, gauges, strict=True))


def with_eased_rules(netlist: Netlist, ease: Callable[[Condition, bool], Condition]) -> Netlist:
    """`ease` may replace any term, innermost first. It is told whether the rule wants that to hold."""

    def eased(term: Condition, wanted: bool) -> Condition:
        match term:
            case Not(inner):
                term = Not(eased(inner, not wanted))
            case And(terms) | Or(terms):
                term = type(term)(tuple(eased(inner, wanted) for inner in terms))
            case Implies(premise, conclusion):
                term = Implies(eased(premise, not wanted), eased(conclusion, wanted))
            case Named(name, inner) if "." not in name:
                term = Named(name, eased(inner, wanted))
            case Past("held" | "recent" | "since", inner, _, during):
                term = replace(term, term=eased(inner, wanted), during=eased(during, wanted))
        return ease(term, wanted)

    rules = (
        rule
        if rule.kind == "assume"
        else replace(rule, condition=eased(rule.condition, rule.kind == "always"))
        for rule in netlist.rules
    )
    return replace(netlist, rules=tuple(rules))
