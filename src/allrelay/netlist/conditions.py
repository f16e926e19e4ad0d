"""Conditions, and what is made of them: rules and locks."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from fractions import Fraction
from typing import Literal

from allrelay.diagnostics import NOWHERE, Place
from allrelay.netlist.kinds.calls import LEAST_AMPS, TOLERANCE
from allrelay.netlist.wiring import Contact


@dataclass(frozen=True, slots=True)
class Not:
    term: "Condition"


@dataclass(frozen=True, slots=True)
class And:
    """True if it has no terms."""

    terms: tuple["Condition", ...]


@dataclass(frozen=True, slots=True)
class Or:
    """False if it has no terms."""

    terms: tuple["Condition", ...]


@dataclass(frozen=True, slots=True)
class Implies:
    premise: "Condition"
    conclusion: "Condition"


@dataclass(frozen=True, slots=True)
class Named:
    """A named condition, or a signal's aspect (`5LA.Stop`), with what it stands for."""

    name: str
    term: "Condition"
    signal: str = field(default="", compare=False)
    """For an aspect: its signal, with which the name begins."""


@dataclass(frozen=True, slots=True)
class Current:
    """The signed current of a load, compared with `amps`."""

    device: str
    relation: Literal["<", "<=", ">", ">="]
    amps: Fraction

    @property
    def threshold(self) -> tuple[int, Fraction, bool]:
        """(sign, least, wanted): it holds when `sign * current >= least` is `wanted`."""
        sign = 1 if self.relation in (">=", "<") else -1
        slack = (abs(self.amps) or LEAST_AMPS) * TOLERANCE
        return sign, sign * self.amps - slack, self.relation in (">=", "<=")


@dataclass(frozen=True, slots=True)
class Past:
    """A term of a rule that remembers. It has a hidden armature H of its own, which has no transit.

    | how     | H is called up by      | H's delay         | the term holds when    |
    | held    | term                   | pickup: `seconds` | term & H               |
    | recent  | term                   | release: `seconds`| term or H              |
    | since   | during & (term or H)   |                   | during & (term or H)   |
    | leaves  | term                   |                   | H & !term              |
    | reaches | term                   |                   | term & !H              |

    H starts down and is held still until power-up is otherwise over. It takes no part in a dead
    heat, and moves in every round that calls it. At one tick, the delays of `recent` run out
    before any device's and those of `held` after, so that an allowance includes its last tick.
    """

    how: Literal["held", "recent", "since", "leaves", "reaches"]
    term: "Condition"
    seconds: Fraction = Fraction(0)
    during: "Condition" = And(())


@dataclass(frozen=True, slots=True)
class TrainIs:
    """In steps only. `state` is "moving", "stopped", "gone", or the name of a section that it is on."""

    train: str
    state: str


Condition = Contact | Not | And | Or | Implies | Named | Current | Past | TrainIs


TRUE, FALSE = And(()), Or(())


def simplified(condition: Condition, known: Callable[[Contact], bool | None] | None = None) -> Condition:
    """The condition with its constants folded away. `known` gives the value of some contacts."""
    match condition:
        case Contact() if known and (value := known(condition)) is not None:
            return TRUE if value else FALSE
        case Not(term):
            inner = simplified(term, known)
            return FALSE if inner == TRUE else TRUE if inner == FALSE else Not(inner)
        case And(terms) | Or(terms):
            idle, decisive = (TRUE, FALSE) if isinstance(condition, And) else (FALSE, TRUE)
            rest = tuple(inner for term in terms if (inner := simplified(term, known)) != idle)
            return decisive if decisive in rest else rest[0] if len(rest) == 1 else type(condition)(rest)
        case Implies(first, second):
            premise, conclusion = simplified(first, known), simplified(second, known)
            if TRUE in (premise, conclusion) or FALSE in (premise, conclusion):
                return simplified(Or((Not(premise), conclusion)))
            return Implies(premise, conclusion)
        case Named(_, term) if known:
            inner = simplified(term, known)
            return condition if inner == simplified(term) else inner
        case Past(_, term):
            return replace(condition, term=simplified(term, known))
    return condition


def unremembered(condition: Condition) -> Condition:
    """The condition with each term that remembers taken as false, so that no lamp flashes."""
    match condition:
        case Past():
            return FALSE
        case Not(term) | Named(_, term):
            return replace(condition, term=unremembered(term))
        case And(terms) | Or(terms):
            return type(condition)(tuple(map(unremembered, terms)))
        case Implies(premise, conclusion):
            return Implies(unremembered(premise), unremembered(conclusion))
    return condition


def operands(condition: Condition) -> tuple[Condition, ...]:
    match condition:
        case Not(term) | Named(_, term):
            return (term,)
        case And(terms) | Or(terms):
            return terms
        case Implies(first, second) | Past(_, first, _, second):
            return (first, second)
    return ()


def terms_of(condition: Condition, into_aspects: bool = True) -> Iterator[Condition]:
    """The condition and everything inside it."""
    stack = [condition]
    while stack:
        term = stack.pop()
        yield term
        if into_aspects or not (isinstance(term, Named) and term.signal):
            stack.extend(reversed(operands(term)))


def fleeting(condition: Condition) -> Past | None:
    """A term in it that lasts for one round, and that no `since` remembers."""
    stack = [condition]
    while stack:
        match term := stack.pop():
            case Past("leaves" | "reaches"):
                return term
            case Past("since"):
                stack.append(term.during)
            case _:
                stack.extend(reversed(operands(term)))
    return None


@dataclass(frozen=True, slots=True)
class Rule:
    """An `assume` is never checked in a run; it tells the analyses what the outside will not do."""

    kind: Literal["always", "never", "assume"]
    title: str
    condition: Condition
    strict: bool = False
    place: Place = field(default=NOWHERE, compare=False)
    cure_for_lag: str = field(default="", compare=False)
    """For a derived rule: the statement by which it would allow for slow relays."""

    @property
    def demand(self) -> Condition:
        """What must hold."""
        return Not(self.condition) if self.kind == "never" else self.condition


@dataclass(frozen=True, slots=True)
class Aim:
    """Some steps from power-up must lead to a settled state in which the condition holds.

    Only a proof can tell. The condition has no terms that remember.
    """

    title: str
    condition: Condition
    place: Place = field(default=NOWHERE, compare=False)


@dataclass(frozen=True, slots=True)
class Lock:
    """A control may take a step only while `unless` holds.

    `origin` and `target` narrow it to steps from or to a position ("up" or "down" for an input).
    A step is also refused if another control that `unless` names moves along with it.
    """

    control: str
    origin: str | None
    target: str | None
    unless: Condition
    place: Place = field(default=NOWHERE, compare=False)
