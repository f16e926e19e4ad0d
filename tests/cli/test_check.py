"""`allrelay check`."""

import pytest
from click.testing import CliRunner

from allrelay.cli import main

FILES = {
    "good": "B -- A -- (X) -- N",
    "warned": "B -- A -- @tap -- (X) -- N",
    "shorted": "B -- !A -- N",
    "wrong": "B -- AA -- (X) -- N",
}


@pytest.mark.parametrize(
    ("arguments", "status", "words"),
    [
        ("good --strict", 0, ""),
        ("warned", 0, "warned:3:11: warning: "),
        ("warned --strict", 2, "warned:3:11: error: "),
        ("shorted", 1, "short circuit"),
        ("wrong shorted good", 2, "wrong:3:6: error: "),
    ],
)
def test_the_status_is_that_of_the_worst_file(tmp_path, monkeypatch, arguments, status, words):
    monkeypatch.chdir(tmp_path)
    for name, rung in FILES.items():
        (tmp_path / name).write_text(f"battery B, N: 12V\ninput A\n{rung}\n")
    result = CliRunner().invoke(main, ["check", *arguments.split()])
    assert (result.exit_code, words in result.stderr) == (status, True)
    assert ("good: 2 devices, 1 rung" in result.stdout) == ("good" in arguments)
    assert "\x1b" not in result.output
