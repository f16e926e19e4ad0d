"""Seeing the railway, and working it from the diagram, in a laptop's window."""

import re

import pytest

from allrelay.language import read_file
from allrelay.serve.panel.tower import Tower
from allrelay.simulation.build import Build
from tests.designer.plans import SHAPES, designed
from tests.serve.panel.browsing import OVERLAPS, PROCEED, expect, learned, shows, type_step, work
from tests.serve.panel.rig import shipped_tower, tower_of

pytestmark = pytest.mark.slow

PLANTS = ["pekin", "peru", "weldon", "danville", "gresham"]
LIT = (
    "() => [...document.querySelectorAll('#diagram .route')].reduce((sum, e) => sum + e.getTotalLength(), 0)"
)
SMALLEST = """() => Math.min(...[...document.querySelectorAll("#diagram :is(.signal, .points, .end) text")]
  .map((e) => parseFloat(getComputedStyle(e).fontSize) * e.getScreenCTM().a))"""


def designed_tower(shape, folder):
    designed(SHAPES[shape], folder)
    return learned(Tower(str(folder / "plant.relay"), Build(read_file(folder / "plant.relay"))))


@pytest.mark.parametrize("plant", PLANTS)
def test_all_of_a_plant_is_in_view_and_can_be_read(show, plant):
    tower = shipped_tower(plant)
    page, ends = show(tower), tower.catalog.message["ends"]
    assert page.evaluate(SMALLEST) >= 7.5 and not page.evaluate(OVERLAPS)
    page.click(f'[data-end="{ends[0]}"]')
    page.locator("#diagram .signal").first.click()
    for end in ends:
        expect(page.locator(f'[data-end="{end}"]')).to_be_in_viewport(ratio=1)
    for part in ("#opening li", "#chosen h2", ".train-row", "#log li"):
        expect(page.locator(part).first).to_be_in_viewport(ratio=0.9)


def test_it_zooms_and_fits_and_the_divider_moves(show):
    page = show(shipped_tower("gresham"))
    diagram, end = page.locator("#diagram"), page.locator('[data-end="T2"]')
    whole = diagram.bounding_box()
    for _ in range(3):
        page.click("#zoom-in")
    expect(end).not_to_be_in_viewport()
    page.click("#zoom-fit")
    assert diagram.bounding_box() == whole
    page.hover("#divider")
    page.mouse.down()
    page.mouse.move(600, 250)
    page.mouse.up()
    assert diagram.bounding_box()["height"] < 0.6 * whole["height"]
    expect(end).to_be_in_viewport(ratio=1)
    page.click("#show-legend")
    expect(page.locator("#legend")).to_contain_text("A route that is set")


def test_a_signal_and_an_exit_set_a_route_whose_light_goes_out_behind_the_train(show):
    page = show(learned(shipped_tower("pekin")))
    page.select_option("#speed", "10")
    page.click('[data-signal="5LA"]')
    page.click('[data-end="PEORIA-A"]')
    shows(page, "signal", "5LA", PROCEED)
    expect(page.locator("#log li")).to_have_text(
        [re.compile(f"set {move}") for move in ("5 L", "4 R", "6 R")]
    )
    whole = page.evaluate(LIT)
    page.click('[data-end="BIG-FOUR"]')
    shows(page, "signal", "5LA", "Stop")
    page.wait_for_function(f"() => 0 < ({LIT})() && ({LIT})() < {whole / 2}")
    page.select_option("#speed", "100")
    expect(page.locator("#deeds")).to_contain_text("A leaves at PEORIA-A")
    assert page.evaluate(LIT) == 0


def test_a_designed_plant_is_worked_by_touch(show, tmp_path):
    page = show(designed_tower("siding", tmp_path), has_touch=True)
    page.select_option("#speed", "10")
    for button in ("2R-N", "4RB-X"):
        page.tap(f'#diagram [data-control="{button}"]')
    shows(page, "signal", "2R", PROCEED)
    shows(page, "points", "1W", "R")
    page.tap('#diagram [data-control="2R-C"]')
    shows(page, "signal", "2R", "Stop")
    page.tap('[data-signal="2R"] text')
    page.tap('[data-exit="4RA"]')
    shows(page, "signal", "2R", PROCEED)
    shows(page, "points", "1W", "N")
    for _ in range(2):
        page.tap('[data-end="WEST"]')
    expect(page.locator("#deeds")).to_contain_text("A passes signal 2R")
    expect(page.locator(".train-row")).to_have_count(1)


