"""JMRI's words, and how to speak to its signal masts.

A JMRI mast rejects a message that names an aspect which it lacks, and keeps the aspect that it had.
Which aspects a mast has cannot be learned over MQTT.
"""

import re
from collections.abc import Mapping
from typing import NamedTuple

from allrelay.netlist import Signal, fold

WORDS = {"sensor": ("INACTIVE", "ACTIVE"), "turnout": ("CLOSED", "THROWN"), "light": ("OFF", "ON")}
UNKNOWN = "UNKNOWN"
MAST_ADVICE = (
    "JMRI's masts follow MQTT from JMRI 5.15.5, "
    "if the connection's Signal Mast topic is track/signalmast/ with no {0}"
)

# The aspects of JMRI's "basic" and "AAR-1946" signal systems.
_STOPPING = ("Stop", "Stop and Proceed")
_PROCEEDING = (
    *("Clear", "Limited-Clear", "Medium-Clear", "Slow-Clear", "Diverging Clear"),
    *("Approach", "Medium-Approach", "Slow-Approach", "Diverging Approach", "Medium-Approach Slow"),
    *("Approach Limited", "Approach Medium", "Approach Slow"),
    *("Advance Approach", "Advance Approach Medium", "Medium-Advance Approach"),
    *("Permissive", "Restricting"),
)
_IN_BOTH_SYSTEMS = ("Clear", "Approach")


class JmriMast(NamedTuple):
    signal: str
    payloads: dict[str, str]
    """By aspect, and for "dark"."""
    last: str
    """For an invalid aspect, and for when the plant stops."""
    fallbacks: dict[str, tuple[str, ...]]
    """By payload that JMRI may reject: what is sent before it, to be left showing in that case."""


def _letters(name: str) -> str:
    return re.sub("[-_ ]", "", fold(name))


def nearest_name(signal: Signal, aspect: str) -> str:
    """JMRI's spelling of an aspect, or else its name for an aspect of the same class."""
    for name in _STOPPING if aspect in signal.stopping else _PROCEEDING:
        if _letters(name) == _letters(aspect):
            return name
    if aspect in signal.proceeding and len(dict(signal.aspects)[aspect]) > 1:
        return "Restricting"  # several lamps may limit the speed, by an amount that is not known
    return signal.meanings[aspect].capitalize()


def is_standard(name: str) -> bool:
    return name in _STOPPING or name in _PROCEEDING


def most_restrictive(signal: Signal) -> str:
    if signal.order:
        return signal.order[0]
    if signal.stopping:
        return min(signal.stopping, key=lambda aspect: nearest_name(signal, aspect) != "Stop")
    if not signal.aspects:  # it is only a mast in a plan
        return "Stop"
    aspects = signal.proceeding
    return min(aspects, key=lambda aspect: sum(signal.allows_more(aspect, other) for other in aspects))


def mast(signal: Signal, names: Mapping[str, str]) -> JmriMast:
    """`names` are those that the map gives to aspects, and to "Stop" if no aspect stops a train."""

    def payload(aspect: str, lit: str = "Lit") -> str:
        return f"{names.get(aspect, aspect)}; {lit}; Unheld"

    lowest = most_restrictive(signal)
    stop = lowest if signal.stopping else "Stop"
    payloads = {"dark": payload(stop, "Unlit")} | {aspect: payload(aspect) for aspect, _ in signal.aspects}
    # A signal that cannot show Stop may have a mast that cannot either.
    before_stop = () if signal.stopping or stop in names else (payload(lowest),)
    fallbacks = {
        payload(aspect): (payload(stop),) if aspect == lowest else (*before_stop, payload(stop))
        for aspect, _ in signal.aspects
        if names.get(aspect, aspect) not in _IN_BOTH_SYSTEMS
    }
    fallbacks[payload(stop)] = fallbacks[payload(stop, "Unlit")] = before_stop
    return JmriMast(signal.name, payloads, payload(stop), fallbacks)
