"""A mesh's senses as Boolean functions of its contacts, for the provers and the exports.

This is Shannon expansion with memoization, as in building a decision diagram. The network is split on one
contact at a time, closed and open, working outward from the coil in question. What is left is reduced, and
a network that has been met before is not split again. Once no contact matters any more, the kernel's solver
gives the answer. Nothing is approximated.
"""

from collections import Counter
from collections.abc import Generator, Iterable, Iterator
from contextlib import suppress
from copy import copy
from functools import lru_cache
from math import lcm
from typing import Any

from allrelay.budget import Budget
from allrelay.compiler.aig import FALSE, TRUE, Aig
from allrelay.compiler.labels import Branch, Mesh, Sense
from allrelay.compiler.logic import Logic
from allrelay.compiler.lumped_loads import is_lump, with_lumped_loads
from allrelay.compiler.mesh_currents import mesh_currents
from allrelay.compiler.mesh_reduction import plain_short, reduced_mesh
from allrelay.compiler.network_reduction import (
    KEPT,
    LUMPED,
    UNDECIDED,
    Network,
    Part,
    canonical,
    contracted,
    without_sure_rectifiers,
)
from allrelay.diagnostics import NOWHERE, CircuitError, Diagnostic, Mistake, limits, listing
from allrelay.graphs import biconnected
from allrelay.netlist import Load, Netlist, fold

_Question = tuple[Any, ...]
"""A sense's terms and least value."""
_Answers = tuple[int, ...]
_Task = tuple[Network, int]
"""A network, and as a bit for each branch, one way of closing contacts that leads to it.

A second bit for each branch follows, for the rectifiers that were taken as links.
"""


def without_meshes(logic: Logic, meshes: Iterable[Mesh] | None = None, budget: Budget | None = None) -> Logic:
    """The same logic with no `Sense`: each is replaced by an equal function of the contacts.

    Every literal keeps its meaning, and `fold` then meets only `Rest`. The AIG is a fork, in which a
    replaced node has one operand, of a higher number. With `meshes`, only those are replaced.
    Raises `CircuitError` if one takes more than `limits.SPLITTING`, or has a store.
    It checks the `budget`'s time.
    """
    asked: dict[Mesh, list[Sense]] = {mesh: [] for mesh in (logic.meshes if meshes is None else meshes)}
    if not asked:
        return logic
    if any(mesh.stores for mesh in asked):
        raise CircuitError(list(_stores(logic.netlist, asked)))
    for label in logic.aig.labels.values():
        if isinstance(label, Sense) and label.mesh in asked:
            asked[label.mesh].append(label)
    twin = copy(logic)
    twin.terms = logic.terms.fork()
    twin.aig = aig = twin.terms.aig
    twin.meshes = [mesh for mesh in logic.meshes if mesh not in asked]
    for mesh, senses in asked.items():
        try:
            literals = _senses(mesh, senses, _fuses(logic, mesh), aig, budget or Budget())
        except (_TooLarge, Mistake):
            raise CircuitError([_too_large(logic, mesh)]) from None
        for sense in senses:
            aig.define(aig.literal(sense) >> 1, (literals[sense],))
    return twin


def _stores(netlist: Netlist, meshes: Iterable[Mesh]) -> Iterator[Diagnostic]:
    stores = {store for mesh in meshes for store in mesh.stores.values()}
    for store, capacitor in enumerate(netlist.capacitors):
        if store in stores:
            message = "this capacitor can hold any charge, which Verilog and AIGER cannot follow"
            yield Diagnostic("error", message, capacitor.place)
    for device in map(netlist.by_name.__getitem__, netlist.shafts):
        message = (
            f"{device.kind} {device.name} can stand anywhere, which no proof, Verilog or AIGER can follow"
        )
        yield Diagnostic("error", message, device.place)


def _fuses(logic: Logic, mesh: Mesh) -> set[int]:
    """The branches that hold one."""
    names = (device.name for device in logic.netlist.fuses)
    flows = (flow for name in names for flow, _ in logic.currents.windings.get(name, ()))
    return {flow.branch for flow in flows if flow.mesh is mesh}


