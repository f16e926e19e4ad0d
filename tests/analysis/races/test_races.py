import pytest

import allrelay
from allrelay.analysis.races import episodes
from allrelay.budget import Budget
from tests.analysis.sidings import CUT_OFF, error_of, without
from tests.reference.generate import random_case, text

SIGNAL = """
battery B, N: 12V
input GO
lamp RED, GREEN
signal 2: Stop = RED, Clear = GREEN
B -- !H -- (RED) -- N
B -- H -- (GREEN) -- N
"""
GO = 'scenario "go"\n set GO up\n wait 1s\nend\n'

# The feed passes from the back contact of OLD to the front contact of NEW. If OLD is quicker, there is a gap.
HANDOVER = """
relay NEW: pickup 100ms
relay OLD: pickup {old}
B -- GO -- (NEW) -- N
B -- GO -- (OLD) -- N
B -- {also} [!OLD | NEW] -- ({load}) -- N
"""


def races(source, **options):
    circuit = allrelay.loads(source)
    result = allrelay.races(circuit, cores=1, **options)
    for race in result.found:
        assert error_of(circuit, race.steps), race
    return result


def test_a_different_settled_state_is_reported_with_the_relays_that_race():
    source = CUT_OFF.format(stick="100ms", cut="120ms")
    (race,) = races(source).found
    assert (race.kind, race.effect, set(race.relays)) == ("state", "S settles down, not up", {"S", "CUT"})
    assert not error_of(allrelay.loads(source), without("retime", race.steps))
    assert len(race.steps) <= 5


@pytest.mark.slow
@pytest.mark.parametrize(("tolerance", "count"), [(0, 0), (0.2, 0), (0.33, 0), (0.34, 1), (0.9, 1)])
def test_times_vary_as_far_as_the_tolerance_and_no_further(tolerance, count):
    result = races(CUT_OFF.format(stick="100ms", cut="200ms"), tolerance=tolerance)
    assert len(result.found) == count and result.complete and result.tried == result.changes > 0


def test_relays_with_no_stated_time_race_too():
    source = "\n".join(without("relay", CUT_OFF.splitlines()))
    (race,) = races(source).found
    assert set(race.relays) == {"S", "CUT"}


def test_a_relay_with_no_stated_time_always_beats_a_slow_one():
    source = "\n".join(without("relay S", CUT_OFF.format(stick="", cut="20ms").splitlines()))
    assert not races(source).found


def test_a_circuit_with_no_scenario_is_walked_at_random():
    result = races(CUT_OFF.format(stick="100ms", cut="120ms").partition("scenario")[0])
    assert result.found and (result.basis.scenarios, result.basis.walks) == ((), 20)


def test_walks_find_what_the_scenarios_leave_out_unless_scenarios_are_named():
    source = CUT_OFF.format(stick="100ms", cut="120ms").replace("set GO up", "")
    assert races(source).found
    assert not races(source, scenarios=["go"]).found


def test_a_broken_rule_is_reported():
    source = CUT_OFF.format(stick="100ms", cut="120ms") + 'always "S comes first": CUT -> S'
    (race,) = races(source).found
    assert race.kind == "rule" and "S comes first" in race.effect
    assert isinstance(error_of(allrelay.loads(source), race.steps), allrelay.RuleBroken)


def test_a_short_is_reported():
    source = CUT_OFF.format(stick="100ms", cut="120ms") + "B -- CUT -- !S -- N"
    assert "short" in {race.kind for race in races(source).found}


def test_a_signal_that_flashes_is_reported():
    race = races(SIGNAL + HANDOVER.format(old="110ms", also="", load="H") + GO, walks=0).found[0]
    assert (race.kind, race.effect, set(race.relays)) == ("flash", "signal 2 flashes", {"OLD", "NEW"})
    assert not races(SIGNAL + HANDOVER.format(old="200ms", also="", load="H") + GO, walks=0).found


