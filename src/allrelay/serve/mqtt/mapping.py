"""The map: which topic stands for which device, and in which sense. It is read from TOML."""

import json
import re
import tomllib
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from allrelay.compiler.logic import Control
from allrelay.diagnostics import CircuitError, Error, Mistake, UnknownName, listing, suggestion
from allrelay.language.decode import read_source
from allrelay.netlist import LEVERS, Condition, Contact, Current, Signal, fold, simplified, terms_of
from allrelay.netlist.conditions import TRUE, unremembered
from allrelay.serve.mqtt import jmri
from allrelay.serve.mqtt.jmri import WORDS, JmriMast
from allrelay.simulation.arguments import bare, position
from allrelay.simulation.build import Build

_OPTIONS = {
    "sensor": ("name", "shows", "invert", "stopped"),
    "turnout": ("name", "shows", "invert", "feedback", "stopped"),
    "light": ("shows", "invert", "stopped"),
    "signalmast": ("name", "aspects"),
}
_TYPES = {str: "a string", bool: "true or false", dict: "a table", list: "a list"}
_TOPIC_BYTES = 65_533  # MQTT's limit, less the /+ that the link adds to the status topic


class MapError(Error):
    """The map is wrong, or does not fit the circuit."""


class Detector(NamedTuple):
    """Any payload but `clear` means that the track is occupied."""

    track: str
    clear: str


class Handle(NamedTuple):
    """What works a control."""

    control: Control
    asks: dict[str, int | None]
    """By payload: the number of a position, or None where it stops asking for one."""


class Indication(NamedTuple):
    condition: Condition
    payloads: tuple[str, str]
    """For false and for true."""
    last: str | None
    """What is sent when the plant stops."""
    then_unknown: bool
    """A sensor ends with UNKNOWN. That is not enough by itself, since JMRI ignores it."""


class Turnout(NamedTuple):
    switch: str
    payloads: dict[str, str]
    """For N and for R."""


Output = Indication | Turnout | JmriMast


@dataclass(frozen=True)
class Map:
    """Each table is keyed by whole topics."""

    status: str
    clear: frozenset[str]
    """Tracks that have no detector, and count as clear."""
    detectors: dict[str, Detector] = field(default_factory=dict)
    handles: dict[str, Handle] = field(default_factory=dict)
    feedback: dict[str, Turnout] = field(default_factory=dict)
    outputs: dict[str, Output] = field(default_factory=dict)
    unnamed: dict[str, list[str]] = field(default_factory=dict)
    """By aspect whose name is not one of JMRI's usual ones: the signals for which the map gives no other."""

    @property
    def topics(self) -> list[str]:
        return list({**self.detectors, **self.feedback, **self.handles, **self.outputs})


def plain_map(build: Build) -> str:
    """The text of a map that has every device under its own name, and JMRI's names for aspects."""
    tables: dict[str, list[str]] = {kind: [] for kind in _OPTIONS}
    for name in build.logic.terms.order:
        device = build.netlist.by_name[name]
        if device.kind == "switch" or (device.kind in LEVERS and len(device.positions) == 2):
            tables["turnout"].append(name)
        elif device.kind in LEVERS:
            start = device.start_position or device.positions[0]
            tables["sensor"] += [f"{name}.{place}" for place in device.positions if place != start]
        elif name in build.logic.controls or device.is_lamp:
            tables["light" if device.is_lamp else "sensor"].append(name)
    lines = ['prefix = ""']
    for kind, names in tables.items():
        if names:
            lines += ["", f"[{kind}]", *(f"{_id(name)} = {_quoted(name)}" for name in names)]
    if signals := sorted(build.netlist.signals, key=lambda signal: fold(signal.name)):
        lines += ["", f"# {jmri.MAST_ADVICE}.", "# Each aspect's name must be one that the JMRI mast has."]
        lines += ["[signalmast]", *map(_plain_mast, signals)]
    return "\n".join(lines) + "\n"


def _quoted(name: str) -> str:
    return json.dumps(name, ensure_ascii=False)


def _id(name: str) -> str:
    """A topic cannot hold the wildcards + and #, so they go as in a URL."""
    return _quoted(re.sub("[+#%]", lambda found: f"%{ord(found[0]):02X}", name))


def _plain_mast(signal: Signal) -> str:
    name = _quoted(signal.name)
    words = {aspect: jmri.nearest_name(signal, aspect) for aspect, _ in signal.aspects}
    renamed = [f"{_quoted(aspect)} = {_quoted(word)}" for aspect, word in words.items() if word != aspect]
    if not renamed:
        return f"{_id(signal.name)} = {name}"
    return f"{_id(signal.name)} = {{ name = {name}, aspects = {{ {', '.join(renamed)} }} }}"


