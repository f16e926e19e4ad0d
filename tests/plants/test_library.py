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
CROSSING = "track WT, IT, ET\nuse gated_crossing(X, WT, IT, ET, B, N)"
CODED = """
track T
input AHEAD, STEADY
use code_transmitters(CT, B, N)
use coded_track(T, 1, [AHEAD -- CT180 | !AHEAD -- CT75 | STEADY], B, N)
use decoders(1, B, N)
"""
AC = """
battery TX, TC, TN: 12V
battery LX, LN: 110V
track T
use ac_track_circuit(T, TR, 2.5 ohm, 10 ohm, @feed, TC, LX, LN)
lever PHASE
TX -- PHASE.N -- @feed
TN -- PHASE.R -- @feed
"""
# Eastward, 1, 3 and 5 lead over AT, BT and CT. Westward, 6, 4 and 2 do.
BLOCK = """
track WT, AT, BT, CT, ET
use apb_line(1, AT, 3, B, N)
use apb_line(3, BT, 5, B, N)
use apb_last(5, CT, ET, B, N)
use apb_line(6, CT, 4, B, N)
use apb_line(4, BT, 2, B, N)
use apb_last(2, AT, WT, B, N)
use apb_stick(3, BT, 2, B, N)
use apb_stick(5, CT, 4, B, N)
use apb_stick(4, BT, 5, B, N)
use apb_stick(2, AT, 3, B, N)
"""

NX = """
track 1T
button 2-N, 2-C, 4-X, STOP: dwell 250ms
use entrance(2, 1T, STOP, @idle, B, N)
use exit(4, B, N)
B -- @2-first -- !2-N -- @idle
B -- 2PBS -- @4-offered
B -- @4-next
B -- 4XS -- @2-lined
"""
CALL_ON = """
input 2RC, 2HR, 2DR
button 2-CO: dwell 250ms
use call_on(2, B, N)
use three_aspect_call_on_signal(2, 2HR, 2DR, 2COR, B, N)
use two_aspect_call_on_signal(4, 2HR, 2COR, B, N)
"""

