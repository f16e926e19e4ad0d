"""`Circuit` and `Script`: what is compiled once and then shared."""

import os
from collections.abc import Iterable, Mapping
from numbers import Real
from typing import Any

from allrelay.diagnostics import Diagnostic
from allrelay.kernel.layout import Words
from allrelay.language import read_file, read_text
from allrelay.netlist import Netlist
from allrelay.simulation.build import Build, Moves, script

Item = tuple[str, object] | Mapping[str, object] | float


def load(path: str | os.PathLike[str], *, reverse_ties: bool = False) -> "Circuit":
    """Read and compile a file, or `example:NAME`. Raises `CircuitError`.

    With `reverse_ties`, delays that run out at one tick are taken in reverse name order.
    """
    return Circuit(read_file(path), reverse_ties)


def loads(text: str | bytes, *, reverse_ties: bool = False) -> "Circuit":
    """Like `load`, from text. Its includes are relative to the current folder."""
    return Circuit(read_text(text), reverse_ties)


class Circuit:
    """A compiled circuit, from `load` or `loads`. It never changes, and it can be pickled."""

    __slots__ = ("_build",)

    def __init__(self, netlist: Netlist, reverse_ties: bool = False) -> None:
        self._build = Build(netlist, reverse_ties)

    def __reduce__(self) -> tuple[Any, ...]:
        return Circuit, (self._build.netlist, self._build.tables.reverse)

    def __repr__(self) -> str:
        netlist = self._build.netlist
        return f"<Circuit {''.join(netlist.files[:1]) or 'from text'}: {len(netlist.devices)} devices>"

    @property
    def tables(self) -> Words:
        """For the functions of `allrelay.kernel`."""
        return self._build.tables.words

    @property
    def tick(self) -> float:
        """The unit of time, in seconds."""
        return float(self._build.tick)

    @property
    def warnings(self) -> tuple[Diagnostic, ...]:
        return self._build.netlist.warnings

    @property
    def devices(self) -> dict[str, str]:
        """The kind of each device, in name order."""
        return {name: self._build.netlist.by_name[name].kind for name in self._build.logic.terms.order}

    @property
    def controls(self) -> dict[str, tuple[str, ...]]:
        """The positions of each device that is set from outside. An input's are "down" and "up"."""
        return {name: control.positions for name, control in self._build.logic.controls.items()}

    @property
    def signals(self) -> dict[str, tuple[str, ...]]:
        """The aspects of each signal."""
        return {
            signal.name: tuple(name for name, _ in signal.aspects) for signal in self._build.netlist.signals
        }

    @property
    def scenarios(self) -> tuple[str, ...]:
        return tuple(scenario.name for scenario in self._build.netlist.scenarios)

    def node(self, name: str) -> int:
        """The number by which `allrelay.kernel` reads an armature, such as "4WZ.N", or a lamp."""
        return self._build.nodes[self._build.spelling(name)]

    def control(self, name: str) -> int:
        """The number by which `allrelay.kernel` sets a control."""
        return self._build.control_numbers[self._build.control(name).name]

    def script(self, items: Iterable[Item]) -> "Script":
        """Prepare changes and waits: `(name, value)`, a dict of changes made together, or seconds."""
        build = self._build
        steps: list[Moves | float] = []
        words: list[int] = []
        known: dict[Any, tuple[Moves, list[int]]] = {}
        for item in items:
            if isinstance(item, tuple | list) and len(item) == 2:
                key = item[0], item[1], type(item[1])
                if key not in known:
                    known[key] = (moves := build.moves({item[0]: item[1]})), build.setting(moves)
                steps.append(known[key][0])
                words += known[key][1]
            elif isinstance(item, Mapping):
                steps.append(moves := build.moves(item))
                words += build.setting(moves)
            elif isinstance(item, Real):
                words += build.waiting(item)
                steps.append(item)
            else:
                raise TypeError(f"a script holds (name, value) pairs, dicts and seconds, not {item!r}")
        return Script(self, script(words), steps)


class Script:
    """Changes and waits for one circuit, from `Circuit.script`."""

    __slots__ = ("_circuit", "_steps", "_words")

    def __init__(self, circuit: Circuit, words: Words, steps: list[Moves | float]) -> None:
        words.flags.writeable = False
        self._circuit, self._words, self._steps = circuit, words, steps

    def __len__(self) -> int:
        return len(self._steps)


def build_of(circuit: Circuit) -> Build:
    """For the package's own use."""
    if not isinstance(circuit, Circuit):
        raise TypeError(f"expected a Circuit from allrelay.load or allrelay.loads, not {circuit!r}")
    return circuit._build


def words_of(prepared: Script, build: Build) -> Words:
    """The kernel trusts a script, so it must be for the same controls."""
    if not isinstance(prepared, Script):
        raise TypeError("expected a Script from Circuit.script")
    own = prepared._circuit._build
    if own is not build and own.netlist != build.netlist:
        raise ValueError("the script was prepared for another circuit")
    return prepared._words


def steps_of(prepared: Script) -> list[Moves | float]:
    return prepared._steps
