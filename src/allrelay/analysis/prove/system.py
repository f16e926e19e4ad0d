"""A circuit as a machine whose step is one round. It can do all that the circuit can.

Its state is a set of latches. Its inputs are *requests*, each with conditions that must hold for
a step to make it. An `event` ends a settled state: controls move, or the delays of one turn run out.

Two things start out freer than they are, and are narrowed whenever the search leans on them: any
running delay may run out (see `timing`), and rounds may turn serial, as after a dead heat, in any
state (see `heats`).
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cache
from itertools import combinations
from typing import NamedTuple

from allrelay.analysis.prove.gates import Gates
from allrelay.compiler.aig import FALSE, TRUE
from allrelay.compiler.labels import Rest, Sense
from allrelay.compiler.logic import Armature, Control, Logic
from allrelay.netlist import Rule
from allrelay.simulation.assumptions import Assumption

Cube = tuple[int, ...]
"""The states in which all of these literals hold."""

MOVING = -1  # the turn of the controls, which is no delay's


class Phases(NamedTuple):
    """The literals of one armature. `side` holds while it is up or picking."""

    side: int
    moving: int
    up: int
    down: int


class Timer(NamedTuple):
    """One armature's delay, one way."""

    armature: int
    ticks: int
    turn: int
    """Its place among the delays that run out at one tick. Those of one turn go together."""
    running: int
    expires: int
    aged: int
    """It has run without a break since the last event."""


class Move(NamedTuple):
    control: str
    position: int


