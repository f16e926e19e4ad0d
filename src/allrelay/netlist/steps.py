"""Scenarios, their steps, and faults."""

from dataclasses import dataclass, field
from fractions import Fraction
from typing import Literal

from allrelay.diagnostics import NOWHERE, Place
from allrelay.netlist.conditions import Condition
from allrelay.netlist.wiring import Bus, Contact, Load, Wire

FaultKind = Literal[
    "open", "welded", "crossed", "burnt", "dead", "unshunted", "obstructed", "grounded", "stuck", "low"
]


@dataclass(frozen=True, slots=True)
class Fault:
    """Something that has failed.

    | kind       | target                         | other                                  |
    | open       | a Load, a Wire or a Contact    | for a contact: `in` a Load or a Wire   |
    | welded     | a Contact                      | `in` a Load or a Wire, or None for all |
    | crossed    | a Wire or a Bus                | a Wire or a Bus                        |
    | burnt      | the Load of a lamp             |                                        |
    | dead       | a Bus                          |                                        |
    | unshunted  | the front Contact of a track   |                                        |
    | obstructed | the Contact that cannot close  |                                        |
    | grounded   | a Wire or a Bus                |                                        |
    | stuck      | the Load of a relay or machine |                                        |
    | low        | a Bus                          |                                        |
    """

    kind: FaultKind
    target: Load | Wire | Contact | Bus
    other: Load | Wire | Bus | None = None
    volts: Fraction | None = None
    """Of a low battery, if stated."""


@dataclass(frozen=True, slots=True)
class Set:
    """Controls and where they go: a position, or "up" or "down"."""

    moves: tuple[tuple[str, str], ...]
    refused: bool = False


@dataclass(frozen=True, slots=True)
class Press:
    buttons: tuple[str, ...]
    seconds: Fraction | None = None
    refused: bool = False


@dataclass(frozen=True, slots=True)
class Wait:
    seconds: Fraction
    until: Condition | None = None


@dataclass(frozen=True, slots=True)
class Expect:
    condition: Condition
    seconds: Fraction = Fraction(0)


@dataclass(frozen=True, slots=True)
class Fail:
    fault: Fault


@dataclass(frozen=True, slots=True)
class Repair:
    """None repairs everything."""

    fault: Fault | None


@dataclass(frozen=True, slots=True)
class Retime:
    device: str
    pickup: Fraction | None = None
    release: Fraction | None = None
    transit: Fraction | None = None
    throw: Fraction | None = None

    @property
    def times(self) -> dict[str, Fraction]:
        """Those that it states."""
        every = {"pickup": self.pickup, "release": self.release, "transit": self.transit, "throw": self.throw}
        return {word: time for word, time in every.items() if time is not None}


@dataclass(frozen=True, slots=True)
class Crank:
    switch: str
    side: str


@dataclass(frozen=True, slots=True)
class AddTrain:
    """`at` is an end or a mast. Meters, and meters per second."""

    train: str
    at: str
    length: Fraction
    speed: Fraction


@dataclass(frozen=True, slots=True)
class Drive:
    train: str
    order: Literal["halt", "go", "reverse", "overrun", "remove"]
    speed: Fraction | None = None


Action = Set | Press | Wait | Expect | Fail | Repair | Retime | Crank | AddTrain | Drive


@dataclass(frozen=True, slots=True)
class Step:
    action: Action
    keeping: Condition | None = None
    place: Place = field(default=NOWHERE, compare=False)


@dataclass(frozen=True, slots=True)
class Scenario:
    name: str
    steps: tuple[Step, ...]
    place: Place = field(default=NOWHERE, compare=False)
