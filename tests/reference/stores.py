"""What changes between settlings: the voltages of capacitors, and the places of shafts."""

from fractions import Fraction

import numpy as np

_NUDGE = Fraction(1, 10**14)  # volts, by which a slope is measured
_SHORTEST = 1e-8  # seconds, within which a rectifier is taken to turn
OWN_TIME = Fraction(1, 10**6)
"""The time constant of a capacitor with its series resistance."""


def at_once(volts, slopes):
    """The volts after whatever no resistance slows. `slopes(volts)` gives volts a second, for each."""
    for _ in range(40):
        before = slopes(volts)
        later = tuple(Fraction(float(v + slope * OWN_TIME)) for v, slope in zip(volts, before, strict=True))
        quick = [
            abs(then) <= abs(now) / 2 and abs(now) > 1e-6
            for now, then in zip(before, slopes(later), strict=True)
        ]
        if not any(quick):
            break
        volts = tuple(
            new if is_quick else old for old, new, is_quick in zip(volts, later, quick, strict=True)
        )
    return volts


class Charging:
    """Called with seconds, it gives the volts by then. The contacts must stay as they are."""

    def __init__(self, volts, slopes):
        self._volts, self._slopes = volts, slopes
        self._later = []  # where a rectifier was found to turn: the seconds, and the charging from there
        first, count = slopes(volts), len(volts)
        self._system = np.zeros((count + 1, count + 1))  # of the changes in the volts, and a constant 1
        self._system[:count, count] = first
        for n in range(count):
            nudged = slopes((*volts[:n], volts[n] + _NUDGE, *volts[n + 1 :]))
            self._system[:count, n] = [(b - a) / _NUDGE for a, b in zip(first, nudged, strict=True)]

    def __call__(self, seconds):
        for since, later in self._later:
            if seconds > since:
                return later(seconds - since)
        changes = _exponential(self._system * float(seconds))[:, -1]
        volts = tuple(Fraction(float(v) + change) for v, change in zip(self._volts, changes, strict=False))
        actual, expected = np.array(self._slopes(volts), float), (self._system @ changes)[:-1]
        if seconds < _SHORTEST or np.allclose(actual, expected, rtol=1e-7, atol=1e-4):
            return volts
        later = Charging(self(seconds / 2), self._slopes)
        self._later.insert(0, (seconds / 2, later))
        self._later.sort(key=lambda pair: -pair[0])
        return later(seconds / 2)


def _exponential(matrix):
    """By scaling and squaring. The identity is left out meanwhile, so that nothing small is lost."""
    halvings = int(np.log2(1 + np.abs(matrix).sum())) + 4
    small = term = total = matrix / 2**halvings
    for order in range(2, 14):
        term = term @ small / order
        total = total + term
    for _ in range(halvings):
        total = 2 * total + total @ total
    return total + np.eye(len(matrix))


def moved(place, speed, seconds):
    return min(Fraction(1), max(Fraction(0), place + speed * seconds))
