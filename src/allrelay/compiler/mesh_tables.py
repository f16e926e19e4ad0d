"""A mesh's part of the tables: its branches, the words of its key, and its senses."""

from collections.abc import Hashable, Sequence
from fractions import Fraction
from itertools import pairwise
from math import ceil, sqrt
from typing import Any, NamedTuple

from allrelay.compiler.aig import TRUE
from allrelay.compiler.covers import CounterWord, Covers, counters, width
from allrelay.compiler.labels import BRANCH_KINDS, Mesh, Sense
from allrelay.compiler.offsets import offsets
from allrelay.kernel.layout import WORD_BITS
from allrelay.netlist.wiring import CAPACITOR_SECONDS

_MEMO_BITS = 12  # a shape of mesh remembers at most two to this power of answers
_SLACK = 1e-12  # of the largest voltage or current: less than this is rounding
_FINE_SLACK = 2e-14  # the same beside a capacitor, whose series resistance makes that current very large


class Key(NamedTuple):
    """Words whose counters say which branches are closed, and each branch's word and top bits."""

    words: list[CounterWord]
    branches: list[tuple[int, int]]

    @property
    def trigger(self) -> CounterWord:
        """It counts all the mesh's contacts, so its lowest bit flips when one moves."""
        return CounterWord(1, 0, {atom: 1 for word in self.words for atom in word.steps})


