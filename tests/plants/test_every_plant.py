"""What holds for all five plants."""

import re
from itertools import count

import pytest
from click.testing import CliRunner

from allrelay.cli import main
from allrelay.netlist import AddTrain
from allrelay.netlist.layout_rules import Choice, LayoutRules
from allrelay.netlist.routes import routes
from allrelay.plant.railway import Railway
from allrelay.scenario.runner import perform
from allrelay.scenario.traffic import Traffic
from tests.plants.harness import PLANTS, build, gresham_script

BEHAVIORS = {"pekin": "P16", "peru": "U11", "weldon": "W14", "danville": "D13", "gresham": "G12"}


@pytest.mark.parametrize("plant", PLANTS)
def test_allrelay_test_passes_every_scenario_with_no_warning_of_a_dead_heat(plant):
    result = CliRunner().invoke(main, ["test", f"example:{plant}"])
    assert (result.exit_code, result.stderr) == (0, "")
    assert result.stdout.splitlines()[-1] == f"{len(build(plant).netlist.scenarios)} passed, 0 failed"


def routes_taken(compiled, scenario, by_signal):
    """Perform a scenario. Gives each route that was lined as a train passed its signal at proceed."""
    railway, taken = Railway(compiled).power_up(), []

    def note(_, deed):
        if deed.startswith("passes signal"):
            taken.extend(
                route for route in by_signal[deed.split()[2]] if all(map(railway.holds, route.needs))
            )

    railway.narrate = note
    for step in scenario.steps:
        perform(railway, step)
    assert not railway.dead_heats, scenario.name
    return taken


@pytest.mark.slow
@pytest.mark.parametrize("plant", PLANTS)
def test_every_scenario_passes_in_reverse_name_order_and_trains_run_every_route(plant):
    compiled, by_signal = build(plant, reverse=True), {}
    every = routes(compiled.netlist.layout)
    for route in every:
        by_signal.setdefault(route.mast.signal, []).append(route)
    taken = [
        route for each in compiled.netlist.scenarios for route in routes_taken(compiled, each, by_signal)
    ]
    if plant == "gresham":  # its track offers more ways than its keys do
        keyed = {(row.signal, tuple(row.tracks)) for row in gresham_script()["read_table"]().routes}
        every = [route for route in every if (route.mast.signal, route.tracks) in keyed]
        assert len(every) == 117
    assert set(taken) == set(every)


@pytest.mark.parametrize("plant", PLANTS)
def test_the_rules_that_follow_from_the_layout_are_all_in_force(plant):
    netlist = build(plant).netlist
    owed = {rule.title for rule in LayoutRules(netlist.layout, netlist.signals, Choice()).rules()}
    assert owed and owed <= {rule.title for rule in netlist.rules if rule.kind != "assume"}


@pytest.mark.parametrize("plant", PLANTS)
def test_the_first_scenario_is_a_short_tour_with_a_train(plant):
    steps = build(plant).netlist.scenarios[0].steps
    assert len(steps) <= 25 and any(isinstance(step.action, AddTrain) for step in steps)


@pytest.mark.parametrize("plant", PLANTS)
def test_every_numbered_behavior_has_a_scenario_or_a_rule(plant):
    netlist = build(plant).netlist
    titles = [scenario.name for scenario in netlist.scenarios] + [rule.title for rule in netlist.rules]
    letter, count = BEHAVIORS[plant][0], int(BEHAVIORS[plant][1:])
    shown = {int(found[1]) for title in titles if (found := re.match(rf"{letter}(\d+)\b", title))}
    assert shown == set(range(1, count + 1))


@pytest.mark.slow
@pytest.mark.parametrize("plant", PLANTS)
def test_a_day_of_random_traffic_and_lever_moves_does_no_harm_and_trains_get_through(plant):
    left, through, seeds = 24 * 3600, 0, count(1)
    while left > 0:  # a run ends if its trains jam
        railway = Railway(build(plant)).power_up()
        Traffic(railway, next(seeds)).run(left)
        left, through = left - railway.time, through + railway.running.through
        assert not railway.dead_heats
    assert through >= 20
