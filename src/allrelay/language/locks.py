"""Lever locks, and mechanical locking written out as lever locks."""

from collections.abc import Iterator

from allrelay.diagnostics import Mistake
from allrelay.language.blocks import Statement
from allrelay.language.names import Names
from allrelay.language.quoting import masked
from allrelay.language.scope import subtree
from allrelay.netlist import (
    INPUTS,
    LEVERS,
    TRUE,
    And,
    Condition,
    Contact,
    Current,
    Device,
    Implies,
    Lock,
    Not,
    Or,
    fold,
    simplified,
    terms_of,
)


def read_lock(statement: Statement, names: Names) -> Iterator[Lock]:
    tree, scope = statement.tree, statement.scope
    unless = names.present(tree.children[3], scope)
    for item in subtree(tree, 0).children:
        control = names.device(
            scope.word(item), LEVERS | (INPUTS - {"track"}), "only a control can be locked"
        )
        origin, target = (
            None
            if word is None
            else names.part(control, scope.word(word), control.positions or ("down", "up"))
            for word in tree.children[1:3]
        )
        if origin and target and fold(control.name) not in names.spoiled:
            steps = (
                abs(control.positions.index(origin) - control.positions.index(target))
                if control.description.stepwise
                else 1
            )
            across_zero = control.is_circular and steps == len(control.positions) - 1
            if origin == target or (steps > 1 and not across_zero):
                raise Mistake(scope.whole, f"{control.name} takes no single step from {origin} to {target}")
        yield Lock(control.name, origin, target, unless, scope.whole)


def read_locking(statement: Statement, names: Names) -> Iterator[Lock]:
    """No lever may step to where the statement would be broken, and a bare lever is held where it is."""
    tree, scope = statement.tree, statement.scope
    driver: Condition = names.contact(scope.word(tree.children[0]))
    if tree.children[1] is not None:
        driver = And((driver, names.present(tree.children[1], scope)))
    held: list[Condition] = []
    for word in map(scope.word, subtree(tree, 2).children):
        if "." in masked(word.text):
            held.append(names.contact(word))
            continue
        lever = names.device(word, LEVERS, "mechanical locking joins only levers")
        if len(lever.positions) > 2:
            held.append(
                Or((Contact(lever.name, lever.positions[0]), Contact(lever.name, lever.positions[-1])))
            )
        yield Lock(lever.name, None, None, Not(driver), scope.whole)
    locking = Implies(driver, And(tuple(held)))
    levers: dict[str, Device] = {}
    for term in terms_of(locking):
        if isinstance(term, Contact | Current):
            lever = levers[term.device] = names.devices[fold(term.device)]
            if lever.kind not in LEVERS:
                raise Mistake(
                    scope.whole, f"mechanical locking joins only levers; use a lock for {lever.name}"
                )
    if names.spoiled.intersection(map(fold, levers)):
        return
    if simplified(locking, lambda c: _closed(c, levers[c.device], _start(levers[c.device]))) != TRUE:
        raise Mistake(scope.whole, "the levers start in positions that this locking forbids")
    for lever in levers.values():
        # Levers that are only held do not bind each other, so they may move together.
        own = [term for term in held if _names(driver, lever) or _names(term, lever)]
        for position in lever.positions:
            after = _with_lever_at(Implies(driver, And(tuple(own))), lever, position)
            if after != TRUE:
                yield Lock(lever.name, None, position, after, scope.whole)


def _names(condition: Condition, lever: Device) -> bool:
    return any(isinstance(term, Contact) and term.device == lever.name for term in terms_of(condition))


def _start(lever: Device) -> str:
    return lever.start_position or lever.positions[0]


def _closed(contact: Contact, lever: Device, position: str) -> bool:
    return position in lever.band(contact.part, contact.through or contact.part)


def _with_lever_at(condition: Condition, lever: Device, position: str) -> Condition:
    return simplified(condition, lambda c: _closed(c, lever, position) if c.device == lever.name else None)
