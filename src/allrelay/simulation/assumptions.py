"""What a circuit assumes of the outside, and whether a run has kept to that."""

from collections.abc import Callable
from contextlib import suppress
from operator import itemgetter
from typing import Any, NamedTuple

from allrelay.compiler.logic import Logic
from allrelay.diagnostics import CircuitError, Diagnostic, Misbehavior, in_own_file
from allrelay.kernel.layout import DOWN, DROPPING, PICKING, UP
from allrelay.netlist import Contact, Current, Past, Rule, terms_of
from allrelay.simulation.build import Build, Moves
from allrelay.simulation.engine import Engine
from allrelay.simulation.state_view import StateView

_LANDED = {DOWN: DOWN, PICKING: UP, UP: UP, DROPPING: DOWN}


class Assumption(NamedTuple):
    rule: Rule
    holds: int
    """A literal of the logic."""
    on_controls: bool
    """It names controls alone, and so forbids a move whatever comes of that. Any other only ends a run."""

    def void(self) -> CircuitError:
        """The error for one that does not hold at power-up."""
        message = f'the assumption "{self.rule.title}" does not hold at power-up, so it leaves nothing to try'
        return CircuitError([in_own_file(Diagnostic("error", message, self.rule.place))])


def assumptions_of(logic: Logic) -> list[Assumption]:
    def set_from_outside(contact: Contact) -> bool:
        number = logic.terms.numbers.get((contact.device, contact.part))  # a lamp has none
        return number is not None and logic.armatures[number].outside

    def on_controls(rule: Rule) -> bool:
        """By what it names. A lamp or a current may depend on controls alone, but is not one."""
        terms = (term for term in terms_of(rule.condition) if isinstance(term, Contact | Current | Past))
        return all(isinstance(term, Contact) and set_from_outside(term) for term in terms)

    return [
        Assumption(rule, holds, on_controls(rule)) for rule, holds in logic.demands if rule.kind == "assume"
    ]


class Assumptions:
    def __init__(self, build: Build) -> None:
        self.each = assumptions_of(build.logic)
        self.titles = tuple(one.rule.title for one in self.each)
        self._named = sorted(build.logic.support(one.holds for one in self.each))
        self._support, self._on_controls = set(self._named), all(one.on_controls for one in self.each)
        self._phases_of: Callable[[Any], object] = itemgetter(*self._named) if self._named else len
        self._held: tuple[Build, object] | None = None  # the phases of those, when all last held

    def hold(self, engine: Engine) -> bool:
        """In the midst of a settling, only those on controls count, as the move will leave them."""
        if not self.each:
            return True
        if engine.round is None:
            now = engine.build, self._phases_of(engine.phase)
            if now != self._held:
                view = engine.view()
                if not all(view.value(one.holds) for one in self.each):
                    return False
            self._held = now
            return True
        landed = StateView(engine.build, [_LANDED[phase] for phase in engine.phase], levels=engine.levels())
        return all(landed.value(one.holds) for one in self.each if one.on_controls)

    def allow(self, engine: Engine, moves: Moves) -> bool:
        """Whether they still hold after the moves, which are tried on a copy of the relays."""
        if not self.each:
            return True
        if self._on_controls and all(self._support.isdisjoint(control.armatures) for control, _ in moves):
            return self.hold(engine)
        trial = engine.fork()
        with suppress(Misbehavior):  # which is for the real run to find, if they held up to then
            trial.set(moves)
        return self.hold(trial)

    def check(self, powered: Engine) -> None:
        """Raises `CircuitError` for one that leaves nothing to try."""
        for one in self.each:
            if not powered.view().value(one.holds):
                raise one.void()
