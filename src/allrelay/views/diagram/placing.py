"""Gives a place on the diagram to each node that the layout leaves without one."""

from collections import deque
from itertools import count, pairwise

from allrelay.netlist import Layout, Node
from allrelay.views.diagram.loops import around_in, fold_of, opened

Point = tuple[float, float]

_STEP = 1.5  # between neighbors, in track spacings
_SWEEPS = 200
_INSIDE = 3  # track spacings across a ring


def neighbors(layout: Layout) -> dict[str, list[str]]:
    found: dict[str, list[str]] = {node.name: [] for node in layout.nodes}
    for one, other in layout.rails():
        found[one].append(other)
    return found


def _straight(node: Node) -> list[tuple[str, str]]:
    """The ways that are drawn as one line."""
    if node.kind == "slip":
        return [node.ways[0].ends]
    return [way.ends for way in node.ways[:1]]


def _rightward(start: str, nodes: dict[str, Node], around: dict[str, list[str]]) -> dict[str, list[str]]:
    """For each node that rails join to `start`, its neighbors to the right. A way keeps its heading."""
    right: dict[str, list[str]] = {start: []}
    sides: dict[tuple[str, str], bool] = {}
    waiting = deque((start, other, True) for other in around[start][:1])
    while waiting:
        name, other, on_right = waiting.popleft()
        if (name, other) in sides:
            continue
        sides[name, other], sides[other, name] = on_right, not on_right
        right.setdefault(other, [])
        right[name if on_right else other].append(other if on_right else name)
        for here, there in ((other, name), (name, other)):
            ways = nodes[here].ways
            for way in ways:
                if there in way.ends:
                    waiting.append((here, way.ends[way.ends[0] == there], not sides[here, there]))
            if nodes[here].kind == "crossing" and len(ways) == 2:
                for own, across in (ways, ways[::-1]):
                    if there in own.ends:
                        waiting.append((here, across.ends[own.ends.index(there)], sides[here, there]))
    return right


def _ranks(right: dict[str, list[str]]) -> dict[str, int]:
    """Columns, by longest path. There must be no ring."""
    before: dict[str, list[str]] = {name: [] for name in right}
    for name, others in right.items():
        for other in others:
            before[other].append(name)
    unmet = {name: len(others) for name, others in before.items()}
    ready = [name for name, number in unmet.items() if not number]
    ranks: dict[str, int] = {}
    while unmet:
        name = ready.pop()
        del unmet[name]
        ranks[name] = max((ranks[other] + 1 for other in before[name] if other in ranks), default=0)
        for other in right[name]:
            if other in unmet:
                unmet[other] -= 1
                if not unmet[other]:
                    ready.append(other)
    # A branch that comes in from the left starts no farther out than it must.
    tails = set[str]()
    for name in ranks:
        if len(right[name]) == 1 and all(other in tails for other in before[name]):
            tails.add(name)
    for name in reversed(ranks):
        if name in tails:
            ranks[name] = max(ranks[name], ranks[right[name][0]] - 1)
    return ranks


def _lines(names: list[str], nodes: dict[str, Node], around: dict[str, list[str]]) -> dict[str, list[str]]:
    """For each node, all that lie on one straight line with it."""

    def through(name: str, other: str) -> bool:
        return not nodes[name].ways or any(other in ends for ends in _straight(nodes[name]))

    lines: dict[str, list[str]] = {}
    for first in names:
        if first not in lines:
            line = lines[first] = [first]
            for name in line:
                for other in around[name]:
                    if other not in lines and through(name, other) and through(other, name):
                        lines[other] = line
                        line.append(other)
    return lines


