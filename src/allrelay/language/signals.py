"""The `signal` statement: its aspects, and the options `order` and `stop`."""

from collections.abc import Iterator, Mapping

from allrelay.diagnostics import Mistake, Report, listing
from allrelay.language.blocks import Statement
from allrelay.language.names import Names
from allrelay.language.options import chosen
from allrelay.language.parser import Syntax
from allrelay.language.scope import Scope, Word, subtree, subtrees
from allrelay.netlist import Condition, Contact, Not, Signal, fold, lamp_colors
from allrelay.netlist.signals import Aspects


def read_signal(
    statement: Statement, names: Names, restricting: Mapping[str, set[str]], report: Report
) -> None:
    """Add each signal that the statement declares to `names`."""
    tree, scope = statement.tree, statement.scope
    trees = [item for item in subtrees(tree) if item.data == "aspect"]
    aspects, flashing = _aspects(trees, scope, names, report)
    options: dict[str, tuple[str, ...]] = {}
    with report:
        options = _options([item for item in subtrees(tree) if item.data == "ranking"], scope, aspects)
    for name in map(scope.name, subtree(tree, 0).children):
        key = fold(name.text)
        if other := names.signals.get(key):
            note = (other.place, "the first is here")
            raise Mistake(name.place, f"signal {name.text} is declared twice", note)
        names.signals[key] = Signal(
            name.text,
            aspects,
            name.place,
            order=options.get("order", ()),
            stop=options.get("stop", ()),
            lamps=lamp_colors(aspects, names.devices),
            restricting=tuple(aspect for aspect, _ in aspects if fold(aspect) in restricting.get(key, ())),
            flashing=flashing,
        )
        device, taken = names.devices.get(key), {fold(aspect) for aspect, _ in aspects}
        if device and (clashes := [part for part in device.parts if fold(part) in taken]):
            problem = f"{listing(clashes)} is both an aspect of signal {name.text} and a position of"
            raise Mistake(name.place, f"{problem} {device.name}; rename one")


def _aspects(
    trees: list[Syntax], scope: Scope, names: Names, report: Report
) -> tuple[Aspects, tuple[tuple[str, Contact], ...]]:
    """With the value for `Signal.flashing`."""
    flashing: dict[str, list[Contact]] = {}
    aspects: dict[str, tuple[str, tuple[Condition, ...]]] = {}
    for tree in trees:
        name = scope.name(tree.children[0])
        on: list[Condition] = []
        own = flashing[name.text] = []
        for word, flashes in _items(tree, scope, names):
            contact = Contact(word.key)
            with report:
                contact = names.contact(word._replace(text=word.text.lstrip("!")), lamps=True)
            on.append(Not(contact) if word.text[0] == "!" else contact)
            if flashes:
                own.append(contact)
        if fold(name.text) in (*aspects, "dark", "invalid"):
            report.error(name.place, f"this signal has an aspect {name.text} already")
        for other, same in aspects.values():
            if (set(same), set(flashing[other])) == (set(on), set(own)):
                report.error(name.place, f"{name.text} looks just like {other}")
        aspects[fold(name.text)] = (name.text, tuple(on))
    return tuple(aspects.values()), tuple((name, lamp) for name, own in flashing.items() for lamp in own)


def _items(tree: Syntax, scope: Scope, names: Names) -> Iterator[tuple[Word, bool]]:
    """What is on in an aspect, and whether it flashes. A device may be named `flashing` too."""
    words = map(scope.word, tree.children[1:])
    for word in words:
        if fold(word.text) != "flashing" or word.key in names.devices:
            yield word, False
        elif (lamp := next(words, None)) and lamp.text[0] != "!":
            yield lamp, True
        else:
            raise Mistake(word.place, "flashing needs a lamp or a front contact after it")


def _options(trees: list[Syntax], scope: Scope, aspects: Aspects) -> dict[str, tuple[str, ...]]:
    """By keyword: the aspects that it lists."""
    known = [name for name, _ in aspects]
    options: dict[str, tuple[str, ...]] = {}
    for tree in trees:
        keyword, *words = map(scope.word, tree.children)
        key, place = fold(keyword.text), scope.place(tree)
        if key not in ("order", "stop"):
            example = f"{keyword.text} = {words[0].text}"
            raise Mistake(place, f"write an aspect as {example}; the options of a signal are order and stop")
        if key in options:
            raise Mistake(place, f"{key} is given twice")
        options[key] = listed = tuple(chosen(word, known, "the aspects of this signal are") for word in words)
        if key == "order" and sorted(listed) != sorted(known):
            raise Mistake(place, "order must name each aspect once, the most restrictive first")
    return options
