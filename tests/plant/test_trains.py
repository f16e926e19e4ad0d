"""One train: shunting, signals, orders and train control."""

import allrelay
from tests.plant.layouts import FORK, LINE, circuit, deeds, do, plant, shunts, star, train

A = train("A", "WEST")


def test_a_train_shunts_each_section_from_its_head_to_its_tail():
    assert shunts(LINE, f"set S1K GO; {A}; wait 1h") == [
        (0, "-AT"), (10, "-BT"), (12, "+AT"), (15, "-CT"), (17, "+BT"), (115, "-DT"),
        (117, "+CT"), (127, "+DT"),
    ]  # fmt: skip


def test_a_train_that_is_longer_than_the_layout_holds_every_section_at_once():
    assert shunts(LINE, f"set S1K GO; {train('A', 'WEST', 2000)}; wait 1h") == [
        (0, "-AT"), (10, "-BT"), (15, "-CT"), (115, "-DT"), (210, "+AT"), (215, "+BT"),
        (315, "+CT"), (325, "+DT"),
    ]  # fmt: skip


def test_times_are_rounded_up_to_a_tick_and_the_rounding_does_not_add_up():
    times = [time for time, _ in shunts(LINE, f"set S1K GO; {train('A', 'WEST', 20, 10.8)}; wait 1h")]
    assert times == [0, 33.334, 40, 50, 56.667, 383.334, 390, 423.334]


def test_a_section_that_is_crossed_within_one_tick_is_still_shunted():
    heard = shunts(f"{LINE}tick 1s", f"set S1K GO; {train('A', 'WEST', 20, 36000)}; wait 1s")
    assert [what for _, what in heard] == ["-AT", "-BT", "+AT", "-CT", "+BT", "-DT", "+CT", "+DT"]


def test_the_defaults_are_300_feet_and_20_miles_an_hour():
    assert shunts(LINE, "set S1K GO; train A: at WEST; wait 22s")[1:] == [
        (11.185, "-BT"), (16.778, "-CT"), (21.412, "+AT"),
    ]  # fmt: skip


def test_a_short_car_shunts_nothing_while_it_is_wholly_in_a_dead_section():
    layout = LINE.replace("section BT", "dead section GAP")
    assert shunts(layout, f"set S1K GO; {A}; wait 20s") == [(0, "-AT"), (12, "+AT"), (15, "-CT")]
    plant(layout, f"set S1K GO; {A}; wait 13s; expect A.GAP & !A.AT & AT & CT")


def test_a_train_stops_at_a_signal_and_goes_on_when_it_clears():
    assert deeds(LINE, f"{A}; wait 1min; expect A.stopped & !AT & BT; set S1K GO; wait 1h") == [
        (0, "enters at WEST"),
        (10, "stops at signal S1"),
        (60, "moves off"),
        (60, "passes signal S1 at Clear"),
        (177, "leaves at EAST"),
    ]


def test_a_train_moves_off_in_the_tick_in_which_a_timer_clears_its_signal():
    layout = LINE.replace("mast S1", "mast S3") + "timer T: 30s\nB -- !AT -- (T) -- N\n"
    layout += "signal S3: Stop = S1K.STOP, Approach = S1K.STOP T\n"
    assert shunts(layout, f"{A}; wait 31s") == [(0, "-AT"), (30, "-BT")]


def test_a_dark_signal_stops_a_train():
    plant(LINE, f"set S1K DARK; {A}; wait 10s; expect S1.dark & A.stopped & BT for 1h")


def test_a_distant_signal_stops_no_train():
    plant(
        LINE.replace("at J1, toward J2", "at J1, toward J2, distant"), f"{A}; wait until A.gone within 127s"
    )


def test_a_signal_at_an_end_holds_a_train_outside():
    layout = LINE.replace("at J1, toward J2", "at WEST, toward J1")
    assert shunts(layout, f"{A}; wait 1min; set S1K GO") == [(60, "-AT")]


def test_a_signal_at_a_derail_stops_a_train_short_of_it():
    layout = star("derail X: switch 1W\nuse free_signal(S1)\nmast S1: at X, toward BE", "AB")
    for at in ("AE", "S1"):
        steps = f"{train('A', at)}; wait 1min; expect A.stopped; set 1 R; wait 2s; set S1K GO; wait 12s"
        assert plant(layout, steps)["A.gone"]


def test_a_train_that_is_put_down_at_a_mast_lies_back_over_the_points():
    assert plant(FORK, train("A", "S2", 150)).trains == {"A": ("AT", "1T")}
    assert plant(FORK, train("A", "S2", 100)).trains == {"A": ("1T",)}
    assert shunts(FORK, f"{train('A', 'S2', 500)}; set S2K GO; wait 1h")[-3:] == [
        (40, "+AT"), (50, "+1T"), (60, "+MT"),
    ]  # fmt: skip


def test_a_halted_train_stands_until_it_is_told_to_go_and_may_take_another_speed():
    steps = f"set S1K GO; {A}; wait 5s; halt A; expect A.stopped for 1min; go A at 18kmh; wait 11s"
    assert shunts(LINE, f"{steps}; go A at 180kmh; wait 1s") == [
        (0, "-AT"), (75, "-BT"), (76.3, "+AT"), (76.9, "-CT"),
    ]  # fmt: skip


def test_a_reversed_train_goes_back_with_its_tail_as_its_head():
    assert shunts(LINE, f"set S1K GO; {A}; wait 16s; reverse A; wait 1h")[4:] == [
        (17, "+CT"), (20, "-AT"), (22, "+BT"), (32, "+AT"),
    ]  # fmt: skip


