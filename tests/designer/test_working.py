"""A designed plant does for its operator what the manual says."""

import pytest

from tests.analysis.sidings import error_of
from tests.designer.plans import SHAPES, designed


def route(entrance, exit):
    return f"press {entrance}-N; press {exit}-X; wait 5s"


BEHAVIORS = {
    "an entrance lights just the exits that it can reach": (
        "siding",
        f"{route('4L', '2LA')}; press 2R-N; expect 4RBXK & !4RAXK & !EASTXK",
    ),
    "another entrance takes the place of one that was pushed": (
        "siding",
        "press 2R-N; press 4L-N; expect !2RNK & 4LNK & !4RAXK & MILLXK",
    ),
    "an exit button that is held in stores no route": (
        "siding",
        "occupy 1T; press 2R-N; set 4RB-X up; wait 1s; clear 1T; expect 2R.Stop & 1W.N for 10s;"
        "set 4RB-X down; wait 1s; expect 4RBXK; press 4RB-X; wait 5s; expect 2R.Approach & 1W.R",
    ),
    "two trains enter a siding together": (
        "siding",
        f"{route('2R', '4RA')}; {route('4L', '2LB')}; train A: at 2R; train C: at 4L;"
        "wait until A.stopped & C.stopped within 5min; expect A.MT & C.ST",
    ),
    "a key holds its switch against a route": (
        "siding",
        f"set 1K N; {route('2R', '4RB')}; expect 2R.Stop & 1W.N; set 1K C;"
        f"{route('2R', '4RB')}; expect 2R.Approach",
    ),
    "a route is free at once if no train is approaching": (
        "siding",
        f"{route('2R', '4RA')}; press 2R-C; wait 1s; {route('2R', '4RB')}; expect 2R.Approach & 1W.R",
    ),
    "a route that is taken from a train stays locked for the release time": (
        "siding",
        f"{route('2R', '4RA')}; occupy WAT; press STOP; {route('2R', '4RB')}; expect 1W.N & 2R.Stop for 23s;"
        f"wait 3s; {route('2R', '4RB')}; expect 2R.Approach & 1W.R",
    ),
    "a track relay that drops for a moment frees nothing": (
        "siding",
        f"{route('2R', '4RA')}; occupy WAT; occupy 1T; wait 1s; clear 1T; expect 2R.Stop & !1LR for 25s",
    ),
    "no call-on leads against a train that has come the other way": (
        "siding",
        f"{route('2R', '4RA')}; train A: at 2R; wait 1min; halt A; {route('4L', '2LA')}; press 4L-CO;"
        f"expect 4L.Stop; {route('2R', '4RA')}; press 2R-CO; expect 2R.Restricting",
    ),
    "a switch is released behind a train while those ahead stay locked": (
        "ladder",
        f"{route('2R', 'P4')}; train A: at 2R, length 10m, speed 18kmh; wait until 0LR within 1min;"
        "expect !3LR",
    ),
    "a crossover's other end is held for flank protection": (
        "crossover",
        f"set 3K R; wait 5s; set 3K C; {route('2RA', 'B')}; expect 2RA.Approach & 3W.N & !3LR",
    ),
    "an overlap is lined, and held until the train has stood": (
        "overlaps",
        f"set 3K R; wait 5s; set 3K C; {route('2R', '4RA')}; expect 2R.Approach & 3W.N; train A: at 2R;"
        "wait until A.MT within 1min; expect !3LR for 29s; wait until 3LR within 2s",
    ),
    "automatic signals follow a train with three aspects": (
        "one-way line",
        "expect 1E.Clear & 2E.Clear; occupy 3T; wait 1s; expect 1E.Clear & 2E.Approach & 3E.Stop",
    ),
    "traffic lets a second train follow, and none come against them": (
        "single track",
        f"expect 11.Stop & 14.Stop; {route('2RA', '11')}; expect 11.Clear & 14.Stop; train E: at 2RA;"
        f"wait until E.ZT within 5min; wait 30s; {route('4LB', '14')}; expect 4LB.Stop;"
        f"{route('2RB', '11')}; expect 2RB.Clear",
    ),
    "traffic turns once the block is empty": (
        "single track",
        f"{route('2RA', '11')}; press 2RA-C; wait 1s; {route('4LA', '14')};"
        "expect 4LA.Clear & 11.Stop & 13.Stop",
    ),
    "a train that comes in at an end sets the traffic itself": (
        "two-way line",
        "train A: at EAST; wait until A.gone within 10min; train C: at WEST; wait until C.gone within 10min",
    ),
}


@pytest.mark.parametrize("behavior", BEHAVIORS)
def test_it_works_as_the_manual_says(behavior, tmp_path):
    shape, steps = BEHAVIORS[behavior]
    assert error_of(designed(SHAPES[shape], tmp_path, release=30), steps.split(";")) is None
