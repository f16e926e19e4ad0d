"""The kernel's mesh solver, for any set of closed branches."""

from collections.abc import Sequence
from fractions import Fraction
from functools import lru_cache

import numpy as np

from allrelay.compiler.covers import CounterWord
from allrelay.compiler.labels import Mesh
from allrelay.compiler.mesh_tables import Key, MeshNodes, columns
from allrelay.kernel.layout import OP_BITS, SOLVE, Machine, Words, blank_state, pack

_SCRIPT = np.array([0 << OP_BITS | SOLVE], np.int64)  # solve mesh 0


@lru_cache(maxsize=256)
def _tables(mesh: Mesh) -> Words:
    """Tables of the mesh alone, in which each branch has a word of its own."""
    nodes = list(range(len(mesh.branches)))
    key = Key([CounterWord(0, 0, {})], [(node, 1) for node in nodes])
    return pack(
        {**columns([MeshNodes(mesh, key, nodes, {})], Fraction(1)), "word": len(nodes), "timer_due": 1}
    )


def _solved(mesh: Mesh, closed: Sequence[bool], levels: Sequence[float]) -> Machine:
    from allrelay.kernel.entry import enter

    tables = _tables(mesh)
    machine = Machine(tables, state := blank_state(tables))
    for node, (_, on) in enumerate(zip(mesh.branches, closed, strict=True)):
        machine.word[node] = int(on)
    for slot, store in enumerate(mesh.stores.values() if levels else ()):
        machine.level[slot] = levels[store]
    enter(tables, state, _SCRIPT, False)
    return machine


def mesh_currents(mesh: Mesh, closed: Sequence[bool], levels: Sequence[float] = ()) -> list[float] | None:
    """Amperes in each resistor and rectifier, by branch, or None if the mesh is shorted.

    `levels` are by store. A shaft has its place for the current of its first branch.
    """
    if mesh.shaft_start is not None:
        return [levels[mesh.stores[0]] if levels else float(mesh.shaft_start)]
    machine = _solved(mesh, closed, levels)
    return None if machine.shorts else [machine.amps[index] for index in range(len(closed))]


def mesh_response(mesh: Mesh, closed: Sequence[bool], levels: Sequence[float]) -> list[float]:
    """The same amperes, and then the volts that its capacitors take at once. Nothing if it is shorted."""
    machine = _solved(mesh, closed, levels)
    return [] if machine.shorts else [*np.asarray(machine.amps).tolist(), *np.asarray(machine.level).tolist()]
