"""Conjectures from the invariants that a file states: its `strict always` rules of the form `P -> A & B`.

They may rest on each other, so they are proved together. Where P holds for just the routes over one rail, it
mostly means that a signal has locked that rail. Then A and B are likely to last for as long as the rail is
reserved ahead of a train, and that is conjectured too. Nothing here is trusted before it is proved.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from itertools import zip_longest

from allrelay.analysis.prove.goals import Lemmas
from allrelay.analysis.prove.relays import PICK, Cube, Relays
from allrelay.analysis.prove.sat import SatSolver
from allrelay.budget import Budget
from allrelay.netlist import And, Condition, Current, Implies, Past, Rule, terms_of
from allrelay.netlist.conditions import operands
from allrelay.netlist.locking_rules import Way
from allrelay.netlist.routes import Route, RouteTable
from allrelay.simulation.build import Build


def _conjuncts(condition: Condition) -> Iterator[Condition]:
    stack = [condition]
    while stack:
        match stack.pop():
            case And(terms):
                stack += reversed(terms)
            case term:
                yield term


def is_invariant(rule: Rule) -> bool:
    return (
        rule.strict
        and rule.kind == "always"
        and all(isinstance(term, Implies) for term in _conjuncts(rule.condition))
        and not any(isinstance(term, Past | Current) for term in terms_of(rule.condition))
    )


class Invariants:
    """Make it before the transition system, which takes in the landmarks that it adds."""

    def __init__(self, build: Build, relays: Relays) -> None:
        self._relays = relays
        self._demands: dict[int, dict[int, None]] = defaultdict(dict)
        """By premise."""
        for rule in filter(is_invariant, build.netlist.rules):
            for term in _conjuncts(rule.condition):
                assert isinstance(term, Implies)
                demands = map(relays.condition, _conjuncts(term.conclusion))
                self._demands[relays.condition(term.premise)].update(dict.fromkeys(demands))
        self._premises: dict[Way, list[int]] = {}
        layout = build.netlist.layout
        self._routes = RouteTable(layout).routes if self._demands and build.netlist.reservations else []
        self._cleared = [
            relays.aig.all(map(relays.condition, (build.proceeds[route.entrance], *route.needs)))
            for route in self._routes
        ]
        self._remembered = [self._marks(held) for held in build.netlist.reservations] if self._routes else []

    def __bool__(self) -> bool:
        return bool(self._demands)

    def _marks(self, held: Mapping[Way, Condition]) -> dict[Way, int]:
        """Those whose memories the logic has."""
        hidden, known = self._relays.logic.terms.hidden, dict[int, bool]()

        def is_compiled(term: Condition) -> bool:
            if id(term) not in known:
                known[id(term)] = (
                    term in hidden if isinstance(term, Past) else all(map(is_compiled, operands(term)))
                )
            return known[id(term)]

        return {way: self._relays.condition(term) for way, term in held.items() if is_compiled(term)}

    def stated(self) -> list[Cube]:
        return [(premise, demand ^ 1) for premise, own in self._demands.items() for demand in own]

    def correspondence(self) -> Iterator[Cube]:
        """A relay that picks only with a switch on one side is never up without."""
        relays = self._relays
        sides = {side for route in self._routes for side in map(relays.condition, route.needs)}
        for number in range(relays.logic.device_armatures):
            call = relays.calls[number][PICK]
            for side in sides.intersection(() if call & 1 else relays.aig.operands[call >> 1]):
                yield relays.phases[number].up, side ^ 1

    def match_ways(self, lemmas: Lemmas, budget: Budget) -> None:
        """Give each way the premises that just its routes imply. Prove the stated invariants first."""
        solver, implying = SatSolver(self._relays.aig, budget), defaultdict[int, set[int]](set)
        for cube in lemmas.cubes:
            solver.add([-solver.literal(literal) for literal in cube])
        premises = {premise: solver.literal(premise) for premise in self._demands}
        for number, cleared in enumerate(map(solver.literal, self._cleared)):
            if solver.solve([cleared]):
                holds = solver.model()
                for premise, literal in premises.items():
                    if holds(literal) and not solver.solve([cleared, -literal]):
                        implying[premise].add(number)
        by_routes = defaultdict(list)
        for premise, routes in implying.items():
            by_routes[frozenset(routes)].append(premise)
        self._premises = {way: by_routes[routes] for way, routes in _routes_by_way(self._routes).items()}

    def remembered(self) -> list[Cube]:
        """For what the rules of locking remember."""
        return [cube for marks in self._remembered for cube in self.carried(marks)]

    def carried(self, marks: Mapping[Way, int]) -> Iterator[Cube]:
        """Each mark holds while its way is reserved."""
        for way, mark in marks.items():
            for premise in self._premises.get(way, ()):
                yield from ((mark, demand ^ 1) for demand in self._demands[premise])


def _routes_by_way(routes: Iterable[Route]) -> dict[Way, frozenset[int]]:
    found = defaultdict(set)
    for number, route in enumerate(routes):
        for way in zip_longest(route.headings, route.nodes[2:]):
            found[way].add(number)
    return {way: frozenset(own) for way, own in found.items()}
