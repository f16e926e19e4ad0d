"""The JSON export keeps to its schema, and loses nothing of the netlist."""

import json
from dataclasses import fields
from fractions import Fraction

import pytest
from jsonschema import Draft202012Validator

import allrelay
from allrelay import netlist as kinds
from allrelay.export import json_schema, to_json
from allrelay.export.document import document
from allrelay.language import read_file, read_text
from tests.export import awkward
from tests.export.bench import THOROUGH
from tests.outside import ROOT
from tests.plants.harness import PLANTS, build
from tests.reference.generate import random_case, text

VALIDATOR = Draft202012Validator(json_schema())
TRAINS = """
track AT, BT
lamp R, G
signal S: Stop = R, Clear = G
input GO
section AT: W -- 100ft -- J
section BT: J -- 100m -- E
end W
end E: bumper
mast S: at J, toward E
ramp TRIP: at J, toward E, clear GO, braking 10m
label "East": at 1 2
scenario "a train"
  train T: at W
  wait until T.stopped within 1min
  reverse T
end
"""


def few(exported):
    """The validator is slow, so a plant's long lists are sampled."""
    return {
        key: part[:: len(part) // 6 + 1] if isinstance(part, list) else part for key, part in exported.items()
    }


def test_the_schema_is_a_valid_one():
    Draft202012Validator.check_schema(json_schema())


def test_the_schema_has_a_member_for_each_field_of_the_netlist():
    for name, definition in json_schema()["$defs"].items():
        if name not in ("element", "condition", "action", "place"):
            kind = getattr(kinds, name.title().replace("_", ""))
            # A field that takes no part in comparisons is a place, or is derived from other statements.
            stated = {field.name for field in fields(kind) if field.compare}
            assert stated == set(definition["properties"]) - {"type", "place"}
    unwritten = {field.name for field in fields(kinds.Netlist)} - set(json_schema()["properties"])
    assert unwritten == {"obstructed", "stuck", "runs", "files", "warnings", "reservations"}


@pytest.mark.slow
def test_circuits_of_every_kind_keep_to_the_schema():
    netlists = [read_file(path) for path in sorted((ROOT / "tests/conformance/pass").glob("*.relay"))[::3]]
    netlists += [read_text(source) for source in ("", awkward.TEXT, TRAINS)]
    netlists += [read_text(text(*random_case(seed))) for seed in range(30)]
    tags = set()
    for netlist in netlists:
        VALIDATOR.validate(json.loads(document(netlist), object_hook=lambda o: tags.add(o.get("type")) or o))
    definitions = json_schema()["$defs"]
    assert tags - {None} == {
        tag
        for union in ("element", "condition", "action")
        for tag in definitions[union]["properties"]["type"]["enum"]
    }


@pytest.mark.slow
@pytest.mark.parametrize("plant", PLANTS if THOROUGH else PLANTS[:2])
def test_the_plants_keep_to_the_schema(plant):
    netlist = build(plant).netlist
    exported = json.loads(document(netlist))
    assert len(exported["rungs"]) == len(netlist.rungs)
    VALIDATOR.validate(few(exported) | {"scenarios": exported["scenarios"][:1]})


def test_a_small_circuit_reads_as_it_is_written():
    source = "default: pickup 80ms, release 30ms\nbattery B, N: 12V\nlever 4\nB -- [!4.R | >|] -- (-WÜ1) -- N"
    exported = json.loads(to_json(allrelay.loads(source)))
    assert exported["settings"] == {
        "tick": 0.001,
        "instant": False,
        "default_times": {"pickup": 0.08, "release": 0.03},
    }
    back = {"type": "contact", "device": "4", "part": "R", "through": "", "back": True}
    assert exported["rungs"] == [
        {
            "elements": [
                {"type": "bus", "name": "B"},
                {"type": "parallel", "branches": [[back], [{"type": "rectifier", "rightward": True}]]},
                {"type": "load", "device": "WÜ1", "reversed": True},
                {"type": "bus", "name": "N"},
            ],
            "place": {"file": "<text>", "line": 4, "column": 1},
        }
    ]


def test_names_titles_and_decimals_come_back_unchanged():
    netlist = read_text(awkward.TEXT + "timer T: 0.07s\n")
    exported = json.loads(document(netlist).encode("ascii"), parse_float=Fraction)
    assert [device["name"] for device in exported["devices"]] == list(netlist.by_name)
    assert [rule["title"] for rule in exported["rules"]] == [rule.title for rule in netlist.rules]
    assert [d["pickup_time"] for d in exported["devices"] if d["name"] == "T"] == [Fraction(7, 100)]


@pytest.mark.parametrize(
    "damage",
    [
        lambda d: d.update(version=2),
        lambda d: d["devices"][0].pop("kind"),
        lambda d: d["rungs"][0]["elements"][1].update(type="capacitor"),
        lambda d: d["rungs"][0]["elements"][1].update(back="yes"),
    ],
)
def test_the_schema_refuses_what_is_not_a_netlist(damage):
    exported = json.loads(document(read_text("battery B, N: 12V\ninput A\nB -- A -- (X) -- N")))
    damage(exported)
    assert not VALIDATOR.is_valid(exported)
