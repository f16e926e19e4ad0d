"""Every tool treats a plant with awkward names as it treats the same plant with plain ones."""

import csv
import io
import json
import re
from xml.etree import ElementTree

import pytest
from click.testing import CliRunner

import allrelay
from allrelay.cli import main
from allrelay.language import read_text, write_netlist
from allrelay.serve.mqtt.mapping import read_map
from allrelay.serve.subscription import Subscription
from allrelay.simulation.circuit import build_of
from tests.language.test_round_trips import meaning

TAIL = """ .(x)/'"<&>{}#[1]+$%\\, |--"""
"""Ends each name that is marked with ~. It starts with a space, so that the names keep their order."""

PLANT = """\
default: pickup 80ms, release 30ms
battery B~, C~, N~: 24V
lever 1~
lever 2~: positions OFF~ HALF~ ON~
button PB~: lamps RED~
track AT~, 1T~, MT~, ST~
switch 1W~: travel 2s
relay WZ~: polar
lamp RED~: color red
lamp GRN~: color green
signal 2~: A~ = RED~, Z~ = GRN~, order A~ Z~
condition LINED~: 1W~.N | 1W~.R

typical repeater~(of)
  B~ -- {of} -- @feed~
  @feed~ -- (P{of}) -- N~
end
use repeater~(1T~)
B~ -- 1~.N -- !1W~.N -- @motor~
N~ -- 1~.R -- !1W~.R -- @motor~
@motor~ -- [(1W~) | (WZ~)] -- C~
B~ -- 2~.HALF~..ON~ -- P1T~ -- [1~.N -- 1W~.N -- MT~ | 1~.R -- 1W~.R -- ST~] -- (2H~) -- N~
B~ -- 2H~ -- (GRN~) -- N~
B~ -- [!2H~ | PB~ -- WZ~.R] -- (RED~) -- N~
lock 1~ from N unless 2~.OFF~ & 1T~

section AT~: WEST~ -- 400m -- J1~
section 1T~: J1~ -- 30m -- P~ -- 50m -- J2~, P~ -- 50m -- J3~
section MT~: J2~ -- 400m -- EAST~
section ST~: J3~ -- 200m -- SPUR~
end WEST~, EAST~
end SPUR~: bumper
turnout P~: switch 1W~, normal J2~, reverse J3~
mast 2~: at J1~, toward P~, approach AT~
rules from layout: allowance 300ms
always "clear means lined": held(2~.Z~, 1s) -> LINED~

scenario "a train runs into the spur"
  train T~: at WEST~, length 100m, speed 36kmh
  wait until T~.stopped within 41s
  set 1~ R
  wait 3s
  press PB~
  set 2~ ON~
  wait until T~.1T~ within 2s
  wait 1s
  expect 2~.A~ & WZ~ < 1mA
  set 2~ OFF~
  wait until T~.stopped within 30s
end
scenario "a fault, and then an accident"
  fault open @motor~
  repair open @motor~
  set 2~ HALF~
  wait 1s
  train T~: at 2~, length 100m, speed 36kmh
  wait 5s
  fault open 2H~
  crank 1W~ R
end
"""
PLAIN = PLANT.replace("~", "")
AWKWARD = re.sub(r"(\w+)~", lambda name: f"`{name[1]}{TAIL}`", PLANT)


def command(tmp_path, text, verb, *options):
    (tmp_path / "plant.relay").write_text(text, "utf-8")
    tail = TAIL if text == AWKWARD else ""
    result = CliRunner().invoke(
        main, [verb, str(tmp_path / "plant.relay"), *(option.replace("~", tail) for option in options)]
    )
    assert isinstance(result.exception, SystemExit | None), result.exception
    return result.exit_code, result.stdout + re.sub("allrelay: compiling.*", "", result.stderr)


def words(output):
    """Without the layout, and without what quotes or points into the source."""
    output = re.sub(r"(?m)^.*\n +\^+$|(?<=\d):\d+(?=:)|\d+\.\d+ s$", "", output)
    return "".join(output.split()).replace("".join(TAIL.split()), "")


