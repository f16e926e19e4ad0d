"""A shaft is tabled as a mesh: its links say how it is driven, and its senses are places on its stroke."""

from fractions import Fraction

from allrelay.compiler.aig import TRUE, Aig
from allrelay.compiler.labels import Branch, Mesh, Sense
from allrelay.netlist.kinds.calls import TOLERANCE, Drive

_QUICKEST = Fraction(1, 10**7)  # seconds, for a stroke that is said to take none: less than any tick


def shaft_mesh(drive: Drive, store: int) -> Mesh:
    """The links are in the order that `kernel/layout.py` gives, and their values are speeds."""
    speed, falling = 1 / (drive.travel or _QUICKEST), 1 / (drive.fall or _QUICKEST)
    links = (
        Branch("link", 0, 0, drive.forward, speed, store),
        Branch("link", 0, 0, drive.backward, -speed),
        Branch("link", 0, 0, drive.falling, -falling),
        Branch("link", 0, 0, drive.at_start),
        Branch("link", 0, 0, drive.at_end),
    )
    return Mesh(1, links, shaft_start=drive.start)


def reached(aig: Aig, shaft: Mesh, way: int, place: Fraction) -> int:
    """It is at the place or beyond it, forward (1) or backward (-1)."""
    if place == (0 if way > 0 else 1):
        return TRUE
    return aig.literal(Sense(shaft, ((0, way),), way * place - TOLERANCE))
