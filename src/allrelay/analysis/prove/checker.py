"""The model checker: a transition system, its samples and lemmas, and the stages that decide its goals."""

from collections.abc import Sequence
from contextlib import suppress

from allrelay.analysis.prove.clock_monitor import TooManyDelays
from allrelay.analysis.prove.concretize import Concretizer, Observables
from allrelay.analysis.prove.deadlines import Deadlines
from allrelay.analysis.prove.goals import Answer, Goal, Lemmas, Stage
from allrelay.analysis.prove.ic3 import Ic3
from allrelay.analysis.prove.induction import Induction
from allrelay.analysis.prove.invariants import Invariants
from allrelay.analysis.prove.mechanical import locked_out
from allrelay.analysis.prove.memories import add_memories
from allrelay.analysis.prove.oscillation import Oscillation
from allrelay.analysis.prove.packed_aig import holds
from allrelay.analysis.prove.refinement import Refiner
from allrelay.analysis.prove.relays import Relays
from allrelay.analysis.prove.requests import Requests
from allrelay.analysis.prove.samples import Samples
from allrelay.analysis.prove.statistics import Statistics
from allrelay.analysis.prove.system import TransitionSystem
from allrelay.analysis.prove.trains.accidents import accidents
from allrelay.analysis.prove.trains.moves import TrainMoves
from allrelay.analysis.prove.trains.slow_signals import (
    alone_on_its_route,
    called_on_by_a_route,
    dropping_in_time,
)
from allrelay.analysis.prove.trains.tokens import Tokens
from allrelay.analysis.prove.walks.explorer import Explorer
from allrelay.analysis.prove.walks.rehearsals import Rehearsals
from allrelay.analysis.stimulus import Tape
from allrelay.budget import Budget, OutOfEffort
from allrelay.compiler.logic import Logic
from allrelay.compiler.shannon_expansion import without_meshes
from allrelay.plant.entries import entries
from allrelay.plant.track import Track
from allrelay.plant.train_model import TrainModel
from allrelay.simulation.assumptions import assumptions_of
from allrelay.simulation.build import Build

_MOST_SAMPLES, _MOST_ROUNDS = 600_000, 1500
_SMALL = 50  # armatures
_WITH_RELAY_TIMES = 5  # times the rounds, since each move of a relay is then an event of its own
_ROUNDS_WITH_INVARIANTS = 400  # at first, since little is then left to guess
_EFFORT_FOR_A_ROUTE = 1000
_FOR_A_WHOLE_GOAL = 0.5  # times the effort
_FOR_ACCIDENTS = 20  # times the effort, since one such goal needs the lemmas of the whole plant


class Sampling:
    """Looks among the states that have been reached."""

    name = "sampling"

    def __init__(self, samples: Samples, observables: Observables) -> None:
        self._samples, self._observables = samples, observables

    def decide(self, goal: Goal) -> Answer | None:
        sample = self._samples.first(self._observables.meeting(goal))
        return None if sample is None else Answer(sample)


