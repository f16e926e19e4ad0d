"""The protocol of `serve --stdio`."""

import io
import json
import tracemalloc
from base64 import b64decode

import pytest
from click.testing import CliRunner
from hypothesis import given
from hypothesis import strategies as st

import allrelay
from allrelay.cli import main
from allrelay.serve import requests
from allrelay.serve.stdio import Server, serve
from tests.fuzzing import fuzz
from tests.serve.siding import SIDING

CIRCUIT = allrelay.loads(SIDING)


class Host:
    def __init__(self, circuit=CIRCUIT):
        self.events = []
        self.server = Server(
            circuit, lambda sent: self.events.append(json.loads(json.dumps(sent, allow_nan=False)))
        )

    def line(self, line):
        self.events.clear()
        self.server.answer(line)
        reply = self.events.pop()
        assert "ok" in reply and all("event" in event and "ok" not in event for event in self.events)
        return reply

    def __call__(self, op, **arguments):
        return self.line(json.dumps({"op": op, **arguments}).encode())

    def heard(self):
        return [(event["time"], event["name"], event["state"]) for event in self.events]


def test_a_reply_gives_the_id_the_time_and_the_wait_until_the_next_event():
    host = Host()
    assert host("set", id="a", values={"1": "R"}) == {"id": "a", "ok": True, "time": 0, "next": 0.2}
    assert host("advance", id=2, seconds=0.15) == {"id": 2, "ok": True, "time": 0.15, "next": 0.05}
    assert host("advance", seconds=0.05) == {"ok": True, "time": 0.2, "next": None}


def test_advancing_by_next_reaches_the_event_from_any_fraction_of_a_tick():
    host = Host()
    host("set", values={"FLASH": True})
    for beat in range(1, 200):
        reply = host("advance", seconds=host("advance", seconds=beat / 777)["next"])
        assert (reply["time"], reply["next"]) == (beat / 2, pytest.approx(0.5))


def test_read_gives_conditions_positions_aspects_and_currents():
    host = Host()
    host("set", values={"1": "r", "at": False})
    long = " & ".join(["!AT"] * 100)
    reply = host(
        "read", conditions=["1.R & !AT", "2H", long], positions=["1", "1W"], aspects=["2s"], currents=["1W"]
    )
    assert reply["conditions"] == {"1.R & !AT": True, "2H": False, long: True}
    assert reply["positions"] == {"1": "R", "1W": None}
    assert (reply["aspects"], reply["currents"]) == ({"2s": "Stop"}, {"1W": pytest.approx(-0.024)})


def test_describe_lists_what_can_be_set_and_read():
    reply = Host()("describe")
    assert (reply["protocol"], reply["tick"], reply["devices"]["1W"]) == (1, 0.001, "switch")
    assert (reply["controls"]["2"], reply["signals"]) == (["L", "C", "R"], {"2S": ["Stop", "Clear"]})


def test_a_subscriber_hears_changes_with_their_times_and_settled_aspects():
    host = Host()
    reply = host("subscribe", names=["1w", "F", "2S"])
    assert reply["states"] == {"1W.N": "up", "1W.R": "down", "F": "down"}
    assert reply["aspects"] == {"2S": "Stop"}
    host("set", values={"2": "R", "FLASH": True})
    assert host.events == [{"event": "aspect", "time": 0, "name": "2S", "state": "Clear"}]
    host("advance", seconds=1.2)
    assert host.heard() == [(0.5, "F", "up"), (1, "F", "down")]
    assert (host.events[0]["round"], host.events[0]["cause"]) == (2, "F")
    host("unsubscribe", names=["F"])
    host("do", steps="wait 1s\nset 2 C\nset 1 R")
    assert host.heard() == [(2.2, "2S", "Stop"), (2.2, "1W.N", "down")]
    host("unsubscribe")
    host("advance", seconds=1)
    assert host.events == []


