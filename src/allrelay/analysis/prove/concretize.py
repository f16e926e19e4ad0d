"""Takes a step that the search asks for from a sample, as the circuit really would. That makes new samples.

Where the step cannot be taken, because a delay is not yet due or there is no dead heat, the counterexample
is spurious, and the `Refiner` narrows the system so that it is not asked for again.
"""

from collections.abc import Collection, Iterable

import numpy as np
from numpy.typing import NDArray

from allrelay.analysis.prove.goals import Goal
from allrelay.analysis.prove.oscillation import Oscillation, Veto
from allrelay.analysis.prove.packed_aig import Bits, holds, numbers, read
from allrelay.analysis.prove.refinement import Refiner
from allrelay.analysis.prove.relays import Cube
from allrelay.analysis.prove.samples import Samples
from allrelay.analysis.prove.system import TransitionSystem
from allrelay.analysis.prove.timing import Event, Run, retimed, schedule
from allrelay.budget import Budget

_WAITS = 2000  # other delays that are let run out, at most, on the way to one that is wanted
_FEW = 48  # armatures that can swing, up to which the state that ends a dead heat is told exactly


class Observables:
    """Arrays of the literals that are read in every round."""

    def __init__(self, system: TransitionSystem) -> None:
        self.system = system
        self.running = numbers(timer.running for timer in system.timers)
        self.aged = numbers(timer.aged for timer in system.timers)
        self.sides = numbers(phases.side for phases in system.relays.phases)
        self.moving = numbers(phases.moving for phases in system.relays.phases)
        self.exposed = numbers(system.goes)
        self.calm = numbers(system.relays.calm)
        self.quiet = system.aig.all(system.relays.calm)
        self.sound = system.aig.all(system.requests.demands[system.requests.going])
        """No short, and no strict assumption is broken."""
        self.ready = system.aig.all(system.requests.demands[system.requests.event])

    def meeting(self, goal: Goal) -> Cube:
        """The states that meet the goal."""
        requests = self.system.requests
        demands = {requests.going: self.sound, requests.event: self.ready}
        return (goal.literal, *(demands[request] for request in demands if request in goal.requests))

    def phases(self, values: Bits, bit: int = 0) -> NDArray[np.uint8]:
        """Down, picking, up and dropping are 0 to 3, as a dead heat compares them."""
        side, moving = (read(values, literals)[:, 0] >> bit & 1 for literals in (self.sides, self.moving))
        return np.asarray(2 * (side ^ moving) + moving, np.uint8)

    def runs(self, values: Bits, last: Event) -> dict[int, Run]:
        running, aged = (np.flatnonzero(read(values, row)).tolist() for row in (self.running, self.aged))
        return last.runs_after(self.system, running, aged)


class Rounds:
    """Follows one settling, and says which requests each of its rounds makes."""

    def __init__(self, observables: Observables) -> None:
        self._gauges = observables
        self._seen: dict[bytes, None] = {}
        self._least = b""

    def copy(self) -> "Rounds":
        twin = Rounds(self._gauges)
        twin._seen, twin._least = dict(self._seen), self._least
        return twin

    def requests(self, values: Bits, bit: int = 0) -> list[int] | None:
        """None in a buzz."""
        observables, system = self._gauges, self._gauges.system
        phases = observables.phases(values, bit)
        state, serial = phases.tobytes(), values[system.in_serial >> 1, 0] >> bit & 1
        if state in self._seen and not self._least:
            if serial:
                return None
            states = list(self._seen)
            self._least = min(states[states.index(state) :])
        requests = []
        if state == self._least:
            self._seen, self._least, requests = {}, b"", [system.requests.serial]
        self._seen[state] = None
        if (serial or requests) and not (phases & 1).any():
            calm = read(values, observables.calm[observables.exposed])[:, 0] >> bit & 1
            requests += [system.goes[number] for number in observables.exposed[calm == 0][:1].tolist()]
        return requests


