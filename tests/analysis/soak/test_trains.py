"""Soaks with trains that back up, and plants that stay locked."""

import json

import pytest
from click.testing import CliRunner

import allrelay
from allrelay.analysis.soak.runs import Runs, model_player
from allrelay.budget import Budget
from allrelay.cli import main
from allrelay.simulation.circuit import build_of

# A train on the branch drops 1S, and only the switch that 1S locks can pick it again.
BRANCH = """
battery B, CN, N: 24V
default: pickup 80ms, release 30ms
lever 1, 2
track AT, 1T, MT, BT
switch 1W: travel 3s
relay 1S: start up
B -- 1.N -- !1W.N -- @d
N -- 1.R -- !1W.R -- @d
@d -- (1W) -- CN
lock 1 unless 2.N & !2H & 1T & 1S
B -- BT -- [1S | 1W.N] -- (1S) -- N
B -- 2.R -- 1T -- [1.N -- 1W.N -- MT | 1.R -- 1W.R -- BT] -- (2H) -- N
signal 2: Clear = 2H
end W, E
end SPUR: bumper
turnout P: switch 1W, normal M, reverse S
section AT: W -- 3000ft -- J
section 1T: J -- 50ft -- P -- 200ft -- M, P -- 200ft -- S
section MT: M -- 500ft -- E
section BT: S -- 2000ft -- SPUR
mast 2: at J, toward P
"""

# The trap forgets a car once it is on the far track, though it can still back onto the diamond.
DIAMOND = """
battery B, N: 12V
lever 1: positions MAIN OFF BRANCH, start OFF
track AT, ET, XT, 5T, 6T
relay TS: start up
B -- [5T -- TS | !6T] -- (TS) -- N
lock 1 unless TS & ET & 5T & 6T
B -- 1.MAIN -- ET -- (1H) -- N
B -- 1.BRANCH -- TS -- 5T -- 6T -- (5H) -- N
signal 1: Clear = 1H
signal 5: Clear = 5H
section AT: WEST -- 900ft -- J1
section ET: J1 -- 250ft -- D -- 250ft -- EAST
section XT: SOUTH -- 900ft -- J5
section 5T: J5 -- 150ft -- G5
dead section GAP: G5 -- 25ft -- D -- 25ft -- G6
section 6T: G6 -- 150ft -- NORTH
end WEST, EAST, SOUTH, NORTH
crossing D: between J1 EAST, between G5 G6
mast 1: at J1, toward D
mast 5: at J5, toward G5
"""


def soak(text, **options):
    return allrelay.soak(allrelay.loads(text), cores=1, **options)


@pytest.mark.slow
def test_a_plant_that_stays_locked_is_shown_by_a_scenario_that_fails(tmp_path):
    (tmp_path / "branch.relay").write_text(BRANCH)
    line = ["soak", str(tmp_path / "branch.relay"), "--trains", "--cores", "1", "--out", str(tmp_path)]
    report = json.loads(CliRunner().invoke(main, [*line, "--format", "json"]).stdout)
    failure = report["failure"]
    assert failure["effect"].startswith("switch 1W cannot be thrown to N once the trains have gone")
    assert len(failure["steps"]) <= 14
    assert (report["tried"], report["model"]["ends"]) == (["switch 1W", "signal 2"], ["W"])
    ran = CliRunner().invoke(main, ["run", failure["finding"]])
    assert ran.exit_code == 1 and "still waiting" in ran.output


@pytest.mark.slow
@pytest.mark.parametrize(
    "freed_by",
    [
        "BT]",
        "TE]\nB -- !1S -- BT -- (TE) -- N\ntimer TE: 20min",
        "TR.R]\nclockwork TR: 4min",
        "KEY -- PB]\ninput KEY\nbutton PB",
    ],
)
def test_a_plant_that_time_or_a_release_frees_is_not_locked(freed_by):
    contacts, _, more = freed_by.partition("\n")
    result = soak(BRANCH.replace("1W.N] -- (1S)", f"{contacts} -- (1S)") + more, trains=True, runs=4)
    assert (result.failure, result.tally.emptied, result.untried) == (None, 4, ())


@pytest.mark.slow
def test_a_signal_that_never_clears_again_is_found():
    text = BRANCH.replace("1W.N] -- (1S)", "BT] -- (1S)").replace("2.R -- 1T", "2.R -- 2S -- 1T")
    failure = soak(f"{text}relay 2S: start up\nB -- 2S -- MT -- (2S) -- N", trains=True).failure
    assert failure.effect.startswith("signal 2 cannot be cleared")


def test_runs_with_no_probes_look_only_for_misbehavior():
    tally, steps = Runs(build_of(allrelay.loads(BRANCH)), [], 0, 1).do(range(1, 3))
    assert (tally.with_trains, tally.emptied, steps) == (2, 0, None)


def test_the_report_names_what_it_could_not_try(tmp_path):
    (tmp_path / "dead.relay").write_text(BRANCH.replace("2.R -- 1T", "2.R -- 2.N -- 1T"))
    output = (
        CliRunner().invoke(main, ["soak", str(tmp_path / "dead.relay"), "--trains", "--runs", "1"]).output
    )
    assert "They enter at W." in output and "trains of 1 run had gone: switch 1W." in output
    assert "no moves were found to work them: signal 2." in output


@pytest.mark.slow
def test_only_backing_finds_the_car_that_backs_onto_a_diamond():
    build = build_of(allrelay.loads(DIAMOND))
    assert Runs(build, [], 0, 1).do(range(1, 6))[1] is None
    _, steps = Runs(build, [], 0, 1, backing=True).do(range(1, 101))
    assert model_player(build, True).replay(steps).error.kind == "collision"


def test_backing_puts_trains_in_every_run_and_is_reported():
    result = soak("track T\nsection T: W -- 100m -- E\nend W, E", backing=True, runs=1)
    assert result.model.backing and result.tally.with_trains == 1


def test_shrinking_keeps_to_the_model_of_trains():
    steps = "set 1 BRANCH", "train A: at SOUTH, length 30ft", "wait until A.6T & !A.GAP within 2min", "halt A"
    steps += (
        "reverse A",
        "go A",
        "wait until !A.6T within 9s",
        "halt A",
        "set 1 MAIN",
        "train B: at WEST",
        "wait 2min",
    )
    build = build_of(allrelay.loads(DIAMOND + "\n".join(['scenario "backs"', *steps, "end"])))
    plain, backing = (
        model_player(build, backing).failure(build.netlist.scenarios[0].steps, "", Budget())
        for backing in (False, True)
    )
    assert plain is None and "collides" in backing.effect


def test_backing_needs_trains():
    with pytest.raises(allrelay.Error, match="backing needs trains"):
        soak(DIAMOND, backing=True, trains=False)
