"""A small plant, a tab without a browser, and a server of the tests' own."""

import json
import threading
from contextlib import contextmanager
from pathlib import Path

from allrelay.language import read_file, read_text
from allrelay.scenario.runner import run
from allrelay.serve.panel.server import address_of, listen, server
from allrelay.serve.panel.tower import Tab, Tower
from allrelay.simulation.build import Build
from tests.plants.harness import build

JUNCTION = """# Test junction: one switch and one signal.
battery B, N: 12V
lever 1: positions N R, lamps 1K
lever 2: positions N B R, dwell 1s
button PB: dwell 200ms
input BRIDGE
track AT, 1T, MT, ST
lamp 2R: color red
lamp 2G: color green
lamp 1K, PBK
switch 1W
relay SLOW: pickup 2s
signal 2: Stop = 2R, Clear = 2G
lock 1 unless 2.N

B -- 1.N -- !1W.N -- @motor
N2 -- 1.R -- !1W.R -- @motor
battery N, N2: 12V
@motor -- (1W) -- N
B -- !1W.N -- !1W.R -- (1K) -- N
B -- 2.R -- 1T -- [1W.N -- MT | 1W.R -- ST] -- (2H) -- N
B -- 2H -- (2G) -- N
B -- !2H -- (2R) -- N
B -- PB -- (FIRST) -- N
B -- FIRST -- (SECOND) -- N
B -- [SECOND | SLOW] -- (PBK) -- N
B -- 1.R -- (SLOW) -- N
B -- BRIDGE -- N

section AT: WEST -- 300ft -- A
section 1T: A -- 50ft -- P -- 90ft -- M, P -- 90ft -- S
section MT: M -- 300ft -- MAIN
section ST: S -- 300ft -- SPUR
turnout P: switch 1W, normal M, reverse S
end WEST
end MAIN
end SPUR
mast 2: at A, toward P

scenario "a train takes the spur"
  set 1 R
  wait until 1W.R within 5s keeping 2.Stop
  set 2 R
  train T: at WEST
  expect 2.Clear for 4s
  wait until T.gone within 2min
end

scenario "too impatient"
  set 1 R
  wait until 1W.R within 2s
end
"""


def shipped_tower(plant):
    return Tower(f"example:{plant}", build(plant))


def tower_of(folder, text=JUNCTION):
    path = folder / "junction.relay"
    path.write_text(text)
    return Tower(str(path), Build(read_file(path)))


def edit(tower, text):
    Path(tower.file).write_text(text)


class Viewer:
    """Keeps what a page would."""

    def __init__(self, tower):
        self.tower, self.tab, self.now, self.states, self.replies = tower, Tab(), {}, {}, {}
        list(tower.catalog.uses.learning)
        self.hear()

    def hear(self):
        for message in map(json.loads, map(json.dumps, self.tower.news(self.tab))):
            self.replies[message["type"]] = message
            if message["type"] == "plant":
                signals = [f"signal {signal['name']}" for signal in message["signals"]]
                self.states = {}
                self.names = [device["name"] for device in message["devices"]] + signals
            elif message["type"] == "state":
                self.states.update(
                    (self.names[int(at)], word) for at, word in message.pop("states", {}).items()
                )
                self.now.update(message)
        return self

    def send(self, do, **fields):
        self.tower.obey(self.tab, json.dumps({"do": do, **fields}))
        return self.hear()

    def step(self, *texts):
        for text in texts:
            self.send("step", text=text)
        return self

    def wait(self, seconds):
        for _ in range(round(seconds * 10)):
            self.tower.pass_time(0.1)
        return self.hear()

    @property
    def notice(self):
        return self.wait(0.1).now["notice"]["text"]

    @property
    def steps(self):
        return [text for _, _, text, _ in self.now["log"]]

    def reload(self, text):
        edit(self.tower, text)
        assert self.tower.edited()
        self.tower.take(self.tower.read())
        return self.wait(0.1)

    def play_out(self):
        while self.tower.session.running:
            self.tower.pass_time(1)
        return self.hear()

    def replayed(self):
        """The outcome of the scenario that the page would save."""
        netlist = read_text(self.send("save").replies["saved"]["text"], self.tower.file + "-saved")
        return run(self.tower.session.build, netlist.scenarios[0].steps)


@contextmanager
def serving(tower, port=0):
    """Gives the address of a server on a loopback port, by default a free one."""
    with listen("127.0.0.1", port) as listener:
        panel = server(tower, "127.0.0.1", listener)
        thread = threading.Thread(target=panel.run, args=[[listener]], daemon=True)
        address = address_of(listener)
        thread.start()
        try:
            yield address
        finally:
            panel.should_exit = True
            thread.join(10)
