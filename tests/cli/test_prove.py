"""`allrelay prove`."""

import json
import signal
import sys
from pathlib import Path

import pytest
from click.testing import CliRunner

from allrelay.budget import Budget
from allrelay.cli import main

SOUND = """
battery B, N: 12V
input A, C
B -- A -- !Y -- (X) -- N
B -- C -- !A -- !X -- (Y) -- N
never "X and Y are up together": X & Y
"""
LATE = 'timer T: 4min\nB -- X -- (T) -- N\nnever "T picks beside C": T & C\n'


@pytest.fixture(autouse=True)
def _in_a_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def allrelay(*arguments):
    return CliRunner().invoke(main, arguments, catch_exceptions=False)


def prove(text, *options):
    Path("plant.relay").write_text(text)
    return allrelay("prove", "plant.relay", *options)


def test_a_sound_circuit_is_proved():
    result = prove(SOUND, "--out", "found")
    assert (result.exit_code, list(Path("found").iterdir())) == (0, [])
    assert result.stdout.splitlines() == [
        "proved   never: X and Y are up together",
        "proved   no short circuit",
        "proved   no buzz",
        "3 proved, 0 broken, 0 unknown",
    ]


@pytest.mark.parametrize(
    ("more", "name", "said"),
    [
        (LATE, "rule-2", 'the rule "T picks beside C" is broken'),
        ("B -- X -- C -- N", "short", "short circuit"),
        ("B -- Y -- !Z -- (Z) -- N", "buzz", "Z never comes to rest"),
        ("B -- !X -- N", "short", "short circuit at 0 s"),
        ('always "X is up": X', "rule-2", 'the rule "X is up" is broken at 0 s'),
    ],
)
def test_run_shows_each_finding_again(more, name, said):
    result = prove(SOUND + more, "--out", "found")
    assert (result.exit_code, [path.name for path in Path("found").iterdir()]) == (1, [f"{name}.relay"])
    assert said in result.stdout and f"written to {Path('found', name)}.relay" in result.stdout
    again = allrelay("run", f"found/{name}.relay")
    assert again.exit_code == 1 and said in again.stderr


def test_json_holds_all_that_the_text_does():
    more = 'input D\nassume "D is left alone": !D\nalways "idle": D -> Y\n'
    result = prove(SOUND + LATE + more, "--format", "json", "--out", "found")
    report = json.loads(result.stdout)
    assert (result.exit_code, report["proved"], report["broken"], report["unknown"]) == (1, 4, 1, 0)
    assert [verdict["kind"] for verdict in report["verdicts"]] == ["rule"] * 3 + ["short", "buzz"]
    broken = report["verdicts"][1]
    assert (broken["status"], broken["place"][:14]) == ("broken", "plant.relay:9:")
    assert "wait 4min" in broken["steps"] and Path(broken["finding"]).is_file()
    assert report["assumptions"] == ['assume "D is left alone": !D']
    assert [warning["message"] for warning in report["warnings"]] == [
        'the rule "idle" holds only because D is never true'
    ]


def test_assumptions_are_repeated_and_an_idle_rule_is_warned_of():
    result = prove(SOUND + 'assume "C is sealed": !C')
    assert result.exit_code == 0 and '  assume "C is sealed": !C\n' in result.stdout
    assert 'warning: the rule "X and Y are up together" holds only because Y is never true' in result.stderr


def test_an_assumption_that_fails_at_power_up_is_refused():
    result = prove(SOUND + 'assume "A is held up": A')
    assert result.exit_code == 2 and "does not hold at power-up" in result.stderr


def test_k_chooses_claims_by_title():
    assert prove(SOUND + LATE, "-k", "TOGETHER").stdout.endswith("\n1 proved, 0 broken, 0 unknown\n")
    assert prove(SOUND + LATE, "-k", "no buzz").stdout.startswith("proved   no buzz\n1 proved")
    missing = prove(SOUND, "-k", "nothing")
    assert missing.exit_code == 2 and 'no rule has "nothing" in its title' in missing.stderr


def test_with_no_time_all_is_unknown():
    result = prove(SOUND + LATE, "--timeout", "0")
    assert result.exit_code == 3 and result.stdout.endswith("0 proved, 0 broken, 4 unknown\n")
    assert "unknown  no buzz (there was no time left)" in result.stdout


@pytest.mark.slow
def test_ctrl_c_gives_the_results_so_far(monkeypatch):
    def interrupt_after_a_proof(allowance, text):
        if not text.startswith("0 proved") and not allowance.interrupted:
            signal.raise_signal(signal.SIGINT)

    monkeypatch.setattr(Budget, "progress", interrupt_after_a_proof)
    result = allrelay("prove", "example:peru", "--format", "json")
    report = json.loads(result.stdout)
    assert result.exit_code == 3 and report["proved"] and report["unknown"] and not report["broken"]


def test_without_its_extra_it_says_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "pysat", None)
    result = prove(SOUND)
    assert result.exit_code == 2 and "allrelay[prove]" in result.stderr
