"""Rungs, names, and how statements run over lines."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from allrelay.diagnostics import Mistake, Source
from allrelay.language import read_text, write_netlist
from allrelay.language.chains import rung_row
from allrelay.language.lines import LogicalLine
from allrelay.language.parser import lark_parser, parse
from allrelay.netlist import Bus, Contact, Load, Parallel, Rectifier, Resistor, Wire, leaves
from tests.language.samples import errors, read

DEVICES = "input A, C\nlever L: positions N B R\nrelay P: polar, pickup 2A, preliminary 1A\nlamp LAMP\n"
A, C = Contact("A"), Contact("C")


@pytest.mark.parametrize(
    ("written", "element"),
    [
        ("a", A),
        ("!A", Contact("A", back=True)),
        ("! A", Contact("A", back=True)),
        ("p.n", Contact("P", "N")),
        ("!P.P", Contact("P", "P", back=True)),
        ("L.N..B", Contact("L", "N", "B")),
        ("!L.r..b", Contact("L", "R", "B", back=True)),
        ("@tap", Wire("tap")),
        ("(X)", Load("X")),
        ("( lamp )", Load("LAMP")),
        ("(-X)", Load("X", True)),
        ("(-4)", Load("4", True)),
        ("(- 4)", Load("4", True)),
        ("(-4-A)", Load("4-A", True)),
        ("(22A)", Load("22A")),
        ("(750 ohm)", Resistor(750)),
        ("(750ohm)", Resistor(750)),
        ("(1.5 kohm)", Resistor(1500)),
        ("(.5kohm)", Resistor(500)),
        (">|", Rectifier(True)),
        ("|<", Rectifier(False)),
        ("[A]", Parallel(((A,),))),
        ("[>|||<]", Parallel(((Rectifier(True),), (Rectifier(False),)))),
        ("[[A|C] -- A | (X)]", Parallel(((Parallel(((A,), (C,))), A), (Load("X"),)))),
    ],
)
def test_an_element(written, element):
    netlist = read(f"{DEVICES}b -- {written} -- n")
    assert netlist.rungs[0].elements == (Bus("B"), element, Bus("N"))
    assert read_text(write_netlist(netlist)).rungs == netlist.rungs


@pytest.mark.parametrize(
    ("rung", "message"),
    [
        ("B -- A -- (X)", "a rung must end on a bus or a wire"),
        ("[A | C] -- (X) -- N", "a rung must start on a bus or a wire"),
        ("A -- (X) -- N", "a rung must start on a bus or a wire"),
        ("BB -- (X) -- N", "BB is neither; did you mean B?"),
        ("B -- N -- (X) -- N", "N is a bus, and can stand only at the end"),
        ("B -- [N | A] -- N", "N is a bus"),
        ("B -- (A) -- N", "A is an input; it is set from outside"),
        ("B -- (N) -- N", "N is a bus, not a load"),
        ("B -- LAMP -- N", "is a lamp, and has no contacts"),
        ("B -- L -- N", "name L.N, L.B or L.R"),
        ("B -- L.X -- N", "L has no position X"),
        ("B -- P.N..R -- N", "only a lever, selector or rotor has bands"),
        ("B -- L.N.B -- N", "is not a contact"),
        ("B -- X.N -- (X) -- N", "since it is not polar"),
        ("B -- X.P -- (X) -- N", "no preliminary contacts"),
        ("B -- (X) -- (x) -- N", "second coil of X"),
        ("relay X: windings 2\nB -- (X) -- (X) -- (X) -- N", "third coil of X"),
        ("B -- (12 volts) -- N", "12 volts is a voltage"),
        ("B -- (-5 ohm) -- N", "cannot be negative"),
        ("B -- A C -- N", "C cannot stand here"),
        ("B -- !!A -- N", "! cannot stand here"),
        ("B -- [A |] -- N", "] cannot stand here"),
        ("B -- () -- N", ") cannot stand here"),
        ("B - A - N", "- cannot stand here; the elements of a rung are joined by two hyphens"),
        ("B --- A --- N", "joined by two hyphens"),
        ("B -- A --", "the line ends too soon"),
        ("B -- {p} -- N", "only inside a typical"),
    ],
)
def test_a_wrong_rung_gets_one_error_that_names_the_cause(rung, message):
    [found] = errors(DEVICES + rung)
    assert message in found


def test_each_element_knows_its_place():
    [rung] = read("input A\nB -- [ !A  # why\n | @w ] -- (X) -- @w").rungs
    places = [element.place for element in leaves(rung.elements)]
    assert [(p.line, p.column, p.source.text[p.start : p.end]) for p in places] == [
        (3, 1, "B"), (3, 8, "!A"), (4, 4, "@w"), (4, 12, "(X)"), (4, 19, "@w"),
    ]  # fmt: skip


def test_a_name_may_be_used_before_it_is_declared():
    netlist = read_text("b -- q -- (x) -- n\nB -- (Q) -- N\nrelay X: biased\nbattery B, N: 1V")
    assert netlist.rungs[0].elements == (Bus("B"), Contact("Q"), Load("X"), Bus("N"))


def test_wires_are_one_in_any_letter_case():
    first, second = read("B -- @Feed\n@feed -- (X) -- N").rungs
    assert first.elements[-1] == second.elements[0]


KEYWORDS = sorted({t.name.strip("_") for t in lark_parser().terminals if t.name.strip("_").isalpha()})


@pytest.mark.parametrize(
    "name", [*KEYWORDS, "END", "OR", "relay", "always", "leaves", "held", "all", "22S", "4"]
)
def test_no_word_is_reserved(name):
    def netlist(x):
        return read_text(f"""
            battery B, N: 1V
            input {x}
            B -- {x} -- [!{x} | {x}] -- (Z) -- N
            lock {x} to up unless {x}
            always "t": {x} & !{x} -> ({x} | held({x}, 1s))
            scenario "s"
              set {x} up keeping {x}
              press {x} for 1s
              occupy {x}
              wait until {x} within 1s
              expect {x} for 1s
              fault welded {x} in Z
            end""")

    assert write_netlist(netlist(name)) == write_netlist(netlist("QQ")).replace("QQ", name)
    assert read_text(f"battery {name}, N: 1V\n{name} -- (Z) -- N\nN -- (Y) -- {name}").rungs[0].elements[
        0
    ] == Bus(name)


@pytest.mark.parametrize(
    ("declared", "used"),
    [("WÜ1", "wu\u03081"), ("A-BX10", "a-bx10"), ("Straße", "STRASSE"), ("信号", "信号"), ("कि", "कि")],
)
def test_names_are_compared_in_any_script_and_keep_the_declared_spelling(declared, used):
    assert read(f"input {declared}\nB -- {used} -- (X) -- N").rungs[0].elements[1] == Contact(declared)


@pytest.mark.parametrize(
    "text",
    [
        "B --\n [A | C] -- (X) -- N",
        'B\n -- [A | C]  # a comment with [ and "\n\n -- (X) -- N',
        "B -- [\nA\n|\nC\n] -- (\nX\n) -- N",
        "B--[A|C]--(X)--N",
    ],
)
def test_a_rung_runs_over_lines(text):
    assert read(f"input A,\nC\n{text}") == read("input A, C\nB -- [A | C] -- (X) -- N")


@pytest.mark.parametrize("text", ["\nA &\nC |\nA ->\nC", "A\n& C\n| A\n-> C", "(A\n&C)|A->C"])
def test_a_condition_runs_over_lines(text):
    assert read(f'input A, C\nalways "t":{text}') == read('input A, C\nalways "t": A & C | A -> C')


def test_a_title_may_hold_marks_and_quotes():
    assert read('input A\nnever "#1 [a -- ""b""": A  # c').rules[0].title == '#1 [a -- "b"'


PIECES = [
    "A",
    "4",
    "!",
    "@",
    "(",
    ")",
    "[",
    "]",
    "|",
    "--",
    "-",
    "–",
    ">",
    "<",
    " ",
    ".",
    ",",
    "{p}",
    "5 ohm",
    "(X)",
    " -- ",
]


@pytest.mark.slow
@settings(max_examples=1000, derandomize=True, deadline=None, database=None)
@given(st.lists(st.sampled_from(PIECES), max_size=6))
def test_an_outline_is_a_rung_exactly_when_the_whole_text_is(pieces):
    text = f"B -- {''.join(pieces)} -- N"
    try:
        parse(LogicalLine(text, 0, True), Source("", text), "statement")
    except Mistake:
        assert rung_row(text) is None
    else:
        assert rung_row(text) is not None
