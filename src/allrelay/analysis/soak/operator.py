"""A compiled loop that works the controls at random, and logs what it does as a script.

Blind moves seldom line a long route, so it also repeats drills, which are the moves of the circuit's
scenarios, and puts the controls back between them. Each run draws its own biases, as in swarm testing: how
often it strays from the drill, how often it waits, and how many controls it leaves out of place.
"""

from numba import types

from allrelay.jit import READ_ONLY, WRITABLE, subroutine
from allrelay.simulation import operations as ops
from allrelay.simulation.build import Words
from allrelay.simulation.operations import DONE, REFUSED, SHORT, Machine, machine
from allrelay.simulation.state_view import UP

STEPS = 2000  # that are tried in one run
_SETTLINGS = 100 * STEPS  # a run that has had so many is over, since its flashers have taken the time
_PAUSES = 4  # of the kernel in one wait, after which the run is over too

# A row of `controls`. WARY is 1 if moving it may break an assumption. The LISTED ones may be out of
# place, and the first rows of LIST have their numbers.
HOME, WARY, LISTED, LIST, CONTROL = range(5)

# `notes` has the counts of a run, and then the words in the log, the state of the
# generator, the length of LIST, the next word of the drill and its end, and the tries left to tidy up.
CHANGES, TICKS, DEAD_HEATS, LOGGED, RANDOM, OUT, CURSOR, END, TRIES, NOTES = range(10)

# A row of `assumed`: an alarm, and 1 if it speaks of controls alone.
ALARM, ON_CONTROLS, ASSUMPTION = range(3)


@subroutine
def _random(notes: Words) -> int:
    """64 bits, by xorshift."""
    bits: int = notes[RANDOM]
    bits ^= bits << 13
    bits ^= (bits >> 7) & ((1 << 57) - 1)
    bits ^= bits << 17
    notes[RANDOM] = bits
    return bits


@subroutine
def _below(bits: int, count: int) -> int:
    """From the lowest 24 bits."""
    return (bits & 0xFFFFFF) * count >> 24


@subroutine
def _pause(m: Machine, bits: int, delays: Words, log: Words, at: int) -> int:
    """Up to the next delay that runs out, or to within a tick of it, or for up to twice some delay."""
    if bits & 3 == 0:
        ticks = ops.delay_due(m, 0) - m.now - (bits >> 2 & 1)
    else:
        delay = delays[_below(bits >> 3, delays.size)]
        ticks = 1 + (delay >> 6) * (bits >> 27 & 127) + ((delay & 63) * (bits >> 27 & 127) >> 6)
    log[at] = ops.wait_word(ticks)
    return 1


@subroutine
def _put_back(m: Machine, bits: int, controls: Words, notes: Words, log: Words, at: int) -> int:
    """Move a listed control home. Each that is found to be there already is taken off the list."""
    while notes[OUT] > 0:
        slot = CONTROL * _below(bits, notes[OUT]) + LIST
        control = controls[slot]
        if ops.position_of(m, control) != controls[CONTROL * control + HOME]:
            log[at] = ops.moves_word(1)
            log[at + 1] = ops.move_word(control, controls[CONTROL * control + HOME])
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
        bits = _random(notes)
        control = _below(bits, m.controls)
        count = ops.position_count(m, control)
        target = ops.position_of(m, control) + 1 + _below(bits >> 24, count - 1)
        log[at + size] = ops.move_word(control, target - count if target >= count else target)
        fresh = True
        for earlier in range(at + 1, at + size):
            fresh &= ops.control_of(log[earlier]) != control
        size += fresh
    log[at] = ops.moves_word(size - 1)
    return size


@subroutine
def _drill(bits: int, drills: Words, notes: Words, log: Words, at: int) -> int:
    """`drills` starts with their count, and where each starts, and where the last ends."""
    if notes[CURSOR] == notes[END]:
        drill = 1 + _below(bits, drills[0])
        notes[CURSOR], notes[END] = drills[drill], drills[drill + 1]
    first = notes[CURSOR]
    size = 1 + ops.moves_after(drills[first])
    for index in range(size):
        log[at + index] = drills[first + index]
    notes[CURSOR] += size
    notes[TRIES] = 8 + 4 * notes[OUT]
    return size


@subroutine
def _breaks_assumption(m: Machine, assumed: Words) -> bool:
    """Whether the plant has stopped where an assumption is broken."""
    for row in range(0, assumed.size, ASSUMPTION):
        if m.phase[assumed[row + ALARM]] == UP and (assumed[row + ON_CONTROLS] != 0 or m.settling == 0):
            return True
    return False


def _soak_run(
    tables: Words, powered: Words, drills: Words, delays: Words, assumed: Words,
    state: Words, spare: Words, controls: Words, notes: Words, log: Words, seed: int,
) -> bool:  # fmt: skip
    """One run from power-up. True if it goes wrong. `log` has room for STEPS of the longest kind."""
    m = machine(tables, state)
    ops.copy_state(tables, state, powered)
    for index in range(NOTES):
        notes[index] = 0
    notes[RANDOM] = seed | 1
    for control in range(m.controls):
        controls[CONTROL * control + LISTED] = 0
    biases = _random(notes)
    # Each is a chance in 256. A put-back comes in place of a new move.
    straying = 256 >> 2 * (biases >> 8 & 3) if drills[0] > 0 else 256
    waiting, tidy = 24 << (biases >> 10 & 3) % 3, (0, 112, 128, 160)[biases >> 12 & 3]
    always_wary = False
    for row in range(0, assumed.size, ASSUMPTION):
        always_wary |= assumed[row + ON_CONTROLS] == 0

    at, status, last = 0, DONE, m.settlings + _SETTLINGS
    for _ in range(STEPS):
        bits = _random(notes)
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
            control = ops.control_of(log[index])
            wary |= controls[CONTROL * control + WARY] != 0
            if controls[CONTROL * control + LISTED] == 0:
                controls[CONTROL * control + LISTED] = 1
                controls[CONTROL * notes[OUT] + LIST] = control
                notes[OUT] += 1
        if wary:
            ops.copy_state(tables, spare, state)
        settlings = m.settlings
        status = ops.play_briefly(tables, state, log[at : at + size], _PAUSES, STEPS)
        if status >= SHORT and wary and _breaks_assumption(m, assumed):
            ops.copy_state(tables, state, spare)
            status = DONE
        elif status != DONE and status != REFUSED and status < SHORT:  # the wait was too long to play
            break
        elif size == 1 or m.settlings != settlings:
            at += size
            notes[CHANGES] += size > 1
        if status >= SHORT or m.settlings > last:
            break
    notes[LOGGED] = at
    notes[TICKS] = m.now
    notes[DEAD_HEATS] = m.dead_heats - machine(tables, powered).dead_heats
    return status >= SHORT


operate = ops.compiled_loop(_soak_run, (*(READ_ONLY,) * 5, *(WRITABLE,) * 5, types.int64), "the soak loop")
