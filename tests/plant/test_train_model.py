"""The statement `trains`, and what a report says of the trains."""

import json
from fractions import Fraction

import jsonschema
import pytest

import allrelay
from allrelay.language import write_netlist
from allrelay.netlist import TrainBounds
from allrelay.plant.train_model import train_model
from allrelay.simulation.circuit import build_of

LINE = """
battery B, N: 12V
track AT, BT
lamp R, G
B -- [BT -- (G) | !BT -- (R)] -- N
signal 1, 2: Stop = R, Clear = G
section AT: WEST -- 300m -- J
section BT: J -- 900m -- EAST
end WEST: bumper
end EAST
mast 1: at J, toward EAST
mast 2: at EAST, toward J
"""


def build(text):
    return build_of(allrelay.loads(text))


def test_bounds_are_read_written_and_exported():
    circuit = allrelay.loads(f"{LINE}trains: fastest 36kmh, shortest 5m")
    netlist = build_of(circuit).netlist
    assert netlist.layout.trains == TrainBounds(shortest=Fraction(5), fastest=Fraction(10))
    assert build(write_netlist(netlist)).netlist.layout.trains == netlist.layout.trains
    document = json.loads(allrelay.export.to_json(circuit))
    jsonschema.validate(document, allrelay.export.json_schema())
    assert document["layout"]["trains"] == {"shortest": 5, "longest": 1609.344, "fastest": 10}
    assert "trains" not in json.loads(allrelay.export.to_json(allrelay.loads(LINE)))["layout"]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (f"{LINE}trains", "write it as: trains: shortest"),
        (f"{LINE}trains shortest 30ft", "write it as: trains: shortest"),
        (f"{LINE}trains: shortst 30ft", "no option shortst.*shortest"),
        (f"{LINE}trains: fastest 30ft", "expected a speed"),
        (f"{LINE}trains: shortest 0ft", "more than zero"),
        (f"{LINE}trains: longest 1mi, longest 2mi", "given twice"),
        (f"{LINE}trains: longest 20ft", "shortest train, 30ft by default, is longer than the longest, 20ft"),
        (f"{LINE}trains: longest 1mi\ntrains: fastest 5mph", "set twice"),
        ("trains: longest 1mi", "no layout"),
    ],
)
def test_a_wrong_statement_is_explained(text, words):
    with pytest.raises(allrelay.CircuitError, match=words):
        allrelay.loads(text)


def test_trains_is_still_a_name():
    text = "battery trains, N: 12V\ninput fastest\ntrains -- fastest -- (shortest) -- N"
    assert len(build(text).netlist.rungs) == 1
    assert build(f"{LINE}input trains\ntrains: longest 1km").netlist.layout.trains.longest == 1000


def test_a_snapshot_opens_whatever_the_bounds():
    plant = allrelay.Plant(allrelay.loads(LINE))
    plant.do("train A: at WEST")
    other = allrelay.Plant(allrelay.loads(f"{LINE}trains: longest 100ft"))
    other.restore(plant.snapshot())
    assert other.trains == {"A": ("AT",)}


def test_the_model_says_where_trains_enter_and_reverse():
    model = train_model(build(f"{LINE}trains: longest 1km"))
    assert model.lines() == [
        "Trains are 30ft to 1km long, run at up to 80mph, obey the signals, and may halt anywhere.",
        "They enter at WEST and EAST.",
        "They reverse only where signal 1 then faces them.",
    ]
    assert model.document() == {
        "ends": ["WEST", "EAST"],
        "reversing": ["1"],
        "backing": False,
        "shortest": 9.144,
        "longest": 1000,
        "fastest": 35.7632,
    }
    assert "back up anywhere" in train_model(build(LINE), backing=True).lines()[-1]


def test_the_lines_stay_short_for_a_big_plant():
    names = tuple(f"{number}LA" for number in range(500))
    assert max(map(len, allrelay.TrainModel(names, names, False, TrainBounds()).lines())) < 110