def read_map(build: Build, path: str | None, prefix: str | None = None) -> Map:
    """With no path, the plain map. A `prefix` takes the place of the map's own. Raises `MapError`."""
    if path is None:
        return parse_map(build, plain_map(build), prefix)
    try:
        return parse_map(build, read_source(path).text, prefix)
    except Mistake as error:
        raise MapError(str(error)) from None
    except MapError as error:
        raise MapError(f"{path}: {error}") from None


def parse_map(build: Build, text: str, prefix: str | None = None) -> Map:
    where = ""
    try:
        tables = tomllib.loads(text)
        _known(tables, ("prefix", "status", "clear", *_OPTIONS))
        reader = _MapReader(build, tables, prefix)
        for kind in _OPTIONS:
            where = ""
            for key, entry in _option(tables, kind, dict, {}).items():
                where = f"[{kind}] {key}: "
                reader.add(kind, key, entry)
    except RecursionError:
        raise MapError("it is nested too deeply") from None
    except CircuitError as error:
        raise MapError(where + error.diagnostics[0].message) from None
    except (ValueError, UnknownName) as error:
        raise MapError(f"{where}{error}") from None
    return reader.map


def _known(table: dict[str, Any], keys: tuple[str, ...]) -> None:
    for key in table:
        if key not in keys:
            hint = suggestion(key[:100], keys, f"; use {listing(keys, 'or')}")
            if "prefix" not in keys and not set(table) & set(keys) and not hint.endswith("?"):
                hint += ", or put an id with a dot in quotes"
            raise ValueError(f"there is no setting {key}{hint}")


def _option(table: dict[str, Any], key: str, kind: type, default: Any = None) -> Any:
    value = table.get(key, default)
    if not isinstance(value, kind):
        raise ValueError(f"{key} must be {_TYPES[kind]}" if key in table else f"{key} is missing")
    return value


