"""Ohm's and Kirchhoff's laws for a whole network at once, in exact fractions."""

from collections import defaultdict
from fractions import Fraction
from itertools import combinations

ZERO = Fraction(0)


def solve(links, resistors, rectifiers):
    """The current in each resistor, or None if the network is a short circuit.

    A link (a, b, volts) holds a that far above b: a battery, or a closed contact at 0 V.
    A resistor (a, b, ohms) counts current from a to b. A rectifier (a, b) conducts from a to b.
    """
    points = _join(links)
    if points is None:
        return None

    def across(a, b):
        """The voltage from a to b, as a sum of unknown potentials and a constant."""
        (high, above), (low, below) = points.get(a, (a, ZERO)), points.get(b, (b, ZERO))
        return high, low, above - below

    resistors = [(*across(a, b), ohms) for a, b, ohms in resistors]
    rectifiers = [across(a, b) for a, b in rectifiers]
    if any(high == low and volts > 0 for high, low, volts in rectifiers):
        return None
    rectifiers = [(high, low, volts) for high, low, volts in rectifiers if high != low]

    # Any state in which no rectifier carries current backward or holds back a forward voltage gives
    # the same currents in the resistors. If there is no such state, a current is infinite.
    for count in range(len(rectifiers) + 1):
        for on in combinations(rectifiers, count):
            values = _nodal_analysis(resistors, on)
            if (
                values is not None
                and all(values["rectifier", number] >= 0 for number in range(count))
                and all(values[high] - values[low] + volts <= 0 for high, low, volts in rectifiers)
            ):
                return [(values[high] - values[low] + volts) / ohms for high, low, volts, ohms in resistors]
    return None


def _join(links):
    """For each linked point, the first that it is linked to and its voltage above that one."""
    neighbors = defaultdict(list)
    for a, b, volts in links:
        neighbors[a].append((b, -volts))
        neighbors[b].append((a, volts))
    points = {}
    for first in neighbors:
        if first in points:
            continue
        points[first] = (first, 0)
        reached = [first]
        for point in reached:
            for other, rise in neighbors[point]:
                found = (first, points[point][1] + rise)
                if other not in points:
                    points[other] = found
                    reached.append(other)
                elif points[other] != found:
                    return None
    return points


def _nodal_analysis(resistors, conducting):
    """Potentials by point, and the current of each rectifier that conducts."""
    leaving = defaultdict(lambda: defaultdict(Fraction))
    for high, low, volts, ohms in resistors:
        if high != low:
            for point, siemens in ((high, 1 / ohms), (low, -1 / ohms)):
                leaving[point][high] += siemens
                leaving[point][low] -= siemens
                leaving[point][None] += siemens * volts
    no_voltage = []
    for number, (high, low, volts) in enumerate(conducting):
        leaving[high]["rectifier", number] += 1
        leaving[low]["rectifier", number] -= 1
        no_voltage.append({high: Fraction(1), low: Fraction(-1), None: volts})
    # Short equations go first, since they keep the others short.
    return _eliminate(sorted([*no_voltage, *leaving.values()], key=len))


def _eliminate(equations):
    """Values that make each sum zero, or None. A sum maps unknowns to factors, and None to a constant.

    An unknown that the sums leave free is 0.
    """
    solved = []
    for equation in equations:
        terms = dict(equation)
        for unknown, equals in solved:
            if factor := terms.pop(unknown, 0):
                for other, share in equals.items():
                    terms[other] = terms.get(other, 0) + factor * share
        terms = {unknown: factor for unknown, factor in terms.items() if factor}
        if unknowns := [unknown for unknown in terms if unknown is not None]:
            pivot = -terms.pop(unknowns[0])
            solved.append((unknowns[0], {other: factor / pivot for other, factor in terms.items()}))
        elif terms:
            return None
    values = defaultdict(Fraction, {None: Fraction(1)})
    for unknown, equals in reversed(solved):
        values[unknown] = sum((share * values[other] for other, share in equals.items()), ZERO)
    return values
