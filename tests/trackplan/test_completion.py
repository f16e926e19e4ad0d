"""The signals and track circuits that are supplied to a layout."""

from fractions import Fraction

import pytest

from allrelay.diagnostics import limits
from allrelay.netlist.routes import RouteTable, routes
from allrelay.plant.entries import entry_ends
from allrelay.plant.track import Track
from allrelay.trackplan import complete, standing_room
from tests.fuzzing import LONG
from tests.trackplan.plans import (
    BALLOON,
    CROSSOVER,
    OVAL,
    SIDING,
    SIDING_MASTS,
    crossovers,
    ladder,
    layout_of,
    tangle,
)
from tests.trackplan.soundness import assert_sound
from tests.work import lines_run

SEEDS = range(LONG or 20)


def completed(text, **options):
    done = complete(layout_of(text), **options)
    assert_sound(done.layout)
    return done


def posts(layout):
    return {(mast.node, mast.toward) for mast in layout.masts}


def length(layout):
    return sum(rail.length for section in layout.sections for rail in section.rails)


def test_a_plan_that_lacks_nothing_is_left_as_it_is():
    done = completed(SIDING + SIDING_MASTS)
    assert (done.layout, list(done.notes())) == (layout_of(SIDING + SIDING_MASTS), [])


def test_a_siding_gets_the_signals_that_an_engineer_gave_it():
    done = completed(SIDING)
    assert posts(done.layout) == posts(layout_of(SIDING + SIDING_MASTS))
    assert list(done.notes()) == ["7 signals supplied: 2R, 2LA, 2LB, 4RA, 4RB, 4RC and 4L"]


def test_only_the_signal_that_is_missing_is_added():
    done = completed(SIDING + SIDING_MASTS.replace("mast 4RC: at JS, toward P5\n", ""))
    assert (len(done.signals), posts(done.layout)) == (1, posts(layout_of(SIDING + SIDING_MASTS)))


def test_a_line_for_leaving_only_gets_no_signal_against_its_traffic():
    text = CROSSOVER.replace(
        "A -- 500m -- P -- 500m -- B", "A -- 500m -- J -- 9m -- P -- 99m -- K -- 9m -- B"
    )
    done = completed(text.replace("normal B", "normal K") + "mast 1: at J, toward P\nmast 3: at K, toward B")
    assert entry_ends(Track(done.layout)) == ("A", "C", "E")


def test_new_names_keep_clear_of_those_that_are_taken():
    done = completed(CROSSOVER, taken=["2ra", "1t", "J1"])
    assert (done.signals, "1T-2" in done.tracks) == (("4RA", "4RB", "4LA", "4LB"), True)
    assert "J1" not in [node.name for node in done.layout.nodes]


def test_parallel_routes_share_no_track_and_a_crossover_has_no_signal_in_it():
    done = completed(CROSSOVER)
    table = RouteTable(done.layout)
    pairs = [(one, other) for one in table.routes for other in table.routes if one is not other]
    parallel = [(one, other) for one, other in pairs if other not in table.conflicts(one)]
    assert (len(done.signals), len(parallel)) == (4, 8)
    assert all(set(one.tracks).isdisjoint(other.tracks) for one, other in parallel)


def test_a_short_passing_loop_still_has_a_signal_at_each_end_of_both_roads():
    done = completed(
        "dead section D: W -- 90m -- P -- 40m -- A -- 40m -- Q -- 90m -- E, P -- 40m -- B -- 40m -- Q\n"
        "end W, E\nturnout P: switch 1, normal A, reverse B\nturnout Q: switch 3, normal A, reverse B"
    )
    assert len(done.signals) == 6


@pytest.mark.parametrize("text", [OVAL, "dead section D: A -- 300m -- B -- 300m -- C -- 300m -- A"])
def test_a_train_can_go_round_an_oval_either_way_without_waiting_for_its_own_track(text):
    table = routes(completed(text).layout)
    onward = {(route.entrance, route.exit) for route in table}
    assert sum((exit, entrance) in onward for entrance, exit in onward) == 4
    assert all(set(route.approach).isdisjoint(route.tracks) for route in table)


def test_a_reversing_loop_leads_back_out():
    table = routes(completed(BALLOON).layout)
    assert [route.name for route in table] == ["2R to 2LA", "2R to 2LB", "2LA to IN", "2LB to IN"]


def test_a_track_circuit_with_a_signal_inside_is_divided_and_its_longest_part_keeps_the_name():
    done = completed(
        "section T: A -- 100m -- J -- 900m -- K\nsection U: K -- 50m -- B\nend A, B\n"
        "mast 1: at J, toward K\nmast 3: at K, toward B, approach T"
    )
    assert done.divided == {"T": ("1AT",)}
    assert [(route.tracks, route.approach) for route in routes(done.layout)] == [
        (("T",), ("1AT",)),
        (("U",), ("T", "1AT")),
    ]


def test_what_stands_on_a_rail_that_is_cut_follows_the_new_joints():
    text = CROSSOVER + "flank 3W: normal B P\nmast 1: at A, toward P\nramp R: at E, toward Q, clear 1W.N"
    layout = completed(text).layout
    rails = layout.rails()
    assert {layout.flanks[0].rail, (layout.ramps[0].node, layout.ramps[0].toward)} <= rails.keys()
    assert "P" in layout.flanks[0].rail


def test_an_interlocking_with_too_many_routes_is_made_smaller(monkeypatch):
    assert len(completed(crossovers(10)).signals) == 4
    monkeypatch.setattr(limits, "ROUTES", 200)
    assert len(completed(crossovers(10)).signals) > 4


def test_standing_room_is_that_of_the_shortest_berth():
    assert standing_room(layout_of(SIDING + SIDING_MASTS)) == int(600 * Fraction("0.3048"))


@pytest.mark.parametrize("tracks", [0, 1, 6])
def test_any_plan_with_no_signals_lets_trains_in_at_every_end(tracks):
    for seed in SEEDS:
        text = tangle(seed, tracks=tracks)
        layout = completed(text).layout
        assert set(entry_ends(Track(layout))) == {node.name for node in layout.nodes if node.kind == "end"}
        assert (complete(layout).layout, length(layout)) == (layout, length(layout_of(text))), seed


@pytest.mark.parametrize("tracks", [0, 1, 6])
def test_any_plan_with_some_signals_keeps_them_and_is_completed_once_for_all(tracks):
    for seed in SEEDS:
        text = tangle(seed, masts=0.2, tracks=tracks)
        layout, own = completed(text).layout, layout_of(text).masts
        assert [(m.signal, m.node) for m in layout.masts[: len(own)]] == [(m.signal, m.node) for m in own]
        assert complete(layout).layout == layout, seed


def test_the_work_on_a_ladder_grows_only_as_its_routes_do():
    small, large = (layout_of(ladder(count)) for count in (15, 60))
    assert lines_run(lambda: complete(large)) < 16 * lines_run(lambda: complete(small))
