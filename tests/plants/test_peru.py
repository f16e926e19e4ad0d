"""Peru has the article's signals and approaches, and its locking is needed."""

from collections import Counter
from fractions import Fraction

import pytest

from allrelay.netlist.routes import routes
from tests.plants.harness import build, without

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
        ("!6S", "5TE"),
    ],
)
def test_a_locking_contact_that_is_taken_out_is_missed(contact, where):
    assert without("peru", contact, where) is not None
