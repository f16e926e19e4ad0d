"""What messages do to a plant, and what it publishes, on a clock that the tests own."""

import re

import pytest

from allrelay.diagnostics import ShortCircuit
from allrelay.language import read_file, read_text
from allrelay.serve.mqtt.mapping import MapError, parse_map, plain_map, read_map
from allrelay.simulation.build import Build
from tests import outside
from tests.serve.mqtt.layout import BUILD, CLEAR, FED, SHARED, STOP, VACANT, Layout, changed
from tests.serve.siding import SIDING


def test_the_whole_state_is_published_and_then_only_what_changes():
    layout = Layout()
    assert dict(layout.log) == {
        "turnout/1W": "CLOSED",
        "light/1K": "OFF",
        "light/2GL": "OFF",
        "light/2RL": "ON",
        "signalmast/2S": STOP,
        "allrelay/state": "ONLINE",
    }
    assert layout.say("turnout/1", "THROWN") == [("turnout/1W", "THROWN")]
    assert (layout.wait(0.199), layout.wait(0.001), layout.wait(60)) == ([], [("light/1K", "ON")], [])
    assert layout.warnings == []


@pytest.mark.parametrize("payload", ["ACTIVE", "UNKNOWN", "", "inactive?"])
def test_a_track_is_clear_only_while_its_sensor_says_so(payload):
    layout = Layout(retained={"sensor/2.R": "ACTIVE"})
    assert layout["signalmast/2S"] == STOP and layout.holds("!1T & !AT & 2.R")
    assert ("signalmast/2S", CLEAR) in layout.say("sensor/1T", "INACTIVE\n")
    assert ("signalmast/2S", STOP) in layout.say("sensor/1T", payload)
    layout.say("sensor/1T", payload)
    assert len(layout.warnings) == (payload == "inactive?")


def test_a_track_with_two_sensors_needs_both_and_a_sense_can_be_inverted():
    layout = Layout(changed("1T", '1T = "1T"\nbeam = { name = "1T", invert = true }'))
    assert layout.holds("!1T")
    layout.say("sensor/beam", "ACTIVE")
    assert layout.holds("1T")
    layout.say("sensor/1T", "ACTIVE")
    assert layout.holds("!1T")


def test_a_track_with_no_sensor_is_occupied_unless_it_is_listed_as_clear():
    layout = Layout('clear = ["AT"]')
    assert layout.holds("AT & !1T") and "no sensor is mapped to 1T" in layout.warnings[0]


def test_losing_the_broker_occupies_tracks_and_lets_buttons_go_but_leaves_levers():
    layout = Layout(FED, VACANT | {"turnout/1W/state": "CLOSED", "sensor/2.R": "ACTIVE"})
    layout.say("sensor/PB", "ACTIVE")
    assert layout["signalmast/2S"] == CLEAR and layout.holds("PBR")
    layout.log.clear()
    layout.bridge.lose()
    assert layout.holds("!AT & !1T & !PBR & !1W.N & 2.R & 2S.Stop") and layout.log == []
    layout.connect({"sensor/PB": "ACTIVE", "sensor/AT": "INACTIVE"})
    assert layout.holds("AT & !1T & !PBR") and (layout["signalmast/2S"], layout["light/2RL"]) == (STOP, "ON")


def test_a_lever_dwells_in_real_time_and_returns_when_nothing_asks_for_it():
    layout = Layout(retained=VACANT | {"sensor/2.L": "ACTIVE"})
    layout.say("sensor/2.R", "ACTIVE")
    layout.say("sensor/2.L", "INACTIVE")
    assert layout.holds("2.C") and layout.bridge.field.time == 0 and layout.bridge.next_time() == 1
    assert layout.wait(0.9) == [] and ("signalmast/2S", CLEAR) in layout.wait(0.1)
    layout.say("sensor/2.R", "INACTIVE")
    assert layout.holds("2.C")


def test_a_locked_lever_is_put_back_and_stores_no_move():
    layout = Layout(retained={})
    assert layout.say("turnout/1", "THROWN") == [("turnout/1", "CLOSED")]
    assert layout.warnings == ["1 is locked N at 0 s: 1T is false"]
    assert layout.say("sensor/1T", "INACTIVE") == [] and layout.holds("1.N")


def test_retained_levers_are_taken_in_an_order_that_their_locking_allows():
    build = Build(read_text("lever A, B: positions N M R, dwell 1s\nlocking A.M..R: B.R"))
    layout = Layout('[turnout]\nA = "A"\nB = "B"', {"turnout/A": "THROWN", "turnout/B": "THROWN"}, build)
    layout.wait(2)
    assert layout.holds("A.R & B.R") and layout.warnings == []


def test_real_points_stand_in_for_the_machine():
    layout = Layout(FED, VACANT | {"turnout/1W/state": "CLOSED"})
    assert layout.say("turnout/1", "THROWN") == [("turnout/1W", "THROWN")]
    layout.say("turnout/1W/state", "CLOSED")
    assert layout.wait(60) == [] and layout.holds("!1W.N & !1W.R")
    assert layout.say("turnout/1W/state", "THROWN") == [("light/1K", "ON")]
    assert layout.say("turnout/1W/state", "INCONSISTENT") == [("light/1K", "OFF")]


