"""Random traffic ends the same however its waits are cut up, and whatever is saved and restored."""

import json
from random import Random

import pytest

import allrelay
from tests.plant.layouts import EIGHT, FORK, LINE, circuit, listen

pytestmark = pytest.mark.slow

GUARDED_RING = f"{EIGHT}use free_signal(S2)\nmast S2: at J4, toward J3\n"
RAMPED = f"{LINE}ramp R: at J2, toward J3, clear S1.proceed, braking 70m\n"
LAYOUTS = {
    "line": (RAMPED, ["WEST", "WEST", "EAST", "S1", "S2"]),
    "coarse ticks": (f"{RAMPED}tick 2s", ["WEST", "WEST", "EAST"]),
    "fork": (FORK, ["WEST", "WEST", "MAIN", "S2"]),
    "figure of eight": (GUARDED_RING, ["S1", "S2"]),
}


def act(made, chance, entries):
    """One random order. Most signals that are cleared are restricting, so that trains meet and survive."""
    roll, names = chance.random(), list(made.trains)
    if roll < 0.25 and len(names) < 4:
        name = next(name for name in "WXYZ" if name not in names)
        length, speed = chance.choice([3, 20, 97.3, 180]), chance.choice([3, 10, 10, 17.77])
        made.add_train(name, chance.choice(entries), length=length, speed=speed)
    elif roll < 0.5:
        made.set(chance.choice(["S1K", "S2K"]), chance.choice(["STOP", "SLOW", "SLOW", "SLOW", "GO"]))
    elif roll < 0.55 and "1" in made.circuit.controls:
        made.set("1", chance.choice("NR"))
    elif names:
        orders = [made.halt, made.go, made.go, made.reverse, made.reverse, made.remove]
        chance.choice([*orders, lambda name: made.go(name, 7.1)])(chance.choice(names))


def whole(made, ticks, _):
    made.advance(ticks * made.circuit.tick)


def split(made, ticks, knife):
    """Some cuts fall on the tick just before an event, and some make waits of no time."""
    while ticks:
        before = round((made.next_event() or 0) / made.circuit.tick) - 1
        part = min(ticks, max(0, knife.choice([0, 1, before, knife.randint(0, ticks), ticks])))
        whole(made, part, knife)
        ticks -= part


def restored(made, ticks, knife):
    part = knife.randint(0, ticks)
    whole(made, part, knife)
    made.restore(made.snapshot())
    whole(made, ticks - part, knife)


def history(name, seed, wait):
    """All that is heard, and the state after each wait. After an accident, the plant starts afresh."""
    layout, entries = LAYOUTS[name]
    made, chance, knife = allrelay.Plant(circuit(layout)), Random(seed), Random(seed)
    heard, fresh = listen(made), made.snapshot()
    for _ in range(60):
        try:
            act(made, chance, entries)
            wait(made, round(chance.choice([0, 2, 6, 20, 60]) * chance.random() / made.circuit.tick), knife)
            heard.append((made.time, json.loads(made.snapshot())["plant"]))
        except allrelay.Accident as error:
            heard.append((error.time, error.diagnostic.message))
            made.restore(fresh)
    return heard


@pytest.mark.parametrize("name", LAYOUTS)
def test_splitting_a_wait_or_restoring_in_the_middle_of_it_changes_nothing(name):
    told = []
    for seed in range(12):
        expected = history(name, seed, whole)
        assert history(name, seed, split) == expected, seed
        assert history(name, seed, restored) == expected, seed
        told += [what for _, what in expected if isinstance(what, str)]
    assert sum("stops short" in what for what in told) >= 10


def overlaps(trains):
    """Micrometers that each two trains share on a rail."""
    rails = {}
    for train in trains:
        for behind, ahead, start, end in train["spans"]:
            near, far = max(train["head"] - train["length"], start) - start, min(train["head"], end) - start
            lies = (near, far) if behind < ahead else (end - start - far, end - start - near)
            for other in rails.setdefault(frozenset((behind, ahead)), []) if behind and ahead else ():
                yield min(other[1], lies[1]) - max(other[0], lies[0])
            rails.setdefault(frozenset((behind, ahead)), []).append(lies)


@pytest.mark.parametrize("name", LAYOUTS)
def test_no_train_comes_to_overlap_another_without_an_accident(name):
    states = (what for seed in range(12, 18) for _, what in history(name, seed, whole))
    shared = [each for state in states if isinstance(state, dict) for each in overlaps(state["trains"])]
    assert shared and max(shared) <= 0
