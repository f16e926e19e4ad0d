"""`allrelay design`."""

from fractions import Fraction
from pathlib import Path

import click

from allrelay.cli import shell


@click.command()
@click.argument("plan")
@click.option(
    "-o",
    "--out",
    "--output",
    "output",
    required=True,
    metavar="FOLDER",
    callback=shell.output_name,
    help="Where to write the plant.",
)
@click.option("--release", metavar="TIME", help="Of approach and time locking. Default: 2min.")
@click.option(
    "--force", is_flag=True, help="Replace an earlier design. A file that you have edited is copied first."
)
def command(plan: str, output: str, release: str | None, force: bool) -> None:
    """Design the circuits for a track plan."""
    from allrelay.designer.folder import TOP
    from allrelay.designer.plant import RELEASE_TIME, design_netlist

    seconds = shell.seconds_at(release, "--release")
    netlist = shell.read(plan)
    plant = design_netlist(netlist, Fraction(RELEASE_TIME) if seconds is None else seconds)
    shell.spare_inputs([Path(output, name) for name in plant.files], netlist.files)
    copies = plant.write(output, force=force)
    shell.tell(*plant.notes)
    for path, copy in copies.items():
        click.echo(f"allrelay: warning: {path} had been edited, and is kept as {copy.name}", err=True)
    click.echo(f"{Path(output, TOP)}: {plant.summary}")
