"""Which contacts decided something, in any of many rounds at once.

A contact decides in a round if, were it alone the other way, some load would feel the difference or a
battery would be bridged. So the wiring is compiled with a variable for each contact as it is written.
Every value here is a mask: an integer with a bit for each round.
"""

from collections.abc import Iterable, Iterator, Sequence
from fractions import Fraction
from functools import lru_cache, reduce
from heapq import heappop, heappush
from operator import and_, or_

import numpy as np

from allrelay.compiler.aig import FALSE, Aig
from allrelay.compiler.currents import Currents
from allrelay.compiler.labels import Mesh, Sense
from allrelay.compiler.mesh_currents import mesh_currents, mesh_response
from allrelay.diagnostics import CircuitError, Mistake
from allrelay.netlist import LOADS, Contact, Device, Netlist
from allrelay.netlist.kinds.calls import DELAYS_ONLY, EITHER, ratings


class Switchboard:
    """The wiring of a netlist over `contacts`. `earlier` is that of the same contacts before a fault."""

    def __init__(self, netlist: Netlist, contacts: Sequence[Contact], earlier: "Switchboard | None") -> None:
        self.aig: Aig = earlier.aig.fork() if earlier else Aig()
        aig = self.aig
        # Contact n is node n + 1.
        literals = {id(contact): aig.literal(n) for n, contact in enumerate(contacts)}
        try:
            self.currents: Currents = Currents(
                netlist, aig, lambda contact: literals[id(contact)], earlier.currents if earlier else None
            )
        except Mistake as mistake:
            raise CircuitError([mistake.diagnostic]) from None
        self.shorts = [group.short for group in self.currents.groups if group.short != FALSE]
        self._felt: dict[str, tuple[object, list[int]]] = {}
        for device in netlist.devices:
            if device.kind in LOADS:
                windings = self.currents.windings.get(device.name)
                same = earlier and earlier._felt[device.name][0] == windings
                self._felt[device.name] = (
                    earlier._felt[device.name] if earlier and same else (windings, self._thresholds(device))
                )
        felt = (literal for _, literals in self._felt.values() for literal in literals)
        self.outputs = {literal >> 1 for literal in (*felt, *self.shorts)}
        self.solved: dict[tuple[Mesh, int], list[float] | None] = earlier.solved if earlier else {}
        """The currents of a mesh, by a bit for each branch that is closed."""

    def _thresholds(self, device: Device) -> list[int]:
        """A literal for each strength and polarity of current that the device tells apart."""
        found = []

        def reaches(signs: tuple[int, ...], least: Fraction) -> int:
            found.append(self.currents.reaches(device.name, signs, least))
            return FALSE

        device.description.calls(device, DELAYS_ONLY._replace(reaches=reaches))
        return found or [self.currents.reaches(device.name, EITHER, ratings(device)[0])]