def test_transit_is_told_only_for_the_names_that_ask_for_it():
    host = Host()
    host("subscribe", names=["PB"])
    host("subscribe", names=["PBR"], transit=True)
    host("set", values={"PB": True})
    assert [event[1:] for event in host.heard()] == [("PB", "up"), ("PBR", "picking"), ("PBR", "up")]


def test_a_snapshot_restores_in_another_server_and_in_python_and_subscribers_catch_up():
    first, second = Host(), Host()
    first("do", steps="set 2 R, FLASH up\nwait 700ms")
    saved = first("snapshot")["snapshot"]
    second("subscribe", names=["F", "2S", "AT"])
    assert second("restore", snapshot=saved) == {"ok": True, "time": 0.7, "next": 0.3}
    assert second.heard() == [(0.7, "F", "up"), (0.7, "2S", "Clear")]
    sim = allrelay.Simulation(CIRCUIT)
    sim.restore(b64decode(saved))
    assert sim["F & 2S.Clear"]
    assert "another circuit" in Host(allrelay.loads("input A"))("restore", snapshot=saved)["message"]


def test_the_snapshot_of_a_circuit_with_many_long_names_fits_in_a_line():
    names = [f"{'Ü' * 400}{number}" for number in range(400)]
    host = Host(allrelay.loads("\n".join(f"track {name}" for name in names)))
    saved = host("snapshot")["snapshot"]
    assert len(saved) > requests.LINE_BYTES and host("restore", snapshot=saved)["ok"]


def test_a_lock_refuses_a_move_and_the_plant_goes_on():
    host = Host()
    host("set", values={"1T": False})
    reply = host("set", values={"1": "R"})
    assert (reply["error"], reply["names"], "stopped" in reply) == ("Refused", ["1"], False)
    assert host("advance", seconds=1)["ok"]


@pytest.mark.parametrize(("cause", "error"), [("BRIDGE", "ShortCircuit"), ("FORBIDDEN", "RuleBroken")])
def test_a_stopped_plant_can_be_read_and_reset_but_not_moved(cause, error):
    host = Host()
    assert host("set", values={cause: True, "FLASH": True})["error"] == error
    reply = host("advance", seconds=1)
    assert (reply["error"], reply["stopped"], reply["time"], reply["next"]) == (error, True, 0, None)
    assert host("read", conditions=[cause])["conditions"] == {cause: True}
    assert host("reset") == {"ok": True, "time": 0, "next": None}


def test_a_dead_heat_is_told_once():
    host = Host()
    assert "X and Y moved in step" in host("set", values={"BOTH": True})["warnings"][0]
    assert "warnings" not in host("advance", seconds=1)


@pytest.mark.slow
def test_trains_run_as_the_host_lets_time_pass():
    host = Host(allrelay.load("example:pekin"))
    reply = host("do", steps="train A: at BIG-FOUR")
    assert reply["next"] > 0
    host("advance", seconds=60)
    reply = host("read", trains=True, conditions=["A.stopped"])
    assert (reply["trains"], reply["conditions"]) == ({"A": ["5ATR"]}, {"A.stopped": True})


