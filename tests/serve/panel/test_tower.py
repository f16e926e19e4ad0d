"""The panel as its page sees it, without a browser."""

import pytest

from allrelay.language import read_file
from allrelay.scenario.runner import run
from allrelay.serve.panel import asking
from allrelay.serve.panel.tower import Tower
from allrelay.simulation.snapshots import snapshot
from tests.plants.harness import build
from tests.serve.panel.rig import JUNCTION, Viewer, tower_of


def test_time_runs_at_the_chosen_speed_and_stops_when_paused(page):
    assert page.wait(2).now["time"] == pytest.approx(2, abs=0.002)
    assert page.send("speed", times=100).wait(1).now["time"] == pytest.approx(102, abs=0.002)
    assert page.send("pause").wait(1).now["time"] == pytest.approx(102, abs=0.002)


def test_a_lever_is_seen_to_dwell_on_its_way(page):
    assert page.step("set 2 R").states["2"] == "B"
    assert page.wait(0.9).states["signal 2"] == "Stop"
    assert (page.wait(0.2).states["2"], page.states["signal 2"]) == ("R", "Clear")


def test_a_refused_lever_says_why_and_is_saved_as_refused(page):
    notice = page.step("set 2 R", "set 1 R").now["notice"]
    assert notice["refused"] == ["1"]
    assert "2.N is false" in notice["text"]
    assert page.replayed().error is None
    assert "set 1 R refused" in page.replies["saved"]["text"]


def test_rounds_are_stepped_forward_and_back(page):
    page.send("pause").step("set PB up")
    seen = [(page.states["FIRST"], page.states["SECOND"])]
    for _ in range(4):
        seen.append((page.send("round").states["FIRST"], page.states["SECOND"]))
    changes = list(dict.fromkeys(seen))
    assert changes[-4:] == [("picking", "down"), ("up", "down"), ("up", "picking"), ("up", "up")]
    assert (page.send("back").states["FIRST"], page.states["SECOND"]) == seen[-2]


def test_a_round_with_all_at_rest_goes_on_to_the_next_delay(page):
    page.step("set 1 R").send("round")
    assert (page.now["time"], page.states["SLOW"], page.now["running"]) == (2, "picking", False)
    assert "SLOW picking" in page.now["notice"]["text"]


def test_going_back_undoes_steps_trains_and_faults(page):
    before = dict(page.wait(1).states)
    page.step("set 1 R", "fault burnt 2R").send("train", at="WEST", options="length 100ft").wait(5)
    assert (page.states["signal 2"], page.states["AT"], page.now["faults"]) == (
        "dark",
        "occupied",
        ["burnt 2R"],
    )
    page.send("back", to=0)
    assert (page.states, page.now["trains"], page.now["faults"], page.now["log"]) == (before, [], [], [])
    assert page.now["time"] == pytest.approx(1, abs=0.002)


def test_a_short_stops_the_plant_until_it_goes_back(page):
    assert "B -- BRIDGE -- N" in page.step("set BRIDGE up").now["problem"]
    assert not page.send("run").now["running"]
    assert "short circuit" in str(page.replayed().error)
    assert not page.send("back").now["problem"]
    assert page.send("run").step("set 1 R").wait(4).states["1W"] == "R"


def test_a_circuit_that_fails_at_power_up_is_still_shown(tmp_path):
    page = Viewer(tower_of(tmp_path, "battery B, N: 12V\nB -- !X -- (X) -- N\n"))
    assert "buzz" in page.now["problem"]
    assert "buzz" in page.send("restart").send("round").send("sheet", number=1).wait(1).now["problem"]


def test_a_scenario_plays_in_the_plants_time_and_ends_as_it_does_in_a_test(page):
    assert page.send("play", number=0).wait(2).states["1W"] == "moving"
    assert page.wait(10).now["trains"][0]["state"] == "moving"
    page.send("speed", times=100).wait(2)
    assert page.now["notice"]["text"] == '"a train takes the spur" has passed.'
    build = page.tower.session.build
    assert snapshot(page.tower.session.railway) == snapshot(
        run(build, build.netlist.scenarios[0].steps).railway
    )


def test_a_scenario_that_fails_stops_there_and_says_why(page):
    page.send("play", number=1).wait(5)
    assert page.now["time"] == 2
    assert "1W.R is false" in page.now["problem"]


