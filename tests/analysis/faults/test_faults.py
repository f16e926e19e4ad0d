import csv
import io

import pytest

import allrelay
from allrelay.analysis.faults.breakers import BREAKERS, Suspect
from allrelay.analysis.faults.catalog import CREDIBLE, KINDS, catalog
from allrelay.analysis.faults.trials import Trials
from allrelay.analysis.replaying import Player
from allrelay.analysis.stimulus import tapes_of
from allrelay.budget import Budget
from allrelay.language import write_fault
from allrelay.netlist import Fail, Step
from allrelay.simulation.circuit import build_of
from allrelay.spreadsheet import sheet
from tests.analysis.sidings import CLOSED_CIRCUIT, OPEN_CIRCUIT, error_of, without
from tests.reference.generate import random_case, text

SWITCH = """
battery B, C, N: 24V
lever 1: positions N R
track 1T
switch 1W
B -- 1.N -- @call
N -- 1.R -- @call
scenario "the lever is thrown under a train"
  occupy 1T
  set 1 R
  wait 5s
  clear 1T
  wait 5s
end
"""


def faults(source, **options):
    """By their text."""
    circuit = allrelay.loads(source)
    result = allrelay.faults(circuit, cores=1, **options)
    for one in result.on("wrong-side"):
        assert f"fault {one.fault}" in one.steps
        assert error_of(circuit, one.steps) and not error_of(circuit, without("fault", one.steps))
    return {one.fault: one for one in result.tried}


def wrong(tried):
    return {fault for fault, one in tried.items() if one.side == "wrong-side"}


def test_a_closed_circuit_design_fails_right_side_though_its_expectations_fail():
    tried = faults(CLOSED_CIRCUIT)
    assert {one.side for one in tried.values()} == {"right-side"}
    assert tried["open 1TP"].effect == "2 is more restrictive"
    assert error_of(allrelay.loads(CLOSED_CIRCUIT), ["fault burnt 2R", "expect 2.Stop"])
    assert tried["burnt 2R"].side == "right-side"


def test_an_open_circuit_design_fails_wrong_side_with_no_rule_to_say_so():
    tried = faults(OPEN_CIRCUIT)
    assert wrong(tried) == {"open 1TP", "open !1T in 1TP"}
    assert tried["open 1TP"].effect == "signal 2 shows Clear where the sound circuit shows Stop"
    assert tried["open !1T in 1TP"].like == "open 1TP"
    assert len(tried["open 1TP"].steps) <= 4


def test_a_broken_rule_is_wrong_side_but_a_dark_signal_counts_as_stop():
    rule = 'always "Stop behind a train": !1T -> 2.Stop'
    assert not wrong(faults(CLOSED_CIRCUIT + rule))
    assert "Stop behind a train" in faults(OPEN_CIRCUIT + rule)["open 1TP"].effect


def test_a_fault_in_what_no_scenario_works_is_unseen():
    tried = faults(CLOSED_CIRCUIT + "input SPARE\nB -- SPARE -- (X) -- N")
    assert tried["open X"].side == "unseen"
    assert (
        faults(CLOSED_CIRCUIT + "input SPARE\nB -- SPARE -- (X) -- N", walks=5)["open X"].side == "right-side"
    )


def test_a_fault_strikes_at_any_moment_and_not_only_at_the_start():
    # From the start, the open contact would keep the latch from ever being set.
    source = CLOSED_CIRCUIT.replace(
        "B -- 2.R -- 1TP -- (2H) -- N",
        "battery P, C, M: 24V\nrelay 2H: latch\nP -- 2.R -- 1TP -- @h\nM -- !1TP -- @h\n@h -- (2H) -- C",
    )
    steps = faults(source)["open 2H"].steps
    assert steps.index("fault open 2H") > steps.index("set 2 R")


def test_a_switch_that_a_fault_lets_go_is_wrong_side():
    assert not wrong(faults(SWITCH + "@call -- 1T -- (1W) -- C"))
    tried = faults(SWITCH + "B -- !1T -- (LOCK) -- N\n@call -- !LOCK -- (1W) -- C")
    assert tried["open LOCK"].effect == "switch 1W leaves N where the sound circuit holds it"


def test_a_switch_must_stay_only_once_a_signal_has_cleared_over_it():
    source = """
    battery B, C, N: 24V
    input PB
    switch D
    lamp RED, GREEN
    signal 2: Stop = RED, Clear = GREEN
    relay H: pickup 5s
    relay LOCK: release 1min
    B -- PB -- (KR) -- N
    B -- H -- (LOCK) -- N
    B -- !KR -- !LOCK -- @call
    N -- KR -- @call
    @call -- (D) -- C
    B -- KR -- D.R -- (H) -- N
    B -- H -- (GREEN) -- N
    B -- !H -- (RED) -- N
    always "lined": 2.Clear -> D.R
    scenario "a route is set and taken away"
      set PB up
      wait 20s
      set PB down
      wait 10s
    end
    """
    tried = faults(source)
    assert tried["open KR"].side == "right-side"  # at 4 s, the derail goes back for want of a route
    assert tried["open LOCK"].effect == "switch D leaves R where the sound circuit holds it"


