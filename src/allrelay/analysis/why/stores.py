"""What is told of a capacitor's charge, and of where a shaft stands."""

from collections.abc import Iterator

from allrelay.analysis.why.lines import Line, amperes
from allrelay.analysis.why.network import Closed, Network
from allrelay.language import write_number, write_quantity
from allrelay.netlist import Capacitor, Device
from allrelay.simulation.state_view import StateView

_STEADY = 1e-7  # amperes
_EMPTY = 5e-4  # volts


def charge_lines(network: Network, closed: Closed) -> Iterator[Line]:
    """One for each capacitor in the network."""
    currents = network.currents(closed) or {}
    for index, volts in network.volts.items():
        capacitor, amps = network.segments[index].element, currents.get(index, 0.0)
        assert isinstance(capacitor, Capacitor)
        state = "is empty" if abs(volts) < _EMPTY else f"holds {abs(volts):.4g} V"
        if abs(amps) >= _STEADY:
            charging = amps * volts > 0 or abs(volts) < _EMPTY
            state += f", and is {'charging' if charging else 'discharging'} with {amperes(amps)}"
        text = f"The {write_quantity(capacitor.farads, 'capacitance')} capacitor {state}."
        yield Line("charge", text, (capacitor,), (capacitor.place,))


def place_line(view: StateView, device: Device) -> Line:
    """Where its shaft stands, and how it moves."""
    store = view.build.netlist.shafts[device.name]
    place = view.levels[store]
    shaft = next(mesh for mesh in view.build.logic.meshes if store in mesh.stores.values())
    forward, backward, falling = (view.value(link.closed) for link in shaft.branches[:3])
    if device.description.takes("cam"):
        (stroke,) = device.value("stroke")
        text = f"It stands at {write_number(place * stroke, 2)} of its stroke of {write_number(stroke)}"
        ways = "forward", "back"
    else:
        text, ways = f"It stands {write_number(100 * place, 1)}% of the way from N to R", ("to R", "to N")
    if (forward and place < 1) or (backward and place > 0):
        text += f", and is being driven {ways[backward]}"
    elif falling and place > 0:
        text += ", and is falling by its weight"
    return Line("place", text + ".")


def cam_line(motor: Device, cam: str) -> Line:
    first, last = next(map(write_number, ends) for name, *ends in motor.value("cams") if name == cam)
    return Line("note", f"Its cam {cam} is closed from {first} to {last}.")
