"""What is still to be done to the plant: steps that are coming, and levers that are on their way."""

from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from typing import Literal, NamedTuple

from allrelay.compiler.logic import Control
from allrelay.diagnostics import Misbehavior
from allrelay.netlist import Action, Expect, Press, Set, Step, Wait
from allrelay.simulation.engine import Engine

_LONG_PRESS = 5  # seconds

Kind = Literal["hand", "scenario", "tour", "redo"]
"""A scenario must pass as written. A tour waits for the user. A redo goes as fast as it can."""


class Stroke(NamedTuple):
    """A lever that goes on toward the position `target` at the tick `due`."""

    control: Control
    target: int
    due: int

    def step(self, position: int) -> Step:
        return Step(Set(((self.control.name, self.control.positions[position]),)))


class Agenda(NamedTuple):
    """It never changes, so that going back can take up an earlier one."""

    kind: Kind = "hand"
    name: str = ""
    steps: tuple[Step, ...] = ()
    at: int = 0
    since: int = 0
    """The tick at which the step `at` came up."""
    strokes: tuple[Stroke, ...] = ()

    @property
    def coming(self) -> Step | None:
        return self.steps[self.at] if self.at < len(self.steps) else None

    @property
    def head(self) -> Step | None:
        """The step whose turn it is. Only a scenario does not wait for the levers."""
        return self.coming if self.kind == "scenario" or not self.strokes else None

    @property
    def next_stroke(self) -> Stroke | None:
        return min(self.strokes, key=lambda stroke: stroke.due, default=None)

    def without(self, control: Control) -> "Agenda":
        return self._replace(strokes=tuple(one for one in self.strokes if one.control.name != control.name))


def lasts(step: Step) -> Fraction:
    return step.action.seconds if isinstance(step.action, Wait | Expect) else Fraction(0)


def in_pieces(step: Step) -> list[Step]:
    """A long press as three steps, so that its time passes like any other."""
    press = step.action
    if not isinstance(press, Press) or not press.seconds or press.seconds <= _LONG_PRESS:
        return [step]
    push, let_go = (tuple((button, way) for button in press.buttons) for way in ("up", "down"))
    actions: list[Action] = (
        [Set(push, True)] if press.refused else [Set(push), Wait(press.seconds), Set(let_go)]
    )
    return [replace(step, action=action) for action in actions]


def after_strokes(engine: Engine, strokes: tuple[Stroke, ...]) -> Engine:
    """A copy of the relays, once the levers have arrived or one has been refused."""
    copy, agenda = engine.fork(), Agenda(strokes=strokes)
    with suppress(Misbehavior):
        while stroke := agenda.next_stroke:
            agenda = agenda.without(stroke.control)
            copy.wait(max(0, stroke.due - copy.now))
            if (dwell := copy.step([(stroke.control, stroke.target)])) is not None:
                agenda = agenda._replace(strokes=(stroke._replace(due=copy.now + dwell), *agenda.strokes))
    return copy


def is_refused(engine: Engine, stroke: Stroke) -> bool:
    """Whether a lock would keep the lever from starting."""
    try:
        engine.fork().step([(stroke.control, stroke.target)])
    except Misbehavior:
        return True
    return False
