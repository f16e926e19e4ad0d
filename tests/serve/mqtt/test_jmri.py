"""What JMRI is left showing. It keeps its old state when it does not know a payload's word."""

import pytest

from allrelay.language import read_file, read_text
from allrelay.language.decode import examples
from allrelay.serve.mqtt.mapping import parse_map, plain_map
from allrelay.simulation.build import Build
from tests.serve.mqtt.layout import CLEAR, STOP, VACANT, Layout

INPUTS = '[sensor]\nA = "A"\nC = "C"\n'
AS_NAMED = INPUTS + '[signalmast]\nS = "S"'


def signal(aspects):
    """Input A lights Y in place of G. Input C lights R as well, and puts out G."""
    return Build(
        read_text(
            f"battery B, N: 12V\ninput A, C\nlamp R, Y, G\nsignal S: {aspects}\n"
            "B -- !A -- !C -- (G) -- N\nB -- A -- (Y) -- N\nB -- C -- (R) -- N"
        )
    )


def shown(layout, topic, known):
    words = [payload.split(";")[0] for own, payload in layout.log if own == topic]
    return [word for word in words if word in known][-1]


@pytest.mark.parametrize(
    ("settings", "word"),
    [
        ("shows = '2S.proceed'", "INACTIVE"),
        ("shows = '2S.proceed', invert = true", "ACTIVE"),
        ("shows = '2H'", "INACTIVE"),
        ("shows = '2S.Stop'", "ACTIVE"),
        ("shows = '!2S.Clear'", "ACTIVE"),
        ("shows = '!1T | !AT'", "ACTIVE"),
        ("shows = 'PBR', stopped = true", "ACTIVE"),
    ],
)
def test_a_published_sensor_is_left_on_the_safe_side(settings, word):
    mapping = f"clear = ['AT', '1T']\n[sensor]\ngo = '2.R'\nout = {{ {settings} }}"
    layout = Layout(mapping, {"sensor/go": "ACTIVE"})
    assert layout["sensor/out"] != word
    layout.bridge.close()
    assert shown(layout, "sensor/out", ("ACTIVE", "INACTIVE")) == word and layout["sensor/out"] == "UNKNOWN"


def test_lights_and_turnouts_that_show_a_signal_go_to_stop_and_other_turnouts_stay():
    layout = Layout(
        "[sensor]\n1T = '1T'\ngo = '2.R'\n[light]\nred = '2S.Stop'\nother = '!PBR'\n"
        "[turnout]\ngreen = { shows = '2GL' }\nother = { shows = '2H' }",
        VACANT | {"sensor/go": "ACTIVE"},
    )
    layout.log.clear()
    layout.bridge.close()
    assert dict(layout.log[:-1]) == {"light/red": "ON", "light/other": "OFF", "turnout/green": "CLOSED"}


def test_a_mast_that_lacks_an_aspect_is_left_at_stop():
    layout = Layout(AS_NAMED, {}, signal("Stop = R, Creep = Y, Clear = G"))
    assert "no aspect Creep" in layout.warnings[0]
    creep = [("signalmast/S", STOP), ("signalmast/S", "Creep; Lit; Unheld")]
    assert layout.say("sensor/A", "ACTIVE") == creep
    layout.say("signalmast/S", CLEAR)
    assert layout.wait(1) == creep


def test_clear_and_approach_follow_each_other_directly():
    layout = Layout(AS_NAMED, {}, signal("Stop = R, Approach = Y, Clear = G"))
    assert layout.say("sensor/A", "ACTIVE") == [("signalmast/S", "Approach; Lit; Unheld")]
    assert layout.say("sensor/A", "INACTIVE") == [("signalmast/S", CLEAR)] and layout.warnings == []


@pytest.mark.parametrize("lowest", ["Approach", "Stop"])
def test_a_distant_signal_is_left_at_the_lowest_aspect_that_its_mast_has(lowest):
    for end in (lambda layout: layout.say("sensor/C", "ACTIVE"), lambda layout: layout.bridge.close()):
        layout = Layout(AS_NAMED, {}, signal("Clear = G, Approach = Y"))
        assert layout["signalmast/S"] == CLEAR
        end(layout)
        assert shown(layout, "signalmast/S", {"Clear", "Approach", lowest}) == lowest


def test_the_default_map_spells_aspects_as_jmri_does():
    build = signal("Danger = R, CallOn = R Y, Caution = Y, MediumClear = G")
    payloads = parse_map(build, plain_map(build)).outputs["track/signalmast/S"].payloads
    words = [payload.split(";")[0] for payload in payloads.values()]
    assert words == ["Stop", "Stop", "Restricting", "Approach", "Medium-Clear"]


@pytest.mark.slow
@pytest.mark.parametrize("plant", examples())
def test_the_default_map_of_each_plant_sends_only_aspects_of_the_aar(plant):
    build = Build(read_file(f"example:{plant}"))
    mapping = parse_map(build, plain_map(build))
    masts = [output for topic, output in mapping.outputs.items() if "/signalmast/" in topic]
    words = {payload.split(";")[0] for mast in masts for payload in mast.payloads.values()}
    assert {"Stop"} < words <= {"Stop", "Restricting", "Approach", "Clear"}
