"""Plays one outside change with one set of operating times, until the relays have come to rest.

Time here is FINE times finer than the circuit's ticks. A relay with no stated time takes a few
of these fine ticks, so it races others like it and is still far quicker than any slow one.
"""

from allrelay.analysis.linking import run
from allrelay.jit import READ_ONLY, WRITABLE, compiled, subroutine
from allrelay.kernel.binding import machine
from allrelay.kernel.entry import SOURCES
from allrelay.kernel.layout import BROKEN, DONE, OP_BITS, PAUSED, SHORT, WAIT, Words

FINE = 4096
QUICK = 64  # fine ticks that no relay without a stated time exceeds
RESTLESS = 40  # starts of its delay from which an armature is taken to run on for ever
_SETTLINGS = 100_000
_ARMATURE = (1 << 32) - 1

# `tally` has a row of each of these. A gauge counts its changes in STARTS.
STARTS, RESTARTS, DUE, CALLS, TALLIES = range(5)


@subroutine
def _play(tables: Words, state: Words, words: Words) -> int:
    """A rule that is not strict may be broken while relays that would take no time are still on their way."""
    m = machine(tables, state)
    status: int = run(tables, state, words, False)
    while status == PAUSED or (status == BROKEN and m.settling == 0):
        m.stopped = DONE
        status = run(tables, state, words, True)
    if status < SHORT and m.breaches != 0 and (m.timers == 0 or m.timer_due[0] - m.now > QUICK):
        return BROKEN
    return status


def _race_trial(
    tables: Words, start: Words, frames: Words, gauges: Words, state: Words, words: Words, tally: Words
) -> int:
    """`frames` has rows of a tick, a first word and a last. The last of `words` is room for a wait.

    `gauges` are nodes. For each armature, `tally` counts the starts of its delay and those that cut
    one short, and CALLS has 1 if it was called up, plus 2 if it was called down.
    """
    m = machine(tables, state)
    for index in range(m.lasting_size):
        state[index] = start[index]
    size = tally.size // TALLIES
    for index in range(tally.size):
        tally[index] = 0
    for node in gauges:
        tally[DUE * size + node] = m.phase[node]
    for slot in range(m.timers):
        tally[DUE * size + (m.timer_key[slot] & _ARMATURE)] = m.timer_due[slot]
    row, busy = 0, True
    for _ in range(_SETTLINGS):
        if row < frames.size and m.now == frames[row]:
            status = _play(tables, state, words[frames[row + 1] : frames[row + 2]])
            row += 3
        elif row < frames.size or busy:
            until = m.timer_due[0] if m.timers > 0 else frames[row]
            words[-1] = ((min(until, frames[row]) if row < frames.size else until) - m.now) << OP_BITS | WAIT
            status = _play(tables, state, words[-1:])
        else:
            break
        if status >= SHORT:
            for node in range(m.nodes):  # the scratch of a settling that broke off
                m.queued[node] = 0
            return status
        for node in gauges:
            tally[STARTS * size + node] += tally[DUE * size + node] != m.phase[node]
            tally[DUE * size + node] = m.phase[node]
        busy = False
        for slot in range(m.timers):
            armature, due = m.timer_key[slot] & _ARMATURE, m.timer_due[slot]
            before = tally[DUE * size + armature]
            if due != before:
                tally[STARTS * size + armature] += 1
                tally[RESTARTS * size + armature] += before > m.now and due - before >= FINE // 2
                tally[DUE * size + armature] = due
                tally[CALLS * size + armature] |= 1 + (m.phase[armature] >> 1)
            busy |= tally[STARTS * size + armature] < RESTLESS
    return DONE


trial = compiled(_race_trial, (READ_ONLY,) * 4 + (WRITABLE,) * 3, "the race trial", SOURCES)
