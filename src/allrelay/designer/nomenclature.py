"""The names of a designed plant's relays: that of a signal, switch or track, and the customary letters."""

import re

from allrelay.netlist import Contact, Layout
from allrelay.netlist.routes import Sides
from allrelay.trackplan.naming import UniqueNames

LEGEND = """\
Signal:  -N entrance button   -X exit button   -C cancel   -CO call-on   NK, XK their lamps
         PBS entrance stick   XR exit offered   XS exit stick   GZ signal request
         AS approach stick   TE time element   RC route check   OS overlap stick
         HR home   DR distant   COR call-on
Switch:  K key   NZ, RZ normal and reverse calls   WZ control   NWC, RWC correspondence
         WR operating   LR lock   KP key repeater   NY, RY way in   NK, RK, LK lamps
Track:   ES, WS route sticks, east and west   EF, WF traffic   EFZ, WFZ traffic requests"""

_LONGEST = 40  # characters of a name that are kept
# With those that typicals use.
_OF_SIGNALS = (
    "-N", "-X", "-C", "-CO", "NK", "XK", "PBS", "XR", "XS", "GZ", "AS", "TE", "RC", "OS", "OTE", "HR", "DR",
    "COR", "-first", "-lined", "-offered", "-next",
)  # fmt: skip
_OF_SWITCHES = ("K", "NZ", "RZ", "WZ", "WR", "NWC", "RWC", "LR", "KP", "NK", "RK", "LK", "NZ-call", "RZ-call")
LAMPS = ("-RED", "-YEL", "-GRN", "-LUN")


class Nomenclature:
    """A *stem* is what the names of one signal's, end's or switch's relays begin with."""

    def __init__(self, layout: Layout, switches: list[str]) -> None:
        signals = [mast.signal for mast in layout.masts]
        lamps = (signal + lamp for signal in signals for lamp in LAMPS)
        tracks = (section.name for section in layout.sections)
        self._names = names = UniqueNames((*signals, *lamps, *tracks, *switches))
        volts = "12" if "B" in names or "N" in names else ""
        self.buses = names.claim(f"B{volts}"), names.claim(f"N{volts}")
        self.signal = {name: names.claim_stem(_plain(name), _OF_SIGNALS) for name in signals}
        ends = (node.name for node in layout.nodes if node.kind == "end")
        self.end = {name: names.claim_stem(_plain(name), _OF_SIGNALS) for name in ends}
        self.switch = {name: names.claim_stem(_number(name, "W"), _OF_SWITCHES) for name in switches}

    def new(self, *words: str) -> str:
        """For a relay or a wire. The words are joined by hyphens."""
        return self._names.claim("-".join(map(_plain, words)))

    def of_track(self, track: str, letters: str) -> str:
        stem = _number(track, "T")
        return self._names.claim(stem + letters if stem[-1].isdigit() else f"{stem}-{letters}")

    def of_side(self, side: Contact, letters: str) -> str:
        """Such as 4NWC or 4RZ."""
        return f"{self.switch[side.device]}{side.part}{letters}"

    def controlled_to(self, sides: Sides) -> Sides:
        """Closed while the control relays of these switches lie so."""
        return tuple(Contact(f"{self.switch[side.device]}WZ", side.part) for side in sides)

    def lock(self, side: Contact) -> str:
        return f"{self.switch[side.device]}LR"


def _plain(name: str) -> str:
    """One that needs no backticks."""
    return "-".join(re.findall(r"\w+", name[:_LONGEST])) or "X"


def _number(name: str, letter: str) -> str:
    """4 for switch 4W, and for track 4T."""
    return _plain(re.sub(rf"(?<=\d){letter}$", "", name))
