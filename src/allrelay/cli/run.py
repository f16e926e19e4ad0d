"""`allrelay run`."""

import json
import os
import sys
from collections.abc import Callable
from contextlib import ExitStack
from typing import TYPE_CHECKING

import click

from allrelay import files
from allrelay.cli import shell
from allrelay.diagnostics import limits

if TYPE_CHECKING:
    from allrelay.netlist import Scenario
    from allrelay.scenario.trace import Event
    from allrelay.simulation.build import Build

_STANDARD_INPUT = 0  # its descriptor


@click.command()
@click.argument("file")
@click.option("--scenario", metavar="NAME", help="Its name, or the start of it. Default: the first.")
@click.option("--script", metavar="FILE", help="Run the steps in this file instead; - is standard input.")
@click.option("--format", "form", type=click.Choice(["text", "jsonl"]), default="text", show_default=True)
@click.option("--watch", metavar="GLOB", multiple=True, help="Show only these names. May be repeated.")
@click.option("--vcd", metavar="FILE", callback=shell.output_name, help="Also write a value change dump.")
@click.option("--plot", metavar="FILE.svg", callback=shell.output_name, help="Also draw a timing chart.")
@shell.reverse_ties
def command(
    file: str,
    scenario: str | None,
    script: str | None,
    form: str,
    watch: tuple[str, ...],
    vcd: str | None,
    plot: str | None,
    reverse_ties: bool,
) -> None:
    """Run a scenario, and show what moved, when, and in which round."""
    if scenario is not None and script is not None:
        raise shell.Wrong("give --scenario or --script, not both")
    if script == "-" and sys.stdin is None:
        raise shell.Wrong("--script - needs standard input to be open")
    if plot is not None and os.path.splitext(plot)[1].lower() not in (".svg", ""):
        raise shell.Wrong(f"--plot writes SVG, so {plot} should end in .svg")
    build = shell.build(file, reverse_ties)
    shell.spare_inputs(
        [vcd, plot], [*build.netlist.files, _STANDARD_INPUT if script == "-" else script or ""]
    )

    from allrelay.scenario.trace import matching, trace
    from allrelay.views.account import Account

    chosen = _steps(build, scenario, script)
    only = matching(build, watch) if watch else None
    account = Account(build.netlist, print)
    listeners: list[Callable[[Event], None]] = [account.take if form == "text" else _print_json]

    def listen(event: "Event") -> None:
        for listener in listeners:
            listener(event)

    with ExitStack() as outputs:
        if vcd:
            from allrelay.views.vcd import dumping

            stream = outputs.enter_context(files.replacing(vcd))
            listeners.append(outputs.enter_context(dumping(stream, build.tick, lambda: outcome.railway.time)))
        if plot:
            from allrelay.views.chart import drawn
            from allrelay.views.timeline import Timeline

            sheet, timeline = outputs.enter_context(files.replacing(plot)), Timeline(build, only)
            listeners.append(timeline.take)
        if form == "text":
            print(f'scenario "{chosen.name}"')
        outcome = trace(build, chosen.steps, listen, only)
        if plot:
            sheet.write(drawn(timeline, chosen.name, outcome))
    account.close()
    error = outcome.error
    if form == "jsonl":
        end = {"event": "end", "time": outcome.railway.time, "passed": not error}
        if error:
            end |= {"error": type(error).__name__, "message": error.diagnostic.message}
        print(json.dumps(end))
    sys.stdout.flush()
    shell.tell(*outcome.warnings)
    if error:
        shell.tell(error.diagnostic)
        shell.advise(outcome)
        raise click.exceptions.Exit(shell.MISBEHAVED)


def _steps(build: "Build", scenario: str | None, script: str | None) -> "Scenario":
    from allrelay.language import read_source
    from allrelay.netlist import Scenario
    from allrelay.scenario.runner import find_scenario

    if script is None:
        return find_scenario(build.netlist, scenario)
    text = sys.stdin.buffer.read(limits.FILE_BYTES + 1) if script == "-" else read_source(script).text
    path = "<stdin>" if script == "-" else script
    return Scenario(path, tuple(build.fragments.steps(text, path)))


def _print_json(event: "Event") -> None:
    line: dict[str, object] = {"event": event.kind, "time": event.time}
    if event.kind == "step":
        line["text"] = event.name
    else:
        line |= {"name": event.name, "text" if event.kind == "train" else "state": event.state}
    if event.kind in ("change", "aspect"):
        line |= {"round": event.round, "cause": event.cause}
    if event.kind != "start" or event.state == "up":
        print(json.dumps(line))
