"""A netlist that is written out reads back the same, and the order of statements does not matter."""

from random import Random

import pytest

from allrelay.language import examples, read_file, read_text, write_netlist
from allrelay.netlist import simplified
from tests.language.samples import PLANT
from tests.outside import ROOT
from tests.reference.generate import random_case, text

CASES = sorted((ROOT / "tests" / "conformance" / "pass").glob("*.relay"))


def meaning(netlist):
    """All that a netlist says. The writer folds the constants out of conditions, and groups devices."""
    layout = netlist.layout
    return (
        netlist.by_name,
        (netlist.batteries, netlist.rungs, netlist.settings, netlist.signals, netlist.scenarios),
        [(rule.kind, rule.title, rule.strict, simplified(rule.condition)) for rule in netlist.rules],
        [(lock.control, lock.origin, lock.target, simplified(lock.unless)) for lock in netlist.locks],
        {named.name: simplified(named.term) for named in netlist.conditions},
        (set(layout.nodes), layout.sections, layout.masts, layout.ramps, layout.labels),
    )


def check(netlist):
    assert meaning(read_text(write_netlist(netlist))) == meaning(netlist)


@pytest.mark.slow
@pytest.mark.parametrize("path", [*CASES, *examples().values()], ids=lambda path: path.stem)
def test_a_file_reads_back(path):
    check(read_file(path))


def test_rules_from_a_layout_read_back():
    check(read_text(PLANT + "rules from layout: allowance 1s"))


@pytest.mark.slow
def test_generated_circuits_read_back():
    for seed in range(100):
        check(read_text(text(*random_case(seed))))


def test_shuffled_statements_give_the_same_netlist():
    def unordered(netlist):
        parts = (netlist.devices, netlist.rungs, netlist.rules, netlist.locks, netlist.signals)
        return [set(part) for part in parts], netlist.settings, netlist.scenarios

    for seed in range(50):
        statements, script = random_case(seed)
        shuffled = Random(seed).sample(statements, len(statements))
        assert unordered(read_text(text(shuffled, script))) == unordered(read_text(text(statements, script)))


def test_long_rungs_and_lists_are_wrapped():
    names = [f"INPUT{n}" for n in range(60)]
    group = f"[{' | '.join(' -- '.join(names[n : n + 12]) for n in range(0, 60, 12))}]"
    netlist = read_text(f"battery B, N: 1V\ninput {','.join(names)}\nB -- {group} -- (X) -- N")
    assert max(map(len, write_netlist(netlist).splitlines())) <= 102
    check(netlist)
