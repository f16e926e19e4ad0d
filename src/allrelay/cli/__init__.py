"""The command line. A command's module is imported only when it runs, so `--help` is quick."""

import os
import sys
from importlib import import_module

import click

from allrelay import __version__
from allrelay.cli import shell
from allrelay.diagnostics import CircuitError, Error, Misbehavior, Mistake

# Each has a module of its name with a `command`, which imports numba only when it is called.
COMMANDS = (
    "check", "run", "test", "why", "examples", "import", "export", "prove", "races", "faults", "soak",
    "panel", "draw", "serve", "bench",
)  # fmt: skip


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in COMMANDS:
            return None
        module = f"allrelay.cli.{cmd_name}{'_' * (cmd_name == 'import')}"
        try:
            command: click.Command = import_module(module).command
        except ModuleNotFoundError as error:
            if error.name != module:
                raise
            return None
        return command

    def invoke(self, ctx: click.Context) -> None:
        try:
            super().invoke(ctx)
            sys.stdout.flush()
        except CircuitError as error:
            shell.tell(*error.diagnostics)
            ctx.exit(shell.WRONG)
        except (Misbehavior, Mistake) as error:
            shell.tell(error.diagnostic)
            ctx.exit(shell.MISBEHAVED if isinstance(error, Misbehavior) else shell.WRONG)
        except BrokenPipeError:
            _silence()
            ctx.exit(shell.CLOSED_PIPE)
        except KeyboardInterrupt:
            click.echo("allrelay: interrupted", err=True)
            ctx.exit(shell.INTERRUPTED)
        except OSError as error:
            if error.filename is None:
                _silence()
            raise shell.Wrong(
                f"{error.filename or 'cannot write the output'}: {error.strerror or error}"
            ) from None
        except MemoryError:
            raise shell.Wrong("there is not enough memory") from None
        except (Error, OverflowError) as error:
            raise shell.Wrong(str(error)) from None


def _silence() -> None:
    """Drop what standard output still holds, which could not be written at exit either."""
    if sys.stdout is sys.__stdout__ and sys.stdout:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="allrelay")
def main() -> None:
    """Write, run and prove railway relay circuits.

    Every FILE may be a shipped plant, such as example:pekin.
    """
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
