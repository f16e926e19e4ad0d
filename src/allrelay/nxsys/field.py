"""The `LAYOUT` of an interlocking, with the field and panel that NXSYS builds in written out as circuits."""

from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction

from allrelay.diagnostics import Mistake, Place, Report, listing, suggestion
from allrelay.netlist import Device, Label, Layout, Load, Section
from allrelay.nxsys import controls
from allrelay.nxsys.draft import Draft
from allrelay.nxsys.forms import List, String, whole, word_of
from allrelay.nxsys.interlocking import Interlocking
from allrelay.nxsys.signals import Wayside, light_signal, read_signal, work_stop
from allrelay.nxsys.terms import contact
from allrelay.nxsys.track import Spot, TrackPlan, machine, pixels

_PARTS = (
    "PATH", "SIGNAL", "EXITLIGHT", "SWITCHKEY", "TRAFFICLEVER", "PANELLIGHT", "PANELSWITCH", "TEXT",
    "VIEW-ORIGIN",
)  # fmt: skip
_OPTIONS = _IRT, _TRISTATE = ":IRT", ":TRAFFIC-LEVERS-TRISTATE"
_SWITCH_TIME = Fraction("1.8")


def add_field(draft: Draft, interlocking: Interlocking, report: Report) -> Layout:
    """Wire the field and the panel to the relays, and give the track that they stand on."""
    parts = _sort_parts(interlocking, report)
    track = TrackPlan(parts["PATH"], interlocking.has_option(_IRT), report)
    signals = _read_signals(parts["SIGNAL"], track, report)
    if outlines := track.drop_outlines({signal.at for signal in signals.values()}):
        report.warn(outlines[0], "paths that only draw something, such as a platform, are left out")
    sections = tuple(_add_tracks(draft, track, report))

    draft.subject = "Switch machines and their repeaters"
    for number, place in sorted(track.switches().items()):
        _add_switch(draft, number, place)
    draft.subject = "Train stops and their repeaters"
    ramps = tuple(work_stop(draft, signal) for signal in signals.values() if signal.has_stop)
    draft.subject = "Signal lamps"
    masts = tuple(light_signal(draft, signal) for signal in signals.values())
    draft.subject = "The panel"
    _add_panel(draft, parts, signals, track, interlocking.has_option(_TRISTATE), report)

    labels = tuple(_read_labels(parts["TEXT"], track, report))
    _report_options(interlocking, report)
    _report_unworked(draft, report)
    return Layout(track.nodes(), sections, masts, ramps, labels)


def _sort_parts(interlocking: Interlocking, report: Report) -> dict[str, list[List]]:
    parts: dict[str, list[List]] = {head: [] for head in _PARTS}
    for layout in interlocking.layouts:
        for form in layout.items[1:]:
            if not isinstance(form, List) or not form.head:
                report.error(form.place, "expected a part of the layout, such as (PATH …) or (SIGNAL …)")
            elif form.head in parts:
                parts[form.head].append(form)
            else:
                hint = suggestion(form.head, _PARTS)
                report.warn(form.place, f"{form.head} is no known part of a layout, and is left out{hint}")
    return parts


def _read_signals(forms: list[List], track: TrackPlan, report: Report) -> dict[int, Wayside]:
    signals: dict[int, Wayside] = {}
    sites: dict[tuple[str, str], Wayside] = {}
    for form in forms:
        with report:
            signal = read_signal(form, track)
            site = (signal.at.name, signal.toward.name)
            if other := signals.get(signal.number) or sites.get(site):
                message = "this signal is left out, since another has its number or its place"
                report.warn(form.place, message, (other.place, "the other is here"))
            else:
                signals[signal.number] = sites[site] = signal
    return dict(sorted(signals.items()))


def _add_tracks(draft: Draft, track: TrackPlan, report: Report) -> Iterator[Section]:
    for section in track.sections():
        if draft.has_coil(section.name):
            report.warn(section.place, f"{section.name} has a coil of its own, so trains do not shunt it")
            section = replace(section, name=f"DEAD-{section.name}", dead=True)
        if not section.dead:
            draft.declare(Device(section.name, "track", section.place))
        yield section


def _add_switch(draft: Draft, n: int, place: Place) -> None:
    """NWZ and RWZ drive the machine, and NWP and RWP repeat it. It starts normal, and called normal."""
    name = machine(n)
    draft.declare(Device(name, "switch", place, windings=2, pickup_time=_SWITCH_TIME))
    draft.feed(Load(name), draft.front(f"{n}NWZ"))
    draft.feed(Load(name, reversed=True), draft.front(f"{n}RWZ"))
    draft.work(f"{n}NWP", contact(name, "N"))
    draft.work(f"{n}RWP", contact(name, "R"))
    for suffix in ("NWZ", "NWP", "NWC"):
        draft.start_up(f"{n}{suffix}")


def _add_panel(
    draft: Draft,
    parts: dict[str, list[List]],
    signals: dict[int, Wayside],
    track: TrackPlan,
    centered_traffic_levers: bool,
    report: Report,
) -> None:
    keys: dict[int, Spot] = {}
    for form in parts["SWITCHKEY"]:
        with report:
            if len(form.items) < 4:
                raise Mistake(form.place, "a key is written (SWITCHKEY switch x y)")
            keys[whole(form.items[1], "a switch's number")] = track.on_diagram(pixels(*form.items[2:4]))
    for number, place in sorted(track.switches().items()):
        controls.add_switch_key(draft, number, keys.get(number), place)
    for signal in signals.values():
        if signal.interlocked:
            controls.add_entrance(draft, signal, track)
    for form in parts["EXITLIGHT"]:
        with report:
            controls.add_exit(draft, form, signals, track)
    for form in parts["TRAFFICLEVER"]:
        with report:
            controls.add_traffic_lever(draft, form, centered_traffic_levers, track)
    for form in parts["PANELLIGHT"]:
        with report:
            controls.add_panel_light(draft, form, track)
    for form in parts["PANELSWITCH"]:
        with report:
            controls.add_panel_switch(draft, form, track)
    controls.add_route_lights(draft, signals, track)
    controls.add_master_buttons(draft)


def _read_labels(forms: list[List], track: TrackPlan, report: Report) -> Iterator[Label]:
    for form in forms:
        with report:
            match form.items:
                case (_, String() as words, x, y, *_):
                    at = track.on_diagram(pixels(x, y))
                    if words.text:
                        yield Label(words.text, at, form.place)
                case _:
                    raise Mistake(form.place, 'a text is written (TEXT "words" x y …)')


def _report_options(interlocking: Interlocking, report: Report) -> None:
    """The rest of `ROUTE` is for NXSYS's own screen and trains."""
    items = interlocking.route.items if interlocking.route else ()
    if others := [item for item in items if word_of(item).startswith(":") and word_of(item) not in _OPTIONS]:
        report.warn(others[0].place, f"these options are left out: {listing(map(word_of, others), most=20)}")


def _report_unworked(draft: Draft, report: Report) -> None:
    if draft.unworked:
        names = listing(draft.unworked, most=len(draft.unworked))
        message = f"neither a coil nor the layout works these, so each is an input that starts down: {names}"
        report.warn(next(iter(draft.unworked.values())), message)
