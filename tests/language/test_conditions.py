"""Conditions, rules and locks."""

from fractions import Fraction as F

import pytest

from allrelay.diagnostics import CircuitError, UnknownName
from allrelay.language import read_text, write_netlist
from allrelay.netlist import (
    TRUE,
    And,
    Contact,
    Current,
    Implies,
    Lock,
    Named,
    Not,
    Or,
    Past,
    Rule,
    simplified,
)
from tests.language.samples import errors, fragments, read

DEVICES = """input A, C, D
lever 1, 2, 3
lever L: positions N B R
lamp RED, GREEN
relay X
track T
signal 1: Stop = RED, Clear = GREEN
condition BOTH: A & C
"""
A, C, D, RED, GREEN = map(Contact, ["A", "C", "D", "RED", "GREEN"])
STOP, CLEAR, DARK = And((RED, Not(GREEN))), And((Not(RED), GREEN)), And((Not(RED), Not(GREEN)))


@pytest.mark.parametrize(
    ("text", "condition"),
    [
        ("!A & C | D", Or((And((Not(A), C)), D))),
        ("A | C & D", Or((A, And((C, D))))),
        ("!(A | C) & D", And((Not(Or((A, C))), D))),
        ("!!A", A),
        ("!(!A)", Not(Not(A))),
        ("A | C -> D", Implies(Or((A, C)), D)),
        ("A -> C -> D", Implies(And((A, C)), D)),
        ("(A -> C) -> D", Implies(Implies(A, C), D)),
        ("red", RED),
        ("L.N..B", Contact("L", "N", "B")),
        ("1.N", Contact("1", "N")),
        ("1.stop", Named("1.Stop", STOP)),
        ("1.dark", Named("1.dark", DARK)),
        ("1.invalid", Named("1.invalid", Not(Or((STOP, CLEAR, DARK))))),
        ("both", Named("BOTH", And((A, C)))),
        ("X >= 35mA", Current("X", ">=", F(35, 1000))),
        ("X<-1 A", Current("X", "<", -1)),
        ("X > 0A & RED <= 1A", And((Current("X", ">", 0), Current("RED", "<=", 1)))),
        ("X = 12.9mA", And((Current("X", ">=", F(1285, 10**5)), Current("X", "<=", F(1295, 10**5))))),
        ("held(A & C, 100ms)", Past("held", And((A, C)), F(1, 10))),
        ("recent(A,45 s)", Past("recent", A, 45)),
        ("since(A, !C)", Past("since", A, during=Not(C))),
        ("leaves A & !reaches C", And((Past("leaves", A), Not(Past("reaches", C))))),
    ],
)
def test_a_condition_is_read_and_written_back(text, condition):
    netlist = read(f'{DEVICES}strict always "t": {text}')
    assert netlist.rules[0].condition == condition
    assert read_text(write_netlist(netlist)).rules == netlist.rules


def test_proceed_is_any_aspect_but_stop():
    assert read(f'{DEVICES}never "t": 1.proceed').rules[0].condition == Named("1.proceed", Or((CLEAR,)))


def test_rules_of_each_kind_may_share_a_title():
    rules = read(f'{DEVICES}always "t": A\nnever "t": A\nstrict never "t": A\nassume "t": A').rules
    kinds = [("always", False), ("never", False), ("never", True), ("assume", False)]
    assert rules == tuple(Rule(kind, "t", A, strict) for kind, strict in kinds)


@pytest.mark.parametrize(
    ("text", "locks"),
    [
        ("lock 1, A unless T", [("1", None, None), ("A", None, None)]),
        ("lock L from b to r unless T", [("L", "B", "R")]),
        ("lock L from N unless T", [("L", "N", None)]),
        ("lock A to UP unless T", [("A", None, "up")]),
    ],
)
def test_a_lock(text, locks):
    netlist = read(DEVICES + text)
    assert netlist.locks == tuple(Lock(*lock, Contact("T")) for lock in locks)
    assert read_text(write_netlist(netlist)).locks == netlist.locks


