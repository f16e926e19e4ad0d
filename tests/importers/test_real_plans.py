"""Real plans, against the answers that their own files hold. They are read in place."""

import json
from functools import cache
from xml.etree import ElementTree

import pytest

from allrelay.importers import read_plan
from allrelay.language import read_text
from allrelay.serve.mqtt.mapping import parse_map
from allrelay.simulation.build import Build
from tests.importers.samples import table
from tests.outside import track_plans
from tests.trackplan.soundness import assert_sound

pytestmark = pytest.mark.slow

JMRI = [
    *(f"jmri/clinics/{name}.xml" for name in ("demo-2", "demo-7a", "dispatcher-2010", "layout-editor-2010")),
    "jmri/pmrrm/dispatcher.xml",
]
TS2 = ["ts2/drain.json", "ts2/liverpool-st.json"]


@cache
def plan(name):
    return read_plan(track_plans() / name)


@pytest.mark.parametrize("name", JMRI + TS2)
def test_a_real_plan_is_sound_and_all_its_rules_can_be_derived(name):
    assert_sound(plan(name).layout)
    assert read_text(plan(name).text + "rules from layout: all, release 1min").rules


@pytest.mark.parametrize("name", TS2)
def test_the_table_holds_every_route_and_conflict_of_a_simulation(name):
    answers = json.loads((track_plans() / name).with_suffix(".answers.json").read_text("utf-8"))
    items = json.loads((track_plans() / name).read_text("utf-8"))["trackItems"]
    rows = {(row.entrance, row.exit, frozenset(row.switches.items())): row for row in table(plan(name))}
    found = {}
    for key, route in answers["routes"].items():
        lying = (
            (items[points]["name"] or points, side[0].upper()) for points, side in route["points"].items()
        )
        found[key] = rows[route["begin"]["name"], route["end"]["name"], frozenset(lying)]
    conflicts = {frozenset(pair) for pair in answers["conflicts"]}
    ours = {frozenset((a, b)) for a in found for b in found if found[b].name in found[a].conflicts}
    assert conflicts and ours == conflicts


def test_the_table_holds_the_mast_pairs_that_jmri_stored():
    checked = 0
    for name in JMRI:
        pairs = {(row.entrance, row.exit) for row in table(plan(name))}
        for logic in ElementTree.parse(track_plans() / name).iter("signalmastlogic"):
            for destination in logic.iter("destinationSignalMast"):
                assert (logic.findtext("sourceSignalMast"), destination.text) in pairs
                checked += 1
    assert checked


@pytest.mark.parametrize("name", JMRI)
def test_the_map_fits_the_plan(name):
    found = parse_map(Build(read_text(plan(name).text)), plan(name).mqtt_map)
    assert found.detectors and found.outputs
