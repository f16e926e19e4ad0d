"""Loops through a coil and a battery: the one that feeds it, and the fewest contacts that would."""

from collections.abc import Callable, Iterable, Iterator
from heapq import heappop, heappush
from itertools import combinations, count
from math import comb
from typing import NamedTuple

from allrelay.analysis.why.needs import Need, excludes
from allrelay.analysis.why.network import Closed, Network
from allrelay.netlist import Contact

Path = tuple[tuple[int, int], ...]
"""Segments in turn, each with 1 if it is passed from left to right, or else -1."""

Cost = Callable[[int, int], int | None]
"""Of passing a segment one way. None bars it."""

_Predecessors = dict[int, tuple[int, int, int, int]]
"""By point: the cost of reaching it, the point before, and the segment and way between them."""

# An open contact outweighs any number of stick contacts, and so on down.
_OPEN, _STICK, _PASSIVE = 1 << 60, 1 << 40, 1 << 20
_WORK = 150_000  # segments, over all the trials of one search
_TRIALS = 20, 1500  # the least and the most


class Gap(NamedTuple):
    """Open contacts, and a loop through the coil once they are closed."""

    contacts: tuple[int, ...]
    path: Path
    enough: bool
    """Closing them feeds the coil. Contacts that cannot be closed along with them are taken to open."""
    fewest: bool
    """No fewer would."""


