"""The peers in C++: an interlocking as Verilator builds it at its best, and an event-driven evaluator."""

import subprocess
from itertools import accumulate, chain
from pathlib import Path
from time import perf_counter

from allrelay.compiler.logic import Logic
from allrelay.simulation.circuit import build_of
from benchmarks.work import Work

FLAGS = "-O3 -march=native"
SET, SETTLE, WAIT = range(3)
VERILOG_TRUE = "1'b1"
HERE = Path(__file__).parent


def _expression(logic: Logic, literal: int, name: str, true: str, bar: str) -> str:
    """`name` has {} for an armature's number, and `bar` negates."""

    def conjoin(terms: list[str]) -> str:
        return f"({' & '.join(terms)})" if terms else true

    def negate(term: str) -> str:
        return term[1:] if term[0] == bar else bar + term

    return logic.fold(literal, {}, lambda rest: name.format(rest.armature), conjoin, negate)


class Peer:
    """Builds the model in a folder, and keeps its driver running until `close`."""

    title: str

    def __init__(self, work: Work, folder: Path) -> None:
        logic, sim = build_of(work.circuit).logic, work.started()
        assert logic.netlist.settings.instant and not logic.meshes
        used = logic.support(literal for armature in logic.armatures for literal in armature[2:4])
        numbered = list(enumerate(logic.armatures))
        self._inputs = [(n, a) for n, a in numbered if a.outside]
        self._relays = [(n, a) for n, a in numbered if not a.outside and (a.name == a.device or n in used)]
        self._timers = [(n, a) for n, a in self._relays if a.delays[0]]
        self.names = [armature.name for _, armature in self._relays]

        start = perf_counter()
        program = self._built(logic, sim, folder)
        self.build_seconds = perf_counter() - start

        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
        self._driver = subprocess.Popen([program], text=True, **pipes)
        ports = {armature.name: port for port, (_, armature) in enumerate(self._inputs)}
        steps = []
        for item in work.items:
            if isinstance(item, dict):
                ops = [SET] * (len(item) - 1) + [SETTLE]
                steps += [f"{op} {ports[name]} {int(item[name])}" for op, name in zip(ops, item, strict=True)]
            else:
                steps.append(f"{WAIT} 0 {round(item / work.circuit.tick)}")
        print(len(steps), *steps, sep="\n", file=self._driver.stdin)

    def _built(self, logic: Logic, sim, folder: Path) -> Path:
        raise NotImplementedError

    def play(self) -> tuple[float, list[bool]]:
        """The seconds that the script took, and each of `names` at its end."""
        print(1, file=self._driver.stdin, flush=True)
        seconds, state = self._driver.stdout.readline().split()
        return float(seconds), [bit == "1" for bit in state]

    def close(self) -> None:
        self._driver.communicate()