class _MapReader:
    def __init__(self, build: Build, tables: dict[str, Any], prefix: str | None) -> None:
        self._build = build
        prefix = _option(tables, "prefix", str, "") if prefix is None else prefix
        self._prefix = f"{prefix}/" if prefix and not prefix.endswith("/") else prefix
        self._topics: set[str] = set()
        clear = frozenset(map(self._track, _option(tables, "clear", list, [])))
        self.map = Map(self._topic(_option(tables, "status", str, "allrelay/state")), clear)
        self._at_stop: dict[Contact, bool] = {}  # whether each lamp or contact of a signal is on at Stop
        for signal in build.netlist.signals:
            aspects = dict(signal.aspects)
            stop = aspects[jmri.most_restrictive(signal)] if signal.stopping else ()
            for term in (term for on in aspects.values() for item in on for term in terms_of(item)):
                if isinstance(term, Contact):
                    self._at_stop[term] = self._at_stop.get(term, False) or term in stop

    def _topic(self, rest: str) -> str:
        topic = self._prefix + rest
        if not rest or re.search("[+#]", topic) or not topic.isprintable() or topic.startswith("$"):
            raise ValueError(
                f"{topic!r} cannot be a topic: it needs printable text, no + or #, and no $ first"
            )
        if len(topic.encode()) > _TOPIC_BYTES:
            raise ValueError(f"a topic is at most {_TOPIC_BYTES:,} bytes long")
        if topic in self._topics:
            raise ValueError(f"the topic {topic} is used twice")
        self._topics.add(topic)
        return topic

    def _track(self, name: str) -> str:
        device = self._build.device(name)
        if device.kind != "track":
            raise ValueError(f"{device.name} is a {device.kind}, and only a track can be listed as clear")
        return device.name

    def add(self, kind: str, key: str, entry: Any) -> None:
        if isinstance(entry, str):
            entry = {_OPTIONS[kind][0]: entry}
        if not isinstance(entry, dict):
            raise ValueError("give a name in quotes, or a table")
        _known(entry, _OPTIONS[kind])
        topic = self._topic(f"track/{kind}/{key}")
        if kind == "signalmast":
            self.map.outputs[topic] = self._mast(entry)
            return
        first, second = WORDS[kind]
        words = (second, first) if _option(entry, "invert", bool, False) else (first, second)
        if kind == "light" or "shows" in entry:
            if others := {"name", "feedback"} & set(entry):
                raise ValueError(f"shows cannot go with {listing(sorted(others), 'or')}")
            condition = self._build.condition(_option(entry, "shows", str))
            holds = (
                _option(entry, "stopped", bool)
                if "stopped" in entry
                else self._stopped(kind, unremembered(condition))
            )
            last = None if holds is None else words[holds]
            self.map.outputs[topic] = Indication(condition, words, last, then_unknown=kind == "sensor")
        elif "stopped" in entry:
            raise ValueError("stopped goes with shows")
        elif kind == "sensor":
            self._sensor(topic, _option(entry, "name", str), *words)
        else:
            self._turnout(topic, entry, *words)

    def _stopped(self, kind: str, condition: Condition) -> bool | None:
        """Whether a condition is shown to hold once the plant stops. None leaves its topic as it is.

        By the closed-circuit principle, the safe value is that of a plant with no power: every contact
        down, and so every track occupied. Only the signals that can show Stop still do.
        """
        if kind == "sensor":
            value = simplified(condition, lambda contact: self._at_stop.get(contact, False))
            return value == TRUE
        terms = [term for term in terms_of(condition) if isinstance(term, Contact | Current)]
        if all(term in self._at_stop for term in terms):
            return simplified(condition, self._at_stop.get) == TRUE
        return False if kind == "light" else None  # a turnout may be real, with a train on it

    def _sensor(self, topic: str, name: str, off: str, on: str) -> None:
        name, place = self._build.netlist.undotted(bare(name))
        device = self._build.device(name)
        if device.name not in self._build.logic.controls:
            raise ValueError(
                f"{device.name} is a {device.kind}, which no sensor can set; publish it with shows"
            )
        control = self._build.control(name)
        if device.kind in LEVERS:
            if not place:
                raise ValueError(f"name a position, such as {device.name}.{device.positions[-1]}")
            number = position(device.name, control.positions, place, two_state=False)
            self.map.handles[topic] = Handle(control, {on: number, off: None})
        elif place:
            raise ValueError(f"{device.name} is a {device.kind}, which has no positions")
        elif device.name in self.map.clear:
            raise ValueError(f"{device.name} is also listed as clear")
        elif device.kind == "track":
            self.map.detectors[topic] = Detector(device.name, off)
        else:
            self.map.handles[topic] = Handle(control, {on: 1, off: None})

    def _turnout(self, topic: str, entry: dict[str, Any], normal: str, reverse: str) -> None:
        device, feedback = self._build.device(_option(entry, "name", str)), entry.get("feedback", False)
        if device.kind in LEVERS:
            if feedback is not False:
                raise ValueError(f"{device.name} is a {device.kind}, and only a switch takes feedback")
            places = [fold(place) for place in device.positions]
            n, r = (places.index("n"), places.index("r")) if {"n", "r"} <= {*places} else (0, len(places) - 1)
            self.map.handles[topic] = Handle(self._build.control(device.name), {normal: n, reverse: r})
            return
        if device.kind != "switch":
            raise ValueError(
                f"{device.name} is a {device.kind}, not a switch or a lever; publish it with shows"
            )
        turnout = self.map.outputs[topic] = Turnout(device.name, {"N": normal, "R": reverse})
        if not isinstance(feedback, str | bool):
            raise ValueError("feedback must be a topic, or true for the turnout's own")
        if feedback is not False:
            shared = feedback is True or self._prefix + str(feedback) == topic
            self.map.feedback[topic if shared else self._topic(str(feedback))] = turnout

    def _mast(self, entry: dict[str, Any]) -> JmriMast:
        name = self._build.signal(_option(entry, "name", str))
        signal = next(signal for signal in self._build.netlist.signals if signal.name == name)
        own = [aspect for aspect, _ in signal.aspects]
        spelling = {fold(aspect): aspect for aspect in (own if signal.stopping else ["Stop", *own])}
        words: dict[str, str] = {}
        for aspect, word in _option(entry, "aspects", dict, {}).items():
            if fold(aspect) not in spelling:
                raise ValueError(f"{name} has no aspect {aspect}; it has {listing(own)}")
            if not isinstance(word, str) or not word.strip() or ";" in word or not word.isprintable():
                raise ValueError(f"{aspect} must be given the name of one of JMRI's aspects")
            words[spelling[fold(aspect)]] = word
        for aspect in own:
            if aspect not in words and not jmri.is_standard(aspect):
                self.map.unnamed.setdefault(aspect, []).append(name)
        return jmri.mast(signal, words)
