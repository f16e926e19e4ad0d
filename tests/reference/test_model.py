"""The model gives the right result for the conformance cases, and for cases worked from the manual."""

from fractions import Fraction
from pathlib import Path

import pytest

from allrelay.language import read_file, read_text
from tests.reference.model import Broken, Buzz, Failed, Model, Refused, Short

CONFORMANCE = Path(__file__).parents[1] / "conformance"

STOPS = {
    "bobble": (Failed, set()),
    "buzz": (Buzz, {"FIRST", "SECOND"}),
    "continuity-short": (Short, set()),
    "rule": (Broken, {"opposing signals are clear"}),
    "short": (Short, set()),
}


def cases(folder):
    return pytest.mark.parametrize(
        "path", sorted((CONFORMANCE / folder).glob("*.relay")), ids=lambda p: p.stem
    )


def run(circuit, steps="", reverse=False):
    """Statements and steps are lines, or are parted by semicolons."""
    text = f'battery B, N: 12V\n{circuit}\nscenario "test"\n{steps}\nend\n'
    netlist = read_text(text.replace(";", "\n"))
    model = Model(netlist, reverse)
    model.run(netlist.scenarios[0])
    return model


@cases("pass")
def test_every_scenario_passes(path):
    netlist = read_file(path)
    assert netlist.scenarios
    for scenario in netlist.scenarios:
        Model(netlist).run(scenario)


@cases("stopped")
def test_the_run_stops_for_the_right_reason(path):
    netlist = read_file(path)
    model = Model(netlist)
    error, names = STOPS[path.stem]
    with pytest.raises(error) as caught:
        model.run(netlist.scenarios[0])
    assert caught.value.names == names


@pytest.mark.parametrize(
    "step",
    ["expect A", "expect !X for 10ms", "wait until X within 9ms", "wait 10ms keeping !X", "set A up refused"],
)
def test_a_step_that_is_not_met_fails(step):
    with pytest.raises(Failed):
        run("input A; relay X: pickup 10ms; B -- (X) -- N", step)


def test_a_dead_heat_names_only_the_devices_in_its_cycle():
    netlist = read_file(CONFORMANCE / "pass" / "dead-heat.relay")
    model = Model(netlist)
    model.set({"EAST": "up", "NORTH": "up", "OTHER": "up"})
    assert model.dead_heats == [{"ER", "NR"}]
    assert model.up == {"EAST", "NORTH", "OTHER", "ER", "A1", "A2"}


@pytest.mark.parametrize(("reverse", "winner"), [(False, "a"), (True, "Z")])
def test_delays_of_one_tick_go_by_folded_name(reverse, winner):
    model = run("relay a, Z: pickup 5ms; B -- !Z -- (a) -- N; B -- !a -- (Z) -- N", "wait 5ms", reverse)
    assert (model.up, model.dead_heats) == ({winner}, [])


@pytest.mark.parametrize(("pickup", "up"), [("24", {"X"}), ("24.00000002", {"X"}), ("24.00000003", set())])
def test_a_billionth_short_of_a_threshold_reaches_it(pickup, up):
    assert run(f"relay X: pickup {pickup}mA; B -- (X) -- N").up == up


def test_a_copy_goes_its_own_way_and_the_key_ignores_the_clock():
    model = run("input A; relay X: pickup 10ms; B -- A -- (X) -- N")
    twin = model.copy()
    twin.wait(7)
    twin.set({"A": "up"})
    assert (model.up, model.now) == (set(), 0)
    model.set({"A": "up"})
    assert {model.key()} == {twin.key()}
    twin.wait(1)
    assert model.key() != twin.key()
    twin = model.copy()
    twin.retime("X", release=Fraction(1))
    assert model.key() != twin.key()


def test_put_has_no_transit():
    model = run("input A; relay S: start up; B -- S -- [A | !A] -- (S) -- N")
    model.put({"A": True})
    assert model.up == {"A", "S"}
    model.set({"A": "down"})
    assert model.up == set()


MACHINE = """battery P, C, M: 24V; lever K: positions N OFF R, start OFF
    switch W: travel 1s, indication 300ms
    P -- K.N -- @m; M -- K.R -- @m; @m -- (W) -- C"""
LINE = "track T; lamp L; B -- T -- @line -- (X) -- N; @line -- (Y) -- N; B -- T -- (L) -- N"

