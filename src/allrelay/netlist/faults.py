"""A fault rewrites the netlist. The devices stay the same, so a simulation's state carries over."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from fractions import Fraction
from itertools import count

from allrelay.diagnostics import Mistake
from allrelay.netlist.conditions import simplified
from allrelay.netlist.devices import Battery, Device, fold
from allrelay.netlist.kinds.options import TIME_FIELDS
from allrelay.netlist.netlist import Netlist
from allrelay.netlist.steps import Fault, Retime
from allrelay.netlist.supplies import supplies
from allrelay.netlist.wiring import Bus, Chain, Contact, Element, Load, Parallel, Rung, Wire, leaves

OPEN, CLOSED = Parallel(()), Parallel(((),))

_GROUND = Wire("ground")
_LOW = Fraction(3, 4)  # of its voltage, about where a lead cell counts as run down


def is_ground(element: Element) -> bool:
    """The wire `@ground` is the earth."""
    return isinstance(element, Wire) and fold(element.name) == _GROUND.name


def _lowered(batteries: Iterable[Battery], faults: list[Fault]) -> tuple[Battery, ...]:
    """Each takes the least voltage that one of these low faults gives it."""

    def lowered(battery: Battery) -> Battery:
        own = (fault.volts or _LOW * battery.volts for fault in faults if str(fault.target) in battery.buses)
        return replace(battery, volts=min(own, default=battery.volts))

    return tuple(map(lowered, batteries))


def can_be_low(batteries: Iterable[Battery], fault: Fault) -> bool:
    """False if the batteries would then contradict each other."""
    try:
        supplies(_lowered(batteries, [fault]))
    except Mistake:
        return False
    return True


def spelled_alike(contact: Contact, rungs: Iterable[Rung]) -> list[Element]:
    return [element for rung in rungs for element in leaves(rung.elements) if element == contact]


def _rewritten(chain: Chain, change: Callable[[Element], Element]) -> Chain:
    return tuple(
        replace(element, branches=tuple(_rewritten(branch, change) for branch in element.branches))
        if isinstance(element, Parallel)
        else change(element)
        for element in chain
    )


def load_fault(device: Device) -> Fault:
    """A break in its coil, motor or filament."""
    return Fault(device.description.open_fault, Load(device.name))


def own_faults(device: Device) -> list[Fault]:
    """Those that only its kind can have."""
    return [Fault(kind, Contact(device.name, part)) for kind, part in device.description.faults]


def with_faults(netlist: Netlist, faults: Iterable[Fault | Retime]) -> Netlist:
    """The netlist as the faults leave it. A rung that they do not touch is the same object.

    On one contact, open wins over welded, and both win over a lost shunt.
    """
    changes: dict[int, Element] = {}  # by `id` of the element
    devices = dict(netlist.by_name)
    batteries, locks = netlist.batteries, netlist.locks
    crosses: list[Rung] = []
    obstructed: list[Contact] = []
    stuck: set[str] = set()
    low: list[Fault] = []
    elements = [element for own in netlist.rung_leaves for element in own]
    for fault in sorted(faults, key=lambda fault: isinstance(fault, Fault) and fault.kind == "open"):
        if isinstance(fault, Retime):
            times = {TIME_FIELDS[word]: time for word, time in fault.times.items()}
            devices[fault.device] = devices[fault.device].with_fields(**times)
            continue
        match fault.kind, fault.target:
            case "open" | "burnt", Load(device):
                changes.update({id(e): OPEN for e in elements if isinstance(e, Load) and e.device == device})
            case "open", Wire(name):
                ends = [e for e in elements if isinstance(e, Wire) and e.name == name]
                taken = {e.name for e in elements if isinstance(e, Wire)}
                unused = (piece for n in count() if (piece := f"{name}#{n}") not in taken)
                changes.update({id(end): Wire(next(unused), end.place) for end in ends})
            case "open" | "welded" as kind, Contact() as contact:
                rungs = (netlist.rungs[number] for number in netlist.connections.rungs_in(fault.other))
                alike = spelled_alike(contact, rungs)
                changes.update({id(e): OPEN if kind == "open" else CLOSED for e in alike})
            case "crossed", one if fault.other:
                crosses.append(Rung((one, fault.other), one.place))
            case "dead", Bus(name):
                batteries = tuple(battery for battery in batteries if name not in battery.buses)
            case "unshunted", Contact(track) as front:
                own = (e for e in elements if isinstance(e, Contact) and e.device == track)
                changes = {id(e): OPEN if e.back else CLOSED for e in own} | changes
                clear: dict[Contact, bool] = {front: True}
                locks = tuple(replace(lock, unless=simplified(lock.unless, clear.get)) for lock in locks)
            case "obstructed", Contact() as side:
                obstructed.append(side)
            case "grounded", point:
                crosses.append(Rung((point, next(filter(is_ground, elements), _GROUND)), point.place))
            case "stuck", Load(device):
                stuck.add(device)
            case "low", _:
                low.append(fault)

    def changed(rung: Rung, own: list[Element]) -> Rung:
        if changes.keys().isdisjoint(map(id, own)):
            return rung
        return replace(rung, elements=_rewritten(rung.elements, lambda e: changes.get(id(e), e)))

    return replace(
        netlist,
        devices=tuple(devices.values()),
        batteries=_lowered(batteries, low) if low else batteries,
        rungs=(*map(changed, netlist.rungs, netlist.rung_leaves), *crosses),
        locks=locks,
        obstructed=tuple(obstructed),
        stuck=frozenset(stuck),
    )
