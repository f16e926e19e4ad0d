"""`allrelay test`."""

import sys
from itertools import count

import click

from allrelay import files
from allrelay.cli import shell

_ADVISED = 10  # failures, since each may take a search


@click.command()
@click.argument("paths", nargs=-1, required=True, metavar="PATH...")
@click.option("-k", "keyword", metavar="TEXT", default="", help="Run only scenarios whose name holds this.")
@click.option(
    "--junit", metavar="FILE", callback=shell.output_name, help="Also write the results as JUnit XML."
)
@click.option(
    "--coverage", is_flag=True, help="List relays that never moved and contacts that never decided."
)
@shell.reverse_ties
def command(
    paths: tuple[str, ...], keyword: str, junit: str | None, coverage: bool, reverse_ties: bool
) -> None:
    """Run every scenario in the files and folders."""
    from allrelay.analysis.coverage import Survey
    from allrelay.netlist import Netlist
    from allrelay.scenario import runner, suite

    read = suite.gather(paths)
    netlists = [netlist for netlist in read.values() if isinstance(netlist, Netlist)]
    shell.spare_inputs([junit], [*read, *(file for netlist in netlists for file in netlist.files)])
    shell.tell(*(warning for netlist in netlists for warning in netlist.warnings))
    done, survey, failures = [], Survey(), count()
    run = survey.run if coverage else runner.run
    for result in suite.results(read, keyword, reverse_ties, run):
        done.append(result._replace(failure=None))
        verdict = shell.colored("FAIL", "red") if result.errors else shell.colored("pass", "green")
        click.echo(f"{verdict}  {result.path}: {result.scenario or 'cannot be read'}")
        sys.stdout.flush()
        shell.tell(*result.warnings, *result.errors)
        if result.failure and next(failures) < _ADVISED:
            shell.advise(result.failure)
    if junit:
        files.write(junit, suite.junit(done))
    failed = sum(bool(result.errors) for result in done)
    if not done:
        what = f'no scenario has "{keyword}" in its name' if keyword else "there is no scenario to run"
        click.echo(f"allrelay: warning: {what}", err=True)
    elif coverage:
        click.echo(survey.report())
    click.echo(f"{len(done) - failed} passed, {failed} failed")
    if any(result.scenario is None for result in done):
        raise click.exceptions.Exit(shell.WRONG)
    shell.leave(failed, complete=bool(done))
