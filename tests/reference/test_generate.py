"""Generated circuits are valid and lively, and the order of their statements changes nothing."""

from collections import Counter
from contextlib import suppress
from dataclasses import fields

import pytest
from hypothesis import given, settings, strategies

from allrelay.language import read_text
from allrelay.netlist import LOADS, Device, Press, Set, Settings
from tests.reference.generate import cases, circuits, random_case, scripts, text
from tests.reference.model import Model, Refused, Stop
from tests.reference.sketch import Features

QUICK = settings(max_examples=25, deadline=None, derandomize=True, database=None)


def play(statements, script):
    """What is up after power-up and after each step, the dead heats, and how it ended."""
    netlist = read_text(text(statements, script))
    states, dead_heats = [], []
    try:
        model = Model(netlist)
        dead_heats = model.dead_heats
        states.append(model.up)
        for step in netlist.scenarios[0].steps:
            with suppress(Refused):
                model.perform(step)
            states.append(model.up)
    except Stop as stop:
        return states, dead_heats, (type(stop).__name__, stop.names)
    return states, dead_heats, ("end", set())


@pytest.mark.slow
def test_most_circuits_move_and_every_kind_of_trouble_turns_up():
    tally = Counter()
    for seed in range(120):
        statements, script = random_case(seed)
        states, dead_heats, (ending, _) = play(statements, script)
        devices = read_text(text(statements)).by_name
        changed = set().union(*(state ^ states[0] for state in states))
        moved = {device for name in changed if (device := devices[name.split(".")[0]]).kind in LOADS}
        tally.update({ending: 1, "powered": bool(states), "lively": len(moved) > 1, "tied": bool(dead_heats)})
    assert tally["powered"] > 100
    assert min(tally["lively"], tally["end"]) > 60
    assert min(tally["Short"], tally["Buzz"], tally["Broken"], tally["tied"]) >= 3


@pytest.mark.slow
@QUICK
@given(cases(), strategies.randoms(use_true_random=True))
def test_the_order_of_statements_changes_nothing(case, rng):
    statements, script = case
    assert play(rng.sample(statements, len(statements)), script) == play(statements, script)


@pytest.mark.parametrize("feature", [field.name for field in fields(Features)])
def test_a_feature_can_be_switched_on_or_off_alone(feature):
    for seed in range(2):
        for switched in ({"only": [feature]}, {feature: False}):
            netlist = read_text(text(*random_case(f"{feature}{seed}", 4, 8, **switched)))
            assert len(netlist.scenarios[0].steps) == 8


@QUICK
@given(strategies.data())
def test_with_every_feature_off_there_are_only_plain_relays(data):
    sketch = data.draw(circuits(only=[]))
    netlist = read_text(text(sketch.statements, data.draw(scripts(sketch))))
    relays = [device for device in netlist.devices if device.kind not in ("input", "button", "track")]
    assert relays == [Device(relay.name, "relay") for relay in relays]
    assert (netlist.settings, netlist.rules, netlist.locks) == (Settings(), (), ())
    assert {type(step.action) for step in netlist.scenarios[0].steps} <= {Set, Press}
