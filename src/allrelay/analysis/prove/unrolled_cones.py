"""Unrolls a cone of the transition system into the compiled solver, and traces a model back to its causes.

They add rows to the matrix of `circuit_sat`. `system` is a matrix by node, with the rows below. `made` is by
round and by node: the solver's literal, or UNMADE. A *place* is an index into `made` as a flat array.
"""

from pathlib import Path
from typing import Any

from numba import types

from allrelay.analysis.prove import circuit_sat
from allrelay.analysis.prove.circuit_sat import (
    ASSUMED,
    CLAUSE,
    FOREVER,
    IS_LATCH,
    JUSTIFY,
    KEPT,
    LITERALS,
    PREFERRED,
    SCALARS,
    UNIT_COUNT,
    VALUE,
    VARIABLES,
    add_clause,
    forget_since,
    search,
    solve,
)
from allrelay.analysis.prove.packed_aig import MATRIX, NOTICE, NUMBERS
from allrelay.compiler.aig import FALSE, TRUE
from allrelay.jit import compiled, inlined_subroutine, subroutine

# The rows of `system`:
START = 0  # of the node's operands, which end where those of the next node start
SUCCESSOR = 1  # or NONE
NEEDS = 2  # of a request: a literal for all that it needs, or else NONE
LEAF = 3  # what a leaf is: FALSE, TRUE, or one of these:
FREE, FREE_AT_FIRST, LATCH = 2, 3, 4
SUBJECT = 4  # the node that stands for all of an armature's, or for all the marks of one signal's routes
STEADY = 5  # a round after which the node keeps its value
GUIDE = 6  # its value in a real state, which a model is to be like
SYSTEM_ROWS = 7
NONE = UNMADE = -1

# The rows of `work`, each as long as `made` is large:
STACK, LOG, PRESENT, TRACED = 0, 1, 2, 3
WORK_ROWS = 4

# The rows of `cubes`, by cube:
CUBE_START, STATUS, PINNED, FAMILY = 0, 1, 2, 3
CUBE_ROWS = 4
WITHDRAWN, CONJECTURED, PROVED = 0, 1, 2

# The rows of `heeded`, by cube:
SWITCH = 0  # the solver's literal under which its clauses count, or FALSE if it has none
ROUNDS = 1  # a bit for each round in which it has a clause

LOGGED = circuit_sat.SCALAR_COUNT  # how many places have been made
FULL = -2  # in place of a literal: the solver needs more room


@subroutine
def _variable(m: Any) -> int:
    literal: int = 2 * m[SCALARS, VARIABLES]
    m[SCALARS, VARIABLES] += 1
    m[JUSTIFY, literal + 1] = m[PREFERRED, literal] = m[PREFERRED, literal + 1] = m[
        IS_LATCH, literal >> 1
    ] = 0
    return literal


@inlined_subroutine
def _has_room(m: Any, arena: Any, size: int) -> bool:
    wide: bool = 2 * (max(m[SCALARS, VARIABLES], m[SCALARS, UNIT_COUNT]) + size + 2) < m.shape[1]
    return wide and m[SCALARS, KEPT] + (size + 2) * (LITERALS + 3) < arena.size // 2


@subroutine
def _gather(m: Any, count: int, literal: int) -> int:
    """Add to a conjunction in the row ASSUMED. Gives its new length, or -1 once it is false."""
    if count < 0 or literal == FALSE:
        return -1
    for index in range(count):
        if m[ASSUMED, index] >> 1 == literal >> 1:
            return count if m[ASSUMED, index] == literal else -1
    m[ASSUMED, count] = literal
    return count + (literal != TRUE)


@subroutine
def _conjunction(m: Any, arena: Any, count: int, round: int) -> int:
    """Of what has been gathered. Only in the first round is its level above the query's."""
    level = 0 if round else FOREVER
    if count < 2:
        return FALSE if count < 0 else m[ASSUMED, 0] if count else TRUE
    whole = _variable(m)
    for index in range(count):
        m[CLAUSE, 0], m[CLAUSE, 1] = whole ^ 1, m[ASSUMED, index]
        add_clause(m, arena, 2, level)
    for index in range(count):
        m[CLAUSE, index] = m[ASSUMED, index] ^ 1
    m[CLAUSE, count] = whole
    m[JUSTIFY, whole ^ 1] = add_clause(m, arena, count + 1, level)
    return whole


@subroutine
def _deny(m: Any, arena: Any, count: int) -> None:
    """What has been gathered."""
    if count >= 0:
        m[CLAUSE, 0] = FALSE
        for index in range(count):
            m[CLAUSE, index] = m[ASSUMED, index] ^ 1
        add_clause(m, arena, max(count, 1), FOREVER)


