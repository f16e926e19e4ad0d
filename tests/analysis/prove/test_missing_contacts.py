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
SAMPLE = [("peru", "ET", "1H"), ("peru", "5AR", "6H"), ("peru", "1AR", "3H"), ("pekin", "5LRS", "5LTESP")]


def with_no_rules(netlist):
    """So that a run goes on to its accident."""
    assumed = tuple(rule for rule in netlist.rules if rule.kind == "assume")
    return allrelay.Circuit(replace(netlist, rules=assumed, aims=()))


def is_found(circuit, kind):
    (verdict,) = allrelay.prove(circuit, trains=True, only=ACCIDENTS[kind], timeout=300).verdicts
    return verdict.status == "broken" and error_of(circuit, verdict.script).kind == kind


def accident_in_a_soak(circuit, runs=6):
    failure = allrelay.soak(circuit, trains=True, runs=runs, cores=1).failure
    error = failure and error_of(circuit, failure.steps)
    return error.kind if isinstance(error, allrelay.Accident) else None


@pytest.mark.parametrize(("plant", "contact", "coil"), SAMPLE)
def test_what_random_trains_find_is_found(plant, contact, coil):
    circuit = with_no_rules(spoiled(plant, contact, coil).netlist)
    assert (kind := accident_in_a_soak(circuit, runs=200)) and is_found(circuit, kind)


@pytest.mark.parametrize(("plant", "count"), (AT_LENGTH if LONG else {"peru": 60}).items())
def test_contacts_taken_at_random(plant, count):
    netlist = build(plant).netlist
    welded = [one.fault for one in catalog(netlist, ["welded"])]
    contacts = [one for one in welded if re.fullmatch(LOCKING[plant], getattr(one.other, "device", ""))]
    Random(1).shuffle(contacts)
    circuits = ((fault, with_no_rules(with_faults(netlist, [fault]))) for fault in contacts[:count])
    found = {fault: is_found(one, kind) for fault, one in circuits if (kind := accident_in_a_soak(one))}
    assert found and all(found.values()), found


def test_weldon_with_a_stick_that_does_not_wait_for_its_track_clears_a_signal_against_a_train():
    circuit = allrelay.Circuit(spoiled("weldon", "12TP", "12SS").netlist)
    (verdict,) = allrelay.prove(circuit, only="signal 37 shows proceed against a train", timeout=300).verdicts
    assert verdict.status == "broken"
    assert isinstance(error_of(circuit, verdict.script), allrelay.RuleBroken)
