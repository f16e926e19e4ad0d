"""A circuit as it stands at a chosen time of a run."""

from fractions import Fraction

import pytest

import allrelay
from allrelay.scenario.history import moment
from allrelay.simulation.circuit import build_of
from tests.plant.layouts import FORK, circuit, train


def at(seconds, *steps):
    build = build_of(circuit(f"{FORK}lamp K\nB -- !1T -- (K) -- N"))
    return moment(build, build.fragments.steps("\n".join(steps)), seconds and Fraction(seconds))


@pytest.mark.parametrize(
    ("seconds", "lit"), [("9.9999", False), ("10", True), ("21.999", True), ("22", False)]
)
def test_a_moment_may_fall_inside_a_wait(seconds, lit):
    found = at(seconds, "set S1K GO, S2K GO", train("A", "WEST"), "wait 1min")
    assert (found.view.up("K"), found.view.up("1T"), found.error) == (lit, not lit, None)


def test_a_moment_is_after_the_last_step_unless_its_time_lies_beyond():
    assert at(None, "set 1 R", "wait 1s").view.position("1W") is None
    later = at("5", "set 1 R", "wait 1s")
    assert (later.time, later.view.position("1W")) == (5, "R")


def test_a_moment_has_the_faults_of_its_own_time():
    steps = ("occupy 1T", "wait 5s", "fault burnt K", "wait 5s", "repair all", "wait 5s")
    assert [at(seconds, *steps).view.up("K") for seconds in ("4", "5", "9", "10")] == [
        True,
        False,
        False,
        True,
    ]


def test_only_an_error_that_came_by_then_is_part_of_a_moment():
    steps = (train("A", "SPUR"), "wait 1min")
    assert at("14", *steps).error is None
    wrecked = at("20", *steps)
    assert isinstance(wrecked.error, allrelay.Accident) and wrecked.time == 15


def test_a_moment_does_not_wait_for_the_end_of_its_step():
    flasher = "battery B, N: 12V\nrelay F: pickup 1ms, release 1ms\nB -- !F -- (F) -- N"
    build = build_of(allrelay.loads(flasher))
    steps = build.fragments.steps("wait 876000h")
    assert [moment(build, steps, Fraction(ms, 1000)).view.up("F") for ms in (3, 4)] == [True, False]
