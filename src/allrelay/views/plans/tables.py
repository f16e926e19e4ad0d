"""The sheets at the back of a set of plans: the key to the symbols, and the cross-reference."""

from collections.abc import Iterator
from fractions import Fraction

from allrelay.netlist import (
    Bus,
    Capacitor,
    Contact,
    Device,
    Load,
    Netlist,
    Passive,
    Rectifier,
    Resistor,
    Wire,
    fold,
)
from allrelay.views.lettering import fitted, number, text, wrapped
from allrelay.views.plans.networks import End, Part
from allrelay.views.plans.sheets import COLUMN, GUTTER, LEFT, ROOM, References
from allrelay.views.plans.symbols import end_strokes, part_strokes, ratings

_TOP, _BOTTOM, _LEADING = 52.0, 780.0, 13.0
_TABS = (0, 110, 255, 300, 362)
_HEADS = ("DEVICE", "KIND", "COIL", "COUNT", "CONTACTS (sheet/line)")


def contact_list(references: References, device: str) -> str:
    """Such as `F 1/4 2/7; B 3/2`: F for front, B for back, and a part or a position by its name."""
    groups: dict[str, dict[str, None]] = {}
    for contact, spot in sorted(
        references.contacts.get(device, ()), key=lambda pair: (pair[0].back, pair[1])
    ):
        part = f"{contact.part}..{contact.through}" if contact.through else contact.part
        front, back = (part, f"not {part}") if part else ("F", "B")
        kind = back if contact.back else front
        groups.setdefault(kind, {})[str(spot)] = None
    return "; ".join(f"{kind} {' '.join(places)}" for kind, places in groups.items())


def contact_count(references: References, device: str) -> str:
    """Such as `4F 2B`. Polar contacts, bands and cams are counted apart, as in `1F +2`."""
    contacts = [contact for contact, _ in references.contacts.get(device, ())]
    fronts, backs = (sum(not one.part and one.back == back for one in contacts) for back in (False, True))
    counts = [f"{count}{letter}" for count, letter in ((fronts, "F"), (backs, "B")) if count]
    if others := len(contacts) - fronts - backs:
        counts.append(f"+{others}" if counts else str(others))
    return " ".join(counts)


def described(device: Device) -> str:
    sense = "" if device.sense == "neutral" else f"{device.sense} "
    return f"{sense}{device.kind} {ratings(device)}".strip()


def _key() -> str:
    time = Fraction(1)
    samples: list[tuple[str, Device, Contact | Passive, bool]] = []

    def contact(words: str, device: Device, part: str = "", back: bool = False, made: bool = True) -> None:
        samples.append((words, device, Contact(device.name, part, back=back), made))

    relay, polar, lever = Device("HR", "relay"), Device("WP", "relay", sense="polar"), Device("4", "lever")
    contact("Front, closed", relay)
    contact("Front, open", relay, made=False)
    contact("Back, closed", relay, back=True)
    contact("Back, open", relay, back=True, made=False)
    contact("Polar, normal", polar, "N")
    contact("Lever band, closed", lever, "N")
    contact("All but R, open", lever, "R", back=True, made=False)
    contact("Sequence switch", Device("S", "rotor"), "A")
    contact("Push button", Device("PB", "button"), made=False)
    contact("Circuit controller", Device("W", "switch"), "N")
    samples += [
        ("Resistor", relay, Resistor(Fraction(50)), True),
        ("Capacitor", relay, Capacitor(Fraction(1, 1000)), True),
        ("Rectifier", relay, Rectifier(True), True),
    ]
    for words, device in (
        ("Neutral relay", relay),
        ("Polar", polar),
        ("Biased", Device("HD", "relay", sense="biased")),
        ("Magnetic stick", Device("WS", "relay", sense="latch")),
        ("Slow release", Device("AS", "relay", release_time=time)),
        ("Slow pickup", Device("TP", "relay", pickup_time=time)),
        ("One of two windings", Device("LP", "relay", windings=2)),
        ("Time element", Device("TE", "timer")),
        ("Lamp", Device("GE", "lamp")),
        ("Switch machine", Device("W", "switch")),
    ):
        samples.append((words, device, Load(device.name), True))
    cells = [
        (words, "made" if made else "open", part_strokes(Netlist((device,)), Part(element, 0), 70))
        for words, device, element, made in samples
    ]
    cells.append(("Bus", "", end_strokes(End(Bus("N12"), left=False), 50)))
    cells.append(("Wire that goes on", "", end_strokes(End(Wire("line"), left=False), 70)))
    across = -(-len(cells) // 2)
    step = ROOM / across
    return "".join(
        f'<g class="{style}" '
        f'transform="translate({number(LEFT + step * (at % across + 0.5))} {70 + at // across * 72})">'
        f"{strokes}{text(0, 30, words, 'letter')}</g>"
        for at, (words, style, strokes) in enumerate(cells)
    )


def _rows(netlist: Netlist, references: References) -> Iterator[tuple[str, ...]]:
    for device in sorted(netlist.devices, key=lambda device: fold(device.name)):
        coil = " ".join(map(str, references.coils.get(device.name, ())))
        lines = wrapped(contact_list(references, device.name), 9, COLUMN - _TABS[-1]) or [""]
        yield device.name, described(device), coil, contact_count(references, device.name), lines[0]
        yield from (("", "", "", "", line) for line in lines[1:])


def table_sheets(netlist: Netlist, references: References) -> list[str]:
    """What stands inside the frame of each."""
    rows = list(_rows(netlist, references))
    sheets: list[str] = []
    at = 0
    while at < len(rows) or not sheets:
        top = _TOP if sheets else 216.0
        marks = [] if sheets else [_key()]
        count = min(int((_BOTTOM - top) / _LEADING), -(-(len(rows) - at) // 2))
        for x in (LEFT, LEFT + COLUMN + GUTTER):
            heads = zip(_TABS, _HEADS, strict=True)
            marks += [text(x + tab, top, head, "letter bold start") for tab, head in heads]
            for line, row in enumerate(rows[at : at + count], 1):
                y = top + line * _LEADING
                if row[0]:
                    marks.append(f'<path class="rule" d="M{x:g} {y - 9.5:g}h{COLUMN:g}"/>')
                for tab, stop, words in zip(_TABS, (*_TABS[1:], COLUMN + 6), row, strict=True):
                    marks.append(text(x + tab, y, fitted(words, 9, stop - tab - 6), "letter start"))
            at += count
        sheets.append("".join(marks))
    return sheets