class Coil:
    """One device in its network. `own` are the contacts that cannot move until it does."""

    def __init__(self, network: Network, device: str, own: Iterable[int] = ()) -> None:
        self.network, self.device, self.own = network, device, frozenset(own)
        self.windings = network.windings.get(device, [])
        self.trials = min(max(_TRIALS[0], _WORK // (len(network.segments) + 1)), _TRIALS[1])

    def sticks(self, contacts: Iterable[int]) -> bool:
        """Whether one of these is a relay's own front contact."""
        own = (self.network.contacts[index] for index in self.own.intersection(contacts))
        relay = self.network.devices[self.device].description.family == "relay"
        return relay and any(not contact.back for contact in own)

    def amps(self, closed: Closed) -> float | None:
        each = self.network.each_winding(self.device, closed)
        return None if each is None else self.network.devices[self.device].felt(each)

    def meets(self, need: Need, closed: Closed) -> bool:
        amps = self.amps(closed)
        return amps is not None and need.met(amps)

    def feeds(self, closed: Closed) -> list[Path]:
        """For each winding that carries current, a loop by which it does."""
        network, amps = self.network, self.network.currents(closed) or {}

        def cost(index: int, way: int) -> int | None:
            if index in network.ohms:
                return _PASSIVE if way * amps.get(index, 0) > 0 or network.facing(index) == way else None
            return self._through(index, closed, None)

        carrying = ((index, 1 if amps[index] > 0 else -1) for index, _ in self.windings if amps.get(index))
        return [found[1] if (found := self._loop([one], cost)) else self._ring(one, cost) for one in carrying]

    def _ring(self, winding: tuple[int, int], cost: Cost) -> Path:
        """A loop through a capacitor in place of a battery, or else the winding alone."""
        entry, exit_ = self.network.ends[winding[0]][:: winding[1]]
        reached = self._dijkstra(exit_, 1, cost, None) if self.network.volts else {}
        return (winding, *_path_to_start(reached, entry)[::-1]) if entry in reached else (winding,)

    def closed_loop(self, need: Need, closed: Closed, rectified: bool = True) -> Path:
        """A loop of closed contacts, whether or not current takes it."""

        def cost(index: int, way: int) -> int | None:
            if rectified and self.network.facing(index) == -way:
                return None
            return self._through(index, closed, None)

        found = self._loop(self._ways(need), cost)
        return found[1] if found else ()

    def shunts(self, loop: Path, closed: Closed) -> Iterator[Path]:
        """Paths with no resistance across the winding that a loop feeds, until all are cut."""
        network, feeding = self.network, dict(loop)
        winding = next(index for index, _ in self.windings if index in feeding)
        entry, exit_ = network.ends[winding][:: feeding[winding]]

        def cost(index: int, way: int) -> int | None:
            if index in network.ohms:
                return 1 if network.facing(index) == way else None
            return self._through(index, closed, None)

        while exit_ in (reached := self._dijkstra(entry, 1, cost, None)):
            yield (path := _path_to_start(reached, exit_)[::-1])
            if not (across := closed.intersection(dict(path)).difference(feeding)):
                return
            closed -= across

    def closing(self, closed: Closed, contacts: Iterable[int]) -> Closed:
        """With these closed too, and those opened that cannot be closed along with them."""
        contacts = tuple(contacts)
        return closed.difference(index for index, _ in self._clashes(closed, contacts)).union(contacts)

    def gap(self, need: Need, closed: Closed) -> Gap | None:
        """The fewest open contacts that starve it, its own aside. None if no loop can be closed at all.

        Loops are tried in order of their open contacts. A current that takes two paths, or a contact
        that helps by opening another, is on no such loop, so smaller sets are then tried one by one.
        """
        need = need._replace(fed=True)
        loops = self.open_loops(need, closed)
        if self.network.devices[self.device].is_vane:  # the element that has its current needs no loop
            loops = (loop for loop in loops if loop.contacts)
        nearest = found = next(loops, None)
        if nearest is None:
            return None
        while found and not self.meets(need, self.closing(closed, found.contacts)):
            found = next(loops, None)
        isolated = len({tap.supply for tap in self.network.taps.values()}) > 1
        others = [index for index in self.network.contacts if index not in closed and index not in self.own]
        trials, fewest = self.trials, True
        least = 1 if isolated else max(1, len(nearest.contacts))
        for size in range(least, len(found.contacts) if found else len(others) + 1):
            trials -= comb(len(others), size)
            if trials < 0:
                fewest = False
                break
            for contacts in combinations(others, size):
                if any(self._clashes(contacts, contacts)):
                    continue
                if self.meets(need, then := self.closing(closed, contacts)):
                    paths = self.feeds(then)
                    return Gap(contacts, max(paths, key=lambda p: len(dict(p).keys() & contacts)), True, True)
        return found._replace(enough=True, fewest=fewest) if found else nearest._replace(fewest=fewest)

    def open_loops(self, need: Need, closed: Closed) -> Iterator[Gap]:
        """Loops whose contacts can be closed together, those with the fewest open first."""
        network, ways, order = self.network, self._ways(need), count()
        queue: list[tuple[int, int, Path, Closed]] = []
        seen: set[Closed] = set()

        def offer(barred: Closed) -> None:
            def cost(index: int, way: int) -> int | None:
                if index in barred or network.facing(index) == -way:
                    return None
                return self._through(index, closed, None if index in self.own else _OPEN)

            if barred not in seen:
                seen.add(barred)
                if len(seen) <= self.trials // 4 + _TRIALS[0] and (found := self._loop(ways, cost, barred)):
                    heappush(queue, (found[0], next(order), found[1], barred))

        offer(frozenset())
        while queue:
            _, _, path, barred = heappop(queue)
            parts = list(dict.fromkeys(index for index, _ in path if network.segments[index].element))
            contacts = [index for index in parts if index in network.contacts]
            open_ = tuple(index for index in contacts if index not in closed)
            if not (clash := next(self._clashes(open_, contacts), ())):
                yield Gap(open_, path, False, False)
            for index in clash or parts:
                offer(barred | {index})

    def _clashes(self, some: Iterable[int], others: Iterable[int]) -> Iterator[tuple[int, int]]:
        """Each of some contacts that is never closed along with one of the others, and that other."""
        contacts, akin = self.network.contacts, dict[str, dict[Contact, int]]()
        for other in others:
            akin.setdefault(contacts[other].device, {}).setdefault(contacts[other], other)
        for one in some:
            device = self.network.devices[contacts[one].device]
            for contact, other in akin.get(device.name, {}).items():
                if excludes(device, contacts[one], contact):
                    yield one, other

    def _through(self, index: int, closed: Closed, if_open: int | None) -> int | None:
        if index not in self.network.contacts:
            return _PASSIVE if index in self.network.ohms else 0
        return if_open if index not in closed else _STICK if index in self.own else 1

    def _ways(self, need: Need) -> list[tuple[int, int]]:
        signs = (1, -1) if self.network.devices[self.device].is_vane else need.signs
        return [(index, sign * wanted) for index, sign in self.windings for wanted in signs]

    def _loop(
        self, ways: Iterable[tuple[int, int]], cost: Cost, barred: Closed = frozenset()
    ) -> tuple[int, Path] | None:
        """The cheapest way from a bus, through a winding, to a lower bus of the same supply."""
        taps = self.network.taps
        best: tuple[int, Path] | None = None
        for winding, way in (one for one in ways if one[0] not in barred):
            entry, exit_ = self.network.ends[winding][::way]

            def around(index: int, way: int, winding: int = winding) -> int | None:
                return None if index == winding else cost(index, way)

            for supply in dict.fromkeys(tap.supply for tap in taps.values()):
                above, below = (
                    self._dijkstra(entry, -1, around, supply),
                    self._dijkstra(exit_, 1, around, supply),
                )
                own = [point for point, tap in taps.items() if tap.supply == supply]
                for high in (point for point in own if point in above):
                    for low in (p for p in own if p in below and taps[p].volts < taps[high].volts):
                        total = above[high][0] + below[low][0]
                        if best is None or total < best[0]:
                            best = (
                                total,
                                (
                                    *_path_to_start(above, high),
                                    (winding, way),
                                    *_path_to_start(below, low)[::-1],
                                ),
                            )
        return best

    def _dijkstra(self, start: int, direction: int, cost: Cost, supply: str | None) -> _Predecessors:
        """The cheapest paths with or against the current. They end at `supply`, and run through any other."""
        network, reached = self.network, _Predecessors()
        queue = [(0, start, -1, -1, 0)]
        while queue:
            total, point, before, index, way = heappop(queue)
            if point in reached:
                continue
            reached[point] = total, before, index, way
            tap = network.taps.get(point)
            if tap and supply is not None:
                if tap.supply == supply:
                    continue
                for other in (p for p, beyond in network.taps.items() if beyond.supply == tap.supply):
                    heappush(queue, (total + _PASSIVE, other, point, -1, 0))
            for index, way, other in network.around[point]:
                if other not in reached and (step := cost(index, way * direction)) is not None:
                    heappush(queue, (total + step, other, point, index, way * direction))
        return reached


def _path_to_start(reached: _Predecessors, point: int) -> Path:
    """From a point back to the start."""
    path = []
    while point >= 0:
        _, point, index, way = reached[point]
        if index >= 0:
            path.append((index, way))
    return tuple(path)
