"""`allrelay races`, `faults` and `soak`."""

import csv
import io
import json
import os
import pty
import signal
import subprocess
import sys

import pytest
from click.testing import CliRunner

from allrelay.cli import main
from tests.analysis.sidings import CLOSED_CIRCUIT, COMBINATION, CUT_OFF, OPEN_CIRCUIT

FLAWED = {"races": CUT_OFF.format(stick="100ms", cut="120ms"), "faults": OPEN_CIRCUIT, "soak": COMBINATION}


@pytest.fixture(autouse=True)
def in_scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def allrelay(command, source, *options):
    with open("c.relay", "w", encoding="utf-8") as file:
        file.write(source)
    return CliRunner().invoke(main, [command, "c.relay", "--cores", "1", *options], catch_exceptions=False)


@pytest.mark.parametrize("command", FLAWED)
def test_each_finding_is_written_and_replays(command, tmp_path):
    result = allrelay(command, FLAWED[command], "--out", "found")
    findings = sorted((tmp_path / "found").iterdir())
    assert result.exit_code == 1 and findings
    for finding in findings:
        assert f"found{os.sep}{finding.name}" in result.stdout
        replayed = CliRunner().invoke(main, ["run", str(finding)])
        assert replayed.exit_code == 1 and replayed.stdout.startswith('scenario "finding"')


@pytest.mark.parametrize("command", FLAWED)
def test_a_failure_at_power_up_is_a_finding_too(command, tmp_path):
    result = allrelay(command, "battery B, N: 12V\nB -- !X -- (X) -- N", "--out", "found")
    (finding,) = (tmp_path / "found").iterdir()
    assert result.exit_code == 1 and "failure: buzz" in result.stdout
    assert CliRunner().invoke(main, ["run", str(finding)]).exit_code == 1


@pytest.mark.parametrize(
    ("command", "options", "covered", "last"),
    [
        ("races", [], "Played 1 scenario and 20 random walks.", "0 races"),
        (
            "faults",
            [],
            "not welded, crossed or unshunted.\nNothing was grounded, stuck or low.",
            "0 wrong-side, 10 right-side, 0 unseen",
        ),
        ("soak", ["--runs", "7", "--seed", "3"], "Seed 3: 7 runs", "no failure"),
    ],
)
def test_a_sound_circuit_passes_and_the_answer_says_what_it_covered(command, options, covered, last):
    result = allrelay(command, CLOSED_CIRCUIT + 'assume "anything": 1T | !1T', *options)
    assert result.exit_code == 0 and result.stdout.splitlines()[-1] == last
    assert covered in result.stdout and "Assumed: anything" in result.stdout


@pytest.mark.parametrize("command", FLAWED)
def test_no_time_gives_no_answer(command):
    result = allrelay(command, FLAWED[command], "--timeout", "0", "--format", "json")
    assert result.exit_code == 3 and json.loads(result.stdout)["complete"] is False
    assert any(
        word in allrelay(command, FLAWED[command], "--timeout", "0").stdout for word in ("stopped", "untried")
    )


def test_json_has_the_findings_with_their_steps_and_files():
    races, faults, soak = (
        json.loads(allrelay(command, source, "--format", "json", "--out", "o").stdout)
        for command, source in FLAWED.items()
    )
    wrong = [one for one in faults["tried"] if one["side"] == "wrong-side"]
    for one in (*races["found"], *wrong, soak["failure"]):
        with open(one["finding"], encoding="utf-8") as file:
            assert "".join(f"  {step}\n" for step in one["steps"]) in file.read()
    assert set(races["found"][0]["relays"]) == {"S", "CUT"} and races["tolerance"] == 0.2
    assert faults["counts"] == {"wrong-side": 2, "right-side": 8, "unseen": 0, "untried": 0}
    assert faults["basis"]["scenarios"] == ["a train passes"] and soak["tally"]["runs"] >= 1


