"""The exported Verilog does what the reference model and the kernel do, and the outside tools take it."""

from dataclasses import replace
from fractions import Fraction
from itertools import groupby, islice
from math import gcd

import pytest

import allrelay
from allrelay.export import to_verilog
from allrelay.language import read_file, read_text
from allrelay.netlist import Crank, Expect, Fail, Press, Repair, Retime, Set, Wait
from allrelay.scenario.trace import trace
from allrelay.simulation.circuit import build_of
from tests.export import awkward
from tests.export.bench import THOROUGH, Bench, Run, call
from tests.nxsys import records
from tests.outside import ROOT
from tests.plants.harness import PLANTS, build
from tests.reference.generate import random_case, text
from tests.reference.model import Broken, Failed, Model, Refused, Short

CASES = sorted(
    path for kind in ("pass", "stopped") for path in (ROOT / "tests/conformance" / kind).glob("*.relay")
)


class Endless(Exception):
    pass


class Recorder(Model):
    """The reference model, keeping each round and the orders that it was given. It resolves no dead heat."""

    def __init__(self, netlist, run, orders, reverse):
        self.record, self.orders, self.setting = run, orders, False
        self.aspects = [term for signal in netlist.signals for term in signal.conditions().values()]
        super().__init__(netlist, reverse)

    def _round(self, one_at_a_time):
        shown = self.up | {term.name for term in self.aspects if self.holds(term)}
        if not self.record.states or self.record.states[-1][1] != shown:
            self.record.states.append((self.now, shown))
        return super()._round(one_at_a_time)

    def _rounds(self, one_at_a_time):
        if super()._rounds(one_at_a_time):
            raise Endless
        return []

    def set(self, moves):
        self.orders.append(("set", moves))
        self.setting = True
        try:
            super().set(moves)
        except Refused:
            self.record.refusals.append(self.now)
        self.setting = False

    def _passing(self, ticks, awaited=None):
        start, own = self.now, not self.setting
        if own:
            self.orders.append(("wait", 0))
        waits = super()._passing(ticks)
        try:
            while next(waits, False) is None:
                if own:
                    self.orders[-1] = "wait", self.now - start
                yield
        except (Short, Endless, Broken):
            self.orders[-1] = ("wait", ticks) if own else self.orders[-1]
            raise
        if own:
            self.orders[-1] = "wait", ticks


def agree(bench, netlist, steps, reverse=False):
    """Round by round, up to the first step that only a simulation can take. Gives what happened."""
    expected, orders = Run(), []
    try:
        model = Recorder(netlist, expected, orders, reverse)
        for step in steps:
            if not isinstance(step.action, Set | Press | Wait | Expect):
                break
            try:
                model.perform(replace(step, keeping=None))
            except Failed:
                continue
    except (Short, Endless, Broken) as stop:
        expected.stop = type(stop).__name__.lower()
        expected.titles = stop.names if isinstance(stop, Broken) else set()
    found = bench.run(orders)
    assert (found.stop, found.refusals) == (expected.stop, expected.refusals)
    assert found.states[: len(expected.states) if found.stop == "endless" else None] == expected.states
    # In a round that moves nothing, the model stops at the strict rules before it looks at the others.
    assert (
        expected.titles <= found.titles <= expected.titles | {r.title for r in netlist.rules if not r.strict}
    )
    return expected


def coarser(netlist, tick):
    return replace(netlist, settings=replace(netlist.settings, tick=max(tick, netlist.settings.tick)))


@pytest.mark.slow
@pytest.mark.parametrize(
    "path", [path for path in CASES if not read_file(path).stores], ids=lambda path: path.stem
)
def test_conformance_cases_agree_in_every_round(path, tmp_path):
    # The interrupter runs for minutes, and Icarus would spend seconds on its idle ticks.
    netlist = coarser(read_file(path), Fraction(path.stem == "interrupter", 100))
    bench = Bench(netlist, tmp_path)
    for steps in [scenario.steps for scenario in netlist.scenarios] or [()]:
        agree(bench, netlist, steps)


