"""The network as written, in one state, as a SPICE deck for its operating point.

SPICE cannot solve a loop of voltage sources or a part that floats. So a closed contact is a source of
0 V unless it closes such a loop, where a resistor does as well, since no voltage is across it. And each
isolated part is tied to ground at one point, through which no current can flow.

An operating point knows no charge. With capacitors, the deck asks for the first moment of a transient.
"""

from collections import Counter
from collections.abc import Iterator
from fractions import Fraction
from itertools import count, pairwise

from allrelay.export.names import identifiers, quoted
from allrelay.graphs import UnionFind
from allrelay.language import unquoted, write_element
from allrelay.netlist import (
    Bus,
    Capacitor,
    Chain,
    Contact,
    Load,
    Parallel,
    Passive,
    Rectifier,
    Resistor,
    Wire,
    fold,
    leaves,
)
from allrelay.simulation import stops
from allrelay.simulation.state_view import StateView

# A diode steep enough to pass for ideal often keeps SPICE from converging. Two straight lines do not.
_RECTIFIER = (
    ".subckt rectifier anode cathode",
    "Vsense anode inner 0",
    "Bdrop inner cathode v = i(Vsense) * (i(Vsense) > 0 ? 1e-9 : 1e12)",
    ".ends",
)


def spice(view: StateView, time: float, title: str) -> str:
    """Raises `ShortCircuit` if a battery is bridged, since there are then no currents to find."""
    if any(map(view.value, view.build.logic.shorts)):
        raise stops.short(view, time)
    deck = _Deck(view)
    head = f"Relay circuit {quoted(title)} at {time:.15g} s, written by allrelay"
    return "\n".join(
        [head, *deck.lines, *deck.sums(), *deck.grounds(), "", *_RECTIFIER, *deck.control(), ".end", ""]
    )


def _number(value: Fraction) -> str:
    return f"{float(value):.15g}"


