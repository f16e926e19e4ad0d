"""The symbols of North American written circuits. Each is drawn about its own center, on the wire."""

from allrelay.language import unquoted, write_quantity
from allrelay.language.writer import write_option
from allrelay.netlist import (
    DEFAULT_OHMS,
    Bus,
    Capacitor,
    Contact,
    Device,
    FuseLink,
    Load,
    Netlist,
    Rectifier,
    Resistor,
    Wire,
)
from allrelay.views.lettering import FONT, fitted, number, text, width_of
from allrelay.views.plans.arrange import Symbol
from allrelay.views.plans.networks import End, Part, WireLabel

NAME, NOTE = 11.0, 8.0
"""Sizes of lettering."""

LOAD_WIDTH = 104.0
_LONGEST = 190.0  # of a name on the sheet; its tooltip has all of it

STYLE = f"""
.plan {{font-family:{FONT}}}
.plan path,.plan circle,.plan rect {{fill:none;stroke:#111;stroke-width:1.1}}
.plan path {{stroke-linecap:round;stroke-linejoin:round}}
.plan .solid {{fill:#111}}
.plan .paper {{fill:#fff;stroke:none}}
.plan .frame {{stroke-width:2}}
.plan .rule {{stroke:#999;stroke-width:.5}}
.plan text {{font-size:{NAME:g}px;fill:#111;text-anchor:middle}}
.plan .note {{font-size:{NOTE:g}px;fill:#444}}
.plan .letter {{font-size:9px}}
.plan .wire {{font-size:9px;font-style:italic}}
.plan .remark {{font-size:10px;font-style:italic;fill:#333;text-anchor:start}}
.plan .bold {{font-weight:bold}}
.plan .large {{font-size:16px;font-weight:bold}}
.plan .start {{text-anchor:start}}
.plan .end {{text-anchor:end}}
.plan .made .broken,.plan .open .making {{display:none}}
"""


def _name(name: str) -> str:
    return fitted(name, NAME, _LONGEST)


def _path(steps: str, style: str = "") -> str:
    return f'<path d="{steps}" class="{style}"/>' if style else f'<path d="{steps}"/>'


def _band(contact: Contact) -> str:
    joint = "" if len(contact.part + contact.through) <= 2 else "–"
    return fitted(contact.part + joint + contact.through if contact.through else contact.part, 9, 90)


def _point_name(point: Bus | Wire) -> str:
    """A wire that is local to a typical goes by the name that it has there, not by the one made up for it."""
    written = point.place.source.text[point.place.start : point.place.end]
    is_local = point.place.via and written.startswith("@") and "{" not in written
    return unquoted(written[1:]) if is_local else point.name


def _tap_name(tap: WireLabel) -> str:
    """A long or local name is left off unless something else leads to it."""
    name = _point_name(tap.wire)
    is_plain = name == tap.wire.name and width_of(name, 9) < 64
    return fitted(name, 9, _LONGEST) if tap.shared or is_plain else ""


def symbol_width(netlist: Netlist, symbol: Symbol) -> float:
    match symbol:
        case End(Wire() as wire):
            return width_of(_name(_point_name(wire)), 9) + 50
        case End(point):
            return max(width_of(_name(point.name), NAME) * 1.1 + 18, 48)
        case WireLabel():
            return width_of(_tap_name(symbol), 9) + 4
        case Part(Load(device) | FuseLink(device)):
            beside = width_of(ratings(netlist.by_name[device]), NOTE)
            return max(LOAD_WIDTH, width_of(_name(device), NAME) * 1.1 + 2 * beside + 10)
        case Part(Contact() as contact):
            band = width_of(_band(contact), 9) + 26
            return max(54, width_of(_name(contact.device), NAME) + 12, band)
        case Part(Resistor(ohms)):
            return max(54, width_of(write_quantity(ohms, "resistance"), NAME) + 12)
        case Part(Capacitor(farads)):
            return max(54, width_of(write_quantity(farads, "capacitance"), NAME) + 12)
    return 40


def _contact(contact: Contact, device: Device) -> tuple[float, str]:
    """Half the width of the symbol itself, and its strokes. `making` shows closed, `broken` open."""
    name, shape = text(0, -15, _name(device.name)), device.description.symbols.contact
    if shape in ("band", "drum"):
        letters = _band(contact)
        half = max(9, width_of(letters, 9) / 2 + 4)
        round_ = 2 if shape == "drum" else 9
        ring = f'<rect x="{number(-half)}" y="-9" width="{number(2 * half)}" height="18" rx="{round_}"/>'
        bar = _path(f"M{number(3.5 - half)} -5.2H{number(half - 3.5)}") if contact.back else ""
        links = [f"M{number(side * half)} 0h{side * 6}" for side in (-1, 1)]
        ticks = [f"M{number(side * (half + 6))} -3v6" for side in (-1, 1)]
        strokes = _path("".join(links), "making") + _path("".join(ticks), "broken")
        return half + 6, name + ring + bar + strokes + text(0, 3.6, letters, "letter")
    if shape == "button":
        rest, away = (2.4, 7) if contact.back else (-2.4, -7)
        bars = (
            _path(f"M-11 {y}h22M0 {y}V{y - 6 if y < 0 else y - 11}m-3 0h6", style)
            for y, style in ((rest, "making"), (away, "broken"))
        )
        points = '<circle cx="-9" r="2"/><circle cx="9" r="2"/>'
        return 11, text(0, -17, _name(device.name)) + points + "".join(bars)
    side = 1 if contact.back else -1
    if shape == "armature" and contact.part in device.places:
        # A polar armature stands across the wire at its heel, and its points are hollow.
        heel, point = _path("M-12 -6v12") + '<circle cx="-12" r="1.7" class="solid"/>', ""
    elif shape == "controller":
        heel, point = '<rect x="-14.5" y="-2.5" width="5" height="5" class="solid"/>', "solid"
    else:
        heel, point = '<circle cx="-12" r="1.7" class="solid"/>', "solid"
    blades = _path("M-12 0H10", "making") + _path(f"M-12 0L10 {-side * 8}", "broken")
    part = text(-3, 16, fitted(contact.part, 9, 40), "letter end" if len(contact.part) < 3 else "letter")
    return 12, name + heel + blades + _path(f"M9 0l-3.5 {side * 7}h7z", point) + _path("M9 0h3") + part


