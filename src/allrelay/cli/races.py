"""`allrelay races`."""

from decimal import Decimal
from pathlib import Path
from typing import Any

import click

from allrelay.cli import analyses, shell, surveys
from allrelay.diagnostics import counted, listing


def _tolerance(ctx: click.Context, param: click.Parameter, text: str) -> float:
    try:
        part = float(Decimal(text.removesuffix("%")) / (100 if text.endswith("%") else 1))
    except (ArithmeticError, ValueError):
        part = -1
    if not 0 <= part < 1:
        raise click.BadParameter("it is a part of each time, below 100%, such as 20% or 0.2")
    return part


@click.command()
@analyses.options
@click.option(
    "--tolerance",
    metavar="PART",
    default="20%",
    show_default=True,
    callback=_tolerance,
    help="How far each stated time may vary, either way.",
)
@surveys.scenarios
@surveys.walks
@surveys.cores
@surveys.scheduler
@surveys.seed
@shell.reverse_ties
def command(file: str, timeout: float | None, form: str, out: Path | None, **options: Any) -> None:
    """Find outcomes that depend on which relay is quicker."""
    circuit = surveys.circuit(file, options["scheduler"], options.pop("reverse_ties"))

    from allrelay.analysis.races import races
    from allrelay.analysis.races.timing import UNSTATED

    with analyses.allowed(timeout) as budget:
        result = races(circuit, timeout=budget, **options)
    tolerance = options["tolerance"]
    found = surveys.entries(circuit, result.found, out, "race")
    basis = surveys.basis_entry(circuit, result.basis, out)
    if form == "json":
        unconfirmed = [race._asdict() for race in result.unconfirmed]
        parts = {"found": found, "unconfirmed": unconfirmed, "basis": basis, "tolerance": tolerance}
        surveys.print_json(result._asdict() | parts | {"note": result.note or None})
    else:
        for entry in basis["failures"]:
            surveys.print_finding("failure", entry)
        for entry in found:
            surveys.print_finding("race", entry, f"decided by the times of {listing(entry['relays'])}")
        for race in result.unconfirmed:
            print(f"unconfirmed: {race.effect}, by the times of {listing(race.relays)}; no steps show it")
        print(*surveys.basis_lines(basis), sep="\n")
        print(
            f"Tried {result.tried:,} of {counted(result.changes, 'outside change')}, one at a time, "
            f"with {counted(result.trials, 'set')} of times: a sample, not a proof.\n"
            f"Stated times varied by {100 * tolerance:g}%. "
            f"Relays with none took {UNSTATED[0]} to {UNSTATED[1]} ticks."
        )
        stopped = budget.over and not result.complete
        print(surveys.conclusion(counted(len(found), "race"), result.note, stopped))
    shell.leave(found or basis["failures"], result.complete)