BAD = {
    b"": "not JSON",
    b"\xff\xfe{}": "not UTF-8",
    b'{"op": "reset"} x': "not JSON",
    b"[1]": "is an object",
    b"[" * 500_000: "nested too deeply",
    b'{"a":' * 100_000: "nested too deeply",
    b'{"op": "reset"}' + b" " * 2**21: "longer than",
    b'{"op": "reset", "op": "reset"}': "given twice",
    b'{"op": "reset", "id": [1]}': "a string or a number",
    b'{"op": "reset", "id": 1e999}': "finite",
    b'{"op": "reset", "now": true}': 'takes no "now"',
    b'{"op": ["set"]}': 'needs an "op"',
    b'{"op": "advnce"}': "did you mean advance?",
    b'{"op": "advance"}': 'needs "seconds"',
    b'{"op": "advance", "seconds": NaN}': "finite",
    b'{"op": "advance", "seconds": true}': "is a number",
    b'{"op": "advance", "seconds": -1}': "from 0 to",
    b'{"op": "advance", "seconds": 1e300}': "from 0 to",
    b'{"op": "advance", "seconds": %s}' % (b"9" * 4000): "from 0 to",
    b'{"op": "advance", "seconds": %s}' % (b"9" * 5000): "too many digits",
    b'{"op": "set", "values": {"AT": false, "2HH": true}}': "did you mean 2H?",
    b'{"op": "set", "values": {"AT": false, "2H": true}}': "not set from outside",
    b'{"op": "set", "values": {"AT": false, "2": "X"}}': "L, C or R",
    b'{"op": "set", "values": {"AT": false, "at": true}}': "two positions",
    b'{"op": "set", "values": {"%s": true}}' % (b"A" * 500_000): "each name",
    b'{"op": "set", "values": {"\\ud800": true}}': "no device",
    b'{"op": "read", "conditions": ["%s"]}' % (b"(" * 50_000): "line 1",
    b'{"op": "read", "conditions": ["%s"]}' % (b"A" * 500_000): "line 1",
    b'{"op": "read", "conditions": "AT"}': "a list",
    b'{"op": "subscribe", "names": ["PB", "NONE"]}': "NONE",
    b'{"op": "unsubscribe", "names": ["F", "NONE"]}': "NONE",
    b'{"op": "do", "steps": "occupy AT\\nwait a bit"}': "line 2",
    b'{"op": "restore", "snapshot": "\\u00fc"}': "not a snapshot",
    b'{"op": "restore", "snapshot": "e30="}': "not a snapshot",
}


@pytest.mark.parametrize(("line", "words"), BAD.items(), ids=range(len(BAD)))
def test_a_bad_line_gets_a_short_error_and_changes_nothing(line, words):
    host = Host()
    host("subscribe", names=["F"])
    host("do", steps="set FLASH up\nwait 100ms")
    before = host("snapshot")
    reply = host.line(line)
    assert not reply["ok"] and words in reply["message"] and len(reply["message"]) <= 1000
    assert host.events == [] and host("snapshot") == before
    host("do", steps="set PB up\nwait 400ms")
    assert host.heard() == [(0.5, "F", "up")]


NAMES = st.sampled_from([*CIRCUIT.devices, "2S", "1W.R", "2S.Clear", "2.L..C", " at ", "1W.", ""]) | st.text(
    max_size=4
)
JUNK = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | NAMES,
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(NAMES, inner, max_size=3),
    max_leaves=5,
)
WORDS = "set press wait until within expect for keeping fault open welded dead repair all crank retime pickup"
PHRASES = st.lists(
    NAMES | st.sampled_from([*WORDS.split(), *"!&|(),\nNRB", "1s", "up", "> 1mA"]), max_size=6
).map(" ".join)
STEPS = [
    "fault open 2H",
    "fault dead B",
    "fault burnt 2RL",
    "repair all",
    "crank 1W R",
    "press PB",
    "wait 1s",
]
FIELDS = {
    "values": st.dictionaries(NAMES, st.booleans() | st.sampled_from("LCRN"), max_size=2),
    "seconds": st.floats(-1, 5),
    "conditions": st.lists(PHRASES, max_size=2),
    "steps": st.sampled_from(STEPS) | PHRASES,
    "snapshot": st.text(),
    "trains": st.booleans(),
    "transit": st.booleans(),
}


