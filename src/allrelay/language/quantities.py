"""Numbers with units, to exact fractions of the base unit and back."""

import re
from fractions import Fraction
from functools import lru_cache
from typing import Literal, NamedTuple

from allrelay.diagnostics import NOWHERE, Mistake, Place, limits

Dimension = Literal["time", "voltage", "current", "resistance", "capacitance", "length", "speed"]

FOOT = Fraction(3048, 10000)
MPH = FOOT * 5280 / 3600
_MILLI, _MICRO = Fraction(1, 10**3), Fraction(1, 10**6)

# Each unit's size and spellings. The writer tries the first spelling of each, in this order.
_UNITS: dict[Dimension, tuple[tuple[Fraction | int, str], ...]] = {
    "time": (
        (3600, "h hr hrs hour hours"),
        (60, "min mins minute minutes"),
        (1, "s sec secs second seconds"),
        (_MILLI, "ms msec msecs millisecond milliseconds"),
        (_MICRO, "us μs microsecond microseconds"),
    ),
    "voltage": ((1, "V volt volts vdc vac"), (_MILLI, "mV millivolt millivolts")),
    "current": (
        (1, "A amp amps ampere amperes"),
        (_MILLI, "mA milliamp milliamps milliampere milliamperes"),
        (_MICRO, "uA μa microamp microamps microampere microamperes"),
    ),
    "resistance": ((1, "ohm ohms ω"), (1000, "kohm kohms kω kilohm kilohms kiloohm kiloohms")),
    "capacitance": (
        (_MICRO, "uF μf mfd microfarad microfarads"),
        (1, "F farad farads"),
        (_MICRO / 1000, "nF nanofarad nanofarads"),
    ),
    "length": (
        (FOOT, "ft foot feet"),
        (1, "m meter meters metre metres"),
        (FOOT * 3, "yd yds yard yards"),
        (FOOT * 5280, "mi mile miles"),
        (1000, "km kilometer kilometers kilometre kilometres"),
    ),
    "speed": ((MPH, "mph"), (Fraction(1000, 3600), "kmh kph")),
}
_BY_SPELLING = {
    spelling.casefold(): (dimension, Fraction(size))
    for dimension, units in _UNITS.items()
    for size, spellings in units
    for spelling in spellings.split()
}
_EXAMPLES = {
    "time": "15s or 300ms",
    "voltage": "12V",
    "current": "35mA",
    "resistance": "180 ohm",
    "capacitance": "1000 uF",
    "length": "600ft",
    "speed": "20mph",
}
_SHAPE = re.compile(r"([-+]?(?:[0-9][0-9,]*)?\.?[0-9]+)\s*([^\W\d_]*)")
_THOUSANDS = re.compile(r"[-+]?[1-9][0-9]{0,2}(,[0-9]{3})+(\.[0-9]+)?")


class Quantity(NamedTuple):
    value: Fraction
    dimension: Dimension
    last_digit: Fraction
    """What one in the last digit written is worth."""


@lru_cache(maxsize=1024)
def dimension_of(text: str) -> Dimension | None:
    """What the text measures, if it is a number and a unit."""
    shape = _SHAPE.fullmatch(text) if len(text) < 2 * limits.NAME_LENGTH else None
    unit = shape and _BY_SPELLING.get(shape[2].casefold())
    return unit[0] if unit else None


def reads_as_capacitor(text: str) -> bool:
    """Between brackets. A whole number and a bare F is the name of a relay, as it is on many plans."""
    return dimension_of(text) == "capacitance" and not text[:-1].isdigit()


def number(text: str, place: Place) -> Fraction:
    if sum(map(str.isdigit, text)) > limits.DIGITS:
        raise Mistake(place, f"this number has more than {limits.DIGITS} digits, the limit")
    shape = _SHAPE.fullmatch(text) if len(text) < 2 * limits.DIGITS else None
    if not shape or shape[2]:
        raise Mistake(place, f"{text} is not a number")
    if "," in text and not _THOUSANDS.fullmatch(text):
        point = text.replace(",", ".")
        raise Mistake(
            place, f"the comma in {text} is ambiguous: write {point}, or put a space after the comma"
        )
    return Fraction(text.replace(",", ""))


def quantity(text: str, place: Place, *wanted: Dimension, signed: bool = False) -> Quantity:
    """Read a quantity of one of the wanted dimensions."""
    try:
        return _quantity(text, wanted, signed)
    except Mistake as mistake:
        raise Mistake(place, mistake.diagnostic.message) from None


@lru_cache(maxsize=1024)
def _quantity(text: str, wanted: tuple[Dimension, ...], signed: bool) -> Quantity:
    place = NOWHERE
    needed = " or ".join(f"a {dimension} (such as {_EXAMPLES[dimension]})" for dimension in wanted)
    if sum(map(str.isdigit, text)) > limits.DIGITS:
        raise Mistake(place, f"this number has more than {limits.DIGITS} digits, the limit")
    shape = _SHAPE.fullmatch(text) if len(text) < 4 * limits.DIGITS else None
    if not shape:
        raise Mistake(place, f"expected {needed}" + (f", not {text}" if text else ""))
    figure = number(shape[1], place)
    if shape[2].casefold() not in _BY_SPELLING:
        problem = f"{shape[2]} is not a unit" if shape[2] else f"{text} has no unit"
        raise Mistake(place, f"{problem}; expected {needed}")
    dimension, size = _BY_SPELLING[shape[2].casefold()]
    if dimension not in wanted:
        raise Mistake(place, f"{text} is a {dimension}; expected {needed}")
    value = figure * size
    if value < 0 and not signed:
        raise Mistake(place, f"this {dimension} cannot be negative")
    if dimension == "time":
        if value > limits.SECONDS:
            raise Mistake(place, f"{text} is longer than a hundred years, the limit")
    elif not value and not signed:
        raise Mistake(place, f"this {dimension} must be more than zero")
    elif value and not Fraction(1, limits.MAGNITUDE) <= abs(value) <= limits.MAGNITUDE:
        raise Mistake(place, f"{text} is outside the limits for a {dimension}")
    return Quantity(value, dimension, size / 10 ** len(shape[1].partition(".")[2]))


def write_number(value: Fraction | float, decimals: int = 12) -> str:
    scaled = round(Fraction(value) * 10**decimals)
    whole, part = divmod(abs(scaled), 10**decimals)
    return f"{'-' if scaled < 0 else ''}{whole}.{part:0{decimals}}".rstrip("0").rstrip(".")


def write_quantity(value: Fraction | float, dimension: Dimension) -> str:
    """The shortest exact spelling, or one rounded to twelve decimals if none is exact."""
    if dimension == "time" and not value:
        return "0s"
    spellings, space = [], " " if dimension in ("resistance", "capacitance") else ""
    for size, names in _UNITS[dimension]:
        figure = Fraction(value) / size
        text = f"{write_number(figure)}{space}{names.split()[0]}"
        rounded, below_one = (figure * 10**12).denominator != 1, 0 < abs(figure) < 1
        spellings.append(((rounded, below_one, len(text)), text))
    return min(spellings, key=lambda spelling: spelling[0])[1]
