"""Route locking: the stick relays by which a signal reserves the rails ahead of it, and how to test them.

A route stick stands where routes enter a section. It drops with the stick behind it, as the switch controls
lie, and picks again behind the train. Every test is of front contacts, so a broken wire reserves.
"""

from collections import defaultdict
from itertools import pairwise

from allrelay.designer.contacts import CLOSED, either, front, series, size
from allrelay.designer.geography import Geography, first_rail, other_side
from allrelay.designer.nomenclature import Nomenclature
from allrelay.designer.traffic import Traffic
from allrelay.netlist import Chain, Contact, Mast, leaves
from allrelay.netlist.routes import Heading, Sides, reverse

_MOST_CONTACTS = 8  # in the test of one rail; past that, a large section gets a stick inside it too


class Reservations:
    """A stick is wired only if some circuit tests it, so ask for `sticks` after all the tests."""

    def __init__(self, geography: Geography, traffic: Traffic, names: Nomenclature) -> None:
        self._geography, self._names = geography, names
        self._free: dict[Heading, Chain] = {}
        self._offered: dict[str, tuple[Heading, Chain]] = {}
        """By stick: its rail, and what is closed while nothing behind it is reserved for that."""
        self._tested: set[str] = set()
        self._sharing: set[Heading] = set()
        self.rails = geography.ahead_of(map(first_rail, traffic.controlled))
        """Those of the routes of controlled signals."""
        for rail in self.rails:
            self._add(rail)
        routes = (geography.exits[rail] for rail in self.rails if rail in geography.exits)
        self.overlapped = [route.next_signal for route in routes if route.next_signal and route.overlaps]
        """The signals whose overlaps are locked."""
        self._outside_overlaps: dict[Heading, Chain] = defaultdict(tuple)
        self.overlap_holds: dict[str, Chain] = defaultdict(tuple)
        """By switch: closed while no overlap holds it."""
        for mast in self.overlapped:
            self._add_overlaps(mast)

    def _away(self, sides: Sides) -> list[Chain]:
        return [self._names.controlled_to((other_side(side),)) for side in sides]

    def _add(self, rail: Heading) -> None:
        geography, section = self._geography, self._geography.section(rail)
        if mast := geography.entrances.get(rail):
            behind, enters = front(f"{self._names.signal[mast.signal]}AS"), True
        else:
            rails = geography.behind[rail]
            behind = series(
                *(either(self._free[one], *self._away(geography.choosing(one, rail))) for one in rails)
            )
            enters = any(geography.section(one) != section for one in rails)
        self._free[rail] = behind
        if enters or size(behind) > _MOST_CONTACTS:
            stick = self._names.of_track(section, f"{geography.compass(rail)}S")
            self._offered[stick], self._free[rail] = (rail, behind), front(stick)
        else:
            self._sharing.add(rail)

    def _add_overlaps(self, mast: Mast) -> None:
        table, stick = self._geography.table, front(f"{self._names.signal[mast.signal]}OS")
        for path in table.overlaps[mast]:
            steps = [(rail, either(stick, *self._away(needs))) for rail, needs in table.steps(path)]
            for rail, free in steps:
                self._outside_overlaps[rail] = series(self._outside_overlaps[rail], free)
            for (behind, free), (rail, _) in pairwise(steps):
                for side in table.turn(behind, rail[1]):
                    self.overlap_holds[side.device] = series(self.overlap_holds[side.device], free)

    def free(self, rail: Heading) -> Chain:
        """Closed while no route holds the rail in this direction."""
        chain = self._free.get(rail, CLOSED)
        waiting = [chain]
        while waiting:
            for contact in leaves(waiting.pop()):
                assert isinstance(contact, Contact)
                if contact.device in self._offered and contact.device not in self._tested:
                    self._tested.add(contact.device)
                    waiting.append(self._offered[contact.device][1])
        return chain

    def unopposed(self, rail: Heading) -> Chain:
        """For a route to test. An opposing one runs on to our signal unless it ends on the way."""
        geography, against = self._geography, reverse(rail)
        is_tested = rail in geography.entrances or against in geography.exits
        return series(self.free(against) if is_tested else CLOSED, self.outside_overlaps(against))

    def uncrossed(self, rail: Heading, onward: Heading) -> Chain:
        crossing = list(self._geography.crossing(rail, onward))
        return series(*map(self.free, crossing), *map(self.outside_overlaps, crossing))

    def shares_sticks(self, rail: Heading) -> bool:
        """Whether it is held by those of the rails behind it."""
        return rail in self._sharing

    def can_hold(self, rail: Heading) -> bool:
        return rail in self._free

    def outside_overlaps(self, rail: Heading) -> Chain:
        """Closed while no overlap holds the rail in this direction."""
        return self._outside_overlaps.get(rail, CLOSED)

    def sticks(self) -> dict[Heading, tuple[str, Chain]]:
        """By rail: its stick, and the contacts behind it."""
        return {
            rail: (name, behind) for name, (rail, behind) in self._offered.items() if name in self._tested
        }
