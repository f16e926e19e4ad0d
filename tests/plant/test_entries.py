"""When a train may enter, and when it may reverse."""

import pytest

import allrelay
from allrelay.plant.entries import entries, may_reverse
from allrelay.scenario.runner import run
from allrelay.simulation.circuit import build_of

LINE = """
battery B, N: 12V
input GO
track AT, BT, CT
B -- GO -- (H) -- N
signal 1, 2, 3: Restricting = H
section AT: WEST -- 100m -- J
section BT: J -- 100m -- K
section CT: K -- 100m -- EAST
end WEST, EAST
mast 1: at J, toward K
mast 2: at EAST, toward K
"""


def after(*steps, more=""):
    lines = "\n".join(step.replace("!", ", length 20m, speed 36kmh") for step in steps)
    build = build_of(allrelay.loads(f'{LINE}{more}\nscenario "s"\n{lines}\nend'))
    error, railway = run(build, build.netlist.scenarios[0].steps)
    assert error is None
    return railway


@pytest.mark.parametrize(
    ("steps", "admitted"),
    [
        ([], ["WEST", "EAST"]),
        (["train A: at WEST!", "wait 1s"], ["EAST"]),  # it is still entering
        (["train A: at WEST!", "wait 2.4s"], ["EAST"]),  # the next would have to wait outside
        (["train A: at WEST!", "wait 3s"], ["WEST", "EAST"]),
        (["train A: at EAST!", "wait 9s"], ["WEST"]),  # it waits at the mast
        (["train A: at WEST!", "set GO up", "wait 11s", "set GO down"], ["WEST"]),  # it runs toward EAST
        (["train A: at WEST!", "set GO up", "wait 31s", "set GO down"], ["WEST"]),  # it is leaving there
    ],
)
def test_a_train_is_admitted_only_where_it_meets_no_other(steps, admitted):
    railway = after(*steps)
    allowed = entries(railway.base, railway.track)
    assert [end for end in allowed.ends if allowed.admits(railway, end)] == admitted


ON_CT = ["set GO up", "train A: at WEST!", "wait 25s", "halt A"]
FACING = "mast 3: at K, toward J"


@pytest.mark.parametrize(
    ("steps", "more", "plain", "backing"),
    [
        (ON_CT, "", False, True),
        (ON_CT, FACING, True, True),
        (ON_CT[:-1], FACING, False, False),  # it has not stopped
        ([*ON_CT, "train B: at WEST!"], "", False, False),
        ([*ON_CT, "train B: at WEST!", "wait 1min"], "", False, False),  # on its own rail
        ([*ON_CT, "train B: at WEST!"], FACING, True, True),
        ([*ON_CT, "train B: at EAST!", "wait 1min"], "", False, True),  # on its own rail, but ahead
    ],
)
def test_a_train_reverses_toward_a_mast_or_backs_with_none_behind(steps, more, plain, backing):
    railway = after(*steps, more=more)
    assert [may_reverse(railway, railway.trains["A"], way) for way in (False, True)] == [plain, backing]
