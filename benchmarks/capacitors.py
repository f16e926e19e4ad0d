"""A ladder of snubbed relays that is charged and run down, against ngspice's transient analysis.

ngspice picks its own steps, and only finds the currents. The kernel also finds when each relay moves.
"""

from collections.abc import Iterator
from pathlib import Path

import allrelay
from benchmarks.figures import Figure, in_turn, timed
from benchmarks.spice import ngspice_seconds

CYCLES, HALF_CYCLE = 100, 1.5  # seconds


def _kernel(stages: int) -> float:
    lines = ["battery B, N: 24V", "input A", "B -- A -- @p0"]
    for n in range(1, stages + 1):
        lines += [
            f"relay R{n}: 5 kohm, pickup 1mA",
            f"@p{n - 1} -- (22 ohm) -- @p{n} -- [(R{n}) | (47 uF)] -- N",
        ]
    circuit = allrelay.loads("\n".join(lines))
    script = circuit.script([("A", True), HALF_CYCLE, ("A", False), HALF_CYCLE] * CYCLES)
    return 1e6 * timed(allrelay.Simulation(circuit).play, script) / CYCLES


def _peer(folder: Path, stages: int) -> float:
    lines = ["ladder", "Vb B 0 24", ".model contact sw(vt=0.5 ron=1e-5 roff=1e12)", "Sa B p0 a 0 contact"]
    lines.append(f"Va a 0 pulse(0 1 0 1u 1u {HALF_CYCLE} {2 * HALF_CYCLE})")
    for n in range(1, stages + 1):
        lines += f"Rs{n} p{n - 1} p{n} 22", f"Rr{n} p{n} 0 5k", f"C{n} p{n} 0 47u"

    def seconds(*commands: str) -> float:
        return ngspice_seconds(folder, "\n".join([*lines, ".control", *commands, "quit", ".endc", ".end\n"]))

    return 1e6 * (seconds(f"tran 10m {2 * HALF_CYCLE * CYCLES} uic") - seconds()) / CYCLES


def figures(folder: Path) -> Iterator[Figure]:
    for stages in (1, 3, 30):
        ours, peer = in_turn(lambda n=stages: _kernel(n), lambda n=stages: _peer(folder, n), repeats=5)
        name = f"A charge and discharge of a ladder of {stages}, against ngspice's `tran`"
        yield Figure(name, ours, peer, "µs")
