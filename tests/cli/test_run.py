"""`allrelay run`."""

import json
from textwrap import dedent

import pytest
from click.testing import CliRunner
from vcd.reader import TokenKind, tokenize

from allrelay.cli import main

CIRCUIT = """\
battery B, N: 12V
button PB
track 1T
relay H: pickup 2s
lamp R, G
signal 2: Stop = R, Clear = G
B -- 1T -- [PB | S] -- (S) -- N
B -- S -- (H) -- N
B -- H -- (G) -- N
B -- !H -- (R) -- N

scenario "the signal clears"
  press PB
  wait 3s
end

scenario "a wrong hope"
  wait 1500ms
  expect 1T & S & H
end
"""


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "c.relay").write_text(CIRCUIT)
    return lambda *arguments, **more: CliRunner().invoke(main, ["run", *arguments], **more)


def test_the_account_gives_time_cause_and_moves_in_order(run):
    result = run("c.relay")
    assert result.exit_code == 0
    assert result.stdout == dedent("""\
        scenario "the signal clears"
             0.000 s  power-up
                        round 0   R lights
                                  2 shows Stop
             0.000 s  press PB
                        round 1   PB pushed
                        round 3   S picks
                        round 1   PB let go
             0.000 s  wait 3s
             2.000 s  the time of H runs out
                        round 1   R goes out
                        round 2   H picks, G lights
                                  2 shows Clear
        """)


def test_json_lines_hold_the_watched_changes_and_the_end(run):
    lines = [
        json.loads(line) for line in run("c.relay", "--format", "jsonl", "--watch", "h*").stdout.splitlines()
    ]
    changes = [(line["time"], line["name"], line["state"]) for line in lines if line["event"] == "change"]
    assert changes == [(2, "H", "picking"), (2, "H", "up")]
    assert lines[-1] == {"event": "end", "time": 3, "passed": True}


def test_a_failed_expectation_gives_its_line_the_time_and_the_false_terms(run):
    result = run("c.relay", "--scenario", "a wrong")
    first = result.stderr.splitlines()[0]
    assert result.exit_code == 1
    assert first.startswith("c.relay:19:3: error: ")
    assert "1.5" in first
    assert first.rpartition(": ")[2].count("1T") == 0
    assert all(name in first.rpartition(": ")[2] for name in "SH")


@pytest.mark.parametrize("script", ["-", "steps.txt"])
def test_steps_come_from_a_file_or_standard_input(run, tmp_path, script):
    steps = "press pb\r\nwait 2 seconds\r\nexpect 2.Clear".encode("utf-16")
    (tmp_path / "steps.txt").write_bytes(steps)
    result = run("c.relay", "--script", script, input=steps)
    assert (result.exit_code, "2 shows Clear" in result.stdout) == (0, True)


def test_the_scenario_is_the_files_own_first_then_an_included_one_then_power_up(run, tmp_path):
    (tmp_path / "own.relay").write_text('include "c.relay"\nscenario "mine"\nwait 1s\nend')
    (tmp_path / "other.relay").write_text('include "c.relay"')
    (tmp_path / "none.relay").write_text(CIRCUIT.partition("scenario")[0])
    titles = [run(f"{name}.relay").stdout.splitlines()[0] for name in ("own", "other", "none")]
    assert titles == ['scenario "mine"', 'scenario "the signal clears"', 'scenario "power-up"']


def test_a_value_change_dump_has_each_move_at_its_time(run, tmp_path):
    assert run("c.relay", "--vcd", "out.vcd").exit_code == 0
    names, time, changes = {}, 0, []
    with open(tmp_path / "out.vcd", "rb") as stream:
        for token in tokenize(stream):
            if token.kind is TokenKind.VAR:
                names[token.var.id_code] = token.var.reference
            elif token.kind is TokenKind.CHANGE_TIME:
                time = token.time_change
            elif token.kind is TokenKind.CHANGE_SCALAR and names[token.data.id_code] == "H":
                changes.append((time, token.data.value))
    assert (changes, time) == ([(0, "0"), (2000, "x"), (2000, "1")], 3000)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["missing.relay"], "cannot read missing.relay"),
        (["."], "folder"),
        (["example:pekn"], "pekin"),
        (["c.relay", "--scenario", "the signal claers"], "the signal clears"),
        (["c.relay", "--watch", "Q*"], "Q*"),
        (["c.relay", "--script", "c.relay"], "not a step"),
        (["c.relay", "--script", "-", "--scenario", "a"], "not both"),
        (["c.relay", "--vcd", "c.relay"], "is an input"),
        (["c.relay", "--vcd", "no/such/folder.vcd"], "no/such/folder.vcd"),
        (["c.relay", "--vcd", "x.svg", "--plot", "x.svg"], "two outputs"),
    ],
)
def test_a_wrong_command_is_refused_and_writes_nothing(run, tmp_path, arguments, words):
    result = run(*arguments)
    assert (result.exit_code, words in result.stderr) == (2, True)
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"c.relay": CIRCUIT}


def test_a_long_round_number_stays_apart_from_what_moved(run, tmp_path):
    rungs = "".join(f"B -- R{n} -- (R{n + 1}) -- N\n" for n in range(600))
    (tmp_path / "long.relay").write_text(f"battery B, N: 12V\ninput R0\n{rungs}")
    assert "round 1201 R600 picks\n" in run("long.relay", "--script", "-", input="set R0 up").stdout
