"""`allrelay prove`."""

import json
from pathlib import Path

import click

from allrelay.cli import analyses, shell


@click.command()
@analyses.options
@click.option("-k", "keyword", metavar="TEXT", default="", help="Decide only claims whose title holds this.")
@shell.reverse_ties
def command(
    file: str, timeout: float | None, form: str, out: Path | None, keyword: str, reverse_ties: bool
) -> None:
    """Prove each rule, and that nothing can short or buzz."""
    with shell.extra("prove", "pysat"):
        import pysat  # noqa: F401

    with analyses.allowed(timeout) as budget:
        build = shell.build(file, reverse_ties)

        from allrelay.analysis.prove import prove_within, report

        proof = prove_within(build, budget, keyword)
    if not proof.verdicts:
        raise shell.Wrong(f'no rule has "{keyword}" in its title')
    run = "allrelay run" + " --reverse-ties" * reverse_ties
    findings = report.write_findings(build.netlist, proof, out, run) if out else {}
    shell.tell(*proof.warnings)
    if form == "json":
        click.echo(json.dumps(report.document(proof, findings), indent=2))
    else:
        click.echo("\n".join(report.lines(proof, findings, shell.colored)))
    unanswered = shell.UNANSWERED if proof.having("unknown") else 0
    raise click.exceptions.Exit(shell.MISBEHAVED if proof.having("broken") else unanswered)
