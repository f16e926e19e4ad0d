"""JMRI's Layout Editor panels."""

import re
import tomllib

import pytest

from allrelay import CircuitError
from allrelay.language import read_text
from allrelay.serve.mqtt.mapping import Detector, parse_map
from allrelay.simulation.build import Build
from tests.importers.samples import (
    JMRI,
    TABLES,
    four_legs,
    imported,
    jmri,
    junction,
    notes,
    panel,
    point,
    segment,
    slip,
    table,
    tag,
)
from tests.trackplan.soundness import assert_sound


def rows(plan):
    return {(route.entrance, route.exit): route.switches for route in table(plan)}


def paths(plan):
    """By the two ends that a route joins: the switches that it holds."""
    assert_sound(plan.layout)
    found = {}
    for route in table(plan):
        approach = next(section for section in plan.layout.sections if section.name == route.approach[0])
        (start,) = {node for rail in approach.rails for node in rail.ends} & set("ABCD")
        held = sorted((route.switches | route.flanks).items())
        found["".join(sorted(start + route.exit))] = " ".join(map("".join, held))
    return found


def test_names_places_and_lengths_are_kept(tmp_path):
    plan = imported(tmp_path, JMRI)
    assert_sound(plan.layout)
    assert rows(plan) == {
        ("Home", "E"): {"Mill Jct. 1": "N"},
        ("Home", "Bay stop"): {"Mill Jct. 1": "R"},
        ("Bay/2", "W"): {"Mill Jct. 1": "R"},
        ("2L", "W"): {"Mill Jct. 1": "N"},
    }
    layout = read_text(plan.text).layout
    assert {node.name: node.at for node in layout.nodes}["TO1"] == (15, 5)
    assert {one.name: sum(rail.length for rail in one.rails) for one in layout.sections}["West"] == 870
    assert [label.text for label in layout.labels] == ['To "Lind" & <beyond>']
    assert "1 signal supplied: 2L" in notes(plan) and "# - 1 signal supplied: 2L" in plan.text


def test_an_old_file_with_numbers_and_a_doctype_gives_the_same_plan(tmp_path):
    old = JMRI.replace("?>", '?><!DOCTYPE layout-config SYSTEM "layout-config.dtd">')
    for name, number in {
        "ANCHOR": 1,
        "END_BUMPER": 2,
        "POS_POINT": 1,
        "RH_TURNOUT": 1,
        "TURNOUT_A": 2,
        "TURNOUT_B": 3,
        "TURNOUT_C": 4,
    }.items():
        old = old.replace(f'"{name}"', f'"{number}"')
    old = re.sub(
        r"><systemName>(.*)</systemName>\n<userName>(.*)</userName>", r' systemName="\1" userName="\2">', old
    )
    assert "<userName>" not in old
    one, other = imported(tmp_path, old), imported(tmp_path, JMRI)
    assert (one.text, one.mqtt_map) == (other.text, other.mqtt_map)


def test_normal_is_closed_whichever_leg_that_selects(tmp_path):
    assert rows(imported(tmp_path, jmri(panel(junction(continuing=4)))))["Home", "E"] == {"MT12": "R"}


@pytest.mark.parametrize(
    ("x", "y", "exit"), [(300, 0, "B"), (-300, 0, "A"), (-10, 300, "B"), (10, -300, "A"), (-200, 300, "A")]
)
def test_eastbound_is_rightward_or_on_a_steep_line_downward(tmp_path, x, y, exit):
    line = point("A", -x, -y), point("M", 0, 0, eastboundsignal="S"), point("B", x, y)
    assert list(rows(imported(tmp_path, jmri(panel(*line, segment("M", "B"), segment("A", "M")))))) == [
        ("S", exit)
    ]


@pytest.mark.parametrize(
    ("kind", "thrown"), [("RH_XOVER", ["AC"]), ("LH_XOVER", ["BD"]), ("4", ["AC", "BD"])]
)
def test_a_crossover(tmp_path, kind, thrown):
    plan = imported(tmp_path, jmri(panel(four_legs("layoutturnout", "TURNOUT", type=kind, turnoutname="7"))))
    assert paths(plan) == {"AB": "7N", "CD": "7N"} | dict.fromkeys(thrown, "7R")


def test_the_roads_of_a_level_crossing_conflict(tmp_path):
    plan = imported(tmp_path, jmri(panel(four_legs("levelxing", "LEVEL_XING"))))
    assert paths(plan) == {"AC": "", "BD": ""}
    assert {len(route.conflicts) for route in table(plan)} == {3}


