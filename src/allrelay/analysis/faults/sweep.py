"""Concurrent fault simulation: plays tapes on the sound circuit and on a faulty one side by side.

The fault strikes at each moment in turn. The sound plant is called the trunk. At each moment its state is
grafted onto the faulty tables and settles, which gives a branch, and the branch is played on beside the
trunk. Two things keep the number of branches small, and lose none. While the branch is in the trunk's
state, the fault has not mattered yet, so to strike now would give the same branch. And a graft that settles
into the state of the branch needs no branch of its own.
"""

from allrelay.jit import READ_ONLY, WRITABLE, subroutine
from allrelay.simulation import operations as ops
from allrelay.simulation.build import Words
from allrelay.simulation.operations import BROKEN, DONE, REFUSED, SHORT, Machine, machine
from allrelay.simulation.state_view import DOWN, UP

# The kind of a watched node. SHOWN is anything that can be seen, and SIDE is a side of a switch. The last
# three are up when a signal is less restrictive. If only the faulty plant has one up, that is never
# wrong-side for ON_DEMAND, is for CONTESTED if a repair would drop it, and always is for PERMIT.
SHOWN, SIDE, ON_DEMAND, CONTESTED, PERMIT = range(5)

# A row of `watched`. It is wrong-side only while its STEADY node is up in the sound plant, if it has one.
# WAS is its phase in the sound plant before the last move. Switches' sides come first.
AT, KIND, PROCEED, STEADY, WAS, WATCH = range(6)

# What a branch has shown, the worst last. From MOVED on it is wrong-side.
NOTHING, DIFFERS, SHORTED, BUZZES, LOCKED, RESTRICTED, MOVED, UNLOCKED, PERMITTED, RULE = range(10)

# A row of `frames`. Each tape ends with a row that has no words.
TICK, FIRST_WORD, LAST_WORD, BY_TRAIN, FRAME = range(5)

# `out` has two records: the worst that any branch has shown, and the branch that is being played. A moment
# is the next frame's row, and the tick. At STRAYS follow the count and the moments of the branches in which
# a train has run while a switch lay otherwise than in the sound plant.
WHAT, NODE, STRUCK_ROW, STRUCK_TICK, ROW, NOW, EXCUSED, ASTRAY, RECORD = range(9)
WORST, BRANCH, STRAYS = 0, RECORD, 2 * RECORD
MOST_STRAYS = 64

CURSOR = 6  # words in which the sweep keeps its place between calls
_STRETCH = 20_000  # advances in one call
MOMENTS = 8  # at which the fault strikes between two frames, besides the last
_PATIENCE = 64  # ticks with a delay in which a repaired plant may take an aspect away

Plants = tuple[Words, Words, Words, Words]
"""The tables and the state of the sound plant, and then of the faulty one."""
Room = tuple[Words, Words, Words, Words]
"""`watched`, `out`, room for a script, and room for one more sound state."""


@subroutine
def _note(out: Words, what: int, node: int, row: int, now: int) -> None:
    if what > out[WORST + WHAT]:
        out[WORST + WHAT], out[WORST + NODE], out[WORST + ROW], out[WORST + NOW] = what, node, row, now
        out[WORST + STRUCK_ROW] = out[BRANCH + STRUCK_ROW]
        out[WORST + STRUCK_TICK] = out[BRANCH + STRUCK_TICK]


@subroutine
def _strike(out: Words, row: int, now: int) -> None:
    out[BRANCH + STRUCK_ROW], out[BRANCH + STRUCK_TICK] = row, now
    out[BRANCH + EXCUSED] = out[BRANCH + ASTRAY] = 0


@subroutine
def _remember_sides(sound: Machine, watched: Words) -> None:
    watch = 0
    while watch < watched.size and watched[watch + KIND] == SIDE:
        watched[watch + WAS] = sound.phase[watched[watch + AT]]
        watch += WATCH


