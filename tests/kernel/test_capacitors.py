"""Capacitors charge as ngspice finds, at once where nothing slows them, and keep their charge everywhere."""

import copy
import re
from math import ceil, exp, log
from random import Random

import numpy as np
import pytest

import allrelay
from allrelay.export import to_spice
from allrelay.simulation.simulation import engine_of
from tests.export.bench import THOROUGH, call

HEAD = "battery B, N: 12V\ninput A\n"
SNUBBED = HEAD + "relay S: 1000 ohm, pickup 8mA, release 4mA\nB -- A -- [(S) | (47 ohm) -- (2200 uF)] -- N\n"
FLASHER = (
    HEAD
    + """relay F: 1000 ohm, pickup 6mA, release 3mA
B -- A -- !F -- (470 ohm) -- [(F) | (1000 uF)] -- N
"""
)
PHASE = 1.5  # seconds between moves, in a generated circuit


def generated(rng):
    """A ladder of resistors, rectifiers and capacitors, fed through A, with relays that work nothing."""
    points = [f"@p{n}" for n in range(rng.choice([1, 2, 3, 4]))]
    lines = [HEAD, f"B -- A -- ({rng.choice([22, 100, 330])} ohm) -- @p0"]
    lines += ["@p0 -- !A -- (680 ohm) -- N"] * (rng.random() < 0.4)
    for n, point in enumerate(points):
        capacitor, resistor = f"({rng.choice([47, 100, 330, 1000])} uF)", f"({rng.choice([47, 220])} ohm)"
        rectifier = rng.choice(["", "", " -- >|"])
        if n:
            lines.append(
                f"{rng.choice(points[:n])} -- {rng.choice([resistor, capacitor])}{rectifier} -- {point}"
            )
        lines.append(f"{point} -- {rng.choice([capacitor, f'{resistor} -- {capacitor}'])} -- N")
        lines += [f"relay R{n}: pickup {rng.choice([2, 4, 7])}mA", f"{point} -- (R{n}) -- N"]
    return "\n".join(lines)


def transient(folder, simulation, relays):
    """By relay: the times and amperes that ngspice finds from the present charge on."""
    deck = to_spice(simulation)
    probes = " ".join(f"i(V_{name})" for name in relays)
    control = f".control\ntran 50u {PHASE} 0 50u uic\nwrdata waves {probes}\nquit\n.endc"
    (folder / "deck.cir").write_text(re.sub(r"(?s)\.control.*\.endc", control, deck), "ascii")
    call(folder, "ngspice", "-n", "-b", "deck.cir")
    columns = np.loadtxt(folder / "waves").T
    return {name: (columns[0], columns[2 * n + 1]) for n, name in enumerate(relays)}


def moves(relay, is_up, times, amps):
    """When a relay with that current would pick and drop."""
    found, pickup = [], float(relay.pickup_amps)
    for time, each in zip(times, abs(amps), strict=True):
        if each < pickup / 2 if is_up else each >= pickup:
            found.append(time)
            is_up = not is_up
    return found


@pytest.mark.slow
def test_pick_and_drop_times_agree_with_a_transient_analysis(tmp_path):
    compared = 0
    for seed in range(300 if THOROUGH else 25):
        simulation, changes = allrelay.Simulation(allrelay.loads(text := generated(Random(seed)))), []
        relays = {d.name: d for d in engine_of(simulation).build.netlist.devices if d.kind == "relay"}
        simulation.watch(changes.append, relays)
        for position in (True, False, True):
            before, start = {name: simulation[name] for name in relays}, simulation.time
            changes.clear()
            simulation.set("A", position)
            waves = transient(tmp_path, simulation, relays)
            simulation.advance(PHASE)
            for name, (times, amps) in waves.items():
                own = [
                    one.time - start for one in changes if one.name == name and one.state in ("up", "down")
                ]
                expected = moves(relays[name], before[name], times, amps)
                assert own == pytest.approx(expected, rel=0.01, abs=0.00105), text
                assert simulation.current(name) == pytest.approx(amps[-1], rel=0.002, abs=1e-6), text
                compared += len(own)
    assert compared > 60


def charged(seconds):
    simulation = allrelay.Plant(allrelay.loads(SNUBBED))
    simulation.set("A", True)
    simulation.advance(seconds)
    simulation.set("A", False)
    return simulation


def hold(simulation):
    start = simulation.time
    simulation.do("wait until !S within 10s")
    return simulation.time - start


@pytest.mark.parametrize("seconds", [0.05, 0.1, 0.3, 5])
def test_a_partial_charge_holds_for_less(seconds):
    volts = 12 * (1 - exp(-seconds / (47 * 0.0022)))
    assert hold(charged(seconds)) == pytest.approx(1047 * 0.0022 * log(volts / 1047 / 0.004), abs=0.0011)


