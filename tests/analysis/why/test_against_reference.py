"""What `why` claims of generated circuits is so in the reference model."""

import re
from collections import Counter
from contextlib import suppress
from dataclasses import replace
from itertools import combinations, combinations_with_replacement, pairwise, product
from random import Random

import pytest

from allrelay.analysis.why import History, explain
from allrelay.language import read_text
from allrelay.netlist import Bus, Contact, Load
from allrelay.simulation.build import Build
from tests.analysis.by_hand import ByHand
from tests.reference import devices, model
from tests.reference.generate import random_case, text
from tests.reference.state import DOWN, UP


def can_close_together(plant, one, other):
    """By trying every standing of their device."""
    device, trial = plant.devices[one.device], plant.copy()
    parts = plant.parts[device.name]
    for ups in product((DOWN, UP), repeat=len(parts)):
        up = {part for part, phase in zip(parts, ups, strict=True) if phase == UP}
        if device.positions:
            if len(up.intersection(device.positions)) != 1:
                continue
        elif up >= {"N", "R"} or up >= {"STOP", "CLEAR"}:
            continue
        trial.phases.update(zip(((device.name, part) for part in parts), ups, strict=True))
        if trial._closed(one) and trial._closed(other):
            return True
    return False


def would_work(plant, name, part, amps):
    """Whether this current picks it or, for what rests without current, moves it."""
    device = plant.devices[name]
    if device.kind == "fuse":
        return plant.phases[name, part] == UP and devices.calls(device, amps, ("",))[part][1]
    if device.kind == "rotor" and device.windings == 2:
        # The release magnet moves it to its first position, and from any other.
        releases = part in device.positions and (part == device.positions[0]) == (
            plant.phases[name, part] == DOWN
        )
        return devices.reaches(abs(amps) if releases else amps, devices.ratings(device)[0])
    if device.kind in ("lamp", "rotor", "semaphore", "timer"):
        least = devices.ratings(device)[device.kind == "timer" and _heated(plant, name, part)]
        return devices.reaches(abs(amps), least)
    if device.transit_parts and part in ("", *device.transit_parts):
        device, part = (
            replace(device, extra=tuple(one for one in device.extra if one[0] != "transit_time")),
            "",
        )
    pick, drop = devices.calls(device, amps, ("N", "R"))[part]
    if plant.phases[name, part] == DOWN:
        return pick
    rests = device.kind == "switch" or device.sense == ("polar" if part in ("N", "R") else "latch")
    return drop if rests else not drop


def _heated(plant, name, part):
    return (plant.phases[name, part] == UP) == (part == "")


def check_claims(plant, wiring, name, part, lines, counts):
    closed, device = wiring.closed(plant), plant.devices[name]

    def works(contacts):
        pairs = combinations_with_replacement(contacts, 2)
        if any(a.device == b.device and not can_close_together(plant, a, b) for a, b in pairs):
            return False
        parted = {
            id(other)
            for other, contact in product(wiring.contacts, contacts)
            if id(other) in closed and other.device == contact.device
            if not can_close_together(plant, other, contact)
        }
        amps = wiring.amps(closed - parted | set(map(id, contacts)))
        return amps is not None and would_work(plant, name, part, amps[name])

    def fewer_work(most):
        own = [c for c in wiring.contacts if c.device == name and (c.part == part or device.positions)]
        open_ = [c for c in wiring.contacts if id(c) not in closed and c not in own]
        return any(works(some) for size in range(most) for some in combinations(open_, size))

    present = lines[: next((n for n, line in enumerate(lines) if line.kind == "moved"), len(lines))]
    for line, path in pairwise(present):
        if line.kind in ("fed", "weak", "polarity", "cancel", "shunt") and path.kind == "path":
            assert all(id(e) in closed for e in path.elements if isinstance(e, Contact))
        if line.kind == "fed":
            assert works(())
            assert any(isinstance(e, Load) and e.device == name for e in path.elements)
            assert isinstance(path.elements[0], Bus) and isinstance(path.elements[-1], Bus)
        if line.kind == "starved":
            assert closed.isdisjoint(map(id, line.elements))
            assert works(line.elements)
            if chosen := next((other.text for other in present if other.kind == "chosen"), None):
                assert fewer_work(len(line.elements))
                kinds = {plant.devices[contact.device].kind for contact in line.elements}
                assert "controls ask" not in chosen or kinds.isdisjoint({"lever", "selector", "input"})
            else:
                assert "fewer might" in line.text or not fewer_work(len(line.elements))
            counts["several"] += len(line.elements) > 1
        counts[line.kind] += 1
    kinds = {line.kind for line in present}
    assert ("fed" in kinds) == works(())
    if any(re.search("no path was found|never closed together|Only its own", line.text) for line in lines):
        assert not fewer_work(2)


def check_case(seed, counts, size=4):
    statements, script = random_case(
        seed, size, Random(seed).randint(0, 8), rules=False, locks=False, checks=False
    )
    netlist = read_text(text(statements, script))
    history = History.replay(Build(netlist), netlist.scenarios[0].steps)
    explanations = {
        (device.name, part): explain(history, f"{device.name}.{part}".rstrip("."), signal=False, full=True)
        for device in netlist.devices
        for part in device.parts or ("",)
    }
    assert all(str(explanation).startswith("At ") for explanation in explanations.values())
    if netlist.stores:  # contacts alone do not tell its currents
        return
    with suppress(model.Stop):
        plant = model.Model(netlist)
        plant.run(netlist.scenarios[0])
        wiring = ByHand(netlist, plant.faults)
        wired = {load.device for load in netlist.loads()}
        for (name, part), explanation in explanations.items():
            device = plant.devices[name]
            whole = not part and len(device.parts) > 1 and "" not in device.parts
            if (
                name in wired
                and not whole
                and not (device.kind == "switch" and part in ("NI", "RI"))
                and part not in device.transit_parts
            ):
                try:
                    check_claims(plant, wiring, name, part, explanation.reasons[0].lines, counts)
                except AssertionError as error:
                    raise AssertionError(f"{text(statements, script)}\n{explanation}") from error


@pytest.mark.slow
def test_paths_are_closed_and_no_fewer_contacts_would_feed_a_starved_coil_unless_it_says_so():
    counts = Counter()
    for seed in [*range(120), 533]:  # in the last, a contact that never closes would feed a coil
        check_case(f"why {seed}", counts)
    assert min(counts[kind] for kind in ("fed", "starved", "several")) >= 50
    assert min(counts[kind] for kind in ("weak", "polarity", "stays", "delay")) >= 1
