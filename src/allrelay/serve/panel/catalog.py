"""What the page is told once about a circuit: its devices, signals, drawings and scenarios."""

import re
from typing import Any

from allrelay.language import write_fault
from allrelay.netlist import LOADS, Contact, Device, Fault, Load, Mast, Netlist, Signal, fold, terms_of
from allrelay.simulation.build import Build
from allrelay.views.diagram import Diagram
from allrelay.views.drawings import title_of
from allrelay.views.plans import Plans
from allrelay.views.plans.tables import described

_COLORS = ("red", "yellow", "amber", "green", "white", "lunar", "blue", "purple")
_MEANINGS = {"stop": "red", "restricting": "lunar", "approach": "yellow", "clear": "green"}


def _color(lamp: Device) -> str | None:
    """As declared or, failing that, as named."""
    words = re.findall("[a-z]+", fold(lamp.name))
    return lamp.look.color or next((color for color in _COLORS if color in words), None)


def _meaning(signal: Signal, aspect: str, restricting: tuple[str, ...]) -> str:
    if aspect not in signal.proceeding:
        return "stop"
    if aspect in restricting or re.search("restrict|call", fold(aspect)):
        return "restricting"
    return "approach" if re.search("approach|caution|yellow", fold(aspect)) else "clear"


def _faults(device: Device, wired: bool) -> list[Fault]:
    """The faults that are offered at a click. Any other can be typed."""
    if device.kind == "track":
        return [Fault("unshunted", Contact(device.name))]
    faults = [Fault("burnt" if device.kind == "lamp" else "open", Load(device.name))] * wired
    if device.kind == "switch":
        faults += [Fault("obstructed", Contact(device.name, side)) for side in ("N", "R")]
    return faults


def _signal(netlist: Netlist, signal: Signal, masts: list[Mast], plans: Plans) -> dict[str, Any]:
    restricting = tuple(aspect for mast in masts for aspect in mast.restricting)
    aspects, shown = [], dict[str, Device]()
    for name, on in signal.aspects:
        own = [netlist.by_name[t.device] for item in on for t in terms_of(item) if isinstance(t, Contact)]
        shown.update((device.name, device) for device in own)
        meaning = _meaning(signal, name, restricting)
        colors = [_color(device) for device in own if device.kind == "lamp"]
        known = colors if colors and all(colors) else [_MEANINGS[meaning]]
        aspects.append({"name": name, "meaning": meaning, "colors": known})
    lamps = [device for device in shown.values() if device.kind == "lamp"]
    return {
        "name": signal.name,
        "kind": "signal",
        "about": f"signal: {', '.join(name for name, _ in signal.aspects)}",
        "aspects": aspects,
        "lamps": [lamp.name for lamp in lamps],
        "drawn": bool(masts),
        "sheet": next(filter(None, map(plans.sheet_of, shown)), None),
        "faults": [write_fault(Fault("burnt", Load(lamp.name))) for lamp in lamps],
    }


class Catalog:
    def __init__(self, build: Build) -> None:
        netlist, layout = build.netlist, build.netlist.layout
        self.build, self.title = build, title_of(netlist)
        self.plans = Plans(netlist, self.title, live=True)
        self.diagram = Diagram(netlist) if layout.sections else None
        wired = {load.device for load in netlist.loads()}
        sections = {section.name for section in layout.sections if not section.dead}
        devices = [
            {
                "name": device.name,
                "kind": device.kind,
                "about": described(device),
                "positions": device.positions if device.kind not in LOADS else (),
                "color": _color(device) or "white",
                "lamps": device.look.lamps,
                "key": device.look.key,
                "drawn": bool(self.diagram and device.look.at) or device.name in sections,
                "coil": device.name in wired,
                "sheet": self.plans.sheet_of(device.name),
                "faults": list(map(write_fault, _faults(device, device.name in wired))),
            }
            for device in netlist.devices
        ]
        signals = [
            _signal(
                netlist, signal, [mast for mast in layout.masts if mast.signal == signal.name], self.plans
            )
            for signal in netlist.signals
        ]
        self.message = {
            "type": "plant",
            "title": self.title,
            "devices": devices,
            "signals": signals,
            "diagram": self.diagram and {"marks": self.diagram.marks, "bounds": self.diagram.bounds},
            "ends": [node.name for node in layout.nodes if node.kind == "end"],
            "sheets": self.plans.subjects,
            "scenarios": [scenario.name for scenario in netlist.scenarios],
        }
