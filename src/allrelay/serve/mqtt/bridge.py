"""Between topics and the field: what a message does, and what is to be published. It has no network."""

from collections import deque
from collections.abc import Callable, Iterable
from typing import NamedTuple

from allrelay.compiler.logic import Control
from allrelay.diagnostics import listing
from allrelay.netlist import Netlist
from allrelay.serve.mqtt.audit import Audit, Finding
from allrelay.serve.mqtt.field import FieldEngine
from allrelay.serve.mqtt.jmri import UNKNOWN, WORDS, JmriMast
from allrelay.serve.mqtt.mapping import Handle, Indication, Map, Output, Turnout
from allrelay.simulation.watching import LOG, Change, Watch, names_in

ONLINE, OFFLINE = "ONLINE", "OFFLINE"
_NOT_KNOWN = (UNKNOWN, "INCONSISTENT")
_PATIENCE = 1.0  # seconds before a topic that another client has overwritten is put right
_STOPS = 64  # at delays that run out, in one catching up; the rest go by unpublished
_ECHOES = 4096  # awaited on one topic


class Message(NamedTuple):
    topic: str
    payload: str
    retained: bool = False
    """The broker has kept it from before the subscription."""


Reading = dict[str, str]
"""All that the broker has retained, by topic."""


class Bridge:
    """Nothing is published before `connect`. `publish` takes a topic and a payload to be retained."""

    def __init__(
        self,
        netlist: Netlist,
        mapping: Map,
        publish: Callable[[str, str], object],
        warn: Callable[[str], object],
    ) -> None:
        self.map, self._publish, self._warn = mapping, publish, warn
        self._reporters: dict[str, list[str]] = {}  # topics by switch
        for topic, turnout in mapping.feedback.items():
            self._reporters.setdefault(turnout.switch, []).append(topic)
        self.field = FieldEngine(netlist, self._reporters, warn)
        self.field.power_up()
        self.field.add_watch(Watch(None, LOG, self._note))

        tracks = [d.name for d in netlist.devices if d.kind == "track"]
        self._detectors: dict[str, list[str]] = {track: [] for track in tracks if track not in mapping.clear}
        for topic, detector in mapping.detectors.items():
            self._detectors[detector.track].append(topic)
        if deaf := [track for track, topics in self._detectors.items() if not topics]:
            warn(
                f"no sensor is mapped to {listing(deaf)}: occupied for good, unless listed in the map's clear"
            )
        for aspect, signals in mapping.unnamed.items():
            warn(
                f"a JMRI mast that has no aspect {aspect} will not show it; "
                f"give JMRI's name for it in the map's aspects of {listing(signals, most=6)}"
            )
        self._handles: dict[str, dict[str, Handle]] = {}  # by control, then by topic
        for topic, handle in mapping.handles.items():
            self._handles.setdefault(handle.control.name, {})[topic] = handle
        self._asked: dict[str, dict[str, int]] = {name: {} for name in self._handles}  # latest last

        self._readers: dict[str | None, list[str]] = {}  # topics by what they show; None is anything
        for topic, output in mapping.outputs.items():
            names = self._sources(output)
            for name in [None] if names is None else list[str | None](names):
                self._readers.setdefault(name, []).append(topic)
        self._stale: dict[str, None] = {}
        self._connected = False
        self._heard: dict[str, str] = {}  # from detectors and points
        self._sent: dict[str, str] = {}
        self._echoes: dict[str, deque[str]] = {}  # awaited, of what was sent since the last review
        self._older_echoes: dict[str, deque[str]] = {}  # those not in by the next review were dropped
        self._audit = Audit(())
        self._disputed: dict[str, int] = {}  # by topic: the tick at which to put it right
        self._garbled: set[str] = set()
        self.field.set([(self.field.base.control(track), 1) for track in sorted(mapping.clear)])

    # The broker comes and goes

    def connect(self, messages: Iterable[Message]) -> None:
        """Take in all that the broker has kept, and only then publish the whole state.

        Tracks go straight from power-up to what is known of them, so a clean start springs no trap circuit.
        """
        messages = list(messages)
        self._audit = Audit([*self.map.detectors, *self.map.feedback, *self.map.handles])
        for topic, payload, retained in messages:
            self._audit.note(topic, payload, retained=retained)
        self._take(messages, self._detectors)
        self._connected = self.field.heeding_rules = True
        self._stale = dict.fromkeys(self.map.outputs)
        self._work()
        self._send(self.map.status, ONLINE)

    def lose(self) -> None:
        """Tracks are occupied, points are undetected, and buttons are let go."""
        self._connected = self.field.heeding_rules = False
        for memory in (self._heard, self._sent, self._echoes, self._older_echoes, self._disputed):
            memory.clear()
        self._shunt(self._detectors)
        for switch in self._reporters:
            self.field.report(switch, None)
        for name in filter(self._is_button, self._handles):
            self._asked[name].clear()
            self._throw(self.field.base.control(name))
        self._work()

    def close(self) -> None:
        """Leave every signal at Stop."""
        for topic, output in self.map.outputs.items():
            if not isinstance(output, Turnout) and output.last:
                self._send(topic, output.last)
        for topic, output in self.map.outputs.items():
            if isinstance(output, Indication) and output.then_unknown:
                self._publish(topic, UNKNOWN)
        self._publish(self.map.status, OFFLINE)

    # Time

    def next_time(self) -> float | None:
        """In seconds from power-up: when something is next due."""
        due = [tick for tick in (self.field.next_tick(), *self._disputed.values()) if tick is not None]
        return self.field.build.seconds(min(due)) if due else None

    def advance_to(self, seconds: float) -> None:
        field = self.field
        end = field.build.ticks(seconds + 1e-9)[0]
        for _ in range(_STOPS):
            if (due := field.next_tick()) is None or due >= end:
                break
            field.wait(due - field.now)
            self._work()
        if end > field.now:
            field.wait(end - field.now)
            self._work()

    # Hearing

    def hear(self, message: Message) -> None:
        echo = not message.retained and self._claim_echo(message)
        self._audit.note(message.topic, message.payload, retained=message.retained, echo=echo)
        if not echo:
            self._take([message])
            self._work()

    def _claim_echo(self, message: Message) -> bool:
        """It need not be the next that is awaited, since the broker may have dropped some."""
        for awaited in (self._older_echoes, self._echoes):
            if message.payload in awaited.get(message.topic, ()):
                awaited[message.topic].remove(message.payload)
                return True
        return False

    def review(self, reading: Reading) -> None:
        """Make up for the messages that the broker has dropped since the last review."""
        findings = self._audit.end_round(reading)
        corrections = [self._correction(finding) for finding in findings]
        if unknown := [message.topic for message in corrections if message.payload == UNKNOWN]:
            self._warn(
                f"the broker may have dropped messages, so {listing(unknown, most=6)} "
                "count as UNKNOWN until they are sent again"
            )
        elif corrections:
            topics = listing([message.topic for message in corrections], most=6)
            self._warn(f"the broker has dropped messages; what it retained is taken for {topics}")
        self._take(corrections)
        for topic in reading:  # what was sent since the last review may be newer than the reading
            published = topic == self.map.status or topic in self.map.outputs
            if published and topic not in self.map.feedback and topic not in self._echoes:
                self._dispute(topic, reading[topic].strip())
        self._older_echoes, self._echoes = self._echoes, {}
        self._work()

    def _correction(self, finding: Finding) -> Message:
        topic, retained, certain = finding
        if topic in self.map.handles:
            return Message(topic, retained or UNKNOWN, retained=True)
        if certain and retained and topic not in self.map.outputs:  # there it may be the plant's own command
            return Message(topic, retained)
        return Message(topic, UNKNOWN)

    def _take(self, messages: Iterable[Message], in_doubt: Iterable[str] = ()) -> None:
        tracks = dict.fromkeys(in_doubt)
        for topic, text, retained in messages:
            payload = text.strip()
            if topic in self.map.detectors:
                self._check(topic, payload, WORDS["sensor"])
                self._heard[topic] = payload
                tracks[self.map.detectors[topic].track] = None
            elif topic in self.map.handles:
                self._handle(topic, payload, retained)
            elif retained and topic in self.map.outputs:
                continue  # it may be this plant's own word, from before
            elif topic in self.map.feedback:
                self._feed_back(topic, payload)
            elif topic in self.map.outputs or topic == self.map.status:
                self._dispute(topic, payload)
        self._shunt(tracks)

    def _check(self, topic: str, payload: str, words: Iterable[str]) -> None:
        """Warn once of a run of payloads that mean nothing. An empty one takes a retained message away."""
        if payload in (*words, *_NOT_KNOWN, ""):
            self._garbled.discard(topic)
        elif topic not in self._garbled:
            self._garbled.add(topic)
            self._warn(
                f"{topic}: {payload[:40]!r} is not {listing(sorted(words), 'or')}, so it counts as UNKNOWN"
            )

    def _shunt(self, tracks: Iterable[str]) -> None:
        def clear(topics: list[str]) -> bool:
            return bool(topics) and all(self._heard.get(t) == self.map.detectors[t].clear for t in topics)

        if moves := [
            (self.field.base.control(track), int(clear(self._detectors[track]))) for track in tracks
        ]:
            self.field.set(moves)

    def _feed_back(self, topic: str, payload: str) -> None:
        self._check(topic, payload, WORDS["turnout"])
        self._heard[topic] = payload
        switch = self.map.feedback[topic].switch
        if topic in self._sent and payload in WORDS["turnout"]:
            self._sent[topic] = payload  # on a shared topic it is the standing command too
        agreed = (
            side
            for side in ("N", "R")
            if all(self._heard.get(t) == self.map.feedback[t].payloads[side] for t in self._reporters[switch])
        )
        self.field.report(switch, next(agreed, None))

    def _dispute(self, topic: str, payload: str) -> None:
        """Waiting keeps two clients that both insist from flooding the broker."""
        if payload == self._sent.get(topic):
            self._disputed.pop(topic, None)
        elif topic in self._sent and not (
            isinstance(self.map.outputs.get(topic), Turnout) and payload in _NOT_KNOWN
        ):
            self._disputed.setdefault(topic, self.field.now + max(1, self.field.build.ticks(_PATIENCE)[0]))

    def _is_button(self, name: str) -> bool:
        return self.field.base.netlist.by_name[name].kind == "button"

    def _handle(self, topic: str, payload: str, retained: bool) -> None:
        control, asks = self.map.handles[topic]
        self._check(topic, payload, asks)
        button = self._is_button(control.name)
        if payload in asks or button:
            asked = self._asked[control.name]
            asked.pop(topic, None)
            if (target := asks.get(payload)) is not None and not (button and retained):
                asked[topic] = target
            self._throw(control)

    def _throw(self, control: Control) -> None:
        """It goes where it was last asked. Asked nowhere, it goes to a position that has no topic."""
        handles = self._handles[control.name].values()
        named = {number for handle in handles for number in handle.asks.values() if number is not None}
        start = self.field.base.netlist.by_name[control.name].start_position
        free = [number for number in range(len(control.positions)) if number not in named]
        free.sort(key=lambda number: control.positions[number] != start)
        rest = free[:1] if any(None in handle.asks.values() for handle in handles) else []
        if targets := [*rest, *self._asked[control.name].values()]:
            self.field.throw(control, targets[-1], {*named, *rest})

    # Publishing

    def _sources(self, output: Output) -> set[str] | None:
        build = self.field.base
        if isinstance(output, Turnout):
            return None
        if isinstance(output, Indication):
            return names_in(build, [output.condition])
        return names_in(build, build.aspects[output.signal].values())

    def _note(self, changes: list[Change]) -> None:
        for name in (None, *{change.name: None for change in changes}):
            self._stale.update(dict.fromkeys(self._readers.get(name, ())))

    def _payload(self, output: Output) -> str | None:
        field = self.field
        if isinstance(output, Indication):
            return output.payloads[bool(field.holds(output.condition))]
        if isinstance(output, JmriMast):
            return output.payloads.get(field.view().aspect(output.signal), output.last)
        side = field.lies(output.switch) or field.drive(output.switch)
        return output.payloads[side] if side else None

    def _send(self, topic: str, payload: str) -> None:
        output = self.map.outputs.get(topic)
        fallbacks = output.fallbacks.get(payload, ()) if isinstance(output, JmriMast) else ()
        if topic not in self._disputed and fallbacks and self._sent.get(topic) == fallbacks[-1]:
            fallbacks = ()
        self._sent[topic] = payload
        self._disputed.pop(topic, None)
        for text in (*fallbacks, payload):
            self._echoes.setdefault(topic, deque(maxlen=_ECHOES)).append(text)
            self._publish(topic, text)

    def _work(self) -> None:
        for control in self.field.work():
            self._put_back(control)
        stale, self._stale = self._stale, {}
        if not self._connected:
            return
        # Signals go to Stop before points are called, and clear after.
        wanted = [(topic, self._payload(self.map.outputs[topic])) for topic in stale]
        for topic, payload in sorted(wanted, key=lambda pair: self._turn(*pair)):
            if payload is not None and payload != self._sent.get(topic):
                self._send(topic, payload)
        for topic in [topic for topic, tick in self._disputed.items() if tick <= self.field.now]:
            if topic == self.map.status:
                self._warn(f"{topic} was overwritten; if another plant uses it, give each its own status")
            self._send(topic, self._sent[topic])

    def _turn(self, topic: str, payload: str | None) -> int:
        output = self.map.outputs[topic]
        return 1 if isinstance(output, Turnout) else 0 if payload == output.last else 2

    def _put_back(self, control: Control) -> None:
        """A lock has refused it, so its topics are made to say where it stands."""
        stands, asked = self.field.stands(control), self._asked[control.name]
        asked.clear()
        for topic, (_, asks) in self._handles[control.name].items():
            payloads = {number: payload for payload, number in asks.items()}
            if stands in payloads:
                asked[topic] = stands
            if self._connected:
                self._send(topic, payloads.get(stands) or payloads.get(None) or "INCONSISTENT")
