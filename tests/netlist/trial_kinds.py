"""Kinds that the product lacks. Their descriptions are all that the tools are told of them."""

from allrelay.netlist.kinds.calls import BACKWARD, EITHER, FORWARD, Call, ratings
from allrelay.netlist.kinds.description import Kind, Symbols
from allrelay.netlist.kinds.options import LOAD, Option


def _stages(counter):
    """A part for the start of each pulse and one for its end. The last pulse picks the counter itself."""
    return (*(f"{edge}{n}" for n in range(1, counter.value("count")) for edge in ("ON", "OFF")), "")


def _counter_calls(counter, make):
    pickup, _ = ratings(counter)
    pulse, reset = make.reaches(FORWARD, pickup), make.reaches(BACKWARD, pickup)
    calls, before = {}, []
    for part in _stages(counter):
        edge = pulse ^ 1 if part.startswith("OFF") else pulse
        calls[part] = Call(make.all([edge, reset ^ 1, *before]), reset)
        before = [make.up(part)]
    return calls


COUNTER = Kind(
    name="counter",
    family="relay",
    options=(*LOAD, Option("count", "count", "count", default=2, most=9)),
    parts=_stages,
    calls=_counter_calls,
    symbols=Symbols(letters="CT", polarized=True),
)


def _off_delay_calls(timer, make):
    fed = make.reaches(EITHER, ratings(timer)[0])
    return {"": Call(fed, fed ^ 1, release=timer.release_time)}


OFF_DELAY = Kind(
    name="offdelay",
    family="relay",
    options=(*LOAD, Option("time", "release_time", "time", required="TD: 15s")),
    calls=_off_delay_calls,
    symbols=Symbols(letters="TD", times=("", "OFF ")),
)


def _cam_timer_calls(timer, make):
    """Its cams close one after the other while it runs, and open when it stops."""
    fed, run = make.reaches(EITHER, ratings(timer)[0]), timer.value("pickup_time")
    return {"EARLY": Call(fed, fed ^ 1, run / 2), "LATE": Call(fed, fed ^ 1, run)}


CAM_TIMER = Kind(
    name="camtimer",
    family="machine",
    options=(*LOAD, Option("time", "pickup_time", "time", required="M: 8s")),
    parts=lambda timer: ("EARLY", "LATE"),
    calls=_cam_timer_calls,
    symbols=Symbols("circle", "CM", "controller"),
)

BELL = Kind(name="bell", family="lamp", options=LOAD, parts=lambda bell: (), symbols=Symbols("circle", "BL"))
