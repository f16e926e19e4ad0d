"""Follows the runs of one circuit, and keeps count of what has moved and what has decided."""

from collections.abc import Iterable
from functools import reduce
from operator import and_

from allrelay.analysis.coverage.deciding import RoundValues, Switchboard
from allrelay.compiler.labels import Rest, Sense
from allrelay.netlist import Contact, Fault, Step, with_faults
from allrelay.scenario.history import Follower
from allrelay.scenario.runner import Outcome, run
from allrelay.simulation.build import Build
from allrelay.simulation.state_view import DOWN, UP
from allrelay.simulation.watching import Change

_ROUNDS = 8192  # that are judged at once


class _Waveform:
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


class Counts:
    """Power-up counts for nothing, but for the state in which it ends."""

    def __init__(self, build: Build) -> None:
        self.build = build
        self.contacts = [one for own in build.netlist.rung_leaves for one in own if isinstance(one, Contact)]
        self.moved: set[str] = set()
        self._untried = {(n, closed) for n in range(len(self.contacts)) for closed in (False, True)}
        self._board = Switchboard(build.netlist, self.contacts, None)
        self._waveforms: dict[tuple[Fault, ...], _Waveform] = {}
        self._last: _Waveform | None = None

    def run(self, steps: Iterable[Step]) -> Outcome:
        """From power-up."""
        powered = run(self.build, ())
        if powered.error:
            return powered
        self._last = None
        follower = Follower(powered.railway, lambda changes: self._take(follower, changes))
        self._take(follower, [])
        return run(powered.railway, steps, follower.during)

    def _take(self, follower: Follower, moves: list[Change]) -> None:
        self.moved.update(move.name for move in moves)
        faults = tuple(fault for fault in follower.railway.faults if isinstance(fault, Fault))
        waveform = self._waveforms.get(faults) or self._waveforms.setdefault(faults, _Waveform())
        phases, armatures = follower.phases, self.build.logic.device_armatures
        if waveform is self._last:
            changes = {
                node: phases[node] for move in moves if (node := self.build.watchable[move.name]) < armatures
            }
        else:
            before = {armature: entered[-1][0] for armature, entered in waveform.moves.items()}
            changes = {n: phase for n, phase in enumerate(phases[:armatures]) if phase != before.get(n, DOWN)}
        if changes or not waveform.count:
            waveform.add(changes.items())
        self._last = waveform
        if waveform.count == _ROUNDS:
            self._judge(faults)

    def _judge(self, faults: tuple[Fault, ...]) -> None:
        waveform, logic, board = self._waveforms.pop(faults), self.build.logic, self._board
        if not self._untried:
            return
        if faults:
            board = Switchboard(with_faults(self.build.netlist, faults), self.contacts, board)
        everything, values = (1 << waveform.count) - 1, dict[int, int]()

        def conjoin(masks: list[int]) -> int:
            return reduce(and_, masks, everything)

        closed = [
            logic.fold(logic.terms.closed(contact), values, waveform.rests, conjoin, everything.__xor__)
            for contact in self.contacts
        ]
        rounds = RoundValues(board, closed, waveform.count)
        self._untried = {case for case in self._untried if not rounds.decides(*case)}

    def decided(self) -> list[tuple[bool, bool]]:
        """For each contact: whether it has decided while open, and while closed."""
        for faults in sorted(self._waveforms, key=len):
            self._judge(faults)
        untried = self._untried
        return [((n, False) not in untried, (n, True) not in untried) for n in range(len(self.contacts))]
