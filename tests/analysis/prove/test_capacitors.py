"""A proof bounds the time that a capacitor takes, and refuses by name what it cannot follow."""

from random import Random

import pytest

import allrelay
from allrelay.export import to_aiger, to_verilog
from tests.analysis.sidings import error_of
from tests.fuzzing import LONG

SNUBBED = """battery B, N: 12V
input A
relay S: 1000 ohm, pickup 8mA, release 4mA
B -- A -- [(S) | (47 ohm) -- (2200 uF)] -- N
"""
TIMER = """battery B, N: 12V
input A
relay S: 1000 ohm, pickup 4mA
B -- A -- (1000 ohm) -- @t -- [(S) | (4700 uF)] -- N
@t -- !A -- N
"""


@pytest.mark.parametrize(
    ("circuit", "rule", "status"),
    [
        (SNUBBED, "A -> S", "proved"),  # S drops 2.425 s after a full charge
        (SNUBBED, "S -> recent(A, 2430ms)", "proved"),
        (SNUBBED, "S -> recent(A, 2420ms)", "broken"),
        (SNUBBED, "recent(held(A, 1s), 2400ms) -> S", "proved"),
        (SNUBBED, "recent(held(A, 1s), 2430ms) -> S", "broken"),
        (SNUBBED, "recent(A, 10ms) -> S", "broken"),  # a short pulse leaves it nearly empty
        (TIMER, "S -> held(A, 2550ms)", "proved"),  # S picks after 2.582 s
        (TIMER, "S -> held(A, 2590ms)", "broken"),
        (TIMER, "held(A, 2590ms) -> S", "proved"),
        (TIMER, "held(A, 2575ms) -> S", "broken"),
    ],
)
def test_the_time_of_a_slow_relay_is_bounded_closely(circuit, rule, status):
    circuit = allrelay.loads(f'{circuit}always "it": {rule}')
    verdict, *mishaps = allrelay.prove(circuit, timeout=120).verdicts
    assert verdict.status == status and {one.status for one in mishaps} == {"proved"}
    assert status == "proved" or isinstance(error_of(circuit, verdict.script), allrelay.RuleBroken)


def generated(rng):
    """One capacitor, relays that it works and that work it, and a rule about their times."""

    def time():
        return f"{rng.choice([5, 10, 15, 20, 30, 45, 70])}ms"

    def contact():
        return rng.choice(["A", "A", "!A", "G", "!G", "X", "!X", "!Y", "[A | G]"])

    wiring = rng.choice(
        [
            "B -- {} -- [(X) | (47 ohm) -- {c}] -- N",
            "B -- {} -- [(X) | {c}] -- N",
            "B -- {} -- (250 ohm) -- @t -- [(X) | {c}] -- N\n@t -- {} -- (20 ohm) -- N",
            "B -- A -- >| -- @t -- {c} -- N\n@t -- {} -- (X) -- N",
            "B -- A -- @t -- {c} -- (X) -- N\n@t -- !A -- {} -- (100 ohm) -- N",
        ]
    )
    one, other = rng.sample(["A", "!A", "G", "X", "!X", "Y", "!Y"], 2)
    rule = rng.choice(["{} -> recent({}, {})", "{} -> held({}, {})"])
    return "\n".join(
        [
            rng.choice(["", "timing instant", "default: pickup 4ms, release 2ms"]),
            "battery B, N: 12V\ninput A, G\nrelay X: pickup 10mA",
            wiring.format(contact(), contact(), c=f"({rng.choice([22, 47, 100])} uF)"),
            f"B -- {rng.choice(['X', '!X', 'X -- G', '[X | Y -- A]'])} -- (Y) -- N",
            f'always "it": {rule.format(one, other, time())}',
            f'always "late": held({other}, {time()}) -> {one}',
            f'always "drops": X -> recent({contact().strip("[]").replace("|", "&")}, {time()})',
        ]
    )


def broken_at_random(circuit, rng):
    simulation = allrelay.Simulation(circuit)
    for _ in range(3000):
        simulation.set(rng.choice("AAG"), rng.random() < 0.5)
        simulation.advance(rng.choice([0, 0, 1, 2, 5, 13, 40, 300]) / 1000)


@pytest.mark.slow
def test_nothing_that_is_proved_is_broken_by_a_run():
    counts = {"proved": 0, "broken": 0, "unknown": 0}
    for seed in range(300 if LONG else 20):
        text = generated(rng := Random(seed))
        verdicts = allrelay.prove(allrelay.loads(text), timeout=20).verdicts
        for verdict in verdicts[:3]:
            counts[verdict.status] += 1
        if {one.status for one in verdicts[3:]} == {"proved"}:
            proved = [one.title for one in verdicts if one.status == "proved"]
            kept = [line for line in text.splitlines() if '"' not in line or line.split('"')[1] in proved]
            broken_at_random(allrelay.loads("\n".join(kept)), rng)
    assert counts["proved"] >= 5 and counts["broken"] >= 5 > counts["unknown"] / (15 if LONG else 1), counts


@pytest.mark.parametrize("tool", [allrelay.prove, to_verilog, to_aiger])
@pytest.mark.parametrize(
    ("source", "named"),
    [
        ("motor GATE: cam UP 90 100\nB -- A -- (GATE) -- N", "motor GATE"),
        ("switch 1W: gradual\nB -- A -- (1W) -- N", "switch 1W"),
        ("B -- A -- [(X) | (10 uF) | (5 ohm) -- (10 uF)] -- N", "this capacitor"),
    ],
)
def test_what_cannot_be_followed_is_refused_by_name(tool, source, named):
    with pytest.raises(allrelay.CircuitError, match=named):
        tool(allrelay.loads(f"battery B, N: 12V\ninput A\n{source}"))
