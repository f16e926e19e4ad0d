"""Steps forward from a sample as the circuit really would, which makes new samples.

Where the search asks for a step that cannot be, because a delay is not yet due or there is no dead
heat, the system is narrowed so that it is not asked for again.
"""

from collections.abc import Callable, Collection, Iterable

import numpy as np
from numpy.typing import NDArray

from allrelay.analysis.prove.gates import Bits, numbers, read
from allrelay.analysis.prove.heats import Heats
from allrelay.analysis.prove.samples import Samples
from allrelay.analysis.prove.system import Cube, System
from allrelay.analysis.prove.timing import Event, Monitor, Run, retimed, schedule, simplest_cycle

_WAITS = 2000  # other delays that are let run out, at most, on the way to one that is wanted
_FEW = 48  # armatures that can swing, up to which the state that ends a dead heat is told exactly


class Gauges:
    """Arrays of the literals that are read in every round."""

    def __init__(self, system: System) -> None:
        self.system = system
        self.running = numbers(timer.running for timer in system.timers)
        self.aged = numbers(timer.aged for timer in system.timers)
        self.sides = numbers(phases.side for phases in system.phases)
        self.moving = numbers(phases.moving for phases in system.phases)
        self.exposed = numbers(system.goes)
        self.calm = numbers(system.calm)
        self.sound = system.gates.all(system.demands[system.going])
        """No short, and no strict assumption is broken."""
        self.ready = system.gates.all(system.demands[system.event])

    def phases(self, values: Bits, bit: int = 0) -> NDArray[np.uint8]:
        """Down, picking, up and dropping are 0 to 3, as a dead heat compares them."""
        side, moving = (read(values, literals)[:, 0] >> bit & 1 for literals in (self.sides, self.moving))
        return np.asarray(2 * (side ^ moving) + moving, np.uint8)

    def runs(self, values: Bits, last: Event) -> dict[int, Run]:
        running, aged = (np.flatnonzero(read(values, row)).tolist() for row in (self.running, self.aged))
        return last.runs_after(self.system, running, aged)


class Rounds:
    """Follows one settling, and says which requests each of its rounds makes."""

    def __init__(self, gauges: Gauges) -> None:
        self._gauges = gauges
        self._seen: dict[bytes, None] = {}
        self._least = b""

    def requests(self, values: Bits, bit: int = 0) -> list[int] | None:
        """None in a buzz."""
        gauges, system = self._gauges, self._gauges.system
        phases = gauges.phases(values, bit)
        state, serial = phases.tobytes(), values[system.serial >> 1, 0] >> bit & 1
        if state in self._seen and not self._least:
            if serial:
                return None
            states = list(self._seen)
            self._least = min(states[states.index(state) :])
        requests = []
        if state == self._least:
            self._seen, self._least, requests = {}, b"", [system.start]
        self._seen[state] = None
        if (serial or requests) and not (phases & 1).any():
            calm = read(values, gauges.calm[gauges.exposed])[:, 0] >> bit & 1
            requests += [system.goes[number] for number in gauges.exposed[calm == 0][:1].tolist()]
        return requests


def holds(values: Bits, literal: int) -> bool:
    return bool(values[literal >> 1, 0]) != literal & 1


