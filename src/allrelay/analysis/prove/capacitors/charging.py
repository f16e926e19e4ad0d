"""How one capacitor charges in each state of its mesh's contacts. A way is 1 for up, and -1 for down."""

from collections.abc import Callable, Iterable, Iterator
from functools import cache
from itertools import pairwise
from math import inf, isclose, log

from allrelay.compiler.aig import TRUE
from allrelay.compiler.labels import Mesh, Sense
from allrelay.compiler.mesh_currents import mesh_response
from allrelay.netlist.wiring import CAPACITOR_SECONDS

_CELLS = 24  # of the range of voltages, in each of which a current is taken to pass a threshold only once
_SLIVER = 1e-6  # of that range: what rounding might make of a voltage
_HALVINGS = 44


def conditions(mesh: Mesh) -> list[int]:
    """What closes its branches. Bit n of a state says whether the nth holds."""
    return list(dict.fromkeys(branch.closed & ~1 for branch in mesh.branches if branch.closed > TRUE))


def _boundary(holds: Callable[[float], bool], one: float, other: float) -> float:
    """Where it changes, by bisection."""
    first = holds(one)
    for _ in range(_HALVINGS):
        middle = (one + other) / 2
        one, other = (middle, other) if holds(middle) == first else (one, middle)
    return other


class Charging:
    """`senses` are those of the mesh that anything reads."""

    def __init__(self, mesh: Mesh, senses: Iterable[Sense]) -> None:
        self._mesh, self._bits = mesh, {literal: n for n, literal in enumerate(conditions(mesh))}
        ((self._branch, self.store),) = mesh.stores.items()
        self._farads = float(CAPACITOR_SECONDS / mesh.branches[self._branch].value)
        self._response = cache(self._solve)
        every = range(1 << len(self._bits))
        self.shorted = [state for state in every if not self._response(state, 0.0)]
        self.states = [state for state in every if self._response(state, 0.0)]
        most = 1 + sum(abs(float(branch.value)) for branch in mesh.branches if branch.kind == "battery")
        self.sliver = _SLIVER * most
        self.ends = {way: self._farthest(way, most) + way * self.sliver for way in (1, -1)}
        """By way: the voltage that it never passes."""
        found = (volts for sense in senses if sense.terms for volts in self._thresholds(sense))
        self.thresholds = sorted({round(volts, 11) for volts in found})

    def _solve(self, state: int, volts: float) -> list[float]:
        def is_closed(literal: int) -> bool:
            return bool((state >> self._bits[literal & ~1] if literal > TRUE else 0) & 1 ^ literal & 1)

        closed = [is_closed(branch.closed) for branch in self._mesh.branches]
        return mesh_response(self._mesh, closed, [volts] * (self.store + 1))

    def speed(self, state: int, way: int, volts: float) -> float:
        """Volts a second that way, which is less the farther it has come. Infinite if it charges at once."""
        *amps, at_once = self._response(state, volts)
        if abs(at_once - volts) > self.sliver / 1000:
            return inf if way * (at_once - volts) > 0 else -inf
        speed = way * amps[self._branch] / self._farads
        return speed if abs(speed) > self.sliver / 100 else 0.0  # less is rounding

    def _farthest(self, way: int, most: float) -> float:
        def rest(state: int) -> float:
            return _boundary(lambda volts: self.speed(state, way, volts) > 0, 0.0, way * most)

        moving = (state for state in self.states if self.speed(state, way, 0.0) > 0)
        return way * max((way * rest(state) for state in moving), default=0.0)

    def senses(self, sense: Sense, state: int, volts: float) -> bool:
        amps = self._response(state, volts)
        return sum(weight * amps[branch] for branch, weight in sense.terms) >= float(sense.least)

    def _thresholds(self, sense: Sense) -> Iterator[float]:
        low, high = self.ends[-1], self.ends[1]
        grid = [low + (high - low) * cell / _CELLS for cell in range(_CELLS + 1)]
        for state in self.states:

            def holds(volts: float, state: int = state) -> bool:
                return self.senses(sense, state, volts)

            yield from (
                _boundary(holds, *cell) for cell in pairwise(grid) if holds(cell[0]) != holds(cell[1])
            )

    def at_once(self, way: int, volts: float) -> list[int]:
        """The states that take it past a voltage in no time."""
        return [state for state in self.states if self.speed(state, way, volts) == inf]

    def may_pass(self, way: int, volts: float) -> list[int]:
        return [state for state in self.states if self.speed(state, way, volts - way * self.sliver) > 0]

    def must_pass(self, way: int, volts: float) -> list[int]:
        return [state for state in self.states if self.speed(state, way, volts + way * self.sliver) > 0]

    def longest(self, way: int, volts: float) -> float:
        """Seconds to pass a voltage from anywhere, however the states that must pass it take turns."""
        states = self.must_pass(way, volts)
        return _seconds(
            lambda at: min(self.speed(state, way, at) for state in states), self.ends[-way], volts
        )

    def shortest(self, way: int, start: float, volts: float) -> float:
        """Seconds from one voltage to another, in any states. Some must pass it, and none at once."""
        return _seconds(lambda at: max(self.speed(state, way, at) for state in self.states), start, volts)


def _seconds(speed: Callable[[float], float], start: float, end: float, halvings: int = 20) -> float:
    """The speed falls along straight pieces, on each of which the voltage is an exponential."""
    first, last, middle = speed(start), speed(end), (start + end) / 2
    if last == inf:
        return 0.0
    if isclose(speed(middle), (first + last) / 2, rel_tol=1e-5) and first != inf:
        return abs(end - start) * (1 / last if isclose(first, last) else log(first / last) / (first - last))
    if not halvings:
        return abs(end - start) / last
    return _seconds(speed, start, middle, halvings - 1) + _seconds(speed, middle, end, halvings - 1)
