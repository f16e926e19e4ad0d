"""What an operator can do, and which of it is likely to bear on some device."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property
from math import dist

from allrelay.compiler.logic import Control
from allrelay.netlist import Condition, Contact, Current, Load, Press, Set, Step, Wait, Wire, fold, terms_of
from allrelay.simulation.build import Build

_BESIDE = 1.5  # track spacings on the diagram
_LOOKED_AT = 3000  # devices, rungs and wires around one; all others count as equally far


@dataclass(frozen=True)
class Move:
    """A control goes to the position of that number. With none, a button is pressed."""

    control: Control = field(compare=False)
    name: str
    target: int | None
    cause: str = field(default="", compare=False)
    """The trouble that it mends, as a sentence."""

    @property
    def step(self) -> Step:
        if self.target is None:
            return Step(Press((self.name,)))
        return Step(Set(((self.name, self.control.positions[self.target]),)))


@dataclass(frozen=True)
class Pause:
    seconds: int

    @property
    def step(self) -> Step:
        return Step(Wait(Fraction(self.seconds)))


@dataclass(frozen=True)
class Departure:
    """A train leaves the tracks that it is on. No step does that."""

    train: str
    tracks: tuple[str, ...]


Item = Move | Pause | Departure
Plan = list[Item]


def moves_of(build: Build, step: Step) -> list[Move]:
    """Those that a step makes."""
    match step.action:
        case Set(moves):
            return [Move(control, control.name, target) for control, target in build.moves(dict(moves))]
        case Press(buttons):
            return [Move(build.logic.controls[name], name, None) for name in buttons]
    return []


def devices_in(condition: Condition) -> list[str]:
    return [term.device for term in terms_of(condition) if isinstance(term, Contact | Current)]


def _plain(name: str) -> str:
    return "-".join(re.findall(r"\w+", fold(name)))


def kinship(control: str, name: str) -> int:
    """2 if a control bears the name, as 4RA-N does that of signal 4RA; 1 if they share a number; else 0."""
    control, name = _plain(control), _plain(name)
    if control == name or control.startswith(f"{name}-"):
        return 2
    numbers = [re.match(r"\d+", one) for one in (control, name)]
    return int(all(numbers) and len({number[0] for number in numbers if number}) == 1)


class Controls:
    """The operator's own. Tracks are not among them."""

    def __init__(self, build: Build) -> None:
        self._netlist = netlist = build.netlist
        self.moves: dict[str, list[Move]] = {}
        self.homes: dict[str, Move] = {}
        """To where each stands at power-up."""
        for name, control in build.logic.controls.items():
            device = netlist.by_name[name]
            if device.kind == "track":
                continue
            starts, last = device.starts(), len(control.positions) - 1
            home = next((n for n, one in enumerate(device.positions) if one in starts), int("" in starts))
            self.homes[name] = Move(control, name, home)
            # A lever is seldom left on its way, so the ends of its stroke come before the rest.
            targets = (
                [None, 0] if device.kind == "button" else list(dict.fromkeys((home, 0, last, *range(last))))
            )
            self.moves[name] = [Move(control, name, target) for target in targets]
        self._controls = build.logic.controls
        self._distances: dict[tuple[str, ...], dict[str, int]] = {}
        self._kin: dict[str, dict[str, int]] = {}

    def kin(self, name: str) -> dict[str, int]:
        """The controls that have some `kinship` with the name."""
        if name not in self._kin:
            self._kin[name] = {one: kin for one in self.moves if (kin := kinship(one, name))}
        return self._kin[name]

    def beside(self, point: tuple[float, float] | None) -> list[str]:
        """The controls that stand near a place on the diagram."""
        places = ((name, self._netlist.by_name[name].look.at) for name in self.moves)
        return [name for name, at in places if point and at and dist(at, point) <= _BESIDE]

    def nearest(self, devices: Iterable[str], namesake: str = "") -> list[Move]:
        """Every move: first those of the namesake's kin, then by how near their contacts are wired."""
        key = tuple(dict.fromkeys(devices))
        if key not in self._distances:
            self._distances[key] = self._measured(key)
        distances, kin = self._distances[key], self.kin(namesake) if namesake else {}
        names = sorted(self.moves, key=lambda name: (-kin.get(name, 0), distances.get(name, _LOOKED_AT)))
        return [move for name in names for move in self.moves[name]]

    def _measured(self, devices: tuple[str, ...]) -> dict[str, int]:
        """Breadth first: from a coil to its rungs, over wires to others, and from contacts to their coils."""
        distances: dict[str | int | Wire, int] = dict.fromkeys(devices, 0)
        queue = list(distances)
        for item in queue:
            if len(queue) > _LOOKED_AT:
                break
            for other in self._feeding(item):
                if other not in distances:
                    distances[other] = distances[item] + 1
                    queue.append(other)
        return {name: distances[name] for name in self.moves if name in distances}

    def _feeding(self, item: str | int | Wire) -> Iterator[str | int | Wire]:
        """Devices are given by name, and rungs by number."""
        if isinstance(item, Wire):
            yield from self._netlist.connections.on_wire[item]
        elif isinstance(item, str):
            yield from self._coils.get(item, ())
            for guard in self._controls[item].guards if item in self._controls else ():
                yield from devices_in(guard.lock.unless)
        else:
            for element in self._netlist.rung_leaves[item]:
                if isinstance(element, Contact | Wire):
                    yield element.device if isinstance(element, Contact) else element

    @cached_property
    def _coils(self) -> dict[str, list[int]]:
        found: dict[str, list[int]] = {}
        for number, elements in enumerate(self._netlist.rung_leaves):
            for element in elements:
                if isinstance(element, Load):
                    found.setdefault(element.device, []).append(number)
        return found
