import pytest
from click.testing import CliRunner

from allrelay.cli import main

CIRCUIT = """\
battery B, N: 12V
button GO, STOP
B -- [GO | HOLD] -- !STOP -- (HOLD) -- N
scenario "hold"
  wait 2s
  press GO
  wait 3s
end
scenario "wrong"
  expect HOLD
end
"""


@pytest.fixture
def why(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "a.relay").write_text(CIRCUIT)
    return lambda *arguments: CliRunner().invoke(main, ["why", "a.relay", *arguments])


def test_the_end_of_the_first_scenario_is_explained_with_files_and_lines(why):
    result = why("hold")
    assert result.exit_code == 0
    assert result.stdout.splitlines() == [
        'scenario "hold"',
        "At 5 s, HOLD is up, since 2 s.",
        "  It has 24 mA through its own stick contact:",
        "    B -- HOLD -- !STOP -- (HOLD) -- N  [a.relay:3]",
        "  It picked when GO closed, by this path:",
        "    B -- GO -- !STOP -- (HOLD) -- N  [a.relay:3]",
        "Outside causes:",
        "   all along  STOP is not pushed  [a.relay:2]",
        "         2 s  GO was pushed, by `press GO`  [a.relay:6]",
    ]


@pytest.mark.parametrize("time", ["1.5", "1.5s", "1500 ms"])
def test_a_time_is_in_seconds_unless_it_has_a_unit(why, time):
    assert "At 1.5 s, HOLD is down" in why("HOLD", "--at", time).stdout


def test_a_scenario_that_fails_is_explained_where_it_stops(why):
    result = why("HOLD", "--scenario", "wr")
    assert result.exit_code == 1
    assert result.stdout.startswith('scenario "wrong", where it stops\nAt 0 s, HOLD is down')
    assert "a.relay:10:3: error: expectation failed" in result.stderr


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["HLOD"], "did you mean HOLD?"),
        (["HOLD.N"], "it has no parts"),
        ([""], "there is no device"),
        (["HOLD", "--scenario", "other"], 'there is no scenario "other"'),
        (["HOLD", "--at", "soon"], "--at"),
        (["HOLD", "--at", "-1"], "--at"),
        (["HOLD", "--at", "5 volts"], "--at"),
        (["HOLD", "--at", "9" * 20], "--at"),
        (["HOLD", "--at", ""], "--at"),
    ],
)
def test_a_wrong_argument_is_named(why, arguments, words):
    result = why(*arguments)
    assert (result.exit_code, result.stdout) == (2, "")
    assert words in result.stderr
