"""A file with a layout and no circuits."""

import pytest
from click.testing import CliRunner

import allrelay
from allrelay.cli import main
from allrelay.language import read_file, read_text, write_netlist
from tests.trackplan.plans import SIDING, SIDING_MASTS

PLAN = SIDING + SIDING_MASTS


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    (tmp_path / "plan.relay").write_text(PLAN)
    monkeypatch.chdir(tmp_path)
    return tmp_path


def test_a_plans_tracks_switches_and_signals_need_no_declaration():
    circuit = allrelay.load("plan.relay")
    assert (circuit.devices["MT"], circuit.devices["5W"], circuit.warnings) == ("track", "switch", ())
    assert (len(circuit.signals), allrelay.Simulation(circuit).aspect("2R")) == (7, "dark")


def test_a_plan_is_checked_and_drawn(folder):
    assert CliRunner().invoke(main, ["check", "--strict", "plan.relay"]).exit_code == 0
    assert CliRunner().invoke(main, ["draw", "plan.relay", "-o", "out"]).exit_code == 0
    assert 'data-signal="4RC"' in (folder / "out" / "track.svg").read_text("utf-8")


def test_a_plan_is_written_back_the_same():
    plan = read_file("plan.relay")
    again = read_text(write_netlist(plan))
    assert (again.is_plan, again.devices, again.signals) == (True, plan.devices, plan.signals)


def test_a_plan_may_declare_a_hand_thrown_switch_and_have_rules():
    plan = read_text(f"{PLAN}lever 5W\nrules from layout: all, release 1min")
    assert (plan.is_plan, plan.by_name["5W"].kind, bool(plan.rules)) == (True, "lever", True)


def test_a_circuit_includes_a_plan_and_declares_and_wires_what_it_likes():
    circuit = allrelay.loads(
        'include "plan.relay"\nbattery B, N: 12V\ninput GO\nswitch 3W: travel 9s\nlamp R, G\n'
        "signal 2R: Stop = R, Clear = G\nB -- 1T -- (G) -- N\nB -- !1T -- (R) -- N\n"
        "N -- GO -- (1W) -- B\nN -- GO -- (3W) -- B"
    )
    plant = allrelay.Plant(circuit)
    plant.do("expect 2R.Clear & 4L.dark\nset GO up\nwait 4s\nexpect 1W.R & !3W.R")
    plant.do("train A: at WEST, speed 60mph\nwait until A.ST within 2min\nexpect 2R.Stop")
    assert circuit.warnings == ()


@pytest.mark.parametrize("circuits", ["battery B, N: 12V", "lamp L", 'include "wiring.relay"'])
def test_a_layout_in_a_file_with_circuits_still_needs_its_declarations(folder, circuits):
    (folder / "wiring.relay").write_text("battery B, N: 12V")
    with pytest.raises(allrelay.CircuitError, match="WAT is not declared"):
        read_text(PLAN + circuits)


def test_a_name_that_is_misspelt_in_an_included_plan_leaves_a_warning():
    [warning] = read_text('include "plan.relay"\nbattery B, N: 12V\ntrack SPTT').warnings
    assert warning.message == "track SPTT is not in the layout; did you mean SPT?"


def test_one_name_cannot_be_a_track_and_a_switch():
    with pytest.raises(allrelay.CircuitError, match="MT is a track; points are worked by"):
        read_text(PLAN.replace("5W", "MT"))
