"""The map: which topic stands for which device, and in which sense. It is read from TOML."""

import json
import re
import tomllib
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from allrelay.compiler.logic import Control
from allrelay.diagnostics import CircuitError, Error, UnknownName, limits, listing, suggestion
from allrelay.netlist import LEVERS, Condition, Contact, fold
from allrelay.simulation.arguments import position
from allrelay.simulation.build import Build

WORDS = {"sensor": ("INACTIVE", "ACTIVE"), "turnout": ("CLOSED", "THROWN"), "light": ("OFF", "ON")}
_OPTIONS = {
    "sensor": ("name", "shows", "invert"),
    "turnout": ("name", "shows", "invert", "feedback"),
    "light": ("shows", "invert"),
    "signalmast": ("name", "aspects"),
}
_TYPES = {str: "a string", bool: "true or false", dict: "a table", list: "a list"}
_TOPIC_BYTES = 65_535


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
    """What is left on the topic when the plant stops."""


class Turnout(NamedTuple):
    switch: str
    payloads: dict[str, str]
    """For N and for R."""


class Mast(NamedTuple):
    signal: str
    payloads: dict[str, str]
    last: str


Output = Indication | Turnout | Mast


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

    @property
    def topics(self) -> list[str]:
        return list({**self.detectors, **self.feedback, **self.handles, **self.outputs})


def plain_map(build: Build) -> str:
    """The text of a map that has every device under its own name."""
    tables: dict[str, list[str]] = {kind: [] for kind in _OPTIONS}
    for name in build.logic.terms.order:
        device = build.netlist.by_name[name]
        if device.kind == "switch" or (device.kind in LEVERS and len(device.positions) == 2):
            tables["turnout"].append(name)
        elif device.kind in LEVERS:
            start = device.start_position or device.positions[0]
            tables["sensor"] += [f"{name}.{place}" for place in device.positions if place != start]
        elif name in build.logic.controls or device.kind == "lamp":
            tables["light" if device.kind == "lamp" else "sensor"].append(name)
    tables["signalmast"] = sorted(build.aspects, key=fold)
    lines = ['prefix = ""']
    for kind, names in tables.items():
        quoted = [json.dumps(name, ensure_ascii=False) for name in names]
        lines += ["", f"[{kind}]", *(f"{name} = {name}" for name in quoted)] * bool(names)
    return "\n".join(lines) + "\n"


def read_map(build: Build, path: str | None, prefix: str | None = None) -> Map:
    """With no path, the plain map. A `prefix` takes the place of the map's own. Raises `MapError`."""
    if path is None:
        return parse_map(build, plain_map(build), prefix)
    with open(path, "rb") as stream:
        data = stream.read(limits.FILE_BYTES + 1)
    try:
        if len(data) > limits.FILE_BYTES:
            raise MapError(f"it is larger than {limits.FILE_BYTES:,} bytes")
        return parse_map(build, data.decode("utf-8-sig"), prefix)
    except UnicodeDecodeError:
        raise MapError(f"{path}: it is not UTF-8") from None
    except MapError as error:
        raise MapError(f"{path}: {error}") from None


def parse_map(build: Build, text: str, prefix: str | None = None) -> Map:
    where = ""
    try:
        tables = tomllib.loads(text)
        _known(tables, ("prefix", "status", "clear", *_OPTIONS))
        reader = _Reader(build, tables, prefix)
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
            if "prefix" not in keys and not set(table) & set(keys):
                hint += ", or put an id with a dot in quotes" * (not hint.endswith("?"))
            raise ValueError(f"there is no setting {key}{hint}")


def _option(table: dict[str, Any], key: str, kind: type, default: Any = None) -> Any:
    value = table.get(key, default)
    if not isinstance(value, kind):
        raise ValueError(f"{key} must be {_TYPES[kind]}" if key in table else f"{key} is missing")
    return value


class _Reader:
    def __init__(self, build: Build, tables: dict[str, Any], prefix: str | None) -> None:
        self._build = build
        prefix = _option(tables, "prefix", str, "") if prefix is None else prefix
        self._prefix = f"{prefix}/" if prefix and not prefix.endswith("/") else prefix
        self._topics: set[str] = set()
        clear = frozenset(map(self._track, _option(tables, "clear", list, [])))
        self.map = Map(self._topic(_option(tables, "status", str, "allrelay/state")), clear)
        self._stop_lamps = {
            item
            for signal in build.netlist.signals
            for name, on in [aspect for aspect in signal.aspects if aspect[0] not in signal.proceeding][:1]
            for item in on
        }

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
            lit = isinstance(condition, Contact) and condition in self._stop_lamps
            last = {"light": words[lit], "sensor": "UNKNOWN"}.get(kind)
            self.map.outputs[topic] = Indication(condition, words, last)
        elif kind == "sensor":
            self._sensor(topic, _option(entry, "name", str), *words)
        else:
            self._turnout(topic, entry, *words)

    def _sensor(self, topic: str, name: str, off: str, on: str) -> None:
        name, _, place = name.partition(".")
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

    def _mast(self, entry: dict[str, Any]) -> Mast:
        name = self._build.signal(_option(entry, "name", str))
        signal = next(signal for signal in self._build.netlist.signals if signal.name == name)
        own = [aspect for aspect, _ in signal.aspects]
        stop = next((aspect for aspect in own if aspect not in signal.proceeding), "Stop")
        words = {aspect: aspect for aspect in (*own, stop)}
        spelling = {fold(aspect): aspect for aspect in words}
        for aspect, word in _option(entry, "aspects", dict, {}).items():
            if fold(aspect) not in spelling:
                raise ValueError(f"{name} has no aspect {aspect}; it has {listing(own)}")
            if not isinstance(word, str) or not word.strip() or ";" in word or not word.isprintable():
                raise ValueError(f"{aspect} must be given the name of one of JMRI's aspects")
            words[spelling[fold(aspect)]] = word
        payloads = {aspect: f"{word}; Lit; Unheld" for aspect, word in words.items()}
        return Mast(name, {"dark": f"{words[stop]}; Unlit; Unheld"} | payloads, payloads[stop])
