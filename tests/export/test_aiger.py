"""The AIGER is the same machine as the Verilog, and ABC finds what is wrong with a circuit."""

import io
import re
from random import Random

import pytest

import allrelay
from allrelay.export import to_aiger, to_verilog
from tests.export import awkward
from tests.export.bench import THOROUGH, call
from tests.outside import ROOT, program
from tests.plants.harness import PLANTS, build
from tests.reference.generate import random_case, text

PLAIN = "battery B, N: 12V\ninput A, C\nB -- A -- (X) -- N\n"


def parse(data):
    """Of either form: (inputs, latches as (next, initial), bad literals, gates as pairs, symbols)."""
    stream = io.BytesIO(data)

    def numbers():
        return [int(word) for word in stream.readline().split()]

    def delta():
        byte = stream.read(1)[0]
        return byte if byte < 128 else byte - 128 + 128 * delta()

    binary = stream.read(3) == b"aig"
    most, inputs, latches, outputs, ands, bads = numbers()
    assert (most, outputs) == (inputs + latches + ands, 0)
    assert binary or [numbers() for _ in range(inputs)] == [[2 * n + 2] for n in range(inputs)]
    state = [tuple([*numbers()[not binary :], 0][:2]) for _ in range(latches)]
    bad = [numbers()[0] for _ in range(bads)]
    gates = []
    for n in range(inputs + latches + 1, most + 1):
        gates.append((high := 2 * n - delta(), high - delta()) if binary else tuple(numbers()[1:]))
    symbols = dict(line.split() for line in stream.read().decode("ascii").split("\nc\n")[0].splitlines())
    return inputs, state, bad, gates, symbols


def simulate(model, stimuli):
    """Each clock's latches, before it."""
    _, latches, _, gates, _ = model
    state = [initial for _, initial in latches]
    for inputs in stimuli:
        yield state
        values = [0, *inputs, *state]
        for high, low in gates:
            values.append((values[high >> 1] ^ high) & (values[low >> 1] ^ low) & 1)
        state = [(values[literal >> 1] ^ literal) & 1 for literal, _ in latches]


@pytest.mark.slow
def test_its_state_follows_the_verilogs_under_any_inputs(tmp_path):
    moved = 0
    for seed in range(15):
        circuit, rng = (
            allrelay.loads(text(random_case(seed, 5, trouble=False, stores=False)[0])),
            Random(seed),
        )
        model = parse(to_aiger(circuit))
        assert parse(to_aiger(circuit, binary=False)) == model
        inputs, latches, _, _, symbols = model
        names = [symbols[f"i{n}"] for n in range(inputs)]
        assert names.pop() == "suspect"
        stimuli = [[0] * inputs]
        for _ in range(300):
            stimuli.append([1, *(bit ^ (rng.random() < 0.02) for bit in stimuli[-1][1:])])
        shared = [n for n in range(len(latches)) if not re.match("seen_|saved|repeated", symbols[f"l{n}"])]
        shown = ", ".join(f"dut.{symbols[f'l{n}']}" for n in shared)
        words = {}
        for n, name in enumerate(names):
            words.setdefault(name.partition("[")[0], []).insert(0, f"bits[{n}]")
        wired = ", ".join(f".{word}({{{', '.join(bits)}}})" for word, bits in words.items())
        clocks = "\n".join(f"clock({sum(bit << n for n, bit in enumerate(bits))});" for bits in stimuli)
        (tmp_path / "dut.v").write_text(to_verilog(circuit))
        (tmp_path / "bench.v").write_text(
            f"""module bench; reg clk = 0; reg [31:0] bits;
            allrelay_circuit dut (.clk(clk), .rst(1'b0), {wired});
            task clock(input [31:0] value); begin
              bits = value; #1 $display("%b", {{{shown}}}); clk = 1; #1 clk = 0;
            end endtask
            initial begin {clocks} end endmodule"""
        )
        call(tmp_path, "iverilog", "bench.v", "dut.v")
        states = ["".join(str(state[n]) for n in shared) for state in simulate(model, stimuli)]
        assert call(tmp_path, "vvp", "a.out").split() == states
        moved += len(set(states))
    assert moved > 500


def abc(folder, circuit, commands):
    (folder / "model.aig").write_bytes(to_aiger(circuit))
    return call(folder, program("berkeley-abc", "yosys-abc", "abc"), "-c", f"read model.aig; {commands}")


def reachable(folder, source):
    """The names of the bad states that ABC reaches, once it has decided them all."""
    circuit = allrelay.loads(source)
    log, symbols = abc(folder, circuit, "pdr -a"), parse(to_aiger(circuit))[4]
    assert "Undecided = 0" in log
    return {symbols[f"b{n}"] for n in re.findall(r"Output +(\d+) was (?:trivially )?asserted", log)}


@pytest.mark.parametrize(
    ("more", "bad"),
    [
        ('never "lag": A & !X', set()),
        ('strict never "lag": A & !X', {"broken_0"}),
        ('never "fine": X & !A\nnever "both": X & C', {"broken_1"}),
        ('never "both": X & C\nlock A to up unless !C\nlock C to up unless !A', set()),
        ('lever 1, 2\nlocking 1.R: 2.N\nnever "both": 1.R & 2.R', set()),
        ('never "both": X & C\nassume "apart": !(A & C)', set()),
        ('strict never "both": X & C\nassume "never": !C', set()),
        ('relay X: release 5ms\nalways "quick": held(!A, 5ms) -> !X', set()),
        ('relay X: release 6ms\nalways "quick": held(!A, 5ms) -> !X', {"broken_0"}),
        ('relay S: start up\nB -- S -- (S) -- N\nalways "sticks": S', set()),
        ("B -- X -- C -- N", {"shorted"}),
        ("B -- X -- !Z -- (Z) -- N", {"endless"}),
        ("B -- A -- !Z -- (Y) -- N\nB -- C -- !Y -- (Z) -- N", {"endless"}),
    ],
)
def test_abc_reaches_just_the_bad_states_that_the_circuit_can(more, bad, tmp_path):
    assert reachable(tmp_path, PLAIN + more) == bad


@pytest.mark.slow
def test_abc_proves_a_rule_through_a_mesh(tmp_path):
    assert "broken_0" not in reachable(
        tmp_path, (ROOT / "tests/conformance/pass/route-network.relay").read_text()
    )


@pytest.mark.slow
@pytest.mark.parametrize("source", [awkward.TEXT, ""], ids=["awkward names", "nothing"])
def test_abc_reads_any_circuit(source, tmp_path):
    assert reachable(tmp_path, source) == set()


@pytest.mark.slow
@pytest.mark.parametrize("plant", PLANTS if THOROUGH else PLANTS[:2])
def test_abc_reads_the_plants(plant, tmp_path):
    circuit = allrelay.Circuit(netlist := build(plant).netlist)
    rules = sum(rule.kind != "assume" for rule in netlist.rules)
    assert re.search(rf"i/o = +\d+/ *{rules + 2} ", abc(tmp_path, circuit, "print_stats"))
