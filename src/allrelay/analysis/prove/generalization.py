"""IC3's inner loops, compiled: blocking a cube, generalizing it into a lemma, and pushing lemmas on.

They add rows to the matrix of `circuit_sat`. A lemma is the clause that excludes a cube, and its level is the
last frame that it belongs to. No cube is ever widened over a sample.
"""

from pathlib import Path
from typing import Any

from numba import types

from allrelay.analysis.prove import circuit_sat, samples
from allrelay.analysis.prove.circuit_sat import (
    ASSUMED,
    CLAUSE,
    DEAD,
    IN_CORE,
    JUSTIFY,
    LEVEL,
    LITERALS,
    NOTE,
    OUT_OF_ROOM,
    QUERIES,
    QUERY_LEVEL,
    SCALARS,
    SIZE,
    UNSATISFIABLE,
    add_clause,
    solve,
)
from allrelay.analysis.prove.packed_aig import MATRIX, NOTICE, NUMBERS
from allrelay.analysis.prove.samples import first_in
from allrelay.jit import compiled, subroutine

# By literal of a cube: its value after a step, its literal in the samples, two that it implies, and a mark.
SUCCESSOR, SAMPLED, WEAKER, MARK = (circuit_sat.ROWS + offset for offset in (0, 1, 2, 4))
# Lists:
CUBE, TRIAL, SCAN, LEMMAS = (circuit_sat.ROWS + offset for offset in (5, 6, 7, 8))
ROWS = circuit_sat.ROWS + 9
GOING, LEMMA_COUNT = circuit_sat.SCALAR_COUNT, circuit_sat.SCALAR_COUNT + 1

# What `block` gives, in place of a level.
HAS_SAMPLE, IS_ENTERED, NEEDS_ROOM = -1, -2, -3

_REFUTED = -1  # as a lemma's note, which otherwise says how many samples it is known to exclude none of


@subroutine
def _first_sample(m: Any, table: Any, size: int, row: int, count: int, since: int) -> int:
    for index in range(count):
        m[SCAN, index] = m[SAMPLED, m[row, index]]
    return first_in(table, size, m[SCAN, :count], since)


@subroutine
def _enter(m: Any, arena: Any, row: int, count: int, level: int, complete: bool) -> int:
    """Can a step from the frame, and from outside the cube in the row, lead into it?"""
    m[ASSUMED, 0] = m[SCALARS, GOING]
    for index in range(count):
        m[ASSUMED, 1 + index], m[CLAUSE, index] = m[SUCCESSOR, m[row, index]], m[row, index] ^ 1
    return solve(m, arena, level, 1 + count, count, complete)


@subroutine
def _keep_core(m: Any, table: Any, size: int, count: int) -> int:
    """TRIAL is not entered. Put in CUBE the part that this rests on, with enough more to hold no sample."""
    for index in range(count):
        literal = m[TRIAL, index]
        m[MARK, literal] = m[IN_CORE, m[SUCCESSOR, literal]] == m[SCALARS, QUERIES]
    sample = 0
    while True:
        kept = 0
        for index in range(count):
            if m[MARK, m[TRIAL, index]]:
                m[CUBE, kept] = m[TRIAL, index]
                kept += 1
        sample = _first_sample(m, table, size, CUBE, kept, sample) if kept < count else -1
        if sample < 0:
            break
        for index in range(count):
            row = m[SAMPLED, m[TRIAL, index]]
            if table[row >> 1, sample >> 6] >> (sample & 63) & 1 == row & 1:
                m[MARK, m[TRIAL, index]] = 1
                break
    for index in range(count):
        m[MARK, m[TRIAL, index]] = 0
    return kept


@subroutine
def _try_without(
    m: Any, arena: Any, table: Any, size: int, count: int, at: int, instead: int, level: int
) -> int:
    """Drop a literal of CUBE, or put another in its place, if that can be. Gives the new length, or 0."""
    length = 0
    for index in range(count):
        literal = instead if index == at else m[CUBE, index]
        if literal and (index == at or literal != instead):
            m[TRIAL, length] = literal
            length += 1
    if _first_sample(m, table, size, TRIAL, length, 0) >= 0:
        return 0
    if _enter(m, arena, TRIAL, length, level, False) != UNSATISFIABLE:
        return 0
    return _keep_core(m, table, size, length)


@subroutine
def _generalize(m: Any, arena: Any, table: Any, size: int, count: int, level: int) -> int:
    """Widen CUBE, which no step from the frame enters. Gives its length."""
    tried = 0  # at the end of the cube
    while 1 < count > tried:
        length = _try_without(m, arena, table, size, count, count - 1 - tried, 0, level)
        if length:
            count = length
        else:
            tried += 1
    at = 0
    while at < count:
        for row in range(WEAKER, WEAKER + 2):
            weaker = m[row, m[CUBE, at]]
            length = _try_without(m, arena, table, size, count, at, weaker, level) if weaker else 0
            if length:
                count = length
                break
        else:
            at += 1
    return count