@pytest.mark.slow
def test_generated_circuits_agree_in_every_round(tmp_path):
    outcomes = set()
    for seed in range(2000 if THOROUGH else 70):
        source = text(*random_case(seed, 2 + seed % 6, faults=False, retime=False, crank=False, stores=False))
        netlist, reverse = read_text(source), seed % 4 == 0
        try:
            run = agree(
                Bench(netlist, tmp_path, reverse_ties=reverse), netlist, netlist.scenarios[0].steps, reverse
            )
        except AssertionError as error:
            error.add_note(source)
            raise
        outcomes |= {run.stop, "refused" if run.refusals else None}
    assert outcomes == {None, "short", "endless", "broken", "refused"}


def test_rounds_and_ticks_take_the_edges_that_the_manual_says(tmp_path):
    circuit = allrelay.loads("battery B, N: 12V\ninput A\nrelay X: pickup 2ms\nB -- A -- (X) -- N")
    (tmp_path / "dut.v").write_text(to_verilog(circuit))
    (tmp_path / "bench.v").write_text(
        """module bench; reg clk = 0; wire s, r, a, x;
        allrelay_circuit dut (.clk(clk), .rst(1'b0), .tick(1'b1), .set_A(1'b1),
          .settled(s), .ready(r), .up_A(a), .up_X(x));
        initial repeat (8) begin #1 $display("%b", {s, r, a, x}); clk = 1; #1 clk = 0; end
        endmodule"""
    )
    call(tmp_path, "iverilog", "bench.v", "dut.v")
    assert call(tmp_path, "vvp", "a.out").split() == [
        "0000",
        "1000",
        "0000",
        "1110",
        "1110",
        "1010",
        "0010",
        "1111",
    ]


def test_a_long_cascade_that_ends_is_not_endless(tmp_path):
    lines = ["battery B, N: 12V", "input R0", *(f"B -- R{n} -- (R{n + 1}) -- N" for n in range(150))]
    run = Bench(read_text("\n".join(lines)), tmp_path).run([("set", {"R0": "up"})])
    assert run.stop is None and len(run.states[-1][1]) == 151


def replayed(circuit, orders):
    """The kernel's state at each look, up to a dead heat."""
    simulation, states = allrelay.Simulation(circuit), []
    compiled = build_of(circuit)
    names = [*compiled.nodes, *(term.name for own in compiled.aspects.values() for term in own.values())]
    for kind, *what in orders:
        if kind == "set":
            simulation.set(what[0])
        elif kind == "wait":
            simulation.advance(what[0] * circuit.tick)
        elif not simulation.warnings:
            states.append(
                (round(simulation.time / circuit.tick), {name for name in names if simulation[name]})
            )
    return states


def worked(compiled, scenario):
    """What the towerman and the trains of a scenario do to the controls, as orders."""
    moves, events, orders, now = {}, [], [], 0
    for control in compiled.logic.controls.values():
        if len(control.armatures) > 1:
            moves |= {(f"{control.name}.{p}", "up"): (control.name, p) for p in control.positions}
        else:
            moves |= {(control.name, p): (control.name, p) for p in ("down", "up")}
    trace(compiled, scenario.steps, events.append, {name for name, _ in moves})
    changes = [e for e in events if e.kind == "change" and (e.name, e.state) in moves]
    for (time, _), together in groupby(changes, lambda event: (event.time, event.settling)):
        tick = round(time / compiled.tick)
        orders += [
            ("wait", tick - now),
            ("look",),
            ("set", dict(moves[e.name, e.state] for e in together)),
            ("look",),
        ]
        now = tick
    return orders


@pytest.mark.slow
@pytest.mark.parametrize("plant", PLANTS)
def test_the_plants_agree_with_the_kernel(plant, tmp_path):
    netlist = coarser(build(plant).netlist, Fraction(1, 20 if THOROUGH else 4))
    # The coarse tick lengthens delays, and rules that time them would stop the run.
    netlist = replace(netlist, rules=tuple(rule for rule in netlist.rules if rule.kind == "assume"))
    circuit, bench = allrelay.Circuit(netlist), Bench(netlist, tmp_path, each_round=False)
    plain = [
        s
        for s in netlist.scenarios
        if not any(isinstance(step.action, Fail | Repair | Retime | Crank) for step in s.steps)
    ]
    looks = 0
    for scenario in plain[:: 1 if THOROUGH else max(1, len(plain))]:
        orders = worked(build_of(circuit), scenario)[: None if THOROUGH else 32]
        expected, found = replayed(circuit, orders), bench.run(orders)
        assert found.states == expected, scenario.name
        assert (found.stop == "endless") == (len(expected) < orders.count(("look",)))
        looks += len(expected)
    assert looks >= 4