WORKED = {
    "a selector skips positions": (
        "selector S: positions A C D; B -- [S.C | X] -- (X) -- N",
        "set S D; expect S.D & !X",
    ),
    "a rotor's band runs on past its last position": (
        "rotor S: positions A C D, step 10ms, start D; B -- (S) -- N",
        "wait 19ms keeping S.D..A; wait 1ms; expect S.C & !S.D..A",
    ),
    "clockwork": (
        "clockwork X: 4s",
        """expect X.N; set X up; expect !X.N & !X.R for 3999ms; wait 1ms; expect X.R
        set X down; expect X.N & !X.R""",
    ),
    "a semaphore": (
        "input A; semaphore S; B -- A -- (S) -- N",
        """expect S.STOP; set A up; expect !S.STOP & !S.CLEAR for 3999ms; wait 1ms; expect S.CLEAR
        set A down; expect !S.STOP & !S.CLEAR for 1999ms; wait 1ms; expect S.STOP""",
    ),
    "a driven stroke indicates": (
        MACHINE,
        "set K R; wait 1s; expect W.R & W.RI for 299ms; wait 1ms; expect W.R & !W.RI for 5s",
    ),
    "cranking does not indicate": (MACHINE, "crank W R keeping !W.RI; expect W.R & !W.N"),
    "an obstructed stroke starts over": (
        MACHINE,
        """fault obstructed W.R; set K R; expect !W.N & !W.R & !W.RI for 5s
        repair all; expect !W.R for 999ms; wait 1ms; expect W.R""",
    ),
    "a lever stops at its lock with all that were set with it": (
        "lever K, J: positions N D R; input A; lock K from D to R unless A",
        "set K R, J R refused; expect K.D & J.D; set A up; set K R; set A down; set K N",
    ),
    "levers cannot slip past each other's locking": (
        "lever 1, 2; locking 1.R: 2.N",
        "set 1 R, 2 R refused; expect 1.N & 2.N; set 1 R; set 2 R refused",
    ),
    "an open coil": (LINE, "fault open X; expect !X & Y; repair open (X); expect X"),
    "a broken wire still passes along each rung": (LINE, "fault open @line; expect X & !Y"),
    "an open contact is found through wires": (LINE, "fault open T in Y; expect !X & !Y & L"),
    "a welded contact": (LINE, "fault welded T in L; occupy T; expect L & !X; fault welded T; expect X"),
    "a cross": (LINE, "occupy T; fault crossed @line B; expect X & Y & !L"),
    "a burnt lamp and a dead battery": (LINE, "fault burnt L; expect !L & X; fault dead N; expect !X"),
    "a lost shunt fools wiring and locks only": (
        LINE + "; input A; lock A unless T",
        "fault unshunted T; occupy T keeping X; expect !T; set A up",
    ),
    "a running delay keeps its end, unless the new time is 0": (
        "relay X, Y: pickup 10ms; B -- [(X) | (Y)] -- N",
        "retime X pickup 1s; retime Y pickup 0ms; expect Y & !X for 9ms; wait 1ms; expect X",
    ),
}


@pytest.mark.parametrize("name", WORKED)
def test_the_plant_model_works_as_its_page_says(name):
    assert run(*WORKED[name]).dead_heats == []


def test_a_refusal_that_is_not_expected_names_the_control():
    with pytest.raises(Refused) as caught:
        run("input A, C; lock A unless C", "set A up, C up")
    assert caught.value.names == {"A"}


@pytest.mark.parametrize(
    ("rule", "kept", "broken"),
    [
        (
            'always "r": held(!T, 100ms) -> !H',
            "occupy T; wait 1s",
            "retime H release 101ms; occupy T; wait 1s",
        ),
        ('never "r": A & recent(T, 1s)', "occupy T; wait 1s; set A up", "occupy T; wait 999ms; set A up"),
        (
            'never "r": !T & since(A, H)',
            "set A up; set A down; retime H release 0ms; occupy T",
            "set A up; set A down; occupy T",
        ),
        ('strict never "r": leaves H & A', "occupy T; wait 1s; set A up", "set A up; occupy T; wait 1s"),
        ('strict never "r": reaches A & T', "occupy T; set A up; clear T", "set A up"),
    ],
)
def test_terms_that_remember(rule, kept, broken):
    circuit = f"track T; input A; relay H: release 100ms; B -- T -- (H) -- N; {rule}"
    run(circuit, kept)
    with pytest.raises(Broken):
        run(circuit, broken)
