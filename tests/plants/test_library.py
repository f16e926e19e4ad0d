"""Each typical of the library does its job, and each of its rules can break."""

import re
from pathlib import Path

import pytest

from allrelay.diagnostics import RuleBroken, StepFailed
from allrelay.language import locate, read_text
from allrelay.scenario.runner import run
from allrelay.simulation.build import Build

LIBRARY = sorted(locate("library:switch").parent.glob("*.relay"))
HEAD = "".join(f'include "library:{path.stem}"\n' for path in LIBRARY) + "battery B, N: 12V\n"

SWITCH = """
lever 1
input FREE: start up
switch 1W
use switch_lever(1, FREE, B, N)
use switch_motor(1W, 1, FREE, B, N)
use switch_correspondence(1, 1W.N, 1W.R, B, N)
"""
CALLED = "input NORMAL, REVERSE, FREE\nuse switch_control(1, NORMAL, REVERSE, FREE, B, N)"
SIGNAL = "input GZ, GO\ntrack AT, 1T, 2T\n"
TIME = SIGNAL + "use time_locking(2, !GZ, [!1T -- !2T], 30s, B, N)"
APPROACH = SIGNAL + "use approach_locking(2, !GZ, AT, 2AS, 30s, B, N)"
FLASHER = """
input ON
lamp LEFT, RIGHT
use flasher(FL, ON, 1s, B, N)
use flashing_pair(LEFT, RIGHT, FL, ON, B, N)
"""

WORKING = {
    "a switch follows its lever": (
        SWITCH,
        "expect 1NWC; set 1 R; wait 100ms; expect !1NWC & !1RWC for 2s; wait until 1RWC & 1W.R within 2s;"
        "set 1 N; wait until 1NWC & 1W.N within 4s",
    ),
    "a lever thrown under locking stores no move": (
        SWITCH,
        "set FREE down; wait 1s; set 1 R; set FREE up; expect 1NWC for 1min;"
        "set 1 N; wait 1s; set 1 R; wait until 1RWC within 4s",
    ),
    "a stroke is finished under locking": (
        SWITCH,
        "set 1 R; wait 1s; set FREE down; wait until 1RWC within 3s",
    ),
    "a locked machine that is cranked is neither indicated nor driven": (
        SWITCH,
        "set FREE down; crank 1W R; wait 1s; expect 1W.R & !1NWC & !1RWC for 1min",
    ),
    "WZ takes one call, and only while free": (
        CALLED,
        "set REVERSE up; expect 1WZ.N for 1s; set NORMAL up; set FREE up; expect 1WZ.N for 1s;"
        "set NORMAL down; expect 1WZ.R; set FREE down; set NORMAL up, REVERSE down; expect 1WZ.R for 1s",
    ),
    "a track repeater covers a loss of shunt": (
        "track T\nuse track_repeater(TP, T, 5s, B, N)",
        "expect TP; occupy T; wait 100ms; clear T; expect !TP for 4s; wait until TP within 2s",
    ),
    "a track stick waits to be restored": (
        "track T\ninput GZ\nuse track_stick(TPS, T, !GZ, B, N)",
        "set GZ up; expect TPS for 1s; occupy T; wait 1s; clear T; expect !TPS for 1min;"
        "set GZ down; wait until TPS within 1s",
    ),
    "an approach stick needs its release and the signal at Stop": (
        SIGNAL + "use approach_stick(2, !GZ, GO, B, N)",
        "expect 2AS; set GZ up, GO up; wait 1s; expect !2AS; set GZ down, GO down; expect !2AS for 1min;"
        "set GO up; wait 1s; set GO down; expect 2AS for 1s",
    ),
    "an entry stick picks only if the first track is occupied before the second": (
        SIGNAL + "use entry_stick(ES, 1T, 2T, B, N)",
        "occupy 2T; occupy 1T; expect !ES for 1s; clear 1T, 2T; occupy 1T; wait 1s; occupy 2T;"
        "expect ES for 1s; clear 1T; wait until !ES within 1s",
    ),
    "time locking runs its time": (
        TIME,
        "set GZ up; wait 1min; set GZ down; occupy 1T; expect !2AS & !2TE.CHECK for 29s;"
        "wait until 2AS & 2TE.CHECK within 2s",
    ),
    "time locking is released by a train that enters": (
        TIME,
        "set GZ up; wait 1s; occupy 1T, 2T; set GZ down; wait until 2AS within 1s",
    ),
    "approach locking holds only for an approaching train": (
        APPROACH,
        "set GZ up; wait 1s; set GZ down; wait until 2AS within 1s;"
        "set GZ up; wait 1s; occupy AT; set GZ down; expect !2AS for 29s; wait until 2AS within 2s",
    ),
    "route locking holds ahead of a train and releases behind it": (
        SIGNAL + "use route_locking(1S, !GZ, 1T, B, N)\nuse route_locking(2S, 1S, 2T, B, N)",
        "occupy 1T; expect 1S & 2S for 1s; set GZ up; wait 1s; set GZ down; expect !1S & !2S for 1min;"
        "occupy 2T; clear 1T; wait 1s; expect 1S & !2S; clear 2T; wait until 2S within 1s",
    ),
    "lamps flash by turns": (
        FLASHER,
        "set ON up; expect LEFT & !RIGHT for 999ms; wait 1ms; expect RIGHT & !LEFT for 999ms; wait 1ms;"
        "expect LEFT; set ON down; expect !LEFT & !RIGHT for 5s",
    ),
    "a failed flasher leaves a lamp burning": (FLASHER, "fault open FL; set ON up; expect LEFT for 5s"),
    "a signal has two aspects": (
        "input H\nuse two_aspect_signal(2, H, B, N)",
        "expect 2.Stop; set H up; expect 2.Approach",
    ),
    "a signal has three aspects": (
        "input H, D\nuse three_aspect_signal(2, H, D, B, N)",
        "set D up; expect 2.Stop; set H up; expect 2.Clear; set D down; expect 2.Approach",
    ),
}

