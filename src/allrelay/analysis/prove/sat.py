"""An incremental SAT solver over an AIG. A gate gets its Tseitin clauses when it is first asked about."""

from collections.abc import Callable, Sequence

from pysat.solvers import Minisat22

from allrelay.budget import Budget
from allrelay.compiler.aig import Aig

_CONFLICTS = 2000  # between looks at the clock
_SWITCHES = 400  # passing clauses that the solver carries before it is built afresh


class SatSolver:
    """Each call spends one effort, and one more for every few thousand conflicts."""

    def __init__(self, aig: Aig, budget: Budget) -> None:
        self.aig, self._budget = aig, budget
        self.variables: dict[int, int] = {0: 1}
        """By node."""
        self.fresh: list[int] = []
        """Nodes that have been taken in, for the owner to look over."""
        self._count = 1
        self._clauses: list[list[int]] = [[-1]]
        self._sat = Minisat22(self._clauses)
        self._spent: list[int] = []
        self._spare: list[int] = []
        self._switch = 0

    def variable(self) -> int:
        self._count += 1
        return self._count

    def add(self, clause: list[int]) -> None:
        self._clauses.append(clause)
        self._sat.add_clause(clause)

    def conjunction(self, parts: list[int]) -> int:
        whole = self.variable()
        for part in parts:
            self.add([-whole, part])
        self.add([whole, *(-part for part in parts)])
        return whole

    def literal(self, literal: int) -> int:
        variables = self.variables
        if literal >> 1 not in variables:
            for node in self.aig.cone([literal], variables):
                if node not in variables:
                    parts = [
                        -variables[o >> 1] if o & 1 else variables[o >> 1] for o in self.aig.operands[node]
                    ]
                    variables[node] = self.conjunction(parts) if parts else self.variable()
                    self.fresh.append(node)
        return -variables[literal >> 1] if literal & 1 else variables[literal >> 1]

    def solve(self, assumed: list[int], passing: Sequence[int] = ()) -> bool:
        """`passing` is a clause that holds for this call only."""
        if self._switch:
            self._sat.add_clause([-self._switch])
            self._spent.append(self._switch)
            self._switch = 0
        if len(self._spent) >= _SWITCHES:
            self._sat.delete()
            self._sat, self._spare, self._spent = Minisat22(self._clauses), self._spent, []
        if passing:
            self._switch = self._spare.pop() if self._spare else self.variable()
            self._sat.add_clause([-self._switch, *passing])
            assumed = [self._switch, *assumed]
        while True:
            self._budget.spend()
            self._sat.conf_budget(_CONFLICTS)
            # With `expect_interrupt` the solver leaves Ctrl-C to Python.
            answer: bool | None = self._sat.solve_limited(assumed, expect_interrupt=True)
            if answer is not None:
                return answer

    def core(self) -> set[int]:
        """After a failure: some of the assumed literals that cannot all hold."""
        return set(self._sat.get_core() or ())

    def model(self) -> Callable[[int], bool]:
        """After a success: the value of each of the solver's literals."""
        values = self._sat.get_model()
        size = len(values)
        return lambda literal: values[abs(literal) - 1] == literal if abs(literal) <= size else literal < 0
