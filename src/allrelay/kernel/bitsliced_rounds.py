"""Bit-sliced settling of 64 plants at once. Each has one bit of every word, which is called its lane.

A lane that meets anything unusual, such as a short, a broken rule or a long settling, is cleared
from ALIVE. The ordinary kernel then plays that plant again, so only the ordinary kernel reports errors.
The hot loops index by `uint64`, which spares numba's test for a negative index.
"""

from typing import Any, NamedTuple

from numba import types, uint64
from numba.extending import intrinsic

from allrelay.jit import inlined_subroutine, subroutine
from allrelay.kernel.layout import GATE, OUTSIDE, PLAIN, RULE_ALARM, SLOW, Machine, Words
from allrelay.kernel.rounds import PATIENCE

WIDTH = 64
NEVER = 1 << 62

# In `tally`. `WORK` counts the contacts and delays that were looked at, and `MOVES` the moves in all lanes.
ALIVE, NOW, MOVING, REVIEWS, GATES_IN, GATES_OUT, BREACHES, WORK, MOVES, TALLIES = range(10)


class Slices(NamedTuple):
    """A circuit's conditions as sums of products. `compiler/bitsliced.py` makes them."""

    literal_start: Words  # by node
    literal: Words  # four times a plane, plus 2 if it ends a product, plus 1 if it is negated
    reader_start: Words  # by node
    reader: Words  # the nodes whose conditions read it
    timed: Words  # by slot: an armature that has a delay
    slot: Words  # by armature


class Lanes(NamedTuple):
    tally: Words
    plane: Words  # by node, the lanes in which it is up and those in which it is down; then one of zeros
    rising: Words  # by armature: the lanes in which it is picking
    leaving: Words  # by armature: the lanes in which it is about to leave
    moving: Words  # the armatures that are about to leave or to land
    queued: Words  # by node: it is in `review` or in `gates`
    review: Words
    gates: Words  # a ring
    running: Words  # by slot: the lanes in which its delay runs
    earliest: Words  # by slot: no delay of it runs out sooner
    due: Words  # by slot and lane, in ticks from the start


@intrinsic  # type: ignore[untyped-decorator]
def _count(typing: Any, lanes: Any) -> Any:
    return types.int64(types.int64), lambda context, builder, signature, values: builder.ctpop(values[0])


@inlined_subroutine
def call(s: Lanes, armature: int, lanes: int) -> None:
    """Set the armature moving in these lanes, in which it must be at rest."""
    idle = s.leaving[armature] == 0 and (s.plane[2 * armature] | s.plane[2 * armature + 1]) == -1
    s.moving[s.tally[MOVING]] = armature
    s.tally[MOVING] += idle and lanes != 0
    s.leaving[armature] |= lanes


@inlined_subroutine
def _touch_readers(m: Machine, slices: Slices, s: Lanes, node: int) -> None:
    reviews = uint64(s.tally[REVIEWS])
    for index in range(uint64(slices.reader_start[node]), uint64(slices.reader_start[node + 1])):
        reader = uint64(slices.reader[index])
        if m.role[reader] == GATE:
            s.gates[s.tally[GATES_IN] & (s.gates.size - 1)] = reader
            s.tally[GATES_IN] += 1 - s.queued[reader]
        else:
            s.review[reviews] = reader
            reviews += uint64(1 - s.queued[reader])
        s.queued[reader] = 1
    s.tally[REVIEWS] = reviews


@inlined_subroutine
def _holds(m: Machine, slices: Slices, s: Lanes, node: int) -> int:
    s.queued[node] = 0
    first, last = slices.literal_start[node], slices.literal_start[node + 1]
    s.tally[WORK] += last - first + 8
    lanes, closed = 0, -1
    for index in range(uint64(first), uint64(last)):
        literal = slices.literal[index]
        closed &= s.plane[uint64(literal >> 2)] ^ -(literal & 1)
        ends = -(literal >> 1 & 1)
        lanes |= closed & ends
        closed |= ends
    return (lanes ^ -m.inverted[node]) & s.tally[ALIVE]  # type: ignore[no-any-return]


