"""Proves that a circuit keeps its rules, and never shorts or buzzes, or finds steps that show otherwise.

| The model   | `relays`, `requests`, `system` and `trains`, with `oscillation` for dead heats    |
| Capacitors  | `capacitors` has relays stand in for them                                         |
| Real states | `samples`, from `walks` and from `concretize`; `timing` has their times           |
| Refinement  | `refinement`, with `clock_monitor`                                                |
| Stages      | `checker` asks them about `goals`: first `induction`, then `ic3`                  |
| Induction   | `windows` poses its queries, in the order of an `agenda`                          |
| Conjectures | `guessing`, with `plausibility` and `precedents`; `memories` and `mechanical`     |
| Claims      | `prover` puts `claims` to an `examination`: `falsify`, `counterexamples`, `vacuity` |
| Results     | `verdicts`, `statistics` and `report`                                             |
"""

from contextlib import suppress
from importlib import import_module

from allrelay.analysis.prove.verdicts import Proof
from allrelay.budget import Budget, OutOfTime
from allrelay.diagnostics import Error
from allrelay.diagnostics.extras import extra
from allrelay.plant.train_model import train_model
from allrelay.simulation.circuit import Circuit, build_of


def prove(
    circuit: Circuit,
    *,
    only: str = "",
    timeout: float | Budget | None = None,
    trains: bool = False,
    backing: bool = False,
) -> Proof:
    """Decide each rule whose title holds `only`, and likewise "no short circuit" and "no buzz".

    With `trains`, only trains move the layout's tracks, and there are claims that none has an accident.
    `backing` implies it, and lets them back up anywhere.

    What is still open after `timeout` seconds comes out unknown. Needs the extra allrelay[prove].
    """
    budget = Budget.of(timeout)
    with extra("prove", "pysat"):
        import_module("pysat")
    from allrelay.analysis.prove.prover import Prover

    build = build_of(circuit)
    model = train_model(build, backing) if trains or backing else None
    if model and not model.ends:
        raise Error("the circuit has no layout with an end at which a train could enter")
    prover = Prover(build, budget, only, trains=model)
    with suppress(OutOfTime):
        prover.run()
    return prover.proof
