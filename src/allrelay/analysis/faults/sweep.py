"""Plays tapes on the sound circuit and on a faulty one side by side, with the fault striking at each moment.

The sound plant is the trunk. At each moment its state is grafted onto the faulty tables and settles,
which gives a branch, and the branch is played on beside it. Two things keep that exact and cheap.
While the branch stands just as the trunk does, the fault has not mattered yet, and to strike now
would give the same branch. And a graft that settles into the state of the branch is that branch.
"""

from allrelay.analysis.linking import run
from allrelay.jit import READ_ONLY, WRITABLE, compiled, subroutine
from allrelay.kernel.binding import machine
from allrelay.kernel.entry import SOURCES
from allrelay.kernel.layout import (
    BROKEN,
    DELAY,
    DONE,
    DOWN,
    OP_BITS,
    PAUSED,
    PLACE,
    REFUSED,
    RUNNING,
    SETTLE,
    SHORT,
    STAGE,
    UP,
    WAIT,
    Machine,
    Words,
)

# What a watched node stands for. From ON_DEMAND on it is up when less restrictive, which is wrong-side:
# never; if the sound circuit would take it away again; always.
SHOWN, SIDE, ON_DEMAND, CONTESTED, PERMIT = range(5)

# A row of `watched`. It is wrong-side only while its STEADY node is up in the sound plant, if it has one.
# WAS is its phase in the sound plant before the last move. Switches' sides come first.
AT, KIND, PROCEED, STEADY, WAS, WATCH = range(6)

# What a branch has shown, the gravest last. From MOVED on it is wrong-side.
NOTHING, DIFFERS, SHORTED, BUZZES, LOCKED, RESTRICTED, MOVED, UNLOCKED, PERMITTED, RULE = range(10)

# A row of `frames`. Each tape ends with a row that has no words.
TICK, FIRST_WORD, LAST_WORD, BY_TRAIN, FRAME = range(5)

# `out` has the gravest sight, the branch that is being played, and then the count and moments of those in
# which a train has run with a switch out of place. A moment is the next frame's row, and the tick.
WHAT, NODE, STRUCK_ROW, STRUCK_TICK, ROW, NOW, EXCUSED, ASTRAY, RECORD = range(9)
GRAVEST, BRANCH, STRAYS = 0, RECORD, 2 * RECORD
MOST_STRAYS = 64

MOMENTS = 8  # at which the fault strikes between two frames, besides the last
_PATIENCE = 64  # ticks with a delay in which a repaired plant may take an aspect away
_ARMATURE = (1 << 32) - 1

Plants = tuple[Words, Words, Words, Words]
"""The tables and the state of the sound plant, and then of the faulty one."""
Room = tuple[Words, Words, Words, Words]
"""`watched`, `out`, room for a script, and room for one more sound state."""


@subroutine
def _play(tables: Words, state: Words, words: Words) -> int:
    status: int = run(tables, state, words, False)
    while status == PAUSED:
        status = run(tables, state, words, True)
    if status >= SHORT:  # the scratch of a settling that broke off must not reach the next
        m = machine(tables, state)
        for node in range(m.nodes):
            m.queued[node] = 0
    return status


@subroutine
def _copy(to: Words, source: Words, size: int) -> None:
    for index in range(size):
        to[index] = source[index]


@subroutine
def _due(m: Machine, armature: int) -> int:
    slot = m.timer_slot[armature]
    return m.timer_due[slot - 1] if slot > 0 else -1


@subroutine
def _alike(one: Machine, other: Machine) -> bool:
    """Whether all armatures and delays stand alike."""
    unlike = one.timers ^ other.timers
    for node in range(one.first_inner):
        unlike |= one.phase[node] ^ other.phase[node]
    for slot in range(one.timers):
        unlike |= one.timer_due[slot] ^ _due(other, one.timer_key[slot] & _ARMATURE)
    return unlike == 0


@subroutine
def _graft(source: Machine, tables: Words, state: Words, words: Words, blank: bool) -> int:
    """Give a settled state, or a blank one, another plant's armatures and delays, and let it settle."""
    m, count = machine(tables, state), 0
    for slot in range(m.timers + source.timers):
        key = m.timer_key[slot] if slot < m.timers else source.timer_key[slot - m.timers]
        armature = key & _ARMATURE
        phase, due = source.phase[armature], _due(m, armature)
        if m.phase[armature] == phase and due != _due(source, armature) and (slot < m.timers or due < 0):
            # To place it away and back makes it forget its delay, and look at its call again.
            words[count] = (4 * armature + (phase ^ UP)) << OP_BITS | PLACE
            words[count + 1] = (4 * armature + phase) << OP_BITS | PLACE
            count += 2
    for node in range(m.first_inner):
        if m.phase[node] != source.phase[node]:
            words[count] = (4 * node + source.phase[node]) << OP_BITS | PLACE
            count += 1
    for slot in range(source.timers):
        words[count] = (source.timer_key[slot] & _ARMATURE) << OP_BITS | DELAY
        words[count + 1] = source.timer_due[slot]
        count += 2
    m.now = 0
    _play(tables, state, words[:count])
    m.now = source.now
    words[0] = RUNNING << OP_BITS | STAGE if blank else SETTLE
    return _play(tables, state, words[:1])


