"""`allrelay import`."""

from pathlib import Path

import click

from allrelay import files
from allrelay.cli import shell
from allrelay.diagnostics import counted


@click.command("import")
@click.argument("file", metavar="FILE")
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
    "--logic-only", is_flag=True, help="NXSYS: pass over the layout; each name with no coil becomes an input."
)
@click.option(
    "--panel", "panels", multiple=True, metavar="NAME", help="JMRI: take only this panel. May be repeated."
)
@click.option(
    "--map",
    "map_path",
    metavar="FILE",
    callback=shell.output_name,
    help="JMRI: where the MQTT map goes. Default: OUT-mqtt.toml.",
)
def command(file: str, output: str, logic_only: bool, panels: tuple[str, ...], map_path: str | None) -> None:
    """Convert a JMRI panel, a TS2 simulation or an NXSYS interlocking."""
    from allrelay.importers import is_nxsys

    if not is_nxsys(file):
        _plan(file, output, logic_only, panels, map_path)
    elif (panels or map_path) and Path(file).exists():
        raise shell.Wrong("--panel and --map are only for a JMRI file")
    else:
        _interlocking(file, output, logic_only)


def _interlocking(file: str, output: str, logic_only: bool) -> None:
    from allrelay.nxsys import read_trk

    imported = read_trk(file, logic_only=logic_only)
    shell.tell(*imported.left_out)
    if output == "-":
        click.echo(imported.text.encode(), nl=False)
        return
    shell.spare_inputs([output], [file, *imported.netlist.files])
    files.write(output, imported.text)
    click.echo(f"{output}: {len(imported.netlist.devices):,} devices, {len(imported.netlist.rungs):,} rungs")


def _plan(file: str, output: str, logic_only: bool, panels: tuple[str, ...], map_path: str | None) -> None:
    from allrelay.importers import read_plan

    plan = read_plan(file, panels)
    if logic_only:
        raise shell.Wrong("--logic-only is only for an NXSYS file")
    if map_path and not plan.mqtt_map:
        raise shell.Wrong("--map is only for a JMRI file")
    shell.tell(*plan.notes)
    outputs = [] if output == "-" else [(output, plan.text)]
    if plan.mqtt_map and (map_path := map_path or _map_beside(output, plan.mqtt_map)):
        outputs.append((map_path, plan.mqtt_map))
    shell.spare_inputs([path for path, _ in outputs], [file])
    files.write_together(outputs)
    if output == "-":
        click.echo(plan.text.encode(), nl=False)
        return
    layout = plan.layout
    turnouts = sum(node.kind in ("turnout", "slip") for node in layout.nodes)
    counts = map(counted, (len(layout.sections), turnouts, len(layout.masts)), ("track", "turnout", "signal"))
    click.echo(f"{output}: {', '.join(counts)}")
    if map_path:
        click.echo(f"{map_path}: its MQTT map")


def _map_beside(output: str, text: str) -> str | None:
    """Where the map goes if it is not told. A file that the user did not name is never overwritten."""
    plan = Path(output)
    if output == "-" or (plan.exists() and not plan.is_file()):
        return None
    path = plan.with_name(f"{plan.stem}-mqtt.toml")
    if path.exists() and not (path.is_file() and path.read_bytes() == text.encode()):
        click.echo(
            f"allrelay: warning: {path} is kept as it is; to write it anew, name it with --map", err=True
        )
        return None
    return str(path)
