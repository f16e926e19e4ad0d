"""What `prove` decides about circuits whose answers are known."""

from random import Random

import pytest

import allrelay
from allrelay.analysis.prove import checker, ic3
from allrelay.analysis.prove.memories import with_joined_memories
from allrelay.budget import OutOfEffort
from allrelay.diagnostics import limits
from allrelay.language import write_condition
from allrelay.netlist import Set
from allrelay.scenario.runner import run
from allrelay.simulation.circuit import build_of
from tests.compiler.test_shannon_expansion import route_network

POWER = "battery B, N: 12V\n"
PLAIN = POWER + "input A, C\nB -- A -- (X) -- N\n"


def broken(text, **options):
    """The broken verdicts by title, once all are decided and each has been shown again."""
    circuit = allrelay.loads(text, **options)
    proof = allrelay.prove(circuit)
    assert not proof.having("unknown")
    for verdict in proof.having("broken"):
        assert run(build_of(circuit), verdict.steps).error
    return {verdict.title: verdict for verdict in proof.having("broken")}


@pytest.mark.parametrize(
    ("more", "titles"),
    [
        ('never "lag": A & !X', []),
        ('strict never "lag": A & !X', ["lag"]),
        ('never "both": X & C\nlock A to up unless !C\nlock C to up unless !A', []),
        ('never "both": X & C\nlock A to up unless !C', ["both"]),
        ('lever 1, 2\nlocking 1.R: 2.N\nnever "both": 1.R & 2.R', []),
        ('never "both": X & C\nassume "apart": !(A & C)', []),
        ('never "both": X & C\nassume "apart": !(X & C)', []),
        ('relay X: release 5ms\nalways "quick": held(!A, 5ms) -> !X', []),
        ('relay X: release 6ms\nalways "quick": held(!A, 5ms) -> !X', ["quick"]),
        ('relay S: start up\nB -- S -- (S) -- N\nalways "sticks": S', []),
        ('B -- [A | !A] -- (Y) -- N\nstrict always "steady": Y', ["steady"]),
        ("B -- X -- C -- N", ["no short circuit"]),
        ("B -- X -- !A -- N", []),
        ("relay X: release 1ms\nB -- X -- !A -- N", ["no short circuit"]),
        ("B -- X -- !X -- N", []),
        ("B -- X -- !Z -- (Z) -- N", ["no buzz"]),
        ("relay Z: pickup 1s\nB -- X -- !Z -- (Z) -- N", []),
    ],
)
def test_it_finds_just_what_can_go_wrong(more, titles):
    assert list(broken(PLAIN + more)) == titles


@pytest.mark.parametrize(
    ("rule", "titles"),
    [
        ('never "early": !X & recent(A, 5s) & since(A, C)', []),
        ('never "early": !X & recent(A, 6s) & since(A, C)', ["early"]),
        ('never "early": !X & recent(A, 5s) & since(A, A | !A)', ["early"]),
        ('always "early": since(A, C) & recent(A, 5s) -> X', []),
        ('always "early": since(A, C) & recent(A, 6s) -> X', ["early"]),
        ('never "early": !X & recent(C, 5s) & since(A, C)', ["early"]),
    ],
)
def test_a_rule_that_remembers_one_thing_in_two_ways(rule, titles):
    held = "input A, C\nrelay R: release 5s\nB -- A -- (R) -- N\nB -- R -- C -- (X) -- N\n"
    assert list(broken(POWER + held + rule)) == titles


def test_memories_that_are_joined_hold_in_just_the_same_rounds():
    stated = "since(X, !C) & recent(X, 5ms)"
    (rule,) = build_of(allrelay.loads(f'{PLAIN}never "both": {stated}')).netlist.rules
    joined = write_condition(with_joined_memories(rule.condition))
    assert joined == "since(X, !C & recent(X, 5ms))"
    # Under a name, neither is restated.
    both = f'strict always "same": (OLD -> {joined}) & ({joined} -> OLD)'
    assert not broken(f"{PLAIN}condition OLD: {stated}\n{both}")


