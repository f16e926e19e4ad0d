"""Where trains may enter a layout and reverse, and when."""

from contextlib import suppress
from typing import NamedTuple

from allrelay.diagnostics import Misbehavior
from allrelay.graphs import reachable
from allrelay.netlist import Action, AddTrain, Drive
from allrelay.plant.railway import Railway
from allrelay.plant.running import SHORT_OF
from allrelay.plant.track import OUTSIDE, Track
from allrelay.plant.trains import Train
from allrelay.simulation.build import Build
from allrelay.simulation.engine import Engine

_DELAYS_TO_REST = 1000  # delays that may run out; a plant that still moves after so many has a flasher


class Entries(NamedTuple):
    ends: tuple[str, ...]
    """Those at which trains enter."""
    resting_clear: frozenset[str]
    """The signals that show proceed with no train and no move. They count as no route toward an end."""

    def open_at(self, railway: Railway, end: str) -> bool:
        """Whether no route is set toward the end, and no train is running there."""
        track, up = railway.track, railway.running.up
        heads = [train.spans[-1].rail for train in railway.trains.values()]
        if not track.homes:
            return not any(node == end for head in heads for _, node in _ahead(track, head))
        cleared = [
            rail
            for rail, (mast,) in track.homes.items()
            if mast.signal not in self.resting_clear and railway.holds(railway.base.proceeds[mast.signal])
        ]
        turns = (turn for rail in heads + cleared for turn in track.lined(*rail, up))
        return not any(node == end and ahead == OUTSIDE for _, node, ahead in turns)

    def admits(self, railway: Railway, end: str) -> bool:
        """Whether a train may be sent now. It must get in at once, or wait for a mast at the end alone."""
        track = railway.track
        (inside,) = track.onward[OUTSIDE, end]
        railway.running.bring_up()
        for train in railway.trains.values():
            if any(train.covers(OUTSIDE, end)) or any(
                near <= SHORT_OF for near, _, _ in train.covers(end, inside)
            ):
                return False
        ramps = track.ramps.get((end, inside), ())
        return self.open_at(railway, end) and all(ramp.braking or railway.holds(ramp.clear) for ramp in ramps)

    def allow(self, railway: Railway, action: Action, backing: bool) -> bool:
        """Whether a step keeps to the model of trains. Lengths and speeds are not looked at."""
        match action:
            case AddTrain(_, end):
                return end in self.ends and self.admits(railway, end)
            case Drive(name, order) if train := railway.trains.get(name):
                if train.spans[-1].behind == OUTSIDE:
                    return order == "go"
                return may_reverse(railway, train, backing) if order == "reverse" else order in ("halt", "go")
        return True


def may_reverse(railway: Railway, train: Train, backing: bool) -> bool:
    """Whether it stands, and a mast would then face it; or, with `backing`, no other train is behind it."""
    track, (node, behind, _, end) = railway.track, train.spans[0]
    if train.started:
        return False
    if track.may_reverse_onto(behind, node):
        return True
    if not backing:
        return False
    railway.running.bring_up()
    way = list(track.lined(behind, node, railway.running.up))
    nodes = {turn.node for turn in way}
    return not any(
        any(far > end - train.tail for _, far, _ in other.covers(behind, node))
        or any(any(other.covers(turn.node, turn.ahead)) for turn in way)
        or any(turn.node in nodes for turn in other.turns())
        for other in railway.trains.values()
        if other is not train
    )


def entries(build: Build, track: Track) -> Entries:
    return Entries(entry_ends(track), _resting_clear(build, track))


def entry_ends(track: Track) -> tuple[str, ...]:
    """A train enters where a signal receives it, or at every end of a layout with no signals."""
    ends = [node.name for node in track.layout.nodes if node.kind == "end"]
    return tuple(end for end in ends if not track.homes or track.signal_ahead(OUTSIDE, end))


def _ahead(track: Track, rail: tuple[str, str]) -> list[tuple[str, str]]:
    """Each rail that a train on this one could come to, however the points lie."""
    rails = {rail} | reachable([rail], lambda one: ((one[1], ahead) for ahead in track.onward.get(one, ())))
    return [(behind, node) for behind, node in rails if behind != OUTSIDE]


def _resting_clear(build: Build, track: Track) -> frozenset[str]:
    signals = {mast.signal for masts in track.homes.values() for mast in masts}
    clear: set[str] = set()
    with suppress(Misbehavior):
        engine = Engine(build).power_up()
        for _ in range(_DELAYS_TO_REST):
            clear.update(signal for signal in signals - clear if engine.holds(build.proceeds[signal]))
            if (due := engine.next_tick()) is None:
                break
            engine.wait(due - engine.now)
    return frozenset(clear)
