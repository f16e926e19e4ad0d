"""Each accident stops the run, and says what happened, where and when."""

import pickle

import pytest

import allrelay
from tests.plant.layouts import DERAIL, DIAMOND, EIGHT, FORK, FROG, LINE, SLIP, accident, do, plant, train

A, Z = train("A", "WEST"), train("Z", "WEST")
GUARDED = f"{DIAMOND}use free_signal(S1)\nmast S1: at AE, toward X\n"
CROSSED = f"{DIAMOND.replace('AE -- 100m', 'AE -- 1m').replace('BE -- 100m', 'BE -- 1m -- J -- 10m')}"
CROSSED = CROSSED.replace("AE BE", "AE J") + "use free_signal(S1)\nmast S1: at J, toward BE\n"

ACCIDENTS = {
    "into a standing train": (
        LINE,
        f"set S1K GO; {Z}; wait 45s; halt Z; {A}; wait 1h",
        "at 88 s: train A collides with train Z on CT",
    ),
    "into a slower train": (
        LINE,
        f"set S1K GO; {Z}; wait 40s; {train('A', 'WEST', 20, 72)}; wait 1h",
        "at 78 s: train A collides with train Z on CT",
    ),
    "head on": (
        LINE,
        f"set S1K GO, S2K GO; {A}; {train('Z', 'EAST')}; wait 1h",
        "at 62.5 s: train A collides with train Z on CT",
    ),
    "head on, within one tick": (
        f"{LINE}tick 1s",
        f"set S1K GO, S2K GO; {train('A', 'WEST', 1, 36000)}; {train('Z', 'EAST', 1, 36000)}; wait 1h",
        "at 1 s: train A collides with train Z on CT",
    ),
    "head on, with one that stopped in time": (
        LINE,
        f"set S1K GO, S2K SLOW; {A}; {train('Z', 'EAST')}; wait 1h",
        "at 62.75 s: train A collides with train Z on CT",
    ),
    "into a train that waits at a signal": (
        LINE,
        f"set S2K GO; {train('Z', 'S1')}; {train('A', 'EAST')}; wait 1h",
        "at 115 s: train A collides with train Z on AT",
    ),
    "after an overrun": (
        LINE,
        f"set S1K GO; {Z}; wait 14s; halt Z; set S1K STOP; {A}; overrun A; wait 1h",
        "at 26 s: train A collides with train Z on BT",
    ),
    "at a crossing": (
        GUARDED,
        f"{train('Z', 'CE', 200)}; wait 1s; set S1K GO; {train('A', 'AE')}; wait 1h",
        "at 11 s: train A collides with train Z at X",
    ),
    "where tracks meet": (
        f"{FORK}use free_signal(S3)\nmast S3: at J3, toward P",
        f"{train('Z', 'MAIN', 100)}; wait 1s; set S3K GO; {train('A', 'SPUR')}; wait 1h",
        "at 16 s: train A collides with train Z at P",
    ),
    "with itself": (
        EIGHT,
        f"{train('A', 'S1', 350)}; set S1K GO; wait 1h",
        "at 20 s: train A runs into its own cars at X",
    ),
    "put down on itself": (
        EIGHT,
        train("A", "S1", 10**9),
        "at 0 s: train A runs into its own cars at X",
    ),
    "put down on another": (
        LINE,
        f"{Z}; wait 9s; {train('A', 'S1')}",
        "at 9 s: train A collides with train Z on AT",
    ),
    "put down across another": (
        CROSSED,
        f"{train('Z', 'CE')}; wait 11s; {train('A', 'S1')}",
        "at 11 s: train A collides with train Z at X",
    ),
    "put down on open points": (
        FORK,
        f"set 1 R; wait 2s; {train('A', 'S2', 60)}",
        "at 2 s: train A is put down on points that are not lined for it, at P",
    ),
    "thrown under": (
        FORK,
        f"set S1K GO; {A}; wait 16s; set 1 R",
        "at 16 s: switch 1W moves under train A, at P",
    ),
    "cranked under": (
        FORK,
        f"{train('A', 'S2', 60)}; crank 1W R",
        "at 0 s: switch 1W moves under train A, at P",
    ),
    "thrown under by a timer": (
        FORK.replace(
            "use free_switch(1)", "switch 1W\ntimer T: 6500ms\nB -- !1T -- (T) -- N\nN -- T -- (1W) -- C"
        ),
        f"set S1K GO; {A}; wait 1h",
        "at 16.5 s: switch 1W moves under train A, at P",
    ),
    "thrown ahead": (
        FORK,
        f"set S1K GO; {A}; wait 11s; set 1 R",
        "at 11 s: switch 1W moves ahead of train A, at P",
    ),
    "run through": (
        FORK,
        f"{train('A', 'SPUR')}; wait 1h",
        "at 15 s: train A runs through switch 1W at P",
    ),
    "run through after reversing": (
        FORK,
        f"set S1K GO; {A}; wait 30s; set 1 R; wait 2s; reverse A; wait 1h",
        "at 35 s: train A runs through switch 1W at P",
    ),
    "run through a slip": (
        SLIP,
        f"{train('A', 'DE')}; wait 1h",
        "at 10 s: train A runs through switch 2W at X",
    ),
    "facing points in mid-stroke": (
        FORK,
        f"{A}; overrun A; wait 14s; set 1 R; wait 1h",
        "at 15 s: train A is derailed at P, where switch 1W is not over",
    ),
    "a slip in mid-stroke": (
        SLIP,
        f"{train('A', 'AE')}; wait 9s; set 2 R; wait 1h",
        "at 10 s: train A is derailed at X, where switch 2W is not over",
    ),
    "a frog that lies the other way": (
        FROG,
        f"{train('A', 'CE')}; wait 1h",
        "at 10 s: train A is derailed at X, where switch 1W is not over",
    ),
    "a derail": (DERAIL, f"{train('A', 'AE')}; wait 1h", "at 10 s: train A is derailed by derail X"),
}


