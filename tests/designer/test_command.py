"""`allrelay design`: what it writes, what it spares, and what it refuses."""

import re

import pytest
from click.testing import CliRunner

import allrelay
from allrelay.cli import main
from tests.designer.plans import SHAPES, designed
from tests.designer.test_plants import assert_works

SIDING = SHAPES["siding"]


def design(folder, text, *options):
    (folder / "plan.relay").write_text(text, "utf-8")
    return CliRunner().invoke(
        main, ["design", str(folder / "plan.relay"), "-o", str(folder / "out"), *options]
    )


def contents(folder):
    return {path.name: path.read_bytes() for path in (folder / "out").iterdir()}


def test_it_writes_a_plant_with_no_lock_or_assumption_and_a_comment_on_each_circuit(tmp_path):
    result = design(tmp_path, SIDING)
    assert result.exit_code == 0 and "3 switches, 7 signals and 10 routes" in result.output
    texts = {name: content.decode() for name, content in contents(tmp_path).items()}
    assert not re.search(r"^\s*(lock|locking|assume)\b", "".join(texts.values()), re.M)
    for name in ("selection", "switches", "signals", "locking"):
        assert all(paragraph.startswith("#") for paragraph in texts[f"{name}.relay"].split("\n\n"))
    assert (
        CliRunner().invoke(main, ["check", "--strict", str(tmp_path / "out" / "plant.relay")]).exit_code == 0
    )


def test_the_same_plan_gives_the_same_files_and_the_same_table(tmp_path):
    design(tmp_path, SIDING)
    before = contents(tmp_path)
    assert design(tmp_path, SIDING).exit_code == 0 and contents(tmp_path) == before
    plan, plant = (allrelay.load(tmp_path / name) for name in ("plan.relay", "out/plant.relay"))
    assert list(allrelay.routes(plan)) == list(allrelay.routes(plant))


def test_a_changed_plan_overwrites_nothing_unless_told_to_and_loses_nothing_then(tmp_path):
    design(tmp_path, SIDING)
    out, changed = tmp_path / "out", SIDING.replace("5000ft", "6000ft")
    (out / "own.relay").write_text('lamp BUSY\nB -- !MT -- (BUSY) -- N\ninclude "more.relay"\n')
    (out / "more.relay").write_text("lamp FREE\nB -- MT -- (FREE) -- N\n")
    (out / "signals.relay").write_text((out / "signals.relay").read_text() + "# my note\n")
    (out / "locking.relay").write_bytes((out / "locking.relay").read_bytes().replace(b"\n", b"\r\n"))
    before = contents(tmp_path)
    refused = design(tmp_path, changed)
    assert refused.exit_code == 2 and "--force" in refused.output and contents(tmp_path) == before

    forced, after = design(tmp_path, changed, "--force"), contents(tmp_path)
    assert forced.exit_code == 0 and "signals.relay.edited-1" in forced.output
    assert after.keys() - before.keys() == {"signals.relay.edited-1"} and b"6000ft" in after["layout.relay"]
    assert (
        after["signals.relay.edited-1"] == before["signals.relay"]
        and after["own.relay"] == before["own.relay"]
    )
    assert allrelay.Simulation(allrelay.load(out / "plant.relay"))["FREE"]


def test_it_never_writes_over_its_own_plan(tmp_path):
    plan = tmp_path / "layout.relay"
    plan.write_text(SIDING)
    result = CliRunner().invoke(main, ["design", str(plan), "-o", str(tmp_path), "--force"])
    assert result.exit_code == 2 and "is an input" in result.output and plan.read_text() == SIDING


def test_the_release_time_is_the_option_or_the_masts_own(tmp_path):
    design(tmp_path, SIDING.replace("JW, toward P1", "JW, toward P1, release 3min"), "--release", "45s")
    locking = contents(tmp_path)["locking.relay"].decode()
    assert locking.count("3min, B, N)") == 1 and locking.count("45s, B, N)") == 6


BOTH_WAYS = """\
dead section D: A -- 500m -- J -- 9m -- P -- 9m -- Q -- 500m -- B, P -- 500m -- C, Q -- 500m -- E
end A, B, C, E
turnout P: switch 1W, normal Q, reverse C
turnout Q: switch 3W, normal B, reverse E
mast 2: at J, toward P
flank 1W: reverse P Q
"""


@pytest.mark.parametrize(
    ("text", "options", "words"),
    [
        ("battery B, N: 12V\n", [], "has no layout"),
        (SIDING, ["--release", "0s"], "at least 1s"),
        (SIDING, ["--release", "soon"], "--release"),
        (SIDING.replace("MT", "2LB-RED"), [], "needs the name 2LB-RED for a lamp"),
        (SIDING + "trains: shortest 1m\n", [], "before its relays can put it to Stop"),
        (
            BOTH_WAYS,
            [],
            "plan.relay:5:1: error: with its flank protection, route 2 to B needs switch 1W both ways",
        ),
    ],
)
def test_what_cannot_be_designed_is_refused_and_nothing_is_written(text, options, words, tmp_path):
    result = design(tmp_path, text, *options)
    assert result.exit_code == 2 and words in result.output and not (tmp_path / "out").exists()


def test_it_says_what_it_supplied_and_left_out(tmp_path):
    said = design(tmp_path, SHAPES["oval"]).output
    assert "signals supplied" in said and "track circuits supplied" in said and "no call-on at" in said
    assert "no call-on" not in design(tmp_path, SHAPES["oval"] + "trains: longest 500m\n", "--force").output


@pytest.mark.parametrize(
    "renamed",
    [
        {"2R": "`Up Home #1`", "1W": "`Sw 1.2`", "MT": "`Main (long)`", "EAST": '`to "Ō"`'},
        {"2R": "STOP", "1W": "B", "MT": "N", "ST": "A", "3T": "XP", "SPT": "2LAAS"},
        {"2R": "1", "1W": "1", "4L": "EAST", "3T": "3", "ST": "4RA"},
        {"2R": "end", "1W": "10ohm", "MT": "4F", "ST": "moving", "3W": "3w", "3T": "3t"},
    ],
    ids=["quoted", "like its own", "shared", "like words"],
)
def test_any_names_will_do(renamed, tmp_path):
    text = re.sub(r"\w+", lambda word: renamed.get(word[0], word[0]), SIDING)
    assert_works(designed(text, tmp_path))


def test_signals_at_ends_and_derails_distants_and_limits(tmp_path):
    text = """\
section AT: A -- 900m -- D -- 900m -- X
section BT: X -- 50m -- L -- 900m -- B
end A, B
joint L: limit
derail X: switch 1W
mast 2D: at D, toward X, distant
mast 2: at X, toward L
mast 4: at B, toward L
mast 4D: at D, toward A, distant
"""
    plant = designed(text, tmp_path)
    assert_works(plant)
    assert allrelay.soak(plant, trains=True, runs=4, cores=1).failure is None