@pytest.mark.slow
@pytest.mark.parametrize("name", records.NAMES if THOROUGH else records.NAMES[:3])
def test_the_nxsys_records_replay(name, tmp_path):
    record = records.load(name)
    netlist = read_text(record.text())
    states = [(step, dict(state)) for step, state in islice(record.states(), None if THOROUGH else 250)]
    times = [int(device.pickup_time * 1000) for device in netlist.devices if device.pickup_time]
    tick = gcd(*times, *(step.wait_ms for step, _ in states))
    orders, expected = [("put", record.start)], []
    for step, state in states:
        orders.append(("wait", step.wait_ms // tick) if step.wait_ms else ("set", step.changes))
        orders.append(("put", state) if step.resync else ("look",))
        expected += [{relay for relay in record.relays if state[relay]}] * (not step.resync)
    run = Bench(coarser(netlist, Fraction(tick, 1000)), tmp_path, each_round=False).run(orders)
    assert run.stop is None
    assert [shown.intersection(record.relays) for _, shown in run.states] == expected


@pytest.mark.slow
def test_any_name_and_title_gives_a_module_that_every_tool_takes(tmp_path):
    netlist = read_text(awkward.TEXT)
    run = agree(Bench(netlist, tmp_path), netlist, netlist.scenarios[0].steps)
    assert run.states[-1][1] >= set(awkward.NAMES)
    (tmp_path / "awkward.v").write_text(to_verilog(allrelay.loads(awkward.TEXT), awkward.TITLES[0]), "ascii")
    call(tmp_path, "verilator", "--lint-only", "--assert", "-DFORMAL", "awkward.v")
    log = call(tmp_path, "yosys", "-p", "read_verilog -formal awkward.v; synth -auto-top; check -assert")
    assert "Warning" not in log


def test_a_circuit_with_nothing_in_it_is_a_module_too(tmp_path):
    assert Bench(read_text(""), tmp_path).run([("wait", 5)]) == Run(states=[(0, set())])


@pytest.mark.slow
def test_verilator_runs_it(tmp_path):
    netlist = read_file(ROOT / "tests/conformance/pass/pekin-switch.relay")
    bench = Bench(netlist, tmp_path, simulator="verilator")
    assert all(len(agree(bench, netlist, scenario.steps).states) > 10 for scenario in netlist.scenarios[:1])


@pytest.mark.slow
def test_yosys_synthesizes_a_plant_with_no_latch_or_loop(tmp_path):
    (tmp_path / "plant.v").write_text(
        to_verilog(allrelay.load(ROOT / "tests/conformance/pass/pekin-switch.relay"))
    )
    log = call(tmp_path, "yosys", "-p", "read_verilog plant.v; synth -top allrelay_circuit; check -assert")
    assert "$_SDFF" in log and "$_DLATCH" not in log and "Warning" not in log


@pytest.mark.parametrize(("rule", "verdict"), [("A & !X", "SUCCESS"), ("A & X", "FAIL")])
def test_the_rules_are_assertions(rule, verdict, tmp_path):
    circuit = allrelay.loads(f'battery B, N: 12V\ninput A\nB -- A -- (X) -- N\nnever "no": {rule}')
    (tmp_path / "rule.v").write_text(to_verilog(circuit))
    log = call(tmp_path, "yosys", "-p", "read_verilog -formal rule.v; prep; sat -seq 10 -prove-asserts")
    assert f"{verdict}!" in log


def test_reset_starts_again_from_power_up(tmp_path):
    circuit = allrelay.loads("battery B, N: 12V\ninput A\nB -- [A | X] -- (X) -- N")
    (tmp_path / "dut.v").write_text(to_verilog(circuit))
    (tmp_path / "bench.v").write_text(
        """module bench; reg clk = 0, rst = 0, a = 1; wire x;
        allrelay_circuit dut (.clk(clk), .rst(rst), .tick(1'b0), .set_A(a), .up_X(x));
        always #1 clk = !clk;
        initial begin #40 a = 0; #40 $write(x); rst = 1; #2 rst = 0; #40 $display(x); $finish; end
        endmodule"""
    )
    call(tmp_path, "iverilog", "bench.v", "dut.v")
    assert call(tmp_path, "vvp", "a.out").split()[0] == "10"
