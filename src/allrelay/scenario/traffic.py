"""Seeded random operation of a plant: trains at its ends, and an operator who tries anything.

Blind moves seldom line a long route, so the operator also repeats the moves of the circuit's own
scenarios. Nothing is done that breaks an assumption. Trains enter as `plant/entries.py` allows.
One that reaches a bumper goes back, and one that stands too long is taken off.
"""

from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from random import Random

from allrelay.compiler.logic import Control
from allrelay.diagnostics import Refused
from allrelay.netlist import Action, AddTrain, Drive, Press, Set, Step, Wait
from allrelay.plant.entries import Entries, entries
from allrelay.plant.railway import Railway
from allrelay.plant.track import OUTSIDE
from allrelay.plant.trains import ANONYMOUS, Train
from allrelay.scenario.runner import perform
from allrelay.simulation.assumptions import Assumptions

_PAUSES = (0.02, 0.3, 1, 1, 2, 4, 4, 8, 15, 30, 60, 120, 300)  # seconds
_PATIENCE = 600  # seconds that a train stands before it is taken off
_MOST_TRAINS = 4


class Traffic:
    """Without `trains`, tracks are moved like any other control."""

    def __init__(self, railway: Railway, seed: int, trains: bool = True) -> None:
        self.railway, self._random = railway, Random(seed)
        base = railway.base
        self._entries = entries(base, railway.track) if trains else Entries((), frozenset())
        self._ends = self._entries.ends
        tracks = railway.track.tracks if self._ends else ()
        self._controls = {
            name: control for name, control in base.logic.controls.items() if name not in tracks
        }
        self._assumptions = Assumptions(base)
        self._scenarios = [scenario.steps for scenario in base.netlist.scenarios]
        self._starts = {name: self._position(control) for name, control in self._controls.items()}
        self._standing: dict[str, tuple[int, float]] = {}
        self.steps: list[Step] = []
        """What has been done, the last step too if it went wrong. As a scenario it does the same again."""

    def run(self, seconds: float) -> None:
        """Go on for about that long. Raises the first `Misbehavior`."""
        end, plan = self.railway.time + seconds, self._actions()
        while self.railway.time < end:
            action = next(plan)
            self.steps.append(Step(action))
            try:
                perform(self.railway, self.steps[-1])
            except Refused:
                assert isinstance(action, Set | Press)
                self.steps[-1] = Step(replace(action, refused=True))

    def _position(self, control: Control) -> str:
        return self.railway.view().position(control.name) or control.positions[0]

    def _actions(self) -> Iterator[Action]:
        chance, controls = self._random, list(self._controls.values())
        while True:
            roll = chance.random()
            if roll < 0.04 and self._scenarios:
                yield from self._rehearse(chance.choice(self._scenarios))
            elif roll > 0.92 and (wanted := self._wanted()):
                yield from self._rehearse(chance.choice(wanted))
            elif roll < 0.14 and self._ends:
                yield from self._train(chance.choice(self._ends))
            elif roll < 0.7 and controls:
                together = chance.sample(controls, min(len(controls), chance.choice((1, 1, 1, 1, 2, 3))))
                yield from self._set({control.name: chance.choice(control.positions) for control in together})
            else:
                yield self._pause(chance.choice(_PAUSES))
                yield from self._tidy()

    def _wanted(self) -> list[tuple[Step, ...]]:
        """The scenarios that start a train at the signal where the train that has come farthest waits."""
        track = self.railway.track
        for train in sorted(self.railway.trains.values(), key=lambda train: -train.signals_passed):
            behind, node, _, end = train.spans[-1]
            if train.head == end and (masts := {mast.signal for mast in track.homes_at(behind, node)}):
                return [
                    steps
                    for steps in self._scenarios
                    if any(isinstance(step.action, AddTrain) and step.action.at in masts for step in steps)
                ]
        return []

    def _pause(self, most: float) -> Wait:
        return Wait(Fraction(1 + int(1000 * most * self._random.uniform(0.3, 1)), 1000))

    def _set(self, moves: dict[str, str]) -> Iterator[Action]:
        moves = {name: to for name, to in moves.items() if self._position(self._controls[name]) != to}
        if moves and self._allowed(moves):
            yield Set(tuple(moves.items()))

    def _allowed(self, moves: dict[str, str]) -> bool:
        return self._assumptions.allow(self.railway, self.railway.base.moves(moves))

    def _rehearse(self, steps: tuple[Step, ...]) -> Iterator[Action]:
        """Put the controls back, as far as the locks allow, and repeat a scenario's moves."""
        for _ in range(4):
            for name, start in self._starts.items():
                yield from self._set({name: start})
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
                    yield from self._train(at if at in self._ends else self._end_behind(at))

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

    def _train(self, end: str) -> Iterator[Action]:
        railway = self.railway
        if len(railway.trains) >= _MOST_TRAINS or not self._entries.open_at(railway, end):
            return
        # A signal right at the end would let both in, before it has learned of the first.
        entering = (span.rail for train in railway.trains.values() for span in train.spans)
        if railway.track.homes_at(OUTSIDE, end) and (OUTSIDE, end) in entering:
            return
        base = railway.base
        names = (f"{ANONYMOUS}{number}" for number in range(1, 1000))
        name = next(n for n in names if n not in railway.trains and n not in base.netlist.by_key)
        yield AddTrain(
            name, end, Fraction(self._random.randrange(15, 400)), Fraction(self._random.randrange(3, 20))
        )

    def _tidy(self) -> Iterator[Action]:
        """Take off a train that has stood too long, and reverse one at a bumper."""
        now, trains = self.railway.time, self.railway.trains
        before, self._standing = self._standing, {}
        for name, train in list(trains.items()):
            head, since = before.get(name, (None, now))
            self._standing[name] = train.head, since if head == train.head else now
            if now - self._standing[name][1] > _PATIENCE:
                del self._standing[name]
                yield Drive(name, "remove")
            elif self._at_bumper(train):
                yield Drive(name, "reverse")

    def _at_bumper(self, train: Train) -> bool:
        _, node, _, end = train.spans[-1]
        return train.head == end and node != OUTSIDE and self.railway.track.nodes[node].bumper
