"""The panel in Chromium, at Gresham and 240th St.: does it keep up at 100 times, and how quick is a click?

Each plant plays seeded random traffic with a live sheet of plans open. Then, with the clock still at
100 times, a control is clicked again and again; a click is timed until the frame that shows it.

    python -m benchmarks.panel
"""

import re
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager, suppress
from pathlib import Path

from playwright.sync_api import sync_playwright

from allrelay.diagnostics import Misbehavior
from allrelay.language import read_file, write_scenario, write_title
from allrelay.netlist import Scenario
from allrelay.nxsys import read_trk
from allrelay.plant.railway import Railway
from allrelay.scenario.traffic import Traffic
from allrelay.simulation.build import Build
from benchmarks.work import RECORDS

SPEED, SECONDS, CLICKS = 100, 20, 40

CLICK = """async (toggle) => {
  const start = performance.now();
  const shown = new Promise((done) =>
    new MutationObserver(done).observe(toggle, { attributeFilter: ["aria-checked"] }));
  toggle.click();
  await shown;
  await new Promise((done) => requestAnimationFrame(() => setTimeout(done)));
  return performance.now() - start;
}"""


def with_traffic(file: str, folder: Path) -> tuple[Path, int]:
    """A file whose first scenario is traffic that lasts out the measurement, and its number of steps."""
    build = Build(read_file(file))
    for seed in range(50):
        traffic = Traffic(Railway(build).power_up(), seed)
        with suppress(Misbehavior):
            traffic.run(1.2 * SPEED * SECONDS)
            path = folder / "traffic.relay"
            scenario = write_scenario(Scenario("traffic", tuple(traffic.steps)))
            path.write_text(f"include {write_title(file)}\n{scenario}", encoding="utf-8")
            return path, len(traffic.steps)
    raise SystemExit(f"no seed gives traffic without an accident at {file}")


@contextmanager
def panel(path: Path):
    start = "from allrelay.cli import main; main()"
    command = [sys.executable, "-c", start, "panel", path, "--port", "0", "--no-browser"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        try:
            yield re.search(r"http\S+", process.stdout.readline())[0]
        finally:
            process.terminate()


def clock(page) -> tuple[float, float]:
    hours, minutes, seconds = map(float, page.inner_text("#clock").split(":"))
    return time.perf_counter(), 3600 * hours + 60 * minutes + seconds


def measure(page, control: str) -> tuple[float, list[float]]:
    page.wait_for_selector(".relay[data-state]", state="attached")
    page.click("#tab-plans")
    page.select_option("#sheet", "20")
    page.select_option("#speed", str(SPEED))
    page.click("#play")
    page.wait_for_timeout(1000)
    first = clock(page)
    page.wait_for_timeout(1000 * SECONDS)
    last = clock(page)
    if page.is_visible("#problem"):
        raise SystemExit(page.inner_text("#problem"))
    page.click("#restart")
    page.click("#tab-machine")
    toggle, delays = page.locator(f'[data-control="{control}"] .toggle'), []
    for _ in range(CLICKS):
        page.wait_for_timeout(130)
        delays.append(toggle.evaluate(CLICK))
    return (last[1] - first[1]) / (last[0] - first[0]), delays


def main() -> None:
    with tempfile.TemporaryDirectory() as name, sync_playwright() as playwright:
        folder = Path(name)
        plants = {"Gresham": ("example:gresham", "4PB")}
        if RECORDS.is_dir():
            (folder / "240th.relay").write_text(
                read_trk(RECORDS / "240th/irt.240tl.trk").text, encoding="utf-8"
            )
            plants["240th St."] = (str(folder / "240th.relay"), "250FL")
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        print(f"{'plant':10} {'steps':>6} {'x real time':>12} {'click, median':>14} {'slowest':>8}")
        for plant, (file, control) in plants.items():
            path, steps = with_traffic(file, folder)
            with panel(path) as address, browser.new_page(viewport={"width": 1600, "height": 950}) as page:
                page.goto(address)
                speed, delays = measure(page, control)
            usual = statistics.median(delays)
            print(f"{plant:10} {steps:6} {speed:12.1f} {usual:11.0f} ms {max(delays):5.0f} ms")


if __name__ == "__main__":
    main()
