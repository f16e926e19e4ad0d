"""Finds the buttons that belong to a signal or an end, so that the diagram can draw them with it."""

import re
from typing import NamedTuple

from allrelay.netlist import Netlist

_BESIDE = 1.0  # track spacings


class RouteButton(NamedTuple):
    letter: str
    """X is an exit, which stands on the track. Any other stands behind its mast."""
    node: str
    toward: str = ""
    signal: str = ""


def route_buttons(netlist: Netlist, grid: dict[str, complex]) -> dict[str, RouteButton]:
    """By name: each that stands beside a signal or an end, and bears its name and a letter, as 2R-N does."""
    layout = netlist.layout
    joined = {name for rail in layout.rails() for name in rail}
    owners = {node.name: RouteButton("", node.name) for node in layout.nodes if node.kind == "end"}
    owners |= {mast.signal: RouteButton("", mast.node, mast.toward, mast.signal) for mast in layout.masts}
    stems = {"-".join(re.findall(r"\w+", name)): one for name, one in owners.items() if one.node in joined}
    found = {}
    for device in netlist.devices:
        stem, _, letter = device.name.rpartition("-")
        owner = stems.get(stem) if device.kind == "button" and len(letter) == 1 else None
        if not owner or not device.look.at or not (owner.signal or letter == "X"):
            continue
        if abs(complex(*device.look.at) - grid[owner.node]) <= _BESIDE:
            found[device.name] = owner._replace(letter=letter)
    return found
