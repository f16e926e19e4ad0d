"""`allrelay bench`."""

import json
from statistics import median
from time import perf_counter

import click

from allrelay.cli import shell


@click.command()
@click.argument("file")
@click.option(
    "--changes",
    type=click.IntRange(1, 10**7),
    default=5000,
    show_default=True,
    help="Outside changes to play.",
)
@click.option("--format", "form", type=click.Choice(["text", "json"]), default="text", show_default=True)
def command(file: str, changes: int, form: str) -> None:
    """Measure a circuit's compile time, memory and speed."""
    from allrelay.scenario.speed import record, seconds_to_play
    from allrelay.simulation.circuit import Circuit
    from allrelay.simulation.simulation import Simulation, engine_of

    marks = [perf_counter()]
    netlist = shell.read(file)
    marks.append(perf_counter())
    circuit = Circuit(netlist)
    marks.append(perf_counter())
    sim = Simulation(circuit)
    marks.append(perf_counter())
    recording = record(circuit, changes)
    times = seconds_to_play(circuit, recording, repeats=15)
    spread = round(100 * (max(times) - min(times)) / median(times))
    engine = engine_of(sim)

    def each(count: int) -> float | None:
        return round(1e9 * median(times) / count, 1) if count else None

    figures = {  # by key: the label, the value and the unit
        "devices": ("devices", len(netlist.devices), ""),
        "armatures": ("armatures", engine.build.logic.device_armatures, ""),
        "meshes": ("meshes", len(engine.build.logic.meshes), ""),
        "read_ms": ("read", round(1e3 * (marks[1] - marks[0]), 2), "ms"),
        "compile_ms": ("compile", round(1e3 * (marks[2] - marks[1]), 2), "ms"),
        "power_up_ms": ("power-up", round(1e3 * (marks[3] - marks[2]), 2), "ms"),
        "table_bytes": ("memory of the tables", circuit.tables.nbytes, "bytes"),
        "simulation_bytes": ("memory of a simulation", sim.state.nbytes, "bytes"),
        "batch_plant_bytes": ("memory of a plant in a batch", engine.lasting_state.nbytes, "bytes"),
        "changes": ("outside changes played", recording.changes, ""),
        "moves": ("armature moves", recording.moves, ""),
        "ns_per_change": ("time for a settled change", each(recording.changes), "ns"),
        "ns_per_move": ("time for a move", each(recording.moves), "ns"),
        "spread_percent": ("spread of the repeats", spread, "%"),
    }
    if form == "json":
        click.echo(json.dumps({key: value for key, (_, value, _) in figures.items()}))
        return
    for label, value, unit in figures.values():
        click.echo(f"{label:<30}{'-' if value is None else f'{value:,}':>12} {unit}".rstrip())
