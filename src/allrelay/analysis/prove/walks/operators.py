"""What is done to one copy of the plant in the random walks.

Blind moves seldom clear a signal. So each of the circuit's own scenarios is played as it is written, with
trains that run to shunt the same tracks. Other copies play the start of one, run errands, clear a route for a
train that waits, and try the controls that lie nearest to one rule.
"""

from collections import deque
from copy import copy

from allrelay.analysis.prove.concretize import Rounds
from allrelay.analysis.prove.timing import Event, Run
from allrelay.analysis.prove.trains.tokens import Rail
from allrelay.analysis.prove.walks.rehearsals import Rehearsals
from allrelay.analysis.prove.walks.repertoire import Goals, Plan, Repertoire
from allrelay.analysis.prove.walks.trains import Holds, Proposal

# The chances, at one event, that the operator:
_RUNS_TRAIN, _DISPATCHES, _STARTS_ERRAND, _PUTS_BACK = 0.75, 0.6, 0.4, 0.3
_WAITS = (0.05, 0.15, 0.3)  # each has one of these
_COMPOSURES = (0.3, 0.85, 0.97)  # likewise, for letting a relay finish its move

# In events:
_MOST_TRAIN_MOVES = 12  # toward one change of a track
_SHORT_ESCORT, _WHOLE_ESCORT = 8, 300
_MOST_PUTTING_BACK = 50