def key(mesh: Mesh, covers: Covers) -> Key:
    words, shift = [CounterWord(1, 1, {})], 1
    fields = {TRUE: (0, 1)}
    for branch in mesh.branches:
        if branch.closed not in fields:
            products = covers.narrow(branch.closed, WORD_BITS // 2)
            if shift + width(products) > WORD_BITS:
                words.append(CounterWord(0, 0, {}))
                shift = 0
            own, word = counters(products, shift), words[-1]
            for atom, step in own.steps.items():
                word.steps[atom] = word.steps.get(atom, 0) + step
            words[-1] = CounterWord(word.mask | own.mask, word.base + own.base, word.steps)
            fields[branch.closed] = len(words) - 1, own.mask
            shift += width(products)
    return Key(words, [fields[branch.closed] for branch in mesh.branches])


class MeshNodes(NamedTuple):
    """A mesh and its nodes. The node after its key's is its trigger, and the first sense is its short."""

    mesh: Mesh
    key: Key
    key_nodes: list[int]
    senses: dict[Sense, int]

    @property
    def shape(self) -> Hashable:
        """Meshes of one shape, as a typical makes them, give one answer for one key."""
        branches = tuple((b.kind, b.start, b.end, b.value, b.store is None) for b in self.mesh.branches)
        return branches, tuple(self.key.branches), tuple((sense.terms, sense.least) for sense in self.senses)


def _store_columns(meshes: Sequence[Mesh], tick: Fraction) -> dict[str, Any]:
    firsts = offsets(len(mesh.branches) for mesh in meshes)
    slots = [(n, branch, store) for n, mesh in enumerate(meshes) for branch, store in mesh.stores.items()]
    branch_slot = [0] * firsts[-1]
    for slot, (mesh, branch, _) in enumerate(slots, 1):
        branch_slot[firsts[mesh] + branch] = slot
    if not slots:
        return {"branch_slot": branch_slot}
    counts = [len(mesh.stores) for mesh in meshes]
    ohms = (meshes[mesh].branches[branch].value for mesh, branch, _ in slots)
    return {
        "branch_slot": branch_slot,
        "stores": len(slots),
        "tick_seconds": [float(tick)],
        "slot_start": offsets(counts),
        "is_shaft": [mesh.shaft_start is not None for mesh in meshes],
        "swing_start": offsets(count * count for count in counts),
        # With less room than two capacitors need, C compilers warn of the code that only two would run.
        "swing": max(4, sum(count * count for count in counts)),
        "coupling": max(2, *counts) ** 2,
        **dict.fromkeys(("arrival_tick", "read_settling", "read_round"), len(meshes)),
        "store_slot": sorted(range(len(slots)), key=lambda slot: slots[slot][2]),
        "slot_mesh": [mesh for mesh, _, _ in slots],
        "slot_branch": [firsts[mesh] + branch for mesh, branch, _ in slots],
        "root_farads": [sqrt(CAPACITOR_SECONDS / each) for each in ohms],
        **dict.fromkeys(("level", "since", "level_before", "arrival"), len(slots)),
        **dict.fromkeys(("decay", "progress", "emf", "siemens"), len(slots)),
    }


def _memo_size(one: MeshNodes) -> tuple[int, int]:
    """Its rows, and the words in each. With stores, one row holds the present answer and a later one."""
    answer = ceil(len(one.senses) / WORD_BITS)
    if one.mesh.stores:
        return 1, 2 * answer
    bits = sum(word.mask.bit_count() for word in one.key.words)
    return 1 << min(_MEMO_BITS, 2 + bits * 2 // 3), len(one.key_nodes) + answer


def columns(meshes: Sequence[MeshNodes], tick: Fraction) -> dict[str, Any]:
    branches = [branch for one in meshes for branch in one.mesh.branches]
    firsts = offsets(len(one.mesh.branches) for one in meshes)
    senses = [(sense, first) for one, first in zip(meshes, firsts, strict=False) for sense in one.senses]
    memo_sizes = list(map(_memo_size, meshes))
    rows, sizes = [count for count, _ in memo_sizes], [size for _, size in memo_sizes]
    shapes = [one.shape for one in meshes]
    memos = {shape: count * size for shape, count, size in zip(shapes, rows, sizes, strict=True)}
    memo_start = dict(zip(memos, offsets(memos.values()), strict=False))
    values = [float(1 / branch.value if branch.kind == "resistor" else branch.value) for branch in branches]

    def most(kind: str) -> list[float]:
        ranges = (range(first, last) for first, last in pairwise(firsts))
        return [max((abs(values[n]) for n in own if branches[n].kind == kind), default=0.0) for own in ranges]

    # A capacitor can hold a charge in a mesh that has no battery.
    slack = [
        _FINE_SLACK * max(volts, 10) if one.mesh.stores else _SLACK * volts
        for one, volts in zip(meshes, most("battery"), strict=True)
    ]
    junctions = 2 + max((one.mesh.junctions for one in meshes), default=0)
    return _store_columns([one.mesh for one in meshes], tick) | {
        "junctions": [one.mesh.junctions for one in meshes],
        "key_start": offsets(len(one.key_nodes) for one in meshes),
        "key_node": [node for one in meshes for node in one.key_nodes],
        "key_mask": [word.mask for one in meshes for word in one.key.words],
        "sense_start": offsets(len(one.senses) for one in meshes),
        "sense_node": [node for one in meshes for node in one.senses.values()],
        "sense_least": [float(sense.least) for sense, _ in senses],
        "term_start": offsets(len(sense.terms) for sense, _ in senses),
        "term_resistor": [first + branch for sense, first in senses for branch, _ in sense.terms],
        "term_sign": [float(sign) for sense, _ in senses for _, sign in sense.terms],
        "memo_start": [memo_start[shape] for shape in shapes],
        "memo_mask": [count - 1 for count in rows],
        "memo_width": sizes,
        "key": sum(len(one.key_nodes) for one in meshes),
        "memo": sum(memos.values()),
        "volt_slack": slack,
        "amp_slack": [volts * siemens for volts, siemens in zip(slack, most("resistor"), strict=True)],
        "branch_start": offsets(
            sum(b.kind == kind for b in one.mesh.branches) for one in meshes for kind in BRANCH_KINDS
        ),
        "branch_from": [branch.start for branch in branches],
        "branch_to": [branch.end for branch in branches],
        "branch_key": [one.key_nodes[word] for one in meshes for word, _ in one.key.branches],
        "branch_bit": [bits for one in meshes for _, bits in one.key.branches],
        "branch_value": values,
        **dict.fromkeys(("amps", "conducting"), len(branches)),
        **dict.fromkeys(("cluster", "block", "row", "volts", "shift", "inflow"), junctions),
        "matrix": junctions * (junctions + 1) // 2,
    }
