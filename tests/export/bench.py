"""Runs the exported Verilog under Icarus or Verilator, by the protocol that `docs/exports.md` gives.

An order is ("set", {control: position}), ("wait", ticks), ("put", {relay or input: bool}) or ("look",).
"""

import json
import re
import subprocess
from dataclasses import dataclass, field

from allrelay.export.verilog import verilog
from tests.fuzzing import LONG
from tests.outside import program

THOROUGH = bool(LONG)
"""A long run takes every plant's every scenario, whole records and many more circuits, for minutes."""

_BENCH = """
module bench;
  reg clk = 0, tick = 0, told = 0, over = 0;
  reg [63:0] now = 0, left = 0;
  reg [{last}:0] last = 0;
  wire [{last}:0] shown;
  wire settled, ready, timing, dwelling, refused, shorted, endless, broken;
  wire [{rules}:0] rules;
  integer orders, code, which, count;
  reg [63:0] value;
{inputs}
  allrelay_dut dut (.clk(clk), .rst(1'b0), .tick(tick), .settled(settled), .ready(ready), .timing(timing),
    .dwelling(dwelling), .refused(refused), .shorted(shorted), .endless(endless), .broken(broken){ports});
  assign shown[{last}] = 0;
  assign rules[{rules}] = 0;
  task look; begin
    if (!over && !shorted && {each_round} && (!told || shown !== last)) $display("state %0d %b", now, shown);
    told = 1; last = shown;
    if (!over && (shorted || endless || broken)) begin
      $display("stop %0d %b %b %b", now, shorted, endless, rules);
      over = 1;
    end
  end endtask
  task clock; begin
    #1 look;
    if (ready && tick) begin now = now + 1; if (left != 0) left = left - 1; end
    clk = 1; #1 clk = 0;
  end endtask
  initial begin
    orders = $fopen("orders.txt", "r");
    while (!over && $fscanf(orders, "%d %d %d", code, which, value) == 3) begin
      case (code)
        0: case (which) {sets} default: ; endcase
        1: case (which) {puts} default: ; endcase
        2: begin
          left = value; #1;
          while (!over && (!ready || dwelling || refused || left != 0)) begin
            if (refused) begin $display("refused %0d", now); {withdraw} #1; end
            else if (ready && !timing) begin look; now = now + left; left = 0; end
            else begin tick = dwelling || left != 0; clock; end
          end
          tick = 0; look;
        end
        default: $display("state %0d %b", now, shown);
      endcase
    end
    $finish;
  end
endmodule
"""


@dataclass
class Run:
    """`states` has (tick, the names that are up, lit or shown). `stop` is "short", "endless" or "broken"."""

    states: list = field(default_factory=list)
    refusals: list = field(default_factory=list)
    stop: str | None = None
    titles: set = field(default_factory=set)


def ports(source, direction, prefixes):
    """By the name in its comment: the identifier of each such port, and the rest of the comment."""
    pattern = rf'^  {direction} wire (?:\[\d+:0\] )?((?:{prefixes})_\w+),?  // ("(?:[^"\\]|\\.)*")(.*)$'
    return [(json.loads(name), port, rest) for port, name, rest in re.findall(pattern, source, re.MULTILINE)]


def call(folder, *command):
    done = subprocess.run(
        [program(command[0]), *command[1:]], cwd=folder, capture_output=True, text=True, timeout=900
    )
    assert done.returncode == 0, done.stdout[-2000:] + done.stderr[-2000:]
    return done.stdout


