"""What a signal's aspects mean: which stop a train, and which is the more restrictive."""

import json

import pytest

import allrelay
from allrelay.export import to_json
from allrelay.language import read_text, write_netlist
from allrelay.simulation.circuit import build_of
from allrelay.simulation.watching import signals_by_name
from tests.outside import ROOT

CASES = ROOT / "tests" / "cases"
LAMPS = "battery B, N: 12V\nlamp R: color red\nlamp Y: color yellow\nlamp G: color green\nlamp L1, L2, L3\n"
LINE = "track T\nsection T: W -- 100m -- E\nend W, E\nmast S: at W, toward E"


def signal(aspects, more=""):
    (found,) = read_text(f"{LAMPS}signal S: {aspects}\n{more}").signals
    return found


@pytest.mark.parametrize("case", ["danger", "searchlight"])
def test_the_scenario_of_a_case_passes(case):
    circuit = allrelay.load(CASES / f"{case}.relay")
    allrelay.Plant(circuit).run(circuit.scenarios[0])


@pytest.mark.parametrize(
    ("aspects", "stopping"),
    [
        ("Danger = L1, Clear = L2", ("Danger",)),
        ("RED = L1, Stop-and-stay = L2, Green = L3", ("RED", "Stop-and-stay")),
        ("A = R, C = G", ("A",)),
        ("A = R, CallOn = R L1", ("A",)),
        ("Stop = L1, Restricting = R", ("Stop",)),
        ("A = L1, C = L2", ()),
        ("A = L1, C = L2, stop C", ("C",)),
        ("Stop = L1, Red = R, stop Stop", ("Stop",)),
        ("A = L1, Danger = L2, C = L3, order A Danger C", ("A", "Danger")),
    ],
)
def test_which_aspects_stop_a_train(aspects, stopping):
    assert signal(aspects).stopping == stopping


def test_an_aspect_that_a_mast_lists_as_restricting_is_a_proceed_whatever_its_color():
    assert signal("Stop = L1, Red = R", LINE + ", restricting Red").proceeding == ("Red",)


@pytest.mark.parametrize(
    ("aspects", "freer"),
    [
        ("Go = L1, Caution = L2", "Go"),
        ("A = Y, C = G", "C"),
        ("ApproachMedium = L1, Approach = L2", "ApproachMedium"),
        ("Medium_Clear = L1, Clear = L2", "Clear"),
        ("Clear = L1, Approach = L2, order Clear Approach", "Approach"),
        ("MediumClear = L1, Approach = L2", None),
        ("A = L1, Clear = L2", None),
        ("A = R Y, C = R G", None),
    ],
)
def test_which_aspect_is_less_restrictive(aspects, freer):
    found = signal(aspects)
    pairs = (found.proceeding, found.proceeding[::-1])
    assert [one for one, other in pairs if found.allows_more(one, other)] == ([freer] if freer else [])


@pytest.mark.parametrize(
    ("aspects", "mast", "warned"),
    [
        ("A = L1, Clear = L2", "", True),
        ("A = L1, CallOn = L3, Clear = L2", "", True),
        ("A = L1, Clear = L2", ", distant", False),
        ("Restricting = L1, Approach = L2", "", False),
        ("A = L1, Clear = L2, stop A", "", False),
    ],
)
def test_a_mast_that_stops_no_train_gets_a_warning(aspects, mast, warned):
    warnings = read_text(f"{LAMPS}signal S: {aspects}\n{LINE}{mast}").warnings
    assert any("no aspect that stops a train" in warning.message for warning in warnings) == warned


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("order A", "each aspect once"),
        ("order A A", "each aspect once"),
        ("stop X", "are A or C, not X"),
        ("stop A, stop C", "given twice"),
        ("Slow L3", "Slow = L3"),
    ],
)
def test_a_wrong_option_is_named(options, cause):
    with pytest.raises(allrelay.CircuitError, match=cause):
        signal(f"A = L1, C = L2, {options}")


def test_the_options_are_written_and_exported():
    text = f"{LAMPS}signal S: Order = L1, C = L2, order C order, stop c"
    assert read_text(write_netlist(read_text(text))) == read_text(text)
    (exported,) = json.loads(to_json(allrelay.loads(text)))["signals"]
    assert (exported["order"], exported["stop"]) == (["C", "Order"], ["C"])


def test_an_arm_with_a_call_on_lamp_is_not_dark_while_that_is_out():
    text = f"{LAMPS}input ARM, X\nsignal S: Stop = !ARM, Clear = ARM X, CallOn = !ARM L1"
    sim = allrelay.Simulation(allrelay.loads(text))
    sim.set("ARM", True)
    assert sim.aspect("S") == "invalid"


def test_a_searchlight_is_watched_by_its_contacts_too():
    build = build_of(allrelay.load(CASES / "searchlight.relay"))
    assert set(signals_by_name(build, ["2"])) == {"2E", "2G.N", "2G.R"}
