"""Disjoint sets, for whatever wires join."""

from collections.abc import Hashable


class UnionFind:
    def __init__(self) -> None:
        self._parents: dict[Hashable, Hashable] = {}

    def root(self, item: Hashable) -> Hashable:
        parents = self._parents
        while item in parents:
            parents[item] = parents.get(parents[item], parents[item])
            item = parents[item]
        return item

    def join(self, one: Hashable, other: Hashable) -> None:
        """The root of `other` lives on."""
        one, other = self.root(one), self.root(other)
        if one != other:
            self._parents[one] = other
