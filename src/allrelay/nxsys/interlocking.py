"""Reads the top forms of a `.trk` file and its includes: which relays it defines, and how."""

import os
from collections.abc import Iterable
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import pairwise
from pathlib import Path

from allrelay.diagnostics import Mistake, Place, Report, Source, limits, suggestion
from allrelay.language import find_file, read_source
from allrelay.nxsys.forms import Form, List, Number, RelayName, String, Symbol, read_forms, word_of
from allrelay.nxsys.macros import Growth, Macros
from allrelay.nxsys.terms import Term, TermReader, contact

_USAGE = {
    "RELAY": "(RELAY name term…), with a name such as 4H",
    "TIMER": "(TIMER name seconds term…), with a name such as 4U",
    "MENU": "(MENU name term …), with a name such as 4M",
    "INCLUDE": '(INCLUDE "file")',
    "EVAL-WHEN": "(EVAL-WHEN (EVAL) form…)",
}
_FORMS = (*_USAGE, "DEFRMACRO", "FORMS", "LAYOUT", "ROUTE", "COMMENT", "QUIT", "LOAD")


@dataclass(frozen=True)
class RelayForm:
    """What feeds a relay, and for a timer how long it takes to pick."""

    name: str
    feed: Term
    place: Place
    file: str
    """The name of the file whose form defines it, or uses the macro that does."""
    seconds: Fraction | None = None
    remarks: tuple[str, ...] = ()
    """The author's comment above it."""


@dataclass(frozen=True)
class Interlocking:
    coils: dict[str, RelayForm]
    """In the order of the source."""
    inputs: dict[str, Place]
    """Each name that has contacts and no coil, with its first contact."""
    layouts: tuple[List, ...]
    route: List | None
    files: tuple[str, ...]
    """The real path of each file that was read, the top one first."""

    @property
    def title(self) -> str:
        """What the `ROUTE` form calls it."""
        titles = [item.text for item in self.route.items if isinstance(item, String)] if self.route else []
        return titles[0] if titles else ""

    def has_option(self, keyword: str) -> bool:
        """Whether `ROUTE` gives this keyword a value other than NIL."""
        items = self.route.items if self.route else ()
        return any(word_of(key) == keyword and word_of(value) != "NIL" for key, value in pairwise(items))


def read_interlocking(path: Path, report: Report) -> Interlocking:
    reader = _FormReader(report)
    with report:
        reader.read_file(path, None, 0)
    coils = reader.coils()
    if not (coils or reader.layouts or report.errors):
        report.error(Place(Source(str(path), ""), 0, 0), f"{path.name} holds no relay and no layout")
    inputs = {name: place for name, place in reader.terms.contacts.items() if name not in coils}
    return Interlocking(coils, inputs, tuple(reader.layouts), reader.route, tuple(reader.files))


