"""Tells whether a run has kept to what the circuit assumes of the outside."""

from allrelay.diagnostics import CircuitError, Diagnostic
from allrelay.kernel.layout import DOWN, DROPPING, PICKING, UP
from allrelay.simulation.build import Build
from allrelay.simulation.engine import Engine
from allrelay.simulation.picture import Picture

_LANDED = {DOWN: DOWN, PICKING: UP, UP: UP, DROPPING: DOWN}


class Assumptions:
    def __init__(self, build: Build) -> None:
        logic = build.logic
        self._demands = [(rule, holds) for rule, holds in logic.demands if rule.kind == "assume"]
        self.titles = tuple(rule.title for rule, _ in self._demands)
        self.named = [logic.support([holds]) for _, holds in self._demands]
        """For each, the armatures that it depends on."""
        self.on_controls = [all(logic.armatures[number].outside for number in own) for own in self.named]
        """For each, whether it speaks of controls alone, and so forbids a move whatever comes of that."""

    def hold(self, engine: Engine) -> bool:
        """In the midst of a settling, only those on controls count, as the move will leave them."""
        if not engine.machine.settling:
            return not self._demands or all(engine.picture().value(holds) for _, holds in self._demands)
        landed = Picture(engine.build, [_LANDED[phase] for phase in engine.phase])
        demands = zip(self._demands, self.on_controls, strict=True)
        return all(landed.value(holds) for (_, holds), on_controls in demands if on_controls)

    def check(self, powered: Engine) -> None:
        """Raises `CircuitError` for one that leaves nothing to try."""
        for rule, holds in self._demands:
            if not powered.picture().value(holds):
                message = (
                    f'the assumption "{rule.title}" does not hold at power-up, so it leaves nothing to try'
                )
                raise CircuitError([Diagnostic("error", message, rule.place)])
