"""States that the circuit really reaches, each with the state before it and the requests between.

They are a table with a bit for each sample, and a row for each latch, each request, and each gate
that has been asked about. The search never conjectures against them, and a goal that one of them
meets is reached.
"""

from collections.abc import Iterable, Sequence
from heapq import nsmallest
from typing import Any

import numpy as np
from numba import types

from allrelay.analysis.prove.packed_aig import MATRIX, NOTICE, NUMBERS, Bits, numbers, read
from allrelay.analysis.prove.relays import Cube
from allrelay.analysis.prove.system import TransitionSystem
from allrelay.analysis.prove.timing import Event
from allrelay.jit import compiled, inlined_subroutine, subroutine

_LONGEST, _MOST_PARTS, _SCANS = 5, 24, 3000  # the limits of one search for short parts


@subroutine
def first_in(table: Any, size: int, rows: Any, since: int) -> int:
    """The first sample in a cube of the table's literals, or -1. There is none before `since`."""
    words = (size + 63) >> 6
    for start in range(since >> 6 & -4, words, 4):
        # Four words at a time, since it is the branch that costs.
        a = b = c = d = -1
        for row in rows:
            bits, flip = table[row >> 1], -(row & 1)
            a, b = a & (bits[start] ^ flip), b & (bits[start + 1] ^ flip)
            c, d = c & (bits[start + 2] ^ flip), d & (bits[start + 3] ^ flip)
            if not a | b | c | d:
                break
        else:
            for word, hits in enumerate((a, b, c, d)):
                if hits:
                    sample = 64 * (start + word) + count_bits((hits & -hits) - 1)
                    return sample if sample < size else -1
    return -1


@inlined_subroutine
def count_bits(word: int) -> int:
    word -= word >> 1 & 0x5555555555555555
    word = (word & 0x3333333333333333) + (word >> 2 & 0x3333333333333333)
    return ((word + (word >> 4)) & 0x0F0F0F0F0F0F0F0F) * 0x0101010101010101 >> 56


def _scan_samples(table: Any, size: int, rows: Any, since: int, counting: bool) -> int:
    """The first sample in a cube, or -1; or else how many are in it."""
    if not counting:
        return first_in(table, size, rows, since)
    total = 0
    for word in range((size + 63) >> 6):
        hits = -1 if size - 64 * word >= 64 else (1 << (size & 63)) - 1
        for row in rows:
            hits &= table[row >> 1, word] ^ -(row & 1)
        total += count_bits(hits)
    return total


def _pare_cube(table: Any, size: int, rows: Any) -> int:
    """Of a cube with no sample, move to the front a least part with none, and give its length.

    Each pass finds how far down the rows one must go to lose every sample. That last row is needed.
    """
    needed = 0
    while True:
        depth = needed
        for word in range((size + 63) >> 6):
            hits, used = -1 if size - 64 * word >= 64 else (1 << (size & 63)) - 1, 0
            while hits and used < rows.size:
                hits &= table[rows[used] >> 1, word] ^ -(rows[used] & 1)
                used += 1
            depth = max(depth, used)
        if depth == needed:
            return needed
        row = rows[depth - 1]
        for index in range(depth - 1, 0, -1):
            rows[index] = rows[index - 1]
        rows[0] = row
        needed += 1


def _short_parts(table: Any, size: int, rows: Any, scratch: Any, found: Any) -> int:
    """Parts of a cube that have no sample, the shortest first. Each is a row of indexes, ended by -1.

    They are the hitting sets of what each sample fails: a part that has a sample must grow by one of those.
    """
    part, chosen, witness, barred = scratch[0], scratch[1], scratch[2], scratch[3]
    count = scans = 0
    for length in range(1, _LONGEST + 1):
        barred[:] = _LONGEST
        depth, chosen[0], witness[0], enough = 0, -1, 0, count
        while depth >= 0 and scans < _SCANS and count < found.shape[0]:
            index, sample = chosen[depth] + 1, witness[depth]
            while index < rows.size and (
                barred[index] <= depth
                or table[rows[index] >> 1, sample >> 6] >> (sample & 63) & 1 != rows[index] & 1
            ):
                index += 1
            if index == rows.size:
                for index in range(rows.size):
                    if barred[index] == depth:
                        barred[index] = _LONGEST
                depth -= 1
                continue
            chosen[depth], part[depth], barred[index] = index, rows[index], depth
            sample, scans = first_in(table, size, part[: depth + 1], sample), scans + 1
            if sample >= 0 and depth + 1 < length:
                depth += 1
                chosen[depth], witness[depth] = -1, sample
            elif sample < 0 and depth + 1 == length:
                for at in range(_LONGEST):
                    found[count, at] = chosen[at] if at < length else -1
                count += 1
        if enough:
            break
    return count


