"""Each conformance case gives its result at the command line."""

import re
from pathlib import Path

import pytest
from click.testing import CliRunner

from allrelay.cli import main


def cases(folder):
    paths = sorted((Path(__file__).parent / folder).glob("*.relay"))
    assert paths
    return pytest.mark.parametrize("path", paths, ids=lambda path: path.stem)


@cases("pass")
def test_every_scenario_passes(path):
    result = CliRunner().invoke(main, ["test", str(path)])
    count = len(re.findall(r"^scenario ", path.read_text(), re.M))
    assert (result.exit_code, result.stdout.splitlines()[-1]) == (0, f"{count} passed, 0 failed")


@cases("refused")
def test_a_wrong_file_is_refused_at_its_line(path):
    ((number, words),) = [
        (number, line.partition("# ERROR")[2].lower().split())
        for number, line in enumerate(path.read_text().splitlines(), 1)
        if "# ERROR" in line
    ]
    result = CliRunner().invoke(main, ["check", str(path)])
    messages = re.findall(rf"^{re.escape(str(path))}:{number}:\d+: error: (.*)", result.stderr, re.M)
    assert result.exit_code == 2
    assert any(all(word in message.lower() for word in words) for message in messages)


@cases("stopped")
def test_a_misbehaving_circuit_is_stopped(path):
    words = re.search(r"# STOPS (.*)", path.read_text())[1].split()
    result = CliRunner().invoke(main, ["test", str(path)])
    (message,) = re.findall(r": error: (.*)", result.stderr)
    assert result.exit_code == 1
    assert all(word in message for word in words)
