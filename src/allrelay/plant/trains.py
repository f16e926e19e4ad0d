"""A train: where it lies, and how far it will have run by any instant."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from fractions import Fraction
from itertools import pairwise
from typing import Any, NamedTuple

from allrelay.diagnostics import limits
from allrelay.plant.track import MICRONS, OUTSIDE, Track, Turn
from allrelay.simulation.snapshots import whole

_FAR = 1 << 120

ANONYMOUS = "train-"
"""With a number, the name of a train that random traffic has made up."""

Instant = Fraction | int
"""A time in ticks. Trains reach nodes and each other between ticks too."""


class Span(NamedTuple):
    """A rail under a train, and the readings of its odometer at the two nodes."""

    behind: str
    ahead: str
    start: int
    end: int

    @property
    def rail(self) -> tuple[str, str]:
        return self.behind, self.ahead


@dataclass(slots=True, eq=False)
class Train:
    """`spans` run from the tail to the head.

    `head` is the odometer, in micrometers. While it moves, that lags: see `Running.bring_up`.
    """

    name: str
    length: int
    pace: Fraction
    """Micrometers in a tick."""
    spans: list[Span]
    head: int = 0
    started: tuple[int, int] | None = None
    """The tick and the odometer at which it took up its pace, or None while it stands."""
    halted: bool = False
    """It stands until it is told to go."""
    on_sight: bool = True
    overrun: bool = False
    brakes_at: int | None = None
    tripped_at: int | None = None
    """The odometer at the last ramp that tripped it."""
    waits_for: str | None = None
    """The train that it has stopped short of."""
    route: list[Turn] = field(default_factory=list)
    """What is still ahead of the route that it has entered."""
    signals_passed: int = 0
    stands_until: int | None = None
    """At a permissive mast: the tick at which it has made its stop."""

    @property
    def tail(self) -> int:
        return self.head - self.length

    def turns(self) -> Iterator[Turn]:
        """The nodes that it stands over."""
        return (Turn(one.behind, one.ahead, other.ahead) for one, other in pairwise(self.spans))

    def mark(self) -> int:
        """The next reading at which its head or its tail meets a node, or its brakes stop it."""
        mark = self.spans[0].end + self.length
        if self.spans[-1].ahead != OUTSIDE:
            mark = min(mark, self.spans[-1].end)
        return mark if self.brakes_at is None else min(mark, self.brakes_at)

    def reach(self, instant: Instant) -> int:
        """The odometer at an instant, but neither behind the head nor past the next mark."""
        if self.started is None:
            return self.head
        since, origin = self.started
        (time, parts), (microns, ticks) = instant.as_integer_ratio(), self.pace.as_integer_ratio()
        reading = origin + (time - since * parts) * microns // (parts * ticks)
        return self.head if reading <= self.head else min(self.mark(), reading)

    def when(self, reading: int) -> Fraction:
        """The instant at which a moving train's odometer shows a reading."""
        assert self.started
        since, origin = self.started
        microns, ticks = self.pace.as_integer_ratio()
        return Fraction(since * microns + (reading - origin) * ticks, microns)

    def covers(self, behind: str, ahead: str) -> Iterator[tuple[int, int, int]]:
        """Where it lies on a rail, measured from `behind`; and 1 if it heads for `ahead`, or else -1."""
        for span in self.spans:
            if span.rail in ((behind, ahead), (ahead, behind)):
                near, far = max(self.tail, span.start) - span.start, min(self.head, span.end) - span.start
                length = span.end - span.start
                yield (near, far, 1) if span.behind == behind else (length - far, length - near, -1)

    def stand(self) -> None:
        self.route = []
        self.started = self.brakes_at = None

    def reverse(self) -> None:
        self.spans = [Span(ahead, behind, -end, -start) for behind, ahead, start, end in reversed(self.spans)]
        self.head = -self.tail
        self.on_sight, self.overrun = True, False
        self.tripped_at = self.waits_for = self.stands_until = None
        self.stand()


def pace(speed: Fraction, tick: Fraction) -> Fraction:
    return speed * tick * MICRONS


def saved(train: Train) -> dict[str, Any]:
    fields = {name: getattr(train, name) for name in Train.__slots__}
    if train.stands_until is None:
        del fields["stands_until"]  # so that an earlier release can open the snapshot
    return fields | {"pace": [train.pace.numerator, train.pace.denominator]}


def restored(fields: dict[str, Any], track: Track) -> Train:
    """Raises `ValueError`, `TypeError` or `LookupError` for one that could not be on this track."""
    train = Train(**fields)
    train.pace = Fraction(*(whole(part, 1, _FAR) for part in fields["pace"]))
    train.spans = [Span(*span) for span in train.spans]
    train.route = [Turn(*turn) for turn in train.route]
    if train.started is not None:
        train.started = whole(train.started[0], 0, limits.CLOCK), whole(train.started[1], -_FAR, train.head)
    ends = (reading for span in train.spans for reading in (span.start, span.end))
    for reading in (train.brakes_at, train.tripped_at, train.stands_until, *ends):
        whole(0 if reading is None else reading, -_FAR, _FAR)
    whole(train.length, 1, _FAR)
    whole(train.signals_passed, 0, _FAR)
    whole(train.head, train.spans[-1].start, train.spans[-1].end)
    whole(train.tail, train.spans[0].start, train.spans[0].end)
    for turn in (*train.turns(), *train.route):
        track.needs(turn)
    joined = all(one.ahead == other.behind and one.end == other.start for one, other in pairwise(train.spans))
    lengths = (
        span.end - span.start == (train.length if OUTSIDE in span.rail else track.lengths[span.rail])
        and span.rail in (track.onward if span.ahead else {(behind, OUTSIDE) for behind in track.nodes})
        for span in train.spans
    )
    if not (
        joined and all(lengths) and isinstance(train.name, str) and isinstance(train.waits_for, str | None)
    ):
        raise ValueError(f"train {train.name} does not fit the layout")
    return train
