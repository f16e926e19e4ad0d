"""The statements of a layout, and the rules that follow from one."""

from fractions import Fraction as F

import pytest

from allrelay.language import read_text, write_netlist
from allrelay.netlist import Contact, Label, Mast, Node, Not, Past, Rail, Ramp, Section, Way, terms_of
from tests.language.samples import PLANT, errors, read

DEVICES = "track T\nswitch V, W\nlever H\nlamp R, Y, G\nsignal S: Stop = R, CallOn = Y, Clear = G\n"
VN, VR, WN, WR, HN, HR = (Contact(switch, side) for switch in "VWH" for side in "NR")


def star(ends):
    """A node X with a rail to each of these ends."""
    return f"{DEVICES}section T: {', '.join(f'X -- 1m -- {e}' for e in ends)}\nend {', '.join(ends)}\n"


def layout(text):
    """The layout, once it is seen to be written back the same."""
    found = read(text).layout
    again = read_text(write_netlist(read(text))).layout
    assert (set(again.nodes), again.sections, again.masts) == (set(found.nodes), found.sections, found.masts)
    assert (again.ramps, again.labels, again.trains) == (found.ramps, found.labels, found.trains)
    return found


def way(ends, *needs):
    return Way(tuple(ends), needs)


@pytest.mark.parametrize(
    ("ends", "statement", "ways", "more"),
    [
        ("AB", "", [way("AB")], {}),
        ("AB", "joint X: limit, at 2 -1", [way("AB")], {"limit": True, "at": (2, -1)}),
        ("A", "end X: bumper", [], {"bumper": True}),
        ("ABC", "turnout X: switch w, normal c, reverse a", [way("BC", WN), way("BA", WR)], {}),
        ("ABC", "turnout X: reverse C, normal B, switch H", [way("AB", HN), way("AC", HR)], {}),
        (
            "ABCD",
            "slip X: switch V, normal A, reverse B, at 1 1, switch W, normal C, reverse D",
            [way("AC", VN, WN), way("AD", VN, WR), way("BC", VR, WN), way("BD", VR, WR)],
            {"at": (1, 1)},
        ),
        ("ABCD", "crossing X: between A C, between B D", [way("AC"), way("BD")], {}),
        ("ABCD", "crossing X: switch W, normal A B, reverse C D", [way("AB", WN), way("CD", WR)], {}),
        ("AB", "derail X: switch W", [way("AB", WR)], {}),
        ("AB", "derail X: switch H, passes n", [way("AB", HN)], {}),
    ],
)
def test_a_node(ends, statement, ways, more):
    kind = statement.split()[0] if statement else "joint"
    assert Node("X", kind, tuple(ways), **more) in layout(star(ends) + statement).nodes


def test_sections_are_chains_of_rails():
    found = layout(
        "track T\nsection t: a -- 10 ft -- B -- 1,000m -- C\ndead section Gap: c -- 1km -- D\nend A, D"
    )
    assert found.sections == (
        Section("T", (Rail(("A", "B"), F(3048, 1000)), Rail(("B", "C"), 1000))),
        Section("Gap", (Rail(("C", "D"), 1000),), dead=True),
    )


@pytest.mark.parametrize(
    ("options", "mast"),
    [
        ("at x, toward b", Mast("S", "X", "B", ("CallOn",))),
        ("at A, toward X, restricting clear", Mast("S", "A", "X", ("Clear",))),
        ("at X, toward A, distant", Mast("S", "X", "A", ("CallOn",), True)),
    ],
)
def test_a_mast(options, mast):
    assert layout(f"{star('AB')}mast s: {options}").masts == (mast,)


def test_ramps_and_labels():
    ramps = "ramp 1: at X, toward B, clear G, braking 400m\nramp 2: at X, toward A, clear !R\n"
    found = layout(f'{star("AB")}{ramps}label "To ""Peoria""": at 2 -1')
    assert found.ramps == (Ramp("1", "X", "B", Contact("G"), 400), Ramp("2", "X", "A", Not(Contact("R"))))
    assert found.labels == (Label('To "Peoria"', (2, -1)),)


@pytest.mark.parametrize(
    ("ends", "text", "message"),
    [
        (
            "A",
            "",
            "2 rails must meet at joint X, but it has 1 (to A); if the track stops here, declare: end X",
        ),
        ("ABC", "", "declare it as a turnout"),
        ("AB", "end X", "1 rail must meet at end X, but it has 2"),
        ("AB", "joint Q", "but it has none"),
        ("AB", "joint X, x", "x is declared twice"),
        ("AB", "joint X: bumper", "a joint has no option bumper"),
        ("ABC", "turnout X: switch W, normal A", "needs the option reverse"),
        ("ABC", "turnout X: switch W, normal A, reverse A", "must name each of its rails once"),
        ("ABC", "turnout X: switch W, normal A, reverse Q", "the rails from X lead to A, B or C, not Q"),
        ("ABC", "turnout X: switch T, normal A, reverse B", "points are worked by a switch or a lever"),
        ("ABC", "turnout X: switch Q, normal A, reverse B", "Q is not declared"),
        ("ABCD", "crossing X: between A B", "write it as: crossing X: between A B, between C D"),
        ("ABCD", "crossing X: between A B, between A C", "must name each of its rails once"),
        ("ABCD", "slip X: switch W, normal A, reverse B", "needs the option switch"),
        ("AB", "derail X: switch W, passes Q", "passes takes N or R"),
        ("AB", "mast Q: at X, toward A", "there is no signal Q"),
        ("AB", "mast S: at Q, toward A", "no rail reaches Q"),
        ("AB", "mast S: at A, toward B", "the rails from A lead to X, not B"),
        ("AB", "mast S: at A", "needs the option toward"),
        ("AB", "mast S: at A, toward X, restricting Stop", "the proceed aspects of S are CallOn or Clear"),
        ("AB", "signal Z: Stop = R\nmast S, Z: at A, toward X", "signal S stands here already"),
        ("ABC", "turnout X: switch W, normal A, reverse B\nmast S: at X, toward A", "at a joint or an end"),
        ("AB", "ramp 1: at X, toward A, clear R G", "one contact or named condition"),
        ("AB", "dead section D: A -- 1m -- X", "A and X are joined already"),
        ("AB", "dead section D: Q -- 1m -- Q", "runs from Q back to Q"),
        ("AB", "section T: P -- 1m -- Q\nend P, Q", "there is a section T already"),
        ("AB", "section H: P -- 1m -- Q\nend P, Q", "a section bears the name of a track"),
    ],
)
def test_a_wrong_layout_gets_one_error_that_names_the_cause(ends, text, message):
    [found] = errors(star(ends) + text)
    assert message in found


def test_rules_from_the_layout_take_the_allowance():
    def allowances(statement):
        rules = read_text(PLANT + statement).rules[2:]
        assert "signal 2 shows proceed over occupied track" in [rule.title for rule in rules]
        terms = (term for rule in rules for term in terms_of(rule.condition))
        return {term.seconds for term in terms if isinstance(term, Past) and term.how == "held"}

    assert allowances("rules from layout") == set()
    assert allowances("rules from layout: allowance 300ms") == {F(3, 10)}
    assert errors("rules from layout") == ["there is no layout to take rules from"]
