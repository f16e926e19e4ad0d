"""Seeded random operation of a plant: trains at its ends, and an operator who tries anything.

Blind moves seldom line a long route, so the operator also repeats the moves of the circuit's own
scenarios. Nothing is done that breaks an assumption. Trains do only what `plant/entries.py` allows,
and none is taken off.
"""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from random import Random

from allrelay.compiler.logic import Control
from allrelay.diagnostics import Misbehavior, Refused
from allrelay.netlist import Action, AddTrain, Press, Set, Step, Wait
from allrelay.plant.entries import Entries, entries
from allrelay.plant.railway import Railway
from allrelay.plant.track import OUTSIDE
from allrelay.scenario.drivers import Drivers
from allrelay.scenario.runner import perform
from allrelay.simulation.assumptions import Assumptions
from allrelay.simulation.engine import Engine

_PAUSES = (0.02, 0.3, 1, 1, 2, 4, 4, 8, 15, 30, 60, 120, 300)  # seconds
_TRIES = 12  # to clear a signal
_THROW = Wait(Fraction(8))  # after each move of a try
_JAMMED = 1800  # seconds in which there are trains, and none moves


class Traffic:
    """Without `trains`, tracks are moved like any other control."""

    def __init__(self, railway: Railway, seed: int, trains: bool = True, backing: bool = False) -> None:
        self.railway, self._random = railway, Random(seed)
        base = railway.base
        allowed = entries(base, railway.track) if trains else Entries((), frozenset())
        self._ends = allowed.ends
        self._drivers = Drivers(railway, self._random, allowed, backing)
        tracks = railway.track.tracks if self._ends else ()
        self._controls = {
            name: control for name, control in base.logic.controls.items() if name not in tracks
        }
        self._assumptions = Assumptions(base)
        self._scenarios = [scenario.steps for scenario in base.netlist.scenarios]
        self._starting_at: dict[str, list[Sequence[Step]]] = {}
        for steps in self._scenarios:
            for place in {step.action.at for step in steps if isinstance(step.action, AddTrain)}:
                self._starting_at.setdefault(place, []).append(steps)
        self._starts = {name: railway.stands(control) for name, control in self._controls.items()}
        self._moved_at = 0.0
        self._spare: Engine | None = None
        self.steps: list[Step] = []
        """What has been done, the last step too if it went wrong. As a scenario it does the same again."""

    def run(self, seconds: float) -> None:
        """Go on for about that long. Raises the first `Misbehavior`.

        It ends early if the trains are jammed, or have broken an assumption.
        """
        railway, plan = self.railway, self._actions()
        end, self._moved_at = railway.time + seconds, railway.time
        while railway.time < min(end, self._moved_at + _JAMMED):
            action = next(plan)
            if not railway.trains:
                self._do(action)
                self._moved_at = railway.time
                continue
            if isinstance(action, Wait):
                self._run_trains(railway.now + railway.base.netlist.settings.ticks(action.seconds))
            else:
                self._do(action)
            if not self._assumptions.hold(railway):
                return

    def _do(self, action: Action) -> None:
        self.steps.append(Step(action))
        self.railway.is_terse = True
        try:
            perform(self.railway, self.steps[-1])
        except Refused:
            assert isinstance(action, Set | Press)
            self.steps[-1] = Step(replace(action, refused=True))
        finally:
            self.railway.is_terse = False

    def _run_trains(self, end: int) -> None:
        """Wait until a tick, and let the drivers act after each thing that a train does."""
        railway, since = self.railway, self.railway.now

        def note_wait(until: int) -> None:
            nonlocal since
            if until > since:
                self.steps.append(Step(Wait((until - since) * railway.base.tick)))
            since = until

        while railway.now < end:
            busy = not railway.trains or any(train.started for train in railway.trains.values())
            try:
                railway.pass_time(self._drivers.due(end))
            except Misbehavior:
                note_wait(end)
                raise
            if busy:
                self._moved_at = railway.time
            for order in self._drivers.orders():
                note_wait(railway.now)
                self._do(order)
        note_wait(end)

    def _position(self, control: Control) -> str:
        return control.positions[self.railway.stands(control)]

    def _actions(self) -> Iterator[Action]:
        chance, controls = self._random, list(self._controls.values())
        while True:
            roll = chance.random()
            if roll < 0.04 and self._scenarios:
                yield from self._rehearse(chance.choice(self._scenarios))
            elif roll > 0.9 and (signal := self._awaited()):
                yield from self._clear(signal)
            elif roll < 0.14 and self._ends:
                yield from self._drivers.send(chance.choice(self._ends))
            elif roll < 0.7 and controls:
                together = chance.sample(controls, min(len(controls), chance.choice((1, 1, 1, 1, 2, 3))))
                yield from self._set({control.name: chance.choice(control.positions) for control in together})
            else:
                yield self._pause(chance.choice(_PAUSES))

    def _awaited(self) -> str | None:
        """A signal at which a train waits. Most often it is the train that has come farthest."""
        track, trains = self.railway.track, self.railway.trains.values()
        waiting = [
            (train.signals_passed + 2 * self._random.random(), mast.signal)
            for train in trains
            if train.head == train.spans[-1].end
            for mast in track.homes_at(*train.spans[-1].rail)
        ]
        return max(waiting)[1] if waiting else None

    def _clear(self, signal: str) -> Iterator[Action]:
        """Repeat a scenario that starts a train there, or else try some moves on a copy of the relays."""
        railway, chance, controls = self.railway, self._random, list(self._controls.values())
        if starting := self._starting_at.get(signal):
            # Its train is there already, and on single track a second one would shut that one in.
            moves = [step for step in chance.choice(starting) if not isinstance(step.action, AddTrain)]
            yield from self._rehearse(moves)
            return
        ticks = railway.base.netlist.settings.ticks(_THROW.seconds)
        for _ in range(_TRIES if controls else 0):
            self._spare = trial = railway.fork_into(self._spare)
            trial.is_terse, tried = True, []
            with suppress(Misbehavior):
                for control in chance.sample(controls, min(len(controls), 4)):
                    tried.append({control.name: chance.choice(control.positions)})
                    trial.set(railway.base.moves(tried[-1]))
                    trial.wait(ticks)
                    if trial.holds(railway.base.proceeds[signal]):
                        break
                else:
                    continue
                for move in tried:
                    yield from self._set(move)
                    yield _THROW
                return

    def _pause(self, most: float) -> Wait:
        return Wait(Fraction(1 + int(1000 * most * self._random.uniform(0.3, 1)), 1000))

    def _set(self, moves: dict[str, str]) -> Iterator[Action]:
        moves = {name: to for name, to in moves.items() if self._position(self._controls[name]) != to}
        if moves and self._allowed(moves):
            yield Set(tuple(moves.items()))

    def _allowed(self, moves: dict[str, str]) -> bool:
        return self._assumptions.allow(self.railway, self.railway.base.moves(moves))

    def _rehearse(self, steps: Sequence[Step]) -> Iterator[Action]:
        """Put the controls back, as far as the locks allow, and repeat a scenario's moves."""
        for _ in range(4):
            for name, start in self._starts.items():
                if not self.railway.stands_at(self._controls[name], start):
                    yield from self._set({name: self._controls[name].positions[start]})
            yield self._pause(30)
        for step in steps:
            match step.action:
                case Set(moves):
                    yield from self._set({name: to for name, to in moves if name in self._controls})
                case Press(buttons, seconds) if all(name in self._controls for name in buttons):
                    if self._allowed(dict.fromkeys(buttons, "up")):
                        yield Press(buttons, seconds)
                case Wait(seconds):
                    yield Wait(min(seconds, Fraction(self._random.choice((20, 60, 300)))))
                case AddTrain(_, at) if self._ends:
                    yield from self._drivers.send(at if at in self._ends else self._end_behind(at))

    def _end_behind(self, signal: str) -> str:
        """The end from which a train comes to a mast, or else any."""
        track = self.railway.track
        for mast in track.layout.masts:
            if mast.signal != signal:
                continue
            behind, node = mast.toward, mast.node
            for _ in track.nodes:
                if node in self._ends:
                    return node
                behind, node = node, track.next_node(behind, node, self.railway.running.up) or OUTSIDE
        return self._random.choice(self._ends)