@subroutine
def _leaf(m: Any, kind: int, round: int) -> int:
    if kind <= TRUE:
        return kind
    if kind == FREE_AT_FIRST and round:
        return FALSE
    literal = _variable(m)
    m[IS_LATCH, literal >> 1] = kind == LATCH
    return literal


@inlined_subroutine
def _before(system: Any, node: int, round: int) -> int:
    """The literal of the round before whose value the node takes, or NONE."""
    return 2 * node if round > system[STEADY, node] else system[SUCCESSOR, node] if round else NONE


@subroutine
def _make(
    m: Any, arena: Any, system: Any, operands: Any, made: Any, work: Any, literal: int, round: int
) -> int:
    """The solver's literal for one of the system's in a round, or FULL."""
    nodes = made.shape[1]
    work[STACK, 0], height = round * nodes + (literal >> 1), 1
    while height:
        place = work[STACK, height - 1]
        now, node = divmod(place, nodes)
        if made[now, node] != UNMADE:
            height -= 1
            continue
        start, end, before = system[START, node], system[START, node + 1], _before(system, node, now)
        if not _has_room(m, arena, end - start):
            return FULL
        missing = NONE
        if before != NONE:
            own = made[now - 1, before >> 1] ^ (before & 1)
            if own < 0:
                missing = place - nodes - node + (before >> 1)
        elif start == end:
            own = _leaf(m, system[LEAF, node], now)
        else:
            count = 0
            for operand in operands[start:end]:
                if made[now, operand >> 1] != UNMADE:
                    count = _gather(m, count, made[now, operand >> 1] ^ (operand & 1))
                elif missing == NONE or not system[START, (operand >> 1) + 1] > system[START, operand >> 1]:
                    missing = place - node + (operand >> 1)  # leaves first, since a request may be false
            if count < 0:
                missing = NONE
            own = _conjunction(m, arena, count, now) if missing == NONE else UNMADE
        if missing == NONE:
            made[now, node], work[LOG, m[SCALARS, LOGGED]] = own, place
            work[PRESENT, place - node + system[SUBJECT, node]] += 1
            m[SCALARS, LOGGED] += 1
        else:
            work[STACK, height] = missing
            height += 1
    found: int = made[round, literal >> 1] ^ (literal & 1)
    return found


@subroutine
def _gather_cube(
    m: Any, arena: Any, system: Any, operands: Any, made: Any, work: Any, cube: Any, round: int
) -> int:
    """Gives what `_gather` does, or FULL."""
    for literal in cube:
        if _make(m, arena, system, operands, made, work, literal, round) == FULL:
            return FULL
    count = 0
    for literal in cube:
        count = _gather(m, count, made[round, literal >> 1] ^ (literal & 1))
    return count if _has_room(m, arena, cube.size) else FULL


def _enter_cube(
    m: Any, arena: Any, system: Any, operands: Any, made: Any, work: Any, cube: Any, ends: Any
) -> int:
    """A literal for being in the cube in one of the rounds `ends`, or FULL. Each becomes its own literal."""
    for index in range(ends.size):
        count = _gather_cube(m, arena, system, operands, made, work, cube, ends[index])
        if count == FULL or not _has_room(m, arena, cube.size + ends.size):
            return FULL
        ends[index] = _conjunction(m, arena, count, 0)
    count = 0
    for inside in ends:
        count = _gather(m, count, inside ^ 1)
    return _conjunction(m, arena, count, 0) ^ 1


def _avoid_cubes(
    m: Any,
    arena: Any,
    system: Any,
    operands: Any,
    made: Any,
    work: Any,
    cubes: Any,
    literals: Any,
    heeded: Any,
    rounds: int,
    everywhere: bool,
) -> int:
    """Keep so many rounds out of the cubes: a conjectured one only while its switch is assumed.

    That is done only where a cube's route marks are and, unless it is to be `everywhere`, its latches too.
    May give FULL.
    """
    for round in range(rounds - 1, -1, -1):
        present = work[PRESENT, round * made.shape[1] :]
        for number in range(heeded.shape[1]):
            if cubes[STATUS, number] == WITHDRAWN or heeded[ROUNDS, number] >> round & 1:
                continue
            start, end = cubes[CUBE_START, number], cubes[CUBE_START, number + 1]
            has_some, lacks_one = everywhere, False
            for index in range(start, end):
                node = literals[index] >> 1
                if present[system[SUBJECT, node]]:
                    has_some = True
                elif system[SUCCESSOR, node] != NONE:
                    lacks_one |= not everywhere
                elif system[SUBJECT, node] != node:
                    lacks_one = True
            if (has_some and not lacks_one) or cubes[PINNED, number]:
                count = _gather_cube(m, arena, system, operands, made, work, literals[start:end], round)
                if count == FULL:
                    return FULL
                if heeded[SWITCH, number] == FALSE:
                    heeded[SWITCH, number] = TRUE if cubes[STATUS, number] == PROVED else _variable(m)
                _deny(m, arena, _gather(m, count, heeded[SWITCH, number]))
                heeded[ROUNDS, number] |= 1 << round
    return 0


