"""What the trains of a soak or a proof may do, for their reports. It follows from the layout alone."""

from dataclasses import asdict, dataclass
from typing import Any

from allrelay.diagnostics import listing
from allrelay.language import write_quantity
from allrelay.netlist import TrainBounds
from allrelay.plant.entries import entry_ends
from allrelay.plant.track import Track
from allrelay.simulation.build import Build

_NAMED = 8  # ends or signals in a line of a report


@dataclass(frozen=True, slots=True)
class TrainModel:
    ends: tuple[str, ...]
    """Those at which trains enter."""
    reversing: tuple[str, ...]
    """A train may reverse if one of these signals then faces it, before any switch or crossing."""
    backing: bool
    """A train that has stopped may also reverse anywhere, unless another is behind it."""
    bounds: TrainBounds
    permissive: tuple[str, ...] = ()
    """The signals at which a train may stop and then go on at sight."""

    def lines(self) -> list[str]:
        if not self.ends:
            return ["No train can enter: no end leads to a signal that receives it."]
        bounds, signals = self.bounds, listing(self.reversing, "or", _NAMED)
        shortest, longest = (write_quantity(size, "length") for size in (bounds.shortest, bounds.longest))
        fastest = write_quantity(bounds.fastest, "speed")
        permissive = listing(self.permissive, most=_NAMED) if self.permissive else ""
        if self.backing:
            reversing = "They back up anywhere, unless another train is behind."
        elif self.reversing:
            reversing = f"They reverse only where signal {signals} then faces them."
        else:
            reversing = "They never reverse."
        return [
            f"Trains are {shortest} to {longest} long, run at up to {fastest}, "
            "obey the signals, and may halt anywhere.",
            f"They enter at {listing(self.ends, most=_NAMED)}.",
            reversing,
            *([f"They stop and proceed at signal {permissive}."] if self.permissive else []),
        ]

    def document(self) -> dict[str, Any]:
        """For JSON. Lengths are in meters, and the speed in meters a second."""
        bounds = {key: float(value) for key, value in asdict(self.bounds).items()}
        members = {"ends": list(self.ends), "reversing": list(self.reversing), "backing": self.backing}
        return members | bounds | ({"permissive": list(self.permissive)} if self.permissive else {})


def train_model(build: Build, backing: bool = False) -> TrainModel:
    layout = build.netlist.layout
    track = Track(layout)
    # The rail just short of a mast is one onto which a train may reverse, if any is.
    facing = {
        mast for rail in track.lengths if track.may_reverse_onto(*rail) for mast in track.homes_at(*rail)
    }
    signals = tuple(mast.signal for mast in layout.masts if mast in facing)
    return TrainModel(entry_ends(track), signals, backing, layout.trains, tuple(build.permits))
