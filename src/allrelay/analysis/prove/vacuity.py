"""Vacuity: a proved rule says nothing if a premise never holds, or if its conclusion always does."""

from collections.abc import Iterator

from allrelay.analysis.prove.checker import Checker
from allrelay.analysis.prove.goals import UNREACHABLE, Goal
from allrelay.analysis.prove.sat import SatSolver
from allrelay.budget import Budget
from allrelay.diagnostics import listing
from allrelay.language import unquoted, write_condition, write_title
from allrelay.netlist import And, Condition, Implies, Named, Not, Or, Past, Rule


def _joint(term: Condition) -> bool:
    match term:
        case And() | Not(Or((_, _, *_))):
            return True
    return isinstance(term, Or) and any(map(_joint, term.terms))


def premises(rule: Rule) -> Iterator[Condition]:
    """The parts of a rule without which it would ask for nothing."""
    stack = [rule.condition]
    while stack:
        match term := stack.pop():
            case Named(_, inner) if term is rule.condition or rule.kind == "always":
                stack.append(inner)
            case Implies(premise, conclusion) if rule.kind == "always":
                yield premise
                stack.append(conclusion)
            case And(terms) if rule.kind == "always":
                stack += reversed(terms)
            case And(terms) if len(terms) > 1:
                # That several things never hold together is what such a rule claims, not what it assumes.
                yield from (one for one in terms if not _joint(one))
            case Past("held", inner) if rule.kind == "never":
                stack.append(inner)


def conclusions(rule: Rule) -> Iterator[Condition]:
    """What a rule demands once its premises hold: the terms after `->`, or the opposites of a `never`'s."""
    stack = [(rule.condition, False)]
    while stack:
        term, implied = stack.pop()
        match term:
            case Named(_, inner, signal=""):
                stack.append((inner, implied))
            case Past("held", inner) if rule.kind == "never":
                stack.append((inner, implied))
            case And(terms) if rule.kind == "never":
                yield from (_negated(one) for one in terms if len(terms) > 1 and _joint(one))
            case And(terms):
                stack += ((one, implied) for one in reversed(terms))
            case Implies(_, conclusion) if rule.kind == "always":
                stack.append((conclusion, True))
            case _ if implied:
                yield term


def _negated(term: Condition) -> Condition:
    return term.term if isinstance(term, Not) else Not(term)


def memories(rule: Rule) -> Iterator[Condition]:
    """Those of its premises, or of their parts, that are terms `since` or `recent`."""
    stack = list(premises(rule))
    while stack:
        match term := stack.pop():
            case Named(_, inner):
                stack.append(inner)
            case And(terms):
                stack += terms
            case Past("since" | "recent"):
                yield term


def where_checked(checker: Checker, rule: Rule, condition: Condition) -> Goal:
    """The condition holds, at a moment at which the rule is checked."""
    relays, requests = checker.relays, checker.system.requests
    made = [requests.going] if rule.strict else [requests.going, requests.event]
    return Goal(relays.condition(condition), frozenset(made))


def vacuity(checker: Checker, rule: Rule, budget: Budget) -> str:
    """Why a proved rule says nothing, if that is so."""
    relays = checker.relays
    assumed = {one.rule.title: relays.lower(one.holds) for one in checker.assumptions}

    def never(condition: Condition) -> bool:
        return checker.decide(where_checked(checker, rule, condition)) == UNREACHABLE

    for premise in premises(rule):
        if never(premise):
            return f"{unquoted(write_condition(premise))} is never true"
    parts = list(conclusions(rule))
    for part in parts:
        cone = relays.nearest(relays.condition(part)).keys() if assumed else set()
        titles = [write_title(title) for title, holds in assumed.items() if cone & relays.support([holds])]
        # With no assumption behind it, a conclusion that joins several things is a claim of its own.
        if (titles or (len(parts) == 1 and not _joint(_negated(part)))) and never(Not(part)):
            given = f", given the assumption {listing(titles)}" if titles else ""
            return f"{unquoted(write_condition(part))} is always true{given}"
    if assumed:
        sat = SatSolver(relays.aig, budget)
        broken = sat.literal(relays.condition(Not(rule.demand)))
        if sat.solve([broken]) and not sat.solve([broken, *map(sat.literal, assumed.values())]):
            return "it is assumed"
    return ""
