"""A synchronous circuit with one clock: inputs, registers, counters, and AND gates between them."""

from dataclasses import dataclass

from allrelay.compiler.aig import FALSE, Aig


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
    vector: Input | Counter
    value: int


@dataclass(frozen=True)
class Output:
    name: str
    literal: int
    note: str


Leaf = Register | Memory | Equals


class SynchronousCircuit(Aig):
    """Each leaf is labelled with the register, memory or comparison that it reads."""

    def __init__(self) -> None:
        super().__init__()
        self.inputs: list[Input] = []
        self.counters: list[Counter] = []
        self.outputs: list[Output] = []
        self.bad: list[Output] = []
        """What must never hold."""
        self.names: dict[int, tuple[str, int]] = {}
        """By node: a name for readers, and the literal that bears it."""

    @property
    def registers(self) -> list[Register]:
        return [source for source in self.labels.values() if isinstance(source, Register)]

    @property
    def memories(self) -> list[Memory]:
        return [source for source in self.labels.values() if isinstance(source, Memory)]

    def input(self, name: str, values: int, note: str) -> list[int]:
        """Add an input, and give the literal for its having each value."""
        vector = Input(name, max(1, (values - 1).bit_length()), note)
        self.inputs.append(vector)
        if vector.width == 1:
            return [self.literal(Equals(vector, 1)) ^ 1, self.literal(Equals(vector, 1))][:values]
        return [self.literal(Equals(vector, value)) for value in range(values)]

    def counter(self, name: str, most: int) -> Counter:
        self.counters.append(Counter(name, most.bit_length()))
        return self.counters[-1]

    def sticky(self, name: str, literal: int) -> int:
        """Add a register that is set for good by the first clock at which the literal holds."""
        register = Register(name)
        register.next = self.any((self.literal(register), literal))
        return self.literal(register)

    def named(self, name: str, literal: int) -> int:
        self.names.setdefault(literal >> 1, (name, literal))
        return literal

    def both(self, *literals: int) -> int:
        return self.all(literals)

    def either(self, *literals: int) -> int:
        return self.any(literals)

    def next_state(self) -> list[int]:
        """The literals that the registers, counters and memories read."""
        literals = [register.next for register in self.registers]
        literals += [literal for counter in self.counters for literal in (counter.clear, counter.count)]
        return literals + [literal for memory in self.memories for literal in (memory.save, *memory.bits)]
