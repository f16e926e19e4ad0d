"""Files as people save them read the same, and wrong ones get clear errors.

Set ALLRELAY_FUZZ to a number of examples for a long run with a fresh seed.
"""

import random
import re
from contextlib import suppress

import pytest
from hypothesis import given
from hypothesis import strategies as st

import allrelay
from allrelay.diagnostics import CircuitError
from allrelay.language import read_text
from allrelay.nxsys import read_trk
from tests.fuzzing import fuzz
from tests.nxsys.samples import JUNCTION, convert, errors

ACCENTED = JUNCTION.replace("Sample", "Café")
CURLY = re.sub(r'(?<=\s)"', "“", ACCENTED.replace('\\"', "'")).replace('"', "”")
SAVED = {
    "byte-order mark": ACCENTED.encode("utf-8-sig"),
    "UTF-16": ACCENTED.encode("utf-16"),
    "Latin-1": ACCENTED.encode("latin-1"),
    "CRLF": ACCENTED.replace("\n", "\r\n"),
    "CR": ACCENTED.replace("\n", "\r"),
    "no last newline": ACCENTED.rstrip(),
    "tabs": ACCENTED.replace(" ", "\t"),
    "no-break spaces": ACCENTED.replace(" ", "\xa0").encode("cp1252"),
    "capitals": re.sub(r'"(\\.|[^"])*"|.', lambda m: m[0] if m[0][0] == '"' else m[0].upper(), ACCENTED),
    "DOS end-of-file mark": ACCENTED + "\x1a",
}


@pytest.mark.parametrize("how", SAVED)
def test_a_file_reads_the_same_however_it_was_saved(tmp_path, how):
    assert (
        convert(tmp_path, SAVED[how], logic_only=False).text
        == convert(tmp_path, ACCENTED, logic_only=False).text
    )


def test_curly_quotes_read_as_straight_ones(tmp_path):
    straight = convert(tmp_path, ACCENTED.replace('\\"', "'"), logic_only=False).text
    assert convert(tmp_path, CURLY.encode("cp1252"), logic_only=False).text == straight


@pytest.mark.parametrize(
    "written", ["Voie é/new.trk", "Voie é\\new.trk", "Voie é\\\\new.trk", "VOIE É/NEW.TRK"]
)
def test_an_include_is_found_with_backslashes_or_in_another_case(tmp_path, written):
    (tmp_path / "Voie é").mkdir()
    (tmp_path / "Voie é" / "new.trk").write_text("(relay 1a)")
    assert list(convert(tmp_path, f'(include "{written}")').netlist.by_name) == ["1A"]


@pytest.mark.parametrize(
    ("text", "error"),
    [
        ("(relay 1a 2b\n(relay 2b)", "1:1 this bracket is never closed"),
        ("(relay 1a))", "1:11 this bracket closes nothing"),
        ('(route "Elm', "1:8 this string has no closing quote"),
        ("#| (relay 1a)", "1:1 this comment has no closing |#"),
        ("(relay 1a !)", "1:11 expected a relay's name or a term after !"),
        ("relay", "1:1 expected a form in brackets"),
        (
            "(realy 1a)",
            "1:2 REALY is neither a known form nor a macro defined above this; did you mean RELAY?",
        ),
        ("(relay h 1a)", "1:1 this form is written (RELAY name term…)"),
        ("(timer 1u 1a)", "1:1 this form is written (TIMER name seconds term…)"),
        ("(timer 1u -3 1a)", "1:11 a time must lie between 0 and"),
        ("(timer 1u 99999999999 1a)", "1:11 a time must lie between 0 and"),
        ("(relay 1a 2)", "1:11 expected a term"),
        ("(relay 1a (2b 3c))", "1:12 expected AND, OR, NOT, LABEL or a macro"),
        ("(relay 1a (nand 2b))", "1:12 NAND is not AND, OR, NOT, LABEL or a macro defined above this"),
        ("(relay 1a (not 2b 3c))", "1:11 NOT takes one term"),
        ("(relay 1a (label tail 2b) tial)", "1:27 no label TIAL is defined above this; did you mean TAIL?"),
        ("(relay 1a (label tail tail))", "1:23 no label TAIL"),
        ("(defrmacro m 1 (relay 1a)) (m 1 2)", "1:28 M takes 1 argument, not 2"),
        ("(defrmacro m 1 (relay 2a)) (m 1)", "1:23 M has no argument 2"),
        ("(defrmacro m 1 (relay 1a)) (m (or))", "1:31 expected a number or a relay's name"),
        ("(defrmacro m)", "1:1 a macro is written"),
        ("", "1:1 top.trk holds no relay and no layout"),
        ('; Elm St.\n(route "Elm")', "1:1 top.trk holds no relay and no layout"),
        ('(include "top.trk")', "1:10 top.trk includes itself"),
    ],
)
def test_a_mistake_is_named_at_its_place(tmp_path, text, error):
    [found] = errors(tmp_path, text)
    assert found.startswith(error)


def test_one_reading_reports_every_mistake(tmp_path):
    found = errors(tmp_path, '(relay 1a x (or y))\n(include "gone.trk")\n(oops)\n(relay 2a')
    assert [error.split()[0] for error in found] == ["1:11", "1:17", "2:10", "3:2", "4:1"]


