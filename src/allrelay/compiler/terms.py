"""Contacts and conditions as literals. None of this depends on the wiring, so a fault leaves it alone."""

from copy import copy
from fractions import Fraction

from allrelay.compiler.aig import Aig
from allrelay.compiler.labels import CurrentTest, Rest
from allrelay.netlist import (
    And,
    Condition,
    Contact,
    Current,
    Implies,
    Named,
    Netlist,
    Not,
    Or,
    Past,
    fold,
)
from allrelay.netlist.kinds.calls import EITHER, ratings

Threshold = tuple[str, tuple[int, ...], Fraction]
"""A load, and the signs and least value that `Currents.reaches` takes."""


class Terms:
    """Numbers the armatures: those of devices in name order, then those of terms that remember."""

    def __init__(self, netlist: Netlist) -> None:
        self.aig = Aig()
        self._devices = netlist.by_name
        self.order = sorted(self._devices, key=fold)
        self.parts: dict[str, list[str]] = {}
        self.numbers: dict[tuple[str, str], int] = {}
        self.rests: list[tuple[int, int]] = []
        """By armature: the literals for up and for down."""
        self.lamps: dict[str, int] = {}
        self.thresholds: dict[Threshold, int] = {}
        """The number of each `CurrentTest`."""
        self.hidden: dict[Past, int] = {}
        """Each term that remembers, with its hidden armature's literal."""
        self.followers: list[tuple[Past, int]] = []
        """By hidden armature, in order of number: its term, and the literal that calls it up."""
        self._known: dict[int, tuple[Condition, int]] = {}
        for name in self.order:
            device = self._devices[name]
            self.parts[name] = sorted(device.parts, key=fold)
            if not self.parts[name]:
                self.lamps[name] = self._current_test((name, EITHER, ratings(device)[0]))
            for part in self.parts[name]:
                self.numbers[name, part] = len(self.rests)
                self._add_armature(transit=not netlist.settings.instant)

    def fork(self) -> "Terms":
        twin = copy(self)
        twin.aig, twin.thresholds, twin._known = self.aig.fork(), self.thresholds.copy(), self._known.copy()
        twin.rests, twin.hidden, twin.followers = self.rests.copy(), self.hidden.copy(), self.followers.copy()
        return twin

    def _current_test(self, threshold: Threshold) -> int:
        return self.aig.literal(CurrentTest(self.thresholds.setdefault(threshold, len(self.thresholds))))

    def up(self, device: str, part: str) -> int:
        return self.rests[self.numbers[device, part]][0]

    def closed(self, contact: Contact) -> int:
        """Of a contact in the wiring."""
        device = self._devices[contact.device]
        if contact.through:
            inside = set(device.band(contact.part, contact.through))
            others = (self.numbers[device.name, other] for other in device.positions if other not in inside)
            return self.aig.all(self.rests[other][1] for other in others) ^ contact.back
        up, down = self.rests[self.numbers[contact.device, contact.part]]
        if not contact.part and device.transit_parts:
            away = (self.numbers[device.name, part] for part in device.transit_parts)
            down = self.aig.all([down, *(self.rests[number][1] for number in away)])
        making, breaking = (down, up) if contact.back else (up, down)
        return breaking ^ 1 if device.continuity else making

    def holds(self, condition: Condition) -> int:
        known = self._known.get(id(condition))
        if known is None:
            known = self._known[id(condition)] = condition, self._lowered(condition)
        return known[1]

    def _lowered(self, condition: Condition) -> int:
        aig = self.aig
        match condition:
            case Contact(device, part, through):
                return self.closed(condition) if through else self.lamps.get(device) or self.up(device, part)
            case Not(term):
                return self.holds(term) ^ 1
            case And(terms):
                return aig.all([self.holds(term) for term in terms])
            case Or(terms):
                return aig.any([self.holds(term) for term in terms])
            case Implies(premise, conclusion):
                return aig.any((self.holds(premise) ^ 1, self.holds(conclusion)))
            case Named(_, term):
                return self.holds(term)
            case Current(device):
                sign, least, wanted = condition.threshold
                return self._current_test((device, (sign,), least)) ^ (not wanted)
            case Past():
                return self._remembering(condition)
        raise ValueError("a train has no place in a circuit's own conditions")

    def _remembering(self, past: Past) -> int:
        aig, term, during = self.aig, self.holds(past.term), self.holds(past.during)
        known = self.hidden.get(past)
        hidden = known or self._add_armature(transit=False)
        match past.how:
            case "held":
                holds = aig.all((term, hidden))
            case "recent" | "since":
                holds = aig.all((during, aig.any((term, hidden))))
            case "leaves":
                holds = aig.all((hidden, term ^ 1))
            case "reaches":
                holds = aig.all((term, hidden ^ 1))
        if not known:
            self.hidden[past] = hidden
            self.followers.append((past, holds if past.how == "since" else term))
        return holds

    def _add_armature(self, transit: bool) -> int:
        """Gives its literal for up. One with a transit has a leaf for down too, as it can be neither."""
        up = self.aig.literal(Rest(len(self.rests), True))
        down = up ^ 1
        if transit:
            down = self.aig.literal(Rest(len(self.rests), False))
            self.aig.exclude(up, down)
        self.rests.append((up, down))
        return up

    def probe(self, condition: Condition) -> int:
        """Add a hidden armature that is up while the condition holds, and give its number."""
        holds = self.holds(condition)
        self._add_armature(transit=False)
        self.followers.append((Past("reaches", condition), holds))
        return len(self.rests) - 1
