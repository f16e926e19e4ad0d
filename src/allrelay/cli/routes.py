"""`allrelay routes`."""

import click

from allrelay.cli import shell


@click.command()
@click.argument("file")
@click.option("--format", "form", type=click.Choice(["text", "csv", "json"]), default="text")
def command(file: str, form: str) -> None:
    """List the control table of a layout."""
    from allrelay.views.control_table import ControlTable

    table = ControlTable(shell.read(file))
    shell.tell(*table.warnings)
    if form == "text":
        click.echo(table)
    else:
        print(table.csv() if form == "csv" else table.json(), end="")
