"""`allrelay export`."""

from pathlib import Path
from typing import TYPE_CHECKING

import click

from allrelay import files
from allrelay.cli import shell

if TYPE_CHECKING:
    from allrelay.netlist import Netlist
    from allrelay.simulation.build import Build


def _c_files(build: "Build", name: str, out: str) -> dict[str, str | bytes]:
    """A header goes beside the source, unless that is written to a stream."""
    from allrelay.export.c import c, stem

    path = Path(out)
    if out != "-" and (out.endswith("/") or path.is_dir()):
        path /= f"{stem(name)}.c"
    elif out == "-" or (path.exists() and not path.is_file()):
        return {out: c(build, name, None)[0]}
    elif path.suffix.lower() not in (".c", ".cc", ".cpp"):
        path = path.with_suffix(".c") if path.suffix == ".h" else Path(f"{path}.c")
    header = path.with_suffix(".h")
    return dict(zip((str(path), str(header)), c(build, name, header.name), strict=True))


def _exported(
    netlist: "Netlist", form: str, name: str, out: str, reverse_ties: bool
) -> dict[str, str | bytes]:
    """By path. Each form imports only what it needs."""
    if form == "c":
        from allrelay.simulation.build import Build

        return _c_files(Build(netlist, reverse_ties), name, out)
    if form == "verilog":
        from allrelay.export.verilog import verilog

        return {out: verilog(netlist, name, reverse_ties)}
    if form == "aiger":
        from allrelay.export.aiger import aiger

        binary = out != "-" and not out.lower().endswith(".aag")
        return {out: aiger(netlist, name, binary, reverse_ties)}
    from allrelay.export.document import document

    return {out: document(netlist)}


def _print_schema(ctx: click.Context, _: click.Parameter, wanted: bool) -> None:
    if wanted:
        from allrelay.export.document import schema_text

        click.echo(schema_text(), nl=False)
        ctx.exit()


@click.command()
@click.argument("file")
@click.option(
    "--to",
    "form",
    type=click.Choice(["c", "verilog", "aiger", "spice", "json"], case_sensitive=False),
    required=True,
)
@click.option(
    "-o",
    "--out",
    metavar="OUT|-",
    required=True,
    callback=shell.output_name,
    help="The file to write; - is standard output. C gets a header beside it.",
)
@click.option("--name", metavar="NAME", help="What the output calls the circuit. Default: FILE's name.")
@click.option("--scenario", metavar="NAME", help="SPICE: the state after this scenario, not after power-up.")
@click.option("--at", metavar="TIME", help="SPICE: the state at this time of the scenario, such as 2.5s.")
@shell.reverse_ties
@click.option(
    "--schema",
    is_flag=True,
    is_eager=True,
    expose_value=False,
    callback=_print_schema,
    help="Print the schema of the JSON export, and exit.",
)
def command(
    file: str, form: str, out: str, name: str | None, scenario: str | None, at: str | None, reverse_ties: bool
) -> None:
    """Hand the circuit to other tools."""
    for option, value in (("--scenario", scenario), ("--at", at)):
        if value is not None and form != "spice":
            raise shell.Wrong(f"{option} chooses a state, which only --to spice can hold")
    if reverse_ties and form == "json":
        raise shell.Wrong("--reverse-ties is no part of a netlist, so --to json cannot hold it")
    netlist = shell.read(file)
    name = name or Path(file.removeprefix("example:")).stem
    error = None  # is reported once the files are written
    if form == "spice":
        from allrelay.export.spice import spice
        from allrelay.scenario.history import moment
        from allrelay.scenario.runner import find_scenario
        from allrelay.simulation.build import Build

        seconds = shell.seconds_at(at)
        steps = () if scenario is None and at is None else find_scenario(netlist, scenario).steps
        view, time, error = moment(Build(netlist, reverse_ties), steps, seconds)
        outputs: dict[str, str | bytes] = {out: spice(view, time, name)}
    else:
        outputs = _exported(netlist, form, name, out, reverse_ties)
    shell.spare_inputs([path for path in outputs if path != "-"], netlist.files)
    if out == "-":
        click.echo(outputs[out], nl=False)
    else:
        files.write_together(outputs.items())
    if error:
        raise error
