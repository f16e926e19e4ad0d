"""`prove` beside ABC's `pdr` alone, on every claim of each plant. They run side by side, on a core each."""

import re
import shutil
import subprocess
from collections.abc import Iterator
from pathlib import Path
from time import perf_counter

import allrelay
from allrelay.export import to_aiger
from benchmarks.figures import Figure

# In seconds: the time that `prove` aims at, and that at which ABC is stopped.
PLANTS = {
    "peru": (60, 60),
    "pekin": (60, 60),
    "weldon": (60, 240),
    "danville": (60, 60),
    "gresham": (600, 300),
}
_LONGEST = 1800  # seconds after which `prove` is stopped too


def _start_peer(circuit: allrelay.Circuit, cap: int, folder: Path) -> subprocess.Popen:
    abc = next(filter(None, map(shutil.which, ("berkeley-abc", "yosys-abc", "abc"))), None)
    if not abc:
        raise SystemExit("this part needs ABC: install berkeley-abc")
    (folder / "plant.aig").write_bytes(to_aiger(circuit))
    with (folder / "abc.log").open("w") as log:
        return subprocess.Popen([abc, "-c", f"read plant.aig; pdr -a -T {cap}"], cwd=folder, stdout=log)


def _peer_result(folder: Path) -> tuple[float, int]:
    log = (folder / "abc.log").read_text()
    found = re.search(r"Proved = (\d+)\. +Disproved = (\d+).*?Time = *([\d.]+) sec", log, re.S)
    if not found:
        raise SystemExit(f"ABC gave no answer:\n{log[-500:]}")
    return float(found[3]), int(found[1]) + int(found[2])


def figures(folder: Path) -> Iterator[Figure]:
    allrelay.prove(allrelay.load("example:peru"), only="no buzz")  # compiles what is not in the cache
    for plant, (aim, cap) in PLANTS.items():
        circuit = allrelay.load(f"example:{plant}")
        with _start_peer(circuit, cap, folder):
            start = perf_counter()
            proof = allrelay.prove(circuit, timeout=_LONGEST)
            ours = perf_counter() - start
        peer, peer_decided = _peer_result(folder)
        proved, name = len(proof.having("proved")), f"`prove` at {plant.title()}"
        note = f"of {len(proof.verdicts):,} claims, it proves {proved:,} and ABC decides {peer_decided:,}"
        yield Figure(f"{name}, against ABC's `pdr`", [ours], [peer], "s", note=note)
        yield Figure(f"{name}, against its aim", [ours], [aim], "s", at_most=1)
