"""A circuit as a transition system whose step is one round. It can do all that the circuit can, and more.

Its state is a set of latches, and its inputs are `Requests`. It over-approximates in two ways: any running
delay may run out at any event, and rounds may turn serial in any state. Where a counterexample leans on
either, a `Refinement` narrows the system. That is counterexample-guided abstraction refinement (CEGAR).
"""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

from allrelay.analysis.prove.relays import DROP, PICK, Relays
from allrelay.analysis.prove.requests import Driven, Move, Requests
from allrelay.compiler.aig import FALSE, TRUE
from allrelay.compiler.logic import Control
from allrelay.simulation.assumptions import Assumption


class Timer(NamedTuple):
    """One armature's delay, one way."""

    armature: int
    ticks: int
    turn: int
    """Its place among the delays that run out at one tick. Those of one turn go together."""
    running: int
    expires: int
    """The request that it run out."""
    aged: int
    """A latch: it has run without a break since the last event."""


class Latch(NamedTuple):
    first: bool
    successor: int


class Refinement(NamedTuple):
    """New latches that only observe, and conditions that forbid nothing which can really happen."""

    latches: Mapping[int, Latch] = {}
    """By the literal of a new leaf."""
    needs: tuple[tuple[int, int], ...] = ()
    """Each a request and a condition."""
    demands: tuple[tuple[int, int, int | None], ...] = ()
    """Each a request, a condition, and the armature that it concerns."""


