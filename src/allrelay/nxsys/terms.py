"""Terms as chains of contacts: NOT is pushed down to back contacts, and constants are folded away."""

import re
from collections.abc import Iterable, Sequence
from itertools import chain
from typing import NamedTuple

from allrelay.diagnostics import NOWHERE, Mistake, Place, Report, limits, suggestion
from allrelay.netlist import Chain, Contact, Element, Parallel, fold
from allrelay.nxsys.forms import Form, List, Number, RelayName, Symbol
from allrelay.nxsys.macros import Growth, Macros


class Term(NamedTuple):
    """Contacts in series. With none it is always closed, and with None always open."""

    elements: Chain | None
    contacts: int = 0
    depth: int = 0
    """Of its brackets."""


CLOSED = Term(())
OPEN = Term(None)


def contact(device: str, part: str = "", *, back: bool = False, place: Place = NOWHERE) -> Term:
    return Term((Contact(device, part, back=back, place=place),), 1)


def series(terms: Sequence[Term]) -> Term:
    if any(term.elements is None for term in terms):
        return OPEN
    elements = tuple(chain.from_iterable(term.elements or () for term in terms))
    return Term(elements, sum(t.contacts for t in terms), max((t.depth for t in terms), default=0))


def parallel(terms: Iterable[Term], place: Place = NOWHERE) -> Term:
    live = [term for term in terms if term.elements is not None]
    if len(live) < 2:
        return live[0] if live else OPEN
    branches: list[Chain] = []
    depth = 0
    for term in live:
        if not term.elements:
            return CLOSED
        if len(term.elements) == 1 and isinstance(inner := term.elements[0], Parallel):
            branches += inner.branches
            depth = max(depth, term.depth)
        else:
            branches.append(term.elements)
            depth = max(depth, term.depth + 1)
    return Term((Parallel(tuple(branches), place),), sum(term.contacts for term in live), depth)


def _opposite(elements: Chain | None, place: Place) -> Term:
    """What is closed whenever `elements` is open, by De Morgan's laws."""

    def of_one(element: Element) -> Term:
        if isinstance(element, Parallel):
            return series([_opposite(branch, place) for branch in element.branches])
        assert isinstance(element, Contact)
        return contact(element.device, back=not element.back, place=element.place)

    return CLOSED if elements is None else parallel(map(of_one, elements), place)


class Spellings:
    """Gives each relay its author's name or, where the circuit language cannot spell that, a near one."""

    _RESISTOR = re.compile(r"[0-9]+(K|KILO|KIL|M|MEGA?)?-?(OHMS?|Ω)")

    def __init__(self, report: Report) -> None:
        self._report = report
        self._spelled: dict[str, str] = {}
        self._taken: set[str] = set()

    def spell(self, relay: RelayName) -> str:
        written = str(relay)
        if written not in self._spelled:
            name = re.sub(r"[^\w-]|-(?!\w)", "_", written)
            while fold(name) in self._taken or self._RESISTOR.fullmatch(name):
                name += "_"
            if len(name) >= limits.NAME_LENGTH:
                raise Mistake(relay.place, f"a name must have fewer than {limits.NAME_LENGTH} characters")
            if name != written:
                self._report.warn(relay.place, f"{written} is renamed {name}, so that a circuit can spell it")
            self._taken.add(fold(name))
            self._spelled[written] = name
        return self._spelled[written]


class TermReader:
    """Reads terms, and remembers the labels and contacts that it has met."""

    def __init__(self, macros: Macros, growth: Growth, report: Report) -> None:
        self._macros = macros
        self._growth = growth
        self._report = report
        self._labels: dict[str, Term] = {"T": CLOSED, "NIL": OPEN}
        self._read: dict[List, Term] = {}  # a macro may put one argument in many places
        self.names = Spellings(report)
        self.contacts: dict[str, Place] = {}
        """Each name that has a contact, and the first of them."""

    def in_series(self, forms: Iterable[Form], depth: int) -> Term:
        return series([self._term(form, depth) for form in forms])

    def _term(self, form: Form, depth: int) -> Term:
        with self._report:
            match form:
                case RelayName():
                    name = self.names.spell(form)
                    self.contacts.setdefault(name, form.place)
                    return self._counted(contact(name, place=form.place), form.place)
                case List() if form in self._read:
                    return self._counted(self._read[form], form.place)
                case List():
                    self._growth.nest(depth, form.place)
                    self._read[form] = OPEN  # so that a mistake in it is met only once
                    term = self._read[form] = self._compound(form, depth + 1)
                    self._growth.nest(term.depth, form.place)
                    return term
                case Number(value) if value in (0, 1):
                    return self._counted(CLOSED if value else OPEN, form.place)
                case Symbol(word) if word in self._labels:
                    return self._counted(self._labels[word], form.place)
                case Symbol(word):
                    hint = suggestion(word, self._labels, "; a relay's name is a number and then letters")
                    raise Mistake(form.place, f"no label {word} is defined above this{hint}")
            raise Mistake(form.place, "expected a term, such as 4T, !4T or (OR 4T 6T)")
        return OPEN

    def _counted(self, term: Term, place: Place) -> Term:
        self._growth.add(term.contacts or 1, place)
        return term

    def _compound(self, form: List, depth: int) -> Term:
        match form.items:
            case ():
                return OPEN
            case (Symbol("AND"), *forms):
                return self.in_series(forms, depth)
            case (Symbol("OR"), *forms):
                return parallel([self._term(item, depth) for item in forms], form.place)
            case (Symbol("NOT"), item):
                term = self._term(item, depth)
                self._growth.add(term.contacts - 1 if term.contacts else 0, form.place)
                return _opposite(term.elements, form.place)
            case (Symbol("NOT"), *_):
                raise Mistake(form.place, "NOT takes one term")
            case (Symbol("LABEL"), Symbol(label), first, *forms):
                term = self.in_series((first, *forms), depth)
                self._labels.setdefault(label, term)
                return term
            case (Symbol("LABEL"), *_):
                raise Mistake(form.place, "a label is written (LABEL label term…), and starts with a letter")
            case (Symbol(word), *_) if word in self._macros.defined:
                return self._term(self._macros.expand(form), depth)
            case (Symbol(word, place), *_):
                hint = suggestion(word, ["AND", "OR", "NOT", "LABEL", *self._macros.defined])
                raise Mistake(place, f"{word} is not AND, OR, NOT, LABEL or a macro defined above this{hint}")
        raise Mistake(form.items[0].place, "expected AND, OR, NOT, LABEL or a macro after the bracket")
