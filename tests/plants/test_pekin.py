"""Pekin has the article's counts, and its scenarios and rules notice a missing contact."""

import pytest

from allrelay.diagnostics import Accident
from allrelay.netlist.routes import routes
from allrelay.plant.railway import Railway
from allrelay.scenario.runner import run
from allrelay.scenario.traffic import Traffic
from tests.plants.harness import build, without


def declared(kind, positions=None):
    devices = build("pekin").netlist.devices
    return {d.name for d in devices if d.kind == kind and positions in (None, d.positions)}


def perform(text):
    pekin = build("pekin")
    return run(pekin, pekin.fragments.steps(text))


def test_seven_levers_work_nine_switches_and_one_more_works_the_junction():
    worked = {}
    for lever in declared("lever", ("N", "R")) - {"X"}:
        error, railway = perform(f"set {lever} R\nwait 8s")
        assert error is None
        worked[lever] = {name for name in declared("switch") if railway.view().position(name) == "R"}
    assert worked == {
        "2": {"2W"},
        "4": {"4W"},
        "6": {"6AW", "6BW"},
        "8": {"8W"},
        "10": {"10W"},
        "12": {"12AW", "12BW"},
        "14": {"14W"},
        "22": {"22W"},
    }
    assert len(declared("switch")) == 9 + 1


def test_six_levers_work_thirteen_signals_and_one_more_works_three_at_the_junction():
    assert declared("lever", ("L", "C", "R")) == {"1", "3", "5", "9", "11", "13", "21"}
    signals = {mast.signal for mast in build("pekin").netlist.layout.masts}
    assert signals >= {"21R", "21LA", "21LB", "828"} and len(signals) == 13 + 3 + 1


@pytest.mark.parametrize(
    ("name", "lamps", "aspects"),
    [
        *((name, 3, 4) for name in ("1RA", "1RB", "5LA", "5LB")),
        ("9L", 2, 3),
        ("9RA", 2, 2),
        ("13R", 2, 2),
        ("21R", 3, 3),
    ],
)
def test_a_signal_has_the_articles_lamps_and_aspects(name, lamps, aspects):
    (signal,) = (signal for signal in build("pekin").netlist.signals if signal.name == name)
    assert len(signal.proceeding) + 1 == aspects
    assert sum(lamp.startswith(f"{name}-") for lamp in declared("lamp")) == lamps


def test_no_lamp_is_green():
    colors = {device.look.color for device in build("pekin").netlist.devices if device.kind == "lamp"}
    assert colors == {"red", "yellow", "white"}


def test_the_route_table_has_every_route_of_the_layout():
    netlist = build("pekin").netlist
    found = [f"route {route.mast.signal} to {route.tracks[-1]}" for route in routes(netlist.layout)]
    assert len(found) == 45
    assert sorted(found) == sorted(s.name for s in netlist.scenarios if s.name.startswith("route "))


@pytest.mark.parametrize(("signal", "derail"), [("9RA", "DERAIL-A"), ("9RB", "DERAIL-B")])
def test_an_engine_that_overruns_with_switch_14_normal_is_derailed(signal, derail):
    error = perform(f"train E: at {signal}, length 80ft\noverrun E\nwait 1min").error
    assert isinstance(error, Accident) and derail in str(error)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("contact", "where"),
    [
        ("!1RGRR", "1RGZ"),  # the opposing lever's lockout
        ("SS", "5LGZ"),  # the crossing's lockout
        ("BIG4-XP", "@POINTS4"),  # the other road's claim on the crossing
        ("1RTESP", "4L"),  # switch locking
        ("!8L", "@POINTS8"),  # the proof of it
        ("1RTE", "1RAS"),  # time locking
        ("5LRS", "5LTESP"),  # route locking
        ("4TPS", "4LR"),  # detector locking
        ("!3LGZ", "4TPS"),  # the stick signal
        ("4LP", "4LP"),  # no stored move
        ("21LTESP", "3LAGRR"),  # traffic locking to the junction
    ],
)
def test_a_missing_locking_contact_is_caught(contact, where):
    assert without("pekin", contact, where) is not None


@pytest.mark.parametrize("seed", [1, 5])
def test_no_rule_breaks_when_tracks_drop_and_pick_in_any_order(seed):
    railway = Railway(build("pekin"))
    railway.power_up()
    Traffic(railway, seed, trains=False).run(24 * 3600)
    assert not railway.dead_heats