class TransitionSystem:
    """Only the `swinging` armatures can start serial rounds, and only the `exposed` ones can move in them.

    With `reverse`, delays that run out at one tick are taken in reverse name order.
    """

    def __init__(
        self,
        relays: Relays,
        requests: Requests,
        driven: Iterable[Driven],
        swinging: set[int],
        exposed: set[int],
        assumptions: Iterable[Assumption],
        reverse: bool,
    ) -> None:
        self.relays, self.aig, self.swinging = relays, relays.aig, swinging
        self.requests = requests
        self.first = dict(relays.first)
        """By the node of each latch: its value after power-up."""
        self.successor: dict[int, int] = {}
        """By node: the literal for its next value. Every latch has one, and so has each of `Phases`."""
        self.leaves = [list(wants) for wants in relays.wants]
        """By armature and by way: that it leaves in this step."""
        self.own_requests: list[list[int]] = [[] for _ in relays.phases]
        """By armature: the requests that move it."""
        self.timers: list[Timer] = []
        self.goes: dict[int, int] = {}
        """By exposed armature: the request that its device be the one to leave in a serial round."""
        self._first_of: dict[int, int] = {}
        self.kept: list[int] = []
        """What the assumptions about controls alone keep true."""
        self.refinements = 0
        self.monitors: set[int] = set()
        """The nodes of the latches that refinements have added."""

        requests.demands[requests.event].update((calm, number) for number, calm in enumerate(relays.calm))
        requests.demands[requests.going].update((short ^ 1, None) for short in relays.shorts)
        self.in_serial = self._add_serial_rounds(exposed)
        """A latch: relays move one at a time."""
        self._add_timers(reverse)
        steps = {name: self._add_control(control) for name, control in relays.controls.items()}
        for control in relays.controls.values():
            self._add_locks(control, steps)
        for one in driven:
            self._drive(one)
        self._add_successors()
        for assumption in assumptions:
            self._assume(assumption, steps)

    def refine(self, refinement: Refinement) -> None:
        """Only `Refiner` calls this, since the samples must learn of new latches."""
        self.refinements += 1
        self.monitors.update(literal >> 1 for literal in refinement.latches)
        for literal, (first, successor) in refinement.latches.items():
            self.first[literal >> 1], self.successor[literal >> 1] = first, successor
        for request, condition in refinement.needs:
            self.requests.needs[request].append(condition)
        for request, condition, number in refinement.demands:
            self.requests.demands[request][condition] = number

    def _latch(self) -> int:
        literal = self.aig.leaf()
        self.first[literal >> 1] = False
        return literal

    def _leave(self, number: int, way: int, literal: int, requests: Iterable[int]) -> None:
        self.leaves[number][way] = literal
        self.own_requests[number] += requests

    def _drive(self, driven: Driven) -> None:
        number, pick, drop = driven
        nodes = self.aig.cone([pick, drop], self.relays.owner)
        own = [2 * node for node in nodes if 2 * node in self.requests.needs]
        self._leave(number, PICK, pick, own)
        self._leave(number, DROP, self.aig.any((drop, self.leaves[number][DROP])), ())
        self.relays.depends_on(
            number, [pick, drop, *(need for one in own for need in self.requests.needs[one])]
        )

    def _add_successors(self) -> None:
        aig = self.aig
        for phases, (pick, drop) in zip(self.relays.phases, self.leaves, strict=True):
            stays_up = aig.all((phases.side, drop ^ 1))
            self.successor[phases.side >> 1] = aig.any((pick, stays_up))
            if phases.moving != FALSE:
                self.successor[phases.moving >> 1] = aig.any((pick, drop))
                self.successor[phases.up >> 1] = stays_up
                self.successor[phases.down >> 1] = aig.all((phases.side ^ 1, pick ^ 1))

    # Dead heats

    def _add_serial_rounds(self, exposed: set[int]) -> int:
        aig, relays, requests = self.aig, self.relays, self.requests
        latch = self._latch()
        serial = aig.any((latch, requests.serial)) if exposed else FALSE
        self.successor[latch >> 1] = aig.all((serial, requests.event ^ 1))
        by_device: dict[str, int] = {}
        for number in sorted(exposed):
            device = relays.armatures[number].device
            if device not in by_device:
                by_device[device] = requests.new()
                self._first_of[by_device[device]] = number
            self.goes[number] = by_device[device]
            free = aig.any((serial ^ 1, self.goes[number]))
            self.leaves[number] = [aig.all((want, free)) for want in relays.wants[number]]
        for number in range(relays.logic.device_armatures) if exposed else ():
            if number not in self.swinging:
                requests.demands[requests.serial][relays.calm[number]] = number
        return latch

    def precedence(self, go: int, number: int) -> int:
        """What one of `goes` demands of an armature: it has landed and, if it is earlier by name, stays."""
        relays = self.relays
        return relays.calm[number] if number < self._first_of[go] else relays.phases[number].moving ^ 1

    def demands_of(self, request: int) -> dict[int, int | None]:
        """Those of `goes` are worked out only here, since there are as many as pairs of armatures."""
        demands = self.requests.demands
        if request in self._first_of and request not in demands:
            demands[request].update((self.precedence(request, number), number) for number in self.goes)
        return demands[request]

    # Delays

    def _add_timers(self, reverse: bool) -> None:
        relays, event = self.relays, self.requests.event
        logic = relays.logic
        turns = {name: turn for turn, name in enumerate(logic.terms.order[:: -1 if reverse else 1], 1)}
        next_position: dict[int, int] = {}
        for device in logic.netlist.devices:
            if device.name not in logic.controls:
                ring = [logic.terms.numbers[device.name, part] for part in device.exclusive_parts()]
                next_position.update(zip(ring, ring[1:] + ring[:1], strict=True))
        for number, armature in enumerate(relays.armatures):
            for way, ticks in enumerate(armature.delays):
                running = relays.called(number, way) if ticks else FALSE
                # A rotor's next position is called exactly while the present one is: one delay moves both.
                # So it is with the sides of a polar relay.
                if running == FALSE or (number in next_position and way == PICK):
                    continue
                last = armature.past is not None and armature.past.how == "held"
                turn = len(turns) + 1 if last else turns.get(armature.device, 0)
                expires, aged = self.requests.new(event, running, turn=turn), self._latch()
                self.successor[aged >> 1] = self.aig.all((running, self.aig.any((event, aged))))
                self.timers.append(Timer(number, ticks, turn, running, expires, aged))
                self._leave(number, way, expires, [expires])
                if number in next_position:
                    self._leave(next_position[number], PICK, expires, [expires])

    # Controls

    def _add_control(self, control: Control) -> list[int]:
        """Gives, for each position, the request to step there."""
        aig, at, positions = self.aig, self.relays.at, range(len(control.positions))
        steps = [self.requests.new_move(Move(control.name, target)) for target in positions]
        for target, step in enumerate(steps):
            origins = (p for p in positions if p != target and control.step(p, target) == target)
            elsewhere = aig.any(steps[:target] + steps[target + 1 :])
            self.requests.needs[step] += aig.any(at(control, p) for p in origins), elsewhere ^ 1
            if len(control.armatures) < len(steps):
                self._leave(control.armatures[0], PICK if target else DROP, step, [step])
            else:
                self._leave(control.armatures[target], PICK, step, steps)
                self._leave(control.armatures[target], DROP, aig.all((at(control, target), elsewhere)), ())
        return steps

    def _add_locks(self, control: Control, steps: dict[str, list[int]]) -> None:
        aig, relays = self.aig, self.relays
        for guard in control.guards:
            alone = aig.any(step for rival in guard.rivals for step in steps.get(rival, ())) ^ 1
            applies = TRUE if guard.origin is None else relays.at(control, guard.origin)
            allowed = aig.any((applies ^ 1, aig.all((relays.lower(guard.allows), alone))))
            for target, step in enumerate(steps[control.name]):
                if guard.target in (None, target):
                    self.requests.needs[step].append(allowed)

    def _assume(self, assumption: Assumption, steps: dict[str, list[int]]) -> None:
        """An assumption about controls alone forbids the moves that would break it. Others end the run."""
        relays, requests = self.relays, self.requests
        holds = relays.lower(assumption.holds)
        if not assumption.on_controls or assumption.rule.strict:
            requests.demands[requests.going if assumption.rule.strict else requests.event][holds] = None
            return

        def going_to(node: int) -> int:
            """A track that trains shunt goes where it is called."""
            number = relays.owner[node]
            return 2 * node if relays.armatures[number].device in steps else relays.calls[number][PICK]

        self.kept.append(kept := relays.landed(holds, going_to))
        afterward = self.aig.copy(self.aig, kept, {}, self.successor.__getitem__)
        named = sorted({relays.armatures[number].device for number in relays.support([holds])})
        by_trains = sorted(requests.from_outside - requests.moves.keys())
        for request in dict.fromkeys(one for control in named for one in steps.get(control, by_trains)):
            requests.needs[request].append(afterward)
