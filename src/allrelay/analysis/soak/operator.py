"""A compiled operator, who works the controls at random and writes down what he does as a script.

Blind moves seldom line a long route, so he also repeats drills, which are the moves of the circuit's
scenarios, and puts the controls back between them. Each run has a temper of its own: how often he
strays from the drill, and how many controls he leaves out of place.
"""

from numba import types

from allrelay.analysis.linking import run
from allrelay.jit import READ_ONLY, WRITABLE, compiled, subroutine
from allrelay.kernel.binding import machine
from allrelay.kernel.controls import position_of
from allrelay.kernel.entry import SOURCES
from allrelay.kernel.layout import (
    DONE,
    OP_BITS,
    OUT_OF_TIME,
    PAUSED,
    POSITION_BITS,
    REFUSED,
    SET,
    SHORT,
    UP,
    WAIT,
    Machine,
    Words,
)

STEPS = 2000  # that he tries in one run
_SETTLINGS = 100 * STEPS  # a run that has had so many is over, since its flashers have taken the time
_PAUSES = 4  # of the kernel in one wait, after which the same goes
_OP_MASK = (1 << OP_BITS) - 1

# A row of `controls`. WARY is 1 if moving it may break an assumption. The LISTED ones may be out of
# place, and the first rows of LIST have their numbers.
HOME, WARY, LISTED, LIST, CONTROL = range(5)

# `notes` has the counts of a run, and then the words in the log, the state of the
# generator, the length of LIST, the next word of the drill and its end, and the tries left to tidy up.
CHANGES, TICKS, DEAD_HEATS, LOGGED, LOT, OUT, CURSOR, END, TRIES, NOTES = range(10)

# A row of `assumed`: an alarm, and 1 if it speaks of controls alone.
ALARM, ON_CONTROLS, ASSUMPTION = range(3)


@subroutine
def _lot(notes: Words) -> int:
    """64 bits, by xorshift."""
    bits: int = notes[LOT]
    bits ^= bits << 13
    bits ^= (bits >> 7) & ((1 << 57) - 1)
    bits ^= bits << 17
    notes[LOT] = bits
    return bits


@subroutine
def _below(bits: int, count: int) -> int:
    """From the lowest 24 bits."""
    return (bits & 0xFFFFFF) * count >> 24


@subroutine
def _pause(m: Machine, bits: int, delays: Words, log: Words, at: int) -> int:
    """Up to the next delay that runs out, or to within a tick of it, or for up to twice some delay."""
    if bits & 3 == 0:
        ticks = m.timer_due[0] - m.now - (bits >> 2 & 1)
    else:
        delay = delays[_below(bits >> 3, delays.size)]
        ticks = 1 + (delay >> 6) * (bits >> 27 & 127) + ((delay & 63) * (bits >> 27 & 127) >> 6)
    log[at] = ticks << OP_BITS | WAIT
    return 1


@subroutine
def _put_back(m: Machine, bits: int, controls: Words, notes: Words, log: Words, at: int) -> int:
    """One that is listed. Each that is found in its place is struck off."""
    while notes[OUT] > 0:
        slot = CONTROL * _below(bits, notes[OUT]) + LIST
        control = controls[slot]
        if position_of(m, control) != controls[CONTROL * control + HOME]:
            log[at] = 1 << OP_BITS | SET
            log[at + 1] = control << POSITION_BITS | controls[CONTROL * control + HOME]
            return 2
        notes[OUT] -= 1
        controls[slot] = controls[CONTROL * notes[OUT] + LIST]
        controls[CONTROL * control + LISTED] = 0
    return 0


@subroutine
def _move(m: Machine, bits: int, notes: Words, log: Words, at: int) -> int:
    """Any one control to another position, or now and then two or three together."""
    size = 1
    for _ in range(1 + (bits & 7 == 0) + (bits & 31 == 0)):
        bits = _lot(notes)
        control = _below(bits, m.controls)
        count = max(2, m.position_start[control + 1] - m.position_start[control])
        target = position_of(m, control) + 1 + _below(bits >> 24, count - 1)
        log[at + size] = control << POSITION_BITS | target - count * (target >= count)
        fresh = True
        for earlier in range(at + 1, at + size):
            fresh &= log[earlier] >> POSITION_BITS != control
        size += fresh
    log[at] = (size - 1) << OP_BITS | SET
    return size


