"""Declarations: every kind of device, every option, and the settings."""

from fractions import Fraction as F

import pytest

from allrelay.language import read_text, write_netlist
from allrelay.netlist import KINDS, Battery, Contact, Device, Look, Not, Settings
from tests.language.samples import errors, read

NR = ("N", "R")
DECLARED = {
    "relay X": {},
    "relay X: biased": {"sense": "biased"},
    "relay X: polar": {"sense": "polar"},
    "relay X: centered, polar": {"sense": "centered"},
    "relay X: latch": {"sense": "latch"},
    "relay X: pickup 2s, release 300ms": {"pickup_time": 2, "release_time": F(3, 10)},
    "relay X: release 0s": {"release_time": 0},
    "relay X: 180 ohm": {"ohms": 180},
    "relay X: 1.5kohm": {"ohms": 1500},
    "relay X: pickup 35mA, release 12mA": {"pickup_amps": F(35, 1000), "release_amps": F(12, 1000)},
    "relay X: pickup 1A, pickup 1s": {"pickup_amps": 1, "pickup_time": 1},
    "relay X: pickup 2A, preliminary 1A": {"pickup_amps": 2, "preliminary_amps": 1},
    "relay X: windings 2, continuity": {"windings": 2, "continuity": True},
    "relay X: start up": {"start_up": True},
    "relay X: polar, start R": {"sense": "polar", "start_position": "R"},
    "relay X: start up r, polar": {"sense": "polar", "start_up": True, "start_position": "R"},
    "timer X: 15s": {"pickup_time": 15, "release_time": 0},
    "timer X: 2min, cool 62s, 90 ohm, pickup 2A, release 1A": {
        "pickup_time": 120, "release_time": 62, "ohms": 90, "pickup_amps": 2, "release_amps": 1,
    },
    "lever X": {"positions": NR},
    "lever X: positions L C R, start c, dwell 1s": {
        "positions": ("L", "C", "R"), "start_position": "C", "dwell": 1,
    },
    "lever X: positions 1 2 up, start up": {"positions": ("1", "2", "up"), "start_position": "up"},
    "lever X: key, at 2 -1.5": {"positions": NR, "look": Look(key=True, at=(2, -1.5))},
    "selector X: positions A B C, start B": {"positions": ("A", "B", "C"), "start_position": "B"},
    "input X": {},
    "input X: start up, dwell 0s": {"start_up": True, "dwell": 0},
    "button X: dwell 2s, start down, at 1 1": {"dwell": 2, "start_up": False, "look": Look(at=(1, 1))},
    "track X: start down": {"start_up": False},
    "clockwork X: 4min": {"pickup_time": 240},
    "lamp X: 8 ohm, pickup 1A, color Lunar, at 0 .5": {
        "ohms": 8, "pickup_amps": 1, "look": Look(color="lunar", at=(0, 0.5)),
    },
    "switch X": {"pickup_time": 3},
    "switch X: travel 5s, start R, windings 2, indication 300ms": {
        "pickup_time": 5, "start_position": "R", "windings": 2, "release_time": F(3, 10),
    },
    "rotor X: positions HOME A": {"positions": ("HOME", "A"), "pickup_time": F(1, 5)},
    "rotor X: positions H A, step 1s, start A": {
        "positions": ("H", "A"), "pickup_time": 1, "start_position": "A",
    },
    "rotor X: positions N R, pulsed": {"positions": NR, "pickup_time": 0, "extra": (("pulsed", True),)},
    "rotor X: positions H A, pulsed, step 200ms, windings 2": {
        "positions": ("H", "A"), "pickup_time": F(1, 5), "windings": 2, "extra": (("pulsed", True),),
    },
    "lever X: circular": {"positions": NR, "extra": (("circular", True),)},
    "fuse X: 10A": {"pickup_amps": 10, "ohms": F(1, 100_000)},
    "fuse X: 500 ohm, 30mA": {"pickup_amps": F(3, 100)},
    "relay X: pickup 8.4V, release 1.2V, 400 ohm": {
        "ohms": 400, "pickup_amps": F(21, 1000), "release_amps": F(3, 1000),
    },
    "lamp X: 3 ohm, pickup 10V": {"ohms": 3, "pickup_amps": F(10, 3)},
    "switch X: gradual": {"pickup_time": 3, "extra": (("gradual", True),)},
    "relay X: vane": {"windings": 2, "extra": (("vane", True),)},
    "relay X: turns 3 1.5, second 5 ohm": {
        "windings": 2, "extra": (("second_ohms", 5), ("turns", (3, F(3, 2)))),
    },
    "relay X: polar, throw 1s, transit 20ms": {
        "sense": "polar", "extra": (("throw_time", 1), ("transit_time", F(1, 50))),
    },
    "motor X: cam UP 90 85, cam DOWN 0 5, stroke 90, fall 9s, start up": {
        "pickup_time": 3, "release_time": 9, "start_position": "UP",
        "extra": (("cams", (("UP", 85, 90), ("DOWN", 0, 5))), ("stroke", (90,))),
    },
    "semaphore X": {"pickup_time": 4, "release_time": 2},
    "semaphore X: travel 6s, fall 1s": {"pickup_time": 6, "release_time": 1},
}  # fmt: skip


@pytest.mark.parametrize("line", DECLARED)
def test_a_declaration_gives_its_device_and_is_written_back(line):
    netlist = read(line)
    assert netlist.devices == (Device("X", line.split()[0], **DECLARED[line]),)
    assert read_text(write_netlist(netlist)) == netlist


def test_every_kind_is_declared_above():
    assert {line.split()[0] for line in DECLARED} == set(KINDS)