def _follow_samples(table: Any, parents: Any, program: Any, values: Any, outputs: Any) -> None:
    """Work out new latches, sample by sample. `Samples.follow` writes the program."""
    for sample in range(parents.size):
        parent, at = parents[sample], 0
        for slot in range(values.size if parent >= 0 else 0):
            count = program[at]
            if count < 0:
                source = parent if count == -1 else sample
                values[slot] = table[program[at + 1], source >> 6] >> (source & 63) & 1
                at += 2
            else:
                value = 1
                for index in range(at + 1, at + 1 + count):
                    value &= values[program[index] >> 1] ^ (program[index] & 1)
                values[slot] = value
                at += 1 + count
        for n in range(outputs.shape[0]):
            row, literal, first = outputs[n, 0], outputs[n, 1], outputs[n, 2]
            value = first if parent < 0 else values[literal >> 1] ^ (literal & 1)
            table[row, sample >> 6] |= value << (sample & 63)


_scan = compiled(_scan_samples, (MATRIX, types.int64, NUMBERS, types.int64, types.boolean), NOTICE)
_pare = compiled(_pare_cube, (MATRIX, types.int64, NUMBERS), NOTICE)
_search = compiled(_short_parts, (MATRIX, types.int64, NUMBERS, MATRIX, MATRIX), NOTICE)
_follow = compiled(_follow_samples, (MATRIX, NUMBERS, NUMBERS, NUMBERS, MATRIX), NOTICE)


