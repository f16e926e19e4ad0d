"""The panel in Chromium, at three large plants: does it keep up at 100 times, and how quick is a click?

Each plant plays seeded random traffic with a live sheet of plans open. Then, with the clock still at
100 times, a control is clicked again and again; a click is timed until the frame that shows it.
"""

import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from statistics import median
from time import perf_counter, process_time

from playwright.sync_api import Browser, Page, sync_playwright

from allrelay.diagnostics import Misbehavior
from allrelay.language import read_file, write_scenario
from allrelay.nxsys import read_trk
from allrelay.plant.railway import Railway
from allrelay.scenario.traffic import Traffic
from allrelay.serve.panel.tower import Tower
from allrelay.simulation.build import Build
from benchmarks.design import LIVERPOOL, designed, real_plan
from benchmarks.figures import Figure
from benchmarks.work import top_file
from tests.serve.panel.browsing import LAPTOP
from tests.serve.panel.rig import serving

SPEED, SECONDS, CLICKS, CLICK_MS = 100, 20, 40, 100

CLICK = """async (toggle, attribute) => {
  const start = performance.now();
  const shown = new Promise((done) =>
    new MutationObserver(done).observe(toggle, { attributeFilter: [attribute] }));
  toggle.dispatchEvent(new MouseEvent("click"));
  await shown;
  await new Promise((done) => requestAnimationFrame(() => setTimeout(done)));
  return performance.now() - start;
}"""


def _traffic(build: Build) -> str:
    """A scenario that lasts out the measurement."""
    for seed in range(50):
        traffic = Traffic(Railway(build).power_up(), seed)
        with suppress(Misbehavior):
            traffic.run(1.2 * SPEED * SECONDS)
            if traffic.railway.time >= SPEED * SECONDS:
                return write_scenario("traffic", traffic.steps)
    raise SystemExit("no seed gives traffic without an accident or a jam")


def _clocks(page: Page) -> tuple[float, float, float]:
    """The plant's as the page shows it, the wall's, and the processor time of the server."""
    hours, minutes, seconds = map(float, page.inner_text("#clock").split(":"))
    return 3600 * hours + 60 * minutes + seconds, perf_counter(), process_time()


def _keeping_up(plant: str, page: Page, traffic: Path) -> Iterator[Figure]:
    page.click("#tab-plans")
    page.select_option("#sheet", "20")
    page.select_option("#speed", str(SPEED))
    page.set_input_files("#file", traffic)
    page.wait_for_selector("#notice:has-text('Playing')")
    readings = []
    for milliseconds in (1000, 1000 * SECONDS):
        page.wait_for_timeout(milliseconds)
        readings.append(_clocks(page))
    if "Playing" not in page.inner_text("#notice"):
        raise SystemExit(f"the traffic at {plant} ended early: {page.inner_text('#notice')}")
    shown, wall, work = (last - first for first, last in zip(*readings, strict=True))
    name = f"Panel at {plant}, set to {SPEED}×"
    yield Figure(f"{name}: the server's work, against the plant's time", [work], [shown], "s", at_least=SPEED)
    # The clock is paced, so this can at best be 100, give or take the frame in which it is read.
    yield Figure(
        f"{name}: the wall's time, against the page's clock", [wall], [shown], "s", at_least=SPEED - 1
    )


def _clicking(plant: str, page: Page, control: str) -> Figure:
    page.click("#restart")
    page.click("#tab-machine")
    toggle, delays = page.locator(f'[data-control="{control}"] .toggle'), []
    for _ in range(CLICKS):
        page.wait_for_timeout(130)
        delays.append(toggle.evaluate(CLICK, "aria-checked"))
    return _click_figure(plant, delays)


def _clicking_routes(plant: str, page: Page) -> Iterator[Figure]:
    """Entrance and cancel buttons of a designed plant, from the moment that the page opens."""
    entrances = page.locator('#diagram [data-control$="-N"]').all()[: CLICKS // 2]
    delays = []
    for entrance in entrances:
        cancel = entrance.get_attribute("data-control").removesuffix("N") + "C"
        for button in (entrance, page.locator(f'#diagram [data-control="{cancel}"]')):
            page.wait_for_timeout(400)
            delays.append(button.evaluate(CLICK, "data-state"))
    yield _click_figure(plant, delays)


def _click_figure(plant: str, delays: list[float]) -> Figure:
    name = f"Panel at {plant}: the slowest of {len(delays)} clicks, against {CLICK_MS} ms"
    return Figure(name, [max(delays)], [CLICK_MS], "ms", at_most=1, note=f"median {median(delays):.0f} ms")


@contextmanager
def _opened(browser: Browser, file: str, build: Build) -> Iterator[Page]:
    with serving(Tower(file, build)) as address, browser.new_page(viewport=LAPTOP) as page:
        page.goto(address)
        page.wait_for_selector(".relay[data-state]", state="attached")
        yield page


def figures(folder: Path) -> Iterator[Figure]:
    plants = {"Gresham": ("example:gresham", "4PB")}
    if top := top_file("240th St."):
        (folder / "240th.relay").write_text(read_trk(top).text, encoding="utf-8")
        plants["240th St."] = (str(folder / "240th.relay"), "250FL")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        for plant, (file, control) in plants.items():
            build = Build(read_file(file))
            (folder / "traffic.relay").write_text(_traffic(build), encoding="utf-8")
            with _opened(browser, file, build) as page:
                yield from _keeping_up(plant, page, folder / "traffic.relay")
                yield _clicking(plant, page, control)
        file = str(designed(real_plan(LIVERPOOL), folder))
        with _opened(browser, file, Build(read_file(file))) as page:
            yield from _clicking_routes("Liverpool Street", page)
