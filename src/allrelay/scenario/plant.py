"""`Plant`: a simulation with trains, which also takes the steps of a scenario."""

from collections.abc import Iterable
from fractions import Fraction
from numbers import Real

from allrelay.diagnostics import UnknownName, limits, suggestion
from allrelay.language import write_name
from allrelay.netlist import AddTrain, Drive, fold
from allrelay.plant.railway import Railway
from allrelay.scenario.runner import find_scenario, perform
from allrelay.simulation.arguments import bare, string
from allrelay.simulation.circuit import Circuit, Script, build_of, steps_of, words_of
from allrelay.simulation.simulation import Simulation


def _amount(value: float, what: str) -> Fraction:
    most = limits.MAGNITUDE
    if isinstance(value, bool) or not isinstance(value, Real) or not 1 / most <= value <= most:
        raise ValueError(f"a train's {what} must be a number from 1/{most:,} to {most:,}, not {value!r}")
    return Fraction(str(value))


def _written(name: object) -> str:
    return write_name(bare(str(name)))


class Plant(Simulation):
    """A `Simulation` whose trains run as time passes. Lengths are meters, and speeds meters per second."""

    __slots__ = ()
    _engine: Railway

    def _new_engine(self, circuit: Circuit) -> Railway:
        return Railway(build_of(circuit))

    def _train_names(self) -> Iterable[str]:
        return self._engine.train_names()

    @property
    def trains(self) -> dict[str, tuple[str, ...]]:
        """Each train on the layout, with the sections that it is on, from its tail to its head."""
        under = self._engine.running.sections_under
        return {
            name: tuple(dict.fromkeys(section.name for section in under(train)))
            for name, train in self._engine.trains.items()
        }

    def do(self, steps: str) -> None:
        """Perform steps in the words of a scenario. If the text is wrong, none is performed."""
        railway = self._engine
        for step in railway.base.fragments.steps(string(steps, "the steps"), trains=railway.train_names()):
            perform(railway, step)

    def run(self, scenario: str | None = None) -> None:
        """Perform a scenario of the circuit, by default its first, from the present state."""
        for step in find_scenario(self._engine.base.netlist, scenario).steps:
            perform(self._engine, step)

    def play(self, script: Script) -> None:
        railway = self._engine
        words = words_of(script, railway.base)
        if railway.unattended:
            railway.play(words)
            return
        for step in steps_of(script):
            if isinstance(step, list):
                railway.set(step)
            else:
                railway.advance(step)

    def add_train(
        self, name: str, at: str, *, length: float | None = None, speed: float | None = None
    ) -> None:
        """Send a train in at an end, or put it down at a mast. The defaults are 300 ft and 20 mph."""
        plain = self._action(f"train {_written(name)}: at {_written(at)}", AddTrain)
        size = plain.length if length is None else _amount(length, "length")
        pace = plain.speed if speed is None else _amount(speed, "speed")
        self._engine.add_train(AddTrain(plain.train, plain.at, size, pace))

    def _train(self, name: str) -> str:
        known = {fold(train): train for train in self._engine.train_names()}
        if (key := fold(bare(name))) not in known:
            raise UnknownName(f"there is no train {name}{suggestion(name, known.values())}")
        return known[key]

    def halt(self, train: str) -> None:
        self._engine.drive(Drive(self._train(train), "halt"))

    def go(self, train: str, speed: float | None = None) -> None:
        self._engine.drive(
            Drive(self._train(train), "go", None if speed is None else _amount(speed, "speed"))
        )

    def reverse(self, train: str) -> None:
        self._engine.drive(Drive(self._train(train), "reverse"))

    def overrun(self, train: str) -> None:
        """It passes the next signal that it finds at Stop."""
        self._engine.drive(Drive(self._train(train), "overrun"))

    def remove(self, train: str) -> None:
        self._engine.drive(Drive(self._train(train), "remove"))
