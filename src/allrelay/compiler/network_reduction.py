"""A mesh with some of its contacts decided, reduced to what can still affect the currents sought.

A vertex is a set of junctions whose voltages are fixed against each other, so a whole supply is one.
A part is `(role, what, start, end, emf)`, and the voltage across it is that between its vertices plus
`emf`. All arithmetic is exact: two networks that compare equal carry the same currents.
"""

from collections import Counter
from collections.abc import Iterable
from fractions import Fraction
from itertools import combinations
from typing import Any

UNDECIDED, KEPT, LUMPED = range(3)
"""The roles. A closed branch is kept if it is a rectifier or its current is sought. Other resistors
are lumped, and their `what` is a conductance. For the rest it is the branch's number."""

Part = tuple[int, Any, int, int, Fraction | int]
Network = tuple[Part, ...]


def contracted(parts: Iterable[Part], start: int, end: int, emf: Fraction | int) -> list[Part]:
    """The parts once a link has closed. The lower-numbered vertex is kept, so a supply always is."""
    kept, lost, rise = (start, end, emf) if start < end else (end, start, -emf)
    merged = []
    for part in parts:
        role, what, one, other, volts = part
        if one == lost:
            part = (
                (role, what, kept, kept, volts) if other == lost else (role, what, kept, other, volts + rise)
            )
        elif other == lost:
            part = role, what, one, kept, volts - rise
        merged.append(part)
    return merged


def without_sure_rectifiers(
    parts: list[Part], rectifiers: set[int], low: int, high: int
) -> tuple[list[Part], list[int]]:
    """The parts without the rectifiers that are sure to block or to conduct, and the numbers of the latter.

    The one supply is vertex 0, and spans from `low` to `high`. A rectifier blocks if it leads to the highest
    bus or from the lowest. It is as good as a link if all that lies beyond it is resistance to the lowest
    bus, or if all that lies before it is resistance from the highest.
    """

    def rectifies(part: Part) -> bool:
        role, number, _, _, _ = part
        return role != LUMPED and number in rectifiers

    def blocked(part: Part) -> bool:
        _, _, start, end, emf = part
        if start == end:
            return True  # or else it is a short, and the currents do not matter
        return (start == 0 and emf == low) or (end == 0 and -emf == high)

    parts = [part for part in parts if not (rectifies(part) and blocked(part))]
    # By vertex: its parts other than resistance to the lowest bus, and other than that to the highest.
    unlike_low, unlike_high = Counter[int](), Counter[int]()
    for part in parts:
        role, _, start, end, emf = part
        resists = role != UNDECIDED and not rectifies(part)
        bus = emf if start == 0 else -emf if end == 0 else None
        for vertex in (start, end):
            unlike_low[vertex] += not (resists and bus == low)
            unlike_high[vertex] += not (resists and bus == high)
    for index, part in enumerate(parts):  # one is enough: deciding a contact seldom settles more
        role, number, start, end, emf = part
        alone = (end != 0 and unlike_low[end] == 1) or (start != 0 and unlike_high[start] == 1)
        if alone and role == KEPT and rectifies(part):
            rest = contracted(parts[:index] + parts[index + 1 :], start, end, emf)
            return rest, [number]
    return parts, []


def canonical(parts: list[Part], fixed: int) -> tuple[Network, int]:
    """A network's canonical form, and the work that it took. Vertices below `fixed` keep their numbers.

    Lumped resistors side by side become one, and a vertex that only they touch is eliminated by the
    star-mesh transform.
    """
    numbers: dict[int, int] = {}
    named: list[Part] = []
    for role, what, start, end, emf in parts:
        if role != LUMPED:
            one = numbers.setdefault(start, start if start < fixed else fixed + len(numbers))
            other = numbers.setdefault(end, end if end < fixed else fixed + len(numbers))
            named.append((role, what, one, other, emf))
    outer = set(numbers.values())
    lumps: dict[tuple[int, int], tuple[Fraction, Fraction | int]] = {}
    inner: dict[int, set[int]] = {}

    def add(start: int, end: int, siemens: Fraction, emf: Fraction | int) -> None:
        if start > end:
            start, end, emf = end, start, -emf
        if beside := lumps.get((start, end)):
            total = siemens + beside[0]
            siemens, emf = total, (siemens * emf + beside[0] * beside[1]) / total
        lumps[start, end] = siemens, emf
        if start not in outer:
            inner.setdefault(start, set()).add(end)
        if end not in outer:
            inner.setdefault(end, set()).add(start)

    for role, what, start, end, emf in parts:
        if role == LUMPED and start != end:
            add(numbers.get(start, ~start), numbers.get(end, ~end), what, emf)
    work = len(parts)
    while inner:
        center = min(inner, key=lambda vertex: len(inner[vertex]))
        star = []
        for neighbor in inner.pop(center):
            siemens, emf = lumps.pop((center, neighbor) if center < neighbor else (neighbor, center))
            star.append((neighbor, siemens, emf if center < neighbor else -emf))
            inner.get(neighbor, set()).discard(center)
        total = sum(siemens for _, siemens, _ in star)
        for (one, first, here), (other, second, there) in combinations(star, 2):
            add(one, other, first * second / total, there - here)
        work += len(star) ** 2
    named += [(LUMPED, siemens, *ends, emf) for ends, (siemens, emf) in sorted(lumps.items())]
    return tuple(named), work
