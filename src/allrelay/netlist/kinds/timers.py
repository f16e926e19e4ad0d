"""The time element, with its check contact."""

from __future__ import annotations

from typing import TYPE_CHECKING

from allrelay.netlist.kinds.calls import AT_ONCE, EITHER, Builder, Call, ratings
from allrelay.netlist.kinds.description import Kind, Symbols
from allrelay.netlist.kinds.options import LOAD, RELEASE_CURRENT, Option

if TYPE_CHECKING:
    from allrelay.netlist.devices import Device


def _calls(timer: Device, make: Builder) -> dict[str, Call]:
    pickup, release = ratings(timer)
    hot, cold = make.reaches(EITHER, pickup), make.reaches(EITHER, release) ^ 1
    return {"": Call(hot, cold, timer.pickup_time), "CHECK": Call(cold, hot, timer.value("release_time"))}


TIMER = Kind(
    name="timer",
    family="relay",
    options=(
        *LOAD,
        RELEASE_CURRENT,
        Option("time", "pickup_time", "time", required="TE: 15s"),
        Option("cool", "release_time", "time", default=AT_ONCE, varied=False),
    ),
    parts=lambda timer: ("", "CHECK"),
    calls=_calls,
    start=("CHECK",),
    symbols=Symbols(letters="TE", times=("", "COOL ")),
)
