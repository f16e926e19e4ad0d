"""Coverage: which relays moved, and which contacts decided something."""

import pytest
from click.testing import CliRunner

import allrelay
from allrelay.analysis.coverage import tally
from allrelay.cli import main
from allrelay.language import read_text
from allrelay.netlist import LOADS
from allrelay.simulation.build import Build
from tests.analysis.by_hand import ByHand, rounds
from tests.reference import devices
from tests.reference.generate import random_case, text
from tests.work import lines_run

STICK = "battery B, N: 12V\nbutton GO, STOP\nB -- [GO | S] -- !STOP -- (S) -- N\n"


def scenario(name, *steps):
    return "\n".join([f'scenario "{name}"', *steps, "end\n"])


def untried(source, **options):
    found = allrelay.coverage(allrelay.loads(source), **options)
    return [relay.name for relay in found.unmoved], [(c.name, c.opened, c.closed) for c in found.undecided]


def test_a_stick_circuit_is_covered_once_it_has_picked_held_and_dropped():
    assert untried(STICK + scenario("both", "press GO", "press STOP")) == ([], [])


def test_scenarios_add_up_and_a_keyword_chooses_among_them():
    source = STICK + scenario("pick", "press GO") + scenario("refuse", "set STOP up", "press GO")
    assert untried(source) == ([], [])
    assert untried(source, keyword="PICK") == ([], [("!STOP", False, True)])


def test_a_contact_that_moves_behind_an_open_one_decides_nothing():
    source = "battery B, N: 12V\ninput A, C, D\nB -- A -- C -- D -- (X) -- N\n" + scenario("a", "set A up")
    assert untried(source) == (["X"], [(name, False, False) for name in "ACD"])


def test_each_written_contact_counts_by_itself():
    source = "battery B, N: 12V\ninput A\nB -- A -- A -- (X) -- N\nB -- A -- (Y) -- N\n"
    assert untried(source + scenario("a", "set A up")) == ([], [("A", False, True)] * 2)


def test_picking_at_power_up_is_no_move_and_a_timer_must_run_out():
    source = "battery B, N: 12V\ntrack T\ntimer TE: 5s\nB -- T -- (TP) -- N\nB -- TP -- (TE) -- N\n"
    assert untried(source + scenario("short", "wait 4s"))[0] == ["TE", "TP"]
    assert untried(source + scenario("long", "wait 5s"))[0] == ["TP"]


def test_a_power_off_relay_is_covered_by_a_fault():
    source = "battery B, N: 12V\nbattery S, N: 12V\nB -- (POR) -- N\nS -- !POR -- (ALARM) -- N\n"
    assert untried(source + scenario("off", "fault dead B")) == ([], [])


def test_a_failed_scenario_counts_as_far_as_it_ran():
    found = allrelay.coverage(allrelay.loads(STICK + scenario("bad", "press GO", "expect !S", "press STOP")))
    assert (found.failed, found.unmoved, [c.name for c in found.undecided]) == (("bad",), (), ["!STOP"])


def felt(device, amps):
    if device.kind == "lamp":
        return devices.energized(device, amps)
    sides = [("N",), ("R",), ()] if device.kind != "rotor" else [device.positions]
    sides += [(*side, "AWAY") for side in sides if device.transit_parts]
    sides += [(position,) for position in device.positions if devices.has(device, "pulsed")]
    return [devices.calls(device, amps, up) for up in sides]


def decided_in_the_reference(netlist):
    found, wirings, seen = set(), {}, set()
    loads = [device for device in netlist.devices if device.kind in LOADS]
    for plant in (plant for plant in rounds(netlist) if plant._powered):
        wiring = wirings.get(plant.faults) or wirings.setdefault(plant.faults, ByHand(netlist, plant.faults))
        closed = frozenset(wiring.closed(plant))
        if (plant.faults, closed) in seen or (amps := wiring.amps(closed)) is None:
            continue
        seen.add((plant.faults, closed))
        for contact in map(id, wiring.contacts):
            if (contact, contact in closed) not in found:
                then = wiring.amps(closed ^ {contact})
                if then is None or any(felt(d, amps[d.name]) != felt(d, then[d.name]) for d in loads):
                    found.add((contact, contact in closed))
    return found


