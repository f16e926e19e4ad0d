"""The cause and the cure: of a refused move, a switch or signal that stays, and a train that stands."""

from collections.abc import Callable, Iterator
from functools import cached_property
from typing import NamedTuple

from allrelay.analysis.advice.moves import Departure, Move, Pause, Plan, devices_in, moves_of
from allrelay.analysis.advice.routing import MANY_TRIES, Router, lies, with_cause
from allrelay.analysis.advice.search import GAP, PATIENCE, Goal, Trials
from allrelay.analysis.advice.wording import capital, in_words, sentence, titled
from allrelay.diagnostics import Accident, Misbehavior, Refused, StepFailed, listing
from allrelay.language import unquoted, write_condition, write_fault
from allrelay.netlist import Condition, Contact, Drive, Expect, Fault, Named, Not, Repair, Step, TrainIs, Wait
from allrelay.netlist.routes import Route
from allrelay.plant.railway import Railway
from allrelay.plant.track import OUTSIDE
from allrelay.plant.trains import Train
from allrelay.scenario.runner import run
from allrelay.simulation.build import Build
from allrelay.simulation.engine import Engine

_CAUSES = 3  # that are told
_AT_ONCE = 10  # seconds that a cure may take to work, without a word

Finder = Callable[[Trials], Plan | None]


class Advice(NamedTuple):
    cause: str
    cure: str = ""
    steps: tuple[Step, ...] = ()
    """The cure, if steps can do all of it."""

    def __str__(self) -> str:
        return f"{self.cause} {self.cure}".strip()


class _Wish(NamedTuple):
    goal: Goal
    find: Finder
    own: str
    """The name of the signal or switch, whose own controls do not hold it."""
    last: tuple[Step, ...] = ()
    """What the goal itself does."""
    approach: tuple[str, ...] = ()
    """Trains on these tracks are what it is wanted for."""