def test_a_lever_that_a_fault_unlocks_is_wrong_side():
    source = CLOSED_CIRCUIT.replace("expect 2.Stop", "set 2 N refused") + "B -- !1T -- (LOCK) -- N\n"
    assert "2 is free" in faults(source + "lock 2 unless !LOCK")["open LOCK"].effect
    assert not wrong(faults(source + "lock 2 unless 1TP"))


def test_welds_crosses_and_lost_shunts_are_options():
    source = CLOSED_CIRCUIT.replace("-- 1TP --", "-- 1TP -- @line --")
    assert {fault.split()[0] for fault in faults(source)} == {"open", "burnt", "dead"}
    tried = faults(source, kinds=KINDS)
    assert wrong(tried) >= {"welded 1TP in 2H", "crossed @line B", "unshunted 1T"}
    assert tried["crossed @line N"].effect == "a battery is shorted"


def test_only_the_faults_that_match_are_tried():
    assert set(faults(OPEN_CIRCUIT, only=["1tp"])) == {"open 1TP", "open !1T in 1TP", "open !1TP in 2H"}
    assert set(faults(OPEN_CIRCUIT, only=["burnt *"])) == {"burnt 2R", "burnt 2G"}
    with pytest.raises(allrelay.UnknownName, match="9TP"):
        faults(OPEN_CIRCUIT, only=["9TP"])
    with pytest.raises(ValueError, match="rusty"):
        faults(OPEN_CIRCUIT, kinds=["rusty"])


def test_what_there_was_no_time_for_is_untried():
    result = allrelay.faults(allrelay.loads(OPEN_CIRCUIT), timeout=0)
    assert not result.complete and {one.side for one in result.tried} == {"untried"}


@pytest.mark.parametrize(
    "name",
    ["4", "1E5", "1e-5", "007", "1-2", "MAR1", "2DEC", "4P", "TRUE", "NaN",
     "=1+1", "+A", "-A", "@x", "\t=A", "＝A", "'4"],
)  # fmt: skip
def test_a_cell_that_a_spreadsheet_would_not_take_as_text_gets_an_apostrophe(name):
    assert next(csv.reader(io.StringIO(sheet([[name, 4]])))) == [f"'{name}", "4"]


@pytest.mark.parametrize("name", ["4TR", "1T2", "E", "MARKER", "open 4", 'a "b",\nc', ""])
def test_other_cells_are_as_they_are(name):
    assert next(csv.reader(io.StringIO(sheet([[name, 4]])))) == [name, "4"]


def generated(seeds):
    """Circuits that get through their scenario, each with its tape."""
    for seed in seeds:
        circuit = allrelay.loads(text(*random_case(seed, 5, 10, faults=False, trouble=False)))
        tapes, basis = tapes_of(build_of(circuit), (), 0, Budget())
        if not basis.failures:
            yield seed, circuit, tapes


@pytest.mark.slow
def test_a_breaker_gives_the_verdict_of_the_fault_compiled_alone():
    sides = set()
    for seed, circuit, tapes in generated(range(25)):
        trials = Trials(circuit, tapes)
        listed = catalog(build_of(circuit).netlist, ("open", "burnt", "welded"))[-len(BREAKERS) :]
        alone = trials.do(tuple(Suspect(one.fault, ()) for one in listed))
        assert trials.do(tuple(Suspect(one.fault, one.sites) for one in listed)) == alone, seed
        sides |= {verdict.side for verdict in alone}
    assert sides == {"wrong-side", "right-side", "unseen"}


@pytest.mark.slow
def test_a_fault_that_breaks_a_rule_after_any_step_is_wrong_side_and_replays():
    broken = 0
    for seed, circuit, (tape,) in generated(range(100, 550)):
        build = build_of(circuit)
        if not build.netlist.rules or build.netlist.signals:
            continue
        player, result = Player(build), allrelay.faults(circuit, cores=1)
        found = {one.fault: one for one in result.on("wrong-side")}
        assert all(error_of(circuit, one.steps) for one in found.values()), seed
        steps = tape.between(build, (0, 0), (len(tape.frames), tape.end))
        for fault in (one.fault for one in catalog(build.netlist, CREDIBLE)):
            runs = ([*steps[:at], Step(Fail(fault)), *steps[at:]] for at in range(len(steps) + 1))
            if any(isinstance(player.replay(run).error, allrelay.RuleBroken) for run in runs):
                assert write_fault(fault) in found, seed
                broken += 1
    assert broken >= 10
