"""A small SAT solver for the queries of IC3 and of the induction, which are easy but come by the million.

It is conflict-driven clause learning with two watched literals, cut down as in rIC3's GipSAT. It decides only
what justifies the gates that are already assigned, forgets what it has learned after each query, and needs no
activation literals: a clause has a level, and counts in the queries of that level and below.

It is here because compiled code can call it, where a call of MiniSat from Python costs more than the query.
MiniSat checks each invariant of IC3 again. The induction rests on this solver's answers alone.

A literal is twice a variable, plus one if it is negated. The solver is a matrix `m`, whose rows are named
below, and an `arena` of clauses.
"""

from typing import Any

from allrelay.jit import inlined_subroutine, subroutine

SCALARS = 0
# By literal:
VALUE = 1  # 1, -1, or 0 while it is open
WATCH = 2  # the first of a linked list of clauses
JUSTIFY = 3  # a clause that must have a true literal while this one is true
PREFERRED = 4  # 1 for a latch's value at power-up
IN_CORE = 5  # the last query that failed because it was assumed
# By variable:
DEPTH, REASON, SEEN = 6, 7, 8
ACTIVITY = 9  # when it last had a part in a conflict
OLDER, NEWER = 16, 17  # its neighbors in the queue of those that have had a part in this query's conflicts
PHASE = 18  # its literal that was last true
IS_LATCH = 19
# By depth: the scalars ASSIGNED and JUSTIFIED as they were at its decision.
TRAIL_MARK, JUSTIFIED_MARK = 10, 11
# Lists:
TRAIL, UNITS, ASSUMED, CLAUSE = 12, 13, 14, 15
ROWS = 20

# The scalars
VARIABLES, UNIT_COUNT, QUERIES, CONFLICTS = 0, 1, 2, 3
KEPT, USED = 4, 5  # the ends, in the arena, of the lasting clauses and of this query's
ASSIGNED, PROPAGATED, JUSTIFIED = 6, 7, 8  # places in the trail
DECISIONS = 9  # depth 0 holds what the units imply, and depth 1 what the assumptions do
QUERY_LEVEL = 10  # for which depth 0 stands, or DEAD
FIRST_BUMP, BUMPS = 11, 12  # the activities that this query has given out
NEWEST, NEXT_OPEN = 13, 14  # in the queue; none that is newer than NEXT_OPEN is open
WORK = 15  # literals that have been propagated
PATIENCE = 16  # conflicts after which a search is PAUSED, or 0 for never
COMPLETING_LEVEL = 17  # if it is not 0: clauses below it only define gates, and a justified model needs none
SCALAR_COUNT = 18

# A clause in the arena, which never starts at 0. Its first two literals are watched.
SIZE, LEVEL, NEXT, NOTE, LITERALS = 0, 1, 2, 4, 5
FOREVER, DEAD = 1 << 40, -1

SWITCH = 2  # a literal that stands for the passing clause; variable 0 is false
UNSATISFIABLE, SATISFIABLE, OUT_OF_ROOM, PAUSED = 0, 1, 2, 3
_RESTART = 50  # conflicts


@inlined_subroutine
def _assign(m: Any, literal: int, reason: int) -> None:
    m[VALUE, literal], m[VALUE, literal ^ 1] = 1, -1
    m[DEPTH, literal >> 1], m[REASON, literal >> 1] = m[SCALARS, DECISIONS], reason
    m[TRAIL, m[SCALARS, ASSIGNED]] = literal
    m[SCALARS, ASSIGNED] += 1


@inlined_subroutine
def _deepen(m: Any) -> None:
    depth = m[SCALARS, DECISIONS] = m[SCALARS, DECISIONS] + 1
    m[TRAIL_MARK, depth], m[JUSTIFIED_MARK, depth] = m[SCALARS, ASSIGNED], m[SCALARS, JUSTIFIED]


@subroutine
def _backtrack(m: Any, depth: int) -> None:
    """To -1, it leaves nothing assigned."""
    if m[SCALARS, DECISIONS] > depth:
        mark = m[TRAIL_MARK, depth + 1]
        for index in range(mark, m[SCALARS, ASSIGNED]):
            literal = m[PHASE, m[TRAIL, index] >> 1] = m[TRAIL, index]
            m[VALUE, literal] = m[VALUE, literal ^ 1] = 0
        m[SCALARS, NEXT_OPEN] = m[SCALARS, NEWEST]
        m[SCALARS, ASSIGNED] = m[SCALARS, PROPAGATED] = mark
        m[SCALARS, JUSTIFIED], m[SCALARS, DECISIONS] = m[JUSTIFIED_MARK, depth + 1], max(depth, 0)