class Bench:
    """Compiled once. With `each_round`, a run records every change; otherwise, only at each "look"."""

    def __init__(self, netlist, folder, each_round=True, simulator="iverilog", reverse_ties=False):
        self.folder = folder
        source = verilog(netlist, "dut", reverse_ties)
        self.shown = ports(source, "output", "up|lit|shows")
        self.rules = ports(source, "output", "broken")
        self.controls = {
            name: (number, port, [json.loads(p) for p in re.findall(r'"[^"]*"', rest)])
            for number, (name, port, rest) in enumerate(ports(source, "input", "set"))
        }
        outputs = {name: n for n, (name, _, _) in enumerate(self.shown)}
        self.numbers = outputs
        inputs, withdraw = [], []
        for name, (_, port, positions) in self.controls.items():
            device = netlist.by_name[name]
            track = device.kind == "track" and device.start_up is None
            start = (
                positions.index(device.start_position)
                if device.start_position
                else int(bool(device.start_up or track))
            )
            inputs.append(f"  reg [{max(1, (len(positions) - 1).bit_length()) - 1}:0] {port} = {start};")
            if device.positions:
                withdraw += [
                    f"if (shown[{outputs[f'{name}.{p}']}]) {port} = {n};" for n, p in enumerate(positions)
                ]
            else:
                withdraw.append(f"{port} = shown[{outputs[name]}];")
        puts = []
        if not each_round:
            counters = set(re.findall(r"reg (?:\S+ )?count_(\w+)", source))
            for number, (_, port, _) in enumerate(self.shown):
                if port.startswith("up_"):
                    forget = f"if (dut.side_{port[3:]} != value[0]) dut.count_{port[3:]} = 0; " * (
                        port[3:] in counters
                    )
                    puts.append(f"{number}: begin {forget}dut.side_{port[3:]} = value[0]; end")
        wired = [f".{port}({port})" for _, port, _ in self.controls.values()]
        wired += [f".{port}(shown[{n}])" for n, (_, port, _) in enumerate(self.shown)]
        wired += [f".{port}(rules[{n}])" for n, (_, port, _) in enumerate(self.rules)]
        bench = _BENCH.format(
            last=len(self.shown),
            rules=len(self.rules),
            each_round=int(each_round),
            inputs="\n".join(inputs),
            ports="".join(f",\n    {port}" for port in wired),
            sets="\n".join(f"{number}: {port} = value;" for number, port, _ in self.controls.values()),
            puts="\n".join(puts),
            withdraw="\n".join(withdraw),
        )
        (folder / "dut.v").write_text(source)
        (folder / "bench.v").write_text(bench)
        if simulator == "iverilog":
            call(folder, "iverilog", "-g2005", "-o", "bench.vvp", "bench.v", "dut.v")
            self._command = [program("vvp"), "bench.vvp"]
        else:
            quick = ["-MAKEFLAGS", "OPT_FAST=-O0 OPT_GLOBAL=-O0", "-Wno-WIDTH", "-Wno-BLKANDNBLK"]
            call(folder, "verilator", "--binary", *quick, "--top-module", "bench", "bench.v", "dut.v")
            self._command = [folder / "obj_dir" / "Vbench"]

    def _lines(self, orders):
        if orders[:1] and orders[0][0] != "put":
            yield "2 0 0"
        for kind, *what in orders:
            if kind in ("set", "put"):
                for name, value in what[0].items():
                    if kind == "put":
                        yield f"1 {self.numbers[name]} {int(value)}"
                    if name in self.controls:
                        number, _, positions = self.controls[name]
                        goal = int(value) if isinstance(value, bool) else positions.index(value)
                        yield f"0 {number} {goal}"
            yield "3 0 0" if kind == "look" else f"2 0 {what[0] if kind == 'wait' else 0}"
        yield "2 0 0"

    def run(self, orders):
        (self.folder / "orders.txt").write_text("\n".join(self._lines(orders)) + "\n")
        done = subprocess.run(
            self._command, cwd=self.folder, capture_output=True, text=True, check=True, timeout=900
        )

        def named(among, bits):
            assert set(bits) <= {"0", "1"}
            return {among[n][0] for n, bit in enumerate(reversed(bits)) if bit == "1"}

        run = Run()
        for kind, *words in map(str.split, done.stdout.splitlines()):
            if kind == "state":
                run.states.append((int(words[0]), named(self.shown, words[1])))
            elif kind == "refused":
                run.refusals.append(int(words[0]))
            elif kind == "stop":
                run.stop = "short" if words[1] == "1" else "endless" if words[2] == "1" else "broken"
                run.titles = named(self.rules, words[3])
        return run
