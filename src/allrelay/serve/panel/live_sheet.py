"""One sheet of the plans as the page shows it: which contacts are closed, and where current flows."""

from dataclasses import replace

from allrelay.compiler.groups import Flow
from allrelay.netlist import Chain, Contact, Load, Parallel, leaves
from allrelay.netlist.connections import Connections, segments
from allrelay.serve.panel.meter import Meter
from allrelay.serve.panel.readout import bits
from allrelay.simulation.build import Build
from allrelay.simulation.paths import live
from allrelay.simulation.state_view import StateView
from allrelay.views.plans import Plans

Probe = tuple[str, int]
"""Where the meter is: on the "part" or the "lead" of that number."""


class _SheetView(StateView):
    """Knows which contacts have failed, and does not solve the currents of other sheets."""

    failed: dict[int, bool]
    here: set[int]

    def closed(self, contact: Contact) -> bool:
        return self.failed[id(contact)] if id(contact) in self.failed else super().closed(contact)

    def flow(self, flow: Flow) -> float:
        return super().flow(flow) if any(id(part) in self.here for part, _ in flow.parts) else 0.0


class LiveSheet:
    """One sheet of the plans, on the circuit as its faults leave it."""

    def __init__(self, plans: Plans, number: int, sound: Build, build: Build) -> None:
        self._plans, self._number, self._parts = plans, number, plans.parts(number)
        self._failed: dict[int, bool] = {}
        rungs = list(build.netlist.rungs)
        for at, rung in enumerate(sound.netlist.rungs):
            if rungs[at] is not rung:
                rungs[at] = replace(rung, elements=self._with_contacts(rung.elements, rungs[at].elements))
        drawn = {id(part.element) for part in self._parts}
        elements = [list(leaves(rung.elements)) for rung in rungs]
        wanted = {at for at, own in enumerate(elements) if not drawn.isdisjoint(map(id, own))}
        networks = Connections(elements).networks
        members = (at for network in networks if wanted.intersection(network) for at in network)
        self._wiring = segments(rungs[at] for at in members)
        self._here = {id(segment.element) for segment in self._wiring}
        written = leaves(element for rung in sound.netlist.rungs for element in rung.elements)
        self._indices = {id(element): at for at, element in enumerate(written) if id(element) in self._here}

    def _with_contacts(self, sound: Chain, faulty: Chain) -> Chain:
        """The faulty chain with its failed parts put back, so that current can be traced through them."""
        chain = list(faulty)
        for at, (element, other) in enumerate(zip(sound, faulty, strict=True)):
            if isinstance(element, Parallel) and isinstance(other, Parallel):
                chain[at] = Parallel(tuple(map(self._with_contacts, element.branches, other.branches)))
            elif isinstance(element, Contact | Load) and isinstance(other, Parallel):
                chain[at], self._failed[id(element)] = element, bool(other.branches)
        return tuple(chain)

    def _view(self, shown: StateView) -> StateView:
        view = _SheetView(shown.build, shown.phases, levels=shown.levels)
        view.failed, view.here = self._failed, self._here
        return view

    def measure(self, shown: StateView, probe: Probe) -> str:
        """Empty if there is no such place."""
        (kind, number), drawing = probe, self._plans.drawing(self._number)
        meter = Meter(self._view(shown), self._wiring, self._failed)
        if kind == "part":
            return meter.across(self._parts[number]) if number < len(self._parts) else ""
        return meter.on_lead(drawing, number) if number < len(drawing.leads) else ""

    def read(self, shown: StateView) -> dict[str, str]:
        view = self._view(shown)
        carrying = {id(segment.element) for segment in live(view, self._wiring)}
        lit = {self._indices[element] for element in carrying if element in self._indices}
        elements = [part.element for part in self._parts]
        return {
            "closed": bits([isinstance(element, Contact) and view.closed(element) for element in elements]),
            "live": bits([part.index in lit for part in self._parts]),
            "leads": bits(self._plans.leads(self._number, lit)),
        }
