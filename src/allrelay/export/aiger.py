"""The synchronous model in AIGER 1.9, with a bad state for each rule, for a short, and for endless rounds."""

from collections.abc import Iterable, Iterator

from allrelay.compiler.aig import FALSE, Aig
from allrelay.export.clocked import clocked
from allrelay.export.names import quoted
from allrelay.export.synchronous import Counter, Equals, Input, Leaf, Memory, Register, SynchronousCircuit
from allrelay.language import write_quantity
from allrelay.netlist import Netlist


def aiger(netlist: Netlist, name: str, binary: bool, reverse_ties: bool = False) -> bytes:
    gates = clocked(netlist, reverse_ties, searching=True)
    graph = _BitLevel(gates)
    ands = {2 * node: operands for node, operands in enumerate(graph.aig.operands) if operands}
    sizes = len(graph.aig) - 1, len(graph.inputs), len(graph.latches), 0, len(ands), len(gates.bad)
    lines = [" ".join(["aig" if binary else "aag", *map(str, sizes)])]
    if not binary:
        lines += [str(2 * n + 2) for n in range(len(graph.inputs))]
    for literal, (_, initial) in graph.latches.items():
        line = f"{graph.next[literal]} 1" if initial else str(graph.next[literal])
        lines.append(line if binary else f"{literal} {line}")
    lines += [str(graph.of(bad.literal)) for bad in gates.bad]
    packed = b""
    if binary:
        deltas = (d for literal, (low, high) in ands.items() for d in (literal - high, high - low))
        packed = bytes(byte for delta in deltas for byte in _varint(delta))
    else:
        lines += [f"{literal} {high} {low}" for literal, (low, high) in ands.items()]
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


class _BitLevel:
    """An AIG with two-input ANDs and single bits, numbered as AIGER wants: inputs, latches, ANDs."""

    def __init__(self, gates: SynchronousCircuit) -> None:
        self.aig = aig = Aig()
        self.inputs: list[str] = []
        self.latches: dict[int, tuple[str, bool]] = {}
        self.next: dict[int, int] = {}
        self._bits: dict[Input | Counter | Register | Memory, list[int]] = {}
        self._literals = {0: FALSE}
        for port in gates.inputs:
            self._bits[port] = [aig.leaf() for _ in range(port.width)]
            self.inputs += _bit_names(port.name, port.width)
        for register in gates.registers:
            self._latch(register, 1, register.initial)
        for counter in gates.counters:
            self._latch(counter, counter.width)
        for memory in gates.memories:
            self._latch(memory, len(memory.bits))

        for node in gates.cone([bad.literal for bad in gates.bad] + gates.next_state()):
            if node in gates.labels:
                self._literals[node] = self._source(gates.labels[node])
            elif node:
                self._literals[node] = self._all(map(self.of, gates.operands[node]))

        for register in gates.registers:
            (bit,), given = self._bits[register], self.of(register.next)
            self.next[bit] = aig.choose(given, bit ^ 1, bit) if register.toggles else given
        for counter in gates.counters:
            carry = self.of(counter.count)
            for bit in self._bits[counter]:
                self.next[bit] = aig.all((self.of(counter.clear) ^ 1, aig.choose(carry, bit ^ 1, bit)))
                carry = aig.all((carry, bit))
        for memory in gates.memories:
            for bit, live in zip(self._bits[memory], memory.bits, strict=True):
                self.next[bit] = aig.choose(self.of(memory.save), self.of(live), bit)

    def of(self, literal: int) -> int:
        return self._literals[literal >> 1] ^ (literal & 1)

    def _latch(self, vector: Counter | Register | Memory, width: int, initial: bool = False) -> None:
        self._bits[vector] = [self.aig.leaf() for _ in range(width)]
        for literal, symbol in zip(self._bits[vector], _bit_names(vector.name, width), strict=True):
            self.latches[literal] = symbol, initial

    def _source(self, source: Leaf) -> int:
        if isinstance(source, Register):
            return self._bits[source][0]
        if isinstance(source, Equals):
            bits = enumerate(self._bits[source.vector])
            return self._all(bit if source.value >> n & 1 else bit ^ 1 for n, bit in bits)
        pairs = zip(self._bits[source], map(self.of, source.bits), strict=True)
        return self._all(self.aig.choose(bit, live, live ^ 1) for bit, live in pairs)

    def _all(self, literals: Iterable[int]) -> int:
        """A balanced tree of two-input ANDs."""
        level = list(literals)
        while len(level) > 1:
            level = [self.aig.all(level[n : n + 2]) for n in range(0, len(level), 2)]
        return level[0]
