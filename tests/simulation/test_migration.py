"""Snapshots that earlier releases took of the shipped plants open on today's wiring.

`record_release.py` took them. If a plant at rest opens with a new stick relay down that should be up, say
when it is up in the `states.toml` of each release.
"""

import json
import tomllib
from pathlib import Path

import pytest

import allrelay
from allrelay.language import examples
from allrelay.simulation import migration
from tests.simulation.circuits import loaded, state

RELEASED = Path(__file__).with_name("released")
CASES = tomllib.loads((RELEASED / "cases.toml").read_text("utf-8"))
SNAPSHOTS = sorted(RELEASED.glob("*/*.snapshot"))
PERU = 'include "example:peru"\n'


def name_of(path):
    return f"{path.parent.name}/{path.stem}"


def opened(path):
    plant = allrelay.Plant(loaded(CASES[path.stem]["circuit"]))
    plant.restore(path.read_bytes())
    return plant


def test_every_plant_of_the_first_release_is_tried_at_rest_and_in_traffic():
    plants = ("danville", "gresham", "pekin", "peru", "weldon")
    wanted = {f"0.1.0/{plant}-{how}" for plant in plants for how in ("at-rest", "in-traffic")}
    assert wanted <= set(map(name_of, SNAPSHOTS))
    assert {path.stem for path in migration.RELEASED.glob("*/*.relay")} <= set(examples())


@pytest.mark.slow
@pytest.mark.parametrize("path", [path for path in SNAPSHOTS if path.stem.endswith("at-rest")], ids=name_of)
def test_a_plant_at_rest_opens_as_it_powers_up_today(path):
    plant = opened(path)
    assert state(plant) == state(allrelay.Plant(plant.circuit))
    plant.run()


@pytest.mark.slow
@pytest.mark.parametrize("path", [path for path in SNAPSHOTS if "after" in CASES[path.stem]], ids=name_of)
def test_a_plant_at_work_opens_whole_and_goes_on(path):
    plant = opened(path)
    then, now = json.loads(path.read_bytes()), json.loads(plant.snapshot())
    assert set(then["up"]) <= set(now["up"])
    assert then["delays"].items() <= now["delays"].items()
    assert [then[key] for key in ("tick", "faults", "plant")] == [
        now[key] for key in ("tick", "faults", "plant")
    ]
    plant.do(CASES[path.stem]["after"])


@pytest.mark.slow
@pytest.mark.parametrize(
    "text",
    [
        PERU + "input EXTRA",
        PERU + "default: pickup 1ms",
        PERU + "B -- ET -- @Qfeed",
        'include "example:pekin"',
    ],
)
def test_a_released_snapshot_is_refused_by_another_circuit(text):
    with pytest.raises(allrelay.SnapshotError, match="another circuit"):
        allrelay.Plant(loaded(text)).restore((RELEASED / "0.1.0" / "peru-at-rest.snapshot").read_bytes())


THEN = """
battery B, N: 12V
input A, C
timer TE: 10s
B -- A -- (OLD) -- N
B -- A -- (TE) -- N
B -- [C | S -- A] -- (S) -- N
"""
NOW = """
battery B, N: 12V
input A, C
lever KEY: positions N R
timer TE, LATER: 10s
relay AP: pickup 5s, start up
relay LOCK, HELD: start up
B -- A -- (TE) -- N
B -- A -- (LATER) -- N
B -- !C -- (AP) -- N
B -- [C | S -- A -- AP] -- (S) -- N
B -- [LOCK | KEY.R] -- (LOCK) -- N
B -- [HELD | KEY.R] -- (HELD) -- N
"""


@pytest.fixture
def rewired(tmp_path, monkeypatch):
    """A plant of its own, with a snapshot of this format version from before it was wired anew."""
    (tmp_path / "1.0").mkdir()
    (tmp_path / "1.0" / "halt.relay").write_text(THEN)
    (tmp_path / "1.0" / "states.toml").write_text('[halt]\nHELD = "OLD"')
    (tmp_path / "halt.relay").write_text(NOW)
    monkeypatch.setattr(migration, "RELEASED", tmp_path)
    monkeypatch.setattr("allrelay.language.decode.examples", lambda: {"halt": tmp_path / "halt.relay"})
    sim = allrelay.Simulation(loaded(THEN))
    sim.play(sim.circuit.script([("A", True), ("C", True), ("C", False), 4]))
    return sim


def test_new_relays_take_a_safe_state_and_old_ones_keep_theirs(rewired):
    sim = allrelay.Simulation(loaded(NOW))
    sim.restore(rewired.snapshot())
    assert sim["S & AP & HELD & !LOCK & KEY.N"]
    sim.advance(6)
    assert sim["TE & !LATER"]
    sim.advance(4)
    assert sim["LATER"]


def test_a_plant_that_the_user_has_wired_otherwise_is_refused(rewired):
    with pytest.raises(allrelay.SnapshotError, match="another circuit"):
        allrelay.Simulation(loaded(NOW.replace("!C -- (AP)", "C -- (AP)"))).restore(rewired.snapshot())


def test_a_fault_in_a_part_that_has_gone_is_refused_by_name(rewired):
    rewired.fault("open OLD")
    with pytest.raises(allrelay.SnapshotError, match="OLD"):
        allrelay.Simulation(loaded(NOW)).restore(rewired.snapshot())