@subroutine
def _store(m: Any, arena: Any, size: int, level: int) -> int:
    """Make a clause of the row CLAUSE."""
    clause: int = m[SCALARS, USED]
    m[SCALARS, USED] += LITERALS + size
    arena[clause + SIZE], arena[clause + LEVEL], arena[clause + NOTE] = size, level, 0
    for index in range(size):
        arena[clause + LITERALS + index] = m[CLAUSE, index]
    for slot in range(2 if size > 1 else 0):
        arena[clause + NEXT + slot], m[WATCH, m[CLAUSE, slot]] = m[WATCH, m[CLAUSE, slot]], clause
    return clause


@subroutine
def _unlink(m: Any, arena: Any, literal: int, last: int) -> None:
    """Take the clauses that are not kept out of the literal's list, as far as the clause `last`."""
    clause, link = m[WATCH, literal], 0
    while clause:
        at = clause + NEXT + (arena[clause + LITERALS] != literal)
        if clause < m[SCALARS, KEPT]:
            link = at
        elif link:
            arena[link] = arena[at]
        else:
            m[WATCH, literal] = arena[at]
        if clause == last:
            break
        clause = arena[at]


@subroutine
def _end_query(m: Any, arena: Any) -> None:
    """Take back its assignments, and unlink its clauses."""
    _backtrack(m, 0)
    own = m[SCALARS, KEPT]
    while own < m[SCALARS, USED]:
        for slot in range(2 if arena[own + SIZE] > 1 else 0):
            _unlink(m, arena, arena[own + LITERALS + slot], own)
        own += LITERALS + arena[own + SIZE]
    m[SCALARS, USED], m[JUSTIFY, SWITCH] = m[SCALARS, KEPT], 0


@subroutine
def forget_since(m: Any, arena: Any, mark: Any) -> None:
    """Take out the variables and clauses that were added since the scalars were as in `mark`."""
    m[SCALARS, KEPT] = clause = mark[KEPT]
    m[SCALARS, QUERIES] += 1
    while clause < m[SCALARS, USED]:
        for at in range(clause + LITERALS, clause + LITERALS + min(arena[clause + SIZE], 2)):
            if arena[at] >> 1 >= mark[VARIABLES]:
                m[WATCH, arena[at]] = 0
            elif m[IN_CORE, arena[at]] != m[SCALARS, QUERIES]:  # so that each list is gone through once
                m[IN_CORE, arena[at]] = m[SCALARS, QUERIES]
                _unlink(m, arena, arena[at], 0)
        clause += LITERALS + arena[clause + SIZE]
    m[SCALARS, USED] = mark[KEPT]
    m[SCALARS, VARIABLES], m[SCALARS, UNIT_COUNT] = mark[VARIABLES], mark[UNIT_COUNT]
    m[SCALARS, QUERY_LEVEL] = DEAD


@subroutine
def add_clause(m: Any, arena: Any, size: int, level: int) -> int:
    """The row CLAUSE, for good. No literal may stand in it twice."""
    _end_query(m, arena)
    clause = _store(m, arena, size, level)
    m[SCALARS, KEPT], m[SCALARS, QUERY_LEVEL] = m[SCALARS, USED], DEAD
    if size == 1:
        m[UNITS, m[SCALARS, UNIT_COUNT]] = clause
        m[SCALARS, UNIT_COUNT] += 1
    return clause


@subroutine
def _propagate(m: Any, arena: Any, level: int) -> int:
    """Gives a clause that has become false, or 0."""
    while m[SCALARS, PROPAGATED] < m[SCALARS, ASSIGNED]:
        false, link = m[TRAIL, m[SCALARS, PROPAGATED]] ^ 1, 0
        m[SCALARS, PROPAGATED] += 1
        m[SCALARS, WORK] += 1
        clause: int = m[WATCH, false]
        while clause:
            slot = int(arena[clause + LITERALS] != false)
            following, other = arena[clause + NEXT + slot], arena[clause + LITERALS + 1 - slot]
            leaves = arena[clause + LEVEL] == DEAD
            if m[VALUE, other] <= 0 and arena[clause + LEVEL] >= level:
                for at in range(clause + LITERALS + 2, clause + LITERALS + arena[clause + SIZE]):
                    literal = arena[at]
                    if m[VALUE, literal] >= 0:
                        arena[at], arena[clause + LITERALS + slot] = false, literal
                        arena[clause + NEXT + slot], m[WATCH, literal] = m[WATCH, literal], clause
                        leaves = True
                        break
                if not leaves:
                    if m[VALUE, other]:
                        return clause
                    _assign(m, other, clause)
            if not leaves:
                link = clause + NEXT + slot
            elif link:
                arena[link] = following
            else:
                m[WATCH, false] = following
            clause = following
    return 0


