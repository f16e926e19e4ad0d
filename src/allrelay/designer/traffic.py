"""Which signals are automatic, and the blocks of single track in which they follow the traffic."""

from dataclasses import dataclass, field
from itertools import pairwise, takewhile

from allrelay.designer.geography import Geography, first_rail
from allrelay.designer.nomenclature import Nomenclature
from allrelay.netlist import Mast
from allrelay.netlist.routes import Heading, reverse
from allrelay.plant.track import OUTSIDE
from allrelay.trackplan.stretches import Stretch


@dataclass(eq=False)
class Direction:
    """One way through a block."""

    stretch: Stretch
    relay: str
    """F, which is up while traffic is set this way."""
    request: str
    automatics: list[Mast]
    checkpoints: list[Heading]
    """The rails at which a route this way needs F up."""
    receiving: list[str]
    """If it starts at an end: the tracks before any signal, on which a train asks for it."""
    opposite: "Direction" = field(init=False)


class Traffic:
    def __init__(self, geography: Geography, names: Nomenclature) -> None:
        self._geography, self._network = geography, geography.network
        masts = geography.table.by_mast
        self.automatics = dict.fromkeys(filter(self._can_be_automatic, masts))
        self.controlled = [mast for mast in masts if mast not in self.automatics]
        self.directions: list[Direction] = []
        self.at: dict[Heading, Direction] = {}
        """By checkpoint."""
        self._within: dict[Heading, Direction] = {}
        done: set[Stretch] = set()
        for mast in self.automatics:
            if (stretch := self._network.stretch_of[first_rail(mast)]) not in done:
                done.update(both := (stretch, self._network.opposite(stretch)))
                if all(self._checkpoints(one) or self._is_entry(one) for one in both):
                    self._add_block(stretch, names)

    def _masts(self, stretch: Stretch) -> list[Mast]:
        entrances = self._geography.entrances
        return [entrances[rail] for rail in pairwise(stretch.nodes) if rail in entrances]

    def _is_entry(self, stretch: Stretch) -> bool:
        start = self._network.nodes[stretch.nodes[0]]
        return start.kind == "end" and self._geography.track.signal_ahead(OUTSIDE, start.name) is not None

    def _receiving(self, stretch: Stretch) -> list[str]:
        if not self._is_entry(stretch):
            return []
        rails = takewhile(lambda rail: rail not in self._geography.entrances, pairwise(stretch.nodes))
        return list(dict.fromkeys(map(self._geography.section, rails)))

    def _can_be_automatic(self, mast: Mast) -> bool:
        """Its route and overlap are plain line. On single track, traffic must also be able to serve it."""
        geography, stretch = self._geography, self._network.stretch_of[first_rail(mast)]
        route = geography.table.by_mast[mast][0]
        if not all(map(geography.is_plain, (route, *route.overlaps))):
            return False
        opposite = self._network.opposite(stretch)
        if not any(rail in geography.behind for rail in pairwise(opposite.nodes)):
            return True
        if any(map(self._traps_trains, (stretch, opposite))):
            return False
        if (home := self._home(opposite)) and any(
            reverse(rail) in geography.table.by_mast[home][0].headings for rail in self.reach(mast)
        ):
            return False
        return mast != self._masts(stretch)[0] or bool(
            geography.behind.get(stretch.first) or self._receiving(stretch)
        )

    def _home(self, stretch: Stretch) -> Mast | None:
        """The signal for the junction at its end."""
        routes = self._geography.table.by_mast
        return next(
            (one for one in self._masts(stretch)[-1:] if not self._geography.is_plain(routes[one][0])), None
        )

    def _traps_trains(self, stretch: Stretch) -> bool:
        """Whether a train would wait in the block for a direction, which only an empty block can take."""
        start, home = self._network.nodes[stretch.nodes[0]], self._home(stretch)
        if start.kind == "joint":  # a ring
            return True
        if start.kind == "end" and not self._is_entry(stretch) and self._checkpoints(stretch):
            return True
        firsts = {stretch.first, self._network.opposite(stretch).first}
        routes = self._geography.table.by_mast[home] if home else []
        return any(not firsts.isdisjoint(route.headings[1:]) for route in routes)

    def reach(self, mast: Mast) -> list[Heading]:
        """The rails of an automatic signal's route and overlap."""
        (route,) = self._geography.table.by_mast[mast]
        return [rail for path in (route, *route.overlaps) for rail in path.headings]

    def _checkpoints(self, stretch: Stretch) -> list[Heading]:
        """Where routes enter it or start in it. The signal for leaving it needs no traffic."""
        entering = [stretch.first] if self._geography.behind.get(stretch.first) else []
        return entering + [first_rail(mast) for mast in self._masts(stretch) if mast != self._home(stretch)]

    def _add_block(self, stretch: Stretch, names: Nomenclature) -> None:
        geography, both = self._geography, (stretch, self._network.opposite(stretch))
        first = next(mast for mast in self._masts(stretch) if mast in self.automatics)
        track, eastward = geography.section(first_rail(first)), geography.compass(stretch.first) == "E"
        one, other = (
            Direction(
                own,
                names.of_track(track, f"{letter}F"),
                names.of_track(track, f"{letter}FZ"),
                [mast for mast in self._masts(own) if mast in self.automatics],
                self._checkpoints(own),
                self._receiving(own),
            )
            for own, letter in zip(both, "EW" if eastward else "WE", strict=True)
        )
        one.opposite, other.opposite = other, one
        self.directions += one, other
        self.at.update({rail: own for own in (one, other) for rail in own.checkpoints})
        for own in (one, other):
            tracks = self.tracks_to_turn(own.opposite)
            is_checked = False
            for rail in pairwise(own.stretch.nodes):
                is_checked = rail in self.at or (is_checked and rail not in geography.entrances)
                if rail in self.at or (is_checked and geography.section(rail) in tracks):
                    self._within[rail] = own

    def within(self, rail: Heading) -> Direction | None:
        """The direction that a train on this rail has needed, if the opposite one waits for the rail."""
        return self._within.get(rail)

    def tracks_to_turn(self, direction: Direction) -> list[str]:
        """Those that must be clear before traffic is set this way.

        At a junction the block leaves out the first track, where route locking tells of a train.
        """
        geography, stretch = self._geography, direction.stretch
        tracks = list(dict.fromkeys(map(geography.section, pairwise(stretch.nodes))))
        ends = ((stretch.nodes[0], stretch.first), (stretch.nodes[-1], stretch.last))
        outer = {geography.section(rail) for node, rail in ends if self._network.is_junction(node)}
        found = [track for track in tracks if track not in outer]
        for mast in direction.opposite.automatics:
            (route,) = geography.table.by_mast[mast]
            found += *route.tracks, *route.approach
        return [track for track in dict.fromkeys(found) if track not in direction.receiving]
