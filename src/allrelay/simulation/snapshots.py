"""Snapshots: a plant's state by name, as JSON, so that it outlives any change to the tables."""

import json
from collections.abc import Iterator
from typing import Any
from weakref import WeakKeyDictionary

from allrelay import files
from allrelay.diagnostics import Error, SnapshotError, limits
from allrelay.kernel.layout import WHOLE_TICK
from allrelay.language import write_condition, write_step
from allrelay.netlist import (
    Chain,
    Fail,
    Fault,
    Load,
    Netlist,
    Parallel,
    Rectifier,
    Resistor,
    Retime,
    Step,
    fold,
)
from allrelay.simulation.build import Build, script
from allrelay.simulation.engine import Engine

VERSION = 1
_KIND = "allrelay snapshot"
_OPTIONS = (
    "kind", "ohms", "windings", "pickup_amps", "release_amps", "preliminary_amps", "sense", "continuity",
    "pickup_time", "release_time",
)  # fmt: skip
_fingerprints: WeakKeyDictionary[Build, str] = WeakKeyDictionary()


def _chain(chain: Chain) -> Iterator[str]:
    for element in chain:
        match element:
            case Parallel(branches):
                yield f"[{'|'.join(sorted(' '.join(_chain(branch)) for branch in branches))}]"
            case Load(device, turned):
                yield f"({'-' * turned}{device})"
            case Resistor(ohms):
                yield f"({ohms} ohm)"
            case Rectifier(rightward):
                yield ">" if rightward else "<"
            case _:
                yield str(element)


def _statements(netlist: Netlist) -> Iterator[str]:
    """What makes a circuit this one. It is part of the format: a change here needs a new version."""
    settings = netlist.settings
    yield " ".join(map(str, (settings.tick, settings.instant, *(settings.default_times or ()))))
    for device in netlist.devices:
        yield " ".join(
            (device.name, *(str(getattr(device, option)) for option in _OPTIONS), *device.positions)
        )
    for battery in netlist.batteries:
        yield " ".join((*battery.buses, str(battery.volts)))
    for rung in netlist.rungs:
        # The name of a wire that is local to a typical can depend on the order of statements.
        yield " ".join("@" if word[0] == "@" else word for word in " ".join(_chain(rung.elements)).split())


def _fingerprint(build: Build) -> str:
    if build not in _fingerprints:
        _fingerprints[build] = files.digest(*sorted(map(fold, _statements(build.netlist)))).hex()[:32]
    return _fingerprints[build]


def _names(build: Build) -> list[str]:
    """By armature. A hidden one goes by its term."""
    return [write_condition(a.past) if a.past else a.name for a in build.logic.armatures]


def _sealed(content: dict[str, Any]) -> str:
    return files.digest(json.dumps(content, sort_keys=True)).hex()[:16]


def snapshot(engine: Engine) -> bytes:
    engine.play(script(()))
    names, devices = _names(engine.base), engine.machine.armatures
    up, delays = engine.armatures_up(), sorted(engine.delays().items())
    content = {
        "format": _KIND,
        "version": VERSION,
        "circuit": _fingerprint(engine.base),
        "tick": engine.now,
        "part": engine.machine.carry,
        "up": [names[armature] for armature in up if armature < devices],
        "delays": {names[armature]: due for armature, due in delays if armature < devices},
        "remembered": sorted(names[armature] for armature in up if armature >= devices),
        "allowances": {names[armature]: due for armature, due in delays if armature >= devices},
        "faults": [write_step(Step(Fail(f) if isinstance(f, Fault) else f)) for f in engine.faults],
        "plant": engine.saved_trains(),
    }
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
    if content.get("version") != VERSION:
        raise SnapshotError(
            f"the snapshot has format version {content.get('version')!r}; this allrelay reads {VERSION}"
        )
    if content.pop("check", None) != _sealed(content):
        raise SnapshotError("the snapshot is damaged: it does not match its check")
    if content.get("circuit") != _fingerprint(engine.base):
        raise SnapshotError("the snapshot is of another circuit")
    try:
        trial = _trial(engine.base, content)
        take_trains = engine.restored_trains(content["plant"])
    except (Error, ValueError, TypeError, LookupError, AttributeError, ArithmeticError) as error:
        raise SnapshotError(f"the snapshot cannot be used: {error}") from None
    if trial.build is engine.build:
        engine.state[:] = trial.state  # in place, for compiled code that holds it
        trial.state = engine.state
    engine.faults, engine.error = trial.faults, None
    engine.adopt(trial.build, trial.state)
    take_trains()


def _trial(base: Build, content: dict[str, Any]) -> Engine:
    """An engine of its own in the snapshot's state, which must be one at rest."""
    trial = Engine(base)
    for step in base.fragments.steps("\n".join(content["faults"])) if content["faults"] else ():
        if not isinstance(step.action, Fail | Retime):
            raise ValueError("its faults hold another step")
        trial.faults += (step.action.fault if isinstance(step.action, Fail) else step.action,)
    now = whole(content["tick"], 0, limits.CLOCK)
    devices, names = base.logic.device_armatures, _names(base)
    up = {base.nodes[base.spelling(name)] for name in content["up"]}
    delays = {base.nodes[base.spelling(name)]: due for name, due in content["delays"].items()}
    if max((*up, *delays), default=-1) >= devices:
        raise ValueError("it takes a lamp for an armature")
    for control in base.logic.controls.values():
        if len(control.armatures) > 1 and len(up.intersection(control.armatures)) != 1:
            raise ValueError(f"{control.name} is not in one position")
    for armature in range(devices, len(names)):  # rules may have changed since
        up.update([armature] * (names[armature] in content["remembered"]))
        if names[armature] in content["allowances"]:
            delays[armature] = content["allowances"][names[armature]]
    for due in delays.values():
        whole(due, now + 1, 2 * limits.CLOCK)
    build = base.with_faults(trial.faults) if trial.faults else base
    trial.resume(build, (now, whole(content["part"], -WHOLE_TICK, WHOLE_TICK)), sorted(up), delays)
    if any(armature < devices for armature in up.symmetric_difference(trial.armatures_up())):
        raise ValueError("its relays are not at rest")
    return trial
