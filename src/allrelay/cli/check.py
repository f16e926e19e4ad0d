"""`allrelay check`."""

from dataclasses import replace

import click

from allrelay.cli import shell
from allrelay.diagnostics import CircuitError, counted


@click.command()
@click.argument("files", nargs=-1, required=True, metavar="FILE...")
@click.option("--strict", is_flag=True, help="Make warnings errors.")
def command(files: tuple[str, ...], strict: bool) -> None:
    """Compile and power up; report errors and warnings."""
    raise click.exceptions.Exit(max([_check(path, strict) for path in files]))


def _check(path: str, strict: bool) -> int:
    from allrelay.language import read_file
    from allrelay.simulation.build import Build

    try:
        build = Build(read_file(path))
    except CircuitError as error:
        shell.tell(*error.diagnostics)
        return shell.WRONG

    from allrelay.analysis.warnings import warnings_of
    from allrelay.scenario.runner import run

    netlist, outcome = build.netlist, run(build, ())
    warnings = [*netlist.warnings, *warnings_of(build), *outcome.warnings]
    shell.tell(*(replace(warning, severity="error") if strict else warning for warning in warnings))
    if outcome.error:
        shell.tell(outcome.error.diagnostic)
        return shell.MISBEHAVED
    if strict and warnings:
        return shell.WRONG
    parts = netlist.devices, netlist.rungs, netlist.rules, netlist.scenarios, warnings
    counts = map(counted, map(len, parts), ("device", "rung", "rule", "scenario", "warning"))
    click.echo(f"{path}: {', '.join(counts)}")
    return 0