@pytest.mark.parametrize("kind", ACCIDENTS)
def test_an_accident_says_what_where_and_when(kind):
    layout, steps, told = ACCIDENTS[kind]
    error = accident(layout, steps)
    assert error.diagnostic.message == f"accident {told}"
    assert error.time == float(told.split()[1])
    assert error.names == (("A", "Z") if "train Z" in told else ("A",))


def test_an_accident_points_at_the_layout_and_at_the_step():
    text = str(accident(FORK, f"{train('A', 'SPUR')}; wait 77s"))
    assert text.index("turnout P:") < text.index("during this step") < text.index("wait 77s")


@pytest.mark.parametrize(
    "steps",
    [
        "wait 17s; set 1 R",
        "wait 11s; halt A; set 1 R; wait 2s; go A",
        "wait 9s; set 1 R",
    ],
    ids=["behind it", "once it has stopped", "before it has entered"],
)
def test_a_switch_may_move_near_a_train(steps):
    assert plant(FORK, f"set S1K GO; {A}; {steps}; wait 1min")["A.stopped & 1W.R"]


@pytest.mark.parametrize("step", ["wait 1s", "wait 0s", "set 1 R", "remove A", "crank 1W R", "repair all", Z])
def test_after_an_accident_nothing_moves_until_the_plant_is_restored(step):
    made = plant(FORK, train("A", "SPUR"))
    saved = made.snapshot()
    for steps in ("wait 1min", step):
        with pytest.raises(allrelay.Accident, match="runs through"):
            do(made, steps)
    assert (made.time, made.trains) == (15, {"A": ("1T",)})
    made.restore(saved)
    do(made, "set 1 R; wait 1min; expect A.gone")


@pytest.mark.parametrize(
    ("layout", "steps", "data"),
    [
        (FORK, f"{train('A', 'SPUR')}; wait 1min", ("derailment", "P", "1W")),
        (FORK, f"set S1K GO; {train('A', 'WEST')}; wait 12s; set 1 R", ("moves-ahead", "P", "1W")),
        (FORK, f"set S1K GO; {train('A', 'WEST')}; wait 16s; set 1 R", ("moves-under", "P", "1W")),
        (FORK, f"set 1 R; wait 3s; {train('A', 'S2', 80)}", ("misplaced", "P", None)),
        (FORK, f"{train('A', 'S1')}; {train('Z', 'S1')}", ("collision", "J1", None)),
    ],
)
def test_an_accident_carries_its_kind_and_place_through_pickling(layout, steps, data):
    error = accident(layout, steps)
    copy = pickle.loads(pickle.dumps(error))
    assert (copy.kind, copy.node, copy.switch) == data
    assert copy.identity == error.identity
    assert copy.diagnostic.message == f"accident at {copy.time:g} s: {copy.what}"


def test_accidents_are_alike_whenever_they_happen_and_whichever_made_up_train_has_them():
    first = accident(FORK, f"{train('train-1', 'SPUR')}; wait 1min")
    later = accident(FORK, f"wait 7s; {train('train-2', 'SPUR')}; wait 1min")
    other = accident(FORK, f"set S1K GO; {train('train-1', 'WEST')}; wait 16s; set 1 R")
    assert first.identity == later.identity != other.identity
