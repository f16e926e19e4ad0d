"""Levers on their way, going back, and edits: nothing is lost, and no notice outlives its truth."""

from itertools import pairwise

import pytest

from allrelay.scenario.runner import run
from allrelay.simulation.snapshots import snapshot
from tests.serve.panel.rig import JUNCTION, Viewer, shipped_tower, tower_of

BAD_EDITS = [
    f"{JUNCTION}B -- 1T -- N\n",
    f"{JUNCTION}B -- !Z -- (Z) -- N\n",
    f'{JUNCTION}never "reversed": 1W.R\n',
    f"{JUNCTION}lock 1 unless BRIDGE\n",
    JUNCTION.replace("PB", "OTHER"),
    "",
]


@pytest.mark.parametrize("text", BAD_EDITS, ids=range(len(BAD_EDITS)))
def test_the_steps_outlast_any_edit(page, text):
    page.step("set 1 R").wait(5).step("press PB").wait(1).step("set 2 R").wait(3)
    steps, states = page.steps, dict(page.states)
    assert "could not be done again" in page.reload(text).notice
    assert page.now["undone"] and page.now["undone"][0] in page.send("save").replies["saved"]["text"]
    page.send("back").reload(f"{text}\n").reload(JUNCTION)
    assert "Your 3 steps were done again" in page.notice
    assert (page.steps, page.states, page.now["undone"]) == (steps, states, [])


def test_a_step_on_the_wrong_circuit_joins_those_that_are_kept_until_a_restart(page):
    page.step("press PB").reload(JUNCTION.replace("PB", "OTHER")).step("set 1 R")
    assert page.reload(JUNCTION).steps == ["press PB", "set 1 R"]
    assert page.reload("").send("restart").reload(JUNCTION).steps == []


def test_a_lever_on_its_way_arrives_after_an_edit(page):
    assert page.step("set 2 R").reload(f"{JUNCTION}\n").wait(2).states["2"] == "R"


def test_the_clock_and_the_trains_run_on_while_levers_dwell():
    page = Viewer(shipped_tower("weldon")).step(
        "train A: at WEST", "set 52 R", "set 53 R", "set 54 R", "set 35 R"
    )
    assert page.notice.startswith("35 follows") and page.now["time"] < 1
    heads = [page.wait(1).now["trains"][0]["points"][0][0] for _ in range(12)]
    assert heads == sorted(set(heads)) and page.now["time"] < 13
    assert page.states["signal 35"] == "Approach" and page.replayed().error is None


def test_trains_keep_to_the_clock_while_a_scenario_throws_a_lever():
    page = Viewer(shipped_tower("weldon")).send("play", number=0).wait(2)
    heads = [page.wait(1).now["trains"][0]["points"][0][0] for _ in range(15)]
    gaps = [later - earlier for earlier, later in pairwise(heads)]
    assert min(gaps) > 0 and max(gaps) < 3 * min(gaps)


def test_a_whole_stroke_is_one_step(page):
    assert page.step("set 2 R").wait(3).steps == ["set 2 R"]
    assert (page.send("back").steps, page.states["2"]) == ([], "N")


def stepped(page):
    return page.now["time"], dict(page.states)


def test_back_undoes_each_stepped_round_across_delays(page):
    seen = [stepped(page.send("pause").step("set 1 R"))]
    while page.states["1W"] != "R":
        seen.append(stepped(page.send("round")))
    assert seen[-1][0] == 3
    assert [stepped(page.send("back")) for _ in seen[1:]] == seen[-2::-1]


@pytest.mark.parametrize("cause", ["A", "SLOW", "!A"])
def test_the_rounds_that_lead_to_a_broken_rule_can_be_stepped(tmp_path, cause):
    text = 'battery B, N: 12V\ninput A\nrelay SLOW: pickup 1s\nnever "y": Y\nB -- A -- (SLOW) -- N\n'
    page = Viewer(tower_of(tmp_path, f"{text}B -- {cause} -- (X) -- N\nB -- X -- (Y) -- N\n"))
    assert "broken" in page.step("set A up").wait(2).now["problem"]
    assert not page.send("back").now["problem"] and page.states["X"] == "down"
    seen = []
    while not page.now["problem"]:
        seen.append((page.send("round").states["X"], page.states["Y"]))
    assert seen[-4:] == [("picking", "down"), ("up", "down"), ("up", "picking"), ("up", "up")]
    assert (page.send("back").states["Y"], page.now["problem"]) == ("picking", "")


@pytest.mark.parametrize("seconds", [1, 4, 7, 20, 100])
def test_a_play_comes_to_the_same_end_after_going_back(page, seconds):
    page.send("play", number=0).wait(seconds).send("back").send("back").send("run").play_out()
    build = page.tower.session.build
    assert page.notice.endswith("has passed.")
    assert snapshot(page.tower.session.railway) == snapshot(
        run(build, build.netlist.scenarios[0].steps).railway
    )


def test_a_play_that_an_edit_cuts_off_says_so(page):
    page.send("play", number=0).wait(1)
    assert "The rest of" in page.reload(JUNCTION.partition("scenario")[0].replace("WEST", "EAST")).notice
    assert "is dropped" in page.notice


FINDINGS = {
    'include "../junction.relay"': "did not happen on this circuit",
    'include "../rules.relay"': "../rules.relay went unread",
    'include "junction.relay"\nnever "r": 1.R': "other statements went unread",
}


@pytest.mark.parametrize("heading", FINDINGS)
def test_a_finding_is_never_said_to_pass(page, heading):
    page.send("open", text=f'# A rule.\n{heading}\nscenario "finding"\n  set 1 R\nend\n').play_out()
    assert FINDINGS[heading] in page.notice


@pytest.mark.parametrize(
    "step", ["expect 1W.R", "set 1 R refused", "set 2 R\nset 1 R", "set 2 R keeping 2.Stop"]
)
def test_what_is_saved_after_a_step_has_failed_passes(page, step):
    assert page.send("open", text=f'scenario "x"\n{step}\nend\n').wait(5).now["problem"]
    assert page.replayed().error is None
    assert 'include "junction.relay"' in page.replies["saved"]["text"]


def test_notices_go_once_they_are_untrue(page):
    assert "paused" in page.step("set 1 R").send("back").notice
    assert page.send("run").notice == ""
    assert "has passed" in page.send("play", number=0).play_out().notice
    assert page.send("run").notice == ""
    assert "done again" in page.reload(f"{JUNCTION}\n").notice
    assert page.wait(15).notice == ""


def test_the_log_of_trains_goes_back_with_the_plant(page):
    page.step("train A: at WEST").wait(15).step("set 2 R").wait(3)
    deeds = [what for _, _, what in page.now["deeds"]]
    assert deeds == ["enters at WEST", "stops at signal 2", "moves off", "passes signal 2 at Clear"]
    assert [what for _, _, what in page.send("back").now["deeds"]] == deeds[:2]
