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
    from allrelay.analysis.coverage import coverage
    from allrelay.analysis.faults import faults
    from allrelay.analysis.prove import prove
    from allrelay.analysis.races import races
    from allrelay.analysis.soak import soak
    from allrelay.analysis.why import why
    from allrelay.scenario.plant import Plant
    from allrelay.simulation.batch import Batch
    from allrelay.simulation.circuit import Circuit, Script, load, loads
    from allrelay.simulation.simulation import Simulation
    from allrelay.simulation.watching import Change
    from allrelay.views.chart import chart
    from allrelay.views.drawings import diagram, plans

__version__ = "0.1.0"

_HOMES = {
    "Batch": "simulation.batch",
    "Change": "simulation.watching",
    "Circuit": "simulation.circuit",
    "Plant": "scenario.plant",
    "Script": "simulation.circuit",
    "Simulation": "simulation.simulation",
    "chart": "views.chart",
    "coverage": "analysis.coverage",
    "diagram": "views.drawings",
    "plans": "views.drawings",
    "faults": "analysis.faults",
    "races": "analysis.races",
    "soak": "analysis.soak",
    "load": "simulation.circuit",
    "loads": "simulation.circuit",
    "why": "analysis.why",
    "prove": "analysis.prove",
}

__all__ = [
    "Accident",
    "Batch",
    "Buzz",
    "Change",
    "Circuit",
    "CircuitError",
    "Diagnostic",
    "Error",
    "Misbehavior",
    "Plant",
    "Refused",
    "RuleBroken",
    "Script",
    "ShortCircuit",
    "Simulation",
    "SnapshotError",
    "StepFailed",
    "UnknownName",
    "chart",
    "coverage",
    "diagram",
    "faults",
    "load",
    "loads",
    "plans",
    "prove",
    "races",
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
