"""Wrong and hostile files get an error that names the cause, and whatever is accepted makes a sound plan."""

import json
import re

import pytest
from hypothesis import given
from hypothesis import strategies as st

from allrelay import CircuitError
from allrelay.diagnostics import limits
from allrelay.importers import read_plan
from allrelay.language import read_text
from allrelay.serve.mqtt.mapping import parse_map
from allrelay.simulation.build import Build
from tests.fuzzing import fuzz
from tests.importers.samples import (
    JMRI,
    four_legs,
    imported,
    jmri,
    junction,
    panel,
    slip,
    table,
    ts2,
    ts2_items,
)
from tests.trackplan.soundness import assert_sound

LAUGHS = '<!DOCTYPE a [<!ENTITY x "ha"><!ENTITY y "&x;&x;&x;&x;">]><layout-config>&y;</layout-config>'
BAD = {
    LAUGHS: "declares entities",
    '<!DOCTYPE a [<!ENTITY x SYSTEM "other.xml">]><a>&x;</a>': "declares entities",
    '<!DOCTYPE a [<!ATTLIST a b CDATA "long">]><a/>': "default attributes",
    "<a>" * 100_000: "nests more than 64 deep",
    '{"a":' + "[" * 100_000: "nests more than 64 deep",
    '{"a": ' + "9" * 5000 + "}": "too many digits",
    JMRI[:900]: "not sound XML",
    ts2()[:900]: "not sound JSON",
    "<html><body/></html>": "not a JMRI panel file: it begins with <html>",
    jmri("<paneleditor/>"): "no Layout Editor panel",
    jmri(panel()): "holds no track",
    '{"name": "x"}': "not a TS2 simulation",
    '{"trackItems": {}}': "holds no track",
    "a,b\n1,2\n": "not a kind of file that can be imported",
    JMRI.replace('x="200"', 'x="NaN"'): "the x of this positionablepoint must be a number",
    JMRI.replace("RH_TURNOUT", "THREE_WAY"): "TO1 has the unknown type THREE_WAY",
    ts2().replace('"x": 115', '"x": 1e999'): "the x of item 4 must be a number",
}


@pytest.mark.parametrize("text", BAD, ids=list(BAD.values()))
def test_a_bad_file_gets_one_error_that_names_the_cause(tmp_path, text):
    with pytest.raises(CircuitError) as caught:
        imported(tmp_path, text)
    (error,) = caught.value.diagnostics
    assert BAD[text] in error.message


def test_an_error_in_a_panel_shows_its_line(tmp_path):
    with pytest.raises(CircuitError) as caught:
        imported(tmp_path, "\n\n" + JMRI.replace("RH_TURNOUT", "9"))
    assert caught.value.diagnostics[0].place.line_text.startswith("<layoutturnout")


@pytest.mark.parametrize(
    ("limit", "text", "words"),
    [("XML_ELEMENTS", JMRI, "elements"), ("PLAN_PIECES", JMRI, "pieces"), ("PLAN_PIECES", ts2(), "pieces")],
    ids=["elements", "segments", "items"],
)
def test_sizes_are_bounded(tmp_path, monkeypatch, limit, text, words):
    monkeypatch.setattr(limits, limit, 5)
    with pytest.raises(CircuitError, match=f"more than 5 {words}.*the limit"):
        imported(tmp_path, text)


@pytest.mark.parametrize("text", [JMRI.replace("Home", "Süd"), ts2()], ids=["JMRI", "TS2"])
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_file_may_be_saved_as_windows_does(tmp_path, text, encoding):
    wanted = imported(tmp_path, text).text
    (tmp_path / "source").write_text(text, encoding, newline="\r\n")
    assert read_plan(tmp_path / "source").text == wanted


def refused_or_sound(folder, text):
    try:
        plan = imported(folder, text)
    except CircuitError:
        return
    assert_sound(plan.layout)
    assert json.loads(table(plan).json())["routes"] is not None
    if plan.mqtt_map:
        parse_map(Build(read_text(plan.text)), plan.mqtt_map)


PANELS = [
    JMRI,
    slip("DOUBLE_SLIP", AC="CC", AD="CT", BD="TT", BC="TC"),
    slip("SINGLE_SLIP", AC="CC", AD="CT", BD="TT"),
    jmri(
        panel(junction(secondturnoutname="7"), four_legs("layoutturnout", "TURNOUT", type=4, turnoutname="7"))
    ),
    jmri(panel(junction()), panel(four_legs("levelxing", "LEVEL_XING", blocknameac="OS"), name="Other")),
]
VALUE = re.compile(r'(?<==")[^"]*(?=")|(?<=>)[^<>\n]+(?=</)')
ODD = [
    "",
    " ",
    "-1",
    "0",
    "1e-9",
    "9999999",
    "inf",
    "3",
    "a`b",
    "{x}",
    "MT12.N",
    "#+",
    "é",
    "$SYS",
    "x" * 600,
]


@fuzz(60)
@given(st.sampled_from(PANELS), st.data())
def test_any_values_in_a_panel_are_refused_or_make_a_sound_plan(tmp_path_factory, text, data):
    values = st.sampled_from(sorted({*VALUE.findall(text), *ODD}))
    for _ in range(data.draw(st.integers(1, 5))):
        start, end = data.draw(st.sampled_from([found.span() for found in VALUE.finditer(text)]))
        text = text[:start] + data.draw(values) + text[end:]
    refused_or_sound(tmp_path_factory.getbasetemp(), text)


@fuzz(100)
@given(st.data())
def test_any_values_in_a_simulation_are_refused_or_make_a_sound_plan(tmp_path_factory, data):
    items = ts2_items()
    members = sorted({"pairedTiId", *(key for one in items.values() for key in one)})
    kinds = ["LineItem", "SignalItem", "PointsItem", "EndItem", "BUFFER"]
    values = st.sampled_from([*items, *kinds, *ODD, None, True, [], {}, 1e300, 10**400, 0.001]) | st.text(
        max_size=4
    )
    for _ in range(data.draw(st.integers(1, 5))):
        items[data.draw(st.sampled_from(sorted(items)))][data.draw(st.sampled_from(members))] = data.draw(
            values
        )
    refused_or_sound(tmp_path_factory.getbasetemp(), ts2(items))


@fuzz(60)
@given(st.sampled_from([JMRI, ts2()]), st.data())
def test_a_file_with_a_piece_cut_out_is_refused_or_makes_a_sound_plan(tmp_path_factory, text, data):
    lines = text.splitlines(keepends=True)
    start = data.draw(st.integers(0, len(lines) - 1))
    lines[start : start + data.draw(st.integers(0, 3))] = data.draw(
        st.lists(st.sampled_from(lines), max_size=2)
    )
    refused_or_sound(tmp_path_factory.getbasetemp(), "".join(lines))
