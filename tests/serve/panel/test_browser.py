"""The panel in Chromium, worked with the mouse and the keyboard."""

import re

import pytest
from click.testing import CliRunner
from playwright.sync_api import expect

from allrelay.cli import main
from allrelay.nxsys import read_trk
from allrelay.serve.panel.tower import Tower
from tests import outside
from tests.plants.harness import build
from tests.serve.panel.browsing import OVERLAPS, PROCEED, shows, work
from tests.serve.panel.rig import JUNCTION, tower_of

pytestmark = pytest.mark.slow


def test_a_lever_turns_past_its_zero_and_a_fuse_is_replaced(show, tmp_path):
    text = """battery B, N: 12V
        lever `H(1)`: positions P0 P1 P2 P3, circular
        fuse `F/1`: 5A
        B -- (`F/1`) -- `H(1)`.P3 -- N"""
    page = show(tower_of(tmp_path, text))
    fuse = page.locator('.relay[data-name="F/1"]')
    for start, key, goal in (("P0", "ArrowLeft", "P3"), ("P3", "ArrowRight", "P0")):
        page.locator(f'[data-position="{start}"]').press(key)
        expect(page.locator(f'[data-position="{goal}"]')).to_be_checked()
    expect(fuse).to_have_attribute("data-state", "blown")
    fuse.dispatch_event("click")
    page.get_by_role("button", name="Repair all, and replace it").click()
    expect(fuse).to_have_attribute("data-state", "whole")


def run_train(page, end, signal, beyond):
    """It is sent in toward a signal, puts that to Stop, and leaves each track behind it clear."""
    assert not page.evaluate(OVERLAPS)
    page.select_option("#speed", "30")
    page.evaluate(
        """() => new MutationObserver((changes) => changes.forEach(({ target }) => {
            (target.dataset.seen = `${target.dataset.seen ?? ""} ${target.dataset.state}`);
        })).observe(document.getElementById("diagram"), { subtree: true, attributeFilter: ["data-state"] })"""
    )
    page.click(f'#diagram [data-end="{end}"]')
    expect(page.locator('#diagram [data-train="A"]')).to_be_attached()
    page.select_option("#speed", "100")
    expect(page.locator(f'[data-track="{beyond}"]')).to_have_attribute("data-seen", re.compile("occupied"))
    expect(page.locator(f'[data-signal="{signal}"]')).to_have_attribute("data-seen", re.compile("Stop"))
    expect(page.locator("#problem")).to_be_hidden()


ROUTES = {
    # The moves, each with the switch that then goes reverse; the end, the signal, and a track on the route.
    "pekin": ([("4 R", "4W"), ("6 R", "6AW"), ("5 L", None)], "BIG-FOUR", "5LA", "1ATR"),
    "weldon": ([("52 R", "52W"), ("53 R", "53W"), ("54 R", "54W"), ("35 R", None)], "WEST", "35", "M2T"),
    "danville": ([("22 L", None), ("22PB", None)], "EB-WEST", "22L", "EMT"),
    "gresham": ([("4 85", None), ("4PB", "25W")], "T4", "4", "37T"),
}


@pytest.mark.parametrize("plant", ROUTES)
def test_a_route_is_lined_and_a_train_runs_over_it(show, plant):
    moves, end, signal, beyond = ROUTES[plant]
    page = show(Tower(f"example:{plant}", build(plant)))
    page.select_option("#speed", "30")
    shows(page, "signal", signal, "Stop")
    for move, switch in moves:
        work(page, move)
        if switch:
            shows(page, "points", switch, "R")
    shows(page, "signal", signal, PROCEED)
    run_train(page, end, signal, beyond)


def test_at_peru_a_train_lines_its_own_route(show):
    page = show(Tower("example:peru", build("peru")))
    shows(page, "signal", "6", "Stop")
    run_train(page, "NORTH", "6", "XT")
    expect(page.locator('[data-signal="6"]')).to_have_attribute(
        "data-seen", re.compile("(Clear|Approach).*Stop")
    )


def test_progman_st_is_worked_by_entrance_and_exit(show, tmp_path):
    page = show(tower_of(tmp_path, read_trk(outside.nxsys() / "progman/progman.trk").text))
    page.select_option("#speed", "30")
    work(page, "4PB")
    expect(page.locator('#diagram [data-control="10XPB"]')).not_to_have_attribute("data-color", "none")
    work(page, "10XPB")
    shows(page, "points", "SW7", "R")
    work(page, "2PB")
    work(page, "4XPB")
    shows(page, "signal", "4", PROCEED)
    run_train(page, "J2693", "4", "4707T")


def test_two_tabs_show_one_plant_and_a_reload_loses_nothing(show, tmp_path):
    tower = tower_of(tmp_path)
    one, other = show(tower), show(tower)
    work(one, "2 R")
    shows(other, "signal", "2", "Clear")
    one.reload()
    shows(one, "signal", "2", "Clear")
    expect(one.locator("#log")).to_contain_text("set 2 R")


def test_it_works_from_the_keyboard_and_a_refused_lever_says_why(show, tmp_path):
    page = show(tower_of(tmp_path))
    page.focus("#search")
    page.keyboard.press("Tab")
    while page.evaluate("() => document.activeElement.role") != "radio":
        page.keyboard.press("Tab")
    page.keyboard.press("ArrowRight")
    shows(page, "points", "1W", "moving")
    work(page, "2 B")
    page.locator('[data-control="1"] [aria-checked="true"]').press("ArrowLeft")
    expect(page.locator("#notice")).to_contain_text(re.compile("1 is locked R .*2.N is false"))
    page.keyboard.press("p")
    expect(page.locator("#run")).to_have_text("Run")
    page.keyboard.press("/")
    page.keyboard.type("s*")
    expect(page.locator(".relay:visible b")).to_have_text(["SECOND", "SLOW", "ST"])
    page.locator('[data-end="WEST"]').press("Enter")
    expect(page.locator("#trains")).to_contain_text("A is moving")


