"""Proves that a circuit keeps its rules, and never shorts or buzzes, or finds steps that show otherwise.

| gates, clauses | Boolean functions, and a SAT solver over them               |
| system         | the circuit as a machine whose step is one round            |
| timing, heats  | what narrows that machine to real delays and dead heats     |
| samples        | states that are really reached, from exploring and walking  |
| frames, search | IC3, for one goal                                           |
| prover, replay | the claims in turn, and their counterexamples on the kernel |
"""

from contextlib import suppress

from allrelay.analysis.findings import Allowance
from allrelay.analysis.prove.prover import Prover, Stopped
from allrelay.analysis.prove.verdicts import Proof, Verdict
from allrelay.netlist import Netlist

__all__ = ["Proof", "Verdict", "prove"]


def prove(netlist: Netlist, allowance: Allowance | None = None, sampling: float = 1) -> Proof:
    """What is still open when the allowance is over comes out unknown. Raises `CircuitError`.

    `sampling` scales the random runs that come first. They change no verdict, only the time.
    """
    allowed, pulses = allowance or Allowance(), 0

    def pulse() -> None:
        nonlocal pulses
        if allowed.over:
            raise Stopped
        if not (pulses := pulses + 1) % 256:
            allowed.progress(prover.progress())

    prover = Prover(netlist, pulse)
    with suppress(Stopped):
        prover.run(sampling)
    return prover.proof