@subroutine
def _start_level(m: Any, arena: Any, level: int) -> bool:
    """Fill depth 0, unless the last query has. False if the level's clauses contradict each other."""
    if m[SCALARS, QUERY_LEVEL] == level:
        return True
    _backtrack(m, -1)
    m[SCALARS, QUERY_LEVEL], consistent = level, True
    for index in range(m[SCALARS, UNIT_COUNT]):
        clause = m[UNITS, index]
        if arena[clause + LEVEL] >= level:
            literal = arena[clause + LITERALS]
            consistent &= m[VALUE, literal] >= 0
            if not m[VALUE, literal]:
                _assign(m, literal, clause)
    if consistent and not _propagate(m, arena, level):
        m[SCALARS, JUSTIFIED] = m[SCALARS, ASSIGNED]  # a complete model justifies these by its latches
        return True
    m[SCALARS, QUERY_LEVEL] = DEAD
    return False


@subroutine
def _mark_core(m: Any, arena: Any, clause: int, literal: int) -> int:
    """At depth 1: mark the assumptions that make the clause false or, if there is none, the literal."""
    if not clause:
        m[IN_CORE, literal], m[SEEN, literal >> 1] = m[SCALARS, QUERIES], m[DEPTH, literal >> 1]
    for index in range(m[SCALARS, ASSIGNED] - 1, m[TRAIL_MARK, 1] - 1, -1):
        for at in range(clause + LITERALS, clause + LITERALS + (arena[clause + SIZE] if clause else 0)):
            if arena[at] != literal:
                m[SEEN, arena[at] >> 1] = m[DEPTH, arena[at] >> 1]
        literal, clause = m[TRAIL, index], 0
        if m[SEEN, literal >> 1]:
            m[SEEN, literal >> 1], clause = 0, m[REASON, literal >> 1]
            if not clause:
                m[IN_CORE, literal] = m[SCALARS, QUERIES]
    return UNSATISFIABLE


@inlined_subroutine
def _bump(m: Any, variable: int) -> None:
    """Move it to the front of the queue, which ends at variable 0."""
    if variable != m[SCALARS, NEWEST]:
        if m[ACTIVITY, variable] > m[SCALARS, FIRST_BUMP]:
            older, newer = m[OLDER, variable], m[NEWER, variable]
            m[NEWER, older], m[OLDER, newer] = newer, older
        m[OLDER, variable], m[NEWER, m[SCALARS, NEWEST]] = m[SCALARS, NEWEST], variable
        m[SCALARS, NEWEST] = variable
    m[ACTIVITY, variable] = m[SCALARS, BUMPS] = m[SCALARS, BUMPS] + 1


@subroutine
def _is_redundant(m: Any, arena: Any, variable: int) -> bool:
    """Whether the other literals of the clause that is being learned imply this one."""
    reason = m[REASON, variable]
    if not reason:
        return False
    for at in range(reason + LITERALS, reason + LITERALS + arena[reason + SIZE]):
        other = arena[at] >> 1
        if m[DEPTH, other] and not m[SEEN, other]:
            return False
    return True


@subroutine
def _learn(m: Any, arena: Any, clause: int) -> None:
    """Resolve a conflict back to its first unique implication point, jump back, and assert that."""
    m[SCALARS, CONFLICTS] += 1
    size, pending, literal, index = 1, 0, -1, m[SCALARS, ASSIGNED]
    while True:
        for at in range(clause + LITERALS, clause + LITERALS + arena[clause + SIZE]):
            variable = arena[at] >> 1
            if arena[at] != literal and m[DEPTH, variable] and not m[SEEN, variable]:
                m[SEEN, variable] = 1
                if m[DEPTH, variable] > 1:
                    _bump(m, variable)
                if m[DEPTH, variable] == m[SCALARS, DECISIONS]:
                    pending += 1
                else:
                    m[CLAUSE, size] = arena[at]
                    size += 1
        index -= 1
        while not m[SEEN, m[TRAIL, index] >> 1]:
            index -= 1
        literal, pending = m[TRAIL, index], pending - 1
        m[SEEN, literal >> 1], clause = 0, m[REASON, literal >> 1]
        if not pending:
            break
    m[CLAUSE, 0], depth, whole = literal ^ 1, 1, size
    for index in range(size - 1, 0, -1):
        if _is_redundant(m, arena, m[CLAUSE, index] >> 1):
            size -= 1
            m[CLAUSE, index], m[CLAUSE, size] = m[CLAUSE, size], m[CLAUSE, index]
    for index in range(size, whole):
        m[SEEN, m[CLAUSE, index] >> 1] = 0
    for index in range(1, size):
        variable = m[CLAUSE, index] >> 1
        m[SEEN, variable] = 0
        if m[DEPTH, variable] > depth:
            depth, m[CLAUSE, 1], m[CLAUSE, index] = m[DEPTH, variable], m[CLAUSE, index], m[CLAUSE, 1]
    _backtrack(m, depth)
    _assign(m, literal ^ 1, _store(m, arena, size, FOREVER))