def _senses(mesh: Mesh, senses: list[Sense], fuses: set[int], aig: Aig, budget: Budget) -> dict[Sense, int]:
    work_left, paid = limits.SPLITTING, set[Aig]()

    def split(view: Mesh, questions: tuple[_Question, ...]) -> list[int]:
        """Raises `_LumpMatters`."""
        nonlocal work_left
        # Branches that close together, or by turns, share a contact. Contacts are numbered as nodes are.
        contacts = list(dict.fromkeys([FALSE, *(branch.closed & ~1 for branch in view.branches)]))
        own = {contact: 2 * number for number, contact in enumerate(contacts)}
        shape = tuple(
            (b.kind, b.start, b.end, own[b.closed & ~1] + (b.closed & 1), b.value) for b in view.branches
        )
        lumps = frozenset(n for n, branch in enumerate(view.branches) if is_lump(branch))
        remembered = _remembered(view.junctions, shape, questions, lumps)
        if not remembered:
            blank = Mesh(view.junctions, tuple(Branch(*branch) for branch in shape))
            expansion = _Expansion(blank, questions, lumps, work_left, budget)
            remembered.append((expansion.aig, expansion.answer(), work_left - expansion.work_left))
        source, answers, work = remembered[0]
        # Coils that are wired alike share one expansion. The first is charged its work, the rest a copy.
        work_left -= len(source) if source in paid else work
        paid.add(source)
        if work_left < 0:
            raise _TooLarge
        if lumps and any(contacts[leaf] < 0 for leaf in source.support(answers)):
            raise _LumpMatters
        made: dict[int, int] = {}
        return [
            aig.copy(source, answer, made, lambda leaf: contacts[source.labels[leaf]]) for answer in answers
        ]

    def answered(own: list[Sense], sought: list[int], within: Mesh, there: list[int]) -> list[int]:
        view, moved = reduced_mesh(within, there, aig)
        numbers = {old: moved[new] for old, new in zip(sought, there, strict=True)}
        return split(view, tuple((tuple((numbers[b], sign) for b, sign in s.terms), s.least) for s in own))

    short = plain_short(mesh, aig)
    if short is None:
        (short,) = split(mesh, (((), 0),))
    found = {Sense(mesh): short}
    by_coil: dict[tuple[int, ...], list[Sense]] = {}
    for sense in senses:
        if sense.terms:
            by_coil.setdefault(tuple(sorted({branch for branch, _ in sense.terms})), []).append(sense)
    for sought, own in by_coil.items():
        coil, literals = list(sought), None
        if lumped := with_lumped_loads(mesh, fuses, coil):
            with suppress(_LumpMatters):
                literals = answered(own, coil, *lumped)
        for sense, literal in zip(own, literals or answered(own, coil, mesh, coil), strict=True):
            found[sense] = aig.all((literal, short ^ 1))
    return found


def _too_large(logic: Logic, mesh: Mesh) -> Diagnostic:
    flows = next(group.flows for group in logic.currents.groups if group.mesh is mesh)
    parts = [part for flow in flows for part, _ in flow.parts]
    names = sorted({part.device for part in parts if isinstance(part, Load)}, key=fold)
    message = (
        f"the mesh of {listing(names, most=8) or 'this element'} has too many states to be written as "
        "Boolean logic; it can be run, but not proved or exported as Verilog or AIGER"
    )
    return Diagnostic("error", message, parts[0].place if parts else NOWHERE)


@lru_cache(maxsize=256)
def _remembered(*shape_and_questions: object) -> list[tuple[Aig, _Answers, int]]:
    """A cache entry, empty at first: an AIG over the contacts' numbers, the answers in it, and their work.

    So meshes of one shape, as a typical makes them, are expanded once.
    """
    return []


class _TooLarge(Exception):
    """A mesh takes more work than `limits.SPLITTING`."""


class _LumpMatters(Exception):
    """An answer depends on how many of the loads that share a fuse draw current."""


