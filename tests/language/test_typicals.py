"""Typicals, runs of steps, and includes."""

import os
import pickle
from dataclasses import replace

import pytest

from allrelay.diagnostics import CircuitError
from allrelay.language import Fragments, examples, read_file, read_text
from tests.language.samples import BATTERY, errors, read

DEVICES = "input A, C, 22S\nlever L: positions N B R\n"


@pytest.mark.parametrize(
    ("body", "argument", "written_out"),
    [
        ("B -- {p} -- (X) -- N", "A", "B -- A -- (X) -- N"),
        ("B -- {P} -- (X) -- N", "!A", "B -- !A -- (X) -- N"),
        ("B -- {p} -- (X) -- N", "L.N..B", "B -- L.N..B -- (X) -- N"),
        ("B -- {p} -- (X) -- N", "[A]", "B -- [A] -- (X) -- N"),
        ("B -- {p} -- N", "[A -- (X) |  # why\n !C]", "B -- [A -- (X) | !C] -- N"),
        ("B -- (X) -- {p}", "@w", "B -- (X) -- @w"),
        ("B -- (X) -- {p}", "N", "B -- (X) -- N"),
        ("B -- !{p} -- ({p}P) -- (-1{p}-{p}) -- @{p}", "A", "B -- !A -- (AP) -- (-1A-A) -- @A"),
        ("B -- L.{p} -- L.N..{p} -- (X) -- N", "R", "B -- L.R -- L.N..R -- (X) -- N"),
        ("B -- ({p}) -- N", "750 ohm", "B -- (750 ohm) -- N"),
        ("B -- ({p}) -- N", "6,000 ohms", "B -- (6000 ohm) -- N"),
        ("timer T: {p}\nB -- {p} -- (T) -- N", "22S", "timer T: 22s\nB -- 22S -- (T) -- N"),
        ("relay X: release {p}", "1.5 s", "relay X: release 1500ms"),
        ('never "{p} {q}": {p}', "[A -- C | !A]", 'never "[A -- C | !A] {q}": A & C | !A'),
        ('never "t": !C & {p}', "!A", 'never "t": !C & !A'),
        ('never "t": held(A, {p})', "2 s", 'never "t": held(A, 2s)'),
        ("lock L unless {p}", "A", "lock L unless A"),
        ('scenario "try {p}"\nset {p} up\nend', "A", 'scenario "try A"\nset A up\nend'),
        ("use inner([{p} | C])", "!A", "B -- [!A | C] -- (X) -- N"),
        ("use inner({p})", "[A | C]", "B -- [A | C] -- (X) -- N"),
    ],
)
def test_a_use_is_the_typical_written_out(body, argument, written_out):
    inner = "typical inner(p)\nB -- {p} -- (X) -- N\nend\n"
    assert read(f"{DEVICES}use T({argument})\ntypical t(p)\n{body}\nend\n{inner}") == read(
        DEVICES + written_out
    )


@pytest.mark.parametrize("brackets", ["", "()"])
def test_a_typical_may_have_no_parameters(brackets):
    assert read(f"typical t{brackets}\ninput A\nend\nuse t{brackets}") == read("input A")


def test_a_wire_with_no_parameter_is_local_to_each_use():
    typical = "typical t(x)\nB -- @feed\n@feed -- ({x}) -- @{x}\nend\n"
    netlist = read(f"{typical}use t(P)\nuse t(Q)\nN -- @feed -- @P -- @Q")
    assert [str(rung.elements[-1]) for rung in netlist.rungs] == ["@t-P-feed", "@P", "@t-Q-feed", "@Q", "@Q"]


def test_a_local_wire_never_takes_a_name_that_is_in_use():
    netlist = read("typical t\nB -- @w\nend\nuse t\nuse t\nN -- @t-w")
    assert len({rung.elements[-1] for rung in netlist.rungs}) == 3


