"""Proves that a circuit keeps its rules, and never shorts or buzzes, or finds steps that show otherwise.

| gates, clauses | Boolean functions, and a SAT solver over them               |
| system         | the circuit as a machine whose step is one round            |
| timing, heats  | what narrows that machine to real delays and dead heats     |
| samples        | states that are really reached, from exploring and walking  |
| windows        | several rounds at once, for `induction`                     |
| frames, search | IC3, for a goal that induction leaves open                  |
| hunting        | random runs on the kernel, for a claim that both leave open |
| prover, replay | the claims in turn, and their counterexamples on the kernel |
"""

from contextlib import suppress
from math import isnan

from allrelay.analysis.prove.verdicts import Proof
from allrelay.budget import Budget
from allrelay.diagnostics.extras import extra
from allrelay.simulation.build import Build
from allrelay.simulation.circuit import Circuit, build_of


def prove(circuit: Circuit, *, only: str = "", timeout: float | None = None) -> Proof:
    """Decide each rule whose title holds `only`, and likewise "no short circuit" and "no buzz".

    What is still open after `timeout` seconds comes out unknown. Needs the extra allrelay[prove].
    """
    if timeout is not None and (isnan(timeout) or timeout < 0):
        raise ValueError(f"a timeout is a number of seconds from 0 up, not {timeout!r}")
    return prove_within(build_of(circuit), Budget(timeout), only)


def prove_within(build: Build, budget: Budget, only: str = "", sampling: float = 1) -> Proof:
    """`sampling` scales the random runs. They change no verdict, only the time."""
    with extra("prove", "pysat"):
        from allrelay.analysis.prove.prover import Prover, Stopped

    prover = Prover(build, budget, only)
    with suppress(Stopped):
        prover.run(sampling)
    return prover.proof