def test_a_finding_is_played_without_following_its_includes(page):
    page.send("open", text='include "missing.relay"\nscenario "finding"\n  set BRIDGE up\nend\n').wait(1)
    assert "short circuit" in page.now["problem"]
    page.send("open", text=f'scenario "x"\n  include "{page.tower.file}"\nend\n')
    assert page.replies["notice"]["alarm"]
    assert "short circuit" in page.now["problem"]


def test_a_train_is_drawn_along_the_rails_that_it_is_on(page):
    page.step("set 1 R", "set 2 R").wait(5).step("train A: at WEST, length 100ft, speed 20mph").wait(14)
    head, *_, tail = page.now["trains"][0]["points"]
    courses = page.tower.catalog.diagram.courses
    assert tail[1] == courses["A", "P"][0].imag
    assert courses["P", "S"][0].imag < head[1] < courses["P", "S"][-1].imag


def lit_parts(page):
    parts = page.tower.catalog.plans.parts(1)
    names = [
        str(part.element) if hasattr(part.element, "back") else f"({part.element.device})" for part in parts
    ]
    return {name for name, bit in zip(names, page.now["sheet"]["live"], strict=True) if bit == "1"}


def test_the_plan_shows_the_path_of_the_current_also_through_a_welded_contact(page):
    assert lit_parts(page.send("sheet", number=1)) == {"!2H", "(2R)"}
    path = {"2.R", "1T", "1W.N", "MT", "(2H)", "2H", "(2G)"}
    assert lit_parts(page.step("set 2 R").wait(2)) == path
    assert lit_parts(page.step("fault welded MT in 2H", "occupy MT")) == path
    assert lit_parts(page.step("fault open 1T in 2H")) == {"!2H", "(2R)"}


def why(page, name):
    return " ".join(
        line["words"] for line in page.send("why", name=name, signal=False).replies["why"]["lines"]
    )


def test_why_goes_back_to_what_the_user_did(page):
    page.step("set 2 R").wait(3).step("occupy MT").wait(1)
    assert "2H is down" in why(page, "2H")
    assert "MT" in why(page, "2H").partition("Outside causes")[2]


def test_why_speaks_of_the_round_that_is_on_show(page):
    page.send("pause").step("set PB up")
    while page.states["FIRST"] != "up":
        page.send("round")
    assert "FIRST is up" in why(page, "FIRST")
    assert "SECOND is down" in why(page, "SECOND")


def test_why_still_answers_when_the_history_is_too_long(page, monkeypatch):
    monkeypatch.setattr(asking, "_PATIENCE", 0)
    watches = list(page.step("set 2 R").wait(3).tower.session.railway.watches)
    assert "2H is up" in why(page, "2H")
    assert page.tower.session.railway.watches == watches


def test_an_edited_circuit_takes_over_with_the_steps_done_again(page):
    page.step("set 1 R").wait(30)
    page.reload(JUNCTION + "B -- 1W.R -- (NEW) -- N\n")
    assert page.states["NEW"] == "up"
    assert page.now["time"] >= 29.9
    page.reload("battery B, N: 12V\nB -- (ONLY) -- N\n")
    assert "1 step of 1 could not be done again" in page.notice


def test_a_wrong_edit_shows_its_diagnostic_and_the_old_circuit_runs_on(page):
    assert "junction.relay:1:" in page.reload("B -- -- \n" + JUNCTION).now["diagnostic"]
    assert page.step("set 1 R").wait(4).states["1W"] == "R"
    assert not page.reload(JUNCTION).now["diagnostic"]


def test_a_saved_scenario_of_a_shipped_plant_passes_from_any_folder(tmp_path):
    page = Viewer(Tower("example:pekin", build("pekin"))).step("set 4 R").wait(5)
    (tmp_path / "saved.relay").write_text(page.send("save").replies["saved"]["text"])
    netlist = read_file(tmp_path / "saved.relay")
    assert "4W.R" in page.replies["saved"]["text"]
    assert run(build("pekin"), netlist.scenarios[0].steps).error is None


@pytest.mark.slow
@pytest.mark.parametrize("plant", ["peru", "pekin"])
def test_scenarios_of_the_plants_end_as_they_do_in_a_test(plant):
    page = Viewer(Tower(f"example:{plant}", build(plant))).send("speed", times=100)
    for number, scenario in list(enumerate(build(plant).netlist.scenarios))[::9]:
        assert page.send("play", number=number).play_out().now["notice"]["text"].endswith("has passed.")
        assert snapshot(page.tower.session.railway) == snapshot(run(build(plant), scenario.steps).railway)