@pytest.mark.parametrize(
    ("kind", "states"),
    [
        ("DOUBLE_SLIP", {"AC": "CC", "AD": "CT", "BD": "TT", "BC": "TC"}),
        ("8", {"AC": "TC", "AD": "CC", "BD": "CT", "BC": "TT"}),
        ("DOUBLE_SLIP", {"AC": "CC", "AD": "TT", "BD": "CC", "BC": "TT"}),
        ("SINGLE_SLIP", {"AC": "CC", "AD": "CT", "BD": "TT"}),
        ("7", {"AC": "CT", "AD": "TT", "BD": "TC"}),
        ("SINGLE_SLIP", {"AC": "CC", "AD": "TT", "BD": "CC"}),
    ],
)
def test_each_path_through_a_slip_holds_the_states_that_the_file_gives(tmp_path, kind, states):
    sides = {"C": "N", "T": "R"}
    wanted = {legs: f"1{sides[one]} 2{sides[other]}" for legs, (one, other) in states.items()}
    assert paths(imported(tmp_path, slip(kind, **states))) == wanted


def test_a_slip_may_have_one_machine(tmp_path):
    plan = imported(tmp_path, slip("DOUBLE_SLIP", ("1", "1"), AC="CC", AD="TT", BD="CC", BC="TT"))
    assert paths(plan) == {"AC": "1N", "BD": "1N", "AD": "1R", "BC": "1R"}


def test_a_slip_whose_states_choose_nothing_is_refused(tmp_path):
    with pytest.raises(CircuitError, match="slip X has the same states for A-C and A-D"):
        imported(tmp_path, slip("SINGLE_SLIP", AC="CC", AD="CC", BD="TT"))


def test_a_second_turnout_moves_with_the_first(tmp_path):
    first = junction(secondturnoutname="LT9", secondturnoutinverted="true")
    second = four_legs("layoutturnout", "TURNOUT", type="RH_XOVER", turnoutname="LT9").replace('"E"', '"F"')
    plan = imported(tmp_path, jmri(panel(first, second)))
    assert {route.exit: route.switches for route in table(plan) if route.exit in "BD"} == {
        "B": {"MT12": "R"},
        "D": {"MT12": "R"},
    }
    assert tomllib.loads(plan.mqtt_map)["turnout"] == {
        "MT12": "MT12",
        "LT9": {"name": "MT12", "invert": True},
    }


def test_linked_panels_are_one_railway(tmp_path):
    link = {"linkedpanel": "Main", "linkpointid": "E", "eastboundsignalmast": "Next"}
    main = junction().replace('ident="E" type="ANCHOR"', 'ident="E" type="EDGE_CONNECTOR"')
    beyond = point("W", 0, 0, "EDGE_CONNECTOR", **link) + point("FAR", 300, 0) + segment("W", "FAR")
    plan = imported(tmp_path, jmri(panel(main), panel(beyond, name="Beyond")))
    assert_sound(plan.layout)
    assert {("Home", "Next"), ("Next", "FAR")} <= rows(plan).keys()


def test_of_two_views_of_one_railway_the_fuller_is_taken_unless_the_other_is_chosen(tmp_path):
    text = jmri(panel(junction().replace('eastboundsignalmast="Home"', ""), name="Draft"), panel(junction()))
    plan = imported(tmp_path, text)
    assert (len(table(plan)), "(--panel chooses): Draft" in notes(plan), "mast Home" in plan.text) == (
        4,
        True,
        True,
    )
    assert "mast Home" not in imported(tmp_path, text, "Draft").text
    with pytest.raises(CircuitError, match="there is no panel Yard; there are Draft and Main"):
        imported(tmp_path, text, "Yard")


def test_what_is_left_out_is_listed(tmp_path):
    more = (
        tag("signalheadicon", signalhead="Lone")
        + tag("layoutturntable", ident="TUR1", xcen=700, ycen=100)
        + segment("E", "TUR1 TURNTABLE_RAY_0")
        + segment("W", "Nowhere")
    )
    said = notes(imported(tmp_path, jmri(tag("logixs", tag("logix")), panel(junction(), more))))
    for words in ("not attached to the track: Lone", "turntables: TUR1", "segments: TWNowhere", "its logixs"):
        assert words in said


def test_the_map_has_the_layouts_own_addresses_and_fits_the_plan(tmp_path):
    plan = imported(tmp_path, JMRI)
    found = parse_map(Build(read_text(plan.text)), plan.mqtt_map)
    assert found.detectors == {
        "track/sensor/1": Detector("OS", "INACTIVE"),
        "track/sensor/bay": Detector("Bay", "ACTIVE"),
        "track/sensor/LS7": Detector("West", "ACTIVE"),
    }
    assert found.outputs["track/turnout/12"].switch == "Mill Jct. 1"
    assert found.outputs["track/signalmast/0004"].signal == "Home"
    assert (found.clear, '`clear`: "East"' in plan.mqtt_map) == (frozenset(), True)


def test_a_track_and_a_switch_of_one_name_are_told_apart(tmp_path):
    plan = imported(tmp_path, jmri(TABLES, panel(junction(turnoutname="os"))))
    assert "OS as OS-2" in notes(plan)
    assert tomllib.loads(plan.mqtt_map)["sensor"]["1"] == "OS-2"
