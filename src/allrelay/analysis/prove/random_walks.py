"""Works many copies of the plant at random, in exact time, to gather the first samples.

Blind moves seldom clear a signal. So each of the circuit's own scenarios is played as it is written,
with the tracks that its trains shunt. Other copies may play the start of one, and then keep to the
controls that it has moved and those that lie nearest to one rule.
"""

from collections import deque
from functools import cache
from random import Random

import numpy as np
from numpy.typing import NDArray

from allrelay.analysis.prove.concretize import Concretizer, Rounds
from allrelay.analysis.prove.packed_aig import Bits, numbers, read
from allrelay.analysis.prove.samples import Samples
from allrelay.analysis.prove.timing import Event, Run
from allrelay.analysis.stimulus import Tape
from allrelay.budget import Budget
from allrelay.netlist import Set

_PATIENCE = 12  # rounds of one settling before it is watched for a repeat
_SERIAL = 0.2  # how often a settled copy turns serial: that changes nothing, but the system allows it
_OVERTIME = 3  # times the usual rounds, by which the scenarios are to be played out

Plan = list[tuple[int, dict[str, int]]]
"""Ticks, each with the positions that controls step to."""


def _unpacked(rows: Bits) -> NDArray[np.uint8]:
    """By row and by copy."""
    return np.unpackbits(rows.view(np.uint8), axis=1, bitorder="little")


class _Operator:
    """What is done to one copy, from power-up."""

    def __init__(self, explorer: "_Explorer", life: int, plan: Plan | None) -> None:
        random = self._random = explorer.random
        self._explorer, self.life = explorer, life
        self.last, self.rounds, self.unsettled = Event(), Rounds(explorer.observables), 0
        self.at = dict(explorer.first_positions)
        self.faithful = plan is not None
        if plan is None and explorer.plans and random.random() < 0.8:
            plan = random.choice(explorer.plans)
            plan = plan[: random.randint(1, len(plan))]
        self.plan = deque(plan or ())
        near = explorer.near(random.choice(explorer.subjects)) if explorer.subjects else []
        self._focus = near[: random.choice([4, 8, 16, 32])] if random.random() < 0.9 else []
        self._focus = [
            *(self._focus or self.at),
            *dict.fromkeys(name for _, goals in self.plan for name in goals),
        ]
        self._haste = random.choice([0.05, 0.2, 0.5])

    def act(self, runs: dict[int, Run]) -> Event | None:
        random, system, last = self._random, self._explorer.system, self.last
        due = min((run.due for run in runs.values()), default=last.now + 1)
        if self.plan:
            if runs and due <= self.plan[0][0]:
                return last.then_next_due(system, runs)
            now, goals = self.plan.popleft()
        elif runs and (due == last.now or not self.at or random.random() > self._haste):
            return last.then_next_due(system, runs)
        elif self.at:
            now = random.choice([last.now, due - 1, random.randrange(last.now, due)])
            goals = dict(self._whim() for _ in range(random.choice([1, 1, 1, 2, 3])))
        else:
            return None
        moves = []
        for name, goal in goals.items():
            here = self.at[name]
            step = goal if system.relays.logic.controls[name].direct else here + (1 if goal > here else -1)
            moves += [self._explorer.steps[name, step]] if goal != here else []
        return last.then(runs, now, tuple(moves), ())

    def _whim(self) -> tuple[str, int]:
        random, explorer = self._random, self._explorer
        occupied = [name for name in self._focus if name in explorer.tracks and not self.at[name]]
        name = random.choice(occupied if random.random() < 0.2 * len(occupied) else self._focus)
        others = len(explorer.system.relays.logic.controls[name].positions) - 1
        return name, (self.at[name] + 1 + random.randrange(others)) % (others + 1)