def test_a_mistake_is_traced_through_its_macro_and_its_include(tmp_path):
    (tmp_path / "west.trk").write_text("(defrmacro m 1 (relay 1a oops))\n(m 4)")
    with pytest.raises(CircuitError, match=r"(?s)west.trk:1:26: error.*west.trk:2:1.*top.trk:1:10"):
        convert(tmp_path, '(include "west.trk")')


def test_a_loop_of_includes_is_refused(tmp_path):
    (tmp_path / "west.trk").write_text('(include "top.trk")')
    assert errors(tmp_path, '(include "west.trk")') == ["1:10 top.trk includes itself"]


@pytest.mark.parametrize("path", ["gone.trk", "."])
def test_what_is_not_a_file_is_refused(tmp_path, path):
    with pytest.raises(CircuitError):
        read_trk(tmp_path / path)


def doubling(first, step, times, last):
    return "\n".join([first, *(step.format(n=n + 1, m=n) for n in range(times)), last.format(n=times)])


FORM_MACROS = ("(defrmacro m0 1 (relay 1a))", "(defrmacro m{n} 1 (forms (m{m} 1a) (m{m} 1a)))")
TERM_MACROS = ("(defrmacro m0 1 1b)", "(defrmacro m{n} 1 (or (m{m} 1a) (m{m} 1a)))")
TWICE = "(defrmacro d 1 (or (arg 1) (arg 1)))"
TOO_MUCH = {
    "brackets": ("(relay 1a " + "(or " * 100_000, "nest more than"),
    "form macros": (doubling(*FORM_MACROS, 60, "(m{n} 1)"), "nest more than"),
    "term macros": (doubling(*TERM_MACROS, 60, "(relay 1a (m{n} 1))"), "nest more than"),
    "shallower macros": (doubling(*TERM_MACROS, 28, "(relay 1a (m{n} 1))"), "used more than"),
    "arguments": (f"{TWICE} (relay 1a {'(d ' * 28} 2b {')' * 28})", "write out more than"),
    "endless macro": ("(defrmacro m 1 (m (and (arg 1)))) (m 1)", "nest more than"),
    "labels": (doubling("(relay 1a (label l0 2b)", "(label l{n} l{m} l{m})", 60, ")"), "write out more than"),
    "deep labels": (
        doubling("(relay 1a (label l0 2b)", "(label l{n} 3c (or 4d l{m}))", 999, ")"),
        "nest more",
    ),
    "time": (f"(timer 1u {'9' * 400} 1a)", "digits"),
    "name": (f"(relay {'9' * 5000}a)", "characters"),
}


@pytest.mark.slow
@pytest.mark.parametrize("what", TOO_MUCH)
def test_a_file_past_a_limit_is_refused(tmp_path, what):
    text, words = TOO_MUCH[what]
    assert words in errors(tmp_path, text)[-1]


@pytest.mark.slow
def test_includes_that_double_are_refused(tmp_path):
    for level in range(40):
        (tmp_path / f"{level}.trk").write_text(f'(include "{level + 1}.trk")' * 2)
    (tmp_path / "40.trk").write_text("(relay 1a)")
    assert "used more than" in errors(tmp_path, '(include "0.trk")')[-1]


def test_binary_junk_is_refused(tmp_path):
    assert errors(tmp_path, random.Random(1).randbytes(100_000))


@pytest.mark.slow
def test_a_long_cascade_and_a_long_rung_are_read(tmp_path):
    cascade = "".join(f"(relay {n + 1}a {n}a)" for n in range(5000))
    netlist = convert(tmp_path, f"{cascade} (relay 1b {' '.join(f'!{n}a' for n in range(5000))})").netlist
    assert (len(netlist.rungs), len(netlist.rungs[-1].elements)) == (5001, 5003)


TOKENS = re.findall(r'"(?:\\.|[^"])*"|;.*\n|[()!]|[^\s()!]+', JUNCTION)
STRANGERS = [
    "()",
    "0",
    "-1",
    "1.5",
    "10000000",
    "nil",
    "(arg 1)",
    "(tc 1)",
    "1ohm",
    "#|",
    '""',
    "(1)",
    "3",
    "b",
]
EDITS = st.tuples(
    st.integers(0, len(TOKENS) - 1),
    st.sampled_from([token for token in TOKENS if token not in "()"] + STRANGERS * 5 + [""] * 50)
    | st.text('()!;#|\\"“.-_ 07aßİ²\u0301\x00\x1a\n', max_size=3),
)


@pytest.mark.slow
@fuzz(100)
@given(st.lists(EDITS, min_size=1, max_size=3), st.booleans())
def test_a_damaged_file_gives_diagnostics_or_a_circuit_that_reads_and_runs(
    tmp_path_factory, edits, logic_only
):
    tokens = list(TOKENS)
    for index, token in edits:
        tokens[index] = token
    try:
        result = convert(tmp_path_factory.getbasetemp(), " ".join(tokens), logic_only=logic_only)
    except CircuitError as error:
        assert all(str(diagnostic).startswith(diagnostic.place.path) for diagnostic in error.diagnostics)
    else:
        assert read_text(result.text).by_name == result.netlist.by_name
        with suppress(allrelay.Misbehavior):
            plant = allrelay.Plant(allrelay.loads(result.text))
            for end in (node.name for node in result.netlist.layout.nodes if node.kind == "end"):
                plant.add_train(f"FROM-{end}", end)
                plant.advance(600)