@subroutine
def _note(out: Words, what: int, node: int, row: int, now: int) -> None:
    if what > out[GRAVEST + WHAT]:
        out[GRAVEST + WHAT], out[GRAVEST + NODE], out[GRAVEST + ROW], out[GRAVEST + NOW] = (
            what,
            node,
            row,
            now,
        )
        out[GRAVEST + STRUCK_ROW] = out[BRANCH + STRUCK_ROW]
        out[GRAVEST + STRUCK_TICK] = out[BRANCH + STRUCK_TICK]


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
    _copy(repaired, sound_state, m.lasting_size)
    status = _graft(machine(tables, state), sound_tables, repaired, order, False)
    for _ in range(_PATIENCE):
        if status != DONE or m.phase[node] == DOWN or m.timers == 0:
            break
        order[0] = (m.timer_due[0] - m.now) << OP_BITS | WAIT
        status = _play(sound_tables, repaired, order[:1])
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
        until = min(frames[frame + TICK], sound.timer_due[0]) if sound.timers > 0 else frames[frame + TICK]
        until = min(until, m.timer_due[0]) if alive and m.timers > 0 else until
        order[0] = (until - sound.now) << OP_BITS | WAIT
        script = order[:1]
    else:
        script = words[frames[frame + FIRST_WORD] : frames[frame + LAST_WORD]]
        row += 1
        if alive and (frames[frame + BY_TRAIN] & out[BRANCH + ASTRAY] & ~out[BRANCH + EXCUSED]) != 0:
            _stray(out)
    _remember_sides(sound, watched)
    settlings = sound.settlings + m.settlings
    refused = _play(sound_tables, sound_state, script) == REFUSED
    if not alive:
        return row, False
    status = _play(tables, state, script)
    if refused != (status == REFUSED) and status < SHORT:
        comparable = (out[BRANCH + EXCUSED] | out[BRANCH + ASTRAY]) == 0
        _note(out, LOCKED if not refused else UNLOCKED if comparable else DIFFERS, -1, row, m.now)
        return row, False
    return row, settlings == sound.settlings + m.settlings or _judge(plants, room, status, row)


def _sweep_faults(
    sound_tables: Words, tables: Words, powered: Words, blank: Words, frames: Words, sound_states: Words,
    states: Words, words: Words, watched: Words, order: Words, out: Words,
) -> None:  # fmt: skip
    """Play every tape, or until a branch is wrong-side. There are three sound states, and two faulty."""
    size = powered.size
    trunk, twin = sound_states[:size], sound_states[size : 2 * size]
    state, spare = states[: blank.size], states[blank.size :]
    sound, m, grafted = machine(sound_tables, trunk), machine(tables, state), machine(tables, spare)
    room = watched, out, order, sound_states[2 * size :]
    row, settled = out[GRAVEST + ROW], False
    while FRAME * row < frames.size:
        _copy(trunk, powered, sound.lasting_size)
        alive, moments, seen, last = False, MOMENTS, -1, row
        while frames[FRAME * last + FIRST_WORD] != frames[FRAME * last + LAST_WORD]:
            last += 1
        while row <= last:
            moved = sound.settlings != seen and moments > 0
            seen, moments = sound.settlings, moments - moved
            if moved or sound.now == frames[FRAME * row + TICK]:
                if alive and _alike(sound, m):
                    _strike(out, row, sound.now)
                else:
                    usable = settled and m.stopped == DONE
                    _copy(spare, state if usable else blank, m.lasting_size)
                    status = _graft(sound, tables, spare, order, not usable)
                    if alive and not (status == DONE and _alike(grafted, m)):
                        _copy(twin, trunk, sound.lasting_size)
                        aside, ahead = (sound_tables, twin, tables, state), row
                        while alive and ahead <= last and not _alike(machine(sound_tables, twin), m):
                            ahead, alive = _advance(aside, room, frames, words, ahead, alive)
                    _strike(out, row, sound.now)
                    _remember_sides(sound, watched)
                    alive = _judge((sound_tables, trunk, tables, spare), room, status, row)
                    if alive:
                        _copy(state, spare, m.lasting_size)
                        settled = True
            if out[GRAVEST + WHAT] >= MOVED:
                return
            before = row
            row, alive = _advance((sound_tables, trunk, tables, state), room, frames, words, row, alive)
            moments = MOMENTS if row != before else moments


sweep = compiled(_sweep_faults, (READ_ONLY,) * 5 + (WRITABLE,) * 6, "the fault sweep", SOURCES)