def test_csv_keeps_names_as_text():
    source = OPEN_CIRCUIT.replace("1TP", "1E5").replace("2H", "4").replace("a train passes", "=HYPERLINK(A1)")
    result = allrelay("faults", source, "--format", "csv")
    rows = {row["fault"]: row for row in csv.DictReader(io.StringIO(result.stdout))}
    assert (rows["open 1E5"]["name"], rows["open 1E5"]["side"]) == ("'1E5", "wrong-side")
    assert (rows["open 4"]["name"], rows["open 4"]["scenario"]) == ("'4", "'=HYPERLINK(A1)")
    assert len(rows) == 10 and "2 wrong-side" in result.stderr


def test_the_table_lists_every_fault_on_request():
    assert "right-side  " not in allrelay("faults", OPEN_CIRCUIT).stdout
    lines = allrelay("faults", CLOSED_CIRCUIT, "--all", "--unshunted", "--welded").stdout.splitlines()
    rows = [line.split()[:3] for line in lines]
    assert ["wrong-side", "unshunted", "1T"] in rows and ["right-side", "burnt", "2R"] in rows


@pytest.mark.parametrize(
    ("tolerance", "status"), [("5%", 0), ("0.05", 0), ("10%", 1), ("20", 2), ("x", 2), ("nan", 2)]
)
def test_the_tolerance_is_a_part_or_a_percentage(tolerance, status):
    assert allrelay("races", FLAWED["races"], "--tolerance", tolerance).exit_code == status


@pytest.mark.parametrize(
    ("command", "options", "cause"),
    [
        ("races", ["--scenario", "nothing"], 'there is no scenario "nothing"'),
        ("faults", ["--only", "9TR"], "matches 9TR"),
        ("faults", ["--scheduler", "nonsense://"], "there is no Dask scheduler"),
        ("soak", ["--trains"], "no layout"),
        ("soak", ["--runs", "0"], "--runs"),
    ],
)
def test_a_wrong_option_is_named(command, options, cause):
    result = allrelay(command, CLOSED_CIRCUIT, *options)
    assert result.exit_code == 2 and cause in result.stderr


@pytest.mark.parametrize("command", ["faults", "soak"])
def test_without_dask_a_scheduler_says_what_to_install(command, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    result = allrelay(command, CLOSED_CIRCUIT, "--scheduler", "nonsense://")
    assert result.exit_code == 2 and "allrelay[cluster]" in result.stderr


@pytest.mark.slow
def test_a_terminal_shows_progress_and_ctrl_c_gives_the_results_so_far(tmp_path):
    (tmp_path / "c.relay").write_text(CLOSED_CIRCUIT)
    near, far = pty.openpty()
    command = [
        sys.executable,
        "-m",
        "allrelay",
        "soak",
        "c.relay",
        "--runs",
        "1000000000",
        "--timeout",
        "120",
    ]
    with subprocess.Popen([*command, "--format", "json"], stdout=subprocess.PIPE, stderr=far) as process:
        os.close(far)
        shown = b""
        while b"of 1,000,000,000 runs" not in shown:
            shown += os.read(near, 1000)
        process.send_signal(signal.SIGINT)
        report = json.loads(process.communicate(timeout=60)[0])
    os.close(near)
    assert process.returncode == 3 and report["tally"]["runs"] > 0 and not report["complete"]


@pytest.mark.parametrize("command", FLAWED)
def test_a_timeout_is_heeded_inside_a_long_wait(command):
    flasher = "battery B, N: 12V\nrelay F: pickup 1ms, release 1ms\nB -- !F -- (F) -- N"
    source = f'{flasher}\nscenario "a century"\nwait 876000h\nend'
    result = allrelay(command, source, "--timeout", "0.5", "--format", "json")
    assert (result.exit_code, json.loads(result.stdout)["complete"]) == (3, False)
    assert "a century" not in result.stdout