@inlined_subroutine
def _move(m: Machine, slices: Slices, s: Lanes) -> None:
    """What is in transit lands, and what was called leaves."""
    flights = 0
    for index in range(s.tally[MOVING]):
        armature = s.moving[index]
        up, down = s.plane[2 * armature], s.plane[2 * armature + 1]
        leaving, landing = s.leaving[armature], ~(up | down)
        s.leaving[armature] = 0
        s.tally[MOVES] += _count(leaving | landing)
        if m.stride == 1 and armature < m.armatures:
            s.plane[2 * armature] = up & ~leaving | s.rising[armature]
            s.plane[2 * armature + 1] = down & ~leaving | landing & ~s.rising[armature]
            s.rising[armature] = down & leaving
            s.moving[flights] = armature
            flights += leaving != 0
            if landing != 0 and m.role[armature] != OUTSIDE and s.queued[armature] == 0:
                s.review[s.tally[REVIEWS]], s.queued[armature] = armature, 1
                s.tally[REVIEWS] += 1
        else:
            s.plane[2 * armature], s.plane[2 * armature + 1] = up ^ leaving, down ^ leaving
        _touch_readers(m, slices, s, armature)
    s.tally[MOVING] = flights


@inlined_subroutine
def _follow(m: Machine, slices: Slices, s: Lanes) -> None:
    while s.tally[GATES_OUT] < s.tally[GATES_IN]:
        node = s.gates[s.tally[GATES_OUT] & (s.gates.size - 1)]
        s.tally[GATES_OUT] += 1
        lanes = _holds(m, slices, s, node)
        if lanes != s.plane[2 * node]:
            s.plane[2 * node] = lanes
            _touch_readers(m, slices, s, node)


@inlined_subroutine
def _delay(m: Machine, slices: Slices, s: Lanes, armature: int, called: int) -> int:
    """Start and forget its delays, and give the lanes that need not wait."""
    slot, up = slices.slot[armature], s.plane[2 * armature]
    pickup, release = m.delay[4 * armature], m.delay[4 * armature + 1]
    waiting = called & ((~up if pickup != 0 else 0) | (up if release != 0 else 0))
    started = waiting & ~s.running[slot]
    s.running[slot] = waiting
    if started != 0:
        s.tally[WORK] += WIDTH
        for lane in range(WIDTH):
            if started >> lane & 1:
                due = s.tally[NOW] + (release if up >> lane & 1 else pickup)
                s.due[WIDTH * slot + lane] = due
                s.earliest[slot] = min(s.earliest[slot], due)
    return called & ~waiting


@inlined_subroutine
def _decide(m: Machine, slices: Slices, s: Lanes) -> None:
    for index in range(s.tally[REVIEWS]):
        node = s.review[index]
        lanes, role = _holds(m, slices, s, node), m.role[node]
        if role in (PLAIN, SLOW):
            called = (lanes & s.plane[2 * node + 1] | ~lanes & s.plane[2 * node]) & s.tally[ALIVE]
            call(s, node, _delay(m, slices, s, node, called) if slices.slot[node] >= 0 else called)
        elif role == RULE_ALARM:
            s.tally[BREACHES] += (lanes != 0) - (s.plane[2 * node] != 0)
            s.plane[2 * node] = lanes
        else:
            s.tally[ALIVE] &= ~lanes
    s.tally[REVIEWS] = 0


@subroutine
def settle(m: Machine, slices: Slices, s: Lanes) -> None:
    rounds = 0
    while s.tally[MOVING] > 0:
        rounds += 1
        for index in range(s.tally[MOVING] if rounds > PATIENCE else 0):
            s.tally[ALIVE] &= ~s.leaving[s.moving[index]]
        _move(m, slices, s)
        _follow(m, slices, s)
        _decide(m, slices, s)
    for node in range(m.first_inner, m.nodes if s.tally[BREACHES] > 0 else 0):
        if m.role[node] == RULE_ALARM:
            s.tally[ALIVE] &= ~s.plane[2 * node]
            s.plane[2 * node] = 0
    s.tally[BREACHES] = 0


@subroutine
def run_out(m: Machine, slices: Slices, s: Lanes, until: int) -> bool:
    """Call the first device whose delay runs out by then, in any lane. False if there is none."""
    now, turn = NEVER, 0
    s.tally[WORK] += slices.timed.size
    for slot in range(slices.timed.size):
        due = s.earliest[slot]
        if due < now or (due == now and m.turn[slices.timed[slot]] < turn):
            now, turn = due, m.turn[slices.timed[slot]]
    if now > until:
        return False
    s.tally[NOW] = now
    for slot in range(slices.timed.size):
        if s.earliest[slot] == now and m.turn[slices.timed[slot]] == turn:
            s.tally[WORK] += WIDTH
            running, lanes, earliest = s.running[slot] & s.tally[ALIVE], 0, NEVER
            for lane in range(WIDTH):
                due = s.due[WIDTH * slot + lane] if running >> lane & 1 else NEVER
                lanes |= (due == now) << lane
                earliest = min(earliest, due if due > now else NEVER)
            s.running[slot], s.earliest[slot] = running & ~lanes, earliest
            call(s, slices.timed[slot], lanes)
    return True
