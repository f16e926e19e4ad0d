"""Rules that remember, and the rules that follow from a layout."""

import pytest

import allrelay
from tests.plant.layouts import DIAMOND, FORK, LINE, plant

INPUTS = "battery B, N: 12V\ninput P, Q\nB -- [P | !P] -- (BLINK) -- N\n"


def broken(layout, steps):
    """The time at which a rule breaks and its title, or None."""
    try:
        plant(layout, steps)
    except allrelay.RuleBroken as error:
        return error.time, *error.names
    return None


@pytest.mark.parametrize(
    ("rule", "steps", "time"),
    [
        ('never "r": held(P, 5s)', "set P up; wait 1min", 5),
        ('never "r": held(P, 5s)', "set P up; wait 4s; set P down; set P up; wait 1min", 9),
        ('never "r": held(P, 5s)', "set P up; wait 4999ms; set P down; wait 1min", None),
        ('never "r": Q & recent(P, 45s)', "press P; wait 44999ms; set Q up", 44.999),
        ('never "r": Q & recent(P, 45s)', "press P; wait 45s; set Q up", None),
        ('never "r": !P & since(P, Q)', "set Q up; wait 1s; press P for 1s", 2),
        (
            'never "r": !P & since(P, Q)',
            "press P; set Q up; set P up; set Q down; set P down; set Q up",
            None,
        ),
        ('strict never "r": leaves P & Q', "set Q up; set P up; wait 1s; set P down", 1),
        ('strict never "r": leaves P & Q', "press P; set Q up; set P up", None),
        ('strict never "r": reaches P & Q', "set Q up; wait 1s; set P up", 1),
        ('always "r": BLINK', "set P up", None),
        ('strict always "r": BLINK', "set P up", 0),
        ('assume "r": !P', "set P up", None),
        ('condition BOTH: P & Q\nnever "r": BOTH', "set P up; wait 1s; set Q up", 1),
    ],
)
def test_a_rule_breaks_at_the_first_tick_that_it_must(rule, steps, time):
    assert broken(INPUTS + rule, steps) == (None if time is None else (time, "r"))


@pytest.mark.parametrize(("release", "time"), [("100ms", None), ("101ms", 0.1)])
def test_an_allowance_includes_its_last_tick(release, time):
    layout = f'{INPUTS}relay H: release {release}\nB -- !P -- (H) -- N\nalways "r": held(P, 100ms) -> !H'
    assert broken(layout, "set P up; wait 1s") == (time and (time, "r"))


TRAILING = f"{FORK}use free_signal(S3)\nmast S3: at J3, toward P\n"
CROSSING = (
    f"{DIAMOND}use free_signal(S1)\nuse free_signal(S2)\nmast S1: at AE, toward X\nmast S2: at CE, toward X\n"
)


@pytest.mark.parametrize(
    ("layout", "steps", "title"),
    [
        (LINE, "set S1K GO, S2K SLOW", "signals S1 and S2 show proceed over conflicting routes"),
        (CROSSING, "set S1K GO, S2K GO", "signals S1 and S2 show proceed over conflicting routes"),
        (FORK, "set S1K GO, S2K GO; occupy ST, AT", None),
        (FORK, "set S1K GO; occupy 1T", "signal S1 shows proceed over occupied track"),
        (FORK, "set S1K SLOW; occupy 1T", None),
        (FORK, "set 1 R; set S1K SLOW", "signal S1 shows proceed with no route lined"),
        (TRAILING, "set S3K GO", "signal S3 shows proceed with no route lined"),
        (FORK, "occupy 1T; set 1 R", "switch 1W leaves N under a train"),
        (FORK, "set 1 R; occupy 1T; wait 2s", None),
        (FORK, "set S1K GO; set 1 R", "switch 1W leaves N in the route of a signal at proceed"),
    ],
    ids=lambda value: str(value)[-24:].strip(),
)
def test_rules_from_the_layout_catch_what_an_interlocking_must_not_do(layout, steps, title):
    assert broken(f"{layout}rules from layout", steps) == (title and (0, title))


def test_rules_from_the_layout_let_a_signal_lag_by_their_allowance():
    layout = f"{FORK}rules from layout: allowance 300ms"
    assert broken(layout, "set S1K GO; occupy 1T; wait 299ms; set S1K STOP; wait 1s") is None
    assert broken(layout, "set S1K GO; occupy 1T; wait 1s")[0] == 0.3


@pytest.mark.parametrize("aspect", ["Proceed", "proceed"])
def test_an_aspect_that_is_named_proceed_is_one_proceed_among_others(aspect):
    line = LINE.replace("Clear =", f"{aspect} =")
    title = "signals S1 and S2 show proceed over conflicting routes"
    assert broken(f"{line}rules from layout", "set S1K GO, S2K SLOW") == (0, title)
    for position in ("SLOW", "GO"):
        passed = plant(line, f"set S1K {position}; train A: at WEST; wait 20s")
        assert "BT" in passed.trains["A"]
        assert passed[f"S1.{aspect}"] == (position == "GO")