class Checker:
    """`logic` is the build's, with stand-ins for any capacitors. `up` lists what is up in it after power-up.

    Call `sample` before anything is asked.
    """

    def __init__(
        self,
        build: Build,
        logic: Logic,
        up: list[int],
        trains: TrainModel | None,
        statistics: Statistics,
        budget: Budget,
        ends_at_wreck: bool = False,
    ) -> None:
        self._statistics, self._budget = statistics, budget
        self.relays = relays = Relays(without_meshes(logic, budget=budget), up)
        self.assumptions = assumptions_of(relays.logic)
        self.oscillation = oscillation = Oscillation(relays, budget)
        requests = Requests(relays.aig)
        self.trains: TrainMoves | None = None
        self.accidents: dict[str, list[int]] = {}
        if trains:
            track = Track(build.netlist.layout)
            tokens = Tokens(build, relays, track, entries(build, track), trains.backing)
            self.trains = TrainMoves(tokens, requests)
            self.accidents = accidents(self.trains, ends_at_wreck)
        add_memories(relays)
        self.invariants = Invariants(build, relays)
        self._traffic = self.trains or Rehearsals(build, relays)
        self.system = TransitionSystem(
            relays,
            requests,
            self.trains.driven() if self.trains else (),
            oscillation.swinging,
            oscillation.exposed,
            self.assumptions,
            build.tables.reverse,
        )
        self.samples, self.lemmas = Samples(self.system), Lemmas(relays)
        self.refiner = Refiner(self.samples, statistics, budget)
        self.concretizer = Concretizer(self.samples, oscillation, self.refiner, budget)
        observables = self.concretizer.observables
        self.meeting = observables.meeting
        self._sampling = Sampling(self.samples, observables)
        self._search = Ic3(self.samples, self.concretizer, self.lemmas, budget)
        self._induction = Induction(self.samples, self.concretizer, self.lemmas, budget)
        self.answers: dict[Goal, Answer] = {}
        self.is_searching = False
        """Goals go to IC3, and not to the induction."""
        self.effort = 0.0
        """For each goal that goes to the induction."""

    def sample(self, tapes: list[Tape], scale: float) -> None:
        """Raises `CircuitError` for an assumption that does not hold at power-up."""
        with self._statistics.timing("random walks"):
            size = len(self.relays.logic.armatures)
            words, rounds = (1, 16 + 4 * size) if size < _SMALL else (2, min(3 * size, _MOST_ROUNDS))
            if self.invariants:
                rounds = min(rounds, _ROUNDS_WITH_INVARIANTS)
            elif len(self.system.timers) > size >= _SMALL:
                rounds = min(rounds * _WITH_RELAY_TIMES, 2 * _MOST_ROUNDS)
            self._rounds = int(rounds * scale)
            self._explorer = Explorer(self.samples, self.concretizer, self._traffic, tapes, words, rounds)
            self._explorer.go_on(self._rounds, self._budget)
        for assumption in self.assumptions:
            if not holds(self.samples.state(0), self.relays.lower(assumption.holds)):
                raise assumption.void()

    def learn_from(self, wider: "Checker") -> None:
        """From one for the same circuit, whose model can do all that this one's can."""
        self.lemmas.borrow(wider.lemmas)
        self._induction.wider_samples = wider.samples

    def learn_the_obvious(self) -> None:
        """What locks forbid, where trains cannot be, and which routes are never taken."""
        torn = self.trains.tokens.torn() if self.trains else ()
        unseen = [mark for mark in self.relays.first_marks if self.samples.first([mark]) is None]
        with self._statistics.timing(self._induction.name):
            self._induction.learn([*locked_out(self.system), *torn])
            if self.invariants:
                self._learn_invariants()
            for mark in unseen:
                with suppress(OutOfEffort, TooManyDelays), self._budget.effort(_EFFORT_FOR_A_ROUTE):
                    self._induction.learn([(mark,)])

    def _learn_invariants(self) -> None:
        """Each set of conjectures rests on itself, and on those before."""
        invariants, learn = self.invariants, self._induction.learn_together
        deadlines = Deadlines(self.system, self.refiner)
        learn(invariants.correspondence())
        learn(invariants.stated())
        learn(deadlines.releasing())
        learn([*deadlines.allowances(self.lemmas), *deadlines.time_releases()])
        invariants.match_ways(self.lemmas, self._budget)
        learn(invariants.remembered())
        if trains := self.trains:
            carried = invariants.carried(trains.histories.reserving)
            learn([*carried, *trains.histories.held, *called_on_by_a_route(trains)])
            learn(
                [*dropping_in_time(trains, deadlines), *alone_on_its_route(trains), *trains.histories.clear]
            )

    def walk_on(self, attempt: int) -> None:
        """More samples make better guesses, and find what is broken. But each scan of them takes longer."""
        if self.samples.size < _MOST_SAMPLES:
            with self._statistics.timing("random walks"):
                self._explorer.go_on(min(self._rounds * 2**attempt, _MOST_ROUNDS), self._budget)

    def _ask(self, goal: Goal, stages: Sequence[Stage]) -> Answer | None:
        for stage in stages:
            if goal not in self.answers:
                with self._statistics.timing(stage.name) as statistics:
                    if answer := stage.decide(goal):
                        self.answers[goal] = answer
                        statistics.results += 1
        return self.answers.get(goal)

    def glance(self, goal: Goal) -> Answer | None:
        """By the samples alone."""
        return self._ask(goal, [self._sampling])

    def proves_whole(self, goal: Goal) -> bool:
        """By an induction on the goal itself. False if that cannot tell."""
        with (
            self._statistics.timing(self._induction.name) as statistics,
            suppress(OutOfEffort),
            self._budget.effort(self.effort * _FOR_A_WHOLE_GOAL),
        ):
            if self._induction.proves_whole(goal):
                statistics.results += 1
                return True
        return False

    def decide(self, goal: Goal) -> Answer:
        """Raises `OutOfEffort` if it cannot tell yet."""
        if self.is_searching:
            answer = self._ask(goal, [self._sampling, self._search])
        else:
            with self._budget.effort(self.effort * (_FOR_ACCIDENTS if goal.hints else 1)):
                answer = self._ask(goal, [self._sampling, self._induction])
        if answer is None:
            raise OutOfEffort
        return answer