def agree(seed):
    netlist = read_text(
        text(*random_case(f"coverage {seed}", 4, 8, rules=False, checks=False, trouble=False, stores=False))
    )
    ours = tally.Counts(Build(netlist))
    outcome = ours.run(netlist.scenarios[0].steps)
    if not isinstance(outcome.error, allrelay.Buzz):  # which each notices in another round
        each = zip(ours.contacts, ours.decided(), strict=True)
        decided = {
            (id(contact), closed) for contact, ways in each for closed in (False, True) if ways[closed]
        }
        assert decided == decided_in_the_reference(netlist)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(60))
def test_a_contact_decides_just_where_turning_it_changes_the_reference(seed, monkeypatch):
    if seed % 2:
        monkeypatch.setattr(tally, "_ROUNDS", 5)
    agree(seed)


def cascade_and_long_rung(count):
    lines = [
        "battery B, N: 12V\ninput R0\ninput POWER: start up\nB -- POWER -- @bus",
        *(f"@bus -- R{n} -- (R{n + 1}) -- N" for n in range(count)),
        f"B -- {' -- '.join(f'R{n}' for n in range(count))} -- (ALL) -- N",
        scenario("up and down", "set R0 up", "set R0 down"),
    ]
    return allrelay.loads("\n".join(lines))


@pytest.mark.slow
def test_a_long_rung_and_a_cascade_off_one_wire_take_work_in_proportion():
    count = 2000
    found = allrelay.coverage(cascade_and_long_rung(count))
    small, large = map(cascade_and_long_rung, (50, 400))
    assert lines_run(lambda: allrelay.coverage(large)) < 12 * lines_run(lambda: allrelay.coverage(small))
    assert (found.unmoved, found.contacts) == ((), 2 * count + 1)
    # In the long rung, only the last to pick and the first to drop are ever open alone.
    assert [c.name for c in found.undecided] == ["POWER", *(f"R{n}" for n in range(1, count - 1))]


def test_the_command_lists_what_is_untried_and_ends_as_ever(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    repeater = "typical repeat(x)\n  B -- {x} -- ({x}P) -- N\nend\nuse repeat(STOP)\n"
    (tmp_path / "a.relay").write_text(STICK + repeater + scenario("pick", "press GO"))
    result = CliRunner().invoke(main, ["test", "--coverage", "a.relay"])
    assert result.exit_code == 0
    assert result.stdout.splitlines()[1:] == [
        "a.relay:5:15: relay STOPP never moved (via a.relay:7:1)",
        "a.relay:3:18: contact !STOP in S never decided anything by being open",
        "a.relay:5:8: contact STOP in STOPP never decided anything by being closed (via a.relay:7:1)",
        "coverage: 1 of 2 relays moved; 2 of 4 contacts decided both ways, 2 one way and 0 never",
        "1 passed, 0 failed",
    ]


def test_files_that_include_one_circuit_cover_it_together(tmp_path):
    (tmp_path / "plant.relay").write_text(STICK)
    (tmp_path / "one.relay").write_text('include "plant.relay"\n' + scenario("pick", "press GO"))
    (tmp_path / "two.relay").write_text('include "plant.relay"\n' + scenario("no", "set STOP up, GO up"))
    lines = CliRunner().invoke(main, ["test", "--coverage", str(tmp_path)]).stdout.splitlines()
    assert lines[2:] == [
        "coverage: 1 of 1 relays moved; 3 of 3 contacts decided both ways, 0 one way and 0 never",
        "2 passed, 0 failed",
    ]
