"""Each kind of rule in `rules from layout` passes a plant that has its locking, and catches one without."""

import re
import shutil

import pytest

import allrelay
from allrelay.scenario.runner import run
from allrelay.simulation.circuit import build_of
from tests.analysis.sidings import error_of
from tests.outside import ROOT

CASES = ROOT / "tests" / "cases" / "proofs"

# Signal 2 leads over switch 1 and a diamond to signal 4, whose overlap is OT. Derail 9 guards its flank.
PLANT = """
include "library:signal"
include "library:locking"
battery B, N: 12V
lever 1, 2, 4, 9
track AT, 1T, 2T, MT, OT, ET, ST, XT
relay 2S: start up
use approach_locking(2, [2.N -- !2H], AT, [!1T -- !2T], 1min, B, N)
B -- 2AS -- [1T -- 2T | 2S] -- (2S) -- N
lock 1 unless 2.N & 2S & 2T
lock 9 unless 2.N & 2S & 2T & ST
B -- 2.R -- !2AS -- 2TE.CHECK -- !2S -- 1T -- 2T -- 1.N -- 9.N -- XT -- MT -- OT -- (2H) -- N
B -- 4.R -- OT -- ET -- (4H) -- N
B -- 4H -- (2D) -- N
use three_aspect_signal(2, 2H, 2D, B, N)
use two_aspect_signal(4, 4H, B, N)
end W, E, NORTH, SOUTH, SPUR
section AT: W -- 3000ft -- J2
section 1T: J2 -- 200ft -- J1
section 2T: J1 -- 50ft -- P -- 100ft -- X -- 100ft -- JM, P -- 100ft -- JS
section ST: JS -- 100ft -- D -- 300ft -- SPUR
section XT: NORTH -- 100ft -- X -- 100ft -- SOUTH
section MT: JM -- 1000ft -- J4
section OT: J4 -- 200ft -- JO
section ET: JO -- 3000ft -- E
turnout P: switch 1, normal X, reverse JS
crossing X: between P JM, between NORTH SOUTH
derail D: switch 9
flank 9: normal P X
mast 2: at J2, toward J1
mast 4: at J4, toward JO, overlap JO
"""
ALL = "rules from layout: all, release 1min\n"


def broken(text):
    circuit = allrelay.loads(text)
    proof = allrelay.prove(circuit)
    assert not proof.having("unknown")
    for verdict in proof.having("broken"):
        assert verdict.kind == "aim" or isinstance(error_of(circuit, verdict.script), allrelay.RuleBroken)
    return {verdict.title for verdict in proof.having("broken")}


UNUSED = {"route 2 to SPUR can be cleared"}


def test_the_sound_plant_keeps_every_kind_but_for_a_route_that_it_does_not_offer():
    assert broken(PLANT + ALL) == UNUSED
    assert broken(PLANT + "rules from layout: all, without clearing, release 1min") == set()


@pytest.mark.parametrize(
    ("kind", "old", "new", "title"),
    [
        ("route-locking", "[1T -- 2T | 2S]", "[2T | 2S]", "switch 1 leaves N ahead of a train"),
        ("approach-locking", "1min, B", "59s, B", "switch 1 leaves N under approach locking"),
        ("crossings", " -- XT -- ", " -- ", "signal 2 shows proceed across another road's occupied track"),
        ("flanks", " -- 9.N -- ", " -- ", "signal 2 shows proceed without flank protection"),
        ("flanks", "lock 9 unless 2.N & 2S &", "lock 9 unless", "switch 9 leaves N ahead of a train"),
        ("overlaps", "MT -- OT", "MT", "signal 2 shows proceed without its overlap lined and clear"),
        (
            "aspects",
            "B -- 4H -- (2D)",
            "B -- ET -- (2D)",
            "signal 2 shows Clear toward a Stop or a Restricting",
        ),
    ],
)
def test_a_flaw_breaks_its_own_kind_of_rule_and_no_other(kind, old, new, title):
    assert PLANT.count(old) == 1
    flawed = PLANT.replace(old, new)
    assert title in broken(flawed + ALL)
    release = "" if kind == "approach-locking" else ", release 1min"
    assert broken(f"{flawed}rules from layout: all, without {kind} clearing{release}") == set()


def test_time_locking_holds_a_route_even_with_no_train_coming():
    assert "switch 1 leaves N under time locking" in broken(PLANT + ALL.replace("all", "with time-locking"))


def test_the_plain_statement_has_none_of_the_kinds_that_remember():
    assert broken(PLANT.replace("[1T -- 2T | 2S]", "[2T | 2S]") + "rules from layout") == set()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("all", "approach-locking needs a release time"),
        ("with time-locking", "time-locking needs a release time"),
        ("with flanks, without flanks", "flanks is both asked for and left out"),
        ("with sidings", "the kinds of rule are"),
        ("without approach-locking, release 1min", "a release time serves only"),
    ],
)
def test_a_senseless_choice_is_refused(options, message):
    with pytest.raises(allrelay.CircuitError, match=message):
        allrelay.loads(f"{PLANT}rules from layout: {options}")


def with_rules(name, options):
    return re.sub(
        r"(?m)^rules from layout.*", f"rules from layout: {options}", (CASES / name).read_text("utf-8")
    )


def test_the_layout_alone_shows_all_four_errors():
    text = with_rules("four-errors.relay", "all, release 1min")
    assert broken(text) >= {
        "signal 2 shows Clear toward a Stop or a Restricting",
        "signal 2 shows Clear toward a bumper",
        "switch 1W leaves N under approach locking",
    }
    locked = allrelay.soak(allrelay.load(CASES / "four-errors.relay"), trains=True, runs=20, cores=1).failure
    assert locked and "1W" in locked.effect


def test_absolute_permissive_block_can_leave_out_the_rule_that_does_not_fit_it():
    assert any("conflicting routes" in title for title in broken(with_rules("apb.relay", "allowance 600ms")))
    assert broken(with_rules("apb.relay", "without conflicts, allowance 600ms")) == set()


@pytest.fixture
def alder(tmp_path):
    """With one line in the place of its 24 rules of locking."""
    folder = shutil.copytree(CASES / "alder", tmp_path / "alder")
    one_line = with_rules("alder/plan.relay", "all, allowance 300ms, release 2min")
    (folder / "plan.relay").write_text(one_line, "utf-8")
    main = folder / "alder.relay"
    main.write_text(re.sub(r"(?m)^use \w+_held_.*\n", "", main.read_text("utf-8")), "utf-8")
    return folder


def test_a_train_that_backs_out_on_its_own_signal_raises_no_false_alarm(alder):
    def errors(folder):
        circuit = allrelay.load(folder / "backs-out.relay")
        return [
            error
            for one in build_of(circuit).netlist.scenarios
            if (error := run(build_of(circuit), one.steps).error)
        ]

    assert errors(CASES / "alder") and not errors(alder)
