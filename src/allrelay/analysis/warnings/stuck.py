"""Relays that can never pick or never drop, and the like of lamps and machines."""

from collections.abc import Iterator
from itertools import dropwhile
from typing import NamedTuple

from allrelay.analysis.warnings.possible import Possibilities
from allrelay.analysis.why.lines import amperes
from allrelay.analysis.why.needs import need
from allrelay.compiler.aig import FALSE, TRUE
from allrelay.compiler.logic import Logic
from allrelay.diagnostics import Diagnostic, listing
from allrelay.netlist import LOADS, And, Condition, Contact, Device, Expect, Fail, Named, Netlist, Not, Wait

_EFFECTS = 20  # devices that are stuck only because others are, before the rest share one warning


class _Move(NamedTuple):
    """Of one part, up or down. `call` must hold while it rests at `rest`."""

    part: str
    up: bool
    call: int
    rest: int
    again: bool
    """The opposite move comes first."""


def _moves(logic: Logic, device: Device) -> Iterator[_Move]:
    """Those that a sound device can make, the most telling first."""
    if device.is_lamp:
        yield _Move("", True, logic.lamps[device.name], TRUE, False)
    if device.description.takes("cam"):  # where it gets to is not known, but it must be driven at all
        (shaft,) = (
            mesh for mesh in logic.meshes if logic.netlist.shafts[device.name] in mesh.stores.values()
        )
        unreached = [cam for cam in device.parts if cam not in device.starts()]
        if unreached and not shaft.shaft_start:
            yield _Move(unreached[0], True, shaft.branches[0].closed, TRUE, False)
        return
    for part in device.parts:
        number = logic.terms.numbers[device.name, part]
        armature = logic.armatures[number]
        if part in device.transit_parts:
            continue
        if not part and device.transit_parts:  # its current calls the part that goes first
            armature = armature._replace(
                pick=logic.armatures[logic.terms.numbers[device.name, device.transit_parts[0]]].pick
            )
        rise = _Move(part, True, armature.pick, logic.down(number), armature.starts_up)
        fall = _Move(part, False, armature.drop, logic.up(number), not armature.starts_up)
        yield from (fall, rise) if armature.starts_up else (rise, fall)


def _expected_of_faults(netlist: Netlist) -> set[tuple[str, str, bool]]:
    """Each device and part that a scenario expects up, or down, after a fault."""
    wanted: list[tuple[Condition, bool]] = []
    for scenario in netlist.scenarios:
        for step in dropwhile(lambda step: not isinstance(step.action, Fail), scenario.steps):
            match step.action:
                case Expect(condition) | Wait(_, condition) if condition:
                    wanted.append((condition, True))
    for condition, up in wanted:
        match condition:
            case Not(term) | Named(_, term):
                wanted.append((term, up != isinstance(condition, Not)))
            case And(terms):
                wanted += ((term, up) for term in terms)
    return {(term.device, term.part, up) for term, up in wanted if isinstance(term, Contact)}


def stuck_devices(logic: Logic) -> Iterator[Diagnostic]:
    """First those whose own wiring is to blame, then those that wait for others."""
    possible = Possibilities(logic)
    logic, netlist = possible.logic, logic.netlist
    meant = _expected_of_faults(netlist)  # as a power-off relay is meant to drop only then
    loads = {
        device: [move for move in _moves(logic, device) if (device.name, move.part, move.up) not in meant]
        for device in netlist.devices
        if device.kind in LOADS and not device.description.melts  # a fuse is not meant to blow
    }
    barred = {
        move for moves in loads.values() for move in moves if not possible.together(move.call, move.rest)
    }
    may = possible.reachable(
        {
            logic.terms.numbers[device.name, move.part]: FALSE if move in barred else move.call
            for device, moves in loads.items()
            if not device.is_lamp and not device.description.cranked and not device.has_shaft
            for move in moves
            if not move.again
        }
    )
    coils = netlist.coils()
    effects: dict[str, _Move] = {}
    for device, moves in loads.items():
        if device.name not in coils and (device.start_up or device.description.outdoors):
            continue  # a pulse at power-up, points that are only cranked, or a fixed arm
        stuck = next((move for move in moves if move in barred or not may[move.call]), None)
        if stuck and stuck in barred:
            reason = _reason(possible, device, stuck) if device.name in coils else "it is not wired"
            message = f"{_never(device, stuck)}: {reason}"
            yield Diagnostic("warning", message, coils.get(device.name, device.place))
        elif stuck:
            effects[device.name] = stuck
    waits = {
        name: [logic.armatures[n] for n in possible.obstacles(move.call, may)]
        for name, move in effects.items()
    }
    order = _causes_first({name: [one.device for one in own] for name, own in waits.items()})
    for name in order[:_EFFECTS]:
        device, others = netlist.by_name[name], [one.name for one in waits[name] if one.name != name]
        reason = f": it waits for {listing(others, most=6)}, which can never move" if others else ""
        yield Diagnostic("warning", _never(device, effects[name]) + reason, coils.get(name, device.place))
    if rest := order[_EFFECTS:]:
        message = f"more wait for what can never move: {listing(rest)}"
        yield Diagnostic("warning", message, coils.get(rest[0], netlist.by_name[rest[0]].place))


def _causes_first(waits: dict[str, list[str]]) -> list[str]:
    """Each after those that it waits for, unless they wait for it too."""
    order, seen, stack = [], set(), [("", iter(waits))]
    while stack:
        if name := next((name for name in stack[-1][1] if name in waits and name not in seen), None):
            seen.add(name)
            stack.append((name, iter(waits[name])))
        else:
            order.append(stack.pop()[0])
    return order[:-1]


def _never(device: Device, move: _Move) -> str:
    verb = device.words(move.part, move.up).verb
    name = f"{device.name}.{move.part}" if verb in ("open", "close") else device.name
    if device.description.cranked:
        return f"the motor can never make {name} {verb}"
    again = " again" if move.again and move.up else ""
    return f"{device.kind} {name} can never {verb}{again}"


def _reason(possible: Possibilities, device: Device, move: _Move) -> str:
    wanted = need(device, move.part, move.up)
    if possible.together(move.call) and not move.part:
        if wanted.fed:
            return "only its own contact feeds it, so it needs a pickup path"
        return "nothing breaks its stick circuit"
    if not wanted.fed:
        return "nothing cuts off its current"
    windings = possible.logic.currents.windings.get(device.name, [])
    if len(windings) == 1 and not windings[0][0].mesh and not device.is_vane:
        flow, way = windings[0]
        offered = [way * float(amps) for on, amps in flow.options if possible.together(on)]
        most = max((sign * amps for amps in offered for sign in wanted.signs), default=0)
        if most < 0:
            return f"it gets no {'positive' if wanted.signs[0] > 0 else 'negative'} current"
        if 0 < most < wanted.least:
            return f"it gets at most {amperes(most)}, and it takes {amperes(wanted.least)}"
    return "no closing of its contacts brings the current that it takes"
