"""What trains may do, as requests of the transition system. It is all that the plant model's can, and more.

As in the plant model, an event either takes heads past nodes, or tails, or reverses trains, or brings one in.
The bounds of length forbid some moves outright. The bound of speed is kept by delays that a move waits for.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import count

from allrelay.analysis.prove.relays import DROP, PICK
from allrelay.analysis.prove.requests import OPERATOR, Driven, Move, Requests
from allrelay.analysis.prove.trains.fleet import Arrives, HeadPasses, Reverses, TailPasses, TrainMove
from allrelay.analysis.prove.trains.histories import Histories
from allrelay.analysis.prove.trains.tokens import Authority, Rail, Tokens, off, onto, opposite
from allrelay.compiler.aig import FALSE, TRUE
from allrelay.plant.track import OUTSIDE, Turn, microns
from allrelay.plant.trains import pace

_MOST_RAILS = 6  # over which a train's length is added up


class TrainMoves:
    def __init__(self, tokens: Tokens, requests: Requests) -> None:
        self.tokens, self.requests, self._aig, self._relays = tokens, requests, tokens.aig, tokens.relays
        self.histories = Histories(tokens)
        bounds = tokens.track.layout.trains
        self.shortest, self.longest = microns(bounds.shortest), microns(bounds.longest)
        self.pace = pace(bounds.fastest, self._relays.logic.netlist.settings.tick)
        self.meanings: dict[int, TrainMove] = {}
        """By request. Others only go along with these."""
        self.guards: dict[int, int] = {}
        """By request: what it needs of the state, but for its delay."""
        self.delays: dict[int, int] = {}
        """By request: a literal that holds while it is too soon for it."""
        self.arrivals: dict[str, int] = {}
        self.head_passes: dict[Turn, dict[Authority, int]] = defaultdict(dict)
        self.tail_passes: dict[Turn, int] = {}
        self.flips: dict[Turn, int] = {}
        """The train that is over the turn reverses."""
        self.head_reverses: dict[Rail, dict[Authority, int]] = defaultdict(dict)
        self.tail_reverses: dict[Rail, dict[Turn | None, int]] = defaultdict(dict)
        self.leaves_more: dict[tuple[Rail, Authority], int] = {}
        """A head leaves the rail, and two or more are still on it."""
        self.let_in: dict[Rail, int] = {}
        """A latch: a head has entered the rail, and it or another there has full authority to strike."""

        self._turns = count(OPERATOR - 1, -1)
        self._changes: dict[int, tuple[list[int], list[int]]] = defaultdict(lambda: ([], []))
        """By token: what picks it, and what drops it."""
        self._gains: dict[tuple[Rail, Authority], list[int]] = defaultdict(list)
        self._losses: dict[tuple[Rail, Authority], list[int]] = defaultdict(list)
        self._young = {rail: self._delay(length) for rail, length in tokens.track.lengths.items()}
        self.fresh = {turn: self._delay(self.shortest) for turn in tokens.over}
        """The train over the node came this way, too lately to get past it, however often it reverses."""

        self._add_head_passes()
        self._add_tail_passes()
        self._add_reversals()
        self._count_heads()
        self._shunt_tracks()

    def _delay(self, distance: int) -> int:
        """A token that stays up for as long as the fastest train takes to run so far."""
        ticks = distance // self.pace
        if not ticks:
            return FALSE
        token = self._relays.add_armature("running", (FALSE, TRUE), ticks)
        self._relays.incidental |= {token, token ^ 1}
        return token

    def _kind_of_event(self) -> int:
        return self.requests.new(self.requests.move, turn=next(self._turns))

    def _request(self, kind: int, meaning: TrainMove | None, *guards: int, delay: int = FALSE) -> int:
        request = self.requests.new(kind, *guards, delay ^ 1)
        self.requests.from_outside.add(request)
        self.guards[request], self.delays[request] = self._aig.all(guards), delay
        if meaning:
            self.meanings[request] = meaning
        return request

    def _at_most_one(self, requests: list[int]) -> None:
        for request in requests:
            self.requests.needs[request].append(self._aig.any(set(requests) - {request}) ^ 1)

    def _change(self, token: int, way: int, literal: int) -> None:
        if token != FALSE:
            self._changes[token][way].append(literal)

    def driven(self) -> Iterator[Driven]:
        for token, (picks, drops) in self._changes.items():
            pick, drop = self._aig.any(picks), self._aig.any(drops)
            yield Driven(self._relays.owner[token >> 1], pick, drop)
        yield from self.histories.driven(self._passes, self.requests.event)

    def _passes(self, turn: Turn) -> int:
        return self._aig.any(self.head_passes[turn].values())

    # Heads

    def _open_ends(self) -> dict[str, int]:
        """As `Entries.open_at` has it: no route is set toward the end, and no train is running there."""
        tokens, aig = self.tokens, self._aig
        sources = {rail: tokens.head(rail) for rail in tokens.track.lengths}
        for turn in tokens.over:
            if (mast := tokens.mast(turn)) and mast.signal not in tokens.entries.resting_clear:
                sources[onto(turn)] = aig.any((sources[onto(turn)], tokens.proceeds(turn)))

        def passes(turn: Turn) -> int:
            return FALSE if tokens.mast(turn) else tokens.lined(turn) if tokens.track.homes else TRUE

        coming = tokens.spread(sources, passes)
        return {end: coming[end, OUTSIDE] ^ 1 for end in tokens.entries.ends}

    def _add_head_passes(self) -> None:
        tokens, aig, together = self.tokens, self._aig, self._kind_of_event()
        self.let_in = {rail: self._relays.add_armature(f"let in {rail}") for rail in tokens.track.lengths}
        for end, is_open in self._open_ends().items():
            (turn,) = tokens.turns_off[OUTSIDE, end]
            if tokens.mast(turn):
                alone = tokens.head(off(turn)) ^ 1, tokens.over[turn] ^ 1
                self.arrivals[end] = self._request(self._kind_of_event(), Arrives(end), is_open, *alone)
                self._gains[off(turn), Authority.NONE].append(self.arrivals[end])
            else:
                self._add_head_pass(turn, Authority.NONE, self._kind_of_event(), is_open)
        for turn in tokens.over:
            rail = off(turn)
            for authority in tokens.heads[rail]:
                if not tokens.is_blind(turn):
                    head = self.histories.head(rail, authority)
                    guards = head, self._foremost(rail, authority), self._too_long(rail) ^ 1
                    self._losses[rail, authority].append(
                        self._add_head_pass(turn, authority, together, *guards)
                    )
        for turns in tokens.turns_at.values():
            self._at_most_one([request for turn in turns for request in self.head_passes[turn].values()])

        full = {rail: aig.any(self._gains[rail, Authority.FULL]) for rail in self.let_in}
        for rail, let_in in self.let_in.items():
            passes = (
                request for turn in tokens.turns_onto[rail] for request in self.head_passes[turn].values()
            )
            enters, against = aig.any(passes), opposite(rail)
            opposed = aig.any((tokens.head(against, Authority.FULL), full[against]))
            self._change(let_in, PICK, aig.all((full[rail], tokens.occupied(rail))))
            self._change(let_in, PICK, aig.all((enters, opposed)))
            head_on = self.histories.head_on.get(rail)
            self.histories.clear.append((let_in, head_on ^ 1) if head_on else (let_in,))
            self._change(self._young[rail], PICK, aig.all((enters, tokens.head(rail) ^ 1)))

    def _add_head_pass(self, turn: Turn, authority: Authority, kind: int, *guards: int) -> int:
        tokens = self.tokens
        way = tokens.lined(turn), tokens.lets_pass(turn), tokens.over_any(tokens.turns_at[turn.node]) ^ 1
        request = self._request(
            kind, HeadPasses(turn), *guards, *way, delay=self._young.get(off(turn), FALSE)
        )
        self.head_passes[turn][authority] = request
        self._change(tokens.over[turn], PICK, request)
        self._change(self.fresh[turn], PICK, request)
        for after, condition in tokens.beyond(turn, authority):
            self._gains[onto(turn), after].append(self._aig.all((request, condition)))
        return request

    def _foremost(self, rail: Rail, authority: Authority) -> int:
        """A head with full authority is ahead of all others on its rail, unless a train has been let in."""
        if authority == Authority.FULL or rail not in self.let_in:
            return TRUE
        behind_it = self.tokens.head(rail, Authority.FULL)
        return self._aig.any((behind_it ^ 1, self.let_in[rail], self.let_in[opposite(rail)]))

    def _too_long(self, rail: Rail) -> int:
        """That a train whose head has come to the end of the rail would be longer than any."""
        tokens, aig = self.tokens, self._aig

        def reaches_back(rail: Rail, room: int, rails: int) -> int:
            if OUTSIDE in rail or not rails:
                return FALSE
            if (room := room - tokens.track.lengths[rail]) <= 0:
                return tokens.over_any(tokens.turns_onto[rail])
            farther = ((turn, reaches_back(off(turn), room, rails - 1)) for turn in tokens.turns_onto[rail])
            return aig.any(aig.all((tokens.over[t], tokens.head(off(t)) ^ 1, rest)) for t, rest in farther)

        return aig.all((tokens.several_heads(rail) ^ 1, reaches_back(rail, self.longest, _MOST_RAILS)))

    # Tails

    def _has_tail(self, rail: Rail) -> int:
        """That the train over the node at its end, if there is one, has its tail on the rail."""
        return self._aig.any((self.tokens.over_any(self.tokens.turns_onto[rail]) ^ 1, self.tokens.head(rail)))

    def _too_short(self, rail: Rail, need: int, rails: int) -> int:
        """That a train whose tail has come to the start of the rail would be shorter than `need`."""
        tokens, aig = self.tokens, self._aig
        if OUTSIDE in rail or not rails or (need := need - tokens.track.lengths[rail]) <= 0:
            return FALSE
        farther = ((turn, self._too_short(onto(turn), need, rails - 1)) for turn in tokens.turns_off[rail])
        return aig.any((tokens.head(rail), *(aig.all((tokens.over[turn], rest)) for turn, rest in farther)))

    def _add_tail_passes(self) -> None:
        tokens, together = self.tokens, self._kind_of_event()
        for turn, over in tokens.over.items():
            guards = (
                over,
                self._has_tail(off(turn)),
                self._too_short(onto(turn), self.shortest, _MOST_RAILS) ^ 1,
            )
            self.tail_passes[turn] = self._request(
                together, TailPasses(turn), *guards, delay=self.fresh[turn]
            )
            self._change(over, DROP, self.tail_passes[turn])
            self._change(self.fresh[Turn(*reversed(turn))], DROP, self.tail_passes[turn])

    # Reversing

    def _add_reversals(self) -> None:
        """A train reverses by a chain of requests: for its tail, each node that it is over, and its head."""
        tokens, aig, needs, kind = self.tokens, self._aig, self.requests.needs, self._kind_of_event()
        rails = dict.fromkeys(rail for turn in tokens.over for rail in (off(turn), onto(turn)))
        starts = [rail for rail in rails if rail[1] != OUTSIDE and tokens.may_reverse_onto(opposite(rail))]
        within = tokens.spread(dict.fromkeys(starts, TRUE), lambda turn: TRUE)
        for turn, over in tokens.over.items():
            if within[off(turn)] == TRUE:
                back = Turn(*reversed(turn))
                self.flips[turn] = flip = self._request(kind, None, over)
                self._change(over, DROP, flip)
                self._change(tokens.over[back], PICK, flip)
        for rail in (rail for rail in rails if within[rail] == TRUE):
            for authority, heads in tokens.heads[rail].items() if OUTSIDE not in rail else ():
                self.head_reverses[rail][authority] = request = self._request(kind, None, heads.one)
                self._losses[rail, authority].append(request)
        clear = self._clear_behind() if tokens.backing else {}
        for rail in starts:
            self._add_tail_reversals(rail, kind, clear.get(opposite(rail), TRUE))

        for rail in rails:
            heads_here, ahead = list(self.head_reverses[rail].values()), self._flips(tokens.turns_off[rail])
            behind = self._flips(tokens.turns_onto[rail])
            rear, front = [*self.tail_reverses[rail].values(), *behind], [*heads_here, *ahead]
            for request in front:
                needs[request].append(aig.any(rear))
            # Cars that pass over the whole rail belong to no head that is on it.
            onward = aig.any((*heads_here, aig.all((aig.any(ahead), tokens.head(rail) ^ 1))))
            for request in behind if rail[1] != OUTSIDE else ():
                needs[request].append(onward)
            self._at_most_one(rear)
            self._at_most_one(front)

    def _flips(self, turns: Iterable[Turn]) -> list[int]:
        return [self.flips[turn] for turn in turns if turn in self.flips]

    def _add_tail_reversals(self, rail: Rail, kind: int, clear_behind: int) -> None:
        tokens, aig, back = self.tokens, self._aig, opposite(rail)
        allowed = TRUE if tokens.track.may_reverse_onto(*back) else clear_behind
        goes_with: dict[Turn | None, tuple[int, int]] = {
            turn: (self._has_tail(rail), self.flips[turn]) for turn in tokens.turns_off[rail]
        }
        if heads := self.head_reverses[rail]:
            wholly = aig.any((tokens.over_any(tokens.turns_onto[rail]) ^ 1, tokens.several_heads(rail)))
            goes_with[None] = wholly, aig.any(heads.values())
        for turn, (has_tail, next_link) in goes_with.items():
            request = self.tail_reverses[rail][turn] = self._request(
                kind, Reverses(rail, turn), allowed, has_tail
            )
            self.requests.needs[request].append(next_link)
            if OUTSIDE not in rail:
                self._gains[back, Authority.NONE].append(request)
                self._change(self._young[back], DROP, request)

    def _clear_behind(self) -> dict[Rail, int]:
        """By rail: that no train is beyond it as the points lie, as far as the first mast that faces it."""
        tokens, aig = self.tokens, self._aig

        def passes(turn: Turn) -> int:
            return FALSE if tokens.mast(turn) else tokens.lined(turn)

        def in_the_way(rail: Rail) -> Iterator[int]:
            for turn in tokens.turns_off[rail]:
                beyond = FALSE if turn.ahead == OUTSIDE else tokens.occupied(onto(turn))
                yield aig.any((tokens.over[turn], tokens.over[Turn(*reversed(turn))]))
                yield aig.all((passes(turn), beyond))

        sources = {rail: aig.any(in_the_way(rail)) for rail in tokens.track.lengths}
        blocked = tokens.spread(sources, passes, backward=True)
        return {rail: blocked[rail] ^ 1 for rail in sources if not tokens.leads_back(rail)}

    # What the moves do

    def _count_heads(self) -> None:
        aig, requests = self._aig, self.requests
        for rail, by_authority in self.tokens.heads.items():
            for authority, (one, more) in by_authority.items():
                gains, loses = aig.any(self._gains[rail, authority]), aig.any(self._losses[rail, authority])
                fewer = aig.all((loses, gains ^ 1))
                self._change(one, PICK, gains)
                self._change(one, DROP, aig.all((fewer, more ^ 1)))
                if more != FALSE:
                    still = self.leaves_more[rail, authority] = self._request(requests.move, None, more)
                    requests.needs[still].append(fewer)
                    self._change(more, PICK, aig.all((gains, one, loses ^ 1)))
                    self._change(more, DROP, aig.all((fewer, still ^ 1)))

    def _shunt_tracks(self) -> None:
        """Each track follows its rails. One that starts down stays so until it is cleared by hand."""
        tokens, relays, requests = self.tokens, self._relays, self.requests
        for section in tokens.track.layout.sections:
            if section.name not in tokens.track.tracks or section.name not in relays.controls:
                continue
            (number,) = relays.controls[section.name].armatures
            shunts = [tokens.shunts(section.name)]
            if not relays.first[relays.phases[number].side >> 1]:
                shunts.append(held := relays.add_armature(f"held {section.name}", up=True))
                clear = requests.new_move(Move(section.name, 1), held)
                self._change(held, DROP, clear)
            shunted = self._aig.any(shunts)
            relays.rewire(section.name, (shunted ^ 1, shunted))
