"""What the commands of the analyses share: their options, progress, and Ctrl-C."""

import os
import shutil
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from math import isnan
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

import click

from allrelay.cli import shell

if TYPE_CHECKING:
    from allrelay.budget import Budget

Command = TypeVar("Command", bound=Callable[..., Any])


def _seconds(ctx: click.Context, param: click.Parameter, value: float | None) -> float | None:
    if value is not None and (isnan(value) or value < 0):
        raise click.BadParameter("it is a number of seconds, from 0 up")
    return value


def _folder(ctx: click.Context, param: click.Parameter, value: str | None) -> Path | None:
    if (name := shell.output_name(ctx, param, value)) is None:
        return None
    os.makedirs(name, exist_ok=True)  # now, not after a long run
    return Path(name)


_out = click.option(
    "--out", metavar="FOLDER", callback=_folder, help="Write each finding here as a .relay file."
)
_timeout = click.option(
    "--timeout", type=float, metavar="SECONDS", callback=_seconds, help="Then give the results so far."
)


def options(command: Command, forms: tuple[str, ...] = ("text", "json")) -> Command:
    """Adds the arguments `file`, `timeout`, `form` and `out`."""
    form = click.option("--format", "form", type=click.Choice(forms), default="text", show_default=True)
    return click.argument("file")(_timeout(form(_out(command))))


@contextmanager
def allowed(timeout: float | None) -> Iterator["Budget"]:
    """The first Ctrl-C ends the budget, and a second ends the program."""
    from allrelay.budget import Budget

    def show(text: str) -> None:
        click.echo(f"\r{text[: shutil.get_terminal_size().columns - 1]}\x1b[K", err=True, nl=False)

    def interrupt(number: int, frame: object) -> None:
        budget.interrupted = True
        signal.signal(signal.SIGINT, signal.default_int_handler)

    terminal, main = sys.stderr.isatty(), threading.current_thread() is threading.main_thread()
    budget = Budget(timeout, show if terminal else None)
    before = signal.signal(signal.SIGINT, interrupt) if main else None
    try:
        yield budget
    finally:
        if main:
            signal.signal(signal.SIGINT, before)
        if terminal:
            show("")