class Adviser:
    """Its methods give None where nothing is amiss, or the railway has stopped."""

    def __init__(self, build: Build) -> None:
        self.router = Router(build)
        self._build, self._netlist = build, build.netlist

    def on_error(self, railway: Railway, error: Misbehavior) -> Advice | None:
        """On a step that was refused, or that waited in vain for a signal, a switch or a train."""
        step: Step | None = error.step
        if step and isinstance(error, Refused):
            return self.on_refusal(railway, step, error.names[0])
        action = step.action if step and isinstance(error, StepFailed) else None
        wanted = action.until if isinstance(action, Wait) else None
        wanted = action.condition if isinstance(action, Expect) else wanted
        culprits = railway.view().culprits(wanted) if wanted else []
        return next(filter(None, (self._on_false(railway, term) for term in culprits)), None)

    def _on_false(self, railway: Railway, term: Condition) -> Advice | None:
        match term:
            case Named(signal=signal) if signal:
                stated = next(one for one in self._netlist.signals if one.name == signal)
                if term.name[len(signal) + 1 :] in (*stated.proceeding, "proceed"):
                    return self.on_signal(railway, signal)
            case Contact(device, "N" | "R", "") if self._netlist.by_name[device].kind == "switch":
                return self.on_switch(railway, Contact(device, term.part))
            case TrainIs(train) | Not(TrainIs(train)) if train in railway.trains:
                return self.on_train(railway, railway.trains[train])
        return None

    def on_refusal(self, railway: Railway, step: Step, control: str) -> Advice | None:
        if not _is_settled(railway):
            return None
        (move,) = (one for one in moves_of(self._build, step) if one.name == control)
        view, trials = railway.view(), Trials(railway)
        if trials.reaches([move], bool):  # it was refused only for moving along with another
            return None
        locks = (guard.lock.unless for guard in move.control.guards)
        terms = [device for lock in locks for term in view.culprits(lock) for device in devices_in(term)]
        moves = [one for one in self.router.controls.nearest(terms) if one.name != control]

        def goal(engine: Engine) -> bool:
            return trials.does(engine, move)

        wish = _Wish(goal, lambda start: start.search(moves, goal, MANY_TRIES, PATIENCE), "", (move.step,))
        return self._advice(railway, wish, "")

    def on_switch(self, railway: Railway, side: Contact) -> Advice | None:
        if not _is_settled(railway) or lies(railway, side):
            return None
        wish = _Wish(
            lambda engine: lies(engine, side),
            lambda trials: self.router.throwing(trials, side, tries=MANY_TRIES),
            side.device,
        )
        return self._advice(railway, wish, f"Switch {side.device} does not go to {side.part}.")

    def on_signal(
        self, railway: Railway, signal: str, route: Route | None = None, headed: bool = True
    ) -> Advice | None:
        """By default for the route that is nearest to being lined. `headed`: it begins with what is amiss."""
        router, proceeds = self.router, self._build.proceeds[signal]
        if not _is_settled(railway) or (route is None and railway.holds(proceeds)):
            return None
        chosen = route or router.likeliest(railway, signal)

        def goal(engine: Engine) -> bool:
            return engine.holds(proceeds) and all(
                lies(engine, side) for side in (chosen.needs if chosen else ())
            )

        def find(trials: Trials) -> Plan | None:
            if chosen:
                return router.setting(trials, chosen)
            return trials.search(router.signal_moves(signal), goal, MANY_TRIES)

        if goal(railway):
            return None
        heading = (
            f"Route {route.name} is not set." if route else f"Signal {signal} is {_showing(railway, signal)}."
        )
        return self._advice(
            railway,
            _Wish(goal, find, signal, approach=chosen.approach if chosen else ()),
            heading if headed else "",
        )

    def on_train(self, railway: Railway, train: Train) -> Advice | None:
        if train.started or not _is_settled(railway):
            return None
        heading, name = f"Train {train.name} {standing(railway, train)}.", train.name
        if train.halted:
            return self._cured_by(heading, Step(Drive(name, "go")))
        if signal := awaited(railway, train):
            advice = self.on_signal(railway, signal, headed=False)
            return advice._replace(cause=f"{heading} {advice.cause}".strip()) if advice else Advice(heading)
        if train.waits_for in railway.trains:
            return Advice(heading, f"Get train {train.waits_for} moving, or remove one of them.")
        return self._cured_by(heading, Step(Drive(name, "reverse")))

    def _cured_by(self, cause: str, *steps: Step) -> Advice:
        return Advice(cause, sentence([in_words(self._netlist, step) for step in steps]), steps)

    # Finding the cure

    def _advice(self, railway: Railway, wish: _Wish, heading: str) -> Advice:
        faults = [fault for fault in railway.faults if isinstance(fault, Fault)]
        blamed: list[Fault] = []
        engine: Engine = railway
        plan = self._plan(railway, engine, wish)
        if plan is None and faults and (sound := _with_faults(railway, [])):
            engine, plan = sound, self._plan(railway, sound, wish)
            blamed = [
                one for one in faults if plan is not None and _spoils(railway, one, plan, wish)
            ] or faults
        if plan is None:
            return Advice(f"{heading} No short sequence of moves was found that cures it.".strip())
        causes = [f"There is a fault: {unquoted(write_fault(fault))}." for fault in blamed]
        causes += self._causes(engine, plan, wish)
        if not causes and not any(isinstance(item, Move) for item in plan):
            causes.append(_delay(engine, plan))
        return self._told(railway, " ".join([heading, *causes[:_CAUSES]]).strip(), blamed, plan, wish)

    def _plan(self, railway: Railway, engine: Engine, wish: _Wish) -> Plan | None:
        """All that could be in the way is cleared first. Then as much of that is left out as can be."""
        trials = Trials(engine)
        if trials.reaches([PATIENCE], wish.goal):
            return trials.shortened([PATIENCE], wish.goal)
        clearing, cleared = self._clearing(railway, trials, wish)
        found = wish.find(cleared)
        plan = None if found is None else trials.shortened([*clearing, *found], wish.goal)
        # Clearing the way may have made work of its own, as when it cancels the signal in question.
        if plan is None or any(isinstance(item, Move) and item in clearing for item in plan):
            direct = wish.find(trials) if clearing[:-1] else None
            if direct is not None and not any(isinstance(item, Departure) for item in plan or ()):
                direct = trials.shortened(direct, wish.goal)
                plan = direct if plan is None or len(direct) < len(plan) else plan
        return plan

    def _clearing(self, railway: Railway, trials: Trials, wish: _Wish) -> tuple[Plan, Trials]:
        """Trains leave, signals are put to Stop, calls are withdrawn, and releases run."""
        clearing: Plan = []

        def add(items: Plan) -> None:
            nonlocal trials
            if after := trials.after(items):
                clearing.extend(items)
                trials = after

        for item in self._occupations(railway, wish):
            add([item, GAP])
        for signal in self.router.cleared(trials.start):
            if plan := self.router.cancelling(trials, signal):
                by_lever = any(isinstance(item, Move) and item.target is not None for item in plan)
                add(
                    [
                        *with_cause(plan[:-1], "" if by_lever else f"The route of signal {signal} holds it."),
                        GAP,
                    ]
                )
        for home in self._calls_at_rest:
            if trials.start.stands(home.control) != home.target:
                add([home, GAP])
        add([PATIENCE])
        return clearing, trials

    @cached_property
    def _calls_at_rest(self) -> list[Move]:
        """Of the keys, and of the controls that are named for signals."""
        controls = self.router.controls
        named = {name for signal in self.router.routes for name in controls.kin(signal)}
        return [
            home
            for name, home in controls.homes.items()
            if name in named or self._netlist.by_name[name].look.key
        ]

    def _occupations(self, railway: Railway, wish: _Wish) -> Iterator[Departure | Move]:
        shunted = railway.running.occupancy.shunts
        for train in railway.trains.values():
            tracks = dict.fromkeys(one.name for one in railway.running.sections_under(train) if not one.dead)
            if tracks and not tracks.keys() <= set(wish.approach):
                yield Departure(train.name, tuple(tracks))
        for name, control in self._build.logic.controls.items():
            if (
                self._netlist.by_name[name].kind == "track"
                and name not in shunted
                and not railway.is_up(name)
            ):
                yield Move(control, name, 1, f"Track {name} is occupied.")

    # Telling it

    def _causes(self, engine: Engine, plan: Plan, wish: _Wish) -> list[str]:
        causes, moved = [], set[str]()
        for item in plan:
            if isinstance(item, Departure):
                causes.append(f"Train {item.train} is on {listing(item.tracks, most=4)}.")
            elif isinstance(item, Move) and item.name not in moved:
                moved.add(item.name)
                causes.append(self._cause_of(engine, item, plan, wish))
        return list(dict.fromkeys(filter(None, causes)))

    def _cause_of(self, engine: Engine, move: Move, plan: Plan, wish: _Wish) -> str:
        device, stands = self._netlist.by_name[move.name], engine.stands(move.control)
        what = capital(titled(device))
        if move.cause or move.target is None:
            return move.cause
        if [item.target for item in plan if isinstance(item, Move) and item.name == move.name][-1] == stands:
            return f"{what} stores no move, so it must be worked again."
        if device.kind == "clockwork":
            return ""
        home = self.router.controls.homes[move.name].target
        if (wish.own and stands == home) or move.name in self.router.controls.kin(wish.own):
            return f"{what} is {'at ' if device.positions else ''}{move.control.positions[stands]}."
        return f"{what} holds it, {'at' if device.positions else 'while'} {move.control.positions[stands]}."

    def _told(self, railway: Railway, cause: str, blamed: list[Fault], plan: Plan, wish: _Wish) -> Advice:
        steps = [Step(Repair(fault)) for fault in blamed]
        steps += (item.step for item in plan if not isinstance(item, Departure))
        steps += wish.last
        orders = [in_words(self._netlist, step) for step in steps]
        if trains := [item.train for item in plan if isinstance(item, Departure)]:
            waiting = f"let {'train' if len(trains) == 1 else 'trains'} {listing(trains)} get clear"
            return Advice(cause, sentence([waiting, *orders]))
        if len(orders) > 1 and isinstance(steps[-1].action, Wait) and steps[-1].action.seconds < _AT_ONCE:
            del orders[-1]
        if railway.trains and _wrecks(railway, steps):
            return Advice(cause, "The moves that would cure that lead to an accident.")
        return Advice(cause, sentence(orders), tuple(steps))