def ratings(device: Device) -> str:
    """What a plan notes beside a coil."""
    if device.description.melts:
        return write_quantity(device.value("pickup_amps"), "current")
    notes = [] if device.ohms == DEFAULT_OHMS else [write_quantity(device.ohms, "resistance")]
    options = ((device.description.by_field[name], value) for name, value in device.extra)
    notes += [unquoted(write_option(option, value)) for option, value in options if option.form != "cams"]
    words = device.description.symbols.times
    for word, time in zip(words, (device.pickup_time, device.release_time), strict=True):
        if time:
            notes.append(word + write_quantity(time, "time"))
    return " ".join(notes).replace("kohm", "kΩ").replace("ohm", "Ω")


def _caption(device: Device) -> str:
    name = _name(device.name)
    beside = text(width_of(name, NAME) * 0.55 + 3, -15, ratings(device), "note start")
    return text(0, -15, name, "bold") + beside


def _fuse(device: Device) -> tuple[float, str]:
    """A wavy link between two posts. Its middle is gone once it has blown."""
    posts = '<circle cx="-14" r="2"/><circle cx="14" r="2"/>'
    stubs = _path("M-12 0q2-6 6-6M12 0q-2 6-6 6")
    return 16, _caption(device) + posts + stubs + _path("M-6-6q4 0 6 6t6 6", "making")


def _load(device: Device, positive_left: bool) -> tuple[float, str]:
    name, symbols = _caption(device), device.description.symbols
    letters = text(0, 3.3, symbols.letters, "letter") if symbols.letters else ""
    polarized = symbols.polarized or device.sense != "neutral" or device.windings > 1
    sign = text(-23 if positive_left else 23, -4, "+", "letter") if polarized else ""
    if symbols.load == "lamp":
        return 9, name + '<circle r="9" class="body"/>' + _path("M-9 0h4c0-8 10-8 10 0h4")
    if symbols.load == "circle":
        return 10, name + '<circle r="10" class="body"/>' + letters + sign
    way = 1 if positive_left else -1
    marks = {
        "biased": _path(f"M{-9 * way} 0H{9 * way}m{-4 * way} -3l{4 * way} 3l{-4 * way} 3"),
        "polar": _path("M-17 9L17-9"),
        "centered": _path("M-17 9L17-9M0-9V9"),
        "latch": text(0, 3.3, "MS", "letter"),
    }.get(device.sense, letters)
    if device.release_time and not letters:
        marks += _path("M-17 6h34v3h-34z", "solid")
    if device.pickup_time and not letters:
        marks += _path("M-17-9h34v3h-34z", "solid")
    if device.windings > 1:
        marks += _path("M-13-9V9M13-9V9")
    return 17, name + '<rect x="-17" y="-9" width="34" height="18" class="body"/>' + marks + sign


def part_strokes(netlist: Netlist, part: Part, width: float) -> str:
    match part.element:
        case FuseLink(device):
            half, strokes = _fuse(netlist.by_name[device])
        case Contact() as contact:
            half, strokes = _contact(contact, netlist.by_name[contact.device])
        case Load(device, backward):
            half, strokes = _load(netlist.by_name[device], backward == part.turned)
            if part.element.second:
                strokes += text(half + 6, 11, "2", "letter")
        case Resistor(ohms):
            value = write_quantity(ohms, "resistance").replace("kohm", " kΩ").replace("ohm", " Ω")
            half, strokes = 15, _path("M-15 0l2.5-5 5 10 5-10 5 10 5-10 5 10 2.5-5") + text(0, -15, value)
        case Capacitor(farads):
            value = write_quantity(farads, "capacitance").replace("uF", "µF")
            half, strokes = 3, _path("M-3-9v18M3-9v18") + text(0, -15, value)
        case Rectifier(rightward):
            way = 6 if rightward != part.turned else -6
            half, strokes = 6, _path(f"M{-way}-6v12L{way} 0zM{way}-6v12", "solid")
    reach = number(width / 2)
    return _path(f"M-{reach} 0H{number(-half)}M{number(half)} 0H{reach}") + strokes


def end_strokes(end: End, width: float) -> str:
    """A bus is an arrowhead and its name; a wire that goes on elsewhere is a flag."""
    way, name = -1 if end.left else 1, _name(_point_name(end.point))
    inner = -way * width / 2
    if isinstance(end.point, Wire):
        body = width - 26
        flag = f"M{number(inner)} 0h{way * 16}m0-7h{number(way * body)}l{way * 7} 7"
        flag += f"l{-way * 7} 7h{number(-way * body)}z"
        return _path(flag) + text(inner + way * (17 + body / 2), 3, name, "wire")
    arrow = _path(f"M{number(inner)} 0h{way * 12}") + _path(
        f"M{number(inner + way * 12)} 0l{-way * 7}-3v6z", "solid"
    )
    return arrow + text(inner + way * 16, 4, name, "bold end" if end.left else "bold start")


def tap_strokes(tap: WireLabel) -> str:
    dot = '<circle r="2.4" class="solid"/>' if tap.shared else ""
    return text(0, -5, _tap_name(tap), "wire") + dot
