"""The `SIGNAL` forms of a layout: their lamps and aspects, and the train stops beside them."""

from dataclasses import dataclass
from fractions import Fraction
from itertools import pairwise, product

from allrelay.diagnostics import Mistake, Place
from allrelay.netlist import Contact, Device, Load, Look, Mast, Ramp, Signal
from allrelay.nxsys.draft import Draft
from allrelay.nxsys.forms import Form, List, Number, Symbol, whole, word_of
from allrelay.nxsys.terms import CLOSED, OPEN, Term, contact, parallel, series
from allrelay.nxsys.track import Point, TrackPlan

_STOP_TIME = Fraction(1)  # for a train stop's arm to rise or fall
_COLORS = {"R": "red", "Y": "yellow", "G": "green"}


@dataclass(frozen=True)
class Wayside:
    """A signal as the layout gives it. Each head is its lenses from the top, such as "GYR"."""

    number: int
    """Its relays bear this: its lever's number or, for an automatic signal, the one on its plate."""
    interlocked: bool
    at: Point
    toward: Point
    heads: tuple[str, ...]
    has_stop: bool
    place: Place


def _arm(signal: int) -> str:
    return f"{signal}-ARM"


def read_signal(form: List, track: TrackPlan) -> Wayside:
    rest = list(form.items[1:])

    def take(kind: type[Form]) -> Form | None:
        return rest.pop(0) if rest and isinstance(rest[0], kind) else None

    joint, lever, heading, heads = take(Number), take(Number), take(Symbol), take(List)
    if not (joint and isinstance(heads, List) and heads.items and all(map(word_of, heads.items))):
        raise Mistake(form.place, "a signal is written (SIGNAL joint lever R|L|T|B (GYR …) …)")
    plates = [whole(n, "a signal's number") for key, n in pairwise(rest) if word_of(key) in ("ID", "PLATENO")]
    lever_number = whole(lever, "a lever's number") if lever else 0
    number = lever_number or (plates[-1] if plates else 0) or whole(joint, "a joint's number")
    at, toward = track.facing(joint, heading)
    lenses = tuple(map(word_of, heads.items))
    return Wayside(
        number, lever_number > 0, at, toward, lenses, "NOSTOP" not in map(word_of, rest), form.place
    )


def light_signal(draft: Draft, signal: Wayside) -> Mast:
    """Wire the lamps and name the aspects.

    HV, or H without it, clears the signal. DV or D then turns the top head from yellow to green,
    and DR turns the second from green to yellow.
    """
    n = signal.number
    clear, at_stop = draft.front(f"{n}HV", f"{n}H"), draft.back(f"{n}HV", f"{n}H")
    if not {"G", "Y"} & set(signal.heads[0]):
        clear, at_stop = OPEN, CLOSED

    colors: dict[str, str | None] = {}

    def lamp(name: str, color: str, *feed: Term) -> tuple[str, ...]:
        wired = draft.lamp(f"{n}-{name}", series(feed), Look(color), signal.place)
        colors.update(dict.fromkeys(wired, color))
        return wired

    def head(lenses: str, row: str, green: Term, yellow: Term) -> dict[str, tuple[str, ...]]:
        """The lamp of each color that can light. A head that lacks green or yellow shows the other."""
        if not {"G", "Y"} <= set(lenses):
            green, yellow = (CLOSED if lens in lenses else OPEN for lens in "GY")
        feeds = {"R": [at_stop], "Y": [clear, yellow], "G": [clear, green]}
        lit = {lens: lamp(_COLORS[lens].upper() + row, _COLORS[lens], *feed) for lens, feed in feeds.items()}
        return {lens: lamps for lens, lamps in lit.items() if lamps}

    distant, diverging = (f"{n}DV", f"{n}D"), f"{n}DR"
    top = head(signal.heads[0], "", draft.front(*distant), draft.back(*distant))
    lower = next((lenses for lenses in signal.heads[1:] if len(lenses) > 1), "")
    second = head(lower, "2", draft.back(diverging), draft.front(diverging)) if lower else {}

    aspects = {"Stop": top["R"] + second.get("R", ())}
    routes = {word: second[lens] for lens, word in (("G", ""), ("Y", "Diverging")) if lens in second} or {
        "": ()
    }
    for (lens, block), (route, below) in product((("Y", "Approach"), ("G", "Clear")), routes.items()):
        if lens in top:
            aspects[route + block] = top[lens] + below
    if "Y" in signal.heads[1:] and (call_on := lamp("CALL-ON", "yellow", draft.front(f"{n}CO"), at_stop)):
        aspects["CallOn"] = aspects["Stop"] + call_on
        if signal.has_stop and draft.has(f"{n}V"):
            # A driver who is called on must wait for the arm, which the stop release drives down.
            released = f"{n}-RELEASED"
            draft.declare(Device(released, "relay", signal.place))
            draft.feed(Load(released), series([contact(f"{n}CO"), at_stop, contact(_arm(n), "CLEAR")]))
            aspects["StopCallOn"] = aspects["CallOn"]
            aspects["CallOn"] += (released,)
    named = tuple((name, tuple(map(Contact, lamps))) for name, lamps in aspects.items())
    lamps = {name: colors[name] for on in aspects.values() for name in on if name in colors}
    draft.signals.append(Signal(str(n), named, signal.place, lamps=lamps))

    signs = {
        "S": series([clear, draft.front(f"{n}SK")]),
        "D": series([clear, draft.front(f"{n}DK")]),
        "T": series([at_stop, draft.front(f"{n}STR")]),
        "W": parallel([draft.front(f"{n}LH"), series([at_stop, draft.front(f"{n}SH")])]),
    }
    for lens, feed in signs.items():
        if any(lens in lenses for lenses in signal.heads):
            lamp("LUNAR" if lens == "W" else f"SIGN-{lens}", "lunar" if lens == "W" else "white", feed)
    restricting = ("CallOn",) if "CallOn" in aspects else ()
    return Mast(str(n), signal.at.name, signal.toward.name, restricting, place=signal.place)


def work_stop(draft: Draft, signal: Wayside) -> Ramp:
    """V drives the arm down. NVP repeats it in the tripping position, and RVP in the clear one."""
    n = signal.number
    arm = _arm(n)
    draft.declare(Device(arm, "semaphore", signal.place, pickup_time=_STOP_TIME, release_time=_STOP_TIME))
    draft.feed(Load(arm), draft.front(f"{n}V"))
    draft.work(f"{n}NVP", contact(arm, "STOP"))
    draft.work(f"{n}RVP", contact(arm, "CLEAR"))
    # Without HV a signal clears before its arm is down, and a train that waits there starts at once.
    hasty = draft.has(f"{n}V") and draft.has(f"{n}H") and not draft.has(f"{n}HV")
    clear = Contact(f"{n}V") if hasty else Contact(arm, "CLEAR")
    return Ramp(f"{n}-TRIP", signal.at.name, signal.toward.name, clear, place=signal.place)
