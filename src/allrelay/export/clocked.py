"""The synchronous model of a circuit, which the Verilog and AIGER exports write out.

Every clock is a round. If that round moves nothing, the circuit is settled, and the same clock does the
first of these that there is to do: the next stage of power-up, the next turn of the delays that have
run out, a step of the controls, or a tick. `docs/exports.md` states this for users.
"""

from itertools import accumulate, permutations

from allrelay.compiler.aig import FALSE, TRUE
from allrelay.compiler.labels import Rest, Sense
from allrelay.compiler.logic import Armature, Control, Logic
from allrelay.compiler.shannon_expansion import without_meshes
from allrelay.diagnostics import limits
from allrelay.export.names import identifiers, quoted
from allrelay.export.synchronous import Counter, Equals, Memory, Output, Register, SynchronousCircuit
from allrelay.netlist import Netlist

_MEMORY_BITS = 32


def clocked(netlist: Netlist, reverse_ties: bool = False, searching: bool = False) -> SynchronousCircuit:
    """Raises `CircuitError` if a mesh cannot be written as Boolean logic.

    A model checker is `searching`: it tries every input, so an input can do the work of the counter
    that finds endless rounds, and a proof need not reason about the count.
    """
    return _Model(without_meshes(Logic(netlist)), reverse_ties, searching).gates


class _ArmatureState:
    """An armature's state. It rests on `side`, or is `moving` toward it."""

    def __init__(self, gates: SynchronousCircuit, armature: Armature, name: str, transit: bool) -> None:
        self.armature, self.name = armature, name
        self.registers = [Register(f"side_{name}", armature.starts_up, toggles=True)]
        if transit:
            self.registers.append(Register(f"moving_{name}"))
        self.side = gates.literal(self.registers[0])
        self.moving = gates.literal(self.registers[1]) if transit else FALSE
        self.up = gates.named(f"front_{name}", gates.both(self.side, self.moving ^ 1))
        self.down = gates.named(f"back_{name}", gates.both(self.side ^ 1, self.moving ^ 1))
        self.prompt = FALSE  # it is called to move, with no delay
        self.waiting = FALSE  # it is called to move, after a delay
        self.due = FALSE  # that delay has run out
        self.counter: Counter | None = None


