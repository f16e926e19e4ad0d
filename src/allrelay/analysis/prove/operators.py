"""What is done to one copy of the plant in the random walks.

Blind moves seldom clear a signal. So each of the circuit's own scenarios is played as it is written, with the
tracks that its trains shunt. Other copies may play the start of one, and then keep to the controls that it
has moved and those that lie nearest to one rule. In a proof with trains, these run to shunt the same tracks.
"""

from collections import Counter, deque
from fractions import Fraction
from functools import cache
from random import Random

from allrelay.analysis.prove.concretize import Observables, Rounds
from allrelay.analysis.prove.timing import Event, Run
from allrelay.analysis.prove.trains.moves import TrainMoves
from allrelay.analysis.prove.trains.walking import Holds, Proposal, RandomTrains, approaches
from allrelay.analysis.stimulus import Tape
from allrelay.netlist import Set

Plan = list[tuple[int, dict[str, int]]]
"""Each item is a wait in ticks, and then the positions that controls step to."""

_MOST_TRAIN_MOVES = 12  # toward one change of a track
_MOST_PLANS = 4  # that one copy plays in a row
_PUT_BACK_AFTER = Fraction(600)  # seconds


class Repertoire:
    """What all copies share."""

    def __init__(self, observables: Observables, trains: TrainMoves | None, tapes: list[Tape]) -> None:
        self.observables, self.system, self.random = observables, observables.system, Random(0)
        system, logic = self.system, self.system.relays.logic
        self.steps: dict[tuple[str, int], int] = {move: one for one, move in system.requests.moves.items()}
        self.tracks = {name for name in logic.controls if logic.netlist.by_name[name].kind == "track"}
        self.first_positions = {}
        for name, control in system.relays.controls.items():
            up = [system.first[system.relays.phases[number].side >> 1] for number in control.armatures]
            if len(control.positions) > 1:
                self.first_positions[name] = up.index(True) if len(up) > 1 else int(up[0])
        self.subjects = [system.relays.lower(holds) for _, holds in logic.demands]
        self.plans = [plan for plan in map(self._plan, tapes) if plan]
        self.near = cache(self._near)
        self._trains = (trains, approaches(trains.tokens)) if trains else None
        self._starting_on: dict[str, list[int]] = {}
        self._played = Counter[int]()
        for number, plan in enumerate(self.plans):
            shunts = ([name for name in goals if name not in system.relays.controls] for _, goals in plan)
            # A scenario may try a track by hand before its train comes.
            for track in {track for tracks in list(filter(None, shunts))[:3] for track in tracks}:
                self._starting_on.setdefault(track, []).append(number)

    def new_trains(self) -> RandomTrains | None:
        return RandomTrains(*self._trains, self.random) if self._trains else None

    def sequel(self, tracks: set[str]) -> Plan:
        """The least played of those in which a train starts on one of the tracks."""
        numbers = [number for track in sorted(tracks) for number in self._starting_on.get(track, ())]
        if not numbers:
            return []
        number = min(numbers, key=lambda one: (self._played[one], self.random.random()))
        self._played[number] += 1
        return self.plans[number]

    def _plan(self, tape: Tape) -> Plan:
        """Up to its first crank."""
        controls, plan, now = self.system.relays.logic.controls, Plan(), 0
        for frame in tape.frames:
            if not isinstance(frame.action, Set):
                return plan
            goals = {name: controls[name].positions.index(to) for name, to in frame.action.moves}
            plan.append((frame.tick - now, goals))
            now = frame.tick
        return [*plan, (tape.end - now, {})] if plan else plan

    def _near(self, literal: int) -> list[str]:
        """Controls, by how few relays lie between them and the literal."""
        relays = self.system.relays
        devices = (relays.armatures[number].device for number in relays.nearest(literal))
        return [name for name in dict.fromkeys(devices) if name in self.first_positions]


