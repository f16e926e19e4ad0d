"""`soak` without trains, against a `Batch` that is given the very same changes and waits ready-made."""

from collections.abc import Iterator
from pathlib import Path

import allrelay
from allrelay.analysis.soak.runs import Runs
from allrelay.analysis.stimulus import record, tapes_of
from allrelay.budget import Budget
from allrelay.netlist import Set
from allrelay.simulation.build import Build
from allrelay.simulation.circuit import build_of
from benchmarks.figures import Figure, in_turn, timed

RUNS = 10_000
_SAMPLE = 200  # runs that are written out as scripts, which the plants of the batch share


def _items(build: Build, runs: Runs, number: int) -> Iterator[dict[str, str] | float]:
    """A batch stops at a refusal, so a lever goes one position at a time, and only as far as it got."""
    tape, now = record(build, "", runs.steps(number), Budget()), 0
    for frame in tape.frames:
        if isinstance(frame.action, Set) and not frame.action.refused:
            yield from [build.seconds(frame.tick - now)] * (frame.tick > now)
            yield dict(frame.action.moves)
            now = frame.tick
    yield build.seconds(tape.end - now)


def _figure(plant: str) -> Figure:
    circuit = allrelay.load(f"example:{plant}")
    build = build_of(circuit)
    runs = Runs(build_of(circuit), tapes_of(build, (), 0, Budget())[0], seed=0, every=0)
    scripts = [circuit.script(_items(build, runs, number)) for number in range(1, _SAMPLE + 1)]
    sampled = allrelay.soak(circuit, runs=_SAMPLE, trains=False).tally.changes
    whole = allrelay.soak(circuit, runs=RUNS, trains=False)
    if whole.failure:
        raise AssertionError(f"{plant} fails its soak: {whole.failure}")

    def soaked() -> float:
        """The whole call, with its preparation."""
        return 1e9 * timed(lambda: allrelay.soak(circuit, runs=RUNS, trains=False)) / whole.tally.changes

    def batched() -> float:
        batch = allrelay.Batch(circuit, 10 * _SAMPLE)
        seconds = timed(batch.play, 10 * scripts)
        if batch.errors:
            raise AssertionError(f"a plant of the batch has stopped: {batch.errors}")
        return 1e9 * seconds / (10 * sampled)

    name = f"A change in `soak` without trains at {plant.title()}, against one in a Batch"
    return Figure(name, *in_turn(soaked, batched, repeats=3), "ns", at_least=0.5)


def figures(folder: Path) -> Iterator[Figure]:
    return map(_figure, ("pekin", "weldon", "gresham"))
