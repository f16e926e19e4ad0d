"""Boolean functions, as one shared graph of many-input ANDs.

A literal is twice a node's number, plus one if it is negated. Node 0 is false. A node's operands
have lower numbers than it has, and equal nodes are one.
"""

from collections.abc import Iterable
from copy import copy
from dataclasses import dataclass
from fractions import Fraction
from typing import Literal

FALSE, TRUE = 0, 1
BRANCH_KINDS = ("battery", "link", "resistor", "rectifier")


@dataclass(frozen=True, slots=True)
class Rest:
    """An armature is up, or it is down. In transit it is neither; one with no transit has only `up`."""

    armature: int
    up: bool


@dataclass(frozen=True, slots=True)
class CurrentTest:
    """A threshold on a current that conditions speak of. It stands for `Logic.current_tests[index]`."""

    index: int


@dataclass(frozen=True, slots=True)
class Branch:
    """Part of a mesh, in circuit while `closed` holds.

    A battery's `start` is `value` volts above its `end`. A resistor has `value` ohms. A rectifier
    conducts from `start` to `end`, which is also the way that a positive current runs.
    """

    kind: Literal["battery", "link", "resistor", "rectifier"]
    start: int
    end: int
    closed: int = TRUE
    value: Fraction = Fraction(0)


@dataclass(frozen=True, eq=False, slots=True)
class Mesh:
    """A group that takes nodal analysis. Buses are its first junctions, and branches are in order of kind."""

    junctions: int
    branches: tuple[Branch, ...]


@dataclass(frozen=True, slots=True)
class Sense:
    """The sum of sign times current, over (branch, sign), is at least `least`.

    With no terms: the mesh is shorted. All its other senses are then false.
    """

    mesh: Mesh
    terms: tuple[tuple[int, int], ...] = ()
    least: Fraction = Fraction(0)


Leaf = Rest | CurrentTest | Sense
Node = Leaf | tuple[int, ...] | None


class Pool:
    def __init__(self) -> None:
        self.nodes: list[Node] = [None]
        self._literals: dict[Node, int] = {}
        self._excludes: dict[int, int] = {}

    def fork(self) -> "Pool":
        twin = copy(self)
        twin.nodes, twin._literals = self.nodes.copy(), self._literals.copy()
        return twin

    def literal(self, node: Node) -> int:
        literal = self._literals.setdefault(node, 2 * len(self.nodes))
        if literal == 2 * len(self.nodes):
            self.nodes.append(node)
        return literal

    def armature(self, index: int, transit: bool) -> tuple[int, int]:
        """Add an armature, and give its literals for up and for down."""
        up = 2 * len(self.nodes)
        self.nodes.append(Rest(index, True))
        if not transit:
            return up, up ^ 1
        self.nodes.append(Rest(index, False))
        self._excludes[up] = up + 2
        return up, up + 2

    def all(self, literals: Iterable[int]) -> int:
        operands = set(literals)
        operands.discard(TRUE)
        if len(operands) < 2:
            return operands.pop() if operands else TRUE
        excludes = self._excludes.get
        for operand in operands:
            if operand ^ 1 in operands or excludes(operand, FALSE) in operands:
                return FALSE
        return self.literal(tuple(sorted(operands)))

    def any(self, literals: Iterable[int]) -> int:
        negated = [literal ^ 1 for literal in literals]
        return (negated[0] if len(negated) == 1 else self.all(negated)) ^ 1
