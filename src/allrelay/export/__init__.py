"""A circuit in the languages of other tools. `docs/exports.md` describes each.

Each writer is imported when it is called, so that JSON does not wait for the kernel.
"""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from allrelay.simulation.circuit import Circuit
    from allrelay.simulation.simulation import Simulation

__all__ = ["json_schema", "to_aiger", "to_c", "to_json", "to_spice", "to_verilog"]


def to_c(circuit: "Circuit", name: str = "circuit") -> tuple[str, str]:
    """C99 source and its header, which the source includes as `NAME.h`. Their names start `allrelay_NAME`."""
    from allrelay.export.c import c
    from allrelay.simulation.circuit import build_of

    return c(build_of(circuit), name, f"{name}.h")


def to_verilog(circuit: "Circuit", name: str = "circuit") -> str:
    """The module `allrelay_NAME`. Raises `CircuitError` for a mesh that has too many states."""
    from allrelay.export.verilog import verilog
    from allrelay.simulation.circuit import build_of

    build = build_of(circuit)
    return verilog(build.netlist, name, build.tables.reverse)


def to_aiger(circuit: "Circuit", name: str = "circuit", *, binary: bool = True) -> bytes:
    """The same model as `to_verilog` gives, with its rules as bad states."""
    from allrelay.export.aiger import aiger
    from allrelay.simulation.circuit import build_of

    build = build_of(circuit)
    return aiger(build.netlist, name, binary, build.tables.reverse)


def to_spice(simulation: "Simulation", name: str = "circuit") -> str:
    """The network as it now stands, faults included. Raises `ShortCircuit` if a battery is bridged."""
    from allrelay.export.spice import spice
    from allrelay.simulation.simulation import Simulation, engine_of

    if not isinstance(simulation, Simulation):
        raise TypeError(f"expected a Simulation, whose state is exported, not {simulation!r}")
    return spice(engine_of(simulation).view(), simulation.time, name)


def to_json(circuit: "Circuit") -> str:
    """The netlist, in the form that `json_schema` describes."""
    from allrelay.export.document import document
    from allrelay.simulation.circuit import build_of

    return document(build_of(circuit).netlist)


def json_schema() -> dict[str, Any]:
    import json

    from allrelay.export.document import schema_text

    return dict(json.loads(schema_text()))
