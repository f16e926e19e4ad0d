"""The tour, routes from the diagram, and what the panel says unasked."""

import pytest

from tests.designer.plans import SHAPES, designed
from tests.serve.panel.rig import Viewer, shipped_tower, tower_of


def toured(page):
    page.send("speed", times=100).send("tour", start=True)
    while page.now["tour"] < len(page.replies["plant"]["tour"]):
        before = page.now["time"]
        if page.now["held"]:
            assert page.wait(0.5).now["time"] == before
        page.send("tour").wait(0.1)
    return page.wait(0.2)


@pytest.mark.parametrize("plant", ["pekin", "peru", "weldon", "danville", "gresham"])
@pytest.mark.slow
def test_the_tour_ends_with_the_plant_at_rest(plant):
    page = Viewer(shipped_tower(plant))
    netlist = page.tower.session.build.netlist
    seen = [one.name for one in netlist.devices if one.description.family in ("control", "track", "machine")]
    seen = [name for name in seen if netlist.by_name[name].kind != "switch" or plant != "gresham"]
    seen += [f"signal {signal.name}" for signal in netlist.signals]
    at_rest = {name: page.states[name] for name in seen}
    toured(page)
    assert {name: page.states[name] for name in seen} == at_rest
    assert not page.now["trains"] and not page.now["problem"] and page.now["deeds"]
    assert not any("refused" in step for step in page.steps)


def test_a_move_on_the_machine_counts_for_the_tour_and_any_other_leaves_it(page):
    assert page.send("tour", start=True).wait(5).step("set 2 R").wait(2).now["tour"] == 3
    assert page.send("train", at="WEST", options="length 1ft").now["trains"][0]["name"] == "T"
    assert page.step("press PB").now["tour"] is None
    assert page.send("back").now["tour"] == 4


def test_a_move_of_the_tour_that_is_asked_for_while_a_lever_dwells_is_made_after_it(page):
    assert page.send("tour", start=True).wait(5).send("tour").now["strokes"] == {"2": "R"}
    assert not page.send("tour").now["trains"]
    assert page.wait(2).now["tour"] == 4 and page.now["trains"]


def test_a_route_is_set_lit_and_cancelled(page):
    assert page.send("route", signal="2", exit="SPUR").wait(8).steps == ["set 1 R", "set 2 R"]
    ((first, *_, last),), courses = page.now["routes"], page.tower.catalog.diagram.courses
    assert (complex(*first), complex(*last)) == pytest.approx(
        (courses["A", "P"][0], courses["S", "SPUR"][-1]), abs=0.1
    )
    assert not page.send("cancel", signal="2").wait(3).now["routes"]


def test_a_route_takes_no_other_signal_away_but_says_what_would():
    page = Viewer(shipped_tower("pekin")).send("route", signal="1RA", exit="21R").wait(5)
    page.send("route", signal="3LA", exit="PEORIA-A").wait(5)
    assert page.steps == ["set 1 R"] and "Lever 1 holds it" in page.notice
    assert page.send("cure").send("speed", times=100).wait(3).states["signal 3LA"] != "Stop"


def test_a_lever_that_stores_no_move_is_told_of():
    page = Viewer(shipped_tower("pekin")).step("set 1 R").wait(2).step("set 4 R")
    assert "Switch 4W does not go to R. Lever 1 holds it" in page.notice
    assert "Lever 4 stores no move" in page.notice
    assert page.send("cure").send("speed", times=100).wait(3).states["4W"] == "R"


def test_a_signal_that_will_not_clear_is_told_of_until_it_does(page):
    assert "Signal 2 is at Stop. Track MT is occupied." in page.step("occupy MT", "set 2 R").wait(2).notice
    assert page.step("clear MT").notice == ""


def test_advice_about_a_train_in_the_way_goes_when_that_has_left(page):
    page.step("train A: at MAIN, length 30ft", "halt A", "set 2 R").wait(2)
    page.step("go A").wait(2).step("reverse A", "set 2 N").wait(1.2).send("speed", times=1)
    page.step("halt A", "set 2 R").wait(2)
    assert "Train A is on MT. Let train A get clear." in page.notice
    assert page.step("go A").wait(5).notice == ""


def test_an_exit_button_that_does_nothing_is_explained(tmp_path):
    designed(SHAPES["siding"], tmp_path)
    page = Viewer(tower_of(tmp_path, 'include "plant.relay"'))
    for button in ("4L-N", "2LA-X", "2R-N", "4RA-X"):
        page.step(f"press {button}").wait(2)
    assert "Route 2R to 4RA is not set. The route of signal 4L holds it. Push 4L-C" in page.notice