def test_a_gap_between_two_aspects_is_no_flash_unless_it_shows_stop():
    source = """
    battery B, N: 12V
    input GO
    lamp RED, YELLOW, GREEN
    signal 2: Stop = RED, Approach = YELLOW, Clear = GREEN
    B -- GO -- (D) -- N
    B -- !GO -- (YELLOW) -- N
    B -- GO -- D -- (GREEN) -- N
    """
    assert not races(source + "B -- GO -- !GO -- (RED) -- N\n" + GO, walks=0).found
    assert races(source + "B -- GO -- !D -- (RED) -- N\n" + GO, walks=0).found[0].kind == "flash"


def test_a_pulse_that_restarts_a_timer_is_reported():
    source = """
    battery B, N: 12V
    input GO, RUN
    timer TE: 10s
    scenario "run"
      set RUN up
      wait 5s
      set GO up
      wait 10s
    end
    """
    (race,) = races(source + HANDOVER.format(old="110ms", also="RUN --", load="TE"), walks=0).found
    assert (race.kind, race.effect) == ("restart", "a pulse restarts timer TE")
    assert race.steps[-1] == "expect TE"
    assert not races(source + HANDOVER.format(old="200ms", also="RUN --", load="TE"), walks=0).found


def test_a_relay_that_is_merely_slow_is_in_no_race():
    source = (
        SIGNAL + 'relay H: pickup 100ms\nB -- GO -- (H) -- N\nalways "prompt": held(GO, 100ms) -> 2.Clear\n'
    )
    assert not races(source + GO).found


def test_where_a_flasher_happens_to_stand_is_no_race():
    source = SIGNAL + "relay H: pickup 500ms, release 500ms\nB -- GO -- !H -- (H) -- N\n"
    result = races(source + GO)
    assert result.trials > 30 and not result.found and not result.unconfirmed


def test_a_race_that_an_assumption_rules_out_is_not_reported():
    result = races(CUT_OFF.format(stick="100ms", cut="120ms") + 'assume "nobody goes": !GO')
    assert not result.found and result.basis.assumptions == ("nobody goes",)
    assert result.basis.cut_short == ("go",)


def test_misbehavior_with_the_usual_times_is_a_failure_and_no_race():
    source = CUT_OFF.format(stick="100ms", cut="1s") + 'never "S is up": S'
    result = races(source)
    (failure,) = result.basis.failures
    assert not result.found and isinstance(
        error_of(allrelay.loads(source), failure.steps), allrelay.RuleBroken
    )


def test_with_no_time_nothing_is_claimed():
    result = races(CUT_OFF.format(stick="100ms", cut="120ms"), timeout=0)
    assert not result.complete and not result.tried


@pytest.mark.parametrize(
    "options", [{"tolerance": 1}, {"tolerance": float("nan")}, {"walks": -1}, {"timeout": -1}, {"cores": 0}]
)
def test_wrong_arguments_are_refused(options):
    with pytest.raises(ValueError, match=r"tolerance|walks|timeout|core"):
        allrelay.races(allrelay.loads(CUT_OFF.format(stick="1s", cut="2s")), **options)


@pytest.mark.slow
def test_every_race_in_generated_circuits_replays_and_has_a_run_that_does_not():
    kinds = set()
    for seed in range(80):
        circuit = allrelay.loads(text(*random_case(seed, 6, 12, faults=False)))
        for race in allrelay.races(circuit, walks=1, cores=1).found:
            usual = without("retime", race.steps)
            assert error_of(circuit, race.steps), seed
            assert race.steps == tuple(usual) or not error_of(circuit, usual), seed
            kinds.add(race.kind)
    assert kinds >= {"state", "flash"}


def test_a_timeout_is_heeded_in_the_midst_of_a_change(monkeypatch):
    budget, trials, trial = Budget(), [], episodes.loop.trial

    def interrupting(*arguments):
        budget.interrupted = True
        trials.append(trial(*arguments))
        return trials[-1]

    monkeypatch.setattr(episodes.loop, "trial", interrupting)
    circuit = allrelay.loads("battery B, N: 12V\ninput A\nrelay X: pickup 1s\nB -- A -- (X) -- N")
    found = allrelay.races(circuit, timeout=budget, cores=1)
    assert (len(trials), found.tried, found.complete) == (1, 0, False)
