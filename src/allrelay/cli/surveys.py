"""What `races`, `faults` and `soak` share: options, the files of findings, and what they say they covered."""

import json
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from allrelay.cli import shell
from allrelay.diagnostics import counted

if TYPE_CHECKING:
    from allrelay.analysis.stimulus import Basis
    from allrelay.simulation.circuit import Circuit

Entry = dict[str, Any]
"""A finding as JSON gives it. It has `effect`, `scenario`, `steps` and `finding`."""

_STEPS = 30  # that are printed

cores = click.option("--cores", type=click.IntRange(1, 1024), metavar="N", help="Default: all.")
scheduler = click.option("--scheduler", metavar="ADDRESS", help="Spread the work over this Dask cluster.")
scenarios = click.option(
    "--scenario", "scenarios", metavar="NAME", multiple=True, help="Play only this one. May be repeated."
)
walks = click.option("--walks", type=click.IntRange(0), metavar="N", help="Also play so many random walks.")
seed = click.option("--seed", type=int, default=0, show_default=True, metavar="N", help="For random moves.")


def circuit(file: str, address: str | None, reverse_ties: bool) -> "Circuit":
    """A wrong file, or a missing extra, is refused before numba is loaded."""
    netlist = shell.read(file)
    if address is not None:
        with shell.extra("cluster", "dask", "distributed"):
            import distributed  # noqa: F401

    from allrelay.simulation.circuit import Circuit

    return Circuit(netlist, reverse_ties)


def entries(circuit: "Circuit", found: Sequence[Any], out: Path | None, stem: str) -> list[Entry]:
    """Each finding is a named tuple with `effect` and `steps`. With `out`, it is written there too."""
    from allrelay.analysis.findings import write_finding
    from allrelay.simulation.circuit import build_of

    build, written = build_of(circuit), []
    for number, one in enumerate(found, start=1):
        path = None
        if out is not None:
            name = f"{stem}-{number:0{len(str(len(found)))}}"
            comment = f"{one.effect}\nRun this with --reverse-ties." if build.tables.reverse else one.effect
            path = str(write_finding(build.netlist, one.steps, comment, out, name))
        written.append(one._asdict() | {"finding": path})
    return written


def print_finding(label: str, entry: Entry, *details: str) -> None:
    steps = entry["steps"]
    click.echo(f"{shell.colored(f'{label}:', 'red')} {entry['effect']}")
    for line in (*details, f'seen in "{entry["scenario"]}"{", and shown by:" if steps else ""}'):
        click.echo(f"  {line}")
    if len(steps) > _STEPS:
        steps = [f"… {len(steps) - _STEPS:,} steps, which --out and JSON give, and then", *steps[-_STEPS:]]
    for step in steps:
        click.echo(f"    {step}")
    click.echo(f"  {entry['finding']}\n" if entry["finding"] else "")


def basis_entry(circuit: "Circuit", basis: "Basis", out: Path | None) -> Entry:
    return basis._asdict() | {"failures": entries(circuit, basis.failures, out, "failure")}


def basis_lines(basis: Entry) -> list[str]:
    lines = [
        f"Played {counted(len(basis['scenarios']), 'scenario')} and {counted(basis['walks'], 'random walk')}."
    ]
    if cut := len(basis["cut_short"]):
        lines.append(f"{cut:,} of them only up to a fault of their own, or a step that breaks an assumption.")
    if basis["failures"]:
        lines.append("The circuit misbehaves as it is written, and nothing after that was played.")
    return lines + assumed(basis["assumptions"])


def assumed(titles: Iterable[str]) -> list[str]:
    return [f"Assumed: {title}" for title in titles]


def conclusion(verdict: str, note: str, stopped: bool) -> str:
    """The last line of a report. It never reads as an all-clear for work that was not done."""
    if stopped:
        return f"{verdict} so far; it was stopped before the end"
    return f"{verdict}, but that shows nothing: {note}" if note else verdict


def print_json(report: Entry) -> None:
    print(json.dumps(report, indent=2))
