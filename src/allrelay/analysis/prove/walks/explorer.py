"""Works many copies of the plant at once, 64 to a word, and keeps each round of each as a sample."""

from collections import defaultdict
from functools import partial

import numpy as np
from numpy.typing import NDArray

from allrelay.analysis.prove.concretize import Concretizer
from allrelay.analysis.prove.packed_aig import Bits, numbers, read
from allrelay.analysis.prove.samples import Samples
from allrelay.analysis.prove.trains.moves import TrainMoves
from allrelay.analysis.prove.trains.tokens import Rail
from allrelay.analysis.prove.walks.novelty import Novelty
from allrelay.analysis.prove.walks.operators import Operator
from allrelay.analysis.prove.walks.rehearsals import Rehearsals
from allrelay.analysis.prove.walks.repertoire import Repertoire
from allrelay.analysis.stimulus import Tape
from allrelay.budget import Budget

_PATIENCE = 12  # rounds of one settling before it is watched for a repeat
_SERIAL = 0.2  # how often a settled copy turns serial: that changes nothing, but the system allows it
_OVERTIME = 3  # times the rounds that are asked for, by which scenarios and routes are to have been run
_PERIOD = 16  # rounds, after which one copy in `_CULLED` gives way to a twin of a better one
_CULLED = 12
_ENOUGH_RUNS = 6
_ROUNDS_FOR_ROUTE = 300
_FADING = 0.7  # of a copy's merit, in one period or for a twin


def _unpacked(rows: Bits) -> NDArray[np.uint8]:
    """By row and by copy."""
    return np.unpackbits(rows.view(np.uint8), axis=1, bitorder="little")


def _holds(column: memoryview, bit: int, literal: int) -> bool:
    return bool(column[literal >> 1] >> bit & 1 != literal & 1)


