"""Advice names the cause, its cure works, and the command line gives the same words."""

from random import Random

import pytest
from click.testing import CliRunner

from allrelay.analysis.advice import Adviser
from allrelay.analysis.advice.search import Trials
from allrelay.cli import main
from allrelay.language import read_text
from allrelay.netlist import Set, Step
from allrelay.scenario.runner import run
from allrelay.simulation.build import Build
from tests.plants.harness import build

SIDING = """
battery B, N: 12V
default: pickup 80ms, release 30ms
lever POINTS, HOME, OTHER
track AT, MT
lamp RED, GRN
signal S: Stop = RED, Clear = GRN
timer TE: 90s
condition CLEARED: H
lock POINTS unless AS & MT
B -- HOME.R -- POINTS.N -- MT -- !AS -- (H) -- N
B -- H -- (GRN) -- N
B -- !H -- (RED) -- N
B -- HOME.N -- !H -- [AS | AT | TE] -- (AS) -- N
B -- HOME.N -- !AS -- (TE) -- N
section AT: WEST -- 300m -- A
section MT: A -- 50m -- P -- 300m -- EAST, P -- 100m -- SPUR
turnout P: switch POINTS, normal EAST, reverse SPUR
end WEST, EAST
end SPUR: bumper
mast S: at A, toward P
ramp R1: at A, toward P, clear H, braking 10m
"""

CASES = {
    "set HOME R; wait 1s; set POINTS R": (
        "Lever HOME holds it, at R. Put lever HOME to N, wait 1 s, and then put lever POINTS to R."
    ),
    "set HOME R; wait 1s; occupy AT; set HOME N; wait 30s; set POINTS R": (
        "Timer TE is still running. Wait 61 s, and then put lever POINTS to R."
    ),
    "train T: at EAST; wait 1s; set POINTS R": (
        "Train T is on MT. Let train T get clear, and then put lever POINTS to R."
    ),
    "set POINTS R; set HOME R; wait until S.Clear within 5s": (
        "Signal S is at Stop. No short sequence of moves was found that cures it."
    ),
    "fault open H; fault open TE; set HOME R; wait until S.proceed within 5s": (
        "Signal S is at Stop. There is a fault: open H. Repair open H."
    ),
    "train T: at WEST; wait until T.gone within 5min": (
        "Train T waits at signal S. Lever HOME is at N. Put lever HOME to R."
    ),
    "train T: at WEST; overrun T; wait until T.gone within 5min": (
        "Train T was halted by ramp R1, which needs H. Tell train T to go."
    ),
}


def advised(plant, steps):
    error, railway = run(plant, plant.fragments.steps(steps.replace("; ", "\n")))
    return Adviser(plant).on_error(railway, error), railway


@pytest.mark.parametrize("steps", CASES)
def test_the_cause_and_the_cure(steps):
    advice, railway = advised(Build(read_text(SIDING)), steps)
    assert str(advice) == CASES[steps]
    assert run(railway, advice.steps).error is None


def test_the_command_line_has_the_same_words(tmp_path):
    advice, _ = advised(build("weldon"), "set 37 R; set 45 R")
    assert advice.cause == "Lever 37 holds it, at R."
    result = CliRunner().invoke(
        main, ["run", "example:weldon", "--script", "-"], input="set 37 R\nset 45 R\n"
    )
    assert result.exit_code == 1 and f"note: {advice}" in result.stderr

    (tmp_path / "a.relay").write_text(
        f'{SIDING}scenario "a"\n  wait 1s\nend\nscenario "b"\n  expect S.Clear\nend\n'
    )
    for command in (["test", str(tmp_path)], ["why", str(tmp_path / "a.relay"), "S"]):
        assert "Lever HOME is at N. Put lever HOME to R." in CliRunner().invoke(main, command).output


@pytest.mark.slow
@pytest.mark.parametrize("plant", ["pekin", "weldon", "danville", "gresham"])
def test_every_exit_of_every_signal_can_be_had_from_power_up(plant):
    router = Adviser(build(plant)).router
    trials = Trials(router.powered)
    routes = [
        route for signal in router.routes.keys() - router.resting_clear for route in router.routes[signal]
    ]
    had = {(route.entrance, route.exit) for route in routes if router.setting(trials, route)}
    no_key_position = {("2", "84"), ("3", "84"), ("6", "84")} if plant == "gresham" else set()
    assert {(route.entrance, route.exit) for route in routes} - had == no_key_position


@pytest.mark.slow
def test_each_refusal_in_random_work_at_weldon_has_a_cure_that_works():
    plant, chance, cured = build("weldon"), Random(1), 0
    adviser, railway = Adviser(plant), run(plant, ()).railway
    levers = [control for control in plant.logic.controls.values() if control.name.isdigit()]
    for lever in chance.choices(levers, k=120):
        step = Step(Set(((lever.name, chance.choice("NRR")),)))
        if (error := run(railway, [step]).error) and (advice := adviser.on_error(railway, error)).steps:
            assert run(railway, advice.steps).error is None
            cured += 1
    assert cured > 20
