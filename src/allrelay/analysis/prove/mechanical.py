"""The positions of controls that mechanical locking or an assumption forbids, for the induction to prove."""

from collections.abc import Iterator
from itertools import product

from allrelay.analysis.prove.relays import Cube, Relays
from allrelay.analysis.prove.system import TransitionSystem
from allrelay.compiler.aig import FALSE, TRUE

_MOST_CASES = 32  # of one lock


def locked_out(system: TransitionSystem) -> Iterator[Cube]:
    """By the positions that controls are at or going to."""
    relays = system.relays
    for literal in system.kept:
        yield from _cases(relays, literal ^ 1)
    for control in relays.controls.values():
        for guard in control.guards:
            if guard.origin is None and guard.target is not None:
                wrong = relays.aig.all((relays.at(control, guard.target), relays.lower(guard.allows) ^ 1))
                if all(relays.armatures[number].outside for number in relays.support([wrong])):
                    yield from _cases(relays, relays.landed(wrong, lambda node: 2 * node))


def _cases(relays: Relays, literal: int) -> list[Cube]:
    """Its disjunctive normal form, or a part of that."""
    if not (operands := relays.aig.operands[literal >> 1]) or not relays.landmarks.isdisjoint(
        (literal, literal ^ 1)
    ):
        return [] if literal == FALSE else [() if literal == TRUE else (literal,)]
    if literal & 1:
        return [case for operand in operands for case in _cases(relays, operand ^ 1)][:_MOST_CASES]
    cases: list[Cube] = [()]
    for operand in operands:
        joined = ({*one, *other} for one, other in product(cases, _cases(relays, operand)))
        cases = [tuple(sorted(case)) for case in joined if all(x ^ 1 not in case for x in case)][:_MOST_CASES]
    return cases
