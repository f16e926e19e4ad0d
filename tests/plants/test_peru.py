"""Peru has the article's signals and approaches, and its locking is needed."""

from collections import Counter
from fractions import Fraction

import pytest

import allrelay
from allrelay.netlist.routes import routes
from tests.plants.harness import build, shipped, without

FOOT = Fraction("0.3048")


@pytest.fixture(scope="module")
def netlist():
    return build("peru").netlist


def test_a_double_track_crosses_a_single_track_with_no_levers_and_no_derails(netlist):
    nodes = Counter(node.kind for node in netlist.layout.nodes if node.kind != "joint")
    assert nodes == {"end": 6, "crossing": 2}
    kinds = Counter(device.kind for device in netlist.devices)
    assert (kinds["lever"], kinds["button"], kinds["switch"], kinds["clockwork"]) == (0, 0, 0, 2)


def test_it_has_six_home_signals_four_distants_and_two_ramps(netlist):
    assert Counter(mast.distant for mast in netlist.layout.masts) == {False: 6, True: 4}
    assert len(routes(netlist.layout)) == 6
    assert len(netlist.layout.ramps) == 2


@pytest.mark.parametrize(
    ("tracks", "feet"), [("1AT 1BT", 8770), ("1AT", 3600), ("2AT 2BT", 4610), ("XT YT", 1600)]
)
def test_the_approaches_have_the_articles_lengths(netlist, tracks, feet):
    sections = [section for section in netlist.layout.sections if section.name in tracks.split()]
    assert sum(rail.length for section in sections for rail in section.rails) == feet * FOOT


@pytest.mark.parametrize(
    ("contact", "where"),
    [
        ("TS", "@Rfeed"),
        ("TS", "@Qfeed"),
        ("QTR.N", "@Rfeed"),
        ("RTR.N", "@Qfeed"),
        ("ET", "@Qfeed"),
        ("WT", "@Qfeed"),
        ("ET", "1H"),
        ("4AR", "2H"),
        ("2AS", "RL"),
        ("TZ", "TS"),
        ("TL", "TS"),
        ("XS", "TS"),
        ("!6S", "5TE"),
    ],
)
def test_a_locking_contact_that_is_taken_out_is_missed(contact, where):
    assert without("peru", contact, where) is not None


def run_to_next_joint(plant):
    """Until the car is on other sections, has gone, or has stood at a signal for a while."""
    before = plant.trains
    plant.go("CAR")
    for _ in range(240):
        plant.advance(0.5)
        if plant.trains != before:
            break
    if plant.trains:
        plant.halt("CAR")


MOVES = {
    "run": run_to_next_joint,
    "reverse": lambda plant: plant.reverse("CAR"),
    "wait": lambda plant: plant.advance(90),
    "release": lambda plant: plant.do("set QTR up\nwait 2min\nset QTR down"),
}


@pytest.mark.slow
@pytest.mark.parametrize("feet", [40, 100, 500])
@pytest.mark.parametrize(("end", "inner"), [("X", "5T"), ("NORTH", "6T")])
def test_the_trap_holds_however_a_car_runs_halts_and_reverses(end, inner, feet):
    """A search of all the states that these moves reach, with a Rock Island train waiting."""
    plant = allrelay.Plant(shipped("peru"))
    relays = [name for name, kind in plant.circuit.devices.items() if kind == "relay"]
    plant.add_train("CAR", end, length=float(feet * FOOT), speed=5)
    plant.do(f"wait until CAR.{inner} within 3min\nwait 500ms\nhalt CAR\noccupy 2AT")
    frontier, seen, given_up = [(plant.snapshot(), ())], set(), False
    while frontier:
        snapshot, before = frontier.pop(0)
        for name, move in MOVES.items():
            plant.restore(snapshot)
            move(plant)
            made, sections = (*before, name), plant.trains.get("CAR", ())
            if {"5T", "GAP", "6T"}.intersection(sections):
                assert not plant["2H | 5H | 6H"], made
            given_up |= plant["2.Clear"]
            state = sections, made.count("reverse") % 2, tuple(plant[relay] for relay in relays)
            if sections and state not in seen:
                seen.add(state)
                frontier.append((plant.snapshot(), made))
    assert given_up and any("GAP" in sections for sections, _, _ in seen)