WORKING = {
    "an entrance and then an exit ask for a signal, until a train or a button takes it away": (
        NX,
        "press 4-X; expect !4XS; press 2-N; expect 2PBS & 2NK & 4XK & !2GZ; press 4-X; expect 2GZ & !2PBS;"
        "occupy 1T; wait 1s; clear 1T; expect !2GZ for 1s; do set_route(2-N, 4-X); expect 2GZ; press 2-C;"
        "expect !2GZ; do set_route(2-N, 4-X); press STOP; expect !2GZ & !2NK",
    ),
    "a key throws a free switch, and stores no move": (
        "track 1T\ninput FREE: start up\nuse keyed_switch(1, 1W, 1T, [1T -- FREE], B, N)\n"
        "input R\nB -- R -- (1RZ) -- N",
        "wait 1s; set 1K R; wait until 1RK within 4s; set FREE down; wait 1s; set 1K N; set FREE up;"
        "expect 1RWC for 5s; set 1K C; wait 1s; set 1K N; wait until 1NK within 4s; set 1K C; set R up;"
        "wait until 1RWC within 4s",
    ),
    "a call-on needs a checked route, and gives way to a better aspect": (
        CALL_ON,
        "press 2-CO; expect 2.Stop; set 2RC up; press 2-CO; expect 2.Restricting & 4.Restricting for 1s;"
        "set 2HR up; expect 2.Approach & 4.Approach; set 2DR up; expect 2.Clear; wait 1s; set 2HR down;"
        "expect 2.Stop & 4.Stop",
    ),
    "lunar burns only with red": (
        "input H, CO: start up\nuse red_over_lunar(2, H, CO, B, N)",
        "expect !2-RED & !2-LUN; set H down; expect 2-RED & 2-LUN",
    ),
    "a distant repeats": (
        "input D\nuse distant_signal(2, D, B, N)",
        "expect 2.Approach; set D up; expect 2.Clear",
    ),
    "a train shunts a d-c. track circuit": (
        "track T\nuse dc_track_circuit(T, TR, 20 ohm)",
        "wait 1s; expect TR & TR = 263mA; occupy T; wait 1s; expect !TR & TR < 10mA;"
        "clear T; wait 1s; expect TR",
    ),
    "wet ballast holds a track relay, but does not pick it": (
        "track T\nuse dc_track_circuit(T, TR, 1 ohm)",
        "wait 1s; expect !TR & TR = 105mA",
    ),
    "a vane relay needs its own phase, and both elements": (
        AC,
        "wait 1s; expect TR & TR = 364mA; occupy T; wait 1s; expect !TR; clear T; wait 1s; expect TR;"
        "set PHASE R; wait 1s; expect !TR; set PHASE N; fault dead LX; wait 1s; expect !TR",
    ),
    "a searchlight passes through red": (
        "input H, D\nuse searchlight(2, H, D, 150ms, B, N)",
        "expect 2.Stop; set H up; expect 2.Stop for 149ms; wait until 2.Approach within 1ms;"
        "set D up; expect 2.Stop for 149ms; wait until 2.Clear within 1ms; set H down; expect 2.Stop;"
        "fault burnt 2E; expect 2.dark",
    ),
    "a mechanism falls to its center": (
        "input H, D: start up\nrelay M: polar, centered, throw 0s\nuse searchlight_line(M, H, D, B, N)",
        "expect M.R; fault open M; expect !M.R & !M.N",
    ),
    "gates fall for a train, and rise behind it": (
        CROSSING,
        "wait 20s; expect XGATE.UP & !X-LEFT & !X-RIGHT; occupy WT; wait 100ms; expect X-LEFT | X-RIGHT;"
        "expect XGATE.UP for 4s; wait until XGATE.DOWN within 10s; occupy IT; wait 1s; occupy ET;"
        "clear WT; expect XGATE.DOWN for 5s; clear IT; wait until XGATE.UP within 8s; wait 1s;"
        "expect XGATE.UP & !X-LEFT & !X-RIGHT for 1min; clear ET; wait 1s; occupy ET;"
        "wait until XGATE.DOWN within 14s",
    ),
    "a gate turns back in mid-stroke, and falls with no battery": (
        "input X: start up\nuse crossing_gate(G, X, B, N)",
        "wait 5s; set X down; wait 3s; expect !G.UP & !G.DOWN; set X up; expect !G.UP for 1500ms;"
        "wait until G.UP within 700ms; wait 2s; expect G.UP & G = 0mA for 1min; fault dead B;"
        "wait until G.DOWN within 10s",
    ),
    "a crossing is cut out only for the train that leaves": (
        "track WT, IT, ET\nuse crossing_control(X, WT, IT, ET, B, N)",
        "wait 1s; occupy ET; wait 1s; expect !XXR; occupy IT; wait 1s; occupy WT; clear ET; wait 1s;"
        "clear IT; wait 1s; expect XXR; occupy ET; wait 1s; expect !XXR",
    ),
    "decoders tell the codes apart, and steady current is none": (
        CODED,
        "wait until 1HR within 3s; expect 1HR & !1DR for 1min; set AHEAD up; wait until 1DR within 15s;"
        "expect 1HR & 1DR for 1min; set AHEAD down; wait until !1DR within 10s; expect 1HR & !1DR for 1min;"
        "occupy T; wait until !1HR within 3s; clear T; wait until 1HR within 3s;"
        "set STEADY up; wait until !1HR within 4s; expect !1HR & !1DR for 1min",
    ),
    "one decoder follows a button": (
        "input K\nuse decoder(R, K, 680 uF, 1000 uF, B, N)",
        "wait 1s; set K up; wait until R within 200ms; wait until !R within 3s",
    ),
    "a train tumbles the opposing signals down, and may be followed": (
        BLOCK,
        "wait 2s; expect 1DR & 6DR; occupy WT; wait 1s; occupy AT; wait 2s; clear WT;"
        "expect !1HR & !2HR & !4HR & !6HR & 3HR; occupy BT; wait 2s; clear AT; wait 2s;"
        "expect 1HR & !1DR & !3HR & !4HR & !6HR; occupy CT; wait 2s; clear BT; wait 2s;"
        "expect 1DR & 3HR & !3DR & !6HR; occupy ET; wait 2s; clear CT; wait 2s; clear ET; wait 2s;"
        "expect 1DR & 6DR & !3SR & !5SR & !4SR & !2SR",
    ),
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
    worked = " ".join([*map(" ".join, WORKING.values()), *RULES, *LOSSES])
    headings = re.findall(r"^(?:typical|steps) ((\w+).*)", text, re.MULTILINE)
    assert [heading for heading, _ in headings if heading not in manual] == []
    assert [name for _, name in headings if f"{name}(" not in worked] == ["stay_at_stop"]  # in every loss
