"""Answers that must not be wrong on the unsafe side."""

import pytest
from click.testing import CliRunner

import allrelay
from allrelay.budget import Budget
from allrelay.cli import main
from tests.outside import ROOT

CASES = ROOT / "tests" / "cases"
POWER = "battery B, N: 12V\n"


def case(name, *changes):
    text = (CASES / f"{name}.relay").read_text()
    for old, new in changes:
        assert old in text
        text = text.replace(old, new)
    return allrelay.loads(text)


class Counted(Budget):
    """It is over once it has been asked so many times."""

    def __init__(self, questions):
        super().__init__()
        self.left = questions

    @property
    def over(self):
        self.left -= 1
        return self.left < 0


def statuses(proof):
    return {verdict.title: verdict.status for verdict in proof.verdicts}


@pytest.mark.parametrize(
    ("changes", "side"),
    [
        ([], "wrong-side"),
        ([("Go", "Alpha"), ("Caution", "Beta")], "wrong-side"),
        ([("Go = G, Caution = Y", "Caution = Y, Go = G")], "wrong-side"),
        ([("Caution = Y", "Caution = Y, order Stop Go Caution")], "right-side"),
    ],
)
def test_a_fault_that_changes_one_proceed_for_another(changes, side):
    (tried,) = allrelay.faults(case("aspect-order", *changes), only=["open 2TP"], cores=1).tried
    assert tried.side == side


def test_trains_run_where_signals_rest_clear():
    failure = allrelay.soak(case("no-trains"), trains=True, cores=1).failure
    assert "collides" in failure.effect


def test_trains_run_where_there_are_no_signals():
    layout = """lever 1
    track T
    section T: W -- 100m -- P -- 100m -- E, P -- 100m -- S
    end W, E, S
    turnout P: switch 1, normal E, reverse S
    """
    assert "switch 1" in allrelay.soak(allrelay.loads(layout), trains=True, cores=1).failure.effect
    plain = allrelay.loads("track T\nsection T: W -- 100m -- E\nend W, E")
    result = allrelay.soak(plain, trains=True, runs=2, cores=1)
    assert result.complete and result.tally.through > 2


def test_an_assumption_about_a_relay_does_not_keep_traffic_from_the_move_that_works_it():
    text = f"""{POWER}input A
    track T
    section T: W -- 100m -- E
    end W, E
    B -- A -- (X) -- N
    assume "it follows": A -> X
    never "picked": X
    """
    assert allrelay.soak(allrelay.loads(text), trains=True, runs=2, cores=1).failure


STUCK_SIGNAL = f"""{POWER}lamp R, G
signal S: Stop = R, Clear = G
B -- (R) -- N
track T, U
section T: W -- 100m -- J
section U: J -- 100m -- E
end W, E
mast S: at J, toward E
"""
UNRECEIVED = (
    STUCK_SIGNAL.replace("W -- 100m -- J", "W -- 50m -- D -- 50m -- J") + "lever 1\nderail D: switch 1"
)


@pytest.mark.parametrize(
    ("text", "arguments", "words"),
    [
        (STUCK_SIGNAL, ["soak", "--trains", "--runs", "2"], "no train got through"),
        (UNRECEIVED, ["soak", "--trains", "--runs", "2"], "no train could enter"),
        (
            f'{POWER}input A\nB -- A -- (X) -- N\nassume "still": !A',
            ["soak", "--runs", "2"],
            "nothing was moved",
        ),
        (f"{POWER}input A\nB -- A -- (X) -- N", ["races", "--walks", "0"], "no outside change"),
        (f"{POWER}input A\nB -- A -- (X) -- N", ["faults", "--walks", "0"], "nothing was moved"),
        ("input A", ["faults"], "no fault to try"),
        (f"{POWER}input A\nB -- A -- (X) -- N", ["test"], "no scenario"),
    ],
)
def test_an_analysis_that_exercised_nothing_says_so(text, arguments, words, tmp_path):
    (tmp_path / "idle.relay").write_text(text)
    result = CliRunner().invoke(main, [*arguments, str(tmp_path / "idle.relay")])
    assert (result.exit_code, words in result.output) == (3, True)


