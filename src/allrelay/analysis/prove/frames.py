"""The frames of IC3, and the gates and constraints of one step, in the compiled solver.

Frame 0 is the state after power-up, and frame k holds at least all that k steps can reach. Everything here is
said in the literals of the transition system, whose gates are taken in when they are first asked about.
"""

from collections.abc import Callable, Iterable, Sequence

import numpy as np
from pysat.solvers import Minisat22

from allrelay.analysis.prove import circuit_sat as sat
from allrelay.analysis.prove import generalization as loops
from allrelay.analysis.prove.circuit_sat import FOREVER, SCALARS
from allrelay.analysis.prove.relays import Cube
from allrelay.analysis.prove.samples import Samples
from allrelay.budget import Budget

_QUERIES_PER_EFFORT = 7


class Frames:
    def __init__(self, samples: Samples, budget: Budget) -> None:
        self._samples, self._system, self._budget = samples, samples.system, budget
        self._m = np.zeros((loops.ROWS, 256), np.int64)
        self._arena = np.zeros(1 << 14, np.int64)
        self._m[SCALARS, [sat.KEPT, sat.USED, sat.QUERY_LEVEL]] = 1, 1, sat.DEAD
        self._room = 1 << 13  # in the arena, for the clauses that one query learns
        self._charged = 0
        self.variables: dict[int, int] = {0: 0}
        """By node: its positive literal in the solver."""
        self._nodes = [0, 0]  # by variable
        self.fresh: list[int] = []
        """Nodes that have been taken in, for the owner to look over."""
        self._unloaded: list[int] = []
        self._cells: list[tuple[int, int, int]] = []  # of the matrix, yet to be written
        self._in_cubes: dict[int, int] = {}
        self._constraints: list[list[int]] = []
        self._inductive: list[list[int]] = []
        self._add([1])
        self._going = self.literal(self._system.requests.going)
        self._m[SCALARS, loops.GOING] = self._going

    # Loading

    def _add(self, clause: list[int], justified: int = 0) -> None:
        self._unloaded += len(clause), FOREVER, justified, *clause
        self._constraints.append(clause)

    def literal(self, literal: int) -> int:
        """The solver's."""
        variables, system = self.variables, self._system
        if literal >> 1 not in variables:
            for node in system.aig.cone([literal], variables):
                if node in variables:
                    continue
                own = variables[node] = 2 * len(self._nodes)
                self._nodes.append(node)
                self.fresh.append(node)
                if parts := [
                    variables[operand >> 1] ^ (operand & 1) for operand in system.aig.operands[node]
                ]:
                    for part in parts:
                        self._add([own ^ 1, part])
                    self._add([own, *(part ^ 1 for part in parts)], own ^ 1)
                elif node in system.first:
                    first = own ^ (not system.first[node])
                    self._unloaded += 1, 0, 0, first
                    self._cells += (sat.PREFERRED, first, 1), (sat.IS_LATCH, own >> 1, 1)
        return variables[literal >> 1] ^ (literal & 1)

    def deny(self, cube: Iterable[int]) -> None:
        """Exclude it from every frame. It may speak of requests."""
        self._add(list(dict.fromkeys([self.literal(literal) ^ 1 for literal in cube])))

    def in_cube(self, literal: int) -> int:
        """The solver's literal for one of the state, with all that generalization needs to know of it."""
        if literal not in self._in_cubes:
            own = self._in_cubes[literal] = self.literal(literal)
            after = self.literal(self._system.successor[literal >> 1] ^ (literal & 1))
            self._cells += (loops.SUCCESSOR, own, after), (loops.SAMPLED, own, self._samples.literal(literal))
            for row, weaker in enumerate(self._system.relays.weaker(literal), loops.WEAKER):
                self._cells.append((row, own, self.in_cube(weaker)))
        return self._in_cubes[literal]

    def _load(self) -> None:
        """Bring the solver up to date, and leave it room for a lemma."""
        m, variables = self._m, len(self._nodes)
        scalars = m[SCALARS].data
        self._budget.spend(1 + (scalars[sat.QUERIES] - self._charged) // _QUERIES_PER_EFFORT)
        self._charged = scalars[sat.QUERIES]
        listed = max(scalars[loops.LEMMA_COUNT], scalars[sat.UNIT_COUNT] + len(self._unloaded) // 4)
        if (width := max(2 * variables, listed) + 2) > m.shape[1]:
            m = self._m = np.pad(m, ((0, 0), (0, width)))
        if (size := scalars[sat.KEPT] + 2 * (len(self._unloaded) + width) + self._room) > len(self._arena):
            self._arena = np.pad(self._arena, (0, size))
        if self._cells:
            rows, columns, values = zip(*self._cells, strict=True)
            m[rows, columns], self._cells = values, []
        m[SCALARS, sat.VARIABLES] = variables
        if self._unloaded:
            loops.load(m, self._arena, np.array(self._unloaded, np.int64))
            self._unloaded = []

    # Queries

    def allows(self, literals: Iterable[int], level: int) -> bool:
        """Whether they can all hold in the frame."""
        assumed = [self.literal(literal) for literal in literals]
        while True:
            self._load()
            self._m[sat.ASSUMED, : len(assumed)] = assumed
            if (answer := loops.satisfy(self._m, self._arena, level, len(assumed))) != sat.OUT_OF_ROOM:
                return bool(answer == sat.SATISFIABLE)
            self._room = 2 * len(self._arena)

    def block(self, cube: Sequence[int], level: int, top: int) -> int:
        """For a cube of the solver's literals. Gives the last frame without it, HAS_SAMPLE or IS_ENTERED."""
        while True:
            self._load()
            self._m[loops.TRIAL, : len(cube)] = cube
            answer: int = loops.block(self._m, self._arena, *self._samples.packed(), len(cube), level, top)
            if answer != loops.NEEDS_ROOM:
                return answer
            self._room = 2 * len(self._arena)

    def holding(self) -> Callable[[int], bool]:
        """After a query that has a model: whether that makes a literal true. It may leave it open."""
        values, variables = self._m[sat.VALUE].data, self.variables
        return lambda literal: bool(values[variables[literal >> 1] ^ (literal & 1)] > 0)

    def push(self, top: int) -> None:
        """Carry lemmas on, as far as the frame after `top`. Those that keep each other true go to FOREVER."""
        lemmas = self._m[loops.LEMMAS, : self._m[SCALARS, loops.LEMMA_COUNT]].copy()
        for level in range(1, top + 1):
            self._load()
            loops.push(self._m, self._arena, *self._samples.packed(), level)
        last = lemmas[self._arena[lemmas + sat.LEVEL] == top + 1]
        self._arena[last + sat.LEVEL] = top + 2
        try:
            while loops.sift(self._m, self._arena, *self._samples.packed(), top + 2):
                self._load()
            proved = last[self._arena[last + sat.LEVEL] == top + 2]
        finally:
            self._arena[last + sat.LEVEL], self._m[SCALARS, sat.QUERY_LEVEL] = top + 1, sat.DEAD
        self._arena[proved + sat.LEVEL] = FOREVER
        for lemma in proved.tolist():
            start = lemma + sat.LITERALS
            self._inductive.append(self._arena[start : start + self._arena[lemma + sat.SIZE]].tolist())

    def invariant(self, excluded: Iterable[int] | None = None) -> list[Cube]:
        """The cubes that no frame holds, once MiniSat has checked that, and that they rule out `excluded`."""

        def signed(literal: int) -> int:
            return -1 - (literal >> 1) if literal & 1 else 1 + (literal >> 1)

        cubes = [[literal ^ 1 for literal in clause] for clause in self._inductive]
        successor = self._m[loops.SUCCESSOR].data
        queries = [[self._going, *(successor[literal] for literal in cube)] for cube in cubes]
        if excluded is not None:
            queries.append([self.literal(literal) for literal in excluded])
        clauses = (*self._constraints, *self._inductive) if queries else ()
        with Minisat22([list(map(signed, clause)) for clause in clauses]) as solver:
            for query in queries:
                self._budget.check()
                if solver.solve(list(map(signed, query))):
                    raise AssertionError("IC3 has found an invariant that MiniSat refutes")
        found = [tuple(2 * self._nodes[literal >> 1] + (literal & 1) for literal in cube) for cube in cubes]
        first = self._samples.state(0)[:, 0].data
        if any(all(bool(first[literal >> 1]) != literal & 1 for literal in cube) for cube in found):
            raise AssertionError("IC3 has found an invariant that is false at power-up")
        self._constraints += self._inductive
        self._inductive = []
        return found
