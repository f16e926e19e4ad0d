"""The fuse: a small resistance, in series with a contact that opens for good above its rating."""

from __future__ import annotations

from fractions import Fraction
from typing import TYPE_CHECKING

from allrelay.netlist.kinds.calls import EITHER, NEVER, Builder, Call
from allrelay.netlist.kinds.description import Kind
from allrelay.netlist.kinds.options import Option
from allrelay.netlist.kinds.words import said

if TYPE_CHECKING:
    from allrelay.netlist.devices import Device

_OHMS = Fraction(1, 10**5)  # at 10 A, too little drop to pick an alarm relay with no rating across the fuse
_MARGIN = Fraction(1, 10**6)  # above its rating. A current through so few ohms is rounded more than others.


def _calls(fuse: Device, make: Builder) -> dict[str, Call]:
    overloaded = make.reaches(EITHER, fuse.value("pickup_amps") * (1 + _MARGIN))
    return {"": Call(NEVER, make.all((overloaded, make.up(""))))}


FUSE = Kind(
    name="fuse",
    family="relay",
    options=(
        Option("current", "pickup_amps", "current", required="F: 10A"),
        Option("resistance", "ohms", "resistance", default=_OHMS),
    ),
    calls=_calls,
    start=("",),
    melts=True,
    own_words=(
        said("is blown", "blew", "blow", "blows"),
        said("is whole", "was replaced", "be replaced", "is replaced"),
    ),
)
