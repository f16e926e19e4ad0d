"""With a locking contact taken out of a plant, any accident that random trains have is found by a proof.

ALLRELAY_FUZZ=1 takes out every such contact of Peru and Pekin in turn, and 50 of each other plant's.
"""

import re
from dataclasses import replace
from random import Random

import pytest

import allrelay
from allrelay.analysis.faults.catalog import catalog
from allrelay.analysis.prove.claims import ACCIDENTS
from allrelay.netlist import with_faults
from tests.analysis.sidings import error_of
from tests.fuzzing import LONG
from tests.plants.harness import build, spoiled

pytestmark = pytest.mark.slow

# The coils that hold a switch or a route, or that clear a signal.
LOCKING = {
    "peru": r"RR|QR|RL|QL|TS|XS|\dH|\dAS|\dS",
    "pekin": r"\d+(L|LR|LS|TPS)|.*(AS|RS|TESP|TP|GR|XP|SS)",
    "danville": r".*(H|AS|RS|LR|X|F)",
    "weldon": r"\d+(L|H|AS)|.*(NS|SS|LR)",
    "gresham": r"\d+(NL|RL|AS|HZ)|.*S-(HR|DR|PR|WP)",
}
AT_LENGTH = {"peru": None, "pekin": None, "danville": 50, "weldon": 50, "gresham": 50}
SAMPLE = {"peru": 12, "pekin": 6, "danville": 6}


def with_no_rules(netlist):
    """So that a run goes on to its accident."""
    assumed = tuple(rule for rule in netlist.rules if rule.kind == "assume")
    return allrelay.Circuit(replace(netlist, rules=assumed, aims=()))


def is_found(circuit, kind):
    (verdict,) = allrelay.prove(circuit, trains=True, only=ACCIDENTS[kind], timeout=300).verdicts
    return verdict.status == "broken" and error_of(circuit, verdict.script).kind == kind


@pytest.mark.parametrize(("plant", "count"), (AT_LENGTH if LONG else SAMPLE).items())
def test_what_random_trains_find_is_found(plant, count):
    netlist = build(plant).netlist
    welded = [one.fault for one in catalog(netlist, ["welded"])]
    contacts = [one for one in welded if re.fullmatch(LOCKING[plant], getattr(one.other, "device", ""))]
    Random(1).shuffle(contacts)
    outcomes = {}
    for fault in contacts[:count]:
        circuit = with_no_rules(with_faults(netlist, [fault]))
        failure = allrelay.soak(circuit, trains=True, runs=6, cores=1).failure
        if failure and isinstance(error := error_of(circuit, failure.steps), allrelay.Accident):
            outcomes[str(fault)] = is_found(circuit, error.kind)
    print(f"{plant}: {len(contacts[:count])} contacts, {len(outcomes)} accidents, {sum(outcomes.values())} found")
    assert outcomes and all(outcomes.values()), outcomes


def test_a_head_on_collision_at_weldon_is_found():
    """The stick 12SS no longer waits for its track to clear."""
    assert is_found(with_no_rules(spoiled("weldon", "12TP", "12SS").netlist), "collision")
