"""What a plant makes of retained messages that differ from what it has heard."""

import pytest

from allrelay.serve.mqtt.bridge import Message
from tests.serve.mqtt.layout import CLEAR, FED, SHARED, STOP, VACANT, Layout

CLEARED = VACANT | {"sensor/2.R": "ACTIVE"}


def flood(layout):
    for _ in range(100):
        layout.say("sensor/AT", "x" * 500)


def test_a_flood_that_cost_nothing_changes_nothing():
    layout = Layout(retained=CLEARED)
    flood(layout)
    assert layout.review(CLEARED, 5) == [] and layout["signalmast/2S"] == CLEAR


@pytest.mark.parametrize(
    "dropped", [{"sensor/1T": "ACTIVE"}, {"sensor/2.R": "INACTIVE"}, {"turnout/1W/state": "INCONSISTENT"}]
)
def test_a_dropped_message_is_made_up_for_either_way(dropped):
    before = CLEARED | {"turnout/1W/state": "CLOSED"}
    layout = Layout(FED, before)
    assert ("signalmast/2S", STOP) in layout.review(before | dropped)
    assert "dropped messages" in layout.warnings[0]
    assert ("signalmast/2S", CLEAR) in layout.review(before)


def test_a_dropped_report_is_found_though_the_same_one_was_retained_before():
    occupied = CLEARED | {"sensor/1T": "ACTIVE"}
    layout = Layout(retained=occupied)
    layout.say("sensor/1T", "INACTIVE")
    flood(layout)
    assert ("signalmast/2S", STOP) in layout.review(occupied, 2)


def test_a_flood_while_the_plant_connects_counts_too():
    layout, occupied = Layout(), CLEARED | {"sensor/1T": "ACTIVE"}
    layout.bridge.lose()
    opening = [Message(f"track/{topic}", payload, True) for topic, payload in occupied.items()]
    opening += [Message("track/sensor/1T", "INACTIVE"), *[Message("track/sensor/AT", "x" * 500)] * 100]
    layout.bridge.connect(opening)
    assert layout["signalmast/2S"] == CLEAR
    assert ("signalmast/2S", STOP) in layout.review(occupied, 2)


@pytest.mark.parametrize("flooded", [False, True])
def test_an_old_retained_message_never_clears_a_track(flooded):
    layout = Layout(retained=CLEARED)
    layout.say("sensor/1T", "ACTIVE")
    if flooded:
        flood(layout)
    assert layout.review(CLEARED, 2) + layout.review({}) + layout.review(CLEARED, 5) == []
    assert layout.holds("!1T")


def test_a_sensor_that_does_not_retain_is_trusted_until_a_flood():
    layout = Layout(retained={"sensor/2.R": "ACTIVE"})
    layout.say("sensor/1T", "INACTIVE")
    assert layout.review({}, 5) == [] and layout.warnings == []
    flood(layout)
    assert ("signalmast/2S", STOP) in layout.review({}, 5)
    assert ("signalmast/2S", CLEAR) in layout.say("sensor/1T", "INACTIVE")
    assert layout.review({}, 5) == []


def test_a_track_that_a_flood_kept_out_of_one_reading_clears_at_the_next():
    layout = Layout(retained=CLEARED)
    flood(layout)
    assert ("signalmast/2S", STOP) in layout.review({})
    assert ("signalmast/2S", CLEAR) in layout.review(CLEARED)


def test_a_button_is_let_go_but_never_pressed_by_a_reading():
    layout = Layout()
    layout.review(VACANT | {"sensor/PB": "ACTIVE"})
    assert layout.holds("!PBR")
    layout.say("sensor/PB", "ACTIVE")
    layout.review(VACANT | {"sensor/PB": "ACTIVE"}, 2)
    assert layout.holds("PBR")
    layout.review(VACANT | {"sensor/PB": "INACTIVE"})
    assert layout.holds("!PBR")


def test_an_output_that_was_overwritten_unheard_is_put_right():
    layout = Layout()
    layout.review(VACANT | {"signalmast/2S": CLEAR}, 2)
    assert layout.wait(1) == [("signalmast/2S", STOP)]


def test_after_a_dropped_echo_no_command_on_a_shared_topic_is_taken_for_feedback():
    layout = Layout(SHARED)
    layout.say("turnout/1W", "CLOSED")
    layout.bridge.hear(Message("track/turnout/1", "THROWN"))
    layout.echoes.clear()
    layout.say("turnout/1W", "INCONSISTENT")
    assert layout.say("turnout/1", "CLOSED") == [("turnout/1W", "CLOSED")]
    layout.review(VACANT | {"turnout/1W": "CLOSED"}, 3)
    layout.wait(5)
    assert layout.holds("!1W.N")
    layout.say("turnout/1", "THROWN")
    layout.say("turnout/1W", "THROWN")  # no longer taken for the echo that never came
    assert layout.holds("1W.R")
