"""Measures the kernel on a circuit's own work: random operation, recorded and then played back."""

from collections.abc import Mapping
from contextlib import suppress
from itertools import count, groupby
from time import perf_counter
from typing import NamedTuple

from allrelay.diagnostics import Misbehavior
from allrelay.kernel.layout import LOG
from allrelay.plant.railway import Railway
from allrelay.scenario.traffic import Traffic
from allrelay.simulation.circuit import Circuit, build_of
from allrelay.simulation.simulation import Simulation
from allrelay.simulation.watching import Change, Watch

_SPELL = 60  # seconds of operation at a time


class Recording(NamedTuple):
    items: list[Mapping[str, object] | float]
    """For `Circuit.script`."""
    changes: int
    moves: int
    """Of armatures, those of the controls included."""


def record(circuit: Circuit, changes: int, seed: int = 0) -> Recording:
    """About so many outside changes, or as many as come before the circuit misbehaves."""
    build = build_of(circuit)
    controls = {
        build.logic.armatures[armature].name: (control.name, position)
        for control in build.logic.controls.values()
        for armature, position in zip(
            control.armatures, control.positions[-len(control.armatures) :], strict=True
        )
    }
    items: list[Mapping[str, object] | float] = []
    tally = {"time": 0.0, "changes": 0, "moves": 0}

    def take(moved: list[Change]) -> None:
        for _, together in (
            groupby(moved, lambda change: change.settling) if not railway.machine.stopped else ()
        ):
            landed = [change for change in together if change.state in ("up", "down")]
            setting = {
                controls[change.name][0]: controls[change.name][1] if change.up else "down"
                for change in landed
                if change.name in controls and (change.up or "." not in change.name)
            }
            if landed and landed[0].time > tally["time"]:
                ticks = round((landed[0].time - tally["time"]) / circuit.tick)
                waited = items.pop() if items and isinstance(items[-1], float) else 0.0
                items.append(waited + build.seconds(ticks))  # type: ignore[operator]
                tally["time"] = landed[0].time
            items.extend([setting] * bool(setting))
            tally["changes"] += bool(setting)
            tally["moves"] += len(landed)

    railway = Railway(build)
    railway.power_up()
    railway.add_watch(Watch((name for name in build.nodes if name not in build.logic.lamps), LOG, take))
    traffic = Traffic(railway, seed)
    with suppress(Misbehavior):
        for spell in count():
            if tally["changes"] >= changes or tally["moves"] > 50 * changes or spell > changes:
                break
            traffic.run(_SPELL)
    return Recording(items, int(tally["changes"]), int(tally["moves"]))


def seconds_to_play(circuit: Circuit, recording: Recording, repeats: int) -> list[float]:
    """Each from power-up."""
    script, times = circuit.script(recording.items), []
    for _ in range(repeats):
        sim = Simulation(circuit)
        start = perf_counter()
        sim.play(script)
        times.append(perf_counter() - start)
    return times
