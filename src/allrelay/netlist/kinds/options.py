"""The options of a declaration, and those that several kinds share."""

from typing import Any, Literal, NamedTuple

COLORS = ("red", "yellow", "amber", "green", "white", "lunar", "blue", "purple")

TIME_FIELDS = {
    "pickup": "pickup_time",
    "release": "release_time",
    "transit": "transit_time",
    "throw": "throw_time",
}
"""A load's operating times, by their words in `retime`. It has the last two only if it states them."""


class Option(NamedTuple):
    """Two options may share a keyword, if their dimensions differ."""

    keyword: str
    """If it is "time" or "resistance", the quantity is written alone."""
    field: str
    """Of `Device` or `Look`. A value of any other name is kept in `Device.extra`."""
    form: Literal[
        "time",
        "current",
        "resistance",
        "voltage",
        "count",
        "choice",
        "names",
        "point",
        "flag",
        "numbers",
        "cams",
    ]
    default: Any = None
    required: str = ""
    """If it must be given: an example of what follows the kind in a declaration."""
    choices: tuple[str, ...] = ()
    most: int = 0
    """The greatest count, of which the least is 1. Or how many numbers there are."""
    retimed: bool = True
    """Of an operating time: `retime` sets it."""
    varied: bool = True
    """Of an operating time that `retime` sets: `races` varies it."""
    varied_if: str = ""
    """A flag with which `races` varies it after all."""


LOAD = Option("resistance", "ohms", "resistance"), Option("pickup", "pickup_amps", "current")
RELEASE_CURRENT = Option("release", "release_amps", "current")
WINDINGS = Option("windings", "windings", "count", most=2)
UNEQUAL_WINDINGS = Option("second", "second_ohms", "resistance"), Option("turns", "turns", "numbers", most=2)
START = Option("start", "start", "names")
AT = Option("at", "at", "point")
