"""`prove` on every claim of each plant, with trains, against the time that it aims at."""

from collections.abc import Iterator
from pathlib import Path
from time import perf_counter

import allrelay
from benchmarks.figures import Figure

AIMS = {"peru": 60, "pekin": 300, "danville": 300, "weldon": 300, "gresham": 600}  # in seconds
WITH_RELAY_TIMES = {"Alder": "alder/alder.relay", "Peru with relay times": "peru-timed.relay"}
_CASES = Path(__file__).parent.parent / "tests" / "cases" / "proofs"
_AIM_WITH_RELAY_TIMES = 120
_LONGEST = 3  # times its aim, after which a proof is stopped


def proof_figure(name: str, file: str | Path, aim: int, trains: bool, longest: float = _LONGEST) -> Figure:
    circuit, start = allrelay.load(file), perf_counter()
    proof = allrelay.prove(circuit, timeout=longest * aim, trains=trains)
    seconds = perf_counter() - start
    note = f"{len(proof.verdicts):,} claims, {len(proof.having('unknown'))} left unknown"
    return Figure(f"{name}, against its aim", [seconds], [aim], "s", at_most=1, note=note)


def figures(folder: Path) -> Iterator[Figure]:
    allrelay.prove(allrelay.load("example:peru"), trains=True)  # compiles what is not in the cache
    for plant, aim in AIMS.items():
        yield proof_figure(f"`prove --trains` at {plant.title()}", f"example:{plant}", aim, trains=True)
    for name, file in WITH_RELAY_TIMES.items():
        yield proof_figure(f"`prove` at {name}", _CASES / file, _AIM_WITH_RELAY_TIMES, trains=False)
