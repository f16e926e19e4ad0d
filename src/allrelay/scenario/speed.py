"""Measures the kernel on a circuit's own work: random operation, recorded and then played back."""

from collections.abc import Mapping
from contextlib import suppress
from time import perf_counter
from typing import NamedTuple

from allrelay.diagnostics import Misbehavior
from allrelay.netlist import Set
from allrelay.plant.railway import Railway
from allrelay.scenario.recorder import Recorder
from allrelay.scenario.traffic import Traffic
from allrelay.simulation.circuit import Circuit, build_of
from allrelay.simulation.simulation import Simulation
from allrelay.simulation.watching import LOG, Change, Watch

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
    railway = Railway(build)
    railway.power_up()
    recorder = Recorder(railway)
    recorder.record_frames()
    made: list[tuple[int, Set]] = []  # with its tick
    moves = end = 0

    def keep(logged: list[Change]) -> None:
        """What stops the circuit is left out."""
        nonlocal moves, end
        landed = [change for change in logged if change.state in ("up", "down")]
        if landed and not railway.stopped:
            moves, end = moves + len(landed), round(landed[-1].time / circuit.tick)
            for frame in recorder.frames:
                if isinstance(frame.action, Set) and not frame.action.refused:
                    made.append((frame.tick, frame.action))
            recorder.frames.clear()

    railway.add_watch(Watch((name for name in build.nodes if name not in build.logic.lamps), LOG, keep))
    traffic = Traffic(railway, seed)
    with suppress(Misbehavior):
        for _ in range(changes + 1):
            if len(made) >= changes or moves > 50 * changes:
                break
            traffic.run(_SPELL)
    items: list[Mapping[str, object] | float] = []
    now = 0
    for tick, action in made:
        if tick > now:
            items.append(build.seconds(tick - now))
        items.append(dict(action.moves))
        now = tick
    if end > now:
        items.append(build.seconds(end - now))
    return Recording(items, len(made), moves)


def seconds_to_play(circuit: Circuit, recording: Recording, repeats: int) -> list[float]:
    """Each from power-up."""
    script, times = circuit.script(recording.items), []
    for _ in range(repeats):
        sim = Simulation(circuit)
        start = perf_counter()
        sim.play(script)
        times.append(perf_counter() - start)
    return times
