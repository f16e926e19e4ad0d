"""Where every armature stands, and what follows from that alone: contacts, currents and conditions."""

import unicodedata
from fractions import Fraction

from allrelay.netlist import And, Contact, Current, Fault, Implies, Named, Not, Or, Past
from tests.reference import devices
from tests.reference.wiring import Wiring

DOWN, PICKING, UP, DROPPING = range(4)
"""The phases of an armature, in the order in which a dead heat compares them."""


class Stop(Exception):
    """The circuit or a step went wrong. `names` are the devices, or the titles of the rules."""

    def __init__(self, names=()):
        self.names = set(names)
        super().__init__(*sorted(self.names))


class Short(Stop):
    """A battery is bridged."""


def name_order(name):
    return unicodedata.normalize("NFC", unicodedata.normalize("NFC", name).casefold())


def terms(condition):
    """A condition and everything inside it."""
    yield condition
    match condition:
        case Not(term) | Named(_, term):
            inside = [term]
        case And(inside) | Or(inside):
            pass
        case Implies(first, second) | Past(_, first, _, second):
            inside = [first, second]
        case _:
            inside = []
    for term in inside:
        yield from terms(term)


class State:
    """`phases` maps (device, part) to a phase, in name order.

    `hidden` holds the terms that remember whose hidden armature is up.
    """

    def __init__(self, netlist):
        self.netlist = netlist
        self.devices = {d.name: d for d in sorted(netlist.devices, key=lambda d: name_order(d.name))}
        self.phases = {}
        self.parts = {}
        for name, device in self.devices.items():
            starts = devices.at_power_up(device)
            self.parts[name] = sorted(starts, key=name_order)
            self.phases |= {(name, part): UP if starts[part] else DOWN for part in self.parts[name]}
        self.hidden = frozenset()
        self.faults = frozenset()
        self._signals = {signal.name: signal for signal in netlist.signals}
        self._wirings = {}
        self.volts = (Fraction(0),) * len(self._wiring().farads)
        places = {name: devices.first_place(device) for name, device in self.devices.items()}
        self.places = {name: place for name, place in places.items() if place is not None}

    @property
    def up(self):
        """The names of the armatures that are up, and of the lamps that are lit."""
        amps = self.currents()
        lit = {n for n, d in self.devices.items() if d.kind == "lamp" and devices.energized(d, amps[n])}
        return lit | {
            f"{name}.{part}" if part else name for (name, part), phase in self.phases.items() if phase == UP
        }

    def current(self, name):
        """Amperes in a load, summed over its windings."""
        return self.currents()[name]

    def _wiring(self):
        if self.faults not in self._wirings:
            self._wirings[self.faults] = Wiring(self.netlist, self.faults)
        return self._wirings[self.faults]

    def currents(self, volts=None):
        wiring = self._wiring()
        amps = wiring.currents(tuple(map(self._closed, wiring.contacts)), volts or self.volts)
        if amps is None:
            raise Short
        return amps

    def slopes(self, volts):
        """Volts a second, for each capacitor."""
        amps = self.currents(volts)
        return [amps[number] / farads for number, farads in enumerate(self._wiring().farads)]

    def _closed(self, contact):
        device = self.devices[contact.device]
        if contact.through:
            circular = device.kind == "rotor" or devices.has(device, "circular")
            others = devices.outside(circular, device.positions, contact.part, contact.through)
            return all(self.phases[device.name, other] == DOWN for other in others) != contact.back
        phase = self.phases[device.name, contact.part]
        others = ("RISING", "AWAY") if device.kind == "relay" and not contact.part and phase == DOWN else ()
        if phase in (PICKING, DROPPING) or any(self.phases.get((device.name, part)) for part in others):
            return device.continuity
        return phase == (DOWN if contact.back else UP)

    def holds(self, condition, for_lock=False):
        """A lock sees an unshunted track as clear. Everything else sees the truth."""

        def holds(term):
            match term:
                case Contact(name) if self.devices[name].kind == "lamp":
                    return devices.energized(self.devices[name], self.current(name))
                case Contact(through=through) if through:
                    return self._closed(term)
                case Contact(name, part):
                    fooled = for_lock and Fault("unshunted", Contact(name)) in self.faults
                    return fooled or self.phases[name, part] == UP
                case Not(inner):
                    return not holds(inner)
                case And(inner):
                    return all(map(holds, inner))
                case Or(inner):
                    return any(map(holds, inner))
                case Implies(premise, conclusion):
                    return not holds(premise) or holds(conclusion)
                case Named(name, inner):
                    signal, _, aspect = name.partition(".")
                    if aspect and signal in self._signals:
                        return _shows(self._signals[signal], aspect, holds)
                    return holds(inner)
                case Current(name, relation, amps):
                    sign = devices.compare(self.current(name), amps)
                    return {"<": sign < 0, "<=": sign <= 0, ">": sign > 0, ">=": sign >= 0}[relation]
                case Past("held", inner):
                    return holds(inner) and term in self.hidden
                case Past("recent", inner):
                    return holds(inner) or term in self.hidden
                case Past("since", inner, _, during):
                    return holds(during) and (holds(inner) or term in self.hidden)
                case Past("leaves", inner):
                    return term in self.hidden and not holds(inner)
                case Past("reaches", inner):
                    return holds(inner) and term not in self.hidden
            raise ValueError(f"the model cannot judge {term}")

        return holds(condition)


def flash_memories(signal):
    """By lamp that flashes in some aspect: that it counts as on through a dark beat, and that it flashes."""
    found = {}
    for _, lamp in signal.flashing:
        own = [items for name, items in signal.aspects if (name, lamp) in signal.flashing]
        others = [
            item for _, items in signal.aspects for item in items if not any(item in one for one in own)
        ]
        gone, stays = (Past("held", state, Fraction(2)) for state in (Not(lamp), lamp))
        seen = Past("since", lamp, during=Not(Or((gone, *dict.fromkeys(others)))))
        able = And((seen, Not(stays)))
        if sum(lamp in items for _, items in signal.aspects) > len(own):  # a dark beat must tell them apart
            able = Past("since", Past("held", Not(lamp), Fraction(90, 1000)), during=able)
        found[lamp] = seen, Past("since", lamp, during=able)
    return found


def _shows(signal, aspect, holds):
    on = {item for _, items in signal.aspects for item in items if holds(item)}
    memories = flash_memories(signal)
    on |= {lamp for lamp, (seen, _) in memories.items() if holds(seen)}
    flashing = {lamp for lamp, (_, flashes) in memories.items() if holds(flashes)}
    shown = [
        name
        for name, items in signal.aspects
        if set(items) == on and flashing == {lamp for other, lamp in signal.flashing if other == name}
    ]
    if any(name == aspect for name, _ in signal.aspects):
        return aspect in shown
    lamps = {Contact(name) for name in signal.lamps}
    lit_in_every_aspect = all(lamps & set(items) for _, items in signal.aspects)
    dark = not lamps & on if lit_in_every_aspect else not on
    return {
        "dark": dark,
        "invalid": not dark and not shown,
        "proceed": any(not name_order(name).startswith("stop") for name in shown),
    }[aspect]
