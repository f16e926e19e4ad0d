"""Rungs and their elements, as written."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from fractions import Fraction

from allrelay.diagnostics import NOWHERE, Place

CAPACITOR_SECONDS = Fraction(1, 10**6)
"""The time constant of any capacitor with its own series resistance."""


@dataclass(frozen=True, slots=True)
class Contact:
    """A contact of a device's part, or the band from `part` to `through`.

    In a condition `back` is never set, the device may be a lamp, and the meaning is "it is up".
    """

    device: str
    part: str = ""
    through: str = ""
    back: bool = False
    place: Place = field(default=NOWHERE, compare=False)

    def __str__(self) -> str:
        band = f"..{self.through}" if self.through else ""
        name = f"{self.device}.{self.part}{band}" if self.part else self.device
        return f"!{name}" if self.back else name


@dataclass(frozen=True, slots=True)
class FuseLink(Contact):
    """The wire of a fuse, which conducts while the fuse is whole. Nobody writes it: see `fusible`."""


@dataclass(frozen=True, slots=True)
class Load:
    """One winding. Current from left to right is positive, unless it is `reversed`."""

    device: str
    reversed: bool = False
    place: Place = field(default=NOWHERE, compare=False)
    second: bool = False
    """It is written `(X.2)`, as the second of two windings that differ must be."""


@dataclass(frozen=True, slots=True)
class Resistor:
    ohms: Fraction
    place: Place = field(default=NOWHERE, compare=False)


@dataclass(frozen=True, slots=True)
class Capacitor:
    """Its voltage is that of its left side over its right."""

    farads: Fraction
    place: Place = field(default=NOWHERE, compare=False)

    @property
    def ohms(self) -> Fraction:
        """Its series resistance."""
        return CAPACITOR_SECONDS / self.farads


@dataclass(frozen=True, slots=True)
class Rectifier:
    rightward: bool
    place: Place = field(default=NOWHERE, compare=False)


@dataclass(frozen=True, slots=True)
class Bus:
    name: str
    place: Place = field(default=NOWHERE, compare=False)

    def __str__(self) -> str:
        return self.name


@dataclass(frozen=True, slots=True)
class Wire:
    """A named point. A wire that is local to a use of a typical has a name that no other has."""

    name: str
    place: Place = field(default=NOWHERE, compare=False)

    def __str__(self) -> str:
        return f"@{self.name}"


@dataclass(frozen=True, slots=True)
class Parallel:
    """Chains side by side. Faults also write one with no branch (open), or an empty branch (closed)."""

    branches: tuple[tuple["Element", ...], ...]
    place: Place = field(default=NOWHERE, compare=False)


Passive = Load | Resistor | Capacitor | Rectifier
Element = Contact | Passive | Bus | Wire | Parallel
Chain = tuple[Element, ...]


@dataclass(frozen=True, slots=True)
class Rung:
    """A chain that starts and ends on a bus or a wire."""

    elements: Chain
    place: Place = field(default=NOWHERE, compare=False)


def fusible(load: Load) -> Parallel:
    """What `(F)` stands for, if F is a fuse: its link, and its resistance."""
    return Parallel(((FuseLink(load.device, place=load.place), load),), load.place)


def is_fusible(parallel: Parallel) -> bool:
    branches = parallel.branches
    return len(branches) == 1 and len(branches[0]) == 2 and isinstance(branches[0][0], FuseLink)


def leaves(chain: Iterable[Element]) -> Iterator[Element]:
    """Every element but the parallels themselves, in the order written."""
    for element in chain:
        if isinstance(element, Parallel):
            for branch in element.branches:
                yield from leaves(branch)
        else:
            yield element
