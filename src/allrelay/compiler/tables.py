"""Logic to the kernel's tables. `kernel/layout.py` says what they hold."""

from collections.abc import Iterable
from itertools import chain
from typing import Any

import numpy as np

from allrelay.compiler import meshes
from allrelay.compiler.covers import FIRST_GATE, Covers, Word
from allrelay.compiler.logic import Armature, Guard, Logic
from allrelay.compiler.meshes import Key, Placed, starts
from allrelay.compiler.pool import FALSE, TRUE, Mesh, Probe, Sense
from allrelay.kernel import layout
from allrelay.kernel.layout import DOWN, DROPPING, GATE, PICKING, UP, Words
from allrelay.netlist import Rule

_SENSE = Word(1, 0, {})
_Inner = int | Mesh  # the literal of an atom, or a mesh's key


class Tables:
    """`words` is what the kernel reads. The rest tells which of its nodes is what.

    With `reverse`, delays that run out at one tick are taken in reverse name order. `earlier` are
    the tables of the logic that this one was compiled from, before a fault.
    """

    def __init__(self, logic: Logic, reverse: bool = False, earlier: "Tables | None" = None) -> None:
        self.logic, self.reverse = logic, reverse
        self._covers: Covers = Covers(logic.pool, earlier and earlier._covers)
        self.guards: list[Guard] = [guard for control in logic.controls.values() for guard in control.guards]
        demands = [(rule, holds) for rule, holds in logic.demands if rule.kind != "assume" and holds != TRUE]
        sinks = [
            *((GATE, guard.allows) for guard in self.guards),
            *(
                (layout.STRICT_ALARM if rule.strict else layout.RULE_ALARM, holds ^ 1)
                for rule, holds in demands
            ),
            *((layout.SHORT_ALARM, short) for short in logic.shorts),
        ]
        wanted = [self._wanted(index, armature) for index, armature in enumerate(logic.armatures)]
        wanted += [literal for _, literal in sinks]
        branches = (branch.closed for mesh in logic.meshes for branch in mesh.branches)
        self._covers.prepare(chain(wanted, logic.probes, branches))

        self._words = [self._covers.word(literal) for literal in wanted]
        self._roles = [*map(_role, logic.armatures), *(role for role, _ in sinks)]
        self._nodes: dict[int, int] = {}  # of the atoms that are inner nodes
        self._placed = self._add_inner_nodes()
        first_rule = len(logic.armatures) + len(self.guards)
        self.rules: list[tuple[Rule, int]] = [(rule, first_rule + n) for n, (rule, _) in enumerate(demands)]
        """Each rule that can break, and its alarm."""
        self.lamps = {name: self._nodes[literal] for name, literal in logic.lamps.items()}
        self.words: Words = layout.pack(
            self._node_columns()
            | self._armature_columns()
            | self._control_columns()
            | meshes.columns(self._placed)
        )

    def blank_state(self) -> Words:
        """Every node down, and nothing settled."""
        state = layout.blank_state(self.words)
        np.asarray(layout.Machine(self.words, state).word)[:] = self._first_words
        return state

    def _wanted(self, index: int, armature: Armature) -> int:
        """Where the armature is called to be, given that it is at rest."""
        pool, (pick, drop) = self.logic.pool, armature[2:4]
        if armature.outside or pick == drop ^ 1:
            return FALSE if armature.outside else pick
        up = self.logic.up(index)
        return pool.any((pool.all((up ^ 1, pick)), pool.all((up, drop ^ 1))))

    def _add_inner_nodes(self) -> list[Placed]:
        """Number gates, probes, senses and keys so that each feeds only nodes of lower number."""
        nodes, covers = self.logic.pool.nodes, self._covers
        words: dict[_Inner, list[Word]] = {}
        keys: dict[Mesh, Key] = {}
        rests = {literal & ~1 for pair in self.logic.terms.rests for literal in pair}

        def feeders(own: Iterable[Word]) -> list[_Inner]:
            return [atom for word in own for atom in word.steps if atom not in rests]

        order: list[_Inner] = []
        done: set[_Inner] = set()
        stack = [*feeders(self._words), *self.logic.lamps.values()]
        while stack:
            item = stack[-1]
            if item in words:
                stack.pop()
                if item not in done:
                    done.add(item)
                    order.append(item)
                continue
            if isinstance(item, Mesh):
                keys[item] = meshes.key(item, covers)
                words[item] = keys[item].words
            elif item >= FIRST_GATE:
                words[item] = [covers.gates[item - FIRST_GATE >> 1]]
            elif isinstance(leaf := nodes[item >> 1], Probe):
                words[item] = [covers.word(self.logic.probes[leaf.index])]
            elif isinstance(leaf, Sense):
                words[item] = [_SENSE]
                stack.append(leaf.mesh)
            stack += [feeder for feeder in feeders(words[item]) if feeder not in words]

        senses: dict[Mesh, dict[Sense, int]] = {mesh: {Sense(mesh): 0} for mesh in keys}
        placed = []
        for item in reversed(order):
            first = len(self._words)
            self._words += words[item]
            self._roles += [layout.MESH_KEY if isinstance(item, Mesh) else GATE] * len(words[item])
            if isinstance(item, Mesh):
                placed.append(Placed(item, keys[item], list(range(first, len(self._words))), senses[item]))
                continue
            self._nodes[item] = first
            if item < FIRST_GATE and isinstance(leaf := nodes[item >> 1], Sense):
                senses[leaf.mesh][leaf] = first
        return placed

    def _node_columns(self) -> dict[str, Any]:
        words, count = self._words, len(self._words)
        edges: dict[int, tuple[int, int]] = {}  # by atom: the events that make it true, and false
        for node, (up, down) in enumerate(self.logic.terms.rests):
            edges[up] = 4 * node + UP, 4 * node + (DOWN if down & 1 else DROPPING)
            if not down & 1:
                edges[down] = 4 * node + DOWN, 4 * node + PICKING
        edges.update((atom, (4 * node + UP, 4 * node + DOWN)) for atom, node in self._nodes.items())
        numbers = {atom: number for number, atom in enumerate(edges)}

        targets = np.repeat(np.arange(count), np.array([len(word.steps) for word in words], np.int64))
        atoms = map(numbers.__getitem__, chain.from_iterable([word.steps for word in words]))
        both = np.array(list(edges.values()), np.int64).reshape(-1, 2)[
            np.fromiter(atoms, np.int64, len(targets))
        ]
        steps = np.fromiter(
            chain.from_iterable([word.steps.values() for word in words]), np.int64, len(targets)
        )
        self._first_words = np.array([word.base for word in words], np.int64)
        true_at_first = both[:, 0] & 3 == DOWN
        np.add.at(self._first_words, targets[true_at_first], steps[true_at_first])
        events = both.T.ravel()
        order = np.argsort(events, kind="stable")

        first_inner = len(self.logic.armatures)
        mesh_of = [0] * (count - first_inner)
        for number, one in enumerate(self._placed):
            for node in one.key_nodes:
                mesh_of[node - first_inner] = number
        return {
            "first_inner": first_inner,
            "nodes": count,
            "role": self._roles,
            "inverted": [word.inverted for word in words],
            "mask": [word.mask for word in words],
            "fan_start": np.searchsorted(events[order], np.arange(4 * count + 1)),
            "fan_node": np.concatenate((targets, targets))[order],
            "fan_step": np.concatenate((steps, -steps))[order],
            "mesh_of": mesh_of,
            **dict.fromkeys(("phase", "word", "watched"), count),
            **dict.fromkeys(("review", "pending"), len(events) + 3 * count + 2),
            "log_room": layout.LOG_SLACK,
            **dict.fromkeys(
                ("log_tick", "log_settling", "log_cause", "log_round", "log_event"),
                layout.LOG_SLACK + 3 * count,
            ),
        }

    def _armature_columns(self) -> dict[str, Any]:
        armatures, count = self.logic.armatures, len(self.logic.armatures)
        numbers = {name: n for n, name in enumerate(dict.fromkeys(a.device for a in armatures if a.device))}
        devices = [numbers.get(armature.device, 0) for armature in armatures]
        last = len(numbers) + 1
        turns = [
            last * (armature.past.how == "held") if armature.past else last - 1 - n if self.reverse else n + 1
            for armature, n in zip(armatures, devices, strict=True)
        ]
        return {
            "armatures": self.logic.device_armatures,
            "stride": 2 if self.logic.netlist.settings.instant else 1,
            "device": devices,
            "turn": turns,
            "hold": [
                layout.RULES_HELD if a.past else layout.STARTS_HELD if a.held else layout.NEVER_HELD
                for a in armatures
            ],
            "delay": [
                ticks for armature in armatures for ticks in armature.delays + armature.power_up_delays
            ],
            **dict.fromkeys(("timer_slot", "saved", "looping", "queued", "waiting"), count),
            **dict.fromkeys(("moved", "flying"), 2 * count + 2),
            **dict.fromkeys(
                ("timer_due", "timer_key"), 1 + sum(any(armature.delays) for armature in armatures)
            ),
        }

    def _control_columns(self) -> dict[str, Any]:
        controls, guards = self.logic.controls.values(), self.guards
        numbers = {control.name: number for number, control in enumerate(controls)}
        return {
            "controls": len(controls),
            "position_start": starts(len(control.armatures) for control in controls),
            "position_node": [armature for control in controls for armature in control.armatures],
            "direct": [control.direct for control in controls],
            "control_dwell": [control.dwell for control in controls],
            "guard_start": starts(len(control.guards) for control in controls),
            "guard_node": range(len(self.logic.armatures), len(self.logic.armatures) + len(guards)),
            "guard_origin": [-1 if guard.origin is None else guard.origin for guard in guards],
            "guard_target": [-1 if guard.target is None else guard.target for guard in guards],
            "rival_start": starts(len(guard.rivals) for guard in guards),
            "rival": [numbers[rival] for guard in guards for rival in guard.rivals],
            "moving": len(controls),
            "order": 2,
        }


def _role(armature: Armature) -> int:
    if armature.outside:
        return layout.OUTSIDE
    return layout.SLOW if armature.past or any(armature.delays) else layout.PLAIN
