"""Logic to the kernel's tables. `kernel/layout.py` says what they hold."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from allrelay.compiler import mesh_tables
from allrelay.compiler.aig import FALSE, TRUE
from allrelay.compiler.covers import FIRST_GATE, CounterWord, Covers
from allrelay.compiler.fanout import fan_out
from allrelay.compiler.guard_tables import GuardTables
from allrelay.compiler.labels import CurrentTest, Mesh, Sense
from allrelay.compiler.logic import Armature, Logic
from allrelay.compiler.mesh_tables import MeshNodes
from allrelay.kernel import layout
from allrelay.kernel.layout import DOWN, DROPPING, GATE, PICKING, UP, Words
from allrelay.netlist import Rule

_SENSE = CounterWord(1, 0, {})
_STORES_TURN = 1


class Tables:
    """`words` is what the kernel reads. The rest tells which of its nodes is what.

    With `reverse`, delays that run out at one tick are taken in reverse name order. `earlier` are
    the tables of the logic that this one was compiled from, before a fault. The rules that are `checked`
    stop a run when they break: by default, all but assumptions.
    """

    def __init__(
        self,
        logic: Logic,
        reverse: bool = False,
        earlier: "Tables | None" = None,
        checked: Sequence[Rule] | None = None,
    ) -> None:
        self.logic, self.reverse, self.checked = logic, reverse, checked
        self._covers: Covers = Covers(logic.aig, earlier._covers if earlier else None)
        self._guards = GuardTables(logic)
        self.guards = self._guards.locks
        """The kernel's guards. Each is all the locks on one step of a control."""
        if checked is None:
            checked = [rule for rule in logic.rules if rule.kind != "assume"]
        chosen = set(map(id, checked))
        demands = [(rule, holds) for rule, holds in logic.demands if id(rule) in chosen and holds != TRUE]
        sinks = [
            *(
                (layout.STRICT_ALARM if rule.strict else layout.RULE_ALARM, holds ^ 1)
                for rule, holds in demands
            ),
            *((layout.SHORT_ALARM, short) for short in logic.shorts),
        ]
        wanted = [self._wanted(index, armature) for index, armature in enumerate(logic.armatures)]
        wanted += [literal for _, literal in sinks]
        branches = (branch.closed for mesh in logic.meshes for branch in mesh.branches)
        self._covers.prepare([*wanted, *logic.current_tests, *branches])

        self.conditions = [self._covers.word(literal) for literal in wanted]
        """By node."""
        self._roles = [*map(_role, logic.armatures), *(role for role, _ in sinks)]
        self._nodes: dict[int, int] = {}  # of the atoms that are inner nodes
        self._meshes = self._add_inner_nodes()
        first_rule = len(logic.armatures)
        self.rules: list[tuple[Rule, int]] = [(rule, first_rule + n) for n, (rule, _) in enumerate(demands)]
        """Each rule that can break, and its alarm."""
        self.lamps = {name: self._nodes[literal] for name, literal in logic.lamps.items()}
        events = self.events()
        self.words: Words = layout.pack(
            self._node_columns(events)
            | self._armature_columns()
            | self._guards.columns(events)
            | mesh_tables.columns(self._meshes, logic.netlist.settings.tick)
        )

    def blank_state(self) -> Words:
        """Every node down, and nothing settled."""
        state = layout.blank_state(self.words)
        machine = layout.Machine(self.words, state)
        np.asarray(machine.word)[:] = self._first_words
        for one in self._meshes:
            if one.mesh.shaft_start:
                machine.level[machine.store_slot[one.mesh.stores[0]]] = float(one.mesh.shaft_start)
        return state

    def _wanted(self, index: int, armature: Armature) -> int:
        """Where the armature is called to be, given that it is at rest."""
        aig, pick, drop = self.logic.aig, armature.pick, armature.drop
        if armature.outside:
            return FALSE
        if pick == drop ^ 1:
            return pick
        up = self.logic.up(index)
        return aig.any((aig.all((up ^ 1, pick)), aig.all((up, drop ^ 1))))

    def _add(self, word: CounterWord, role: int = GATE) -> int:
        self.conditions.append(word)
        self._roles.append(role)
        return len(self.conditions) - 1

    def _add_inner_nodes(self) -> list[MeshNodes]:
        """Give a node to each lamp, and to each gate, current test, sense and key that is read."""
        labels, covers = self.logic.aig.labels, self._covers
        known = {literal & ~1 for pair in self.logic.terms.rests for literal in pair}
        meshes: dict[Mesh, MeshNodes] = {}
        # Nothing reads the first sense of a shaft, which cannot be shorted, but each mesh needs one.
        shafts = (self.logic.aig.literal(Sense(mesh)) for mesh in self.logic.meshes if mesh.stores)
        atoms, done = self._guards.atoms.union(self.logic.lamps.values(), shafts), 0
        while True:
            atoms = atoms.union(*[word.steps for word in self.conditions[done:]]) - known
            known |= atoms
            done = len(self.conditions)
            if not atoms:
                return list(meshes.values())
            for atom in sorted(atoms):
                leaf = labels.get(atom >> 1)
                if isinstance(leaf, Sense):
                    if leaf.mesh not in meshes:
                        key = mesh_tables.key(leaf.mesh, covers)
                        meshes[leaf.mesh] = MeshNodes(
                            leaf.mesh, key, list(map(self._add, key.words)), {Sense(leaf.mesh): 0}
                        )
                        self._add(key.trigger, layout.MESH_TRIGGER)
                    self._nodes[atom] = meshes[leaf.mesh].senses[leaf] = self._add(_SENSE)
                elif isinstance(leaf, CurrentTest):
                    self._nodes[atom] = self._add(covers.word(self.logic.current_tests[leaf.index]))
                else:
                    self._nodes[atom] = self._add(covers.gates[(atom - FIRST_GATE) >> 1])

    def events(self) -> dict[int, tuple[int, int]]:
        """For each atom, the event that makes it true and the one that makes it false."""
        events = {atom: (4 * node + UP, 4 * node + DOWN) for atom, node in self._nodes.items()}
        for node, (up, down) in enumerate(self.logic.terms.rests):
            if down == up ^ 1:  # it has no transit
                events[up] = 4 * node + UP, 4 * node + DOWN
            else:
                events[up] = 4 * node + UP, 4 * node + DROPPING
                events[down] = 4 * node + DOWN, 4 * node + PICKING
        return events

    def _node_columns(self, events: dict[int, tuple[int, int]]) -> dict[str, Any]:
        words, count, first_inner = self.conditions, len(self.conditions), len(self.logic.armatures)
        columns, self._first_words = fan_out(words, events, first_inner)
        masks = np.array([word.mask for word in words], np.int64)
        masks[[node for one in self._meshes for node in one.key_nodes]] = 0
        mesh_of = np.zeros(count - first_inner, np.int32)
        mesh_of[[one.key_nodes[-1] + 1 - first_inner for one in self._meshes]] = range(len(self._meshes))
        log = ("log_tick", "log_settling", "log_cause", "log_round", "log_event")
        return columns | {
            "first_inner": first_inner,
            "nodes": count,
            "role": self._roles,
            "inverted": [word.inverted for word in words],
            "mask": masks,
            "mesh_of": mesh_of,
            **dict.fromkeys(("phase", "word", "watched", "queued", "waiting"), count),
            "log_room": layout.LOG_SLACK,
            **dict.fromkeys(log, layout.LOG_SLACK + 3 * count),
        }

    def _armature_columns(self) -> dict[str, Any]:
        armatures, count = self.logic.armatures, len(self.logic.armatures)
        numbers = {name: n for n, name in enumerate(dict.fromkeys(a.device for a in armatures if a.device))}
        devices = [numbers.get(armature.device, 0) for armature in armatures]

        def turn(armature: Armature, device: int) -> int:
            """Delays of one tick run out in this order: `recent` terms, stores, devices, `held` terms."""
            if armature.past:
                return len(numbers) + 2 if armature.past.how == "held" else 0
            return len(numbers) - device + 1 if self.reverse else device + 2

        turns = list(map(turn, armatures, devices))
        waking = sum(bool(one.mesh.stores) for one in self._meshes)
        if waking:
            turns += [_STORES_TURN] * (len(self.conditions) - count)
        return {
            "armatures": self.logic.device_armatures,
            "stride": 2 if self.logic.netlist.settings.instant else 1,
            "device": devices,
            "turn": turns,
            "timer_slot": len(turns),
            "hold": list(map(_hold, armatures)),
            "delay": [
                ticks for armature in armatures for ticks in armature.delays + armature.power_up_delays
            ],
            **dict.fromkeys(("saved", "looping"), count),
            "flying": count + 2,
            **dict.fromkeys(
                ("timer_due", "timer_key"), 1 + waking + sum(any(armature.delays) for armature in armatures)
            ),
        }


def _hold(armature: Armature) -> int:
    if armature.past:
        return layout.RULES_HELD
    return layout.STARTS_HELD if armature.held else layout.NEVER_HELD


def _role(armature: Armature) -> int:
    if armature.outside:
        return layout.OUTSIDE
    return layout.SLOW if armature.past or any(armature.delays) else layout.PLAIN
