import pytest

import allrelay
from allrelay.analysis.replaying import Player
from allrelay.analysis.soak.runs import Runs
from allrelay.netlist import Set
from allrelay.simulation.circuit import build_of
from tests.analysis.sidings import CLOSED_CIRCUIT, COMBINATION, error_of
from tests.reference.generate import random_case, text

# No rule forbids it, but nothing holds the switch under a train.
UNLOCKED = """
battery B, C, N: 24V
lever 1: positions N R
track AT, 1T
switch 1W
lamp RED, GREEN
signal 2: Stop = RED, Clear = GREEN
B -- 1.N -- @call
N -- 1.R -- @call
@call -- (1W) -- C
B -- 1T -- [1W.N | 1W.R] -- (H) -- N
B -- H -- (GREEN) -- N
B -- !H -- (RED) -- N
end WEST
end EAST
end BRANCH
section AT: WEST -- 500ft -- J
section 1T: J -- 100ft -- P -- 300ft -- EAST, P -- 300ft -- BRANCH
turnout P: switch 1W, normal EAST, reverse BRANCH
mast 2: at J, toward P
"""

BOTH = "battery B, N: 12V\ninput A, C, D\nB -- A -- C -- N\nB -- D -- (X) -- N\n"


def soak(source, **options):
    return allrelay.soak(allrelay.loads(source), **{"cores": 1} | options)


def test_a_failure_is_shrunk_to_the_steps_that_it_needs():
    failure = soak(COMBINATION).failure
    assert "the safe opens" in failure.effect
    assert isinstance(error_of(allrelay.loads(COMBINATION), failure.steps), allrelay.RuleBroken)
    assert len(failure.steps) <= 8 and failure.steps[-1] == "wait 5min"
    assert not {"E", "F", "G", "H"} & set(" ".join(failure.steps).split())


def test_a_sound_circuit_gets_all_its_runs_and_the_same_seed_gives_the_same_runs():
    first, again, other = (soak(CLOSED_CIRCUIT, runs=120, seed=seed) for seed in (1, 1, 2))
    assert first.failure is None and first.complete and first.tally.runs == 120
    assert first == again and first.tally.changes != other.tally.changes


@pytest.mark.slow
def test_no_result_depends_on_the_number_of_cores():
    assert soak(COMBINATION, cores=3) == soak(COMBINATION)
    assert soak(CLOSED_CIRCUIT, runs=400, cores=3) == soak(CLOSED_CIRCUIT, runs=400)


def test_an_accident_takes_trains_to_find():
    assert soak(UNLOCKED, runs=100, trains=False).failure is None
    result = soak(UNLOCKED)
    assert isinstance(error_of(allrelay.loads(UNLOCKED), result.failure.steps), allrelay.Accident)
    assert len(result.failure.steps) <= 5 and result.tally.trains


@pytest.mark.slow
def test_trains_get_through_a_sound_plant():
    result = allrelay.soak(allrelay.load("example:peru"), runs=3, trains=True, cores=1)
    assert result.failure is None and result.tally.with_trains == 3 and result.tally.through > 10


def test_trains_need_a_layout():
    with pytest.raises(allrelay.Error, match="no layout"):
        soak(CLOSED_CIRCUIT, trains=True)


def test_drills_reach_what_blind_moves_would_not():
    names = [f"K{number}" for number in range(40)]
    source = f"""
    battery B, N: 12V
    input {", ".join(names)}, SLIP
    B -- {" -- ".join(names[::2])} -- {" -- ".join(f"!{name}" for name in names[1::2])} -- (LINED) -- N
    never "a slip while lined": LINED & SLIP
    """
    drill = "".join(f"set {name} up\n" for name in names[::2])
    assert soak(source, runs=200).failure is None
    assert len(soak(f'{source}\nscenario "line"\n{drill}end', runs=200).failure.steps) <= 21


@pytest.mark.parametrize("more", ["", 'never "X": X\nassume "no X": !X'])
def test_nothing_is_found_that_an_assumption_rules_out(more):
    assert "short circuit" in soak(BOTH).failure.effect
    result = soak(BOTH + f'assume "one at a time": !(A & C)\n{more}', runs=20)
    assert result.failure is None and result.assumptions[0] == "one at a time"


def test_a_run_goes_on_past_a_move_that_an_assumption_forbids():
    assert soak(BOTH + 'assume "one at a time": !(A & C)', runs=10).tally.changes > 10_000


def test_an_assumption_that_is_false_at_power_up_is_refused():
    with pytest.raises(allrelay.CircuitError, match="power-up"):
        soak(BOTH + 'assume "A": A')


def test_a_failure_at_power_up_has_no_steps():
    failure = soak("battery B, N: 12V\nB -- !X -- (X) -- N").failure
    assert failure.effect.startswith("buzz") and failure.steps == ()


def test_a_timeout_is_filled_with_runs_unless_their_number_is_given():
    filled, cut = soak(CLOSED_CIRCUIT, timeout=0.5), soak(CLOSED_CIRCUIT, runs=10**9, timeout=0.5)
    assert filled.complete and not cut.complete and cut.tally.runs
    assert not soak(CLOSED_CIRCUIT, timeout=0).complete


def test_a_quick_flasher_beside_a_long_timer_does_not_hold_up_a_run():
    source = """
    battery B, N: 12V
    relay F: pickup 1ms, release 1ms
    timer T: 10000h
    B -- !F -- (F) -- N
    B -- (T) -- N
    """
    found = soak(source, runs=1)
    assert found.complete and found.tally.seconds < 3600 * 10


@pytest.mark.slow
def test_the_log_of_a_run_does_on_the_plain_engine_what_the_run_did():
    failures = 0
    for seed in range(30):
        circuit = allrelay.loads(text(random_case(seed, 6)[0]))
        player = Player(build_of(circuit))
        if player.replay(()).error:
            continue
        runs = Runs(build_of(circuit), [], seed, 0)
        tally, failed = runs.do(range(1, 2))
        steps, error = player.replay(runs.steps(1), lenient=True)
        assert bool(error) == bool(failed), seed
        assert sum(isinstance(step.action, Set) for step in steps) == tally.changes, seed
        assert tally.seconds == (error.time if error else player.railway(steps).time), seed
        failures += bool(error)
    assert failures >= 3
