"""Every step, in scripts and in scenarios."""

from fractions import Fraction as F

import pytest

from allrelay.diagnostics import CircuitError
from allrelay.language import write_step
from allrelay.netlist import (
    AddTrain,
    And,
    Bus,
    Contact,
    Crank,
    Drive,
    Expect,
    Fail,
    Fault,
    Load,
    Press,
    Repair,
    Retime,
    Set,
    Step,
    TrainIs,
    Wait,
    Wire,
)
from tests.language.samples import errors, fragments

FRAGMENTS = fragments()
FOOT, MPH = F(3048, 10000), F(44704, 100000)
H = Contact("2H")


def steps(text):
    return FRAGMENTS.steps(text, trains=["T"])


def fail(*parts):
    return Fail(Fault(*parts))


ACTIONS = {
    "set 1 r": Set((("1", "R"),)),
    "set power DOWN, k c, AT down": Set((("POWER", "down"), ("K", "C"), ("AT", "down"))),
    "set 1 R refused": Set((("1", "R"),), True),
    "occupy AT, 1T": Set((("AT", "down"), ("1T", "down"))),
    "clear at 1T": Set((("AT", "up"), ("1T", "up"))),
    "press PB": Press(("PB",)),
    "press PB, POWER for 2 s refused": Press(("PB", "POWER"), 2, True),
    "press PB for 0s": Press(("PB",), 0),
    "wait 1.5min": Wait(90),
    "wait until 2H within 10s": Wait(10, H),
    "expect 2H": Expect(H),
    "expect 2H for 5s": Expect(H, 5),
    "expect t.moving & T.1t": Expect(And((TrainIs("T", "moving"), TrainIs("T", "1T")))),
    "train U: at west": AddTrain("U", "WEST", 300 * FOOT, 20 * MPH),
    "train U: at 2, length 0.2km, speed 36kmh": AddTrain("U", "2", 200, 10),
    "train U: at 2, length 1mi, speed 36 km/h": AddTrain("U", "2", 5280 * FOOT, 10),
    "train U: at 2, length 10yd": AddTrain("U", "2", 30 * FOOT, 20 * MPH),
    **{f"{order} t": Drive("T", order) for order in ("halt", "go", "reverse", "overrun", "remove")},
    "go T at 10mph": Drive("T", "go", 10 * MPH),
    "crank 1W r": Crank("1W", "R"),
    "fault open WZ": fail("open", Load("WZ")),
    "fault open (wz)": fail("open", Load("WZ")),
    "fault open @WZ": fail("open", Wire("wz")),
    "fault open @repeater-A-feed": fail("open", Wire("repeater-A-feed")),
    "fault open 1T in 2H": fail("open", Contact("1T"), Load("2H")),
    "fault open 1.N..D in WZ": fail("open", Contact("1", "N", "D"), Load("WZ")),
    "fault open 1.R in @wz": fail("open", Contact("1", "R"), Wire("wz")),
    "fault welded !2H in (2R)": fail("welded", Contact("2H", back=True), Load("2R")),
    "fault welded 2H": fail("welded", H),
    "fault crossed B @wz": fail("crossed", Wire("wz"), Bus("B")),
    "fault crossed @wz B": fail("crossed", Wire("wz"), Bus("B")),
    "fault burnt 2R": fail("burnt", Load("2R")),
    "fault dead C": fail("dead", Bus("C")),
    "fault unshunted 1T": fail("unshunted", Contact("1T")),
    "fault obstructed 1W.R": fail("obstructed", Contact("1W", "R")),
    "repair open WZ": Repair(Fault("open", Load("WZ"))),
    "repair all": Repair(None),
    "retime 2H pickup 90ms, release 0s": Retime("2H", F(9, 100), 0),
    "retime 2H release 1s": Retime("2H", None, 1),
    "do throw(2, R)": Set((("2", "R"),)),
}


@pytest.mark.parametrize("text", ACTIONS)
def test_a_step_is_read_and_written_back(text):
    assert steps(text) == [Step(ACTIONS[text])]
    assert steps(write_step(Step(ACTIONS[text]))) == steps(text)


@pytest.mark.parametrize("text", [text for text in ACTIONS if not text.startswith("expect")])
def test_any_step_but_expect_can_keep_a_condition(text):
    assert steps(f"{text} keeping 2H") == [Step(ACTIONS[text], H)]
    assert steps(write_step(Step(ACTIONS[text], H))) == [Step(ACTIONS[text], H)]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("set 2H up", "2H is a relay; only a lever, input, button or track can be set"),
        ("set 1 up", "1 has no position up"),
        ("set PB on", "it has up and down"),
        ("set 1 N, 1 R", "cannot go two ways at once"),
        ("set 1", "as in: set 4 R"),
        ("occupy 1", "only a track"),
        ("press AT", "only a button or an input"),
        ("wait 5", "5 has no unit"),
        ("wait until 2H", "the line ends too soon"),
        ("expect 2H keeping 2H", "keeping cannot stand here"),
        ("expect held(2H, 1s)", "only in a rule"),
        ("expect T.late", "a train is moving, stopped, gone, or on a section"),
        ("expcet 2H", "expcet is not a step; did you mean expect?"),
        ("B -- (X) -- N", "a rung cannot stand among steps"),
        ("halt U", "there is no train U"),
        ("halt T at 5mph", "only go takes a speed"),
        ("train U: at P", "P is neither"),
        ("train U: length 5m", "needs the option at"),
        ("train PB: at WEST", "names something in the circuit"),
        ("crank 1 R", "only a switch can be cranked"),
        ("fault broken 2H", "a fault is open, welded"),
        ("fault open 1T", "For one of its contacts, write 1T in COIL"),
        ("fault open AT in 2H", "no contact AT stands there"),
        ("fault open @nowhere", "there is no wire @nowhere"),
        ("fault burnt 2H", "burnt LAMP"),
        ("fault crossed @wz @wz", "crossed @wire @wire"),
        ("fault dead WZ", "dead BUS"),
        ("fault unshunted PB", "unshunted TRACK"),
        ("fault obstructed 1.R", "obstructed SWITCH.R"),
        ("retime 2R pickup 1s", "no operating time"),
        ("retime 1W release 1s", "no option release"),
        ("do thrw(1, R)", "did you mean throw?"),
        ("end", "no scenario, typical or steps to close"),
    ],
)
def test_a_wrong_step_gets_one_error_that_names_the_cause(text, message):
    with pytest.raises(CircuitError) as caught:
        steps(text)
    [found] = caught.value.diagnostics
    assert message in found.message


def test_a_script_sends_in_trains_for_its_own_later_steps_alone():
    assert steps("train U: at WEST\nhalt u")[1] == Step(Drive("U", "halt"))
    with pytest.raises(CircuitError, match="there is no train U"):
        steps("halt U")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("set A up", 'set is a step: put it between scenario "name" and end'),
        ("expect !A", "expect is a step"),
        ('scenario "a b"\nend\nscenario "A  B"\nend', 'there is a scenario "A  B" already'),
        ('scenario "a"\nscenario "b"\nend', "this scenario has no end"),
        ('scenario "a"\ntrain T: at WEST\nend', "a train needs a layout"),
    ],
)
def test_steps_belong_in_a_scenario_with_a_name_of_its_own(text, message):
    [found] = errors(f"input A\n{text}")
    assert message in found