def test_points_that_were_called_away_are_doubted_for_a_stroke():
    layout = Layout(FED, VACANT | {"turnout/1W/state": "CLOSED"})
    layout.say("turnout/1", "THROWN")
    assert layout.say("turnout/1", "CLOSED") == [("turnout/1W", "CLOSED")]
    layout.wait(0.199)
    assert layout.holds("!1W.N")
    layout.wait(0.001)
    assert layout.holds("1W.N")


def test_on_a_shared_topic_neither_an_echo_nor_a_retained_command_is_feedback():
    layout = Layout(SHARED, VACANT | {"turnout/1W": "CLOSED"})
    assert layout["turnout/1W"] == "CLOSED" and layout.holds("!1W.N")
    assert layout.say("turnout/1W", "CLOSED") == [] and layout.holds("1W.N")
    layout.say("turnout/1", "THROWN")
    assert layout.wait(5) == [] and layout.holds("!1W.R")
    assert layout.say("turnout/1W", "THROWN") == [("light/1K", "ON")]
    assert ("turnout/1W", "THROWN") in layout.say("turnout/1W", "CLOSED")


def test_what_another_client_overwrites_is_put_right_once_after_a_second():
    layout = Layout()
    for topic, payload in [("signalmast/2S", CLEAR), ("light/1K", "OFF"), ("turnout/1W", "INCONSISTENT")] * 3:
        assert layout.say(topic, payload) == []
    assert (layout.wait(0.9), layout.wait(0.1), layout.wait(9)) == ([], [("signalmast/2S", STOP)], [])


@pytest.mark.slow
def test_no_beat_of_a_flasher_is_lost_when_the_clock_jumps():
    layout = Layout('[light]\nf = { shows = "F", invert = true }\n[sensor]\ngo = "FLASH"')
    layout.say("sensor/go", "ACTIVE")
    assert [payload for _, payload in layout.wait(2)] == ["OFF", "ON", "OFF", "ON"]
    assert len(layout.wait(10**5)) < 100


def test_aspects_take_the_names_of_the_map_and_a_doubtful_one_is_stop():
    text = "battery B, N: 12V\ninput A, C\nlamp R, G\nsignal S: StopAndStay = R, Clear = G\n"
    build = Build(read_text(text + "B -- A -- (R) -- N\nB -- C -- (G) -- N"))
    mast = (
        '[sensor]\nA = "A"\nC = "C"\n[signalmast]\n7 = { name = "s", aspects = { stopandstay = "Danger" } }'
    )
    layout = Layout(mast, {}, build)
    assert layout["signalmast/7"] == "Danger; Unlit; Unheld"
    assert layout.say("sensor/C", "ACTIVE") == [("signalmast/7", CLEAR)]
    assert layout.say("sensor/A", "ACTIVE") == [("signalmast/7", "Danger; Lit; Unheld")]


def test_a_broken_rule_is_told_each_time_that_it_breaks_and_the_plant_goes_on():
    layout = Layout(build=Build(read_text(SIDING.replace("never", "strict never"))))
    for count in (1, 2):
        layout.say("sensor/FORBIDDEN", "ACTIVE")
        layout.say("sensor/PB", "ACTIVE")
        assert layout.holds("PBR") and len(layout.warnings) == count
        layout.say("sensor/FORBIDDEN", "INACTIVE")
    assert '"it is forbidden" is broken' in layout.warnings[0]


def test_after_a_short_the_signals_are_left_at_stop():
    layout = Layout(retained=VACANT | {"sensor/2.R": "ACTIVE"})
    with pytest.raises(ShortCircuit):
        layout.say("sensor/BRIDGE", "ACTIVE")
    layout.bridge.close()
    topics = ("signalmast/2S", "light/2GL", "light/2RL", "allrelay/state")
    assert [layout[topic] for topic in topics] == [STOP, "OFF", "ON", "OFFLINE"]


@pytest.mark.slow
def test_the_example_map_works_the_junction_at_pekin():
    text = (outside.ROOT / "examples" / "pekin-mqtt.toml").read_text()
    clear = {f"sensor/{n}": "INACTIVE" for n in (101, 102, 103)} | {"sensor/104": "ACTIVE"}
    layout = Layout(text, clear | {"turnout/22/state": "CLOSED"}, Build(read_file("example:pekin")))
    layout.wait(1)
    assert ("turnout/22", "THROWN") in layout.say("turnout/lever22", "THROWN")
    layout.say("turnout/22/state", "THROWN")
    layout.say("sensor/202", "ACTIVE")
    layout.wait(1)
    assert (layout["signalmast/21R"], layout["sensor/301"]) == ("Restricting; Lit; Unheld", "ACTIVE")
    assert ("signalmast/21R", STOP) in layout.say("turnout/22/state", "UNKNOWN")


def test_a_start_with_every_track_reported_clear_springs_no_trap():
    build = Build(read_text("battery B, N: 12V\ntrack T\nB -- [!T | TRAP] -- (TRAP) -- N"))
    assert Layout(plain_map(build), {"sensor/T": "INACTIVE"}, build).holds("!TRAP")
    assert Layout(plain_map(build), {}, build).holds("TRAP")