def test_time_jumps_to_the_threshold():
    engine = engine_of(charged(5))
    settlings = engine.settlings
    assert engine.next_tick() == 5000 + 829  # where it falls below its pickup current
    engine.advance(1e6)
    assert engine.settlings - settlings == 2 and engine.next_tick() is None  # at 8 mA, and at 4


def test_a_capacitor_on_a_battery_charges_at_once_and_blows_no_fuse():
    circuit = allrelay.loads(HEAD + "fuse F: 1A\nB -- (F) -- A -- [(4700 uF) | (S)] -- N")
    simulation = allrelay.Simulation(circuit)
    simulation.set("A", True)
    simulation.set("A", False)
    assert simulation["F"] and simulation.current("S") == pytest.approx(0.024, rel=1e-5)


def test_two_that_a_contact_joins_share_their_charge():
    source = "B -- !A -- @one -- (100 uF) -- N\n@one -- A -- [(300 uF) | (S)] -- N"
    simulation = allrelay.Simulation(allrelay.loads(HEAD + source))
    simulation.set("A", True)
    assert simulation.current("S") == pytest.approx(3 / 500, rel=1e-4)


def test_a_capacitor_flasher_keeps_its_beat():
    simulation, changes = allrelay.Simulation(allrelay.loads(FLASHER)), []
    simulation.watch(changes.append, "F")
    simulation.set("A", True)
    simulation.advance(60)
    picks = [change.time for change in changes if change.state == "up"]
    full, quick = 12 * 1000 / 1470, 0.47 / 1.47
    period = log(2) + quick * log((full - 3) / (full - 6))
    assert np.diff(picks[1:]) == pytest.approx(period, abs=0.003) and len(picks) == ceil(59.6 / period)


def test_a_snapshot_goes_on_to_the_same_bits_whatever_the_order_of_statements():
    lines = [*FLASHER.splitlines(), "B -- F -- (9 ohm) -- [(G) | (22 uF) | (5 ohm) -- (22 uF)] -- N"]
    first, second = (allrelay.Simulation(allrelay.loads("\n".join(own))) for own in (lines, lines[::-1]))
    first.set("A", True)
    first.advance(1.7)
    twin = copy.copy(first)
    second.restore(first.snapshot())
    for simulation in (first, second, twin):
        simulation.advance(30)
    assert first.snapshot() == twin.snapshot()
    assert second.current("G") == pytest.approx(first.current("G"), abs=1e-9) and second["F"] == first["F"]


def test_a_charge_outlasts_a_fault():
    simulation = charged(5)
    simulation.fault("open S")
    simulation.advance(60)
    simulation.repair()
    assert hold(simulation) == pytest.approx(2.425)


def test_each_plant_of_a_batch_has_its_own_charge():
    circuit = allrelay.loads(SNUBBED)
    batch = allrelay.Batch(circuit, 3)
    batch.play([circuit.script([("A", True), time, ("A", False), 1]) for time in (0.05, 0.15, 5)])
    assert batch["S"].tolist() == [False, True, True] and batch["S > 7mA"].tolist() == [False, False, True]


def test_a_step_sees_a_current_pass_a_bound_although_nothing_moves():
    simulation = charged(5)
    simulation.do("wait until S < 10mA within 10s")
    assert simulation.time - 5 == pytest.approx(1047 * 0.0022 * log(12 / 1047 / 0.01), abs=0.001)
    plant = allrelay.Plant(allrelay.loads(SNUBBED))
    with pytest.raises(allrelay.StepFailed, match=r"not kept at 5\.315 s"):
        plant.do("set A up\nwait 5s\nset A down\nwait 1s keeping S > 10mA")


@pytest.mark.parametrize(
    ("written", "count"), [("1000uF", 1), ("1000 µF", 1), ("2 mfd", 1), ("1 F", 1), ("4F", 0)]
)
def test_what_is_read_as_a_capacitor(written, count):
    circuit = allrelay.loads(f"{HEAD}B -- A -- ({written}) -- N")
    assert len(engine_of(allrelay.Simulation(circuit)).build.netlist.capacitors) == count


@pytest.mark.parametrize("mention", ["relay 10uF", "B -- !10uF -- (Y) -- N"])
def test_a_relay_that_is_named_like_a_capacitor_stays_one(mention):
    simulation = allrelay.Simulation(allrelay.loads(f"{HEAD}B -- A -- (10uF) -- N\n{mention}"))
    simulation.set("A", True)
    assert simulation["10uF"]
