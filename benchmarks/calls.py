"""What Python and the command line add to the kernel, against the least that numba allows."""

from collections.abc import Iterator
from pathlib import Path
from timeit import timeit

import numpy as np
from numba import njit

from benchmarks.figures import Figure, in_turn
from benchmarks.settling import process
from benchmarks.work import interlockings

_CALLS = 50_000
_EMPTY = """
import numba

@numba.njit(cache=True)
def empty():
    pass

empty()
"""


@njit
def _empty(array):
    pass


def figures(folder: Path) -> Iterator[Figure]:
    work = interlockings()[1]
    changes = [pair for item in work.items if isinstance(item, dict) for pair in item.items()][:_CALLS]
    scope = {"changes": changes, "empty": _empty, "array": np.zeros(8)}

    def cost(statement: str) -> float:
        """Less that of the loop around it."""
        loops = (f"for name, up in changes: {body}" for body in (statement, "pass"))
        whole, loop = (timeit(code, number=1, globals=scope | {"sim": work.started()}) for code in loops)
        return 1e9 * (whole - loop) / len(changes)

    for statement, most in (("sim.set(name, up)", 5), ("sim[name]", 2)):
        costs = in_turn(lambda statement=statement: cost(statement), lambda: cost("empty(array)"))
        yield Figure(f"`{statement}`, against an empty `@njit` call", *costs, "ns", at_most=most)

    (folder / "empty.py").write_text(_EMPTY)
    costs = in_turn(
        lambda: process("-m", "allrelay", "run", "example:pekin"),
        lambda: process(folder / "empty.py"),
        repeats=9,
    )
    yield Figure(
        "Warm `allrelay run example:pekin`, against one cached empty numba call", *costs, "s", at_most=1.5
    )
