"""`allrelay examples`."""

import pytest
from click.testing import CliRunner

from allrelay.cli import main
from allrelay.language import read_file, write_netlist

PLANTS = ["danville", "gresham", "pekin", "peru", "weldon"]


def examples(*arguments):
    return CliRunner().invoke(main, ["examples", *map(str, arguments)])


def test_the_five_plants_are_listed():
    assert [line.split()[0] for line in examples().stdout.splitlines()] == [f"example:{p}" for p in PLANTS]


@pytest.mark.slow
@pytest.mark.parametrize("plant", ["peru", "gresham"])
def test_a_copy_is_the_whole_plant(tmp_path, plant):
    assert examples(plant, tmp_path / "my côpy").exit_code == 0
    copy = read_file(tmp_path / "my côpy" / f"{plant}.relay")
    assert write_netlist(copy) == write_netlist(read_file(f"example:{plant}"))


def test_an_edited_copy_is_not_overwritten(tmp_path):
    (tmp_path / "rules.relay").write_text("mine")
    assert examples("peru", tmp_path).exit_code == 2
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]
