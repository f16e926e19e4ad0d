"""`allrelay prove`."""

import json
from pathlib import Path

import click

from allrelay.cli import analyses, shell


@click.command()
@analyses.options
@click.option("-k", "keyword", metavar="TEXT", default="", help="Decide only claims whose title holds this.")
@click.option(
    "--trains", is_flag=True, help="Let only trains move the tracks, and prove that none is wrecked."
)
@click.option("--backing", is_flag=True, help="With trains, which may also back up anywhere.")
@shell.reverse_ties
@click.option("--stats", is_flag=True, help="Also say where the time went, stage by stage.")
def command(
    file: str,
    timeout: float | None,
    form: str,
    out: Path | None,
    keyword: str,
    trains: bool,
    backing: bool,
    reverse_ties: bool,
    stats: bool,
) -> None:
    """Prove each rule, and that nothing can short or buzz."""
    with analyses.allowed(timeout) as budget:
        netlist = shell.read(file)

        from allrelay.analysis.prove import prove, report
        from allrelay.simulation.circuit import Circuit

        circuit = Circuit(netlist, reverse_ties)
        proof = prove(circuit, only=keyword, timeout=budget, trains=trains, backing=backing)
    if not proof.verdicts:
        raise shell.Wrong(f'no rule has "{keyword}" in its title')
    run = "allrelay run --reverse-ties" if reverse_ties else "allrelay run"
    findings = report.write_findings(netlist, proof, out, run) if out else {}
    shell.tell(*proof.warnings)
    if form == "json":
        click.echo(json.dumps(report.document(proof, findings, stats), indent=2))
    else:
        if stats:
            click.echo("\n".join(report.statistics_lines(proof)), err=True)
        click.echo("\n".join(report.lines(netlist, proof, findings, shell.colored)))
    unanswered = shell.UNANSWERED if proof.having("unknown") else 0
    raise click.exceptions.Exit(shell.MISBEHAVED if proof.having("broken") else unanswered)
