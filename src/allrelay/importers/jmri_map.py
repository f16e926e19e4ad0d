"""The MQTT map for a JMRI layout's own turnouts, sensors and masts."""

import json
import re
import textwrap
from collections.abc import Iterable, Iterator

from allrelay.importers.jmri_tables import Bean, Tables
from allrelay.importers.sketch import Sketch, tidy
from allrelay.netlist import Layout

_HEADING = """\
# For `allrelay serve PLANT --mqtt HOST --map THIS-FILE`, where the plant includes the imported plan.
# An ID is the address of an MQTT device in JMRI. For a device on any other connection it is the system
# name: give JMRI an MQTT device with that address, and make the two follow each other.
prefix = ""
"""


def write_map(tables: Tables, sketch: Sketch, layout: Layout) -> str:
    machines = [name for name in (*sketch.switches, *tables.followers) if "\0" not in name]
    turnouts = []
    for machine in machines:
        side, bean = tables.closed(machine), tables.bean("turnout", machine)
        if side.machine in sketch.switches:
            turnouts.append(
                (bean._replace(inverted=bean.inverted != side.reverse), sketch.switches[side.machine])
            )
    sensors = [
        (tables.detectors[block], name) for block, name in sketch.tracks.items() if block in tables.detectors
    ]
    masts = [(tables.signals[own], name) for own, name in sketch.signals.items()]
    tracks, signals = [one.name for one in layout.sections], [mast.signal for mast in layout.masts]
    undetected = (
        "These tracks have no sensor of their own. Each is occupied until it has one, or is listed in `clear`"
    )
    lines = [
        *_table("sensor", sensors, tracks, undetected),
        *_table("turnout", turnouts, sketch.switches.values(), "These switches have no turnout in JMRI"),
        *_table("signalmast", masts, signals, "These signals have no mast in JMRI"),
    ]
    return _HEADING + "\n".join(lines) + "\n"


def _table(kind: str, entries: list[tuple[Bean, str]], wanted: Iterable[str], lacking: str) -> Iterator[str]:
    """A topic serves one device, so only the first that has an ID gets it."""
    topics: dict[str, tuple[Bean, str]] = {}
    for bean, name in entries:
        # A topic cannot hold the wildcards + and #, so they go as in a URL.
        topics.setdefault(
            re.sub("[+#]", lambda sign: f"%{ord(sign[0]):02X}", tidy(bean.address)), (bean, name)
        )
    yield f"\n[{kind}]"
    for key, (bean, name) in topics.items():
        value = _quoted(name)
        if bean.inverted and kind != "signalmast":
            value = f"{{ name = {value}, invert = true }}"
        yield f"{_quoted(key)} = {value}"
    mapped = {name for _, name in topics.values()}
    if rest := [_quoted(name) for name in wanted if name not in mapped]:
        yield from (f"# {line}" for line in textwrap.wrap(f"{lacking}: {', '.join(rest)}", 100))


def _quoted(text: str) -> str:
    return json.dumps(text, ensure_ascii=False)
