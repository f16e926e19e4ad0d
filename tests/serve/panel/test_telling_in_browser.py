"""The page says what to do, loses nothing, and claims nothing false."""

import re
import time

import pytest
from click.testing import CliRunner

from allrelay.cli import main
from tests.serve.panel.browsing import LAPTOP, expect, learned, shows, type_step, work
from tests.serve.panel.rig import JUNCTION, edit, serving, shipped_tower, tower_of

pytestmark = pytest.mark.slow


def test_a_refusal_names_the_lever_that_holds_it_and_offers_the_cure(show):
    page = show(learned(shipped_tower("weldon")))
    page.select_option("#speed", "10")
    work(page, "37 R")
    page.click('[data-control="45"] [data-position="R"]')
    expect(page.locator("#notice")).to_contain_text("Lever 37 holds it")
    page.click('#notice button:text-is("37") >> nth=0')
    expect(page.locator("#chosen h2")).to_have_text("37 R")
    page.click("#cure")
    shows(page, "points", "45W", "R")
    expect(page.locator("#notice")).to_be_empty()


def test_a_newcomer_finishes_a_train_at_pekin_from_what_the_screen_says(show):
    page = show(learned(shipped_tower("pekin")))
    page.select_option("#speed", "100")
    page.click('[data-end="SANTA-FE"]')
    expect(page.locator("#notice")).to_contain_text("Train A waits at signal 3LB.")
    page.click("#cure")
    expect(page.locator("#deeds")).to_contain_text("A leaves at")
    expect(page.locator("#notice")).to_be_empty()


@pytest.mark.parametrize("plant", ["pekin", "weldon"])
def test_the_tour_waits_for_each_click_and_ends_at_rest(show, plant):
    page = show(shipped_tower(plant))
    levers = page.locator('[role="radio"][aria-checked="true"]')
    at_rest = levers.all_text_contents()
    page.select_option("#speed", "100")
    for step in page.locator("#opening .move").all():
        expect(step).to_have_attribute("aria-current", "step")
        expect(step).to_be_in_viewport(ratio=1)
        page.wait_for_timeout(150)  # fifteen of the plant's seconds, if its clock ran
        step.locator("button").click()
        expect(step).to_have_class(re.compile("done"))
    expect(page.locator("#opening .last")).to_be_visible()
    expect(levers).to_have_text(at_rest)
    expect(page.locator(".train-row")).to_have_count(0)
    expect(page.locator("#log")).not_to_contain_text("refused")


def test_why_leads_with_the_fault_and_is_never_left_stale(show, tmp_path):
    page = show(tower_of(tmp_path))
    type_step(page, "fault open 2H")
    work(page, "2 R")
    page.click('[data-signal="2"] text')
    page.click("#chosen >> text=Why?")
    conclusion = page.locator("#why > p")
    expect(conclusion).to_have_text(
        [re.compile(words) for words in ("2 shows Stop", "`open 2H`", "Repair open 2H")]
    )
    page.click("#faults >> text=Repair all")
    expect(conclusion.first).to_contain_text("2 shows Clear")
    page.click("#restart")
    expect(conclusion.first).to_contain_text("2 shows Stop")
    expect(page.locator("#why")).not_to_contain_text("fault")


BAD_EDITS = {
    "a short": f"{JUNCTION}B -- 1T -- N\n",
    "a buzz": f"{JUNCTION}B -- !Z -- (Z) -- N\n",
    "empty": "",
}


@pytest.mark.parametrize("text", BAD_EDITS.values(), ids=BAD_EDITS)
def test_the_steps_outlast_a_bad_edit(show, tmp_path, text):
    page = show(tower := tower_of(tmp_path))
    for move in ("1 R", "PB", "2 B"):
        work(page, move)
    edit(tower, text)
    expect(page.locator("#notice")).to_contain_text("3 steps of 3 could not be done again")
    expect(page.locator("#undone code")).to_have_count(3)
    edit(tower, JUNCTION)
    expect(page.locator("#notice")).to_contain_text("Your 3 steps were done again")
    expect(page.locator("#log li")).to_have_count(3)
    expect(page.locator('[data-control="2"] [data-position="B"]')).to_be_checked()