@pytest.mark.parametrize("assumed", ["!K", "!X", "K < 1mA", "S.dark"])
def test_only_an_assumption_that_names_controls_alone_forbids_a_move(assumed):
    circuit = case("assume-lamp", (": !K ", f": {assumed} "), ("lamp K", "lamp K\nsignal S: Stop = K"))
    assert statuses(allrelay.prove(circuit))["A reaches up"] == "broken"


def test_a_flasher_beside_a_long_timer_is_proved():
    assert set(statuses(allrelay.prove(case("flasher-timer"), timeout=120)).values()) == {"proved"}


@pytest.mark.slow
def test_a_claim_that_counts_a_flashers_beats_starves_no_other():
    stuck = ("input GO", 'input A\nB -- [A | GO] -- (GO) -- N\nalways "it sticks": A -> GO')
    found = statuses(allrelay.prove(case("flasher-count", stuck, ("60s", "1h")), timeout=Counted(5000)))
    assert found == {
        "it sticks": "proved",
        "F is up as TE picks": "unknown",
        "no short circuit": "proved",
        "no buzz": "proved",
    }


@pytest.mark.parametrize(
    ("rule", "reason"),
    [
        ("always {}: H -> NJR", 'NJR is always true, given the assumption "sealed"'),
        ("always {}: H -> A & NJR", 'NJR is always true, given the assumption "sealed"'),
        ("always {}: H -> NJR | C", 'NJR | C is always true, given the assumption "sealed"'),
        ("never {}: H & !NJR", "!NJR is never true"),
        ("never {}: H & !(NJR | C)", 'NJR | C is always true, given the assumption "sealed"'),
        ("never {}: SEAL", "it is assumed"),
        ("always {}: H -> A", None),
    ],
)
def test_a_rule_that_an_assumption_makes_true_is_warned_of(rule, reason):
    text = f"""{POWER}input A, C, SEAL
    B -- A -- (H) -- N
    B -- !SEAL -- (NJR) -- N
    assume "sealed": !SEAL
    {rule.format('"r"')}
    """
    messages = [warning.message for warning in allrelay.prove(allrelay.loads(text)).warnings]
    assert messages == ([f'the rule "r" holds only because {reason}'] if reason else [])


def test_a_layout_rule_that_a_slow_relay_breaks_points_to_the_allowance():
    with pytest.raises(allrelay.RuleBroken, match="rules from layout: allowance"):
        allrelay.Plant(case("allowance")).do("wait 1s\noccupy 1T")


def test_a_layout_rule_that_no_lag_explains_offers_no_allowance():
    with pytest.raises(allrelay.RuleBroken) as raised:
        allrelay.Plant(case("allowance", ("B -- 1T -- (2H)", "B -- (2H)"))).do("wait 1s\noccupy 1T")
    assert "allowance" not in str(raised.value)


def test_a_finding_cites_the_users_line_and_not_the_librarys(tmp_path):
    path = tmp_path / "own.relay"
    path.write_text(
        f'include "library:rules"\ninclude "library:signal"\n{POWER}input H, L\n'
        "use locked_while_cleared(H, L)\nuse two_aspect_signal(2, H, B, N)\n"
    )
    assert f"{path}:5:1: the rule" in CliRunner().invoke(main, ["prove", str(path)]).output
    with pytest.raises(allrelay.RuleBroken) as raised:
        allrelay.Simulation(allrelay.load(path)).set("H", True)
    assert str(raised.value).startswith(f"{path}:5:1: error")
    path.write_text(path.read_text().replace("use locked_while_cleared(H, L)", ""))
    (tried,) = allrelay.faults(allrelay.load(path), only=["burnt 2-RED"], cores=1).tried
    assert (tried.file, tried.line) == (str(path), 6)
