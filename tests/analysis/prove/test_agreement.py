"""On small generated circuits, `prove` agrees with a search of every state, and with ABC.

ALLRELAY_FUZZ=1 tries many more circuits.
"""

import re
from collections import Counter

import pytest

import allrelay
from allrelay.analysis.prove import checker, induction
from allrelay.analysis.prove.prover import Prover
from allrelay.budget import Budget
from allrelay.export import to_aiger
from allrelay.simulation.build import Build
from tests.analysis.prove.exhaustive import broken_claims, small_circuit, tangle
from tests.export.bench import THOROUGH, call
from tests.outside import program

pytestmark = pytest.mark.slow


@pytest.mark.parametrize("make", [tangle, small_circuit])
def test_it_agrees_with_an_exhaustive_search_of_the_reference_model(make, monkeypatch):
    seen = Counter()
    for seed in range(1000 if THOROUGH else 25):
        netlist = make(seed)
        # These circuits settle in few rounds, so only a short induction is put to the test at its edges.
        monkeypatch.setattr(induction, "LENGTHS", (1, 1, 1 + seed % 3, 2 + seed % 3, 8))
        # With no induction at all, the search has to deal with what the rules remember.
        monkeypatch.setattr(induction, "_LEVELS_AT_ONCE", 3 if seed % 5 else 0)
        monkeypatch.setattr(checker, "_FOR_A_WHOLE_GOAL", 0.5 if seed % 5 else 0)
        if (broken := broken_claims(netlist, 3000 if THOROUGH else 800)) is not None:
            # With no random runs first, every counterexample has to come from the solver.
            prover = Prover(Build(netlist), Budget(), sampling=seed % 2)
            prover.run()
            for verdict in prover.proof.verdicts:
                assert verdict.status == ("broken" if verdict.title in broken else "proved"), (seed, verdict)
                seen[verdict.status] += 1
    assert min(seen["proved"], seen["broken"]) > 15


def test_abc_agrees_on_the_aiger_export(tmp_path):
    abc, seen = program("berkeley-abc", "yosys-abc", "abc"), Counter()
    for seed in range(5000, 5300 if THOROUGH else 5016):
        circuit = allrelay.Circuit(tangle(seed, 6) if seed % 2 else small_circuit(seed, 6))
        (tmp_path / "model.aig").write_bytes(to_aiger(circuit))
        log = call(tmp_path, abc, "-c", "read model.aig; pdr -a -T 60")
        assert "Undecided = 0" in log
        reached = {int(n) for n in re.findall(r"Output +(\d+) was (?:trivially )?asserted", log)}
        *claims, buzz = allrelay.prove(circuit).verdicts
        # The export follows a run only as far as its first dead heat.
        endless = len(claims) in reached
        assert endless or buzz.status != "broken"
        for number, verdict in enumerate(claims):
            if verdict.note != "the circuit does not power up" and not endless:
                assert verdict.status == ("broken" if number in reached else "proved"), (seed, verdict)
                seen[verdict.status] += 1
    assert min(seen["proved"], seen["broken"]) > 10
