"""Batteries that share buses form a supply."""

from collections.abc import Iterable
from fractions import Fraction
from typing import NamedTuple

from allrelay.diagnostics import Mistake
from allrelay.netlist.devices import Battery


class Tap(NamedTuple):
    """A bus's supply, named by one of its buses, and its voltage above that one."""

    supply: str
    volts: Fraction


def supplies(batteries: Iterable[Battery]) -> dict[str, Tap]:
    """The tap of each bus. Raises a `Mistake` for batteries that contradict each other."""
    on_bus: dict[str, list[Battery]] = {}
    for battery in batteries:
        for bus in battery.buses:
            on_bus.setdefault(bus, []).append(battery)
    taps: dict[str, Tap] = {}
    fixed_by: dict[str, Battery] = {}
    for first in on_bus:
        if first in taps:
            continue
        taps[first] = Tap(first, Fraction(0))
        reached = [first]
        for bus in reached:
            for battery in on_bus[bus]:
                own = battery.taps
                for other in own:
                    tap = Tap(first, taps[bus].volts + own[other] - own[bus])
                    if other not in taps:
                        taps[other], fixed_by[other] = tap, battery
                        reached.append(other)
                    elif taps[other] != tap:
                        raise Mistake(
                            battery.place,
                            f"this battery contradicts another about the voltage between {bus} and {other}",
                            (fixed_by.get(other, on_bus[other][0]).place, "the other is here"),
                        )
    return taps
