"""Waking only the trains that an event touches gives the same run as trying every train at every step."""

import pytest

import allrelay
from allrelay.diagnostics import Misbehavior
from allrelay.plant.railway import Railway
from allrelay.plant.running import Running
from allrelay.scenario.traffic import Traffic
from allrelay.simulation.snapshots import snapshot
from benchmarks.blocks import block_steps, blocks
from tests.plants.harness import build


def polling(monkeypatch):
    """Every train is touched, and every switch checked, before each step."""
    look_around = Running.look_around

    def look_at_all(running):
        running._points_checked = False
        running._wayside._proceeds.clear()
        look_around(running)
        running.bring_up()
        for train in running.trains.values():
            running.touch(train)

    monkeypatch.setattr(Running, "look_around", look_at_all)


def story(plant, seed):
    railway, told = Railway(build(plant)).power_up(), []
    railway.narrate = lambda *deed: told.append((railway.now, *deed))
    try:
        Traffic(railway, seed, backing=seed % 2).run(4000)
    except Misbehavior as error:
        return [*told, str(error)]
    return [*told, snapshot(railway)]


@pytest.mark.slow
@pytest.mark.parametrize("plant", ["peru", "pekin", "weldon"])
def test_random_traffic_runs_alike(plant, monkeypatch):
    woken = [story(plant, seed) for seed in range(6)]
    polling(monkeypatch)
    assert woken == [story(plant, seed) for seed in range(6)] and sum(map(len, woken)) > 60


def test_ten_times_the_trains_are_tried_ten_times_as_often(monkeypatch):
    tries, move = [], Running._move
    monkeypatch.setattr(Running, "_move", lambda *arguments: tries.append(1) or move(*arguments))
    counts = []
    for count in (3, 30):
        tries.clear()
        allrelay.Plant(allrelay.loads(blocks(count))).do(block_steps(count))
        counts.append(len(tries))
    assert counts[1] == 10 * counts[0]
