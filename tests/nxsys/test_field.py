"""What NXSYS builds in, written out: track, switches, signals, stops and the panel."""

from fractions import Fraction

import pytest

import allrelay
from tests.nxsys.samples import JUNCTION, convert, errors

FOOT = Fraction("0.3048")


@pytest.fixture(scope="module")
def junction(tmp_path_factory):
    return convert(tmp_path_factory.mktemp("junction"), JUNCTION, logic_only=False)


@pytest.fixture
def plant(junction):
    return allrelay.Plant(allrelay.loads(junction.text))


def layout(folder, parts, before=""):
    return convert(folder, f"{before} (layout {parts})", logic_only=False).netlist.layout


def feet(layout):
    return {section.name: sum(rail.length for rail in section.rails) / FOOT for section in layout.sections}


def test_an_entrance_and_an_exit_move_the_switch_and_clear_the_signal_for_a_train(plant):
    plant.do("""
        expect 2.Stop & SW3.N & 3-NORMAL & !3-LOCKED & 2-ARM.STOP
        press 2PB
        expect 2-ENTRANCE & 4-EXIT & 6-EXIT
        press 6XPB
        expect !4-EXIT & !SW3.N & !3NWP
        wait until 3RWP within 2s
    """)
    assert plant.time == 1.8
    plant.do("wait until 2.DivergingApproach within 2s")
    assert plant.time == 2.8
    plant.do("""
        expect 2-YELLOW & 2-YELLOW2 & 3-REVERSE & 3-LOCKED & 2RVP
        train A: at J1100
        wait until A.2110T within 1min
        expect 2.Stop & !2-ENTRANCE
        wait until A.gone within 2min
        expect !3-LOCKED & !2RVP
    """)


def test_the_signal_ahead_turns_approach_into_clear(plant):
    plant.do("press 2PB\npress 4XPB\nwait 1s\nexpect 2.Clear & 2-GREEN & 2-GREEN2")
    plant.do("expect 1111.Approach\nfault open 1111H\nexpect 1111.Stop & 2.Approach")


def test_a_cancelled_route_stays_locked_for_its_time_or_until_it_is_released(plant):
    plant.do("press 2PB\npress 4XPB\nwait 1s\npress 2-CANCEL\nexpect 2.Stop & 3-LOCKED & !2-ENTRANCE")
    cancelled = plant.snapshot()
    plant.do("expect 3-LOCKED for 29.999s\nwait 1ms\nexpect !3-LOCKED")
    plant.restore(cancelled)
    plant.do("press RELEASE-APPROACH\nexpect !3-LOCKED")


def test_a_fleeted_signal_clears_again_behind_a_train(plant):
    plant.do("""
        press 2PB
        press 4XPB
        set 2FL up
        train A: at J1100
        wait until A.1110T within 1min
        expect 2.Stop
        wait until A.gone within 2min
        wait until 2.Clear within 2s
    """)


def test_a_train_that_is_called_on_waits_for_the_stop_release(plant):
    plant.do("""
        occupy 1110T
        press 2PB
        press 4XPB
        train A: at 2
        press 2COPB
        expect 2.StopCallOn & 2-CALL-ON & A.stopped for 10s
        press 2VPB
        wait until 2.CallOn | A.moving within 1s
        wait until A.1105T within 1s
        expect A.moving for 5s
    """)


def test_a_train_stop_halts_a_train_that_overruns(plant):
    plant.do("train A: at J1100\noverrun A\nwait 5min\nexpect A.stopped & 1105T")


def test_a_key_moves_its_switch(plant):
    plant.do(
        "set 3 R\nwait 1.8s\nexpect SW3.R\nset 3 C\nexpect SW3.R for 5s\nset 3 N\nwait 1.8s\nexpect SW3.N"
    )


def test_panel_switches_lights_and_traffic_levers_work_their_relays(plant):
    plant.do("expect 9-NFK & !99-AK\nset 9 R, 99AZ up\nexpect !9-NFK & 99-AK")


@pytest.mark.parametrize(("value", "positions"), [("t", ("N", "C", "R")), ("nil", ("N", "R"))])
def test_a_traffic_lever_has_a_center_only_if_the_route_asks_for_one(tmp_path, value, positions):
    text = JUNCTION.replace("north)", f"north :traffic-levers-tristate {value})")
    result = convert(tmp_path, text, logic_only=False)
    assert result.netlist.by_name["9"].positions == positions
    assert allrelay.Plant(allrelay.loads(result.text))["9-NFK"]


