"""Explains the state of a device, a lamp or a signal, back to the outside causes."""

from fractions import Fraction

from allrelay.analysis.why.lines import Cause, Explanation, Line, Reason
from allrelay.analysis.why.story import explain
from allrelay.scenario.history import History
from allrelay.scenario.runner import find_scenario
from allrelay.simulation.arguments import duration
from allrelay.simulation.circuit import Circuit, build_of

__all__ = ["Cause", "Explanation", "Line", "Reason", "why"]


def why(
    circuit: Circuit, name: str, scenario: str | None = None, at: float | None = None, *, full: bool = False
) -> Explanation:
    """Explain something `at` so many seconds into a scenario, or else where the scenario ends or stops."""
    build = build_of(circuit)
    seconds = None if at is None else Fraction(str(duration(at)))
    steps = find_scenario(build.netlist, scenario).steps
    return explain(History.replay(build, steps, seconds), name, full=full)
