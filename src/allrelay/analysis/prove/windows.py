"""A window: the system unrolled for some rounds, as far as one cube's cone of influence reaches.

A window starts either on an event, from any settled state, or in the midst of a settling, from any state at
all. It has no later event. So every stretch of a run ends in a window of one kind or the other.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import count, product
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from allrelay.analysis.prove import circuit_sat as sat
from allrelay.analysis.prove import unrolled_cones as cones
from allrelay.analysis.prove.circuit_sat import SCALARS
from allrelay.analysis.prove.packed_aig import Numbers, numbers
from allrelay.analysis.prove.relays import Cube, Relays
from allrelay.analysis.prove.system import TransitionSystem
from allrelay.budget import Budget
from allrelay.compiler.aig import FALSE, TRUE

_WORK_PER_EFFORT = 3000  # literals that are propagated
_PATIENCE = 1000  # conflicts between looks at the budget
_CLUTTER = 3  # how many times its own size the clauses of a query may grow, as later queries are added to it


class Cubes:
    """Numbered cubes that are conjectured or proved to be out of reach, as compiled code reads them."""

    def __init__(self) -> None:
        self.listed: list[Cube] = []
        self.highest = 0
        """Of their literals."""
        self.table, self.literals = np.zeros((cones.CUBE_ROWS, 2), np.int64), numbers([])
        self._standing: dict[Cube, int] = {}
        self.family = 0
        """Only its conjectures are assumed, so that a hard goal's do not lead another's astray."""

    def conjecture(self, cube: Cube) -> int:
        number = self._standing[cube] = len(self.listed)
        start = self.table[cones.CUBE_START, number]
        end = start + len(cube)
        if number + 2 > self.table.shape[1]:
            self.table = np.pad(self.table, ((0, 0), (0, number)))
        if end > len(self.literals):
            self.literals = np.pad(self.literals, (0, end))
        self.literals[start:end], self.highest = cube, max((self.highest, *cube))
        self.table[cones.CUBE_START, number + 1], self.table[cones.STATUS, number] = end, cones.CONJECTURED
        self.table[cones.FAMILY, number] = self.family
        self.listed.append(cube)
        return number

    def prove(self, cube: Cube) -> int:
        number = self._standing[cube] if cube in self._standing else self.conjecture(cube)
        self.table[cones.STATUS, number] = cones.PROVED
        return number

    def withdraw(self, number: int) -> None:
        self.table[cones.STATUS, number] = cones.WITHDRAWN
        del self._standing[self.listed[number]]

    def standing(self, cube: Cube) -> int | None:
        return self._standing.get(cube)

    def all_stand(self, some: Iterable[int]) -> bool:
        statuses = self.table[cones.STATUS].data
        return all(statuses[number] != cones.WITHDRAWN for number in some)

    def adopt(self, number: int) -> bool:
        """Into the family. False if it was there."""
        before, self.table[cones.FAMILY, number] = self.table[cones.FAMILY, number], self.family
        return bool(before != self.family)

    def assumed(self, count: int) -> NDArray[np.bool_]:
        """For each of the first so many."""
        statuses, families = self.table[cones.STATUS, :count], self.table[cones.FAMILY, :count]
        own: NDArray[np.bool_] = (statuses == cones.CONJECTURED) & (families == self.family)
        return own

    def pin(self, number: int) -> bool:
        """Have windows heed it even outside their cones, until `unpin`. False if they do already."""
        was_pinned, self.table[cones.PINNED, number] = self.table[cones.PINNED, number], 1
        return not was_pinned

    def unpin(self) -> None:
        self.table[cones.PINNED] = 0


class Causes(NamedTuple):
    """Of a way into a cube."""

    states: list[list[int]]
    """By round before it is entered: literals that lead there. If it is never outside, just the first."""
    requests: frozenset[int]


def _steady_nodes(relays: Relays) -> list[int]:
    """Those that change only at an event: armatures with no transit and no quick call, and their gates."""
    own = zip(relays.phases, relays.wants, strict=True)
    steady = {phases.side >> 1 for phases, wants in own if phases.moving == FALSE and not any(wants)}
    for node in relays.aig.cone(relays.landmarks):
        if (operands := relays.aig.operands[node]) and all(one >> 1 in steady for one in operands):
            steady.add(node)
    return sorted(steady)


class _Full(Exception):
    """The solver needs more room."""


class Window:
    """Queries that differ only in a route's marks share their clauses, and what the solver has learned.

    So one in the midst of a settling must always be asked about the same number of rounds.
    """

    def __init__(self, system: TransitionSystem, cubes: Cubes, on_event: bool, budget: Budget) -> None:
        self._system, self._cubes, self._on_event, self._budget = system, cubes, on_event, budget
        self._rounds, self._room, self._stamps = 1, 1 << 12, count(1)
        self.guide = numbers([])
        """By node: the value that the solver tries first."""
        self._turn_bits: list[int] = []
        self._built_for: object = None
        self._steady = _steady_nodes(system.relays)
        armatures = zip(system.relays.armatures, system.relays.calm, strict=True)
        self._unheeded = {calm for one, calm in armatures if one.past and one.past.how == "since"} - {TRUE}

    # Building

    def heeds(self, demand: int) -> bool:
        """Of an event. A term `since` is the same, now and next, whether or not its armature has followed."""
        return demand not in self._unheeded

    def _allowed(self, request: int) -> int:
        """Two requests whose turns differ cannot agree on the bits of a turn's number."""
        requests, aig = self._system.requests, self._system.aig
        own = list(requests.needs[request])
        if request in requests.turns:
            if not self._turn_bits:
                turns = requests.turns.values()
                self._turn_bits = [aig.leaf() for _ in range((max(turns) - min(turns) + 1).bit_length())]
            own += (bit ^ (requests.turns[request] >> place & 1) for place, bit in enumerate(self._turn_bits))
        return aig.all(own)

    def _describe(self) -> None:
        system, requests = self._system, self._system.requests
        serial = {requests.serial, *system.goes.values()}
        asked = [one for one in requests.needs if one not in serial] if self._on_event else []
        allowed = {request: self._allowed(request) for request in asked}
        starts, self._operands = system.aig.packed()
        self._table = table = np.full((cones.SYSTEM_ROWS, len(starts)), cones.NONE, np.int64)
        table[cones.START], table[cones.SUBJECT] = starts, np.arange(len(starts))
        table[cones.SUCCESSOR, list(system.successor)] = list(system.successor.values())
        table[cones.NEEDS, numbers(requests.needs) >> 1] = [allowed.get(one, TRUE) for one in requests.needs]
        phases, owner = system.relays.phases, system.relays.owner
        table[cones.SUBJECT, list(owner)] = [phases[number].side >> 1 for number in owner.values()]
        marks = system.relays.mark_subjects
        table[cones.SUBJECT, numbers(marks) >> 1] = numbers(marks.values()) >> 1
        table[cones.STEADY] = sat.FOREVER
        table[cones.STEADY, self._steady] = self._on_event
        self._spoken = np.zeros(2 * len(starts), np.bool_)
        nodes = numbers(system.successor)
        self._spoken[[*(2 * nodes), *(2 * nodes + 1), *requests.needs, *system.relays.landmarks]] = True
        leaves = table[cones.LEAF]
        leaves[:] = cones.FREE_AT_FIRST if self._on_event else FALSE
        leaves[list(system.first)] = cones.LATCH
        leaves[numbers(serial) >> 1], leaves[requests.going >> 1] = cones.FREE, TRUE
        if self._on_event:
            leaves[numbers(one.moving for one in phases) >> 1] = FALSE
        leaves[0] = FALSE
        self._constraints: list[Cube] = [(request, literal ^ 1) for request, literal in allowed.items()]
        if self._on_event:
            demands = (
                *filter(self.heeds, requests.demands[requests.event]),
                *requests.demands[requests.going],
            )
            self._constraints += [(requests.event ^ 1,), *((one ^ 1,) for one in demands)]
            self._constraints += ((requests.move, one ^ 1) for one in requests.demands[requests.move])

    def _build(self) -> None:
        """What every query shares."""
        self._describe()
        self._m = np.zeros((sat.ROWS, self._room), np.int64)
        self._arena = np.zeros(32 * self._room, np.int64)
        self._m[SCALARS, [sat.KEPT, sat.USED, sat.QUERY_LEVEL, sat.VARIABLES]] = 1, 1, sat.DEAD, 2
        self._made = np.full((self._rounds + 1, self._table.shape[1]), cones.UNMADE, np.int64)
        self._work = np.zeros((cones.WORK_ROWS, self._made.size), np.int64)
        self._m[SCALARS, [sat.PATIENCE, sat.COMPLETING_LEVEL]] = _PATIENCE, self._on_event
        cones.affirm(self._m, self._arena, numbers([TRUE]))
        constraints = Cubes()
        for cube in self._constraints:
            constraints.prove(cube)
        self._heeded = np.zeros((2, 0), np.int64)
        self._avoid(constraints, 1, True)
        self._heeded = np.zeros((2, 0), np.int64)
        if self._on_event:
            # A relay is content until something that it reads has moved, which keeps the first rounds small.
            calm = zip(self._system.relays.wants, self._system.relays.calm, strict=True)
            wants = numbers(want for own, one in calm if self.heeds(one) for want in own if not want & 1)
            self._made[0, wants >> 1] = FALSE
        self._mark_base()

    def _mark_base(self) -> None:
        self._mark, self._heeded_by_base = self._m[SCALARS, : cones.LOGGED + 1].copy(), self._heeded.copy()
        self._most_kept = 0

    def _parts(self) -> tuple[Numbers, ...]:
        return self._m, self._arena, self._table, self._operands, self._made, self._work

    def _avoid(self, cubes: Cubes, rounds: int, everywhere: bool) -> None:
        """Those that are new, or that have come into the cone. One that is proved needs no switch."""
        count = len(cubes.listed)
        if count > self._heeded.shape[1]:
            self._heeded = np.hstack((self._heeded, np.zeros((2, count - self._heeded.shape[1]), np.int64)))
        if cones.avoid(*self._parts(), cubes.table, cubes.literals, self._heeded, rounds, everywhere):
            raise _Full
        switches = self._heeded[cones.SWITCH]
        proved = (switches > TRUE) & (cubes.table[cones.STATUS, :count] == cones.PROVED)
        if not cones.affirm(self._m, self._arena, switches[proved]):
            raise _Full
        switches[proved] = TRUE

    def _can_share(self, cube: Cube, end: int) -> bool:
        """Whether the last queries have built most of what this one needs, and little else."""
        marks = self._system.relays.route_marks
        is_built = all(self._made[end, one >> 1] != cones.UNMADE for one in cube if one not in marks)
        base, kept = self._mark[sat.KEPT], self._m[SCALARS, sat.KEPT]
        return bool(kept <= self._most_kept and (is_built or kept - base < base // 8))

    def _roll_back(self) -> None:
        cones.roll_back(self._m, self._arena, self._table, self._made, self._work, self._mark)
        self._heeded = self._heeded_by_base.copy()
        if self._on_event:
            self._avoid(self._cubes, 1, True)
        self._mark_base()

    def _pose(self, cube: Cube, ends: Sequence[int]) -> int:
        """Gives the solver's literal for being in the cube in one of those rounds."""
        system = self._system
        state = system.refinements, self._rounds, self._room
        if state != self._built_for or max(*cube, self._cubes.highest) >> 1 >= self._table.shape[1] - 1:
            self._built_for = None
            self._build()
            self._built_for = state
        if not self._can_share(cube, ends[-1]):
            self._roll_back()
        self._inside = numbers(ends)
        entered: int = cones.enter(*self._parts(), numbers(cube), self._inside)
        if entered == cones.FULL:
            raise _Full
        self._avoid(self._cubes, max(ends[0], 1), self._on_event)
        if not self._most_kept:
            base = self._mark[sat.KEPT]
            self._most_kept = base + _CLUTTER * (self._m[SCALARS, sat.KEPT] - base) + base // 2
        size = min(len(self.guide), self._table.shape[1])
        self._table[cones.GUIDE], self._table[cones.GUIDE, :size] = 0, self.guide[:size]
        cones.follow_guide(self._m, self._table, self._made, self._work)
        return entered

    # Asking

    def entry(self, cube: Cube, rounds: int) -> Causes | list[int]:
        """A way into the cube within so many rounds. Else the numbers of the conjectures that prevent it."""
        self._rounds = max(self._rounds, rounds)
        ends = range(1, rounds + 1) if self._on_event and rounds else [rounds]
        while True:
            try:
                entered = self._pose(cube, ends)
                switches = self._heeded[cones.SWITCH]
                self._assumed = np.flatnonzero((switches > TRUE) & self._cubes.assumed(len(switches)))
                if self._solve(entered):
                    values = self._m[sat.VALUE, self._inside].tolist()
                    return self._causes(cube, ends[values.index(1)])
                break
            except _Full:
                self._room *= 2
        return self._core()

    def _core(self) -> list[int]:
        used = (
            self._m[sat.IN_CORE, self._heeded[cones.SWITCH, self._assumed]] == self._m[SCALARS, sat.QUERIES]
        )
        return list(self._assumed[used].tolist())

    def _solve(self, literal: int) -> bool:
        m, count = self._m, len(self._assumed)
        m[sat.ASSUMED, :count], m[sat.ASSUMED, count] = self._heeded[cones.SWITCH, self._assumed], literal
        answer = cones.satisfy(m, self._arena, count + 1)
        while True:
            work, m[SCALARS, sat.WORK] = m[SCALARS, sat.WORK] + m[SCALARS, cones.LOGGED] // 8, 0
            self._budget.spend(1 + work // _WORK_PER_EFFORT)
            if answer != sat.PAUSED:
                break
            answer = cones.resume(m, self._arena)
        if answer == sat.OUT_OF_ROOM:
            raise _Full
        m[SCALARS, sat.KEPT] = m[SCALARS, sat.USED]  # with what has been learned
        return bool(answer == sat.SATISFIABLE)

    def _traced(self, literals: Iterable[int], end: int) -> Iterator[tuple[int, int]]:
        """The literals of the state and the requests, each with its round."""
        parts = self._table, self._operands, self._made, self._work
        length = cones.trace(self._m, *parts, numbers(literals), end, next(self._stamps))
        rounds, found = np.divmod(self._work[cones.STACK, :length], 2 * self._made.shape[1])
        kept = self._spoken[found]
        return zip(found[kept].tolist(), rounds[kept].tolist(), strict=True)

    def _holds(self, literal: int, round: int) -> bool:
        """As far as the model says."""
        own = self._made[min(round, self._table[cones.STEADY, literal >> 1]), literal >> 1]
        return bool(own != cones.UNMADE and self._m[sat.VALUE, own ^ (literal & 1)] > 0)

    def _causes(self, cube: Cube, end: int) -> Causes:
        states: dict[int, list[int]] = defaultdict(list)
        requests, needs = set(), self._system.requests.needs
        for literal, round in self._traced(cube, end):
            if literal in needs:
                requests.add(literal)
            else:
                states[round].append(literal)
        # A landmark that holds all along is no cause, but a lemma may rest on it or on its reasons.
        landmarks = self._system.relays.landmarks
        for literal, round in product(landmarks.intersection(cube), range(1 if self._on_event else end)):
            if self._holds(literal, round):
                behind = (one for one, then in self._traced([literal], round) if then in (0, round))
                states[round] += (one for one in behind if one in landmarks and self._holds(one, round))
        return Causes([states[round] for round in range(max(end, 1))], frozenset(requests))

    def reasons(self, literals: Iterable[int]) -> list[int]:
        """After `entry` has given causes: literals of the first state that make these true."""
        needs = self._system.requests.needs
        return [
            literal for literal, _ in self._traced(filter(self.heeds, literals), 0) if literal not in needs
        ]
