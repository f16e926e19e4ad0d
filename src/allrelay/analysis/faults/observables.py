"""What is compared between a faulty plant and the sound one, and what a difference means."""

from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from allrelay.analysis.faults import sweep as loop
from allrelay.analysis.faults.breakers import with_spares
from allrelay.analysis.monitors import Monitor, eased_rules, monitored, signal_monitors
from allrelay.analysis.stimulus import Tape
from allrelay.budget import Budget
from allrelay.diagnostics import Misbehavior
from allrelay.netlist import (
    And,
    Condition,
    Contact,
    Expect,
    Named,
    Netlist,
    Not,
    Or,
    Past,
    Rule,
    Set,
    Signal,
    Wait,
    leaves,
    terms_of,
)
from allrelay.scenario.recorder import Frame
from allrelay.simulation.build import Build, Words, script
from allrelay.simulation.engine import Engine
from allrelay.simulation.state_view import UP
from allrelay.simulation.watching import names_in


class Observables(NamedTuple):
    build: Build
    """The sound circuit, with its monitors and breakers."""
    tapes: list[Tape]
    """In that circuit's numbers."""
    monitors: dict[int, Monitor]
    """By node."""
    watched: Words
    """As the sweep takes it."""


def observables(plain: Build, tapes: list[Tape], budget: Budget) -> Observables:
    netlist = plain.netlist
    permits = [*signal_monitors(netlist), *(Monitor(ramp.name, ramp.clear) for ramp in netlist.layout.ramps)]
    lamps = [Monitor(device.name, Contact(device.name)) for device in netlist.devices if device.is_lamp]
    # An arm on its way shows no aspect, so there is none to compare with.
    steady = [
        Monitor(signal.name, _shows_an_aspect(signal))
        for signal in netlist.signals
        if len(signal.aspects) > 1 or signal.flashing
    ]
    rules = list(_mentions(plain, permits))
    sides = [
        Contact(device.name, side) for device in netlist.devices if device.kind == "switch" for side in "NR"
    ]
    steady += (matters for side in sides if (matters := _must_stay(plain, side, rules)))
    wanted = [*permits, *lamps, *steady]
    build, monitors = monitored(with_spares(netlist), wanted, _safety_rules(netlist), plain.tables.reverse)
    tapes = [_renumbered(tape, plain, build) for tape in tapes]
    nodes = list(monitors)
    steady_nodes = {monitors[node].name: node for node in nodes[len(permits) + len(lamps) :]}

    rows = {build.nodes[name]: (loop.SIDE, False, steady_nodes.get(name, -1)) for name in map(str, sides)}
    for node, kind in _kinds(build, dict(zip(nodes, permits, strict=False)), rules, tapes, budget).items():
        rows[node] = kind, monitors[node].proceed, steady_nodes.get(monitors[node].name, -1)
    for node in (*nodes[len(permits) :][: len(lamps)], *map(build.nodes.__getitem__, sorted(_shown(build)))):
        rows.setdefault(node, (loop.SHOWN, False, -1))
    watched = np.array([(node, *row, 0) for node, row in rows.items()], np.int64).ravel()
    return Observables(build, tapes, monitors, watched)


def _shows_an_aspect(signal: Signal) -> Condition:
    shows = Or(tuple(signal.conditions()[aspect] for aspect, _ in signal.aspects))
    return And((shows, Not(signal.dark_beat()))) if signal.flashing else shows


def _renumbered(tape: Tape, old: Build, new: Build) -> Tape:
    frames = (frame._replace(words=tuple(new.renumbered(frame.words, old))) for frame in tape.frames)
    return tape._replace(frames=tuple(frames))


class _Mentions(NamedTuple):
    """What one rule speaks of."""

    names: set[str]
    signals: set[str]
    """With ramps."""


def _mentions(build: Build, permits: list[Monitor]) -> Iterator[_Mentions]:
    owners = {
        name: monitor.name for monitor in permits for name in names_in(build, [monitor.condition]) or ()
    }
    for rule in (rule for rule in build.netlist.rules if rule.kind != "assume"):
        names = names_in(build, [rule.condition]) or set()
        yield _Mentions(names, {owners[name] for name in names if name in owners})


