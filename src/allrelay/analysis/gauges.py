"""Gauges: conditions that the kernel keeps up to date for an analysis, such as how far a signal is clear.

A gauge is the hidden armature of a term that remembers, in an assumption that always holds.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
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
    Rule,
    Signal,
    fold,
)
from allrelay.simulation.build import Build


class Gauge(NamedTuple):
    name: str
    """Of the signal, lamp or ramp."""
    condition: Condition
    proceed: bool = False
    """It tells any proceed aspect from Stop."""


def _ranked(signal: Signal, restricting: Iterable[str] = ()) -> list[str]:
    """Its proceed aspects, the most restrictive first. Where names do not tell, as they are declared."""

    def rank(aspect: str) -> int:
        key = fold(aspect).replace("-", "").replace("_", "")
        if aspect in restricting or "restrict" in key or "callon" in key:
            return 0
        return 2 if "clear" in key or key in ("green", "proceed") else 1

    return sorted(signal.proceeding, key=rank)


def signal_gauges(netlist: Netlist) -> Iterator[Gauge]:
    """One for each proceed aspect: the signal shows that, or a less restrictive one."""
    for signal in netlist.signals:
        restricting = [
            a for mast in netlist.layout.masts if mast.signal == signal.name for a in mast.restricting
        ]
        conditions = signal.conditions()
        aspects = [conditions[aspect] for aspect in _ranked(signal, restricting)]
        for first, aspect in enumerate(aspects):
            shown = aspect if first == len(aspects) - 1 else Or(tuple(aspects[first:]))
            yield Gauge(signal.name, shown, first == 0)


def gauged(netlist: Netlist, gauges: Sequence[Gauge], reverse: bool) -> tuple[Build, dict[int, Gauge]]:
    """The circuit, and the gauges by their nodes, which no fault changes."""
    terms = [Past("reaches", Named(str(number), gauge.condition)) for number, gauge in enumerate(gauges)]
    holder = Rule("assume", "gauges", Or((And(()), *terms)))
    build = Build(replace(netlist, rules=(*netlist.rules, holder)), reverse)
    nodes = {armature.past: node for node, armature in enumerate(build.logic.armatures)}
    return build, {nodes[term]: gauge for term, gauge in zip(terms, gauges, strict=True)}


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
