"""Rungs that share wires become figures: trees of series and parallel blocks, ready to lay out.

Rungs are cut at their wires into runs. Runs in series or in parallel are put together, and what is
left fans out to the left and to the right from one wire. A run that would close a loop, or make a
figure too large, ends in a tag that names its wire.
"""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import count, islice, pairwise

from allrelay.netlist import (
    Bus,
    Chain,
    Contact,
    Load,
    Netlist,
    Parallel,
    Passive,
    Rung,
    Wire,
)
from allrelay.netlist.wiring import is_fusible

_MOST_RUNS = (24, 18, 13, 9, 6)  # in one figure: the first that fits a sheet
_MOST_NESTING = 24  # of parallels that are made from runs
_ROOTS_TRIED = 12


@dataclass(frozen=True, slots=True)
class Part:
    """An element, with its index among the `leaves` of all rungs. `turned`: it is drawn right to left."""

    element: Contact | Passive
    index: int
    turned: bool = False


@dataclass(frozen=True, slots=True)
class End:
    """A bus, or the tag of a wire that goes on elsewhere."""

    point: Bus | Wire
    left: bool


@dataclass(frozen=True, slots=True)
class WireLabel:
    """A wire's name on the line. It is `shared` if a tag or another tap leads to it."""

    wire: Wire
    shared: bool


@dataclass(frozen=True, slots=True)
class Stack:
    """Lines one under another, joined on the left, on the right, or both."""

    lines: tuple["Line", ...]
    left: bool = True
    right: bool = True


Block = Part | End | WireLabel | Stack
Line = tuple[Block, ...]


@dataclass(frozen=True, slots=True)
class Figure:
    """`rung` is the first of its network."""

    line: Line
    rung: Rung


@dataclass(frozen=True, slots=True, eq=False)
class _Run:
    start: Bus | Wire
    line: Line
    end: Bus | Wire
    order: int
    nesting: int = 0

    def starting_at(self, point: Bus | Wire) -> "_Run":
        if self.start == point:
            return self
        return replace(self, start=self.end, line=_turned(self.line), end=self.start)

    def beyond(self, point: Wire) -> Bus | Wire:
        return self.end if self.start == point else self.start


_Tree = dict[Wire, list[tuple[_Run, bool]]]
"""Each junction's runs, with whether they lead on to another junction of the tree."""


def _turned(line: Line) -> Line:
    def turn(block: Block) -> Block:
        match block:
            case Part():
                return replace(block, turned=not block.turned)
            case End():
                return replace(block, left=not block.left)
            case Stack():
                return Stack(tuple(map(_turned, block.lines)), block.right, block.left)
        return block

    return tuple(map(turn, reversed(line)))


def _side_by_side(lines: Iterable[Line]) -> tuple[Line, ...]:
    """A branch that is only a parallel itself gives up its own branches."""
    return tuple(
        inner
        for line in lines
        for inner in (line[0].lines if len(line) == 1 and isinstance(line[0], Stack) else [line])
    )


def _line(chain: Chain, indices: Iterator[int], tapped: set[Wire]) -> Line:
    blocks: list[Block] = []
    for element in chain:
        if isinstance(element, Parallel) and is_fusible(element):  # its link stands for the whole fuse
            blocks += _line(element.branches[0], indices, tapped)[:1]
            continue
        if isinstance(element, Parallel):
            lines = _side_by_side(_line(branch, indices, tapped) for branch in element.branches)
            blocks += lines[0] if len(lines) == 1 else [Stack(lines)]
            continue
        index = next(indices)
        if isinstance(element, Wire):
            tapped.add(element)
            blocks.append(WireLabel(element, shared=True))
        elif not isinstance(element, Bus):
            blocks.append(Part(element, index))
    return tuple(blocks)


def _runs(rung: Rung, indices: Iterator[int], orders: Iterator[int], tapped: set[Wire]) -> Iterator[_Run]:
    points = [(at, e) for at, e in enumerate(rung.elements) if isinstance(e, Bus | Wire)]
    next(indices)
    for (first, start), (last, end) in pairwise(points):
        line = _line(rung.elements[first + 1 : last], indices, tapped)
        next(indices)
        yield _Run(start, line, end, next(orders))