class _Deck:
    def __init__(self, view: StateView) -> None:
        self.view = view
        self.netlist = netlist = view.build.netlist
        self.lines: list[str] = []
        self._serial = count(1)
        self._rigid, self._connected = UnionFind(), UnionFind()
        """Nodes that sources join, and nodes that anything but an open contact joins."""
        self._nodes: dict[str, None] = {}
        self._meters: dict[str, dict[str, Load]] = {}
        self._volts = dict(zip(map(id, netlist.capacitors), view.levels, strict=False))
        elements = list(leaves(element for rung in netlist.rungs for element in rung.elements))
        buses = [bus for battery in netlist.batteries for bus in battery.buses]
        self._buses = identifiers([*buses, *(e.name for e in elements if isinstance(e, Bus))])
        self._wires = identifiers(e.name for e in elements if isinstance(e, Wire))
        self._loads = identifiers(netlist.by_name)
        self._windings = Counter(e.device for e in elements if isinstance(e, Load))
        self._seconds = {e.device for e in elements if isinstance(e, Load) and e.second}

        for battery in netlist.batteries:
            self.lines += "", f"* battery {', '.join(map(quoted, battery.buses))}"
            for high, low in reversed(list(pairwise(battery.buses))):
                ends = self._point(Bus(high)), self._point(Bus(low))
                self._nodes.update(dict.fromkeys(reversed(ends)))
                if self._rigid.root(ends[0]) == self._rigid.root(ends[1]):
                    self.lines.append(f"* others hold {ends[0]} and {ends[1]} at this voltage already")
                else:
                    self._add("Vbattery", *ends, _number(battery.taps[high] - battery.taps[low]))
        for rung in netlist.rungs:
            self.lines += "", f"* rung at line {rung.place.line} of {quoted(rung.place.path)}"
            first, last = rung.elements[0], rung.elements[-1]
            assert isinstance(first, Bus | Wire) and isinstance(last, Bus | Wire)
            self._chain(rung.elements[1:-1], self._point(first), self._point(last))

    def _point(self, point: Bus | Wire) -> str:
        return f"b_{self._buses[point.name]}" if isinstance(point, Bus) else f"w_{self._wires[point.name]}"

    def _fresh(self) -> str:
        return f"n{next(self._serial)}"

    def _add(self, kind: str, start: str, end: str, value: str, note: str = "", name: str = "") -> str:
        name = name or f"{kind}{next(self._serial)}"
        line = f"{name} {start} {end} {value}"
        self.lines.append(f"{line} ; {note}" if note else line)
        self._nodes.update({start: None, end: None})
        if kind[0] == "V":
            self._rigid.join(start, end)
        if kind[0] != "I":
            self._connected.join(start, end)
        return name

    def _link(self, start: str, end: str, note: str = "") -> None:
        if self._rigid.root(start) != self._rigid.root(end):
            self._add("Vclosed", start, end, "0", note)
        elif note:
            self._add("Rclosed", start, end, "1", note)

    def _chain(self, chain: Chain, here: str, end: str) -> None:
        for element, following in pairwise([*chain, None]):
            assert element is not None
            if isinstance(element, Bus | Wire):
                self._link(here, self._point(element))
                here = self._point(element)
                continue
            there = self._point(following) if isinstance(following, Bus | Wire) else end
            if isinstance(following, Contact | Passive | Parallel):
                there = self._fresh()
            self._element(element, here, there)
            here = there
        self._link(here, end)

    def _element(self, element: Contact | Passive | Parallel, start: str, end: str) -> None:
        match element:
            case Parallel(branches):
                for branch in branches:
                    self._chain(branch, start, end)
            case Contact() if self.view.closed(element):
                self._link(start, end, quoted(str(element)))
            case Contact():
                self._add("Iopen", start, end, "0", quoted(str(element)))
            case Resistor(ohms):
                self._add("R", start, end, _number(ohms))
            case Capacitor(farads):
                middle, volts = self._fresh(), self._volts[id(element)]
                self._add("Rseries", start, middle, _number(element.ohms))
                self._add("C", middle, end, f"{_number(farads)} ic={volts:.15g}")
            case Rectifier(rightward):
                self._add("X", *((start, end) if rightward else (end, start)), "rectifier")
            case Load(device, backward):
                (first, last), middle = (end, start) if backward else (start, end), self._fresh()
                own = f"V_{self._loads[device]}" if self._has_one_meter(device) else ""
                meter = self._add("Vwinding", first, middle, "0", name=own)
                self._meters.setdefault(device, {})[meter] = element
                ohms = self.netlist.by_name[device].ohms_of(element)
                self._add("Rload", middle, last, _number(ohms), quoted(unquoted(write_element(element))))

    def _has_one_meter(self, device: str) -> bool:
        plain = device not in self._seconds and not self.netlist.by_name[device].is_vane
        return plain and self._windings[device] == 1

    def sums(self) -> Iterator[str]:
        for device, meters in self._meters.items():
            if self._has_one_meter(device):
                continue
            name, own = self._loads[device], self.netlist.by_name[device]
            weights = {meter: _number(abs(Fraction(own.weight_of(load)))) for meter, load in meters.items()}
            what = "the lesser" if own.is_vane else "the sum"
            yield from ("", f"* {what} over the windings of {quoted(device)}", f"V_{name} sum_{name} 0 0")
            if not own.is_vane:
                yield from (
                    f"F{meter[1:]} 0 sum_{name} {meter} {weight}" for meter, weight in weights.items()
                )
            elif len(meters) == 2:
                one, other = (f"{weight} * i({meter})" for meter, weight in weights.items())
                yield f"B_{name} 0 sum_{name} i = sgn({one} * {other}) * min(abs({one}), abs({other}))"

    def grounds(self) -> Iterator[str]:
        yield from ("", "* Each isolated part is tied to ground at one point.")
        firsts: dict[object, str] = {}
        for node in self._nodes:
            firsts.setdefault(self._connected.root(node), node)
        yield from (f"Rground{n} {node} 0 1" for n, node in enumerate(firsts.values() or ["nothing"], 1))

    def control(self) -> Iterator[str]:
        yield from (".control", "set numdgt=10", "tran 1e-8 2e-8 uic" if self._volts else "op")
        for device in sorted(self._meters, key=fold):
            yield f"* {quoted(device)}: allrelay finds {self.view.current(device):.10g} A"
            yield f"print i(V_{self._loads[device]}){'[0]' if self._volts else ''}"
        yield from ("if $?batchmode", "quit", "end", ".endc")
