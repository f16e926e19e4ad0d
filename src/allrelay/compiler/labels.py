"""What the leaves of a circuit's AIG stand for, and the meshes that some of them speak of."""

from dataclasses import dataclass
from fractions import Fraction
from typing import Literal

from allrelay.compiler.aig import TRUE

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

    A resistor with a `store` is that capacitor's series resistance, and has its voltage too.
    """

    kind: Literal["battery", "link", "resistor", "rectifier"]
    start: int
    end: int
    closed: int = TRUE
    value: Fraction = Fraction(0)
    store: int | None = None


@dataclass(frozen=True, eq=False, slots=True)
class Mesh:
    """A group that takes nodal analysis. Buses are its first junctions, and branches are in order of kind."""

    junctions: int
    branches: tuple[Branch, ...]
    shaft_start: Fraction | None = None
    """If it stands for a shaft, as in `shafts.py`: its place at power-up."""

    @property
    def stores(self) -> dict[int, int]:
        """By branch. The currents of a mesh that has any do not follow from its contacts alone."""
        return {n: branch.store for n, branch in enumerate(self.branches) if branch.store is not None}


@dataclass(frozen=True, slots=True)
class Sense:
    """The sum of sign times current, over (branch, sign), is at least `least`. A sign may be a weight too.

    With no terms: the mesh is shorted. All its other senses are then false.
    """

    mesh: Mesh
    terms: tuple[tuple[int, Fraction | int], ...] = ()
    least: Fraction = Fraction(0)
