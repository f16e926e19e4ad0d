import io
import sys

import pytest
from click.testing import CliRunner
from pypdf import PdfReader

import allrelay
from allrelay.cli import main
from tests.serve.panel.rig import JUNCTION

TYPICAL = """battery B, N: 12V
input A, C
typical repeater(relay, of)
  # It drops slowly.
  B -- {of} -- @feed -- ({relay}) -- N
  @feed -- (50 ohm) -- N
  B -- !{of} -- !{relay} -- ({relay}K) -- N
end
# For the first track.
use repeater(AP, A)
use repeater(CP, C)
B -- AP -- [AP | CP] -- (X) -- N
"""


def pages(book):
    return [page.extract_text() for page in PdfReader(book).pages]


def test_draw_writes_one_pdf_with_the_plan_the_table_and_the_sheets(tmp_path):
    (tmp_path / "a.relay").write_text(JUNCTION)
    title = '#panic("x") <b> $ *'
    arguments = ["draw", str(tmp_path / "a.relay"), "-o", str(tmp_path / "book.PDF"), "--title", title]
    assert CliRunner().invoke(main, arguments).exit_code == 0
    plan, table, *sheets = pages(tmp_path / "book.PDF")
    assert "Track plan" in plan and "SPUR" in plan and title in plan
    assert "2 to SPUR 1W.R 1T, ST AT 1" in table
    assert len(sheets) == len(allrelay.plans(allrelay.loads(JUNCTION))) and "SECOND" in sheets[0]


def test_a_plan_has_no_sheets_and_a_circuit_needs_no_layout():
    plan = allrelay.loads("dead section D: A -- 9m -- B\nend A, B")
    assert [text.split("\n")[0] for text in pages(io.BytesIO(allrelay.plan_book(plan)))] == [
        "Track plan",
        "Control table",
    ]
    assert len(pages(io.BytesIO(allrelay.plan_book(allrelay.loads(TYPICAL))))) == 2


def test_sheets_have_the_comments_of_typicals_no_made_up_names_and_counts_of_contacts():
    circuits, table = (sheet.svg for sheet in allrelay.plans(allrelay.loads(TYPICAL)))
    assert "For the first track. It drops slowly." in circuits and circuits.count("It drops slowly.") == 2
    assert "repeater" not in circuits
    assert ">2F 1B<" in table


def test_without_its_extra_it_says_what_to_install(monkeypatch, tmp_path):
    monkeypatch.setitem(sys.modules, "typst", None)
    monkeypatch.delitem(sys.modules, "allrelay.views.plan_book", raising=False)
    with pytest.raises(allrelay.Error, match=r"\[pdf\]"):
        allrelay.plan_book(allrelay.loads(TYPICAL))
