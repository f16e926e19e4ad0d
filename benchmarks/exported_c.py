"""The exported C against the numba kernel, on the same work.

The kernel plays one prepared script. The C is called through its header, once for each change or wait,
from another file, as a host would call it. It is built with plain `-O2`, for no processor in particular.
"""

import ctypes
import subprocess
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from allrelay.export import to_c
from allrelay.simulation.circuit import build_of
from benchmarks.figures import REPEATS, Figure, in_turn, timed
from benchmarks.settling import player
from benchmarks.work import Work, interlockings

FLAGS = ("-std=c99", "-O2")
_WAIT, _TOGETHER = -1, -2
_HOST = f"""
#include "plant.h"

static allrelay_plant plant;

int start(const allrelay_move *contacts, int count)
{{
    return allrelay_plant_init(&plant) || allrelay_plant_put(&plant, contacts, count);
}}

int play(const allrelay_move *step, int count)
{{
    int trouble = 0;
    for (const allrelay_move *end = step + count; step < end; step++) {{
        if (step->which >= 0) {{
            trouble |= allrelay_plant_set(&plant, step->which, step->to);
        }} else if (step->which == {_WAIT}) {{
            trouble |= allrelay_plant_advance(&plant, step->to);
        }} else {{
            trouble |= allrelay_plant_set_together(&plant, step + 1, step->to);
            step += step->to;
        }}
    }}
    return trouble;
}}

int get(int contact) {{ return allrelay_plant_get(&plant, contact); }}
"""


def _library(work: Work, folder: Path) -> ctypes.CDLL:
    folder.mkdir(exist_ok=True)
    source, header = to_c(work.circuit, "plant")
    for name, text in {"plant.c": source, "plant.h": header, "host.c": _HOST}.items():
        (folder / name).write_text(text)
    linking = ("-shared", "-fPIC", "-Wl,-Bsymbolic")  # calls stay direct, as they are in a program
    subprocess.run(["gcc", *FLAGS, *linking, "-o", "plant.so", "plant.c", "host.c"], cwd=folder, check=True)
    return ctypes.CDLL(str(folder / "plant.so"))


def _steps(work: Work, library: ctypes.CDLL) -> np.ndarray:
    steps = []
    for item in work.items:
        if isinstance(item, dict):
            steps += [(_TOGETHER, len(item))] * (len(item) > 1)
            steps += [(library.allrelay_plant_find_device(name.encode()), up) for name, up in item.items()]
        else:
            steps.append((_WAIT, round(item / work.circuit.tick)))
    return np.array(steps, np.intc)


def against_kernel(work: Work, folder: Path, repeats: int = 3 * REPEATS) -> Figure:
    """Raises `AssertionError` unless the two end in the same state."""
    library = _library(work, folder)
    steps = _steps(work, library)
    contacts = {
        name: library.allrelay_plant_find_contact(name.encode()) for name in build_of(work.circuit).nodes
    }
    start = np.array([(contacts[name], up) for name, up in work.start.items()], np.intc)

    def play() -> None:
        if library.play(steps.ctypes, len(steps)):
            raise AssertionError(f"the C does not get through {work.name}")

    def in_c() -> float:
        if library.start(start.ctypes, len(start)):
            raise AssertionError(f"the C cannot start {work.name}")
        return 1e9 * timed(play) / work.changes

    costs = in_turn(in_c, player(work, work.changes), repeats=repeats)
    sim = work.started()
    sim.play(work.circuit.script(work.items))
    if unlike := [name for name, number in contacts.items() if library.get(number) != sim[name]]:
        raise AssertionError(f"the C and the kernel end {work.name} with {unlike} in different states")
    name = f"A settled change on {work.name} in exported C, against the kernel"
    return Figure(name, *costs, "ns", at_least=1, note="gcc -O2, a call for each change")


def figures(folder: Path) -> Iterator[Figure]:
    for number, work in enumerate(interlockings()):
        yield against_kernel(work, folder / str(number))