class Operator:
    """From power-up. Once it has no plan, it goes on for `life` rounds."""

    def __init__(self, repertoire: Repertoire, life: int, plan: Plan | None) -> None:
        random = self._random = repertoire.random
        self._repertoire, self.life = repertoire, life
        self.last, self.rounds, self.unsettled = Event(), Rounds(repertoire.observables), 0
        self._at, self._trains = dict(repertoire.first_positions), repertoire.new_trains()
        self.faithful = plan is not None
        if plan is None and repertoire.plans and random.random() < 0.8:
            plan = random.choice(repertoire.plans)
            plan = plan[: random.randint(1, len(plan))]
        self.plan = deque(plan or ())
        self._since = self._train_moves = self._sequels = 0
        near = repertoire.near(random.choice(repertoire.subjects)) if repertoire.subjects else []
        near = near[: random.choice([4, 8, 16, 32])] if random.random() < 0.9 else []
        planned = dict.fromkeys(name for _, goals in self.plan for name in goals if name in self._at)
        self._focus = [*(near or self._at), *planned]
        self._haste = random.choice([0.05, 0.2, 0.5])

    def done(self, event: Event) -> None:
        """The system has allowed it."""
        self.last, self.rounds, self.unsettled = event, Rounds(self._repertoire.observables), 0
        moves = self._repertoire.system.requests.moves
        self._at.update(moves[one] for one in event.moves if one in moves)
        if self._trains:
            self._trains.made(event.moves)

    def act(self, runs: dict[int, Run], holds: Holds) -> Event | None:
        """In a settled state, with these delays running."""
        random, last = self._random, self.last
        due = min((run.due for run in runs.values()), default=last.now + 1)
        if self.plan:
            return self._follow_plan(runs, due, holds)
        if runs and (due == last.now or not (self._at or self._trains) or random.random() > self._haste):
            return last.then_next_due(self._repertoire.system, runs)
        now = random.choice([last.now, due - 1, random.randrange(last.now, due)])
        if self._trains and (not self._at or random.random() < 0.6):
            if random.random() < 0.02:
                self._plan_sequel()
            if proposal := self._trains.whim(holds):
                return self._run_train(runs, now, proposal, holds)
        if not self._at:
            return last.then_next_due(self._repertoire.system, runs) if runs else None
        return self._move(runs, now, dict(self._whim() for _ in range(random.choice([1, 1, 1, 2, 3]))))

    def _follow_plan(self, runs: dict[int, Run], due: int, holds: Holds) -> Event | None:
        wait, goals = self.plan[0]
        now = max(self.last.now, self._since + wait)
        if runs and due <= now:
            return self.last.then_next_due(self._repertoire.system, runs)
        if self._trains and self._train_moves < _MOST_TRAIN_MOVES:
            tracks = ((name, bool(goal)) for name, goal in goals.items() if name not in self._at)
            if proposal := next(filter(None, (self._trains.toward(*one, holds) for one in tracks)), None):
                event = self._run_train(runs, now, proposal, holds)
                self._train_moves += bool(event.moves)
                return event
        self.plan.popleft()
        self._since, self._train_moves = now, 0
        if not self.plan and self.faithful:
            self._plan_sequel()
        return self._move(runs, now, goals)

    def _plan_sequel(self) -> None:
        """Put the controls back, and play a scenario that starts where a train now is."""
        trains, repertoire = self._trains, self._repertoire
        if not trains or not trains.fleet.trains or self._sequels == _MOST_PLANS:
            return
        if sequel := repertoire.sequel(trains.tracks_under(trains.fleet.trains[-1])):
            firsts = repertoire.first_positions.items()
            back = [(0, {name: first}) for name, first in firsts if self._at[name] != first]
            pause = repertoire.system.relays.logic.netlist.settings.ticks(_PUT_BACK_AFTER), dict[str, int]()
            self.plan.extend([*back, pause, *back, *back, pause, *sequel] if back else sequel)
            self._since, self._sequels = self.last.now, self._sequels + 1

    def _run_train(self, runs: dict[int, Run], now: int, proposal: Proposal, holds: Holds) -> Event:
        assert self._trains
        if self._trains.too_soon(proposal, holds):
            return self.last.then_next_due(self._repertoire.system, runs)
        return self.last.then(runs, now, proposal, ())

    def _move(self, runs: dict[int, Run], now: int, goals: dict[str, int]) -> Event | None:
        """A step of each control toward its goal."""
        controls, moves = self._repertoire.system.relays.controls, []
        for name, goal in goals.items():
            if self._at.get(name, goal) != goal:
                moves.append(self._repertoire.steps[name, controls[name].step(self._at[name], goal)])
        return self.last.then(runs, now, tuple(moves), ()) if moves else None

    def _whim(self) -> tuple[str, int]:
        random, repertoire = self._random, self._repertoire
        occupied = [name for name in self._focus if name in repertoire.tracks and not self._at[name]]
        name = random.choice(occupied if random.random() < 0.2 * len(occupied) else self._focus)
        others = len(repertoire.system.relays.controls[name].positions) - 1
        return name, (self._at[name] + 1 + random.randrange(others)) % (others + 1)
