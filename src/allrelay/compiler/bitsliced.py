"""The tables' conditions in the form that settles 64 plants at once. A circuit with a mesh has none."""

import numpy as np

from allrelay.compiler.aig import FALSE, TRUE
from allrelay.compiler.offsets import offsets
from allrelay.compiler.tables import Tables
from allrelay.kernel.layout import DOWN, Words


def slices(tables: Tables) -> dict[str, Words]:
    """The columns of `kernel.bitsliced_rounds.Slices`."""
    conditions, armatures = tables.conditions, tables.logic.armatures
    # A node has two bit planes: the plants in which it is up, then those in which it is down.
    planes = {atom: 2 * (event >> 2) + (event & 3 == DOWN) for atom, (event, _) in tables.events().items()}
    planes[FALSE] = 2 * len(conditions)
    sums: list[list[int]] = [[] for _ in conditions]
    for own, condition in zip(sums, conditions, strict=True):
        for product in condition.products:
            own += [4 * planes[literal & ~1] + (literal & 1) for literal in product or (TRUE,)]
            own[-1] += 2  # the end of a product
    readers: list[list[int]] = [[] for _ in conditions]
    for reader, condition in enumerate(conditions):
        for node in {planes[atom] >> 1 for atom in condition.steps}:
            readers[node].append(reader)
    timed = [node for node, armature in enumerate(armatures) if any(armature.delays)]
    slots = {node: slot for slot, node in enumerate(timed)}
    columns = {
        "literal_start": offsets(map(len, sums)),
        "literal": [literal for own in sums for literal in own],
        "reader_start": offsets(map(len, readers)),
        "reader": [reader for own in readers for reader in own],
        "timed": timed,
        "slot": [slots.get(node, -1) for node in range(len(armatures))],
    }
    return {name: np.array(column, np.int64) for name, column in columns.items()}