class Explorer:
    """`samples` must be empty, and will start with power-up. A copy lives for about `life` rounds."""

    def __init__(
        self,
        samples: Samples,
        concretizer: Concretizer,
        traffic: TrainMoves | Rehearsals,
        tapes: list[Tape],
        words: int,
        life: int,
    ) -> None:
        self._samples, self._concretizer, self._observables = samples, concretizer, concretizer.observables
        self._system = system = samples.system
        trains = traffic if isinstance(traffic, TrainMoves) else None
        self._rehearsals = traffic if isinstance(traffic, Rehearsals) else None
        self._repertoire = repertoire = Repertoire(self._observables, trains, tapes)
        self._random, self._life, self._copies = repertoire.random, life, 64 * words
        needs = system.requests.needs
        self._allowed = {move: system.aig.all(needs[move]) for move in sorted(system.requests.from_outside)}
        self._requests = numbers(needs) >> 1
        self._novelty, self._merits = Novelty(system.relays, words), np.zeros(self._copies)
        self._unplayed = sorted(repertoire.plans, key=len)
        self._operators = [self._new_operator() for _ in range(self._copies)]
        self._round = self._round_of_new_route = 0
        self._entered, self._is_run = (
            np.zeros((len(repertoire.entered), words), np.int64),
            repertoire.runs > 0,
        )
        self._waiting: dict[Rail, dict[int, tuple[int, Operator]]] = defaultdict(dict)
        """By the rail before a signal, and by the order of a train's length: a sample, and its operator."""
        self._cleared: dict[int, tuple[int, Operator]] = {}
        """By route that is still to be rehearsed: a sample in which it is cleared, and the operator then."""
        self._values = system.aig.blank(words)
        self._values[samples.latches] = -numbers(system.first.values())[:, None]
        system.aig.evaluate(self._values)
        self._keep([-1] * self._copies)

    def _new_operator(self) -> Operator:
        life = self._random.randint(self._life // 2, 2 * self._life)
        return Operator(self._repertoire, life, self._unplayed.pop() if self._unplayed else None)

    def _keep(self, parents: list[int]) -> None:
        self._first = self._samples.add_words(self._values, parents, [one.last for one in self._operators])

    def go_on(self, rounds: int, budget: Budget) -> None:
        """For so many rounds, or longer while scenarios are left or trains still come to new routes."""
        samples, start = self._samples, self._round
        self._values = samples.states(self._first, self._copies // 64)  # the system may have grown
        power_up = samples.state(0)[:, 0]
        samples.reserve(self._copies * rounds)
        while self._round < start + (_OVERTIME if self._has_work_left(rounds) else 1) * rounds:
            budget.check()
            self._round += 1
            ended, parents = self._choose_requests(), list(range(self._first, self._first + self._copies))
            samples.step(self._values)
            for copy in ended:
                self._operators[copy], parents[copy], self._merits[copy] = (
                    self._new_operator(),
                    -1,
                    self._merits.mean(),
                )
                self._put(copy, power_up)
            if self._round % _PERIOD == 0:
                self._cull(parents)
            self._keep(parents)
            self._novelty.observe(self._values)
            self._note_routes()
            self._note_cleared_routes()
            if self._round % _PERIOD == _PERIOD // 2:
                self._note_waiting_trains()

    def _has_work_left(self, rounds: int) -> bool:
        gains_routes = self._round < self._round_of_new_route + min(rounds, _ROUNDS_FOR_ROUTE)
        waits = bool(self._unplayed or self._cleared)
        return gains_routes or waits or any(one.plays_scenario for one in self._operators)

    def _put(self, copy: int, state: Bits) -> None:
        column = self._values[:, copy >> 6]
        column ^= (column ^ state) & np.int64(1) << (copy & 63)

    def _cull(self, parents: list[int]) -> None:
        operators = self._operators
        merits = self._merits = _FADING * self._merits + np.sqrt(self._novelty.take_scores())
        ranked = np.argsort(merits, kind="stable").tolist()
        dull = [copy for copy in ranked[: self._copies // 2] if not operators[copy].is_busy]
        for copy, model in zip(dull[: self._copies // _CULLED], reversed(ranked), strict=False):
            if self._unplayed:
                operators[copy].life = -1
            elif not self._send_train(copy, parents) and not self._rehearse(copy, parents):
                operators[copy], parents[copy] = operators[model].twin(), parents[model]
                merits[copy] = _FADING * merits[model]
                self._put(copy, -(self._values[:, model >> 6] >> (model & 63) & 1))

    def _note_waiting_trains(self) -> None:
        """For each signal, keep states in which a train has come up to it, with few others about."""
        (ready,) = _unpacked(read(self._values, numbers([self._observables.ready])))
        for copy in np.flatnonzero(ready).tolist():
            rails = self._operators[copy].head_rails()
            for rail in filter(self._repertoire.routes_from.__contains__, rails):
                order = self._operators[copy].train_length(rail).bit_length() // 2
                known = self._waiting[rail].get(order)
                if not known or len(rails) + self._random.gauss(1, 1) < len(known[1].head_rails()):
                    self._waiting[rail][order] = self._first + copy, self._operators[copy].twin()

    def _send_train(self, copy: int, parents: list[int]) -> bool:
        """From one of those states, over a route that has hardly been run."""
        choice = self._repertoire.least_run(self._waiting)
        if not choice or self._repertoire.runs[choice[1]] >= _ENOUGH_RUNS:
            return False
        # The shortest trains show most, since they free the track behind them.
        states = [state for _, state in sorted(self._waiting[choice[0]].items())]
        state = self._random.choice([states[0], *states])
        self._resume(copy, parents, *state).dispatch(*choice, escort=True)
        return True

    def _resume(self, copy: int, parents: list[int], sample: int, then: Operator) -> Operator:
        """Have a copy go on from a settled sample."""
        parents[copy] = sample
        operator = self._operators[copy] = then.twin()
        operator.life = max(operator.life, self._life // 2)
        self._samples.step(state := self._samples.state(sample))
        self._put(copy, state[: len(self._values), 0])
        return operator

    def _note_cleared_routes(self) -> None:
        if rehearsals := self._rehearsals:
            cleared = read(self._values, rehearsals.cleared) & read(
                self._values, numbers([self._observables.ready])
            )
            for route in np.flatnonzero(cleared.any(axis=1) & (rehearsals.left > 0)).tolist():
                if route not in self._cleared:
                    copy = int(_unpacked(cleared[route : route + 1]).argmax())
                    self._cleared[route] = self._first + copy, self._operators[copy].twin()

    def _rehearse(self, copy: int, parents: list[int]) -> bool:
        if not self._rehearsals or not self._cleared:
            return False
        route = max(self._cleared, key=self._rehearsals.left.__getitem__)
        self._resume(copy, parents, *self._cleared[route]).rehearse(self._rehearsals, route)
        if not self._rehearsals.left[route]:
            del self._cleared[route]
        return True

    def _note_routes(self) -> None:
        repertoire, values = self._repertoire, self._values
        cleared = read(values, repertoire.cleared) & read(values, numbers([self._observables.quiet]))
        if len(routes := np.flatnonzero(cleared.any(axis=1))):
            events = numbers(operator.last.index for operator in self._operators)
            soonest = np.where(_unpacked(cleared[routes]), events, events.max() + 1).argmin(axis=1)
            for route, copy in zip(routes.tolist(), soonest.tolist(), strict=True):
                repertoire.learn_way(route, self._operators[copy].last)
        entered = read(values, repertoire.entered)
        fresh, self._entered = (entered & ~self._entered).any(axis=1), entered
        repertoire.runs += fresh
        if (fresh & ~self._is_run).any():
            self._is_run, self._round_of_new_route = self._is_run | fresh, self._round

    def _choose_requests(self) -> list[int]:
        """Put each copy's into the values. Gives the copies whose run has ended."""
        system, observables, concretizer, values = (
            self._system,
            self._observables,
            self._concretizer,
            self._values,
        )
        flags = numbers([observables.quiet, observables.ready, observables.sound])
        quiet, ready, sound = _unpacked(read(values, flags)).tolist()
        running, aged = (_unpacked(read(values, row)).T for row in (observables.running, observables.aged))
        columns = [values[:, word].data for word in range(values.shape[1])]
        ended, events, asked = [], {}, list[tuple[int, int]]()
        for copy, operator in enumerate(self._operators):
            operator.life -= not operator.is_busy
            requests: list[int] | None = []
            if not sound[copy] or (quiet[copy] and (not ready[copy] or operator.life < 0)):
                requests = None
            elif not quiet[copy]:
                operator.unsettled += 1
                if operator.unsettled > _PATIENCE and system.goes:
                    requests = operator.rounds.requests(values[:, copy >> 6, None], copy & 63)
                    concretizer.buzzing += [self._first + copy] * (requests is None)
            elif system.goes and self._random.random() < _SERIAL:
                requests = [system.requests.serial]
            else:
                timers = (row[copy].nonzero()[0].tolist() for row in (running, aged))
                runs = operator.last.runs_after(system, *timers)
                if event := operator.act(runs, partial(_holds, columns[copy >> 6], copy & 63)):
                    events[copy], requests = event, concretizer.requests_of(event)
            if requests is None:
                ended.append(copy)
            asked += ((request, copy) for request in requests or ())
        values[self._requests] = 0
        made, copies = np.array(asked, np.int64).reshape(-1, 2).T
        np.bitwise_or.at(values, (made >> 1, copies >> 6), 1 << (copies & 63))
        system.aig.evaluate(values)
        for copy, event in events.items():
            word, bit = copy >> 6, copy & 63
            if all(_holds(columns[word], bit, self._allowed[move]) for move in event.moves):
                self._operators[copy].done(event)
            else:
                values[numbers(concretizer.requests_of(event)) >> 1, word] &= ~(np.int64(1) << bit)
        return ended
