"""Contact networks that have the shape of the track, so that the routes over a rail share its contacts."""

from collections.abc import Callable

from allrelay.designer.contacts import BATTERY, OPEN, depth, either, size, wire
from allrelay.designer.geography import Geography
from allrelay.designer.nomenclature import Nomenclature
from allrelay.designer.sheet import Sheet
from allrelay.graphs import reachable
from allrelay.netlist import Chain
from allrelay.netlist.routes import Heading

Feed = Chain
"""A chain that starts at the battery or at a wire."""

_DEEPEST = 2  # groups in a rung, one inside another
_REPEATED = 3  # elements of a feed that are written again, sooner than put it on a wire


class Wiring:
    """Puts feeds on wires, which are named by a label and a node."""

    def __init__(self, sheet: Sheet, names: Nomenclature, label: str) -> None:
        self._sheet, self._names, self._label = sheet, names, label

    def on_wire(self, node: str, *feeds: Feed) -> Feed:
        if len(feeds) == 1 and len(feeds[0]) == 1:
            return feeds[0]
        own = wire(self._names.new(self._label, node))
        for feed in feeds:
            self._sheet.rung(feed, own)
        return own

    def shared(self, node: str, feed: Feed) -> Feed:
        """For several branches to start from."""
        return self.on_wire(node, feed) if size(feed) > _REPEATED else feed

    def joined(self, node: str, feeds: list[Feed]) -> Feed:
        if len({feed[0] for feed in feeds}) == 1 and all(depth(feed) < _DEEPEST for feed in feeds):
            return either(*feeds)
        return feeds[0] if len(feeds) == 1 else self.on_wire(node, *feeds)


class TowardEntrances:
    """A network that is fed at the exits of routes, and leads back along them.

    Each turn must have a contact of its facing switches, so that only one exit feeds an entrance.
    `at_exit` gives the feed of a last rail, or `OPEN`. `back_over` takes the feed of a rail, that rail and
    the one behind it, and gives the feed of that.
    """

    def __init__(
        self,
        geography: Geography,
        wiring: Wiring,
        at_exit: Callable[[Heading], Feed],
        back_over: Callable[[Feed, Heading, Heading], Feed],
        along: Callable[[Feed, Heading], Feed] = lambda feed, rail: feed,
    ) -> None:
        self._geography, self._wiring = geography, wiring
        self._at_exit, self._back_over, self._along = at_exit, back_over, along
        self._feeds: dict[Heading, Feed] = {}

    def feed(self, first: Heading) -> Feed:
        """At the entrance of this rail. What it needs of the network is written now."""
        geography, feeds = self._geography, self._feeds
        fresh = {first} | reachable([first], lambda one: (r for r in geography.ahead[one] if r not in feeds))
        for rail in reversed(geography.in_order(fresh)):
            if rail in geography.exits:
                feed = self._at_exit(rail)
            else:
                onward = (one for one in geography.ahead[rail] if feeds[one] != OPEN)
                branches = [self._back_over(feeds[one], one, rail) for one in onward]
                feed = self._wiring.joined(rail[1], branches) if branches else OPEN
            if feed != OPEN:
                feed = self._along(feed, rail)
                if len(geography.behind[rail]) > 1:
                    feed = self._wiring.shared(rail[0], feed)
            feeds[rail] = feed
        return feeds[first]


def from_battery(contacts: Chain) -> Feed:
    return OPEN if contacts == OPEN else BATTERY + contacts
