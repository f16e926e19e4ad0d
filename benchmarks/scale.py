"""From one plant to a railroad: the historic plants, 55 copies, idle time and batches."""

import json
import re
import subprocess
import sys
from collections.abc import Iterator
from copy import copy
from functools import partial
from pathlib import Path
from random import Random

import allrelay
from allrelay.scenario.speed import record
from allrelay.simulation.arguments import cores
from allrelay.simulation.simulation import engine_of
from benchmarks.figures import Figure, in_turn, timed
from benchmarks.settling import player
from benchmarks.work import Work, interlockings

COPIES = 55
_COMPILE = """
import allrelay, json, sys, time
def peak():
    return int(open("/proc/self/status").read().partition("VmHWM:")[2].split()[0]) / 1024
allrelay.Simulation(allrelay.loads("battery B, N: 12V\\ninput A\\nB -- A -- (X) -- N"))
before, start = peak(), time.perf_counter()
allrelay.Simulation(allrelay.load(sys.argv[1]))
print(json.dumps([time.perf_counter() - start, peak() - before]))
"""


def plants(folder: Path) -> Iterator[Figure]:
    large = interlockings()[1]
    for plant in ("pekin", "weldon", "danville"):
        circuit = allrelay.load(f"example:{plant}")
        recording = record(circuit, 30_000)
        script = circuit.script(recording.items)

        def ours(circuit=circuit, script=script, moves=recording.moves) -> float:
            return 1e9 * timed(allrelay.Simulation(circuit).play, script) / moves

        name = f"An armature's move at {plant.title()}, against one on {large.name}"
        yield Figure(name, *in_turn(ours, player(large, large.moves + large.changes)), "ns", at_most=2.5)


def _copies(work: Work) -> Work:
    names = work.circuit.devices
    lines = [line for line in work.text.splitlines() if not line.startswith("#")]
    shared = [line for line in lines if line.startswith(("timing", "battery"))]
    own = re.sub(r"\w+(-\w+)*", lambda word: "\0" * (word[0] in names) + word[0], "\n".join(lines))
    own = "\n".join(line for line in own.splitlines() if line not in shared)
    text = "\n".join([*shared, *(own.replace("\0", f"P{copy}-") for copy in range(COPIES))])
    start = {f"P{copy}-{name}": up for copy in range(COPIES) for name, up in work.start.items()}
    return Work(f"{COPIES} copies", text, start, [])


def _in_copy(item: dict[str, bool] | float, copy: int) -> dict[str, bool] | float:
    return {f"P{copy}-{name}": up for name, up in item.items()} if isinstance(item, dict) else item


def copies(folder: Path) -> Iterator[Figure]:
    one = interlockings()[1]
    many = _copies(one)
    many.items = [_in_copy(item, COPIES // 2) for item in one.items]
    alone, among = one.started(), many.started()
    alone.play(one.circuit.script(one.items))
    among.play(many.circuit.script(many.items))
    if any(alone[name] != among[f"P{COPIES // 2}-{name}"] for name in one.circuit.devices):
        raise AssertionError("a copy ends in another state than the plant alone")
    relays = f"{len(many.circuit.devices) - len(many.circuit.controls):,} relays"
    costs = in_turn(player(many, one.changes), player(one, one.changes), repeats=7)
    yield Figure(
        f"A change in one of {COPIES} copies, against one alone", *costs, "ns", at_most=1.5, note=relays
    )

    # Every copy makes each change, in a random order, so that each does the plant's own work.
    chance, part = Random(0), Work(one.name, one.text, one.start, one.items[: len(one.items) // 10])
    many.items = [
        _in_copy(item, copy)
        for item in part.items
        for copy in (chance.sample(range(COPIES), COPIES) if isinstance(item, dict) else [0])
    ]
    costs = in_turn(player(many, many.changes), player(part, part.changes), repeats=5)
    yield Figure("The same, with the changes spread over all copies", *costs, "ns")

    def compiled(work: Work, scale: int) -> list[list[float]]:
        (folder / "plant.relay").write_text(work.text, "utf-8")
        command = [sys.executable, "-c", _COMPILE, folder / "plant.relay"]
        runs = [json.loads(subprocess.check_output(command)) for _ in range(3)]
        return [[value / scale for value in column] for column in zip(*runs, strict=True)]

    (large_time, large_memory), (time, memory) = compiled(many, COPIES), compiled(one, 1)
    yield Figure("Compile time for each copy, against one alone", large_time, time, "s", at_most=1.3)
    yield Figure("Peak memory for each copy, against one alone", large_memory, memory, "MiB", at_most=1.3)


def idle(folder: Path) -> Iterator[Figure]:
    work = interlockings()[1]
    sim, waits = work.started(), 200_000
    sim.advance(3600)
    hour, tick = (work.circuit.script([seconds] * waits) for seconds in (3600, work.circuit.tick))
    costs = in_turn(lambda: 1e9 * timed(sim.play, hour) / waits, lambda: 1e9 * timed(sim.play, tick) / waits)
    yield Figure("An idle hour, against an idle tick", *costs, "ns", at_most=1.1)


def batch(folder: Path) -> Iterator[Figure]:
    large = interlockings()[1]
    work = Work(large.name, large.text, {}, large.items).without_dead_heats()
    circuit, plants = work.circuit, 32 * cores()
    scripts = [circuit.script(work.items) for _ in range(plants)]

    def together() -> float:
        all_plants = allrelay.Batch(circuit, plants)
        seconds = timed(all_plants.play, scripts)
        if any((all_plants[name] != alone[name]).any() for name in circuit.devices):
            raise AssertionError("a plant of the batch ends in another state than one alone")
        return 1e9 * seconds / plants / work.changes

    alone = work.started()
    alone.play(scripts[0])
    name = f"A change in a Batch on {cores()} cores, against one plant on one"
    yield Figure(
        name, *in_turn(together, player(work, work.changes), repeats=9), "ns", at_least=0.85 * cores()
    )
    each = 8 * engine_of(alone).machine.lasting_size / (len(circuit.devices) - len(circuit.controls))
    yield Figure(
        "Memory for each relay of a plant in a Batch, against 64 bytes", [each], [64], "bytes", at_most=1
    )


def lanes(folder: Path) -> Iterator[Figure]:
    """Each plant first plays a random part of the work, so that they do not start alike."""
    for recorded in interlockings():
        work = Work(recorded.name, recorded.text, {}, recorded.items).without_dead_heats()
        circuit, items, chance, plants = (
            work.circuit,
            work.items[: len(work.items) // 4],
            Random(0),
            256 * cores(),
        )
        firsts = [chance.randrange(len(items)) for _ in range(plants)]
        starts = [circuit.script(items[first:][: chance.randrange(2000)]) for first in firsts]
        shared, ends = circuit.script(items), []
        each = plants * sum(isinstance(item, dict) for item in items)

        def cost(scripts, circuit=circuit, starts=starts, ends=ends, each=each) -> float:
            all_plants = allrelay.Batch(circuit, len(starts))
            all_plants.play(starts)
            seconds = timed(all_plants.play, scripts)
            ends.append([all_plants[name].tobytes() for name in circuit.devices])
            if ends[-1] != ends[0]:
                raise AssertionError("plants in lanes end in other states than they do apart")
            return 1e9 * seconds / each

        apart = [copy(shared) for _ in range(plants)]
        costs = in_turn(partial(cost, shared), partial(cost, apart), repeats=7)
        name = f"A change in a Batch of {work.name} that shares a script, against one that does not"
        yield Figure(name, *costs, "ns", at_least=2, note=f"{plants} plants")
