"""The tables of a JMRI file: its turnouts, sensors, signals and blocks, apart from any panel."""

import re
from collections.abc import Iterable
from typing import NamedTuple

from allrelay.importers.sketch import Side, number
from allrelay.importers.xml_tree import Element

_INACTIVE = "4"


class Bean(NamedTuple):
    """JMRI's word for a named thing."""

    name: str
    """Its user name, or else its system name."""
    address: str
    """Its MQTT address, or else its system name."""
    inverted: bool = False


class Tables:
    """Panels name a thing by either of its names, and may name one that no table has."""

    def __init__(self, root: Element) -> None:
        self._beans = {
            "turnout": _beans(root.all("turnouts"), "turnout"),
            "sensor": _beans(root.all("sensors"), "sensor"),
            "mast": _beans(root.all("signalmasts"), "*"),
            "head": _beans(root.all("signalheads"), "signalhead"),
            "block": _beans(root.all("blocks"), "block") | _beans(root.all("layoutblocks"), "layoutblock"),
        }
        self.millimeters: dict[str, float] = {}
        self.detectors: dict[str, Bean] = {}
        """By block. It is inverted if ACTIVE means clear."""
        for block in root.all("blocks", "block") + root.all("layoutblocks", "layoutblock"):
            name = block.get("userName") or block.get("systemName")
            if (length := number(block.get("length") or 0, "a block's length", block.place)) > 0:
                self.millimeters[name] = length
            old = [sensor.get("systemName") for sensor in block.all("sensor")]
            if named := block.get("occupancysensor") or "".join(old[:1]):
                sensor = self.bean("sensor", named)
                opposite = block.get("occupiedsense") == _INACTIVE
                self.detectors[name] = sensor._replace(inverted=sensor.inverted != opposite)
        self.followers: dict[str, Side] = {}
        """By turnout that moves with another: how that one lies while it is closed."""
        self.signals: dict[str, Bean] = {}
        """Those that stand on the track, by name."""
        self.attached: set[str] = set()
        """The names of those, and of their lower heads."""

    def bean(self, kind: str, name: str) -> Bean:
        return self._beans[kind].get(name) or Bean(name, name)

    def closed(self, turnout: str) -> Side:
        """How the switch that works a turnout lies while that is closed."""
        side, way = Side(turnout, False), []
        while side.machine in self.followers:
            way.append(side)
            leader = self.followers[side.machine]
            side = leader.other() if side.reverse else leader
        for passed in way:  # so that a long chain is followed only once
            self.followers[passed.machine] = side.other() if passed.reverse else side
        return side

    def follow(self, first: str, second: str, inverted: bool) -> None:
        leader, follower = self.closed(first), self.closed(second)
        if leader.machine != follower.machine:
            self.followers[follower.machine] = leader.other() if follower.reverse != inverted else leader


def _beans(managers: Iterable[Element], tag: str) -> dict[str, Bean]:
    by_system_name, by_user_name = {}, {}
    for manager in managers:
        for element in manager.all(tag):
            system, user = element.get("systemName"), element.get("userName")
            pattern = (
                r"[A-Z]\d*[ST](.+)" if "mqtt" in manager.get("class").lower() else r"IF\$mqm:[^(]*\(\$(.+)\)"
            )
            address = re.fullmatch(pattern, system)
            bean = Bean(user or system, address[1] if address else system, is_set(element, "inverted"))
            by_system_name[system] = by_user_name[bean.name] = bean
    return by_system_name | by_user_name


def is_set(element: Element, name: str) -> bool:
    return element.get(name).lower() in ("true", "yes")
