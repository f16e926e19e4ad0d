"""`prove` beside ABC's `pdr` alone, on every claim of each plant. Each side has the same cap on its time."""

import re
import resource
import shutil
import subprocess
from collections.abc import Iterator
from pathlib import Path
from time import process_time

import allrelay
from allrelay.export import to_aiger
from benchmarks.figures import Figure

# The cap of each side, in seconds. Together they come to twelve minutes at most.
PLANTS = {"peru": 15, "pekin": 60, "weldon": 60, "danville": 60, "gresham": 165}


def _children() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def _ours(circuit: allrelay.Circuit, cap: int) -> tuple[float, int, int]:
    start = process_time() + _children()
    proof = allrelay.prove(circuit, timeout=cap)
    claims = len(proof.verdicts)
    return process_time() + _children() - start, claims - len(proof.having("unknown")), claims


def _peer(circuit: allrelay.Circuit, cap: int, folder: Path) -> tuple[float, int]:
    abc = next(filter(None, map(shutil.which, ("berkeley-abc", "yosys-abc", "abc"))), None)
    if not abc:
        raise SystemExit("this part needs ABC: install berkeley-abc")
    (folder / "plant.aig").write_bytes(to_aiger(circuit))
    start = _children()
    command = [abc, "-c", f"read plant.aig; pdr -a -T {cap}"]
    log = subprocess.run(command, cwd=folder, check=True, capture_output=True, text=True).stdout
    counts = re.search(r"Proved = (\d+)\. +Disproved = (\d+)", log)
    if not counts:
        raise SystemExit(f"ABC gave no answer:\n{log[-500:]}")
    return _children() - start, sum(map(int, counts.groups()))


def figures(folder: Path) -> Iterator[Figure]:
    allrelay.prove(allrelay.load("example:peru"), only="no buzz")  # compiles what is not in the cache
    for plant, cap in PLANTS.items():
        circuit = allrelay.load(f"example:{plant}")
        ours, decided, claims = _ours(circuit, cap)
        peer, peer_decided = _peer(circuit, cap, folder)
        note = f"of {claims} claims in {cap} s, `prove` decides {decided} and ABC {peer_decided}"
        yield Figure(f"`prove`, {plant.title()}, against ABC's `pdr`", [ours], [peer], "s", note=note)