@pytest.mark.slow
def test_a_bug_that_needs_twenty_particular_steps_is_found():
    rng, code = Random(1), ["P"]
    while len(code) < 20:
        code.append(rng.choice([key for key in "PQRS" if key not in code[-2:]]))
    lines = [POWER, "selector KEY: positions OFF P Q R S", "B -- (S0) -- N"]
    for n, key in enumerate(code, 1):
        # Each stick picks on its own key, and lets go on any but that one and the next.
        wrong = " -- ".join(f"!KEY.{other}" for other in ["OFF", *"PQRS"] if other not in code[n - 1 : n + 1])
        lines.append(f"B -- {wrong} -- [S{n - 1} -- KEY.{key} | S{n}] -- (S{n}) -- N")
    (verdict,) = broken("\n".join([*lines, 'never "it opens": S20'])).values()
    assert [step.action for step in verdict.steps] == [Set((("KEY", key),)) for key in code]


@pytest.mark.parametrize(("time", "found"), [("239999ms", True), ("4min", False), ("5min", False)])
def test_time_is_exact_behind_a_four_minute_timer(time, found):
    verdicts = broken(
        f"""{POWER}
        lever 2
        relay 2AS: start up
        timer 2TE: {time}
        B -- 2.R -- !2AS -- 2TE.CHECK -- (2H) -- N
        B -- 2.N -- !2H -- [2AS | 2TE] -- (2AS) -- N
        B -- 2.N -- !2H -- !2AS -- (2TE) -- N
        never "released early": 2AS & recent(2H, 4min)
        """
    )
    assert [verdict.script for verdict in verdicts.values()] == [
        ("set 2 R", "set 2 N", "wait 239.999s")
    ] * found


def test_a_dead_heat_goes_as_it_does_on_the_kernel():
    rivals = POWER + "input A\nB -- A -- !Z -- (Y) -- N\nB -- A -- !Y -- (Z) -- N\n"
    assert list(broken(rivals + 'never "Y wins": Y\nnever "Z wins": Z')) == ["Y wins"]


@pytest.mark.parametrize(("reverse", "winner"), [(False, "Y wins"), (True, "Z wins")])
def test_delays_that_tie_are_taken_in_the_circuits_order(reverse, winner):
    rivals = POWER + "input A\nrelay Y, Z: pickup 1s\nB -- A -- !Z -- (Y) -- N\nB -- A -- !Y -- (Z) -- N\n"
    assert list(broken(rivals + 'never "Y wins": Y\nnever "Z wins": Z', reverse_ties=reverse)) == [winner]


def test_only_a_rule_whose_premise_is_never_true_is_warned_of():
    more = 'B -- X -- !A -- (Y) -- N\nalways "idle": Y -> C\nalways "busy": X -> A'
    (warning,) = allrelay.prove(allrelay.loads(PLAIN + more)).warnings
    assert warning.message == 'the rule "idle" holds only because Y is never true'


@pytest.mark.parametrize("timeout", [-1, float("nan")])
def test_a_senseless_timeout_is_refused(timeout):
    with pytest.raises(ValueError, match="timeout"):
        allrelay.prove(allrelay.loads(PLAIN), timeout=timeout)


def test_a_timeout_is_heeded_while_a_mesh_is_split(monkeypatch):
    """Were the splitting to go on, it would come to its limit, and raise."""
    monkeypatch.setattr(limits, "SPLITTING", 5000)
    proof = allrelay.prove(allrelay.loads(route_network(4, 7, lambda end: 300 + end)), timeout=0)
    assert [verdict.status for verdict in proof.verdicts] == ["unknown", "unknown"]


def test_that_none_of_several_things_holds_is_a_claim_and_no_premise():
    proof = allrelay.prove(allrelay.loads(PLAIN + 'lever L\nnever "unlined": X & !(L.N | L.R)'))
    assert (len(proof.having("proved")), proof.warnings) == (3, ())


@pytest.mark.parametrize(
    ("flaw", "title"),
    [
        ('never "both": X & Y', "both"),
        ("B -- X -- Y -- N", "no short circuit"),
        ("B -- X -- Y -- !Z -- (Z) -- N", "no buzz"),
    ],
)
def test_what_the_search_leaves_open_is_hunted_on_the_kernel(flaw, title, monkeypatch):
    """Here there is one sample, and the search tires at once."""

    def tired(*_):
        raise OutOfEffort

    monkeypatch.setattr(checker.Explorer, "go_on", lambda *_: None)
    monkeypatch.setattr(checker.Induction, "decide", tired)
    monkeypatch.setattr(ic3.Ic3, "decide", tired)
    circuit = allrelay.loads(f"{POWER}input A, C\nB -- A -- (X) -- N\nB -- C -- (Y) -- N\n{flaw}")
    (verdict,) = allrelay.prove(circuit, only=title, timeout=120).verdicts
    assert verdict.status == "broken" and len(verdict.script) <= 2