class _Network:
    def __init__(self, runs: list[_Run], tapped: set[Wire]) -> None:
        self.runs: dict[_Run, None] = {}
        self.at: dict[Wire, dict[_Run, None]] = {}
        self.tapped = tapped
        for run in runs:
            self._add(run)
        waiting = deque(self.at)
        while waiting:
            waiting.extend(self._reduce(waiting.popleft()))

    def _add(self, run: _Run) -> None:
        self.runs[run] = None
        for point in (run.start, run.end):
            if isinstance(point, Wire):
                self.at.setdefault(point, {})[run] = None

    def _remove(self, run: _Run) -> None:
        del self.runs[run]
        for point in (run.start, run.end):
            if isinstance(point, Wire):
                self.at[point].pop(run, None)

    def _reduce(self, wire: Wire) -> list[Wire]:
        """Put together what is in parallel or in series at a wire. Returns the wires to look at again."""
        changed: list[Bus | Wire] = []
        toward: dict[Wire, list[_Run]] = {}
        for run in self._runs_at(wire):
            far = run.beyond(wire)
            if isinstance(far, Wire) and far != wire and run.nesting < _MOST_NESTING:
                toward.setdefault(far, []).append(run)
        for far, runs in toward.items():
            if len(runs) > 1:
                stack = Stack(_side_by_side(run.starting_at(runs[0].start).line for run in runs))
                for run in runs:
                    self._remove(run)
                self._add(replace(runs[0], line=(stack,), nesting=1 + max(run.nesting for run in runs)))
                changed.append(far)
        runs = self._runs_at(wire)
        if len(runs) == 2 and all(run.start != run.end for run in runs):
            one, other = sorted(runs, key=lambda run: run.start == wire)
            head, tail = one.starting_at(one.beyond(wire)), other.starting_at(wire)
            line = (*head.line, WireLabel(wire, wire in self.tapped), *tail.line)
            self._remove(one)
            self._remove(other)
            self._add(_Run(head.start, line, tail.end, runs[0].order, max(one.nesting, other.nesting)))
            changed += [head.start, tail.end]
        return [point for point in changed if isinstance(point, Wire) and len(self.at[point]) < _MOST_RUNS[0]]

    def _runs_at(self, wire: Wire) -> list[_Run]:
        return sorted(self.at[wire], key=lambda run: run.order)

    def _tree(self, root: Wire, most: int) -> tuple[int, _Tree]:
        """How badly it reads, and the tree. A junction is taken with all of its runs, or left to a tag."""
        tree: _Tree = {root: []}
        taken: set[_Run] = set()
        reached = [(root, 0, True)]
        promised, cost = len(self.at[root]), 0
        for wire, depth, rightward in reached:
            for run in islice(self.at[wire], _MOST_RUNS[0]):
                if run in taken:
                    continue
                taken.add(run)
                far, along = run.beyond(wire), run.start == wire
                heading = along if wire == root else rightward
                cost += (along != heading) * (3 if has_load(run.line) else 2) + depth * 3
                onward = False
                if isinstance(far, Wire) and far not in tree and promised + len(self.at[far]) - 1 <= most:
                    onward, tree[far] = True, []
                    promised += len(self.at[far]) - 1
                    reached.append((far, depth + 1, heading))
                tree[wire].append((run, onward))
        return cost * 100 // len(taken), tree

    def _figure(self, root: Wire, tree: _Tree) -> tuple[Line, set[Wire]]:
        """Its line, and the wires that it leaves to be found by name."""
        runs = {run: run.beyond(wire) if not onward else None for wire in tree for run, onward in tree[wire]}
        named = {far for far in runs.values() if isinstance(far, Wire)}
        named.update(wire for wire in tree if any(run not in runs for run in self.at[wire]))

        def tap(wire: Wire) -> WireLabel:
            return WireLabel(wire, wire in named or wire in self.tapped)

        def fan(wire: Wire, branches: list[tuple[_Run, bool]]) -> Line:
            lines = []
            for run, onward in sorted(branches, key=lambda branch: branch[0].order):
                far = run.beyond(wire)
                rest: Line = (End(far, left=False),)
                if onward and isinstance(far, Wire) and tree[far]:
                    rest = (tap(far), *fan(far, tree[far]))
                lines.append((*run.starting_at(wire).line, *rest))
            return lines[0] if len(lines) == 1 else (Stack(tuple(lines), right=False),)

        left = [branch for branch in tree[root] if branch[0].start != root]
        right = [branch for branch in tree[root] if branch[0].start == root]
        if len(tree[root]) > 1 and not (left and right) and not tap(root).shared:
            # Both wires of a pole-changed load are written from the battery: draw one of them backward.
            feeds = [branch for branch in tree[root] if not branch[1] and not has_load(branch[0].line)]
            moved = feeds if 0 < len(feeds) < len(tree[root]) else tree[root][-1:]
            kept = [branch for branch in tree[root] if branch not in moved]
            left, right = (kept, moved) if left else (moved, kept)
        if not left:
            return (End(root, left=True), *fan(root, right)), named | {root}
        if not right:
            return (*_turned(fan(root, left)), End(root, left=False)), named | {root}
        return (*_turned(fan(root, left)), tap(root), *fan(root, right)), named

    def figures(self, fits: Callable[[Line], bool]) -> Iterator[Line]:
        for run in sorted(self.runs, key=lambda run: run.order):
            while run in self.runs:
                wire = next((point for point in (run.start, run.end) if isinstance(point, Wire)), None)
                if wire is None:
                    self._remove(run)
                    yield (End(run.start, left=True), *run.line, End(run.end, left=False))
                    continue
                for most in _MOST_RUNS:
                    roots = islice(self._tree(wire, most)[1], _ROOTS_TRIED)
                    _, tree = min((self._tree(root, most) for root in roots), key=lambda pair: pair[0])
                    line, named = self._figure(next(iter(tree)), tree)
                    if fits(line):
                        break
                self.tapped.update(named)
                for branches in tree.values():
                    for drawn, _ in branches:
                        self._remove(drawn)
                yield line


def has_load(line: Line) -> bool:
    return any(
        any(map(has_load, block.lines))
        if isinstance(block, Stack)
        else isinstance(block, Part) and isinstance(block.element, Load)
        for block in line
    )


def figures(netlist: Netlist, fits: Callable[[Line], bool] = bool) -> Iterator[Figure]:
    """Every element of the wiring stands in exactly one. A network is cut up until its figures fit."""
    indices, orders, tapped = count(), count(), set[Wire]()
    runs = [list(_runs(rung, indices, orders, tapped)) for rung in netlist.rungs]
    for members in netlist.connections.networks:
        network = _Network([run for index in members for run in runs[index]], tapped)
        for line in network.figures(fits):
            yield Figure(line, netlist.rungs[members[0]])
