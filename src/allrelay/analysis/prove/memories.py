"""What rules remember, as landmarks: the terms `since` and `recent`, and what is made of them alone."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import chain, permutations

from allrelay.analysis.prove.relays import Relays
from allrelay.compiler.aig import FALSE
from allrelay.netlist import And, Condition, Implies, Named, Not, Or, Past


def with_joined_memories(condition: Condition) -> Condition:
    """The same, with `since(C, D) & recent(C, t)` written as `since(C, D & recent(C, t))`.

    They are equal, because C has been recent ever since it last held. But a lemma rests on one landmark.
    """
    match condition:
        case Implies(premise, conclusion):
            return Implies(with_joined_memories(premise), conclusion)
        case And(terms):
            pasts = [term for term in terms if isinstance(term, Past)]
            for since, recent in permutations(pasts, 2):
                if (since.how, recent.how) == ("since", "recent") and since.term == recent.term:
                    joined = replace(since, during=And((since.during, recent)))
                    return And(tuple(joined if one is since else one for one in terms if one is not recent))
    return condition


def add_memories(relays: Relays) -> None:
    known: dict[int, bool] = {}
    subjects = relays.mark_subjects
    latches = {one.past: relays.phases[n].side for n, one in enumerate(relays.logic.armatures) if one.past}

    def remembers(term: Condition) -> bool:
        if id(term) not in known:
            known[id(term)] = visit(term)
        return known[id(term)]

    def visit(term: Condition) -> bool:
        match term:
            case Past(how, inner, _, during):
                remembers(inner), remembers(during)
                if how in ("since", "recent"):
                    relays.add_landmark(literal := relays.condition(term))
                    start = relays.condition(_standing(inner))
                    relays.preludes[literal] = relays.preludes.get(start, start)
                    if how == "since":
                        subject = subjects.get(start, latches[term])
                        for timed in _recent_parts(during):
                            relays.add_landmark(literal, relays.condition(timed))
                            relays.clocks.add(relays.condition(timed))
                        relays.first_marks += [literal] * (start not in subjects)
                        if literal != latches[term]:
                            relays.incidental |= {latches[term], latches[term] ^ 1}
                        subjects[literal] = subjects[latches[term]] = subject
                    return True
            case Or(terms) | And(terms):
                own = [one for one in terms if remembers(one)]
                if len(own) == len(terms) > 0:
                    whole, join = (
                        relays.condition(term),
                        relays.aig.any if isinstance(term, Or) else relays.aig.all,
                    )
                    relays.preludes[whole] = join(relays.preludes[relays.condition(one)] for one in own)
                    (subject, *others) = {subjects.get(relays.condition(one), FALSE) for one in own}
                    is_one_route = subject != FALSE and not others
                    if is_one_route:
                        subjects[whole] = subject
                    is_local = subject != FALSE and FALSE not in others and not is_one_route
                    for one in own if isinstance(term, Or) else ():
                        relays.add_landmark(relays.condition(one), whole, onward=not is_local)
                    return True
            case Named(_, inner):
                return remembers(inner)
            case Not(inner):
                remembers(inner)
            case Implies(premise, conclusion):
                remembers(premise), remembers(conclusion)
        return False

    before = set(relays.landmarks)
    for rule in relays.logic.rules:
        remembers(rule.condition)
    relays.route_marks |= relays.landmarks - before
    for number, armature in enumerate(relays.logic.armatures):
        if armature.past and armature.past.how == "recent":
            relays.add_landmark(relays.phases[number].up, relays.condition(armature.past))
            relays.preludes[relays.phases[number].up] = relays.condition(armature.past.term)


def _standing(term: Condition) -> Condition:
    """Without its parts that last for only one round."""
    match term:
        case Past("leaves"):
            return And(())
        case And(terms) | Or(terms):
            return type(term)(tuple(map(_standing, terms)))
    return term


def _recent_parts(term: Condition) -> Iterator[Condition]:
    match term:
        case Past("recent"):
            yield term
        case And(terms):
            yield from chain.from_iterable(map(_recent_parts, terms))
