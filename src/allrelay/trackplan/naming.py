"""Names for what is added to a layout."""

from collections import Counter
from collections.abc import Collection, Iterable, Iterator
from itertools import count

from allrelay.netlist import Layout, fold


class UniqueNames:
    """Hands out names that differ from all before them, in any letter case."""

    def __init__(self, taken: Iterable[str] = ()) -> None:
        self._taken = set(map(fold, taken))
        self._counts: Counter[str] = Counter()

    def __contains__(self, name: str) -> bool:
        return fold(name) in self._taken

    def claim(self, wanted: str) -> str:
        """The name itself if it is free, or else the first of NAME-2, NAME-3 and so on that is."""
        name, key = wanted, fold(wanted)
        while name in self:
            self._counts[key] += 1
            name = f"{wanted}-{self._counts[key] + 1}"
        self._taken.add(fold(name))
        return name

    def claim_stem(self, wanted: str, suffixes: Collection[str]) -> str:
        """The first of NAME, NAME-2 and so on that is free with each of the suffixes. Those are taken."""
        stems = (wanted if number == 1 else f"{wanted}-{number}" for number in count(1))
        stem = next(one for one in stems if not any(one + suffix in self for suffix in suffixes))
        self._taken.update(fold(stem + suffix) for suffix in suffixes)
        return stem

    def numbered(self, prefix: str) -> str:
        name = ""
        while not name or name in self:
            self._counts[prefix] += 1
            name = f"{prefix}{self._counts[prefix]}"
        return self.claim(name)


def names_in(layout: Layout) -> Iterator[str]:
    yield from (section.name for section in layout.sections)
    yield from (mast.signal for mast in layout.masts)
    for node in layout.nodes:
        yield node.name
        yield from (side.device for way in node.ways for side in way.needs)
