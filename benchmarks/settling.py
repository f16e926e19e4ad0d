"""Against peers in C++: a settled change, text to first settled state, and the first run ever."""

import os
import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import closing
from pathlib import Path
from tempfile import mkdtemp

from benchmarks.figures import Figure, in_turn, timed
from benchmarks.peers import EventDriven, Peer, Verilated
from benchmarks.work import Work, interlockings, recorded

TARGETS = (26, 45)  # times Verilator, on the smaller plant and the larger


def player(work: Work, count: int) -> Callable[[], float]:
    """A measure of the nanoseconds that `sim.play` takes, for each of so many things."""
    script = work.circuit.script(work.items)
    return lambda: 1e9 * timed(work.started().play, script) / count


def process(*arguments: object, **environment: str) -> float:
    command = [sys.executable, *map(str, arguments)]
    return timed(
        lambda: subprocess.run(command, env=os.environ | environment, check=True, capture_output=True)
    )


def _against(kind: type[Peer], work: Work, folder: Path, target: float) -> tuple[Figure, float]:
    with closing(kind(work, Path(mkdtemp(dir=folder)))) as peer:
        sim = work.started()
        sim.play(work.circuit.script(work.items))
        if peer.play()[1] != [sim[name] for name in peer.names]:
            raise AssertionError(f"{kind.title} and the kernel end {work.name} in different states")
        ours, theirs = in_turn(player(work, work.changes), lambda: 1e9 * peer.play()[0] / work.changes)
    note = f"{work.changes:,} changes, {work.moves / work.changes:.1f} relay moves each"
    name = f"A settled change on {work.name}, against {kind.title}"
    return Figure(name, ours, theirs, "ns", at_least=target, note=note), peer.build_seconds


def on_records(folder: Path) -> Iterator[Figure]:
    for work, target in zip(recorded(), TARGETS, strict=False):
        yield _against(Verilated, work, folder, target)[0]
        yield _against(EventDriven, work, folder, 1)[0]


def figures(folder: Path) -> Iterator[Figure]:
    small, large = works = interlockings()
    builds = []
    for work, target in zip(works, TARGETS, strict=True):
        figure, seconds = _against(Verilated, work, folder, target)
        builds.append(seconds)
        yield figure
        yield _against(EventDriven, work, folder, 1)[0]
    small_build, large_build = builds

    (folder / "large.relay").write_text(large.text, "utf-8")
    settle = "import allrelay, sys; allrelay.Simulation(allrelay.load(sys.argv[1]))"
    (warm,) = in_turn(lambda: process("-c", settle, folder / "large.relay"), repeats=5)
    name = f"Text to first settled state on {large.name}, against Verilator's build"
    yield Figure(name, warm, [large_build], "s", at_least=20, note="a whole process")

    cold = [
        process("-m", "allrelay", "run", "example:pekin", ALLRELAY_CACHE=str(folder / f"{n}"))
        for n in range(3)
    ]
    yield Figure(
        f"The first run ever, against Verilator's build of {small.name}", cold, [small_build], "s", at_most=1
    )
