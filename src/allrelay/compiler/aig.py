"""An and-inverter graph (AIG), with many-input ANDs and structural hashing.

A literal is twice a node's number, plus one if it is negated. Node 0 is false. A node's operands
have lower numbers than it has, and equal nodes are one.
"""

from collections.abc import Callable, Container, Iterable

FALSE, TRUE = 0, 1


class Aig:
    def __init__(self) -> None:
        self.operands: list[tuple[int, ...]] = [()]
        """By node. A leaf has none."""
        self._literals: dict[tuple[int, ...], int] = {}

    def __len__(self) -> int:
        return len(self.operands)

    def leaf(self) -> int:
        self.operands.append(())
        return 2 * len(self.operands) - 2

    def all(self, literals: Iterable[int]) -> int:
        wanted = set(literals)
        wanted.discard(TRUE)
        if len(wanted) < 2:
            return wanted.pop() if wanted else TRUE
        if FALSE in wanted or any(literal ^ 1 in wanted for literal in wanted):
            return FALSE
        operands = tuple(sorted(wanted))
        if operands not in self._literals:
            self._literals[operands] = 2 * len(self.operands)
            self.operands.append(operands)
        return self._literals[operands]

    def any(self, literals: Iterable[int]) -> int:
        return self.all([literal ^ 1 for literal in literals]) ^ 1

    def choose(self, test: int, then: int, otherwise: int) -> int:
        if then == otherwise:
            return then
        return self.any((self.all((test, then)), self.all((test ^ 1, otherwise))))

    def cone(self, literals: Iterable[int], stops: Container[int] = ()) -> list[int]:
        """The nodes that the literals depend on, in order. It holds `stops`, but nothing behind them."""
        found = {literal >> 1 for literal in literals}
        stack = list(found)
        while stack:
            node = stack.pop()
            if node not in stops:
                for operand in self.operands[node]:
                    if operand >> 1 not in found:
                        found.add(operand >> 1)
                        stack.append(operand >> 1)
        return sorted(found)

    def copy(self, source: "Aig", literal: int, made: dict[int, int], leaf: Callable[[int], int]) -> int:
        """A literal of `source`, over what `leaf` gives for its leaves. `made` remembers nodes."""
        for node in source.cone([literal], made):
            if node not in made:
                if operands := source.operands[node]:
                    made[node] = self.all([made[operand >> 1] ^ (operand & 1) for operand in operands])
                else:
                    made[node] = leaf(node) if node else FALSE
        return made[literal >> 1] ^ (literal & 1)
