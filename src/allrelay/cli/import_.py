"""`allrelay import`."""

import click

from allrelay import files
from allrelay.cli import shell


@click.command("import")
@click.argument("file", metavar="FILE.trk")
@click.option(
    "-o",
    "--out",
    "--output",
    "output",
    required=True,
    metavar="OUT.relay|-",
    callback=shell.output_name,
    help="The file to write; - is standard output.",
)
@click.option(
    "--logic-only", is_flag=True, help="Pass over the layout; each name with no coil becomes an input."
)
def command(file: str, output: str, logic_only: bool) -> None:
    """Convert an NXSYS interlocking."""
    from allrelay.nxsys import read_trk

    imported = read_trk(file, logic_only=logic_only)
    shell.tell(*imported.left_out)
    if output == "-":
        click.echo(imported.text.encode(), nl=False)
        return
    shell.spare_inputs([output], [file, *imported.netlist.files])
    files.write(output, imported.text)
    click.echo(f"{output}: {len(imported.netlist.devices):,} devices, {len(imported.netlist.rungs):,} rungs")