class RoundValues:
    """A switchboard's values in `count` rounds. `closed` has the mask of each contact."""

    def __init__(self, board: Switchboard, closed: Sequence[int], count: int) -> None:
        self._board, self._aig, self._all = board, board.aig, (1 << count) - 1
        self._values = [0, *closed, *[0] * (len(self._aig) - len(closed) - 1)]
        self._users: dict[int, list[tuple[int, int]]] = {}
        """By node: the ANDs that take it, and the first sense of each mesh that does, with the literal."""
        self._near: dict[int, int] = {}
        """By AND: the rounds in which at most one operand is false."""
        self._senses: dict[Mesh, list[tuple[int, Sense]]] = {}
        self._states: dict[Mesh, list[tuple[int, int]]] = {}
        """By mesh: each set of closed branches that it had, with the rounds in which it did."""
        outputs = [2 * node for node in board.outputs]
        meshes = {leaf.mesh for leaf in self._aig.support(outputs) if isinstance(leaf, Sense)}
        needed = self._aig.cone([*outputs, *(branch.closed for mesh in meshes for branch in mesh.branches)])
        for index in needed:
            if isinstance(node := self._aig.labels.get(index), Sense):
                self._senses.setdefault(node.mesh, []).append((index, node))
        for index in needed:
            self._evaluate(index)
        self._sound = self._all
        for short in board.shorts:
            self._sound &= ~self._value(short)

    def _operands(self, index: int) -> Sequence[int]:
        node = self._aig.labels.get(index)
        if isinstance(node, Sense):
            return [branch.closed for branch in node.mesh.branches]
        return self._aig.operands[index]

    def _value(self, literal: int) -> int:
        return self._values[literal >> 1] ^ self._all if literal & 1 else self._values[literal >> 1]

    def _evaluate(self, index: int) -> None:
        node = self._aig.labels.get(index)
        if operands := self._aig.operands[index]:
            whole = near = self._all
            for operand in operands:
                value = self._value(operand)
                whole, near = whole & value, near & value | whole
            self._values[index], self._near[index] = whole, near
        elif isinstance(node, Sense) and node.mesh not in self._states:
            closed = [(n, self._value(branch.closed)) for n, branch in enumerate(node.mesh.branches)]
            self._states[node.mesh] = _split([(0, self._all)], closed)
            for sense, value in self._sensed(node.mesh, self._states[node.mesh]):
                self._values[sense] = value
        else:
            return
        for operand in self._operands(index):
            self._users.setdefault(operand >> 1, []).append((index, operand))

    def _sensed(self, mesh: Mesh, states: list[tuple[int, int]]) -> Iterator[tuple[int, int]]:
        """Each sense of a mesh, with the rounds among these in which it holds."""
        solved = self._board.solved
        for state, _ in states:
            if (mesh, state) not in solved:
                solved[mesh, state] = mesh_currents(
                    mesh, [bool(state >> n & 1) for n in range(len(mesh.branches))]
                )
        each = [(solved[mesh, state], rounds) for state, rounds in states]
        for index, sense in self._senses[mesh]:
            least, terms = float(sense.least), sense.terms
            if terms:
                yield (
                    index,
                    sum(r for amps, r in each if amps and sum(s * amps[n] for n, s in terms) >= least),
                )
            else:
                yield index, sum(rounds for amps, rounds in each if amps is None)

    def decides(self, contact: int, closed: bool) -> bool:
        """Whether it does in any round in which it is closed, or else open."""
        rounds = self._value(2 * contact + 2 + (not closed)) & self._sound
        # Each state of a mesh takes a solving, and the first round is often proof enough.
        tries = (rounds & -rounds, rounds) if self._senses else (rounds,)
        return any(self._felt(contact + 1, own) for own in tries)

    def _felt(self, start: int, rounds: int) -> bool:
        """Whether an output changes if a node is the other way in these rounds."""
        turned: dict[int, dict[int, int]] = {}
        """By node yet to be done: each operand that is the other way, and in which rounds."""
        queue: list[int] = []
        changes = [(start, rounds)]
        while True:
            for index, rounds in changes:
                if not rounds:
                    continue
                if index in self._board.outputs:
                    return True
                for user, operand in self._users.get(index, ()):
                    if user not in turned:
                        turned[user] = {}
                        heappush(queue, user)
                    turned[user][operand] = rounds
            if not queue:
                return False
            index = heappop(queue)
            changes = self._changes(index, turned.pop(index))

    def _disturbed(self, mesh: Mesh, states: list[tuple[int, int]], flips: list[tuple[int, int]]) -> int:
        """The rounds in which the flips would change some load's or capacitor's current, at some charge.

        A charge tells later, so the true one would not be enough to go by.
        """
        found = 0
        for state, rounds in states:
            for other, own in _split([(state, rounds)], flips):
                one, another = _responses(mesh, state), _responses(mesh, other)
                if len(one) != len(another) or not np.allclose(one, another, rtol=1e-4, atol=1e-8):
                    found |= own
        return found

    def _changes(self, index: int, turned: dict[int, int]) -> list[tuple[int, int]]:
        """The nodes that follow at once, each with the rounds in which it is then the other way."""
        node = self._aig.labels.get(index)
        if isinstance(node, Sense):
            flips = [(n, turned[b.closed]) for n, b in enumerate(node.mesh.branches) if b.closed in turned]
            touched = reduce(or_, turned.values())
            states = [(state, own) for state, rounds in self._states[node.mesh] if (own := rounds & touched)]
            if node.mesh.stores:
                return [(self._aig.literal(Sense(node.mesh)) >> 1, self._disturbed(node.mesh, states, flips))]
            sensed = self._sensed(node.mesh, _split(states, flips))
            return [(sense, value ^ self._values[sense] & touched) for sense, value in sensed]
        if len(turned) == 1:
            ((operand, rounds),) = turned.items()
            return [(index, rounds & (self._values[index] | self._near[index] & ~self._value(operand)))]
        then = (self._value(operand) ^ turned.get(operand, 0) for operand in self._operands(index))
        return [(index, reduce(and_, then) ^ self._values[index])]


@lru_cache(maxsize=1024)
def _responses(mesh: Mesh, state: int) -> list[float]:
    """With its capacitors at odd voltages, one way and then the other."""
    closed = [bool(state >> n & 1) for n in range(len(mesh.branches))]
    charges = ([sign * (1.7 + 0.37 * n) for n in range(1 + max(mesh.stores.values()))] for sign in (1, -1))
    return [value for levels in charges for value in mesh_response(mesh, closed, levels)]


def _split(states: list[tuple[int, int]], flips: Iterable[tuple[int, int]]) -> list[tuple[int, int]]:
    """The states of a mesh, once each of some branches is turned the other way in some rounds."""
    for branch, turned in flips:
        halves = (
            ((state, rounds & ~turned), (state ^ 1 << branch, rounds & turned)) for state, rounds in states
        )
        states = [half for pair in halves for half in pair if half[1]]
    return states