def test_a_switch_leads_to_its_lever_and_a_lever_lights_what_it_works(show):
    page = show(learned(shipped_tower("weldon")))
    lever = page.locator('[data-control="58"]')
    expect(lever).not_to_be_in_viewport()
    page.click('[data-points="58W"]')
    expect(lever).to_be_in_viewport()
    lever.hover()
    expect(page.locator("#diagram .points.worked")).to_have_attribute("data-points", "58W")
    page.hover('[data-control="37"]')
    expect(page.locator("#diagram .worked")).to_have_attribute("data-signal", "37")


def test_the_leg_that_is_lined_stands_out_from_the_rail_and_the_open_one(show, tmp_path):
    page = show(tower_of(tmp_path))
    colors = (
        page.locator(part).first for part in ('[data-lie="lined"]', '[data-lie="away"]', "#diagram .rail")
    )
    assert len({part.evaluate("(e) => getComputedStyle(e).stroke") for part in colors}) == 3


def test_a_drag_sends_no_train_and_a_double_click_sends_one(show, tmp_path):
    page = show(tower_of(tmp_path))
    box = page.locator('[data-end="WEST"]').bounding_box()
    page.mouse.move(box["x"] + 3, box["y"] + 5)
    page.mouse.down()
    page.mouse.move(box["x"] + box["width"] - 3, box["y"] + 5, steps=4)
    page.mouse.up()
    page.dblclick('[data-end="MAIN"]')
    work(page, "1 R")
    expect(page.locator("#log li")).to_have_text([re.compile("set 1 R"), re.compile("train A: at MAIN")])


APPARATUS = """battery B, N: 12V
clockwork TE: 100s
lever K: key, positions N C R, start C, at 1 2
semaphore ARM: travel 60s
signal 2: Stop = ARM.STOP, Clear = ARM.CLEAR
track T
B -- K.R -- (ARM) -- N
section T: WEST -- 100m -- A -- 100m -- EAST
end WEST, EAST
mast 2: at A, toward EAST
"""


def test_a_key_turns_an_arm_rises_and_a_clockwork_runs_down(show, tmp_path):
    page = show(tower_of(tmp_path, APPARATUS))
    work(page, "TE")
    dial = page.locator('[data-control="TE"] .clockwork')
    expect(dial).to_have_text(re.compile(r"1:3\d"))
    page.click('#diagram [data-control="K"] .face', position={"x": 24, "y": 15})
    page.wait_for_function("() => /^-[1-9]\\./.test(document.querySelector('.blade').style.rotate)")
    expect(page.locator('.relay[data-name="ARM"]')).to_contain_text(re.compile(r"moving, \d+ s left"))
    page.select_option("#speed", "100")
    expect(page.locator(".blade")).to_have_css("rotate", "-90deg")
    expect(dial).to_have_text("run down")


def test_the_meter_follows_a_load_and_a_wire(show, tmp_path):
    page = show(
        tower_of(tmp_path, "battery B, N: 12V\ninput A\nrelay X: 100 ohm\nB -- A -- (200 ohm) -- (X) -- N")
    )
    page.click("#tab-plans")
    page.click('#plans [data-coil="X"]')
    expect(page.locator("#meter")).to_have_text("X: 0 V across it, no current through it")
    type_step(page, "set A up")
    expect(page.locator("#meter")).to_have_text("X: 4 V across it, 40 mA through it")
    box = page.locator("#plans .wire-reach").first.bounding_box()
    page.mouse.click(box["x"] + box["width"] / 2, box["y"] + box["height"] / 2)
    expect(page.locator("#meter")).to_have_text("Wire: 4 V above N, 40 mA")


def test_trains_run_on_smoothly_while_a_lever_dwells(show):
    page = show(shipped_tower("weldon"))
    page.click('[data-end="WEST"]')
    page.evaluate("""() => { window.seen = []; new MutationObserver(() => seen.push([
        parseFloat(document.getElementById("clock").textContent.split(":")[2]),
        document.querySelector("#diagram .train polyline")?.points[0].x,
      ])).observe(document.getElementById("clock"), { childList: true }) }""")
    work(page, "52 R")
    seen = [(time, x) for time, x in page.evaluate("seen") if x]
    (first, start), (last, end) = seen[0], seen[-1]
    assert last - first > 5
    assert all(abs((x - start) / (end - start) * (last - first) - (time - first)) < 1.2 for time, x in seen)
