"""What an interlocking needs of a layout, checked as a train would find it."""

from allrelay.language import read_text, write_netlist
from allrelay.netlist import Netlist
from allrelay.netlist.routes import routes
from allrelay.plant.entries import entry_ends
from allrelay.plant.track import OUTSIDE, Track


def assert_sound(layout):
    again = read_text(write_netlist(Netlist(layout=layout)))
    assert (again.layout.exits().keys(), again.layout.masts) == (layout.exits().keys(), layout.masts)
    assert [(r.nodes, r.needs) for r in routes(again.layout)] == [(r.nodes, r.needs) for r in routes(layout)]
    assert not again.warnings
    assert not [section.name for section in layout.sections if section.dead]
    track = Track(layout)
    for node, toward in track.homes:
        (behind,) = track.onward[toward, node]
        assert behind == OUTSIDE or track.sections[behind, node] != track.sections[node, toward], node
    for route in routes(layout):
        assert len(set(route.nodes)) == len(route.nodes), route.name
    starts = [(OUTSIDE, end) for end in entry_ends(track)]
    starts += [(OUTSIDE, node.name) for node in layout.nodes if node.bumper]
    assert not _junctions_met_without_authority(track, starts)


def _junctions_met_without_authority(track, starts):
    """A train has authority from a signal on, until it passes a limit."""
    seen = {(*rail, False) for rail in starts} | {(*rail, True) for rail in track.homes}
    waiting, found = list(seen), set()
    for behind, node, allowed in waiting:
        for ahead in track.onward[behind, node]:
            onward = (node, ahead) in track.homes or (allowed and not track.nodes[node].limit)
            if not onward and track.nodes[node].kind not in ("joint", "end"):
                found.add(node)
            if ahead != OUTSIDE and (node, ahead, onward) not in seen:
                seen.add((node, ahead, onward))
                waiting.append((node, ahead, onward))
    return found
