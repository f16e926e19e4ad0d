"""Plays one script on up to 64 rows of a batch at once: takes them into lanes, plays, and puts them back."""

from numba import types

from allrelay.diagnostics.limits import CLOCK
from allrelay.jit import READ_ONLY, WRITABLE, compiled, subroutine
from allrelay.kernel.binding import machine
from allrelay.kernel.bitsliced_rounds import (
    ALIVE,
    MOVES,
    NEVER,
    NOW,
    WIDTH,
    WORK,
    Lanes,
    Slices,
    call,
    run_out,
    settle,
)
from allrelay.kernel.controls import POSITION_MASK, next_position
from allrelay.kernel.delays import ARMATURE_MASK
from allrelay.kernel.entry import SOURCES, run
from allrelay.kernel.layout import (
    DELAY,
    FLIP,
    FRACTION,
    NEARLY_WHOLE,
    OP_BITS,
    PLACE,
    POSITION_BITS,
    SET,
    SETTLE,
    UP,
    WHOLE_TICK,
    Machine,
    Words,
)
from allrelay.kernel.player import OP_MASK

STRETCH = 1 << 20  # work in one call, which is also the most that a dropped lane has to play again
WORTH = 8  # work that costs as much as one move in the ordinary kernel


@subroutine
def _take(m: Machine, slices: Slices, s: Lanes, lane: int) -> None:
    """`m` is one row."""
    for node in range(m.nodes):
        s.plane[2 * node] |= (m.phase[node] >> 1) << lane
    for timer in range(m.timers):
        slot, due = slices.slot[m.timer_key[timer] & ARMATURE_MASK], m.timer_due[timer] - m.now
        s.running[slot] |= 1 << lane
        s.due[WIDTH * slot + lane] = due
        s.earliest[slot] = min(s.earliest[slot], due)


@subroutine
def _wait(m: Machine, slices: Slices, s: Lanes, ticks: int) -> None:
    until = s.tally[NOW] + ticks
    while s.tally[ALIVE] != 0 and run_out(m, slices, s, until):
        settle(m, slices, s)
        if s.tally[WORK] > 16 * STRETCH:
            s.tally[ALIVE] = 0
    s.tally[NOW] = until
    if until > CLOCK >> 1:
        s.tally[ALIVE] = 0


@subroutine
def _step(m: Machine, s: Lanes, control: int, target: int) -> int:
    """Call a control one step toward a position, and give the lanes in which it has further to go."""
    first = m.position_start[control]
    count = m.position_start[control + 1] - first
    if m.guard_start[control] < m.guard_start[control + 1]:
        s.tally[ALIVE] = 0
    if count == 1:
        call(s, m.position_node[first], s.plane[2 * m.position_node[first] + target])
        return 0
    further = 0
    for origin in range(count):
        if origin != target:
            lanes = s.plane[2 * m.position_node[first + origin]]
            step = next_position(m, control, origin, target)
            call(s, m.position_node[first + origin], lanes)
            call(s, m.position_node[first + step], lanes)
            further |= lanes if step != target else 0
    if m.control_dwell[control] > 0:  # their clocks would part from the others'
        s.tally[ALIVE] &= ~further
    return further


@subroutine
def _play(m: Machine, slices: Slices, s: Lanes, script: Words) -> int:
    """Play a stretch of the script, and give its length. `m.carry` is that of every lane."""
    cursor = 0
    while cursor < script.size and s.tally[WORK] < STRETCH and s.tally[ALIVE] != 0:
        op, argument = script[cursor] & OP_MASK, script[cursor] >> OP_BITS
        cursor += 1
        if op == FLIP:
            call(s, argument >> 2, s.plane[2 * (argument >> 2) + ((argument & 3) != UP)])
            settle(m, slices, s)
        elif op == SET:
            further = -1
            while further & s.tally[ALIVE]:
                further = 0
                for index in range(cursor, cursor + argument):
                    further |= _step(m, s, script[index] >> POSITION_BITS, script[index] & POSITION_MASK)
                settle(m, slices, s)
            cursor += argument
        elif op == FRACTION:
            m.carry += argument
            if m.carry >= NEARLY_WHOLE:
                m.carry -= WHOLE_TICK
                _wait(m, slices, s, 1)
        else:
            _wait(m, slices, s, argument)
    return cursor


@subroutine
def _difference(m: Machine, slices: Slices, s: Lanes, lane: int, script: Words) -> int:
    """Write a script that brings the row in `m` to the lane's state, and give its length."""
    length = 0
    for armature in range(m.first_inner):
        phase = UP * (s.plane[2 * armature] >> lane & 1)
        script[length] = (4 * armature + phase) << OP_BITS | PLACE
        length += phase != m.phase[armature]
    for slot in range(slices.timed.size):
        script[length] = slices.timed[slot] << OP_BITS | DELAY
        script[length + 1] = m.now + s.due[WIDTH * slot + lane]
        length += 2 * (s.running[slot] >> lane & 1)
    script[length] = SETTLE
    return length + 1


def _lanes(
    tables: Words,
    slices: Slices,
    s: Lanes,
    rows: Words,
    chosen: Words,
    work: Words,
    script: Words,
    room: Words,
) -> int:
    """Play a stretch of the script on the chosen rows, and give its length. `s` must be all zeros.

    A row whose bit is not in `s.tally[ALIVE]` is untouched. Afterwards `s.tally[WORK]` is negative if
    the lanes were quicker than the ordinary kernel would have been.
    """
    m = machine(tables, work)
    size = m.lasting_size
    carry = machine(tables, rows[chosen[0] * size :]).carry
    for slot in range(slices.timed.size):
        s.earliest[slot] = NEVER
    for lane in range(chosen.size):
        row = machine(tables, rows[chosen[lane] * size :])
        _take(row, slices, s, lane)
        s.tally[ALIVE] |= (row.carry == carry and row.now < CLOCK >> 1) << lane
    for node in range(m.nodes):
        s.plane[2 * node + 1] = ~s.plane[2 * node]
    m.carry = carry
    length = _play(m, slices, s, script)
    carry = m.carry
    for lane in range(chosen.size):
        if s.tally[ALIVE] >> lane & 1:
            lasting = rows[chosen[lane] * size :]
            for index in range(size):
                work[index] = lasting[index]
            run(tables, work, room[: _difference(m, slices, s, lane, room)], False)
            m.now += s.tally[NOW]
            m.carry = carry
            for index in range(size):
                lasting[index] = work[index]
    s.tally[WORK] -= WORTH * s.tally[MOVES]
    return length


_SLICES = types.NamedUniTuple(WRITABLE, len(Slices._fields), Slices)
_LANES = types.NamedUniTuple(WRITABLE, len(Lanes._fields), Lanes)
play_lanes = compiled(
    _lanes,
    (READ_ONLY, _SLICES, _LANES, WRITABLE, WRITABLE, WRITABLE, READ_ONLY, WRITABLE),
    "the batch's lanes",
    SOURCES,
)