class Operator:
    """From power-up. Once it has no plan, it goes on for `life` rounds."""

    def __init__(self, repertoire: Repertoire, life: int, scenario: Plan | None) -> None:
        random = self._random = repertoire.random
        self._repertoire, self._system, self.life = repertoire, repertoire.system, life
        self.last, self.rounds, self.unsettled = Event(), Rounds(repertoire.observables), 0
        self._at, self._trains = (
            dict(repertoire.first_positions),
            repertoire.no_trains and repertoire.no_trains.twin(),
        )
        self._is_faithful, self._heeds_locks = scenario is not None, False
        if scenario is None and repertoire.plans and random.random() < 0.5:
            scenario = random.choice(repertoire.plans)
            scenario = scenario[: random.randint(1, len(scenario))]
        self.plan, self._errand = deque(scenario or ()), deque[Goals]()
        self._since = 0  # the tick of the plan's last move
        self._train_moves = self._putting_back = self._escort_moves = 0
        self._escorted, self._escort_start, self._tidiness = "", ("", ""), 0.0
        self._choose_habits()

    @property
    def plays_scenario(self) -> bool:
        return self._is_faithful and bool(self.plan)

    @property
    def is_busy(self) -> bool:
        return self.plays_scenario or self._escort_moves > _SHORT_ESCORT

    def _choose_habits(self) -> None:
        random, repertoire = self._random, self._repertoire
        near = repertoire.near(random.choice(repertoire.subjects)) if repertoire.subjects else []
        near = near[: random.choice([4, 8, 16, 32])] if random.random() < 0.7 else []
        planned = dict.fromkeys(name for _, goals in self.plan for name in goals if name in self._at)
        self._focus, self._patience = [*(near or self._at), *planned], random.choice(_WAITS)
        self._composure = random.choice(_COMPOSURES)

    def twin(self) -> "Operator":
        """One that is in the same state, and goes its own way."""
        twin = copy(self)
        twin.plan, twin._errand, twin._at, twin._putting_back = (
            deque(),
            self._errand.copy(),
            dict(self._at),
            0,
        )
        twin._escort_moves = 0
        twin.rounds, twin._trains = self.rounds.copy(), self._trains and self._trains.twin()
        twin._choose_habits()
        return twin

    def head_rails(self) -> list[Rail]:
        return [train.spans[-1].rail for train in self._trains.fleet.trains] if self._trains else []

    def train_length(self, rail: Rail) -> int:
        train = self._trains and self._trains.fleet.foremost(rail)
        return train.length if train else 0

    def dispatch(self, rail: Rail, route: int, escort: bool) -> None:
        """Clear the route for the train on the rail. With `escort`, it then runs as far as it can, alone."""
        train = self._trains and self._trains.fleet.foremost(rail)
        assert train
        self.plan, self._errand, self._is_faithful = deque(self._repertoire.way_for(route)), deque(), False
        self._putting_back, self._escorted = _MOST_PUTTING_BACK, train.name
        self._escort_start, self._tidiness = rail, self._random.choice([0, 0.5, 0.8])
        self._escort_moves = _WHOLE_ESCORT if escort else _SHORT_ESCORT

    def rehearse(self, rehearsals: Rehearsals, route: int) -> None:
        """It takes the route away again, as far as the locks allow."""
        put_back = {name: first for name, first in self._away() if name not in self._repertoire.tracks}
        self.plan, self._errand = deque(rehearsals.plan(route, put_back, self._random)), deque()
        self._since, self._is_faithful, self._heeds_locks = self.last.now, True, True

    def _escort(self, runs: dict[int, Run], due: int, holds: Holds) -> Event | None:
        assert self._trains
        train = next((one for one in self._trains.fleet.trains if one.name == self._escorted), None)
        self._escort_moves -= 1
        if runs and due == self.last.now:
            return self._wait(runs)
        # Behind the train, the route is taken away and its sections are released.
        if train and train.spans[-1].rail != self._escort_start and self._random.random() < self._tidiness:
            if event := self._move(runs, self.last.now, self._free(dict(self._away()), holds)):
                return event
            if runs:
                return self._wait(runs)
        if train and (proposal := self._trains.run_on(train, holds)):
            return self._run_train(runs, self.last.now, proposal, holds)
        if runs and self._escort_moves > _SHORT_ESCORT:
            self._escort_moves -= _SHORT_ESCORT
            return self._wait(runs)
        self._escort_moves = 0
        return None

    def done(self, event: Event) -> None:
        """The system has allowed it."""
        self.last, self.rounds, self.unsettled = event, Rounds(self._repertoire.observables), 0
        moves = self._system.requests.moves
        self._at.update(moves[one] for one in event.moves if one in moves)
        if self._trains:
            self._trains.made(event.moves)

    def act(self, runs: dict[int, Run], holds: Holds) -> Event | None:
        """In a settled state, with these delays running."""
        last, due = self.last, min((run.due for run in runs.values()), default=self.last.now + 1)
        if self._putting_back and (event := self._put_back(runs, due, holds)):
            return event
        if self.plan:
            return self._follow_plan(runs, due, holds)
        if self._escort_moves > 0:
            return self._escort(runs, due, holds)
        if runs and due - last.now <= self._repertoire.moment and self._random.random() < self._composure:
            return self._wait(runs)
        if not runs or (due > last.now and self._random.random() > self._patience):
            now = self._random.choice([last.now, due - 1, self._random.randrange(last.now, due)])
            if event := self._improvise(runs, now, holds):
                return event
        return self._wait(runs) if runs and not self.plan else None

    def _wait(self, runs: dict[int, Run]) -> Event:
        return self.last.then_next_due(self._system, runs)

    def _improvise(self, runs: dict[int, Run], now: int, holds: Holds) -> Event | None:
        random, trains = self._random, self._trains
        if trains:
            if (not self._at or random.random() < _RUNS_TRAIN) and (proposal := trains.whim(holds)):
                return self._run_train(runs, now, proposal, holds)
            if random.random() < _DISPATCHES and (choice := self._repertoire.least_run(self.head_rails())):
                self.dispatch(*choice, escort=random.random() < 0.3)
                return None
        return self._move(runs, now, self._goals(holds)) if self._at else None

    def _away(self) -> list[tuple[str, int]]:
        return [
            (name, first)
            for name, first in self._repertoire.first_positions.items()
            if self._at[name] != first
        ]

    def _free(self, goals: Goals, holds: Holds) -> Goals:
        return {
            name: goal
            for name, goal in goals.items()
            if holds(self._repertoire.unlocked[self._step(name, goal)])
        }

    def _put_back(self, runs: dict[int, Run], due: int, holds: Holds) -> Event | None:
        """Before a plan. None once all is at rest."""
        self._putting_back, self._since = self._putting_back - 1, self.last.now
        free = list(self._free(dict(self._away()), holds).items())
        if runs and (not free or due == self.last.now):
            return self._wait(runs)
        if not free:
            self._putting_back = 0
        some = self._random.sample(free, self._random.choice([1, len(free)])) if free else ()
        return self._move(runs, self.last.now, dict(some))

    def _goals(self, holds: Holds) -> Goals:
        random, repertoire = self._random, self._repertoire
        if not self._errand and repertoire.errands and random.random() < _STARTS_ERRAND:
            self._errand.extend(random.choice(repertoire.errands))
        if self._errand:
            return self._errand.popleft()
        if random.random() < _PUTS_BACK and (away := self._away()):
            return self._free(dict(random.sample(away, min(len(away), random.choice([1, 2, 8])))), holds)
        return self._free(dict(self._whim() for _ in range(random.choice([1, 1, 2, 3]))), holds)

    def _whim(self) -> tuple[str, int]:
        random, repertoire = self._random, self._repertoire
        occupied = [name for name in self._focus if name in repertoire.tracks and not self._at[name]]
        name = random.choice(occupied if random.random() < 0.2 * len(occupied) else self._focus)
        others = len(self._system.relays.controls[name].positions) - 1
        return name, (self._at[name] + 1 + random.randrange(others)) % (others + 1)

    def _follow_plan(self, runs: dict[int, Run], due: int, holds: Holds) -> Event | None:
        wait, goals = self.plan[0]
        now = max(self.last.now, self._since + wait)
        if runs and due <= now:
            return self._wait(runs)
        if self._trains and self._train_moves < _MOST_TRAIN_MOVES:
            tracks = ((name, bool(goal)) for name, goal in goals.items() if name not in self._at)
            if proposal := next(filter(None, (self._trains.toward(*one, holds) for one in tracks)), None):
                event = self._run_train(runs, now, proposal, holds)
                self._train_moves += bool(event.moves)
                return event
        self.plan.popleft()
        self._since, self._train_moves = now, 0
        if self._heeds_locks:
            goals = self._free({name: goal for name, goal in goals.items() if self._at[name] != goal}, holds)
        return self._move(runs, now, goals)

    def _run_train(self, runs: dict[int, Run], now: int, proposal: Proposal, holds: Holds) -> Event:
        assert self._trains
        return (
            self._wait(runs)
            if self._trains.too_soon(proposal, holds)
            else self.last.then(runs, now, proposal, ())
        )

    def _step(self, name: str, goal: int) -> int:
        """The request for a step of the control toward the goal."""
        return self._repertoire.steps[name, self._system.relays.controls[name].step(self._at[name], goal)]

    def _move(self, runs: dict[int, Run], now: int, goals: Goals) -> Event | None:
        moves = tuple(
            self._step(name, goal) for name, goal in goals.items() if self._at.get(name, goal) != goal
        )
        return self.last.then(runs, now, moves, ()) if moves else None
