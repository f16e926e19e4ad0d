"""Interval bounds for the loads that share a fuse, so that a coil's logic need not mention the others.

Each of those loads changes the drop in the fuse a little, so an exact expansion has a case for every set of
them. But wiring that hangs between two junctions acts as one conductance, from none to that of all its
resistors side by side, and a current in a linear network is monotonic in each conductance. So such
resistors give way to one that is either in or out. An answer that is the same both ways is exact.
"""

from collections.abc import Collection, Iterator
from fractions import Fraction
from typing import NamedTuple

from allrelay.compiler.labels import BRANCH_KINDS, Branch, Mesh
from allrelay.compiler.mesh_reduction import buses_of
from allrelay.graphs import components, reachable

_FEWEST = 4  # resistors that are worth lumping


class _Piece(NamedTuple):
    """Branches that meet the rest of the mesh only at buses and at the ends of fuses."""

    numbers: list[int]
    terminals: frozenset[int]


def is_lump(branch: Branch) -> bool:
    """Its `closed` is negative, which no literal is: it stands for no contact."""
    return branch.closed < 0


def with_lumped_loads(mesh: Mesh, fuses: Collection[int], sought: list[int]) -> tuple[Mesh, list[int]] | None:
    """The mesh with lumps, and the numbers there of the branches sought. None if nothing can be lumped."""
    buses, branches = buses_of(mesh), mesh.branches
    if not buses or not fuses:
        return None
    exact = {*fuses, *sought}
    between: dict[frozenset[int], list[int]] = {}
    pieces = list(_pieces(mesh, {*buses, *(end for n in fuses for end in _ends(branches[n]))}))
    for numbers, terminals in pieces:
        if len(terminals) == 2 and exact.isdisjoint(numbers):
            between.setdefault(terminals, []).extend(numbers)

    lumps: list[Branch] = []
    gone: set[int] = set()
    for terminals, numbers in between.items():
        resistors = [n for n in numbers if branches[n].kind == "resistor"]
        if len(resistors) >= _FEWEST:
            ohms = 1 / sum((1 / branches[n].value for n in resistors), Fraction(0))
            lumps.append(Branch("resistor", min(terminals), max(terminals), -2 * (len(lumps) + 1), ohms))
            gone.update(resistors)
    for piece in pieces:
        if gone.intersection(piece.numbers) and not _can_bridge(mesh, piece):
            gone.update(piece.numbers)

    # Between two terminals, of which one is an outer bus, the voltage has one sign, so rectifiers are linear.
    outer = {extreme(buses, key=lambda bus: buses[bus].volts) for extreme in (min, max)}
    for numbers, terminals in pieces:
        rectifies = any(branches[n].kind == "rectifier" and n not in gone for n in numbers)
        if rectifies and (len(terminals) > 2 or outer.isdisjoint(terminals)):
            return None
    if not lumps:
        return None
    kept = [*((branch, n) for n, branch in enumerate(branches) if n not in gone), *((b, -1) for b in lumps)]
    kept.sort(key=lambda pair: BRANCH_KINDS.index(pair[0].kind))
    moved = {old: new for new, (_, old) in enumerate(kept)}
    return Mesh(mesh.junctions, tuple(branch for branch, _ in kept)), [moved[n] for n in sought]


def _ends(branch: Branch) -> set[int]:
    return {branch.start, branch.end}


def _pieces(mesh: Mesh, terminals: set[int]) -> Iterator[_Piece]:
    wiring = [n for n, branch in enumerate(mesh.branches) if branch.kind != "battery"]
    for members in components([_ends(mesh.branches[n]) - terminals for n in wiring]):
        numbers = [wiring[member] for member in members]
        touched = {end for n in numbers for end in _ends(mesh.branches[n])}
        yield _Piece(numbers, frozenset(touched & terminals))


def _can_bridge(mesh: Mesh, piece: _Piece) -> bool:
    """Whether its contacts and rectifiers alone can join its two terminals."""
    around: dict[int, list[int]] = {}
    for branch in (mesh.branches[n] for n in piece.numbers):
        if branch.kind != "resistor":
            around.setdefault(branch.start, []).append(branch.end)
            around.setdefault(branch.end, []).append(branch.start)
    one, other = piece.terminals
    return other in reachable([one], lambda junction: around.get(junction, ()))