class System:
    """`logic` has no meshes, and `up` lists the armatures that are up after power-up.

    `complete` must follow.
    """

    def __init__(self, logic: Logic, up: Iterable[int], assumed: list[Assumption], reverse: bool) -> None:
        self.reverse = reverse
        """Delays that run out at one tick are taken in reverse name order."""
        self.logic, self.gates, self._assumed = logic, Gates(), assumed
        self.on_controls: list[Rule] = []
        """The assumptions that speak of controls alone."""
        self.latches: dict[int, bool] = {}
        """By node: its first value."""
        self.successor: dict[int, int] = {}
        """By node: the literal for its next value. Every latch has one, and so have some gates."""
        self.requests: list[int] = []
        self.needs: dict[int, list[int]] = {}
        """By request: its own few conditions, which may speak of other requests."""
        self.demands: dict[int, dict[int, int | None]] = defaultdict(dict)
        """By request: its many conditions on the state, each with the armature that it concerns."""
        self.turns: dict[int, int] = {}
        """By request. Two whose turns differ are never made together."""
        self.owner: dict[int, int] = {}
        """By node of `Phases`: its armature."""
        self.timers: list[Timer] = []
        self.moves: dict[int, Move] = {}

        self.going, self.event, self.start = self.request(), self.request(), self.request()
        self.move = self.request(self.event, turn=MOVING)
        self.serial = self.latch()
        self.goes: dict[int, int] = {}
        """By armature that can move in a serial round: the request that its device be the one to leave."""
        self._goers: dict[int, int] = {}
        self.vetoes: dict[int, list[int]] = defaultdict(list)
        """By armature: those of the demands of `start` that concern it."""

        raised = set(up)
        self.phases = [self._phases(n, armature, n in raised) for n, armature in enumerate(logic.armatures)]
        self._lowered: dict[int, int] = {}
        self._reads: dict[int, list[int]] = {}
        self.calls = [(self.lower(armature.pick), self.lower(armature.drop)) for armature in logic.armatures]
        self.wants = [self._wants(number) for number in range(len(self.phases))]
        """By armature: that it is called up at once, and down."""
        self.calm = [
            self.gates.all((phases.moving ^ 1, pick ^ 1, drop ^ 1))
            for phases, (pick, drop) in zip(self.phases, self.wants, strict=True)
        ]
        self.quiet = self.gates.all(self.calm)
        self.demands[self.event].update((calm, number) for number, calm in enumerate(self.calm))
        self.leaves: list[tuple[int, int]] = []
        """By armature: that it leaves down in this step, and up."""
        self.own_requests: list[list[int]] = [[] for _ in self.phases]
        self.given = list(self._by_make())
        """States that a device cannot be in, by its make."""
        lamps = map(self.lower, logic.lamps.values())
        pasts = (logic.terms.holds(past) for past in logic.terms.hidden)
        self._terms = {literal >> 1 for literal in (*lamps, *map(self.lower, pasts))}
        self.features = {*self.owner, *(call >> 1 for calls in self.calls for call in calls)} - {0}
        """The nodes besides latches that the search describes states by."""
        senses = (logic.aig.literal(Sense(g.mesh)) for g in logic.currents.groups if g.mesh)
        self.shorts = [s for s in dict.fromkeys(map(self.lower, (*logic.shorts, *senses))) if s != FALSE]
        self.demands[self.going].update((short ^ 1, None) for short in self.shorts)

    def request(self, *needs: int, turn: int | None = None) -> int:
        self.requests.append(request := self.gates.leaf())
        self.needs[request] = list(needs)
        if turn is not None:
            self.turns[request] = turn
        return request

    def latch(self, first: bool = False) -> int:
        literal = self.gates.leaf()
        self.latches[literal >> 1] = first
        return literal

    def lower(self, literal: int) -> int:
        """From a literal of the logic's pool."""

        def leaf(rest: Rest | Sense) -> int:
            assert isinstance(rest, Rest)
            return self.phases[rest.armature].up if rest.up else self.phases[rest.armature].down

        return self.logic.fold(literal, self._lowered, leaf, self.gates.all, lambda value: value ^ 1)

    def support(self, literals: Iterable[int]) -> set[int]:
        """The armatures that the literals read."""
        return {self.owner[node] for node in self.gates.cone(literals, self.owner) if node in self.owner}

    def cases(self, literal: int) -> list[int]:
        return self.gates.cases(literal, self.features | self._terms)

    def nearest(self, literal: int) -> dict[int, int]:
        """The armatures that can affect a literal, nearest first, each with how many relays lie between."""
        steps = dict.fromkeys(sorted(self.support([literal])), 0)
        for number in (found := list(steps)):
            if number not in self._reads:
                self._reads[number] = sorted(self.support(self.calls[number]))
            found += (fresh := [other for other in self._reads[number] if other not in steps])
            steps.update(dict.fromkeys(fresh, steps[number] + (not self.logic.armatures[number].past)))
        return steps

    def distances(self, goal: int) -> Callable[[int], int]:
        """For any literal: how far it lies from the goal."""
        steps = self.nearest(goal)
        far = max(steps.values(), default=0) + 1

        @cache
        def distance(literal: int) -> int:
            return max((steps.get(number, far) for number in self.support([literal])), default=0)

        return distance

    def _phases(self, number: int, armature: Armature, up: bool) -> Phases:
        side = self.latch(up)
        moving = FALSE if armature.past or self.logic.netlist.settings.instant else self.latch()
        resting = moving ^ 1
        phases = Phases(side, moving, self.gates.all((side, resting)), self.gates.all((side ^ 1, resting)))
        self.owner.update((literal >> 1, number) for literal in phases if literal != FALSE)
        return phases

    def _called(self, number: int, way: int) -> int:
        phases = self.phases[number]
        return self.gates.all((phases.up if way else phases.down, self.calls[number][way]))

    def _wants(self, number: int) -> tuple[int, int]:
        pickup, release = self.logic.armatures[number].delays
        return FALSE if pickup else self._called(number, 0), FALSE if release else self._called(number, 1)

    # Steps

    def complete(self, swinging: set[int], exposed: set[int]) -> None:
        """Give every latch its successor. Only the `exposed` armatures can move in serial rounds."""
        gates, armatures = self.gates, self.logic.armatures
        self.swinging = swinging
        serial = gates.any((self.serial, self.start)) if exposed else FALSE
        self.successor[self.serial >> 1] = gates.all((serial, self.event ^ 1))
        goes: dict[str, int] = {}
        for number, armature in enumerate(armatures):
            free = TRUE
            if number in exposed:
                if armature.device not in goes:
                    goes[armature.device] = self.request()
                    self._goers[goes[armature.device]] = number
                self.goes[number] = goes[armature.device]
                free = gates.any((serial ^ 1, self.goes[number]))
            pick, drop = (gates.all((want, free)) for want in self.wants[number])
            self.leaves.append((pick, drop))
        self._add_timers()
        steps = {name: self._add_control(control) for name, control in self.logic.controls.items()}
        for control in self.logic.controls.values():
            self._guard(control, steps)
        for phases, (pick, drop) in zip(self.phases, self.leaves, strict=True):
            stays_up = gates.all((phases.side, drop ^ 1))
            self.successor[phases.side >> 1] = gates.any((pick, stays_up))
            if phases.moving != FALSE:
                self.successor[phases.moving >> 1] = gates.any((pick, drop))
                self.successor[phases.up >> 1] = stays_up
                self.successor[phases.down >> 1] = gates.all((phases.side ^ 1, pick ^ 1))
        self._assume(steps)

    def _leave(self, number: int, way: int, literal: int, requests: Iterable[int]) -> None:
        pick, drop = self.leaves[number]
        self.leaves[number] = (pick, literal) if way else (literal, drop)
        self.own_requests[number] += requests

    def _add_timers(self) -> None:
        logic = self.logic
        turns = {name: turn for turn, name in enumerate(logic.terms.order[:: -1 if self.reverse else 1], 1)}
        onward: dict[int, int] = {}
        for device in logic.netlist.devices:
            if device.kind == "rotor":
                ring = [logic.terms.numbers[device.name, position] for position in device.positions]
                onward.update(zip(ring, ring[1:] + ring[:1], strict=True))
        for number, armature in enumerate(logic.armatures):
            for way, ticks in enumerate(armature.delays):
                running = self._called(number, way) if ticks else FALSE
                # A rotor's next position is called exactly while the present one is: one delay moves both.
                if running == FALSE or (number in onward and not way):
                    continue
                last = armature.past is not None and armature.past.how == "held"
                turn = len(turns) + 1 if last else turns.get(armature.device, 0)
                expires, aged = self.request(self.event, running, turn=turn), self.latch()
                self.successor[aged >> 1] = self.gates.all((running, self.gates.any((self.event, aged))))
                self.timers.append(Timer(number, ticks, turn, running, expires, aged))
                self._leave(number, way, expires, [expires])
                if number in onward:
                    self._leave(onward[number], 0, expires, [expires])

    def _by_make(self) -> Iterator[Cube]:
        numbers = self.logic.terms.numbers
        for device in self.logic.netlist.devices:
            if device.positions:
                yield from self._one_of([numbers[device.name, position] for position in device.positions])
            elif device.kind == "switch" or (device.kind == "relay" and device.sense == "polar"):
                sides = [numbers[device.name, side] for side in "NR"]
                if device.kind == "relay":
                    yield from self._one_of(sides)
                elif self.logic.armatures[sides[0]].delays[0]:
                    # The drive opens one detector at once, long before it closes the other.
                    yield tuple(self.phases[side].down ^ 1 for side in sides)

    def _one_of(self, armatures: Sequence[int]) -> Iterator[Cube]:
        """Exactly one is up or picking, and while one is up the others are down."""
        phases = [self.phases[number] for number in armatures]
        yield tuple(one.side ^ 1 for one in phases)
        for one, other in combinations(phases, 2):
            yield one.side, other.side
            if one.moving != FALSE:
                yield one.up, other.down ^ 1
                yield one.down ^ 1, other.up

    def at(self, control: Control, position: int) -> int:
        if len(control.armatures) == len(control.positions):
            return self.phases[control.armatures[position]].up
        phases = self.phases[control.armatures[0]]
        return phases.up if position else phases.down

    def _add_control(self, control: Control) -> list[int]:
        """Gives a request for each position."""
        gates, positions = self.gates, range(len(control.positions))
        steps = [self.request(self.move) for _ in positions]
        for target, step in enumerate(steps):
            self.moves[step] = Move(control.name, target)
            origins = (p for p in positions if p != target and (control.direct or abs(p - target) == 1))
            others = steps[:target] + steps[target + 1 :]
            self.needs[step] += gates.any(self.at(control, p) for p in origins), gates.any(others) ^ 1
            if len(control.armatures) < len(steps):
                self._leave(control.armatures[0], 1 - target, step, [step])
            else:
                leaves = gates.all((self.at(control, target), gates.any(others)))
                self._leave(control.armatures[target], 0, step, steps)
                self._leave(control.armatures[target], 1, leaves, ())
        return steps

    def _guard(self, control: Control, steps: dict[str, list[int]]) -> None:
        gates = self.gates
        for guard in control.guards:
            alone = gates.any(step for rival in guard.rivals for step in steps[rival]) ^ 1
            elsewhere = FALSE if guard.origin is None else self.at(control, guard.origin) ^ 1
            allowed = gates.any((elsewhere, gates.all((self.lower(guard.allows), alone))))
            for target, step in enumerate(steps[control.name]):
                if guard.target in (None, target):
                    self.needs[step].append(allowed)

    def _assume(self, steps: dict[str, list[int]]) -> None:
        """An assumption about controls alone forbids the moves that would break it. Others end the run."""
        armatures = self.logic.armatures
        made: dict[int, int] = {}

        def landed(node: int) -> int:
            return self.successor[node] if self.phases[self.owner[node]].side >> 1 == node else FALSE

        for rule, holds, on_controls in self._assumed:
            named = self.support([literal := self.lower(holds)])
            if rule.strict or not on_controls:
                self.demands[self.going if rule.strict else self.event][literal] = None
            else:
                self.on_controls.append(rule)
                for control in {armatures[number].device for number in named}:
                    for step in steps[control]:
                        self.needs[step].append(self.gates.copy(self.gates, literal, made, landed))

    def together(self, number: int) -> list[int]:
        """The armatures that belong with this one: a control's positions, or both polar sides."""
        device = self.logic.netlist.by_name.get(self.logic.armatures[number].device)
        if not device:
            return [number]
        parts = device.positions if device.kind != "rotor" else ()
        if device.kind == "relay" and device.sense == "polar":
            parts = ("N", "R")
        own = [self.logic.terms.numbers[device.name, part] for part in parts]
        return own if number in own else [number]

    def precedence(self, go: int, number: int) -> int:
        """What one of `goes` demands of an armature: it has landed and, if it is earlier by name, stays."""
        return self.calm[number] if number < self._goers[go] else self.phases[number].moving ^ 1

    def demands_of(self, request: int) -> dict[int, int | None]:
        if request in self._goers and request not in self.demands:
            self.demands[request].update((self.precedence(request, number), number) for number in self.goes)
        return self.demands[request]

    def veto(self, condition: int, number: int) -> None:
        """Rounds turn serial only where the condition, which concerns that armature, holds."""
        self.demands[self.start][condition] = number
        self.vetoes[number].append(condition)

    def weaker(self, literal: int) -> Cube:
        """What a literal of an armature's phase implies of it, one step weaker."""
        if literal >> 1 not in self.owner:
            return ()
        side, moving, up, down = self.phases[self.owner[literal >> 1]]
        if moving == FALSE:
            return ()
        implied: dict[int, Cube] = {
            up: (side, moving ^ 1),
            down: (side ^ 1, moving ^ 1),
            side: (down ^ 1,),
            side ^ 1: (up ^ 1,),
            moving: (up ^ 1, down ^ 1),
        }
        return implied.get(literal, ())
