"""`allrelay export`."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import click

from allrelay import files
from allrelay.cli import shell
from allrelay.diagnostics import Misbehavior

if TYPE_CHECKING:
    from allrelay.netlist import Netlist


class _Request(NamedTuple):
    netlist: "Netlist"
    out: str
    name: str
    scenario: str | None
    at: str | None
    reverse_ties: bool


class _Result(NamedTuple):
    files: Mapping[str, str | bytes]
    error: Misbehavior | None = None
    """To report once the files are written."""


def _c(request: _Request) -> _Result:
    from allrelay.export.c import c, stem
    from allrelay.simulation.build import Build

    build, out = Build(request.netlist, request.reverse_ties), Path(request.out)
    if request.out != "-" and (request.out.endswith("/") or out.is_dir()):
        out /= f"{stem(request.name)}.c"
    elif request.out == "-" or (out.exists() and not out.is_file()):
        return _Result({request.out: c(build, request.name, None)[0]})
    elif out.suffix.lower() not in (".c", ".cc", ".cpp"):
        out = out.with_suffix(".c") if out.suffix == ".h" else Path(f"{out}.c")
    header = out.with_suffix(".h")
    return _Result(dict(zip((str(out), str(header)), c(build, request.name, header.name), strict=True)))


def _verilog(request: _Request) -> _Result:
    from allrelay.export.verilog import verilog

    return _Result({request.out: verilog(request.netlist, request.name, request.reverse_ties)})


def _aiger(request: _Request) -> _Result:
    from allrelay.export.aiger import aiger

    binary = request.out != "-" and not request.out.lower().endswith(".aag")
    return _Result({request.out: aiger(request.netlist, request.name, binary, request.reverse_ties)})


def _spice(request: _Request) -> _Result:
    from allrelay.export.spice import spice
    from allrelay.scenario.history import moment
    from allrelay.scenario.runner import find_scenario
    from allrelay.simulation.build import Build

    seconds = shell.seconds_at(request.at)
    powered_up = request.scenario is None and request.at is None
    steps = () if powered_up else find_scenario(request.netlist, request.scenario).steps
    view, time, error = moment(Build(request.netlist, request.reverse_ties), steps, seconds)
    return _Result({request.out: spice(view, time, request.name)}, error)


def _json(request: _Request) -> _Result:
    from allrelay.export.document import document

    return _Result({request.out: document(request.netlist)})


_WRITERS: dict[str, Callable[[_Request], _Result]] = {
    "c": _c,
    "verilog": _verilog,
    "aiger": _aiger,
    "spice": _spice,
    "json": _json,
}


def _print_schema(ctx: click.Context, _: click.Parameter, wanted: bool) -> None:
    if wanted:
        from allrelay.export.document import schema_text

        click.echo(schema_text(), nl=False)
        ctx.exit()


@click.command()
@click.argument("file")
@click.option("--to", "form", type=click.Choice(list(_WRITERS), case_sensitive=False), required=True)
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
    result = _WRITERS[form](_Request(netlist, out, name, scenario, at, reverse_ties))
    shell.spare_inputs([path for path in result.files if path != "-"], netlist.files)
    if out == "-":
        click.echo(result.files[out], nl=False)
    else:
        files.write_together(result.files.items())
    if result.error:
        raise result.error