class _Model:
    def __init__(self, logic: Logic, reverse_ties: bool, searching: bool) -> None:
        self.logic = logic
        self.gates = g = SynchronousCircuit()
        self._values: dict[int, int] = {}
        aspects = {
            term.name: logic.terms.holds(term)
            for signal in logic.netlist.signals
            for term in signal.conditions().values()
        }
        self.names = identifiers(
            [*logic.netlist.by_name, *(a.name for a in logic.armatures if a.name), *aspects]
        )
        transit = not logic.netlist.settings.instant
        self.parts = [
            # No device's identifier holds a dollar sign.
            _ArmatureState(g, a, f"term${n}" if a.past else self.names[a.name], transit and not a.past)
            for n, a in enumerate(logic.armatures)
        ]
        tick = g.input("tick", 2, "one tick passes at a clock at which this and ready are high")[1]
        stages = self._stages()
        self.powered = g.literal(stages["powered"])
        for part in self.parts:
            gate = "remembering" if part.armature.past else "released" if part.armature.held else ""
            self._call(part, g.literal(stages[gate]) if gate in stages else TRUE)

        self.sound = g.any(map(self._holds, logic.shorts)) ^ 1
        active = g.any(literal for part in self.parts for literal in (part.moving, part.prompt))
        quiet = g.named("quiet", g.both(active ^ 1, self.sound))
        earlier = TRUE
        for stage in stages.values():
            stage.next = g.either(g.literal(stage), g.both(quiet, earlier))
            earlier = g.literal(stage)
        self.settled = g.both(quiet, self.powered)
        turns, idle = self._turns(reverse_ties)
        steps, refused, dwelling, dwell = self._steps(idle)
        ready = g.both(idle, g.any(steps.values()) ^ 1)
        passing = g.named("passing", g.both(ready, tick))
        for number, part in enumerate(self.parts):
            leaves = g.either(g.both(part.prompt, self.sound), turns[number], steps.get(number, FALSE))
            self._move(part, g.named(f"leaves_{part.name}", leaves), passing)
        if dwell:
            dwell.clear, dwell.count = dwelling ^ 1, passing

        endless = self._endless(g.both(active, self.sound), searching)
        waiting = g.either(dwelling, *(part.waiting for part in self.parts))
        g.outputs += [
            Output("settled", self.settled, "power-up is over, and this round moves nothing"),
            Output("ready", ready, "settled, with no delay due and no control to step"),
            Output("timing", waiting, "a delay or a dwell is running, so ticks matter"),
            Output("dwelling", dwelling, "a lever rests on its way, and no control steps"),
            Output("refused", refused, "a lock refuses a control's step"),
            Output("shorted", self.sound ^ 1, "a battery is bridged, and nothing moves any more"),
            Output("endless", endless, "the rounds repeat: a dead heat or a buzz"),
        ]
        self._rules([Output("shorted", self.sound ^ 1, ""), Output("endless", endless, "")])
        shown = [("up", p.armature.name, p.up) for p in self.parts if p.armature.name]
        shown += [("lit", name, self._holds(literal)) for name, literal in logic.lamps.items()]
        shown += [("shows", name, self._holds(literal)) for name, literal in aspects.items()]
        g.outputs += [Output(f"{how}_{self.names[name]}", on, quoted(name)) for how, name, on in shown]

    def _holds(self, literal: int) -> int:
        """A literal of the circuit's logic, as one of the gates."""

        def leaf(node: Rest | Sense) -> int:
            assert isinstance(node, Rest)
            return self.parts[node.armature].up if node.up else self.parts[node.armature].down

        return self.logic.fold(literal, self._values, leaf, self.gates.all, lambda value: value ^ 1)

    def _stages(self) -> dict[str, Register]:
        """The stages of power-up that this circuit has. Each starts once the circuit has settled."""
        needed = {
            "released": any(a.held and not a.outside for a in self.logic.armatures),
            "remembering": any(a.past for a in self.logic.armatures),
            "powered": True,
        }
        return {name: Register(name) for name in needed if needed[name]}

    def _call(self, part: _ArmatureState, free: int) -> None:
        g, armature = self.gates, part.armature
        if any(armature.delays):
            part.counter = g.counter(f"count_{part.name}", max(armature.delays))
        for way, rests, calls, delay, at_power_up in zip(
            ("pick", "drop"),
            (part.down, part.up),
            (armature.pick, armature.drop),
            armature.delays,
            armature.power_up_delays,
            strict=True,
        ):
            called = g.both(rests, free, g.named(f"{way}_{part.name}", self._holds(calls)))
            slow = FALSE
            if delay:
                slow = TRUE if at_power_up else self.powered
            part.prompt = g.either(part.prompt, g.both(called, slow ^ 1))
            if part.counter and delay:
                part.waiting = g.either(part.waiting, g.both(called, slow))
                part.due = g.either(part.due, g.both(called, g.literal(Equals(part.counter, delay))))

    def _move(self, part: _ArmatureState, leaves: int, passing: int) -> None:
        g = self.gates
        part.registers[0].next = leaves
        if part.moving:
            part.registers[1].next = g.either(leaves, g.both(part.moving, self.sound ^ 1))
        if part.counter:
            part.counter.clear, part.counter.count = g.either(part.waiting ^ 1, leaves), passing

    def _turns(self, reverse: bool) -> tuple[list[int], int]:
        """When each armature leaves for a delay that has run out; and when the circuit has none to take."""
        g = self.gates
        order: dict[tuple[str, str], list[int]] = {("recent", ""): []}
        count = self.logic.device_armatures
        of_devices = reversed(range(count)) if reverse else range(count)
        for number in [*of_devices, *range(count, len(self.parts))]:
            if (part := self.parts[number]).due != FALSE:
                past = part.armature.past
                order.setdefault((past.how if past else "", part.armature.device), []).append(number)
        turns = [FALSE] * len(self.parts)
        earlier = FALSE
        for numbers in order.values():
            for number in numbers:
                turns[number] = g.both(self.settled, earlier ^ 1, self.parts[number].due)
            earlier = g.either(earlier, *(self.parts[number].due for number in numbers))
        return turns, g.named("idle", g.both(self.settled, earlier ^ 1))

    def _steps(self, idle: int) -> tuple[dict[int, int], int, int, Counter | None]:
        """When each control's armatures leave, when a step is refused, when levers dwell, and its counter."""
        g, controls = self.gates, self.logic.controls
        dwelling_levers = [c for c in controls.values() if c.dwell and not c.direct and len(c.positions) > 2]
        pauses = {ticks: Register(f"pausing_{ticks}") for ticks in sorted({c.dwell for c in dwelling_levers})}
        dwell = g.counter("dwell", max(pauses)) if pauses else None
        for ticks, pause in pauses.items():
            assert dwell
            pause.next = g.both(g.literal(pause), g.literal(Equals(dwell, ticks)) ^ 1)
        dwelling = g.any(pause.next for pause in pauses.values())
        free = g.both(idle, dwelling ^ 1)

        asked = {name: self._asked(control) for name, control in controls.items()}
        wants = {name: g.any(arrivals) for name, (_, arrivals, _) in asked.items()}
        steps, refusals = {}, []
        for name, control in controls.items():
            stands, arrivals, further = asked[name]
            locked = g.any(
                g.both(
                    TRUE if guard.origin is None else stands[guard.origin],
                    wants[name] if guard.target is None else arrivals[guard.target],
                    g.either(self._holds(guard.allows) ^ 1, *(wants[rival] for rival in guard.rivals)),
                )
                for guard in control.guards
            )
            refusals.append(locked)
            goes = g.named(f"steps_{self.names[name]}", g.both(free, wants[name], locked ^ 1))
            if len(control.armatures) == 1:
                steps[control.armatures[0]] = goes
            else:
                for armature, here, there in zip(control.armatures, stands, arrivals, strict=True):
                    steps[armature] = g.both(goes, g.either(here, there))
            if further != FALSE and control.dwell:
                pauses[control.dwell].next = g.either(pauses[control.dwell].next, g.both(goes, further))
        return steps, g.both(free, g.any(refusals)), dwelling, dwell

    def _asked(self, control: Control) -> tuple[list[int], list[int], int]:
        """Gives the literals, by position, for standing there and for stepping there next.

        The third result holds if that step is not the last on the way to the position asked for.
        """
        g, count = self.gates, len(control.positions)
        legend = ", ".join(f"{n} {quoted(position)}" for n, position in enumerate(control.positions))
        goals = g.input(f"set_{self.names[control.name]}", count, f"{quoted(control.name)}: {legend}")
        stands = [self.parts[armature].side for armature in control.armatures]
        if len(stands) < count:
            stands.insert(0, stands[0] ^ 1)
        if control.direct or count <= 2:
            return stands, [g.both(goal, here ^ 1) for goal, here in zip(goals, stands, strict=True)], FALSE
        at_most = list(accumulate(goals, g.either))
        at_least = list(accumulate(reversed(goals), g.either))[::-1]
        arrivals = [
            g.either(
                g.both(stands[n - 1], at_least[n]) if n else FALSE,
                g.both(stands[n + 1], at_most[n]) if n + 1 < count else FALSE,
            )
            for n in range(count)
        ]
        if control.circular:
            arrivals = [FALSE] * count
            for origin, goal in permutations(range(count), 2):
                step = control.step(origin, goal)
                arrivals[step] = g.either(arrivals[step], g.both(stands[origin], goals[goal]))
        return stands, arrivals, g.any(g.both(a, goal ^ 1) for a, goal in zip(arrivals, goals, strict=True))

    def _endless(self, active: int, searching: bool) -> int:
        """The rounds repeat if they come back to a state that was saved in this settling."""
        g = self.gates
        if searching:
            save = g.input("suspect", 2, "save this state, to see whether the rounds come back to it")[1]
            register = Register("saved")
            register.next = g.both(active, g.either(saved := g.literal(register), save))
            too_long = FALSE
        else:  # Brent's method: save at rounds 0, 1, 2, 4 and so on
            rounds = g.counter("rounds", limits.ROUNDS)
            rounds.clear, rounds.count = active ^ 1, TRUE
            saved, too_long = g.literal(Equals(rounds, 0)) ^ 1, g.literal(Equals(rounds, limits.ROUNDS))
            powers = (g.literal(Equals(rounds, 1 << n)) for n in range(rounds.width))
            save = g.named("saving", g.either(saved ^ 1, *powers))
        bits = [g.literal(register) for part in self.parts for register in part.registers]
        memories = [
            Memory(f"seen_{n // _MEMORY_BITS}", bits[n : n + _MEMORY_BITS], save)
            for n in range(0, len(bits), _MEMORY_BITS)
        ]
        again = g.both(saved, *map(g.literal, memories))
        return g.sticky("repeated", g.both(active, g.either(again, too_long)))

    def _rules(self, failures: list[Output]) -> None:
        g, logic = self.gates, self.logic
        broken: list[Output] = []
        unmet = []
        for rule, demand in logic.demands:
            checked = g.both(self.powered, self.sound) if rule.strict else self.settled
            if rule.kind != "assume":
                fails = g.both(checked, self._holds(demand) ^ 1)
                broken.append(Output(f"broken_{len(broken)}", fails, quoted(rule.title)))
                continue
            read = [self.parts[armature] for armature in logic.support([demand])]
            if all(part.armature.outside for part in read):
                checked = g.either(checked, g.both(self.powered, *(part.moving ^ 1 for part in read)))
            unmet.append(g.both(checked, self._holds(demand) ^ 1))
        g.outputs += [
            Output("broken", g.any(rule.literal for rule in broken), "some rule is broken"),
            *broken,
        ]
        excused = g.either(g.sticky("excused", g.any(unmet)), *unmet) if unmet else FALSE
        g.bad = [Output(bad.name, g.both(bad.literal, excused ^ 1), bad.note) for bad in broken + failures]
