"""The synchronous model as one Verilog-2005 module."""

from collections.abc import Iterator
from textwrap import wrap

from allrelay.export.clocked import clocked
from allrelay.export.names import identifiers, quoted
from allrelay.export.synchronous import Leaf, Memory, Register, SynchronousCircuit
from allrelay.language import write_quantity
from allrelay.netlist import Netlist

_WIDTH = 110
_FAN = 8  # operands in one pair of parentheses, so that a wide gate is a shallow tree
_INLINE = 70  # characters of an expression that is written where it is used
_HEAD = """\
// The relay circuit {name}, written by allrelay. One tick is {tick}.
//
// Each rising edge of clk is one round. Once a round moves nothing, the same edge does the first of
// these that there is to do: the next stage of power-up; the next device whose delay has run out;
// one step of each control that is not where its set_ input asks, unless a lock refuses; or, if tick
// is high, one tick. So set the inputs and clock until ready. To let time pass, hold tick high and
// count the edges at which ready is high. Define FORMAL to have the rules as assertions.
// Track, trains and scenarios are no part of this module.
"""


def verilog(netlist: Netlist, name: str, reverse_ties: bool = False) -> str:
    gates = clocked(netlist, reverse_ties)
    head = _HEAD.format(name=quoted(name), tick=write_quantity(netlist.settings.tick, "time"))
    module = f"module allrelay_{identifiers([name])[name]} ("
    return "\n".join([head, module, *_ports(gates), ");", *_Body(gates).lines(), "endmodule", ""])


def _range(width: int) -> str:
    return f"[{width - 1}:0] " if width > 1 else ""


def _ports(gates: SynchronousCircuit) -> Iterator[str]:
    ports = [("input wire clk", ""), ("input wire rst", "synchronous: start again from power-up")]
    ports += [(f"input wire {_range(vector.width)}{vector.name}", vector.note) for vector in gates.inputs]
    ports += [(f"output wire {output.name}", output.note) for output in gates.outputs]
    for number, (port, note) in enumerate(ports, 1):
        line = f"  {port}," if number < len(ports) else f"  {port}"
        yield f"{line}  // {note}" if note else line


def _statement(text: str, indent: int) -> Iterator[str]:
    if len(text) + indent <= _WIDTH:
        yield " " * indent + text
    else:
        margin = " " * indent
        yield from wrap(
            text, _WIDTH, initial_indent=margin, subsequent_indent=margin + "    ", break_long_words=False
        )


def _joined(terms: list[str], operator: str) -> str:
    while len(terms) > _FAN:
        groups = [terms[n : n + _FAN] for n in range(0, len(terms), _FAN)]
        terms = [f"({operator.join(group)})" if len(group) > 1 else group[0] for group in groups]
    return f"({operator.join(terms)})"


def _bare(expression: str) -> str:
    """Without its outer parentheses. An expression here that starts with one also ends with its partner."""
    return expression[1:-1] if expression.startswith("(") else expression


class _Body:
    def __init__(self, gates: SynchronousCircuit) -> None:
        self.gates = gates
        self.text = {0: "1'b0", 1: "1'b1"}
        """By literal: a name, a negated name, or an expression in parentheses."""

    def lines(self) -> Iterator[str]:
        gates = self.gates
        registers, memories = gates.registers, gates.memories
        state = [(register.name, 1, int(register.initial)) for register in registers]
        state += [(counter.name, counter.width, 0) for counter in gates.counters]
        state += [(memory.name, len(memory.bits), 0) for memory in memories]
        yield "  // An armature rests on its side (1 is up), or is moving toward it. Its count is of the"
        yield "  // ticks for which it has been called the other way."
        yield from (f"  reg {_range(width)}{name} = {width}'d{value};" for name, width, value in state)
        yield ""
        wires = list(self._wires())
        yield from (f"  wire {_range(width)}{name};" for name, width, _ in wires)
        # Icarus searches a scope's signals one by one. With its own temporaries in another scope, it
        # compiles a large plant ten times as fast.
        yield from ("", "  generate if (1) begin : gates")
        values = [(name, value) for name, _, value in wires]
        for name, value in (*values, *((one.name, self._of(one.literal)) for one in gates.outputs)):
            yield from _statement(f"assign {name} = {value};", 4)
        yield from ("  end endgenerate", "", "  always @(posedge clk) begin", "    if (rst) begin")
        yield from (f"      {name} <= {width}'d{value};" for name, width, value in state)
        yield "    end else begin"
        for register in registers:
            value = (
                f"{register.name} ^ {self.text[register.next]}"
                if register.toggles
                else self._of(register.next)
            )
            yield from _statement(f"{register.name} <= {value};", 6)
        for counter in gates.counters:
            name, width = counter.name, counter.width
            yield from _statement(f"if ({self._of(counter.clear)}) {name} <= {width}'d0;", 6)
            yield from _statement(f"else if ({self._of(counter.count)}) {name} <= {name} + {width}'d1;", 6)
        for memory in memories:
            yield f"      if ({self._of(memory.save)}) {memory.name} <= now_{memory.name};"
        yield from ("    end", "  end", "", "`ifdef FORMAL", "  always @(posedge clk) begin")
        for bad in gates.bad:
            yield f"    // {bad.name} {bad.note}".rstrip()
            yield from _statement(f"assert ({self._of(bad.literal ^ 1)});", 4)
        yield from ("  end", "`endif")

    def _of(self, literal: int) -> str:
        return _bare(self.text[literal])

    def _wires(self) -> Iterator[tuple[str, int, str]]:
        """Each with its width and its expression."""
        gates, text = self.gates, self.text
        uses = gates.uses([output.literal for output in gates.outputs + gates.bad] + gates.next_state())
        for index in sorted(uses.keys() - {0}):
            if source := gates.labels.get(index):
                if isinstance(source, Memory):
                    bits = ", ".join(text[bit] for bit in source.bits)
                    yield f"now_{source.name}", len(source.bits), f"{{{bits}}}"
                text[2 * index], text[2 * index + 1] = _leaf(source)
                continue
            node = gates.operands[index]
            forms = _joined([text[o] for o in node], " & "), _joined([text[o ^ 1] for o in node], " | ")
            if uses[index] == 1 and index not in gates.names and len(forms[0]) <= _INLINE:
                text[2 * index], text[2 * index + 1] = forms
                continue
            # A wire with no name carries whichever of the AND and its negation has fewer `~` signs.
            plainer = 2 * index + 1 if forms[1].count("~") < forms[0].count("~") else 2 * index
            name, literal = gates.names.get(index, (f"n{index}", plainer))
            yield name, 1, _bare(forms[literal & 1])
            text[literal], text[literal ^ 1] = name, f"~{name}"


def _leaf(source: Leaf) -> tuple[str, str]:
    """Its expression, and that of its negation."""
    if isinstance(source, Register):
        return source.name, f"~{source.name}"
    if isinstance(source, Memory):
        left, right = source.name, f"now_{source.name}"
    elif source.vector.width == 1 and source.value:
        return source.vector.name, f"~{source.vector.name}"
    else:
        left, right = source.vector.name, f"{source.vector.width}'d{source.value}"
    return f"({left} == {right})", f"({left} != {right})"
