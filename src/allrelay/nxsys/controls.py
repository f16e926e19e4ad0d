"""The tower's panel: entrance and exit buttons, switch keys, traffic levers, and their lamps."""

from allrelay.diagnostics import NOWHERE, Mistake, Place
from allrelay.netlist import Device, Look
from allrelay.nxsys.draft import Draft
from allrelay.nxsys.forms import List, Number, Symbol, whole
from allrelay.nxsys.signals import Wayside
from allrelay.nxsys.terms import OPEN, Term, contact, parallel
from allrelay.nxsys.track import Spot, TrackPlan, machine, pixels

# Where a button stands on the diagram: how far ahead of its joint, and how far to the right.
_ENTRANCE = (0.4, -0.33)
_STEEP_ENTRANCE = (-0.6, 0.0)  # beside a steep rail it would cover the next track's buttons
_EXIT = (0.4, 0.0)
_COLORS = {"R": "red", "Y": "yellow", "G": "green", "W": "white", "B": "blue"}


def add_entrance(draft: Draft, signal: Wayside, track: TrackPlan) -> None:
    """An interlocked signal's buttons. NXSYS cancels a route by forcing PBS down; here a button does."""
    n = signal.number
    sticks = (f"{n}PBS", f"{n}BPBS")
    if f"{n}PB" in draft.unworked:
        lamps = draft.lamp(f"{n}-ENTRANCE", draft.front(*sticks), Look("red"), signal.place)
        run, rise = (
            abs(far - near) for near, far in zip(signal.at.pixels, signal.toward.pixels, strict=True)
        )
        at = track.beside(signal.at, signal.toward, *(_STEEP_ENTRANCE if rise > run else _ENTRANCE))
        draft.control(f"{n}PB", "button", Look(lamps=lamps, at=at))
    if stick := next(filter(draft.has_coil, sticks), None):
        draft.declare(Device(f"{n}-CANCEL", "button", signal.place))
        draft.break_feed(stick, contact(f"{n}-CANCEL", back=True))
    draft.control(f"{n}COPB", "button")
    draft.control(f"{n}VPB", "button")
    draft.control(f"{n}FL", "input")


def add_exit(draft: Draft, form: List, signals: dict[int, Wayside], track: TrackPlan) -> None:
    """An exit light, which K lights, is also the exit button."""
    match form.items:
        case (_, number):
            n = whole(number, "a lever's number")
            if n not in signals:
                raise Mistake(number.place, f"there is no signal {n} for this exit light to stand at")
            joint, toward = signals[n].at, signals[n].toward
        case (_, number, heading, where):
            n = whole(number, "a lever's number")
            joint, toward = track.facing(where, heading)
        case _:
            raise Mistake(form.place, "an exit light is written (EXITLIGHT lever R|L|T|B joint)")
    at = track.beside(joint, toward, *_EXIT)
    look = Look("white", at=None if f"{n}XPB" in draft.unworked else at)
    lamps = draft.lamp(f"{n}-EXIT", draft.front(f"{n}K"), look, form.place)
    draft.control(f"{n}XPB", "button", Look(lamps=lamps, at=at))


def add_route_lights(draft: Draft, signals: dict[int, Wayside], track: TrackPlan) -> None:
    """A track circuit's K lights it white while a route is set over it."""
    for n, at in track.middles({signal.at for signal in signals.values()}).items():
        draft.lamp(f"{n}-ROUTE", draft.front(f"{n}K"), Look("white", at=at), NOWHERE)


def add_switch_key(draft: Draft, n: int, at: Spot | None, place: Place) -> None:
    """A key that holds a switch normal or reverse, or at C leaves it to the routes."""
    if f"{n}NL" in draft.unworked or f"{n}RL" in draft.unworked:
        locked = draft.back(f"{n}LK", f"{n}LS") if draft.has(f"{n}LK") or draft.has(f"{n}LS") else OPEN
        lamps = (
            *draft.lamp(f"{n}-NORMAL", contact(machine(n), "N"), Look("green"), place),
            *draft.lamp(f"{n}-LOCKED", locked, Look("red"), place),
            *draft.lamp(f"{n}-REVERSE", contact(machine(n), "R"), Look("yellow"), place),
        )
        _add_key(draft, n, True, Look(lamps=lamps, at=at, key=True), OPEN, place)


def add_traffic_lever(draft: Draft, form: List, centered: bool, track: TrackPlan) -> None:
    """A lever with a center position gives the normal direction once, at power-up."""
    match form.items:
        case (_, Number(1), number, x, y, *_):
            n = whole(number, "a lever's number")
        case _:
            raise Mistake(form.place, "a traffic lever is written (TRAFFICLEVER 1 lever x y 0|1)")
    lamps = tuple(
        lamp
        for suffix, color in (("NFK", "white"), ("NFKR", "red"), ("RFK", "white"), ("RFKR", "red"))
        for lamp in draft.lamp(f"{n}-{suffix}", draft.front(f"{n}{suffix}"), Look(color), form.place)
    )
    look = Look(lamps=lamps, at=track.on_diagram(pixels(x, y)), key=True)
    _add_key(draft, n, centered, look, draft.power_up() if centered else OPEN, form.place)


def _add_key(draft: Draft, n: int, centered: bool, look: Look, also_normal: Term, place: Place) -> None:
    positions, start = (("N", "C", "R"), "C") if centered else (("N", "R"), None)
    draft.declare(Device(str(n), "lever", place, positions=positions, start_position=start, look=look))
    draft.work(f"{n}NL", parallel([contact(str(n), "N"), also_normal]))
    draft.work(f"{n}RL", contact(str(n), "R"))


def add_panel_light(draft: Draft, form: List, track: TrackPlan) -> None:
    """A light of several colors becomes a row of lamps."""
    if len(form.items) < 7:
        raise Mistake(form.place, 'a light is written (PANELLIGHT 1 number radius "title" x y (R suffix)…)')
    n = whole(form.items[2], "a light's number")
    x, y = track.on_diagram(pixels(*form.items[5:7]))
    for index, aspect in enumerate(form.items[7:]):
        match aspect:
            case List((Symbol(color), Symbol(suffix))):
                look = Look(_COLORS.get(color[0], "white"), at=(round(x + 0.4 * index, 2), y))
                draft.lamp(f"{n}-{suffix}", draft.front(f"{n}{suffix}"), look, aspect.place)
            case _:
                raise Mistake(aspect.place, "expected a color and a relay's suffix, such as (R LK)")


def add_panel_switch(draft: Draft, form: List, track: TrackPlan) -> None:
    match form.items:
        case (_, _, number, _, _, x, y, Symbol(suffix)):
            name = f"{whole(number, 'a number')}{suffix}"
            draft.control(name, "input", Look(at=track.on_diagram(pixels(x, y))))
        case _:
            raise Mistake(form.place, 'a toggle is written (PANELSWITCH 1 number 2 "title" x y suffix)')


def add_master_buttons(draft: Draft) -> None:
    """What NXSYS has on its menus. 0RAS releases all approach locking, and does so at power-up too."""
    draft.control("0CPB", "button")
    draft.control("0BRGP", "button")
    if "0RAS" in draft.unworked:
        draft.declare(Device("RELEASE-APPROACH", "button"))
        draft.work("0RAS", parallel([contact("RELEASE-APPROACH"), draft.power_up()]))
