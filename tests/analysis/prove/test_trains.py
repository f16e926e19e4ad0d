"""Proofs with trains find what real trains can do, and call nothing proved that a soak refutes.

ALLRELAY_FUZZ=1 tries many more plants.
"""

from collections import Counter
from random import Random

import pytest
from click.testing import CliRunner

import allrelay
from allrelay.cli import main
from tests.analysis.sidings import error_of
from tests.fuzzing import LONG
from tests.outside import ROOT
from tests.plants.harness import shipped

CASES = ROOT / "tests" / "cases" / "proofs"


def accidents(circuit, **options):
    """The kinds that can happen, once all are decided and real trains have had each."""
    verdicts = [one for one in allrelay.prove(circuit, **options).verdicts if one.kind == "accident"]
    assert {one.status for one in verdicts} <= {"proved", "broken"} and verdicts
    errors = [error_of(circuit, one.script) for one in verdicts if one.status == "broken"]
    assert all(isinstance(error, allrelay.Accident) for error in errors)
    return {error.kind for error in errors}


@pytest.mark.parametrize(("case", "kind"), [("diamond", "collision"), ("no-route-locking", "moves-ahead")])
def test_a_plant_that_keeps_its_rules_may_still_wreck_a_train(case, kind):
    circuit = allrelay.load(CASES / f"{case}.relay")
    assert {verdict.status for verdict in allrelay.prove(circuit).verdicts} == {"proved"}
    assert kind in accidents(circuit, trains=True)


def test_the_report_says_what_it_covers():
    def report(*options):
        return CliRunner().invoke(main, ["prove", str(CASES / "diamond.relay"), *options]).output

    assert "Accidents are not covered" in report()
    with_trains = report("--trains")
    assert "not covered" not in with_trains
    assert "30ft to 1mi long" in with_trains and "They enter at WEST and SOUTH." in with_trains


def test_a_rule_that_only_trains_keep_is_proved_only_with_them():
    rule = '\nnever "nothing comes from the spur": !ST & since(2T, 2T) & !since(!2T, !2T | !ST)'
    circuit = allrelay.loads((CASES / "no-route-locking.relay").read_text("utf-8") + rule)
    for trains, status in ((False, "broken"), (True, "proved")):
        assert allrelay.prove(circuit, only="spur", trains=trains).verdicts[0].status == status


@pytest.mark.slow
def test_backing_adds_accidents_that_other_trains_cannot_have():
    """Two trains can defeat Peru's trap circuit, if one backs onto the diamonds."""
    assert accidents(shipped("peru"), only="collide", trains=True) == set()
    assert accidents(shipped("peru"), only="collide", backing=True) == {"collision"}


def generated(rng):
    """A junction with traffic both ways, and a crossing road. Any check may be left out."""

    def some(*terms, join=" -- "):
        return join.join([terms[0], *(term for term in terms[1:] if rng.random() > slack)])

    slack = rng.choice([0, 0, 0.05, 0.15])
    gap, call_on, bumper = (rng.random() < 0.3 for _ in range(3))
    lines = [
        rng.choice(["", "timing instant"]),
        f"trains: shortest {rng.choice([10, 40])}m, longest {rng.choice([60, 900])}m",
        "battery B, N: 12V\nlever 1, 2, 4, 6\ntrack AT, 1T, 2T, MT, ST, XT, CT, DT",
        "section AT: W -- 500m -- J2\nsection 1T: J2 -- 50m -- G",
        "dead section GAP: G -- 20m -- J1" if gap else "",
        f"section 2T: {'J1' if gap else 'G'} -- 30m -- P -- 30m -- X -- 30m -- J4, P -- 40m -- JS",
        "section MT: J4 -- 500m -- E\nsection ST: JS -- 200m -- SPUR",
        "section CT: S -- 300m -- J6\nsection XT: J6 -- 30m -- X -- 30m -- JN",
        "section DT: JN -- 300m -- NORTH",
        f"end W, E, S, NORTH\nend SPUR{': bumper' * bumper}",
        "turnout P: switch 1, normal X, reverse JS\ncrossing X: between P J4, between J6 JN",
        "mast H2: at J2, toward G\nmast H4: at J4, toward X\nmast H6: at J6, toward X",
        f"lock 1 unless {some('2.N', '4.N', '1T', '2T', join=' & ')}",
        "locking 2.R: 4.N, 6.N\nlocking 4.R: 6.N",
    ]
    controls = {
        2: some("2.R", "1T", "2T", f"[{some('1.N', 'MT', 'XT')} | {some('1.R', 'ST')}]"),
        4: some("4.R", "1.N", "1T", "2T", "XT", "AT"),
        6: some("6.R", "XT", "1T", "2T", "DT"),
    }
    for number, control in controls.items():
        restricting = f", CallOn = {number}RED {number}YEL" * (call_on and number == 6)
        lines += [
            f"lamp {number}RED, {number}YEL, {number}GRN",
            f"signal H{number}: Stop = {number}RED, Clear = {number}GRN{restricting}",
            f"B -- {control} -- ({number}H) -- N",
            f"B -- {number}H -- ({number}GRN) -- N\nB -- !{number}H -- ({number}RED) -- N",
        ]
    if call_on:
        lines.append(f"B -- !6H -- {some('6.R', '1T', '2T')} -- (6YEL) -- N")
    return "\n".join(lines)


@pytest.mark.slow
def test_no_soak_has_an_accident_that_was_proved_impossible():
    seen = Counter()
    for seed in range(300 if LONG else 24):
        circuit, backing = allrelay.loads(text := generated(Random(seed))), seed % 6 == 5
        possible = accidents(circuit, trains=True, backing=backing)
        failure = allrelay.soak(circuit, runs=6, trains=True, backing=backing, cores=1).failure
        if failure and isinstance(error := error_of(circuit, failure.steps), allrelay.Accident):
            assert error.kind in possible, text
            seen["found by both"] += 1
        seen["proved"] += not possible
    assert min(seen["proved"], seen["found by both"]) >= 3, seen