class Samples:
    def __init__(self, system: TransitionSystem) -> None:
        self.system = system
        self.size = 0
        self.parents: list[int] = []
        """By sample: the one before it, which has a lower number, or -1 at power-up."""
        self.events: list[Event] = []
        """By sample: the last event."""
        self._nodes = numbers([0, *system.first, *(request >> 1 for request in system.requests.needs)])
        self._rows = {node: row for row, node in enumerate(self._nodes.tolist())}
        self._table = np.zeros((len(self._nodes), 4), np.int64)
        self._index_latches()

    def _index_latches(self) -> None:
        system = self.system
        self.latches = numbers(system.first)
        self.successors = numbers(system.successor[node] for node in system.first)
        self._latch_rows = numbers(self._rows[node] for node in system.first)

    def reserve(self, samples: int, rows: int = 0) -> None:
        """Make room for so many more."""
        old, wanted = self._table, (len(self._rows) + rows, (self.size + samples + 63) // 64 + 3)
        if wanted[0] > old.shape[0] or wanted[1] > old.shape[1]:
            shape = [has if has >= n else n + n // 2 for has, n in zip(old.shape, wanted, strict=True)]
            self._table = np.zeros(shape, np.int64)
            self._table[: len(self._rows), : old.shape[1]] = old[: len(self._rows)]

    def _new_row(self, node: int) -> int:
        self.reserve(0, 1)
        self._nodes = np.append(self._nodes, node)
        return self._rows.setdefault(node, len(self._rows))

    def _row(self, node: int) -> int:
        if node not in self._rows:
            aig, words = self.system.aig, (self.size + 63) // 64
            made: dict[int, Bits] = {}
            for inner in aig.cone([2 * node], self._rows):
                if inner in self._rows:
                    made[inner] = self._table[self._rows[inner], :words]
                else:
                    made[inner] = value = np.full(words, -1, np.int64)
                    for operand in aig.operands[inner]:
                        value &= ~made[operand >> 1] if operand & 1 else made[operand >> 1]
            row = self._new_row(node)
            self._table[row, :words] = made[node]
        return self._rows[node]

    def literal(self, literal: int) -> int:
        """The table's: twice a row, plus one if it is negated."""
        return 2 * self._row(literal >> 1) + (literal & 1)

    def packed(self) -> tuple[Bits, int]:
        return self._table, self.size

    def _cube(self, cube: Iterable[int]) -> Bits:
        return numbers(map(self.literal, cube))

    def first(self, cube: Iterable[int], since: int = 0) -> int | None:
        """`since` says that there is none before that sample."""
        rows = self._cube(cube)
        found: int = _scan(self._table, self.size, rows, since, False)
        return None if found < 0 else found

    def count(self, cube: Iterable[int]) -> int:
        rows = self._cube(cube)
        return int(_scan(self._table, self.size, rows, 0, True))

    def earliest(self, cube: Iterable[int], most: int) -> list[int]:
        """Samples in the cube that follow the fewest events. No two are of one stay in it."""
        rows, words = self._cube(cube), (self.size + 63) // 64
        hits = np.bitwise_and.reduce(self._table[rows >> 1, :words] ^ -(rows & 1)[:, None])
        inside = set(
            np.flatnonzero(np.unpackbits(hits.view(np.uint8), count=self.size, bitorder="little")).tolist()
        )
        by_event = {self.events[one]: one for one in sorted(inside) if self.parents[one] not in inside}
        return nsmallest(most, by_event.values(), key=lambda one: self.events[one].index)

    def has_met(self, sample: int, literal: int) -> bool:
        """Whether the literal holds in the sample, or in one that led to it."""
        row = self._row(literal >> 1)
        bits = self._table[row].data
        while sample >= 0 and bits[sample >> 6] >> (sample & 63) & 1 == literal & 1:
            sample = self.parents[sample]
        return sample >= 0

    def pared(self, cube: Iterable[int]) -> Cube:
        """A least part of a cube that has no sample, which has none either. Earlier literals come first."""
        rows = self._cube(cube)
        rows = rows[: _pare(self._table, self.size, rows)]
        return tuple(sorted((2 * self._nodes[rows >> 1] + (rows & 1)).tolist()))

    def short_parts(self, cube: Sequence[int]) -> list[Cube]:
        """Of a cube that has no sample: some of its shortest parts with none, if they are found soon."""
        scratch = np.zeros((4, max(len(cube), _LONGEST)), np.int64)
        found = np.zeros((_MOST_PARTS, _LONGEST), np.int64)
        rows = self._cube(cube)
        count = _search(self._table, self.size, rows, scratch, found)
        return [tuple(cube[index] for index in row if index >= 0) for row in found[:count].tolist()]

    def state(self, sample: int) -> Bits:
        """The value of every node, in all bits of one word, with no request made."""
        values = self.system.aig.blank()
        values[self.latches, 0] = -(self._table[self._latch_rows, sample >> 6] >> (sample & 63) & 1)
        self.system.aig.evaluate(values)
        return values

    def states(self, first: int, words: int) -> Bits:
        """Likewise for the samples of whole words, one to a bit."""
        values = self.system.aig.blank(words)
        values[self.latches] = self._table[self._latch_rows, first >> 6 : (first >> 6) + words]
        self.system.aig.evaluate(values)
        return values

    def step(self, values: Bits) -> None:
        """Take every case to its next state, by the requests that `values` holds."""
        self.system.aig.evaluate(values)
        values[self.latches] = read(values, self.successors)
        self.system.aig.evaluate(values)

    def add(self, values: Bits, parent: int, event: Event) -> int:
        self.reserve(1)
        column, bit = self._table[: len(self._nodes), self.size >> 6], np.int64(1) << (self.size & 63)
        column ^= (column ^ values[self._nodes, 0]) & bit
        self.parents.append(parent)
        self.events.append(event)
        self.size += 1
        return self.size - 1

    def add_words(self, values: Bits, parents: Sequence[int], events: Sequence[Event]) -> int:
        """Add a sample for each bit, and give the first. The rest of a word is filled with power-ups."""
        while self.size & 63:
            self.add(self.state(0), -1, self.events[0])
        self.reserve(len(parents))
        word = self.size >> 6
        self._table[: len(self._nodes), word : word + values.shape[1]] = values[self._nodes]
        self.parents += parents
        self.events += events
        self.size += len(parents)
        return 64 * word

    def follow(self, latches: Iterable[int]) -> None:
        """Take in latches that were added to the system, which nothing older depends on."""
        system, aig = self.system, self.system.aig
        nodes = [latch >> 1 for latch in latches]
        for node in nodes:
            self._new_row(node)
        slots: dict[int, int] = {}
        program: list[int] = []
        stops = {
            *system.relays.owner,
            *(call >> 1 for calls in system.relays.calls for call in calls),
            *(timer.running >> 1 for timer in system.timers),
        }
        for node in aig.cone([system.successor[node] for node in nodes], stops):
            slots[node] = len(slots)
            if node in stops or not (operands := aig.operands[node]):
                program += -2 if 2 * node in system.requests.needs else -1, self._row(node)
            else:
                program += len(operands), *(2 * slots[operand >> 1] + (operand & 1) for operand in operands)
        outputs = [
            (self._rows[node], 2 * slots[after >> 1] + (after & 1), system.first[node])
            for node in nodes
            for after in [system.successor[node]]
        ]
        scratch = np.zeros(len(slots), np.int64)
        _follow(self._table, numbers(self.parents), numbers(program), scratch, np.array(outputs, np.int64))
        self._index_latches()
