"""A figure is a ratio to a peer in the same run, with the repeats that it rests on."""

from collections.abc import Callable
from dataclasses import asdict, dataclass
from statistics import median
from time import perf_counter

REPEATS = 15


@dataclass
class Figure:
    """`ours` and `peer` are costs. With `at_least` the ratio is peer over ours, and else ours over peer."""

    name: str
    ours: list[float]
    peer: list[float]
    unit: str
    at_least: float | None = None
    at_most: float | None = None
    note: str = ""

    @property
    def ratio(self) -> float:
        cost = median(self.ours) / median(self.peer)
        return cost if self.at_least is None else 1 / cost

    @property
    def met(self) -> bool | None:
        if self.at_least is not None:
            return self.ratio >= self.at_least
        return None if self.at_most is None else self.ratio <= self.at_most

    @property
    def target(self) -> str:
        return f"≥ {self.at_least:g}" if self.at_least else f"≤ {self.at_most:g}" if self.at_most else "none"

    def row(self) -> str:
        """Of a Markdown table. The spread is half the range of the middle half of the repeats."""

        def sample(values: list[float]) -> str:
            ordered, quarter = sorted(values), len(values) // 4
            spread = (ordered[-1 - quarter] - ordered[quarter]) / median(values) / 2
            return f"{_rounded(median(values))} {self.unit}" + f" ±{spread:.0%}" * (len(values) > 1)

        name = f"{self.name} ({self.note})" if self.note else self.name
        verdict = self.target + {True: "", False: ", **missed**", None: ""}[self.met]
        return f"| {name} | {sample(self.ours)} | {sample(self.peer)} | {_rounded(self.ratio)} | {verdict} |"

    def as_json(self) -> dict:
        return asdict(self) | {"ratio": self.ratio, "met": self.met}


def _rounded(value: float) -> str:
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"


def timed(action: Callable[..., object], *arguments: object) -> float:
    start = perf_counter()
    action(*arguments)
    return perf_counter() - start


def in_turn(*measures: Callable[[], float], repeats: int = REPEATS) -> list[list[float]]:
    """Each measure's repeats. They take turns, after one that is not counted, so drift hits all alike."""
    turns = [[measure() for measure in measures] for _ in range(repeats + 1)]
    return [list(column) for column in zip(*turns[1:], strict=True)]
