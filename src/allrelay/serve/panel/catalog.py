"""What the page is told once about a circuit: its devices, signals, drawings and scenarios."""

import re
from typing import Any

from allrelay.analysis.advice import Adviser
from allrelay.analysis.advice.uses import Uses
from allrelay.analysis.advice.wording import capital, in_words
from allrelay.language import write_fault
from allrelay.netlist import (
    LOADS,
    Contact,
    Device,
    Fault,
    Netlist,
    Signal,
    fold,
    load_fault,
    own_faults,
    terms_of,
)
from allrelay.netlist.kinds.options import COLORS
from allrelay.serve.panel.agenda import lasts
from allrelay.serve.panel.light import Light
from allrelay.serve.panel.tour import tour_of
from allrelay.simulation.build import Build
from allrelay.views.diagram import Diagram
from allrelay.views.drawings import title_of
from allrelay.views.plans import Plans
from allrelay.views.plans.tables import described

_MEANINGS = {"stop": "red", "restricting": "lunar", "approach": "yellow", "clear": "green"}
_ROOM = (1650, 465)  # what the diagram has on a laptop, at the least scale at which it reads well


def _color(lamp: Device) -> str | None:
    """As declared or, failing that, as named."""
    words = re.findall("[a-z]+", fold(lamp.name))
    return lamp.look.color or next((color for color in COLORS if color in words), None)


def _faults(device: Device, wired: bool) -> list[Fault]:
    """The faults that are offered at a click. Any other can be typed."""
    return [load_fault(device), *own_faults(device)] if wired else own_faults(device)


def _signal(netlist: Netlist, signal: Signal, plans: Plans) -> dict[str, Any]:
    aspects, shown, meant = [], dict[str, Device](), signal.meanings
    for name, on in signal.aspects:
        own = [netlist.by_name[t.device] for item in on for t in terms_of(item) if isinstance(t, Contact)]
        shown.update((device.name, device) for device in own)
        colors = [_color(device) for device in own if device.is_lamp]
        known = colors if colors and all(colors) else [_MEANINGS[meant[name]]]
        aspects.append({"name": name, "meaning": meant[name], "colors": known})
    lamps = [device for device in shown.values() if device.is_lamp]
    return {
        "name": signal.name,
        "kind": "signal",
        "family": "signal",
        "about": f"signal: {', '.join(name for name, _ in signal.aspects)}",
        "aspects": aspects,
        "lamps": [lamp.name for lamp in lamps],
        "arms": [device.name for device in shown.values() if device.kind == "semaphore"],
        "drawn": any(mast.signal == signal.name for mast in netlist.layout.masts),
        "sheet": next(filter(None, map(plans.sheet_of, shown)), None),
        "faults": [write_fault(load_fault(lamp)) for lamp in lamps],
    }


class Catalog:
    def __init__(self, build: Build) -> None:
        netlist, layout = build.netlist, build.netlist.layout
        self.build, self.title = build, title_of(netlist)
        self.plans = Plans(netlist, self.title, live=True)
        self.diagram = Diagram(netlist, _ROOM) if layout.sections else None
        self.adviser = Adviser(build)
        router = self.adviser.router
        self.uses, self.light, self.tour = Uses(router), Light(router), tour_of(build)
        wired = netlist.coils()
        sections = {section.name for section in layout.sections if not section.dead}
        devices = [
            {
                "name": device.name,
                "kind": device.kind,
                "family": device.description.family,
                "about": described(device),
                "positions": device.positions if device.kind not in LOADS else (),
                "color": _color(device) or "white",
                "lamps": device.look.lamps,
                "key": device.look.key,
                "circular": device.is_circular,
                "stroke": bool(device.dwell and len(device.positions) > 3 and device.description.stepwise),
                "drawn": bool(self.diagram and device.look.at) or device.name in sections,
                "coil": device.name in wired,
                "sheet": self.plans.sheet_of(device.name),
                "faults": list(map(write_fault, _faults(device, device.name in wired))),
            }
            for device in netlist.devices
        ]
        self.message = {
            "type": "plant",
            "title": self.title,
            "devices": devices,
            "signals": [
                _signal(netlist, signal, self.plans) | {"exits": self._exits(signal.name)}
                for signal in netlist.signals
            ],
            "diagram": self.diagram and {"marks": self.diagram.marks, "bounds": self.diagram.bounds},
            "ends": [node.name for node in layout.nodes if node.kind == "end"],
            "sheets": self.plans.subjects,
            "scenarios": [scenario.name for scenario in netlist.scenarios],
            "tour": [
                {"words": capital(in_words(netlist, step)), "wait": bool(lasts(step))} for step in self.tour
            ],
        }

    def _exits(self, signal: str) -> list[dict[str, Any]]:
        """Each with its place on the diagram, and whether it is a signal."""
        routes = {route.exit: route for route in reversed(self.adviser.router.routes.get(signal, ()))}
        if not self.diagram:
            return []
        ends = {exit: self.diagram.courses[route.headings[-1]][-1] for exit, route in routes.items()}
        return [
            {"name": exit, "signal": bool(routes[exit].next_signal), "at": (at.real, at.imag)}
            for exit, at in reversed(ends.items())
        ]