def test_an_include_that_was_missing_is_watched(show, tmp_path):
    page = show(tower := tower_of(tmp_path))
    edit(tower, f'{JUNCTION}include "more.relay"\n')
    expect(page.locator("#diagnostic")).to_contain_text("more.relay")
    (tmp_path / "more.relay").write_text("B -- (NEW) -- N\n")
    expect(page.locator('.relay[data-name="NEW"]')).to_have_attribute("data-state", "up")
    expect(page.locator("#diagnostic")).to_be_hidden()


def test_a_finding_whose_rule_is_elsewhere_is_not_said_to_pass(show, tmp_path):
    page = show(tower_of(tmp_path))
    (tmp_path / "rules.relay").write_text('include "junction.relay"\nnever "reversed": 1.R\n')
    CliRunner().invoke(
        main, ["prove", str(tmp_path / "rules.relay"), "-k", "reversed", "--out", str(tmp_path / "found")]
    )
    page.set_input_files("#file", next((tmp_path / "found").iterdir()))
    expect(page.locator("#notice")).to_contain_text("../rules.relay went unread")
    expect(page.locator("#paused")).to_have_text("Paused")


def test_the_rounds_that_lead_to_a_broken_rule_are_stepped_back_over_a_delay(show, tmp_path):
    text = 'battery B, N: 12V\ninput A\nrelay Y: pickup 2s\nnever "z": Z\n'
    page = show(tower_of(tmp_path, text + "B -- A -- (Y) -- N\nB -- Y -- (Z) -- N\n"))
    page.click("#run")
    work(page, "A")
    relay = page.locator('.relay[data-name="Z"]')
    seen = []
    while not page.locator("#problem").is_visible():
        seen.append(page.inner_text("#notice"))
        page.click("#round")
        expect(page.locator("#notice")).not_to_have_text(seen[-1])
    expect(relay).to_have_attribute("data-state", "up")
    page.click("#back")
    expect(relay).to_have_attribute("data-state", "picking")
    for caption in reversed(seen[1:-1]):
        page.click("#back")
        expect(page.locator("#notice")).to_have_text(caption)
    assert len(seen) > 3
    expect(page.locator("#log li")).to_have_count(1)


def test_a_play_goes_on_after_back_and_after_an_edit(show, tmp_path):
    page = show(tower := tower_of(tmp_path))
    page.click("#play")
    expect(page.locator("#log")).to_contain_text("set 2 R")
    page.click("#back")
    expect(page.locator("#notice")).to_contain_text('Run goes on with "a train takes the spur"')
    edit(tower, f"{JUNCTION}B -- (NEW) -- N\n")
    expect(page.locator("#notice")).to_contain_text("The rest of")
    page.select_option("#speed", "100")
    page.click("#run")
    expect(page.locator("#deeds")).to_contain_text("T leaves at SPUR")
    expect(page.locator("#paused")).to_have_text("Paused")


def test_a_file_saved_after_a_failed_expectation_passes_in_another_folder(show, tmp_path):
    failing = 'scenario "wrong"\n  set 2 R\n  expect 2.Stop\nend\n'
    (tmp_path / "old").mkdir()
    page = show(tower_of(tmp_path / "old", JUNCTION.partition("scenario")[0]))
    (tmp_path / "wrong.relay").write_text(failing)
    page.set_input_files("#file", tmp_path / "wrong.relay")
    expect(page.locator("#problem")).to_contain_text("expectation failed")
    with page.expect_download() as download:
        page.click("#save")
    download.value.save_as(tmp_path / "old" / "saved.relay")
    moved = (tmp_path / "old").rename(tmp_path / "new")
    assert "1 passed, 0 failed" in CliRunner().invoke(main, ["test", str(moved / "saved.relay")]).output


def test_a_server_that_is_suspended_or_restarted_is_reported(browser, tmp_path, monkeypatch):
    tower, pauses = tower_of(tmp_path), []
    passing = tower.pass_time
    monkeypatch.setattr(
        tower, "pass_time", lambda seconds: time.sleep(pauses.pop()) if pauses else passing(seconds)
    )
    with browser.new_page(viewport=LAPTOP) as page:
        with serving(tower) as address:
            page.goto(address)
            work(page, "1 R")
            pauses.append(6)
            expect(page.locator("#server")).to_contain_text("does not answer")
            expect(page.locator("#server")).to_be_hidden()
        expect(page.locator("#server")).to_contain_text("lost its server")
        with serving(tower_of(tmp_path), int(address.rstrip("/").rpartition(":")[2])):
            expect(page.locator("#server")).to_contain_text("has been restarted")
            page.click("text=Do my steps again")
            shows(page, "points", "1W", "R")
