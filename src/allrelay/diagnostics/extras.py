"""The optional dependencies: one that is missing gives an error that says how to install it."""

from collections.abc import Iterator
from contextlib import contextmanager

from allrelay.diagnostics.errors import Error


class MissingExtra(Error, ModuleNotFoundError):
    """An extra of the package is not installed."""


@contextmanager
def extra(name: str, *modules: str) -> Iterator[None]:
    """Around an import that needs an extra, whose top-level modules are given."""
    try:
        yield
    except ModuleNotFoundError as error:
        if (error.name or "").partition(".")[0] not in modules:
            raise
        advice = f'this needs the extra allrelay[{name}]; in its source folder, run: pip install ".[{name}]"'
        raise MissingExtra(advice, name=error.name) from None
