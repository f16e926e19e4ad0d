"""Every claim of the five plants is proved, with trains, and a flaw that is written in is found."""

import re
from dataclasses import replace

import pytest

import allrelay
from allrelay.simulation.circuit import build_of
from tests.analysis.seeds import seeded
from tests.analysis.sidings import error_of
from tests.plants.harness import shipped

pytestmark = pytest.mark.slow

# The rule that breaks, and the file with the text to find and to put in its place.
MISSING_CONTACTS = {
    "peru": ("U7: ", "locking", "QL -- TS -- QTR.N", "QL -- QTR.N"),
    "pekin": (
        "switch 4W leaves N ahead of a train",
        "locking",
        "AS -- {d}RS --",
        "AS --",
    ),
    "danville": (
        "signal 4L shows proceed against approach locking",
        "north-yard",
        "[4RRS -- CX], 4AT",
        "CX, 4AT",
    ),
    "weldon": (
        "switch 49W leaves N under a train",
        "switches",
        "{n}L -- [{section}T | {section}JR -- PLUG.{section}T -- RELEASE]]",
        "{n}L]",
    ),
    "gresham": ("switch 15W leaves N in", "switches", "[{reverse} -- {sw}RL]", "{reverse}"),
}

# The rule, and two wires with a contact each. Both feed one new lamp, and so one feeds the other backwards.
SNEAK_PATHS = {
    "peru": ("signal 3 shows proceed over occupied", "@1line -- !6AT", "@2line -- !XT", "N"),
    "pekin": ("switch 2W lies as", "@2WP-LINE -- 2TR", "@4WP-LINE -- 4TR", "CL"),
    "danville": ("a signal leads over a crossing", "@4Lline -- !8T", "@24Lline -- !4T", "N"),
    "weldon": ("W1: lever 3 is reversed", "@3CALL -- !S3T", "@6CALL -- S6T", "N12"),
    "gresham": ("signal 60 shows proceed with no", "@92-high-line -- 92AT", "@60-high-line -- 60AT", "N"),
}


def with_rules(circuit, pattern, mark=""):
    netlist = build_of(circuit).netlist
    rules = (rule for rule in netlist.rules if rule.kind == "assume" or re.search(pattern, rule.title))
    marked = tuple(replace(rule, title=rule.title + mark) for rule in rules)
    return allrelay.Circuit(replace(netlist, rules=marked, aims=()))


def flawed_rules(plant):
    return f"^{MISSING_CONTACTS[plant][0]}|^{SNEAK_PATHS[plant][0]}"


@pytest.mark.parametrize(
    ("plant", "count"), {"gresham": 1195, "weldon": 764, "pekin": 302, "danville": 421, "peru": 55}.items()
)
def test_every_claim_is_proved_with_trains(plant, count):
    proof = allrelay.prove(shipped(plant), trains=True)
    assert [verdict.title for verdict in proof.verdicts if verdict.status != "proved"] == []
    assert len(proof.verdicts) == count and not proof.warnings
    assert sum(verdict.kind == "accident" for verdict in proof.verdicts) == 4


@pytest.mark.parametrize("plant", MISSING_CONTACTS)
def test_a_missing_locking_contact_and_a_sneak_path_are_found(plant, tmp_path):
    """One proof finds both, and the steps for each need its flaw alone."""
    (missing, *edit), (sneaking, one, other, bus) = MISSING_CONTACTS[plant], SNEAK_PATHS[plant]
    lamp = f"lamp NEWK\n{one} -- @new\n{other} -- @new\n@new -- (NEWK) -- {bus}"
    lacking = seeded(tmp_path, plant, *edit)
    whole, both = (
        allrelay.loads(f'include "{path}"\n{lamp}')
        for path in (f"example:{plant}", tmp_path / plant / f"{plant}.relay")
    )
    verdicts = allrelay.prove(
        with_rules(both, flawed_rules(plant), " (sought)"), only="(sought)", timeout=300
    ).verdicts
    for title, flawed in ((missing, lacking), (sneaking, whole)):
        (verdict,) = (one for one in verdicts if one.title.startswith(title))
        assert verdict.status == "broken"
        assert isinstance(error_of(with_rules(flawed, f"^{title}"), verdict.script), allrelay.RuleBroken)
        assert not error_of(shipped(plant), verdict.script)


def test_a_weldon_signal_that_does_not_check_the_plug_is_found_under_the_plants_assumptions(tmp_path):
    title = "W10: signal 37 "
    flawed = with_rules(seeded(tmp_path, "weldon", "signals", "{n}.R -- NJR --", "{n}.R --"), f"^{title}")
    (verdict,) = allrelay.prove(flawed, only=title, timeout=300).verdicts
    assert verdict.status == "broken" and "set SEAL up" in verdict.script
    assert not error_of(shipped("weldon"), verdict.script)


def test_a_rule_that_some_route_stays_locked_is_proved_whole_by_induction():
    """Its parts are too many to guess, and IC3 takes minutes over the larger routes."""
    circuit = allrelay.loads("""
        include "example:weldon"
        always "stays locked": since(6.proceed, (6.proceed | !18T) & PLUG.NORMAL) -> 6-LOCKED
    """)
    proof = allrelay.prove(circuit, only="stays locked", timeout=300)
    assert [verdict.status for verdict in proof.verdicts] == ["proved"]
    assert "IC3" not in [one.stage for one in proof.statistics]
