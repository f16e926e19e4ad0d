"""Flashing aspects, permissive masts, and the double slip with one machine."""

import json

import pytest
from jsonschema import validate

import allrelay
from allrelay.export import json_schema, to_json
from allrelay.language import read_text, write_netlist
from allrelay.scenario.trace import trace
from allrelay.serve.mqtt.mapping import parse_map
from allrelay.serve.panel.readout import States
from allrelay.serve.subscription import Subscription
from allrelay.simulation.circuit import build_of
from allrelay.simulation.simulation import engine_of
from tests.language.samples import errors
from tests.language.test_round_trips import meaning

HEAD = "default: pickup 80ms, release 30ms\nbattery B, N: 12V\n"


def line(blocks, mast=""):
    """Automatic blocks of 1 km. Each signal flashes yellow while the next one shows yellow or better."""
    text = f"""{HEAD}
    relay FL: pickup 500ms, release 500ms
    B -- !FL -- (FL) -- N
    track 0T
    section 0T: WEST -- 200m -- J1
    end WEST, J{blocks + 1}
    B -- ({blocks + 1}H) -- N
    typical block(n, next)
      track {{n}}T
      lamp {{n}}R: color red
      lamp {{n}}Y: color yellow
      signal {{n}}: Stop = {{n}}R, Approach = {{n}}Y, Advance = flashing {{n}}Y
      B -- {{n}}T -- ({{n}}H) -- N
      B -- !{{n}}H -- ({{n}}R) -- N
      B -- {{n}}H -- [!{{next}}H | FL] -- ({{n}}Y) -- N
      section {{n}}T: J{{n}} -- 1000m -- J{{next}}
      mast {{n}}: at J{{n}}, toward J{{next}}{mast}
    end
    rules from layout: allowance 300ms, with aspects
    """
    return text + "".join(f"use block({n}, {n + 1})\n" for n in range(1, blocks + 1))


WORKED = """scenario "worked"
  wait 3s
  occupy 2T
  wait 5s
  occupy 1T
  wait 3s
  clear 1T, 2T
  wait 5s
end
"""
SLIP = f"""{HEAD}
lever 7, 2, 4
track W1T, W2T, E1T, E2T, ST
lamp 2R, 2G, 4R, 4G
signal 2: Stop = 2R, Clear = 2G
signal 4: Stop = 4R, Clear = 4G
section W1T: W1 -- 100m -- A
section W2T: W2 -- 100m -- D
section E1T: C -- 100m -- E1
section E2T: F -- 100m -- E2
section ST: A -- 20m -- S -- 20m -- F, D -- 20m -- S -- 20m -- C
end W1, W2, E1, E2
slip S: switch 7, normal A F, normal C D, reverse A C, reverse F D
mast 2: at A, toward S
mast 4: at D, toward S
B -- 2.R -- ST -- E1T -- E2T -- (2H) -- N
B -- 2H -- (2G) -- N
B -- 4.R -- ST -- E1T -- E2T -- (4H) -- N
B -- 4H -- (4G) -- N
B -- !2H -- (2R) -- N
B -- !4H -- (4R) -- N
lock 7 unless 2.N & 4.N & ST
lock 2, 4 unless ST
"""


def plant(text, steps=""):
    made = allrelay.Plant(allrelay.loads(text))
    made.do(steps)
    return made


def broken(text, **options):
    proof = allrelay.prove(allrelay.loads(text), timeout=300, **options)
    assert {verdict.status for verdict in proof.verdicts} <= {"proved", "broken", "reached"}
    return [verdict for verdict in proof.verdicts if verdict.status == "broken"]


@pytest.mark.parametrize("text", [line(2, ", permissive"), line(1, ", permissive dark"), SLIP])
def test_each_is_written_back_and_exported(text):
    assert meaning(read_text(write_netlist(read_text(text)))) == meaning(read_text(text))
    validate(json.loads(to_json(allrelay.loads(text))), json_schema())


