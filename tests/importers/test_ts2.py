"""TS2's simulations."""

import json

from allrelay.language import read_text
from tests.importers.samples import imported, item, line, notes, table, ts2, ts2_items
from tests.trackplan.soundness import assert_sound


def test_signals_buffers_points_and_diamonds_keep_their_names_and_places(tmp_path):
    plan = imported(tmp_path, ts2())
    assert_sound(plan.layout)
    rows = {route.name: route for route in table(plan)}
    assert (rows["2, up to Stop"].switches, rows["2, up to South"].switches) == ({"4": "N"}, {"4": "R"})
    assert any(name.endswith("to E12") for name in rows["2, up to South"].conflicts)
    layout = read_text(plan.text).layout
    nodes = {node.name: node for node in layout.nodes}
    assert (nodes["P4"].at, nodes["X8"].at, nodes["Stop"].bumper) == ((4.6, 0), (6.6, 2), True)
    assert (layout.labels[0].text, layout.trains.longest, plan.mqtt_map) == ("MILL", 70, None)
    assert sum(rail.length for one in layout.sections for rail in one.rails) == 1200 + 30 + 2


def test_items_in_a_list_with_numbers_for_ids_give_the_same_plan(tmp_path):
    def numbered(item):
        return {key: int(value) if key.endswith("iId") and value else value for key, value in item.items()}

    old = [numbered(one | {"tiId": key}) for key, one in ts2_items().items()]
    assert imported(tmp_path, ts2(old)).text == imported(tmp_path, ts2()).text


def test_paired_points_are_one_switch_and_namesakes_are_not(tmp_path):
    items = ts2_items()
    items["12"] = item(
        "Points", "11", "20", 305, 50, reverseTiId="21", xf=-5, yf=0, xn=5, yn=0, xr=5, yr=5, name="4"
    )
    items |= {"20": item("End", "12", None, 310, 50), "21": item("End", "12", None, 310, 55)}

    def switches():
        return [
            one.name for one in read_text(imported(tmp_path, ts2(items)).text).devices if one.kind == "switch"
        ]

    assert switches() == ["4", "4-2"]
    items["12"]["pairedTiId"] = "4"
    assert switches() == ["4"]


def test_a_repeated_or_missing_name_is_made_unique(tmp_path):
    items = ts2_items()
    items["6"] |= {"name": "2, UP"}
    plan = imported(tmp_path, ts2(items))
    assert ("2, up to 2, UP-2" in [route.name for route in table(plan)], "2, UP as" in notes(plan)) == (
        True,
        True,
    )
    items["3"]["name"] = None
    assert table(imported(tmp_path, ts2(items)))[0].entrance == "3"


def test_broken_links_scenery_and_timetables_are_listed(tmp_path):
    items = ts2_items() | {"30": item("End", "31", None, 0, 90), "31": line("30", "99", 0, 90, 50, 90, 0)}
    said = notes(imported(tmp_path, json.dumps({"trackItems": items, "services": {"A": {}}})))
    for words in ("links back to them: 31", "or a signal: E30", "its services", "for lines: 31"):
        assert words in said
