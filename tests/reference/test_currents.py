"""The model's solver against networks worked by hand, and against laws that it does not use."""

from fractions import Fraction
from random import Random

import pytest

from tests.reference.currents import solve

OHMS = Fraction(100)


def test_a_rectifier_bridge_gives_one_direction_from_either():
    bridge = [("a", "+"), ("b", "+"), ("-", "a"), ("-", "b")]
    for volts in (12, -12):
        assert solve([("a", "b", volts)], [("+", "-", OHMS)], bridge) == [Fraction(12, 100)]


def test_an_unbalanced_bridge():
    arms = [("b", "p", 1), ("b", "q", 2), ("p", "n", 2), ("q", "n", 1), ("p", "q", 1)]
    assert solve([("b", "n", 7)], [(a, b, Fraction(ohms)) for a, b, ohms in arms], []) == [3, 2, 2, 3, 1]


def test_rectifiers_let_unequal_batteries_share_a_load():
    batteries = [("high", "n", 12), ("low", "n", 6)]
    assert solve(batteries, [("x", "n", OHMS)], [("low", "x"), ("high", "x")]) == [Fraction(12, 100)]
    assert solve(batteries, [("x", "n", OHMS)], [("x", "low"), ("high", "x")]) is None


def has_a_loop_that_gains_voltage(points, links, rectifiers):
    rises = [*((b, a, volts) for a, b, volts in links), *((a, b, -volts) for a, b, volts in links)]
    rises += [(a, b, 0) for a, b in rectifiers]
    highest = dict.fromkeys(points, 0)
    for _ in points:
        for start, end, rise in rises:
            highest[end] = max(highest[end], highest[start] + rise)
    return any(highest[start] + rise > highest[end] for start, end, rise in rises)


@pytest.mark.slow
def test_a_short_is_a_loop_that_gains_voltage_and_order_changes_no_current():
    rng, points, shorts = Random(1), range(7), 0
    for _ in range(300):
        links = [(*rng.sample(points, 2), rng.choice([0, 6, 12])) for _ in range(3)]
        resistors = [(*rng.sample(points, 2), OHMS * rng.randint(1, 3)) for _ in range(4)]
        rectifiers = [tuple(rng.sample(points, 2)) for _ in range(4)]
        flows = solve(links, resistors, rectifiers)
        assert (flows is None) == has_a_loop_that_gains_voltage(points, links, rectifiers)
        assert solve(links[::-1], resistors[::-1], rectifiers[::-1]) == (flows and flows[::-1])
        shorts += flows is None
    assert 30 < shorts < 270
