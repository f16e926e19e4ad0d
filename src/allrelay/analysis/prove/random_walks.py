"""Works many copies of the plant at random, in exact time, to gather the first samples."""

from functools import partial

import numpy as np
from numpy.typing import NDArray

from allrelay.analysis.prove.concretize import Concretizer
from allrelay.analysis.prove.operators import Operator, Repertoire
from allrelay.analysis.prove.packed_aig import Bits, numbers, read
from allrelay.analysis.prove.samples import Samples
from allrelay.analysis.prove.trains.moves import TrainMoves
from allrelay.analysis.stimulus import Tape
from allrelay.budget import Budget

_PATIENCE = 12  # rounds of one settling before it is watched for a repeat
_SERIAL = 0.2  # how often a settled copy turns serial: that changes nothing, but the system allows it
_OVERTIME = 3  # times the usual rounds, by which the scenarios are to be played out


def _unpacked(rows: Bits) -> NDArray[np.uint8]:
    """By row and by copy."""
    return np.unpackbits(rows.view(np.uint8), axis=1, bitorder="little")


def _holds(column: memoryview, bit: int, literal: int) -> bool:
    return bool(column[literal >> 1] >> bit & 1 != literal & 1)


class _Explorer:
    def __init__(self, samples: Samples, concretizer: Concretizer, repertoire: Repertoire) -> None:
        self.system = system = samples.system
        self.observables, self.random, self._concretizer = (
            concretizer.observables,
            repertoire.random,
            concretizer,
        )
        needs = system.requests.needs
        self._allowed = {move: system.aig.all(needs[move]) for move in sorted(system.requests.from_outside)}
        self._requests = numbers(needs) >> 1

    def step(self, values: Bits, operators: list[Operator], first: int) -> list[int]:
        """Put each copy's requests into `values`. Gives the copies whose run has ended."""
        system, observables, concretizer = self.system, self.observables, self._concretizer
        flags = numbers([observables.quiet, observables.ready, observables.sound])
        quiet, ready, sound = _unpacked(read(values, flags)).tolist()
        running, aged = (_unpacked(read(values, row)).T for row in (observables.running, observables.aged))
        columns = [values[:, word].data for word in range(values.shape[1])]
        ended, events, asked = [], {}, list[tuple[int, int]]()
        for copy, operator in enumerate(operators):
            operator.life -= not operator.plan
            requests: list[int] | None = []
            if not sound[copy] or (quiet[copy] and (not ready[copy] or operator.life < 0)):
                requests = None
            elif not quiet[copy]:
                operator.unsettled += 1
                if operator.unsettled > _PATIENCE and system.goes:
                    requests = operator.rounds.requests(values[:, copy >> 6, None], copy & 63)
                    concretizer.buzzing += [first + copy] * (requests is None)
            elif system.goes and self.random.random() < _SERIAL:
                requests = [system.requests.serial]
            else:
                timers = (row[copy].nonzero()[0].tolist() for row in (running, aged))
                runs = operator.last.runs_after(system, *timers)
                if event := operator.act(runs, partial(_holds, columns[copy >> 6], copy & 63)):
                    events[copy], requests = event, concretizer.requests_of(event)
            if requests is None:
                ended.append(copy)
            asked += ((request, copy) for request in requests or ())
        self._ask(values, asked)
        system.aig.evaluate(values)
        for copy, event in events.items():
            operator, word, bit = operators[copy], copy >> 6, copy & 63
            if all(_holds(columns[word], bit, self._allowed[move]) for move in event.moves):
                operator.done(event)
            else:
                values[numbers(concretizer.requests_of(event)) >> 1, word] &= ~(np.int64(1) << bit)
        return ended

    def _ask(self, values: Bits, asked: list[tuple[int, int]]) -> None:
        values[self._requests] = 0
        requests, copies = np.array(asked, np.int64).reshape(-1, 2).T
        np.bitwise_or.at(values, (requests >> 1, copies >> 6), 1 << (copies & 63))


def explore(
    samples: Samples,
    concretizer: Concretizer,
    trains: TrainMoves | None,
    tapes: list[Tape],
    words: int,
    rounds: int,
    budget: Budget,
) -> None:
    """Fill the empty samples from 64 copies for each word. The first sample is the state after power-up."""
    system, repertoire = samples.system, Repertoire(concretizer.observables, trains, tapes)
    explorer, unplayed = _Explorer(samples, concretizer, repertoire), sorted(repertoire.plans, key=len)
    copies, values = 64 * words, system.aig.blank(words)
    firsts = -numbers(system.first.values())[:, None]
    samples.reserve(copies * rounds)
    operators: list[Operator] = []
    ended, parents = list(range(copies)), [-1] * copies
    for round in range(_OVERTIME * rounds):
        budget.spend()
        if round >= rounds and not unplayed and not any(one.faithful and one.plan for one in operators):
            break
        for copy in ended:
            plan, life = (
                unplayed.pop() if unplayed else None,
                explorer.random.randint(rounds // 8, rounds // 2),
            )
            operators[copy : copy + 1] = [Operator(repertoire, 8 if plan else life, plan)]
            parents[copy], bit = -1, np.int64(1) << (copy & 63)
            column = values[samples.latches, copy >> 6]
            values[samples.latches, copy >> 6] = column & ~bit | firsts[:, 0] & bit
        if ended:
            system.aig.evaluate(values)
        first = samples.size
        samples.add_words(values, parents, [operator.last for operator in operators])
        parents = list(range(first, first + copies))
        ended = explorer.step(values, operators, first)
        samples.step(values)