# The inputs stand for a circuit that may do anything. Each rule has steps that keep it, and steps that don't.
FREE_HAND = "input CLEARED, OTHER, LOCKED\ntrack 1T, 2T\nlever W\ncondition VACANT: 1T & 2T\n"
ENTER = "set CLEARED up; occupy 1T; set CLEARED down; occupy 2T; clear 1T;"
TAKE_AWAY = "set CLEARED up; set CLEARED down;"
RULES = {
    "locked_while_cleared(CLEARED, LOCKED)": ("set LOCKED up; set CLEARED up", "set CLEARED up"),
    "switch_held_ahead(W, CLEARED, 1T, VACANT)": (ENTER + "clear 2T; set W R", ENTER + "set W R"),
    "signal_held_ahead(OTHER, CLEARED, 1T, VACANT)": (
        ENTER + "clear 2T; set OTHER up",
        ENTER + "set OTHER up",
    ),
    "switch_held_for_time(W, CLEARED, 1T, 30s)": (
        TAKE_AWAY + "wait 30s; set W R;" + ENTER + "set W N",
        "set W R;" + TAKE_AWAY + "wait 29s; set W N",
    ),
    "signal_held_for_time(OTHER, CLEARED, 1T, 30s)": (
        TAKE_AWAY + "wait 30s; set OTHER up; set OTHER down;" + ENTER + "set OTHER up",
        TAKE_AWAY + "wait 29s; set OTHER up",
    ),
}

LINE = """
battery LB, LN: 12V
track T
LB -- T -- @line
use two_aspect_signal(2, H, B, N)
"""
LOSSES = ["lose_track(T, 2, 1s)", "lose_wire(@line, 2, 1s)", "lose_battery(LB, 2, 1s)"]


def error_of(circuit, steps):
    lines = steps.replace(";", "\n")
    netlist = read_text(f'{HEAD}{circuit}\nscenario "trial"\n{lines}\nend\n')
    outcome = run(Build(netlist), netlist.scenarios[0].steps)
    assert outcome.warnings == []
    return outcome.error


@pytest.mark.parametrize("times", ["", "\ndefault: pickup 80ms, release 30ms"], ids=["no times", "times"])
@pytest.mark.parametrize("behavior", WORKING)
def test_a_typical_works(behavior, times):
    circuit, steps = WORKING[behavior]
    assert error_of(circuit + times, steps) is None


@pytest.mark.parametrize("rule", RULES)
def test_a_rule_allows_the_safe_move_and_catches_the_unsafe_one(rule):
    safe, unsafe = RULES[rule]
    assert error_of(f"{FREE_HAND}use {rule}", safe) is None
    assert isinstance(error_of(f"{FREE_HAND}use {rule}", unsafe), RuleBroken)


@pytest.mark.parametrize("loss", LOSSES)
def test_a_loss_passes_on_a_closed_circuit_and_is_mended(loss):
    assert error_of(LINE + "@line -- (H) -- LN", f"do {loss}; expect 2.proceed") is None


@pytest.mark.parametrize("loss", LOSSES)
def test_a_loss_fails_on_a_signal_that_holds_itself_clear(loss):
    latched = LINE + "relay H: latch\n@line -- (H) -- LN"
    assert isinstance(error_of(latched, f"do {loss}"), StepFailed)


def test_every_typical_is_worked_here_and_is_in_the_manual():
    text = "".join(path.read_text() for path in LIBRARY)
    manual = (Path(__file__).parents[2] / "docs" / "library.md").read_text()
    worked = " ".join([*(circuit for circuit, _ in WORKING.values()), *RULES, *LOSSES])
    headings = re.findall(r"^(?:typical|steps) ((\w+).*)", text, re.MULTILINE)
    assert [heading for heading, _ in headings if heading not in manual] == []
    assert [name for _, name in headings if f"{name}(" not in worked] == ["stay_at_stop"]  # in every loss