def test_a_route_light_stands_on_its_track(tmp_path):
    result = convert(tmp_path, JUNCTION + "(relay 1110k !2as)", logic_only=False)
    (_, y), rail = result.netlist.by_name["1110-ROUTE"].look.at, result.netlist.layout.nodes[0].at
    assert y == rail[1]
    allrelay.Plant(allrelay.loads(result.text)).do(
        "expect !1110-ROUTE\npress 2PB\npress 4XPB\nexpect 1110-ROUTE"
    )


def test_whatever_is_left_out_is_listed(tmp_path):
    text = JUNCTION.replace("north)", 'north :irt nil :help-text ("a" "b"))').replace("(text", "(txet) (text")
    assert [warning.message for warning in convert(tmp_path, text, logic_only=False).left_out] == [
        "these options are left out: :HELP-TEXT",
        "paths that only draw something, such as a platform, are left out",
        "TXET is no known part of a layout, and is left out; did you mean TEXT?",
        "neither a coil nor the layout works these, so each is an input that starts down: 7X",
    ]


def test_lengths_come_from_station_numbers_or_else_from_the_drawing(tmp_path):
    path = "(path (ij {} 0 0) (tc 1) (ij {} 100) (tc 2) (ij 10001 150) (tc 0) (ij 10002 160))"
    expected = {"1T": 700, "2T": 350, "J10001-J10002": 70}
    assert feet(layout(tmp_path, path.format(1100, 1107))) == expected
    assert feet(layout(tmp_path, path.format(1001, 1071), '(route "" #\\A 0 north :irt t)')) == expected


def test_points_that_are_slightly_out_of_line_are_brought_into_it(tmp_path):
    nodes = layout(
        tmp_path,
        """(path (ij 1 0 0) (tc 1) (ij 2 300) (switch stem 1 a 400 2) (ij 3 600 0))
           (path (ij 4 600 60) (tc 2) (switch stem 1 b 460) (ij 5 0))
           (path (switch reverse 1 a) (tc 1) (ij 6 432 28) (tc 2) (switch reverse 1 b))""",
    ).nodes
    at = {node.name: node.at for node in nodes}
    assert (at["P1A"], at["J6"], at["P1B"]) == ((10, 0), (10.75, 0.75), (11.5, 1.5))


def test_a_long_slope_from_a_turnout_keeps_its_length_and_its_leg(tmp_path):
    paths = """(path (ij 1 0 0) (tc 1) (switch stem 1 0 100) (ij 2 600))
               (path (switch reverse 1 0) (tc 2) (ij 3 500 300))"""
    result = convert(tmp_path, f"(layout {paths}) (relay 1rwz t)", logic_only=False)
    assert feet(result.netlist.layout)["2T"] == 1000
    allrelay.Plant(allrelay.loads(result.text)).do("wait 2s\ntrain A: at J3\nwait until A.1T within 35s")


LINE = "(path (ij 1 0 0) (tc 1) (ij 2 100) (ij 3 200))"


@pytest.mark.parametrize(
    ("parts", "message"),
    [
        ("(path (ij 1 0 0) (switch stem 1 0 50) (ij 2 90))", "no path leads to this switch's REVERSE leg"),
        ("(path (ij 1 0 0) (switch stem 1 0))", "a switch needs coordinates where it first stands"),
        ("(path (ij 1 0 0) (ij 2 far))", "expected a coordinate"),
        (f"{LINE} (signal 9 r (gyr))", "no path has a joint of this number"),
        (f"{LINE} (signal 2 (gyr))", "two rails meet at this joint"),
        (f"{LINE} (signal 2 t (gyr))", "no rail leaves joint 2 in this direction"),
        (f"{LINE} (signal 2 r)", "a signal is written"),
        (f"{LINE} (exitlight 4)", "there is no signal 4 for this exit light"),
    ],
)
def test_a_wrong_layout_is_refused_with_its_cause(tmp_path, parts, message):
    (error,) = errors(tmp_path, f"(layout {parts})", logic_only=False)
    assert message in error
