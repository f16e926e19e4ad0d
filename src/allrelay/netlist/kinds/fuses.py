"""The fuse: a small resistance, in series with a contact that opens for good above its rating."""

from __future__ import annotations

from fractions import Fraction
from typing import TYPE_CHECKING

from allrelay.netlist.kinds.calls import EITHER, NEVER, TOLERANCE, Builder, Call
from allrelay.netlist.kinds.description import Kind, Symbols
from allrelay.netlist.kinds.options import Option
from allrelay.netlist.kinds.words import said

if TYPE_CHECKING:
    from allrelay.netlist.devices import Device


def _calls(fuse: Device, make: Builder) -> dict[str, Call]:
    overloaded = make.reaches(EITHER, fuse.value("pickup_amps") * (1 + TOLERANCE))
    return {"": Call(NEVER, make.all((overloaded, make.up(""))))}


FUSE = Kind(
    name="fuse",
    family="relay",
    options=(
        Option("current", "pickup_amps", "current", required="F: 10A"),
        Option("resistance", "ohms", "resistance", default=Fraction(1, 1000)),
    ),
    calls=_calls,
    start=("",),
    melts=True,
    own_words=(
        said("is blown", "blew", "blow", "blows"),
        said("is whole", "was replaced", "be replaced", "is replaced"),
    ),
    symbols=Symbols(letters="FU"),
)
