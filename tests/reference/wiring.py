"""The rungs of a netlist, with whatever has failed, as one network of points."""

from collections import defaultdict
from functools import lru_cache
from itertools import count

from allrelay.netlist import Bus, Capacitor, Contact, Fault, Load, Parallel, Rectifier, Resistor, Wire
from tests.reference import devices
from tests.reference.currents import solve
from tests.reference.stores import OWN_TIME


class Wiring:
    """`currents(closed, volts)` takes a truth value for each of `contacts`, and each capacitor's voltage.

    It gives each load's current by its name and each capacitor's by its number, or None for a short circuit.
    """

    def __init__(self, netlist, faults):
        self._netlist = netlist
        self._faults = faults
        self._devices = {device.name: device for device in netlist.devices}
        self.farads, self._plates = [], []
        self._fresh = count()
        self._points = defaultdict(self._fresh.__next__)
        self._links, self._rectifiers = [], []
        self._resistors = []
        self._windings = []
        """For each resistor, the winding that it is, the number of its capacitor, or None."""
        self._gaps = defaultdict(list)
        """The pairs of points that each contact joins."""
        self._reach = {
            fault: _rungs_in(netlist.rungs, fault.other)
            for fault in faults
            if fault.kind in ("open", "welded") and isinstance(fault.target, Contact)
        }

        for battery in netlist.batteries:
            if not any(Fault("dead", Bus(bus)) in faults for bus in battery.buses):
                low = [f for f in faults if f.kind == "low" and f.target.name in battery.buses]
                whole = min([battery.volts, *(f.volts or battery.volts * 3 / 4 for f in low)])
                volts = whole / (len(battery.buses) - 1)
                for high, low in zip(battery.buses, battery.buses[1:], strict=False):
                    self._links.append((self._points[Bus(high)], self._points[Bus(low)], volts))
        for number, rung in enumerate(netlist.rungs):
            self._chain(rung.elements, next(self._fresh), next(self._fresh), number)
        for fault in faults:
            if fault.kind == "crossed":
                self._links.append((self._points[fault.target], self._points[fault.other], 0))
            if fault.kind == "grounded":
                named = (p for p in self._points if isinstance(p, Wire) and p.name.lower() == "ground")
                earth = next(named, "earth")
                self._links.append((self._points[fault.target], self._points[earth], 0))

        self.contacts = tuple(self._gaps)
        self.currents = lru_cache(maxsize=20_000)(self._currents)

    def _chain(self, chain, left, end, rung):
        for element in chain:
            right = next(self._fresh)
            self._element(element, left, right, rung)
            left = right
        self._links.append((left, end, 0))

    def _element(self, element, left, right, rung):
        match element:
            case Bus() | Wire():
                broken = Fault("open", element) in self._faults
                point = self._points[(element, rung) if broken else element]
                self._links += [(left, point, 0), (point, right, 0)]
            case Parallel(branches):
                for branch in branches:
                    self._chain(branch, left, right, rung)
            case Resistor(ohms):
                self._resistors.append((left, right, ohms))
                self._windings.append(None)
            case Load(name, backward):
                if not {Fault("open", Load(name)), Fault("burnt", Load(name))} & self._faults:
                    ends = (right, left) if backward else (left, right)
                    second = element.second and devices.option(self._devices[name], "second_ohms")
                    self._resistors.append((*ends, second or self._devices[name].ohms))
                    self._windings.append(element)
            case Capacitor(farads):
                self._resistors.append((left, plate := next(self._fresh), OWN_TIME / farads))
                self._windings.append(len(self.farads))
                self.farads.append(farads)
                self._plates.append((plate, right))
            case Rectifier(rightward):
                self._rectifiers.append((left, right) if rightward else (right, left))
            case Contact():
                closed = self._stuck(element, rung)
                if closed is None:
                    self._gaps[element].append((left, right, 0))
                elif closed:
                    self._links.append((left, right, 0))

    def _stuck(self, contact, rung):
        """Whether a fault keeps this contact closed or open. None if it works."""
        kinds = {f.kind for f, rungs in self._reach.items() if f.target == contact and rung in rungs}
        if kinds:
            return "open" not in kinds
        if Fault("unshunted", Contact(contact.device)) in self._faults:
            return not contact.back
        return None

    def _currents(self, closed, volts=()):
        links = [
            *self._links,
            *((*plates, across) for plates, across in zip(self._plates, volts, strict=True)),
        ]
        for gaps, is_closed in zip(self._gaps.values(), closed, strict=True):
            if is_closed:
                links += gaps
        flows = solve(links, self._resistors, self._rectifiers)
        if flows is None:
            return None
        amps, windings = {}, defaultdict(list)
        for owner, flow in zip(self._windings, flows, strict=True):
            if isinstance(owner, Load):
                windings[owner.device, owner.second].append(flow)
            elif owner is not None:
                amps[owner] = flow
        for name, device in self._devices.items():
            amps[name] = devices.felt(device, windings[name, False], windings[name, True])
        return amps


def _elements(chain):
    for element in chain:
        if isinstance(element, Parallel):
            for branch in element.branches:
                yield from _elements(branch)
        else:
            yield element


def _rungs_in(rungs, where):
    """The numbers of the rungs that a fault's `in` means."""
    if where is None:
        return set(range(len(rungs)))
    wires = [{e for e in _elements(rung.elements) if isinstance(e, Wire)} for rung in rungs]
    if isinstance(where, Wire):
        return {number for number, named in enumerate(wires) if where in named}
    found = [
        number
        for number, rung in enumerate(rungs)
        if any(isinstance(e, Load) and e.device == where.device for e in _elements(rung.elements))
    ]
    for number in found:
        found += [other for other, named in enumerate(wires) if named & wires[number] and other not in found]
    return set(found)