def test_a_flashing_aspect_is_steady_and_changes_as_a_driver_sees_it():
    build, events = build_of(allrelay.loads(line(2) + WORKED)), []
    assert not trace(build, build.netlist.scenarios[0].steps, events.append).error
    shown = {event.time: event.state for event in events if (event.kind, event.name) == ("aspect", "1")}
    assert list(shown.items())[1:] == [
        (0.5, "Approach"),
        (1.5, "Advance"),
        (5.03, "Approach"),
        (8.03, "Stop"),
        (11.08, "Approach"),
        (11.5, "Advance"),
    ]
    assert {event.name for event in events if event.kind == "change"} <= build.nodes.keys()


def test_it_holds_in_every_round_and_is_lost_when_the_lamp_stays_dark():
    made = plant(
        line(1), "wait 2.6s\nwait 10s keeping 1.Advance\nfault burnt 1Y\nwait until 1.dark within 5s"
    )
    assert made.time == pytest.approx(14.6)


def test_with_no_steady_twin_the_first_flash_counts_and_a_lamp_that_stays_lit_is_invalid():
    made = plant(line(1).replace("Approach = {n}Y, ", ""), "wait 500ms\nexpect 1.Advance\nfault stuck FL")
    made.do("wait until 1.invalid within 5s")
    assert made.time == pytest.approx(2.5)


def test_a_blink_is_no_flash():
    text = f"{HEAD}input A\nlamp Y\nsignal 1: Approach = Y, Advance = flashing Y\nB -- !A -- (Y) -- N"
    assert plant(text, "wait 3s\npress A for 80ms").aspect("1") == "Approach"
    assert plant(text, "wait 3s\npress A for 300ms").aspect("1") == "Advance"


def test_a_lamp_may_still_be_named_flashing():
    text = f"{HEAD}lamp flashing, Y\nsignal 1: Clear = flashing Y\nB -- [(Y) | (flashing)] -- N"
    assert plant(text, "wait 5s").aspect("1") == "Clear"


@pytest.mark.parametrize("start", range(0, 1000, 250))
def test_no_train_stops_for_a_dark_beat(start):
    plant(line(2), f"wait {start}ms\ntrain A: at WEST, speed 36kmh\nexpect A.moving for 200s")


def test_everything_that_follows_an_aspect_hears_that_the_flashing_has_ended():
    made, told, heard = plant(line(1), "wait 2.6s\nfault burnt 1Y"), [], []
    Subscription(made, told.append).add(["1"])
    made.watch(heard.append)
    states = States(engine_of(made).build)
    states.update(engine_of(made).view())
    twin = allrelay.Plant(made.circuit)
    twin.restore(made.snapshot())
    for each in (made, twin):
        each.advance(2.1)
    states.update(engine_of(made).view())
    assert told == [{"event": "aspect", "time": 4.6, "name": "1", "state": "dark"}]
    assert states.words[-1] == twin.aspect("1") == "dark"
    assert {change.name for change in heard} == {"FL"}


def test_coverage_follows_a_flashing_line():
    assert not allrelay.coverage(allrelay.loads(line(2) + WORKED)).failed


def test_why_tells_of_a_dark_beat():
    told = str(allrelay.why(allrelay.loads(line(2) + WORKED), "1", "worked", at=2.2))
    assert "1 shows Advance" in told and "1Y is flashing, and counts as on until" in told


def test_a_map_shows_stop_once_the_plant_has_stopped():
    tables = parse_map(build_of(allrelay.loads(line(1))), '[sensor]\nS = { shows = "1.Stop" }')
    assert tables.outputs["track/sensor/S"].last == "ACTIVE"


@pytest.mark.slow
def test_only_a_fault_that_makes_a_lamp_flash_wrongly_is_wrong_side():
    result = allrelay.faults(allrelay.loads(line(2) + WORKED), cores=1)
    assert {one.fault for one in result.on("wrong-side")} == {"open !2H in 1Y"}


@pytest.mark.slow
def test_a_flashing_line_is_proved_and_a_miswired_one_is_not():
    assert not broken(line(2), trains=True)
    titles = [verdict.title for verdict in broken(line(2).replace("[!{next}H | FL]", "FL"))]
    assert titles == ["signal 1 shows Advance toward a Stop or a Restricting"]


