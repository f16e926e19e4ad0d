"""The track: rails between nodes, and the signals and ramps beside them. Lengths are in meters."""

from dataclasses import dataclass, field
from fractions import Fraction
from typing import Literal

from allrelay.diagnostics import NOWHERE, Place
from allrelay.netlist.conditions import Condition
from allrelay.netlist.wiring import Contact

NodeKind = Literal["joint", "end", "turnout", "slip", "crossing", "derail"]


@dataclass(frozen=True, slots=True)
class Way:
    """A way through a node, in either direction, between the rails to two of its neighbors."""

    ends: tuple[str, str]
    needs: tuple[Contact, ...] = ()
    """The switch contacts that are up while it is lined."""


@dataclass(frozen=True, slots=True)
class Node:
    """A place where rails meet. Its ways say all that a train needs to know of it.

    A turnout's ways are (stem, normal) and (stem, reverse). A slip's four run from the first
    switch's side to the second's: both normal, then each reverse, and both reverse. With one machine,
    the first and the last are its normal ways. A crossing has two, normal first if its frog moves.
    """

    name: str
    kind: NodeKind
    ways: tuple[Way, ...] = ()
    at: tuple[float, float] | None = None
    """On the diagram: x to the right, y downward, parallel tracks about 1 apart."""
    bumper: bool = False
    limit: bool = False
    """Routes end here."""
    place: Place = field(default=NOWHERE, compare=False)


@dataclass(frozen=True, slots=True)
class Rail:
    """Track between two nodes. No other joins the same two."""

    ends: tuple[str, str]
    length: Fraction


@dataclass(frozen=True, slots=True)
class Section:
    """Unless it is `dead`, its name is that of the `track` that a train on it shunts."""

    name: str
    rails: tuple[Rail, ...]
    dead: bool = False
    place: Place = field(default=NOWHERE, compare=False)


@dataclass(frozen=True, slots=True)
class Mast:
    """A signal that stands at a node and governs moves toward a neighbor."""

    signal: str
    node: str
    toward: str
    restricting: tuple[str, ...] = ()
    """Aspects that promise no clear track."""
    distant: bool = False
    """It stops no train, and neither starts nor ends a route."""
    place: Place = field(default=NOWHERE, compare=False)
    approach: tuple[str, ...] = ()
    """The tracks on which a train is approaching it, if the file states them."""
    overlap: tuple[str, ...] = ()
    """Nodes past it. A route that ends here needs the track as far as any one of them."""
    release: Fraction | None = None
    """Its own time of approach or time locking, in seconds."""
    permissive: tuple[str, ...] = ()
    """Aspects at which a train stops, and then goes on at sight. "dark" and "invalid" may be among them."""


@dataclass(frozen=True, slots=True)
class Flank:
    """Flank protection: every route over the rail, in either direction, needs a switch on this side."""

    side: Contact
    rail: tuple[str, str]
    place: Place = field(default=NOWHERE, compare=False)


@dataclass(frozen=True, slots=True)
class Ramp:
    """Unless `clear` holds, a train that passes it toward the neighbor halts within `braking`."""

    name: str
    node: str
    toward: str
    clear: Condition
    braking: Fraction = Fraction(0)
    place: Place = field(default=NOWHERE, compare=False)


@dataclass(frozen=True, slots=True)
class Label:
    text: str
    at: tuple[float, float]
    place: Place = field(default=NOWHERE, compare=False)


_FOOT, _MILE = Fraction("0.3048"), Fraction("1609.344")


@dataclass(frozen=True, slots=True)
class TrainBounds:
    """Of the trains that proofs and random traffic send. Speed is in meters a second."""

    shortest: Fraction = 30 * _FOOT
    longest: Fraction = _MILE
    fastest: Fraction = 80 * _MILE / 3600


@dataclass(frozen=True, slots=True)
class Layout:
    nodes: tuple[Node, ...] = ()
    sections: tuple[Section, ...] = ()
    masts: tuple[Mast, ...] = ()
    ramps: tuple[Ramp, ...] = ()
    labels: tuple[Label, ...] = ()
    trains: TrainBounds = TrainBounds()
    flanks: tuple[Flank, ...] = ()

    def rails(self) -> dict[tuple[str, str], tuple[Rail, Section]]:
        """Each rail and its section, by its two nodes in either order."""
        return {
            ends: (rail, section)
            for section in self.sections
            for rail in section.rails
            for ends in (rail.ends, (rail.ends[1], rail.ends[0]))
        }

    def exits(self) -> dict[tuple[str, str], list[tuple[str, Way]]]:
        """For (the node behind, the node reached): each node that can come next, and by which way."""
        exits: dict[tuple[str, str], list[tuple[str, Way]]] = {}
        for node in self.nodes:
            for way in node.ways:
                for behind, ahead in (way.ends, way.ends[::-1]):
                    exits.setdefault((behind, node.name), []).append((ahead, way))
        return exits
