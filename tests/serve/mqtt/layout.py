"""A plant behind a stand-in for the broker, on a clock that the tests own."""

from allrelay.language import read_text
from allrelay.serve.mqtt.bridge import Bridge, Message
from allrelay.serve.mqtt.mapping import parse_map, plain_map
from allrelay.simulation.build import Build
from tests.serve.siding import SIDING

BUILD = Build(read_text(SIDING))
PLAIN = plain_map(BUILD)
STOP, CLEAR = "Stop; Lit; Unheld", "Clear; Lit; Unheld"
VACANT = {"sensor/AT": "INACTIVE", "sensor/1T": "INACTIVE"}


def changed(name, entry):
    return PLAIN.replace(f'"{name}" = "{name}"', entry)


FED = changed("1W", '1W = { name = "1W", feedback = "track/turnout/1W/state" }')
SHARED = changed("1W", '1W = { name = "1W", feedback = true }')


class Layout:
    """A broker that echoes as a real one does. Topics are given from after `track/`."""

    def __init__(self, text=PLAIN, retained=VACANT, build=BUILD):
        self.log, self.warnings, self.echoes, self._time = [], [], [], 0
        self.bridge = Bridge(build.netlist, parse_map(build, text, ""), self._publish, self.warnings.append)
        self.connect(retained)

    def _publish(self, topic, payload):
        self.log.append((topic.removeprefix("track/"), payload))
        self.echoes.append(Message(topic, payload))

    def _echo(self):
        while self.echoes:
            self.bridge.hear(self.echoes.pop(0))

    def connect(self, retained):
        self.bridge.connect(Message(f"track/{topic}", payload, True) for topic, payload in retained.items())
        self._echo()

    def say(self, topic, payload):
        """Gives what is published in answer."""
        count = len(self.log)
        self.bridge.hear(Message(f"track/{topic}", payload))
        self._echo()
        return self.log[count:]

    def review(self, retained, rounds=1):
        """Gives what is published when the broker is found to have retained these."""
        count = len(self.log)
        for _ in range(rounds):
            self.bridge.review({f"track/{topic}": payload for topic, payload in retained.items()})
            self._echo()
        return self.log[count:]

    def wait(self, seconds):
        count = len(self.log)
        self._time += seconds
        self.bridge.advance_to(self._time)
        self._echo()
        return self.log[count:]

    def __getitem__(self, topic):
        return dict(self.log).get(topic)

    def holds(self, condition):
        return self.bridge.field.holds(self.bridge.field.base.condition(condition))