class _Expansion:
    """Answers questions about the currents in some branches or, with none sought, about a short.

    An answer about a current may be anything while the mesh is shorted.
    """

    def __init__(
        self,
        mesh: Mesh,
        questions: tuple[_Question, ...],
        last: frozenset[int],
        work_left: int,
        budget: Budget,
    ) -> None:
        """The branches in `last` are split on last, so one that does not matter is in no answer."""
        self.mesh, self.work_left, self.aig = mesh, work_left, Aig()
        self._questions, self._last, self._budget = questions, last, budget
        self._sought = {branch for terms, _ in questions for branch, _ in terms}
        batteries = [branch for branch in mesh.branches if branch.kind == "battery"]
        scale = lcm(*(battery.value.denominator for battery in batteries))  # whole numbers are faster
        self._buses = 1 + max((max(b.start, b.end) for b in batteries), default=0)
        self._rails: tuple[int, int] | None = None
        """With one supply: its lowest and highest voltage, as they count in the `emf` of a part from it."""
        if batteries and all(battery.end == 0 for battery in batteries):
            volts = [0, *(int(battery.value * scale) for battery in batteries)]
            self._rails = min(volts), max(volts)
        self._rectifiers = {n for n, branch in enumerate(mesh.branches) if branch.kind == "rectifier"}
        self._closed = [branch.closed for branch in mesh.branches]
        self._parts: list[Part] = [
            (UNDECIDED, n, b.start, b.end, -int(b.value * scale) if b.kind == "battery" else 0)
            for n, b in enumerate(mesh.branches)
        ]

    def answer(self) -> _Answers:
        sought, branches = self._sought, self.mesh.branches
        parts, closed = self._deciding(
            [part for part in self._parts if sought or branches[part[1]].kind != "resistor"], 0, TRUE
        )
        # The recursion is as deep as the mesh has contacts, so it runs on a stack of its own.
        known: dict[Network | None, _Answers] = {}
        stack: list[tuple[Network | None, Generator[_Task, _Answers, _Answers]]]
        stack, result = [(None, self._reduced(self._outward(parts) if parts else parts, closed))], None
        while stack:
            try:
                network, closed = stack[-1][1].send(result)  # type: ignore[arg-type]
            except StopIteration as end:
                finished, _ = stack.pop()
                result = known[finished] = end.value
            else:
                if (result := known.get(network)) is None:
                    stack.append((network, self._split(network, closed)))
        return known[None]

    def _reduced(self, parts: list[Part] | None, closed: int) -> Generator[_Task, _Answers, _Answers]:
        """Leaves out the blocks that cannot matter, and asks about the rest."""
        if parts is None:
            return (FALSE if self._sought else TRUE,) * len(self._questions)
        if self._sought:
            if self._rails and self._rectifiers:
                parts, conducting = without_sure_rectifiers(parts, self._rectifiers, *self._rails)
                closed |= sum(1 << (number + len(self._closed)) for number in conducting)
            wanted = {n for n, part in enumerate(parts) if part[0] != LUMPED and part[1] in self._sought}
            kept = [n for block in _blocks(parts) if not wanted.isdisjoint(block) for n in block]
            return (yield self._canonical(parts, kept), closed)
        shorts: list[int] = []
        for block in _blocks(parts):
            _, _, start, end, _ = parts[block[0]]
            if (len(block) > 1 or start == end) and any(emf for *_, emf in map(parts.__getitem__, block)):
                shorts += yield self._canonical(parts, block), closed
        return (self.aig.any(shorts),)

    def _canonical(self, parts: list[Part], kept: list[int]) -> Network:
        network, work = canonical([parts[n] for n in sorted(kept)], self._buses)
        self.work_left -= work + len(parts)
        if self.work_left < 0:
            raise _TooLarge
        self._budget.check()
        return network

    def _split(self, network: Network, closed: int) -> Generator[_Task, _Answers, _Answers]:
        index = self._choice(network)
        if index is None:
            return self._solved(network, closed)
        _, branch, _, _, _ = network[index]
        literal, aig = self._closed[branch] & ~1, self.aig
        made = yield from self._reduced(*self._deciding(network, closed, literal))
        broken = yield from self._reduced(*self._deciding(network, closed, literal ^ 1))
        contact = aig.literal(literal >> 1)
        return tuple(_either(aig, contact, one, other) for one, other in zip(made, broken, strict=True))

    def _deciding(self, network: Iterable[Part], closed: int, literal: int) -> tuple[list[Part] | None, int]:
        """The parts once a literal holds, or None if that bridges a battery; and the closed branches."""
        parts = [part for part in network if part[0] != UNDECIDED or self._closed[part[1]] != literal ^ 1]
        for index in reversed(range(len(parts))):
            role, number, _, _, _ = parts[index]
            if role == UNDECIDED and self._closed[number] == literal:
                if (after := self._closing(parts, index)) is None:
                    return None, closed
                parts, closed = after, closed | 1 << number
        return parts, closed

    def _closing(self, parts: list[Part], index: int) -> list[Part] | None:
        """The parts once one is closed, or None if that bridges a battery. Earlier indices hold."""
        _, number, start, end, emf = parts[index]
        branch, before, after = self.mesh.branches[number], parts[:index], parts[index + 1 :]
        if branch.kind == "rectifier" or number in self._sought:
            return [*before, (KEPT, number, start, end, emf), *after]
        if branch.kind == "resistor":
            return [*before, (LUMPED, 1 / branch.value, start, end, emf), *after]
        if start == end:
            return None if emf else before + after
        return contracted(before + after, start, end, emf)

    def _solved(self, network: Network, closed: int) -> _Answers:
        # A rectifier that was left out does not matter here, unless by shorting some other block.
        kept = {number for role, number, _, _, _ in network if role == KEPT}
        kept.update(n for n in self._rectifiers if closed >> (n + len(self._closed)) & 1)
        states = [
            n in kept if branch.kind == "rectifier" else bool(closed >> n & 1)
            for n, branch in enumerate(self.mesh.branches)
        ]
        self.work_left -= len(states)
        amps = mesh_currents(self.mesh, states)
        if not self._sought:
            return (TRUE if amps is None else FALSE,)
        if amps is None:
            return (FALSE,) * len(self._questions)
        return tuple(
            int(sum(sign * amps[branch] for branch, sign in terms) >= float(least))
            for terms, least in self._questions
        )

    def _choice(self, network: Network) -> int | None:
        """The contact to split on: one already wired to the coil, where the fewest are undecided."""
        waiting: dict[int, list[int]] = {}
        wired: dict[int, list[int]] = {}
        reached: list[int] = []
        put_off = None
        for index, (role, what, start, end, _) in enumerate(network):
            if role != LUMPED and what in self._sought:
                if role == UNDECIDED:
                    return index
                reached += start, end
            if role == UNDECIDED and what in self._last:
                put_off = index
            elif role == UNDECIDED:
                waiting.setdefault(start, []).append(index)
                waiting.setdefault(end, []).append(index)
            else:
                wired.setdefault(start, []).append(end)
                wired.setdefault(end, []).append(start)
        near = []
        for vertex in reached:
            if vertex >= self._buses:
                reached += wired.pop(vertex, ())
                if vertex in waiting:
                    near.append((len(waiting[vertex]), waiting[vertex][0]))
        return min(near)[1] if near else min((own[0] for own in waiting.values()), default=put_off)

    def _outward(self, parts: list[Part]) -> list[Part]:
        """Ordered outward from the coil with a narrow frontier, so that few distinct networks arise."""
        around: dict[int, list[int]] = {}
        for _, _, start, end, _ in parts:
            if min(start, end) >= self._buses:
                around.setdefault(start, []).append(end)
                around.setdefault(end, []).append(start)
        ranks: dict[int, int] = {}
        coils = (
            (start, end) for role, what, start, end, _ in parts if role != LUMPED and what in self._sought
        )
        front = Counter(vertex for ends in coils for vertex in ends if vertex in around)
        while len(ranks) < len(around):
            choices = front or [vertex for vertex in around if vertex not in ranks]
            vertex = min(choices, key=lambda v: len(around[v]) - 2 * front[v])
            ranks[vertex] = len(ranks)
            del front[vertex]
            front.update(other for other in around[vertex] if other not in ranks)

        def rank(part: Part) -> list[int]:
            _, _, start, end, _ = part
            return sorted((ranks.get(start, -1 - start), ranks.get(end, -1 - end)), reverse=True)

        return sorted(parts, key=rank)


def _blocks(parts: list[Part]) -> Iterator[list[int]]:
    """Biconnected components meet at single vertices, so no current passes from one to another."""
    return biconnected([(start, end) for _, _, start, end, _ in parts])


def _either(aig: Aig, contact: int, made: int, broken: int) -> int:
    """`Aig.choose`, with a node fewer where one side is true."""
    if made == TRUE:
        return aig.any((contact, broken))
    if broken == TRUE:
        return aig.any((contact ^ 1, made))
    return aig.choose(contact, made, broken)