@pytest.mark.parametrize(
    "kind", ["relay X:", "timer X: 1s,", "lamp X:", "switch X:", "semaphore X:", "rotor X: positions A B,"]
)
def test_every_load_takes_a_resistance_and_a_pickup_current(kind):
    [device] = read(f"{kind} 20 ohm, pickup 5mA").devices
    assert (device.ohms, device.pickup_amps) == (20, F(5, 1000))


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("relay X: centered", "only a polar relay can be centered"),
        ("relay X: latch, polar", "cannot be both latch and polar"),
        ("relay X: pickup 1s, pickup 2s", "pickup is given twice"),
        ("relay X: release 5mA", "needs a pickup current"),
        ("relay X: pickup 5mA, preliminary 6mA", "cannot be above the pickup current"),
        ("relay X: pickup 12ft", "12ft is a length"),
        ("switch X: travel 12V", "12V is a voltage"),
        ("relay X: 12V", "12V"),
        ("relay X: 100 ohm, pickup 5V, release 60mA", "cannot be above the pickup current"),
        ("relay X: pickup 5V, pickup 6mA", "pickup is given twice"),
        ("fuse X", "a fuse needs its current, as in: fuse F: 10A"),
        ("fuse X: 12V", "12V"),
        ("rotor X: positions A B, windings 2", "only a pulsed rotor has a second magnet"),
        ("rotor X: positions A done, pulsed", "has a contact done already"),
        ("selector X: circular", "a selector has no option circular"),
        ("relay X: pickup 12", "12 has no unit"),
        ("relay X: pickup 12 parsecs", "parsecs is not a unit"),
        ("relay X: pickup", "expected a time"),
        ("relay X: pickup -1s", "cannot be negative"),
        ("relay X: 0 ohm", "more than zero"),
        ("relay X: windings 3", "windings takes 1 or 2, not 3"),
        ("relay X: start R", "only a polar relay can start R"),
        ("relay X: start up down", "cannot start at down as well"),
        ("relay X: polar biased", "options need commas"),
        ("relay X: pickup 1s release 2s", "options need commas"),
        ("relay 5ohm", "is a resistor"),
        ("relay X.N", "is not a name"),
        ("relay X€", "cannot hold the euro sign"),
        ("relay", "needs a name"),
        ("relay X, x", "x is declared twice"),
        ("relay B", "B is declared twice"),
        ("timer X", "a timer needs its time"),
        ("clockwork X", "a clockwork needs its time"),
        ("rotor X", "needs its positions"),
        ("lever X: positions A", "from 2 to 256 positions"),
        ("lever X: positions A a", "position a is named twice"),
        ("lever X: start C", "can start at N or R, not C"),
        ("lever X: lamps B", "B is a bus"),
        ("lamp X: color pink", "not pink"),
        ("lamp X: release 1mA", "a lamp has no option release"),
        ("lamp X: at 1", "two numbers"),
        ("input POWER start up", "options need a colon before them: input POWER: start up"),
        ("input A C", "put a comma between names"),
        ("battery B, N: 24V", "contradicts"),
        ("battery P: 24V", "two or three buses"),
        ("battery P, Q", "and a voltage"),
        ("tick 1ms\ntick 2ms", "tick is set twice"),
        ("tick 0.5us", "shorter than a microsecond"),
        ("timing fast", "timing is transit or instant"),
        ("default: dwell 1s", "default has no option dwell"),
        ("lamp R\nsignal S: Stop = R, Halt = R", "Halt looks just like Stop"),
        ("lamp R\nsignal S: dark = R", "has an aspect dark already"),
        ("lamp R\nlever S\nsignal S: N = R", "both an aspect of signal S and a position"),
        ("lamp R\nsignal S, S: Stop = R", "signal S is declared twice"),
    ],
)
def test_a_wrong_declaration_gets_one_error_that_names_the_cause(line, message):
    [found] = errors(line)
    assert message in found


def test_several_names_share_their_options():
    assert [(d.name, d.sense) for d in read("relay P, Q,\n  R: latch").devices] == [
        (n, "latch") for n in "PQR"
    ]


def test_a_control_names_its_lamps_as_they_are_declared():
    assert read("lever 4: lamps wk lk\nlamp Wk, Lk").by_name["4"].look.lamps == ("Wk", "Lk")


def test_batteries_may_have_a_tap_and_share_buses():
    assert read("battery P, b, n: 24V").batteries == (Battery(("B", "N"), 12), Battery(("P", "B", "N"), 24))


@pytest.mark.parametrize(
    ("line", "settings"),
    [
        ("timing transit", Settings(F(1, 1000), False, None)),
        ("timing instant", Settings(instant=True)),
        ("tick 10 ms", Settings(tick=F(1, 100))),
        ("tick .5ms", Settings(tick=F(1, 2000))),
        ("tick 1,000 ms", Settings(tick=1)),
        ("default: pickup 80ms, release 30ms", Settings(default_times=(F(2, 25), F(3, 100)))),
        ("default: release 1s", Settings(default_times=(0, 1))),
    ],
)
def test_a_setting(line, settings):
    assert read(line).settings == settings
    assert read_text(write_netlist(read(line))).settings == settings


def test_a_signal_names_its_aspects_by_lamps_or_contacts_and_may_share_a_levers_name():
    [signal] = read("lever 2\nlamp R, Y\nsemaphore A\nsignal 2: Stop = r, Slow = R Y !a.stop").signals
    slow = (Contact("R"), Contact("Y"), Not(Contact("A", "STOP")))
    assert signal.aspects == (("Stop", (Contact("R"),)), ("Slow", slow))
