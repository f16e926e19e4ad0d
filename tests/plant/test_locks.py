"""Lever locks, mechanical locking and electric switch locks refuse a move."""

import pytest

import allrelay
from tests.plant.layouts import accident, deeds, do, plant, star, train

FRAME = """
lever 4, 5, 6, 7, 9
lever 8: positions N B R
locking 5.R: 4.N, 6.R, 8
locking 7.R when 4.R: 9.N
"""
LOCKED = """
lever 1: positions L C R
track T
button PB
lock 1 from C to R unless T
lock PB to up unless 1.C
"""
HAND_THROW = (
    star("turnout X: switch H, normal BE, reverse CE", "ABC")
    + "lever H, K\nB -- K.R -- BT -- (HL) -- N\nlock H from N unless HL\n"
)


def test_a_lever_stops_where_its_lock_refuses_and_the_error_says_why():
    made = plant(LOCKED, "occupy T; wait 3s")
    with pytest.raises(allrelay.Refused, match="1 is locked C at 3 s: T is false") as caught:
        made.set("1", "R")
    assert (caught.value.names, made.position("1")) == (("1",), "C")
    do(made, "clear T; set 1 R; occupy T; set 1 L")


def test_a_button_can_be_locked():
    plant(LOCKED, "press PB refused; expect !PB; set 1 C; press PB")


def test_a_lever_cannot_slip_past_a_track_that_drops_with_it():
    plant(LOCKED, "set 1 C; set 1 R, T down refused; expect 1.C & T")


def test_mechanical_locking_needs_the_other_levers_placed_and_then_holds_them():
    made = plant(FRAME, "set 5 R refused; set 6 R, 8 B; set 5 R refused; set 8 R; set 5 R")
    do(made, "set 4 R refused; set 6 N refused; set 8 N refused; set 5 N; set 4 R, 6 N, 8 N")


def test_conditional_locking_binds_only_under_its_condition_and_holds_that_too():
    plant(FRAME, "set 7 R; set 9 R; set 4 R refused; set 9 N; set 4 R; set 9 R refused")


def test_two_levers_cannot_slip_past_each_others_locking():
    plant(FRAME, "set 6 R; set 5 R, 4 R refused; expect 5.N & 4.N")


def test_a_train_that_drops_a_track_during_a_levers_stroke_stops_the_lever():
    layout = star("joint X", "AB") + "lever L: positions A B C, dwell 3s\nlock L unless BT"
    plant(layout, f"{train('A', 'AE')}; wait 8s; set L C refused; expect L.B & A.BT")


def test_an_electric_lock_frees_a_hand_throw_switch_only_with_its_lever_and_a_clear_track():
    plant(HAND_THROW, f"set H R refused; {train('A', 'BE')}; set K R; set H R refused")
    assert deeds(HAND_THROW, f"set K R; set H R; {train('A', 'AE')}; wait 1min")[-1] == (22, "leaves at CE")


def test_a_hand_throw_switch_that_is_thrown_under_a_train_is_an_accident():
    error = accident(HAND_THROW, f"set K R; set H R; {train('A', 'AE')}; wait 11s; set H N")
    assert "switch H moves under train A" in str(error)
