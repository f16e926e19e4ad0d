"""Trains follow turnouts, crossovers, slips, frogs, derails and loops as they lie."""

import pytest

from tests.plant.layouts import (
    DERAIL,
    DIAMOND,
    EIGHT,
    FORK,
    FROG,
    PARTS,
    SLIP,
    deeds,
    plant,
    shunts,
    star,
    train,
)

CROSSOVER = f"""{PARTS}
track 1T, 2T
use free_switch(1)
section 1T: W1 -- 100m -- P1 -- 200m -- E1, P1 -- 50m -- J
section 2T: W2 -- 200m -- P2 -- 100m -- E2, J -- 50m -- P2
end W1, W2, E1, E2
turnout P1: switch 1W, normal E1, reverse J
turnout P2: switch 1W, normal W2, reverse J
"""
BALLOON = f"""{PARTS}
track AT, LT
use free_switch(1)
section AT: WEST -- 100m -- P
section LT: P -- 100m -- J1 -- 100m -- J2 -- 100m -- P
end WEST
turnout P: switch 1W, normal J1, reverse J2
"""
RING = f"""{PARTS}
track AT, BT
use free_signal(S1)
section AT: J1 -- 100m -- J2
section BT: J2 -- 100m -- J3 -- 100m -- J1
mast S1: at J1, toward J2
"""


@pytest.mark.parametrize(
    ("layout", "levers", "one", "other"),
    [
        (FORK, "S1K GO, S2K GO", "WEST", "MAIN"),
        (CROSSOVER, "1 N", "W1", "E1"),
        (CROSSOVER, "1 N", "W2", "E2"),
        (CROSSOVER, "1 R", "W1", "E2"),
        (DIAMOND, "1 N", "AE", "BE"),
        (DIAMOND, "1 N", "CE", "DE"),
        (FROG, "1 N", "AE", "BE"),
        (FROG, "1 R", "CE", "DE"),
        (SLIP, "1 N, 2 N", "AE", "CE"),
        (SLIP, "1 N, 2 R", "AE", "DE"),
        (SLIP, "1 R, 2 N", "BE", "CE"),
        (SLIP, "1 R, 2 R", "BE", "DE"),
        (DERAIL, "1 R", "AE", "BE"),
        (star("derail X: switch 1W, passes N", "AB"), "1 N", "AE", "BE"),
        (star("turnout X: switch 1, normal BE, reverse CE", "ABC"), "1 R", "AE", "CE"),
    ],
    ids=lambda value: value[-12:].strip(),
)
def test_a_train_takes_the_way_that_is_lined_in_either_direction(layout, levers, one, other):
    for start, finish in ((one, other), (other, one)):
        steps = f"set {levers}; wait 2s; {train('A', start)}; wait 1min"
        assert deeds(layout, steps)[-1][1] == f"leaves at {finish}"


def test_a_train_that_backs_over_points_keeps_to_the_leg_that_it_is_on():
    steps = f"set 1 R; wait 2s; {train('A', 'SPUR')}; wait 16s; reverse A; wait 1min"
    assert plant(FORK, steps).trains == {"A": ("ST",)}


def test_a_train_that_has_cleared_the_points_backs_into_the_other_leg():
    steps = f"{train('A', 'MAIN')}; wait 17s; halt A; set 1 R; wait 2s; reverse A; go A; wait 1min"
    assert plant(FORK, steps).trains == {"A": ("ST",)}


def test_a_train_turns_on_a_balloon_loop_and_leaves_where_it_came_in():
    steps = f"{train('A', 'WEST', 200)}; wait 35s; expect AT; set 1 R; wait 1h"
    assert deeds(BALLOON, steps)[-1] == (70, "leaves at WEST")


@pytest.mark.parametrize(("layout", "lap"), [(RING, 30), (EIGHT, 60)], ids=["ring", "figure of eight"])
def test_a_train_keeps_time_lap_after_lap(layout, lap):
    passings = deeds(layout, f"set S1K GO; {train('A', 'S1', 250)}; wait {50 * lap}s")
    assert [time for time, deed in passings if deed.startswith("passes")] == [n * lap for n in range(51)]


@pytest.mark.parametrize("meters", [298, 300])
def test_a_train_that_fills_a_ring_does_not_stop_short_of_itself(meters):
    steps = f"set S1K SLOW; {train('A', 'S1', meters)}; expect A.moving for 5min"
    assert {what for _, what in shunts(RING, steps)} == {"-AT", "-BT"}
