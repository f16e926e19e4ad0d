"""What the forms of a `.trk` file become."""

from itertools import product

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from allrelay.language import read_text
from allrelay.netlist import Contact, Parallel
from tests.nxsys.samples import JUNCTION, convert


def rungs(folder, text):
    return [line for line in convert(folder, text).text.splitlines() if line.startswith("B -- ")]


def kinds(folder, text):
    return {device.name: device.kind for device in convert(folder, text).netlist.devices}


@pytest.mark.parametrize(
    ("terms", "feed"),
    [
        ("1a !2b", "1A -- !2B -- "),
        ("(or 1a (and 2b 3c))", "[1A | 2B -- 3C] -- "),
        ("(or 1a (or 2b 3c))", "[1A | 2B | 3C] -- "),
        ("(not (or 1a !2b))", "!1A -- 2B -- "),
        ("!(and 1a (or 2b 3c))", "[!1A | !2B -- !3C] -- "),
        ("!!1a", "1A -- "),
        ("1a!2b (or!3c 4d)", "1A -- !2B -- [!3C | 4D] -- "),
        ("007a", "7A -- "),
        ("t 1 1a (or nil 0 () 2b)", "1A -- 2B -- "),
        ("(or 1a t) (and) !nil", ""),
        ("", ""),
        ("1a #| 2b |# ; 3c\n", "1A -- "),
    ],
)
def test_terms_become_contacts_in_series_and_parallel(tmp_path, terms, feed):
    assert rungs(tmp_path, f"(relay 9x {terms})") == [f"B -- {feed}(9X) -- N"]


def test_a_relay_that_is_never_fed_is_only_declared(tmp_path):
    text = "(relay 1a 2b nil) (relay 3c !1a)"
    assert rungs(tmp_path, text) == ["B -- !1A -- (3C) -- N"]
    assert read_text(convert(tmp_path, text).text).by_name["1A"].kind == "relay"


def test_a_name_with_no_coil_is_an_input_that_starts_down_and_timing_is_instant(tmp_path):
    netlist = read_text(convert(tmp_path, "(relay 1h 1t)").text)
    assert (netlist.by_name["1T"].kind, netlist.by_name["1T"].start_up) == ("input", None)
    assert netlist.settings.instant


def test_a_later_definition_replaces_an_earlier_one_and_says_so(tmp_path):
    text = "(timer 1a 5 2b)\n(relay 1a 3c)"
    assert rungs(tmp_path, text) == ["B -- 3C -- (1A) -- N"]
    assert kinds(tmp_path, text)["1A"] == "relay"
    [warning] = convert(tmp_path, text).left_out
    assert (warning.place.line, warning.notes[0][0].line) == (1, 2)


@pytest.mark.parametrize("seconds", ["0", "7", "2.5"])
def test_a_timer_keeps_its_time(tmp_path, seconds):
    timer = read_text(convert(tmp_path, f"(timer 4u {seconds} !4as)").text).by_name["4U"]
    assert (timer.kind, timer.pickup_time) == ("timer", float(seconds))


def test_a_timer_is_fed_by_its_z_relay_if_that_has_contacts(tmp_path):
    assert rungs(tmp_path, "(timer 4u 7 1a) (relay 4k 4uz)") == [
        "B -- 1A -- (4UZ) -- N",
        "B -- 4UZ -- (4U) -- N",
        "B -- 4UZ -- (4K) -- N",
    ]


def test_a_menu_is_a_relay_with_its_one_term(tmp_path):
    assert rungs(tmp_path, '(menu 4m 4pb "Go where?" (4a "Up") (4b "Down"))') == ["B -- 4PB -- (4M) -- N"]


def test_a_label_stands_for_its_terms_later(tmp_path):
    assert rungs(tmp_path, "(relay 1a (label tail 2b 3c)) (relay 4d !tail)") == [
        "B -- 2B -- 3C -- (1A) -- N",
        "B -- [!2B | !3C] -- (4D) -- N",
    ]


def test_a_macro_numbers_relays_by_its_arguments_and_its_first_definition_wins(tmp_path):
    text = """
        (defrmacro either 2 (or 1nwc (arg 2)))
        (defrmacro home 3 (relay 1h 2t 0ras (either 3x (arg 3))))
        (defrmacro home 3 (relay 1h))
        (home 4v 2700 7rwc)
    """
    assert rungs(tmp_path, text) == ["B -- 2700T -- 0RAS -- [7NWC | 7RWC] -- (4H) -- N"]


