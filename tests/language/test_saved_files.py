"""Circuits and scripts as people save or type them read the same as clean ones."""

import re
import unicodedata
from fractions import Fraction as F

import pytest

from allrelay.diagnostics import NOWHERE, CircuitError, Mistake
from allrelay.language import quantity, read_file, read_source, read_text, write_netlist, write_quantity
from allrelay.nxsys import read_trk
from tests.language.samples import PLANT, SCRIPT, errors, fragments, read

UNITS = {
    "s": " seconds",
    "ms": " milliseconds",
    "min": " minute",
    "V": " volts",
    "mA": " milliamps",
    "ft": " feet",
}
WAYS = {
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "UTF-16": lambda text: text.encode("utf-16"),
    "UTF-16 big-endian": lambda text: f"\ufeff{text}".encode("utf-16-be"),
    "UTF-16 with no mark": lambda text: text.encode("utf-16-le"),
    "UTF-32": lambda text: text.encode("utf-32"),
    "Windows-1252": lambda text: text.replace("--", "–").encode("cp1252"),
    "decomposed accents": lambda text: unicodedata.normalize("NFD", text),
    "CRLF": lambda text: text.replace("\n", "\r\n"),
    "CR": lambda text: text.replace("\n", "\r"),
    "no last newline": str.rstrip,
    "DOS end-of-file mark": lambda text: f"{text}\x1a\r\n",
    "blank lines and trailing spaces": lambda text: text.replace("\n", " \t\n\n"),
    "tabs": lambda text: outside_titles(text, lambda part: part.replace(" ", "\t")),
    "no-break spaces": lambda text: outside_titles(text, lambda part: part.replace(" ", "\xa0")),
    "narrow spaces": lambda text: text.replace(" -- ", "\u202f--\u200b "),
    "no spaces": lambda text: re.sub(r" ?(--|->|>=|[,:&=]) ?", r"\1", text),
    "en dashes": lambda text: text.replace("--", "–").replace("->", "–>").replace("(-", "(–"),
    "em dashes": lambda text: text.replace(" -- ", "—"),
    "arrows and minus signs": lambda text: text.replace("->", "→").replace("-1", "−1"),
    "curly quotes": lambda text: re.sub(r'"(.*)"', r"“\1”", text),
    "German quotes": lambda text: re.sub(r'"(.*)"', r"„\1“", text),
    "spelled-out units": lambda text: re.sub(r"(?<=\d)(s|ms|min|V|mA|ft)\b", lambda u: UNITS[u[1]], text),
    "omega": lambda text: text.replace(" ohm", "\u2126"),
    "thousands": lambda text: re.sub(r"\b(\d)(\d{3})", r"\1,\2", text).replace("ohm", "ohms"),
}


def outside_titles(text, change):
    return re.sub(r'".*"|[^"]+', lambda part: part[0] if part[0][0] == '"' else change(part[0]), text)


@pytest.mark.parametrize("way", WAYS)
def test_a_circuit_reads_the_same(tmp_path, way):
    saved = WAYS[way](PLANT)
    assert saved != PLANT
    (tmp_path / "a.relay").write_bytes(saved if isinstance(saved, bytes) else saved.encode())
    assert read_file(tmp_path / "a.relay") == read_text(PLANT)


@pytest.mark.parametrize("way", WAYS)
def test_a_script_reads_the_same(way):
    assert fragments().steps(WAYS[way](SCRIPT)) == fragments().steps(SCRIPT)


@pytest.mark.parametrize("case", [str.upper, str.lower, str.title])
def test_letter_case_changes_only_spellings(case):
    assert write_netlist(read_text(case(PLANT))).lower() == write_netlist(read_text(PLANT)).lower()
    assert fragments().steps(case(SCRIPT)) == fragments().steps(SCRIPT)


@pytest.mark.parametrize("end", ["\r", "\r\n"])
def test_lines_are_counted_however_they_end(end):
    with pytest.raises(CircuitError, match=r"^<text>:3:7: "):
        read_text(f"input A{end}{end}input A".encode("utf-16"))


@pytest.mark.parametrize(
    ("text", "dimension", "value"),
    [
        ("1 hour", "time", 3600),
        ("3 SEC", "time", 3),
        ("250µs", "time", F(1, 4000)),
        ("1,234,567.5 ms", "time", F(12345675, 10000)),
        ("110 VAC", "voltage", 110),
        ("2 amps", "current", 2),
        ("4.7kΩ", "resistance", 4700),
        ("1 mile", "length", F(1609344, 1000)),
        ("50 kph", "speed", F(125, 9)),
    ],
)
def test_a_quantity_is_read_and_written_back(text, dimension, value):
    assert quantity(text, NOWHERE, dimension).value == value
    assert quantity(write_quantity(value, dimension), NOWHERE, dimension).value == value


@pytest.mark.parametrize(
    "text",
    [
        "timer T: 1,5s",
        "timer T: 0,500 s",
        "relay X: pickup 1,5 s",
        "B -- (1,5 kohm) -- N",
        "tick 0,5ms",
        "battery P, Q: 1,5V",
        'input A\nnever "t": held(A, 1,5s)',
        'scenario "s"\nwait 1,5s\nend',
        "typical t(time)\ntimer T: {time}\nend\nuse t(1,5s)",
    ],
)
def test_a_decimal_comma_is_named_as_the_cause(text):
    [found] = errors(text)
    assert "comma" in found


@pytest.mark.parametrize(
    "written",
    [
        "Voie é/new part.relay",
        "Voie é\\new part.relay",
        ".\\VOIE É\\New Part.RELAY",
        "Voie e\u0301/new\xa0part.relay",
    ],
)
@pytest.mark.parametrize("form", ["NFC", "NFD"])
def test_an_include_is_found_with_backslashes_accents_or_in_another_case(tmp_path, written, form):
    folder = tmp_path / "mes plans" / unicodedata.normalize(form, "Voie é")
    folder.mkdir(parents=True)
    (folder / "new part.relay").write_text("battery B, N: 12V")
    top = folder.parent / "gare à.relay"
    top.write_text(f'include "{written}"\ninclude "Voie é/new part.relay"', encoding="utf-8")
    assert read_file(top) == read("")


def test_a_decimal_comma_in_an_interlocking_is_named_as_the_cause(tmp_path):
    (tmp_path / "top.trk").write_text("(timer 1u 1,5 1a)")
    with pytest.raises(CircuitError, match="the comma in 1,5 is ambiguous"):
        read_trk(tmp_path / "top.trk")


def test_control_codes_are_refused_unless_they_are_known_to_stray(tmp_path):
    path = tmp_path / "file"
    path.write_bytes("a\nb\x03\x1ac".encode("utf-16"))
    assert read_source(path, stray_codes=True).text == "a\nb  c"
    with pytest.raises(Mistake, match="line 2 holds the code 0x03"):
        read_source(path)
    path.write_bytes(b"some text and a \x00")
    with pytest.raises(Mistake, match="not a text file"):
        read_source(path, stray_codes=True)
