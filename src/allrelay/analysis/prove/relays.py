"""One round of a circuit as Boolean functions: what calls each armature, and whether it is at rest."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cache
from itertools import combinations, pairwise
from typing import NamedTuple

from allrelay.analysis.prove.capacitors.stand_ins import FIRST
from allrelay.analysis.prove.packed_aig import PackedAig
from allrelay.compiler.aig import FALSE, TRUE
from allrelay.compiler.labels import Rest, Sense
from allrelay.compiler.logic import Armature, Control, Logic
from allrelay.netlist import Condition

Cube = tuple[int, ...]
"""The states in which all of these literals hold."""

PICK, DROP = 0, 1  # the two ways in which an armature can leave


class Phases(NamedTuple):
    """The literals of one armature. `side` holds while it is up or picking. It and `moving` are latches."""

    side: int
    moving: int
    up: int
    down: int


class Relays:
    """`logic` has no meshes, and `up` lists the armatures that are up after power-up.

    Every list is by armature.
    """

    def __init__(self, logic: Logic, up: Iterable[int]) -> None:
        self.logic, self.aig = logic, PackedAig()
        self.armatures = list(logic.armatures)
        self.controls = dict(logic.controls)
        """Those that the operator moves."""
        self.first: dict[int, bool] = {}
        """By the node of each latch: its value after power-up."""
        self.owner: dict[int, int] = {}
        """By each node of `Phases`: its armature."""
        self.landmarks: set[int] = set()
        """Literals that last, such as where a train is or what a rule remembers. Most lemmas rest on one."""
        self.route_marks: set[int] = set()
        """The landmarks that say how far a train has come on one route."""
        self.first_marks: list[int] = []
        """For each route, one without which its other marks never hold."""
        self.mark_subjects: dict[int, int] = {}
        """By such marks, and by the latches that they are made of: one latch for all that belong together."""
        self.preludes: dict[int, int] = {}
        """By landmark: what made it true, or would let a train do so, such as a cleared route."""
        self.onward: set[tuple[int, int]] = set()
        """Pairs of a landmark and a weaker one that reaches farther along the track."""
        self.clocks: set[int] = set()
        """Landmarks that only say how long ago something held. They bear on timers, and on little else."""
        self.incidental: set[int] = set()
        """Literals of which a lemma speaks only as a last resort."""
        self.implied: dict[int, list[int]] = defaultdict(list)
        """By literal: landmarks that it implies."""
        self._lowered: dict[int, int] = {}
        self._reads: dict[int, list[int]] = {}
        self.phases: list[Phases] = []
        raised, transit = set(up), not logic.netlist.settings.instant
        for number, armature in enumerate(self.armatures):
            self._add_phases(number in raised, transit and not armature.past and armature.device != FIRST)
        self.calls = [(self.lower(armature.pick), self.lower(armature.drop)) for armature in self.armatures]
        self.wants = [self._wants(number) for number in range(len(self.phases))]
        """That it is called up with no delay, and down."""
        self.calm = [self._calm(number) for number in range(len(self.phases))]
        """That it is at rest, and will be in the next round unless a delay runs out."""
        self.impossible = list(self._impossible())
        """States that a device cannot be in, by the way that it is built."""
        senses = (logic.aig.literal(Sense(group.mesh)) for group in logic.currents.groups if group.mesh)
        self.shorts = [s for s in dict.fromkeys(map(self.lower, (*logic.shorts, *senses))) if s != FALSE]
        terms = (*map(self.lower, logic.lamps.values()), *map(self.condition, logic.terms.hidden))
        calls = (call for pair in self.calls for call in pair)
        self._named = {*self.owner, *(literal >> 1 for literal in (*terms, *calls))} - {0}

    def _add_phases(self, up: bool, transit: bool) -> Phases:
        side, moving = self.aig.leaf(), self.aig.leaf() if transit else FALSE
        self.first[side >> 1] = up
        if transit:
            self.first[moving >> 1] = False
        phases = Phases(side, moving, self.aig.all((side, moving ^ 1)), self.aig.all((side ^ 1, moving ^ 1)))
        self.owner.update((literal >> 1, len(self.phases)) for literal in phases if literal != FALSE)
        self.phases.append(phases)
        return phases

    def called(self, number: int, way: int) -> int:
        """That the armature is at rest, and is called to leave that way."""
        phases = self.phases[number]
        return self.aig.all((phases.up if way == DROP else phases.down, self.calls[number][way]))

    def _wants(self, number: int) -> tuple[int, int]:
        pickup, release = self.armatures[number].delays
        return FALSE if pickup else self.called(number, PICK), FALSE if release else self.called(number, DROP)

    def _calm(self, number: int) -> int:
        pick, drop = self.wants[number]
        return self.aig.all((self.phases[number].moving ^ 1, pick ^ 1, drop ^ 1))

    def add_armature(
        self, name: str, calls: tuple[int, int] = (FALSE, FALSE), release: int = 0, up: bool = False
    ) -> int:
        """One that is no part of the circuit, and has no transit. Gives the literal for its being up."""
        number, phases = len(self.phases), self._add_phases(up, transit=False)
        self.armatures.append(Armature(name, "", FALSE, FALSE, (0, release), (0, release)))
        self.calls.append(calls)
        self.wants.append(self._wants(number))
        self.calm.append(self._calm(number))
        return phases.side

    def add_landmark(self, *chain: int, onward: bool = False) -> None:
        """Each literal implies the next."""
        self.landmarks.update(literal for literal in chain if literal > TRUE)
        for literal, weaker in pairwise(chain):
            if TRUE < literal != weaker and weaker not in self.implied[literal]:
                self.implied[literal].append(weaker)
                if onward:
                    self.onward.add((literal, weaker))

    def rewire(self, control: str, calls: tuple[int, int]) -> None:
        """Take an input from the operator, and have it follow these calls."""
        (number,) = self.controls.pop(control).armatures
        self.calls[number] = calls
        self.wants[number] = self._wants(number)
        self.calm[number] = self._calm(number)

    def _impossible(self) -> Iterator[Cube]:
        for device in self.logic.netlist.devices:
            if parts := self._numbers(device.name, device.exclusive_parts()):
                yield from self._one_of(parts)
            for pair in device.opposed_parts():
                yield tuple(self.phases[number].down ^ 1 for number in self._numbers(device.name, pair))

    def _numbers(self, device: str, parts: Iterable[str]) -> list[int]:
        return [self.logic.terms.numbers[device, part] for part in parts]

    def _one_of(self, armatures: Sequence[int]) -> Iterator[Cube]:
        """Exactly one is up or picking, and while one is up the others are down."""
        phases = [self.phases[number] for number in armatures]
        yield tuple(one.side ^ 1 for one in phases)
        for one, other in combinations(phases, 2):
            yield one.side, other.side
            if one.moving != FALSE:
                yield one.up, other.down ^ 1
                yield one.down ^ 1, other.up

    def together(self, number: int) -> list[int]:
        """The armatures that move along with this one: a control's positions, or both polar sides."""
        armature = self.armatures[number]
        device = self.logic.netlist.by_name.get(armature.device)
        own = self._numbers(device.name, device.exclusive_parts()) if device else []
        return own if number in own and not any(armature.delays) else [number]

    # Literals

    def lower(self, literal: int) -> int:
        """From a literal of the logic."""

        def leaf(rest: Rest | Sense) -> int:
            assert isinstance(rest, Rest)
            return self.phases[rest.armature].up if rest.up else self.phases[rest.armature].down

        return self.logic.fold(literal, self._lowered, leaf, self.aig.all, lambda value: value ^ 1)

    def condition(self, condition: Condition) -> int:
        """It may have only terms that the logic was compiled with."""
        return self.lower(self.logic.terms.holds(condition))

    def at(self, control: Control, position: int) -> int:
        if len(control.armatures) == len(control.positions):
            return self.phases[control.armatures[position]].up
        phases = self.phases[control.armatures[0]]
        return phases.up if position else phases.down

    def landed(self, literal: int, side: Callable[[int], int]) -> int:
        """The literal with nothing in transit, over what `side` gives for the node of each `side` latch."""

        def leaf(node: int) -> int:
            return side(node) if self.phases[self.owner[node]].side >> 1 == node else FALSE

        return self.aig.copy(self.aig, literal, {}, leaf)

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

    def are_of_devices(self, literals: Iterable[int]) -> bool:
        """Whether they are `Phases` of the circuit's own armatures, which are alike in all its models."""
        devices = self.logic.device_armatures
        return all(self.owner.get(literal >> 1, devices) < devices for literal in literals)

    def outline(self, cube: Cube) -> Cube:
        """The same for cubes that differ only in whether they count an armature in transit."""

        def side(literal: int) -> int:
            number = self.owner.get(literal >> 1)
            if number is None or (own := self.phases[number]).moving == FALSE:
                return literal
            sides = {own.up: own.side, own.down: own.side ^ 1}
            return sides.get(literal & ~1, literal & ~1) ^ (literal & 1)

        return tuple(sorted(map(side, cube)))

    def cases(self, literal: int) -> list[int]:
        """Literals whose OR is this one. Its widest OR is taken apart, but not a call, a lamp or a term."""
        operands = self.aig.operands

        def conjuncts(literal: int) -> list[int]:
            found, stack = [], [literal]
            while stack:
                one = stack.pop()
                if not one & 1 and operands[one >> 1] and one >> 1 not in self._named:
                    stack += operands[one >> 1]
                else:
                    found.append(one)
            return list(dict.fromkeys(found))

        parts = conjuncts(literal)
        choices = {part: [one ^ 1 for one in conjuncts(part ^ 1)] for part in parts}
        widest = max(parts, key=lambda part: len(choices[part]))
        rest = [part for part in parts if part != widest]
        return [self.aig.all([choice, *rest]) for choice in choices[widest]]

    # The cone of influence

    def support(self, literals: Iterable[int]) -> set[int]:
        """The armatures that the literals read."""
        return {self.owner[node] for node in self.aig.cone(literals, self.owner) if node in self.owner}

    def depends_on(self, number: int, literals: list[int]) -> None:
        """For an armature that more than its calls can move."""
        self._reads[number] = sorted(self.support([*self.calls[number], *literals]))

    def reads(self, number: int) -> list[int]:
        """The armatures on which the next move of this one depends."""
        if number not in self._reads:
            self._reads[number] = sorted(self.support(self.calls[number]))
        return self._reads[number]

    def is_stick(self, number: int) -> bool:
        """It feeds itself, or keeps its place when it is not called."""
        pick, drop = self.calls[number]
        return number in self.support([pick]) or (pick != drop ^ 1 and not self.armatures[number].outside)

    def nearest(self, literal: int) -> dict[int, int]:
        """The armatures that can affect a literal, nearest first, each with how many relays lie between."""
        steps = dict.fromkeys(sorted(self.support([literal])), 0)
        for number in (found := list(steps)):
            found += (fresh := [other for other in self.reads(number) if other not in steps])
            steps.update(dict.fromkeys(fresh, steps[number] + (not self.armatures[number].past)))
        return steps

    def distances(self, goal: int) -> Callable[[int], int]:
        """For any literal: how far it lies from the goal."""
        steps = self.nearest(goal)
        far = max(steps.values(), default=0) + 1

        @cache
        def distance(literal: int) -> int:
            return max((steps.get(number, far) for number in self.support([literal])), default=0)

        return distance
