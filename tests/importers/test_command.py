"""`allrelay import`, for track plans."""

import zipfile

import pytest
from click.testing import CliRunner

from allrelay.cli import main
from tests.importers.samples import JMRI, ts2
from tests.nxsys.samples import JUNCTION


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    (tmp_path / "panel.xml").write_text(JMRI)
    monkeypatch.chdir(tmp_path)
    return tmp_path


def command(*arguments):
    return CliRunner().invoke(main, ["import", *arguments])


def names(folder):
    return sorted(path.name for path in folder.iterdir())


def test_a_jmri_file_gives_a_plan_and_a_map(folder):
    result = command("panel.xml", "-o", "mill.relay")
    assert result.stdout == "mill.relay: 4 tracks, 1 turnout, 3 signals\nmill-mqtt.toml: its MQTT map\n"
    assert "warning: 1 signal supplied: 2L" in result.stderr
    assert names(folder) == ["mill-mqtt.toml", "mill.relay", "panel.xml"]
    assert CliRunner().invoke(main, ["check", "--strict", "mill.relay"]).exit_code == 0


@pytest.mark.parametrize(
    ("name", "text", "words"),
    [("a.trk", JMRI, "JMRI"), ("a.xml", ts2(), "TS2"), ("a.json", JUNCTION, "NXSYS")],
    ids=["JMRI", "TS2", "NXSYS"],
)
def test_a_file_is_known_by_its_content(folder, name, text, words):
    (folder / name).write_text(text)
    assert f"# Imported from the {words} file {name}." in command(name, "-o", "-").stdout
    assert names(folder) == sorted([name, "panel.xml"])


@pytest.mark.parametrize(
    "content", [b"", b"# a note\ntrack 1T\n", b"\x89PNG\r\n\x1a\n\0", b"[1, 2]", b"<svg/>", b"{}"]
)
def test_a_file_of_another_kind_gets_one_line(folder, content):
    (folder / "other").write_bytes(content)
    result = command("other", "-o", "out.relay")
    assert (result.exit_code, result.stderr.count("\n"), "error: " in result.stderr) == (2, 1, True)
    assert names(folder) == ["other", "panel.xml"]


def test_a_zipped_simulation_is_to_be_unzipped():
    with zipfile.ZipFile("mill.tsz", "w") as archive:
        archive.writestr("simulation.json", ts2())
    assert "unzip it first" in command("mill.tsz", "-o", "out.relay").stderr


def test_an_edited_map_is_overwritten_only_if_it_is_named(folder):
    (folder / "mill-mqtt.toml").write_text("mine")
    assert "mill-mqtt.toml is kept as it is" in command("panel.xml", "-o", "mill.relay").stderr
    assert (folder / "mill-mqtt.toml").read_text() == "mine"
    command("panel.xml", "-o", "mill.relay", "--map", "mill-mqtt.toml")
    assert "[turnout]" in (folder / "mill-mqtt.toml").read_text()


@pytest.mark.parametrize(
    "options",
    ["-o panel.xml", "-o a --map panel.xml", "-o a --map a", "-o a --map none/b", "-o a --logic-only"],
)
def test_with_wrong_options_nothing_is_written(folder, options):
    assert command("panel.xml", *options.split()).exit_code == 2
    assert (names(folder), (folder / "panel.xml").read_text()) == (["panel.xml"], JMRI)
