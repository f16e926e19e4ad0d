"""`allrelay draw`."""

import re
from pathlib import Path

import click

from allrelay import files
from allrelay.cli import shell
from allrelay.diagnostics import counted


@click.command()
@click.argument("file")
@click.option(
    "-o",
    "--out",
    metavar="FOLDER|FILE.pdf",
    required=True,
    callback=shell.output_name,
    help="A folder for SVG sheets, or one PDF.",
)
@click.option("--title", help="For the title block. Default: the comment on the file's first line.")
def command(file: str, out: str, title: str | None) -> None:
    """Draw the circuit plans and the track diagram, as SVG or as a plan book."""
    build = shell.build(file)

    from allrelay.views.diagram import Diagram
    from allrelay.views.drawings import book_of, plans_of

    # A folder that has such a name already goes on taking sheets.
    if out.lower().endswith(".pdf") and not Path(out).is_dir():
        shell.spare_inputs([out], build.netlist.files)
        files.write(out, book_of(build, title))
        click.echo(f"The plan book is {out}")
        return

    folder, plans = Path(out), plans_of(build, title)
    drawings = {folder / f"sheet-{sheet.number:03}.svg": sheet.svg for sheet in plans}
    if build.netlist.layout.sections:
        drawings[folder / "track.svg"] = Diagram(build.netlist).svg
    shell.spare_inputs(drawings, build.netlist.files)
    folder.mkdir(parents=True, exist_ok=True)
    files.write_together(drawings.items())
    track = " and the track diagram" if len(drawings) > len(plans) else ""
    click.echo(f"{counted(len(plans), 'sheet')}{track} in {out}")
    stale = sorted(
        p.name for p in folder.iterdir() if re.fullmatch(r"sheet-\d+\.svg", p.name) and p not in drawings
    )
    if stale:
        click.echo(f"allrelay: warning: {out} also holds sheets of another set, from {stale[0]} on", err=True)