@pytest.mark.parametrize(
    "arguments",
    [
        ["check"],
        ["run"],
        ["run", "--watch", "1W~", "--watch", "2~.ON~"],
        ["test"],
        ["why", "2~.Z~"],
        ["why", "1W~.R"],
        ["why", "WZ~"],
        pytest.param(["faults", "--all", "--welded", "--cores", "1"], marks=pytest.mark.slow),
    ],
    ids=" ".join,
)
def test_a_report_shows_names_as_they_are_written(tmp_path, arguments):
    plain, awkward = (command(tmp_path, text, *arguments) for text in (PLAIN, AWKWARD))
    assert plain[0] == awkward[0]
    shown = re.sub(r"(?m)^    [a-z]+ .*", lambda step: step[0].replace("`", ""), awkward[1])
    assert words(shown if arguments[0] == "faults" else awkward[1]) == words(plain[1])


@pytest.mark.slow
@pytest.mark.parametrize("arguments", [["prove", "--trains"], ["faults", "--welded", "--cores", "1"]])
def test_findings_replay(tmp_path, arguments):
    command(tmp_path, AWKWARD, *arguments, "--out", str(tmp_path / "found"))
    findings = list((tmp_path / "found").glob("*.relay"))
    assert findings
    for path in findings:
        with pytest.raises(allrelay.Misbehavior):
            allrelay.Plant(allrelay.load(path)).run()


@pytest.mark.slow
def test_the_sheet_of_faults_has_whole_names():
    sheet = allrelay.faults(allrelay.loads(AWKWARD), only=[f"GRN{TAIL}"], cores=1).csv()
    assert [f"burnt GRN{TAIL}", f"GRN{TAIL}"] in [row[:2] for row in csv.reader(io.StringIO(sheet))]


def test_it_is_written_back():
    netlist = read_text(AWKWARD)
    assert meaning(read_text(write_netlist(netlist))) == meaning(netlist)


@pytest.mark.parametrize("tick", ["", "`"], ids=["as shown", "as written"])
def test_python_takes_each_name(tick):
    def named(*names):
        return ".".join(f"{tick}{name}{TAIL}{tick}" for name in names)

    plant, heard = allrelay.Plant(allrelay.loads(AWKWARD)), []
    plant.watch(heard.append, [named("1W"), named("2", "ON")])
    plant.set(named("2"), named("ON"))
    plant.retime(named("2H"), release=1)
    plant.advance(1)
    assert plant[named("2", "z")] and plant["!" + named("RED")] and plant[named("LINED")]
    assert (plant.aspect(named("2")), plant.position(named("2"))) == (f"Z{TAIL}", f"ON{TAIL}")
    plant.put({named("2"): named("OFF")})
    plant.advance(2)
    plant.fault(f"open @`motor{TAIL}`")
    plant.crank(named("1W"), "R")
    plant.add_train(named("T"), named("WEST"))
    plant.halt(named("T"))
    assert {change.name for change in heard} == {f"2{TAIL}.ON{TAIL}", f"1W{TAIL}.N", f"1W{TAIL}.R"}
    twin = allrelay.Plant(plant.circuit)
    twin.restore(plant.snapshot())
    assert twin.trains == {f"T{TAIL}": (f"AT{TAIL}",)} and twin[named("1W") + ".R"]


def test_a_subscription_and_the_plain_map_have_every_name():
    circuit = allrelay.loads(AWKWARD)
    added = Subscription(allrelay.Plant(circuit), print).add([f"1W{TAIL}"])
    assert added["states"] == {f"1W{TAIL}.N": "up", f"1W{TAIL}.R": "down"}
    awkward, plain = (read_map(build_of(one), None) for one in (circuit, allrelay.loads(PLAIN)))
    tail = TAIL.replace("%", "%25").replace("+", "%2B").replace("#", "%23")
    assert [topic.replace(tail, "") for topic in awkward.topics] == plain.topics


def test_drawings_and_json_hold_the_names_as_text():
    circuit = allrelay.loads(AWKWARD)
    for sheet in allrelay.plans(circuit):
        assert "`" not in "".join(ElementTree.fromstring(sheet.svg).itertext())
    assert f"2H{TAIL}" in ElementTree.fromstring(allrelay.plans(circuit)[0].svg).itertext()
    devices = json.loads(allrelay.export.to_json(circuit))["devices"]
    assert f"2H{TAIL}" in [device["name"] for device in devices]


def test_each_variable_of_a_dump_is_one_word(tmp_path):
    command(tmp_path, AWKWARD, "run", "--vcd", str(tmp_path / "run.vcd"))
    variables = [line.split() for line in (tmp_path / "run.vcd").read_text().splitlines() if "$var" in line]
    assert {len(line) for line in variables} == {6}
    assert len({line[4] for line in variables}) == len(build_of(allrelay.loads(PLAIN)).nodes) + 1
