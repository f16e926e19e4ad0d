"""`allrelay faults`."""

from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from allrelay.cli import analyses, shell, surveys
from allrelay.diagnostics import listing

if TYPE_CHECKING:
    from allrelay.analysis.faults import Faults

_SIDES = ("wrong-side", "right-side", "unseen", "untried")
_WIDEST = 44  # of the column of faults

_STATES = ("grounded", "stuck", "low")  # kinds of fault that the report lists in a line of their own


@click.command()
@partial(analyses.options, forms=("text", "json", "csv"))
@click.option("--welded", is_flag=True, help="Also try each contact welded shut.")
@click.option("--crossed", is_flag=True, help="Also try each wire crossed with each other wire and bus.")
@click.option("--unshunted", is_flag=True, help="Also try a lost shunt on each track.")
@click.option("--grounded", is_flag=True, help="Also try each wire and bus touching @ground.")
@click.option("--stuck", is_flag=True, help="Also try each relay and machine stuck where it is.")
@click.option("--low", is_flag=True, help="Also try each battery at three quarters of its voltage.")
@click.option("--only", metavar="GLOB", multiple=True, help="A fault, or a name in one. May be repeated.")
@click.option("--all", "every", is_flag=True, help="List right-side and unseen faults in the table too.")
@surveys.scenarios
@surveys.walks
@surveys.cores
@surveys.scheduler
@surveys.seed
@shell.reverse_ties
def command(
    file: str, timeout: float | None, form: str, out: Path | None, every: bool, **options: Any
) -> None:
    """Try every single fault: is it wrong-side, right-side or unseen?"""
    circuit = surveys.circuit(file, options["scheduler"], options.pop("reverse_ties"))

    from allrelay.analysis.faults import faults
    from allrelay.analysis.faults.catalog import CREDIBLE, KINDS

    kinds = (*CREDIBLE, *(kind for kind in KINDS if options.pop(kind, False)))
    with analyses.allowed(timeout) as budget:
        result = faults(circuit, kinds=kinds, timeout=budget, **options)
    wrong = {
        entry["fault"]: entry for entry in surveys.entries(circuit, result.on("wrong-side"), out, "fault")
    }
    basis = surveys.basis_entry(circuit, result.basis, out)
    counts = {side: sum(one.side == side for one in result.tried) for side in _SIDES}
    if form == "json":
        tried = [wrong.get(one.fault) or one._asdict() | {"finding": None} for one in result.tried]
        surveys.print_json(
            result._asdict() | {"tried": tried, "basis": basis, "counts": counts, "note": result.note or None}
        )
    else:
        if form == "csv":
            print(result.csv(), end="")
        else:
            for entry in basis["failures"]:
                surveys.print_finding("failure", entry)
            _print_table(result, {fault: entry["finding"] for fault, entry in wrong.items()}, every)
        lines = surveys.basis_lines(basis)
        covered = [f"Faults, one at a time: {', '.join(result.kinds)}"]
        left_out = [kind for kind in KINDS if kind not in kinds]
        if others := [kind for kind in left_out if kind not in _STATES]:
            covered.append(f"not {listing(others, 'or')}")
        if options["only"]:
            covered.append(f"only those that match {listing(options['only'], 'or')}")
        lines.append("; ".join(covered) + ".")
        if states := [kind for kind in left_out if kind in _STATES]:
            lines.append(f"Nothing was {listing(states, 'or')}.")
        sums = ", ".join(f"{count:,} {side}" for side, count in counts.items() if count or side != "untried")
        lines.append(surveys.conclusion(sums, result.note, stopped=False))
        click.echo("\n".join(lines), err=form == "csv")
    shell.leave(wrong or basis["failures"], result.complete)


def _print_table(result: "Faults", findings: dict[str, str | None], every: bool) -> None:
    """Of the faults that are untried, it lists those that could not be compiled."""
    from allrelay.language import unquoted

    shown = [
        one
        for one in result.tried
        if every or one.side == "wrong-side" or (one.side == "untried" and one.effect)
    ]
    if not shown:
        return
    width = min(_WIDEST, max(len(unquoted(one.fault)) for one in shown))
    print(f"{'side':10}  {'fault':{width}}  effect")
    for one in sorted(shown, key=lambda one: _SIDES.index(one.side)):
        finding = f"  ({findings[one.fault]})" if findings.get(one.fault) else ""
        print(f"{one.side:10}  {unquoted(one.fault):{width}}  {one.effect}{finding}".rstrip())
    print()
