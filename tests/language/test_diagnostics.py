"""The exact text of diagnostics. Each `diagnostics/NAME.relay` has its expected text in `NAME.txt`."""

from pathlib import Path

import pytest

from allrelay.diagnostics import CircuitError, limits
from allrelay.language import read_file
from tests.language.samples import errors

FOLDER = Path(__file__).parent / "diagnostics"


def told(name):
    try:
        diagnostics = read_file(name).warnings
    except CircuitError as error:
        diagnostics = error.diagnostics
    return "".join(f"{diagnostic}\n" for diagnostic in diagnostics)


@pytest.mark.parametrize("name", sorted(path.name for path in FOLDER.glob("*.relay")))
def test_the_text_of_the_diagnostics(name, monkeypatch):
    monkeypatch.chdir(FOLDER)
    assert told(name) == Path(name).with_suffix(".txt").read_text(encoding="utf-8")


def test_reading_stops_at_the_limit_of_errors():
    assert len(errors("".join(f"relay X{n}: 1s\n" for n in range(500)))) == limits.ERRORS


def test_a_broken_list_of_names_is_one_error_however_many_are_used():
    names = [f"A{n}" for n in range(3000)]
    assert len(errors(f"input {', '.join(names)} ?\nB -- {' -- '.join(names)} -- (X) -- N")) == 1
