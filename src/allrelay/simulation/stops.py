"""Says in words what stopped a run, or what it was warned of."""

from collections.abc import Sequence
from typing import NamedTuple

from allrelay.compiler.logic import Guard
from allrelay.diagnostics import (
    NOWHERE,
    Buzz,
    Diagnostic,
    Place,
    Refused,
    RuleBroken,
    ShortCircuit,
    in_own_file,
    listing,
)
from allrelay.kernel.layout import UP
from allrelay.language import unquoted, write_condition, write_element, write_number
from allrelay.netlist import Bus, Condition, Contact, Current, Named, Not, Rule
from allrelay.simulation.build import Build
from allrelay.simulation.paths import short_path
from allrelay.simulation.state_view import StateView

_NOTES = 12


def when(seconds: float) -> str:
    return f"at {write_number(seconds, 6)} s"


def false_terms(view: StateView, condition: Condition, wanted: bool = True) -> str:
    """Why a condition is not as wanted, such as "4RWC and 5LA.Stop (it shows Approach) are false"."""

    def described(term: Condition) -> str:
        text, plain = unquoted(write_condition(term)), term.term if isinstance(term, Not) else term
        if isinstance(plain, Named) and (plain is term) == wanted:
            return f"{text} (it shows {view.aspect(plain.signal)})"
        if isinstance(plain, Current):
            return f"{text} (it is {write_number(1000 * view.current(plain.device), 4)} mA)"
        return text

    culprits = view.culprits(condition, wanted)
    terms = [
        described(term if wanted else term.term if isinstance(term, Not) else Not(term)) for term in culprits
    ]
    if not terms:
        return "nothing can make it hold"
    return f"{listing(terms)} {'are' if len(terms) > 1 else 'is'} {'false' if wanted else 'true'}"


def short(view: StateView, time: float) -> ShortCircuit:
    runs = short_path(view)
    path = unquoted(", then ".join(" -- ".join(map(write_element, run)) for run in runs))
    elements = [element for run in runs for element in run if not isinstance(element, Bus)]
    contacts = [element for element in elements if isinstance(element, Contact)]
    place = next(
        (element.place for element in (*contacts, *elements)), runs[0][-1].place if runs else NOWHERE
    )
    notes = tuple((contact.place, f"through {contact}") for contact in contacts[1:_NOTES])
    diagnostic = Diagnostic("error", f"short circuit {when(time)}: {path}", place, notes)
    names = dict.fromkeys(contact.device for contact in contacts)
    error = ShortCircuit(diagnostic, time, names, f"short circuit: {path}")
    error.identity = ("ShortCircuit", *names)
    return error


def _coils(build: Build, names: Sequence[str]) -> tuple[Place, tuple[tuple[Place, str], ...]]:
    places = {load.device: load.place for load in build.netlist.loads()}
    first, *rest = [places.get(name, build.netlist.by_name[name].place) for name in names[:_NOTES]] or [
        NOWHERE
    ]
    return first, tuple((place, f"{name} is fed here") for place, name in zip(rest, names[1:], strict=False))


def buzz(build: Build, names: Sequence[str], time: float) -> Buzz:
    who = f"{listing(names) if names else 'the relays'} never {'comes' if len(names) == 1 else 'come'}"
    reason = f"{who} to rest; an interrupter needs a pickup or release time"
    diagnostic = Diagnostic("error", f"buzz {when(time)}: {reason}", *_coils(build, names))
    return Buzz(diagnostic, time, names, f"buzz: {reason}")


class DeadHeat(NamedTuple):
    time: float
    names: tuple[str, ...]

    def warning(self, build: Build) -> Diagnostic:
        message = f"dead heat {when(self.time)}: {listing(self.names)} moved in step, so name order decided"
        return in_own_file(Diagnostic("warning", message, *_coils(build, self.names)))


def broken_rules(view: StateView, strict_only: bool) -> list[Rule]:
    alarms = view.build.tables.rules
    return [rule for rule, node in alarms if view.phases[node] == UP and (rule.strict or not strict_only)]


def broken(view: StateView, rules: Sequence[Rule], time: float, delaying: bool = False) -> RuleBroken:
    """`delaying` tells that some delay is running, so that the rule may be broken by a mere lag."""
    first = rules[0]
    reason = false_terms(view, first.condition, first.kind != "never")
    what = f'the rule "{first.title}" is broken'
    if delaying and first.cure_for_lag:
        reason += f"; if the relays only lag, allow for their time with `{first.cure_for_lag}`"
    notes = tuple((rule.place.in_own_file, f'so is "{rule.title}"') for rule in rules[1:_NOTES])
    diagnostic = Diagnostic("error", f"{what} {when(time)}: {reason}", first.place, notes)
    return RuleBroken(diagnostic, time, (rule.title for rule in rules), f"{what}: {reason}", rules=rules)


def refused(view: StateView, guards: Sequence[Guard], time: float) -> Refused:
    guard = next((guard for guard in guards if not view.value(guard.allows)), None)
    if guard:
        reason = false_terms(view, guard.lock.unless)
    else:
        guard = max(guards, key=lambda guard: len(guard.rivals))
        rivals = sorted({rival for guard in guards for rival in guard.rivals})
        reason = f"it cannot move along with {listing(rivals, 'or')}"
    name = guard.lock.control
    what = f"{name} is locked {view.position(name)}"
    diagnostic = Diagnostic("error", f"{what} {when(time)}: {reason}", guard.lock.place)
    return Refused(diagnostic, time, (name,), f"{what}: {reason}")
