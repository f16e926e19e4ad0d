"""Identifiers for other languages."""

import re

import pytest
from hypothesis import given, settings, strategies

from allrelay.export.names import identifiers


def test_a_plain_name_keeps_its_spelling_whatever_stands_beside_it():
    assert identifiers(["A-B", "A_B", "A_B_2", "4WZ.N", "WÜ1"]) == {
        "A_B": "A_B",
        "A_B_2": "A_B_2",
        "A-B": "A_B_3",
        "4WZ.N": "4WZ_N",
        "WÜ1": "Wu00DC1",
    }


@pytest.mark.slow
@settings(derandomize=True, deadline=None, max_examples=60)
@given(strategies.sets(strategies.text("aA_-.2Ü", min_size=1, max_size=3), max_size=40))
def test_no_two_names_get_one_identifier(names):
    found = identifiers(names)
    assert len({found[name].lower() for name in names}) == len(names)
    assert all(re.fullmatch(r"\w+", identifier, re.ASCII) for identifier in found.values())