@subroutine
def _rests_on_fault(plants: Plants, room: Room, node: int) -> bool:
    """Whether the node would drop if the fault were repaired now."""
    (sound_tables, sound_state, tables, state), (_, _, order, repaired) = plants, room
    m = machine(sound_tables, repaired)
    ops.copy_state(sound_tables, repaired, sound_state)
    status = ops.graft(machine(tables, state), sound_tables, repaired, order, False)
    for _ in range(_PATIENCE):
        if status != DONE or m.phase[node] == DOWN or m.timers == 0:
            break
        order[0] = ops.wait_word(ops.delay_due(m, 0) - m.now)
        status = ops.play(sound_tables, repaired, order[:1])
    return status != DONE or m.phase[node] == DOWN


@subroutine
def _judge(plants: Plants, room: Room, status: int, row: int) -> bool:
    """Note what the branch shows. False if it can go no further.

    Once it has withheld a route, or a switch lies otherwise, it may rightly give one that the sound
    plant does not. It is then excused from comparison, and only the rules judge it.
    """
    (sound_tables, sound_state, tables, state), (watched, out, _, _) = plants, room
    sound, m = machine(sound_tables, sound_state), machine(tables, state)
    if status >= SHORT:
        _note(out, RULE if status == BROKEN else SHORTED if status == SHORT else BUZZES, 0, row, m.now)
        return False
    wrong, wrong_node, withheld, given, astray = NOTHING, 0, 0, 0, 0
    comparable = (out[BRANCH + EXCUSED] | out[BRANCH + ASTRAY]) == 0
    for watch in range(0, watched.size, WATCH):
        node = watched[watch + AT]
        if m.phase[node] == sound.phase[node]:
            continue
        kind, steady, lower = watched[watch + KIND], watched[watch + STEADY], m.phase[node] == DOWN
        _note(out, RESTRICTED if kind >= ON_DEMAND and lower else DIFFERS, node, row, m.now)
        withheld |= watched[watch + PROCEED] & lower
        astray |= kind == SIDE
        if steady >= 0 and sound.phase[steady] != UP:
            continue
        if steady >= 0 and kind >= ON_DEMAND and m.phase[steady] != UP:
            continue  # a lamp that has gone out for good looks like a dark beat at first
        if kind == SIDE and lower and watched[watch + WAS] == UP:
            wrong, wrong_node = MOVED, node
        elif kind >= ON_DEMAND and not lower and comparable:
            if kind == PERMIT or (kind == CONTESTED and _rests_on_fault(plants, room, node)):
                wrong, wrong_node = PERMITTED, node
            else:
                given = 1
    if wrong != NOTHING and comparable and (withheld | given) == 0:
        _note(out, wrong, wrong_node, row, m.now)
    out[BRANCH + EXCUSED] |= withheld | given
    out[BRANCH + ASTRAY] |= astray
    return True


@subroutine
def _stray(out: Words) -> None:
    """List the branch, unless the last one listed was struck at the same frame."""
    count, row, tick = out[STRAYS], out[BRANCH + STRUCK_ROW], out[BRANCH + STRUCK_TICK]
    if count < MOST_STRAYS and (count == 0 or out[STRAYS + 2 * count - 1] != row):
        out[STRAYS + 2 * count + 1], out[STRAYS + 2 * count + 2], out[STRAYS] = row, tick, count + 1


