"""The sheet of the locking: approach and time locking, route sticks, overlaps and traffic."""

from allrelay.designer.contacts import BATTERY, OPEN, back, coil, either, front, series
from allrelay.designer.geography import first_rail
from allrelay.designer.scheme import Scheme
from allrelay.designer.sheet import Sheet
from allrelay.designer.traffic import Direction
from allrelay.diagnostics import listing
from allrelay.language import write_quantity
from allrelay.netlist import Chain, Mast
from allrelay.netlist.routes import Heading

_HEADING = """\
Locking. Each stick relay is up while it locks nothing. A signal's request drops its approach stick AS, and \
that drops the route sticks of its sections in turn, as the switch controls lie. Each picks again as soon as \
the train has left its section (sectional release)."""

_DEEPEST = 8  # facing switches in a signal's first track, past which its route waits for another release


def locking_sheet(scheme: Scheme) -> Sheet:
    """It must be the last to be written, since it has the sticks that the others test."""
    sheet, geography = Sheet(_HEADING, scheme.names.buses), scheme.geography
    for mast in scheme.traffic.controlled:
        _approach_locking(scheme, sheet, mast)
    for rail in scheme.last_rails():
        if (route := geography.exits[rail]).next_signal and route.overlaps:
            _overlap_locking(scheme, sheet, route.next_signal, rail)
    for direction in scheme.traffic.directions:
        _traffic_locking(scheme, sheet, direction)
    rank = {section.name: rank for rank, section in enumerate(geography.layout.sections)}
    sticks, last = scheme.reservations.sticks(), ""
    for rail in sorted(sticks, key=lambda rail: rank[geography.section(rail)]):
        (stick, behind), track = sticks[rail], geography.section(rail)
        if track != last:
            own = (f"{sticks[one][0]} from {one[0]}" for one in sticks if geography.section(one) == track)
            sheet.comment(f"Route locking of {track}: {listing(own)}.")
        sheet.use("route_locking", stick, behind, track)
        last = track
    return sheet


def _approach_locking(scheme: Scheme, sheet: Sheet, mast: Mast) -> None:
    stem, seconds = scheme.of(mast, ""), scheme.release_time(mast)
    at_stop = back(f"{stem}GZ", *scheme.clearing_relays(mast))
    approach = scheme.table.by_mast[mast][0].approach
    entered = _entered(scheme, mast)
    entered = front(f"{stem}AS") if entered == OPEN else entered
    time = write_quantity(seconds, "time")
    if approach:
        sheet.comment(
            f"Approach locking of {mast.signal}: taken from a train on {listing(approach, 'or')}, "
            f"it holds its route for {time}."
        )
        sheet.use("approach_locking", stem, at_stop, front(*approach), entered, seconds)
    else:
        sheet.comment(f"Time locking of {mast.signal}, which has no approach: it holds its route for {time}.")
        sheet.use("time_locking", stem, at_stop, entered, seconds)


def _entered(scheme: Scheme, mast: Mast) -> Chain:
    """Closed while a train is on the first two tracks past the signal. Each rail is reached one way only."""
    geography, table = scheme.geography, scheme.table
    first, seen = geography.section(first_rail(mast)), set[Heading]()

    def second_track(rail: Heading, forks: int) -> Chain:
        while geography.section(rail) == first and rail not in seen:
            seen.add(rail)
            onward = list(geography.ahead[rail])
            if rail in geography.exits:
                return either(
                    *(back(one) for one in table.nearest_tracks(table.onward(rail)) if one != first)
                )
            if len(onward) > 1:
                branches = (
                    series(
                        scheme.names.controlled_to(geography.choosing(rail, one)),
                        second_track(one, forks + 1),
                    )
                    for one in (onward if forks < _DEEPEST else ())
                )
                return either(*branches)
            (rail,) = onward
        return OPEN if rail in seen else back(geography.section(rail))

    return series(back(first), second_track(first_rail(mast), 0))


def _overlap_locking(scheme: Scheme, sheet: Sheet, mast: Mast, last: Heading) -> None:
    timer, berth = scheme.of(mast, "OTE"), scheme.geography.section(last)
    time = write_quantity(scheme.release_time(mast), "time")
    sheet.comment(f"The overlap past {mast.signal} is held until a train has been on {berth} for {time}.")
    sheet.declare("timer", [timer], time)
    sheet.rung(BATTERY, back(berth), coil(timer))
    sheet.rung(BATTERY, either(scheme.reservations.free(last), front(timer)), coil(scheme.of(mast, "OS")))


def _traffic_locking(scheme: Scheme, sheet: Sheet, direction: Direction) -> None:
    opposite, (start, *_, end) = direction.opposite, direction.stretch.nodes
    at_stop = back(opposite.relay, *(scheme.of(mast, "HR") for mast in opposite.automatics))
    turning = series(front(direction.request), at_stop, scheme.may_turn(direction))
    sheet.comment(
        f"Traffic from {start} to {end}. It is set only with the block empty, no route into it the other "
        "way, and the opposing signals at Stop. It stays until the other direction is asked for."
    )
    sheet.rung(
        BATTERY, back(opposite.request), either(front(direction.relay), turning), coil(direction.relay)
    )
