"""`DEFRMACRO` and its uses, and the limits on how far a file may grow as it is written out."""

from dataclasses import dataclass, replace

from allrelay.diagnostics import Mistake, Place, Report, limits
from allrelay.nxsys.forms import Form, List, Number, RelayName, Symbol, whole


class Growth:
    """Counts what macros, labels and includes write out, and gives up past a limit."""

    def __init__(self, report: Report) -> None:
        self._report = report
        self._terms = 0
        self._uses = 0

    def add(self, terms: int, place: Place) -> None:
        self._terms += terms
        if self._terms > limits.EXPANSION:
            message = f"macros, labels and includes write out more than {limits.EXPANSION:,} terms"
            raise self._report.give_up(place, message)

    def use(self, place: Place) -> None:
        self._uses += 1
        if self._uses > limits.MACRO_USES:
            message = f"macros and includes are used more than {limits.MACRO_USES:,} times"
            raise self._report.give_up(place, message)

    def nest(self, depth: int, place: Place) -> None:
        if depth > limits.NESTING:
            message = f"brackets, macros, labels and includes nest more than {limits.NESTING} deep"
            raise self._report.give_up(place, message)


@dataclass(frozen=True)
class _Macro:
    count: int
    body: Form
    place: Place


class Macros:
    def __init__(self, growth: Growth) -> None:
        self._growth = growth
        self.defined: dict[str, _Macro] = {}

    def define(self, form: List) -> None:
        match form.items:
            case (_, Symbol(name, place), count, body, *_):
                self.defined.setdefault(name, _Macro(whole(count, "the count of arguments"), body, place))
            case _:
                raise Mistake(form.place, "a macro is written (DEFRMACRO name count body)")

    def expand(self, use: List) -> Form:
        """The body of the macro that `use` names, with the arguments put in."""
        macro, given = self.defined[use.head], len(use.items) - 1
        if given != macro.count:
            message = f"{use.head} takes {macro.count} argument{'' if macro.count == 1 else 's'}, not {given}"
            raise Mistake(use.place, message, (macro.place, "it is defined here"))
        self._growth.use(use.place)
        return self._fill(macro.body, use, 0)

    def _fill(self, form: Form, use: List, depth: int) -> Form:
        place = Place(form.place.source, form.place.start, form.place.end, use.place)
        self._growth.add(1, place)
        if isinstance(form, List):
            self._growth.nest(depth, place)
            if form.head != "ARG":
                return List(tuple(self._fill(item, use, depth + 1) for item in form.items), place)
            if len(form.items) != 2:
                raise Mistake(place, "an argument is written (ARG n)")
            return _argument(use, whole(form.items[1], "which argument"), place)
        if isinstance(form, RelayName) and form.number:
            argument = _argument(use, form.number, place)
            if isinstance(argument, RelayName):
                return RelayName(argument.number, form.suffix, place)
            if isinstance(argument, Number):
                return RelayName(whole(argument, "a relay's number"), form.suffix, place)
            message = f"expected a number or a relay's name, since {use.head} numbers a relay by it"
            raise Mistake(argument.place, message, (form.place, "that relay is here"))
        return replace(form, place=place)


def _argument(use: List, index: int, place: Place) -> Form:
    if not 0 < index < len(use.items):
        raise Mistake(place, f"{use.head} has no argument {index}; in a macro, a number names an argument")
    return use.items[index]
