"""`allrelay test`."""

from xml.etree import ElementTree

import pytest
from click.testing import CliRunner

from allrelay.cli import main

CIRCUIT = "battery B, N: 12V\ninput A\nB -- A -- (X) -- N\n"


def scenario(title, step="expect !X"):
    return f'scenario "{title}"\n  {step}\nend\n'


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "plant" / "deep").mkdir(parents=True)
    (tmp_path / "plant" / "top.relay").write_text(f'include "a part.relay"\n{CIRCUIT}{scenario("own")}')
    (tmp_path / "plant" / "a part.relay").write_text(scenario("included"))
    (tmp_path / "plant" / "deep" / "other.RELAY").write_text(CIRCUIT + scenario("<b>&amp;", "expect X"))

    def invoke(*arguments):
        result = CliRunner().invoke(main, ["test", *arguments])
        return result.exit_code, result.stdout.splitlines()[-1]

    return invoke


def test_a_folder_runs_each_scenario_once_and_no_part_by_itself(run):
    assert run("plant") == (1, "2 passed, 1 failed")


def test_k_chooses_scenarios_in_any_case(run):
    assert run("plant", "-k", "INCL") == (0, "1 passed, 0 failed")


def test_a_wrong_file_gives_status_2_and_the_rest_still_run(run, tmp_path):
    (tmp_path / "wrong.relay").write_text("B -- (X)")
    assert run("wrong.relay", "plant/top.relay") == (2, "2 passed, 1 failed")


def test_junit_keeps_titles_as_text(run):
    run("plant", "--junit", "out.xml")
    root = ElementTree.parse("out.xml").getroot()
    failed = {case.get("name"): case.find("failure") is not None for case in root.iter("testcase")}
    assert failed == {"own": False, "included": False, "<b>&amp;": True}
    assert (root.get("tests"), root.get("failures")) == ("3", "1")


def test_junit_does_not_overwrite_an_included_file(run, tmp_path):
    result = CliRunner().invoke(main, ["test", "plant/top.relay", "--junit", "plant/a part.relay"])
    assert (result.exit_code, (tmp_path / "plant" / "a part.relay").read_text()) == (2, scenario("included"))
