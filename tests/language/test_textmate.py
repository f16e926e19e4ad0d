"""The TextMate grammar. Its rules are single matches, in the syntax that Oniguruma and `re` share."""

import json
import re

import pytest

from allrelay import files
from allrelay.language import layout
from allrelay.language.parser import STEP_WORDS
from allrelay.language.reader import STATEMENTS
from allrelay.netlist import KINDS

GRAMMAR = json.loads((files.shipped("grammar") / "relay.tmLanguage.json").read_text(encoding="utf-8"))
RULES = [GRAMMAR["repository"][pattern["include"][1:]] for pattern in GRAMMAR["patterns"]]


def colored(line):
    """Each colored piece and the start of its scope. The leftmost match wins, and then the first rule."""
    pieces, offset = [], 0
    while matches := [(m, rule) for rule in RULES if (m := re.compile(rule["match"]).search(line, offset))]:
        match, rule = min(matches, key=lambda pair: pair[0].start())
        text, scope = (
            (match[0], rule["name"]) if "name" in rule else (match[1], rule["captures"]["1"]["name"])
        )
        if not scope.startswith("keyword.operator"):
            pieces.append((text, scope.split(".")[0]))
        offset = match.end()
    return pieces


@pytest.mark.parametrize(
    ("line", "pieces"),
    [
        ("B -- [22S | !END] -- (-4WZ) -- @wz # x", {"(-4WZ)": "entity", "@wz": "variable", "# x": "comment"}),
        ("SET -- {p}H -- (750 ohm) -- N", {"{p}": "variable", "(750 ohm)": "constant"}),
        ("Relay X: polar, 6,000 ohms", {"Relay": "storage", "polar": "entity", "6,000 ohms": "constant"}),
        (
            'never "#1": held(A, 1s)',
            {"never": "keyword", '"#1"': "string", "held": "support", "1s": "constant"},
        ),
        ("  wait until X within 5s", {"wait until": "keyword", "within": "keyword", "5s": "constant"}),
        (
            "`#1 end` -- (`4L/R`) -- @`a b`",
            {"`#1 end`": "variable", "(`4L/R`)": "entity", "@`a b`": "variable"},
        ),
        ("use stick(A)", {"use": "keyword"}),
        ("end", {"end": "keyword"}),
        ("end WEST", {"end": "storage"}),
    ],
)
def test_a_line_is_colored(line, pieces):
    assert colored(line) == list(pieces.items())


def test_every_statement_step_and_option_is_colored():
    for word in (*STATEMENTS, *STEP_WORDS):
        assert colored(f"{word} from layout")[0][0].startswith(word)
    options = {option for own in (*layout.OPTIONS.values(), layout.BOUNDS) for option in own}
    options |= {option for kind in KINDS.values() for option in kind.keywords}
    for option in options - {"time", "resistance", "current"}:
        assert colored(f"X: {option}") == [(option, "entity")]


def test_every_rule_is_used():
    assert (GRAMMAR["scopeName"], len(RULES)) == ("source.relay", len(GRAMMAR["repository"]))
