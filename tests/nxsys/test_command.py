"""`allrelay import`."""

import os

import pytest
from click.testing import CliRunner

import allrelay
from allrelay.cli import main
from tests.nxsys.samples import JUNCTION


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    (tmp_path / "top.trk").write_text('(include "junction.trk")')
    (tmp_path / "junction.trk").write_text(JUNCTION)
    monkeypatch.chdir(tmp_path)
    return tmp_path


def command(*arguments):
    return CliRunner().invoke(main, ["import", *arguments])


def test_the_output_is_a_plant_and_what_is_left_out_goes_to_standard_error():
    result = command("top.trk", "-o", "out.relay")
    assert result.exit_code == 0
    assert result.stdout.startswith("out.relay: ")
    assert result.stderr.count(": warning: ") == 2
    allrelay.Plant(allrelay.load("out.relay")).do("press 2PB\npress 4XPB\nwait until 2.Clear within 1s")


def test_a_dash_is_standard_output(folder):
    command("top.trk", "--out", "out.relay")
    assert command("top.trk", "-o", "-").stdout_bytes == (folder / "out.relay").read_bytes()
    assert not (folder / "-").exists()


def test_with_logic_only_the_field_is_left_to_inputs():
    result = command("top.trk", "-o", "out.relay", "--logic-only")
    assert (result.exit_code, result.stderr) == (0, "")
    allrelay.Plant(allrelay.load("out.relay")).do("expect !1111H\nset 1110T up, 3NWP up\nexpect 1111H")


@pytest.mark.parametrize("output", ["top.trk", "./junction.trk", "soft.relay", "hard.relay"])
def test_an_output_never_overwrites_an_input(folder, output):
    os.symlink("junction.trk", "soft.relay")
    os.link("top.trk", "hard.relay")
    before = {path: path.read_bytes() for path in folder.iterdir()}
    result = command("top.trk", "-o", output)
    assert (result.exit_code, "is an input" in result.stderr) == (2, True)
    assert {path: path.read_bytes() for path in folder.iterdir()} == before


def test_a_wrong_file_leaves_the_old_output_alone(folder):
    (folder / "junction.trk").write_text("(relay 4h (or 4t")
    (folder / "out.relay").write_text("old")
    result = command("top.trk", "-o", "out.relay")
    assert result.exit_code == 2
    assert "junction.trk:1:1: error: this bracket is never closed" in result.stderr
    assert (folder / "out.relay").read_text() == "old"


@pytest.mark.parametrize(
    ("source", "output", "named"),
    [("none.trk", "out.relay", "none.trk"), ("top.trk", "none/out.relay", "none/out.relay")],
)
def test_a_missing_file_or_folder_is_named(source, output, named):
    result = command(source, "-o", output)
    assert result.exit_code == 2
    assert any(named in line and "error" in line for line in result.stderr.splitlines())