@pytest.mark.parametrize(
    ("locking", "now", "step", "free"),
    [
        ("1.R: 2.N, 3.R", "3.R", "1.R", True),
        ("1.R: 2.N, 3.R", "", "1.R", False),
        ("1.R: 2.N, 3.R", "1.R 3.R", "2.R", False),
        ("1.R: 2.N, 3.R", "1.R 3.R", "3.N", False),
        ("1.R: 2.N, 3.R", "1.R 3.R", "1.N", True),
        ("1.R: 2", "2.R", "1.R", True),
        ("1.R: 2", "1.R", "2.R", False),
        ("1.R: 2", "", "2.R", True),
        ("1.R: L", "L.B", "1.R", False),
        ("1.R: L", "L.R", "1.R", True),
        ("L.B..R: 1.N", "1.R", "L.B", False),
        ("1.R: L.N..B", "1.R", "L.B", True),
        ("1.R: L.N..B", "1.R L.B", "L.R", False),
        ("1.R when 2.R: 3.N", "3.R", "1.R", True),
        ("1.R when 2.R: 3.N", "2.R 3.R", "1.R", False),
        ("1.R when 2.R: 3.N", "1.R 3.R", "2.R", False),
    ],
)
def test_mechanical_locking_frees_or_holds_a_step(locking, now, step, free):
    netlist = read(f"{DEVICES}locking {locking}")
    at = dict(lever.split(".") for lever in now.split())
    lever, target = step.split(".")

    def closed(contact):
        band = netlist.by_name[contact.device].band(contact.part, contact.through or contact.part)
        return at.get(contact.device, "N") in band

    locks = [lock for lock in netlist.locks if lock.control == lever and lock.target in (None, target)]
    assert all(simplified(lock.unless, closed) == TRUE for lock in locks) == free


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('never "t": 1.Slow', "signal 1 has no such aspect"),
        ('never "t": leaves A', "so the rule must be strict"),
        ('never "t": lasted(A, 1s)', "expected held, recent or since"),
        ('never "t": held(A, C & D)', "expected a time"),
        ('never "t": A > 1mA', "only a load carries a current"),
        ('never "t": X > 1V', "1V is a voltage"),
        ('never "t: A', 'no closing "'),
        ("never: A", 'expected a "title"'),
        ("condition P: Q\ncondition Q: P", "is defined by itself"),
        ("condition A: C", "A is declared twice"),
        ("B -- BOTH -- N", "BOTH is a condition, not a device"),
        ("lock T unless A", "only a control can be locked"),
        ("lock L from N to R unless A", "no single step from N to R"),
        ("lock 1 from Q unless A", "1 has no position Q"),
        ("lock 1 unless held(A, 1s)", "can stand only in a rule"),
        ("lever 9: positons A B\nlock 9 from A to B unless A\nlocking 9.A..B: 1.N", "no option positons"),
        ("locking 1.R: A", "joins only levers"),
        ("locking 1.R when T: 2.N", "use a lock for T"),
        ("locking 1.N: 2.R", "start in positions that this locking forbids"),
    ],
)
def test_a_wrong_rule_or_lock_gets_one_error_that_names_the_cause(text, message):
    [found] = errors(DEVICES + text)
    assert message in found


@pytest.mark.parametrize("text", ["2h & !pb", "2H\r& !PB", " 2H\n&\n!PB "])
def test_a_condition_can_be_read_later(text):
    assert fragments().condition(text) == And((Contact("2H"), Not(Contact("PB"))))


@pytest.mark.parametrize(
    ("text", "error", "message"),
    [
        ("POWRE", UnknownName, "did you mean POWER"),
        ("1.Q", UnknownName, "no position Q"),
        ("", UnknownName, "empty"),
        ("2H &", CircuitError, "ends too soon"),
        ("2H\rPB", CircuitError, "PB cannot stand here"),
        ("(2H", CircuitError, "never closed"),
    ],
)
def test_a_wrong_condition_read_later_raises(text, error, message):
    with pytest.raises(error, match=message):
        fragments().condition(text)