def test_grouping_forms_hold_definitions_and_the_rest_hold_none(tmp_path):
    text = """
        (forms (relay 1a)) (eval-when (load eval) (relay 2a)) (eval-when (compile) (relay 3a))
        (comment (relay 4a) "(" #\\( ) (route "x" #\\; 1 north) (layout (nonsense)) (quit) (relay 5a)
    """
    assert list(kinds(tmp_path, text)) == ["1A", "2A", "5A"]


def test_rungs_keep_their_order_under_the_name_of_their_file(tmp_path):
    (tmp_path / "parts").mkdir()
    (tmp_path / "parts" / "west.trk").write_text('(defrmacro m 1 (relay 1a)) (m 2) (include "yard.trk")')
    (tmp_path / "parts" / "yard.trk").write_text("(relay 1a)")
    result = convert(tmp_path, '(relay 9a) (include "parts/west.trk") (m 3)')
    assert [line for line in result.text.splitlines() if line.startswith(("B --", "# From"))] == [
        "# From top.trk", "B -- (9A) -- N",
        "# From west.trk", "B -- (2A) -- N",
        "# From yard.trk", "B -- (1A) -- N",
        "# From top.trk", "B -- (3A) -- N",
    ]  # fmt: skip
    assert len(result.netlist.files) == 3


def test_the_comment_just_above_a_definition_is_kept(tmp_path):
    text = """
        ; far above

        ;;;;;;;;
        ;; The home relay,
        ;; and why.
        (relay 1h ; beside
           ; inside
           1t) ; after
        (defrmacro pair 1 (forms (relay 1a) (relay 1b)))
        ; A pair
        (pair 2)
    """
    assert convert(tmp_path, text).text.partition("# From top.trk\n")[2].splitlines() == [
        "# The home relay,", "# and why.", "B -- 1T -- (1H) -- N", "",
        "# A pair", "B -- (2A) -- N", "B -- (2B) -- N",
    ]  # fmt: skip


def test_a_name_that_a_circuit_cannot_spell_is_changed_and_listed(tmp_path):
    result = convert(tmp_path, "(relay 5ohm 1a/b 1a_b 1a+b 2x-y 3z-) (relay 22s) (relay 12v 22s)")
    assert set(read_text(result.text).by_name) == {
        "5OHM_",
        "1A_B",
        "1A_B_",
        "1A_B__",
        "2X-Y",
        "3Z_",
        "22S",
        "12V",
    }
    assert len(result.left_out) == 5


@pytest.mark.parametrize("logic_only", [True, False])
def test_the_text_reads_back_as_the_netlist(tmp_path, logic_only):
    result = convert(tmp_path, JUNCTION, logic_only=logic_only)
    again = read_text(result.text)
    assert again.by_name == result.netlist.by_name
    assert (again.rungs, again.signals) == (result.netlist.rungs, result.netlist.signals)
    assert again.layout == result.netlist.layout
    assert again.warnings == ()


def test_the_title_stays_a_comment(tmp_path):
    text = convert(tmp_path, '(route "Elm St.\ninput EVIL\x85input WORSE" #\\A 1 north) (relay 1a)').text
    assert text.startswith("# Elm St. input EVIL input WORSE\n")
    assert list(read_text(text).by_name) == ["1A"]


NAMES = ("1A", "2B", "3C")
TERMS = st.recursive(
    st.sampled_from([*NAMES, "T", "NIL"]),
    lambda inner: (
        st.tuples(st.just("NOT"), inner)
        | st.builds(
            lambda head, rest: (head, *rest), st.sampled_from(["AND", "OR"]), st.lists(inner, max_size=3)
        )
    ),
    max_leaves=12,
)


def lisp(term):
    return term if isinstance(term, str) else f"({' '.join(map(lisp, term))})"


def holds(term, up):
    if isinstance(term, str):
        return up.get(term, term == "T")
    values = [holds(item, up) for item in term[1:]]
    return {"AND": all(values), "OR": any(values), "NOT": not any(values)}[term[0]]


def conducts(element, up):
    if isinstance(element, Parallel):
        return any(all(conducts(item, up) for item in branch) for branch in element.branches)
    return not isinstance(element, Contact) or up[element.device] != element.back


@settings(max_examples=100, derandomize=True, deadline=None, database=None)
@given(TERMS)
def test_a_rung_conducts_exactly_when_its_term_holds(tmp_path_factory, term):
    netlist = read_text(convert(tmp_path_factory.getbasetemp(), f"(relay 9x {lisp(term)})").text)
    for values in product([False, True], repeat=len(NAMES)):
        up = dict(zip(NAMES, values, strict=True))
        assert any(all(conducts(e, up) for e in rung.elements) for rung in netlist.rungs) == holds(term, up)