def _laid_out(start: str, nodes: dict[str, Node], around: dict[str, list[str]]) -> dict[str, Point]:
    right, is_ring = opened(_rightward(start, nodes, around), nodes)
    kept = around_in(right)
    around = {name: [other for other in around[name] if other in kept[name]] for name in right}
    ranks = _ranks(right)
    lines = _lines(list(ranks), nodes, around)
    lanes: dict[str, float] = {}
    taken: dict[float, list[tuple[float, float]]] = {}
    links: list[str] = []
    waiting = deque([(max(lines.values(), key=len), 0.0, 1)])
    while waiting:
        line, beside, heading = waiting.popleft()
        if line[0] in lanes:
            continue
        joined = [(name, other) for name in line for other in around[name] if lines[other] is not line]
        low, high = min(ranks[name] for name in line), max(ranks[name] for name in line)
        if len(line) == 1 and len(joined) == 2 and lines[joined[0][1]] is not lines[joined[1][1]]:
            links.append(line[0])  # the joint in the middle of a crossover has no lane of its own
            lane = beside
        else:
            offers = (beside + away * side for away in count() for side in (heading, -heading))
            lane = next(y for y in offers if all(high < a or b < low for a, b in taken.get(y, ())))
            taken.setdefault(lane, []).append((low - 1, high + 1))
        lanes.update(dict.fromkeys(line, lane))
        heading = heading if lane == beside else 1 if lane > beside else -1
        for name, other in joined:
            across = nodes[name].kind in ("crossing", "slip") and ranks[other] < ranks[name]
            waiting.append((lines[other], lane, -heading if across else heading))
    for name in links:
        lanes[name] = sum(lanes[other] for other in around[name]) / 2
    places = {name: (rank * _STEP, lanes[name]) for name, rank in ranks.items()}
    if is_ring:  # its right half is turned round, and laid under the left
        fold, far_side = fold_of(right, ranks, nodes), 2 * max(lanes.values()) + _INSIDE
        lower = (name for name, rank in ranks.items() if rank > fold)
        places |= {name: ((2 * fold + 1 - ranks[name]) * _STEP, far_side - lanes[name]) for name in lower}
    return places


def _pinned(
    free: dict[str, Point], given: dict[str, Point], around: dict[str, list[str]]
) -> dict[str, Point]:
    """Bend a layout of our own until the nodes that have a place stand there."""
    pairs = list(pairwise(given))
    flips = [
        -1 if sum((free[a][k] - free[b][k]) * (given[a][k] - given[b][k]) for a, b in pairs) < 0 else 1
        for k in (0, 1)
    ]
    shape = {name: complex(x * flips[0], y * flips[1]) for name, (x, y) in free.items()}
    shifts = {name: complex(*at) - shape[name] for name, at in given.items()}
    reached = list(given)
    for name in reached:
        for other in around[name]:
            if other not in shifts:
                shifts[other] = shifts[name]
                reached.append(other)
    for _ in range(_SWEEPS):
        for name in reached[len(given) :]:
            shifts[name] = sum(shifts[other] for other in around[name]) / len(around[name])
    found = {name: shape[name] + shifts[name] for name in reached[len(given) :]}
    return given | {name: (round(at.real, 2), round(at.imag, 2)) for name, at in found.items()}


def places(layout: Layout) -> dict[str, Point]:
    """Every node's place. Track that is joined to nothing with a place goes under the rest."""
    nodes, around = {node.name: node for node in layout.nodes}, neighbors(layout)
    found = {node.name: node.at for node in layout.nodes if node.at}
    adrift: list[dict[str, Point]] = []
    seen = set(found)
    for node in sorted(layout.nodes, key=lambda node: node.kind != "end"):
        if node.name not in seen:
            free = _laid_out(node.name, nodes, around)
            seen.update(free)
            if given := {name: found[name] for name in free if name in found}:
                found |= _pinned(free, given, around)
            else:
                adrift.append(free)
    for free in adrift:
        down = max((y + 2 for _, y in found.values()), default=0) - min(y for _, y in free.values())
        found |= {name: (x, y + down) for name, (x, y) in free.items()}
    return found
