"""Finds a plant that stays locked once the trains have gone and the controls are back.

The layout gives the goals: each side of each switch, and a proceed at each home signal. A probe is a few
moves that reach a goal from power-up. A plant is locked if a probe fails after a run. But a plant may rightly
remember a direction or wait for a release, so a breadth-first search first looks for moves that free it.
"""

from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from fractions import Fraction
from functools import partial
from typing import NamedTuple

import numpy as np

from allrelay.analysis.replaying import Failure, Player, written
from allrelay.analysis.shrinking import fewest, shrink
from allrelay.analysis.stimulus import Tape
from allrelay.budget import Budget
from allrelay.diagnostics import Misbehavior, Refused
from allrelay.netlist import Action, Condition, Drive, Set, Step, Wait
from allrelay.plant.railway import Railway
from allrelay.plant.track import Track
from allrelay.scenario.runner import perform
from allrelay.simulation.assumptions import Assumptions
from allrelay.simulation.build import Build
from allrelay.simulation.engine import Engine

_LONGEST = 3600  # seconds of a delay; beside a flasher, a longer one takes too long to wait out
_TRIALS = 2000  # drills in one search
_ROUNDS = 20  # of waiting for the trains to leave, or for the delays to run out

Drill = tuple[Set | Wait, ...]


class Goal(NamedTuple):
    owner: str
    """Such as "switch 1W"."""
    deed: str
    condition: Condition


Probes = dict[Goal, Drill]


def goals(build: Build) -> list[Goal]:
    track = Track(build.netlist.layout)
    sides = dict.fromkeys(side for node in track.layout.nodes for way in node.ways for side in way.needs)
    signals = [mast.signal for (mast,) in track.homes.values()]
    return [
        *(Goal(f"switch {side.device}", f"thrown to {side.part}", side) for side in sides),
        *(Goal(f"signal {signal}", "cleared", build.proceeds[signal]) for signal in signals),
    ]