class Walker:
    def __init__(
        self, samples: Samples, heats: Heats, pulse: Callable[[], None], heed: Callable[[], None]
    ) -> None:
        self._heed = heed
        self._samples, self._system, self._heats, self._pulse = samples, samples.system, heats, pulse
        self.gauges = Gauges(samples.system)
        self.buzzing: list[int] = []
        """Samples from which the relays never come to rest."""
        self._requests = numbers(self._system.requests) >> 1
        self._timers = {timer.expires: number for number, timer in enumerate(self._system.timers)}

    def _step(self, values: Bits, requests: Iterable[int]) -> None:
        self._pulse()
        values[self._requests] = 0
        values[numbers(requests) >> 1] = -1
        self._samples.step(values)

    def _go(self, sample: int, values: Bits, requests: Iterable[int], event: Event) -> int:
        """Take a step, and then the rounds that follow it. Gives the last sample."""
        system, rounds = self._system, Rounds(self.gauges)
        while True:
            self._step(values, requests)
            sample = self._samples.add(values, sample, event)
            if holds(values, system.quiet) or not holds(values, self.gauges.sound):
                return sample
            if (more := rounds.requests(values)) is None:
                self.buzzing.append(sample)
                return sample
            requests = more

    def requests_of(self, event: Event) -> list[int]:
        system = self._system
        expiries = (system.timers[timer].expires for timer in event.expired)
        return [system.event, *event.moves, *[system.move][: len(event.moves)], *expiries]

    def advance(self, sample: int, cube: Cube, requests: Collection[int], near: Collection[int]) -> bool:
        """Make the requests from the sample or from another state of the cube, or else narrow the system.

        The delays of the armatures that are `near` are the first to be blamed.
        """
        system = self._system
        values, event = self._samples.state(sample), self._samples.events[sample]
        if system.event in requests:
            return self._event(sample, values, cube, requests, near)
        if system.start in requests and not holds(values, system.serial) and not self._dead_heat(values):
            return False
        self._go(sample, values, requests, event)
        return True

    def _event(
        self, sample: int, values: Bits, cube: Cube, requests: Collection[int], near: Collection[int]
    ) -> bool:
        system, samples = self._system, self._samples
        moves = tuple(sorted(request for request in requests if request in system.moves))
        expired = tuple(sorted(self._timers[request] for request in requests if request in self._timers))
        blamed: tuple[int, ...] = ()
        for waits in range(_WAITS + 1):
            last = samples.events[sample]
            runs = self.gauges.runs(values, last)
            wanted = last.then(runs, max([last.now, *(runs[timer].due for timer in expired)]), moves, expired)
            if not runs or (
                all(runs[timer].due == wanted.now for timer in expired) and wanted.on_time(system)
            ):
                self._go(sample, values, requests, wanted)
                return True
            # Other delays are due first. They may do no harm.
            first, after = last.then_next_due(system, runs), values.copy()
            later = self._go(sample, after, self.requests_of(first), first)
            stays = all(holds(after, literal) for literal in (self.gauges.ready, self.gauges.sound, *cube))
            if not stays or waits == _WAITS or any(timer in expired for timer in first.expired):
                blamed = first.expired
                break
            sample, values = later, after

        nearby = {number for number, timer in enumerate(system.timers) if timer.armature in near}
        for timers in ({*expired, *blamed}, {*expired, *blamed, *nearby}, None):
            times, cycle = schedule(system, wanted, timers)
            if cycle:
                cycle = simplest_cycle(system, wanted, timers) or cycle
                latches = Monitor(system, wanted, cycle, self._heed).latches
                samples.follow(latches)
                for _ in range(len(latches) ** 2):  # what it adds to every later step
                    self._pulse()
                return False
        self._go(sample, values, requests, retimed(system, wanted, times))
        return True

    def _dead_heat(self, state: Bits) -> bool:
        """Whether rounds may turn serial in the state. If not, a veto says so from now on."""
        heats, devices = self._heats, self._system.logic.device_armatures
        astir = np.flatnonzero(read(state, self.gauges.calm[:devices]) == 0).tolist()
        if not astir:
            return True
        if heats.refute(state):
            return False
        values, seen = state.copy(), dict[bytes, None]()
        while (phases := self.gauges.phases(values)[:devices].tobytes()) not in seen:
            seen[phases] = None
            self._step(values, ())
        states = list(seen)
        cycle = states[states.index(phases) :]
        if phases == states[0]:
            if phases == min(cycle) or len(heats.swinging) > _FEW:
                return True
            heats.veto_whole(state, astir[0], heats.swinging)
        else:
            heats.veto_passing(state, states, cycle)
        return False
