"""History variables: by which route the train on each rail has come. They change nothing that trains can do.

What a circuit holds for a train depends on its route. So "while a train is on its way over this route, that
relay stays down" is a short lemma, where one about the rail alone would have to list the cases.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from itertools import accumulate, pairwise
from typing import NamedTuple

from allrelay.analysis.prove.relays import Cube
from allrelay.analysis.prove.requests import Driven
from allrelay.analysis.prove.trains.tokens import Authority, Rail, Tokens, off, onto, opposite
from allrelay.graphs import reachable
from allrelay.netlist import Contact
from allrelay.netlist.locking_rules import Way
from allrelay.netlist.routes import Route, RouteTable
from allrelay.plant.track import OUTSIDE, Turn


class Shared(NamedTuple):
    """Unions of route marks."""

    by_turn: dict[Turn, int]
    by_rail: dict[Rail, int]


class Histories:
    def __init__(self, tokens: Tokens) -> None:
        self._tokens, self._aig, self._relays = tokens, tokens.aig, tokens.relays
        self.routes = RouteTable(tokens.track.layout).routes
        self._came: dict[Rail, dict[Route, int]] = defaultdict(dict)
        """A latch: a train has come onto the rail by the route since it was last clear."""
        self._subjects: dict[str, int] = {}
        for route in self.routes:
            for rail in route.headings:
                self._came[rail][route] = self._relays.add_armature(f"came {route.name} {rail[1]}")
                self._relays.incidental |= {self._came[rail][route], self._came[rail][route] ^ 1}
                self._belong_to(route, [self._came[rail][route]])
        self.holding: dict[Contact, int] = {}
        """By side of a switch: that a train has yet to clear it, on a route that needs it."""
        self.held: list[Cube] = []
        """Hints, which a sound plant never reaches: a switch has moved ahead of a train on its route."""
        self.clear: list[Cube] = []
        """Likewise: there is a train before one that was promised a clear track."""
        self.head_on: dict[Rail, int] = {}
        """By rail: the one of those that a train brings about if it gets there against such a head."""
        self._add_landmarks()

    def _belong_to(self, route: Route, literals: list[int]) -> None:
        subject = self._subjects.setdefault(route.entrance, literals[0])
        self._relays.mark_subjects.update(dict.fromkeys(literals, subject))

    def head(self, rail: Rail, *authorities: Authority) -> int:
        """The same as `Tokens.head`, but as one case for each route, so that a counterexample names one."""
        aig, cases = self._aig, []
        for authority, heads in self._tokens.heads[rail].items():
            if authority in authorities or not authorities:
                cases += self._cases(rail, heads.one)
        return aig.any(cases)

    def cleared(self, route: Route) -> int:
        """That it is lined, and its signal shows proceed."""
        (turn, *_) = self._tokens.turns_onto[route.headings[0]]
        return self._aig.all((self._tokens.proceeds(turn), *map(self._relays.condition, route.needs)))

    def entered(self, route: Route) -> int:
        return self._came[route.headings[0]][route]

    def came_by_a_route(self, rail: Rail) -> int:
        return self._aig.any(self._came[rail].values())

    def _cases(self, rail: Rail, token: int) -> list[int]:
        came = self._came[rail].values()
        return [self._aig.all((token, one)) for one in (*came, self._aig.any(came) ^ 1)]

    def _not_yet_past(self, route: Route, token: Callable[[Rail], int]) -> list[int]:
        """For each rail of the route: that a train which came by it has the token there, or before."""
        here = (self._aig.all((self._came[rail][route], token(rail))) for rail in route.headings)
        chain = list(accumulate(here, lambda *two: self._aig.any(two)))
        self._relays.add_landmark(*chain, onward=True)
        self._relays.route_marks.update(chain)
        self._belong_to(route, chain)
        self._relays.preludes.update(dict.fromkeys(chain, self.cleared(route)))
        return chain

    def _union(self, marks: Iterable[int], onward: bool = False) -> int:
        relays, own = self._relays, list(dict.fromkeys(marks))
        relays.route_marks.add(union := self._aig.any(own))
        relays.preludes[union] = self._aig.any(relays.preludes[one] for one in own)
        for one in own:
            relays.add_landmark(one, union, onward=onward)
        return union

    def _shared(self, chains: dict[Route, list[int]]) -> Shared:
        """The same for all routes that go on over one turn, and for all that run over one rail.

        A circuit mostly holds a route by the track or by the signal, so most lemmas are true of all routes
        over one rail, or of all that start alike.
        """
        by_start: dict[tuple[tuple[str, ...], int], list[int]] = defaultdict(list)
        by_turn: dict[Turn, list[int]] = defaultdict(list)
        by_rail: dict[Rail, list[int]] = defaultdict(list)
        for route, chain in chains.items():
            for index, literal in enumerate(chain):
                by_start[route.nodes[: index + 2], index].append(literal)
                if len(turn := route.nodes[index : index + 3]) == 3:
                    by_turn[Turn(*turn)].append(literal)
                else:
                    by_rail[route.headings[index]].append(literal)
        for own in by_start.values():
            self._relays.mark_subjects[self._union(own)] = self._relays.mark_subjects[own[0]]
        shared = {turn: self._union(own) for turn, own in by_turn.items()}
        for turn, union in shared.items():
            by_rail[off(turn)].append(union)
        return Shared(shared, {rail: self._union(own) for rail, own in by_rail.items()})

    def _clear_track(self, within: Shared, coming: Shared) -> Iterator[Cube]:
        """Before a head with full authority there is no train, and none can get there.

        The points keep others off its route, except at a crossing, and at the route's far end.
        """
        tokens = self._tokens
        for turn, full in coming.by_turn.items():
            yield full, tokens.occupied(onto(turn))
            for other in tokens.turns_at[turn.node]:
                if other in within.by_turn and {other.behind, other.ahead}.isdisjoint(
                    (turn.behind, turn.ahead)
                ):
                    yield full, within.by_turn[other]
        for last in dict.fromkeys(route.headings[-1] for route in self.routes):
            full, against = coming.by_rail[last], opposite(last)
            if against in within.by_rail:
                yield full, within.by_rail[against]
                self.head_on[against] = self._aig.all((full, within.by_rail[against]))
            for rail in sorted(reachable([against], tokens.unsignaled_before)):
                if Authority.NONE in tokens.heads[rail] and rail in tokens.track.lengths:
                    yield full, tokens.occupied(rail)

    def _add_landmarks(self) -> None:
        """That a train of a route has not yet left a rail, and that its head has not, with full authority."""
        tokens, relays, aig = self._tokens, self._relays, self._aig
        within = {route: self._not_yet_past(route, tokens.carries) for route in self.routes}
        coming = {
            route: self._not_yet_past(route, lambda rail: tokens.head(rail, Authority.FULL))
            for route in self.routes
        }
        for route in self.routes:
            relays.first_marks.append(within[route][-1])
            for rail, reserved, full in zip(route.headings, within[route], coming[route], strict=True):
                for authority, heads in tokens.heads[rail].items():
                    case = aig.all((self._came[rail][route], heads.one))
                    relays.add_landmark(case, *([full] if authority == Authority.FULL else []), reserved)
        holding: dict[Contact, list[int]] = defaultdict(list)
        shared = self._shared(within)
        self.reserving: dict[Way, int] = {
            (off(turn), turn.ahead): one for turn, one in shared.by_turn.items()
        }
        """By way: that a train on a route over it has not yet left its rail."""
        self.reserving.update(
            {(route.headings[-1], None): shared.by_rail[route.headings[-1]] for route in self.routes}
        )
        for turn, reserved in shared.by_turn.items():
            for side in tokens.track.needs(turn):
                holding[side].append(reserved)
        self.holding = {side: self._union(own, onward=True) for side, own in holding.items()}
        self.held += ((union, relays.condition(side) ^ 1) for side, union in self.holding.items())
        self.coming = self._shared(coming)
        """That a head with full authority has yet to get there."""
        self.clear += self._clear_track(shared, self.coming)
        outside = [(OUTSIDE, end) for end in tokens.entries.ends]
        unrouted = reachable(
            outside, lambda rail: (onto(t) for t in tokens.turns_off[rail] if not tokens.mast(t))
        )
        for rail, section in tokens.track.sections.items():
            large = tokens.carries(rail), tokens.occupied(rail), tokens.shunts(section.name)
            if over := [*self._came[rail], *self._came[opposite(rail)]]:
                # A train that has just come from outside needs no route.
                routed = () if rail in unrouted else large[: 1 if opposite(rail) in unrouted else 2]
                relays.preludes.update(dict.fromkeys(routed, aig.any(map(self.cleared, over))))
            for authority, heads in tokens.heads[rail].items():
                relays.add_landmark(self._cases(rail, heads.one)[-1])
                if authority != Authority.NONE:
                    self.held.append((heads.one, self.came_by_a_route(rail) ^ 1))
                relays.add_landmark(heads.one, *large)
                self.clear += [(heads.more,)] * (authority == Authority.FULL)
            for turn in tokens.turns_onto[rail] + tokens.turns_off[rail]:
                relays.add_landmark(tokens.over[turn], *large)

    def driven(self, passes: Callable[[Turn], int], event: int) -> Iterator[Driven]:
        """`passes` gives the literal for a head's passing a node."""
        tokens, aig = self._tokens, self._aig
        for route in self.routes:
            first = route.headings[0]
            lined = aig.all(map(self._relays.condition, route.needs))
            picks = [aig.all((lined, aig.any(map(passes, tokens.turns_onto[first]))))]
            for behind, rail in pairwise(route.headings):
                picks.append(aig.all((self._came[behind][route], passes(Turn(*behind, rail[1])))))
            for rail, pick in zip(route.headings, picks, strict=True):
                drop = aig.all((event, tokens.carries(rail) ^ 1))
                yield Driven(self._relays.owner[self._came[rail][route] >> 1], pick, drop)
