"""Conjectures from the invariants that a file states: its `strict always` rules of the form `P -> A & B`.

They may rest on each other, so they are proved together. Where P holds for just the routes over one rail, it
mostly means that a signal has locked that rail. Then A and B are likely to last for as long as the rail is
reserved ahead of a train, and that is conjectured too. Nothing here is trusted before it is proved.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from itertools import zip_longest

from allrelay.analysis.prove.packed_aig import numbers, read
from allrelay.analysis.prove.relays import PICK, Cube, Relays
from allrelay.analysis.prove.samples import Samples
from allrelay.compiler.aig import FALSE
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
                known[id(term)] = term in hidden if isinstance(term, Past) else all(map(is_compiled, operands(term)))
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

    def remembered(self, samples: Samples) -> list[Cube]:
        """For what the rules of locking remember."""
        return [cube for marks in self._remembered for cube in self.carried(samples, marks)]

    def carried(self, samples: Samples, marks: Mapping[Way, int]) -> Iterator[Cube]:
        """Each mark holds while its way is reserved."""
        premises = self._premises_by_routes(samples)
        for way, routes in _routes_by_way(self._routes).items():
            if (mark := marks.get(way, FALSE)) != FALSE:
                for premise in premises.get(routes, ()):
                    yield from ((mark, demand ^ 1) for demand in self._demands[premise])

    def _premises_by_routes(self, samples: Samples) -> dict[frozenset[int], list[int]]:
        """By the numbers of the routes that are never cleared without them."""
        premises, routes = numbers(self._demands), defaultdict[int, set[int]](set)
        for number, cleared in enumerate(self._cleared):
            if (sample := samples.first([cleared])) is not None:
                holding = premises[read(samples.state(sample), premises)[:, 0] != 0].tolist()
                for premise in holding:
                    if samples.first([cleared, premise ^ 1], sample) is None:
                        routes[premise].add(number)
        found = defaultdict(list)
        for premise, own in routes.items():
            found[frozenset(own)].append(premise)
        return found


def _routes_by_way(routes: Iterable[Route]) -> dict[Way, frozenset[int]]:
    found = defaultdict(set)
    for number, route in enumerate(routes):
        for way in zip_longest(route.headings, route.nodes[2:]):
            found[way].add(number)
    return {way: frozenset(own) for way, own in found.items()}
