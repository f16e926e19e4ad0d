"""Carries the state of a shipped plant over from the wiring of an earlier release to today's.

`released/VERSION/PLANT.relay` is the plant's wiring in that release. How it differs from today's is found at
run time, so a plant can be wired anew with no change here. Only a new stick relay needs an entry: it is
taken as down, the safe side, unless `released/VERSION/states.toml` says when it is up.
"""

import re
import tomllib
from collections import Counter
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import NamedTuple, TypeVar

from allrelay.compiler.logic import Armature
from allrelay.kernel.layout import DOWN, UP
from allrelay.language import read_file
from allrelay.netlist import Netlist, fold
from allrelay.simulation.build import Build
from allrelay.simulation.engine import Engine
from allrelay.simulation.state_view import StateView

RELEASED = Path(__file__).with_name("released")
Item = TypeVar("Item")


class Earlier(NamedTuple):
    """A circuit that holds a shipped plant, as it was with an earlier release."""

    netlist: Netlist
    states: dict[str, str]
    """By armature of today's plant: the condition, on the earlier one, under which it is up."""


@cache
def _coils(released: Path) -> set[str]:
    return set(re.findall(r"\(-?([^ ()]+)\)", fold(released.read_text("utf-8"))))


@cache
def _then_and_now(released: Path) -> tuple[Netlist, Netlist]:
    return read_file(released), read_file(f"example:{released.stem}")


def _undone(circuit: tuple[Item, ...], then: tuple[Item, ...], now: tuple[Item, ...]) -> tuple[Item, ...]:
    """The circuit's items without the plant's changes. Raises `LookupError` if it does not have them."""
    added, removed = Counter(now) - Counter(then), Counter(then) - Counter(now)
    if not added <= Counter(circuit):
        raise LookupError
    return tuple((Counter(circuit) - added + removed).elements())


def earlier_circuits(circuit: Netlist) -> Iterator[Earlier]:
    """One for each release of a plant that the circuit holds. What the user has added stays as it is."""
    for released in sorted(RELEASED.glob("*/*.relay")):
        coils = _coils(released)
        if 2 * len(coils & circuit.by_key.keys()) < len(coils):  # it is not worth reading
            continue
        then, now = _then_and_now(released)
        try:
            netlist = Netlist(
                _undone(circuit.devices, then.devices, now.devices),
                _undone(circuit.batteries, then.batteries, now.batteries),
                _undone(circuit.rungs, then.rungs, now.rungs),
                then.settings if circuit.settings == now.settings else circuit.settings,
            )
        except LookupError:
            continue
        states = tomllib.loads(released.with_name("states.toml").read_text("utf-8"))
        yield Earlier(netlist, states.get(released.stem, {}))


def carried_over(
    old: Engine, states: dict[str, str], base: Build, build: Build
) -> tuple[set[int], dict[int, int]]:
    """Today's armatures that are up, and their delays. `build` is `base` with the faults of `old`.

    The old armatures keep their places and delays. While they stand still, the new ones come to rest.
    """
    armatures = build.logic.armatures[: build.logic.device_armatures]
    phases = [DOWN] * len(build.logic.armatures)
    at_power_up = Engine(base).power_up().phase
    old_delays, delays, new = old.delays(), {}, []
    for number, armature in enumerate(armatures):
        if armature.name in states:
            phases[number] = UP if old.holds(old.base.condition(states[armature.name])) else DOWN
        elif (was := old.nodes.get(armature.name)) is not None:
            phases[number] = old.phase[was]
            if was in old_delays:
                delays[number] = old_delays[was]
        else:
            new.append(number)
            if not _is_relay(build, armature):
                phases[number] = at_power_up[number]

    def moves(number: int) -> bool:
        """A slow one goes at once only to where it rests. Its way from there takes its whole time."""
        armature, up = armatures[number], phases[number] == UP
        if armature.outside or (armature.power_up_delays[up] and phases[number] == at_power_up[number]):
            return False
        return StateView(build, phases).value(armature.drop if up else armature.pick)

    for _ in new:
        before = phases.copy()
        for number in filter(moves, new):
            phases[number] = DOWN if phases[number] == UP else UP
        if phases == before:
            break
    return {number for number, phase in enumerate(phases) if phase == UP}, delays


def _is_relay(build: Build, armature: Armature) -> bool:
    """The armature of a relay's own name. A polar side, like any other device, has no safe state."""
    return build.netlist.by_name[armature.device].kind == "relay" and armature.name == armature.device
