"""Measurements that use only the public interface, so that they run on the release too.

`python probes.py NAME ARGUMENT...` prints one cost as JSON. Which allrelay it imports is up to PYTHONPATH.
"""

import json
import sys
import tracemalloc
from pathlib import Path
from time import perf_counter

import allrelay


def _least(action, repeats: int = 3) -> float:
    """Seconds, after one call that compiles what it needs."""
    action()
    times = []
    for _ in range(repeats):
        start = perf_counter()
        action()
        times.append(perf_counter() - start)
    return min(times)


def soak(file: str) -> float:
    """Microseconds for each change of a control, with trains and on one core."""
    circuit = allrelay.load(file)
    allrelay.soak(circuit, trains=True, runs=1, cores=1)
    start = perf_counter()
    result = allrelay.soak(circuit, trains=True, runs=100, cores=1)
    return 1e6 * (perf_counter() - start) / result.tally.changes


def steps(file: str, script: str) -> float:
    circuit, text = allrelay.load(file), Path(script).read_text("utf-8")
    return _least(lambda: allrelay.Plant(circuit).do(text))


def load(file: str) -> float:
    return _least(lambda: allrelay.load(file))


def load_memory(file: str) -> float:
    """The MiB that Python and numpy have allocated at the peak of a load."""
    allrelay.load("example:peru")
    text = Path(file).read_text("utf-8")
    tracemalloc.start()
    allrelay.loads(text)
    return tracemalloc.get_traced_memory()[1] / 2**20


def prove(file: str) -> float:
    allrelay.prove(allrelay.load("example:peru"))
    circuit, start = allrelay.load(file), perf_counter()
    if unproved := [one.title for one in allrelay.prove(circuit).verdicts if one.status != "proved"]:
        raise SystemExit(f"not proved: {unproved}")
    return perf_counter() - start


if __name__ == "__main__":
    print(json.dumps(globals()[sys.argv[1]](*sys.argv[2:])))
