"""Snapshots: a plant's state by name, as JSON, so that it outlives any change to the tables."""

import json
import re
from collections.abc import Callable
from typing import Any, Protocol, runtime_checkable
from weakref import WeakKeyDictionary

from allrelay import files
from allrelay.diagnostics import Error, SnapshotError, limits
from allrelay.kernel.layout import WHOLE_TICK
from allrelay.language import write_condition, write_name, write_step
from allrelay.netlist import Fail, Fault, Retime, Step, Wire, fold
from allrelay.simulation import fingerprints, migration
from allrelay.simulation.build import Build, script
from allrelay.simulation.engine import Engine
from allrelay.simulation.levels import Course, courses

VERSION = 2
_KIND = "allrelay snapshot"
_MOST_VOLTS = limits.MAGNITUDE**2
_fingerprints: WeakKeyDictionary[Build, dict[int, str]] = WeakKeyDictionary()
_armature_names: WeakKeyDictionary[Build, list[str]] = WeakKeyDictionary()


@runtime_checkable
class HasTrains(Protocol):
    """An engine that has a part of its own in a snapshot."""

    def saved_trains(self) -> Any: ...

    def restored_trains(self, saved: Any) -> Callable[[], None]:
        """Check that part, and give a function that takes it up."""


def _fingerprint(build: Build, version: int) -> str:
    known = _fingerprints.setdefault(build, {})
    if version not in known:
        known[version] = fingerprints.BY_VERSION[version](build.netlist)
    return known[version]


def _names(build: Build) -> list[str]:
    """By armature. A hidden one goes by its term."""
    if build not in _armature_names:
        armatures = build.logic.armatures
        _armature_names[build] = [write_condition(one.past) if one.past else one.name for one in armatures]
    return _armature_names[build]


def _store_names(build: Build) -> list[str]:
    return [*fingerprints.capacitor_labels(build.netlist), *map(fold, build.netlist.shafts)]


def _courses(base: Build, content: dict[str, Any], now: int) -> list[Course]:
    found = []
    for store, name in enumerate(_store_names(base) if base.netlist.stores else ()):
        level, since = content["levels"][name]
        least, most = (-_MOST_VOLTS, _MOST_VOLTS) if store < len(base.netlist.capacitors) else (0, 1)
        if type(level) is not float or not least <= level <= most:
            raise ValueError(f"{level!r} is no charge of a capacitor, and no place of a shaft")
        found.append((level, whole(since, 0, now)))
    return found


def _sealed(content: dict[str, Any]) -> str:
    return files.digest(json.dumps(content, sort_keys=True)).hex()[:16]


def snapshot(engine: Engine) -> bytes:
    engine.play(script(()))
    names, devices = _names(engine.base), engine.machine.armatures
    up, delays = engine.armatures_up(), sorted(engine.delays().items())
    content = {
        "format": _KIND,
        "version": VERSION,
        "circuit": _fingerprint(engine.base, VERSION),
        "tick": engine.now,
        "part": engine.machine.carry,
        "up": [names[armature] for armature in up if armature < devices],
        "delays": {names[armature]: due for armature, due in delays if armature < devices},
        "remembered": sorted(names[armature] for armature in up if armature >= devices),
        "allowances": {names[armature]: due for armature, due in delays if armature >= devices},
        "faults": [write_step(Step(Fail(f) if isinstance(f, Fault) else f)) for f in engine.faults],
        "wires": _faulty_wires(engine),
        "plant": engine.saved_trains() if isinstance(engine, HasTrains) else None,
    }
    if engine.base.netlist.stores:
        content["levels"] = dict(zip(_store_names(engine.base), courses(engine.machine), strict=True))
    return json.dumps({**content, "check": _sealed(content)}, separators=(",", ":"), sort_keys=True).encode()


def whole(value: object, least: int, most: int) -> int:
    """A number in a snapshot."""
    if type(value) is not int or not least <= value <= most:
        raise ValueError(f"{value!r} is not a whole number from {least} to {most}")
    return value


