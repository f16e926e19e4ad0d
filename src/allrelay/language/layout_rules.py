"""The options of `rules from layout`."""

from fractions import Fraction

from allrelay.diagnostics import Mistake
from allrelay.language.options import by_key, chosen, read_options
from allrelay.language.parser import Syntax
from allrelay.language.scope import Scope
from allrelay.netlist.layout_rules import ALL, BASIC, KINDS, Choice


def read_choice(options: Syntax | None, scope: Scope) -> Choice:
    known = ("all", "with", "without", "release", "allowance")
    given = by_key(read_options(options, scope, "this", known), scope.whole)

    def listed(key: str) -> set[str]:
        words = given[key].names() if key in given else []
        return {chosen(word, KINDS, "the kinds of rule are") for word in words}

    def seconds(key: str) -> Fraction:
        return given[key].quantity("time") if key in given else Fraction(0)

    added, left_out = listed("with"), listed("without")
    if both := added & left_out:
        raise Mistake(given["without"].place, f"{min(both)} is both asked for and left out")
    kinds = {*(ALL if "all" in given and given["all"].flag() else BASIC), *added}
    if "release" in given:
        kinds.add("approach-locking")
    kinds -= left_out
    if "time-locking" in kinds:
        kinds.discard("approach-locking")
    timed = kinds & {"approach-locking", "time-locking"}
    if timed and not seconds("release"):
        advice = "give it, as in `release 2min`"
        if not timed & added:
            advice += ", or add `without approach-locking`"
        raise Mistake(scope.whole, f"{min(timed)} needs a release time; {advice}")
    if "release" in given and not timed:
        raise Mistake(given["release"].place, "a release time serves only approach-locking or time-locking")
    return Choice(frozenset(kinds), seconds("allowance"), seconds("release"), scope.whole)
