"""Graph algorithms. They know nothing of circuits, and none of them recurses."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from heapq import heappop, heappush
from itertools import count
from typing import Any, TypeVar

Vertex = TypeVar("Vertex", bound=Hashable)
Constraint = TypeVar("Constraint")


class UnionFind:
    """Disjoint sets. An item that was never joined is a set of its own."""

    def __init__(self) -> None:
        self._parents: dict[Hashable, Hashable] = {}

    def root(self, item: Hashable) -> Hashable:
        parents = self._parents
        while item in parents:
            parents[item] = parents.get(parents[item], parents[item])
            item = parents[item]
        return item

    def join(self, one: Hashable, other: Hashable) -> None:
        """The root of `other` becomes the root of both."""
        one, other = self.root(one), self.root(other)
        if one != other:
            self._parents[one] = other


def components(keys: Sequence[Iterable[Hashable]]) -> list[list[int]]:
    """The connected components of items that are joined if they share a key, as indices in rising order."""
    sets, first_with = UnionFind(), dict[Hashable, int]()
    for index, own in enumerate(keys):
        for key in own:
            sets.join(index, first_with.setdefault(key, index))
    found: dict[Hashable, list[int]] = {}
    for index in range(len(keys)):
        found.setdefault(sets.root(index), []).append(index)
    return list(found.values())


def reachable(seeds: Iterable[Vertex], onward: Callable[[Vertex], Iterable[Vertex]]) -> set[Vertex]:
    """What lies one step or more from the seeds. A seed is in it only if a step leads to it."""
    found, stack = set(), list(seeds)
    while stack:
        for vertex in onward(stack.pop()):
            if vertex not in found:
                found.add(vertex)
                stack.append(vertex)
    return found


def within(
    seeds: Iterable[Vertex],
    onward: Callable[[Vertex], Iterable[Vertex]],
    cost: Callable[[Vertex], int],
    limit: int,
) -> dict[Vertex, int]:
    """Dijkstra's algorithm, with costs on the vertices: those that cost less. They must have an order."""
    found: dict[Vertex, int] = {}
    queue: list[tuple[int, Any]] = sorted((cost(seed), seed) for seed in seeds)
    while queue and queue[0][0] < limit:
        far, vertex = heappop(queue)
        if vertex not in found:
            found[vertex] = far
            for other in onward(vertex):
                heappush(queue, (far + cost(other), other))
    return found


def biconnected(edges: Iterable[tuple[Vertex, Vertex]]) -> Iterator[list[int]]:
    """The biconnected components, as indices of edges, by Hopcroft and Tarjan's method.

    Two edges are in one component if a simple cycle holds both. A bridge or a self-loop stands alone.
    """
    around: dict[Vertex, list[tuple[Vertex, int]]] = {}
    for index, (start, end) in enumerate(edges):
        if start == end:
            yield [index]
        else:
            around.setdefault(start, []).append((end, index))
            around.setdefault(end, []).append((start, index))
    depth: dict[Vertex, int] = {}
    low: dict[Vertex, int] = {}
    seen: list[int] = []
    for root in around:
        if root in depth:
            continue
        depth[root] = low[root] = 0
        path = [(root, -1, 0, iter(around[root]))]
        while path:
            here, came_by, mark, onward = path[-1]
            for there, index in onward:
                if there not in depth:
                    depth[there] = low[there] = len(path)
                    path.append((there, index, len(seen), iter(around[there])))
                    seen.append(index)
                    break
                if index != came_by and depth[there] < depth[here]:
                    seen.append(index)
                    if depth[there] < low[here]:
                        low[here] = depth[there]
            else:
                path.pop()
                if path:
                    parent = path[-1][0]
                    if low[here] >= depth[parent]:
                        yield seen[mark:]
                        del seen[mark:]
                    elif low[here] < low[parent]:
                        low[parent] = low[here]


def on_cycles(edges: Sequence[tuple[Vertex, Vertex]], through: Iterable[tuple[Vertex, Vertex]]) -> set[int]:
    """The indices of the edges that share a simple cycle with one of the further edges `through`."""
    blocks = (block for block in biconnected([*edges, *through]) if max(block) >= len(edges))
    return {index for block in blocks for index in block if index < len(edges)}


def least_solution(
    constraints: Iterable[Constraint],
    edge: Callable[[Constraint], tuple[Vertex, Vertex, Any]],
    least_passes: int = 1,
) -> tuple[dict[Vertex, Any], list[Constraint]]:
    """Solves difference constraints by Bellman-Ford. `edge` gives (a, b, w), for x[b] - x[a] <= w.

    Returns the least solution with no value below 0, in which any other vertex reads as 0, and an empty
    list. Or else it returns no values and a negative cycle, in which each constraint's b is the next one's a.
    A cycle is looked for after each pass from `least_passes` on. Constraints are relaxed in the order
    given, so it takes few passes if those that raise a vertex come before those that have it as b.
    """
    edges = [(*edge(constraint), constraint) for constraint in constraints]
    values: dict[Vertex, Any] = defaultdict(int)
    causes: dict[Vertex, tuple[Vertex, Constraint]] = {}
    for passes in count(1):
        raised = []
        for tail, head, weight, constraint in edges:
            if values[tail] < (least := values[head] - weight):
                values[tail], causes[tail] = least, (head, constraint)
                raised.append(tail)
        if not raised:
            break
        if passes >= least_passes and (cycle := _cycle(reversed(raised), causes)):
            return {}, cycle
    return values, []


def _cycle(origins: Iterable[Vertex], causes: dict[Vertex, tuple[Vertex, Constraint]]) -> list[Constraint]:
    """The first cycle that is met by following causes back from the origins."""
    visited: set[Vertex] = set()
    for vertex in origins:
        walk = []
        while vertex in causes and vertex not in visited:
            visited.add(vertex)
            walk.append(vertex)
            vertex = causes[vertex][0]
        if vertex in walk:
            return [causes[member][1] for member in walk[walk.index(vertex) :]]
    return []
