"""Whatever the readers are given, they give diagnostics, or a netlist that can be written and read again.

Set ALLRELAY_FUZZ to a number of examples for a long run with a fresh seed.
"""

import re

import pytest
from hypothesis import given
from hypothesis import strategies as st

from allrelay.diagnostics import CircuitError, UnknownName
from allrelay.language import read_text, write_netlist, write_step
from allrelay.nxsys import read_trk
from tests.fuzzing import fuzz
from tests.language.samples import PLANT, SCRIPT, fragments
from tests.language.test_devices import DECLARED
from tests.language.test_steps import ACTIONS
from tests.nxsys.samples import JUNCTION

FRAGMENTS = fragments()
ODD = st.text('()[]{}|!@#;"“”-–>.,:&= \n\t07aßİ²\u0301\u200b\x00\x1a', max_size=3) | st.text(max_size=2)
MORE = (
    "rules from layout\nramp R: at J, toward P, clear 2H\nslip crossing derail between {of} {name} -5 .5 0s"
)


def damaged(text, others=""):
    """The text with a few of its words replaced, dropped, or added to."""

    def words(source):
        return re.findall(r'"[^"\n]*"\s?|[\w.{}]+ ?|-- ?|\S ?|\s+', source)

    whole = words(text)

    def edited(edits):
        pieces = list(whole)
        for index, word, keep in edits:
            pieces[index] = word + pieces[index] * keep
        return "".join(pieces)

    word = st.sampled_from(sorted({*words(f"{text} {others}")})) | st.just("") | ODD
    edit = st.tuples(st.sampled_from(range(len(whole))), word, st.booleans())
    return st.lists(edit, min_size=1, max_size=3).map(edited)


def check_told(error):
    assert error.diagnostics
    assert all(re.match(r".*:\d+:\d+: error: \S", str(diagnostic)) for diagnostic in error.diagnostics)


def check_circuit(text):
    try:
        netlist = read_text(text)
    except CircuitError as error:
        check_told(error)
    else:
        again = read_text(write_netlist(netlist))
        assert (again.by_name, again.rungs) == (netlist.by_name, netlist.rungs)


@pytest.mark.slow
@fuzz(150)
@given(damaged(f"{PLANT}rules from layout\n", " ".join([MORE, *DECLARED, *ACTIONS])))
def test_a_damaged_circuit(text):
    check_circuit(text)


@fuzz(100)
@given(st.binary(max_size=40) | st.text(max_size=40) | st.lists(ODD, max_size=10).map("".join))
def test_any_bytes_as_a_circuit(text):
    check_circuit(text)


@fuzz(150)
@given(st.one_of([damaged(step, " ".join([SCRIPT, *ACTIONS])) for step in ACTIONS]))
def test_a_damaged_step(text):
    try:
        steps = FRAGMENTS.steps(text, trains=["T"])
    except CircuitError as error:
        check_told(error)
    else:
        assert FRAGMENTS.steps("\n".join(map(write_step, steps)), trains=["T"]) == steps


@fuzz(100)
@given(damaged("!(2.Stop -> LINED) & WZ >= 1mA | 1.N..D", PLANT))
def test_a_damaged_condition(text):
    try:
        FRAGMENTS.condition(text)
    except CircuitError as error:
        check_told(error)
    except UnknownName as error:
        assert str(error)


@fuzz(50)
@given(
    damaged(JUNCTION, "(arg 1) (label x 1a) x nil -1 1.5 1,5").map(str.encode) | st.binary(max_size=40),
    st.booleans(),
)
def test_a_damaged_interlocking(tmp_path_factory, data, logic_only):
    path = tmp_path_factory.getbasetemp() / "fuzz.trk"
    path.write_bytes(data)
    try:
        result = read_trk(path, logic_only=logic_only)
    except CircuitError as error:
        check_told(error)
    else:
        assert read_text(result.text).by_name == result.netlist.by_name
