"""Whether a literal can ever hold. "No" is certain, and "yes" is the answer in any doubt."""

from itertools import permutations

from allrelay.compiler.aig import TRUE
from allrelay.compiler.labels import CurrentTest, Mesh, Rest, Sense
from allrelay.compiler.logic import Logic
from allrelay.compiler.shannon_expansion import without_meshes
from allrelay.graphs import on_cycles

_SMALL_MESH = 50_000  # its branches squared, times its ways of closing them
# A search has this many steps, and more for each operand that no search has met. So all are linear together.
_STEPS, _STEPS_PER_OPERAND = 300, 8

_Choices = tuple[int, "_Choices"] | None
"""A linked list of false ANDs, each of which still needs a false operand."""


def _small(mesh: Mesh) -> bool:
    if mesh.stores:
        return False
    return len(mesh.branches) ** 2 << sum(branch.closed > TRUE for branch in mesh.branches) <= _SMALL_MESH


class Possibilities:
    """The logic as ANDs over armatures, and over unknowns for the currents of large meshes."""

    def __init__(self, logic: Logic) -> None:
        self.logic = logic = without_meshes(logic, filter(_small, logic.meshes))
        self._aig = aig = logic.aig.fork()
        self._powered: dict[Mesh, set[int]] = {}
        for index, node in logic.aig.labels.items():
            if isinstance(node, CurrentTest):
                aig.define(index, (logic.current_tests[node.index],))
            elif isinstance(node, Sense) and node.terms and node.least > 0 and not node.mesh.stores:
                aig.define(index, self._needs(node))
        self._implied = self._mechanisms()
        self._met = bytearray(2 * len(aig))

    def _needs(self, sense: Sense) -> tuple[int, int]:
        """A current needs its branch to be closed and on a loop with a battery, and an unknown besides."""
        branches, aig = sense.mesh.branches, self._aig
        if sense.mesh not in self._powered:
            spans = [(branch.start, branch.end) for branch in branches]
            count = sum(branch.kind == "battery" for branch in branches)
            self._powered[sense.mesh] = {count + index for index in on_cycles(spans[count:], spans[:count])}
        closed = aig.any([branches[n].closed for n, _ in sense.terms if n in self._powered[sense.mesh]])
        return aig.leaf(), closed

    def _mechanisms(self) -> dict[int, list[int]]:
        """What follows from an armature's literal, by the way that its device is built."""
        logic, aig = self.logic, self._aig
        implied: dict[int, list[int]] = {}
        for up, down in logic.terms.rests:
            implied[up], implied[down] = [down ^ 1], [up ^ 1]
        for device in logic.netlist.devices:
            numbers = {part: logic.terms.numbers[device.name, part] for part in device.parts}
            exclusive = device.exclusive_parts()
            for parts in (exclusive, *device.opposed_parts()):
                for one, other in permutations(parts, 2):
                    implied[logic.up(numbers[one])].append(logic.up(numbers[other]) ^ 1)
            downs = [logic.down(numbers[part]) for part in exclusive]
            somewhere = aig.all(downs) ^ 1
            for down in downs:
                implied[down].append(somewhere)
        return implied

    def together(self, *literals: int) -> bool:
        """Whether some standing of the armatures makes all hold at once."""
        ands, implied, steps = self._aig.operands, self._implied, _STEPS
        true, trail = {TRUE}, list[int]()
        # Each attempt is a length of the trail to go back to, what to make true, and the choices left then.
        attempts: list[tuple[int, list[int], _Choices]] = [(0, list(literals), None)]
        while attempts:
            mark, goals, choices = attempts.pop()
            true.difference_update(trail[mark:])
            del trail[mark:]
            while not goals or goals[-1] ^ 1 not in true:
                if not goals and choices is None:
                    return True
                choosing = not goals
                if goals:
                    literal = goals.pop()
                    if literal in true:
                        continue
                    true.add(literal)
                    trail.append(literal)
                elif choices:
                    literal, choices = choices
                operands = ands[literal >> 1]
                onward = operands or implied.get(literal, ())
                if literal & 1 and operands and not choosing:
                    choices = literal, choices
                    continue
                if not self._met[literal]:
                    self._met[literal] = True
                    steps += _STEPS_PER_OPERAND * len(onward)
                if (steps := steps - len(onward)) < 0:
                    return True
                if choosing:
                    if not any(operand ^ 1 in true for operand in onward):
                        attempts += [(len(trail), [operand ^ 1], choices) for operand in onward]
                        break
                else:
                    goals += onward
        return False

    def reachable(self, first_moves: dict[int, int]) -> bytearray:
        """By literal: whether it may hold in some run.

        `first_moves` has armatures that stay as they start until a literal holds. The rest move at will.
        """
        logic, aig = self.logic, self._aig
        may = bytearray(2 * len(aig))
        users: dict[int, list[int]] = {}
        lacking = [0] * len(aig)
        found = [TRUE]
        for index, operands in enumerate(aig.operands):
            if operands:
                lacking[index] = len(operands)
                for operand in operands:
                    users.setdefault(operand, []).append(index)
            elif isinstance(node := aig.labels.get(index), Rest) and node.armature in first_moves:
                found.append(2 * index + (node.up != logic.armatures[node.armature].starts_up))
            elif index:
                found += 2 * index, 2 * index + 1
        freed: dict[int, list[int]] = {}
        for armature, call in first_moves.items():
            freed.setdefault(call, []).extend(
                rest ^ sign for rest in logic.terms.rests[armature] for sign in (0, 1)
            )
        while found:
            if not may[literal := found.pop()]:
                may[literal] = True
                found += freed.get(literal, ())
                found += [2 * user + 1 for user in users.get(literal ^ 1, ())]
                for user in users.get(literal, ()):
                    lacking[user] -= 1
                    if not lacking[user]:
                        found.append(2 * user)
        return may

    def obstacles(self, literal: int, may: bytearray) -> list[int]:
        """The nearest of the armatures whose standing still keeps a literal from holding."""
        found, seen = dict[int, None](), [literal]
        for literal in seen:
            if isinstance(node := self._aig.labels.get(literal >> 1), Rest):
                found[node.armature] = None
            elif len(seen) < _STEPS:
                operands = self._aig.operands[literal >> 1][:_STEPS]
                seen += [one for operand in operands if not may[one := operand ^ (literal & 1)]]
        return list(found)