@subroutine
def _next_active(m: Any) -> int:
    """The open variable that was last in a conflict, as it then was, or 0."""
    variable = m[SCALARS, NEXT_OPEN]
    while variable and m[VALUE, 2 * variable]:
        variable = m[OLDER, variable]
    m[SCALARS, NEXT_OPEN] = variable
    return m[PHASE, variable] if variable else 0


@subroutine
def _next_justification(m: Any, arena: Any) -> int:
    """An open literal that would justify the oldest assignment that lacks that, or 0."""
    while m[SCALARS, JUSTIFIED] < m[SCALARS, ASSIGNED]:
        clause, best, best_score = m[JUSTIFY, m[TRAIL, m[SCALARS, JUSTIFIED]]], 0, -1
        for at in range(clause + LITERALS, clause + LITERALS + (arena[clause + SIZE] if clause else 0)):
            literal = arena[at]
            if m[VALUE, literal] > 0:
                best = 0
                break
            score = m[PREFERRED, literal]
            if not m[VALUE, literal] and score > best_score:
                best, best_score = literal, score
        if best:
            return best
        m[SCALARS, JUSTIFIED] += 1
    return 0


@subroutine
def solve(m: Any, arena: Any, level: int, assumed: int, passing: int, complete: bool) -> int:
    """With so many literals of the row ASSUMED, and a clause of so many in CLAUSE for this query only.

    A model gives every latch a value if it is `complete`. Otherwise it may be one that no value of the
    others would fit, so that only the answer UNSATISFIABLE is certain.
    """
    _end_query(m, arena)
    m[SCALARS, QUERIES] += 1
    if not _start_level(m, arena, level):
        return UNSATISFIABLE
    _deepen(m)
    if passing:
        size = 0
        for index in range(passing):
            if m[VALUE, m[CLAUSE, index]] >= 0:
                m[CLAUSE, size] = m[CLAUSE, index]
                size += 1
        if not size:
            return UNSATISFIABLE
        m[CLAUSE, size], m[CLAUSE, 0] = m[CLAUSE, 0], SWITCH ^ 1
        m[JUSTIFY, SWITCH] = _store(m, arena, size + 1, FOREVER)
    for index in range(-1, assumed):
        literal = m[ASSUMED, index] if index >= 0 else SWITCH
        if m[VALUE, literal] < 0:
            return _mark_core(m, arena, 0, literal)
        if not m[VALUE, literal]:
            _assign(m, literal, 0)
            conflict = _propagate(m, arena, level)
            if conflict:
                return _mark_core(m, arena, conflict, -1)
    m[SCALARS, NEWEST], m[SCALARS, NEXT_OPEN], m[SCALARS, FIRST_BUMP] = 0, 0, m[SCALARS, BUMPS]
    return search(m, arena, complete)


@subroutine
def search(m: Any, arena: Any, complete: bool) -> int:
    """Go on with a query that is PAUSED."""
    latch, conflicts, restart = 0, 0, _RESTART
    justified_at = FOREVER  # the depth past which only latches are decided
    while True:
        if m[SCALARS, DECISIONS] <= justified_at:
            justified_at = FOREVER
        is_completing = justified_at != FOREVER
        conflict = _propagate(m, arena, m[SCALARS, COMPLETING_LEVEL if is_completing else QUERY_LEVEL])
        if conflict:
            if m[SCALARS, DECISIONS] == 1:
                return _mark_core(m, arena, conflict, -1)
            if m[SCALARS, USED] + LITERALS + m[SCALARS, VARIABLES] > arena.size:
                return OUT_OF_ROOM
            _learn(m, arena, conflict)
            latch, conflicts = 0, conflicts + 1
            continue
        if conflicts >= restart:
            _backtrack(m, 1)
            restart, is_completing = conflicts + _RESTART, False
            if 0 < m[SCALARS, PATIENCE] <= conflicts:
                return PAUSED
        literal = 0 if is_completing else _next_active(m) or _next_justification(m, arena)
        if not is_completing:
            justified_at = FOREVER if literal or not m[SCALARS, COMPLETING_LEVEL] else m[SCALARS, DECISIONS]
        while complete and not literal and latch < 2 * m[SCALARS, VARIABLES]:
            if m[IS_LATCH, latch >> 1] and m[PREFERRED, latch] and not m[VALUE, latch]:
                literal = latch
            latch += 1
        if not literal:
            return SATISFIABLE
        _deepen(m)
        _assign(m, literal, 0)
