"""The command line. A command's module is imported only when it runs, so `--help` is quick."""

import atexit
import gc
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from typing import Any, TextIO

import click

from allrelay import __version__
from allrelay.cli import shell
from allrelay.diagnostics import CircuitError, Error, Misbehavior, Mistake

# Each has a module of its name with a `command`, which imports numba only when it is called.
COMMANDS = (
    "check", "run", "test", "why", "examples", "import", "routes", "design", "export", "prove", "races",
    "faults", "soak", "panel", "draw", "serve", "bench",
)  # fmt: skip
_YOUNG_OBJECTS = 500_000  # that are made between two runs of the garbage collector


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in COMMANDS:
            return None
        module = "allrelay.cli.import_" if cmd_name == "import" else f"allrelay.cli.{cmd_name}"
        command: click.Command = import_module(module).command
        return command

    def main(self, *args: Any, **options: Any) -> Any:
        # A command keeps nearly all that it makes. Collecting garbage as that grows, and again at exit, would
        # take a fifth of a short run.
        gc.set_threshold(_YOUNG_OBJECTS)
        atexit.register(gc.freeze)
        if sys.stdout is None:
            sys.stdout = open(os.devnull, "w")  # noqa: SIM115
        for stream in (sys.stdout, sys.stderr):
            if hasattr(stream, "reconfigure"):
                stream.reconfigure(errors="backslashreplace")
        try:
            return super().main(*args, **options)
        except OSError as error:  # not even an error message can be written
            _silence(sys.stdout, sys.stderr)
            sys.exit(shell.CLOSED_PIPE if isinstance(error, BrokenPipeError) else shell.WRONG)

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        with _outside_failures():  # --help and --version write from here
            return super().parse_args(ctx, args)

    def invoke(self, ctx: click.Context) -> None:
        with _outside_failures():
            try:
                super().invoke(ctx)
            except CircuitError as error:
                shell.tell(*error.diagnostics)
                ctx.exit(shell.WRONG)
            except (Misbehavior, Mistake) as error:
                shell.tell(error.diagnostic)
                ctx.exit(shell.MISBEHAVED if isinstance(error, Misbehavior) else shell.WRONG)
            except (Error, OverflowError) as error:
                raise shell.Wrong(str(error)) from None


@contextmanager
def _outside_failures() -> Iterator[None]:
    """Gives an exit status to what can stop any command: its pipe, its disk, its memory or its user."""
    try:
        try:
            yield
        except click.exceptions.Exit:
            sys.stdout.flush()
            raise
        sys.stdout.flush()
    except BrokenPipeError:
        _silence(sys.stdout, sys.stderr)
        raise click.exceptions.Exit(shell.CLOSED_PIPE) from None
    except KeyboardInterrupt:
        click.echo("allrelay: interrupted", err=True)
        raise click.exceptions.Exit(shell.INTERRUPTED) from None
    except OSError as error:
        if error.filename is None:
            _silence(sys.stdout)
        raise shell.Wrong(
            f"{error.filename or 'cannot write the output'}: {error.strerror or error}"
        ) from None
    except MemoryError:
        raise shell.Wrong("there is not enough memory") from None


def _silence(*streams: TextIO) -> None:
    """Drop what the streams still hold, which could not be written at exit either."""
    for stream in streams:
        if stream and stream in (sys.__stdout__, sys.__stderr__):
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="allrelay")
def main() -> None:
    """Write, run and prove railway relay circuits.

    Every FILE may be a shipped plant, such as example:pekin.
    """