class Verilated(Peer):
    """One register for each relay.

    The model takes a round on both edges of its clock, so a round costs one `eval`, and all logic is
    inside that one block, so none is evaluated twice. The driver keeps the timers' due times.
    """

    title = "Verilator"

    def _built(self, logic: Logic, sim, folder: Path) -> Path:
        self._words = range(len(self._timers) // 64 + 1)
        (folder / "plant.v").write_text(self._verilog(logic, sim))
        (folder / "plant.h").write_text(self._header(sim))
        make = f"OPT_FAST='{FLAGS}' OPT_GLOBAL='{FLAGS}'"
        tuning = ["-O3", "--x-assign", "fast", "--x-initial", "fast", "--noassert", "-Wno-fatal", "-Wno-lint"]
        command = ["verilator", "--cc", "--exe", "--build", "-j", "0", *tuning, "-CFLAGS", f"-I{folder}"]
        sources = ["plant.v", str(HERE / "verilator_driver.cpp")]
        subprocess.run(
            [*command, "-MAKEFLAGS", make, *sources], cwd=folder, check=True, stdout=subprocess.DEVNULL
        )
        return folder / "obj_dir" / "Vplant"

    def _verilog(self, logic: Logic, sim) -> str:
        slots = {n: divmod(slot, 64) for slot, (n, _) in enumerate(self._timers)}
        ports = ["input clk", "output reg busy", *(f"input r{n}" for n, _ in self._inputs)]
        ports += [f"input [63:0] fire{word}, output reg [63:0] called{word}" for word in self._words]
        lines = [f"module plant({', '.join(ports)});"]
        lines += [f"reg r{n} = {int(sim[armature.name])};" for n, armature in self._relays]
        lines += [f"initial called{word} = 0;" for word in self._words]
        lines += ["always @(posedge clk or negedge clk) begin : round", "reg moved;"]
        lines += [f"reg n{n};" for n, _ in self._relays] + ["moved = 0;"]
        for n, armature in self._relays:
            assert armature.pick == armature.drop ^ 1 and not armature.delays[1]
            lines.append(f"n{n} = {_expression(logic, armature.pick, 'r{}', VERILOG_TRUE, '~')};")
            if n in slots:
                word, bit = slots[n]
                lines.append(f"called{word}[{bit}] <= n{n} & ~r{n} & ~fire{word}[{bit}];")
                lines.append(f"n{n} = n{n} & (r{n} | fire{word}[{bit}]);")
            lines.append(f"moved = moved | (n{n} ^ r{n});")
        lines += [f"r{n} <= n{n};" for n, _ in self._relays] + ["busy <= moved;", "end", "final begin"]
        lines += [f'$write("%b", r{n});' for n, _ in self._relays] + ['$write("\\n");', "end", "endmodule"]
        return "\n".join(lines)

    def _header(self, sim) -> str:
        def pointers(ports: list[str]) -> str:
            return "{" + ", ".join(f"&plant.{port}" for port in ports) + "}"

        return "\n".join([
            f"#define INPUTS(plant) {pointers([f'r{n}' for n, _ in self._inputs])}",
            f"#define CALLED(plant) {pointers([f'called{word}' for word in self._words])}",
            f"#define FIRE(plant) {pointers([f'fire{word}' for word in self._words])}",
            f"constexpr int TIMERS = {len(self._timers)};",
            f"constexpr int64_t DELAYS[] = {{{''.join(f'{a.delays[0]}, ' for _, a in self._timers)}0}};",
            f"constexpr int START[] = {{{''.join(f'{int(sim[a.name])}, ' for _, a in self._inputs)}0}};\n",
        ])  # fmt: skip


class EventDriven(Peer):
    """`event_driven.cpp` says how it works."""

    title = "an event-driven evaluator in C++"

    def _built(self, logic: Logic, sim, folder: Path) -> Path:
        names, relays = range(len(logic.armatures)), dict(self._relays)
        readers: list[list[int]] = [[] for _ in names]
        for n, armature in self._relays:
            for other in sorted(logic.support([armature.pick])):
                readers[other].append(n)
        tables = {
            "uint8_t START": [int(sim[armature.name]) for armature in logic.armatures],
            "int32_t DELAY": [
                armature.delays[0] * (n in relays) for n, armature in enumerate(logic.armatures)
            ],
            "int32_t FIRST_READER": accumulate(map(len, readers), initial=0),
            "int32_t READER": chain.from_iterable(readers),
            "int32_t INPUT": [n for n, _ in self._inputs],
            "int32_t SHOWN": relays,
            "Condition CONDITION": [f"feed{n}" if n in relays else "nullptr" for n in names],
        }
        lines = [f"constexpr int NAMES = {len(names)};", "using Condition = bool (*)(const uint8_t*);"]
        for n, armature in self._relays:
            feed = _expression(logic, armature.pick, "up[{}]", "1", "~")
            lines.append(f"static bool feed{n}(const uint8_t* up) {{ return {feed} & 1; }}")
        lines += [f"constexpr {name}[] = {{{', '.join(map(str, each))}}};" for name, each in tables.items()]
        (folder / "plant.h").write_text("\n".join(lines))
        command = [
            "g++",
            "-std=c++17",
            *FLAGS.split(),
            f"-I{folder}",
            HERE / "event_driven.cpp",
            "-o",
            folder / "peer",
        ]
        subprocess.run(command, check=True, capture_output=True)
        return folder / "peer"
