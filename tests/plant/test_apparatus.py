"""Field apparatus: machines, dynamic indication, arms, releases, plugs and rotors."""

import pytest

from tests.plant.layouts import PARTS, do, plant

MACHINE = f"{PARTS}use free_switch(1)\n"
INDICATING = MACHINE.replace("travel 2s", "travel 2s, indication 300ms")
CUT_OUT = INDICATING.replace("@motor -- ({n}W)", "@motor -- POWER -- ({n}W)") + "input POWER\n"
ARMS = """
battery B, N: 12V
input H, D
semaphore LOW
semaphore HIGH: travel 3s, fall 1s
B -- H -- (LOW) -- N
B -- H -- D -- LOW.CLEAR -- (HIGH) -- N
signal S: Stop = LOW.STOP HIGH.STOP, Approach = LOW.CLEAR HIGH.STOP, Clear = LOW.CLEAR HIGH.CLEAR
"""


def changes(layout, steps, *names):
    made, heard = plant(layout), []
    made.watch(lambda change: heard.append((change.time, "-+"[change.up] + change.name)), names)
    do(made, steps)
    return sorted(heard)


def test_a_driven_stroke_ends_with_a_pulse_of_indication():
    assert changes(INDICATING, "set 1 R; wait 10s; set 1 N; wait 10s", "1W") == [
        (0, "-1W.N"), (2, "+1W.R"), (2, "+1W.RI"), (2.3, "-1W.RI"),
        (10, "-1W.R"), (12, "+1W.N"), (12, "+1W.NI"), (12.3, "-1W.NI"),
    ]  # fmt: skip


def test_a_lever_finishes_its_stroke_only_on_the_indication():
    layout = """
        battery B, C, N: 24V
        lever 1: positions N B D R
        switch 1W: travel 2s, indication 300ms
        N -- 1.D -- !1W.R -- (1W) -- C
        B -- [1W.RI | 1IND] -- 1.D..R -- (1IND) -- N
        lock 1 from D to R unless 1IND
    """
    plant(layout, "set 1 R refused; expect 1.D; wait 1999ms; set 1 R refused; wait 1ms; set 1 R")
    plant(layout, "set 1 D; crank 1W R; wait 1min; set 1 R refused")


def test_a_cranked_machine_goes_over_at_once_and_gives_no_indication():
    assert changes(CUT_OUT, "crank 1W R; wait 1min; crank 1W R; crank 1W N; wait 1min", "1W") == [
        (0, "+1W.R"), (0, "-1W.N"), (60, "+1W.N"), (60, "-1W.R"),
    ]  # fmt: skip


@pytest.mark.parametrize("side", "NR")
def test_a_machine_that_lost_power_in_mid_stroke_can_be_cranked_either_way(side):
    stalled = "set POWER up, 1 R; wait 1s; set POWER down; expect !1W.N & !1W.R for 1min"
    assert plant(CUT_OUT, f"{stalled}; crank 1W {side}; wait 1min").position("1W") == side


def test_a_live_motor_drives_a_cranked_machine_back():
    plant(MACHINE, "crank 1W R; expect !1W.N & !1W.R for 1999ms; wait 1ms; expect 1W.N")


def test_an_obstructed_machine_stalls_and_can_go_back():
    made = plant(INDICATING, "fault obstructed 1W.R; set 1 R; expect !1W.N & !1W.R & !1W.RI for 1min")
    assert (made.position("1W"), made.current("1W")) == (None, pytest.approx(-0.024))
    do(made, "set 1 N; wait 2s; expect 1W.N & 1W.NI")


def test_a_stalled_machine_finishes_once_the_obstruction_is_gone():
    steps = "fault obstructed 1W.R; set 1 R; wait 1min; repair obstructed 1W.R; wait 1min"
    assert changes(MACHINE, steps, "1W") == [(0, "-1W.N"), (62, "+1W.R")]


def test_an_obstruction_in_mid_stroke_stops_it_and_one_behind_closed_points_does_not_open_them():
    plant(MACHINE, "set 1 R; wait 1s; fault obstructed 1W.R; expect !1W.R for 1min")
    plant(MACHINE, "fault obstructed 1W.N; expect 1W.N for 1min; set 1 R; wait 2s; expect 1W.R")


def test_an_obstructed_machine_cannot_be_cranked_home_either():
    made = plant(CUT_OUT, "fault obstructed 1W.R; crank 1W R; expect !1W.N & !1W.R for 1min")
    do(made, "crank 1W N; expect 1W.N; repair all; crank 1W R; expect 1W.R")


def test_an_arm_takes_time_to_clear_and_to_fall():
    assert changes(ARMS, "set H up; wait 10s; set H down; wait 10s", "LOW") == [
        (0, "-LOW.STOP"), (4, "+LOW.CLEAR"), (10, "-LOW.CLEAR"), (12, "+LOW.STOP"),
    ]  # fmt: skip


def test_an_arm_that_loses_its_current_on_the_way_up_falls_back():
    assert changes(ARMS, "set H up; wait 3s; set H down; wait 1min", "LOW") == [
        (0, "-LOW.STOP"), (5, "+LOW.STOP"),
    ]  # fmt: skip


def test_two_arms_give_three_positions_and_no_proceed_between_them():
    made = plant(ARMS, "expect S.Stop; set H up; expect !S.proceed for 3999ms; wait 1ms; expect S.Approach")
    do(made, "set D up; expect S.invalid; wait 3s; expect S.Clear; set H down; expect S.dark")
    assert made.position("LOW") is None
    do(made, "wait 2s; expect S.Stop")
    assert made.position("LOW") == "STOP"


@pytest.mark.parametrize("fault", ["open LOW", "dead B", "open H in LOW"])
def test_an_arm_falls_to_stop_when_its_feed_fails(fault):
    plant(ARMS, f"set H up; wait 4s; fault {fault}; expect !S.proceed; wait 2s; expect S.Stop")


def test_a_clockwork_release_runs_down_and_is_restored_at_once():
    assert changes("clockwork X: 4min", "set X up; wait 5min; set X down", "X.N", "X.R") == [
        (0, "-X.N"), (240, "+X.R"), (300, "+X.N"), (300, "-X.R"),
    ]  # fmt: skip


def test_a_clockwork_release_that_is_restored_early_starts_afresh():
    assert changes("clockwork X: 4min", "set X up; wait 3min; set X down; set X up; wait 1h", "X.R") == [
        (420, "+X.R")
    ]


def test_a_selector_goes_straight_to_its_position_where_a_lever_passes_the_others():
    layout = "selector P: positions A B C\nlever L: positions A B C"
    assert changes(layout, "set P C", "P") == [(0, "+P.C"), (0, "-P.A")]
    assert changes(layout, "set L C", "L.B") == [(0, "+L.B"), (0, "-L.B")]


def test_a_band_on_a_rotor_stays_closed_as_it_turns_and_may_run_past_the_last_position():
    layout = """
        battery B, N: 12V
        input GO
        rotor R: positions H A B C, step 1s
        B -- GO -- (R) -- N
        B -- R.A..B -- (INSIDE) -- N
        B -- R.C..H -- (ROUND) -- N
    """
    assert changes(layout, "set GO up; wait 5s", "INSIDE", "ROUND") == [
        (1, "+INSIDE"), (1, "-ROUND"), (3, "+ROUND"), (3, "-INSIDE"), (5, "+INSIDE"), (5, "-ROUND"),
    ]  # fmt: skip
