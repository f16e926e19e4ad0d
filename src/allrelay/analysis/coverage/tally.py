"""Follows the runs of one circuit, and keeps count of what has moved and what has decided."""

from collections.abc import Iterable
from functools import reduce
from operator import and_

from allrelay.analysis.coverage.deciding import Rounds, Switchboard
from allrelay.analysis.why.history import Frame, Recorder
from allrelay.compiler.labels import Rest, Sense
from allrelay.diagnostics import Misbehavior
from allrelay.kernel.layout import DOWN, UP
from allrelay.netlist import Contact, Fault, Step, with_faults
from allrelay.plant.railway import Railway
from allrelay.scenario.runner import Outcome, perform
from allrelay.simulation.build import Build

_ROUNDS = 8192  # that are judged at once


class _Tape:
    """The rounds that were run under one set of faults."""

    def __init__(self) -> None:
        self.count = 0
        self.moves: dict[int, list[tuple[int, int]]] = {}
        """By armature: each phase that it entered, and the round. Before that it was down."""

    def add(self, changes: Iterable[tuple[int, int]]) -> None:
        for armature, phase in changes:
            self.moves.setdefault(armature, []).append((phase, self.count))
        self.count += 1

    def rests(self, leaf: Rest | Sense) -> int:
        """A bit for each round in which an armature is as the leaf says."""
        assert isinstance(leaf, Rest)
        wanted, everything = UP if leaf.up else DOWN, (1 << self.count) - 1
        mask, there = (0, False) if leaf.up else (everything, True)
        for phase, round_ in self.moves.get(leaf.armature, ()):
            if there != (phase == wanted):
                mask, there = mask ^ everything >> round_ << round_, not there
        return mask


class Tally:
    """Power-up counts for nothing, but for the state in which it ends."""

    def __init__(self, build: Build) -> None:
        self.build = build
        self.contacts = [one for own in build.netlist.rung_leaves for one in own if isinstance(one, Contact)]
        self.moved: set[str] = set()
        self._untried = {(n, closed) for n in range(len(self.contacts)) for closed in (False, True)}
        self._board = Switchboard(build.netlist, self.contacts, None)
        self._tapes: dict[tuple[Fault, ...], _Tape] = {}
        self._last: _Tape | None = None
        self._phases: dict[int, int] = {}

    def run(self, steps: Iterable[Step]) -> Outcome:
        """From power-up."""
        railway = Railway(self.build)
        try:
            railway.power_up()
            self._last, self._phases = None, {}
            recorder = Recorder(railway, self._take)
            for step in steps:
                try:
                    perform(railway, step)
                finally:
                    recorder.note(None)
        except Misbehavior as error:
            return Outcome(error, railway)
        return Outcome(None, railway)

    def _take(self, frame: Frame) -> None:
        nodes, armatures = self.build.nodes, self.build.logic.device_armatures
        changes = {nodes[name]: phase for name, phase in frame.changes.items() if nodes[name] < armatures}
        self._phases.update(changes)
        if self._last:
            self.moved.update(frame.changes)
        faults = tuple(fault for fault in frame.faults if isinstance(fault, Fault))
        tape = self._tapes.get(faults) or self._tapes.setdefault(faults, _Tape())
        if tape is not self._last:
            before = {armature: moves[-1][0] for armature, moves in tape.moves.items()}
            changes = dict.fromkeys(before, DOWN) | self._phases
            changes = {n: phase for n, phase in changes.items() if phase != before.get(n, DOWN)}
        if changes or not tape.count:
            tape.add(changes.items())
        self._last = tape
        if tape.count == _ROUNDS:
            self._judge(faults)

    def _judge(self, faults: tuple[Fault, ...]) -> None:
        tape, logic, board = self._tapes.pop(faults), self.build.logic, self._board
        if not self._untried:
            return
        if faults:
            board = Switchboard(with_faults(self.build.netlist, faults), self.contacts, board)
        everything, values = (1 << tape.count) - 1, dict[int, int]()

        def conjoin(masks: list[int]) -> int:
            return reduce(and_, masks, everything)

        closed = [
            logic.fold(logic.terms.closed(contact), values, tape.rests, conjoin, everything.__xor__)
            for contact in self.contacts
        ]
        rounds = Rounds(board, closed, tape.count)
        self._untried = {case for case in self._untried if not rounds.decides(*case)}

    def decided(self) -> list[tuple[bool, bool]]:
        """For each contact: whether it has decided while open, and while closed."""
        for faults in sorted(self._tapes, key=len):
            self._judge(faults)
        untried = self._untried
        return [((n, False) not in untried, (n, True) not in untried) for n in range(len(self.contacts))]