def test_a_button_stays_pushed_while_it_is_held(show, tmp_path):
    page = show(tower_of(tmp_path))
    lamp = page.locator('[data-lamp="PBK"]')
    page.hover('[data-control="PB"] .push')
    page.mouse.down()
    expect(lamp).to_have_attribute("data-state", "lit")
    page.mouse.up()
    expect(lamp).to_have_attribute("data-state", "dark")
    expect(page.locator("#log li")).to_have_text([re.compile("set PB down"), re.compile("set PB up")])


def test_a_contact_leads_to_its_coil_and_to_why(show):
    page = show(Tower("example:pekin", build("pekin")))
    page.click('[data-signal="5LA"] text')
    page.fill("#search", "5LAGRR")
    page.keyboard.press("Enter")
    page.click("#chosen >> text=Plan")
    sheet = page.input_value("#sheet")
    page.click('#plans [data-contact="8NWC"] >> nth=0')
    expect(page.locator('#plans .sought.live[data-coil="8NWC"]')).to_be_in_viewport()
    assert page.input_value("#sheet") != sheet
    page.click("#chosen >> text=Why?")
    expect(page.locator("#why")).to_contain_text("8WP")
    page.click("#chosen >> text=Fail: open 8NWC")
    expect(page.locator('#plans [data-coil="8NWC"]')).not_to_have_class(re.compile("live"))
    page.click("#chosen >> text=Repair: open 8NWC")
    expect(page.locator('#plans [data-coil="8NWC"]')).to_have_class(re.compile("live"))


def test_what_was_done_is_saved_as_a_scenario_that_passes_and_can_be_played(show, tmp_path):
    page = show(tower_of(tmp_path, JUNCTION.partition("scenario")[0]))
    work(page, "2 R")
    with page.expect_download() as download:
        page.click("#save")
    download.value.save_as(tmp_path / "saved.relay")
    assert "1 passed, 0 failed" in CliRunner().invoke(main, ["test", str(tmp_path / "saved.relay")]).output
    page.click("#restart")
    shows(page, "signal", "2", "Stop")
    page.select_option("#speed", "100")
    page.set_input_files("#file", tmp_path / "saved.relay")
    expect(page.locator("#notice")).to_contain_text("has passed")
    shows(page, "signal", "2", "Clear")


def test_a_finding_of_the_prover_is_played_and_going_back_undoes_it(show, tmp_path):
    tower = tower_of(tmp_path, "battery B, N: 12V\ninput A\nB -- A -- (X) -- N\nB -- X -- N\n")
    assert CliRunner().invoke(main, ["prove", tower.file, "--out", str(tmp_path / "found")]).exit_code == 1
    page = show(tower)
    page.set_input_files("#file", next((tmp_path / "found").iterdir()))
    expect(page.locator("#problem")).to_contain_text("short circuit")
    page.click("#back")
    expect(page.locator("#problem")).to_be_hidden()
    expect(page.locator('.relay[data-name="X"]')).to_have_attribute("data-state", "down")


def test_rounds_are_stepped_and_explained_from_the_keyboard(show, tmp_path):
    page = show(tower_of(tmp_path, "battery B, N: 12V\ninput A\nB -- A -- (X) -- N\nB -- X -- (Y) -- N\n"))
    page.keyboard.press("p")
    expect(page.locator("#run")).to_have_text("Run")
    page.press('[data-control="A"] .toggle', "Space")
    for key, state in ((".", "picking"), (".", "up"), (",", "picking"), (".", "up")):
        page.keyboard.press(key)
        expect(page.locator('.relay[data-name="X"]')).to_have_attribute("data-state", state)
    for key in ("/", "y", "Enter"):
        page.keyboard.press(key)
    page.press("#chosen >> text=Why?", "Enter")
    expect(page.locator("#why")).to_contain_text("Y is down")
    page.press("#why summary", "Enter")
    page.press('#why button:text-is("X") >> nth=0', "Enter")
    expect(page.locator("#chosen h2")).to_have_text("X up")
    expect(page.locator("#chosen >> text=Why?")).to_be_focused()


def test_a_saved_file_is_loaded_and_its_words_stay_text(show, tmp_path):
    page = show(tower_of(tmp_path, "battery B, N: 12V\ninput A\nB -- A -- (X) -- N\n"))
    expect(page.locator("#board")).to_be_hidden()
    work(page, "A")
    expect(page.locator('.relay[data-name="X"]')).to_have_attribute("data-state", "up")
    markup = "<img id=intruder src=x>"
    (tmp_path / "junction.relay").write_text(markup)
    expect(page.locator("#diagnostic")).to_contain_text(markup)
    more = f'label "{markup}": at 0 3\n# {markup}\nB -- PB -- (Z) -- N\nscenario "{markup}"\nend\n'
    (tmp_path / "junction.relay").write_text(f"# {markup}\n{JUNCTION}{more}")
    page.click("#tab-plans")
    for place in ("#title", "#diagram", "#scenario", "#plans"):
        expect(page.locator(place)).to_contain_text(markup)
    expect(page.locator("#diagnostic")).to_be_hidden()
    assert page.locator("#intruder").count() == 0