def test_a_local_wire_stays_the_same_wire_as_an_argument():
    first, second = read(
        "typical a\nB -- @w\nuse b(@w)\nend\ntypical b(x)\n{x} -- (X) -- N\nend\nuse a"
    ).rungs
    assert first.elements[-1] == second.elements[0]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("typical t(p)\nB -- !{p} -- N\nend\nuse t(!A)", "only a name can stand"),
        ("typical t(p)\nB -- {p}.N -- N\nend\nuse t([A])", "only a name can stand"),
        ("typical t(p)\nB -- (X{p}) -- N\nend\nuse t(L.N)", "only a name can stand"),
        ("typical t(p)\nB -- {q} -- N\nend\nuse t(A)", "t has no parameter q"),
        ("typical t(p)\nend\nuse t(A, C)", "t takes 1 argument (p), but this gives 2"),
        ("typical t(p, P)\nend", "names a parameter twice"),
        ("typical t\nend\ntypical T\nend", "typical T is defined twice"),
        ("typical stick\nend\nuse stik", "there is no typical stik; did you mean stick?"),
        ("typical t(p)\nuse {p}\nend\nuse t(t)", "an argument cannot name a typical"),
        ("typical t\nuse u\nend\ntypical u\nuse t\nend\nuse t", "uses itself"),
        ("typical t(\nend", "never closed"),
        ("typical t\nend\nuse t();", "; cannot stand here; expected the end of the line"),
        ("typical t", "this typical has no end"),
        ('typical t\ninclude "x"\nend', "an include cannot stand inside a typical"),
        ("end", "this end has no scenario, typical or steps to close"),
        ('typical t(p)\nnever "t": {p}\nend\nuse t([(X)])', "only contacts, lamps and aspects"),
        ('steps s\ndo s\nend\nscenario "x"\ndo s\nend', "uses itself"),
    ],
)
def test_a_wrong_typical_gets_one_error_that_names_the_cause(text, message):
    [found] = errors(DEVICES + text)
    assert message in found


def test_a_run_of_steps_takes_arguments_and_a_keeping():
    run = "steps s(x, t)\nset {x} up keeping C\nwait {t}\nend\n"
    expected = read(f'{DEVICES}scenario "x"\nset A up keeping C & L.N\nwait 2s keeping L.N\nend')
    assert read(f'{DEVICES}{run}scenario "x"\ndo s(A, 2s) keeping L.N\nend') == expected


def test_a_script_can_call_a_run_of_a_netlist_that_was_pickled():
    netlist = pickle.loads(pickle.dumps(read(f"{DEVICES}steps s(x)\nset {{x}} up\nend")))
    assert Fragments(netlist).steps("do s(A)") == Fragments(netlist).steps("set A up")
    with pytest.raises(CircuitError, match=r"set \{x\} up\n {8}\^\^\^\n"):
        Fragments(netlist).steps("do s(Z)")


def test_each_file_is_read_once_relative_to_the_one_that_names_it(tmp_path):
    (tmp_path / "parts").mkdir()
    top, inner, shared = (tmp_path / name for name in ("top.relay", "parts/a.relay", "parts/b.relay"))
    top.write_text('include "parts/a.relay"\ninclude "parts/b.relay"\nscenario "own"\nend\nuse t')
    inner.write_text('include "b.relay"\ninclude "../top.relay"\nscenario "included"\nend')
    shared.write_text(f"{BATTERY}typical t\ninput A\nend")
    netlist = read_file(top)
    assert netlist.files == tuple(map(os.path.realpath, (top, inner, shared)))
    assert [scenario.name for scenario in netlist.scenarios] == ["own", "included"]
    assert replace(netlist, scenarios=()) == read("input A")


def test_the_library_can_be_included_from_anywhere():
    assert "TP" in read('include "library:track"\ntrack T\nuse track_repeater(TP, T, 1s, B, N)').by_name


def test_an_example_is_found_by_name():
    assert read_text('include "example:Pekin"').files[0] == os.path.realpath(examples()["pekin"])
    with pytest.raises(CircuitError, match="there is no example:pekn; did you mean pekin"):
        read_file("example:pekn")
