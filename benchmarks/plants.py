"""Whole plants: trains, loading and proofs, against the first release and at ten times the size.

Each measurement is a process of `probes.py`. The release is taken from the history of this repository.
"""

import io
import json
import os
import subprocess
import sys
import tarfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from allrelay.nxsys import read_trk
from benchmarks import blocks
from benchmarks.figures import Figure, in_turn
from benchmarks.gresham_day import DAY, day
from benchmarks.work import top_file
from tests.outside import ROOT

RELEASE = "465e17b"


def _release(folder: Path) -> Path:
    archive = subprocess.check_output(["git", "archive", RELEASE, "src", "grammar", "circuits"], cwd=ROOT)
    with tarfile.open(fileobj=io.BytesIO(archive)) as tar:
        tar.extractall(folder / "release", filter="data")
    return folder / "release"


def _probe(tree: Path, *arguments: object) -> float:
    command = [sys.executable, "-P", Path(__file__).with_name("probes.py"), *map(str, arguments)]
    return json.loads(subprocess.check_output(command, env=os.environ | {"PYTHONPATH": str(tree / "src")}))


def _both(release: Path, *arguments: object) -> list[list[float]]:
    """A probe repeats its own work, so it is run once."""
    return [[_probe(tree, *arguments)] for tree in (ROOT, release)]


def _file(folder: Path, name: str, text: str) -> Path:
    (folder / name).write_text(text, "utf-8")
    return folder / name


def trains(folder: Path) -> Iterator[Figure]:
    release = _release(folder)
    name = "A change in `soak --trains` at Weldon, against the release"
    yield Figure(name, *_both(release, "soak", "example:weldon"), "µs", at_least=10)
    ours, released = _both(release, "steps", "example:gresham", _file(folder, "day", day()))
    yield Figure("A day of 190 trains at Gresham, against the release", ours, released, "s", at_least=10)
    yield Figure("A day of 190 trains at Gresham, against real time", ours, [DAY], "s", at_least=10_000)

    def on_blocks(count: int) -> float:
        texts = blocks.blocks(count), blocks.block_steps(count)
        return _probe(ROOT, "steps", *map(partial(_file, folder), ("blocks.relay", "steps"), texts))

    costs = in_turn(partial(on_blocks, 100), partial(on_blocks, 10), repeats=3)
    yield Figure("100 trains on separate blocks, against 10", *costs, "s", at_most=15)


def loading(folder: Path) -> Iterator[Figure]:
    release = _release(folder)
    ladders = [_file(folder, f"ladder{count}.relay", blocks.ladder(count)) for count in (200, 20)]
    for probe, what, unit in (("load", "Time", "s"), ("load_memory", "Memory", "MiB")):
        costs = ([_probe(ROOT, probe, file)] for file in ladders)
        yield Figure(
            f"{what} to load a ladder of 200 switches with its rules, against 20", *costs, unit, at_most=30
        )
    files = {"Gresham as released": release / "circuits" / "gresham" / "gresham.relay"}
    if top := top_file("240th St."):
        files["240th St."] = _file(folder, "240th.relay", read_trk(top).text)
    for name, file in files.items():
        yield Figure(
            f"Text to tables on {name}, against the release", *_both(release, "load", file), "s", at_least=2
        )


def proofs(folder: Path) -> Iterator[Figure]:
    release = _release(folder)
    lines = [_file(folder, f"line{count}.relay", blocks.line(count)) for count in (100, 10)]
    costs = ([_probe(ROOT, "prove", file)] for file in lines)
    yield Figure("`prove` on a line of 100 blocks, against 10", *costs, "s", at_most=15)
    for plant in ("peru", "pekin", "danville", "weldon", "gresham"):
        costs = _both(release, "prove", release / "circuits" / plant / f"{plant}.relay")
        yield Figure(f"`prove` at {plant.title()} as released, against the release", *costs, "s", at_least=3)
