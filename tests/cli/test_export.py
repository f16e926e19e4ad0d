"""`allrelay export`."""

import json
import re
from pathlib import Path

import pytest
from click.testing import CliRunner

from allrelay.cli import main
from allrelay.diagnostics import limits
from allrelay.export import json_schema

CIRCUIT = """
battery B, N: 12V
input A, BRIDGE
lever 1: positions L C R, dwell 1s
relay X: pickup 2s
B -- A -- (X) -- N
B -- [X | 1.C] -- (Y) -- N
B -- BRIDGE -- N
B -- A -- (P) -- (Q) -- [N1 | (100 ohm)] -- N
input N1

scenario "slow"
  set A up
  wait 3s
  fault open Y
  wait 1s
end
scenario "passing"
  set 1 R
end
scenario "wrong"
  set 1 C
  wait 1s
  expect X
end
scenario "short"
  wait 1s
  set BRIDGE up
end
"""


@pytest.fixture(autouse=True)
def _folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("my plant.relay").write_text(CIRCUIT)


def export(*arguments):
    return CliRunner().invoke(main, ["export", "my plant.relay", *arguments], catch_exceptions=False)


@pytest.mark.parametrize(
    ("form", "out", "start"),
    [
        ("verilog", "out.v", b'// The relay circuit "my plant"'),
        ("aiger", "out.aig", b"aig "),
        ("aiger", "out.aag", b"aag "),
        ("spice", "out.cir", b'Relay circuit "my plant" at 0 s'),
        ("JSON", "out.json", b'{\n  "format": "allrelay-netlist"'),
    ],
)
def test_each_format_is_written_to_its_file(form, out, start):
    result = export("--to", form, "-o", out)
    assert (result.exit_code, result.stdout) == (0, "")
    assert Path(out).read_bytes().startswith(start)


def test_the_module_is_named_for_the_file_or_as_asked():
    assert "module allrelay_my_plant (" in export("--to", "verilog", "-o", "-").stdout
    assert "module allrelay_4 (" in export("--to", "verilog", "-o", "-", "--name", "4").stdout


@pytest.mark.parametrize(
    ("options", "time", "amps"),
    [
        ([], 0, 0),
        (["--at", "1999ms"], 1.999, 0),
        (["--at", "2s"], 2, 0.024),
        (["--at", "2.9995 s"], 2.999, 0.024),
        (["--at", "3s"], 3, None),
        (["--scenario", "slow"], 4, None),
        (["--at", "1h"], 3600, None),
        (["--scenario", "pass", "--at", "500ms"], 0.5, 0.024),
        (["--scenario", "pass"], 1, 0),
        (["--scenario", "short", "--at", "999ms"], 0.999, 0),
    ],
)
def test_spice_holds_the_state_that_is_chosen(options, time, amps):
    result = export("--to", "spice", "-o", "-", *options)
    assert result.exit_code == 0 and f" at {time} s," in result.stdout
    assert re.findall(r'"Y": allrelay finds (\S+) A', result.stdout) == [str(amps)] * (amps is not None)


def test_a_failed_scenario_still_gives_the_state_in_which_it_failed():
    result = export("--to", "spice", "-o", "out.cir", "--scenario", "wrong")
    assert result.exit_code == 1 and "expectation failed" in result.stderr
    assert " at 1 s," in Path("out.cir").read_text()


@pytest.mark.parametrize(
    ("options", "status", "message"),
    [
        (["--to", "spice", "--scenario", "short"], 1, "BRIDGE"),
        (["--to", "spice", "--scenario", "slew"], 2, "did you mean slow?"),
        (["--to", "spice", "--at", "3V"], 2, "--at: 3V is a voltage"),
        (["--to", "spice", "--at", "-1s"], 2, "cannot be negative"),
        (["--to", "verilog", "--at", "1s"], 2, "--at chooses a state"),
        (["--to", "json", "--scenario", "slow"], 2, "--scenario chooses a state"),
        (["--to", "json", "--reverse-ties"], 2, "--reverse-ties is no part of a netlist"),
        (["--to", "vhdl"], 2, "'vhdl' is not one of"),
    ],
)
def test_what_cannot_be_done_is_refused_and_leaves_the_old_file(options, status, message):
    Path("out").write_text("old")
    result = export(*options, "-o", "out")
    assert result.exit_code == status and message in result.stderr
    assert Path("out").read_text() == "old"


@pytest.mark.parametrize("form", ["verilog", "aiger"])
def test_a_mesh_past_the_limit_is_refused_by_name(form, monkeypatch):
    monkeypatch.setattr(limits, "SPLITTING", 3)
    result = export("--to", form, "-o", "out")
    assert result.exit_code == 2 and "the mesh of P and Q has too many states" in result.stderr
    assert not Path("out").exists()


@pytest.mark.parametrize(
    ("out", "message"), [("my plant.relay", "is an input"), ("no/out", "no/out"), ("", "-o needs")]
)
def test_a_bad_output_is_refused(out, message):
    result = export("--to", "json", "-o", out)
    assert result.exit_code == 2 and message in result.stderr
    assert Path("my plant.relay").read_text() == CIRCUIT


def test_the_schema_is_printed_without_a_file():
    assert json.loads(CliRunner().invoke(main, ["export", "--schema"]).stdout) == json_schema()


@pytest.mark.parametrize(
    ("out", "source", "header"),
    [
        ("out.c", "out.c", "out.h"),
        ("out.h", "out.c", "out.h"),
        ("out.cpp", "out.cpp", "out.h"),
        ("v1.2", "v1.2.c", "v1.2.h"),
        (".", "my_plant.c", "my_plant.h"),
    ],
)
def test_c_is_a_source_and_the_header_beside_it(out, source, header):
    assert export("--to", "c", "-o", out).exit_code == 0
    assert {path.name for path in Path().iterdir()} == {"my plant.relay", source, header}
    assert f'#include "{header}"' in Path(source).read_text()
    assert "allrelay_my_plant_init(" in Path(header).read_text()


def test_c_on_standard_output_holds_its_header():
    text = export("--to", "c", "-o", "-", "--name", "X").stdout
    assert "} allrelay_x;" in text and '#include "' not in text


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (Path.mkdir, "out.h"),
        (lambda header: header.symlink_to("no/folder"), "out.h"),
        (lambda header: header.symlink_to("my plant.relay"), "is an input"),
    ],
)
def test_the_source_stays_as_it_was_if_its_header_cannot_be_written(spoil, message):
    Path("out.c").write_text("old")
    spoil(Path("out.h"))
    result = export("--to", "c", "-o", "out.c")
    assert result.exit_code == 2 and message in result.stderr
    assert (Path("out.c").read_text(), Path("my plant.relay").read_text()) == ("old", CIRCUIT)
    assert len(list(Path().iterdir())) == 3


def test_a_bare_time_is_seconds():
    bare, with_unit = (export("--to", "spice", "--at", at, "-o", "-") for at in ("2", "2s"))
    assert (bare.exit_code, bare.stdout) == (0, with_unit.stdout)
