"""The synchronous model in AIGER 1.9, with a bad state for each rule, for a short, and for endless rounds."""

from collections.abc import Iterable, Iterator

from allrelay.compiler.pool import FALSE, TRUE, CurrentTest
from allrelay.export.clocked import clocked
from allrelay.export.gates import Counter, Equals, Gates, Input, Memory, Register
from allrelay.export.names import quoted
from allrelay.language import write_quantity
from allrelay.netlist import Netlist


def aiger(netlist: Netlist, name: str, binary: bool, reverse_ties: bool = False) -> bytes:
    gates = clocked(netlist, reverse_ties, searching=True)
    graph = _Graph(gates)
    inputs, latches, ands = len(graph.inputs), len(graph.latches), len(graph.ands)
    lines = [
        f"{'aig' if binary else 'aag'} {inputs + latches + ands} {inputs} {latches} 0 {ands} {len(gates.bad)}"
    ]
    if not binary:
        lines += [str(2 * n + 2) for n in range(inputs)]
    for literal, (_, initial) in graph.latches.items():
        lines.append(f"{literal} " * (not binary) + str(graph.next[literal]) + " 1" * initial)
    lines += [str(graph.of(bad.literal)) for bad in gates.bad]
    packed = b""
    if binary:
        deltas = (d for (high, low), literal in graph.ands.items() for d in (literal - high, high - low))
        packed = bytes(byte for delta in deltas for byte in _varint(delta))
    else:
        lines += [f"{literal} {high} {low}" for (high, low), literal in graph.ands.items()]
    symbols = [f"i{n} {symbol}" for n, symbol in enumerate(graph.inputs)]
    symbols += [f"l{n} {symbol}" for n, (symbol, _) in enumerate(graph.latches.values())]
    symbols += [f"b{n} {bad.name}" for n, bad in enumerate(gates.bad)]
    tick = write_quantity(netlist.settings.tick, "time")
    symbols += ["c", f"The relay circuit {quoted(name)}, written by allrelay. One tick is {tick}."]
    symbols += [f"{port.name}: {port.note}" for port in gates.inputs]
    symbols += [f"{bad.name}: {bad.note}" for bad in gates.bad if bad.note]
    return "\n".join([*lines, ""]).encode() + packed + "\n".join([*symbols, ""]).encode()


def _varint(number: int) -> Iterator[int]:
    while number >= 0x80:
        yield number & 0x7F | 0x80
        number >>= 7
    yield number


def _bit_names(name: str, width: int) -> list[str]:
    return [f"{name}[{bit}]" for bit in range(width)] if width > 1 else [name]


class _Graph:
    """Gates with two operands and words as bits, numbered as AIGER wants: inputs, latches, gates."""

    def __init__(self, gates: Gates) -> None:
        self.inputs: list[str] = []
        self.latches: dict[int, tuple[str, bool]] = {}
        self.next: dict[int, int] = {}
        self.ands: dict[tuple[int, int], int] = {}
        self._bits: dict[Input | Counter | Register | Memory, list[int]] = {}
        self._literals = {0: FALSE}
        for port in gates.inputs:
            self._bits[port] = [2 * (len(self.inputs) + bit + 1) for bit in range(port.width)]
            self.inputs += _bit_names(port.name, port.width)
        registers = [source for source in gates.sources if isinstance(source, Register)]
        memories = [source for source in gates.sources if isinstance(source, Memory)]
        for register in registers:
            self._latch(register, 1, register.initial)
        for counter in gates.counters:
            self._latch(counter, counter.width)
        for memory in memories:
            self._latch(memory, len(memory.bits))

        uses = gates.uses(gates.bad)
        for index, node in enumerate(gates.nodes):
            if uses[index] and isinstance(node, CurrentTest):
                self._literals[index] = self._source(gates.sources[node.index])
            elif uses[index] and isinstance(node, tuple):
                self._literals[index] = self._all(map(self.of, node))

        for register in registers:
            (bit,), given = self._bits[register], self.of(register.next)
            self.next[bit] = self._choose(given, bit ^ 1, bit) if register.toggles else given
        for counter in gates.counters:
            carry = self.of(counter.count)
            for bit in self._bits[counter]:
                self.next[bit] = self._and(self.of(counter.clear) ^ 1, self._choose(carry, bit ^ 1, bit))
                carry = self._and(carry, bit)
        for memory in memories:
            for bit, live in zip(self._bits[memory], memory.bits, strict=True):
                self.next[bit] = self._choose(self.of(memory.save), self.of(live), bit)

    def of(self, literal: int) -> int:
        return self._literals[literal >> 1] ^ (literal & 1)

    def _fresh(self) -> int:
        return 2 * (1 + len(self.inputs) + len(self.latches) + len(self.ands))

    def _latch(self, word: Counter | Register | Memory, width: int, initial: bool = False) -> None:
        self._bits[word] = []
        for symbol in _bit_names(word.name, width):
            self._bits[word].append(literal := self._fresh())
            self.latches[literal] = symbol, initial

    def _source(self, source: Register | Memory | Equals) -> int:
        if isinstance(source, Register):
            return self._bits[source][0]
        if isinstance(source, Equals):
            return self._all(bit ^ (~source.value >> n & 1) for n, bit in enumerate(self._bits[source.word]))
        pairs = zip(self._bits[source], map(self.of, source.bits), strict=True)
        return self._all(self._choose(bit, live, live ^ 1) for bit, live in pairs)

    def _and(self, one: int, other: int) -> int:
        low, high = sorted((one, other))
        if low == FALSE or low == high ^ 1:
            return FALSE
        return high if low in (TRUE, high) else self.ands.setdefault((high, low), self._fresh())

    def _all(self, literals: Iterable[int]) -> int:
        level = list(literals)
        while len(level) > 1:
            level = [*map(self._and, level[::2], level[1::2]), *level[len(level) & ~1 :]]
        return level[0]

    def _choose(self, condition: int, then: int, otherwise: int) -> int:
        return self._and(self._and(condition, then) ^ 1, self._and(condition ^ 1, otherwise) ^ 1) ^ 1