FOLLOWING = """
train A: at WEST, length 100m, speed 36kmh
wait 70s
halt A
train C: at WEST, length 100m, speed 36kmh
wait until C.stopped within 21s
"""


def test_a_train_stops_at_a_permissive_mast_and_closes_up():
    made = plant(line(2, ", permissive"), FOLLOWING + "expect C.stopped & !C.1T for 9s")
    twin = allrelay.Plant(made.circuit)
    twin.restore(made.snapshot())
    for each in (made, twin):
        each.do("wait until C.1T within 1s\nexpect C.moving for 39s\nwait 2min\nexpect C.stopped & C.1T")


@pytest.mark.parametrize("mast", ["", ", permissive dark"])
def test_it_stays_at_any_other_stop(mast):
    made = plant(line(2, mast), FOLLOWING + "expect C.stopped for 5min\nfault burnt 1R")
    assert made["C.moving"] == bool(mast)


UNPROTECTED = f"""{HEAD}
lever 3
track AT, BT
lamp R
signal 2: Stop = R
B -- (R) -- N
section AT: WEST -- 200m -- J
section BT: J -- 100m -- D -- 100m -- EAST
end WEST, EAST
derail D: switch 3
mast 2: at J, toward D"""


@pytest.mark.slow
def test_a_proof_and_a_soak_follow_trains_past_a_permissive_mast():
    assert not broken(line(2, ", permissive"), trains=True)
    assert not broken(UNPROTECTED, trains=True)
    found = broken(UNPROTECTED + ", permissive", trains=True)
    assert found
    for verdict in found:
        with pytest.raises(allrelay.Accident):
            plant(UNPROTECTED + ", permissive", "\n".join(verdict.script))
    assert allrelay.soak(allrelay.loads(UNPROTECTED + ", permissive"), runs=1, trains=20, cores=1).failure
    assert not allrelay.soak(allrelay.loads(line(2, ", permissive")), runs=1, trains=20, cores=1).failure


@pytest.mark.parametrize(
    ("side", "signal", "end", "beyond"),
    [("N", 2, "W1", "E2T"), ("N", 4, "W2", "E1T"), ("R", 2, "W1", "E1T"), ("R", 4, "W2", "E2T")],
)
def test_one_machine_opens_both_straight_ways_or_both_curves(side, signal, end, beyond):
    plant(SLIP, f"set 7 {side}\nset {signal} R\nwait 1s\ntrain P: at {end}\nwait until P.{beyond} within 20s")


@pytest.mark.slow
def test_the_two_ways_of_such_a_slip_conflict():
    text = SLIP + "rules from layout: allowance 300ms, with route-locking\n"
    titles = {verdict.title for verdict in broken(text, trains=True)}
    assert "signals 2 and 4 show proceed over conflicting routes" in titles
    assert any("collide" in title or "collision" in title for title in titles)
    unlocked = text.replace("4.R -- ST --", "4.R --")
    assert "signal 4 shows proceed against a train in its route" in {one.title for one in broken(unlocked)}


def test_one_switch_on_both_sides_is_warned_of_with_the_spelling_that_was_meant():
    new = "switch 7, normal A F, normal C D, reverse A C, reverse F D"
    old = SLIP.replace(new, "switch 7, normal A, reverse D, switch 7, normal F, reverse C")
    (warning,) = read_text(old).warnings
    assert "opens only A to F at normal, and D to C at reverse" in warning.message
    meant = SLIP.replace(f"slip S: {new}", warning.message.partition("write: ")[2])
    assert read_text(meant) == read_text(SLIP)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (SLIP.replace(", reverse F D", ""), "has two ways for each side"),
        (SLIP.replace("reverse A C, reverse F D", "reverse A F, reverse C D"), "has two ways for each side"),
        (line(1, ", permissive Approach"), "a train stops where 1 is Stop, dark or invalid, not Approach"),
        (line(1, ", permissive, distant"), "a distant stops no train"),
        ("lamp Y\nsignal 1: A = Y flashing", "flashing needs a lamp"),
        ("lamp Y\nsignal 1: A = flashing Y, B = flashing Y", "B looks just like A"),
    ],
)
def test_a_mistake_is_named(text, message):
    assert message in errors(text)[0]
