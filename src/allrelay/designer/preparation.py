"""Makes a plan ready to be interlocked, or says why it cannot be."""

from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction

from allrelay.designer.geography import Geography
from allrelay.designer.nomenclature import LAMPS
from allrelay.diagnostics import Diagnostic, Place, listing
from allrelay.language import write_quantity
from allrelay.netlist import Contact, Layout, Mast, Way, fold
from allrelay.trackplan import complete, with_flank_protection
from allrelay.views.diagram.placing import places

_HEADWAY = Fraction(
    1, 10
)  # seconds that a train must take to pass a signal, for that to be at Stop behind it


def prepared(layout: Layout) -> tuple[Layout, list[str]]:
    """With signals, track circuits, flank protection and a place for each node; and what was changed."""
    notes = []
    if layout.ramps:
        notes.append(
            f"ramps left out, as no train control is designed: {listing(r.name for r in layout.ramps)}"
        )
    if permissive := [mast.signal for mast in layout.masts if mast.permissive]:
        notes.append(f"made absolute, so that no train passes them at Stop: {listing(permissive)}")
    masts = tuple(replace(mast, restricting=(), permissive=()) for mast in layout.masts)
    done = complete(_in_capitals(replace(layout, masts=masts, ramps=())))
    notes += done.notes()
    if limits := [node.name for node in done.layout.nodes if node.limit]:
        notes.append(
            f"routes run on past these limits, as nothing would protect a train there: {listing(limits)}"
        )
        done = complete(replace(done.layout, nodes=tuple(replace(n, limit=False) for n in done.layout.nodes)))
        notes += done.notes()
    at = places(done.layout)
    nodes = tuple(replace(node, at=at[node.name]) for node in done.layout.nodes)
    return with_flank_protection(replace(done.layout, nodes=nodes)), notes


def _in_capitals(layout: Layout) -> Layout:
    """A hand-throw switch is a lever, whose positions may be written n and r."""

    def side(contact: Contact) -> Contact:
        return Contact(contact.device, contact.part.upper())

    nodes = (
        replace(node, ways=tuple(Way(way.ends, tuple(map(side, way.needs))) for way in node.ways))
        for node in layout.nodes
    )
    flanks = (replace(flank, side=side(flank.side)) for flank in layout.flanks)
    return replace(layout, nodes=tuple(nodes), flanks=tuple(flanks))


def obstacles(geography: Geography, plan: Place) -> Iterator[Diagnostic]:
    """The errors that no circuit could mend."""
    bounds = geography.layout.trains
    if bounds.shortest < bounds.fastest * _HEADWAY:
        length, speed = write_quantity(bounds.shortest, "length"), write_quantity(bounds.fastest, "speed")
        yield Diagnostic(
            "error",
            f"a train of {length} at {speed} passes a signal before its relays can put it to Stop, so "
            f"another could follow it; let trains take at least {write_quantity(_HEADWAY, 'time')} for that",
            plan,
        )
    devices = {fold(name): name for name in (*geography.switches, *geography.track.tracks)}
    for mast in geography.layout.masts:
        for taken in filter(None, (devices.get(fold(mast.signal + lamp)) for lamp in LAMPS)):
            yield Diagnostic(
                "error", f"signal {mast.signal} needs the name {taken} for a lamp; rename that", mast.place
            )
        if not mast.distant and (problem := _problem(geography, mast)):
            yield Diagnostic("error", problem, mast.place)


def _problem(geography: Geography, mast: Mast) -> str:
    table = geography.table
    if mast not in table.by_mast:
        return f"signal {mast.signal} has no route: each way from it needs some switch both ways"
    waiting = geography.tracks_behind(mast)
    for route in table.by_mast[mast]:
        if contrary := table.contrary(geography.needs_at(mast)).intersection(route.needs + route.flanks):
            switch = min(side.device for side in contrary)
            return f"route {route.name} needs switch {switch} both ways, with the derail at its signal"
        beyond = map(geography.section, geography.reversing_zone(route))
        needed = {
            *route.tracks,
            *route.fouling,
            *beyond,
            *(one for path in route.overlaps[:1] for one in path.tracks),
        }
        if shared := [track for track in waiting if track in needed]:
            return (
                f"route {route.name} is safe only with {shared[0]} clear, but a train waits on that for the "
                f"signal; put a signal for the other direction beside {route.exit}"
            )
    return ""
