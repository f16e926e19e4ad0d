"""Lists that lie end to end in one column of the tables."""

from collections.abc import Iterable
from itertools import accumulate


def offsets(lengths: Iterable[int]) -> list[int]:
    """Where each starts, and then where the last ends."""
    return [0, *accumulate(lengths)]
