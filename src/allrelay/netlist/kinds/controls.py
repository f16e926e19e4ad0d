"""What is set from outside: by the operator, by a script or by a train."""

from __future__ import annotations

from typing import TYPE_CHECKING

from allrelay.netlist.kinds.calls import Builder, Call
from allrelay.netlist.kinds.description import Kind, Symbols
from allrelay.netlist.kinds.options import AT, START, Option
from allrelay.netlist.kinds.words import said

if TYPE_CHECKING:
    from allrelay.netlist.devices import Device

_POSITIONS = Option("positions", "positions", "names", default=("N", "R"))
_DWELL = Option("dwell", "dwell", "time")
_PANEL = Option("lamps", "lamps", "names"), AT


def _clockwork_calls(release: Device, make: Builder) -> dict[str, Call]:
    wound = make.up("")
    return {"N": Call(wound ^ 1, wound), "R": Call(wound, wound ^ 1, release.pickup_time)}


KINDS = (
    Kind(
        name="lever",
        family="control",
        options=(
            _POSITIONS,
            START,
            _DWELL,
            Option("circular", "circular", "flag"),
            Option("key", "key", "flag"),
            *_PANEL,
        ),
        stepwise=True,
        symbols=Symbols(contact="band"),
    ),
    Kind(
        name="selector",
        family="control",
        options=(_POSITIONS, START, *_PANEL),
        symbols=Symbols(contact="band"),
    ),
    Kind(
        name="input",
        family="control",
        options=(START, _DWELL, *_PANEL),
        own_words=(said("is down", "went down", "", "down"), said("is up", "went up", "", "up")),
    ),
    Kind(
        name="button",
        family="control",
        options=(START, _DWELL, *_PANEL),
        own_words=(
            said("is not pushed", "was let go", "", "let go"),
            said("is pushed", "was pushed", "", "pushed"),
        ),
        symbols=Symbols(contact="button"),
    ),
    Kind(
        name="track",
        family="track",
        options=(START,),
        start=("",),
        faults=(("unshunted", ""),),
        own_words=(
            said("is occupied", "was occupied", "", "occupied"),
            said("is clear", "cleared", "", "clear"),
        ),
    ),
    Kind(
        name="clockwork",
        family="control",
        options=(Option("time", "pickup_time", "time", required="TE: 15s"), *_PANEL),
        parts=lambda release: ("", "N", "R"),
        calls=_clockwork_calls,
        start=("N",),
        sides=("N", "R"),
        own_words=(
            said("is not wound", "was restored", "", "restored"),
            said("is wound", "was wound", "", "wound"),
        ),
        symbols=Symbols(contact="controller"),
    ),
)
