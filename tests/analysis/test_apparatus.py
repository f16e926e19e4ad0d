"""`why`, `races`, `faults` and coverage know capacitors, shafts, vanes and transit."""

import pytest

import allrelay
from tests.outside import ROOT


def case(name):
    return allrelay.load(ROOT / "tests/conformance/pass" / f"{name}.relay")


@pytest.mark.parametrize(
    ("name", "subject", "scenario", "at", "told"),
    [
        ("snubbed", "S", None, 0.05, "capacitor holds 4.601 V, and is charging with 157.4 mA"),
        ("snubbed", "S", None, 6, "capacitor holds 7.774 V, and is discharging with 7.425 mA"),
        ("snubbed", "S", None, None, "It dropped 2.425 s after A opened"),
        ("discharge", "P", None, 1.5, "(1000 uF)"),
        ("motors", "1W", "a 10 ms", 1, "It stands 25% of the way from N to R, and is being driven to R"),
        ("motors", "GATE.UP", "a gate", 30, "It stands at 45 of its stroke of 90."),
        ("motors", "GATE.DOWN", "a gate", 30, "Its brake HELD holds it"),
        ("motors", "GATE.DOWN", "a gate", 65, "is falling by its weight"),
        ("transit", "A", None, 0.05, "due to leave its back contacts at 0.08 s"),
        ("transit", "A", None, 0.09, "due to pick at 0.1 s"),
        ("transit", "A", None, 0.5, "0.1 s after GO closed"),
        ("vane", "TR", None, None, "Its elements are out of phase"),
    ],
)
def test_why_tells_the_charge_the_place_and_the_phase(name, subject, scenario, at, told):
    assert told in " ".join(str(allrelay.why(case(name), subject, scenario, at)).split())


RIDES_OVER = """battery B, N: 12V
input GO
relay A: transit {}
relay S: release 22ms, start up
B -- GO -- (A) -- N
B -- [A | !A] -- S -- (S) -- N
scenario "go"
  set GO up
  wait 1s
end"""


def test_races_varies_a_transit_time():
    (race,) = allrelay.races(allrelay.loads(RIDES_OVER.format("20ms")), walks=0, cores=1).found
    assert "A" in race.relays and "S settles down" in race.effect
    assert not allrelay.races(allrelay.loads(RIDES_OVER.format("10ms")), walks=0, cores=1).found


SNUB_AND_TIMER = """battery B, N: 12V
input A: start up
relay S: 1000 ohm, pickup 8mA, release 4mA
timer T: {}
lamp GO
signal 2: Stop = !S, Clear = S
B -- A -- [(S) | (2200 uF)] -- N
B -- !A -- (T) -- N
B -- [T -- S | LATE] -- (LATE) -- N
B -- S -- (GO) -- N
scenario "cut"
  wait 1s
  set A down
  wait 10s
  expect !LATE
end"""


def test_races_sets_a_capacitor_against_a_timer():
    close, far = (allrelay.loads(SNUB_AND_TIMER.format(time)) for time in ("2500ms", "4s"))
    assert [race.relays[0] for race in allrelay.races(close, walks=0, cores=1).found] == ["T"]
    assert not allrelay.races(far, walks=0, cores=1).found


def test_coverage_counts_a_contact_that_only_charges():
    assert not allrelay.coverage(case("discharge")).undecided
