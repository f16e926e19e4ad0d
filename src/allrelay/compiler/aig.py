"""An and-inverter graph (AIG), with many-input ANDs and structural hashing.

A literal is twice a node's number, plus one if it is negated. Node 0 is false. A node's operands
have lower numbers than it has, and equal nodes are one. A leaf may bear a label that says what it stands for.
"""

from collections.abc import Callable, Container, Hashable, Iterable
from typing import Any

FALSE, TRUE = 0, 1


class Aig:
    def __init__(self) -> None:
        self.operands: list[tuple[int, ...]] = [()]
        """By node. A leaf has none."""
        self.labels: dict[int, Any] = {}
        """By node, for the leaves that have one."""
        self._literals: dict[Hashable, int] = {}  # by operands, and by label
        self._excludes: dict[int, int] = {}

    def __len__(self) -> int:
        return len(self.operands)

    def fork(self) -> "Aig":
        """A copy that can grow on its own. Every literal so far means the same in both."""
        twin = Aig()
        twin.operands, twin.labels = self.operands.copy(), self.labels.copy()
        twin._literals, twin._excludes = self._literals.copy(), self._excludes.copy()
        return twin

    def leaf(self) -> int:
        self.operands.append(())
        return 2 * len(self.operands) - 2

    def literal(self, label: Hashable) -> int:
        """The leaf with this label, which is added if it is new. A label is never a tuple."""
        fresh = 2 * len(self.operands)
        literal = self._literals.setdefault(label, fresh)
        if literal == fresh:
            self.operands.append(())
            self.labels[literal >> 1] = label
        return literal

    def exclude(self, one: int, other: int) -> None:
        """Declare that two literals never hold together, so that an AND of both is false."""
        self._excludes[one] = other

    def define(self, leaf: int, operands: tuple[int, ...]) -> None:
        """Turn a leaf's node into an AND. Its operands may have higher numbers, which `copy` cannot take."""
        self.operands[leaf] = operands
        del self.labels[leaf]

    def all(self, literals: Iterable[int]) -> int:
        wanted = set(literals)
        wanted.discard(TRUE)
        if len(wanted) < 2:
            return wanted.pop() if wanted else TRUE
        excludes = self._excludes.get
        for literal in wanted:
            # With no exclusion declared, this looks for FALSE among the operands.
            if literal ^ 1 in wanted or excludes(literal, FALSE) in wanted:
                return FALSE
        operands, fresh = tuple(sorted(wanted)), 2 * len(self.operands)
        found = self._literals.setdefault(operands, fresh)
        if found == fresh:
            self.operands.append(operands)
        return found

    def any(self, literals: Iterable[int]) -> int:
        negated = [literal ^ 1 for literal in literals]
        return (negated[0] if len(negated) == 1 else self.all(negated)) ^ 1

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

    def support(self, literals: Iterable[int]) -> list[Any]:
        """The labels of the leaves that the literals depend on."""
        return [self.labels[node] for node in self.cone(literals) if node in self.labels]

    def uses(self, literals: Iterable[int], stops: Container[int] = ()) -> dict[int, int]:
        """By node of their cone: how many of the literals, and of the ANDs in the cone, read it."""
        counts: dict[int, int] = {}
        reads = list(literals)
        for literal in reads:
            if (node := literal >> 1) in counts:
                counts[node] += 1
            else:
                counts[node] = 1
                if node not in stops:
                    reads += self.operands[node]
        return counts

    def copy(self, source: "Aig", literal: int, made: dict[int, int], leaf: Callable[[int], int]) -> int:
        """A literal of `source`, over what `leaf` gives for its leaves. `made` remembers nodes."""
        for node in source.cone([literal], made):
            if node not in made:
                if operands := source.operands[node]:
                    made[node] = self.all([made[operand >> 1] ^ (operand & 1) for operand in operands])
                else:
                    made[node] = leaf(node) if node else FALSE
        return made[literal >> 1] ^ (literal & 1)
