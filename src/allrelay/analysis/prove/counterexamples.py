"""Makes a scenario of a sample's events, tries it on the kernel, and shrinks it."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from fractions import Fraction

from allrelay.analysis.prove.capacitors.stand_ins import StandIns
from allrelay.analysis.prove.checker import Checker
from allrelay.analysis.prove.claims import AimIsReached, Claim
from allrelay.analysis.prove.system import TransitionSystem
from allrelay.analysis.prove.timing import Event, schedule
from allrelay.analysis.prove.trains.driving import scenarios
from allrelay.analysis.prove.trains.shortening import shortened
from allrelay.analysis.replaying import Player
from allrelay.analysis.shrinking import shrink
from allrelay.analysis.soak.runs import model_player
from allrelay.budget import Budget
from allrelay.netlist import Action, AddTrain, Drive, Set, Step, Wait
from allrelay.plant.train_model import TrainModel
from allrelay.simulation.build import Build

_LATECOMER, _RUN_OUT = "latecomer", Fraction(600)  # a train, and the seconds that it is given
_LONG = 200  # events, from which a history is tried only once it has been shortened


def steps_to(system: TransitionSystem, last: Event) -> list[Step]:
    """What trains have done is left out."""
    logic, operated = system.relays.logic, system.requests.moves
    times, _ = schedule(system, last)
    steps, now = [], 0
    for event in last.history()[1:]:
        if (event.moves or event is last) and times[event.index] > now:
            steps.append(Step(Wait((times[event.index] - now) * logic.netlist.settings.tick)))
            now = times[event.index]
        if moves := [operated[request] for request in event.moves if request in operated]:
            steps.append(Step(Set(tuple((name, logic.controls[name].positions[to]) for name, to in moves))))
    return steps


class Replays:
    """`build` checks no rule."""

    def __init__(
        self,
        build: Build,
        checker: Checker,
        trains: TrainModel | None,
        budget: Budget,
        stand_ins: StandIns | None,
    ) -> None:
        self._stand_ins = stand_ins
        self._build, self._checker, self._trains, self._budget = build, checker, trains, budget
        self._players: dict[int, Player] = {}

    def _player(self, claim: Claim) -> Player:
        """It stops at the claim's rule, and at a broken assumption."""
        if id(claim.rule) not in self._players:
            assumed = [rule for rule in self._build.logic.rules if rule.kind == "assume"]
            build = self._build.checking([claim.rule, *assumed] if claim.rule else assumed)
            player = model_player(build, self._trains.backing) if self._trains else Player(build)
            self._players[id(claim.rule)] = player
        return self._players[id(claim.rule)]

    def _scenarios(self, claim: Claim, sample: int) -> Iterator[list[Step]]:
        checker = self._checker
        last = checker.samples.events[sample]
        if not checker.trains or isinstance(claim, AimIsReached):  # most aims need no train
            yield steps_to(checker.system, last)
        if checker.trains:
            goal, build = claim.goal_met(checker), self._player(claim).build
            short = (
                shortened(checker.samples, checker.concretizer, checker.trains, goal, last, self._budget)
                if goal
                else last
            )
            for one in dict.fromkeys([short, last if last.index < _LONG else short]):
                yield from scenarios(checker.system, checker.trains, one, build)

    def follow(self, claim: Claim, samples: Iterable[int]) -> bool:
        """Decide the claim, if the kernel can do what led to one of the samples."""
        candidates = (steps for sample in samples for steps in self._scenarios(claim, sample))
        if isinstance(claim, AimIsReached):
            return any(self._reach(claim, steps) for steps in candidates)
        return any(self.confirm(claim, steps) for steps in candidates)

    def follow_up(self, steps: Sequence[Step], accidents: list[Claim]) -> None:
        """Steps that break a rule often leave a trap set. See what befalls a train that runs into it."""
        assert self._trains
        bounds = self._build.netlist.layout.trains
        names = [step.action.train for step in steps if isinstance(step.action, AddTrain)]
        halts = [Step(Drive(name, "halt")) for name in names]
        runners: list[Action] = [Drive(name, "go", bounds.fastest) for name in names]
        runners += (AddTrain(_LATECOMER, end, bounds.shortest, bounds.fastest) for end in self._trains.ends)
        for runner in runners:
            for claim in (claim for claim in accidents if claim.is_sought):
                self.confirm(claim, [*steps, *halts, Step(runner), Step(Wait(_RUN_OUT))])

    def reach_with_no_train(self, claim: AimIsReached, samples: Iterable[int]) -> bool:
        """Prove the aim, if what led to one of the samples does so with the layout's tracks left alone."""
        tracks = {section.name for section in self._build.netlist.layout.sections}

        def without_tracks(steps: list[Step]) -> Iterator[Step]:
            for step in steps:
                if not isinstance(step.action, Set):
                    yield step
                elif moves := tuple(move for move in step.action.moves if move[0] not in tracks):
                    yield Step(Set(moves))

        candidates = (steps for sample in samples for steps in self._scenarios(claim, sample))
        return any(self._reach(claim, list(without_tracks(steps))) for steps in candidates)

    def confirm(self, claim: Claim, steps: Sequence[Step]) -> bool:
        """Call the claim broken, if the kernel agrees that the steps break it and no assumption."""
        return any(self._confirm(claim, own) for own in self._real(steps))

    def _real(self, steps: Sequence[Step]) -> Iterable[Sequence[Step]]:
        return self._stand_ins.scenarios(steps) if self._stand_ins else [steps]

    def _confirm(self, claim: Claim, steps: Sequence[Step]) -> bool:
        player, trains = self._player(claim), self._trains is not None
        taken, error = player.replay(steps, lenient=trains)
        if error is None or not claim.broken_by(error):
            return False
        claim.conclude(replace(claim.verdict, status="broken", steps=tuple(taken), error=error))
        taken, error = player.replay(player.shrunk(taken, error, self._budget, round_waits=trains))
        if claim.broken_by(error):
            claim.conclude(replace(claim.verdict, steps=tuple(taken), error=error))
        return True

    def _reach(self, claim: AimIsReached, steps: Sequence[Step]) -> bool:
        player = self._player(claim)

        def needed(steps: Sequence[Step]) -> list[Step] | None:
            return player.reach(steps, claim.aim.condition)

        if (taken := next((own for own in map(needed, self._real(steps)) if own is not None), None)) is None:
            return False
        claim.conclude(replace(claim.verdict, status="proved", steps=tuple(taken)))
        claim.conclude(replace(claim.verdict, steps=tuple(shrink(taken, needed, self._budget))))
        return True
