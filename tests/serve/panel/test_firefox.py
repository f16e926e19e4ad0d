"""The panel in Firefox, which is driven by WebDriver BiDi."""

import json
import re
import subprocess
import time
from itertools import count

import pytest
from websockets.sync.client import connect

from tests import outside
from tests.serve.panel.browsing import LAPTOP, OVERLAPS, learned
from tests.serve.panel.rig import serving, shipped_tower, tower_of

pytestmark = pytest.mark.slow

MIDDLE = """((element) => {
  element?.scrollIntoView({ block: "nearest", inline: "nearest" });
  const box = element?.getBoundingClientRect();
  return box && [Math.round(box.x + box.width / 2), Math.round(box.y + box.height / 2)];
})"""


class Tab:
    def __init__(self, line):
        self._line, self._numbers = line, count()
        self._call("session.new", capabilities={})
        self._context = self._call("browsingContext.create", type="tab")["context"]
        self._call("browsingContext.setViewport", context=self._context, viewport=LAPTOP)

    def _call(self, method, **params):
        self._line.send(json.dumps({"id": next(self._numbers), "method": method, "params": params}))
        answer = json.loads(self._line.recv(60))
        assert answer["type"] == "success", answer
        return answer["result"]

    def open(self, address):
        self._call("browsingContext.navigate", context=self._context, url=address, wait="complete")
        self.find(".relay[data-state]")
        self.value("Object.assign(document.getElementById('speed'), { value: 100 }).onchange()")

    def value(self, script):
        script, target = f"JSON.stringify(({script}) ?? null)", {"context": self._context}
        answer = self._call("script.evaluate", expression=script, target=target, awaitPromise=False)
        return json.loads(answer["result"]["value"])

    def until(self, script):
        for _ in range(600):
            if found := self.value(script):
                return found
            time.sleep(0.05)
        pytest.fail(f"never true: {script}")

    def find(self, selector):
        return self.until(f"{MIDDLE}(document.querySelector({selector!r}))")

    def click(self, *selectors):
        for selector in selectors:
            x, y = self.find(selector)
            strokes = [{"type": kind, "button": 0} for kind in ("pointerDown", "pointerUp")]
            mouse = {
                "type": "pointer",
                "id": "mouse",
                "actions": [{"type": "pointerMove", "x": x, "y": y}, *strokes],
            }
            self._call("input.performActions", context=self._context, actions=[mouse])

    def reads(self, selector, words):
        return self.until(f"document.querySelector({selector!r}).textContent.includes({words!r})")


@pytest.fixture(scope="module")
def tab(tmp_path_factory):
    program, profile = outside.program("firefox-esr", "firefox"), tmp_path_factory.mktemp("firefox")
    command = [program, "--headless", "--no-remote", "--profile", profile, "--remote-debugging-port", "0"]
    log = profile / "log"
    with log.open("w") as stream, subprocess.Popen(command, stdout=stream, stderr=stream) as firefox:
        try:
            for _ in range(600):
                if found := re.search(r"ws://127\.0\.0\.1:\d+", log.read_text()):
                    break
                time.sleep(0.1)
            assert found, log.read_text()
            with connect(f"{found[0]}/session", proxy=None) as line:
                yield Tab(line)
        finally:
            firefox.terminate()


def test_a_route_is_set_from_the_diagram_and_a_train_takes_it(tab):
    with serving(learned(shipped_tower("pekin"))) as address:
        tab.open(address)
        assert not tab.value(f"({OVERLAPS})()")
        tab.click('[data-signal="5LA"] text', '[data-exit="PEORIA-A"]')
        tab.find("#diagram .route")
        tab.click('[data-end="BIG-FOUR"] text')
        assert tab.reads("#deeds", "A leaves at PEORIA-A")


def test_the_tour_ticks_off_its_steps(tab, tmp_path):
    with serving(tower_of(tmp_path)) as address:
        tab.open(address)
        for number in (1, 3, 4):
            tab.click(f"#opening li:nth-child({number})[aria-current] button")
            tab.find(f"#opening li:nth-child({number}).done")
        assert tab.reads("#deeds", "T leaves at SPUR")


def test_a_refusal_is_explained_and_the_meter_reads(tab, tmp_path):
    with serving(tower_of(tmp_path)) as address:
        tab.open(address)
        tab.click('[data-control="2"] [data-position="B"]', '[data-control="1"] [data-position="R"]')
        assert tab.reads("#notice", "Lever 2 holds it")
        tab.click("#tab-plans", '#plans [data-coil="2R"] .reach')
        assert tab.reads("#meter", "2R: 12 V across it")
