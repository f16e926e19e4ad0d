"""`allrelay soak`."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from allrelay.cli import analyses, shell, surveys
from allrelay.diagnostics import counted, listing

if TYPE_CHECKING:
    from allrelay.analysis.soak import Soak


@click.command()
@analyses.options
@surveys.seed
@click.option("--runs", type=click.IntRange(1), metavar="N", help="Default: 5000, or until --timeout.")
@click.option("--trains/--no-trains", default=None, help="In every run, or in none. Default: in one of 50.")
@click.option("--backing", is_flag=True, help="Trains in every run, which may back up anywhere.")
@surveys.cores
@surveys.scheduler
@surveys.scenarios
@shell.reverse_ties
def command(file: str, timeout: float | None, form: str, out: Path | None, **options: Any) -> None:
    """Work the plant at random, and shrink a failure to a few steps."""
    circuit = surveys.circuit(file, options["scheduler"], options.pop("reverse_ties"))

    from allrelay.analysis.soak import soak
    from allrelay.simulation.circuit import build_of

    with analyses.allowed(timeout) as budget:
        result = soak(circuit, timeout=budget, **options)
    tally, seed = result.tally, options["seed"]
    found = surveys.entries(circuit, [result.failure] if result.failure else [], out, "soak")
    if form == "json":
        parts = {"failure": found[0] if found else None, "tally": tally._asdict(), "seed": seed}
        model = result.model and result.model.document()
        surveys.print_json(result._asdict() | parts | {"model": model, "note": result.note or None})
    else:
        for entry in found:
            surveys.print_finding("failure", entry)
        print(
            f"Seed {seed}: {counted(tally.runs, 'run')}, with {counted(tally.changes, 'change')} "
            f"in {tally.seconds / 3600:,.1f} hours of the plant's time: a sample, not a proof."
        )
        if tally.with_trains:
            sent = f"{counted(tally.trains, 'train')}, of which {tally.through:,} got through"
            print(f"{counted(tally.with_trains, 'run')} had traffic: {sent}.")
        if result.model:
            print(*result.model.lines(), *_lockup_lines(result), sep="\n")
        if not found and not tally.trains and build_of(circuit).netlist.layout.sections:
            print("No train ran, so accidents are not covered.")
        if tally.dead_heats:
            print(f"Name order decided {counted(tally.dead_heats, 'dead heat')}; see allrelay races.")
        stopped = not result.complete and not (result.note and tally.runs)
        verdict = surveys.conclusion("1 failure" if found else "no failure", result.note, stopped)
        print(*surveys.assumed(result.assumptions), verdict, sep="\n")
    shell.leave(found, result.complete)


def _lockup_lines(result: "Soak") -> list[str]:
    lines, runs = [], counted(result.tally.emptied, "run")
    if result.tried and result.tally.emptied:
        tried = listing(result.tried, most=4)
        lines.append(f"Tried for staying locked, once the trains of {runs} had gone: {tried}.")
    elif result.tried and not result.failure:
        lines.append("No run could be emptied of its trains, so a plant that stays locked is not covered.")
    if result.untried:
        untried = listing(result.untried, most=4)
        lines.append(f"Not tried for staying locked, as no moves were found to work them: {untried}.")
    return lines