def _must_stay(build: Build, side: Contact, rules: list[_Mentions]) -> Monitor | None:
    """Whether it matters that a switch stays, if the rules tell which signals lead over it.

    A fault may cancel a route before its signal has cleared, and the switch is then rightly free.
    Trains are left to the rules, if one names a track along with the switch.
    """
    own = [rule for rule in rules if str(side) in rule.names]
    signals = sorted({signal for rule in own for signal in rule.signals} & build.aspects.keys())
    if not signals:
        return None
    matters: Condition = Past("since", Or(tuple(build.proceeds[name] for name in signals)), during=side)
    tracks = [device.name for device in build.netlist.devices if device.kind == "track"]
    if all(rule.names.isdisjoint(tracks) for rule in own):
        matters = Or((matters, *(Not(Contact(track)) for track in tracks)))
    return Monitor(str(side), matters)


def _kinds(
    build: Build, permits: dict[int, Monitor], rules: list[_Mentions], tapes: list[Tape], budget: Budget
) -> dict[int, int]:
    """Two kinds of proceed are less restrictive than the sound circuit's and yet safe, and are left to rules.

    A signal that an approaching train clears by itself clears for a lost track relay too. And of two
    signals that exclude each other, a fault may change which one comes first.
    """
    ruled: Counter[str] = Counter()  # the most signals that one rule names along with it
    for rule in rules:
        ruled |= Counter(dict.fromkeys(rule.signals, len(rule.signals)))
    kinds = {
        node: loop.CONTESTED if ruled[monitor.name] > 1 else loop.PERMIT for node, monitor in permits.items()
    }
    named = [node for node, monitor in permits.items() if ruled[monitor.name]]
    return kinds | dict.fromkeys(_cleared_by_trains(build, named, tapes, budget), loop.ON_DEMAND)


def _cleared_by_trains(build: Build, nodes: list[int], tapes: list[Tape], budget: Budget) -> set[int]:
    """The monitors that rise in some tape when nothing has happened but that tracks were occupied."""

    def occupies(frame: Frame) -> bool:
        return isinstance(frame.action, Set) and all(
            build.netlist.by_name[name].kind == "track" and to == "down" for name, to in frame.action.moves
        )

    def up_after(frames: tuple[Frame, ...], end: int) -> set[int]:
        engine = Engine(build).power_up()
        with suppress(Misbehavior):
            for frame in frames:
                budget.check()
                engine.wait(frame.tick - engine.now)
                engine.play(script(frame.words))
            engine.wait(end - engine.now)
        return {node for node in nodes if engine.phase[node] == UP}

    found: set[int] = set()
    for tape in tapes:
        for count, frame in enumerate(tape.frames, start=1):
            if not occupies(frame):
                break
            end = tape.frames[count].tick if count < len(tape.frames) else tape.end
            if fresh := up_after(tape.frames[:count], end) - found:
                found |= fresh - up_after((), end)
    return found


def _safety_rules(netlist: Netlist) -> list[Rule]:
    """A signal that is dark or invalid stops a train, so it meets a rule that asks for Stop."""
    eased = {
        signal.conditions()[aspect].name: Not(signal.proceed())
        for signal in netlist.signals
        for aspect in signal.stopping
    }

    def ease(term: Condition, wanted: bool) -> Condition:
        return eased.get(term.name, term) if wanted and isinstance(term, Named) else term

    flashing = {signal.name: signal for signal in netlist.signals if signal.flashing}

    def when_lit(rule: Rule) -> Rule:
        """A flashing signal that has gone dark keeps its aspect for a beat, which alone breaks no rule."""
        terms = terms_of(rule.condition, into_aspects=False) if flashing else ()
        named = dict.fromkeys(term.signal for term in terms if isinstance(term, Named))
        signals = [flashing[name] for name in named if name in flashing]
        if not signals or rule.strict or rule.kind == "assume":
            return rule
        unlit = (Not(lamp) for signal in signals for lamp in signal.sights)
        dark = And((Or(tuple(signal.dark_beat() for signal in signals)), *unlit))
        return replace(rule, kind="always", condition=Or((rule.demand, dark)))

    return list(map(when_lit, eased_rules(netlist, ease)))


def _shown(build: Build) -> set[str]:
    """The armatures that someone could see: of field apparatus, of relays that work nothing, or expected."""
    netlist = build.netlist
    working = {e.device for rung in netlist.rungs for e in leaves(rung.elements) if isinstance(e, Contact)}
    names = {
        armature.name
        for armature in build.logic.armatures[: build.logic.device_armatures]
        if armature.device not in working or netlist.by_name[armature.device].description.outdoors
    }
    for step in (step for scenario in netlist.scenarios for step in scenario.steps):
        looked_at = [step.keeping]
        match step.action:
            case Expect(condition) | Wait(_, condition):
                looked_at.append(condition)
        names |= names_in(build, filter(None, looked_at)) or set()
    return names - build.tables.lamps.keys() - build.memories.keys()
