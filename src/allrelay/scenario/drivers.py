"""The trains of random traffic: which are sent, and where they halt, change speed and reverse.

Random times seldom stop a car on a short rail, so most halts come just after a head or tail passes a node.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from itertools import count
from random import Random

from allrelay.language.quantities import FOOT, MPH
from allrelay.netlist import AddTrain, Drive
from allrelay.plant.entries import Entries, may_reverse
from allrelay.plant.railway import Railway
from allrelay.plant.track import OUTSIDE
from allrelay.plant.trains import ANONYMOUS, Span, Train

_MOST_TRAINS = 4
_ALONE = (0, 0, 3600)  # seconds at the start with one train at a time, since more may shut each other in
_HALTS = (0.05, 1, 5, 20, 120, 300)  # seconds, at most
_UNDISTURBED = 180  # seconds, at most, until a driver's next choice


@dataclass(slots=True)
class _Driver:
    restless: float
    """The chance of a halt at each node. It falls with each halt, so that the train gets somewhere."""
    due: int
    """The tick of the next choice."""
    spans: tuple[Span, ...] = ()
    """The train's, when it was last seen."""


class Drivers:
    def __init__(self, railway: Railway, chance: Random, entries: Entries, backing: bool) -> None:
        self._railway, self._random, self._entries, self._backing = railway, chance, entries, backing
        self._bounds = railway.track.layout.trains
        self._alone_until = railway.time + chance.choice(_ALONE)
        self._drivers: dict[str, _Driver] = {}
        self._names = (f"{ANONYMOUS}{number}" for number in count(1))

    def send(self, end: str) -> Iterator[AddTrain]:
        """A train, if one may enter there now."""
        railway = self._railway
        most = 1 if railway.time < self._alone_until else _MOST_TRAINS
        if len(railway.trains) < most and self._entries.admits(railway, end):
            name = next(
                n for n in self._names if n not in railway.trains and n not in railway.base.netlist.by_key
            )
            self._drivers[name] = _Driver(self._random.choice((0, 0, 0.05, 0.3)), self._within(_UNDISTURBED))
            yield AddTrain(name, end, self._length(), self._speed())

    def due(self, latest: int) -> int:
        """The tick of the next choice that no node prompts."""
        return min(
            [latest, *(self._drivers[name].due for name in self._drivers.keys() & self._railway.trains)]
        )

    def orders(self) -> Iterator[Drive]:
        """What the drivers do now. Each order must be carried out before the next is taken."""
        railway = self._railway
        for name, driver in list(self._drivers.items()):
            if (train := railway.trains.get(name)) is None:
                del self._drivers[name]
                continue
            if train.started and self._halts_at_node(train, driver):
                yield self._halt(train, driver)
            elif driver.due <= railway.now:
                driver.due = self._within(_UNDISTURBED)
                if train.spans[-1].behind != OUTSIDE:  # one that waits to enter is left alone
                    yield from self._choose(train, driver)
            driver.spans = tuple(train.spans)

    def _halts_at_node(self, train: Train, driver: _Driver) -> bool:
        """Most of all if its tail has just run onto a dead section or off one, where a car can be lost."""
        if driver.spans in ((), tuple(train.spans)):
            return False
        before, now = (self._dead(spans[0]) for spans in (driver.spans, train.spans))
        return self._random.random() < (0.5 if before != now else driver.restless)

    def _dead(self, span: Span) -> bool:
        section = self._railway.track.sections.get(span.rail)
        return section is not None and section.dead

    def _choose(self, train: Train, driver: _Driver) -> Iterator[Drive]:
        roll = self._random.random()
        if train.started and roll < driver.restless:
            yield self._halt(train, driver)
            return
        if not train.started:
            odds = 1 if self._at_bumper(train) else 0.4 if train.halted else 0.1
            if roll < odds and may_reverse(self._railway, train, self._backing):
                yield Drive(train.name, "reverse")
        if train.name in self._railway.trains and (train.started or train.halted):
            yield Drive(train.name, "go", self._speed())

    def _halt(self, train: Train, driver: _Driver) -> Drive:
        driver.restless *= 0.9
        driver.due = self._within(
            self._random.choice(_HALTS[-3:] if all(map(self._dead, train.spans)) else _HALTS)
        )
        return Drive(train.name, "halt")

    def _at_bumper(self, train: Train) -> bool:
        behind, node, _, end = train.spans[-1]
        return self._railway.track.nodes[node or behind].bumper and (train.head == end or node == OUTSIDE)

    def _within(self, seconds: float) -> int:
        railway = self._railway
        return railway.now + 1 + int(seconds * self._random.uniform(0.3, 1) / railway.base.tick)

    def _length(self) -> Fraction:
        shortest, longest = self._bounds.shortest, self._bounds.longest
        between = round(shortest / FOOT * (longest / shortest) ** self._random.random()) * FOOT
        return self._random.choice((shortest, shortest, longest, *[min(max(between, shortest), longest)] * 3))

    def _speed(self) -> Fraction:
        fastest = self._bounds.fastest
        between = self._random.randint(1, max(1, int(fastest / MPH))) * MPH
        return min(fastest, self._random.choice((MPH, fastest, fastest, *[between] * 5)))
