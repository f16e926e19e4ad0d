"""Supplies the signals and track circuits that a layout lacks."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from fractions import Fraction

from allrelay.diagnostics import counted, listing
from allrelay.netlist import Layout, TrainBounds
from allrelay.trackplan.naming import UniqueNames, names_in
from allrelay.trackplan.signal_placement import BERTH, place_signals, shorten_routes
from allrelay.trackplan.stretches import Network, rounded
from allrelay.trackplan.track_circuits import supply_track_circuits, with_own_berths


@dataclass(frozen=True)
class Completed:
    layout: Layout
    signals: tuple[str, ...]
    """Those that were placed."""
    tracks: tuple[str, ...]
    """The track circuits that were supplied where there were none."""
    divided: dict[str, tuple[str, ...]]
    """By track circuit that had a signal inside it: the new ones that were cut from it."""

    def notes(self) -> Iterator[str]:
        """What was supplied, in words."""
        if self.signals:
            yield f"{counted(len(self.signals), 'signal')} supplied: {listing(self.signals)}"
        if self.tracks:
            yield f"{counted(len(self.tracks), 'track circuit')} supplied: {listing(self.tracks)}"
        if self.divided:
            count = counted(len(self.divided), "track circuit")
            yield f"{count} divided, so that each signal stands between two: {listing(self.divided)}"


def complete(layout: Layout, taken: Iterable[str] = ()) -> Completed:
    """Nothing new gets one of the `taken` names. Raises a `Mistake` if the routes cannot be listed.

    Afterwards every rail lies in a track circuit, and every signal stands between two. A train meets a
    signal before any switch or crossing, and no route runs into itself. Completing it again adds nothing.
    """
    names = UniqueNames((*names_in(layout), *taken))
    done, tracks, divided = place_signals(layout, names), list[str](), dict[str, tuple[str, ...]]()
    while True:
        done, supplied, cut = supply_track_circuits(done, names)
        done, berths = with_own_berths(done, names)
        tracks += supplied
        for old, new in (*cut.items(), *berths.items()):
            if old in tracks:
                tracks += new
            else:
                divided[old] = divided.get(old, ()) + new
        if (shortened := shorten_routes(done, names)) is done:
            break
        done = shortened
    return Completed(
        done, tuple(mast.signal for mast in done.masts[len(layout.masts) :]), tuple(tracks), divided
    )


def standing_room(layout: Layout) -> Fraction:
    """The longest train that can wait clear of the switches, at each signal that has room for one at all."""
    network, rooms = Network(layout), []
    for stretch in network.stretches:
        start, signals = network.nodes[stretch.nodes[0]], network.signals_on(stretch)
        if signals and (start.kind != "end" or start.bumper):
            behind = network.insulated_joints(stretch)[:1] if network.is_junction(start.name) else []
            rooms.append(signals[-1] - sum(behind))
    least = BERTH * 2 / 3
    fitting = [room for room in rooms if room >= least] or [least if rooms else TrainBounds().longest]
    return min(rounded(min(fitting)), TrainBounds().longest)
