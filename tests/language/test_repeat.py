"""`repeat` in scenarios, runs of steps and scripts."""

import pytest

import allrelay
from tests.language.samples import BATTERY, errors, read

HEAD = "button PB\nlamp L\nB -- PB -- (L) -- N\n"


def steps(text, before=""):
    return read(f'{HEAD}{before}\nscenario "s"\n{text}\nend').scenarios[0].steps


@pytest.mark.parametrize(
    ("text", "written_out"),
    [
        ("repeat 3\npress PB\nwait 1s\nend\nexpect !L", "press PB\nwait 1s\n" * 3 + "expect !L"),
        ("REPEAT 2 times\nrepeat 2\npress PB\nend\nwait 1s\nend", "press PB\npress PB\nwait 1s\n" * 2),
        ("repeat 1,000\nwait 1s\nend", "wait 1s\n" * 1000),
        ("repeat 0\npress PB\nend", ""),
        ("repeat 2 keeping !L\nwait 1s\nend", "wait 1s keeping !L\n" * 2),
    ],
)
def test_it_stands_for_its_steps_written_out(text, written_out):
    assert steps(text) == steps(written_out)


def test_a_script_repeats_and_calls_steps_that_repeat():
    dial = "steps dial(n)\nrepeat {n}\npress PB for 1s\nend\nwait 10s\nend\n"
    plant = allrelay.Plant(allrelay.loads(BATTERY + HEAD + dial))
    plant.do("repeat 2\ndo dial(3)\nend")
    assert plant.time == 26


def test_the_word_is_still_a_name():
    assert len(steps("set repeat up\nexpect times", "input repeat\nB -- repeat -- (times) -- N")) == 2


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("repeat 1.5\nend", "repeat takes a whole number of times"),
        ("repeat -1\nend", "repeat takes a whole number of times"),
        ("repeat 3 s\nend", "repeat takes a whole number of times"),
        ("repeat\nend", "(as in: repeat 10)"),
        ("repeat 2\npress PB", "this scenario has no end"),
        ("repeat 9999\nrepeat 9999\npress PB\nend\nend", "more than 3,000,000"),
        ("repeat 1\n" * 100 + "end\n" * 100, "repeats nest more than 64 deep"),
        ("end\nrepeat 2", "repeat is a step"),
    ],
)
def test_a_mistake_is_named(text, message):
    assert any(message in error for error in errors(f'{HEAD}scenario "s"\n{text}\nend'))