def test_reversing_twice_in_no_time_changes_nothing():
    for seconds in (3, 11, 16, 126):
        start = f"set S1K GO; {A}; wait {seconds}s"
        assert shunts(LINE, f"{start}; reverse A; reverse A; wait 1h") == shunts(LINE, f"{start}; wait 1h")


def test_a_train_that_is_reversed_while_halted_stays_halted():
    plant(LINE, f"{A}; wait 5s; halt A; reverse A; expect A.stopped for 1min; go A; wait 5s; expect A.gone")


def test_a_train_that_is_leaving_can_be_called_back():
    made = plant(LINE, f"set S1K GO; {A}; wait 126s; reverse A; wait 1min")
    assert made["A.stopped & A.DT & CT"]


def test_a_train_stops_at_a_bumper():
    steps = f"set 1 R; wait 2s; set S1K GO; {A}; wait 1h; expect A.ST; reverse A; wait 1h"
    assert deeds(FORK, steps)[2:] == [
        (32, "stops at the bumper SPUR"), (3602, "moves off"), (3632, "leaves at WEST"),
    ]  # fmt: skip


def test_a_train_may_enter_at_a_bumper_but_cannot_back_out_through_it():
    made = plant(FORK, f"set 1 R; {train('A', 'SPUR')}; wait 1s; reverse A; expect A.stopped for 1h")
    do(made, "reverse A; wait 31s; expect A.gone")


def test_an_overrun_is_kept_for_the_next_signal_at_stop_and_passes_only_that():
    assert deeds(FORK, f"{A}; overrun A; wait 1h")[1:] == [
        (10, "overruns signal S1 at Stop"), (20, "stops at signal S2"),
    ]  # fmt: skip
    assert deeds(FORK, f"set S1K GO; {A}; overrun A; wait 20s")[-1] == (20, "overruns signal S2 at Stop")


def test_a_train_that_stands_at_a_signal_overruns_it_at_once():
    plant(LINE, f"{A}; wait 1min; overrun A; expect A.moving & !BT")


def test_a_removed_train_frees_its_tracks_and_its_name():
    made = plant(LINE, f"set S1K GO; {A}; wait 11s; remove A; expect A.gone & AT & BT; remove A")
    assert made.next_event() is None
    do(made, f"{A}; expect A.moving & !AT")


def test_a_track_stays_down_under_a_train_and_stays_down_after_it_if_it_was_set_down():
    plant(LINE, f"{A}; clear AT; expect !AT; remove A; expect AT")
    plant(LINE, f"{A}; occupy AT; remove A; expect !AT; clear AT; expect AT")
    plant(LINE, f"occupy AT; {A}; remove A; expect !AT")
    plant(LINE, f"occupy AT; {A}; clear AT; expect !AT; remove A; expect AT")


def test_a_track_that_is_set_along_with_a_refused_lever_is_not_set():
    layout = f"{LINE}lever K\nlock K unless AT"
    plant(layout, f"{A}; set K R, AT down refused; remove A; expect AT")


def test_a_track_clears_only_when_the_last_of_two_trains_has_left_it():
    heard = shunts(LINE, f"set S1K GO; {A}; wait 5s; {train('Z', 'WEST')}; wait 1min")
    assert [each for each in heard if "AT" in each[1]] == [(0, "-AT"), (17, "+AT")]


def test_trains_that_arrive_at_one_instant_drop_their_tracks_together():
    layout = f'{LINE}strict never "one before the other": leaves BT & !leaves CT | leaves CT & !leaves BT'
    plant(layout, f"set S1K GO, S2K GO; {A}; {train('Z', 'EAST')}; wait 11s; expect !BT & !CT")


def ramps(*brakings):
    each = (f"ramp R{n}: at J1, toward J2, clear S1K.GO, braking {m}m\n" for n, m in enumerate(brakings))
    return LINE + "".join(each)


def test_a_ramp_halts_a_train_within_its_braking_distance_until_it_is_told_to_go():
    assert deeds(ramps(30), f"{A}; overrun A; wait 1min; go A; wait 1h")[1:] == [
        (10, "is tripped by ramp R0"),
        (10, "overruns signal S1 at Stop"),
        (13, "is halted by train control"),
        (60, "moves off"),
        (174, "leaves at EAST"),
    ]


def test_a_ramp_with_no_braking_distance_halts_a_train_short_of_the_next_track():
    layout = f"{LINE}ramp R: at J1, toward J2, clear S1K.GO"
    plant(layout, f"{A}; overrun A; wait 1min; expect A.stopped & BT; go A; expect A.moving & !BT")


def test_a_ramp_that_is_clear_or_faces_the_other_way_does_nothing():
    plant(ramps(30), f"set S1K GO; {A}; wait 127s; expect A.gone")
    plant(ramps(30), f"set S2K GO; {train('A', 'EAST')}; wait 127s; expect A.gone")


def test_of_two_ramps_at_one_place_the_shorter_braking_counts():
    assert deeds(ramps(40, 10), f"{A}; overrun A; wait 1min")[-1] == (11, "is halted by train control")


def test_a_tripped_train_that_stops_early_does_not_move_off_by_itself():
    layout = f"{LINE}ramp R: at WEST, toward J1, clear S1K.GO, braking 500m"
    plant(layout, f"{A}; wait 1min; set S1K GO; expect A.stopped for 1min; go A; wait 117s; expect A.gone")


def test_a_year_with_a_standing_train_is_one_jump():
    made = allrelay.Plant(circuit(LINE))
    made.add_train("A", "WEST", length=20, speed=10)
    assert made.next_event() == 2
    made.advance(365 * 86400)
    assert made.next_event() is None and made.trains == {"A": ("AT",)}