class Concretizer:
    def __init__(self, samples: Samples, oscillation: Oscillation, refiner: Refiner, budget: Budget) -> None:
        self._samples, self._system, self._budget = samples, samples.system, budget
        self._oscillation, self.refiner = oscillation, refiner
        self.observables = Observables(samples.system)
        self.buzzing: list[int] = []
        """Samples from which the relays never come to rest."""
        self._waited: set[tuple[int, tuple[int, ...], tuple[int, ...]]] = set()
        self._requests = numbers(self._system.requests.needs) >> 1
        self._timers = {timer.expires: number for number, timer in enumerate(self._system.timers)}

    def _step(self, values: Bits, requests: Iterable[int]) -> None:
        self._budget.spend()
        values[self._requests] = 0
        values[numbers(requests) >> 1] = -1
        self._samples.step(values)

    def _go(self, sample: int, values: Bits, requests: Iterable[int], event: Event) -> int:
        """Take a step, and then the rounds that follow it. Gives the last sample."""
        rounds = Rounds(self.observables)
        while True:
            self._step(values, requests)
            sample = self._samples.add(values, sample, event)
            if holds(values, self.observables.quiet) or not holds(values, self.observables.sound):
                return sample
            if (more := rounds.requests(values)) is None:
                self.buzzing.append(sample)
                return sample
            requests = more

    def requests_of(self, event: Event) -> list[int]:
        system = self._system
        expiries = (system.timers[timer].expires for timer in event.expired)
        return system.requests.implied([*event.moves, *expiries])

    def advance(self, sample: int, cube: Cube, requests: Collection[int], near: Collection[int]) -> bool:
        """Make the requests from the sample or from another state of the cube, or else narrow the system.

        The delays of the armatures that are `near` are the first to be blamed.
        """
        system = self._system
        values, event = self._samples.state(sample), self._samples.events[sample]
        if system.requests.event in requests:
            return self._event(sample, values, cube, requests, near)
        if (
            system.requests.serial in requests
            and not holds(values, system.in_serial)
            and not self._dead_heat(values)
        ):
            return False
        self._go(sample, values, requests, event)
        return True

    def _event(
        self, sample: int, values: Bits, cube: Cube, requests: Collection[int], near: Collection[int]
    ) -> bool:
        system, samples = self._system, self._samples
        moves = tuple(sorted(request for request in requests if request in system.requests.from_outside))
        expired = tuple(sorted(self._timers[request] for request in requests if request in self._timers))
        blamed: tuple[int, ...] = ()
        # What is ruled out after a wait may still be allowed before it.
        most = 0 if (sample, moves, expired) in self._waited else _WAITS
        self._waited.add((sample, moves, expired))
        for waits in range(most + 1):
            last = samples.events[sample]
            runs = self.observables.runs(values, last)
            wanted = last.then(runs, max([last.now, *(runs[timer].due for timer in expired)]), moves, expired)
            if not runs or (
                all(runs[timer].due == wanted.now for timer in expired) and wanted.on_time(system)
            ):
                self._go(sample, values, requests, wanted)
                return True
            # Other delays are due first. They may do no harm.
            first, after = last.then_next_due(system, runs), values.copy()
            later = self._go(sample, after, self.requests_of(first), first)
            stays = all(
                holds(after, literal) for literal in (self.observables.ready, self.observables.sound, *cube)
            )
            if not stays or waits == most or any(timer in expired for timer in first.expired):
                blamed = first.expired
                break
            sample, values = later, after

        nearby = {number for number, timer in enumerate(system.timers) if timer.armature in near}
        for timers in ({*expired, *blamed}, {*expired, *blamed, *nearby}, None):
            times, cycle = schedule(system, wanted, timers)
            if cycle:
                self.refiner.rule_out(wanted, timers, cycle)
                return False
        self._go(sample, values, requests, retimed(system, wanted, times))
        return True

    def _dead_heat(self, state: Bits) -> bool:
        """Whether rounds may turn serial in the state. If not, a veto says so from now on."""
        if veto := self._veto(state):
            self.refiner.veto(veto)
        return veto is None

    def _veto(self, state: Bits) -> Veto | None:
        oscillation, devices = self._oscillation, self._system.relays.logic.device_armatures
        restless = np.flatnonzero(read(state, self.observables.calm[:devices]) == 0).tolist()
        if not restless:
            return None
        if veto := oscillation.refute(state):
            return veto
        values, seen = state.copy(), dict[bytes, None]()
        while (phases := self.observables.phases(values)[:devices].tobytes()) not in seen:
            seen[phases] = None
            self._step(values, ())
        states = list(seen)
        cycle = states[states.index(phases) :]
        if phases != states[0]:
            return oscillation.veto_passing(state, states, cycle)
        if phases == min(cycle) or len(oscillation.swinging) > _FEW:
            return None
        return oscillation.veto_whole(state, restless[0], oscillation.swinging)