@subroutine
def _exclude(m: Any, arena: Any, count: int, level: int, samples_known: int) -> None:
    """Make a lemma of CUBE, and retire those that it subsumes."""
    for index in range(count):
        m[CLAUSE, index] = m[CUBE, index] ^ 1
        m[MARK, m[CLAUSE, index]] = 1
    kept = 0
    for index in range(m[SCALARS, LEMMA_COUNT]):
        other, shared = m[LEMMAS, index], 0
        if arena[other + SIZE] >= count and arena[other + LEVEL] <= level:
            for at in range(other + LITERALS, other + LITERALS + arena[other + SIZE]):
                shared += m[MARK, arena[at]]
        if shared == count:
            arena[other + LEVEL] = DEAD
        else:
            m[LEMMAS, kept] = other
            kept += 1
    for index in range(count):
        m[MARK, m[CLAUSE, index]] = 0
    lemma = m[LEMMAS, kept] = add_clause(m, arena, count, level)
    arena[lemma + NOTE], m[SCALARS, LEMMA_COUNT] = samples_known, kept + 1


def _block_cube(m: Any, arena: Any, table: Any, size: int, count: int, level: int, top: int) -> int:
    """Exclude TRIAL from the frame, and give the last frame that now lacks it.

    With IS_ENTERED, the model is a step into it from the frame before.
    """
    if _first_sample(m, table, size, TRIAL, count, 0) >= 0:
        return HAS_SAMPLE
    for index in range(count):
        m[ASSUMED, index] = m[TRIAL, index]
    if solve(m, arena, level, count, 0, False) == UNSATISFIABLE:
        return level
    answer = _enter(m, arena, TRIAL, count, level - 1, True)
    if answer != UNSATISFIABLE:
        return NEEDS_ROOM if answer == OUT_OF_ROOM else IS_ENTERED
    # The later the frame that a lemma is shaped against, the likelier it is to hold for good.
    kept = _keep_core(m, table, size, count)
    while level < top and _enter(m, arena, TRIAL, count, level, False) == UNSATISFIABLE:
        level, kept = level + 1, _keep_core(m, table, size, count)
    kept = _generalize(m, arena, table, size, kept, level - 1)
    while level < top and _enter(m, arena, CUBE, kept, level, False) == UNSATISFIABLE:
        level += 1
    _exclude(m, arena, kept, level, size)
    return level


@subroutine
def _stays_out(m: Any, arena: Any, table: Any, size: int, lemma: int, level: int) -> bool:
    """Whether the lemma's cube has no sample, and no step from the frame enters it."""
    count, known = arena[lemma + SIZE], arena[lemma + NOTE]
    for index in range(count):
        m[TRIAL, index] = arena[lemma + LITERALS + index] ^ 1
    if known == _REFUTED or (known < size and _first_sample(m, table, size, TRIAL, count, known) >= 0):
        arena[lemma + NOTE] = _REFUTED
        return False
    arena[lemma + NOTE] = size
    return _enter(m, arena, TRIAL, count, level, True) == UNSATISFIABLE


def _push_lemmas(m: Any, arena: Any, table: Any, size: int, level: int) -> None:
    for index in range(m[SCALARS, LEMMA_COUNT]):
        lemma = m[LEMMAS, index]
        if arena[lemma + LEVEL] == level and _stays_out(m, arena, table, size, lemma, level):
            arena[lemma + LEVEL] += 1


def _sift_lemmas(m: Any, arena: Any, table: Any, size: int, level: int) -> int:
    """One pass of Houdini: each lemma of the level that a step from it can break goes down a level."""
    fallen = 0
    m[SCALARS, QUERY_LEVEL] = DEAD
    for index in range(m[SCALARS, LEMMA_COUNT] - 1, -1, -1):
        lemma = m[LEMMAS, index]
        if arena[lemma + LEVEL] == level and not _stays_out(m, arena, table, size, lemma, level):
            arena[lemma + LEVEL], m[SCALARS, QUERY_LEVEL] = level - 1, DEAD
            fallen += 1
    return fallen


def _load_clauses(m: Any, arena: Any, words: Any) -> None:
    """Each is its size, its level, the literal that it justifies or else 0, and its literals."""
    at = 0
    while at < words.size:
        size, level, justified = words[at], words[at + 1], words[at + 2]
        for index in range(size):
            m[CLAUSE, index] = words[at + 3 + index]
        clause = add_clause(m, arena, size, level)
        if justified:
            m[JUSTIFY, justified] = clause
        at += 3 + size


def _satisfy(m: Any, arena: Any, level: int, assumed: int) -> int:
    return solve(m, arena, level, assumed, 0, True)


_SOURCES = [Path(circuit_sat.__file__), Path(samples.__file__)]
_SOLVER, _SAMPLES, _NUMBER = (MATRIX, NUMBERS), (MATRIX, types.int64), (types.int64,)
block = compiled(_block_cube, _SOLVER + _SAMPLES + _NUMBER * 3, NOTICE, _SOURCES)
push = compiled(_push_lemmas, _SOLVER + _SAMPLES + _NUMBER, NOTICE, _SOURCES)
sift = compiled(_sift_lemmas, _SOLVER + _SAMPLES + _NUMBER, NOTICE, _SOURCES)
load = compiled(_load_clauses, (*_SOLVER, NUMBERS), NOTICE, _SOURCES)
satisfy = compiled(_satisfy, _SOLVER + _NUMBER * 2, NOTICE, _SOURCES)
