"""A plan is a file with a layout and no circuits. What its layout names needs no declaration."""

from collections.abc import Iterable, Iterator
from contextlib import suppress

from allrelay.diagnostics import Mistake, Place, Source
from allrelay.language.blocks import Statement
from allrelay.language.devices import a, device_fields
from allrelay.language.layout import OPTIONS, Declared
from allrelay.language.names import Names
from allrelay.language.options import read_options
from allrelay.language.scope import Scope, Word, token
from allrelay.netlist import KINDS, Device, Signal, fold
from allrelay.netlist.netlist import PLAN_KINDS


def declare_implied(
    declared: list[Declared], sections: list[Statement], circuitry: Iterable[Place], names: Names
) -> list[Word]:
    """Declare the tracks and switches that only plans name, and give the names of the plans' masts.

    `circuitry` holds the places of rungs, batteries and signals. Mistakes are reported with the layout.
    """
    if not sections:
        return []
    others = (device.place for device in names.devices.values() if device.kind not in PLAN_KINDS)
    circuits = _files_holding((*circuitry, *others))

    def in_plan(scope: Scope) -> bool:
        return scope.whole.outermost.source not in circuits

    for kind, word, scope in (*_tracks(sections), *_switches(declared)):
        key = fold(word.text)
        if in_plan(scope) and not any(key in taken for taken in (names.devices, names.buses, names.unread)):
            fields, _ = device_fields(KINDS[kind], None, scope)
            names.devices[key] = Device(word.text, kind, word.place, **fields)
            names.implied.setdefault(kind, []).append(word.text)
    return [item.name for item in declared if item.kind == "mast" and in_plan(item.scope)]


def declare_signals(masts: list[Word], names: Names) -> None:
    """A signal that is not declared has no aspects, so it is always dark."""
    for word in masts:
        if (key := fold(word.text)) not in names.signals:
            names.signals[key] = Signal(word.text, (), word.place)
            names.implied.setdefault("signal", []).append(word.text)


def _files_holding(places: Iterable[Place]) -> set[Source]:
    """With the files that include them."""
    found = set()
    for source in {place.outermost.source for place in places}:
        found.add(source)
        while source.included_at:
            source = source.included_at.source
            found.add(source)
    return found


def _tracks(sections: list[Statement]) -> Iterator[tuple[str, Word, Scope]]:
    for statement in sections:
        if statement.tree.children[0] is None:
            with suppress(Mistake):
                yield "track", statement.scope.name(token(statement.tree, 1)), statement.scope


def _switches(declared: list[Declared]) -> Iterator[tuple[str, Word, Scope]]:
    for kind, _, tree, scope in declared:
        if "switch" in OPTIONS[kind]:
            with suppress(Mistake):
                for option in read_options(tree, scope, a(kind), OPTIONS[kind]):
                    if option.key == "switch":
                        yield "switch", option.names(1)[0], scope