class _FormReader:
    def __init__(self, report: Report) -> None:
        self.report = report
        self.growth = Growth(report)
        self.macros = Macros(self.growth)
        self.terms = TermReader(self.macros, self.growth, report)
        self.defined: dict[str, RelayForm] = {}
        self.remarks: tuple[str, ...] = ()  # for the first coil that the present top form defines
        self.layouts: list[List] = []
        self.route: List | None = None
        self.files: dict[str, list[Form]] = {}  # by real path
        self.reading: dict[str, Path] = {}  # the chain of includes, by real path

    @property
    def path(self) -> Path:
        return next(reversed(self.reading.values()))

    def read_file(self, path: Path, included_at: Place | None, depth: int) -> None:
        real = os.path.realpath(path) if os.path.exists(path) else str(path)
        if included_at and real in self.reading:
            raise Mistake(included_at, f"{path.name} includes itself")
        if real not in self.files:
            # NXSYS's layout editor leaves control codes in strings.
            self.files[real] = read_forms(read_source(path, included_at, stray_codes=True), self.report)
        self.reading[real] = path
        self.read_all(self.files[real], depth)
        del self.reading[real]

    def read_all(self, forms: Iterable[Form], depth: int) -> None:
        for form in forms:
            self.growth.add(1, form.place)
            self.growth.nest(depth, form.place)
            with self.report:
                self.read_form(form, depth + 1)

    def read_form(self, form: Form, depth: int) -> None:
        if not isinstance(form, List) or not form.head:
            raise Mistake(form.place, "expected a form in brackets, such as (RELAY 4H 4T 6T)")
        self.remarks = form.remarks or (self.remarks if form.place.via else ())
        if form.head in self.macros.defined:
            self.read_all([self.macros.expand(form)], depth)
            return
        match form.items:
            case (Symbol("RELAY"), RelayName() as name, *terms):
                self.define(name, terms, depth)
            case (Symbol("TIMER"), RelayName() as name, Number(seconds, place), *terms):
                if not 0 <= seconds <= limits.SECONDS:
                    self.report.error(place, f"a time must lie between 0 and {limits.SECONDS:,} seconds")
                self.define(name, terms, depth, seconds)
            case (Symbol("TIMER"), RelayName(), Symbol(word, place), *_) if word.replace(",", "").isdigit():
                raise Mistake(place, f"the comma in {word} is ambiguous: write a point, or leave it out")
            case (Symbol("MENU", place), RelayName() as name, term, *_):
                self.define(name, [term], depth)
                self.report.warn(place, f"menu {name} is only a relay here; its choices are plain inputs")
            case (Symbol("DEFRMACRO"), *_):
                self.macros.define(form)
            case (Symbol("FORMS"), *forms):
                self.read_all(forms, depth)
            case (Symbol("EVAL-WHEN"), List(times), *forms):
                self.read_all(forms if "EVAL" in map(word_of, times) else (), depth)
            case (Symbol("INCLUDE"), String(written, place)):
                self.growth.use(place)
                self.read_file(find_file(written.replace("\\\\", "\\"), self.path), place, depth)
            case (Symbol("LAYOUT"), *_):
                self.layouts.append(form)
            case (Symbol("ROUTE"), *_):
                self.route = form
            case (Symbol("LOAD", place), *_):
                self.report.warn(place, "compiled relays are not read; include their source instead")
            case (Symbol("COMMENT" | "QUIT"), *_):
                pass
            case _ if form.head in _USAGE:
                raise Mistake(form.place, f"this form is written {_USAGE[form.head]}")
            case _:
                hint = suggestion(form.head, [*_FORMS, *self.macros.defined])
                message = f"{form.head} is neither a known form nor a macro defined above this{hint}"
                raise Mistake(form.items[0].place, message)

    def define(
        self, relay: RelayName, terms: list[Form], depth: int, seconds: Fraction | None = None
    ) -> None:
        name = self.terms.names.spell(relay)
        feed = self.terms.in_series(terms, depth)
        coil = RelayForm(name, feed, relay.place, self.path.name, seconds, self.remarks)
        self.remarks = ()
        earlier = self.defined.pop(name, None)
        if earlier and (earlier.feed.elements, earlier.seconds) != (coil.feed.elements, seconds):
            message = f"this definition of {name} is left out, since a later one replaces it"
            self.report.warn(earlier.place, message, (coil.place, "the later one is here"))
        self.defined[name] = coil

    def coils(self) -> dict[str, RelayForm]:
        """The definitions that stand. A timer whose feed has contacts of its own gets a relay for it."""
        coils: dict[str, RelayForm] = {}
        for coil in self.defined.values():
            feeder = f"{coil.name}Z"
            if coil.seconds is not None and feeder in self.terms.contacts:
                coils[feeder] = replace(coil, name=feeder, seconds=None)
                coil = replace(coil, feed=contact(feeder, place=coil.place), remarks=())
            coils[coil.name] = coil
        return coils
