"""Trains on sight stop short of each other, and go on."""

import pytest

from tests.plant.layouts import DIAMOND, FORK, LINE, deeds, do, plant, story, train

A, Z = train("A", "WEST"), train("Z", "WEST")
# Z stands on CT with its tail 280 m past J2, which is 430 m from WEST.
STANDING = f"set S1K GO; {Z}; wait 45s; halt Z; wait 55s"


def test_after_a_restricting_aspect_a_train_stops_five_meters_short():
    assert deeds(LINE, f"{STANDING}; set S1K SLOW; {A}; wait 1h")[-1] == (142.5, "stops short of train Z")


def test_it_goes_on_when_the_other_has_left_the_rail():
    steps = f"{STANDING}; set S1K SLOW; {A}; wait 100s; go Z; wait 1h"
    assert deeds(LINE, steps)[-2:] == [(272, "moves off"), (356.5, "leaves at EAST")]


def test_it_moves_up_when_the_other_stands_farther_on():
    steps = f"{STANDING}; set S1K SLOW; {A}; wait 100s; go Z; wait 10s; halt Z; wait 1h"
    assert deeds(LINE, steps)[-2:] == [(210, "moves off"), (220, "stops short of train Z")]


def test_it_goes_on_when_the_other_is_removed():
    plant(LINE, f"{STANDING}; set S1K SLOW; {A}; wait 100s; remove Z; expect A.moving")


def test_a_faster_train_stops_where_it_catches_up():
    steps = f"set S1K SLOW; {Z}; wait 40s; {train('A', 'WEST', 20, 72)}; wait 40s"
    assert deeds(LINE, steps)[-1] == (77.5, "stops short of train Z")


@pytest.mark.parametrize("aspect", ["GO", "SLOW"])
def test_a_slower_train_behind_on_the_same_rail_is_no_obstacle(aspect):
    steps = f"set S1K {aspect}; {A}; wait 5s; {train('Z', 'WEST', 20, 30)}; wait 1h"
    assert deeds(LINE, steps)[2:] == [(127, "leaves at EAST")]


def test_trains_that_meet_head_on_both_stop_and_one_can_back_away():
    steps = f"set S1K SLOW, S2K SLOW; {A}; {train('Z', 'EAST')}; wait 100s; reverse Z; wait 1h"
    assert [each for each in story(LINE, steps) if "stops" in each[1] or "moves" in each[1]] == [
        (62.25, "A stops short of train Z"),
        (62.25, "Z stops short of train A"),
        (100, "Z moves off"),
        (152.25, "A moves off"),
    ]


def test_trains_that_are_sent_in_together_queue_outside_and_close_up_at_the_signal():
    made = plant(LINE, f"{Z}; {A}; {train('Y', 'WEST')}; expect A.stopped & !A.AT; wait 1h")
    assert made.trains == {"Z": ("AT",), "A": ("AT",), "Y": ("AT",)}
    do(made, "set S1K SLOW; wait 1h; expect A.gone & Y.gone & Z.gone")


def test_a_train_that_waits_at_a_node_moves_off_at_a_time_of_its_own():
    assert deeds(LINE, f"{train('Z', 'S1', 98)}; {A}; wait 1min; set S1K GO; wait 1min")[:3] == [
        (0, "enters at WEST"), (79.8, "passes signal S1 at Clear"),
    ]  # fmt: skip


def test_a_train_on_sight_waits_at_a_crossing_until_it_is_clear():
    steps = f"{train('Z', 'CE', 200)}; wait 1s; {train('A', 'AE')}; wait 1h"
    assert deeds(DIAMOND, steps)[1:] == [
        (11, "stops short of train Z"), (30, "moves off"), (42, "leaves at BE"),
    ]  # fmt: skip


def test_a_train_on_sight_waits_at_points_that_another_is_on():
    steps = f"{train('Z', 'MAIN', 100)}; wait 16s; halt Z; {train('A', 'SPUR')}; wait 1min"
    assert deeds(FORK, steps)[-1] == (31, "stops short of train Z")


def test_a_train_runs_on_sight_past_a_limit():
    layout = f"{LINE}joint J2: limit"
    assert deeds(layout, f"{STANDING}; {A}; wait 1h")[-1] == (142.5, "stops short of train Z")


def test_a_train_runs_on_sight_after_it_reverses():
    steps = f"set S1K GO; {Z}; wait 20s; {A}; wait 25s; halt A; reverse Z; wait 1h"
    assert deeds(LINE, steps, "Z")[-1] == (62.5, "stops short of train A")


@pytest.mark.parametrize("order", [1, -1])
def test_a_head_may_reach_a_crossing_just_as_a_tail_clears_it(order):
    both = [train("A", "AE", 20, 36), train("Z", "CE", 100, 72)][::order]
    assert deeds(DIAMOND, f"{'; '.join(both)}; wait 1h")[1:] == [(22, "leaves at BE")]