@subroutine
def _drill(bits: int, drills: Words, notes: Words, log: Words, at: int) -> int:
    """`drills` starts with their count, and where each starts, and where the last ends."""
    if notes[CURSOR] == notes[END]:
        drill = 1 + _below(bits, drills[0])
        notes[CURSOR], notes[END] = drills[drill], drills[drill + 1]
    first = notes[CURSOR]
    size: int = 1 + (drills[first] >> OP_BITS) * (drills[first] & _OP_MASK == SET)
    for index in range(size):
        log[at + index] = drills[first + index]
    notes[CURSOR] += size
    notes[TRIES] = 8 + 4 * notes[OUT]
    return size


@subroutine
def _unassumed(m: Machine, assumed: Words) -> bool:
    """Whether the plant has stopped where an assumption is broken."""
    for row in range(0, assumed.size, ASSUMPTION):
        if m.phase[assumed[row + ALARM]] == UP and (assumed[row + ON_CONTROLS] != 0 or m.settling == 0):
            return True
    return False


@subroutine
def _copy(to: Words, source: Words, size: int) -> None:
    for index in range(size):
        to[index] = source[index]


def _soak_run(
    tables: Words, powered: Words, drills: Words, delays: Words, assumed: Words,
    state: Words, spare: Words, controls: Words, notes: Words, log: Words, seed: int,
) -> int:  # fmt: skip
    """One run from power-up. Gives the kernel's status. `log` has room for STEPS of the longest kind."""
    m = machine(tables, state)
    _copy(state, powered, m.lasting_size)
    for index in range(NOTES):
        notes[index] = 0
    notes[LOT] = seed | 1
    for control in range(m.controls):
        controls[CONTROL * control + LISTED] = 0
    temper = _lot(notes)
    # Each is a chance in 256. A put-back comes in place of a new move.
    straying = 256 >> 2 * (temper >> 8 & 3) if drills[0] > 0 else 256
    waiting, tidy = 24 << (temper >> 10 & 3) % 3, (0, 112, 128, 160)[temper >> 12 & 3]
    always_wary = False
    for row in range(0, assumed.size, ASSUMPTION):
        always_wary |= assumed[row + ON_CONTROLS] == 0

    at, status, last = 0, DONE, m.settlings + _SETTLINGS
    for _ in range(STEPS):
        bits = _lot(notes)
        strays, waits, rest = (bits & 255) < straying, (bits >> 8 & 255) < waiting, bits >> 24
        tidying = notes[CURSOR] == notes[END] and notes[TRIES] > 0 and (notes[OUT] > 0 or m.timers > 0)
        notes[TRIES] -= tidying
        if not strays and not tidying:
            size = _drill(rest, drills, notes, log, at)
        elif m.timers > 0 and (waits or m.controls == 0 or (not strays and notes[OUT] == 0)):
            size = _pause(m, rest, delays, log, at)
        elif notes[OUT] > 0 and (not strays or (bits >> 16 & 255) < tidy):
            size = _put_back(m, rest, controls, notes, log, at)
        else:
            size = _move(m, rest, notes, log, at) if m.controls > 0 else 0

        wary = always_wary
        for index in range(at + 1, at + size):
            control = log[index] >> POSITION_BITS
            wary |= controls[CONTROL * control + WARY] != 0
            if controls[CONTROL * control + LISTED] == 0:
                controls[CONTROL * control + LISTED] = 1
                controls[CONTROL * notes[OUT] + LIST] = control
                notes[OUT] += 1
        if wary:
            _copy(spare, state, m.lasting_size)
        settlings, script, pauses = m.settlings, log[at : at + size], 0
        status = run(tables, state, script, False)
        while status == PAUSED and (pauses < _PAUSES or (m.settling != 0 and m.round > STEPS)):
            status, pauses = run(tables, state, script, True), pauses + 1
        if status >= SHORT and wary and _unassumed(m, assumed):
            _copy(state, spare, m.lasting_size)
            for node in range(m.nodes):  # the scratch of a settling that broke off
                m.queued[node] = 0
            status = DONE
        elif status == PAUSED or status == OUT_OF_TIME:  # noqa: SIM109
            break
        elif size == 1 or m.settlings != settlings:
            at += size
            notes[CHANGES] += size > 1
        if (status != DONE and status != REFUSED) or m.settlings > last:
            break
    for node in range(m.nodes * (status != DONE and status != REFUSED)):
        m.queued[node] = 0
    notes[LOGGED] = at
    notes[TICKS] = m.now
    notes[DEAD_HEATS] = m.dead_heats
    return status


operate = compiled(_soak_run, (*(READ_ONLY,) * 5, *(WRITABLE,) * 5, types.int64), "the soak loop", SOURCES)
