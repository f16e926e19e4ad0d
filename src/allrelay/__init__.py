"""Write, run and prove railway relay circuits.

The names here, in `allrelay.kernel` and in `allrelay.export` are the public interface. Each is imported
when it is first used, so that importing the package does not load numba.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from allrelay.diagnostics import (
    Accident,
    Buzz,
    CircuitError,
    Diagnostic,
    Error,
    Misbehavior,
    Refused,
    RuleBroken,
    ShortCircuit,
    SnapshotError,
    StepFailed,
    UnknownName,
)

if TYPE_CHECKING:
    from allrelay.analysis.coverage import Coverage, Untried, coverage
    from allrelay.analysis.faults import Faults, Tried, faults
    from allrelay.analysis.prove import prove
    from allrelay.analysis.prove.verdicts import Proof, Verdict
    from allrelay.analysis.races import Race, Races, races
    from allrelay.analysis.replaying import Failure
    from allrelay.analysis.soak import Soak, Tally, soak
    from allrelay.analysis.stimulus import Basis
    from allrelay.analysis.why import Explanation, why
    from allrelay.designer import Design, design
    from allrelay.plant.train_model import TrainModel
    from allrelay.scenario.plant import Plant
    from allrelay.simulation.batch import Batch
    from allrelay.simulation.circuit import Circuit, Script, load, loads
    from allrelay.simulation.simulation import Simulation
    from allrelay.simulation.watching import Change
    from allrelay.views.chart import chart
    from allrelay.views.control_table import ControlTable, Overlap, Route, routes
    from allrelay.views.drawings import diagram, plan_book, plans

__version__ = "0.1.0"

_MODULES = {
    "analysis.coverage": ["Coverage", "Untried", "coverage"],
    "analysis.faults": ["Faults", "Tried", "faults"],
    "analysis.prove": ["prove"],
    "analysis.prove.verdicts": ["Proof", "Verdict"],
    "analysis.races": ["Race", "Races", "races"],
    "analysis.replaying": ["Failure"],
    "analysis.soak": ["Soak", "Tally", "soak"],
    "analysis.stimulus": ["Basis"],
    "analysis.why": ["Explanation", "why"],
    "designer": ["Design", "design"],
    "plant.train_model": ["TrainModel"],
    "scenario.plant": ["Plant"],
    "simulation.batch": ["Batch"],
    "simulation.circuit": ["Circuit", "Script", "load", "loads"],
    "simulation.simulation": ["Simulation"],
    "simulation.watching": ["Change"],
    "views.chart": ["chart"],
    "views.control_table": ["ControlTable", "Overlap", "Route", "routes"],
    "views.drawings": ["diagram", "plan_book", "plans"],
}
_HOMES = {name: module for module, names in _MODULES.items() for name in names}

__all__ = [
    "Accident",
    "Basis",
    "Batch",
    "Buzz",
    "Change",
    "Circuit",
    "CircuitError",
    "ControlTable",
    "Coverage",
    "Design",
    "Diagnostic",
    "Error",
    "Explanation",
    "Failure",
    "Faults",
    "Misbehavior",
    "Overlap",
    "Plant",
    "Proof",
    "Race",
    "Races",
    "Refused",
    "Route",
    "RuleBroken",
    "Script",
    "ShortCircuit",
    "Simulation",
    "SnapshotError",
    "Soak",
    "StepFailed",
    "Tally",
    "TrainModel",
    "Tried",
    "UnknownName",
    "Untried",
    "Verdict",
    "chart",
    "coverage",
    "design",
    "diagram",
    "faults",
    "load",
    "loads",
    "plan_book",
    "plans",
    "prove",
    "races",
    "routes",
    "soak",
    "why",
]


def __getattr__(name: str) -> Any:
    if name in ("export", "kernel", "nxsys"):
        return import_module(f"allrelay.{name}")
    if name not in _HOMES:
        raise AttributeError(f"module 'allrelay' has no attribute {name!r}")
    globals()[name] = getattr(import_module(f"allrelay.{_HOMES[name]}"), name)
    return globals()[name]


def __dir__() -> list[str]:
    return __all__
