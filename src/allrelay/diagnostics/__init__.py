"""Source places, errors, warnings, and the stated limits."""

from allrelay.diagnostics.errors import (
    Accident,
    Buzz,
    CircuitError,
    Error,
    Misbehavior,
    Refused,
    RuleBroken,
    ShortCircuit,
    SnapshotError,
    StepFailed,
    UnknownName,
)
from allrelay.diagnostics.places import NOWHERE, Place, Source
from allrelay.diagnostics.report import Diagnostic, Mistake, Report, counted, in_own_file, listing, suggestion

__all__ = [
    "NOWHERE",
    "Accident",
    "Buzz",
    "CircuitError",
    "Diagnostic",
    "Error",
    "Misbehavior",
    "Mistake",
    "Place",
    "Refused",
    "Report",
    "RuleBroken",
    "ShortCircuit",
    "SnapshotError",
    "Source",
    "StepFailed",
    "UnknownName",
    "counted",
    "in_own_file",
    "listing",
    "suggestion",
]