def _roll_back(m: Any, arena: Any, system: Any, made: Any, work: Any, mark: Any) -> None:
    """To when the solver's scalars were as in `mark`."""
    forget_since(m, arena, mark)
    for place in work[LOG, mark[LOGGED] : m[SCALARS, LOGGED]]:
        round, node = divmod(place, made.shape[1])
        made[round, node] = UNMADE
        work[PRESENT, place - node + system[SUBJECT, node]] -= 1
    m[SCALARS, LOGGED] = mark[LOGGED]


def _affirm_literals(m: Any, arena: Any, literals: Any) -> bool:
    """False if there is no room."""
    for literal in literals:
        if not _has_room(m, arena, 1):
            return False
        m[CLAUSE, 0] = literal
        add_clause(m, arena, 1, FOREVER)
    return True


def _follow_guide(m: Any, system: Any, made: Any, work: Any) -> None:
    for place in work[LOG, : m[SCALARS, LOGGED]][::-1]:
        round, node = divmod(place, made.shape[1])
        literal = made[round, node] ^ system[GUIDE, node]
        m[PREFERRED, literal], m[PREFERRED, literal ^ 1] = 0, 1


def _solve_window(m: Any, arena: Any, assumed: int) -> int:
    return solve(m, arena, 0, assumed, 0, True)


def _resume_window(m: Any, arena: Any) -> int:
    return search(m, arena, True)


def _trace_causes(
    m: Any, system: Any, operands: Any, made: Any, work: Any, cube: Any, round: int, stamp: int
) -> int:
    """Why the model is in the cube in that round. Leaves in STACK twice each place, plus one if it is false.

    Gives how many they are. `stamp` is new at each call.
    """
    nodes, count = made.shape[1], cube.size
    for index in range(count):
        work[STACK, index] = 2 * round * nodes + cube[index]
        work[TRACED, work[STACK, index] >> 1] = stamp
    at = 0
    while at < count:
        now, literal = divmod(work[STACK, at], 2 * nodes)
        at, node = at + 1, literal >> 1
        start, end, single = system[START, node], system[START, node + 1], NONE
        if round and made[now, node] <= TRUE:
            continue
        if _before(system, node, now) != NONE:
            now, single = now - 1, _before(system, node, now) ^ (literal & 1)
        elif system[SUCCESSOR, node] != NONE:
            continue
        elif start == end:
            single = NONE if literal & 1 or now else system[NEEDS, node]
        elif literal & 1:
            best = -1
            for operand in operands[start:end]:
                own = made[now, operand >> 1]
                if own != UNMADE and m[VALUE, own ^ (operand & 1)] < 0:
                    merit = 4 * (system[NEEDS, operand >> 1] != NONE and not operand & 1)
                    merit += 2 * (work[TRACED, now * nodes + (operand >> 1)] == stamp)
                    merit += system[GUIDE, operand >> 1] == operand & 1
                    if merit > best:
                        best, single = merit, operand ^ 1
        for index in range(start, end) if single == NONE else range(1):
            cause = 2 * now * nodes + (operands[index] if single == NONE else single)
            if work[TRACED, cause >> 1] != stamp:
                work[TRACED, cause >> 1], work[STACK, count] = stamp, cause
                count += 1
    return int(count)


_SOURCES = [Path(circuit_sat.__file__)]
_SOLVER, _CONES, _NUMBER = (MATRIX, NUMBERS), (MATRIX, NUMBERS, MATRIX, MATRIX), types.int64
enter = compiled(_enter_cube, (*_SOLVER, *_CONES, NUMBERS, NUMBERS), NOTICE, _SOURCES)
avoid = compiled(
    _avoid_cubes,
    (*_SOLVER, *_CONES, MATRIX, NUMBERS, MATRIX, _NUMBER, types.boolean),
    NOTICE,
    _SOURCES,
)
roll_back = compiled(_roll_back, (*_SOLVER, MATRIX, MATRIX, MATRIX, NUMBERS), NOTICE, _SOURCES)
affirm = compiled(_affirm_literals, (*_SOLVER, NUMBERS), NOTICE, _SOURCES)
follow_guide = compiled(_follow_guide, (MATRIX,) * 4, NOTICE, _SOURCES)
satisfy = compiled(_solve_window, (*_SOLVER, _NUMBER), NOTICE, _SOURCES)
resume = compiled(_resume_window, _SOLVER, NOTICE, _SOURCES)
trace = compiled(_trace_causes, (MATRIX, *_CONES, NUMBERS, _NUMBER, _NUMBER), NOTICE, _SOURCES)
