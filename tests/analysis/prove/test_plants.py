"""The five plants keep their no-conflict and switch-locking rules, and a flaw written in is found."""

import re
from dataclasses import replace

import pytest

import allrelay
from allrelay.simulation.circuit import build_of
from tests.analysis.seeds import seeded, shipped
from tests.analysis.sidings import error_of

LOCKING = r"over conflicting routes|^switch \S+ leaves"

# The rule that breaks, and the file with the text to find and to put in its place.
MISSING_CONTACTS = {
    "peru": ("U7: ", "locking", "QL -- TS -- QTR.N", "QL -- QTR.N"),
    "pekin": (
        "switch 4W moves ahead of a train that entered on 1R-MAIN",
        "locking",
        "AS -- {d}RS --",
        "AS --",
    ),
    "danville": ("4L.proceed within 4min of 4R", "north-yard", "[4RRS -- CX], 4AT", "CX, 4AT"),
    "weldon": ("switch 49W leaves N under", "switches", "{n}L -- [{section}T | {section}JR]]", "{n}L]"),
    "gresham": ("switch 15W leaves N in", "switches", "[{reverse} -- {sw}RL]", "{reverse}"),
}

# The rule, and two wires with a contact each. Both feed one new lamp, and so one feeds the other backwards.
SNEAK_PATHS = {
    "peru": ("U6: signal 1 ", "@1line -- !6AT", "@2line -- !XT", "N"),
    "pekin": ("switch 2W lies as", "@2WP-LINE -- 2TR", "@4WP-LINE -- 4TR", "CL"),
    "danville": ("a signal leads over a crossing", "@4Lline -- !8T", "@24Lline -- !4T", "N"),
    "weldon": ("W12: the lamps of lever 1 ", "@1CALL -- S1T", "@2CALL -- S2T", "N12"),
    "gresham": ("signal 5 shows proceed with no route", "@4-high-line -- 4AT", "@5-high-line -- 5AT", "N"),
}


@pytest.mark.parametrize(
    ("plant", "count"), {"peru": 14, "pekin": 97, "danville": 128, "weldon": 196, "gresham": 227}.items()
)
def test_the_no_conflict_and_switch_locking_rules_are_proved(plant, count):
    """Along with no short, no buzz, the rules that the flaws break, and Weldon's hardest."""
    netlist = build_of(shipped(plant)).netlist
    pattern = f"{LOCKING}|^{MISSING_CONTACTS[plant][0]}|^{SNEAK_PATHS[plant][0]}|^W8: lever 29"
    rules = tuple(rule for rule in netlist.rules if rule.kind == "assume" or re.search(pattern, rule.title))
    proof = allrelay.prove(allrelay.Circuit(replace(netlist, rules=rules)))
    assert [verdict.status for verdict in proof.verdicts] == ["proved"] * count
    assert not proof.warnings


def breaks(circuit, title):
    (verdict,) = (one for one in allrelay.prove(circuit, only=title).verdicts if one.title.startswith(title))
    assert verdict.status == "broken"
    assert error_of(circuit, verdict.script)
    return verdict.script


@pytest.mark.parametrize("plant", MISSING_CONTACTS)
def test_a_missing_locking_contact_is_found(plant, tmp_path):
    title, *edit = MISSING_CONTACTS[plant]
    steps = breaks(seeded(tmp_path, plant, *edit), title)
    assert not error_of(shipped(plant), steps)


@pytest.mark.parametrize("plant", SNEAK_PATHS)
def test_a_sneak_path_is_found(plant):
    title, one, other, bus = SNEAK_PATHS[plant]
    lamp = f"lamp NEWK\n{one} -- @new\n{other} -- @new\n@new -- (NEWK) -- {bus}"
    steps = breaks(allrelay.loads(f'include "example:{plant}"\n{lamp}'), title)
    assert not error_of(shipped(plant), steps)
