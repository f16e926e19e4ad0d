"""The meter agrees with Ohm's and Kirchhoff's laws, as worked by hand."""

import pytest

from tests.serve.panel.rig import Viewer, shipped_tower, tower_of

HEAD = "battery B, C, N: 24V\ninput A, D: start up\ninput OPEN\nrelay X, Y: 100 ohm\n"


def readings(page, kind, sheet=1):
    plans = page.send("sheet", number=sheet).tower.catalog.plans
    count = len(plans.parts(sheet) if kind == "part" else plans.drawing(sheet).leads)
    return [page.send("meter", on=kind, number=number).now["meter"] for number in range(count)]


def test_loads_and_contacts(tmp_path):
    page = Viewer(tower_of(tmp_path, HEAD + "B -- [A | D | OPEN] -- (50 ohm) -- [(X) | (Y)] -- C"))
    assert readings(page, "part") == [
        "A: 0 V across it, 60 mA through it",
        "D: 0 V across it, 60 mA through it",
        "OPEN: 0 V across it, no current through it",
        "(50 ohm): 6 V across it, 120 mA through it",
        "X: 6 V across it, 60 mA through it",
        "Y: 6 V across it, 60 mA through it",
    ]
    wires = {"24 V above N, 120 mA", "24 V above N, 60 mA", "24 V above N, no current"}
    wires |= {f"{volts} V above N, {amps} mA" for volts in (18, 12) for amps in (120, 60)}
    assert {text.removeprefix("Wire: ") for text in readings(page, "lead")} == wires


def test_an_open_contact_or_coil_has_the_whole_battery_across_it(tmp_path):
    page = Viewer(tower_of(tmp_path, HEAD + "B -- OPEN -- (X) -- N\nB -- A -- (Y) -- C")).step("fault open Y")
    first, _, _, last = readings(page, "part")
    assert (first, last) == (
        "OPEN: 24 V across it, no current through it",
        "Y: 12 V across it, no current through it",
    )


def test_a_wire_between_open_contacts_has_no_voltage(tmp_path):
    page = Viewer(tower_of(tmp_path, HEAD + "B -- OPEN -- (X) -- !A -- N"))
    assert "Wire: no voltage, as no battery reaches it, no current" in readings(page, "lead")


def test_a_capacitor_is_seen_to_charge(tmp_path):
    page = (
        Viewer(tower_of(tmp_path, HEAD + "B -- OPEN -- (1 kohm) -- (1000 uF) -- C"))
        .step("set OPEN up")
        .wait(1)
    )
    assert readings(page, "part")[2].startswith("(1000 uF): 7.58")


@pytest.mark.slow
@pytest.mark.parametrize("plant", ["pekin", "weldon"])
def test_a_wire_carries_current_just_where_the_plan_shows_it(plant):
    page = Viewer(shipped_tower(plant)).send("pause")
    for sheet in range(1, 20, 3):
        for text, lit in zip(readings(page, "lead", sheet), page.now["sheet"]["leads"], strict=True):
            assert "elsewhere" in text or text.endswith("A") == (lit == "1")