class _Explorer:
    def __init__(self, samples: Samples, concretizer: Concretizer, tapes: list[Tape]) -> None:
        self.system = system = samples.system
        self.observables, self.random, self._concretizer = concretizer.observables, Random(0), concretizer
        logic = system.relays.logic
        self.steps: dict[tuple[str, int], int] = {move: request for request, move in system.moves.items()}
        self.tracks = {name for name in logic.controls if logic.netlist.by_name[name].kind == "track"}
        self.first_positions = {}
        for name, control in logic.controls.items():
            up = [system.first[system.relays.phases[number].side >> 1] for number in control.armatures]
            if len(control.positions) > 1:
                self.first_positions[name] = up.index(True) if len(up) > 1 else int(up[0])
        self.subjects = [system.relays.lower(holds) for _, holds in logic.demands]
        self.plans = [plan for plan in map(self._plan, tapes) if plan]
        self.near = cache(self._near)
        self._allowed = {step: system.aig.all(system.requests.needs[step]) for step in system.moves}

    def _plan(self, tape: Tape) -> Plan:
        """Up to its first crank."""
        controls, plan = self.system.relays.logic.controls, []
        for frame in tape.frames:
            if not isinstance(frame.action, Set):
                break
            goals = {name: controls[name].positions.index(to) for name, to in frame.action.moves}
            plan.append((frame.tick, goals))
        return [*plan, (tape.end, {})] if len(plan) == len(tape.frames) > 0 else plan

    def _near(self, literal: int) -> list[str]:
        """Controls, by how few relays lie between them and the literal."""
        devices = (
            self.system.relays.logic.armatures[number].device
            for number in self.system.relays.nearest(literal)
        )
        return [name for name in dict.fromkeys(devices) if name in self.first_positions]

    def step(self, values: Bits, operators: list[_Operator], first: int) -> list[int]:
        """Put each copy's requests into `values`. Gives the copies whose run has ended."""
        system, observables, concretizer = self.system, self.observables, self._concretizer
        flags = numbers([observables.quiet, observables.ready, observables.sound])
        quiet, ready, sound = _unpacked(read(values, flags)).tolist()
        running, aged = (_unpacked(read(values, row)).T for row in (observables.running, observables.aged))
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
                if event := operator.act(operator.last.runs_after(system, *timers)):
                    events[copy], requests = event, concretizer.requests_of(event)
            if requests is None:
                ended.append(copy)
            asked += ((request, copy) for request in requests or ())
        self._ask(values, asked)
        system.aig.evaluate(values)
        for copy, event in events.items():
            operator, word, bit = operators[copy], copy >> 6, copy & 63
            allowed = (self._allowed[move] for move in event.moves)
            if all(values[literal >> 1, word] >> bit & 1 != literal & 1 for literal in allowed):
                operator.last, operator.rounds, operator.unsettled = event, Rounds(observables), 0
                operator.at.update(system.moves[move] for move in event.moves)
            else:
                values[numbers(concretizer.requests_of(event)) >> 1, word] &= ~(np.int64(1) << bit)
        return ended

    def _ask(self, values: Bits, asked: list[tuple[int, int]]) -> None:
        values[numbers(self.system.requests.needs) >> 1] = 0
        requests, copies = np.array(asked, np.int64).reshape(-1, 2).T
        np.bitwise_or.at(values, (requests >> 1, copies >> 6), 1 << (copies & 63))


def explore(
    samples: Samples, concretizer: Concretizer, tapes: list[Tape], words: int, rounds: int, budget: Budget
) -> None:
    """Fill the empty samples from 64 copies for each word. The first sample is the state after power-up."""
    explorer, system = _Explorer(samples, concretizer, tapes), samples.system
    unplayed = sorted(explorer.plans, key=len)
    copies, values = 64 * words, system.aig.blank(words)
    firsts = -numbers(system.first.values())[:, None]
    samples.reserve(copies * rounds)
    operators: list[_Operator] = []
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
            operators[copy : copy + 1] = [_Operator(explorer, 8 if plan else life, plan)]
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