@subroutine
def _advance(
    plants: Plants, room: Room, frames: Words, words: Words, row: int, alive: bool
) -> tuple[int, bool]:
    """Go on until a delay runs out, or play the next frame. Gives the next row and `alive`."""
    (sound_tables, sound_state, tables, state), (watched, out, order, _) = plants, room
    sound, m, frame = machine(sound_tables, sound_state), machine(tables, state), FRAME * row
    if sound.now < frames[frame + TICK]:
        until = frames[frame + TICK]
        if sound.timers > 0:
            until = min(until, ops.delay_due(sound, 0))
        if alive and m.timers > 0:
            until = min(until, ops.delay_due(m, 0))
        order[0] = ops.wait_word(until - sound.now)
        script = order[:1]
    else:
        script = words[frames[frame + FIRST_WORD] : frames[frame + LAST_WORD]]
        row += 1
        if alive and (frames[frame + BY_TRAIN] & out[BRANCH + ASTRAY] & ~out[BRANCH + EXCUSED]) != 0:
            _stray(out)
    _remember_sides(sound, watched)
    settlings = sound.settlings + m.settlings
    refused = ops.play(sound_tables, sound_state, script) == REFUSED
    if not alive:
        return row, False
    status = ops.play(tables, state, script)
    if refused != (status == REFUSED) and status < SHORT:
        comparable = (out[BRANCH + EXCUSED] | out[BRANCH + ASTRAY]) == 0
        _note(out, LOCKED if not refused else UNLOCKED if comparable else DIFFERS, -1, row, m.now)
        return row, False
    return row, settlings == sound.settlings + m.settlings or _judge(plants, room, status, row)


def _sweep_faults(
    sound_tables: Words, tables: Words, powered: Words, blank: Words, frames: Words, sound_states: Words,
    states: Words, words: Words, watched: Words, order: Words, out: Words, cursor: Words,
) -> bool:  # fmt: skip
    """Play a stretch of the tapes. True once all are played, or a branch is wrong-side.

    There are three sound states, and two faulty. `out` and `cursor` start as zeros.
    """
    size = powered.size
    trunk, twin = sound_states[:size], sound_states[size : 2 * size]
    state, spare = states[: blank.size], states[blank.size :]
    sound, m, grafted = machine(sound_tables, trunk), machine(tables, state), machine(tables, spare)
    room = watched, out, order, sound_states[2 * size :]
    row, end, moments, seen = cursor[0], cursor[1], cursor[2], cursor[3]
    alive, settled, advances = cursor[4] != 0, cursor[5] != 0, 0
    while FRAME * row < frames.size and advances < _STRETCH:
        if row == end:  # the next tape
            ops.copy_state(sound_tables, trunk, powered)
            alive, moments, seen = False, MOMENTS, -1
            while frames[FRAME * end + FIRST_WORD] != frames[FRAME * end + LAST_WORD]:
                end += 1
            end += 1
        moved = sound.settlings != seen and moments > 0
        seen, moments = sound.settlings, moments - moved
        if moved or sound.now == frames[FRAME * row + TICK]:
            if alive and ops.same_state(sound, m):
                _strike(out, row, sound.now)
            else:
                usable = settled and m.stopped == DONE
                ops.copy_state(tables, spare, state if usable else blank)
                status = ops.graft(sound, tables, spare, order, not usable)
                if alive and not (status == DONE and ops.same_state(grafted, m)):
                    # The old branch is played out first, beside a twin of the trunk.
                    ops.copy_state(sound_tables, twin, trunk)
                    aside, ahead = (sound_tables, twin, tables, state), row
                    while alive and ahead < end and not ops.same_state(machine(sound_tables, twin), m):
                        ahead, alive = _advance(aside, room, frames, words, ahead, alive)
                        advances += 1
                _strike(out, row, sound.now)
                _remember_sides(sound, watched)
                alive = _judge((sound_tables, trunk, tables, spare), room, status, row)
                if alive:
                    ops.copy_state(tables, state, spare)
                    settled = True
        if out[WORST + WHAT] >= MOVED:
            return True
        before = row
        row, alive = _advance((sound_tables, trunk, tables, state), room, frames, words, row, alive)
        moments = MOMENTS if row != before else moments
        advances += 1
    cursor[0], cursor[1], cursor[2], cursor[3], cursor[4], cursor[5] = row, end, moments, seen, alive, settled
    finished: bool = FRAME * row >= frames.size
    return finished


sweep = ops.compiled_loop(_sweep_faults, (READ_ONLY,) * 5 + (WRITABLE,) * 7, "the fault sweep")
