from xml.etree import ElementTree

from click.testing import CliRunner

import allrelay
from allrelay.cli import main
from allrelay.views import drawings

CIRCUIT = "# Somewhere: a test.\nbattery B, N: 12V\nB -- (X) -- N\nB -- X -- (Y) -- N\n"


def draw(*arguments):
    return CliRunner().invoke(main, ["draw", *map(str, arguments)])


def test_a_plant_is_drawn_as_sheets_and_a_track_diagram(tmp_path):
    result = draw("example:peru", "-o", tmp_path / "plans")
    sheets = sorted((tmp_path / "plans").glob("sheet-*.svg"))
    assert result.stdout.startswith(f"{len(sheets)} sheets and the track diagram")
    assert f"{len(sheets)} of {len(sheets)}" in ElementTree.parse(sheets[-1]).getroot().itertext()
    assert (tmp_path / "plans/track.svg").read_text() == drawings.diagram(allrelay.load("example:peru")).svg


def test_contacts_are_drawn_as_they_stand_at_power_up():
    plans = drawings.plans(allrelay.loads(CIRCUIT))
    assert plans.title == "Somewhere"
    assert 'class="part made" data-contact="X"' in plans[0].svg


def test_a_circuit_that_shorts_is_drawn_all_the_same(tmp_path):
    (tmp_path / "short.relay").write_text(CIRCUIT + "B -- Y -- N\n")
    assert draw(tmp_path / "short.relay", "-o", tmp_path, "--title", "Mine").exit_code == 0
    sheet = (tmp_path / "sheet-001.svg").read_text()
    assert ">Mine<" in sheet
    assert "with everything down" in sheet


def test_sheets_left_from_a_longer_set_are_pointed_out(tmp_path):
    (tmp_path / "c.relay").write_text(CIRCUIT)
    (tmp_path / "sheet-009.svg").write_text("")
    assert "from sheet-009.svg on" in draw(tmp_path / "c.relay", "-o", tmp_path).stderr


def test_an_input_is_not_overwritten_and_a_file_is_not_a_folder(tmp_path):
    source = tmp_path / "sheet-001.svg"
    source.write_text(CIRCUIT)
    assert [draw(source, "-o", out).exit_code for out in (tmp_path, source)] == [2, 2]
    assert source.read_text() == CIRCUIT


def test_no_sheet_is_replaced_unless_all_can_be(tmp_path):
    (tmp_path / "sheet-001.svg").write_text("old")
    (tmp_path / "sheet-002.svg").mkdir()
    result = draw("example:peru", "-o", tmp_path)
    assert (result.exit_code, "sheet-002.svg" in result.stderr) == (2, True)
    assert (tmp_path / "sheet-001.svg").read_text() == "old"
    assert len(list(tmp_path.iterdir())) == 2
