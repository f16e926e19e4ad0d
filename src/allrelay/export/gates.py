"""A synchronous circuit with one clock: inputs, registers, counters, and AND gates between them."""

from collections.abc import Iterable
from dataclasses import dataclass

from allrelay.compiler.pool import FALSE, CurrentTest, Pool


@dataclass(eq=False)
class Input:
    name: str
    width: int
    note: str


@dataclass(eq=False)
class Register:
    """One bit, which takes the value of `next` at each clock or, if it `toggles`, changes when that holds."""

    name: str
    initial: bool = False
    toggles: bool = False
    next: int = FALSE


@dataclass(eq=False)
class Counter:
    """It starts at 0. At a clock it goes back to 0 if `clear` holds, or else up by 1 if `count` does."""

    name: str
    width: int
    clear: int = FALSE
    count: int = FALSE


@dataclass(eq=False)
class Memory:
    """It starts at 0, and copies `bits` at a clock at which `save` holds. It is true while they match."""

    name: str
    bits: list[int]
    save: int


@dataclass(frozen=True)
class Equals:
    word: Input | Counter
    value: int


@dataclass(frozen=True)
class Output:
    name: str
    literal: int
    note: str


Source = Register | Memory | Equals


class Gates(Pool):
    """`CurrentTest(n)` stands for `sources[n]`. Every node's operands have lower numbers than it has."""

    def __init__(self) -> None:
        super().__init__()
        self.sources: list[Source] = []
        self.inputs: list[Input] = []
        self.counters: list[Counter] = []
        self.outputs: list[Output] = []
        self.bad: list[Output] = []
        """What must never hold."""
        self.names: dict[int, tuple[str, int]] = {}
        """By node: a name for readers, and the literal that bears it."""
        self._numbers: dict[Source, int] = {}

    def read(self, source: Source) -> int:
        number = self._numbers.setdefault(source, len(self.sources))
        if number == len(self.sources):
            self.sources.append(source)
        return self.literal(CurrentTest(number))

    def input(self, name: str, values: int, note: str) -> list[int]:
        """Add an input, and give the literal for its having each value."""
        word = Input(name, max(1, (values - 1).bit_length()), note)
        self.inputs.append(word)
        if word.width == 1:
            return [self.read(Equals(word, 1)) ^ 1, self.read(Equals(word, 1))][:values]
        return [self.read(Equals(word, value)) for value in range(values)]

    def counter(self, name: str, most: int) -> Counter:
        self.counters.append(Counter(name, most.bit_length()))
        return self.counters[-1]

    def sticky(self, name: str, literal: int) -> int:
        """Add a register that is set for good by the first clock at which the literal holds."""
        register = Register(name)
        register.next = self.any((self.read(register), literal))
        return self.read(register)

    def named(self, name: str, literal: int) -> int:
        self.names.setdefault(literal >> 1, (name, literal))
        return literal

    def both(self, *literals: int) -> int:
        return self.all(literals)

    def either(self, *literals: int) -> int:
        return self.any(literals)

    def uses(self, outputs: Iterable[Output]) -> list[int]:
        """By node: how often the outputs and the state read it, directly or through gates that they need."""
        roots = [output.literal for output in outputs]
        roots += [literal for counter in self.counters for literal in (counter.clear, counter.count)]
        for source in self.sources:
            if isinstance(source, Register):
                roots.append(source.next)
            elif isinstance(source, Memory):
                roots += source.save, *source.bits
        counts = [0] * len(self.nodes)
        for root in roots:
            counts[root >> 1] += 1
        for index in reversed(range(len(counts))):
            if counts[index] and isinstance(node := self.nodes[index], tuple):
                for operand in node:
                    counts[operand >> 1] += 1
        return counts
