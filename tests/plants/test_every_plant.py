"""What holds for all five plants."""

import re

import pytest

from allrelay.plant.railway import Railway
from allrelay.scenario.runner import run
from allrelay.scenario.traffic import Traffic
from tests.plants.harness import PLANTS, build

BEHAVIORS = {"pekin": "P16", "peru": "U11", "weldon": "W14", "danville": "D13", "gresham": "G12"}


@pytest.mark.parametrize("reverse", [False, True], ids=["name order", "reverse order"])
@pytest.mark.parametrize("plant", PLANTS)
def test_every_scenario_passes_with_no_dead_heat(plant, reverse):
    compiled = build(plant, reverse)
    assert compiled.netlist.scenarios and not compiled.netlist.warnings
    for scenario in compiled.netlist.scenarios:
        outcome = run(compiled, scenario.steps)
        assert outcome.error is None, f"{scenario.name}: {outcome.error}"
        assert outcome.warnings == [], scenario.name


@pytest.mark.parametrize("plant", PLANTS)
def test_every_numbered_behavior_has_a_scenario_or_a_rule(plant):
    netlist = build(plant).netlist
    titles = [scenario.name for scenario in netlist.scenarios] + [rule.title for rule in netlist.rules]
    letter, count = BEHAVIORS[plant][0], int(BEHAVIORS[plant][1:])
    shown = {int(found[1]) for title in titles if (found := re.match(rf"{letter}(\d+)\b", title))}
    assert shown == set(range(1, count + 1))


@pytest.mark.parametrize("plant", PLANTS)
def test_a_day_of_random_traffic_and_lever_moves_does_no_harm_and_trains_get_through(plant):
    railway = Railway(build(plant))
    railway.power_up()
    Traffic(railway, seed=1).run(24 * 3600)
    assert railway.running.through >= 20