def restore(engine: Engine, data: bytes) -> None:
    """Raises `SnapshotError`, and then changes nothing."""
    try:
        content = json.loads(data if isinstance(data, str) else bytes(memoryview(data)))
        if content["format"] != _KIND:
            raise ValueError
    except (ValueError, TypeError, LookupError, RecursionError):
        raise SnapshotError("this is not a snapshot, or it is damaged") from None
    version = content.get("version")
    if type(version) is not int or version not in fingerprints.BY_VERSION:
        raise SnapshotError(
            f"the snapshot has format version {version!r}; this allrelay reads 1 to {VERSION}"
        )
    if content.pop("check", None) != _sealed(content):
        raise SnapshotError("the snapshot is damaged: it does not match its check")
    base, earlier = engine.base, None
    if content.get("circuit") != _fingerprint(base, version):
        earlier = _taken_of(base, version, content.get("circuit"))
    try:
        trial = _migrated(base, content, earlier) if earlier else _trial(base, content)
        take_trains = None
        if isinstance(engine, HasTrains):
            take_trains = engine.restored_trains(content["plant"])
        elif content["plant"] and content["plant"].get("trains"):
            raise ValueError("it has trains, which only a Plant can take")
    except (Error, ValueError, TypeError, LookupError, AttributeError, ArithmeticError) as error:
        raise SnapshotError(f"the snapshot cannot be used: {error}") from None
    if trial.build is engine.build:
        engine.state[:] = trial.state  # in place, for compiled code that holds it
        trial.state = engine.state
    engine.faults, engine.error = trial.faults, None
    engine.adopt(trial.build, trial.state)
    if take_trains:
        take_trains()


def _taken_of(base: Build, version: int, fingerprint: object) -> migration.Earlier:
    for earlier in migration.earlier_circuits(base.netlist):
        if fingerprints.BY_VERSION[version](earlier.netlist) == fingerprint:
            return earlier
    raise SnapshotError("the snapshot is of another circuit")


def _trial(base: Build, content: dict[str, Any]) -> Engine:
    """An engine of its own in the snapshot's state, which must be one at rest."""
    faults = _faults(base, content)
    up = {base.nodes[base.spelling(name)] for name in content["up"]}
    delays = {base.nodes[base.spelling(name)]: due for name, due in content["delays"].items()}
    devices = base.logic.device_armatures
    if max((*up, *delays), default=-1) >= devices:
        raise ValueError("it takes a lamp for an armature")
    for control in base.logic.controls.values():
        if len(control.armatures) > 1 and len(up.intersection(control.armatures)) != 1:
            raise ValueError(f"{control.name} is not in one position")
    trial = _resumed(base, base.with_faults(faults) if faults else base, content, up, delays)
    if any(armature < devices for armature in up.symmetric_difference(trial.armatures_up())):
        raise ValueError("its relays are not at rest")
    trial.faults = faults
    return trial


def _migrated(base: Build, content: dict[str, Any], earlier: migration.Earlier) -> Engine:
    """The same, for a snapshot that was taken on the earlier wiring of a shipped plant."""
    old = _trial(Build(earlier.netlist, base.tables.reverse), content)
    faults = _faults(base, content)
    build = base.with_faults(faults) if faults else base
    trial = _resumed(base, build, content, *migration.carried_over(old, earlier.states, base, build))
    trial.faults = faults
    return trial


def _resumed(
    base: Build, build: Build, content: dict[str, Any], up: set[int], delays: dict[int, int]
) -> Engine:
    """With these armatures of devices, and the snapshot's clock and what its rules remember."""
    now, names = whole(content["tick"], 0, limits.CLOCK), _names(base)
    hidden = range(base.logic.device_armatures, len(names))  # rules may have changed since
    remembered = set(content["remembered"])
    up = up | {armature for armature in hidden if names[armature] in remembered}
    allowances = content["allowances"]
    delays = delays | {number: allowances[names[number]] for number in hidden if names[number] in allowances}
    for due in delays.values():
        whole(due, now + 1, 2 * limits.CLOCK)
    trial = Engine(base)
    clock = now, whole(content["part"], -WHOLE_TICK, WHOLE_TICK)
    trial.resume(build, clock, sorted(up), delays, _courses(base, content, now))
    return trial


def _faulty_wires(engine: Engine) -> dict[str, str]:
    """The label of each wire that a fault names, since it may be numbered otherwise when it is opened."""
    parts = (part for one in engine.faults if isinstance(one, Fault) for part in (one.target, one.other))
    names = [part.name for part in parts if isinstance(part, Wire)]
    labels = fingerprints.wire_labels(engine.base.netlist) if names else {}
    return {name: labels[name] for name in names}


def _faults(base: Build, content: dict[str, Any]) -> tuple[Fault | Retime, ...]:
    text = "\n".join(content["faults"])
    if saved := content.get("wires"):
        labels = fingerprints.wire_labels(base.netlist)
        names = {label: name for name, label in labels.items()}
        renamed = {
            f"@{write_name(name)}": f"@{write_name(names.get(label, name))}"
            for name, label in saved.items()
            if labels.get(name) != label
        }
        text = re.sub(r"@?`[^`]*`|@\S+", lambda wire: renamed.get(wire[0], wire[0]), text)
    if not text:
        return ()
    faults: list[Fault | Retime] = []
    for step in base.fragments.steps(text):
        if not isinstance(step.action, Fail | Retime):
            raise ValueError("its faults hold another step")
        faults.append(step.action.fault if isinstance(step.action, Fail) else step.action)
    return tuple(faults)
