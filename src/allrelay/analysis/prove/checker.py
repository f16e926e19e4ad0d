"""The model checker: a transition system, its samples and lemmas, and the stages that decide its goals."""

from collections.abc import Sequence
from itertools import islice

from allrelay.analysis.prove.concretize import Concretizer, Observables
from allrelay.analysis.prove.goals import UNREACHABLE, Answer, Goal, Lemmas, Stage
from allrelay.analysis.prove.ic3 import Ic3
from allrelay.analysis.prove.k_induction import KInduction
from allrelay.analysis.prove.oscillation import Oscillation
from allrelay.analysis.prove.packed_aig import holds
from allrelay.analysis.prove.random_walks import explore
from allrelay.analysis.prove.refinement import Refiner
from allrelay.analysis.prove.relays import Relays
from allrelay.analysis.prove.requests import Requests
from allrelay.analysis.prove.samples import Samples
from allrelay.analysis.prove.sat import SatSolver
from allrelay.analysis.prove.statistics import Statistics
from allrelay.analysis.prove.system import TransitionSystem
from allrelay.analysis.prove.trains.accidents import accidents
from allrelay.analysis.prove.trains.moves import TrainMoves
from allrelay.analysis.prove.trains.tokens import Tokens
from allrelay.analysis.stimulus import Tape
from allrelay.budget import Budget
from allrelay.compiler.shannon_expansion import without_meshes
from allrelay.plant.entries import entries
from allrelay.plant.track import Track
from allrelay.plant.train_model import TrainModel
from allrelay.simulation.assumptions import assumptions_of
from allrelay.simulation.build import Build


class Sampling:
    """Looks among the states that have been reached."""

    name = "sampling"

    def __init__(self, samples: Samples, observables: Observables) -> None:
        self._samples, self._observables = samples, observables

    def decide(self, goal: Goal, attempt: int) -> Answer | None:
        sample = self._samples.first(self._observables.meeting(goal))
        return None if sample is None else Answer(sample)


class SettledStates:
    """One query over all states in which every relay is at rest and the lemmas hold."""

    name = "settled states"

    def __init__(self, system: TransitionSystem, lemmas: Lemmas, budget: Budget) -> None:
        self._sat, self._lemmas, self._known = SatSolver(system.aig, budget), lemmas, 0
        self._event, demands = system.requests.event, system.requests.demands
        for condition in (*demands[self._event], *demands[system.requests.going]):
            self._sat.add([self._sat.literal(condition)])

    def decide(self, goal: Goal, attempt: int) -> Answer | None:
        if self._event not in goal.requests:
            return None
        sat = self._sat
        for cube in islice(self._lemmas.cubes, self._known, None):
            sat.add([-sat.literal(literal) for literal in cube])
        self._known = len(self._lemmas.cubes)
        return None if sat.solve([sat.literal(goal.literal)]) else UNREACHABLE


class Checker:
    """`up` lists the armatures that are up after power-up. Call `sample` before anything is asked."""

    def __init__(
        self, build: Build, up: list[int], trains: TrainModel | None, statistics: Statistics, budget: Budget
    ) -> None:
        self._statistics, self._budget = statistics, budget
        self.relays = relays = Relays(without_meshes(build.logic, budget=budget), up)
        self.assumptions = assumptions_of(relays.logic)
        self.oscillation = oscillation = Oscillation(relays, budget)
        requests = Requests(relays.aig)
        self.trains: TrainMoves | None = None
        self.accidents: dict[str, list[int]] = {}
        if trains:
            track = Track(build.netlist.layout)
            tokens = Tokens(build, relays, track, entries(build, track), trains.backing)
            self.trains = TrainMoves(tokens, requests)
            self.accidents = accidents(self.trains)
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
        self._induction = KInduction(self.samples, observables, self.lemmas, self.refiner, budget)
        self._stages: Sequence[Stage] = (
            Sampling(self.samples, observables),
            SettledStates(self.system, self.lemmas, budget),
            self._induction,
            Ic3(self.samples, self.concretizer, self.lemmas, self._induction, budget),
        )
        self._answers: dict[Goal, Answer] = {}
        self.attempt = 0
        """How often the goals that are now asked have run out of effort."""

    def sample(self, tapes: list[Tape], scale: float) -> None:
        """Raises `CircuitError` for an assumption that does not hold at power-up."""
        with self._statistics.timing("random walks"):
            size = len(self.relays.phases)
            words, rounds = (1, 16 + 4 * size) if size < 50 else (2, min(4 * size, 1500))
            rounds = max(1, int(rounds * scale))
            explore(self.samples, self.concretizer, self.trains, tapes, words, rounds, self._budget)
        for assumption in self.assumptions:
            if not holds(self.samples.state(0), self.relays.lower(assumption.holds)):
                raise assumption.void()
        with self._statistics.timing(self._induction.name):
            self._induction.learn_locking()

    def _ask(self, goal: Goal, stages: Sequence[Stage]) -> Answer | None:
        for stage in stages:
            if goal not in self._answers:
                with self._statistics.timing(stage.name) as statistics:
                    if answer := stage.decide(goal, self.attempt):
                        self._answers[goal] = answer
                        statistics.results += 1
        return self._answers.get(goal)

    def glance(self, goal: Goal) -> Answer | None:
        """By the samples alone."""
        return self._ask(goal, self._stages[:1])

    def without_search(self, goal: Goal) -> Answer | None:
        """By every stage but the last, which alone always comes to an answer."""
        return self._ask(goal, self._stages[:-1])

    def decide(self, goal: Goal) -> Answer:
        answer = self._ask(goal, self._stages)
        assert answer
        return answer
