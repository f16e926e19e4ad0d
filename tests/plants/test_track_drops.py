"""No track relay that drops, for a moment or for longer, frees a route in the face of a train.

The sweep names no relay, and runs without the plants' rules. It clears each signal as its scenario does,
takes it away from a train, and then tries to set a conflicting route.
"""

import re
from contextlib import suppress
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import pytest

import allrelay
from allrelay.netlist import Press, Set
from allrelay.netlist.routes import Route, routes
from tests.fuzzing import LONG
from tests.plants.harness import build, spoiled

pytestmark = pytest.mark.slow

# How many pairs of a route and an aspect there are. Weldon's automatic signals lock nothing.
CLEARED = {"peru": 6, "pekin": 45, "danville": 44, "weldon": 96, "gresham": 149}


class Cleared(NamedTuple):
    route: Route
    moves: list[dict[str, str]]
    back: list[dict[str, str]]
    """The moves that put the controls back, the signal's first."""
    snapshot: bytes


class Sweep:
    def __init__(self, netlist):
        self.layout = netlist.layout
        self.routes = [route for route in routes(self.layout) if not route.mast.signal.startswith("A")]
        self.sim = allrelay.Simulation(allrelay.Circuit(replace(netlist, rules=())))
        self.at_rest = self.sim.snapshot()
        self.rails = self.layout.rails()
        self.cleared = {}
        for scenario in netlist.scenarios:
            if named := re.match(r"route (\w+)", scenario.name):
                self.learn(named[1], moves_of(scenario))
            elif named := re.match(r"D2: .* call-on at (\w+)", scenario.name):
                top_button = {f"{named[1][:-1]}PB": "up"}
                self.learn(named[1], [move for move in moves_of(scenario) if move != top_button])

    def move(self, move):
        with suppress(allrelay.Refused):
            self.sim.set(move)

    def lined(self, route):
        return all(self.sim.position(side.device) == side.part for side in route.needs)

    def learn(self, signal, moves):
        """Make a scenario's moves until the signal clears, and keep the plant as it then is."""
        sim, back = self.sim, []
        sim.restore(self.at_rest)
        for count, move in enumerate(moves, start=1):
            is_button = sim.circuit.devices[next(iter(move))] == "button"
            if not is_button:
                back.insert(0, {name: sim.position(name) for name in move})
            self.move(move)
            sim.advance(9)
            still_pushed = is_button and "up" in move.values()
            if sim[f"{signal}.proceed"] and not still_pushed:
                (route,) = (one for one in self.routes if one.mast.signal == signal and self.lined(one))
                found = Cleared(route, moves[:count], back, sim.snapshot())
                self.cleared.setdefault((route, sim.aspect(signal)), found)
                return

    def approach(self, route):
        joint, ahead = route.nodes[:2]
        return next(section.name for (a, b), (_, section) in self.rails.items() if a == joint and b != ahead)

    def plain_exit(self, route):
        """The route's last track, if it has no points or crossing, so that another train may stand there."""
        kinds = {node.name: node.kind for node in self.layout.nodes}
        last = [ends for ends in pairwise(route.nodes) if self.rails[ends][1].name == route.tracks[-1]]
        if all(kinds[node] in ("joint", "end") for ends in last for node in ends):
            return route.tracks[-1]
        return None

    def gives_way(self, own, rival, occupied=()):
        """Whether a switch of the route moves, or the rival gets its signal."""
        for move in own.back:
            self.move({name: to for name, to in move.items() if name not in occupied})
        for move in rival.moves:
            self.move(move)
            self.sim.advance(9)
        taken = self.sim[f"{rival.route.mast.signal}.proceed"] and self.lined(rival.route)
        return taken or not self.lined(own.route)

    def rivals(self, own):
        """One that needs a switch moved and one that does not. Both win while no train is coming."""
        route, found = own.route, {}
        for rival in self.cleared.values():
            other = rival.route
            moves_a_switch = any(a.device == b.device and a != b for a in route.needs for b in other.needs)
            if moves_a_switch in found or set(route.nodes[1:-1]).isdisjoint(other.nodes[1:-1]):
                continue
            if not moves_a_switch and self.approach(route) in other.tracks:
                continue  # the waiting train itself would hold this one at Stop
            self.sim.restore(own.snapshot)
            self.move(own.back[0])
            self.sim.advance(120)
            if other.mast != route.mast and self.gives_way(own, rival):
                found[moves_a_switch] = rival
        return list(found.values())

    def drop(self, track, seconds):
        self.sim.set(track, False)
        self.sim.advance(seconds)
        self.sim.set(track, True)

    def frees(self, own, rival, track, occupied):
        """The track drops under the clear signal, and twice more once that has been taken away."""
        self.sim.restore(own.snapshot)
        self.sim.set(dict.fromkeys(occupied, False))
        self.drop(track, 0.001)
        self.move({name: to for name, to in own.back[0].items() if name not in occupied})
        self.drop(track, 0.001)
        self.drop(track, 6)
        return self.gives_way(own, rival, occupied)

    def hazards(self, signal=None):
        """Each signal, with a track whose drop frees its route, and the tracks that trains stand on."""
        every_track = [name for name, kind in self.sim.circuit.devices.items() if kind == "track"]
        for own in self.cleared.values():
            route = own.route
            if signal not in (None, route.mast.signal):
                continue
            approach, beyond, rivals = self.approach(route), self.plain_exit(route), self.rivals(own)
            assert rivals, f"nothing takes the route of {route.mast.signal} to {route.tracks[-1]}"
            trials = [(track, (approach,)) for track in (every_track if LONG else route.tracks)]
            if beyond:
                trials.append((route.tracks[0], (approach, beyond)))
            for track, occupied in trials:
                if track not in occupied and any(self.frees(own, one, track, occupied) for one in rivals):
                    yield route.mast.signal, track, occupied


def moves_of(scenario):
    moves = []
    for step in scenario.steps:
        match step.action:
            case Set(made):
                moves.append(dict(made))
            case Press(buttons):
                moves += [dict.fromkeys(buttons, "up"), dict.fromkeys(buttons, "down")]
    return moves


@pytest.mark.parametrize("plant", CLEARED)
def test_no_track_relay_that_drops_frees_a_route_from_an_approaching_train(plant):
    sweep = Sweep(build(plant).netlist)
    assert {route.mast.signal for route, _ in sweep.cleared} == {route.mast.signal for route in sweep.routes}
    assert len(sweep.cleared) == CLEARED[plant]
    assert list(sweep.hazards()) == []


@pytest.mark.parametrize(
    ("plant", "contact", "where", "hazard"),
    [
        ("danville", "!18T", "18RAS", ("18R", "9T", ("N1T",))),
        ("danville", "!EMT", "4RAS", ("4R", "4T", ("4AT",))),
        ("danville", "EMT", "4RES", ("4R", "4T", ("4AT", "EMT"))),
        ("pekin", "!4TR", "1RAS", ("1RA", "2TR", ("1ATR",))),
        ("pekin", "13BTR", "13BES", ("13R", "12TR", ("13ATR", "13BTR"))),
    ],
)
def test_the_sweep_finds_a_release_that_one_track_relay_can_work(plant, contact, where, hazard):
    assert hazard in Sweep(spoiled(plant, contact, where).netlist).hazards(hazard[0])
