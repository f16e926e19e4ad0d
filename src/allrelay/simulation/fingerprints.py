"""What makes a circuit this one, for a snapshot: a hash of its settings, devices, batteries and rungs.

Each way of hashing is part of a format version, and must give the same hashes for good.
"""

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import fields
from functools import cache
from typing import Any

from allrelay import files
from allrelay.netlist import (
    Bus,
    Capacitor,
    Chain,
    Contact,
    Load,
    Netlist,
    Parallel,
    Rectifier,
    Resistor,
    Wire,
    fold,
)

_IGNORED = {"look", "start_up", "start_position"}  # they have no effect on a plant that is running

_VERSION_1_OPTIONS = (
    "kind", "ohms", "windings", "pickup_amps", "release_amps", "preliminary_amps", "sense", "continuity",
    "pickup_time", "release_time",
)  # fmt: skip
_VERSION_1_FIELDS = {*_VERSION_1_OPTIONS, "name", "positions", "dwell", "tick", "instant", "default_times"}
_VERSION_1_FIELDS |= {"buses", "volts"}


def _hash(statements: Iterable[str]) -> str:
    return files.digest(*sorted(map(fold, statements))).hex()[:32]


@cache
def _defaults(kind: type) -> dict[str, Any]:
    return {one.name: one.default for one in fields(kind) if one.compare and one.name not in _IGNORED}


def _stated(item: Any) -> dict[str, Any]:
    """Its fields that are not at their defaults. So a new option changes only the circuits that use it."""
    kind: type = type(item)
    values = ((name, getattr(item, name), default) for name, default in _defaults(kind).items())
    return {name: value for name, value, default in values if value != default}


def _described(item: Any) -> str:
    options = (
        f"{name}={','.join(map(str, value)) if isinstance(value, tuple) else value}"
        for name, value in sorted(_stated(item).items())
    )
    return f"{type(item).__name__}({' '.join(options)})"


def _chain(chain: Chain, labels: Mapping[str, str], marked: str | Capacitor = "") -> str:
    words = []
    for element in chain:
        if isinstance(element, Parallel):
            branches = sorted(fold(_chain(branch, labels, marked)) for branch in element.branches)
            words.append(f"[{'|'.join(branches)}]")
        elif isinstance(element, Wire):
            words.append("@*" if element.name == marked else f"@{labels[element.name]}")
        else:
            words.append("*" if element is marked else _described(element))
    return " ".join(words)


def wire_labels(netlist: Netlist) -> dict[str, str]:
    """By wire: a label that does not depend on the order of statements or branches. For most it is the name.

    Local wires of typicals whose names would clash are numbered, as `w`, `w-2`, `w-3`, by how the uses are
    written. Those are told apart by their rungs instead, by color refinement (Weisfeiler and Leman).
    """
    rungs = {wire.name: [netlist.rungs[n] for n in own] for wire, own in netlist.connections.on_wire.items()}
    labels = {name: fold(name) for name in rungs}
    known, stems = set(labels.values()), set()
    for name, label in labels.items():
        while (stem := re.sub(r"-[0-9]+$", "", label)) != label and stem in known:
            labels[name] = label = stem
            stems.add(stem)
    numbered = [name for name, label in labels.items() if label in stems]

    def refined(name: str) -> str:
        return _hash([labels[name], *(_chain(rung.elements, labels, name) for rung in rungs[name])])

    while True:
        colors = len({labels[name] for name in numbered})
        labels |= {name: refined(name) for name in numbered}
        if len({labels[name] for name in numbered}) == colors:
            return labels


def capacitor_labels(netlist: Netlist) -> list[str]:
    """For each, a label that tells its place in its rung. Those that no place tells apart are numbered."""
    wires, seen, labels = wire_labels(netlist), Counter[str](), []
    for rung, own in zip(netlist.rungs, netlist.rung_leaves, strict=True):
        for capacitor in (element for element in own if isinstance(element, Capacitor)):
            label = _hash([_chain(rung.elements, wires, capacitor)])[:12]
            seen[label] += 1
            labels.append(f"capacitor\t{label}-{seen[label]}")
    return labels


def version_2(netlist: Netlist) -> str:
    labels = wire_labels(netlist)
    declared = map(_described, (netlist.settings, *netlist.devices, *netlist.batteries))
    return _hash([*declared, *(_chain(rung.elements, labels) for rung in netlist.rungs)])


def _version_1_chain(chain: Chain) -> Iterator[str]:
    for element in chain:
        match element:
            case Parallel(branches):
                yield f"[{'|'.join(sorted(' '.join(_version_1_chain(branch)) for branch in branches))}]"
            case Load(device, turned, second=False):
                yield f"(-{device})" if turned else f"({device})"
            case Resistor(ohms):
                yield f"({ohms} ohm)"
            case Rectifier(rightward):
                yield ">" if rightward else "<"
            case Contact() | Bus() | Wire():
                yield str(element)
            case _:
                yield _described(element)


def _version_1_statements(netlist: Netlist) -> Iterator[str]:
    settings = netlist.settings
    yield " ".join(map(str, (settings.tick, settings.instant, *(settings.default_times or ()))))
    for device in netlist.devices:
        options = (str(getattr(device, option)) for option in _VERSION_1_OPTIONS)
        yield " ".join((device.name, *options, *device.positions))
    for battery in netlist.batteries:
        yield " ".join((*battery.buses, str(battery.volts)))
    for rung in netlist.rungs:
        words = " ".join(_version_1_chain(rung.elements)).split()
        yield " ".join("@" if word[0] == "@" else word for word in words)
    # No snapshot of version 1 was taken of a circuit with an option that came later.
    for item in (settings, *netlist.devices, *netlist.batteries):
        yield from _stated(item).keys() - _VERSION_1_FIELDS


def version_1(netlist: Netlist) -> str:
    """It cannot tell one wire from another."""
    return _hash(_version_1_statements(netlist))


BY_VERSION = {1: version_1, 2: version_2}
