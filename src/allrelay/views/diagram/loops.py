"""Finds the rails at which track turns back, so that the rest can be drawn from left to right."""

from collections.abc import Iterator
from graphlib import CycleError, TopologicalSorter
from itertools import pairwise

from allrelay.graphs import reachable
from allrelay.netlist import Node

Rightward = dict[str, list[str]]
"""For each node, its neighbors to the right."""

_CUTS_TRIED = 40


def _without(right: Rightward, rail: tuple[str, str]) -> Rightward:
    one, other = rail
    return right | {name: [far for far in right[name] if {name, far} != {one, other}] for name in rail}


def around_in(right: Rightward) -> dict[str, list[str]]:
    around = {name: list(others) for name, others in right.items()}
    for name, others in right.items():
        for other in others:
            around[other].append(name)
    return around


def _is_whole(right: Rightward) -> bool:
    return len(reachable(list(right)[:1], around_in(right).__getitem__)) == len(right)


def _hairpins(right: Rightward, node: Node) -> Iterator[tuple[str, str]]:
    """The rails of each way whose two ends lie on the same side of its node."""
    for way in node.ways:
        joined = all(end in right[node.name] or node.name in right[end] for end in way.ends)
        if joined and (way.ends[0] in right[node.name]) == (way.ends[1] in right[node.name]):
            yield from ((node.name, end) for end in way.ends)


def _ring(right: Rightward) -> list[tuple[str, str]]:
    try:
        TopologicalSorter(right).prepare()
    except CycleError as error:
        return list(pairwise(error.args[1]))
    return []


def _unfitness(nodes: dict[str, Node], rail: tuple[str, str]) -> int:
    """Plain track is the best place for a curve, and a turnout's branch the worst."""
    one, other = (nodes[name] for name in rail)
    pairs = ((one, other), (other, one))
    return sum(
        (len(node.ways) > 1) + 2 * any(far.name not in w.ends for w in node.ways) for node, far in pairs
    )


def opened(right: Rightward, nodes: dict[str, Node]) -> tuple[Rightward, bool]:
    """With a rail taken out of each reversing loop and each ring, and whether there was a ring."""
    for name in list(right):
        for rail in sorted(_hairpins(right, nodes[name]), key=lambda rail: _unfitness(nodes, rail)):
            if rail in _hairpins(right, nodes[name]) and _is_whole(cut := _without(right, rail)):
                right = cut
    had_ring = False
    while ring := _ring(right):
        best = sorted(ring, key=lambda rail: _unfitness(nodes, rail))[:_CUTS_TRIED]
        cuts = [_without(right, rail) for rail in best]
        right, had_ring = next((cut for cut in cuts if not _ring(cut)), cuts[0]), True
    return right, had_ring


def fold_of(right: Rightward, ranks: dict[str, int], nodes: dict[str, Node]) -> int:
    """The last column of a ring's upper half: near the middle, where few and plain rails lead on."""
    last = max(ranks.values())
    costs = [abs(2 * column + 1 - last) for column in range(last)]
    for name, others in right.items():
        for other in others:
            for column in range(ranks[name], ranks[other]):
                costs[column] += 4 + 2 * _unfitness(nodes, (name, other))
    return min(range(last), key=costs.__getitem__, default=0)