def test_real_points_give_a_dynamic_indication_that_lets_the_lever_finish_its_stroke():
    layout = Layout(
        '[turnout]\nL = "L"\nW = { name = "W", feedback = "track/state" }',
        {"state": "CLOSED"},
        Build(
            read_text(
                "battery B, N: 12V\nlever L: positions N D R, dwell 1s\nswitch W: indication 300ms\n"
                "B -- L.D -- !W.R -- (-W) -- N\nlock L from D to R unless W.RI"
            )
        ),
    )
    assert layout.say("turnout/L", "THROWN") == [("turnout/W", "THROWN")]
    assert layout.wait(30) == [] and layout.holds("L.D")
    layout.say("state", "THROWN")
    assert layout.holds("L.R & W.R & W.RI")
    layout.wait(0.3)
    assert layout.holds("W.R & !W.RI")


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("[sensor", "Expected ']'"),
        ("a = " + "[" * 5000, "nested too deeply"),
        ("[sensors]", "did you mean sensor?"),
        ("sensor = 1", "sensor must be a table"),
        ("prefix = 'a/#'", "cannot be a topic"),
        ("clear = [1]", "a name is a string"),
        ("clear = ['PB']", "only a track"),
        ("clear = ['AT']\n[sensor]\n1 = 'AT'", "[sensor] 1: AT is also listed as clear"),
        ("[sensor]\n1 = 'ATT'", "did you mean AT?"),
        ("[sensor]\n1 = 5", "give a name in quotes"),
        ("[sensor]\n2.L = '2.L'", "an id with a dot in quotes"),
        ("[sensor]\n'+' = 'AT'", "cannot be a topic"),
        ("[sensor]\n1 = '2H'", "publish it with shows"),
        ("[sensor]\n1 = '2'", "such as 2.R"),
        ("[sensor]\n1 = '2.X'", "L, C or R"),
        ("[sensor]\n1 = 'AT.N'", "has no positions"),
        ("[sensor]\n1 = {}", "name is missing"),
        ("[sensor]\n1 = { name = 'AT', invert = 1 }", "true or false"),
        ("[sensor]\n1 = { name = 'AT', shows = 'AT' }", "cannot go with name"),
        ("[sensor]\n1 = { name = 'AT', stopped = true }", "stopped goes with shows"),
        ("[light]\n1 = { shows = 'AT', stopped = 'ON' }", "true or false"),
        ("[light]\n1 = 'AT &'", "[light] 1: "),
        ("[turnout]\n1 = 'AT'", "not a switch or a lever"),
        ("[turnout]\n1 = { name = '1', feedback = true }", "only a switch"),
        ("[turnout]\n1 = { name = '1W', feedback = 1 }", "must be a topic"),
        ("[sensor]\n1 = 'AT'\n[turnout]\n1 = { name = '1W', feedback = 'track/sensor/1' }", "used twice"),
        ("[signalmast]\n1 = { name = '2S', aspects = { Go = 'x' } }", "it has Stop and Clear"),
        ("[signalmast]\n1 = { name = '2S', aspects = { Stop = 'a;b' } }", "JMRI's aspects"),
    ],
    ids=lambda text: text[:40],
)
def test_a_wrong_map_is_refused_with_its_file_and_the_cause(tmp_path, text, words):
    (tmp_path / "map.toml").write_text(text)
    with pytest.raises(MapError, match=rf"map\.toml: .*{re.escape(words)}"):
        read_map(BUILD, str(tmp_path / "map.toml"))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"])
def test_a_map_is_read_however_windows_saved_it(tmp_path, encoding):
    (tmp_path / "map.toml").write_bytes('[sensor]\r\n"Süd" = "AT"\r\n'.encode(encoding))
    assert read_map(BUILD, str(tmp_path / "map.toml")).topics == ["track/sensor/Süd"]


@pytest.mark.parametrize(("prefix", "start"), [(None, "a/"), ("", ""), ("b", "b/"), ("/trains/", "/trains/")])
def test_a_prefix_leads_every_topic(prefix, start):
    mapping = parse_map(BUILD, "prefix = 'a'\n[sensor]\n1 = 'AT'", prefix)
    assert (mapping.topics, mapping.status) == ([f"{start}track/sensor/1"], f"{start}allrelay/state")


def test_any_name_has_a_topic_in_the_plain_map():
    build = Build(read_text("track WÜ1, A-B, A_B, 𐐀"))
    assert {detector.track for detector in read_map(build, None).detectors.values()} == {
        "WÜ1",
        "A-B",
        "A_B",
        "𐐀",
    }


@pytest.mark.slow
def test_the_map_in_the_manual_fits_pekin():
    manual = (outside.ROOT / "docs" / "embedding.md").read_text(encoding="utf-8")
    mapping = parse_map(
        Build(read_file("example:pekin")), re.search("```toml\n(.*?)```", manual, re.DOTALL)[1]
    )
    assert mapping.feedback["pekin/track/turnout/22/state"].switch == "22W"