def _is_settled(railway: Railway) -> bool:
    return not railway.stopped and railway.round is None


def _showing(railway: Railway, signal: str) -> str:
    aspect = railway.view().aspect(signal)
    return aspect if aspect in ("dark", "invalid") else f"at {aspect}"


def _with_faults(railway: Railway, faults: list[Fault]) -> Engine | None:
    """A copy of the relays, with just these faults. None if that stops it."""
    copy = railway.fork()
    copy.base, copy.compile_faults = railway.base, railway.compile_faults
    try:
        copy.have_faults(faults)
    except Misbehavior:
        return None
    return copy


def _spoils(railway: Railway, fault: Fault, plan: Plan, wish: _Wish) -> bool:
    engine = _with_faults(railway, [fault])
    return engine is None or not Trials(engine).reaches(plan, wish.goal)


def _wrecks(railway: Railway, steps: list[Step]) -> bool:
    """With the trains running."""
    copy = Railway(railway.base).return_to(railway.checkpoint())
    return isinstance(run(copy, steps).error, Accident)


def _delay(engine: Engine, plan: Plan) -> str:
    """Names the last delay to run out within the plan's pauses."""
    build, seconds = engine.build, sum(item.seconds for item in plan if isinstance(item, Pause))
    running = [(due, node) for node, due in engine.delays().items() if node in build.names]
    within = [(due, node) for due, node in running if build.seconds(due) <= engine.time + seconds]
    if not within:
        return "The relays need time."
    device = build.netlist.by_name[build.logic.armatures[max(within)[1]].device]
    doing = "moving" if device.description.family == "machine" else "running"
    return f"{capital(titled(device))} is still {doing}."


def awaited(railway: Railway, train: Train) -> str | None:
    """The signal at which it stands."""
    span = train.spans[-1]
    masts = railway.track.homes_at(*span.rail) if train.head == span.end else []
    return masts[0].signal if masts else None


def standing(railway: Railway, train: Train) -> str:
    """What it is doing, such as "waits at signal 2"."""
    if train.started:
        return "is moving"
    if train.halted:
        ramp = _tripping(railway, train)
        return f"was halted by ramp {ramp}" if ramp else "is halted"
    if train.waits_for in railway.trains:
        return f"waits behind train {train.waits_for}"
    if signal := awaited(railway, train):
        return f"waits at signal {signal}"
    behind, ahead = train.spans[-1].rail
    return f"stands at the bumper {behind if ahead == OUTSIDE else ahead}"


def _tripping(railway: Railway, train: Train) -> str:
    ramp = railway.running.halted_by.get(train.name)
    return f"{ramp.name}, which needs {unquoted(write_condition(ramp.clear))}" if ramp else ""
