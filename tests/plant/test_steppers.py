"""What goes round: ratchets, steppers with a release magnet, and the lever that turns full circle."""

import pytest

import allrelay
from tests.language.samples import errors

SELECTOR = """
default: pickup 40ms, release 20ms
battery B, N: 48V
button DIAL, CLEAR, HUNT
rotor S: positions HOME P1 P2 P3 P4, pulsed, step 15ms, windings 2, 100 ohm, pickup 30V
B -- DIAL -- (A) -- N
B -- [A | HUNT -- !S.P3 -- !S.DONE] -- (S) -- N
B -- CLEAR -- !S.HOME -- (-S) -- N
scenario "held"
  set DIAL up
  wait 1s
end
"""
HANDLE = """
battery B, N: 12V
input FREE: start up
lever H: positions P0 P1 P2 P3, circular
B -- H.P3..P0 -- (CAM) -- N
lock H from P3 to P0 unless FREE
"""


def plant(text, steps):
    made = allrelay.Plant(allrelay.loads(text))
    made.do(steps)
    return made


def dial(pulses, length="66ms"):
    return f"repeat {pulses}\npress DIAL for {length}\nwait 34ms\nend\n"


@pytest.mark.parametrize(
    ("pulses", "length", "place"),
    [(3, "66ms", "P3"), (2, "1min", "P2"), (6, "66ms", "P1"), (3, "30ms", "HOME")],
)
def test_each_pulse_that_lasts_long_enough_makes_one_step(pulses, length, place):
    assert plant(SELECTOR, dial(pulses, length))[f"S.{place}"]


def test_the_release_magnet_sends_it_home_past_no_position():
    plant(
        SELECTOR,
        dial(2) + "press CLEAR keeping !S.P1 & !S.P3 & !S.P4\nexpect S.HOME\n" + dial(1) + "expect S.P1",
    )


def test_it_hunts_through_its_own_interrupter():
    made = plant(SELECTOR, "set HUNT up\nwait until S.P3 within 1s")
    assert made.time == pytest.approx(0.045)
    made.do("expect S.P3 for 1s")


def test_a_snapshot_in_mid_pulse_makes_no_second_step():
    made = plant(SELECTOR, "set DIAL up\nwait 1s")
    twin = allrelay.Plant(made.circuit)
    twin.restore(made.snapshot())
    twin.do("expect S.P1 for 1s")


@pytest.mark.parametrize(
    ("at", "told"), [(0.05, "it is due to step at 0.055 s"), (1, "It has made its one step for this pulse.")]
)
def test_why_tells_what_it_waits_for(at, told):
    assert told in str(allrelay.why(allrelay.loads(SELECTOR), "S", "held", at=at))


@pytest.mark.slow
def test_races_varies_the_time_of_its_magnet():
    text = """battery B, N: 24V
        input GO
        relay CUT: pickup 100ms
        rotor K: positions OFF ON, pulsed, step 70ms
        B -- GO -- (CUT) -- N
        B -- GO -- !CUT -- (K) -- N"""
    (race,) = allrelay.races(allrelay.loads(text), cores=1, walks=1).found
    assert set(race.relays) == {"CUT", "K"}


@pytest.mark.slow
def test_a_proof_counts_its_steps():
    rules = 'never "two places": S.P1 & S.P2\nnever "the last": S.P4'
    proof = allrelay.prove(allrelay.loads(SELECTOR + rules), timeout=120)
    found = {verdict.title: verdict for verdict in proof.verdicts}
    assert (found["two places"].status, found["the last"].status) == ("proved", "broken")
    with pytest.raises(allrelay.RuleBroken):
        plant(SELECTOR + rules, "\n".join(found["the last"].script))


def test_a_circular_lever_takes_the_shorter_way_and_its_band_spans_the_zero():
    plant(HANDLE, "set H P3 keeping CAM & !H.P1 & !H.P2\nset H P0 keeping CAM\nset H P2 keeping !H.P3")


def test_a_lock_across_the_zero_holds_one_way():
    plant(HANDLE, "set FREE down\nset H P3\nset H P0 refused\nset H P2\nset H P1\nset H P0")
    assert "takes no single step" in errors(HANDLE.replace(", circular", ""))[0]


@pytest.mark.slow
@pytest.mark.parametrize(("option", "status"), [("", "proved"), (", circular", "broken")])
def test_a_proof_goes_round_the_back_of_a_lock(option, status):
    text = f'lever H: positions A B C{option}\ninput X\nlock H to B unless X & !X\nnever "at C": H.C'
    assert allrelay.prove(allrelay.loads(text), only="at C", timeout=120).verdicts[0].status == status
