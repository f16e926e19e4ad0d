"""The programs in `examples/`, and the session in the manual."""

import io
import json
import re
import runpy
import subprocess
import sys
from pathlib import Path

import pytest

import allrelay
from allrelay.serve.stdio import serve
from tests import outside

EXAMPLES = outside.ROOT / "examples"


@pytest.mark.slow
def test_a_host_in_perl_lines_a_route_and_goes_back():
    command = [outside.program("perl"), EXAMPLES / "host.pl", Path(sys.executable).with_name("allrelay")]
    done = subprocess.run(command, capture_output=True, text=True, timeout=300, check=True)
    assert [line.split(None, 2)[::2] for line in done.stdout.splitlines() if line[0] == " "] == [
        ["3.0", "4RWC up"],
        ["3.0", "5LA YellowOverRed"],
        ["13.0", "5LA Stop"],
        ["3.0", "5LA YellowOverRed"],
        ["3.0", "5LA Stop"],
        ["63.0", "switch 4 is free"],
    ]


def test_simpy_trains_wait_for_the_switches_and_for_each_other(capsys):
    runpy.run_path(str(EXAMPLES / "simpy_junction.py"), run_name="__main__")
    assert capsys.readouterr().out.splitlines() == [
        "  8.0 s  No. 11 gets YellowOverRed after 3.0 s",
        " 68.0 s  No. 11 has gone, and 5LA shows Stop",
        " 68.0 s  No. 43 gets YellowOverRed after 38.0 s",
        "128.0 s  No. 43 has gone, and 5LA shows Stop",
    ]


def test_simpy_sleeps_through_a_long_delay():
    example = runpy.run_path(str(EXAMPLES / "simpy_junction.py"))
    env = example["simpy"].Environment(initial_time=0.1)
    circuit = allrelay.loads("battery B, N: 12V\ninput A\ntimer T: 10h\nB -- A -- (T) -- N")
    plant = example["Interlocking"](env, circuit)
    plant.set("A", True)
    waiting, steps = env.process(plant.until("T")), 0
    while waiting.is_alive:
        env.step()
        steps += 1
    assert (env.now, plant.sim.time) == (36_000.1, 36_000) and steps < 12


@pytest.mark.slow
def test_the_session_in_the_manual_goes_as_shown():
    manual = (outside.ROOT / "docs" / "embedding.md").read_text(encoding="utf-8")
    asked, shown = (re.findall(rf"^{mark} (\{{.*)", manual, re.MULTILINE) for mark in "→←")
    sink = io.BytesIO()
    serve(allrelay.load("example:pekin"), io.BytesIO("\n".join(asked).encode()), sink)
    assert shown and list(map(json.loads, sink.getvalue().splitlines())) == list(map(json.loads, shown))
