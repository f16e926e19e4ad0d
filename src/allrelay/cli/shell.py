"""What the commands share: exit statuses, diagnostics, loading, and care for inputs."""

import os
from collections.abc import Iterable
from fractions import Fraction
from typing import IO, TYPE_CHECKING, Any, NoReturn

import click

from allrelay.diagnostics import NOWHERE, Diagnostic, Mistake
from allrelay.diagnostics.extras import extra as extra

if TYPE_CHECKING:
    from allrelay.netlist import Netlist
    from allrelay.scenario.runner import Outcome
    from allrelay.simulation.build import Build

MISBEHAVED, WRONG, UNANSWERED, INTERRUPTED, CLOSED_PIPE = 1, 2, 3, 130, 141


class Wrong(click.ClickException):
    """The command line is wrong, or an output cannot be written."""

    exit_code = WRONG

    def show(self, file: IO[Any] | None = None) -> None:
        click.echo(f"allrelay: {colored('error:', 'red')} {self.message}", err=True)


def colored(text: str, color: str) -> str:
    """`click.echo` takes the color out again where the stream is not a terminal."""
    return text if os.environ.get("NO_COLOR") else click.style(text, fg=color, bold=True)


def tell(*diagnostics: Diagnostic) -> None:
    for diagnostic in diagnostics:
        word = f"{diagnostic.severity}:"
        painted = colored(word, "red" if diagnostic.severity == "error" else "yellow")
        click.echo(str(diagnostic).replace(f": {word} ", f": {painted} ", 1), err=True)


def advise(outcome: "Outcome") -> None:
    """The cause and the cure, if a run has failed for a lock, a signal, a switch or a train that waits."""
    from allrelay.analysis.advice import Adviser

    if outcome.error and (advice := Adviser(outcome.railway.base).on_error(outcome.railway, outcome.error)):
        click.echo(f"note: {advice}", err=True)


def leave(misbehaved: object, complete: bool) -> NoReturn:
    """End the command with the exit status for what it has found."""
    raise click.exceptions.Exit(MISBEHAVED if misbehaved else 0 if complete else UNANSWERED)


def read(path: str) -> "Netlist":
    """Read a file, and show its warnings."""
    from allrelay.language import read_file

    netlist = read_file(path)
    tell(*netlist.warnings)
    return netlist


def build(path: str, reverse_ties: bool = False) -> "Build":
    """Read and compile a file. A wrong one is refused before numba is loaded."""
    netlist = read(path)

    from allrelay.simulation.build import Build

    return Build(netlist, reverse_ties)


def seconds_at(text: str | None, option: str = "--at") -> Fraction | None:
    """The time that an option gives. A bare number is seconds."""
    from allrelay.language import quantity

    if text is None:
        return None
    text = text.strip()
    try:
        return quantity(f"{text}s" if text[-1:].isdigit() else text, NOWHERE, "time").value
    except Mistake as mistake:
        raise Wrong(f"{option}: {mistake.diagnostic.message}") from None


def output_name(ctx: click.Context, param: click.Parameter, value: str | None) -> str | None:
    """The callback of an option that names an output. Its metavar ends in `|-` if it takes a dash."""
    if value == "":
        raise Wrong(f"{param.opts[0]} needs a name")
    if value == "-" and not (param.metavar or "").endswith("|-"):
        raise Wrong(f"{param.opts[0]} needs a name; it cannot go to standard output")
    return value


def spare_inputs(
    outputs: Iterable[str | os.PathLike[str] | None], inputs: Iterable[str | os.PathLike[str] | int]
) -> None:
    """Refuse an output that is an input, by path or descriptor, or the same file as another output."""
    sources = [os.stat(source) for source in inputs if os.path.isfile(source)]
    seen = set()
    for output in filter(None, outputs):
        if os.path.isfile(output) and any(os.path.samestat(os.stat(output), source) for source in sources):
            raise Wrong(f"{output} is an input, so it will not be overwritten")
        if (real := os.path.realpath(output)) in seen:
            raise Wrong(f"{output} is named for two outputs")
        seen.add(real)


reverse_ties = click.option(
    "--reverse-ties", is_flag=True, help="Take delays that run out at one tick in reverse name order."
)
