"""Why a coil has the current that it needs, or has not, with the contacts as they stand."""

from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

from allrelay.analysis.why.choosing import CONFLICTING, UNASKED, Choice
from allrelay.analysis.why.lines import Line, amperes, path_line
from allrelay.analysis.why.loops import Coil, Gap, Path
from allrelay.analysis.why.needs import Need
from allrelay.analysis.why.network import Closed
from allrelay.diagnostics import listing


class Feeding(NamedTuple):
    lines: list[Line]
    blamed: list[int]
    """The contacts that keep the current from it."""
    passed: list[int]
    """The closed contacts by which current comes."""


def feeding(
    coil: Coil, need: Need, closed: Closed, choose: Callable[[], Choice], purpose: str = ""
) -> Feeding:
    """No battery may be bridged. `purpose`, such as "to leave N", is for what rests without current.

    `choose` gives the path to tell of, if the coil is starved.
    """
    each = coil.network.each_winding(coil.device, closed) or []
    amps, paths = coil.amps(closed) or 0.0, coil.feeds(closed)
    shown = [path_line(coil.network, path, coil.device) for path in paths]
    passed = contacts_on(coil, *paths)
    if need.reached(amps):
        how = "through its own stick contact" if coil.sticks(passed) else "by this path"
        how = "in both windings" if len(paths) > 1 else how
        return Feeding([Line("fed", f"It has {_current(amps, need)} {how}:"), *shown], [], passed)
    if not coil.windings:
        return Feeding([Line("note", "No coil of it is in circuit.")], [], [])
    lines, blamed = _wrong_current(coil, need, closed, each, shown, purpose)
    choice = choose()
    gap = choice.gap
    if gap and gap.contacts and (gap.enough or not lines):
        lines += [*_gap_lines(coil, gap, purpose), *_remarks(choice)]
        return Feeding(lines, [*blamed, *gap.contacts], passed)
    if not lines:
        lines = _unfeedable(coil, need, closed, gap)
    return Feeding(lines, blamed or passed, passed)


def contacts_on(coil: Coil, *paths: Path) -> list[int]:
    return list(dict.fromkeys(index for path in paths for index, _ in path if index in coil.network.contacts))


def _current(amps: float, need: Need) -> str:
    return amperes(amps) + ("" if len(need.signs) > 1 else f" of {_polarity(amps)} current")


def _polarity(sign: float) -> str:
    return "positive" if sign > 0 else "negative"


def _wrong_current(
    coil: Coil, need: Need, closed: Closed, each: list[float], shown: list[Line], purpose: str
) -> tuple[list[Line], list[int]]:
    """What is wrong with a current that flows, or with a loop that is closed."""
    amps, network = coil.amps(closed) or 0.0, coil.network
    if network.devices[coil.device].is_vane and any(each):
        if not amps:
            return [Line("weak", "Only one of its two elements has current:"), *shown], []
        if all(sign * amps < 0 for sign in need.signs):
            return [Line("polarity", f"Its elements are {'out of' if amps < 0 else 'in'} phase:"), *shown], []
    if (
        each
        and not network.devices[coil.device].is_vane
        and min(each) < 0 < max(each)
        and any(map(need.reached, each))
    ):
        text = f"Its windings oppose, with {' against '.join(map(amperes, each))}:"
        return [Line("cancel", text), *shown], []
    if shown and all(sign * amps < 0 for sign in need.signs):
        text = (
            f"It has {_current(amps, need)}, and it takes {_polarity(need.signs[0])} {purpose}".rstrip() + ":"
        )
        return [Line("polarity", text), *shown], []
    if shown:
        text = f"It has only {amperes(amps)}, and it takes {amperes(need.least)}:"
        return [Line("weak", text), *shown], []
    if loop := coil.closed_loop(need, closed):
        shunts = list(coil.shunts(loop, closed))
        across = [index for index in contacts_on(coil, *shunts) if index not in dict(loop)]
        fed = path_line(network, loop, coil.device)
        if not shunts:
            text = "This path is closed, but other paths leave no voltage to drive it:"
            return [Line("note", text), fed], []
        contacts = tuple(network.contacts[index] for index in across)
        by = f" by {listing(map(str, contacts))}" if contacts else ""
        lines = [Line("shunt", f"It is shunted{by}:", contacts), *(path_line(network, p, "") for p in shunts)]
        return [*(line for line in lines if line.text), Line("note", "Its feed is closed:"), fed], across
    if loop := coil.closed_loop(need, closed, rectified=False):
        text = "This path is closed, but a rectifier blocks it:"
        return [Line("rectifier", text), path_line(network, loop, coil.device)], []
    return [], []


def _gap_lines(coil: Coil, gap: Gap, purpose: str) -> list[Line]:
    contacts = tuple(coil.network.contacts[index] for index in gap.contacts)
    each = (f"{name} ({n} of them)" if n > 1 else name for name, n in Counter(map(str, contacts)).items())
    names = f"the open contact{'s' if len(contacts) > 1 else ''} {listing(each)}"
    if gap.enough:
        kept = f"The current {purpose} is cut off" if purpose else "It is starved"
        kind, text = "starved", f"{kept} by {names}{'' if gap.fewest else ' (fewer might do)'}:"
    else:
        kind, text = "note", f"Its nearest path has {names}, but more than that keeps it from working:"
    path = replace(path_line(coil.network, gap.path, coil.device), places=())
    places = tuple(contact.place for contact in contacts)
    if len({(place.source, place.line, place.via) for place in places}) == 1:
        return [Line(kind, text, contacts, places), path]
    apart = (Line("open", f"{contact} is open", (contact,), (contact.place,)) for contact in contacts)
    return [Line(kind, text, contacts), *apart, path]


def _remarks(choice: Choice) -> list[Line]:
    if choice.rank == CONFLICTING:
        return [Line("note", "That path cannot stay closed, and none was found that can.")]
    if not choice.passed_over:
        return []
    if choice.rank < UNASKED:
        return [Line("chosen", "The controls ask for that path, though another has fewer open contacts.")]
    return [Line("chosen", "Another path has fewer open contacts, but it cannot stay closed.")]


def _unfeedable(coil: Coil, need: Need, closed: Closed, gap: Gap | None) -> list[Line]:
    """Why no closing of contacts would feed it."""
    stick = None if gap else Coil(coil.network, coil.device).gap(need, closed)
    if stick and stick.enough:
        text = "Only its own contact could feed it:"
        return [Line("note", text), path_line(coil.network, stick.path, coil.device)]
    if not gap and (loop := coil.closed_loop(need, frozenset(coil.network.contacts))):
        text = "Its path has contacts that are never closed together:"
        return [Line("note", text), path_line(coil.network, loop, coil.device)]
    coils = tuple(filter(None, (coil.network.segments[index].element for index, _ in coil.windings)))
    current = "current" if len(need.signs) > 1 else f"{_polarity(need.signs[0])} current"
    text = f"It has no {current}, and no path was found that could bring any."
    return [Line("note", text, coils, tuple(element.place for element in coils))]
