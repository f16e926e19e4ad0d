"""Proofs agree with runs, on generated plants with permissive masts and a slip with one machine."""

from random import Random

import pytest

import allrelay

ARMS = {"A": "W1", "D": "W2", "C": "E1", "F": "E2"}
WAYS = {"N": {"A": "F", "D": "C", "F": "A", "C": "D"}, "R": {"A": "C", "D": "F", "C": "A", "F": "D"}}


def generated(rng):
    """A sound interlocking, but that any check may be left out and any mast may be permissive."""

    def checks(terms):
        return [term for term in terms if rng.random() > slack]

    slack = rng.choice([0, 0, 0.1, 0.3])
    entrances = rng.choice(["AD", "AD", "AC", "A"])
    lines = [
        "default: pickup 80ms, release 30ms\nbattery B, N: 12V\nlever 7\ntrack ST",
        "section ST: A -- 20m -- S -- 20m -- F, D -- 20m -- S -- 20m -- C",
        "slip S: switch 7, normal A F, normal C D, reverse A C, reverse F D",
        f"lock 7 unless {' & '.join(checks(['ST', *(f'L{arm}.N' for arm in entrances)]) or ['ST'])}",
    ]
    for arm, end in ARMS.items():
        lines += [f"track {arm}T", f"section {arm}T: {end} -- 200m -- {arm}", f"end {end}"]
    for arm in entrances:
        ways = " | ".join(" -- ".join([f"7.{side}", *checks([f"{WAYS[side][arm]}T"])]) for side in "NR")
        rivals = checks(f"L{other}.N" for other in entrances if other != arm)
        lines += [
            f"lever L{arm}\nlamp {arm}R, {arm}G\nsignal {arm}1: Stop = {arm}R, Clear = {arm}G",
            f"mast {arm}1: at {arm}, toward S{rng.choice(['', ', permissive', ', permissive dark'])}",
            " -- ".join(["B", f"L{arm}.R", *checks(["ST"]), f"[{ways}]", f"({arm}G)", "N"]),
            f"B -- [L{arm}.N | !ST] -- ({arm}R) -- N",
            *(f"lock L{arm} to R unless {rival}" for rival in rivals),
        ]
    return "\n".join(lines)


@pytest.mark.slow
def test_each_finding_replays_and_no_soak_has_an_accident_that_was_proved_impossible():
    outcomes = set()
    for seed in range(16):
        text = generated(Random(seed))
        circuit = allrelay.loads(text)
        verdicts = [one for one in allrelay.prove(circuit, trains=True).verdicts if one.kind == "accident"]
        assert {one.status for one in verdicts} <= {"proved", "broken"}, text
        found = set()
        for verdict in (one for one in verdicts if one.status == "broken"):
            with pytest.raises(allrelay.Accident) as caught:
                allrelay.Plant(circuit).do("\n".join(verdict.script))
            found.add(caught.value.kind)
        if failure := allrelay.soak(circuit, runs=4, trains=30, cores=1).failure:
            with pytest.raises(allrelay.Accident) as caught:
                allrelay.Plant(circuit).do("\n".join(failure.steps))
            assert caught.value.kind in found, text
        outcomes.add((bool(found), bool(failure)))
    assert {(True, True), (False, False)} <= outcomes
