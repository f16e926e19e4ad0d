"""The controls' part of the tables. A guard is a branching program, run only when a step is tried."""

from collections.abc import Mapping
from typing import Any

from allrelay.compiler.aig import FALSE, TRUE
from allrelay.compiler.logic import Guard, Logic
from allrelay.compiler.offsets import offsets


class GuardTables:
    def __init__(self, logic: Logic) -> None:
        self._controls, self._aig = logic.controls.values(), logic.aig
        self._steps = [_by_step(control.guards) for control in self._controls]
        self.locks = [locks for own in self._steps for locks in own]
        """By guard: all the locks on one step of a control."""
        self._tests = {(FALSE, answer, answer): answer for answer in (FALSE, TRUE)}
        self._firsts = [
            self._test(self._aig.all([lock.allows for lock in locks]), FALSE, TRUE) for locks in self.locks
        ]
        self.atoms = {atom for atom, _, _ in self._tests} - {FALSE}
        """The leaves of the AIG that the tests read."""

    def _test(self, literal: int, if_not: int, if_so: int) -> int:
        """Add tests that go on to `if_so` if the literal holds, or else to `if_not`. Gives the first."""
        if literal & 1:
            literal, if_not, if_so = literal ^ 1, if_so, if_not
        if literal == FALSE:
            return if_not
        operands = self._aig.operands[literal >> 1]
        if not operands:
            return self._tests.setdefault((literal, if_not, if_so), len(self._tests))
        for operand in reversed(operands):
            if_so = self._test(operand, if_not, if_so)
        return if_so

    def columns(self, events: Mapping[int, tuple[int, int]]) -> dict[str, Any]:
        """`events` has, for each atom, the event that makes it true and the one that makes it false."""
        controls = self._controls
        numbers = {control.name: number for number, control in enumerate(controls)}
        rivals = [sorted(set().union(*[lock.rivals for lock in locks])) for locks in self.locks]
        return {
            "controls": len(controls),
            "position_start": offsets(len(control.armatures) for control in controls),
            "position_node": [armature for control in controls for armature in control.armatures],
            "direct": [control.direct for control in controls],
            "circular": [control.circular for control in controls],
            "control_dwell": [control.dwell for control in controls],
            "guard_start": offsets(map(len, self._steps)),
            "guard_test": self._firsts,
            "guard_origin": [-1 if own[0].origin is None else own[0].origin for own in self.locks],
            "guard_target": [-1 if own[0].target is None else own[0].target for own in self.locks],
            "rival_start": offsets(map(len, rivals)),
            "rival": [numbers[rival] for own in rivals for rival in own],
            "test_event": [events[atom][0] if atom else 0 for atom, _, _ in self._tests],
            "test_next": [test for _, if_not, if_so in self._tests for test in (if_not, if_so)],
            "moving": len(controls),
            "order": 2,
        }


def _by_step(guards: tuple[Guard, ...]) -> list[list[Guard]]:
    steps: dict[tuple[int | None, int | None], list[Guard]] = {}
    for guard in guards:
        steps.setdefault((guard.origin, guard.target), []).append(guard)
    return list(steps.values())