@st.composite
def _lines(draw):
    op = draw(st.sampled_from([*requests.OPS, "set", "set", "advance", "do"]))
    request = {"op": op}
    for key, field in requests.OPS[op].items():
        if field.needed or draw(st.booleans()):
            request[key] = draw(FIELDS.get(key, st.lists(NAMES, max_size=2)))
    damage = draw(st.integers(0, 9))
    if damage == 8:
        request[draw(st.sampled_from([*request, "id", "other"]))] = draw(JUNK)
        if isinstance(request.get("seconds"), int | float) and 100 < request["seconds"] < 1e10:
            request["seconds"] = 100  # a valid wait, which would only take long
    line = json.dumps(request).encode()
    if damage == 9:
        cut = draw(st.integers(0, len(line)))
        line = line[:cut] + draw(st.binary(max_size=2)) + line[cut + draw(st.integers(0, 2)) :]
    return line


@pytest.mark.slow
@fuzz(80)
@given(st.lists(_lines(), min_size=4, max_size=12))
def test_any_line_gets_one_reply_and_events_keep_a_true_picture(lines):
    host = Host()
    plant = host.server.plant
    reply = host("subscribe")
    mirror = reply["states"] | reply["aspects"]
    for line in lines:
        before = None if host.server.error else plant.snapshot()
        reply = host.line(line)
        if not reply["ok"] and "names" not in reply:
            assert host.events == [] and before == (None if host.server.error else plant.snapshot())
        mirror |= {event["name"]: event["state"] for event in host.events}
        if reply["ok"] and b"unsubscribe" in line:
            reply = host("subscribe")
            mirror = reply["states"] | reply["aspects"]
        if not host.server.error:
            truth = {name: "up" if plant[name] else "down" for name in mirror if name != "2S"}
            assert mirror == truth | {"2S": plant.aspect("2S")}


class Counter:
    lines = 0

    def write(self, data):
        self.lines += 1

    def flush(self):
        pass


class Flood(io.RawIOBase):
    def __init__(self, chunks):
        self._chunks = iter(chunks)

    def readable(self):
        return True

    def readinto(self, buffer):
        chunk = next(self._chunks, b"")
        buffer[: len(chunk)] = chunk
        return len(chunk)


def _peak(chunks):
    """Bytes of memory, and lines of output."""
    sink = Counter()
    tracemalloc.start()
    try:
        serve(CIRCUIT, io.BufferedReader(Flood(chunks)), sink)
        return tracemalloc.get_traced_memory()[1], sink.lines
    finally:
        tracemalloc.stop()


def test_an_endless_line_is_not_held():
    peak, lines = _peak([*[b"x" * 4096] * 16_000, b'\n{"op": "describe"}'])
    assert lines == 2 and peak < 8 * requests.LINE_BYTES


@pytest.mark.slow
def test_the_events_of_a_long_advance_are_not_held():
    start = b'{"op": "subscribe", "names": ["F"]}\n{"op": "set", "values": {"FLASH": true}}\n'
    (short, _), (long, lines) = (_peak([start, b'{"op": "advance", "seconds": %d}' % s]) for s in (500, 4000))
    assert lines == 3 + 8000 and long - short < 7000 * 8  # less than a pointer for each further event


@pytest.mark.slow
def test_a_flood_of_different_long_requests_is_not_held():
    flood = (b'{"op": "read", "conditions": ["AT%s"]}\n' % (b" " * (2000 + n)) for n in range(1000))
    peak, lines = _peak(flood)
    assert lines == 1000 and peak < 1_000_000


@pytest.mark.parametrize(("cause", "status"), [("PB", 0), ("BRIDGE", 1)])
def test_the_command_ends_with_its_input_and_tells_whether_the_plant_was_stopped(tmp_path, cause, status):
    (tmp_path / "a.relay").write_text(SIDING)
    lines = b'nonsense\r\n{"op": "set", "values": {"%s": true}}' % cause.encode()
    result = CliRunner().invoke(
        main, ["serve", str(tmp_path / "a.relay"), "--stdio"], lines, catch_exceptions=False
    )
    assert [json.loads(line)["ok"] for line in result.stdout.splitlines()] == [False, not status]
    assert (result.exit_code, "short circuit" in result.stderr) == (status, bool(status))