class Lockups:
    def __init__(self, build: Build, tapes: Sequence[Tape]) -> None:
        self._build, self._assumptions = build, Assumptions(build)
        self._powered = powered = Engine(build).power_up().fork()
        self._homes = {control: powered.stands(control) for control in build.logic.controls.values()}
        self._tracks = Track(build.netlist.layout).tracks
        delays = [ticks for one in build.logic.armatures if not one.past for ticks in one.delays]
        self._longest = max(delays, default=0) * build.tick
        self._rest = Wait(Fraction(int(2 * self._longest) + 5))
        self._spare: Engine | None = None
        self._verdicts: dict[tuple[bytes, tuple[Goal, ...]], list[Goal]] = {}

        played = (tape.between(build, (0, 0), (len(tape.frames), tape.end)) for tape in tapes)
        self._scenarios = [
            tuple(step.action for step in steps if isinstance(step.action, Set | Wait)) for steps in played
        ]
        self._moves: list[Drill] = []
        for control, home in self._homes.items():
            back = Set(((control.name, control.positions[home]),))
            for position in control.positions[:home] + control.positions[home + 1 :]:
                away = Set(((control.name, position),))
                self._moves.append((away, self._rest))
                if control.name not in self._tracks:
                    self._moves.append((away, self._rest, back, self._rest))

    # From power-up

    def probes(self, budget: Budget) -> Probes:
        """For each goal that the scenarios' moves reach, or a short search does. Raises `OutOfTime`."""
        if self._longest > _LONGEST:
            return {}
        found: Probes = {}
        left = goals(self._build)

        def note(engine: Engine, drill: Drill) -> bool:
            reached = [goal for goal in _reached(engine, left) if self._works(self._powered, goal, drill)]
            for goal in reached:
                left.remove(goal)
                found[goal] = tuple(fewest(list(drill), partial(enough, goal)))
            return bool(reached)

        def enough(goal: Goal, drill: list[Set | Wait]) -> list[Set | Wait] | None:
            return drill if self._works(self._powered, goal, drill) else None

        note(self._powered, ())
        engine = None
        for drill in self._scenarios:
            budget.check()
            if not left:
                break
            engine = self._powered.fork_into(engine)
            with suppress(Misbehavior, _Excluded):
                for number, action in enumerate(drill, start=1):
                    self._act(engine, action)
                    if isinstance(action, Wait):
                        note(engine, drill[:number])
        self._search(self._powered, self._moves, note, left, budget)
        return found

    def _search(
        self,
        start: Engine,
        drills: Sequence[Drill],
        visit: Callable[[Engine, Drill], bool],
        left: list[Goal],
        budget: Budget,
    ) -> None:
        """Visit each new state until no goal is left. Go on first from one for which `visit` is true."""
        queue, seen, trials = deque[tuple[Engine, Drill]]([(start, ())]), {_state(start)}, 0
        while queue and trials < _TRIALS:
            origin, path = queue.popleft()
            for drill in drills:
                budget.check()
                if not left:
                    return
                trials += 1
                with suppress(Misbehavior, _Excluded):
                    engine = self._after(origin, drill)
                    if (state := _state(engine)) not in seen:
                        seen.add(state)
                        add = queue.appendleft if visit(engine, path + drill) else queue.append
                        add((engine, path + drill))

    def _act(self, engine: Engine, action: Set | Wait) -> None:
        if isinstance(action, Wait):
            engine.wait(self._build.netlist.settings.ticks(action.seconds))
        else:
            with suppress(Refused):
                engine.set(self._build.moves(dict(action.moves)))
        if not self._assumptions.hold(engine):
            raise _Excluded

    def _after(self, start: Engine, drill: Iterable[Set | Wait]) -> Engine:
        engine = start.fork()
        for action in drill:
            self._act(engine, action)
        return engine

    def _tried(self, start: Engine, drill: Iterable[Set | Wait]) -> Engine:
        """Like `_after`, but the engine is good only until the next call."""
        self._spare = engine = start.fork_into(self._spare)
        for action in drill:
            self._act(engine, action)
        return engine

    def _works(self, start: Engine, goal: Goal, drill: Iterable[Set | Wait]) -> bool | None:
        """None if the moves break a rule or an assumption, and so show nothing."""
        with suppress(Misbehavior, _Excluded):
            engine = self._tried(start, drill)
            return engine.wait(self._build.netlist.settings.ticks(self._rest.seconds), goal.condition)
        return None

    # After a run

    def locked(
        self, railway: Railway, steps: list[Step], probes: Probes, budget: Budget
    ) -> list[Goal] | None:
        """End a run, add what was done to its steps, and give the goals that are out of reach.

        None if it cannot be ended: a train never stops, or an assumption is broken. Raises a `Misbehavior`.
        """
        for action in self._clearing(railway):
            if not self._assumptions.hold(railway):
                return None
            steps.append(Step(action))
            with suppress(Refused):
                perform(railway, steps[-1])
        if railway.trains or not self._assumptions.hold(railway):
            return None
        key = _state(railway), tuple(probes)
        if key not in self._verdicts:
            self._verdicts[key] = self._out_of_reach(railway.fork(), probes, budget)
        return self._verdicts[key]

    def _clearing(self, railway: Railway) -> Iterator[Action]:
        trains = railway.trains
        for _ in range(_ROUNDS):
            for name in list(trains):
                if name in trains and (trains[name].halted or trains[name].started):
                    yield Drive(name, "go", railway.track.layout.trains.fastest)
            if trains:
                yield Wait(max(self._rest.seconds, Fraction(600)))
            if not any(train.started or train.halted for train in trains.values()):
                break
        else:
            return
        if len(trains) > 1:  # or one would move off as another is lifted
            yield from [Drive(name, "halt") for name in trains]
        yield from [Drive(name, "remove") for name in trains]
        yield from self._putting_back(railway)

    def _putting_back(self, engine: Engine) -> Iterator[Set | Wait]:
        """The controls, as far as the locks allow, until waiting changes nothing more."""
        seen: set[bytes] = set()
        while (state := _state(engine)) not in seen and len(seen) < _ROUNDS:
            seen.add(state)
            out = [(control, home) for control, home in self._homes.items() if engine.stands(control) != home]
            for control, home in out:
                if self._assumptions.allow(engine, [(control, home)]):
                    yield Set(((control.name, control.positions[home]),))
            if engine.next_tick() is not None:
                yield self._rest

    def _out_of_reach(self, start: Engine, probes: Probes, budget: Budget) -> list[Goal]:
        def failing(engine: Engine, tried: Iterable[Goal]) -> list[Goal]:
            return [goal for goal in tried if self._works(engine, goal, probes[goal]) is False]

        left, tidied = failing(start, probes), {_state(start)}

        def visit(engine: Engine, _: Drill) -> bool:
            count = len(left)
            for goal in _reached(engine, left):
                left.remove(goal)
            tidy = engine.fork()
            for action in self._putting_back(tidy):
                self._act(tidy, action)
            if (state := _state(tidy)) not in tidied:
                tidied.add(state)
                left[:] = failing(tidy, left)
            return len(left) < count

        # No train runs now, so no track moves but in a probe.
        releases = [drill for drill in self._moves if len(drill) > 2]
        if left:
            with suppress(Misbehavior, _Excluded):
                visit(self._homeward(start, releases, budget), ())
        clockworks = {device.name for device in self._build.netlist.devices if device.kind == "clockwork"}
        every_release = tuple(one for drill in releases if _moved(drill) <= clockworks for one in drill)
        routes = [(*drill, self._rest) for drill in (*probes.values(), *self._scenarios)]
        undone = map(self._undoing, probes.values())
        drills = [
            drill
            for drill in (every_release, *undone, *routes, *self._moves)
            if not _moved(drill) & self._tracks
        ]
        self._search(start, list(dict.fromkeys(drills)), visit, left, budget)
        return left

    def _homeward(self, engine: Engine, drills: list[Drill], budget: Budget) -> Engine:
        """Steepest descent toward the state of power-up, which cancels routes that buttons have set."""

        def distance(engine: Engine) -> int:
            return int(np.count_nonzero(np.asarray(engine.phase) != np.asarray(self._powered.phase)))

        while True:
            best, least = None, distance(engine)
            for drill in drills:
                budget.check()
                with suppress(Misbehavior, _Excluded):
                    if (left := distance(self._tried(engine, drill))) < least:
                        best, least = drill, left
            if best is None:
                return engine
            engine = self._after(engine, best)

    def _undoing(self, probe: Drill) -> Drill:
        """Its last move goes home instead, so a hand-throw switch is unlocked and then put back."""
        for number, action in reversed(list(enumerate(probe))):
            if isinstance(action, Set):
                controls = (self._build.logic.controls[name] for name, _ in action.moves)
                back = tuple((one.name, one.positions[self._homes[one]]) for one in controls)
                return (*probe[:number], Set(back), self._rest)
        return ()

    def left_by(self, steps: list[Step], probes: Probes, budget: Budget) -> tuple[list[Goal], list[Step]]:
        """The goals that are out of reach after the steps, and how the run was ended."""
        ending: list[Step] = []
        with suppress(Misbehavior):
            return self.locked(Player(self._build).railway(steps), ending, probes, budget) or [], ending
        return [], ending

    def failure(
        self, player: Player, steps: Sequence[Step], probes: Probes, scenario: str, budget: Budget
    ) -> Failure | None:
        """How the steps leave the plant locked, if they do, with as few of them as still do."""

        def shows(steps: list[Step]) -> list[Step] | None:
            taken, error = player.replay(steps, lenient=True, budget=budget)
            return taken if not error and self.left_by(taken, probe, budget)[0] else None

        taken = player.replay(steps, lenient=True).steps
        if not (lost := self.left_by(taken, probes, Budget())[0]):
            return None
        goal = lost[0]
        probe = {goal: probes[goal]}
        taken = shrink(taken, shows, budget)
        last = map(Step, (*probes[goal], Wait(self._rest.seconds, goal.condition)))
        whole = [*taken, *self.left_by(taken, probe, Budget())[1], *last]
        effect = f"{goal.owner} cannot be {goal.deed} once the trains have gone and the controls are back"
        return Failure(effect, scenario, written(Player(self._build).replay(whole, lenient=True).steps))


class _Excluded(Exception):
    """A move has broken an assumption."""


def _state(engine: Engine) -> bytes:
    return bytes(engine.phase)


def _reached(engine: Engine, wanted: Iterable[Goal]) -> list[Goal]:
    view = engine.view()
    return [goal for goal in wanted if view.holds(goal.condition)]


def _moved(drill: Drill) -> set[str]:
    return {name for action in drill if isinstance(action, Set) for name, _ in action.moves}
